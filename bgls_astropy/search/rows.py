"""Fits as rows of a table, and as curves in the data's own units and order."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..analysis.description import (
    EDGE,
    POOR_COVERAGE,
    SAMPLING_CYCLE,
    SEEN_ONCE,
    Peak,
    describe_shape,
)
from ..analysis.orbit_errors import inflated_errors
from ..analysis.refinement import log_sum
from ..model.fit import Curve, Fit
from ..model.linear_model import LinearModel
from ..model.noise import Noise
from ..model.outliers import WILDEST
from ..model.signal import Harmonics
from ..periodogram.curve import POOR_COVERAGE_BONUS, coverage_bonus
from ..utils.types import BoolArray, FloatArray
from .flags import is_sampling_cycle, is_seen_once
from .noise import FixedDisturbance, disturbances_of, levels_of
from .noises.bad_visits import BAD_VISITS
from .problem import Problem
from .rivals import Period
from .system import System


def period_rows(
    problem: Problem, periods: Sequence[Period], log_rest: float, count: int
) -> list[Peak]:
    """The first of some rival periods, without their shapes."""
    odds = np.array([*(period.log_odds for period in periods), log_rest])
    best = [period.best for period in periods[:count]]
    frequency, widths = np.array([(r.frequency, r.frequency_error) for r in best]).T
    poor = (
        coverage_bonus(problem.data.white, Harmonics(1), frequency)
        > POOR_COVERAGE_BONUS
    )
    volumes = np.log(math.sqrt(2 * math.pi) * widths) + problem.span.log_prior(
        frequency
    )
    return [
        Peak(
            frequency[row],
            widths[row],
            odds[row] - volumes[row],
            math.exp(odds[row] - log_sum(odds)),
            # A row's Bayes factor leaves out the stronger rows.
            math.exp(min(-log_sum(odds[row:]), 0)),
            flags=(POOR_COVERAGE,) * int(poor[row]),
        )
        for row in range(len(best))
    ]


def _in_bad_visits(system: System) -> BoolArray:
    visits = system.noise.get(BAD_VISITS)
    if isinstance(visits, FixedDisturbance):
        return visits.rows.max(axis=0) > 0
    return np.zeros(system.fit.inflation.size, bool)


def outliers(system: System) -> BoolArray:
    """Which of the user's rows are more likely outliers than not."""
    is_wild = system.fit.workings.outlier_probability[0] > 0.5
    return (is_wild | _in_bad_visits(system))[system.problem.data.place]


def _whole_noise(system: System) -> tuple[Noise, float]:
    """The noise at the user's rows, and the first band's scale as it was fitted."""
    data, fit = system.problem.data, system.fit
    (noise, first_scale), levels = data.noise.noise(fit), levels_of(fit)
    is_unused = data.is_unused | _in_bad_visits(system)[data.place]
    inflation = (fit.inflation * levels.white)[data.place]
    noise = replace(noise, inflation=np.where(is_unused, WILDEST**2, inflation))
    disturbances = disturbances_of(fit)
    found = [item for each in disturbances.values() for item in each.counts.items()]
    if lasting := [label for label in disturbances if label != BAD_VISITS]:
        scale = noise.scale(data.white.series)
        values = fit.sum_of(lasting) * (1 if scale is None else scale)
        noise = replace(
            noise, disturbance=values[data.place] * data.scatter * first_scale
        )
    if levels.n_changes:
        found.append(("changes in the level of noise", levels.n_changes))
        noise = replace(noise, clock=levels.clock[data.place])
    return replace(noise, found=tuple(found)), first_scale


def whole_curve(
    system: System, families: Sequence[Sequence[str]]
) -> tuple[Curve, float]:
    """Some signals in this order, and the unit that their amplitudes had."""
    data = system.problem.data
    noise, first_scale = _whole_noise(system)
    model = LinearModel(data.white.series.take(data.place), data.terms, noise)
    unit, waves, apart = data.scatter * first_scale, [], []
    for family in families:
        owner, *parts = (system.waves[label][0].scaled(unit) for label in family)
        # The wander of a stable signal stays apart, so that a fold is rid of it.
        is_kept = [
            part.signal.is_periodic or not owner.signal.is_periodic for part in parts
        ]
        apart += [part for part, kept in zip(parts, is_kept, strict=True) if not kept]
        waves.append(owner._replace(parts=tuple(compress(parts, is_kept))))
    waves += apart
    for row, family in enumerate(families):
        signal, parameters, _, own_parts, whole = waves[row]
        covariance = system.waves[family[0]][1][signal.size :, signal.size :]
        unbiased = signal.unbiased(parameters, covariance)
        if not (own_parts or np.array_equal(unbiased, parameters)):
            (wave,) = Fit(
                Curve(model, waves).without(row), signal, unbiased[None]
            ).waves
            waves[row] = wave._replace(covariance=whole)
    return Curve(model, waves), unit


def described(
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
        SAMPLING_CYCLE: is_sampling_cycle(
            data, wave.scaled(1 / data.scatter), 2 * error
        ),
    }
    return replace(
        peak,
        frequency=wave.frequency,
        frequency_error=error,
        flags=(*(flag for flag, applies in flags.items() if applies), *peak.flags),
        shape=columns | inflated_errors(curve, row, columns) | {"shape": name},
    )
