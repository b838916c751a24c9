"""The prior on a frequency, and when two frequencies count as one."""

import math
from typing import Any

import numpy as np

from ..utils.types import FloatArray

#: In cycles over the baseline: frequencies this close are the same peak.
SAME_PEAK = 0.5


def same_peak(first: Any, second: Any, baseline: float, width: Any = 0.0) -> Any:  # noqa: ANN401
    """Whether frequencies are one peak, which is ``width`` wide if it wanders."""
    return abs(first - second) < np.maximum(SAME_PEAK / baseline, width)


def log_prior(
    prior: str, frequency: FloatArray, low: float, high: float
) -> FloatArray | float:
    """The log density of a "log-uniform" or "uniform" prior between two frequencies."""
    if prior == "log-uniform":
        return -np.log(frequency * math.log(high / low))
    return -math.log(high - low)
