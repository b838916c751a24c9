"""Stacks of small matrices, for which LAPACK's overhead is most of the cost."""

import numpy as np

from ..utils.types import FloatArray
from . import compiled


def invert(matrices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The inverses of positive definite matrices, and their log-determinants."""
    if compiled.kernels is not None:
        inverses, logs = np.array(matrices, order="C"), np.empty(len(matrices))
        compiled.kernels.invert(inverses, logs)
        return inverses, logs
    scale = np.sqrt(np.abs(np.einsum("bii->bi", matrices)))
    scales = scale[:, None] * scale[..., None]
    scaled = matrices / scales
    logs = np.linalg.slogdet(scaled)[1] + 2 * np.log(scale).sum(axis=1)
    return np.linalg.inv(scaled) / scales, logs
