"""Sums of numbers that are held as logarithms."""

import numpy as np

from .types import FloatArray


def log_sum(logs: FloatArray) -> float:
    """``log(sum(exp(logs)))``, without SciPy's half a millisecond of checks."""
    largest = logs.max()
    return float(largest + np.log(np.exp(logs - largest).sum()))
