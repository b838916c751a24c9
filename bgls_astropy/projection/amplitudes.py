"""The least-squares amplitude at every frequency of a grid."""

import numpy as np

from ..engines.base import Sums
from ..engines.grids import Grid
from ..engines.small_matrices import invert
from ..engines.sweep import sweep
from ..model.decomposition import directions_at, drop_threshold
from ..utils.types import FloatArray
from .normal_equations import gram_of
from .paired import Normal, scan_normal_equations
from .projector import Projector, sources_for

# Where the inverse is larger, errors in the sums would show; the stable solve steps in.
_LARGEST_INVERSE = 1e3
# Keeps a singular matrix from being refused, and is far below the sums' errors.
_NUDGE = 1e-14


def _stable(projector: Projector, frequency: FloatArray) -> FloatArray:
    model, signal = projector.model, projector.signal
    eigenvalues, components, *_ = directions_at(model, signal, frequency)
    kept = eigenvalues >= drop_threshold(model, signal, frequency)[:, None]
    return np.sqrt((components**2 / np.where(kept, eigenvalues, np.inf)).sum(axis=1))


def scan_amplitudes(projector: Projector, grid: Grid) -> FloatArray:
    """The length of the vector of amplitudes, in the data's unit."""
    model, signal, amplitude = projector.model, projector.signal, np.empty(grid.size)

    def store(indices: slice, frequency: FloatArray, normal: Normal) -> None:
        matrices = normal.gram.transpose(2, 0, 1) + _NUDGE * np.eye(signal.size)
        with np.errstate(all="ignore"):
            inverse, _ = invert(matrices)
            lengths = np.linalg.norm(
                np.einsum("fij,jf->fi", inverse, normal.overlap), axis=1
            )
            size = np.abs(np.einsum("fii->fi", inverse)).sum(axis=1)
            is_safe = size * normal.magnitude < _LARGEST_INVERSE
            is_safe &= size * drop_threshold(model, signal, frequency) < 0.5
        if not is_safe.all():
            lengths[~is_safe] = _stable(projector, frequency[~is_safe])
        amplitude[indices] = model.scatter * lengths

    def finish(indices: slice, frequency: FloatArray, sums: Sums) -> None:
        # NumPy holds every entry of the Gram matrices at once.
        length = 2**18 // signal.size**2 + 1
        for start in range(0, frequency.size, length):
            stop, first = min(start + length, frequency.size), sums.columns.start
            gram, overlap = gram_of(
                sums.part(slice(first + start, first + stop)), model.terms.offset
            )
            normal = Normal(gram[:, :, 0], overlap[:, 0], 1.0, sums.error)
            store(
                slice(indices.start + start, indices.start + stop),
                frequency[start:stop],
                normal,
            )

    if model.covariance.is_diagonal:
        sweep(sources_for([projector]), grid, finish)
    else:
        scan_normal_equations(projector, grid, store, "auto")
    return amplitude
