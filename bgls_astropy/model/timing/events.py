"""A signal's events, numbered from an epoch."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...utils.types import FloatArray
from ..fit import Curve, Wave, with_covariance
from ..phase_models import EventShifts, Retimed, Wander


class Ephemeris(NamedTuple):
    """``T = epoch + period E + quadratic E ** 2``, each with its error."""

    epoch: tuple[float, float]
    period: tuple[float, float]
    quadratic: tuple[float, float] | None = None

    def at(self, cycles: FloatArray) -> FloatArray:
        """The times for a constant period."""
        return self.epoch[0] + self.period[0] * cycles


class Events(ABC):
    """The times of a signal's transits, eclipses or maxima, numbered by cycle.

    Cycle 0 is where the errors of the epoch and of the period are uncorrelated.
    """

    wave: Wave
    line: Ephemeris
    #: Whether the events stray from the line by more than its errors.
    wanders = False

    @abstractmethod
    def times(self, cycles: FloatArray) -> FloatArray:
        """When these cycles' events are due."""

    @abstractmethod
    def errors(self, cycles: FloatArray) -> FloatArray:
        """The standard errors of those times."""

    @abstractmethod
    def cycles(self, t: FloatArray) -> FloatArray:
        """The inverse of `times`, with fractions of a cycle."""

    def shape(self, t: FloatArray) -> FloatArray:
        """The fitted signal."""
        return self.wave.at(t)


class LaterEvents(Events):
    """Other events, each a fixed share of a cycle after one of some first ones."""

    def __init__(self, first: Events, phase: float, phase_error: float) -> None:
        self._first = first
        self._phase = phase
        self.wave = first.wave
        self.wanders = first.wanders
        (epoch, error), (period, _), _ = first.line
        self._error = phase_error * period
        later = epoch + phase * period, math.hypot(error, self._error)
        self.line = first.line._replace(epoch=later)

    def times(self, cycles: FloatArray) -> FloatArray:
        """When these cycles' events are due."""
        return self._first.times(cycles) + self._phase * self.line.period[0]

    def errors(self, cycles: FloatArray) -> FloatArray:
        """The errors of the first events and of the phase, together."""
        return np.hypot(self._first.errors(cycles), self._error)

    def cycles(self, t: FloatArray) -> FloatArray:
        """The inverse of `times`, with fractions of a cycle."""
        return self._first.cycles(t - self._phase * self.line.period[0])


# The events of a signal whose every cycle has one shape.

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
    size = wave.signal.size
    period = 1 / wave.frequency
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
        signal = wave.signal
        size = wave.signal.size
        self._pivot = signal.pivot(curve.model.series.t)
        self._covariance = wave.covariance
        own = signal.event(wave.parameters, wave.amplitudes)
        if own is None:
            own, gradient = _extreme(wave, sign, self._pivot)
            self._gradient = np.r_[gradient, np.zeros(wave.parameters.size)]
        else:
            self._gradient = _gradient_of_event(wave)
        # The frequency moves an event in proportion to its time from the pivot.
        with_frequency = self._covariance[size]
        # A period that was given has no error.
        variance = with_frequency[size] or math.inf
        lag = wave.frequency * (self._gradient @ with_frequency) / variance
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
        times = self.times(cycles)
        gradient = self._gradients(cycles)
        if self.wanders:
            times = self._own(cycles)
            gradient = self._gradients(cycles, with_phase_model=False)
        terms = np.array([[0, 1, 0], [-0.5, 0, 0.5], [0.5, -1, 0.5]]) @ gradient
        errors = np.sqrt(np.einsum("ki,ij,kj->k", terms, self._covariance, terms))
        period = 1 / self.wave.frequency
        quadratic = None
        signal, parameters = self.wave[:2]
        bend = (
            signal.phase_model.acceleration() if isinstance(signal, Retimed) else None
        )
        if isinstance(signal, Retimed) and bend is not None:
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
        signal = self.wave.signal
        frequency = self.wave.frequency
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
        gradient = self._gradients(cycles)
        signal, parameters = self.wave[:2]
        variance = np.einsum("ki,ki->k", gradient @ self._covariance, gradient)
        if isinstance(signal, Retimed):
            values = parameters[signal.phase_model_slice]
            t = self.times(cycles)
            variance += (
                signal.phase_model.unknown_variance(values, t) / parameters[0] ** 2
            )
        return np.sqrt(variance)

    def cycles(self, t: FloatArray) -> FloatArray:
        """The number of cycles since the epoch, at any times."""
        own = self.wave.signal.own_time(self.wave.parameters, t)
        return (own - self._epoch) * self.wave.frequency


