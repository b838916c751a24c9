"""One dip: a dark disc that crosses a star with a darkened limb."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from ...model.priors import PHASE, SHAPE_WEIGHTS, TransitPrior
from ...utils.text import with_error
from ...utils.types import FloatArray
from .base import Shape
from .dips import Dips
from .occultation import exposed, hidden, integrals, separations
from .setting import Setting

# A longer ingress than a giant planet's in a central transit is taken to be off-centre.
_OF_A_GIANT, _TABLES = 0.35, 100


@cache
def _tables() -> FloatArray:
    """The columns' integrals, at even steps over the range of the ingress.

    Planets of one ingress but other sizes and impact parameters differ almost only in
    how much of the limb's darkening they meet, which the amplitudes take up.
    """
    ingress = np.exp(np.linspace(*TransitPrior.INGRESS.bounds, _TABLES))[:, None]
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
    weights = SHAPE_WEIGHTS[name]
    is_brief = True
    n_profile = 2

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.parameters = (
            self.frequency,
            PHASE.with_step(0.05),
            TransitPrior.WIDTH.with_step(0.3),
            TransitPrior.INGRESS.with_step(0.5),
            self.over_scatter(TransitPrior.DEPTH).with_step(0.7),
        )

    @property
    def size(self) -> int:
        """A uniform disc's dip, and two terms of the limb's darkening."""
        return 3

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """All are 0 outside the transit, and the last two are 0 in its middle too."""
        place = np.interp(shape[:, 1], TransitPrior.INGRESS.bounds, [0, _TABLES - 1])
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
        return self.setting.fainter * np.exp(
            depth
        ) * TransitPrior.MEANS, depth + np.log(TransitPrior.WIDTHS)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """A deep dip is likelier a star's."""
        return self.log_odds_of_depth(
            np.exp(values[:, -1]), TransitPrior.DEEPEST, False
        )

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
        return super().log_shape_prior(values, covariance) + math.log(
            TransitPrior.ODDS_OF_INSTANTS
        )
