"""The file that keeps a survey's rows as they finish. The manual gives its format."""

import json
import os
import zlib
from collections import Counter
from contextlib import ExitStack, nullcontext, suppress
from functools import lru_cache
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.units import cds, imperial
from filelock import FileLock, Timeout

from ..legacy import older_contents, upgraded_header
from ..utils.exceptions import warn
from .curve_search import CurveSearch, Outcome
from .fingerprints import curve_contents, fingerprint

VERSION = 1
_START = b'{"format": "bgls_astropy checkpoint", '
_LONGEST_HEADER = 100_000


@lru_cache(maxsize=64)
def _unit(text: str, definition: str | None) -> u.UnitBase:
    """A unit by its name or, if it is in no registry, by what it stands for."""
    for registry in (nullcontext, cds.enable, imperial.enable):
        with registry(), suppress(ValueError):
            return u.Unit(text)
    with suppress(ValueError, TypeError):
        return u.def_unit(text, u.Unit(definition))
    return u.Unit(text, parse_strict="silent")


@lru_cache(maxsize=64)
def _definition(unit: u.UnitBase) -> str | None:
    return str(unit.decompose()) if isinstance(unit, u.UnitBase) else None


def _checksum(record: bytes) -> bytes:
    return b"%08x" % zlib.crc32(record)


class Checkpoint:
    """Outcomes by the fingerprint of their curve, so a changed one is searched anew."""

    def __init__(self, path: str | os.PathLike[str], job: CurveSearch) -> None:
        self._path = Path(path).expanduser()
        self._kinds = job.columns
        #: Where each finished curve's line starts.
        self._places: dict[str, int] = {}
        self._awaited: dict[int, tuple[str, str]] = {}
        options = {"n_peaks": job.n_peaks, "shape": job.shape} | job.options
        self._header: dict[str, Any] = {
            "format": "bgls_astropy checkpoint",
            "version": VERSION,
            "package": version("bgls_astropy"),
            "columns": list(job.columns),
            "options": {
                k: fingerprint(v) for k, v in sorted(options.items()) if v is not None
            },
        }
        #: The file's first line, which another release may have written.
        self._theirs = self._header
        #: How many curves' rows are from each other release.
        self._inherited: Counter[str] = Counter()
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"checkpoint {path} is not a file")
        lock = FileLock(self._path.with_name(f".{self._path.name}.lock"), timeout=0)
        with ExitStack() as stack:
            self._writer = stack.enter_context(self._path.open("ab", buffering=0))
            self._reader = stack.enter_context(self._path.open("rb"))
            try:
                stack.enter_context(lock)
            except Timeout:
                raise ValueError(
                    f"checkpoint {self._path} is in use by another run; wait for that "
                    "to end, or choose another path"
                ) from None
            self._resume()
            self._held = stack.pop_all()

    def close(self) -> None:
        """Let go of the file and its lock."""
        self._held.close()

    def announce(self) -> None:
        """Say whose rows were kept, if they are another release's."""
        for package, count in self._inherited.items():
            warn(
                f"The rows of {count} curves in checkpoint {self._path} were made by "
                f"bgls_astropy {package}, and were kept; columns that it lacked are "
                "masked. To search them again, use a new path."
            )

    def _write(self, line: bytes) -> None:
        try:
            while line:
                line = line[self._writer.write(line) :]
        except OSError as error:
            error.filename = str(self._path)
            raise

    def _resume(self) -> None:
        ours = json.dumps(self._header).encode() + b"\n"
        first = self._reader.readline(_LONGEST_HEADER)
        if len(first) < len(ours) and ours.startswith(first):
            self._write(ours[len(first) :])
            return
        self._check_header(first)
        place = end = len(first)
        for line in self._reader:
            checksum, _, record = line.partition(b" ")
            if line.endswith(b"\n"):
                end = place + len(line)
                if checksum == _checksum(record[:-1]):
                    self._places[json.loads(record)["key"]] = place
            place += len(line)
        if end < place:
            self._writer.truncate(end)

    def _check_header(self, line: bytes) -> None:
        try:
            theirs = json.loads(line if line.startswith(_START) else b"")
            number = theirs["version"]
            theirs["options"] = dict(theirs["options"])
        except (ValueError, KeyError, TypeError):
            raise ValueError(
                f"{self._path} is not a checkpoint, and was left as it is; choose "
                "another path"
            ) from None
        if number != VERSION:
            raise ValueError(
                f"checkpoint {self._path} has format version {number}, and this "
                f"release reads version {VERSION}; upgrade bgls_astropy"
            )
        ours = self._header
        self._theirs = upgraded_header(theirs, ours, fingerprint)
        options = dict(self._theirs["options"])
        other = {name for name, _ in options.items() ^ ours["options"].items()}
        if "shape" in other and "shape" not in options:
            raise ValueError(
                f"checkpoint {self._path} holds the periodogram's peaks, and this is "
                "the automatic search; resume it with auto=False (--no-auto), or use "
                "another path"
            )
        is_ours = self._theirs["package"] == ours["package"]
        if other or (is_ours and theirs.get("columns") != ours["columns"]):
            raise ValueError(
                f"checkpoint {self._path} was made with other options "
                f"({', '.join(sorted(other)) or 'columns'}); use those, or another path"
            )

    def find(self, number: int, name: object, curve: object) -> Outcome | None:
        """A curve's outcome, if it is here; if not, it is awaited under its number."""
        contents = curve_contents(name, curve)
        key = fingerprint(contents)
        older = map(fingerprint, older_contents(self._theirs, contents))
        place = next(filter(None, map(self._places.get, chain([key], older))), None)
        if place is None:
            self._awaited[number] = key, str(name)
            return None
        self._reader.seek(place)
        record = self._theirs | json.loads(self._reader.readline().partition(b" ")[2])
        if record["package"] != self._header["package"]:
            self._inherited[record["package"]] += 1
        definitions = record.get("definitions", {})
        units = {
            c: _unit(text, definitions.get(text)) for c, text in record["units"].items()
        }
        stored = (
            dict(zip(record["columns"], row, strict=True)) for row in record["rows"]
        )
        rows = [[row.get(column) for column in self._kinds] for row in stored]
        epoch = record["epoch"] and tuple(record["epoch"])
        return Outcome(
            rows, units, epoch, record["warnings"], "", record.get("in_days", False)
        )

    def keep(self, number: int, outcome: Outcome) -> None:
        """Save an awaited outcome. A failure may be the machine's, so is not kept."""
        awaited = self._awaited.pop(number, None)
        if awaited is None or outcome.error:
            return
        record = {
            "key": awaited[0],
            "name": awaited[1],
            "rows": outcome.rows,
            "units": {column: str(unit) for column, unit in outcome.units.items()},
            "definitions": {str(x): _definition(x) for x in outcome.units.values()},
            "epoch": outcome.epoch,
            "warnings": outcome.warnings,
            "in_days": outcome.has_plain_days,
        }
        record |= {
            name: self._header[name]
            for name in ("package", "columns")
            if self._header[name] != self._theirs[name]
        }
        text = json.dumps(record).encode()
        self._write(_checksum(text) + b" " + text + b"\n")
