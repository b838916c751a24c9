"""A signal's events, numbered from an epoch."""

from abc import ABC, abstractmethod
from typing import NamedTuple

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
