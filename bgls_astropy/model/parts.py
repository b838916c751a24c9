"""The data, taken apart by a fit."""

from typing import NamedTuple

import numpy as np

from ..utils.types import FloatArray
from .fit import Curve


class Parts(NamedTuple):
    """Four arrays that add up to the data, each at its own band's scale."""

    #: The null terms, any steps and ramps, and the slow noise.
    baseline: FloatArray
    signal: FloatArray
    other_signals: FloatArray
    residual: FloatArray

    @classmethod
    def of(cls, curve: Curve, row: int | None, y: FloatArray) -> "Parts":
        """With one of the curve's waves, or none, as the signal."""
        series = curve.model.series
        scale = 1 / curve.model.over_scale(np.ones(y.size))
        waves = curve.each_signal(series.t) * scale
        signal = np.zeros(y.size) if row is None else waves[row]
        total = waves.sum(axis=0)
        baseline = curve.predict(series) - total + curve.slow_noise() * scale
        return cls(baseline, signal, total - signal, y - baseline - total)
