"""The events of a quasi-periodic signal, whose phase is known only where seen."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...utils.types import FloatArray
from ..fit import Curve
from .events import Ephemeris, Events

_SAMPLES_PER_CYCLE, _MOST_SAMPLES = 32, 4_000_000
# In radians squared: what the phase's variance gains in one coherence time. Even where
# there are data, it is as unsure as it gets in this share of a cycle.
_DIFFUSION, _LEAST_LAG = 2.0, 0.25


class WanderingEvents(Events):
    """The maxima of ``sign`` times a quasi-periodic signal's fundamental.

    Beyond the data they go on at the mean period, with errors that grow as the phase's
    random walk and the period's error do.
    """

    wanders = True

    def __init__(
        self, curve: Curve, row: int, sign: int, period_error: float, coherence: float
    ) -> None:
        self.wave, self._t = curve.waves[row], np.sort(curve.model.series.t)
        self._period_error, self._coherence = period_error, coherence
        frequency, first, last = self.wave.frequency, self._t[0], self._t[-1]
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
        t, period = self.times(cycles), 1 / self.wave.frequency
        later = np.clip(np.searchsorted(self._t, t), 1, self._t.size - 1)
        distance = np.abs(t - self._t[np.array([later - 1, later])]).min(axis=0)
        walked = _DIFFUSION * (distance + _LEAST_LAG * period) / self._coherence
        drifted = self._period_error * distance / period
        return np.hypot(period * np.sqrt(walked) / (2 * np.pi), drifted)

    def shape(self, t: FloatArray) -> FloatArray:
        """The fitted signal, interpolated, since its exact value is costly."""
        return np.interp(t, self._grid, self._course)
