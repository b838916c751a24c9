"""Outliers: a heavy-tailed likelihood, as a correction to a Gaussian one.

A few points have their white variance multiplied by one of several large factors. A
Gaussian fit approximates that with one factor for each point, its ``inflation``. Each
point's leave-one-out prediction then gives the ratio of the two likelihoods, and a
better inflation, as in expectation propagation.
"""

from typing import NamedTuple

import numpy as np

from ...engines import compiled
from ...utils.types import FloatArray
from ..priors import NoisePrior

#: Values are cut off at this many times the data's scatter: beyond, all are alike.
WILDEST = 1e4

_LADDER = NoisePrior.OUTLIER_FACTORS
_SHARES = NoisePrior.OUTLIER_SHARES
_LOG_PRIOR = NoisePrior.OUTLIER_LOG_PRIOR
# The weight of each factor on the variance, and last that of `WILDEST`.
_RUNGS = 0.5 ** np.arange(_LADDER.size + 1)
_RUNGS /= _RUNGS.sum()
_FOR_KERNEL = np.r_[1, _LADDER, WILDEST**2, _RUNGS, _SHARES, _LOG_PRIOR]


class Outliers(NamedTuple):
    """The effect of the heavy tails on each of several fits."""

    #: To add to the Gaussian log-likelihood.
    log_correction: FloatArray
    #: The factor on each point's white variance, for the next fit.
    inflation: FloatArray
    #: That each point is an outlier.
    probability: FloatArray


def log_prior_of_outliers(count: int, total: int) -> float:
    """The log prior that a given ``count`` of ``total`` are the outliers."""
    logs = _LOG_PRIOR + count * np.log(_SHARES) + (total - count) * np.log1p(-_SHARES)
    return float(np.logaddexp.reduce(logs))


def weigh_outliers(
    white: FloatArray, inflation: FloatArray, alpha: FloatArray, precision: FloatArray
) -> Outliers:
    """The correction for heavy tails, the next inflation, and the outliers' odds.

    The arrays have shape (fits, points), in units of the data's scatter. With ``P`` the
    inverse covariance of the data under a fit, ``alpha`` is ``P y`` and ``precision``
    is the diagonal of ``P``.
    """
    if compiled.kernels is not None:
        found = Outliers(np.empty(len(white)), *np.empty((2, *white.shape)))
        arrays = map(np.ascontiguousarray, (white, inflation, alpha, precision))
        compiled.kernels.weigh_outliers(*arrays, _FOR_KERNEL, *found)
        return found
    # A point that has a null term to itself can be predicted by nothing.
    total = 1 / np.maximum(precision, 1e-12 / (white * inflation))
    half_square = -0.5 * (alpha * total) ** 2
    others = np.maximum(total - white * inflation, 0)

    widths = np.empty((_RUNGS.size + 1, *white.shape))
    widths[0] = white
    widths[-1] = WILDEST**2
    # Fast red noise may have replaced the white, whose multiples would then be too
    # small.
    np.multiply.outer(_LADDER, np.maximum(white, 0.25 * others), out=widths[1:-1])
    inverse = 1 / (others + widths)
    densities = np.exp(np.maximum(half_square * inverse, -300)) * np.sqrt(inverse)
    core = densities[0]
    tail = np.einsum("k,k...->...", _RUNGS, densities[1:])

    mixtures = core + np.multiply.outer(_SHARES, tail - core)
    gaussian = half_square / total - 0.5 * np.log(total)
    # At the right inflation no ratio is above 1. Elsewhere several points could each
    # claim the same gain, so none is granted until the next fit has shown it.
    logs = np.minimum(np.log(mixtures) - gaussian, 0).sum(axis=-1) + _LOG_PRIOR[:, None]
    top = logs.max(axis=0)
    odds = np.exp(logs - top)
    share = (_SHARES @ odds / odds.sum(axis=0))[:, None]

    mixture = core + share * (tail - core)
    densities *= inverse
    mean_inverse = (1 - share) * densities[0]
    mean_inverse += share * np.einsum("k,k...->...", _RUNGS, densities[1:])
    return Outliers(
        top + np.log(odds.sum(axis=0)),
        np.maximum((mixture / mean_inverse - others) / white, 1),
        share * tail / mixture,
    )
