"""What the prior on the amplitudes does to each direction of a fit."""

from typing import NamedTuple

import numpy as np

from ...utils.types import BoolArray, FloatArray


class Shrinkage(NamedTuple):
    """One value per direction, but for the determinant."""

    #: ``h``: the share of a direction's chi-square that is removed.
    gain: FloatArray
    #: ``1 - h``, without cancellation.
    loss: FloatArray
    kept: BoolArray
    log_determinant: FloatArray


def shrink(eigenvalues: FloatArray, ridge: float, threshold: FloatArray) -> Shrinkage:
    """Apply a Gaussian prior or, for a ridge of zero, the paper's special case."""
    if ridge:
        total = eigenvalues + ridge
        kept = np.ones(eigenvalues.shape, bool)
        logs = np.log1p(eigenvalues / ridge)
        return Shrinkage(eigenvalues / total, ridge / total, kept, logs.sum(axis=-1))
    kept = eigenvalues >= threshold[..., None]
    logs = np.log(np.where(kept, 2 * eigenvalues, 1))
    return Shrinkage(kept * 1.0, ~kept * 1.0, kept, logs.sum(axis=-1))
