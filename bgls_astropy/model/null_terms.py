"""The terms of the null model: offsets, a trend and covariates."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from ..utils.types import FloatArray

#: A column is redundant when less than this share of it is new.
REDUNDANT = 1e-11


@dataclass(frozen=True)
class NullTerms:
    """Which terms, beside the series' own covariates, the null model has."""

    #: Float one offset, or one per group and band.
    offset: bool
    #: Subtract the weighted mean beforehand.
    center: bool
    trend: int

    @property
    def only_centres(self) -> bool:
        """Whether the mean is subtracted, and no offset floats."""
        return self.center and not self.offset


class Trend:
    """Polynomials of degree 1 and up that are orthogonal on the data's times.

    Powers of the time soon look alike, above all on a few runs far apart. These
    do not. They come from a three-term recurrence in ``x``, from -1 to 1.
    """

    def __init__(self, x: FloatArray, degree: int) -> None:
        self._steps: list[tuple[float, float, float]] = []
        previous, current, norm = np.zeros(x.size), np.ones(x.size), 0.0
        for _ in range(degree):
            centre = float(np.mean(x * current * current))
            following = (x - centre) * current - norm * previous
            last, norm = norm, float(np.sqrt(np.mean(following**2)))
            # With no more distinct times than its degree, a polynomial adds nothing.
            factor = 1 / norm if norm > REDUNDANT else 0.0
            self._steps.append((centre, last, factor))
            previous, current = current, following * factor

    def columns(self, x: FloatArray) -> FloatArray:
        """The polynomials, as rows."""
        rows = [np.zeros(x.size), np.ones(x.size)]
        for centre, norm, factor in self._steps:
            rows.append(((x - centre) * rows[-1] - norm * rows[-2]) * factor)
        return np.reshape(rows[2:], (-1, x.size))

    def in_powers(self, coefficients: FloatArray) -> FloatArray:
        """A sum of the polynomials, as coefficients of 1, x, x², ..."""
        powers = np.zeros(len(self._steps) + 1)
        previous: FloatArray = np.zeros(1)
        current: FloatArray = np.ones(1)
        for (centre, norm, factor), weight in zip(
            self._steps, coefficients, strict=True
        ):
            following = polynomial.polymul([-centre, 1], current)
            following = polynomial.polysub(following, norm * previous) * factor
            previous, current = current, following
            powers[: current.size] += weight * current
        return powers
