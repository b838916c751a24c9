"""One flat-bottomed dip: a trapezoid with a darkened limb."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ..model.component import Parameter
from ..utils.text import with_error
from ..utils.types import FloatArray
from .base import PHASE
from .dips import Dips
from .setting import Setting

# The log of the duration in cycles: that of a planet of a Sun in an orbit of 5 days.
_WIDTH = Parameter("width", math.log(0.025), 1.0, math.log(2e-4), math.log(0.25), 0.3)
# The log of the share of it that ingress takes: from a small planet's to a grazing
# one's.
_INGRESS = Parameter("ingress", math.log(0.18), 0.5, math.log(0.04), math.log(0.5), 0.4)
# The log of the depth over the scatter, which says little of it.
_DEPTH = Parameter("depth", 0, 2.0, stride=0.7)
# Over that depth: the means and widths of the two amplitudes. A limb is darker than the
# middle of the disc by about a quarter.
_MEANS, _WIDTHS = np.array([1, 0.25]), np.array([0.02, 0.2])
# In magnitudes: few planets give a deeper transit.
_DEEPEST = 0.03


class Transit(Dips):
    """The parameters after the phase are logarithms.

    They are of the duration in cycles, of the share of it that ingress takes, and of
    the depth.
    """

    name = "transit"
    weights: ClassVar = {"magnitude": 0.2, "flux": 0.2, None: 0.1}
    is_brief = True
    n_profile = 2

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        depth = self.over_scatter(_DEPTH)
        self.parameters = (self.frequency, PHASE, _WIDTH, _INGRESS, depth)

    @property
    def size(self) -> int:
        """The trapezoid, and the limb's darkening."""
        return 2

    def profile(self, phase: FloatArray, shape: FloatArray) -> FloatArray:
        """Both are 0 outside the transit, and the second is 0 in its middle too."""
        width, ingress = np.exp(shape.T[:2, :, None])
        x = np.abs(phase) / width
        columns = np.empty((len(phase), 2, phase.shape[1]))
        inside = np.clip((0.5 - x) / ingress, 0, 1, out=columns[:, 0])
        np.multiply(inside, -4 * x * x, out=columns[:, 1])
        return columns

    def close_up(self, parameters: FloatArray) -> tuple[float, float]:
        """The transit."""
        frequency, phase, width = parameters[:3]
        return self.reference + phase / frequency, math.exp(width) / frequency

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A dip of the fitted depth, with a darkened limb."""
        depth = values[:, -1:]
        return self.setting.fainter * np.exp(depth) * _MEANS, depth + np.log(_WIDTHS)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """A deep dip is likelier a star's."""
        return self.log_odds_of_depth(np.exp(values[:, -1]), _DEEPEST, False)

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """Its depth and duration."""
        depth, duration = (with_error(row, name) for name in ("depth", "duration"))
        return f"Shape: transit, {depth} deep, lasting {duration}"
