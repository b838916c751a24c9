"""Describing the best peaks of a search."""

import math
from dataclasses import replace

import numpy as np

from ...model.decomposition import drop_threshold
from ...model.fit import Fit
from ...model.linear_model import LinearModel
from ...model.signal import Signal
from ...utils.types import FloatArray, IntArray
from ..curve import POOR_COVERAGE_BONUS, coverage_bonus
from ..significance.analytic import AnalyticFalseAlarms
from ..significance.histogram import dips_at, merged
from ..significance.thresholds import has_analytic_form
from .description import EDGE, POOR_COVERAGE, POOR_FIT, Peak, describe_shape
from .misfit import is_poor_fit
from .search import Search

# A peak is an alias if fitting a stronger one takes over half of its chi-square.
_ALIAS_SHARE = 0.5


def noise_after(model: LinearModel, fraction_remaining: float, fitted: int) -> float:
    """The error of the weighted mean, once so many more parameters are fitted."""
    if not model.noise.is_scaled:
        return model.error_of_mean
    freedom = max(model.degrees_of_freedom - fitted, 1)
    return model.scatter * math.sqrt(fraction_remaining / freedom)


def locate_peaks(search: Search, count: int) -> list[Peak]:
    """The best peaks of a search, best first, without their shapes."""
    periodogram = search.periodogram
    best = search.best(count)
    frequency = np.array([search.profiles[peak].summit() for peak in best])
    power = search.curve.exact_power(frequency)
    poor = (
        coverage_bonus(periodogram.model, periodogram.signal, frequency)
        > POOR_COVERAGE_BONUS
    )
    at_edge = (frequency == search.low) | (frequency == search.high)
    false_alarm = _false_alarms(search, frequency, frequency[poor & ~at_edge])
    evidence = search.log_evidence() if search.has_posterior else None
    peaks = [
        Peak(
            frequency[row],
            search.profiles[peak].width(),
            power[row],
            None if evidence is None else math.exp(search.merit[peak] - evidence),
            false_alarm[row],
            flags=(EDGE,) * int(at_edge[row]) + (POOR_COVERAGE,) * int(poor[row]),
        )
        for row, peak in enumerate(best)
    ]
    if not search.has_posterior and not has_analytic_form(periodogram):
        # A formula of the user's need not rank peaks as the likelihood does.
        peaks.sort(key=lambda peak: -peak.power)
    return peaks


def find_peaks(search: Search, count: int) -> list[Peak]:
    """The best peaks of a search, best first."""
    model, signal = search.periodogram.model, search.periodogram.signal
    peaks = locate_peaks(search, count)
    parameters = np.array([[peak.frequency] for peak in peaks])
    fits = [Fit(model, signal, row[None]) for row in parameters]
    misfit = (POOR_FIT,) * is_poor_fit(fits[0])
    aliases = link_aliases(model, signal, parameters)
    described = []
    for peak, fit, alias in zip(peaks, fits, aliases, strict=True):
        noise = noise_after(model, fit.fraction_remaining, signal.size)
        shape = describe_shape(model, fit.waves[0], fit.covariance, noise)
        described.append(
            replace(peak, alias_of=alias, flags=peak.flags + misfit, shape=shape)
        )
    return described


def _false_alarms(
    search: Search, frequency: FloatArray, dips: FloatArray
) -> FloatArray:
    periodogram = search.periodogram
    if not has_analytic_form(periodogram):
        return np.full(frequency.size, np.nan)
    histogram = None
    if periodogram.is_log_probability:
        histogram = search.histogram()
        if dips.size:
            # Refinement can sink into a dip in coverage that the grid stepped over.
            exact = periodogram.least_squares.projector.exact(dips)
            histogram = merged([histogram, dips_at(exact)])
    return AnalyticFalseAlarms(
        periodogram, search.grid, histogram=histogram, refined=True
    ).probability(periodogram.exact_power(frequency))


def link_aliases(
    model: LinearModel, signal: Signal, parameters: FloatArray
) -> list[int]:
    """For each peak, the first stronger one that the sampling turns into it."""
    thresholds = drop_threshold(model, signal, parameters[:, 0])
    return link_fits(
        model, signal.design_matrix(parameters, model.series.t), thresholds
    )


def link_fits(
    model: LinearModel, sets: FloatArray, thresholds: FloatArray
) -> list[int]:
    """For each set of columns, the first earlier one that takes most of its fit."""
    aliases = np.full(len(sets), -1)
    if len(sets) == 1 or not model.scatter:
        return aliases.tolist()
    # One factorisation makes the columns short, and each pair is then cheap.
    columns = model.without_null(sets.reshape(-1, model.size))
    whitened = model.covariance.whiten(np.vstack([columns, model.residual])[None])[0]
    short = np.asarray(np.linalg.qr(whitened.T, "r")).T
    sets, data = short[:-1].reshape(*sets.shape[:2], -1), short[-1]

    def axes_of(columns: FloatArray, rows: IntArray) -> FloatArray:
        _, singular, axes = np.linalg.svd(columns, full_matrices=False)
        return axes * (singular**2 >= thresholds[rows, None])[..., None]

    axes = axes_of(sets, np.arange(len(sets)))
    alone = ((axes @ data) ** 2).sum(axis=1)
    for row in range(len(sets) - 1):
        weaker = row + 1 + np.flatnonzero(aliases[row + 1 :] < 0)
        if weaker.size:
            rest = sets[weaker] - sets[weaker] @ axes[row].T @ axes[row]
            left = ((axes_of(rest, weaker) @ data) ** 2).sum(axis=1)
            aliases[weaker[left < _ALIAS_SHARE * alone[weaker]]] = row
    return aliases.tolist()
