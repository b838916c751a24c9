"""Inner products of sinusoids when the weights tie pairs of points together.

``sum(P[j, k] exp(i w (t[j] ± t[k])))`` is a transform over pairs of times. A
covariance gives its near pairs as such, and its far ones as products of
ordinary sums, so the cost stays far below the square of the points.
"""

import itertools
import math

import numpy as np

from ..utils.types import ComplexArray, FloatArray, IntArray
from .grid_sums import exponential_sums

# Pairs are gathered, and transformed this many at a time.
_BATCH = 2**19
# The time to spread one pair, over the time that one frequency costs a transform.
_PAIR_COST = 1.5
_LONGEST_RUN = 1000


class PairSums:
    """Adds up the Gram matrix of sines and cosines at a block of frequencies.

    Columns run cosine, sine for each harmonic. ``step`` is the frequencies'
    spacing if that is even.

    Attributes
    ----------
    magnitude : float
        The sum of the moduli of the pairs' weights, which bounds the entries.
    condition : float
        The factor by which the weights themselves exceed one rounding error.
    error : float
        A bound on the error of a sum whose terms' moduli add up to 1.
    """

    def __init__(
        self, t: FloatArray, nterms: int, frequency: FloatArray, step: float | None
    ) -> None:
        self._t = t
        self._nterms = nterms
        self._frequency = frequency
        self._step = step
        self._gram = np.zeros((2 * nterms, 2 * nterms, frequency.size))
        self._pending: list[tuple[FloatArray, FloatArray, FloatArray]] = []
        self._n_pending = 0
        self.magnitude = 0.0
        self.condition = 1.0
        self.error = 0.0

    def run_length(self, vectors: int) -> int:
        """The points whose pairs cost as much as so many calls of `overlaps`."""
        cost = (self._frequency.size + 3000) * vectors / (_PAIR_COST * self._nterms)
        return min(math.isqrt(int(cost)) + 16, _LONGEST_RUN)

    def _sums(self, t: FloatArray, vectors: FloatArray) -> ComplexArray:
        sums, error = exponential_sums(t, vectors, self._frequency, self._step)
        self.error = max(self.error, error)
        return sums

    def overlaps(self, rows: IntArray | slice, vectors: FloatArray) -> FloatArray:
        """Of vectors on some points with the columns: (vectors, columns, block)."""
        overlaps = np.empty((len(vectors), *self._gram.shape[1:]))
        for k in range(self._nterms):
            sums = self._sums((k + 1) * self._t[rows], vectors)
            overlaps[:, 2 * k] = sums.real
            overlaps[:, 2 * k + 1] = sums.imag
        return overlaps

    def add_products(self, left: FloatArray, right: FloatArray) -> None:
        """Add the outer products of two sets of overlaps, made symmetric."""
        self._gram += np.einsum("jaf,jbf->abf", left, right)

    def add_squares(self, rows: IntArray | slice, weights: FloatArray) -> None:
        """Add the diagonal of the weights' matrix."""
        self.add_pairs(rows, rows, 0.5 * weights)

    def add_pairs(
        self, first: IntArray | slice, second: IntArray | slice, weights: FloatArray
    ) -> None:
        """Add entries of the weights' matrix, and their mirror images."""
        size = np.abs(weights)
        self.magnitude += 2 * float(size.sum())
        # Correlations die away, and most pairs of a long run add nothing.
        kept = size > 1e-17 * size.mean() if size.size else size > 0
        self._pending.append(
            (self._t[first][kept], self._t[second][kept], weights[kept])
        )
        self._n_pending += int(kept.sum())
        if self._n_pending > _BATCH:
            self._flush()

    def _flush(self) -> None:
        pending = self._pending
        count = self._n_pending
        self._pending = []
        self._n_pending = 0
        if not count:
            return
        first, second, weights = map(np.concatenate, zip(*pending, strict=True))
        for a, b in itertools.product(range(self._nterms), repeat=2):
            plus, minus = (
                self._sums((a + 1) * first + sign * (b + 1) * second, weights[None])[0]
                for sign in (1, -1)
            )
            block = self._gram[2 * a : 2 * a + 2, 2 * b : 2 * b + 2]
            block[0, 0] += minus.real + plus.real
            block[1, 1] += minus.real - plus.real
            block[1, 0] += plus.imag + minus.imag
            block[0, 1] += plus.imag - minus.imag

    def gram(self) -> FloatArray:
        """The total: shape (columns, columns, block)."""
        self._flush()
        return 0.5 * (self._gram + self._gram.transpose(1, 0, 2))
