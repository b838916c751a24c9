"""An orbit, as a rival in the search. `model.keplerian` has its geometry."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy.special import betaln

from ...model.keplerian import SHAPE_WIDTH, Keplerian
from ...model.priors import SHAPE_WEIGHTS, OrbitPrior
from ...model.signal import Signal
from ...utils.text import with_error
from ...utils.types import FloatArray
from .base import Shape
from .setting import Setting

# Its pole at zero averages to its value at this share of the shape vector's variance.
_POLE = 0.32


class Orbit(Shape, Keplerian):
    """A Keplerian, whose amplitudes have a Gaussian prior of width ``exp(size)``."""

    name = "keplerian"
    weights = SHAPE_WEIGHTS[name]
    table_columns: ClassVar = {
        "eccentricity": "",
        "omega": "",
        "time_of_periastron": "t",
    }
    least_points = 8
    fits_a_sinusoid = True
    bins_per_cycle = 200

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        size = self.over_scatter(OrbitPrior.SIZE)
        self.parameters = (self.frequency, *self.shape_parameters, size)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """No phase is preferred."""
        return np.zeros((len(values), 2)), values[:, [-1, -1]]

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The beta prior over the shape vector's Gaussian one."""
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

    def plain(self) -> tuple[Signal, int]:
        """A plain orbit, which needs no size."""
        return Keplerian(self.reference), 3

    @classmethod
    def suits(cls, observable: str | None) -> bool:
        """Any observable: an orbit is also a handy skewed wave."""
        return True

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """The semi-amplitude and the eccentricity."""
        k, e = (with_error(row, name) for name in ("amplitude", "eccentricity"))
        return f"Orbit: K = {k}, e = {e}"
