"""The errors of an orbit whose passage through periastron the data may have missed.

A sharper and higher peak then fits as well. Only the prior on the eccentricity
holds the fit back, so the curvature there understates the errors.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...model.component import Parameter
from ...model.fit import Curve, Fit
from ...model.keplerian import Keplerian
from ...model.signal import Signal
from ...utils.types import FloatArray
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
    def shape_parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("angle", 0, 10, -20, 20, largest_step=0.2, is_flat=True),)

    def whole(self, parameters: FloatArray) -> FloatArray:
        """The free orbit's parameters."""
        frequency, angle = parameters.T
        return np.c_[
            frequency, self.length * np.cos(angle), self.length * np.sin(angle)
        ]

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        return self.orbit.design_matrix(self.whole(parameters), t)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        whole = self.whole(values)
        columns, (by_frequency, by_x, by_y) = self.orbit.design_and_jacobian(whole, t)
        x, y = whole.T[1:, :, None, None]
        return columns, [by_frequency, x * by_y - y * by_x]


def inflated_errors(
    curve: Curve, row: int, columns: dict[str, float]
) -> dict[str, float]:
    """Errors that allow for the sharper orbits that fit nearly as well."""
    orbit, parameters, *_ = curve.waves[row]
    if not isinstance(orbit, Keplerian) or columns["eccentricity"] < _SHARP:
        return {}
    model, (frequency, x, y) = curve.without(row), parameters
    start, length = np.array([[frequency, math.atan2(y, x)]]), math.hypot(x, y)
    left = Fit(model, orbit, parameters[None]).fraction_remaining
    unit = (noise_after(model, left, 5) / model.scatter) ** 2
    path = [(0.0, 0.0, 0.0, 0.0)]
    while (
        length < orbit.shape_parameters[0].bounds[1]
        and path[-1][0] <= min(path)[0] + _FARTHEST
    ):
        length += _STEP
        held = _HeldEccentricity(orbit, length)
        fit = refit(model, held, start, 0, np.inf, 0.02)
        start, amplitudes = fit.parameters, fit.amplitudes[0]
        found = orbit.elements(held.whole(start)[0], amplitudes, np.zeros((5, 5)), 0.0)
        path.append(
            (
                (fit.fraction_remaining - left) / unit,
                math.hypot(*amplitudes) - columns["amplitude"],
                found["eccentricity"] - columns["eccentricity"],
                math.remainder(found["omega"] - columns["omega"], 2 * math.pi),
            )
        )
    costs, *shifts = np.array(path).T
    costs -= costs.min()
    # An orbit that costs n² in chi-square must lie within n errors.
    sigmas = np.where(costs <= _FARTHEST, np.sqrt(np.maximum(costs, 1)), np.inf)
    names = ("amplitude_error", "eccentricity_error", "omega_error")
    return {
        name: max(columns[name], float(np.abs(shift / sigmas).max()))
        for name, shift in zip(names, shifts, strict=True)
    }
