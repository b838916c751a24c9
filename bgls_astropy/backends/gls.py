"""The generalised periodogram (Zechmeister & Kürster 2009)."""

from ..utils.types import FloatArray
from .base import Backend
from .projection import Projection


class GLS(Backend):
    """Weights and a floating offset: ``(chi2_null - chi2(f)) / chi2_null``."""

    normalization = "standard"

    def power(self, projection: Projection) -> FloatArray:
        """The fraction of the chi-square that the sinusoid removes."""
        return projection.fraction_removed
