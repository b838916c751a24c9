"""The covariance of red noise plus independent errors, through celerite2."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from celerite2 import GaussianProcess
from celerite2.terms import Term

from ..engines.pairs import PairSums
from ..utils.types import FloatArray, IntArray
from .covariance import Covariance


class _Run(NamedTuple):
    """Consecutive points. The past reaches them through a short state vector."""

    rows: IntArray
    #: The inverse of their covariance given the past.
    precision: FloatArray
    #: Times the state, the past's prediction of them.
    prediction: FloatArray
    #: What their departures from that add to the next run's state.
    gain: FloatArray
    #: What is left of each element of the state by the next run.
    decay: FloatArray


class CorrelatedCovariance(Covariance):
    """``C = diag(sigma²) + K``, for a celerite2 term ``K``."""

    is_diagonal = False

    def __init__(self, sigma: FloatArray, t: FloatArray, term: Term) -> None:
        super().__init__(sigma, t.size)
        self._term, self._order = term, np.argsort(t, kind="stable")
        # Oscillating terms take the sine of the time itself, so keep that small.
        self._t = t[self._order] - t[self._order[t.size // 2]]
        self._variance = sigma[self._order] ** 2
        self._process = self._factorised(slice(None))
        self._log_norm = float(self._process.log_likelihood(np.zeros(t.size)))
        if not math.isfinite(self._log_norm):
            raise ValueError(
                "red_noise and the errors give a covariance that is not positive "
                "definite: the kernel is not a valid one, or its amplitude is over "
                "ten million times dy"
            )

    def _factorised(self, rows: slice) -> GaussianProcess:
        return GaussianProcess(
            self._term, self._t[rows], diag=self._variance[rows], quiet=True
        )

    @property
    def log_determinant(self) -> float:
        """``ln det C``."""
        return -2 * self._log_norm - self._t.size * math.log(2 * math.pi)

    @cached_property
    def surviving_weight(self) -> float:  # type: ignore[override]
        """About how much of a rapid sinusoid's weight is left by correlations."""
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (4, self._t.size))
        return float((probes * self.weigh(probes)).sum() / len(probes))

    def weigh(self, rows: FloatArray) -> FloatArray:
        """``C^-1 / W`` times each row."""
        flat = rows.reshape(-1, self._t.size)
        weighed = np.empty(flat.shape)
        if len(flat):
            ordered = np.ascontiguousarray(flat.T[self._order])
            weighed.T[self._order] = self._process.apply_inverse(ordered, inplace=True)
        weighed *= self.error_of_mean**2
        return weighed.reshape(rows.shape)

    def whiten(self, columns: FloatArray) -> FloatArray:
        """Sets of columns, (sets, m, N), as vectors with plain inner products."""
        # Orthonormal columns keep their digits in a Gram matrix; these might not.
        root = np.sqrt(self.weights)
        axes, triangle = np.linalg.qr((columns * root).transpose(0, 2, 1))
        axes = axes.transpose(0, 2, 1) / root
        shares, turn = np.linalg.eigh(axes @ self.weigh(axes).transpose(0, 2, 1))
        turn *= np.sqrt(np.maximum(shares, 0))[:, None]
        return triangle.transpose(0, 2, 1) @ turn

    def draw(self, rng: np.random.Generator) -> FloatArray:
        """One realisation of the noise."""
        values = np.empty(self._t.size)
        values[self._order] = self._process.dot_tril(rng.standard_normal(values.size))
        return values

    def _runs(self, length: int) -> Iterator[_Run]:
        """A block Cholesky factorisation, in blocks of about so many points."""
        t = self._t
        rates, _, left, right = self._term.get_celerite_matrices(t, self._variance)
        explained = np.zeros((rates.size, rates.size))
        edges = np.linspace(0, t.size, -(-t.size // length) + 1).astype(int)
        for rows in map(slice, edges, edges[1:]):
            start, end = t[rows.start], t[min(rows.stop, t.size - 1)]
            prediction = left[rows] * np.exp(np.outer(start - t[rows], rates))
            reach = right[rows] * np.exp(np.outer(t[rows] - end, rates))
            decay = np.exp(rates * (start - end))
            precision = self._factorised(rows).apply_inverse(np.eye(len(reach)))
            # Woodbury's identity takes out what the past explains.
            weighed = precision @ prediction
            system = np.eye(rates.size) - explained @ prediction.T @ weighed
            precision += weighed @ np.linalg.solve(system, explained) @ weighed.T
            reach -= prediction @ (explained * decay)
            gain = reach.T @ precision
            explained = decay[:, None] * explained * decay + gain @ reach
            precision *= self.error_of_mean**2
            yield _Run(self._order[rows], precision, prediction, gain, decay)

    def add_gram(self, sums: PairSums) -> None:
        """Pairs of points within each run, and the state from one run to the next."""
        rank = self._term.get_celerite_matrices(self._t[:1], self._variance[:1])[0].size
        state = None
        for run in self._runs(sums.run_length(2 * rank)):
            later, earlier = np.tril_indices(run.rows.size, -1)
            pairs = run.precision[later, earlier]
            sums.add_pairs(run.rows[later], run.rows[earlier], pairs)
            sums.add_squares(run.rows, run.precision.diagonal())
            if run.rows.size == self._t.size:
                break
            weighed = run.prediction.T @ run.precision
            overlap, news = np.split(
                sums.overlaps(run.rows, np.vstack([weighed, run.gain])), 2
            )
            if state is not None:
                predicted = np.einsum("jk,k...->j...", weighed @ run.prediction, state)
                sums.add_products(state, predicted - 2 * overlap)
                carry = np.diag(run.decay) - run.gain @ run.prediction
                news += np.einsum("jk,k...->j...", carry, state)
            state = news
        # The precision loses as many digits as the red noise outweighs the white.
        sums.condition = (
            1 + float(self._term.get_value([0.0])[0]) / self._variance.min()
        )
