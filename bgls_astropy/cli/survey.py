"""The command, on several files or on one long table."""

import argparse
import os
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from astropy.table import QTable

from ..catalog import search_catalog
from ..catalog.job import AUTO, Job
from ..io import Choices, Selection, read_file
from ..io.long_table import LongTable
from ..results.table import with_days
from ..utils.exceptions import collected_warnings
from . import report, values
from .console import Console
from .contents import as_text
from .outputs import Targets
from .saving import save
from .survey_reports import write_reports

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
    choices, lines = values.choices(flags), [flags.search, ""]
    curves: Any
    # A number in a flag is in the unit of the first curve.
    if flags.id is None:
        curves, first = (
            [(path, path) for path in flags.files],
            _first_readable(flags.files, choices),
        )
    else:
        curves = LongTable(flags.files[0], flags.id, choices)
        first = curves.sample()
        lines.insert(0, report.columns_line(curves.columns))
    model, search = values.options(flags, first)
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
        if len(finished := getattr(error, "table", ())):
            copy = _save_copy(finished, flags, targets)
            _hand_back(finished, flags.checkpoint or copy, flags, console)
        raise
    most = _MOST_PRINTED if flags.output else len(table)
    lines += report.peak_lines(with_days(table[:most]))
    if len(table) > most:
        lines.append(f"... and {len(table) - most} more rows, in {flags.output}")
    console.show(lines)
    console.status |= int(all(table["error"]))
    # Reports take hours, in which the process may be killed.
    copy = _save_copy(table, flags, targets) if targets.report else None
    try:
        if targets.report:
            job = Job(flags.peaks, flags.shape or AUTO, options)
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
        advice = "; the same command resumes" * (flags.checkpoint is not None)
        print(
            f"Stopped early. The finished rows are in {holder}{advice}.",
            file=sys.stderr,
        )
    elif len(unprinted):
        console.show(report.peak_lines(unprinted))
