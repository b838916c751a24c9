"""The model in the columns that users see: astropy's design matrix, extended.

They are the offsets, the signal, powers of the time since the middle of the
baseline, and the covariates. Fits use better-conditioned ones.
"""

import numpy as np

from ..utils.types import FloatArray
from .fit import Fit, signal_columns
from .linear_model import LinearModel
from .series import Points


def _powers(model: LinearModel, t: FloatArray) -> FloatArray:
    return (t - model.mid_time) ** np.arange(1, model.terms.trend + 1)[:, None]


def design_matrix(curve: Fit, points: Points) -> FloatArray:
    """A row per point."""
    model, series = curve.model, curve.model.series
    groups = np.arange(series.n_groups * model.terms.offset)[:, None] == points.groups
    bands, _, covariates = np.split(
        model.null_columns(points)[model.n_group_columns :],
        np.cumsum([series.n_bands - 1, model.terms.trend]),
    )
    powers = _powers(model, points.t)
    if model.terms.only_centres:
        powers -= (_powers(model, series.t) @ model.weights)[:, None]
    signals = signal_columns(curve.signal, curve.parameters, points.t)
    if (scale := model.noise.scale(points)) is not None:
        signals *= scale
    return np.vstack([groups, bands, signals, powers, covariates]).T


def design_coefficients(curve: Fit) -> FloatArray:
    """One per column of `design_matrix`; 0 for a redundant column."""
    model, (offsets, others) = curve.model, curve.null_coefficients
    degree = model.terms.trend
    bands, trend, covariates = np.split(
        others, np.cumsum([model.series.n_bands - 1, degree])
    )
    powers = model.trend.in_powers(trend)
    powers /= (0.5 * model.baseline) ** np.arange(degree + 1)
    return np.concatenate(
        [offsets + powers[0], bands, curve.amplitudes.ravel(), powers[1:], covariates]
    )