# The events of a quasi-periodic signal, whose phase is known only where seen.

_SAMPLES_PER_CYCLE = 32
_MOST_SAMPLES = 4_000_000
# In radians squared: what the phase's variance gains in one coherence time. Even where
# there are data, it is as unsure as it gets in this share of a cycle.
_DIFFUSION = 2.0
_LEAST_LAG = 0.25


class WanderingEvents(Events):
    """The maxima of ``sign`` times a quasi-periodic signal's fundamental.

    Beyond the data they go on at the mean period, with errors that grow as the phase's
    random walk and the period's error do.
    """

    wanders = True

    def __init__(
        self, curve: Curve, row: int, sign: int, period_error: float, coherence: float
    ) -> None:
        self.wave = curve.waves[row]
        self._t = np.sort(curve.model.series.t)
        self._period_error = period_error
        self._coherence = coherence
        frequency = self.wave.frequency
        first = self._t[0]
        last = self._t[-1]
        cycles = (last - first) * frequency
        count = max(min(_SAMPLES_PER_CYCLE, int(_MOST_SAMPLES / cycles)), 6)
        elapsed = np.arange(math.ceil(cycles * count) + 1) / count
        self._grid = first + elapsed / frequency
        self._course = self.wave.at(self._grid)
        turned = sign * self._course * np.exp(-2j * np.pi * elapsed)
        # A mean over a whole cycle is rid of the overtone, so it must lie in the data.
        inside = slice(count // 2, -(count // 2)) if cycles > 1.5 else slice(None)
        ahead = np.unwrap(np.angle(uniform_filter1d(turned, count)[inside])) / (
            2 * np.pi
        )
        self._ahead = self._grid[inside], ahead
        middle = self._t.mean()
        mean = np.interp(self._t, *self._ahead).mean()
        self._zero = round((middle - first) * frequency + mean)
        epoch = first + (self._zero - mean) / frequency
        error = float(self.errors(np.zeros(1))[0])
        self.line = Ephemeris((epoch, error), (1 / frequency, period_error))

    def cycles(self, t: FloatArray) -> FloatArray:
        """The number of cycles since the epoch, from the fitted signal's phase."""
        steady = (t - self._t[0]) * self.wave.frequency - self._zero
        return steady + np.interp(t, *self._ahead)

    def times(self, cycles: FloatArray) -> FloatArray:
        """The first time at which the phase reaches each of these cycles."""
        known = np.maximum.accumulate(self.cycles(self._grid))
        beyond = cycles - np.clip(cycles, known[0], known[-1])
        return np.interp(cycles, known, self._grid) + beyond / self.wave.frequency

    def errors(self, cycles: FloatArray) -> FloatArray:
        """Those times' errors, which grow with the distance to the nearest point."""
        t = self.times(cycles)
        period = 1 / self.wave.frequency
        later = np.clip(np.searchsorted(self._t, t), 1, self._t.size - 1)
        distance = np.abs(t - self._t[np.array([later - 1, later])]).min(axis=0)
        walked = _DIFFUSION * (distance + _LEAST_LAG * period) / self._coherence
        drifted = self._period_error * distance / period
        return np.hypot(period * np.sqrt(walked) / (2 * np.pi), drifted)

    def shape(self, t: FloatArray) -> FloatArray:
        """The fitted signal, interpolated, since its exact value is costly."""
        return np.interp(t, self._grid, self._course)
