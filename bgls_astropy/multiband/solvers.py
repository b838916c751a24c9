"""The multiband model's two solvers: a quick one, and a stable one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.linear_model import EPSILON
from ..periodogram.projector import ABSOLUTE_ERROR, RELATIVE_ERROR
from ..utils.types import BoolArray, ComplexArray, FloatArray, IntArray

# The quick solve of the multiband model, from trigonometric sums. The unknowns are each
# band's whole amplitudes, and the shared ones. The prior alone ties the two, so a wide
# prior does not make the matrix a difference of nearly equal numbers.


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
        pivot = matrix[k, k]
        log_determinant += np.log(pivot)
        for row in range(k + 1, len(matrix)):
            matrix[row, k + 1 : row + 1] -= (
                matrix[row, k] / pivot * matrix[k + 1 : row + 1, k]
            )
    return matrix[count:, count:], log_determinant


def _product(weights: list[ComplexArray], first: int, second: int) -> FloatArray:
    """The weighted sum of two columns' product. They go ones, sine, cosine, ..."""
    j = (first + 1) // 2
    k = (second + 1) // 2
    apart = weights[abs(j - k)]
    together = weights[j + k]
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
    size = own + shared
    tied = np.arange(min(own, shared))
    places = [*range(own), *range(own + tied.size, size)]
    matrix = np.zeros((size + 1, size + 1, *sums.weights[1].shape))
    for first, row in enumerate(places):
        for second, column in enumerate(places[: first + 1]):
            matrix[row, column] = _product(sums.weights, first, second)
        matrix[row, row] += nudge + own_ridge * (row < own)
        projected = sums.data[(first + 1) // 2]
        matrix[size, row] = projected.imag if first % 2 else projected.real
    matrix[own + tied, tied] = -own_ridge
    matrix[own + tied, own + tied] = own_ridge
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
        phase_error = 2 * math.pi * self.cycles * EPSILON
        left = 1 - removed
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
                nudge = self._gram_error
                fit = removed[doubtful]
                again, nudged = solve(self.layout, sums.at(doubtful), nudge)
                trace, norm = np.abs([nudged - logs[doubtful], fit - again]) / nudge
                doubtful[doubtful] = ~self._is_accurate(fit, trace, norm, best)
        return doubtful


# The stable solve of the multiband model: QR of its columns, one band at a time.


def _triangle(*blocks: FloatArray) -> FloatArray:
    """The square factor R of some blocks of rows, one for each frequency."""
    count, _, width = blocks[0].shape
    padded = [*blocks, np.zeros((width, width))]
    rows = [np.broadcast_to(each, (count, *each.shape[-2:])) for each in padded]
    return np.asarray(np.linalg.qr(np.concatenate(rows, axis=1), "r"))


class Factors(NamedTuple):
    """The triangular system at some frequencies, with the data as its last column."""

    #: For each band, the rows that give its own amplitudes from the shared ones.
    bands: list[FloatArray]
    #: The rows that give the shared amplitudes, and one for the residual.
    shared: FloatArray
    #: The directions in which ``shared`` counts the shared amplitudes, as columns.
    axes: FloatArray
    #: How many of those directions the times cannot show, and so were left out.
    n_dropped: IntArray

    @property
    def remaining(self) -> FloatArray:
        """The share of the chi-square that is left, the prior's penalty included."""
        return self.shared[:, -1, -1] ** 2

    @property
    def log_determinant(self) -> FloatArray:
        """Of the normal matrix, with the prior."""
        blocks = [*self.bands, self.shared[:, :-1]]
        pivots = np.hstack([block.diagonal(axis1=1, axis2=2) for block in blocks])
        return 2 * np.log(np.abs(pivots)).sum(axis=1)

    def amplitudes(self) -> FloatArray:
        """At the first frequency: the shared ones, and then each band's own."""
        rows = self.shared[0, :-1]
        shared = np.linalg.solve(rows[:, :-1], rows[:, -1])
        own = [
            np.linalg.solve(b[:, : len(b)], b[:, -1] - b[:, len(b) : -1] @ shared)
            for b in (band[0] for band in self.bands)
        ]
        return np.concatenate([self.axes[0] @ shared, *own])

    def first_covariance(self) -> FloatArray:
        """Of the shared amplitudes and the first band's, at the first frequency."""
        band = self.bands[0][0, :, :-1]
        size = len(self.bands[0][0])
        shared = np.pad(self.shared[0, :-1, :-1], [(0, 0), (size, 0)])
        root = np.linalg.inv(np.vstack([band, shared]))
        root = np.vstack([self.axes[0] @ root[size:], root[:size]])
        return root @ root.T


def factorise(
    layout: Layout,
    columns: FloatArray,
    y: FloatArray,
    members: Sequence[IntArray],
    threshold: FloatArray,
) -> Factors:
    """Factorise weighted ``columns``, of shape (frequencies, points, 1 + 2 nterms).

    ``members`` are each band's points. Under a flat prior, a shared direction whose
    eigenvalue is below ``threshold`` is left out, as in the single-band periodogram.
    """
    shared, own, shared_ridge, own_ridge = layout
    axes = np.tile(np.eye(shared), (len(columns), 1, 1))
    is_dropped = np.zeros((len(columns), shared), bool)
    if shared > 1 and not shared_ridge:
        _, singular, turn = np.linalg.svd(_triangle(columns[..., :shared])[:, 1:, 1:])
        is_dropped[:, 1:] = singular**2 < threshold[:, None]
        axes[:, 1:, 1:] = turn.transpose(0, 2, 1) * ~is_dropped[:, None, 1:]
    data = np.broadcast_to(y[:, None], (len(columns), y.size, 1))
    whole = np.concatenate([columns[..., :own], columns[..., :shared] @ axes, data], 2)
    own_prior = own_ridge**0.5 * np.eye(own, whole.shape[2])
    bands = [_triangle(whole[:, rows], own_prior) for rows in members]
    # A direction that is left out counts as evenly covered.
    roots = np.sqrt(np.where(is_dropped, 0.5, shared_ridge))
    prior = roots[..., None] * np.eye(shared, shared + 1)
    return Factors(
        [band[:, :own] for band in bands],
        _triangle(*(band[:, own:, own:] for band in bands), prior),
        axes,
        is_dropped.sum(axis=1),
    )
