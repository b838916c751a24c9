"""The Bayesian generalised periodogram (Mortier et al. 2015)."""

from ..utils.types import FloatArray
from .base import Backend
from .bls import student_log_probability
from .projection import Projection


class BGLS(Backend):
    """Weights and a floating offset, marginalised with both amplitudes.

    ``P(f) ∝ exp(M - L²/4K) / sqrt(|K| CC SS)``

    Up to constants, ``M - L²/4K`` is half the chi-square removed, and
    ``|K| CC SS`` is the determinant. In the paper's special case the
    projection has left the vanishing direction out of both. The determinant's term
    stops at `COVERAGE_CAP`, 6 nats, where the paper's would diverge.
    """

    def power(self, projection: Projection) -> FloatArray:
        """The log-probability of each frequency."""
        if projection.noise == "scaled":
            return student_log_probability(projection)
        power = projection.chi2_removed
        power -= projection.log_determinant
        power *= 0.5
        return power
