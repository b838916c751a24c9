"""Scatter that the errors misstate: in stretches, throughout, or in a few visits."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from ...engines.marginal import Marginal, Terms
from ...model.fitting.evidence import WHITE
from ...model.fitting.optimum import Optimum, Start
from ...model.fitting.outliers import log_prior_of_outliers
from ...model.fitting.white_noise import LEVELS, NoiseLevels, WhiteNoise
from ...model.priors import NoisePrior
from ...utils.types import FloatArray, IntArray
from ..candidate import Candidate
from ..data import Data, robust_scatter
from ..noise_components import (
    FixedSystematics,
    NoiseComponents,
    levels_of,
    noise_of,
    residual_of,
)

# Stretches in which the noise is higher or lower, such as a day of scattered light.

# The states: a factor on the white variance, and one on the rate of the red noise.
_STATES = np.array(
    [*itertools.product(NoisePrior.WHITE_LEVELS, NoisePrior.RED_RATES)], float
)
# The level is the same within a cell of at least this many days and points.
_CELL_DAYS = 0.1
_CELL_POINTS = 6
# Without a unit of time, a cell is this share of the time that is covered.
_CELL_SHARE = 1 / 250
# A level must suit most of this many cells in a row, so that no transit passes for one.
_CELLS_IN_A_ROW = 7
_LOG_ODDS_OF_A_STATE = math.log(NoisePrior.ODDS_OF_A_CHANGE / len(_STATES))
# Levels are weighed by Student's t with this many degrees, which outliers hardly move.
_DEGREES = 8.0
# In nats: new levels are worth a fit if they promise so much.
_PROMISING = 5.0
# States are weighed for about this many points at a time.
_BATCH = 15_000


def _cell_starts(data: Data) -> IntArray:
    intervals = data.points.intervals
    covered = np.minimum(intervals, np.quantile(intervals, 0.99)).sum() or data.baseline
    width = (
        _CELL_SHARE * covered
        if data.sampling.day is None
        else _CELL_DAYS * data.sampling.day
    )
    shares = np.minimum(intervals / width, 1 / _CELL_POINTS)
    return np.flatnonzero(np.diff(np.cumsum(shares) // 1, prepend=-1))


def _log_likelihoods(fit: Optimum, starts: IntArray) -> FloatArray:
    """By state and cell, the log likelihood of the cell given the points before it."""
    solution = fit.solution
    y = residual_of(fit)
    found = []
    terms = solution.marginal.terms
    plain = solution.white[0] / fit.inflation
    for states in np.array_split(
        _STATES, min(len(_STATES) * y.size // _BATCH + 1, len(_STATES))
    ):
        core = states[:, :1] * plain / levels_of(fit).white
        # An outlier must not drag the prediction of the next point along.
        white = np.where(fit.inflation > 2, np.maximum(core, solution.white), core)
        paced = terms.rates * np.where(fit.model.is_noise_term, states[:, 1:], 1)
        each = Marginal(
            fit.model.steady_intervals,
            white,
            Terms(terms.n_real, terms.amplitudes.repeat(len(states), axis=0), paced),
            np.tile(y, (len(states), 1, 1)),
            *np.empty((2, len(states), 0)),
        )
        variance = np.maximum(1 / each.innovation_precision - white, 0) + core
        squares = each.innovations**2 / (variance * (_DEGREES - 1.3))
        logs = -0.5 * (np.log(variance) + (_DEGREES + 1) * np.log1p(squares))
        found.append(np.add.reduceat(logs, starts, axis=1))
    return np.vstack(found)


def _rough_log_likelihoods(fit: Optimum, starts: IntArray) -> FloatArray:
    """An estimate of `_log_likelihoods` from the fit's own prediction errors."""
    marginal = fit.solution.marginal
    surprises = marginal.innovations[0] * np.sqrt(marginal.innovation_precision[0])
    surprises = surprises.clip(-_DEGREES, _DEGREES)
    counts, sums, squares = (np.add.reduceat(surprises**k, starts) for k in range(3))
    white = _STATES[:, :1]
    slow = _STATES[:, 1:]
    return -0.5 * (
        squares / white
        + counts * np.log(white)
        + sums**2 / counts / slow
        + np.log(slow)
    )


def _gains(logs: FloatArray) -> FloatArray:
    """By cell and state, what most of the cells around it gain over a steady level."""
    gains = median_filter((logs - logs[0]).T, (_CELLS_IN_A_ROW, 1), mode="mirror")
    return np.asarray(gains)


