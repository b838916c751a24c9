"""The search's scans, which only rank periods: fits of harmonics, and of boxes."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from astropy.timeseries import BoxLeastSquares
from scipy import fft, sparse
from scipy.special import i0

from ..utils.types import ComplexArray, FloatArray
from . import compiled
from .base import EvenGrid
from .phasors import phasors

# Fits of harmonics on an even grid, to about four digits: enough to rank peaks. It
# works in single precision, and keeps the sums that other values at the same times will
# need again.

#: With a weaker prior than this ridge, the sums' errors would show in the fits.
LEAST_RIDGE = 1e-4

# The cells that a point reaches, and the share of an FFT's modes that are accurate.
_WIDTH = 8
_USED = 0.75
_KAISER_BETA = 0.98 * math.pi * _WIDTH * (1 - _USED / 2)
# The kernel is tabulated at this many places within a cell.
_PLACES = 512
# An FFT is this long, to stay in cache, unless the points outnumber its cells. So
# many run side by side, each for every so manyth frequency.
_LENGTH = 5120
_CELLS_PER_POINT = 2
_SIDE_BY_SIDE = 20
# In bytes: the most sums that are kept.
_MOST_KEPT = 4e7


@cache
def _kernel() -> tuple[FloatArray, FloatArray]:
    """By place and cell: its values, and their changes to the next place."""
    distance = np.arange(1, _WIDTH + 1) - np.linspace(0, 1, _PLACES + 1)[:, None]
    values = i0(_KAISER_BETA * np.sqrt(1 - (2 * distance / _WIDTH - 1) ** 2))
    # Alternate signs put the central mode in the middle of an FFT's output.
    values *= (-1) ** np.arange(_WIDTH) / i0(_KAISER_BETA)
    return values.astype("f4"), np.diff(values, axis=0).astype("f4")


@lru_cache(maxsize=8)
def _corrections(length: int, columns: int) -> FloatArray:
    """The inverse of the kernel's transform, for both parts of each accurate mode."""
    cycles = np.arange(_USED * length) / length - _USED / 2
    root = np.sqrt(_KAISER_BETA**2 - (math.pi * _WIDTH * cycles) ** 2)
    factors = i0(_KAISER_BETA) * root / (_WIDTH * np.sinh(root))
    return factors.astype("f4").repeat(2 * columns)


