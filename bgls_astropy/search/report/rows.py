"""A signal's periods as rows of a table."""

import math
from dataclasses import replace

import numpy as np

from ...model.decomposition import SMALLEST_EIGENVALUE
from ...model.signal import Harmonics
from ...periodogram.analysis.description import POOR_COVERAGE, Peak, shape_columns
from ...periodogram.analysis.peaks import link_fits
from ...periodogram.analysis.relations import relation
from ...periodogram.curve import POOR_COVERAGE_BONUS, coverage_bonus
from ...utils.logarithms import log_sum
from ...utils.types import FloatArray
from ..flags import flags_of
from ..problem import Problem
from ..result import FoundSignal, Odds, Result

# An extraction records so many other periods of a signal, down to this probability.
_MOST_OTHER_PERIODS, _LEAST_PROBABILITY = 3, 0.01
# A result keeps so many for each signal, to plan observations by.
_MOST_POSSIBLE = 30


def other_likely_periods(odds: Odds) -> list[list[float]]:
    """The other periods that a signal could have, each with its probability."""
    pairs = [
        [1 / period.best.frequency, math.exp(period.log_odds - odds.log_bayes_factor)]
        for period in odds.periods[1 : 1 + _MOST_OTHER_PERIODS]
    ]
    return [pair for pair in pairs if pair[1] > _LEAST_PROBABILITY]


def possible_periods(odds: Odds) -> FloatArray:
    """A row of a frequency and its probability for each period, its own first."""
    frequency = [period.best.frequency for period in odds.periods[:_MOST_POSSIBLE]]
    logs = np.array([period.log_odds for period in odds.periods[:_MOST_POSSIBLE]])
    return np.c_[frequency, np.exp(logs - odds.log_bayes_factor)]


def period_rows(problem: Problem, odds: Odds, count: int) -> list[Peak]:
    """Rows for a signal's first ``count`` periods, without their shapes' columns."""
    logs = np.array([*(period.log_odds for period in odds.periods), odds.log_unfitted])
    best = [period.best for period in odds.periods[:count]]
    frequency, widths = np.array([(c.frequency, c.frequency_error) for c in best]).T
    bonus = coverage_bonus(problem.data.white, Harmonics(1), frequency)
    volumes = np.log(math.sqrt(2 * math.pi) * widths) + problem.span.log_prior(
        frequency
    )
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


def described_rows(result: Result, signal: FoundSignal, count: int) -> list[Peak]:
    """Rows for a signal as the joint model has it, and then for its other periods."""
    problem, model, scatter = result.problem, result.model, result.problem.data.scatter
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
    rows, t = period_rows(problem, signal.odds, count), problem.data.points.t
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
