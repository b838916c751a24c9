"""Stacks of linear models in correlated noise, with their coefficients integrated out.

The covariance ``C`` is white noise plus ``k(lag) = sum(Re(a exp(-rate lag)))``, which
factorises in linear time (Foreman-Mackey et al. 2017). `Cholesky` takes one at a time,
and gives neither the inverse's diagonal nor the sums that the gradient needs.

With ``P`` the data's precision once the coefficients are integrated out, and
``alpha = P y``, the log-likelihood changes by ``sum(M * dC) / 2`` for
``M = alpha alpha' - P``.
"""

from typing import NamedTuple

import numpy as np

from ..utils.types import FloatArray
from . import compiled


class Terms(NamedTuple):
    """Each model's ``a`` and ``rate``, of shape (models, rank).

    The real terms come first. Each complex one then has two places, as has every
    other complex number here.
    """

    n_real: int
    amplitudes: FloatArray
    rates: FloatArray

    @property
    def signs(self) -> FloatArray:
        """``Re(x y)``, summed over the terms, is ``sum(signs * x * y)``."""
        signs = np.ones(self.rates.shape[1])
        signs[self.n_real + 1 :: 2] = -1
        return signs


def combine(
    weights: FloatArray, rows: FloatArray, sums: FloatArray | None = None
) -> FloatArray:
    """``weights @ rows``, added to any ``sums``. BLAS would leave threads spinning."""
    if sums is None:
        sums = np.zeros((*weights.shape[:2], rows.shape[2]))
    if compiled.kernels is None or not rows[:1].flags.c_contiguous:
        sums += weights @ rows
    else:
        compiled.kernels.combine(np.ascontiguousarray(weights), rows, sums)
    return sums


def _turned(matrices: FloatArray) -> FloatArray:
    return matrices.swapaxes(-1, -2)


