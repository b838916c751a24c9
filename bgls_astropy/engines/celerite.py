"""Covariances that are sums of damped oscillations, factorised in linear time.

Below its diagonal such a matrix is ``K[n, m] = sum(left[n] * right[m] * exp(-rates
(t[n] - t[m])))``, and so is its Cholesky factor (Foreman-Mackey et al. 2017, AJ 154,
220). `Marginal` has the same recursion for many models at once, with its gradient.
"""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..utils.types import ComplexArray, FloatArray
from . import compiled


@runtime_checkable
class Term(Protocol):
    """A covariance as a function of the lag, with the methods of celerite2's terms."""

    def get_value(self, lag: ArrayLike, /) -> FloatArray:
        """The covariance at some lags."""

    def get_celerite_matrices(
        self, t: FloatArray, variance: FloatArray, /
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """The rates, the diagonal with ``variance`` added, ``left`` and ``right``."""


class Oscillations(NamedTuple):
    """The covariance ``sum(Re(amplitudes * exp(-rates lag)))``."""

    amplitudes: ComplexArray
    rates: ComplexArray

    def get_value(self, lag: ArrayLike, /) -> FloatArray:
        """The covariance at some lags."""
        decays = np.exp(-np.multiply.outer(np.abs(lag), self.rates))
        return np.asarray((decays * self.amplitudes).real.sum(axis=-1))

    def get_celerite_matrices(
        self, t: FloatArray, variance: FloatArray, /
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """The rates, the diagonal with ``variance`` added, ``left`` and ``right``."""
        turns = self.rates.imag != 0
        # A term that turns has two columns, and one that only decays has one.
        rates = np.r_[self.rates.real, self.rates.real[turns]]
        left = np.empty((t.size, rates.size))
        right = np.ones((t.size, rates.size))
        left[:, : turns.size] = self.amplitudes.real
        pairs = zip(np.flatnonzero(turns), range(turns.size, rates.size), strict=True)
        for first, second in pairs:
            angle = self.rates[first].imag * t
            cosine = right[:, first] = np.cos(angle)
            sine = right[:, second] = np.sin(angle)
            amplitude = self.amplitudes[first]
            left[:, first] = amplitude.real * cosine + amplitude.imag * sine
            left[:, second] = amplitude.real * sine - amplitude.imag * cosine
        return rates, variance + self.amplitudes.real.sum(), left, right


def _matrices(term: Term, t: FloatArray, variance: FloatArray) -> list[FloatArray]:
    """The decays since the point before, the diagonal, ``left`` and ``right``."""
    rates, *others = term.get_celerite_matrices(t, variance)
    decays = np.exp(np.outer(np.diff(t, prepend=t[0]), -rates))
    return [decays, *map(np.ascontiguousarray, others)]


def _sweep(
    decays: FloatArray,
    left: FloatArray,
    right: FloatArray,
    values: FloatArray,
    is_solve: bool,
    is_backward: bool = False,
) -> FloatArray:
    """Multiply columns in place by a unit triangular matrix, or solve by it.

    The matrix is lower, or upper if the sweep is backward.
    """
    if compiled.kernels is not None:
        compiled.kernels.sweep(decays, left, right, is_solve, is_backward, values)
        return values
    rows = values
    if is_backward:
        decays = np.roll(decays, -1, axis=0)[::-1]
        left = left[::-1]
        right = right[::-1]
        rows = values[::-1]
    state = np.zeros((decays.shape[1], values.shape[1]))
    for decay, u, v, row in zip(
        decays[..., None], left, right[..., None], rows, strict=True
    ):
        state *= decay
        earlier = u @ state
        if is_solve:
            row -= earlier
            state += v * row
        else:
            state += v * row
            row += earlier
    return values


def covariance_times(term: Term, t: FloatArray, values: FloatArray) -> FloatArray:
    """A term's covariance at sorted times, times a vector."""
    decays, diagonal, left, right = _matrices(term, t, np.zeros(t.size))
    # The sweeps add a unit diagonal, which must not swamp the covariance.
    size = diagonal.max() or 1.0
    left = left / size
    lower = _sweep(decays, left, right, values[:, None].copy(), is_solve=False)
    upper = _sweep(
        decays, right, left, values[:, None].copy(), is_solve=False, is_backward=True
    )
    return size * ((lower + upper)[:, 0] - 2 * values) + diagonal * values


class Cholesky:
    """``L diag(pivots) L'`` for a term at sorted times, plus independent variances."""

    def __init__(self, term: Term, t: FloatArray, variance: FloatArray) -> None:
        self._decays, self.pivots, self._left, self._gains = _matrices(
            term, t, variance
        )
        if compiled.kernels is not None:
            compiled.kernels.factor(self._decays, self._left, self._gains, self.pivots)
            return
        square = np.zeros((self._decays.shape[1],) * 2)
        rows = zip(self._decays, self._left, self._gains, strict=True)
        with np.errstate(all="ignore"):
            for n, (decay, left, gain) in enumerate(rows):
                square *= decay[:, None] * decay
                shared = square @ left
                self.pivots[n] -= left @ shared
                gain -= shared
                square += gain[:, None] * gain / self.pivots[n]
                gain /= self.pivots[n]

    def solve(self, columns: FloatArray) -> FloatArray:
        """The inverse covariance times some columns, which are overwritten."""
        _sweep(self._decays, self._left, self._gains, columns, is_solve=True)
        columns /= self.pivots[:, None]
        return _sweep(
            self._decays,
            self._gains,
            self._left,
            columns,
            is_solve=True,
            is_backward=True,
        )

    def colour(self, white: FloatArray) -> FloatArray:
        """Noise with this covariance, from standard normal values."""
        column = (white * np.sqrt(self.pivots))[:, None]
        return _sweep(self._decays, self._left, self._gains, column, is_solve=False)[
            :, 0
        ]
