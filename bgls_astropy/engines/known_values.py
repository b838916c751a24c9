"""A small job for each compiled kernel, and the number that it must give.

A compiler that reorders arithmetic, or a fault in one instruction set, would
otherwise give wrong periodograms in silence. The tests hold the kernels that gave
these numbers to their NumPy twins.
"""

import math
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..utils.types import FloatArray

# More than the widest vector holds, and no multiple of any.
_SIZE = 19

KNOWN = {
    "phasors": 8.65616298315024,
    "harmonics": 63.8909901167605,
    "direct_sums": 9.19762789981469,
    "strengths": -61.633466191754,
    "mode_sums": 1694.89011572914,
    "spread": 3288.52643015515,
    "solve": -0.0818298700185918,
    "is_regular": 1.15346534653465,
    "block_maxima": 8.17679623316555,
    "count_classes": 26.8234486815018,
    "rough_fits": 57.1511632558143,
    "invert": 41.7306424384098,
    "combine": 963.161375170945,
    "marginalise": 251.080772524376,
    "information": 109.743875623959,
    "weigh_outliers": 7713.60238395975,
    "boxes": 1.8352285884618,
    "factor": 173.191022322386,
    "sweep": 90.919912892486,
}


def _numbers(*shape: int, seed: int = 0) -> FloatArray:
    """Irregular values from 0.5 to 1.5, the same on every machine."""
    count = np.arange(math.prod(shape)) + seed
    return (0.5 + (count * count * 37 + count * 11) % 101 / 101).reshape(shape)


def _sums(kernels: ModuleType) -> Iterator[tuple[str, list[Any]]]:
    """The kernels that make and solve the periodogram's sums."""
    t, frequency = _numbers(_SIZE) - 1, 1 + 0.25 * np.arange(_SIZE)
    turned, columns = np.empty(_SIZE, complex), np.empty((_SIZE, 4, _SIZE))
    kernels.phasors(t + 1000, turned)
    yield "phasors", [turned]
    kernels.harmonics(frequency, t, columns)
    yield "harmonics", [columns]
    vectors = _numbers(2, 1, _SIZE, seed=3) / (1.5 * _SIZE)
    sums = np.zeros((2, 3, 1, _SIZE), complex)
    for step, out in zip((0.0, 0.25), sums, strict=True):
        kernels.direct_sums(t, vectors, frequency, 1, out, step)
    yield "direct_sums", [sums]
    strengths, modes = np.empty((2, _SIZE), complex), np.empty((2, _SIZE), complex)
    kernels.strengths(t, _numbers(2, _SIZE), 3.7, 0.01, 20.0, strengths)
    yield "strengths", [strengths]
    kernels.mode_sums(t, strengths, modes)
    yield "mode_sums", [modes]
    cells = np.zeros((2, 80), complex)
    kernels.spread(t, strengths, _numbers(12, 8), cells)
    yield "spread", [cells]
    # Sums as they are, and sums to be interpolated.
    samples = (_numbers(3, 1, 128) - 1 + 1j * (_numbers(3, 1, 128, seed=5) - 1)) / 4
    solved, suspects = np.zeros((2, 3, 1, _SIZE)), np.empty(_SIZE, np.int64)
    for weights, out in zip((None, _numbers(20, 48) / 30), solved, strict=True):
        kernels.solve(
            [(samples, weights, 3)], 2, 0, _SIZE, True, np.zeros((1, 2)), 1e-3, 0.5,
            out[0], out[1], suspects, out[2, 0],
        )  # fmt: skip
    yield "solve", [solved[:, :2]]