class Marginal:
    """``design`` has each model's columns and, last, its data, over sorted times.

    The coefficients' prior has this ``mean``, and the precision ``ridge``. The
    ``intervals`` since the point before may have a column for each place in the terms.

    Attributes
    ----------
    chi2, log_determinant, log_volume : ndarray
        Each is twice a term of the negative log-likelihood. The last two are the
        log-determinants of ``C`` and of the normal matrix.
    shift, root : ndarray
        The best coefficients less their prior mean; their covariance is ``root' root``.
    alpha, precision : ndarray
        ``P y``, and the diagonal of ``P``.
    innovations, innovation_precision : ndarray
        What the earlier residuals do not predict of each, and one over its variance.
    sums : ndarray
        For each term, ``sum(M exp(-rate lag)) / 2``; then the same with ``lag`` in it.
    responses : ndarray
        Likewise, ``exp(-rate lag) @ alpha``; then the same with ``lag`` in it.
    """

    def __init__(
        self,
        intervals: FloatArray,
        white: FloatArray,
        terms: Terms,
        design: FloatArray,
        mean: FloatArray,
        ridge: FloatArray,
    ) -> None:
        sets, size = mean.shape
        points = len(intervals)
        rank = terms.rates.shape[1]
        intervals = intervals if intervals.ndim > 1 else intervals[:, None]
        self.terms = terms
        self.shift = np.empty((sets, size))
        self.root = np.zeros((sets, size, size))
        totals = np.empty((sets, 3 + 2 * rank))
        by_point = np.empty((sets, 4 + 2 * rank, points))
        self.chi2, self.log_determinant, self.log_volume = totals.T[:3]
        self.alpha, self.precision, self.innovations, self.innovation_precision = (
            by_point[:, k] for k in range(4)
        )
        self.sums = totals[:, 3:]
        self.responses = by_point[:, 4:]
        if compiled.kernels is None:
            self._factorise(intervals, white)
            self._solve(intervals, design, mean, ridge)
            return
        # NumPy asks for huge pages, which are far quicker to fill than those of malloc.
        sizes = compiled.kernels.scratch_sizes(sets, points, size, terms.n_real, rank)
        self._store, history = map(np.empty, sizes)
        compiled.kernels.marginalise(
            terms.n_real, terms.amplitudes, self._store, terms.rates, intervals, white,
            design, mean, ridge, totals, self.shift, self.root, by_point, history,
        )  # fmt: skip

    def influence(self, columns: slice) -> FloatArray:
        """The derivative of some coefficients by each point's value."""
        root = np.ascontiguousarray(self.root[:, :, columns])
        if compiled.kernels is None:
            return _turned(root) @ self._weighed
        influence = np.empty((len(root), root.shape[2], self.alpha.shape[1]))
        compiled.kernels.influence(*self.terms[:2], self._store, root, influence)
        return influence

    def information(self, vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """``vectors P vectors'``, and ``vectors influence'``."""
        sets, count, _ = vectors.shape
        if compiled.kernels is None:
            whitened = self._forward(vectors)
            overlaps = vectors @ _turned(self._weighed)
            products = whitened * self.innovation_precision[:, None] @ _turned(whitened)
            products -= overlaps @ _turned(overlaps)
        else:
            products = np.empty((sets, count, count))
            overlaps = np.empty((sets, count, self.shift.shape[1]))
            compiled.kernels.information(
                *self.terms[:2], self._store, vectors, products, overlaps
            )
        return products, overlaps @ self.root

    # The rest is the kernels' twin, which has the sums by another route than their
    # adjoint one. A state holds the decayed sum of earlier values.

    def _factorise(self, intervals: FloatArray, white: FloatArray) -> None:
        """``C = L D L'``, with ``L[n, m] = u' decays[n] ... decays[m+1] gains[m]``."""
        n_real, amplitudes, rates = self.terms
        signs = self.terms.signs
        real, imaginary = np.arange(n_real, signs.size).reshape(-1, 2).T
        exponents = -intervals[:, None] * rates
        self._decays = np.zeros((*exponents.shape, signs.size))
        places = np.arange(n_real)
        self._decays[..., places, places] = np.exp(exponents[..., places])
        turns = np.exp(exponents[..., real] + 1j * exponents[..., imaginary])
        self._decays[..., real, real] = self._decays[..., imaginary, imaginary] = (
            turns.real
        )
        self._decays[..., imaginary, real] = turns.imag
        self._decays[..., real, imaginary] = -turns.imag

        self._u = (amplitudes * signs)[:, None]
        self._v = 1.0 * (signs[:, None] > 0)
        self._gains = np.empty((*exponents.shape, 1))
        square = np.zeros(self._decays.shape[1:])
        for n, decay in enumerate(self._decays):
            square = decay @ square @ _turned(decay)
            new = self._v - square @ _turned(self._u)
            pivot = white[:, n, None, None] + np.maximum(self._u @ new, 0)
            self._gains[n] = new / pivot
            self.innovation_precision[:, n] = 1 / pivot[:, 0, 0]
            square += new * _turned(self._gains[n])
        self.log_determinant[:] = -np.log(self.innovation_precision).sum(axis=1)

    def _forward(self, rows: FloatArray) -> FloatArray:
        """``L^-1`` times each row."""
        values = rows.transpose(2, 0, 1)[:, :, None].copy()
        state = np.zeros((*self.terms.rates.shape, rows.shape[1]))
        for value, decay, gain in zip(values, self._decays, self._gains, strict=True):
            state = decay @ state
            value -= self._u @ state
            state += gain * value
        return values[:, :, 0].transpose(1, 2, 0)

    def _solve(
        self,
        intervals: FloatArray,
        design: FloatArray,
        mean: FloatArray,
        ridge: FloatArray,
    ) -> None:
        whitened = self._forward(design)
        weights = self.innovation_precision[:, None]
        columns = whitened[:, :-1]
        data = whitened[:, -1:]
        data -= mean[:, None] @ columns
        normal = columns * weights @ _turned(columns)
        diagonal = np.arange(mean.shape[1])
        normal[:, diagonal, diagonal] += ridge + 1e-280
        normal[:, diagonal, diagonal] *= 1 + 1e-13
        self.root[:] = np.linalg.inv(np.linalg.cholesky(np.nan_to_num(normal)))
        self.log_volume[:] = -2 * np.log(self.root[:, diagonal, diagonal]).sum(axis=1)
        shift = data * weights @ _turned(columns) @ _turned(self.root) @ self.root
        data -= shift @ columns
        columns[:] = self.root @ columns
        self.shift[:] = shift[:, 0]
        self.innovations[:] = data[:, 0]
        self.chi2[:] = (data**2 * weights).sum(axis=(1, 2))
        self.chi2 += (ridge * self.shift**2).sum(axis=1)
        self._weighed = self._backward(intervals, whitened * weights)[:, :-1]

        rank = self._v.size
        state = np.zeros((len(mean), rank, 2))
        for n, decay in enumerate(self._decays):
            state = decay @ state
            state[..., 1] += intervals[n] * state[..., 0]
            state[..., 0] += self._v.T * self.alpha[:, n, None]
            self.responses[..., n] += _turned(state).reshape(len(mean), 2 * rank)

    def _backward(self, intervals: FloatArray, rows: FloatArray) -> FloatArray:
        """``L'^-1`` times each row, with the diagonal of ``C^-1`` and the sums."""
        sets, count, points = rows.shape
        u = self._u
        v = self._v
        rank = self._v.size
        values = rows.transpose(2, 0, 1)[:, :, None].copy()
        # Sums over later points of the decay, then of the lag times the decay.
        later = np.zeros((2, sets, rank, count))
        chain = np.zeros((2, sets, rank, rank))
        state = np.zeros((sets, rank, count))
        square = np.zeros((sets, rank, rank))
        sums = np.zeros((2, sets, rank, 1))
        responses = np.empty((points, 2, sets, rank))
        for n in reversed(range(points)):
            x = values[n]
            decay = self._decays[n]
            gain = self._gains[n]
            x -= _turned(gain) @ state
            state = _turned(decay) @ (state + _turned(u) * x)
            shared = square @ gain
            entry = self.innovation_precision[:, n, None, None] + _turned(gain) @ shared
            self.precision[:, n] = entry[:, 0, 0]
            # Below the diagonal, C^-1 is this row times decays and gains.
            row = _turned(shared) - entry * u
            square = (
                _turned(decay)
                @ (square - _turned(row) * u - _turned(shared * u))
                @ decay
            )
            overlap = chain @ gain
            responses[n] = later[..., -1]
            sums += later @ _turned(x) - overlap
            chain -= overlap * u
            chain[0] += v * row
            later[0] += v * x
            chain = decay @ chain @ decay
            later = decay @ later
            chain[1] += intervals[n, :, None] * chain[0]
            later[1] += intervals[n, :, None] * later[0]
        rows = values[:, :, 0].transpose(1, 2, 0)
        self.alpha[:] = rows[:, -1]
        self.precision -= (rows[:, :-1] ** 2).sum(axis=1)
        sums[0] += 0.5 * v * (self.alpha**2 - self.precision).sum(axis=1)[:, None, None]
        self.sums[:] = np.concatenate(sums[..., 0], axis=1)
        self.responses[:] = responses.transpose(2, 1, 3, 0).reshape(
            sets, 2 * rank, points
        )
        return rows


# Stacks of small matrices, for which LAPACK's overhead is most of the cost.


def invert(matrices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The inverses of positive definite matrices, and their log-determinants."""
    if compiled.kernels is not None:
        inverses = np.array(matrices, order="C")
        logs = np.empty(len(matrices))
        compiled.kernels.invert(inverses, logs)
        return inverses, logs
    scale = np.sqrt(np.abs(np.einsum("bii->bi", matrices)))
    scales = scale[:, None] * scale[..., None]
    scaled = matrices / scales
    logs = np.linalg.slogdet(scaled)[1] + 2 * np.log(scale).sum(axis=1)
    return np.linalg.inv(scaled) / scales, logs