class _Transform:
    """Sums of ``h exp(2 pi i f t)`` at blocks of frequencies that are a step apart."""

    def __init__(self, t: FloatArray, step: float, length: int, columns: int) -> None:
        places = t * (step * columns * length)
        cells = np.floor(places)
        places = (places - cells) * (_PLACES * (1 - 1e-12))
        rows = places.astype(int)
        values, changes = _kernel()
        weights = changes.take(rows, axis=0)
        weights *= (places - rows).astype("f4")[:, None]
        weights += values.take(rows, axis=0)
        first = (cells % length).astype("i4") + (1 - _WIDTH // 2)
        cells = (first[:, None] + np.arange(_WIDTH, dtype="i4")) % length
        starts = np.arange(0, cells.size + 1, _WIDTH, dtype="i4")
        self._spreading = sparse.csc_array(
            (weights.ravel(), cells.ravel(), starts), (length, t.size)
        )
        self._t = t
        self._signs = 1 - 2 * (first & 1)
        self._offsets = step * (np.arange(columns) + columns * _USED * length / 2)

    def fill(self, out: ComplexArray, vectors: FloatArray, first: float) -> None:
        """Write each vector's sums, from a first frequency up, into a row."""
        turned = phasors(np.outer(self._t, first + self._offsets)).astype("c8")
        length = self._spreading.shape[0]
        corrections = _corrections(length, turned.shape[1])
        margin = round((1 - _USED) * length / 2)
        for row, vector in zip(out, (vectors * self._signs).astype("f4"), strict=True):
            cells = self._spreading @ (turned.view("f4") * vector[:, None])
            modes = fft.ifft(cells.view("c8"), axis=0, norm="forward", overwrite_x=True)
            used = modes[margin:-margin].view("f4").ravel()
            np.multiply(used, corrections, out=row.view("f4"))


def _layout(points: int, size: int) -> tuple[int, int]:
    """The length of each FFT for a grid of some size, and how many make one block."""
    wanted = min(size / 4, max(_LENGTH, _CELLS_PER_POINT * points))
    length = _LENGTH // 32 * 2 ** max(math.ceil(math.log2(32 * wanted / _LENGTH)), 0)
    needed = math.ceil(size / (_USED * length))
    most = max(_SIDE_BY_SIDE * _LENGTH // length, 4)
    return length, math.ceil(needed / math.ceil(needed / most))


def rough_sums(t: FloatArray, values: FloatArray, grid: EvenGrid) -> ComplexArray:
    """The sum of ``values exp(2 pi i f t)`` at each frequency of a grid."""
    length, columns = _layout(t.size, grid.size)
    transform = _Transform(t, grid.step, length, columns)
    block = round(_USED * length) * columns
    sums = np.empty((math.ceil(grid.size / block), 1, block), "c8")
    for k, row in enumerate(sums):
        transform.fill(row, values[None], grid.first + k * block * grid.step)
    return sums.ravel()[: grid.size]


class RoughFits:
    """Fits of harmonics beside null terms, for any values at some times.

    ``weights`` add up to 1. ``nulls`` are the null terms other than an offset, made
    orthonormal and then multiplied by the weights. ``ridges`` has the precision of the
    prior on each harmonic.
    """

    def __init__(
        self,
        t: FloatArray,
        weights: FloatArray,
        nulls: FloatArray,
        has_offset: bool,
        ridges: FloatArray,
        grid: EvenGrid,
    ) -> None:
        self._weights = weights
        self._nulls = nulls
        self._has_offset = has_offset
        self._ridges = np.maximum(ridges, LEAST_RIDGE)
        self.grid = grid
        length, columns = _layout(t.size, grid.size)
        self._block = round(_USED * length) * columns
        self._transforms = [
            _Transform(t, order * grid.step, length, columns)
            for order in range(1, 2 * ridges.size + 1)
        ]
        self._windows: dict[float, ComplexArray] = {}

    def _window(self, first: float) -> ComplexArray:
        """By harmonic: the weights' sums to twice the highest, then each null's."""
        if first in self._windows:
            return self._windows[first]
        nterms = self._ridges.size
        vectors = np.vstack([self._weights, self._nulls])
        sums = np.empty((len(vectors) + 1, nterms, self._block), "c8")
        for k, transform in enumerate(self._transforms):
            high, order = divmod(k, nterms)
            transform.fill(sums[high : high + 1, order], vectors[:1], (k + 1) * first)
            if not high and len(self._nulls):
                transform.fill(sums[2:, order], self._nulls, (k + 1) * first)
        # Only scans for a sinusoid are repeated.
        if nterms == 1 and sums.nbytes * (len(self._windows) + 1) < _MOST_KEPT:
            self._windows[first] = sums
        return sums

    def blocks(self, weighted: FloatArray) -> Iterator[FloatArray]:
        """For each block of the grid: the share removed, and the prior's shrinkage.

        ``weighted`` are residuals of unit norm, times the weights. The shrinkage is the
        normal matrix's determinant over that of the ridges alone.
        """
        data = np.empty((self._ridges.size, 1, self._block), "c8")
        for start in range(0, self.grid.size, self._block):
            first = self.grid.first + start * self.grid.step
            for k, row in enumerate(data):
                self._transforms[k].fill(row, weighted[None], (k + 1) * first)
            fits = solve(
                self._window(first), data[:, 0], self._has_offset, self._ridges
            )
            yield fits[:, : self.grid.size - start]


def solve(
    window: ComplexArray, data: ComplexArray, has_offset: bool, ridges: FloatArray
) -> FloatArray:
    """The two rows of `RoughFits.blocks`, from the sums, by a Cholesky factor."""
    fits = np.zeros((2, data.shape[1]), "f4")
    if compiled.kernels is not None:
        sums = window.view("f4"), data.view("f4")
        compiled.kernels.rough_fits(*sums, has_offset, ridges, fits)
        return fits
    weights = [np.ones(data.shape[1], "c8"), *window[0], *window[1]]
    nulls = [*window[2:], *window[:1]][: len(window) - 2 + has_offset]
    # A row for each cosine and sine: its overlaps with the null terms, then with those
    # before it. The data's row is the last.
    factor: list[list[FloatArray]] = []
    for a in range(len(data)):
        entries = [null[a] for null in nulls]
        for b in range(a + 1):
            low = weights[a - b]
            high = weights[a + b + 2]
            entries += [(low + high) / 2, (low - high) * 0.5j]
        factor += [[x.real for x in entries], [x.imag for x in entries]]
    overlaps = [part for x in data for part in (x.real, x.imag)]
    factor.append([np.zeros_like(fits[0])] * len(nulls) + overlaps)
    fits[1] = 1
    for j, own in enumerate(factor[:-1]):
        k = len(nulls) + j
        ridge = np.float32(ridges[j // 2])
        for row in factor[j:]:
            row[k] = row[k] - sum(x * y for x, y in zip(row[:k], own[:k], strict=True))
        pivot = ridge + np.maximum(own[k], 0)
        for row in factor[j + 1 :]:
            row[k] /= np.sqrt(pivot)
        fits[0] += factor[-1][k] ** 2
        fits[1] *= pivot / ridge
    return fits


# Box least squares: the best dip at each period. The kernel is several times as fast as
# astropy's, which stands in without it.


class BestBoxes(NamedTuple):
    """Each has an entry for every period."""

    signal_to_noise: FloatArray
    depth: FloatArray
    middle: FloatArray
    duration: FloatArray


def best_dips(
    t: FloatArray,
    y: FloatArray,
    sigma: FloatArray,
    periods: FloatArray,
    durations: FloatArray,
    oversample: int,
) -> BestBoxes:
    """For sorted times and durations, on bins that are a share of the shortest box."""
    if compiled.kernels is None:
        found = BoxLeastSquares(t, y, sigma).power(
            periods, durations, objective="snr", oversample=oversample
        )
        ratio = np.nan_to_num(found.power, posinf=0, neginf=0)
        return BestBoxes(ratio, found.depth, found.transit_time, found.duration)
    weights = sigma**-2
    width = durations[0] / oversample
    out = np.empty((periods.size, 4))
    pairs = np.c_[weights, weights * (y - np.average(y, weights=weights))]
    compiled.kernels.boxes(
        t - t[0], pairs, periods, np.rint(durations / width), width, out
    )
    ratio, depth, first, length = out.T
    step = periods / np.ceil(periods / width)
    return BestBoxes(ratio, depth, t[0] + (first + length / 2) * step, length * step)