def _scans(kernels: ModuleType) -> Iterator[tuple[str, list[Any]]]:
    """The kernels that look through a grid or a curve."""
    grid = 1 + 0.25 * np.arange(_SIZE)
    grids = grid, grid + (grid == 2), grid + (grid == grid[-1])
    yield "is_regular", [[kernels.is_regular(each, 1.0, 0.25, 1e-9) for each in grids]]
    maxima = [np.empty(3, kind) for kind in ("f4", "f8")]
    for out in maxima:
        kernels.block_maxima(_numbers(96).astype(out.dtype), out.itemsize == 4, out)
    yield "block_maxima", maxima
    totals, member = np.zeros((2000, 4, 2)), np.zeros(2000, np.int64)
    others, rank = np.zeros(_SIZE, np.int64), np.full(_SIZE, 2, np.int64)
    count = kernels.count_classes(
        -_numbers(_SIZE), rank, 2, -1.3, 0.05, totals, member, others
    )
    yield "count_classes", [totals.sum(axis=1)[member > 0], others[:count]]
    # Single precision is exact on these.
    window = np.tile([[[0.5, 0]], [[0, 1]]], _SIZE).astype("f4")
    data = (np.rint(16 * _numbers(1, 2 * _SIZE)) / 16).astype("f4")
    fits = np.empty((2, _SIZE), "f4")
    kernels.rough_fits(window, data, True, np.array([0.75]), fits)
    yield "rough_fits", [fits]


def _fits(kernels: ModuleType) -> Iterator[tuple[str, list[Any]]]:
    """The kernels of the fitter, for more models than a vector holds."""
    sets, size, rank = 9, 2, 3
    rows = _numbers(sets, size + 1, _SIZE)
    matrices, logs = np.einsum("sin,sjn->sij", rows, rows), np.empty(sets)
    kernels.invert(matrices, logs)
    yield "invert", [matrices, logs]
    combined = np.zeros((sets, 2, _SIZE))
    kernels.combine(_numbers(sets, 2, size + 1), rows, combined)
    yield "combine", [combined]
    amplitudes, white = _numbers(sets, rank) * [1, 1, 0.1], _numbers(sets, _SIZE)
    store = np.empty(kernels.store_size(sets, _SIZE, size, 1, rank))
    shapes = [3 + 2 * rank], [size], [size, size], [size, _SIZE], [4 + 2 * rank, _SIZE]
    found = [np.zeros((sets, *shape)) for shape in shapes]
    kernels.marginalise(
        1, amplitudes, store, _numbers(sets, rank, seed=7), _numbers(_SIZE, 1), white,
        rows, _numbers(sets, size), _numbers(sets, size, seed=2), *found,
    )  # fmt: skip
    yield "marginalise", found
    products = [np.empty((sets, size + 1, each)) for each in (size + 1, size)]
    kernels.information(1, amplitudes, store, rows, *products)
    yield "information", products
    ladder = np.r_[
        4.0 ** np.arange(7), np.full(6, 1 / 6), 0.1 * _numbers(4), -np.ones(4)
    ]
    weighed = [np.empty(sets), np.empty(white.shape), np.empty(white.shape)]
    kernels.weigh_outliers(white, 1 + white, white**3, 0.2 / white, ladder, *weighed)
    yield "weigh_outliers", weighed
    boxes, pairs = np.empty((3, 4)), _numbers(_SIZE, 2) - [0, 1]
    times, periods = np.cumsum(_numbers(_SIZE)), 4 * _numbers(3)
    kernels.boxes(times, pairs, periods, np.array([2.0, 3]), 0.3, boxes)
    yield "boxes", [boxes[:, :2]]
    decays, gains = _numbers(_SIZE, rank) / 2, _numbers(_SIZE, rank, seed=1)
    pivots, columns = np.full(_SIZE, 9.0), _numbers(_SIZE, 5)
    kernels.factor(decays, decays, gains, pivots)
    yield "factor", [gains, pivots]
    kernels.sweep(decays, decays, gains, True, False, columns)
    kernels.sweep(decays, gains, decays, False, True, columns)
    yield "sweep", [columns]


def _checksum(arrays: list[NDArray[Any]]) -> float:
    values = np.concatenate([np.ravel(each) for each in arrays])
    return float(
        np.sum((values.real + 2 * values.imag) * _numbers(values.size, seed=9))
    )


def checksums(kernels: ModuleType) -> dict[str, float]:
    """A weighted sum of the results of each kernel, in the selected instruction set."""
    with np.errstate(all="ignore"):
        return {
            name: _checksum(arrays)
            for jobs in (_sums, _scans, _fits)
            for name, arrays in jobs(kernels)
        }


def failing_kernels(kernels: ModuleType) -> list[str]:
    """The kernels of the selected instruction set that miss their known value."""
    found = checksums(kernels)
    return [
        name
        for name, known in KNOWN.items()
        if not math.isclose(found[name], known, rel_tol=1e-11, abs_tol=1e-12)
    ]
