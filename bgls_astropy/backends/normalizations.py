"""astropy's four least-squares normalizations."""

from collections.abc import Callable

import numpy as np

from ..utils.types import FloatArray
from .projection import Projection

CLASSICAL: dict[str, Callable[[Projection], FloatArray]] = {
    "standard": lambda fit: fit.fraction_removed,
    "model": lambda fit: fit.fraction_removed / fit.fraction_remaining,
    "log": lambda fit: np.log1p(fit.fraction_removed / fit.fraction_remaining),
    "psd": lambda fit: 0.5 * fit.chi2_removed,
}
