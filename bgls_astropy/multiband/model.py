"""VanderPlas & Ivezic's (2015) model: shared harmonics, and more of each band's own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..backends.bgls import BGLS
from ..backends.projection import COVERAGE_CAP, Projection
from ..engines.base import Grid, Sources, Sums
from ..engines.phasors import harmonic_columns
from ..engines.sweep import sweep
from ..model.fit import rounding_eigenvalue
from ..model.series import Series
from ..periodogram.curve import POOR_COVERAGE_BONUS
from ..periodogram.projector import SMALLEST_REMAINDER
from ..utils.types import FloatArray, IntArray
from .solvers import (
    BandSums,
    Factors,
    Layout,
    Screen,
    even_log_determinant,
    factorise,
    solve,
)

# As shares of the total weight. The least ridge stands in for none on a band's own
# column, since a shared column is the sum of those.
_LEAST_RIDGE = 1e-13
_GREATEST_RIDGE = 1e20
# Values in the bands' matrices that are held at a time, to stay in cache.
_BATCH = 150_000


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
    #: Whether the log-probability has an unknown factor on the noise.
    is_scaled: bool
    #: Whether false alarms, probabilities and errors take the errors as given.
    trusts_noise: bool

    @property
    def for_inference(self) -> "MultibandModel":
        """The model that probabilities and errors come from."""
        return self if self.trusts_noise else replace(self, is_scaled=True)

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
        bands = self.series.bands
        weights = self.weights
        return np.bincount(bands, weights * values) / self.band_weights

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

    @property
    def chi2_null(self) -> float:
        """The chi-square of the centred data."""
        ratio = self.values[1] / self.error_of_mean
        return ratio * ratio

    @cached_property
    def band_weights(self) -> FloatArray:
        """Each band's share of the weight."""
        return np.bincount(self.series.bands, self.weights).astype(float)

    @cached_property
    def layout(self) -> Layout:
        """The numbers of columns, and their priors."""
        trace = 2 + self.nterms_base + self.nterms_band
        error = self.error_of_mean
        unit = trace if self.regularize_by_trace else min(error * error, 1e100)
        shared, own = np.clip(
            [self.reg_base * unit, self.reg_band * unit], _LEAST_RIDGE, _GREATEST_RIDGE
        ).tolist()
        sizes = 1 + 2 * self.nterms_base, 1 + 2 * self.nterms_band
        return Layout(*sizes, shared * bool(self.reg_base), own)

    @property
    def n_parameters(self) -> int:
        """How many independent amplitudes the data decide more than the prior does."""
        shared, own, shared_ridge, own_ridge = self.layout
        counts = np.minimum(np.bincount(self.series.bands), own)
        by_band = int(counts @ (own_ridge < self.band_weights / 2))
        if shared_ridge >= 0.5:
            return by_band
        return max(by_band + max(shared - own, 0), shared)

    @property
    def flat_amplitudes(self) -> int:
        """How many independent amplitudes, offsets included, have a flat prior."""
        shared = 1 + 2 * self.nterms_base
        own = 1 + 2 * self.nterms_band
        if self.reg_band:
            return shared * (not self.reg_base)
        return own * self.series.n_bands + max(shared - own, 0) * (not self.reg_base)

    def _waves(self, frequency: FloatArray, t: FloatArray) -> FloatArray:
        """Ones, and then the harmonics: shape (frequencies, columns, times)."""
        harmonics = harmonic_columns(frequency, t, self.nterms)
        return np.pad(harmonics, [(0, 0), (1, 0), (0, 0)], constant_values=1)

    def design(self, frequency: float, t: FloatArray, bands: IntArray) -> FloatArray:
        """A row for each point."""
        waves = self._waves(np.array([frequency]), t)[0]
        own = waves[: 1 + 2 * self.nterms_band]
        by_band = [own * (bands == band) for band in range(self.series.n_bands)]
        return np.vstack([waves[: 1 + 2 * self.nterms_base], *by_band]).T

    def prior_precision(self) -> FloatArray:
        """Of each column's amplitude."""
        shared, own, *ridges = self.layout
        return np.repeat(ridges, [shared, own * self.series.n_bands])

    def factors(self, frequency: FloatArray) -> Factors:
        """The stable solve at a few frequencies, for the data as in `values`."""
        series = self.series
        root = np.sqrt(self.weights)
        order = np.argsort(series.bands, kind="stable")
        return factorise(
            self.layout,
            (self._waves(frequency, series.t) * root).transpose(0, 2, 1),
            self.values[0] * root,
            np.split(order, np.cumsum(np.bincount(series.bands))[:-1]),
            rounding_eigenvalue(series, self.nterms_base, frequency),
        )

    def amplitudes(self, frequency: float) -> FloatArray:
        """The best coefficients of the columns of `design`."""
        return self.values[1] * self.factors(np.array([frequency])).amplitudes()

    def predict(self, frequency: float, t: FloatArray, bands: IntArray) -> FloatArray:
        """The best fit, with its offsets, at times and in bands that broadcast."""
        (shared, own, *_) = self.layout
        amplitudes = self.amplitudes(frequency)
        by_band = np.zeros((self.series.n_bands, max(shared, own)))
        by_band[:, :shared] = amplitudes[:shared]
        by_band[:, :own] += amplitudes[shared:].reshape(-1, own)
        waves = self._waves(np.array([frequency]), t.ravel())[0].reshape(-1, *t.shape)
        fit = np.einsum("...k,k...->...", by_band[bands], waves)
        return fit + self.offsets[bands]

    def _quick_solve(self, grid: Grid) -> tuple[FloatArray, FloatArray]:
        """As `solve` on a grid, but with NaN removed where that is not accurate."""
        series = self.series
        layout = self.layout
        y = self.values[0]
        members = (series.bands == np.arange(series.n_bands)[:, None]) * self.weights
        vectors = np.array([members, members * y])
        baseline = float(np.ptp(series.t))
        totals = vectors.sum(axis=2, keepdims=True) + 0j
        chi2 = None if self.is_scaled else self.chi2_null
        step = max(_BATCH // (series.n_bands * (sum(layout[:2]) + 1) ** 2), 16)
        results = np.empty((2, grid.size))

        def finish(indices: slice, frequency: FloatArray, sums: Sums) -> None:
            harmonics = sums.harmonics()
            highest = float(frequency.max())
            screen = Screen(
                layout,
                self.band_weights,
                chi2,
                y.size,
                sums.error,
                self.nterms * highest * baseline,
                float(rounding_eigenvalue(series, self.nterms_base, highest)),
            )
            for part in (slice(k, k + step) for k in range(0, frequency.size, step)):
                own = BandSums(
                    [totals[0], *(each[0, :, part] for each in harmonics)],
                    [
                        totals[1],
                        *(each[1, :, part] for each in harmonics[: self.nterms]),
                    ],
                )
                removed, logs = solve(layout, own)
                removed[screen.unreliable(own, removed, logs)] = np.nan
                results[:, indices][:, part] = removed, logs

        t = series.t - (series.t.min() + baseline / 2)
        sweep(Sources(t, vectors, self.nterms, baseline), grid, finish, precise=True)
        return results[0], results[1]

    def projection(self, grid: Grid) -> Projection:
        """The fit at each frequency. Its determinant is 1 for even coverage."""
        series = self.series
        size = self.values[1]
        frequency = grid.block(0, grid.size)
        removed, logs = self._quick_solve(grid)
        remaining = 1 - removed
        rank = np.full(grid.size, self.flat_amplitudes)
        redone = np.flatnonzero(np.isnan(removed))
        step = _BATCH // (series.t.size * sum(self.layout[:2])) + 1
        for rows in (redone[k : k + step] for k in range(0, redone.size, step)):
            factors = self.factors(frequency[rows])
            remaining[rows] = factors.remaining if size else 1
            removed[rows] = 1 - remaining[rows]
            logs[rows] = factors.log_determinant
            rank[rows] -= factors.n_dropped
        logs -= even_log_determinant(self.layout, self.band_weights)
        return Projection(
            frequency=frequency,
            fraction_removed=removed.clip(0, 1),
            fraction_remaining=remaining.clip(SMALLEST_REMAINDER, 1),
            log_determinant=np.maximum(logs, -2 * COVERAGE_CAP),
            rank=rank,
            chi2_null=self.chi2_null,
            degrees_of_freedom=series.t.size,
            noise="scaled" if self.is_scaled else "known",
            flat_prior=True,
        )

    def is_poorly_covered(self, log_determinant: float) -> bool:
        """Whether gaps in the bands' phases add much to a log-probability."""
        poor = min(POOR_COVERAGE_BONUS * self.series.n_bands, COVERAGE_CAP)
        return -0.5 * log_determinant >= poor

    def log_probability(self, grid: Grid) -> FloatArray:
        """With the amplitudes integrated out, and any unknown factor on the noise."""
        return BGLS().power(self.projection(grid))
