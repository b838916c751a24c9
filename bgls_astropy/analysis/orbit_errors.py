"""The errors of an orbit whose passage through periastron the data may have missed.

A sharper and higher peak then fits as well. Only the prior on the eccentricity
holds the fit back, so the curvature there understates both errors.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..model.fit import Curve, Fit, signal_columns
from ..model.keplerian import MOST_ECCENTRIC, Keplerian
from ..model.signal import Signal
from ..utils.types import FloatArray
from .joint_fit import refit
from .peaks import noise_after

# Below this eccentricity, the passage lasts too long to be missed.
_SHARP = 0.6
# In the length of the shape vector.
_STEP = 0.125
# In chi-square: how much worse an orbit may fit, and still count.
_FARTHEST = 4.0


@dataclass(frozen=True)
class _HeldEccentricity(Signal):
    """An orbit whose parameters are its frequency and its phase of periastron."""

    orbit: Keplerian
    length: float
    nterms: int = 1

    @property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        return np.array([0, -np.inf]), np.full(2, np.inf)

    @property
    def prior_precision(self) -> FloatArray:
        return np.zeros(2)

    def _whole(self, parameters: FloatArray) -> FloatArray:
        frequency, angle = parameters.T
        return np.c_[
            frequency, self.length * np.cos(angle), self.length * np.sin(angle)
        ]

    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        return self.orbit.columns(self._whole(parameters), t)

    def derivatives(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        whole = self._whole(parameters)
        slopes, (x, y) = self.orbit.derivatives(whole, t), whole.T[1:, :, None, None]
        return np.stack([slopes[:, 0], x * slopes[:, 2] - y * slopes[:, 1]], axis=1)


def widened_errors(
    curve: Curve, row: int, columns: dict[str, float]
) -> dict[str, float]:
    """Errors that allow for the sharper orbits that fit nearly as well."""
    orbit, model = curve.signal, curve.model
    if not isinstance(orbit, Keplerian) or columns["eccentricity"] < _SHARP:
        return {}
    if len(others := np.delete(curve.parameters, row, axis=0)):
        model = model.with_columns(signal_columns(orbit, others, model.series.t))
    frequency, x, y = curve.parameters[row]
    start, length = np.array([[frequency, math.atan2(y, x)]]), math.hypot(x, y)
    left = Fit(model, orbit, curve.parameters[row : row + 1]).fraction_remaining
    unit = (noise_after(model, left, 5) / model.scatter) ** 2
    path = [(0.0, columns["eccentricity"], columns["amplitude"])]
    while length < orbit.bounds[1][1] and path[-1][0] <= min(path)[0] + _FARTHEST:
        length += _STEP
        fit = refit(model, _HeldEccentricity(orbit, length), start, 0, np.inf, 0.02)
        start, cost = fit.parameters, (fit.fraction_remaining - left) / unit
        path.append(
            (cost, MOST_ECCENTRIC * math.tanh(length), math.hypot(*fit.amplitudes[0]))
        )
    excess, *reached = np.array(path).T
    excess -= excess.min()
    # An orbit that costs n² in chi-square must lie within n errors.
    sigmas = np.where(excess <= _FARTHEST, np.sqrt(np.maximum(excess, 1)), np.inf)
    return {
        f"{name}_error": max(
            columns[f"{name}_error"],
            float((np.abs(values - columns[name]) / sigmas).max()),
        )
        for name, values in zip(("eccentricity", "amplitude"), reached, strict=True)
    }
