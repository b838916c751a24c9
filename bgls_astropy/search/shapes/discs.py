"""A detached binary whose eclipses are measured well enough to show their contacts."""

import math
from typing import ClassVar

import numpy as np

from ...model.priors import DiscsPrior
from ...utils.types import FloatArray
from .base import Shape
from .dips import wrapped
from .eclipses import Eclipses, fill_waves
from .occultation import exposed, hidden, integrals, separations
from .setting import Setting

# The places, among this shape's parameters, of those that `Eclipses` has.
_SHARED = [0, 1, 2, 3, 7, 8, 9]
# Which of the columns are the first dip's and the second's, as `_tables` orders them.
_FIRST, _SECOND = [0, 2, 4, 10, 11], [1, 3, 12, 13, 14]


def _tables(ratio: FloatArray, impact: FloatArray) -> FloatArray:
    """The integrals of one eclipse's five profiles.

    They are the dip with a depth of 1, a quadratic and a cubic in it that allow for
    magnitudes, and the limb darkening with either star behind.
    """
    separation = separations(ratio, impact)
    both = np.array(
        [hidden(separation, ratio, 2), hidden(separation / ratio, 1 / ratio, 2)]
    )
    uniform = both[0, :, 0] / both[0, :, 0, :1]
    darkened = (1 - DiscsPrior.DARKENING) * both[:, :, 0] + DiscsPrior.DARKENING * both[
        :, :, 1
    ]
    darkened /= darkened[..., :1]
    dip = darkened.mean(axis=0)
    rows = [
        dip,
        dip * (dip - 1),
        dip * (dip - 1) * (2 * dip - 1),
        *(darkened - uniform),
    ]
    return integrals(np.stack(rows, axis=1))


class Discs(Eclipses):
    r"""A binary whose eclipses are those of two limb-darkened discs.

    It is `Eclipses` with each Gaussian :math:`G` replaced by the light that one disc
    hides of the other (Mandel & Agol 2002, ApJ 580, L171), at a separation

    .. math:: z = (1 + k) \sqrt{b^2 + (1 - b^2) (\sin 2\pi x / \sin \pi D)^2}

    in radii of the larger. :math:`x` is the phase, and :math:`D` the duration in
    cycles. The further parameters are ``ratio`` :math:`= \ln k`, of the radii,
    ``impact`` :math:`b`, and ``widening``, the log of the second duration over the
    first. They have `DiscsPrior`, and the rest have `EclipsesPrior`.
    """

    n_profile = 5
    misfits: ClassVar[tuple[float, float]] = (0.0, 0.0)

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        shared = self.parameters
        self.parameters = (
            *shared[:4],
            DiscsPrior.RATIO.with_step(0.2),
            DiscsPrior.IMPACT.with_step(0.1),
            DiscsPrior.WIDENING.with_step(0.1),
            *shared[4:],
        )

    @property
    def kind(self) -> type[Shape]:
        """It is weighed and reported as `Eclipses`."""
        return Eclipses

    @property
    def size(self) -> int:
        """Five columns for each dip, and five waves."""
        return 15

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """The fifteen columns. The dips and waves keep their places in `Eclipses`."""
        width, offset, ratio, impact, widening = shape.T[:5, :, None]
        tables = _tables(np.exp(ratio), impact)
        durations = np.minimum(
            self.widths_per_duration * np.exp([width, width + widening]), 0.45
        )
        design = np.empty((len(phase), self.size, phase.shape[1]))
        design[:, _FIRST] = exposed(tables, phase, durations[0], exposure)
        second = wrapped(phase - 0.5 - offset)
        design[:, _SECOND] = exposed(tables, second, durations[1], exposure)
        fill_waves(design[:, 5:10], phase)
        return design

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """That of `Eclipses`, with each dip's departures in proportion to its depth."""
        mean, log_width = np.zeros((2, len(values), self.size))
        mean[:, :10], log_width[:, :10] = super().amplitude_prior(values[:, _SHARED])
        for dip, *others in (_FIRST, _SECOND):
            log_width[:, others] = np.log(
                np.abs(mean[:, dip, None]) * DiscsPrior.DEPARTURES
            )
        return mean, log_width

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of `Eclipses`, times the share of binaries that are such discs."""
        shared = values[:, _SHARED], covariance[:, _SHARED][:, :, _SHARED]
        return super().log_shape_prior(*shared) + math.log(DiscsPrior.SHARE)
