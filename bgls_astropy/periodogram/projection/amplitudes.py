"""The least-squares amplitude at every frequency of a grid."""

import numpy as np

from ...engines.base import Sums
from ...engines.grids import Grid
from ...engines.small_matrices import invert
from ...engines.sweep import sweep
from ...utils.types import FloatArray
from .normal_equations import gram_of
from .paired import Normal, scan_normal_equations
from .projector import Projector, sources_for

# Of a sinusoid's variance, the least share that a direction of its fit is taken to
# have. With even phase coverage the sine and the cosine have half each.
# It is higher under a few cycles, where any drift of the data has power.
_CYCLES, _LEAST_COVERAGE = (1.0, 3.0), (0.05, 0.002)
# Keeps a singular matrix from being refused, and is far below the sums' errors.
_NUDGE = 1e-14


def scan_amplitudes(projector: Projector, grid: Grid) -> FloatArray:
    """The length of the vector of amplitudes, in the data's unit.

    Where the times hardly cover a cycle, least squares would give noise a huge
    amplitude. There the amplitude falls to zero with the coverage.
    """
    model, signal, amplitude = projector.model, projector.signal, np.empty(grid.size)

    def store(indices: slice, frequency: FloatArray, normal: Normal) -> None:
        matrices = normal.gram.transpose(2, 0, 1) + _NUDGE * np.eye(signal.size)
        least = np.interp(frequency * model.baseline, _CYCLES, _LEAST_COVERAGE)
        least *= normal.magnitude
        with np.errstate(all="ignore"):
            inverse, _ = invert(matrices)
            amplitudes = np.einsum("fij,jf->fi", inverse, normal.overlap)
            poor = ~(np.abs(np.einsum("fii->fi", inverse)).sum(axis=1) * least < 1)
        coverage, directions = np.linalg.eigh(matrices[poor])
        overlaps = np.einsum("fji,jf->fi", directions, normal.overlap[:, poor])
        amplitudes[poor] = overlaps / np.maximum(coverage, least[poor, None])
        amplitude[indices] = model.scatter * np.linalg.norm(amplitudes, axis=1)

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
