"""The classical periodogram (Lomb 1976; Scargle 1982)."""

from ..utils.types import FloatArray
from .base import Backend
from .projection import Projection


class LS(Backend):
    """Equal weights, mean subtracted: ``(YC²/CC + YS²/SS) / YY``.

    The two terms are the chi-squares that the orthogonal cosine and sine
    remove, and ``YY`` is the chi-square without them.
    """

    uses_errors = False
    floating_offset = False
    normalization = "standard"

    def power(self, projection: Projection) -> FloatArray:
        """The fraction of the variance that the sinusoid explains."""
        return projection.fraction_removed
