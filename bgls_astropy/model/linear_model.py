"""A series, its noise and its null model: all that does not depend on frequency."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from ..utils.types import FloatArray
from .covariance import GroupedCovariance
from .noise import Noise
from .series import Points, Series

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
        previous = np.zeros(x.size)
        current = np.ones(x.size)
        norm = 0.0
        for _ in range(degree):
            centre = float(np.mean(x * current * current))
            following = (x - centre) * current - norm * previous
            last = norm
            norm = float(np.sqrt(np.mean(following**2)))
            # With no more distinct times than its degree, a polynomial adds nothing.
            factor = 1 / norm if norm > REDUNDANT else 0.0
            self._steps.append((centre, last, factor))
            previous = current
            current = following * factor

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
            previous = current
            current = following
            powers[: current.size] += weight * current
        return powers


EPSILON = float(np.finfo(float).eps)

# With more groups than this, their offsets are not columns.
_FEW_GROUPS = 24
#: The most groups, where their offsets have to be columns.
MOST_COLUMN_GROUPS = 1000


def inner(left: FloatArray, right: FloatArray) -> float:
    """A dot product that, unlike BLAS's, leaves no idle threads spinning."""
    return float(
        left.dot(right) if left.size < 10_000 else np.einsum("n,n", left, right)
    )


