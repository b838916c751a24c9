"""The command, on one file of one object."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..core import BayesianLombScargle
from ..io import read_file
from ..periodogram.setup import setup_of
from ..results.fitted import FittedResult
from ..results.tables import with_shown_units
from . import report, values
from .console import EXPECTED, Console
from .contents import as_text, page, picture, timings_as_text
from .outputs import Targets
from .saving import save


def run(flags: argparse.Namespace, targets: Targets, console: Console) -> None:
    """Search, print the answer, and then write the files."""
    selection = read_file(flags.files[0], values.choices(flags))
    model, search = values.options(flags, selection)
    ls = BayesianLombScargle._from_selection(selection, selection.arguments | model)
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

    shown = with_shown_units(table, setup_of(ls).units)
    rows = report.peak_lines(shown) if len(table) else ["No significant signal."]
    summary = report.summary(ls, selection, shown, result)
    console.show([*summary, "", *rows, *report.advice(shown, flags)])

    makers: list[tuple[Path | None, Callable[[str], bytes]]] = [
        (targets.table, partial(as_text, table)),
        (targets.plot, partial(picture, ls, table, result)),
    ]
    if result is not None:
        makers.append(
            (targets.report, partial(page, result, Path(flags.files[0]).name))
        )
        makers.append((targets.timings, partial(timings_as_text, result)))
    contents: dict[Path, bytes] = {}
    for path, make in makers:
        try:
            contents |= {path: make(path.suffix.lower())} if path else {}
        except EXPECTED as error:
            console.fail(error)
    save(contents, targets.overwrite)
