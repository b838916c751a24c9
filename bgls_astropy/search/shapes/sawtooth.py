"""A pulsator's quick rise and slow decline, in few parameters, for sparse data."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...engines.phasors import harmonic_columns
from ...model.component import Parameter
from ...model.signal import harmonic_jacobian
from ...utils.types import FloatArray
from .base import PHASE, Shape, mixture_ratio
from .setting import Setting

_ORDERS = np.arange(1, 8)
# The first overtone's size over the fundamental's is about 0.47 in RRab stars, and from
# 0.1 to 0.4 in RRc stars and most Cepheids. These are the mean and width of its log.
_STEEP, _MILD = (math.log(0.47), 0.15), (math.log(0.2), 0.45)
# The share that are steep, by period in days. RR Lyrae pulsate in an overtone below
# about 0.42 d, and in the fundamental from there to 0.9 d.
_STEEP_SHARES = (0.2, 0.24, 0.39, 0.45, 0.85, 1.0), (0.6, 0.02, 0.02, 0.9, 0.9, 0.6)
_OVERTONE = Parameter(
    "overtone", math.log(0.35), 0.5, math.log(0.08), math.log(0.7), 0.3
)
#: In magnitudes: pulsations much weaker than this are sinusoids.
LEAST_AMPLITUDE = 0.05
#: The logs of the overtone in the two families.
TEMPLATE_OVERTONES = _STEEP[0], _MILD[0]
# The overtone's phase in RRab stars, and its rise with the log of a weaker overtone, to
# about -1.7 in milder stars. Each star lags that by a little.
_STEEP_ANGLE, _ANGLE_SLOPE = -2.25, 0.6
_LAG = Parameter("lag", 0, 0.25, largest_step=0.3)
# From the overtone up, each harmonic is this times the overtone's root, over the last.
_LOG_RATIO = -0.07
# The log of the fundamental's amplitude over the scatter, which it makes.
_SIZE = Parameter("size", 0, 0.8, largest_step=0.4)
# The log of a harmonic's misfit over that amplitude, and its fall with the order.
_MISFIT = Parameter("misfit", math.log(0.05), 0.5, high=math.log(0.15), is_level=True)
_MISFIT_FALLOFF = 0.3


def template(overtone: FloatArray, lag: FloatArray, phase: FloatArray) -> FloatArray:
    """Each sine's and cosine's amplitude in magnitudes: a geometric series."""
    angle = _STEEP_ANGLE + _ANGLE_SLOPE * (_STEEP[0] - overtone) + lag
    logs = (_ORDERS > 1) * overtone
    logs = logs + np.maximum(_ORDERS - 2, 0) * (overtone / 2 + _LOG_RATIO)
    angles = (_ORDERS - 1) * angle - 2 * np.pi * _ORDERS * phase
    return (1j * np.exp(logs + 1j * angles)).view(float)


class Sawtooth(Shape):
    """Harmonics whose prior is centred on a template, with room for some misfit."""

    name = "sawtooth"
    weights: ClassVar = {"magnitude": 0.7, "flux": 0.7}
    nterms = _ORDERS.size

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        size = self.over_scatter(_SIZE)
        self.parameters = (self.frequency, PHASE, size, _OVERTONE, _LAG, _MISFIT)

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """Sines and cosines, whose phases count from the reference time."""
        return harmonic_columns(parameters[:, 0], t - self.reference, self.nterms)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """Only the frequency moves the columns."""
        design = self.design_matrix(values, t)
        return design, [harmonic_jacobian(design, t - self.reference)]

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The template, and the misfit."""
        _, phase, size, overtone, lag, misfit = values.T[..., None]
        mean = self.setting.fainter * np.exp(size) * template(overtone, lag, phase)
        return mean, size + misfit - _MISFIT_FALLOFF * np.log(self.orders)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The two families of pulsator."""
        days = 1 / (values[:, 0] * (self.setting.day or math.inf))
        steep = np.interp(days, *_STEEP_SHARES)
        parts = [(steep, *_STEEP), (1 - steep, *_MILD)]
        families = mixture_ratio(values[:, 3], covariance[:, 3, 3], _OVERTONE, parts)
        return families + self.log_odds_of_depth(
            np.exp(values[:, 2]), LEAST_AMPLITUDE, True
        )

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """What it looks like."""
        return "Shape: sawtooth, with a quick rise and a slow decline"
