"""How much of a grid has which phase coverage.

A log-probability is harder to reach where coverage is good, so its
false-alarm probability needs the whole grid. Sorting the frequencies into
classes of like coverage makes that a short sum.
"""

import math
from typing import NamedTuple

import numpy as np

from ...backends.projection import Projection
from ...engines import compiled
from ...engines.grids import EvenGrid
from ...utils.types import FloatArray, IntArray
from ..curve import Periodogram

_CLASS_WIDTH, _CLASSES = 0.05, 2000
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
        totals, member = np.zeros((_CLASSES, 4, 2)), np.zeros(_CLASSES, np.int64)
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
        self._grid, self._size = grid, periodogram.signal.size
        usual = self._size * math.log(periodogram.model.covariance.surviving_weight)
        self._deep = usual - _DIP_DEPTH
        self._classes: dict[int, CoverageHistogram] = {}
        self._others: dict[int, tuple[FloatArray | IntArray, ...]] = {}

    def add(self, indices: slice, part: Projection) -> None:
        """Count one part of a projection under the flat prior."""
        values, rank = part.log_determinant, part.rank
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
        before, after = values[others - 1], values[(others + 1) % values.size]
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
