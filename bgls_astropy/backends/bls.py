"""The Bayesian periodogram of Bretthorst (2001). Not Box Least Squares."""

import numpy as np

from ..utils.types import FloatArray
from .base import Backend
from .projection import Projection


class BLS(Backend):
    """Equal weights, mean subtracted, noise scale marginalised.

    ``P(f) ∝ (YY - YC²/CC - YS²/SS)^((2-N)/2) / sqrt(CC SS)``
    """

    uses_errors = False
    floating_offset = False

    def power(self, projection: Projection) -> FloatArray:
        """The log-probability of each frequency."""
        return student_log_probability(projection)


def student_log_probability(projection: Projection) -> FloatArray:
    """The log-probability with a Jeffreys prior on one factor on all errors."""
    # Each amplitude with a flat prior costs a degree of freedom: N - 2 above.
    flat_amplitudes = projection.rank if projection.flat_prior else 0
    exponent = projection.degrees_of_freedom - flat_amplitudes
    return -0.5 * (
        exponent * np.log(projection.fraction_remaining) + projection.log_determinant
    )
