"""A transit whose depth differs from one sector, or one camera, to the next."""

import math

import numpy as np

from ...model.priors import TransitPrior
from ...utils.types import FloatArray
from .base import Shape
from .transit import Transit


class DilutedTransit(Transit):
    r"""A `Transit` with a depth for each group, as each aperture holds other stars.

    .. math:: y(t) = (1 + \epsilon_g) \, y_0(t)

    :math:`y_0` is the transit in the first stretch of time, and :math:`g` counts the
    later ones, which begin at the setting's ``sectors``. Each :math:`\epsilon_g` has a
    Gaussian prior of width ``DILUTION`` in `TransitPrior`.
    """

    @property
    def kind(self) -> type[Shape]:
        """It is weighed and reported as a `Transit`."""
        return Transit

    @property
    def size(self) -> int:
        """A transit's three columns, and one for each later sector."""
        return 3 + len(self.setting.sectors)

    def _with_sectors(self, design: FloatArray, t: FloatArray) -> FloatArray:
        sector = np.searchsorted(self.setting.sectors, t)
        is_in = sector == np.arange(1, self.size - 2)[:, None]
        typical = np.einsum("c,fcn->fn", TransitPrior.MEANS, design)
        return np.concatenate([design, typical[:, None] * is_in], axis=1)

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """A transit's columns, and its typical profile within each later sector."""
        return self._with_sectors(super().design_matrix(parameters, t), t)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix, and its Jacobian by finite differences."""
        design, jacobian = super().design_and_jacobian(values, t)
        return self._with_sectors(design, t), [
            self._with_sectors(j, t) for j in jacobian
        ]

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """That of `Transit`, and a change of depth in each later sector."""
        mean, log_width = super().amplitude_prior(values)
        widths = values[:, [-1] * (self.size - 3)] + math.log(TransitPrior.DILUTION)
        return np.c_[mean, 0 * widths], np.c_[log_width, widths]

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of `Transit`, plus the log odds that the depths differ."""
        logs = super().log_shape_prior(values, covariance)
        return logs + math.log(TransitPrior.ODDS_OF_DILUTION)
