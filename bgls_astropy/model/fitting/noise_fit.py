"""The noise's free parameters, by restricted maximum likelihood."""

import math
from dataclasses import replace

import numpy as np

from ...utils.types import FloatArray
from ..fit import Curve
from ..linear_model import LinearModel, NullTerms
from ..noise import Noise
from ..series import Series
from .data import FitData
from .evidence import WHITE, Evidence
from .fitter import fit
from .noise_model import RED, NoiseModel
from .optimum import Optimum, Start

# This many of the best starts of red noise are fitted to within so many nats.
_STARTS = 3
_TOLERANCE = 1e-7


def fitted_model(series: Series, terms: NullTerms, noise: Noise) -> LinearModel:
    """The null model, with the free parameters of its noise fitted."""
    if not noise.is_fitted:
        return LinearModel(series, terms, noise)
    white = LinearModel(series, terms, Noise(band_scales=noise.band_scales))
    if noise.red is None:
        return white.with_noise(replace(noise, jitter=_fit_jitter(white)))
    return white.with_noise(_fit_red_noise(white, noise))


def refitted_with(model: LinearModel, columns: FloatArray) -> LinearModel:
    """The model with its noise fitted again, as if it had these null columns too."""
    if not model.noise.is_fitted:
        return model
    fuller = model.with_columns(columns)
    return model.with_noise(fitted_model(fuller.series, model.terms, model.noise).noise)


def _log_volume(model: LinearModel, reference: LinearModel) -> float:
    """``ln det C`` plus that of the null terms' normal matrix, in a fixed basis."""
    covariance = model.covariance
    whitened = covariance.whiten(reference.basis[None])[0]
    whitened *= reference.error_of_mean / covariance.error_of_mean
    diagonal = np.diag(np.linalg.qr(whitened.T, "r"))
    return covariance.log_determinant + 2 * float(np.log(np.abs(diagonal)).sum())


def _fit_jitter(reference: LinearModel) -> FloatArray:
    """Each group's jitter, when there is no red noise.

    The fitter is not used: its cost grows as the cube of the number of groups, of which
    there may be thousands, and its logarithms cannot reach a jitter of zero.
    """
    from scipy.optimize import minimize

    group = reference.series.groups
    sigma = reference.covariance.sigma
    assert sigma is not None
    counts = np.bincount(group)
    by_group = sigma[np.lexsort([sigma, group])]
    ends = np.cumsum(counts)
    typical = 0.5 * (
        by_group[ends - 1 - counts // 2] + by_group[ends - (counts + 1) // 2]
    )

    # ln(1 + jitter²/typical²) is linear in the variance near zero, so the
    # bound is reachable, and logarithmic far above, so any scale is. The
    # factor gives every group a similar curvature.
    stretch = np.sqrt(counts / 2)

    def jitter_at(x: FloatArray) -> FloatArray:
        return typical * np.sqrt(np.expm1(x / stretch))

    def loss_and_gradient(x: FloatArray) -> tuple[float, FloatArray]:
        model = reference.with_noise(replace(reference.noise, jitter=jitter_at(x)))
        precision = (typical[group] / model.covariance.sigma) ** 2
        loss = model.chi2_null + _log_volume(model, reference) - origin
        chi2 = model.chi2_null * model.weights * model.residual**2
        slope = np.bincount(group, precision * (1 - model.leverage() - chi2))
        return 0.5 * loss, 0.5 * slope * np.exp(x / stretch) / stretch

    origin = _log_volume(reference, reference)
    scaled_residual = reference.residual * (reference.scatter / typical[group])
    start = np.log(np.maximum(np.bincount(group, scaled_residual**2) / counts, 1))
    best = minimize(
        loss_and_gradient,
        start * stretch,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, (start.max() + 60) * factor) for factor in stretch],
        options={"ftol": 1e-15, "gtol": 1e-8},
    )
    return jitter_at(best.x)


