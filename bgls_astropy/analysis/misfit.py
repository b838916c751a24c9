"""Whether a fit's residuals look like the noise that was assumed."""

import math

import numpy as np
from scipy.special import chdtrc

from ..model.fit import Fit

# Each test must be both sure and far from its expected value.
_CHANCE, _SIGMAS = 1e-3, 3.1
_LARGE_CHI2, _LARGE_CORRELATION = 2.0, 0.25


def is_poor_fit(fit: Fit) -> bool:
    """Whether the residuals are far too large for known errors, or correlated."""
    model = fit.model
    freedom = model.degrees_of_freedom - fit.amplitudes.size - fit.parameters.size
    chi2 = model.chi2_null * fit.fraction_remaining
    if freedom < 1 or not model.scatter or fit.fraction_remaining < 1e-20:
        return False
    is_large = chi2 > _LARGE_CHI2 * freedom and chdtrc(freedom, chi2) < _CHANCE
    if is_large and not model.noise.is_scaled:
        return True
    if model.noise.red is not None or (
        chi2 < 0.1 * freedom and not model.noise.is_scaled
    ):
        # Either the correlation is in the model, or it is far too small to matter.
        return False
    t = model.series.t
    left = (
        model.residual
        - model.without_null(fit.each_signal(t).sum(axis=0)) / model.scatter
    )
    order = np.argsort(t, kind="stable")
    if not np.diff(t[order]).all():
        # Ties are broken by neither the values nor the order of the rows.
        order = np.lexsort([np.sin(1e9 * left), t])
    left = (left * np.sqrt(model.weights))[order]
    correlation = float(
        np.einsum("n,n", left[1:], left[:-1]) / np.einsum("n,n", left, left)
    )
    return correlation > max(_LARGE_CORRELATION, _SIGMAS / math.sqrt(model.size))
