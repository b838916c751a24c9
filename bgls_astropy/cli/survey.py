"""The command, on several files or on one long table."""

import argparse
import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..catalog import search_catalog
from ..catalog.curve_search import AUTO, CurveSearch, Outcome
from ..catalog.dispatch import PENDING_PER_CORE, Dispatcher
from ..periodogram.setup import setup_of
from ..readers import Choices, Selection, read_file
from ..readers.long_table import LongTable
from ..results.table import with_days
from ..search.problem import SIGNIFICANT
from ..utils.exceptions import collected_warnings, warn
from . import arguments, printing
from .outputs import Targets, as_text, page, save
from .printing import Console

_LONGEST_NAME = 80
# Windows refuses these as the names of files.
_DEVICES = r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)"


def file_name(name: str, taken: set[str]) -> str:
    """A star's name if that is safe and free, or what is safe of it and a digest."""
    safe = re.sub(r"[^A-Za-z0-9+._-]+", "_", name)[-_LONGEST_NAME:].lstrip("._-")
    if safe != name or not safe or re.match(_DEVICES, safe) or safe.lower() in taken:
        digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()
        safe = f"{safe.replace('.', '_') or 'star'}_{digest[:8]}"
    taken.add(safe.lower())
    return f"{safe}.pdf"


@dataclass(frozen=True)
class _Reporting(CurveSearch):
    """Searches curves again, as the survey did. Each one's row is its page."""

    def _search(self, item: Any, warnings: list[str]) -> Outcome:  # noqa: ANN401
        curve, name = item
        result = self.task(setup_of(self._instance(curve))).best_period(
            5, progress=False
        )
        return Outcome([[page(result, name, ".pdf")]], {}, None, [], "")


def write_reports(
    curves: Iterable[tuple[Any, Any]],
    table: QTable,
    job: CurveSearch,
    folder: Path,
    overwrite: bool,
) -> str:
    """Write them into a folder, and say how many. Old pages stay unless overwritten."""
    is_significant = np.ma.filled(table["log_bayes_factor"], -np.inf) > SIGNIFICANT
    wanted = set(map(str, table["name"][is_significant]))
    names = list[tuple[str, Path]]()
    kept = list[Path]()
    failures = list[str]()
    folder.mkdir(exist_ok=True)

    def items() -> Iterator[tuple[int, object]]:
        taken = set[str]()
        for name, curve in ((str(name), curve) for name, curve in curves):
            if name in wanted:
                wanted.remove(name)
                path = folder / file_name(name, taken)
                if (path.exists() or path.is_symlink()) and not overwrite:
                    kept.append(path)
                else:
                    names.append((name, path))
                    yield len(names) - 1, (curve, name)

    def finish(number: int, outcome: Outcome) -> None:
        name, path = names[number]
        if outcome.error:
            failures.append(f"{name} ({outcome.error})")
        else:
            save({path: outcome.rows[0][0]}, overwrite)

    with closing(
        Dispatcher(_Reporting(job.n_peaks, job.shape, job.options), None, finish)
    ) as pool:
        pool.run(items(), PENDING_PER_CORE)
    if kept:
        warn(f"{len(kept)} reports in {folder} were kept; --overwrite replaces them.")
    if failures:
        warn(f"{len(failures)} reports could not be drawn, such as {failures[0]}.")
    return f"Reports written to {folder}: {len(names) - len(failures)}"


_MOST_PRINTED = 20


def _first_readable(paths: list[str], choices: Choices) -> Selection:
    for path in paths:
        with suppress(ValueError, OSError, ImportError), collected_warnings():
            return read_file(path, choices)
    return read_file(paths[0], choices)


def run(flags: argparse.Namespace, targets: Targets, console: Console) -> None:
    """Search, print the rows, draw any reports, and last of all write the table.

    Until then the output does not exist, so the same command may be run again.
    """
    choices = arguments.choices(flags)
    lines = [flags.search, ""]
    curves: Any
    # A number in a flag is in the unit of the first curve.
    if flags.id is None:
        curves = [(path, path) for path in flags.files]
        first = _first_readable(flags.files, choices)
    else:
        curves = LongTable(flags.files[0], flags.id, choices)
        first = curves.sample()
        lines.insert(0, printing.columns_line(curves.columns))
    model, search = arguments.options(flags, first)
    options = choices._asdict() | model | search
    try:
        table = search_catalog(
            curves,
            n_peaks=flags.peaks,
            checkpoint=flags.checkpoint,
            auto=flags.auto,
            shape=flags.shape,
            **options,
        )
    except BaseException as error:
        finished = getattr(error, "table", ())
        if len(finished):
            copy = _save_copy(finished, flags, targets)
            _hand_back(finished, flags.checkpoint or copy, flags, console)
        raise
    most = _MOST_PRINTED if flags.output else len(table)
    lines += printing.peak_lines(with_days(table[:most]))
    if len(table) > most:
        lines.append(f"... and {len(table) - most} more rows, in {flags.output}")
    console.show(lines)
    console.status |= int(all(table["error"]))
    # Reports take hours, in which the process may be killed.
    copy = _save_copy(table, flags, targets) if targets.report else None
    try:
        if targets.report:
            job = CurveSearch(flags.peaks, flags.shape or AUTO, options)
            folder = targets.report
            console.show([write_reports(curves, table, job, folder, targets.overwrite)])
        if targets.table:
            text = as_text(table, targets.table.suffix.lower())
            save({targets.table: text}, targets.overwrite)
    except BaseException:
        _hand_back(table[most:], flags.checkpoint or copy, flags, console)
        raise
    if copy:
        copy.unlink()


def _save_copy(
    rows: QTable, flags: argparse.Namespace, targets: Targets
) -> Path | None:
    """Write rows that no checkpoint holds beside the output, if that can be done."""
    if targets.table is None or flags.checkpoint is not None:
        return None
    paths = (
        targets.table.with_stem(f"{targets.table.stem}.partial{k}") for k in count(1)
    )
    with suppress(OSError):
        path = next(path for path in paths if not os.path.lexists(path))
        save({path: as_text(rows, path.suffix.lower())}, overwrite=False)
        return path
    return None


def _hand_back(
    unprinted: QTable, holder: object, flags: argparse.Namespace, console: Console
) -> None:
    """After a failure, name the file that holds the rows, or else print them."""
    if holder:
        advice = "; the same command resumes" if flags.checkpoint is not None else ""
        print(
            f"Stopped early. The finished rows are in {holder}{advice}.",
            file=sys.stderr,
        )
    elif len(unprinted):
        console.show(printing.peak_lines(unprinted))
