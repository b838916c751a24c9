"""The command, on several files or on one long table."""

import argparse
import sys
from contextlib import suppress
from typing import Any

from ..catalog import search_catalog
from ..catalog.job import AUTO, Job
from ..io import Choices, read_file
from ..io.long_table import LongTable
from ..utils.exceptions import collected_warnings
from . import report, values
from .outputs import Targets
from .survey_reports import write_reports

_MOST_PRINTED = 20


def _first_readable(paths: list[str], choices: Choices) -> dict[str, Any]:
    for path in paths:
        with suppress(ValueError, OSError, ImportError), collected_warnings():
            return read_file(path, choices).arguments
    return read_file(paths[0], choices).arguments


def run(flags: argparse.Namespace, targets: Targets) -> tuple[list[str], int]:
    """The lines to print, and the exit status: 1 if every curve failed."""
    choices, lines = values.choices(flags), []
    curves: Any
    # A number in a flag is in the unit of the first curve.
    if flags.id is None:
        curves, first = (
            [(path, path) for path in flags.files],
            _first_readable(flags.files, choices),
        )
    else:
        curves = LongTable(flags.files[0], flags.id, choices)
        first, lines = curves.sample(), [report.columns_line(curves.columns), ""]
    model, search = values.options(flags, first)
    options = choices._asdict() | model | search
    try:
        table = search_catalog(
            curves,
            n_peaks=flags.peaks,
            checkpoint=flags.checkpoint,
            shape=flags.shape,
            **options,
        )
    except BaseException as error:
        if len(finished := getattr(error, "table", ())):
            _hand_back(finished, flags, targets)
        raise
    targets.write_table(table)
    most = _MOST_PRINTED if flags.output else len(table)
    lines += report.peak_lines(table[:most])
    if len(table) > most:
        lines.append(f"... and {len(table) - most} more rows, in {flags.output}")
    if targets.report:
        shape = flags.shape or AUTO
        job = Job(flags.peaks, shape, {k: v for k, v in options.items() if k != "auto"})
        lines.append(
            write_reports(curves, table, job, targets.report, targets.overwrite)
        )
    return lines, int(all(table["error"]))


def _hand_back(finished: Any, flags: argparse.Namespace, targets: Targets) -> None:  # noqa: ANN401
    """After an interruption. The output is left for a whole table."""
    where = f"{flags.checkpoint}; the same command resumes"
    if flags.checkpoint is None:
        if targets.table is None:
            print("\n".join(report.peak_lines(finished)))
            return
        where = str(targets.write_partial_table(finished))
    print(f"Stopped early. The finished rows are in {where}.", file=sys.stderr)
