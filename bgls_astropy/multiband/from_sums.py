"""The quick solve of the multiband model, from trigonometric sums.

The unknowns are each band's whole amplitudes, and the shared ones. The prior alone ties
the two, so a wide prior does not make the matrix a difference of nearly equal numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..model.linear_model import EPSILON
from ..periodogram.projection.screen import ABSOLUTE_ERROR, RELATIVE_ERROR
from ..utils.types import BoolArray, ComplexArray, FloatArray


class Layout(NamedTuple):
    """How many columns there are, offsets included, and their priors' precisions."""

    n_shared: int
    n_own: int
    shared_ridge: float
    own_ridge: float


class BandSums(NamedTuple):
    """For each harmonic from zero up, sums of shape (bands, frequencies)."""

    weights: list[ComplexArray]
    data: list[ComplexArray]

    def at(self, columns: BoolArray) -> "BandSums":
        """The sums at some of the frequencies."""
        return BandSums(*([h[0], *(x[:, columns] for x in h[1:])] for h in self))


def _eliminate(matrix: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Integrate out the first unknowns: what is left, and the log-determinant.

    Only the lower triangle over the first two axes is read, and it is overwritten.
    """
    log_determinant = np.zeros(matrix.shape[2:])
    for k in range(count):
        log_determinant += np.log(pivot := matrix[k, k])
        for row in range(k + 1, len(matrix)):
            matrix[row, k + 1 : row + 1] -= (
                matrix[row, k] / pivot * matrix[k + 1 : row + 1, k]
            )
    return matrix[count:, count:], log_determinant


def _product(weights: list[ComplexArray], first: int, second: int) -> FloatArray:
    """The weighted sum of two columns' product. They go ones, sine, cosine, ..."""
    j, k = (first + 1) // 2, (second + 1) // 2
    apart, together = weights[abs(j - k)], weights[j + k]
    if first % 2 == second % 2:
        return 0.5 * (apart.real + (-1) ** first * together.real)
    return 0.5 * (together.imag + (-1) ** second * np.sign(j - k) * apart.imag)


def solve(
    layout: Layout, sums: BandSums, nudge: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """The share of the chi-square that is removed, and the log-determinant.

    ``nudge`` is added to the diagonal of each band's Gram matrix. Where rounding has
    left the matrix indefinite, the log-determinant is not finite.
    """
    shared, own, shared_ridge, own_ridge = layout
    size, tied = own + shared, np.arange(min(own, shared))
    places = [*range(own), *range(own + tied.size, size)]
    matrix = np.zeros((size + 1, size + 1, *sums.weights[1].shape))
    for first, row in enumerate(places):
        for second, column in enumerate(places[: first + 1]):
            matrix[row, column] = _product(sums.weights, first, second)
        matrix[row, row] += nudge + own_ridge * (row < own)
        projected = sums.data[(first + 1) // 2]
        matrix[size, row] = projected.imag if first % 2 else projected.real
    matrix[own + tied, tied], matrix[own + tied, own + tied] = -own_ridge, own_ridge
    with np.errstate(all="ignore"):
        rest, logs = _eliminate(matrix, own)
        rest = rest.sum(axis=2)
        rest[range(shared), range(shared)] += shared_ridge
        rest, more = _eliminate(rest, shared)
        return -rest[0, 0], logs.sum(axis=0) + more


def even_log_determinant(layout: Layout, band_weights: FloatArray) -> float:
    """The log-determinant if every band covered the phases evenly."""
    shared, own, shared_ridge, own_ridge = layout
    gram = np.where(np.arange(max(shared, own)), 0.5, 1)[:, None] * band_weights
    through_prior = gram[:own] * own_ridge / (gram[:own] + own_ridge)
    seen = np.vstack([through_prior, gram[own:]])[:shared].sum(axis=1)
    return float(
        np.log(gram[:own] + own_ridge).sum() + np.log(seen + shared_ridge).sum()
    )


class Screen(NamedTuple):
    """Finds where errors in the sums would grow beyond the accuracy contract."""

    layout: Layout
    band_weights: FloatArray
    #: The null model's chi-square, or None if the level of the noise is unknown.
    chi2: float | None
    n_points: int
    #: The bound on a sum's error, and the most cycles of any harmonic in the baseline.
    error: float
    cycles: float
    #: The eigenvalue under which a direction is only rounding of the times.
    threshold: float

    @property
    def _gram_error(self) -> float:
        return (self.error + 4 * EPSILON) * math.sqrt(max(self.layout[:2]))

    def _is_accurate(
        self, removed: FloatArray, trace: FloatArray, norm: FloatArray, best: float
    ) -> BoolArray:
        """Given the trace of the inverse matrix, and the amplitudes' squared norm."""
        phase_error, left = 2 * math.pi * self.cycles * EPSILON, 1 - removed
        in_fit = self._gram_error * norm + 2 * (self.error + phase_error) * norm**0.5
        in_logs = self._gram_error * trace + phase_error * trace**0.5
        gain = self.n_points / left if self.chi2 is None else self.chi2
        allowed = ABSOLUTE_ERROR + RELATIVE_ERROR * (self.chi2 or self.n_points) * best
        return (
            (left > 0)
            & (in_fit < RELATIVE_ERROR)
            & (in_logs < ABSOLUTE_ERROR)
            & (gain * in_fit + in_logs < allowed)
            & (2 * self.threshold * trace < 1)
        )

    def unreliable(
        self, sums: BandSums, removed: FloatArray, logs: FloatArray
    ) -> BoolArray:
        """Which results of `solve` have to be redone by the stable solve."""
        deficit = even_log_determinant(self.layout, self.band_weights) - logs
        size = self.layout.n_shared + self.layout.n_own * self.band_weights.size
        with np.errstate(all="ignore"):
            # Relative to even coverage the mean eigenvalue is 1, so the determinant
            # bounds the smallest.
            largest = 2 * np.exp(deficit + 1) / self.band_weights.min()
            best = removed.max(initial=0, where=deficit < 10)
            doubtful = ~self._is_accurate(
                removed, size * largest, removed * largest, best
            )
            if doubtful.any():
                nudge, fit = self._gram_error, removed[doubtful]
                again, nudged = solve(self.layout, sums.at(doubtful), nudge)
                trace, norm = np.abs([nudged - logs[doubtful], fit - again]) / nudge
                doubtful[doubtful] = ~self._is_accurate(fit, trace, norm, best)
        return doubtful
