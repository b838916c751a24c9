"""The depth of fit that noise needs to reach a value of the periodogram."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..backends import is_built_in
from ..backends.base import CLASSICAL
from ..backends.projection import Projection
from ..engines import compiled
from ..engines.base import EvenGrid
from ..model.fit import directions_at
from ..utils.types import FloatArray, IntArray
from .curve import Periodogram
from .projector import shrink

# How far noise reaches along ``rank`` directions, and how often it crosses a level.
# Each class takes the depth ``x`` of a fit, and works in logarithms so that tiny
# probabilities keep their meaning. A crossing rate is Rice's, per unit of ``2 pi *
# frequency * spread of the times``.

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


# How much of a grid has which phase coverage. A log-probability is harder to reach
# where coverage is good, so its false-alarm probability needs the whole grid. Sorting
# the frequencies into classes of like coverage makes that a short sum.

_CLASS_WIDTH = 0.05
_CLASSES = 2000
# A dip this deep in the log-determinant is a chance of its own for noise.
_DIP_DEPTH = 2.0


class CoverageHistogram(NamedTuple):
    """Classes of frequencies, by the flat prior's log-determinant and rank."""

    log_determinant: FloatArray
    rank: IntArray
    #: One frequency of each class.
    example: FloatArray
    #: The range of frequencies that each class adds up to.
    bandwidth: FloatArray
    #: Rice's formula counts crossings of a steady threshold. The start of
    #: the range, and each dip of the threshold, is one more trial.
    dips: FloatArray


def merged(parts: list[CoverageHistogram]) -> CoverageHistogram:
    """One histogram from several, with like classes joined."""
    log_determinant, rank, example, bandwidth, dips = map(
        np.concatenate, zip(*parts, strict=True)
    )
    weight = bandwidth + dips * (
        bandwidth[bandwidth > 0].min() if bandwidth.any() else 1
    )
    keys = np.rint(log_determinant * (1 / _CLASS_WIDTH)).astype(int)
    _, member, place = np.unique(
        keys * (rank.max() + 1) + rank, return_index=True, return_inverse=True
    )
    mean = np.bincount(place, weight * log_determinant) / np.bincount(place, weight)
    totals = (1.0 * np.bincount(place, values) for values in (bandwidth, dips))
    return CoverageHistogram(mean, rank[member], example[member], *totals)


def dips_at(projection: Projection) -> CoverageHistogram:
    """A histogram of single frequencies, each a dip."""
    size = projection.frequency.size
    return CoverageHistogram(
        projection.log_determinant,
        projection.rank,
        projection.frequency,
        np.zeros(size),
        np.ones(size),
    )


def count_classes(
    values: FloatArray, rank: IntArray, full_rank: int, deep: float, width: float
) -> tuple[FloatArray, FloatArray, IntArray, IntArray]:
    """Sort the plain values into classes of this width.

    Returns each class's count, its sum and a member, and the indices of the
    other values: the ends, those short of rank or beyond the classes, and
    minima below ``deep``.
    """
    if compiled.kernels is not None:
        totals = np.zeros((_CLASSES, 4, 2))
        member = np.zeros(_CLASSES, np.int64)
        others = np.empty(values.size, np.int64)
        count = compiled.kernels.count_classes(
            values,
            np.asarray(rank, np.int64),
            full_rank,
            deep,
            width,
            totals,
            member,
            others,
        )
        # The first value is never a member, so 0 marks an empty class.
        used = member.nonzero()[0]
        counts, sums = totals[used].sum(axis=1).T
        return counts, sums, member[used], others[:count].copy()
    is_plain = (values > (0.5 - _CLASSES) * width) & (values < 0.5 * width)
    is_plain &= rank == full_rank
    inner = values[1:-1]
    is_plain[1:-1] &= ~((inner < deep) & (inner < values[:-2]) & (inner <= values[2:]))
    is_plain[[0, -1]] = False
    plain = np.flatnonzero(is_plain)
    keys = np.rint(values[plain] * (1 / width)).astype(int)
    keys -= keys.min(initial=0)
    counts = np.bincount(keys)
    member = np.zeros(counts.size, int)
    member[keys] = plain
    used = counts.nonzero()[0]
    sums = 1.0 * np.bincount(keys, values[plain])[used]
    return counts[used].astype(float), sums, member[used], np.flatnonzero(~is_plain)