def _likeliest_path(gains: FloatArray) -> IntArray:
    """Viterbi's path through the states, given each cell's gain in each of them."""
    totals = np.zeros(len(_STATES))
    origins = []
    states = np.arange(len(_STATES))
    for row in gains:
        best = totals.argmax()
        changed = totals[best] + _LOG_ODDS_OF_A_STATE
        origins.append(np.where(changed > totals, best, states))
        totals = np.maximum(totals, changed) + row
    path = [totals.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def _log_prior(states: FloatArray) -> float:
    changes = np.count_nonzero(np.diff(states, axis=0).any(axis=1))
    return changes * _LOG_ODDS_OF_A_STATE + math.log(NoisePrior.ODDS_OF_LEVELS) * (
        changes > 0
    )


def levels(data: Data, fit: Optimum) -> NoiseComponents | None:
    """The noise with the levels in time that suit a fit, if they beat its own."""
    if data.given.red is not None or data.given.jitter is not None:
        return None
    starts = _cell_starts(data)
    if starts.size < 3 * _CELLS_IN_A_ROW:
        return None
    # Most curves are steady, and a generous rough look is enough to show it.
    is_steady = LEVELS not in fit.model.parts
    if is_steady and not np.ptp(
        _likeliest_path(2 * _gains(_rough_log_likelihoods(fit, starts)))
    ):
        return None
    gains = _gains(_log_likelihoods(fit, starts))
    path = _likeliest_path(gains)
    cells = np.arange(starts.size)
    old = levels_of(fit)
    before = np.c_[old.white, old.pace][starts]
    old_path = (before[:, None] == _STATES).all(axis=2).argmax(axis=1)
    log_prior = _log_prior(_STATES[path])
    promise = np.sum(gains[cells, path] - gains[cells, old_path])
    if promise + log_prior - _log_prior(before) < _PROMISING:
        return None
    noise = {k: each for k, each in noise_of(data, fit).items() if k != LEVELS}
    if not log_prior:
        return noise if LEVELS in fit.model.parts else None
    t = data.points.t
    white, pace = _STATES[path].repeat(np.diff(starts, append=t.size), axis=0).T
    return noise | {LEVELS: NoiseLevels(t, white, pace, log_prior)}


# Stated errors that are too large, which no jitter can mend.

# It is tried if the residuals' variance is this many standard errors too low.
_TOO_LOW = 3.0
# Among variances that differ by under this share, a jitter is the same as the factor.
_ALIKE = 0.2


@dataclass(frozen=True, eq=False)
class ShrunkErrors(WhiteNoise):
    """White noise with a free factor, under 1, on the stated errors."""

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The log prior odds that the errors are overstated."""
        return np.full(len(values), math.log(NoisePrior.ODDS_OF_LARGE_ERRORS))


def error_factor(data: Data, fit: Optimum) -> NoiseComponents | None:
    """The noise with a factor on the errors, if a fit's residuals are too small."""
    white = fit.model.parts[WHITE].component
    assert isinstance(white, WhiteNoise)
    is_fixed = data.given.jitter is not None or data.white.series.sigma is None
    # Rounded values that are equal would fit with no errors at all.
    if is_fixed or white.error_factor or data.is_rounded:
        return None
    marginal = fit.solution.marginal
    squares = marginal.innovations[0] ** 2 * marginal.innovation_precision[0]
    spare = squares.size - len(fit.solution.coefficients[0]) - fit.row.size
    if spare < 1 or squares.sum() / spare > 1 - _TOO_LOW * math.sqrt(2 / spare):
        return None
    shrunk = replace(
        ShrunkErrors(**vars(white)), error_factor=(NoisePrior.SMALL_FACTOR,)
    )
    if np.std(data.points.errors) < _ALIKE * np.mean(data.points.errors):
        shrunk = replace(shrunk, jitters=())
    return {**noise_of(data, fit), WHITE: shrunk}


# An offset for each of a few visits, so that a bad one is a single outlier.

BAD_VISITS = "bad visits"
# A visit may be bad if its points are off by this many robust deviations.
_SUSPECT = 4.0
_MOST_BAD_VISITS = 24


def bad_visits(
    data: Data, fit: Optimum, residual: FloatArray, best: Candidate
) -> Iterator[tuple[NoiseComponents, list[Start]]]:
    """The noise with an offset for each deviant visit, if the best candidate has dips.

    A few faint visits of several points each look like a dip at some period.
    """
    if not (data.noise.has_outliers and best.shape.duration(best.values)):
        return
    residual = residual - np.median(residual)
    core = robust_scatter(residual)
    side = np.sign(residual) * (np.abs(residual) > _SUSPECT * core)
    # In a stare, a few faint points in a row are a transit.
    side[data.sampling.is_regular] = 0
    # Without a unit of time, one visit may hold two nights, of which one is bad.
    runs = np.cumsum(
        (np.diff(data.sampling.visits, prepend=0) > 0) | (np.diff(side, prepend=0) != 0)
    )
    counts = np.bincount(runs)
    means = np.bincount(runs, np.abs(side * residual)) / np.maximum(counts, 1)
    sizes = means * (counts > 1)
    bad = [k for k in np.argsort(-sizes)[:_MOST_BAD_VISITS] if sizes[k]]
    if bad:
        is_bad = runs == np.array(bad)[:, None]
        n_visits = max(int(data.sampling.visits[-1]) + 1, len(bad))
        visits = FixedSystematics(
            is_bad * math.sqrt(np.mean(sizes[bad] ** 2)),
            log_prior_of_outliers(len(bad), n_visits),
            {BAD_VISITS: len(bad)},
        )
        inflation = np.where(is_bad.any(axis=0), 1, fit.inflation)
        quiet = data.noise.lowered(fit.values, core or 1)
        starts = [Start(values, inflation) for values in ({}, quiet)]
        yield {**noise_of(data, fit), BAD_VISITS: visits}, starts
