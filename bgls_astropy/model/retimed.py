"""A stable signal whose phase follows a clock of its own."""

import math
from dataclasses import dataclass

import numpy as np

from ..utils.types import BoolArray, FloatArray
from .clocks import Clock
from .signal import Signal

# In cycles: the step of the difference that gives a slope by phase.
_DIFFERENCE = 1e-5
_NEWTON_STEPS = 30


@dataclass(frozen=True, eq=False)
class Retimed(Signal):
    """Its parameters are the frequency, the clock's, and then the steady signal's."""

    steady: Signal
    clock: Clock

    @property
    def nterms(self) -> int:  # type: ignore[override]
        """The steady signal's."""
        return self.steady.nterms

    @property
    def size(self) -> int:
        """The steady signal's."""
        return self.steady.size

    @property
    def phase_samples(self) -> int:
        """The steady signal's."""
        return self.steady.phase_samples

    @property
    def in_clock(self) -> slice:
        """Where the clock's parameters are."""
        return slice(1, 1 + len(self.clock.parameters))

    def without_clock(self, values: FloatArray) -> FloatArray:
        """The steady signal's parameters, along the last axis."""
        return np.delete(values, self.in_clock, axis=-1)

    def own_time(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """Ahead of the real time by the clock's cycles."""
        return t + parameters[self.in_clock] @ self.clock.curves(t) / parameters[0]

    def real_time(self, parameters: FloatArray, own: FloatArray) -> FloatArray:
        """NaN where the drift would have brought the signal to a stop."""
        t, period = own.copy(), 1 / parameters[0]
        for _ in range(_NEWTON_STEPS):
            now = self.own_time(parameters, t)
            pace = (self.own_time(parameters, t + period) - now) / period
            step = np.where(pace > 0, own - now, np.nan) / np.abs(pace)
            t += step
            if not (np.abs(step) > 1e-9 * period + 4 * np.spacing(np.abs(t))).any():
                break
        return t

    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The steady signal's, at each fit's own times."""
        return np.concatenate([
            self.steady.columns(self.without_clock(row)[None], self.own_time(row, t))
            for row in parameters
        ])  # fmt: skip

    def linearised(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The clock's slopes are that by phase, times its curves."""
        curves, fits = self.clock.curves(t)[:, None, None], []
        for row in values:
            steady, own = self.without_clock(row)[None], self.own_time(row, t)
            columns, slopes = self.steady.linearised(steady, own)
            later = self.steady.columns(steady, own + _DIFFERENCE / row[0])
            by_clock = (later - columns) / _DIFFERENCE * curves
            fits.append([columns, slopes[0], *by_clock, *slopes[1:]])
        columns, *slopes = map(np.concatenate, zip(*fits, strict=True))
        return columns, slopes

    def close_up(self, parameters: FloatArray) -> tuple[float, float] | None:
        """The steady signal's, in its own time."""
        return self.steady.close_up(self.without_clock(parameters))

    def is_in_dip(self, parameters: FloatArray, t: FloatArray) -> BoolArray:
        """The steady signal's, at its own times."""
        own = self.own_time(parameters, t)
        return self.steady.is_in_dip(self.without_clock(parameters), own)

    def event(self, parameters: FloatArray, amplitudes: FloatArray) -> float | None:
        """The steady signal's."""
        return self.steady.event(self.without_clock(parameters), amplitudes)

    def pivot(self, t: FloatArray) -> float:
        """The steady signal's."""
        return self.steady.pivot(t)

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """The steady signal's."""
        return self.steady.as_harmonics(self.without_clock(parameters))

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """The steady signal's at real times, and any derivative of the period."""
        place = np.arange(len(covariance))[self.size :][self.in_clock]
        steady = np.delete(np.delete(covariance, place, axis=0), place, axis=1)
        own, frequency = covariance[np.ix_(place, place)], parameters[0]
        found = self.steady.elements(
            self.without_clock(parameters), amplitudes, steady, centre
        )
        if "time_of_transit" in found:
            t = self.real_time(parameters, np.array([found["time_of_transit"]]))
            slopes = self.clock.curves(t)[:, 0] / frequency
            variance = found["time_of_transit_error"] ** 2 + slopes @ own @ slopes
            found["time_of_transit"] = float(t[0])
            found["time_of_transit_error"] = math.sqrt(variance)
        if (acceleration := self.clock.acceleration()) is not None:
            slopes = -acceleration / frequency**2
            found["period_derivative"] = float(slopes @ parameters[self.in_clock])
            found["period_derivative_error"] = math.sqrt(slopes @ own @ slopes)
        return found
