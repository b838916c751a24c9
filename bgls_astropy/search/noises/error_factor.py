"""Stated errors that are too large, which no jitter can mend."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...model.fitting.evidence import WHITE
from ...model.fitting.optimum import Optimum
from ...model.fitting.white_noise import WhiteNoise
from ...model.priors import NoisePrior
from ...utils.types import FloatArray
from ..data import Data
from ..noise import NoiseComponents, noise_of

# It is tried if the residuals' variance is so many standard errors too low.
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