class LinearModel:
    """A series with its null model projected out.

    It holds the data over their band's scale. In the covariance's inner
    product the rows of ``basis`` are orthonormal and ``residual`` has unit norm.

    Attributes
    ----------
    basis : ndarray, shape (q, N)
        Spans the null columns. With an offset and independent errors, the
        first row is all ones.
    dual : ndarray, shape (q, N)
        The basis, weighed by the covariance.
    kept : list of int
        The rows of `null_columns` that are not redundant.
    scatter : float
        ``sqrt(chi2_null / W)``; 0 when the null model fits exactly.
    """

    def __init__(
        self, series: Series, terms: NullTerms, noise: Noise, all_columns: bool = False
    ) -> None:
        self.series = series
        self.terms = terms
        self.noise = noise
        self.size = series.t.size
        first = float(series.t.min())
        last = float(series.t.max())
        self.baseline = last - first
        self.mid_time = first + 0.5 * self.baseline

        many_groups = terms.offset and series.n_groups > _FEW_GROUPS
        self.covariance = noise.covariance(series, many_groups and not all_columns)
        self.weights = self.covariance.weights
        self.error_of_mean = self.covariance.error_of_mean
        #: How many of the null columns are offsets of groups.
        self.n_group_columns = (
            series.n_groups if terms.offset and not self.covariance.n_offsets else 0
        )
        if self.n_group_columns > MOST_COLUMN_GROUPS:
            raise ValueError(
                f"groups has {series.n_groups} labels, but red_noise, find_period, "
                f"stacked and signal_to_noise take at most {MOST_COLUMN_GROUPS}"
            )
        self._build_basis()
        self.n_null = len(self.basis) + self.covariance.n_offsets
        self.degrees_of_freedom = self.size - self.n_null
        self.residual, self.scatter = self._normalized_residual()
        ratio = self.scatter / self.error_of_mean
        self.chi2_null = ratio * ratio

    def with_noise(self, noise: Noise) -> LinearModel:
        """The same data and null terms under other noise."""
        return LinearModel(self.series, self.terms, noise)

    def with_columns(self, columns: FloatArray) -> LinearModel:
        """The model with more null columns, which the band scales multiply."""
        scale = self.noise.scale(self.series)
        series = self.series.with_covariates(
            columns if scale is None else columns * scale
        )
        return LinearModel(series, self.terms, self.noise)

    @cached_property
    def sampling_only(self) -> LinearModel:
        """The model without red noise, which shows what the times alone can tell."""
        if self.noise.red is None:
            return self
        return self.with_noise(replace(self.noise, red=None))

    def mean(self, values: FloatArray) -> float:
        """The weighted mean."""
        return inner(self.weights, values)

    def leverage(self) -> FloatArray:
        """The share of each point's own value in the null model's fit to it."""
        leverage = (self.basis * self.dual).sum(axis=0)
        if isinstance(self.covariance, GroupedCovariance):
            leverage += self.covariance.leverage
        return leverage

    @cached_property
    def data_offset(self) -> float:
        """What ``center_data`` subtracts from the data."""
        return self.mean(self.series.y) if self.terms.center else 0.0

    @cached_property
    def time_spread(self) -> float:
        """The weighted standard deviation of the times."""
        scaled = (self.series.t - self.mid_time) / self.baseline
        return self.baseline * math.sqrt(self.mean((scaled - self.mean(scaled)) ** 2))

    @cached_property
    def trend(self) -> Trend:
        """The trend's polynomials."""
        return Trend(self.reduced_time(self.series.t), self.terms.trend)

    def reduced_time(self, t: FloatArray) -> FloatArray:
        """The times, with the data's running from -1 to 1."""
        return (t - self.mid_time) / (0.5 * self.baseline or 1.0)

    def over_scale(self, rows: FloatArray) -> FloatArray:
        """Values at the data's points, divided by their band's scale."""
        scale = self.noise.scale(self.series)
        return rows if scale is None else rows / scale

    def null_columns(self, points: Points) -> FloatArray:
        """Offsets of groups and of later bands, the trend and covariates, as rows."""
        return np.vstack(
            [
                np.arange(self.n_group_columns)[:, None] == points.groups,
                np.arange(1, self.series.n_bands)[:, None] == points.bands,
                self._regressors(points) - self._regressor_origin[:, None],
            ]
        )

    def _regressors(self, points: Points) -> FloatArray:
        trend = self.trend.columns(self.reduced_time(points.t))
        return np.vstack([trend, points.covariates])

    @cached_property
    def _regressor_origin(self) -> FloatArray:
        """With no offset to absorb it, a regressor's zero point matters."""
        if self.terms.only_centres:
            return self._regressors(self.series) @ self.weights
        origin = np.zeros(self.terms.trend + len(self.series.covariates))
        if not self.terms.offset:
            origin[: self.terms.trend] = self.trend.columns(np.zeros(1))[:, 0]
        return origin

    def _build_basis(self) -> None:
        series = self.series
        covariance = self.covariance
        self.basis: FloatArray = np.ones((min(self.n_group_columns, 1), self.size))
        self.dual = covariance.weigh(self.basis)
        self.kept = [0] * len(self.basis)
        if self.kept and not covariance.is_diagonal:
            norm = math.sqrt(self.dual.sum())
            self.basis = self.basis / norm
            self.dual = self.dual / norm
        n_labels = series.n_groups + series.n_bands
        if n_labels == 2 and not (self.terms.trend or len(series.covariates)):
            return
        if self.kept:
            # The constant stands in for the heaviest group, whose indicator
            # it resembles most.
            self.kept = [int(np.bincount(series.groups, self.weights).argmax())]
        columns = self.over_scale(self.null_columns(series))
        basis, dual = np.empty((2, len(columns) + 1, self.size))
        count = len(self.basis)
        basis[:count] = self.basis
        dual[:count] = self.dual
        for index, column in enumerate(columns):
            largest = np.abs(column).max()
            if index in self.kept or largest == 0:
                continue
            column /= largest
            new_part = self.without_null(column)
            if self.mean(new_part**2) > REDUNDANT**2 * self.mean(column**2):
                weighed = covariance.weigh(new_part)
                norm = math.sqrt(inner(new_part, weighed))
                basis[count] = new_part / norm
                dual[count] = weighed / norm
                count += 1
                self.basis = basis[:count]
                self.dual = dual[:count]
                self.kept.append(index)

    def without_null(self, values: FloatArray) -> FloatArray:
        """Rows of values less their fit by the null model."""
        if values.ndim > 1:
            values = self.covariance.without_offsets(values)
            fitted = np.dot(values @ self.dual.T, self.basis)
            return np.subtract(values, fitted, out=fitted)
        # The second pass removes what rounding left of the first.
        for _ in range(2):
            values = self.covariance.without_offsets(values)
            if self.n_group_columns and len(self.basis) == 1:
                values = values - inner(self.dual[0], values) * self.basis[0, 0]
            elif len(self.basis):
                overlap = np.einsum("qn,n->q", self.dual, values)
                values = values - np.einsum("q,qn->n", overlap, self.basis)
        return values

    def _normalized_residual(self) -> tuple[FloatArray, float]:
        y = self.over_scale(self.series.y)
        # Scaling by a power of two is exact, and keeps the squares in range.
        exponent = max(math.frexp(np.abs(y).max())[1], -1023)
        y = y * 2.0**-exponent
        if self.terms.only_centres:
            y -= self.mean(y)
            y -= self.mean(y)
        residual = self.without_null(y)
        if np.abs(residual).max() <= 4 * EPSILON:
            return np.zeros(self.size), 0.0
        norm = math.sqrt(inner(residual, self.covariance.weigh(residual)))
        residual /= norm
        return residual, math.ldexp(norm, exponent)
