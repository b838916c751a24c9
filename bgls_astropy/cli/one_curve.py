"""The command, on the files of one object."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..core import BayesianLombScargle
from ..periodogram.setup import setup_of
from ..readers import read_star
from ..results.planets import Star
from ..results.result import FittedResult
from ..results.signals import Signals
from ..results.table import with_days
from . import arguments, printing
from .outputs import Targets, as_text, page, picture, save
from .printing import EXPECTED, Console


def run(flags: argparse.Namespace, targets: Targets, console: Console) -> None:
    """Search, print the answer, and then write the files."""
    selection = read_star(flags.files, arguments.choices(flags))
    model, search = arguments.options(flags, selection)
    ls = BayesianLombScargle._from_selection(selection, selection.arguments | model)
    result: FittedResult | None = None
    # These are refused now, and not after the search.
    mass = flags.stellar_mass and arguments.stellar_mass(flags.stellar_mass)
    if flags.stellar_mass:
        Star.of(setup_of(ls), mass)
    observations = setup_of(ls).observations
    ends = [
        arguments.moment("--predict", text, observations)
        for text in flags.predict or ()
    ]
    if flags.known:
        search["known"] = arguments.known(flags.known, observations)
    if flags.shape:
        search["shape"] = flags.shape
    if flags.extract_signals:
        if flags.false_alarm_probability is not None:
            search["false_alarm_probability"] = flags.false_alarm_probability
        result = ls.extract_signals(flags.peaks, auto=flags.auto, **search)
    elif flags.auto:
        result = ls.find_period(flags.peaks, **search)
    table = ls.peaks(flags.peaks, **search) if result is None else result.table

    shown = with_days(table)
    rows = printing.peak_lines(shown) if len(table) else ["No significant signal."]
    if isinstance(result, Signals) and result._has_many_modes:
        rows = result._table_lines()
    summary = printing.summary(ls, selection, shown, result, flags.search)
    console.show([*summary, "", *rows, *printing.advice(shown, flags)])
    try:
        if result is not None and flags.stellar_mass:
            console.show(printing.planet_lines(with_days(result.planets(mass))))
        if result is not None and ends:
            events = result.ephemeris(*ends)  # type: ignore[arg-type]
            console.show(
                printing.event_lines(with_days(events), observations.julian_dates)
            )
    except EXPECTED as error:
        console.fail(error)

    makers: list[tuple[Path | None, Callable[[str], bytes]]] = [
        (targets.table, partial(as_text, table)),
        (targets.plot, partial(picture, ls, table, result)),
    ]
    if result is not None:
        title = ", ".join(Path(name).name for name in flags.files)
        makers.append((targets.report, partial(page, result, title)))
        makers.append(
            (targets.timings, lambda suffix: as_text(result.timings(), suffix))
        )
    contents: dict[Path, bytes] = {}
    for path, make in makers:
        try:
            contents |= {path: make(path.suffix.lower())} if path else {}
        except EXPECTED as error:
            console.fail(error)
    save(contents, targets.overwrite)
