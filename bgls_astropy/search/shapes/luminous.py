"""A transit by a planet that is hot enough to show its own light."""

import math

import numpy as np

from ...model.priors import TransitPrior
from ...utils.types import FloatArray
from .base import Shape
from .dips import wrapped
from .transit import Transit


class LuminousTransit(Transit):
    r"""A `Transit` with a secondary eclipse and a phase curve.

    .. math:: y = y_0(x) \pm d \, [s H_0(x - 1/2) + r \cos 2\pi x + e \cos 4\pi x]

    :math:`y_0` is the transit, of depth :math:`d`, and :math:`x` its phase. The day
    side gives :math:`s` and :math:`r`, and the star's tides :math:`e` (Shporer 2017,
    PASP 129, 072001). Their Gaussian priors are in `TransitPrior`. Without this shape,
    a hot Jupiter whose secondary is plain to see would be fitted best as a binary.
    """

    @property
    def kind(self) -> type[Shape]:
        """It is weighed and reported as a `Transit`."""
        return Transit

    @property
    def size(self) -> int:
        """Six columns: both dips, two terms of limb darkening, and two waves."""
        return 6

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """Those columns, in that order."""
        primary = super().profile(phase, shape, exposure)
        secondary = super().profile(wrapped(phase + 0.5), shape, exposure)[:, :1]
        wave = np.cos(2 * np.pi * phase)[:, None]
        columns = primary[:, :1], secondary, primary[:, 1:], wave, 2 * wave**2 - 1
        return np.concatenate(columns, axis=1)

    def second_dip(self, parameters: FloatArray, amplitudes: FloatArray) -> int:
        """The column of the secondary eclipse."""
        return 1

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """That of `Transit`, and a planet that is far fainter than its star."""
        depth, order = values[:, -1:], [0, 3, 1, 2, 4, 5]
        means = np.r_[TransitPrior.MEANS, TransitPrior.LIGHT_MEANS][order]
        widths = np.r_[TransitPrior.WIDTHS, TransitPrior.LIGHT_WIDTHS][order]
        return self.setting.fainter * np.exp(depth) * means, depth + np.log(widths)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of `Transit`, plus the log odds of so hot a planet."""
        logs = super().log_shape_prior(values, covariance)
        return logs + math.log(TransitPrior.ODDS_OF_LIGHT)
