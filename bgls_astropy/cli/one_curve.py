"""The command, on one file of one object."""

import argparse
from pathlib import Path

from ..core import BayesianLombScargle
from ..io import read_file
from ..periodogram.setup import setup_of
from ..results.fitted import FittedResult
from ..results.tables import with_shown_units
from . import report, values
from .outputs import Targets


def run(flags: argparse.Namespace, targets: Targets) -> tuple[list[str], int]:
    """The lines to print, and the exit status."""
    selection = read_file(flags.files[0], values.choices(flags))
    model, search = values.options(flags, selection.arguments)
    ls = BayesianLombScargle(**selection.arguments, **model)._in_days(
        selection.is_in_days
    )
    result: FittedResult | None = None
    if flags.shape:
        search["shape"] = flags.shape
    if flags.extract_signals:
        if flags.false_alarm_probability is not None:
            search["false_alarm_probability"] = flags.false_alarm_probability
        result = ls.extract_signals(flags.peaks, auto=flags.auto, **search)
    elif flags.auto:
        result = ls.find_period(flags.peaks, **search)
    table = ls.peaks(flags.peaks, **search) if result is None else result.table

    targets.write_table(table)
    targets.write_plot(ls, table, result)
    if result is not None:
        targets.write_report(result, Path(flags.files[0]).name)
        targets.write_timings(result)
    table = with_shown_units(table, setup_of(ls).units)
    rows = report.peak_lines(table) if len(table) else ["No significant signal."]
    summary = report.summary(ls, selection, table, result)
    return [*summary, "", *rows, *report.advice(table, flags)], 0
