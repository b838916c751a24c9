"""The search's findings as ranked rows of a table. Nothing here fits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.fit import SMALLEST_EIGENVALUE, Curve, Wave
from ..model.phase_models import Retimed
from ..model.signal import Harmonics, Signal
from ..periodogram.curve import POOR_COVERAGE_BONUS, coverage_bonus
from ..periodogram.peaks import POOR_COVERAGE, Peak, link_fits, relation, shape_columns
from ..utils.exceptions import warn
from ..utils.logarithms import log_sum
from ..utils.types import FloatArray
from .findings import Findings, FoundSignal, Odds
from .flags import flags_of, is_drift
from .known_orbits import KnownOrbit
from .problem import SearchProblem
from .shapes import AnyShape, Sawtooth

# A signal's periods as rows of a table.

# An extraction records this many other periods of a signal, down to this probability.
_MOST_OTHER_PERIODS = 3
_LEAST_PROBABILITY = 0.01
# A result keeps this many for each signal, to plan observations by.
_MOST_POSSIBLE = 30


def other_likely_periods(odds: Odds) -> list[list[float]]:
    """The other periods that a signal could have, each with its probability."""
    pairs = [
        [1 / period.best.frequency, math.exp(period.log_odds - odds.log_bayes_factor)]
        for period in odds.periods[1 : 1 + _MOST_OTHER_PERIODS]
    ]
    return [pair for pair in pairs if pair[1] > _LEAST_PROBABILITY]


def possible_periods(odds: Odds) -> FloatArray:
    """A row of frequency, probability and log odds for each period, its own first."""
    frequency = [period.best.frequency for period in odds.periods[:_MOST_POSSIBLE]]
    logs = np.array([period.log_odds for period in odds.periods[:_MOST_POSSIBLE]])
    return np.c_[frequency, np.exp(logs - odds.log_bayes_factor), logs]


def period_rows(problem: SearchProblem, odds: Odds, count: int) -> list[Peak]:
    """Rows for a signal's first ``count`` periods, without their shapes' columns."""
    logs = np.array([*(period.log_odds for period in odds.periods), odds.log_unfitted])
    best = [period.best for period in odds.periods[:count]]
    frequency, widths = np.array([(c.frequency, c.frequency_error) for c in best]).T
    bonus = coverage_bonus(problem.data.white, Harmonics(1), frequency)
    volumes = np.log(math.sqrt(2 * math.pi) * widths) + problem.span.log_prior(
        frequency
    )
    if isinstance(best[0].shape, KnownOrbit):
        volumes[:] = bonus[:] = 0
    return [
        Peak(
            frequency[row],
            widths[row],
            logs[row] - volumes[row],
            math.exp(logs[row] - odds.log_bayes_factor),
            # A row's Bayes factor leaves out the rows above it.
            math.exp(min(-log_sum(logs[row:]), 0)),
            flags=(POOR_COVERAGE,) * int(bonus[row] > POOR_COVERAGE_BONUS),
        )
        for row in range(len(best))
    ]


def described_rows(result: Findings, signal: FoundSignal, count: int) -> list[Peak]:
    """Rows for a signal as the joint model has it, and then for its other periods."""
    problem = result.problem
    model = result.model
    scatter = result.problem.data.scatter
    others = [period.best for period in signal.odds.periods[1:count]]
    waves = [signal.wave, *(other.wave.scaled(result.unit) for other in others)]
    shapes = [(signal.flags, signal.columns)] + [
        (
            flags_of(problem, wave.scaled(1 / scatter)),
            {**shape_columns(model, wave, result.unit), "shape": other.shape.name},
        )
        for other, wave in zip(others, waves[1:], strict=True)
    ]
    # By whole shapes, so that a multiple of a period is linked to it.
    curves = np.array([wave.at(model.series.t)[None] for wave in waves]) / scatter
    links = link_fits(model, curves, np.full(len(waves), SMALLEST_EIGENVALUE))
    rows = period_rows(problem, signal.odds, count)
    t = problem.data.points.t
    return [
        replace(
            row,
            frequency=wave.frequency,
            frequency_error=wave.frequency_error,
            # A peak of noise has little of its own, so any other takes most of its fit.
            alias_of=k
            if k >= 0 and relation(row.frequency, rows[k].frequency, t)
            else -1,
            flags=flags + row.flags,
            shape=columns,
        )
        for row, wave, k, (flags, columns) in zip(
            rows, waves, links, shapes, strict=True
        )
    ]


# A pulsator's table has a row for each sinusoid, and so for each mode's harmonics.


def _steady(wave: Wave) -> Signal:
    return wave.signal.steady if isinstance(wave.signal, Retimed) else wave.signal


def _is_fourier_series(wave: Wave) -> bool:
    return isinstance(_steady(wave), Harmonics | Sawtooth)


def _sinusoids(wave: Wave) -> Iterator[Wave]:
    """Each term of a Fourier series, with its phase model and its covariance."""
    assert wave.covariance is not None
    steady = _steady(wave)
    size = wave.signal.size
    signal: Signal = Harmonics(1)
    # The frequency, and any lead in phase, grow with the harmonic's order.
    count = 1
    if isinstance(wave.signal, Retimed):
        signal = Retimed(signal, wave.signal.phase_model)
        count = wave.signal.phase_model_slice.stop
    zero = steady.reference if isinstance(steady, Sawtooth) else 0.0
    for order in range(1, steady.nterms + 1):
        # Phases of plain harmonics count from time zero.
        angle = 2 * math.pi * (order * wave.frequency * zero % 1)
        cosine = math.cos(angle)
        sine = math.sin(angle)
        change = order * np.eye(2 + count)
        change[:2, :2] = [[cosine, sine], [-sine, cosine]]
        own = [2 * order - 2, 2 * order - 1, *range(size, size + count)]
        yield Wave(
            signal,
            order * wave.parameters[:count],
            change[:2, :2] @ wave.amplitudes[own[:2]],
            covariance=change @ wave.covariance[np.ix_(own, own)] @ change.T,
        )


def _log_odds(sinusoid: Wave) -> float:
    """Of a sinusoid at a known frequency, less the cost of its unknown size."""
    height = sinusoid.chi2 / 2
    return height - math.log1p(height) - 1


def _apart(result: Findings, mode: FoundSignal) -> list[FoundSignal]:
    """A mode, and then each of its significant harmonics. Their sum is unchanged."""
    series = [mode.wave, *filter(_is_fourier_series, mode.wave.parts)]
    first, *others = (term for wave in series for term in _sinusoids(wave))
    threshold = result.problem.threshold
    listed = [each for each in others if _log_odds(each) >= threshold]
    if not listed:
        return [mode]
    rest = [each for each in others if _log_odds(each) < threshold]
    rest += [part for part in mode.wave.parts if not _is_fourier_series(part)]

    def as_signal(wave: Wave) -> FoundSignal:
        columns = shape_columns(result.model, wave, result.unit)
        variance = (columns["amplitude"] / result.unit) ** 2 / 2
        columns_with_shape = {**columns, "shape": AnyShape.name}
        return replace(mode, wave=wave, columns=columns_with_shape, variance=variance)

    signals = [as_signal(first._replace(parts=tuple(rest)))]
    own = mode.odds.periods[0]
    whole = mode.odds.log_bayes_factor
    for wave in listed:
        # It is at the right frequency as surely as its mode is.
        share = math.exp(own.log_odds - whole)
        log_odds = _log_odds(wave)
        with np.errstate(divide="ignore"):
            here, elsewhere = log_odds + np.log([share, max(1 - share, 0)])
        odds = Odds((own._replace(log_odds=float(here)),), float(elsewhere))
        harmonic = replace(as_signal(wave), odds=odds, wander=(), better_frequency=None)
        signals.append(replace(harmonic, fundamental=first.frequency))
    return signals


def with_harmonics_apart(
    result: Findings, signals: Sequence[FoundSignal]
) -> list[FoundSignal]:
    """The signals, with each mode's harmonics on their own if there are several modes.

    A lone period keeps its shape, and so does one whose harmonics the user asked for.
    """
    problem = result.problem
    are_modes = [_is_fourier_series(signal.wave) for signal in signals]
    is_velocity = problem.data.observable == "velocity"
    if sum(are_modes) < 2 or is_velocity or problem.nterms > 1 or problem.asked:
        return list(signals)
    return [
        each
        for signal, is_mode in zip(signals, are_modes, strict=True)
        for each in (_apart(result, signal) if is_mode else [signal])
    ]


# `period_search` is what `find_period` tells, and `extraction` what `extract_signals`
# does. Both order the signals by `_rank`.


class Ranking(NamedTuple):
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


def _curve(result: Findings, signals: Sequence[FoundSignal]) -> Curve:
    wander = [wave for signal in signals for wave in signal.wander]
    return Curve(result.model, [signal.wave for signal in signals] + wander)


def _warn_of_limits(result: Findings, reported: Sequence[FoundSignal]) -> None:
    count = result.problem.data.n_filled
    if count:
        warn(
            f"{count} points lie in long runs of one repeated value. They were taken "
            "for values that were filled in, and left out of the search."
        )
    for frequency in filter(None, (signal.better_frequency for signal in reported)):
        warn(
            f"The best period is a multiple of {1 / frequency:.6g}, which fits better "
            "but is outside your limits. Lower minimum_period to include it."
        )


def period_search(result: Findings, count: int) -> Ranking:
    """Every signal, and up to ``count`` rows of candidates for the first's period."""
    signals = sorted(result.signals, key=_rank)
    _warn_of_limits(result, signals[:1])
    return Ranking(
        described_rows(result, signals[0], count), signals, _curve(result, signals)
    )


def extraction(result: Findings, count: int) -> Ranking:
    """A row for each of up to ``count`` periodic signals, significant or known."""
    significant = [s for s in result.signals if s.is_significant or s.wave.is_known]
    signals = sorted(with_harmonics_apart(result, significant), key=_rank)
    listed = [s for s in signals if s.is_asked and not s.is_background]
    _warn_of_limits(result, listed[:count])
    if any(s.is_asked and is_drift(s.wave, result.model.baseline) for s in signals):
        warn(
            "The data drift, or hold a period too long to measure. That was fitted, "
            "and is not listed as a signal."
        )
    if len(listed) > count:
        kind = "known" if listed[count].wave.is_known else "significant"
        warn(
            f"Extraction stopped at max_signals={count}, but a {kind} signal is "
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
    return Ranking(rows, listed[:count], _curve(result, listed + unlisted))
