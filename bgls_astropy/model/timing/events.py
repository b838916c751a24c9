"""A signal's events, numbered from an epoch."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...utils.types import FloatArray
from ..fit import Wave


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
        self._first, self._phase = first, phase
        self.wave, self.wanders = first.wave, first.wanders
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
