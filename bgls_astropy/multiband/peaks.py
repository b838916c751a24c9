"""The best peaks of the multiband posterior."""

import math

import numpy as np

from ..engines.base import ArrayGrid, EvenGrid
from ..model.fit import Wave
from ..model.linear_model import LinearModel
from ..model.priors import log_prior
from ..model.signal import Harmonics
from ..periodogram.peaks import (
    EDGE,
    POOR_COVERAGE,
    POOR_FIT,
    Peak,
    are_poor_residuals,
    describe_shape,
    link_aliases,
)
from ..periodogram.refinement import BLOCK, GridPeaks, Profile, refine
from ..utils.logarithms import log_sum
from ..utils.types import FloatArray
from .model import MultibandModel
from .significance import FalseAlarms

# The grid may misrank narrow peaks, so this many more than were asked for are refined.
_SPARE_PEAKS = 40


def _best_profiles(
    model: MultibandModel, grid: EvenGrid, prior: str, count: int
) -> tuple[list[Profile], float]:
    """The best peaks, and the log of the posterior's integral over the whole range."""
    frequency = grid.block(0, grid.size)

    def score(trials: FloatArray) -> FloatArray:
        logs = model.log_probability(grid if trials is frequency else ArrayGrid(trials))
        return logs + log_prior(prior, trials, grid.first, grid.last)

    coarse = score(frequency)
    peaks = GridPeaks(coarse, np.ones(grid.size // BLOCK + 1, bool), weigh=True)
    best = np.argsort(-coarse[peaks.tops])[: count + _SPARE_PEAKS]
    parts = map(slice, peaks.starts[best], peaks.ends[best] + 1)
    profiles = refine(
        score, [Profile(frequency[p], coarse[p]) for p in parts], grid.step
    )
    rest = np.delete(peaks.log_sums, best) + math.log(grid.step)
    profiles.sort(key=lambda profile: -profile.log_mass())
    return profiles[:count], log_sum(
        np.r_[rest, [each.log_mass() for each in profiles]]
    )


def _first_band(
    model: MultibandModel, shared: LinearModel, frequency: float, left: float
) -> dict[str, float]:
    """Its amplitude, phase and epochs, where a share of the chi-square is left."""
    factors = model.factors(np.array([frequency]))
    covariance = factors.first_covariance()
    amplitudes = model.values[1] * factors.amplitudes()[: len(covariance)]
    base = 2 * model.nterms_base
    own = 2 * model.nterms_band
    change = np.zeros((2 * model.nterms, amplitudes.size))
    change[:base, 1 : 1 + base] = np.eye(base)
    change[:own, base + 2 : base + 2 + own] = np.eye(own)
    noise = model.error_of_mean
    if model.is_scaled:
        spare = max(model.series.t.size - model.n_parameters, 1)
        noise = model.values[1] * math.sqrt(left / spare)
    wave = Wave(Harmonics(model.nterms), np.array([frequency]), change @ amplitudes)
    return describe_shape(shared, wave, change @ covariance @ change.T, noise)


def _is_poor_fit(model: MultibandModel, frequency: float) -> bool:
    series = model.series
    size = model.values[1]
    residual = series.y - model.predict(frequency, series.t, series.bands)
    chi2 = None if model.is_scaled else float(np.sum((residual / model.sigma) ** 2))
    weighted = residual / (size or 1) * np.sqrt(model.weights)
    freedom = series.t.size - model.n_parameters - 1
    return are_poor_residuals(series.t, weighted, chi2, freedom)


def find_peaks(
    model: MultibandModel,
    shared: LinearModel,
    grid: EvenGrid,
    prior: str,
    count: int,
    is_log_probability: bool,
) -> list[Peak]:
    """Best first. ``shared`` is the same data's model with one shape for all bands."""
    curve = model
    model = curve.for_inference
    profiles, total = _best_profiles(model, grid, prior, count)
    frequency = np.array([profile.summit() for profile in profiles])
    fits = model.projection(ArrayGrid(frequency))
    power = statistic = fits.fraction_removed
    if is_log_probability:
        power = curve.log_probability(ArrayGrid(frequency))
        statistic = model.log_probability(ArrayGrid(frequency))
    alarms = FalseAlarms(model, grid, is_log_probability, True)
    peaks = []
    aliases = link_aliases(shared, Harmonics(model.nterms), frequency[:, None])
    is_poor = _is_poor_fit(model, frequency[0])
    for k, profile in enumerate(profiles):
        flags = {
            EDGE: frequency[k] in (grid.first, grid.last),
            POOR_COVERAGE: model.is_poorly_covered(fits.log_determinant[k]),
            POOR_FIT: is_poor,
        }
        peaks.append(
            Peak(
                frequency[k],
                profile.width(),
                power[k],
                math.exp(profile.log_mass() - total),
                math.exp(alarms.log_probability(statistic[k])),
                aliases[k],
                tuple(flag for flag, applies in flags.items() if applies),
                _first_band(model, shared, frequency[k], fits.fraction_remaining[k]),
            )
        )
    return peaks
