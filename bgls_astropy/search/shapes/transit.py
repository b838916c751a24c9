"""One dip: a dark disc that crosses a star with a darkened limb."""

import math
from collections.abc import Mapping
from functools import cache
from typing import ClassVar

import numpy as np

from ...model.component import Parameter
from ...utils.text import with_error
from ...utils.types import FloatArray
from .base import PHASE, Shape
from .dips import Dips
from .occultation import exposed, hidden, integrals, separations
from .setting import Setting

# The log of the duration in cycles: that of a planet of a Sun in an orbit of 5 days.
_WIDTH = Parameter("width", math.log(0.025), 1.0, math.log(2e-4), math.log(0.25), 0.3)
# The log of 1 - (T23 / T14) ** 2, which is about four times the share of the duration
# that ingress takes. Above 1 the transit is grazing.
_INGRESS = Parameter("ingress", math.log(0.33), 0.7, math.log(0.03), math.log(3), 0.5)
# A longer ingress than a giant planet's in a central transit is taken to be off-centre.
_OF_A_GIANT, _TABLES = 0.35, 100
# The log of the depth over the scatter, which says little of it.
_DEPTH = Parameter("depth", 0, 2.0, largest_step=0.7)
# Over that depth: the means and widths of the amplitudes. A star's intensity is about
# 0.35 + 0.9 mu - 0.25 mu ** 2.
_MEANS, _WIDTHS = np.array([1, 0.8, -0.2]), np.array([0.02, 0.25, 0.12])
# In magnitudes: few planets give a deeper transit.
_DEEPEST = 0.03
# The prior odds that a cadence is one of instants, against one of whole exposures.
_ODDS_OF_INSTANTS = 0.02


@cache
def _tables() -> FloatArray:
    """The columns' integrals, at even steps over the range of the ingress.

    Planets of one ingress but other sizes and impact parameters differ almost only in
    how much of the limb's darkening they meet, which the amplitudes take up.
    """
    ingress = np.exp(np.linspace(*_INGRESS.bounds, _TABLES))[:, None]
    # 4 k / (1 + k) ** 2, which for a central transit is the ingress itself.
    overlap = ingress / (1 + (ingress / _OF_A_GIANT) ** 4) ** 0.25
    ratio = (2 - overlap - 2 * np.sqrt(1 - overlap)) / overlap
    profiles = hidden(separations(ratio, np.sqrt(1 - overlap / ingress)), ratio, 3)
    profiles /= profiles[..., :1]
    profiles[:, 1:] -= profiles[:, :1]
    return integrals(profiles)


class Transit(Dips):
    """The parameters after the phase are logarithms.

    They are of the duration in cycles, of the ingress, and of the depth.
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
        """A uniform disc's dip, and two terms of the limb's darkening."""
        return 3

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """All are 0 outside the transit, and the last two are 0 in its middle too."""
        place = np.interp(shape[:, 1], _INGRESS.bounds, [0, _TABLES - 1])
        row = np.minimum(place.astype(int), _TABLES - 2)
        below, above = _tables()[row], _tables()[row + 1]
        tables = below + (above - below) * (place - row)[:, None, None]
        return exposed(tables, phase, np.exp(shape[:, :1]), exposure)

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


class UnsmearedTransit(Transit):
    """A transit in exposures that are much shorter than the cadence.

    Most cameras that keep a cadence expose for all of it, so this is the less likely.
    """

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting._replace(exposure=0.0))

    @property
    def kind(self) -> type[Shape]:
        """`Transit`."""
        return Transit

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """A transit's, and the odds of such exposures."""
        return super().log_shape_prior(values, covariance) + math.log(_ODDS_OF_INSTANTS)
