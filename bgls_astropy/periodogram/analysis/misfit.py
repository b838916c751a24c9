"""Whether a fit's residuals look like the noise that was assumed."""

import math

import numpy as np
from scipy.special import chdtrc

from ...model.fit import Fit
from ...utils.types import FloatArray

# Each test must be both sure and far from its expected value.
_CHANCE, _SIGMAS = 1e-3, 3.1
_LARGE_CHI2, _LARGE_CORRELATION = 2.0, 0.25
# A smaller share of the chi-square is only rounding.
_PERFECT = 1e-20


def _is_too_large(chi2: float | None, freedom: int) -> bool:
    if chi2 is None:
        return False
    return bool(chi2 > _LARGE_CHI2 * freedom and chdtrc(freedom, chi2) < _CHANCE)


def are_poor_residuals(
    t: FloatArray, weighted: FloatArray, chi2: float | None, freedom: int
) -> bool:
    """Whether residuals in white noise are far too large, or correlated.

    The squares of ``weighted`` add up to the share of the chi-square that the fit left.
    ``chi2`` is what it left, or None if the level of the noise is unknown.
    """
    total = float(np.einsum("n,n", weighted, weighted))
    # Far under the errors, a correlation is too small to matter.
    if freedom < 1 or total < _PERFECT or (chi2 is not None and chi2 < 0.1 * freedom):
        return False
    order = np.argsort(t, kind="stable")
    if not np.diff(t[order]).all():
        # Ties are broken by neither the values nor the order of the rows.
        order = np.lexsort([np.sin(1e9 * weighted), t])
    correlation = np.einsum("n,n", weighted[order[1:]], weighted[order[:-1]]) / total
    least = max(_LARGE_CORRELATION, _SIGMAS / math.sqrt(t.size))
    return _is_too_large(chi2, freedom) or bool(correlation > least)


def is_poor_fit(fit: Fit) -> bool:
    """Whether the residuals are far too large for known errors, or correlated."""
    model, t = fit.model, fit.model.series.t
    freedom = model.degrees_of_freedom - fit.amplitudes.size - fit.parameters.size
    chi2 = None if model.noise.is_scaled else model.chi2_null * fit.fraction_remaining
    if freedom < 1 or not model.scatter or fit.fraction_remaining < _PERFECT:
        return False
    if model.noise.red is not None:
        # The correlation is in the model.
        return _is_too_large(chi2, freedom)
    signal = model.without_null(fit.each_signal(t).sum(axis=0)) / model.scatter
    weighted = (model.residual - signal) * np.sqrt(model.weights)
    return are_poor_residuals(t, weighted, chi2, freedom)
