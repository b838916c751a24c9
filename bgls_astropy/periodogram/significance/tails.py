"""How far noise reaches along ``rank`` directions, and how often it crosses a level.

Each class takes the depth ``x`` of a fit, and works in logarithms so that
tiny probabilities keep their meaning. A crossing rate is Rice's, per unit of
``2 pi * frequency * spread of the times``.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...utils.types import FloatArray

_UNDERFLOW = 1e-290


class KnownNoise:
    """``x`` is half the chi-square removed, which follows a gamma distribution."""

    def log_density(self, x: FloatArray, rank: FloatArray) -> FloatArray:
        """The log-density of ``x``."""
        return special.xlogy(rank / 2 - 1, x) - x - special.gammaln(rank / 2)

    def log_survival(self, x: FloatArray, rank: FloatArray) -> FloatArray:
        """The log-probability of exceeding ``x``."""
        survival = special.gammaincc(rank / 2, x)
        asymptote = self.log_density(x, rank) - np.log1p((1 - rank / 2) / x)
        return np.where(survival > _UNDERFLOW, np.log(survival), asymptote)

    def sharpness(self, x: FloatArray, rank: FloatArray) -> FloatArray:
        """The nats by which a peak gets rarer as its chi-square grows in proportion."""
        return x

    def log_crossing_rate(self, x: FloatArray, rank: FloatArray) -> FloatArray:
        """The log of the rate of upward crossings of ``x``."""
        constant = special.gammaln(rank / 2) + 0.5 * math.log(math.pi)
        return special.xlogy((rank - 1) / 2, x) - x - constant


@dataclass(frozen=True)
class RelativeNoise:
    """``x = -ln(1 - p)``, where the fraction removed, ``p``, is beta-distributed."""

    degrees_of_freedom: int

    def _shapes(self, rank: FloatArray) -> tuple[FloatArray, FloatArray]:
        return rank / 2, (self.degrees_of_freedom - rank) / 2

    def log_density(self, x: FloatArray, rank: FloatArray) -> FloatArray:
        """The log-density of ``x``."""
        a, b = self._shapes(rank)
        return special.xlogy(a - 1, -np.expm1(-x)) - b * x - special.betaln(a, b)

    def log_survival(self, x: FloatArray, rank: FloatArray) -> FloatArray:
        """The log-probability of exceeding ``x``."""
        a, b = self._shapes(rank)
        survival = special.betainc(b, a, np.exp(-x))
        hazard = b - (a - 1) / np.expm1(x)
        asymptote = self.log_density(x, rank) - np.log(hazard)
        return np.where(survival > _UNDERFLOW, np.log(survival), asymptote)

    def log_crossing_rate(self, x: FloatArray, rank: FloatArray) -> FloatArray:
        """The log of the rate of upward crossings of ``x``."""
        a, b = self._shapes(rank)
        constant = (
            special.gammaln(a + b) - special.gammaln(a) - special.gammaln(b + 0.5)
        )
        shape = special.xlogy(a - 0.5, -np.expm1(-x)) - (b - 0.5) * x
        return shape + constant - 0.5 * math.log(math.pi)

    def sharpness(self, x: FloatArray, rank: FloatArray) -> FloatArray:
        """The nats by which a peak gets rarer as its chi-square grows in proportion."""
        return self._shapes(rank)[1] * np.expm1(x)
