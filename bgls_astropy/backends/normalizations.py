"""astropy's four least-squares normalizations."""

from collections.abc import Callable

import numpy as np

from ..projection.result import Projection
from ..utils.types import FloatArray

CLASSICAL: dict[str, Callable[[Projection], FloatArray]] = {
    "standard": lambda fit: fit.fraction_removed,
    "model": lambda fit: fit.fraction_removed / fit.fraction_remaining,
    "log": lambda fit: np.log1p(fit.fraction_removed / fit.fraction_remaining),
    "psd": lambda fit: 0.5 * fit.chi2_removed,
}