def _fit_red_noise(white: LinearModel, noise: Noise) -> Noise:
    """The noise at the best of several local optima."""
    series = white.series
    plain = LinearModel(series, white.terms, Noise(), all_columns=True)
    sigma = white.covariance.sigma
    error = 0.0 if sigma is None else float(np.median(sigma))
    scatter = white.scatter * math.sqrt(np.mean(white.residual**2)) or error or 1.0
    # Where the errors may be off by any factor, amplitudes count against them.
    is_relative = noise.is_scaled and not noise.fits_jitter and error > 0
    unit = 100 * error if is_relative else scatter
    free = NoiseModel(series, noise, unit, error, infer=False, flat=True)
    data = FitData.of(plain, unit, np.argsort(series.t, kind="stable"))
    model = Evidence(data, free.components)
    starts = free.multi_start(0.03 if is_relative else 1, 6)
    if is_relative:
        starts = [
            {**s, WHITE: {"scale": math.log(scatter / (3 * error))}} for s in starts
        ]
    rough = fit(model, list(map(Start, starts)), -np.inf)
    densities = model.evaluate(
        np.array([c.row for c in rough]), np.ones((len(rough), plain.size))
    )
    order = np.argsort(-np.nan_to_num(densities.log_density, nan=-np.inf))[:_STARTS]
    ends = fit(model, [rough[k].start for k in order], tolerance=_TOLERANCE)
    fitted = free.noise(_onto_bounds(ends))[0]
    return replace(noise, jitter=fitted.jitter, red=fitted.red)


def _onto_bounds(candidates: list[Optimum]) -> Optimum:
    """The likeliest fit, with red-noise parameters moved to any bound that is as good.

    Toward a bound, the likelihood may be too flat for a fit to arrive there.
    """
    model = candidates[0].model

    def densities(rows: list[FloatArray]) -> FloatArray:
        found = model.evaluate(np.array(rows), np.ones((len(rows), model.data.t.size)))
        return np.nan_to_num(found.log_density, nan=-np.inf)

    heights = densities([each.row for each in candidates])
    best = candidates[heights.argmax()]
    row = best.row.copy()
    own = model.parts[RED].own
    for k in range(own.start, own.stop):
        ends = [np.r_[row[:k], end[k], row[k + 1 :]] for end in (model.low, model.high)]
        is_level = densities(ends) > heights.max() - 1e-3
        row = ends[is_level.argmax()] if is_level.any() else row
    return replace(best, row=row)


# The scale of each band: one shape of signal, several amplitudes.

# The pooled scatter counts as this many points of each band's own.
_POOLED_POINTS = 6
# How far a scale may be from the last estimate, as a share of it.
_PRIOR_WIDTH = 0.5


def scales_from_scatter(series: Series, terms: NullTerms) -> FloatArray:
    """Each band's scatter about the null model, pulled toward that of all bands."""
    model = LinearModel(series, terms, Noise())
    weights = np.ones(model.size)
    if series.sigma is not None and model.scatter:
        # Points count alike, but for those whose errors exceed the scatter itself.
        weights = np.hypot(1, series.sigma / model.scatter) ** -2
    total = np.bincount(series.bands, weights / weights.max())
    freedom = np.maximum(total - 1, 0)
    variance = np.bincount(series.bands, weights / weights.max() * model.residual**2)
    variance = variance / (
        np.maximum(total, 1e-300)
        * np.maximum(freedom, 1)
        / (np.maximum(freedom, 1) + 1)
    )
    freedom = np.where(variance > 1e-24 * variance.max(), freedom, 0)
    if not freedom.any():
        return np.ones(series.n_bands)
    logs = 0.5 * np.log(np.where(freedom, variance, 1))
    pooled = np.average(logs, weights=freedom)
    logs = (freedom * logs + _POOLED_POINTS * pooled) / (freedom + _POOLED_POINTS)
    return np.exp(logs - logs[0])


def rescaled(curve: Curve) -> LinearModel:
    """The model with each band's scale fitted to a curve's signals."""
    model = curve.model
    series = curve.model.series
    scales = model.noise.band_scales
    if scales is None or scales.size == 1:
        return model
    total = curve.each_signal(series.t).sum(axis=0)
    in_band = np.arange(series.n_bands)[:, None] == series.bands
    columns = model.without_null(total * in_band)
    residuals = model.over_scale(curve.residuals())
    weighed = model.covariance.weigh(np.vstack([columns, residuals]))
    variance = residuals @ weighed[-1] / model.degrees_of_freedom
    normal = columns @ weighed[:-1].T
    ridge = variance / _PRIOR_WIDTH**2 + 1e-14 * normal.trace()
    change = np.linalg.solve(
        normal + ridge * np.eye(scales.size), weighed[:-1] @ residuals
    )
    scales = scales * np.maximum(1 + change, 0.1)
    return model.with_noise(replace(model.noise, band_scales=scales / scales[0]))
