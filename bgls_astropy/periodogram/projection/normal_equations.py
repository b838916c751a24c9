"""The quick solve: normal equations built from trigonometric sums.

``G`` is the Gram matrix of the projected cosine and sine columns, and ``b``
their overlap with the residual. A Gaussian amplitude prior is a ridge added
to the diagonal of ``G``.

The summed vectors are the weights, then weights times each null term but the
constant, then weights times the residual.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...engines import compiled
from ...engines.base import Sums
from ...utils.types import FloatArray, IntArray


class Safe(NamedTuple):
    """Where the quick solve needs no second look."""

    least_eigenvalue: float
    most_removed: float


class Solution(NamedTuple):
    """Arrays of shape (data sets, frequencies), and where they are in doubt."""

    #: ``b' (G + ridge)^-1 b``. Like the next, meaningless where that is singular.
    removed: FloatArray
    #: ``ln det 2(G + ridge)``.
    log_determinant: FloatArray
    #: The flat indices that are not `Safe`.
    suspects: IntArray
    #: For each of them, a floor on the least eigenvalue of ``G + ridge``.
    smallest: FloatArray


def solve_sums(sums: Sums, has_offset: bool, ridge: FloatArray, safe: Safe) -> Solution:
    """Solve for independent errors. ``ridge`` has shape (data sets, columns)."""
    if compiled.kernels is not None:
        start, stop = sums.columns.start, sums.columns.stop
        removed, log_determinant, smallest = np.empty((3, len(ridge), stop - start))
        suspects, smallest = np.empty(smallest.size, np.int64), smallest.reshape(-1)
        count = compiled.kernels.solve(
            sums.tracks, sums.n_vectors, start, stop, has_offset, ridge, *safe,
            removed, log_determinant, suspects, smallest,
        )  # fmt: skip
        return Solution(removed, log_determinant, suspects[:count], smallest[:count])

    return solve_gram(*gram_of(sums, has_offset), ridge, safe)


def gram_of(sums: Sums, has_offset: bool) -> tuple[FloatArray, FloatArray]:
    """``G`` and ``b``, with data sets and frequencies as their last two axes."""
    harmonics = [np.array([each.real, each.imag]) for each in sums.harmonics()]
    size = len(harmonics)
    moments = _moments(harmonics)
    by_difference, by_sum = _gram_indices(size // 2)
    gram = moments[by_difference] + moments[by_sum]
    overlaps = np.concatenate(harmonics[: size // 2])
    null = overlaps[:, int(not has_offset) : -1]
    gram -= np.einsum("iq...,jq...->ij...", null, null)
    return gram, overlaps[:, -1]


@cache
def _gram_indices(nterms: int) -> tuple[IntArray, IntArray]:
    """Where in `_moments` to find the two halves of each entry of the Gram matrix.

    Columns run cos, sin for each harmonic. The product of two is half the sum
    of a term in the difference of their harmonics and a term in their sum.
    """
    size = 2 * nterms + 1
    cosine, sine, minus = 0, size, 2 * size
    harmonic = np.repeat(np.arange(1, nterms + 1), 2)
    is_sine = np.tile([False, True], nterms)
    row, column = is_sine[:, None], is_sine[None, :]
    difference = harmonic[:, None] - harmonic
    mixed = row != column
    kind = np.where(mixed, sine, cosine)
    negative = mixed & ((difference < 0) == row)
    return (
        kind + np.abs(difference) + minus * negative,
        kind + harmonic[:, None] + harmonic + minus * (row & column),
    )


def _moments(harmonics: list[FloatArray]) -> FloatArray:
    """Half the weighted cosines and sines at ``0, f, 2f, ...``, and their negatives."""
    table = np.empty((2, 2, len(harmonics) + 1, *harmonics[0].shape[2:]))
    table[0, 0, 0], table[0, 1, 0] = 0.5, 0.0
    for k, sums in enumerate(harmonics, 1):
        np.multiply(sums[:, 0], 0.5, out=table[0, :, k])
    np.negative(table[0], out=table[1])
    return table.reshape(4 * (len(harmonics) + 1), *table.shape[3:])


def solve_gram(
    gram: FloatArray, overlap: FloatArray, ridge: FloatArray, safe: Safe
) -> Solution:
    """A Cholesky factorisation, in place, across data sets and frequencies.

    ``gram`` has shape (columns, columns, data sets, frequencies). The
    diagonal entries of each cosine and its sine add up to at most 1.
    """
    size, solved = len(gram), overlap.copy()
    log_determinant = np.full(gram.shape[2:], size * math.log(2))
    trace = size / 2 + ridge.sum(axis=1)[:, None]
    with np.errstate(all="ignore"):
        for j in range(size):
            column = gram[j:, j]
            column -= np.einsum("ik...,k...->i...", gram[j:, :j], gram[j, :j])
            column[0] += ridge[:, j, None]
            log_determinant += np.log(column[0])
            column /= np.sqrt(column[0])
            solved[j] -= np.einsum("k...,k...->...", gram[j, :j], solved[:j])
            solved[j] /= column[0]
        removed = np.einsum("k...,k...->...", solved, solved)

        # Given their sum, the product of the eigenvalues bounds the smallest.
        others = (size - 1) * np.log(2 * trace / (size - 1)) + math.log(2)
        is_safe = log_determinant - others >= math.log(safe.least_eigenvalue)
        is_safe &= removed <= safe.most_removed
        suspects = np.flatnonzero(~is_safe)
        # The sum also bounds what the others can add to the inverse's trace.
        inverses = _trace_of_inverse(gram.reshape(size, size, -1)[..., suspects])
        smallest = 1 / (
            inverses - (size - 1) ** 2 / trace[suspects // removed.shape[1], 0]
        )
    return Solution(removed, log_determinant, suspects, smallest)


def _trace_of_inverse(factor: FloatArray) -> FloatArray:
    """Of ``L L'``, from ``L`` in the lower triangle."""
    inverse = np.zeros(factor.shape)
    for j in range(len(factor)):
        inverse[j] = -np.einsum("kf,kif->if", factor[j, :j], inverse[:j])
        inverse[j, j] = 1
        inverse[j] /= factor[j, j]
    return np.einsum("ijf,ijf->f", inverse, inverse)
