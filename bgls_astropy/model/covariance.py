"""The covariance of the noise at the data's points, ready to be applied."""

import math

import numpy as np

from ..engines.pairs import PairSums
from ..utils.extent import least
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
        smallest = least(sigma)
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
                    later, earlier = part[:, first].ravel(), part[:, second].ravel()
                    sums.add_pairs(later, earlier, -dual[later] * dual[earlier])
                    sums.add_squares(part.ravel(), -(dual[part.ravel()] ** 2))
                continue
            for rows in members:
                overlap = sums.overlaps(rows, dual[None, rows])
                sums.add_products(overlap, -overlap)
