"""Many of celerite's covariances at once, with the diagonals of their inverses.

celerite2 takes one at a time and does not give that diagonal, which the
gradient of the evidence and the test for outliers both need.
"""

from typing import NamedTuple

import numpy as np

from ..utils.types import FloatArray
from . import compiled


class Semiseparable(NamedTuple):
    """A stack of symmetric matrices over sorted times.

    Below the diagonal, entry ``(n, m)`` is the sum over the last axis of
    ``left[n] * right[m]``, times the decays of points ``m + 1`` to ``n``.
    """

    #: Shape (sets, points). The others have shape (sets, points, rank).
    diagonal: FloatArray
    left: FloatArray
    right: FloatArray
    decay: FloatArray

    def multiply(self, x: FloatArray) -> FloatArray:
        """Each matrix times its own row of ``x``."""
        product = self.diagonal * x
        if compiled.kernels is not None:
            compiled.kernels.semiseparable_multiply(
                *self, np.ascontiguousarray(x), product
            )
            return product
        past, future = np.zeros((2, *self.left[:, 0].shape))
        for n, m in enumerate(reversed(range(x.shape[1]))):
            past *= self.decay[:, n]
            product[:, n] += (self.left[:, n] * past).sum(axis=1)
            past += self.right[:, n] * x[:, n, None]
            product[:, m] += (self.right[:, m] * future).sum(axis=1)
            future = (future + self.left[:, m] * x[:, m, None]) * self.decay[:, m]
        return product

    def solve(self, rows: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The inverses times rows (sets, m, points), their diagonals, and ln det."""
        solved, diagonal = np.array(rows, order="C"), np.empty(self.diagonal.shape)
        if compiled.kernels is not None:
            logs = np.empty(len(rows))
            compiled.kernels.semiseparable_solve(*self, solved, diagonal, logs)
            return solved, diagonal, logs

        # Forward: the Cholesky factor (Foreman-Mackey et al. 2017), and its solve.
        sets, points, rank = self.left.shape
        left, right, decay = (x.transpose(1, 0, 2)[..., None] for x in self[1:])
        pivots, gains = self.diagonal.T[..., None, None].copy(), np.empty(left.shape)
        values = solved.transpose(2, 0, 1)[:, :, None]
        square, state = (
            np.zeros((sets, rank, rank)),
            np.zeros((sets, rank, rows.shape[1])),
        )
        for u, v, p, w, pivot, z in zip(
            left, right, decay, gains, pivots, values, strict=True
        ):
            square *= p * _turned(p)
            shared = square @ u
            pivot -= _turned(u) @ shared
            w[:] = (v - shared) / pivot
            square += pivot * w * _turned(w)
            state *= p
            z -= _turned(u) @ state
            state += w * z
        values /= pivots

        # Backward: the transposed solve, and the squared length of each column of
        # the factor's inverse.
        square[:], state[:] = 0, 0
        for n in reversed(range(points)):
            u, p, w = left[n], decay[n], gains[n]
            shared = square @ w
            entry = 1 / pivots[n] + _turned(w) @ shared
            diagonal[:, n] = entry[:, 0, 0]
            square += (entry * u - shared) * _turned(u) - u * _turned(shared)
            square *= p * _turned(p)
            values[n] -= _turned(w) @ state
            state = (state + u * values[n]) * p
        return solved, diagonal, np.log(pivots).sum(axis=0).ravel()


def _turned(columns: FloatArray) -> FloatArray:
    return columns.transpose(0, 2, 1)