class HistogramBuilder:
    """Gathers a grid's histogram from its parts, which any thread may add."""

    def __init__(self, periodogram: Periodogram, grid: EvenGrid) -> None:
        self._grid = grid
        self._size = periodogram.signal.size
        usual = self._size * math.log(periodogram.model.covariance.surviving_weight)
        self._deep = usual - _DIP_DEPTH
        self._classes: dict[int, CoverageHistogram] = {}
        self._others: dict[int, tuple[FloatArray | IntArray, ...]] = {}

    def add(self, indices: slice, part: Projection) -> None:
        """Count one part of a projection under the flat prior."""
        values = part.log_determinant
        rank = part.rank
        counts, sums, member, others = count_classes(
            values, rank, self._size, self._deep, _CLASS_WIDTH
        )
        self._classes[indices.start] = CoverageHistogram(
            sums / counts,
            rank[member],
            part.frequency[member],
            self._grid.step * counts,
            np.zeros(counts.size),
        )
        before = values[others - 1]
        after = values[(others + 1) % values.size]
        before[0] = after[-1] = np.nan
        self._others[indices.start] = (
            values[others], rank[others], part.frequency[others], before, after
        )  # fmt: skip

    def histogram(self) -> CoverageHistogram:
        """The whole grid's, once every part is in."""
        starts = sorted(self._others)
        values, rank, frequency, before, after = map(
            np.concatenate, zip(*(self._others[k] for k in starts), strict=True)
        )
        # The neighbour of a part's end is the next part's.
        before = np.where(np.isnan(before), np.roll(values, 1), before)
        after = np.where(np.isnan(after), np.roll(values, -1), after)
        after[-1] = np.inf
        is_dip = (values < self._deep) & (values < before) & (values <= after)
        is_dip[0] = True
        others = CoverageHistogram(
            values, rank, frequency, self._grid.step * ~is_dip, 1.0 * is_dip
        )
        return merged([*(self._classes[k] for k in starts), others])


def scan_histogram(periodogram: Periodogram, grid: EvenGrid) -> CoverageHistogram:
    """Scan a grid for its histogram, in bounded memory."""
    builder = HistogramBuilder(periodogram, grid)
    periodogram.least_squares.scan(grid, builder.add)
    return builder.histogram()


# Stands for an unreachable depth, without the NaN of infinity less infinity.
_DEEPEST = 1e290


def has_analytic_form(periodogram: Periodogram) -> bool:
    """Whether the distribution of the periodogram's values is known."""
    own_formula = periodogram.normalization == periodogram.backend.normalization
    if own_formula:
        return is_built_in(periodogram.backend)
    return periodogram.normalization in CLASSICAL


def require_analytic_form(periodogram: Periodogram) -> None:
    """Refuse a formula whose distribution is not known."""
    if not has_analytic_form(periodogram):
        raise NotImplementedError(
            f"backend={periodogram.backend!r} has no analytic distribution; use "
            "false_alarm_probability with method='bootstrap' and "
            "method_kwds={'random_seed': 0}"
        )


def _refuse_without_frequencies(periodogram: Periodogram) -> None:
    if periodogram.is_log_probability:
        raise ValueError(
            "With red_noise, the log-probability of noise differs from one frequency "
            "to the next, so distribution() and method='single' need another "
            "normalization, such as 'psd'; method='baluev' covers a whole range"
        )


