"""The file that keeps a survey's rows as they finish. The manual gives its format."""

import json
import os
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any

from astropy import units as u

from .curves import curve_fingerprint, fingerprint
from .job import Job, Outcome

VERSION = 1
_START = b'{"format": "bgls_astropy checkpoint", '
_LONGEST_HEADER = 100_000


@lru_cache(maxsize=64)
def _unit(text: str) -> u.UnitBase:
    return u.Unit(text, parse_strict="silent")


def _checksum(record: bytes) -> bytes:
    return b"%08x" % zlib.crc32(record)


class Checkpoint:
    """Outcomes by the fingerprint of their curve, so a changed one is searched anew."""

    def __init__(self, path: str | os.PathLike[str], job: Job) -> None:
        self._path = Path(path).expanduser()
        #: Where each finished curve's line starts.
        self._places: dict[str, int] = {}
        self._awaited: dict[int, tuple[str, str]] = {}
        options = {"n_peaks": job.n_peaks, "shape": job.shape} | job.options
        self._header: dict[str, Any] = {
            "format": "bgls_astropy checkpoint",
            "version": VERSION,
            "columns": list(job.columns),
            "options": {
                k: fingerprint(v) for k, v in sorted(options.items()) if v is not None
            },
        }
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"checkpoint {path} is not a file")
        self._writer = self._path.open("ab", buffering=0)
        self._reader = self._path.open("rb")
        try:
            self._resume()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Let go of the file."""
        self._reader.close()
        self._writer.close()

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
            version, options = theirs["version"], dict(theirs["options"])
        except (ValueError, KeyError, TypeError):
            raise ValueError(
                f"{self._path} is not a checkpoint, and was left as it is; choose "
                "another path"
            ) from None
        if version != VERSION:
            raise ValueError(
                f"checkpoint {self._path} has format version {version}, and this "
                f"release reads version {VERSION}; upgrade bgls_astropy"
            )
        other = {name for name, _ in options.items() ^ self._header["options"].items()}
        if other or theirs.get("columns") != self._header["columns"]:
            raise ValueError(
                f"checkpoint {self._path} was made with other options "
                f"({', '.join(sorted(other)) or 'columns'}); use those, or another path"
            )

    def find(self, number: int, name: object, curve: object) -> Outcome | None:
        """A curve's outcome, if it is here; if not, it is awaited under its number."""
        key = curve_fingerprint(name, curve)
        if key not in self._places:
            self._awaited[number] = key, str(name)
            return None
        self._reader.seek(self._places[key])
        record = json.loads(self._reader.readline().partition(b" ")[2])
        units = {column: _unit(text) for column, text in record["units"].items()}
        epoch = record["epoch"] and tuple(record["epoch"])
        return Outcome(record["rows"], units, epoch, record["warnings"], "")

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
            "epoch": outcome.epoch,
            "warnings": outcome.warnings,
        }
        text = json.dumps(record).encode()
        self._write(_checksum(text) + b" " + text + b"\n")
