"""The report: a pure function of the search's `Result`, which fits nothing.

`period_search` is what `find_period` tells, and `extraction` what `extract_signals`
does. Both order the signals by `_rank`, and take their rows from `rows`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...model.fit import Curve
from ...periodogram.analysis.description import Peak
from ...utils.exceptions import warn
from ..flags import is_drift
from ..result import FoundSignal, Result
from .harmonics import with_harmonics_apart
from .rows import described_rows


class Report(NamedTuple):
    """The rows of a table, and the signals that it is about, in order."""

    rows: list[Peak]
    signals: list[FoundSignal]
    #: Its first waves are those of ``signals``.
    curve: Curve


def _rank(signal: FoundSignal) -> tuple[bool, bool, bool, bool, float]:
    """Asked shapes first, then significant signals, then periods, then large ones."""
    return (
        not signal.is_asked,
        not signal.is_significant,
        signal.is_background,
        signal.is_event,
        -signal.variance,
    )


def _curve(result: Result, signals: Sequence[FoundSignal]) -> Curve:
    wander = [wave for signal in signals for wave in signal.wander]
    return Curve(result.model, [signal.wave for signal in signals] + wander)


def _warn_of_limits(result: Result, reported: Sequence[FoundSignal]) -> None:
    if count := result.problem.data.n_filled:
        warn(
            f"{count} points lie in long runs of one repeated value. They were taken "
            "for values that were filled in, and left out of the search."
        )
    for frequency in filter(None, (signal.better_frequency for signal in reported)):
        warn(
            f"The best period is a multiple of {1 / frequency:.6g}, which fits better "
            "but is outside your limits. Lower minimum_period to include it."
        )


def period_search(result: Result, count: int) -> Report:
    """Every signal, and up to ``count`` rows of candidates for the first's period."""
    signals = sorted(result.signals, key=_rank)
    _warn_of_limits(result, signals[:1])
    return Report(
        described_rows(result, signals[0], count), signals, _curve(result, signals)
    )


def extraction(result: Result, count: int) -> Report:
    """A row for each of up to ``count`` significant signals that have a period."""
    significant = [signal for signal in result.signals if signal.is_significant]
    signals = sorted(with_harmonics_apart(result, significant), key=_rank)
    listed = [s for s in signals if s.is_asked and not s.is_background]
    _warn_of_limits(result, listed[:count])
    if any(s.is_asked and is_drift(result.problem.data, s.wave) for s in signals):
        warn(
            "The data drift, or hold a period too long to measure. That was fitted, "
            "and is not listed as a signal."
        )
    if len(listed) > count:
        warn(
            f"Extraction stopped at max_signals={count}, but a significant signal is "
            f"left, at frequency {listed[count].wave.frequency:.6g}."
        )
    elif listed and not result.has_room:
        warn(
            f"Extraction stopped at {len(listed)} signals: there are too few points "
            "for another."
        )
    rows = [described_rows(result, signal, 1)[0] for signal in listed[:count]]
    # The rows come first among the curve's waves.
    unlisted = [s for s in signals if not any(s is each for each in listed)]
    return Report(rows, listed[:count], _curve(result, listed + unlisted))
