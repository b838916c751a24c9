"""The covariance of the noise at the data's points, ready to be applied."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..engines.celerite import Cholesky, Term
from ..engines.pairs import PairSums
from ..utils.types import FloatArray, IntArray


class Covariance:
    """Independent errors. Subclasses add what ties the points together.

    With the total weight ``W``, all inner products are those of ``C^-1 / W``,
    so no unit or magnitude of the data reaches them.

    Attributes
    ----------
    weights : ndarray
        The inverse variances of the independent part, scaled to add up to 1.
    error_of_mean : float
        ``1 / sqrt(W)``.
    """

    #: Whether the weights alone give the inner products.
    is_diagonal = True
    #: Offsets that are marginalised here, and not among the null columns.
    n_offsets = 0
    #: About how much of a rapid sinusoid's weight is left by correlations.
    surviving_weight = 1.0

    def __init__(self, sigma: FloatArray | None, size: int) -> None:
        self.sigma = sigma
        if sigma is None:
            self.weights: FloatArray = np.full(size, 1 / size)
            self.error_of_mean = 1 / math.sqrt(size)
            return
        smallest = float(sigma.min())
        self.weights = smallest / sigma
        self.weights *= self.weights
        total = float(self.weights.sum())
        self.weights /= total
        self.error_of_mean = smallest / math.sqrt(total)

    @property
    def log_determinant(self) -> float:
        """``ln det C``."""
        return 0.0 if self.sigma is None else 2 * float(np.log(self.sigma).sum())

    def weigh(self, rows: FloatArray) -> FloatArray:
        """``C^-1 / W`` times each row."""
        return rows * self.weights

    def whiten(self, columns: FloatArray) -> FloatArray:
        """Sets of columns, (sets, m, N), as vectors with plain inner products."""
        return self.without_offsets(columns) * np.sqrt(self.weights)

    def without_offsets(self, rows: FloatArray) -> FloatArray:
        """The rows less their fit by the offsets that are marginalised here."""
        return rows

    def add_gram(self, sums: PairSums) -> None:
        """Add up the inner products of the sines and cosines."""
        sums.add_squares(slice(None), self.weights)


class GroupedCovariance(Covariance):
    """Independent errors, and an offset for each of very many groups.

    As null columns the offsets would cost the square of their number.
    ``column`` is what a group's offset multiplies at each of its points.
    """

    is_diagonal = False

    def __init__(
        self, sigma: FloatArray | None, groups: IntArray, column: FloatArray
    ) -> None:
        super().__init__(sigma, groups.size)
        _, self._group, self._counts = np.unique(
            groups, return_inverse=True, return_counts=True
        )
        self.n_offsets = self._counts.size
        self._order = np.argsort(self._group, kind="stable")
        self._starts = np.cumsum(self._counts) - self._counts
        self._norms = np.sqrt(np.bincount(self._group, self.weights * column**2))
        self._basis = column / self._norms[self._group]

    @property
    def log_determinant(self) -> float:
        """``ln det C``, and that of the offsets' normal matrix."""
        volume = np.log(self._norms / self.error_of_mean).sum()
        return super().log_determinant + 2 * float(volume)

    @property
    def leverage(self) -> FloatArray:
        """The share of each point's own value in its group's offset."""
        return self.weights * self._basis**2

    def without_offsets(self, rows: FloatArray) -> FloatArray:
        """The rows less each group's weighted mean."""
        weighted = (rows * (self.weights * self._basis))[..., self._order]
        overlaps = np.add.reduceat(weighted, self._starts, axis=-1)
        return rows - overlaps[..., self._group] * self._basis

    def weigh(self, rows: FloatArray) -> FloatArray:
        """The weights times each row, once the offsets are out of it."""
        return self.without_offsets(rows) * self.weights

    def add_gram(self, sums: PairSums) -> None:
        """Small groups go by pairs of points, and large ones by a transform each."""
        super().add_gram(sums)
        dual = self.weights * self._basis
        for count in np.unique(self._counts):
            starts = self._starts[self._counts == count]
            members = self._order[starts[:, None] + np.arange(count)]
            if count <= sums.run_length(1):
                first, second = np.tril_indices(count, -1)
                for part in np.array_split(members, members.size * count // 2**20 + 1):
                    later = part[:, first].ravel()
                    earlier = part[:, second].ravel()
                    sums.add_pairs(later, earlier, -dual[later] * dual[earlier])
                    sums.add_squares(part.ravel(), -(dual[part.ravel()] ** 2))
                continue
            for rows in members:
                overlap = sums.overlaps(rows, dual[None, rows])
                sums.add_products(overlap, -overlap)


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
    """``C = diag(sigma²) + K``, for a celerite term ``K``."""

    is_diagonal = False

    def __init__(self, sigma: FloatArray, t: FloatArray, term: Term) -> None:
        super().__init__(sigma, t.size)
        self._term = term
        self._order = np.argsort(t, kind="stable")
        # Oscillating terms take the sine of the time itself, so keep that small.
        self._t = t[self._order] - t[self._order[t.size // 2]]
        self._variance = sigma[self._order] ** 2
        self._factor = Cholesky(term, self._t, self._variance)
        pivots = self._factor.pivots
        if not (np.isfinite(pivots) & (pivots > 0)).all():
            raise ValueError(
                "red_noise and the errors give a covariance that is not positive "
                "definite: the kernel is not a valid one, or its amplitude is over "
                "ten million times dy"
            )

    @property
    def log_determinant(self) -> float:
        """``ln det C``."""
        return float(np.log(self._factor.pivots).sum())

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
            ordered = np.ascontiguousarray(flat.T[self._order], float)
            weighed.T[self._order] = self._factor.solve(ordered)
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
        values[self._order] = self._factor.colour(rng.standard_normal(values.size))
        return values

    def _runs(self, length: int) -> Iterator[_Run]:
        """A block Cholesky factorisation, in blocks of about so many points."""
        t = self._t
        rates, _, left, right = self._term.get_celerite_matrices(t, self._variance)
        explained = np.zeros((rates.size, rates.size))
        edges = np.linspace(0, t.size, -(-t.size // length) + 1).astype(int)
        for rows in map(slice, edges, edges[1:]):
            start = t[rows.start]
            end = t[min(rows.stop, t.size - 1)]
            prediction = left[rows] * np.exp(np.outer(start - t[rows], rates))
            reach = right[rows] * np.exp(np.outer(t[rows] - end, rates))
            decay = np.exp(rates * (start - end))
            alone = Cholesky(self._term, t[rows], self._variance[rows])
            precision = alone.solve(np.eye(len(reach)))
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
