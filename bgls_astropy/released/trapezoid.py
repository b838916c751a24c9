"""The transit that results of version 0.3.0 hold: a trapezoid with a darkened limb."""

import numpy as np

from ..search.shapes import transit
from ..utils.types import FloatArray


class Trapezoid(transit.Transit):
    """Its fourth parameter is the log of ingress's share of the duration."""

    @property
    def size(self) -> int:
        """The trapezoid, and the limb's darkening."""
        return 2

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """It was not averaged over the exposure."""
        width, ingress = np.exp(shape.T[:2, :, None])
        x = np.abs(phase) / width
        inside = np.clip((0.5 - x) / ingress, 0, 1)
        return np.stack([inside, -4 * x * x * inside], axis=1)
