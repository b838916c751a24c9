"""QR and SVD of a signal's columns themselves.

It costs a pass over the data per frequency, but does not square the
condition number, and finds a tiny residual without cancellation.
"""

from typing import NamedTuple

import numpy as np

from ..utils.types import FloatArray
from .linear_model import LinearModel
from .series import Series
from .signal import Signal

_CHUNK_ELEMENTS = 2**17
SMALLEST_EIGENVALUE = 1e-14


def rounding_eigenvalue(
    series: Series, nterms: int, frequency: FloatArray | float
) -> FloatArray:
    """In white noise, the eigenvalue that the times' rounding alone can give."""
    phase_error = (2 * np.pi * nterms * series.time_resolution) * frequency
    return np.maximum(phase_error * phase_error, SMALLEST_EIGENVALUE)


def drop_threshold(
    model: LinearModel, signal: Signal, frequency: FloatArray | float
) -> FloatArray:
    """The eigenvalue below which a direction is only rounding of the times."""
    rounding = rounding_eigenvalue(model.series, signal.nterms, frequency)
    return rounding * model.covariance.surviving_weight


class Directions(NamedTuple):
    """The eigen-directions of sets of projected columns, one set per row."""

    eigenvalues: FloatArray
    #: The unit residual's component along each direction.
    components: FloatArray
    #: The fraction of the chi-square that no direction reaches.
    unreached: FloatArray
    #: ``axes[row, i]`` is direction ``i`` in terms of the columns.
    axes: FloatArray


def decompose(model: LinearModel, columns: FloatArray) -> Directions:
    """Project the null model out of columns of shape (sets, m, N), and decompose."""
    sets, size, _ = columns.shape
    augmented = np.empty((sets, size + 1, model.size))
    flat = model.without_null(columns.reshape(-1, model.size))
    augmented[:, :size], augmented[:, size] = (
        flat.reshape(columns.shape),
        model.residual,
    )
    whitened = model.covariance.whiten(augmented)
    triangle = np.asarray(np.linalg.qr(whitened.transpose(0, 2, 1), mode="r"))
    left, singular, axes = np.linalg.svd(triangle[:, :size, :size])
    components = np.einsum("fji,fj->fi", left, triangle[:, :size, size])
    return Directions(singular**2, components, triangle[:, size, size] ** 2, axes)


def directions_at(
    model: LinearModel, signal: Signal, frequency: FloatArray
) -> Directions:
    """The directions of a signal's columns, times their priors' relative widths."""
    count = max(_CHUNK_ELEMENTS // (model.size * (signal.size + 1)), 1)
    scales, t = signal.prior_scales[:, None], model.series.t
    chunks = [
        decompose(
            model, scales * signal.design_matrix(frequency[k : k + count, None], t)
        )
        for k in range(0, frequency.size, count)
    ]
    return Directions(*map(np.concatenate, zip(*chunks, strict=True)))
