"""The automatic searches from end to end, and their results as rows and a curve."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.decomposition import SMALLEST_EIGENVALUE
from ...model.fit import Curve, Fit, Wave
from ...model.fitter import Candidate
from ...model.linear_model import LinearModel
from ...model.outliers import WILDEST
from ...model.signal import Harmonics
from ...periodogram.curve import POOR_COVERAGE_BONUS, coverage_bonus
from ...utils.exceptions import warn
from ...utils.types import BoolArray, FloatArray
from ..description import (
    BINARY,
    EDGE,
    POOR_COVERAGE,
    SAMPLING_CYCLE,
    SEEN_ONCE,
    Peak,
    describe_shape,
    same_peak,
)  # fmt: skip
from ..orbit_errors import inflated_errors
from ..peaks import link_fits
from ..refinement import log_sum
from .comparison import Comparison
from .data import Data
from .flags import is_sampling_cycle, is_seen_once
from .problem import SIGNIFICANT, Problem
from .rivals import SIGNAL, Period
from .steps import grow, settle
from .system import System

# `find_period` names up to so many more signals.
_OTHERS = 3


class Answer(NamedTuple):
    """What an automatic search found."""

    peaks: list[Peak]
    #: Its first signals are those of the first row, or of every row.
    curve: Curve
    outliers: BoolArray
    log_bayes_factor: float = math.nan
    #: Every period that was fitted: its frequency, and its log Bayes factor.
    evidence: FloatArray = np.empty((0, 2))
    other_frequencies: tuple[float, ...] = ()
    #: For each row of an extraction, the other periods that it could have, and their
    #: probabilities.
    rivals: tuple[list[list[float]], ...] = ()


def period_rows(
    comparison: Comparison, periods: list[Period], count: int
) -> list[Peak]:
    """The best of a comparison's periods, without their shapes."""
    data, span = comparison.problem.data, comparison.problem.span
    odds = np.array([*(period.log_odds for period in periods), comparison.log_rest])
    best = [period.best for period in periods[:count]]
    frequency = np.array([rival.frequency for rival in best])
    widths = np.array([rival.frequency_error for rival in best])
    poor = coverage_bonus(data.white, Harmonics(1), frequency) > POOR_COVERAGE_BONUS
    power = (
        odds[: len(best)]
        - np.log(math.sqrt(2 * math.pi) * widths)
        - span.log_prior(frequency)
    )
    return [
        Peak(
            frequency[row],
            widths[row],
            power[row],
            math.exp(odds[row] - log_sum(odds)),
            # A row's Bayes factor leaves out the stronger rows.
            math.exp(min(-log_sum(odds[row:]), 0)),
            flags=(POOR_COVERAGE,) * int(poor[row]),
        )
        for row in range(len(best))
    ]


def _curve(
    data: Data, fit: Candidate, waves: list[tuple[Wave, FloatArray]]
) -> tuple[Curve, float]:
    """A fit in the data's units and order, and the unit that its amplitudes had."""
    given_order = data.place
    noise, first_scale = data.noise.noise(fit)
    if fit.model.data is data.points:
        inflation = np.where(data.is_copy, WILDEST**2, fit.inflation[given_order])
        noise = replace(noise, inflation=inflation)
    model = LinearModel(data.white.series.take(given_order), data.terms, noise)
    unit = data.scatter * first_scale
    curve = Curve(model, [wave.scaled(unit) for wave, _ in waves])
    for row, ((signal, parameters, _, parts), covariance) in enumerate(waves):
        unbiased = signal.unbiased(parameters, covariance[signal.size :, signal.size :])
        if not (parts or np.array_equal(unbiased, parameters)):
            (wave,) = Fit(curve.without(row), signal, unbiased[None]).waves
            curve = Curve(model, [*curve.waves[:row], wave, *curve.waves[row + 1 :]])
    return curve, unit


def _described(
    problem: Problem,
    peak: Peak,
    name: str,
    curve: Curve,
    row: int,
    covariance: FloatArray,
    unit: float,
) -> Peak:
    """A row with the shape, the frequency and the flags of one of a curve's signals."""
    data, wave = problem.data, curve.waves[row]
    columns = describe_shape(curve.model, wave, covariance, unit)
    columns |= {n: unit * columns[n] for n in ("depth", "depth_error") if n in columns}
    error = math.sqrt(covariance[wave.signal.size, wave.signal.size])
    margin = min(error, 0.1 / data.baseline)
    flags = {
        EDGE: min(abs(wave.frequency - end) for end in problem.span[:2]) <= margin,
        SEEN_ONCE: is_seen_once(data, wave),
        SAMPLING_CYCLE: is_sampling_cycle(data, wave.frequency, 2 * error),
    }
    return replace(
        peak,
        frequency=wave.frequency,
        frequency_error=error,
        flags=(*(flag for flag, applies in flags.items() if applies), *peak.flags),
        shape=columns | inflated_errors(curve, row, columns) | {"shape": name},
    )


def _outliers(data: Data, fit: Candidate) -> BoolArray:
    return (fit.workings.outlier_probability[0] > 0.5)[data.place]


