"""The events of a signal whose every cycle has one shape."""

import numpy as np

from ...utils.types import FloatArray
from ..fit import Curve, Wave
from ..linearised import with_covariance
from ..phase_models import EventShifts, Wander
from ..retimed import Retimed
from .events import Ephemeris, Events

# The step of a difference in an amplitude's share, or in a parameter.
_DIFFERENCE = 1e-6


def _extreme(wave: Wave, sign: int, near: float) -> tuple[float, FloatArray]:
    """The `own_time` of the maximum of ``sign`` times a wave, and its gradient."""
    signal, parameters, amplitudes = wave[:3]

    def columns(own: FloatArray) -> FloatArray:
        return wave.design_matrix(signal.real_time(parameters, own))

    step = 1 / (signal.phase_samples * wave.frequency)
    own = near + step * (np.arange(signal.phase_samples) - signal.phase_samples / 2)
    top = own[np.argmax(sign * amplitudes @ columns(own))]
    for width in (step, step / 10):
        before, middle, after = columns(top + width * np.arange(-1, 2)).T
        bend = amplitudes @ (before - 2 * middle + after)
        gradient = width * (before - after) / (2 * bend)
        top += amplitudes @ gradient
    return float(top), gradient


def _gradient_of_event(wave: Wave) -> FloatArray:
    """The gradient of a wave's event time, by its amplitudes and parameters."""
    size, period = wave.signal.size, 1 / wave.frequency
    values = np.r_[wave.amplitudes, wave.parameters]
    steps = np.where(np.arange(values.size) < size, np.abs(wave.amplitudes).max(), 1)
    steps = steps * _DIFFERENCE * (np.arange(values.size) != size)
    moved = values + np.vstack([0 * steps, np.diag(steps)])
    times = np.array(
        [wave.signal.event(each[size:], each[:size]) for each in moved], float
    )
    changes = (times[1:] - times[0] + period / 2) % period - period / 2
    return changes / np.where(steps, steps, np.inf)


class StableEvents(Events):
    """The events of a stable signal, with errors from the covariance of the whole fit.

    Unless the shape has an event of its own, it is the maximum of ``sign`` times the
    wave.
    """

    def __init__(self, curve: Curve, row: int, sign: int) -> None:
        self.wave = wave = with_covariance(curve, row)
        assert wave.covariance is not None
        signal, size = wave.signal, wave.signal.size
        self._pivot, self._covariance = (
            signal.pivot(curve.model.series.t),
            wave.covariance,
        )
        if (own := signal.event(wave.parameters, wave.amplitudes)) is None:
            own, gradient = _extreme(wave, sign, self._pivot)
            self._gradient = np.r_[gradient, np.zeros(wave.parameters.size)]
        else:
            self._gradient = _gradient_of_event(wave)
        # The frequency moves an event in proportion to its time from the pivot.
        with_frequency = self._covariance[size]
        lag = wave.frequency * (self._gradient @ with_frequency) / with_frequency[size]
        t = curve.model.series.t
        best = np.clip(self._pivot + lag, t.min(), t.max())
        self._epoch = own + round((best - own) * wave.frequency) / wave.frequency
        self.wanders = isinstance(signal, Retimed) and isinstance(
            signal.phase_model, Wander | EventShifts
        )
        self.line = self._line()

    def _line(self) -> Ephemeris:
        """The ephemeris: the mean one if the phase wanders, or else the epoch's."""
        cycles = np.arange(-1.0, 2)
        times, gradient = self.times(cycles), self._gradients(cycles)
        if self.wanders:
            times, gradient = (
                self._own(cycles),
                self._gradients(cycles, with_phase_model=False),
            )
        terms = np.array([[0, 1, 0], [-0.5, 0, 0.5], [0.5, -1, 0.5]]) @ gradient
        errors = np.sqrt(np.einsum("ki,ij,kj->k", terms, self._covariance, terms))
        period, quadratic = 1 / self.wave.frequency, None
        signal, parameters = self.wave[:2]
        if (
            isinstance(signal, Retimed)
            and (bend := signal.phase_model.acceleration()) is not None
        ):
            # Differences of the times themselves would lose these to rounding.
            values = parameters[signal.phase_model_slice]
            ahead = values @ signal.phase_model.curves(times)
            period *= 1 - (ahead[2] - ahead[0]) / 2
            quadratic = float(-0.5 * values @ bend * period**3), errors[2]
        return Ephemeris((times[1], errors[0]), (period, errors[1]), quadratic)

    def _own(self, cycles: FloatArray) -> FloatArray:
        return self._epoch + cycles / self.wave.frequency

    def _gradients(
        self, cycles: FloatArray, with_phase_model: bool = True
    ) -> FloatArray:
        signal, frequency = self.wave.signal, self.wave.frequency
        gradient = np.tile(self._gradient, (cycles.size, 1))
        gradient[:, signal.size] = (self._pivot - self._own(cycles)) / frequency
        if with_phase_model and isinstance(signal, Retimed):
            curves = signal.phase_model.curves(self.times(cycles))
            gradient[:, signal.size :][:, signal.phase_model_slice] = (
                -curves.T / frequency
            )
        return gradient

    def times(self, cycles: FloatArray) -> FloatArray:
        """When these cycles' events are due, with any drift or wander."""
        return self.wave.signal.real_time(self.wave.parameters, self._own(cycles))

    def errors(self, cycles: FloatArray) -> FloatArray:
        """Those times' errors, from the epoch, the period and any drift."""
        gradient, (signal, parameters) = self._gradients(cycles), self.wave[:2]
        variance = np.einsum("ki,ki->k", gradient @ self._covariance, gradient)
        if isinstance(signal, Retimed):
            values, t = parameters[signal.phase_model_slice], self.times(cycles)
            variance += (
                signal.phase_model.unknown_variance(values, t) / parameters[0] ** 2
            )
        return np.sqrt(variance)

    def cycles(self, t: FloatArray) -> FloatArray:
        """The number of cycles since the epoch, at any times."""
        own = self.wave.signal.own_time(self.wave.parameters, t)
        return (own - self._epoch) * self.wave.frequency
