"""A Keplerian orbit with its priors. `model.keplerian` has the geometry."""

from collections.abc import Mapping

import numpy as np
from scipy.special import betaln

from ...model.keplerian import SHAPE_WIDTH, Keplerian
from ...model.priors import SHAPE_WEIGHTS, OrbitPrior
from ...model.signal import Signal
from ...utils.text import with_error
from ...utils.types import FloatArray
from .base import PriorScales, Shape

# The prior's density diverges at e = 0. Averaged over a fit's errors, it equals its
# value where the squared length is this share of the shape vector's variance.
_POLE = 0.32


def log_eccentricity_prior(values: FloatArray, covariance: FloatArray) -> FloatArray:
    """The log of the beta prior on ``e`` over the shape vector's Gaussian one."""
    spread = _POLE * (covariance[:, 1, 1] + covariance[:, 2, 2])
    length = np.sqrt((values[:, 1:3] ** 2).sum(axis=1) + spread)
    e = OrbitPrior.MOST_ECCENTRIC * np.tanh(length)
    beta = (
        (OrbitPrior.ALPHA - 1) * np.log(e)
        + (OrbitPrior.BETA - 1) * np.log1p(-e)
        - betaln(OrbitPrior.ALPHA, OrbitPrior.BETA)
    )
    per_area = (
        OrbitPrior.MOST_ECCENTRIC / np.cosh(length) ** 2 * SHAPE_WIDTH**2 / length
    )
    return beta + np.log(per_area) + 0.5 * (length / SHAPE_WIDTH) ** 2


class Orbit(Shape, Keplerian):
    r"""The radial velocity of a star with one companion.

    .. math:: v(t) = K [\cos(\nu(t) + \omega) + e \cos\omega]

    :math:`\nu` is the true anomaly, :math:`K` the semi-amplitude, :math:`e` the
    eccentricity and :math:`\omega` the argument of periastron. The velocity is linear
    in two amplitudes that combine :math:`K` and :math:`\omega` (Wright & Howard 2009,
    ApJS 182, 205), and those have Gaussian priors of width ``exp(size)``. :math:`e` has
    the beta prior of Kipping (2013, MNRAS 434, L51). The numbers are in `OrbitPrior`.
    """

    name = "keplerian"
    weights = SHAPE_WEIGHTS[name]
    table_columns = "eccentricity", "omega", "time_of_periastron"
    least_points = 8
    fits_a_sinusoid = True
    bins_per_cycle = 200

    def __init__(self, setting: PriorScales) -> None:
        super().__init__(setting)
        size = self.over_scatter(OrbitPrior.SIZE)
        self.parameters = (self.frequency, *self.shape_parameters, size)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Zero means and equal widths, so that no phase is preferred."""
        return np.zeros((len(values), 2)), values[:, [-1, -1]]

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of the eccentricity."""
        return log_eccentricity_prior(values, covariance)

    def plain(self) -> tuple[Signal, int]:
        """A `Keplerian`, whose three parameters leave out ``size``."""
        return Keplerian(self.reference), 3

    @classmethod
    def suits(cls, observable: str | None) -> bool:
        """Always: an orbit also serves as a skewed wave in any observable."""
        return True

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """The semi-amplitude and the eccentricity."""
        k, e = (with_error(row, name) for name in ("amplitude", "eccentricity"))
        return f"Orbit: K = {k}, e = {e}"
