"""VanderPlas & Ivezic's (2015) model: shared harmonics, and more of each band's own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..backends.bgls import BGLS
from ..engines.base import Sources, Sums
from ..engines.grids import Grid
from ..engines.phasors import harmonic_columns
from ..engines.sweep import sweep
from ..model.series import Series
from ..projection.result import Projection
from ..utils.types import ComplexArray, FloatArray, IntArray

# As a share of the total weight: the ridge that stands in for none, since a shared
# column is the sum of the bands' own.
_LEAST_RIDGE = 1e-13
# Values in the bands' matrices that are held at a time, to stay in cache.
_BATCH = 150_000


def _eliminate(
    matrix: FloatArray, count: int, least: float
) -> tuple[FloatArray, FloatArray]:
    """Integrate out the first unknowns: what is left, and the log-determinant.

    Only the lower triangle over the first two axes is read, and it is overwritten.
    """
    log_determinant = np.zeros(matrix.shape[2:])
    for k in range(count):
        pivot = np.maximum(matrix[k, k], least)
        log_determinant += np.log(pivot)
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


@dataclass(frozen=True)
class MultibandModel:
    """The columns are the shared offset and harmonics, and then each band's.

    Sums are over weights that add up to 1, and values whose weighted square is 1.
    """

    series: Series
    nterms_base: int
    nterms_band: int
    reg_base: float
    reg_band: float
    regularize_by_trace: bool
    center_data: bool

    @property
    def nterms(self) -> int:
        """The highest harmonic."""
        return max(self.nterms_base, self.nterms_band)

    @cached_property
    def sigma(self) -> FloatArray:
        """The errors, or ones."""
        return (
            np.ones(self.series.t.size)
            if self.series.sigma is None
            else self.series.sigma
        )

    @cached_property
    def error_of_mean(self) -> float:
        """One over the root of the total weight."""
        least = self.sigma.min()
        return float(least / np.sqrt(np.sum((least / self.sigma) ** 2)))

    @cached_property
    def weights(self) -> FloatArray:
        """Each point's."""
        return (self.error_of_mean / self.sigma) ** 2

    def by_band(self, values: FloatArray) -> FloatArray:
        """Each band's weighted mean."""
        bands, weights = self.series.bands, self.weights
        return np.bincount(bands, weights * values) / np.bincount(bands, weights)

    @cached_property
    def offsets(self) -> FloatArray:
        """What ``center_data`` takes off each band."""
        return self.by_band(self.series.y) * self.center_data

    @cached_property
    def values(self) -> tuple[FloatArray, float]:
        """The centred data over their weighted root mean square, and that."""
        y = self.series.y - self.offsets[self.series.bands]
        largest = np.abs(y).max() or 1.0
        size = float(largest * np.sqrt(np.sum(self.weights * (y / largest) ** 2)))
        return y / (size or 1), size

    @cached_property
    def ridges(self) -> tuple[float, float]:
        """The prior precision of a shared amplitude, and of a band's own."""
        trace = 2 + self.nterms_base + self.nterms_band
        unit = trace if self.regularize_by_trace else self.error_of_mean**2
        return self.reg_base * unit, max(self.reg_band * unit, _LEAST_RIDGE)

    @property
    def flat_amplitudes(self) -> int:
        """How many independent amplitudes, offsets included, have a flat prior."""
        shared, own = 1 + 2 * self.nterms_base, 1 + 2 * self.nterms_band
        if self.reg_band:
            return shared * (not self.reg_base)
        return own * self.series.n_bands + max(shared - own, 0) * (not self.reg_base)

    def design(self, frequency: float, t: FloatArray, bands: IntArray) -> FloatArray:
        """A row for each point."""
        waves = np.vstack(
            [t**0, harmonic_columns(np.array([frequency]), t, self.nterms)[0]]
        )
        own = waves[: 1 + 2 * self.nterms_band]
        by_band = [own * (bands == band) for band in range(self.series.n_bands)]
        return np.vstack([waves[: 1 + 2 * self.nterms_base], *by_band]).T

    def prior_precision(self) -> FloatArray:
        """Of each column's amplitude."""
        own = (1 + 2 * self.nterms_band) * self.series.n_bands
        return np.repeat(self.ridges, [1 + 2 * self.nterms_base, own])

    def solve(self, frequency: float) -> tuple[FloatArray, FloatArray]:
        """The best amplitudes, and their covariance for an error of the mean of 1."""
        root, (y, size) = np.sqrt(self.weights), self.values
        design = (
            self.design(frequency, self.series.t, self.series.bands) * root[:, None]
        )
        inverse = np.linalg.pinv(
            np.vstack([design, np.diag(np.sqrt(self.prior_precision()))])
        )
        return size * inverse[:, : y.size] @ (root * y), inverse @ inverse.T

    def _reduce(
        self, weights: list[ComplexArray], data: list[ComplexArray]
    ) -> tuple[FloatArray, FloatArray]:
        """What is fitted, and the log-determinant, from each harmonic's sums."""
        own, shared = 1 + 2 * self.nterms_band, 1 + 2 * self.nterms_base
        columns, size = [*range(own), *range(shared)], own + shared
        matrix = np.zeros((size + 1, size + 1, *weights[1].shape))
        products: dict[tuple[int, int], FloatArray] = {}
        for row, first in enumerate(columns):
            for column, second in enumerate(columns[: row + 1]):
                if (key := (max(first, second), min(first, second))) not in products:
                    products[key] = _product(weights, *key)
                matrix[row, column] = products[key]
            sums = data[(first + 1) // 2]
            matrix[size, row] = sums.imag if first % 2 else sums.real
        base, band = self.ridges
        matrix[range(own), range(own)] += band
        left, logs = _eliminate(matrix, own, band)
        left = left.sum(axis=2)
        left[range(shared), range(shared)] += base
        left, more = _eliminate(left, shared, max(base, 0.1 * _LEAST_RIDGE))
        return -left[0, 0], logs.sum(axis=0) + more

    def projection(self, grid: Grid) -> Projection:
        """The fit at each frequency. Its determinant is 1 for even coverage."""
        series, (y, size) = self.series, self.values
        members = (series.bands == np.arange(series.n_bands)[:, None]) * self.weights
        vectors, baseline = np.array([members, members * y]), float(np.ptp(series.t))
        totals = vectors.sum(axis=2, keepdims=True) + 0j
        removed, logs = np.empty((2, grid.size))

        def finish(indices: slice, frequency: FloatArray, sums: Sums) -> None:
            harmonics, width = (
                sums.harmonics(),
                3 + 2 * (self.nterms_base + self.nterms_band),
            )
            step = max(_BATCH // (series.n_bands * width**2), 16)
            for part in (slice(k, k + step) for k in range(0, frequency.size, step)):
                weights = [totals[0], *(each[0, :, part] for each in harmonics)]
                data = [
                    totals[1],
                    *(each[1, :, part] for each in harmonics[: self.nterms]),
                ]
                removed[indices][part], logs[indices][part] = self._reduce(
                    weights, data
                )

        t = series.t - (series.t.min() + baseline / 2)
        sweep(Sources(t, vectors, self.nterms, baseline), grid, finish, precise=True)
        none = [0 * totals[0]] * (2 * self.nterms)
        logs -= self._reduce([totals[0], *none], [totals[1], *none])[1]
        removed = removed.clip(0, 1)
        return Projection(
            frequency=grid.block(0, grid.size),
            fraction_removed=removed,
            fraction_remaining=np.maximum(1 - removed, 1e-15),
            log_determinant=logs,
            rank=np.full(grid.size, self.flat_amplitudes),
            chi2_null=(size / self.error_of_mean) ** 2,
            degrees_of_freedom=series.t.size,
            noise="scaled" if series.sigma is None else "known",
            flat_prior=True,
        )

    def log_probability(self, grid: Grid) -> FloatArray:
        """With the amplitudes integrated out; without errors, the noise's level too."""
        return BGLS().power(self.projection(grid))
