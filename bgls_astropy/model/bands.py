"""The scale of each band: one shape of signal, several amplitudes."""

from dataclasses import replace

import numpy as np

from ..utils.types import FloatArray
from .fit import Curve
from .linear_model import LinearModel
from .noise import Noise
from .null_terms import NullTerms
from .series import Series

# The pooled scatter counts as so many points of each band's own.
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
    model, series = curve.model, curve.model.series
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
