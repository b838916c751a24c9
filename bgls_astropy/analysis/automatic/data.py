"""The data as the automatic search sees them: sorted, scaled, and tamed."""

import math
from dataclasses import replace

import numpy as np

from ...model.bands import scales_from_scatter
from ...model.linear_model import LinearModel
from ...model.noise import Noise
from ...model.outliers import WILDEST
from ...utils.types import FloatArray, IntArray

# First looks at the data hold in this share of the points, and at least so many.
_WILD_SHARE, _WILD_POINTS = 0.04, 3
# A robust look holds every point within so many standard deviations.
_TIGHT = 2.5
# An error is absurd at so many times the median one.
_ABSURD = 100


def _medians(values: FloatArray, labels: IntArray) -> FloatArray:
    """Each point's own label's median."""
    _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
    ordered, ends = values[np.lexsort([values, labels])], np.cumsum(counts)
    low, high = ordered[ends - 1 - counts // 2], ordered[ends - (counts + 1) // 2]
    return (0.5 * low + 0.5 * high)[labels]


def _robust_scatter(values: FloatArray) -> float:
    sizes = np.abs(values)
    # Where most values are equal, the smallest of the others stands in.
    return 1.48 * float(
        np.median(sizes) or np.median(sizes[sizes > 0]) if sizes.any() else 0
    )


class Data:
    """A model's series, in order of time, with first estimates that resist outliers.

    Attributes
    ----------
    given : Noise
        What the user fixed, or left to be fitted.
    white : LinearModel
        Of the data with the stated errors, cut off only at `WILDEST`.
    loose, tight : Series
        The data less the null model, with a few, or all, wild values held in.
    scatter : float
        Of ``loose``, at the first band's scale.
    widening : ndarray
        A first factor on each point's variance, above 1 for the few held in.
    core, strict_widening : float, ndarray
        The scatter of most points, and factors that write off all the others.
    """

    def __init__(self, model: LinearModel) -> None:
        self.given, self.terms = model.noise, model.terms
        raw = model.series
        # Ties too are ordered, so that the order of the rows changes nothing.
        self.order = np.lexsort([raw.y, raw.t])
        series = raw.take(self.order)
        # Rows with absurd errors, as some surveys mark their failures, tell nothing.
        tells = np.ones(series.t.size, bool)
        if series.sigma is not None:
            tells = series.sigma < _ABSURD * np.median(series.sigma)
        kind = np.where(tells, series.groups * series.n_bands + series.bands, -1)
        centre = _medians(series.y, kind) * self.terms.offset
        reach = WILDEST * _robust_scatter(series.y - centre)
        series = replace(series, y=np.clip(series.y, centre - reach, centre + reach))
        self.white = LinearModel(series, self.terms, Noise(), all_columns=True)
        if not self.white.scatter:
            raise ValueError(
                "y is constant, or the null model fits it exactly, so it has no period"
            )

        residual = self._robust_residual((series.y - centre) * tells) * tells
        scales = self.given.band_scales
        if scales is not None:
            spread = _medians(np.abs(residual), np.where(tells, series.bands, -1))
            held = 6 * np.maximum(spread, 0.1 * np.median(spread))
            scales = scales_from_scatter(
                replace(series, y=np.clip(residual, -held, held)), self.terms
            )
        self.band_scales = scales
        scale = np.ones(series.t.size) if scales is None else scales[series.bands]
        sizes = np.abs(residual / scale)
        sigma = _robust_scatter(sizes[tells]) or self.white.scatter
        count = min(max(int(_WILD_SHARE * sizes.size), _WILD_POINTS), sizes.size // 5)
        limit = max(1.5 * float(np.sort(sizes)[-1 - count]), 4 * sigma)
        self.widening = np.maximum(sizes / limit, 1) ** 2 * np.where(
            sizes > limit, 16, 1
        )
        self.strict_widening = np.where(sizes > 4 * sigma, (sizes / sigma) ** 2, 1)
        self.core = sigma
        self.loose, self.tight = (
            replace(series, y=np.clip(residual, -most * scale, most * scale))
            for most in (limit, _TIGHT * sigma)
        )
        self.scatter = limit * math.sqrt(np.mean(np.minimum(sizes / limit, 1) ** 2))
        self.scatter = self.scatter or self.white.scatter
        #: A typical stated error at the first band's scale; 0 without any.
        self.error = (
            0.0 if series.sigma is None else float(np.median(series.sigma / scale))
        )

    def _robust_residual(self, values: FloatArray) -> FloatArray:
        series = self.white.series
        if not (self.terms.trend or len(series.covariates)) and self.terms.offset:
            return values
        even = LinearModel(series.unweighted(), self.terms, Noise(), all_columns=True)
        # Huber's fit: each round fits what is left once wild values are held in.
        for _ in range(30):
            limit = _TIGHT * _robust_scatter(values)
            held = np.clip(values, -limit, limit)
            values = values - (held - even.without_null(held))
        return values
