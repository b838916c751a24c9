"""The stable solve of the multiband model: QR of its columns, one band at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..utils.types import FloatArray, IntArray
from .from_sums import Layout


def _triangle(*blocks: FloatArray) -> FloatArray:
    """The square factor R of some blocks of rows, one for each frequency."""
    count, _, width = blocks[0].shape
    padded = [*blocks, np.zeros((width, width))]
    rows = [np.broadcast_to(each, (count, *each.shape[-2:])) for each in padded]
    return np.asarray(np.linalg.qr(np.concatenate(rows, axis=1), "r"))


class Factors(NamedTuple):
    """The triangular system at some frequencies, with the data as its last column."""

    #: For each band, the rows that give its own amplitudes from the shared ones.
    bands: list[FloatArray]
    #: The rows that give the shared amplitudes, and one for the residual.
    shared: FloatArray
    #: The directions in which ``shared`` counts the shared amplitudes, as columns.
    axes: FloatArray
    #: How many of those directions the times cannot show, and so were left out.
    n_dropped: IntArray

    @property
    def remaining(self) -> FloatArray:
        """The share of the chi-square that is left, the prior's penalty included."""
        return self.shared[:, -1, -1] ** 2

    @property
    def log_determinant(self) -> FloatArray:
        """Of the normal matrix, with the prior."""
        blocks = [*self.bands, self.shared[:, :-1]]
        pivots = np.hstack([block.diagonal(axis1=1, axis2=2) for block in blocks])
        return 2 * np.log(np.abs(pivots)).sum(axis=1)

    def amplitudes(self) -> FloatArray:
        """At the first frequency: the shared ones, and then each band's own."""
        rows = self.shared[0, :-1]
        shared = np.linalg.solve(rows[:, :-1], rows[:, -1])
        own = [
            np.linalg.solve(b[:, : len(b)], b[:, -1] - b[:, len(b) : -1] @ shared)
            for b in (band[0] for band in self.bands)
        ]
        return np.concatenate([self.axes[0] @ shared, *own])

    def first_covariance(self) -> FloatArray:
        """Of the shared amplitudes and the first band's, at the first frequency."""
        band, size = self.bands[0][0, :, :-1], len(self.bands[0][0])
        shared = np.pad(self.shared[0, :-1, :-1], [(0, 0), (size, 0)])
        root = np.linalg.inv(np.vstack([band, shared]))
        root = np.vstack([self.axes[0] @ root[size:], root[:size]])
        return root @ root.T


def factorise(
    layout: Layout,
    columns: FloatArray,
    y: FloatArray,
    members: Sequence[IntArray],
    threshold: FloatArray,
) -> Factors:
    """Factorise weighted ``columns``, of shape (frequencies, points, 1 + 2 nterms).

    ``members`` are each band's points. Under a flat prior, a shared direction whose
    eigenvalue is below ``threshold`` is left out, as in the single-band periodogram.
    """
    shared, own, shared_ridge, own_ridge = layout
    axes = np.tile(np.eye(shared), (len(columns), 1, 1))
    is_dropped = np.zeros((len(columns), shared), bool)
    if shared > 1 and not shared_ridge:
        _, singular, turn = np.linalg.svd(_triangle(columns[..., :shared])[:, 1:, 1:])
        is_dropped[:, 1:] = singular**2 < threshold[:, None]
        axes[:, 1:, 1:] = turn.transpose(0, 2, 1) * ~is_dropped[:, None, 1:]
    data = np.broadcast_to(y[:, None], (len(columns), y.size, 1))
    whole = np.concatenate([columns[..., :own], columns[..., :shared] @ axes, data], 2)
    own_prior = own_ridge**0.5 * np.eye(own, whole.shape[2])
    bands = [_triangle(whole[:, rows], own_prior) for rows in members]
    # A direction that is left out counts as evenly covered.
    roots = np.sqrt(np.where(is_dropped, 0.5, shared_ridge))
    prior = roots[..., None] * np.eye(shared, shared + 1)
    return Factors(
        [band[:, :own] for band in bands],
        _triangle(*(band[:, own:, own:] for band in bands), prior),
        axes,
        is_dropped.sum(axis=1),
    )
