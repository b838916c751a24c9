"""A stable signal whose phase follows a `PhaseModel`."""

import math
from dataclasses import dataclass

import numpy as np

from ..utils.types import BoolArray, FloatArray
from .phase_models import PhaseModel
from .signal import Signal

# In cycles: the step of the finite difference that gives the derivative by phase.
_DIFFERENCE = 1e-5
_NEWTON_STEPS = 30


@dataclass(eq=False)
class Retimed(Signal):
    """A ``steady`` signal, evaluated at times that a phase model has shifted.

    Its parameters are the frequency, the phase model's, and then the steady signal's
    others.
    """

    steady: Signal
    phase_model: PhaseModel

    @property
    def nterms(self) -> int:  # type: ignore[override]
        """The steady signal's number of harmonics."""
        return self.steady.nterms

    @property
    def size(self) -> int:
        """The steady signal's number of amplitudes."""
        return self.steady.size

    @property
    def phase_samples(self) -> int:
        """How many points over one period resolve the steady signal."""
        return self.steady.phase_samples

    @property
    def phase_model_slice(self) -> slice:
        """Where the phase model's parameters lie among its own."""
        return slice(1, 1 + len(self.phase_model.parameters))

    def steady_parameters(self, values: FloatArray) -> FloatArray:
        """The steady signal's parameters, along the last axis."""
        return np.delete(values, self.phase_model_slice, axis=-1)

    def own_time(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The times plus the phase model's lead, converted from cycles."""
        return (
            t
            + parameters[self.phase_model_slice]
            @ self.phase_model.curves(t)
            / parameters[0]
        )

    def real_time(self, parameters: FloatArray, own: FloatArray) -> FloatArray:
        """The inverse of `own_time`: NaN where the drift would have stopped it."""
        t, period = own.copy(), 1 / parameters[0]
        for _ in range(_NEWTON_STEPS):
            now = self.own_time(parameters, t)
            pace = (self.own_time(parameters, t + period) - now) / period
            step = np.where(pace > 0, own - now, np.nan) / np.abs(pace)
            t += step
            if not (np.abs(step) > 1e-9 * period + 4 * np.spacing(np.abs(t))).any():
                break
        return t

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The steady signal's design matrix, at each fit's `own_time`."""
        return np.concatenate([
            self.steady.design_matrix(
                self.steady_parameters(row)[None], self.own_time(row, t)
            )
            for row in parameters
        ])  # fmt: skip

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix and its Jacobian.

        The derivatives by the phase model's parameters are that by phase, times its
        curves.
        """
        curves, fits = self.phase_model.curves(t)[:, None, None], []
        for row in values:
            steady, own = self.steady_parameters(row)[None], self.own_time(row, t)
            design, jacobian = self.steady.design_and_jacobian(steady, own)
            later = self.steady.design_matrix(steady, own + _DIFFERENCE / row[0])
            by_phase_model = (later - design) / _DIFFERENCE * curves
            fits.append([design, jacobian[0], *by_phase_model, *jacobian[1:]])
        design, *jacobian = map(np.concatenate, zip(*fits, strict=True))
        return design, jacobian

    def close_up(self, parameters: FloatArray) -> tuple[float, float] | None:
        """The steady signal's brief feature, in `own_time`."""
        return self.steady.close_up(self.steady_parameters(parameters))

    def is_in_dip(self, parameters: FloatArray, t: FloatArray) -> BoolArray:
        """Which exposures hold any of the steady signal's dips, once retimed."""
        own = self.own_time(parameters, t)
        return self.steady.is_in_dip(self.steady_parameters(parameters), own)

    def event(self, parameters: FloatArray, amplitudes: FloatArray) -> float | None:
        """The `own_time` of the steady signal's event."""
        return self.steady.event(self.steady_parameters(parameters), amplitudes)

    def second_dip(self, parameters: FloatArray, amplitudes: FloatArray) -> int | None:
        """The steady signal's column that is a secondary eclipse, if any is."""
        return self.steady.second_dip(self.steady_parameters(parameters), amplitudes)

    def pivot(self, t: FloatArray) -> float:
        """The time at which the steady signal's phase is held."""
        return self.steady.pivot(t)

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """The steady signal's matrix from amplitudes to Fourier coefficients."""
        return self.steady.as_harmonics(self.steady_parameters(parameters))

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """The steady signal's table columns in real time, and any period derivative."""
        place = np.arange(len(covariance))[self.size :][self.phase_model_slice]
        steady = np.delete(np.delete(covariance, place, axis=0), place, axis=1)
        own, frequency = covariance[np.ix_(place, place)], parameters[0]
        found = self.steady.elements(
            self.steady_parameters(parameters), amplitudes, steady, centre
        )
        if "time_of_transit" in found:
            t = self.real_time(parameters, np.array([found["time_of_transit"]]))
            jacobian = self.phase_model.curves(t)[:, 0] / frequency
            variance = found["time_of_transit_error"] ** 2 + jacobian @ own @ jacobian
            found["time_of_transit"] = float(t[0])
            found["time_of_transit_error"] = math.sqrt(variance)
        if (acceleration := self.phase_model.acceleration()) is not None:
            jacobian = -acceleration / frequency**2
            found["period_derivative"] = float(
                jacobian @ parameters[self.phase_model_slice]
            )
            found["period_derivative_error"] = math.sqrt(jacobian @ own @ jacobian)
        return found