def _whole_curve(system: System, first: list[str]) -> tuple[Curve, float]:
    """All of a system's signals, with these ones first."""
    assert system.fit is not None
    waves = {label: system.waves[label] for label in [*first, *system.waves]}
    for member in system.members:
        if member.part_of is not None:
            (owner, covariance), (part, _) = waves[member.part_of], waves[member.label]
            # The wander of a stable signal stays apart, so that a fold is rid of it.
            if part.signal.is_periodic or not owner.signal.is_periodic:
                owner = owner._replace(parts=(*owner.parts, part))
                waves[member.part_of] = owner, covariance
                del waves[member.label]
    return _curve(system.problem.data, system.fit, list(waves.values()))


def _warn_of_limit(comparison: Comparison) -> None:
    if comparison.problem.is_limited and (rival := comparison.beyond) is not None:
        warn(
            f"The best period is a multiple of {1 / rival.frequency:.6g}, which fits "
            "better but is outside your limits. Lower minimum_period to include it."
        )


def find_period(problem: Problem, count: int) -> Answer:
    """The rivals for the period of the strongest signal."""
    data = problem.data
    system, comparison = grow(problem, 1 + _OTHERS, SIGNIFICANT, count)
    system = settle(system, SIGNIFICANT, count, only_strongest=True)
    if (
        system.members
        and system.has_room
        and all(
            system.is_sampling_cycle(m) or system.is_background(m)
            for m in system.listed
        )
        and data.is_dense
    ):
        # Any period that is likely says more of the star than these do.
        further = system.search(count=count).run()
        if further.log_bayes_factor > 0:
            system = system.with_signal(further, further.periods[0].best)
    if not system.members:
        if not comparison.periods:
            raise ValueError(
                f"No fit of shape={next(iter(problem.shapes)).name!r} could start: "
                "the data are too short or too sparse for it in this range of periods"
            )
        system = System(problem).with_signal(comparison, comparison.periods[0].best)
    strongest, *others = system.in_order
    comparison = strongest.comparison
    _warn_of_limit(comparison)
    periods = comparison.periods
    peaks, signals = period_rows(comparison, periods, count), []
    curve, unit = _whole_curve(system, [m.label for m in (strongest, *others)])
    for row, period in enumerate(periods[:count]):
        rival = period.best
        if rival is strongest.rival:
            own, size, covariance = curve, unit, system.waves[strongest.label][1]
        else:
            wave, covariance = rival.shape.wave(rival.fit, SIGNAL)
            own, size = (
                Curve(curve.model, [wave.scaled(unit)]),
                unit,
            )
        peaks[row] = _described(
            problem, peaks[row], rival.shape.name, own, 0, covariance, size
        )
        peaks[row] = replace(
            peaks[row], flags=peaks[row].flags + (BINARY,) * period.could_be_binary
        )
        signals.append(own.waves[0].at(curve.model.series.t)[None] / data.scatter)
    # By whole shapes, so that a multiple of a period is linked to it.
    aliases = link_fits(
        curve.model, np.array(signals), np.full(len(signals), SMALLEST_EIGENVALUE)
    )
    assert system.fit is not None
    return Answer(
        [
            replace(peak, alias_of=alias)
            for peak, alias in zip(peaks, aliases, strict=True)
        ],
        curve,
        _outliers(data, system.fit),
        comparison.log_bayes_factor,
        np.array([(period.best.frequency, period.log_odds) for period in periods]),
        tuple(
            system.waves[m.label][0].frequency
            for m in others
            if m.log_odds > SIGNIFICANT and not system.is_background(m)
        )[:_OTHERS],
    )


def extract_signals(problem: Problem, most: int, threshold: float) -> Answer:
    """Every signal whose log Bayes factor, beside the others, is over a threshold."""
    data = problem.data
    system, first = grow(problem, most + 1, threshold)
    system = settle(system, threshold)
    if not system.members:
        return Answer([], _curve(data, first.null, [])[0], _outliers(data, first.null))
    listed = [member for member in system.listed if not system.is_background(member)]
    if any(map(system.is_drift, system.listed)):
        warn(
            "The data drift, or hold a period too long to measure. That was fitted, "
            "and is not listed as a signal."
        )
    curve, unit = _whole_curve(system, [m.label for m in listed])
    if len(listed) > most:
        warn(
            f"Extraction stopped at max_signals={most}, but a significant signal is "
            f"left, at frequency {curve.frequencies[most]:.6g}. Raise max_signals."
        )
    elif not system.has_room:
        warn(
            f"Extraction stopped at {len(listed)} signals: there are too few points "
            "for another."
        )
    peaks, rivals = [], []
    for row, member in enumerate(listed[:most]):
        _warn_of_limit(member.comparison)
        periods = member.comparison.periods
        rows = period_rows(member.comparison, periods, 4)
        is_own = [
            same_peak(peak.frequency, member.rival.frequency, data.baseline)
            for peak in rows
        ]
        place, covariance = int(np.argmax(is_own)), system.waves[member.label][1]
        peak = _described(
            problem, rows[place], member.rival.shape.name, curve, row, covariance, unit
        )
        peaks.append(
            replace(peak, flags=peak.flags + (BINARY,) * periods[place].could_be_binary)
        )
        others = rows[:place] + rows[place + 1 :]
        rivals.append(
            [
                [float(1 / p.frequency), p.probability]
                for p in others
                if p.probability and p.probability > 0.01
            ]
        )
    assert system.fit is not None
    return Answer(peaks, curve, _outliers(data, system.fit), rivals=tuple(rivals))