class Thresholds:
    """Inverts the periodogram's formula for each class of frequencies.

    Without a histogram there is one class, with perfect phase coverage.

    Attributes
    ----------
    rank : ndarray
        The effective number of directions in each class; 0 if noise has none.
    """

    def __init__(
        self, periodogram: Periodogram, histogram: CoverageHistogram | None = None
    ) -> None:
        require_analytic_form(periodogram)
        self._periodogram = periodogram
        model = periodogram.model
        size = periodogram.signal.size
        self.rank: FloatArray = np.array([float(size)])
        self._gain: FloatArray = np.ones(1)
        self._penalty: FloatArray = np.zeros(1)
        if histogram is None and model.noise.red is not None:
            _refuse_without_frequencies(periodogram)
        if periodogram.projector.ridge:
            self._apply_prior(histogram)
        elif histogram is not None:
            self.rank = histogram.rank.astype(float)
            self._penalty = histogram.log_determinant / 2

        self._absolute = periodogram.normalization == "psd" or (
            periodogram.is_log_probability and periodogram.noise_mode == "known"
        )
        # Given the null chi-square, the fraction removed is beta-distributed whatever
        # the level of the noise. Fitted noise pins that chi-square in any case.
        is_doubted = periodogram.is_log_probability and not periodogram.trusts_noise
        self._pinned = self._absolute and (is_doubted or model.noise.is_fitted)
        lost_to_centring = model.terms.center and not model.terms.offset
        freedom = max(model.degrees_of_freedom - lost_to_centring, size + 1)
        self.noise: KnownNoise | RelativeNoise = (
            KnownNoise()
            if self._absolute and not self._pinned
            else RelativeNoise(freedom)
        )

    def _apply_prior(self, histogram: CoverageHistogram | None) -> None:
        periodogram = self._periodogram
        eigenvalues = np.full((1, periodogram.signal.size), 0.5)
        if histogram is not None:
            eigenvalues = directions_at(
                periodogram.model, periodogram.signal, histogram.example
            ).eigenvalues
        prior = shrink(eigenvalues, periodogram.projector.ridge, np.zeros(1))
        # Directions with unequal gains act as fewer with one gain (Satterthwaite).
        total = np.maximum(prior.gain.sum(axis=1), 1e-100)
        self._gain = np.maximum((prior.gain**2).sum(axis=1) / total, 1e-100)
        self.rank = np.maximum(total / self._gain, 1)
        self._penalty = prior.log_determinant / 2

    def depth(self, power: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The depth ``x`` for each power (rows) and class, and ``dx / dpower``."""
        with np.errstate(all="ignore"):
            x, slope = self._unpinned_depth(power[:, None])
            if self._pinned:
                scale = 2 / np.float64(self._periodogram.model.chi2_null)
                x, slope = _depth_of_fraction(
                    np.where(x > 0, x * scale, x), slope * scale
                )
        return np.clip(x, 0, _DEEPEST), np.where((x >= 0) & (x < _DEEPEST), slope, 0)

    def _unpinned_depth(self, power: FloatArray) -> tuple[FloatArray, FloatArray]:
        periodogram = self._periodogram
        one = np.ones(power.shape)
        if periodogram.normalization == "standard":
            return _depth_of_fraction(power, one)
        if periodogram.normalization == "model":
            return np.log1p(power), 1 / (1 + power)
        if not periodogram.is_log_probability:
            return power, one
        unpenalized = power + self._penalty
        if self._absolute:
            return unpenalized / self._gain, one / self._gain
        freedom = periodogram.model.degrees_of_freedom
        if not periodogram.projector.ridge:
            scale = 2 / (freedom - self.rank)
            return unpenalized * scale, one * scale
        shrunk = -np.expm1(-2 * unpenalized / freedom)
        return _depth_of_fraction(
            shrunk / self._gain, 2 * (1 - shrunk) / freedom / self._gain
        )


def _depth_of_fraction(
    fraction: FloatArray, slope: FloatArray
) -> tuple[FloatArray, FloatArray]:
    return -np.log1p(-np.minimum(fraction, 1)), slope / (1 - fraction)


def distribution(
    periodogram: Periodogram, power: FloatArray, cumulative: bool
) -> FloatArray:
    """The density, or cumulative probability, at one well-covered frequency."""
    thresholds = Thresholds(periodogram)
    x, slope = thresholds.depth(power.ravel())
    with np.errstate(all="ignore"):
        if cumulative:
            result = 0 - np.expm1(thresholds.noise.log_survival(x, thresholds.rank))
        else:
            result = slope * np.exp(thresholds.noise.log_density(x, thresholds.rank))
    return result.reshape(power.shape)
