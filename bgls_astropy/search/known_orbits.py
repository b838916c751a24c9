"""Orbits that the user knows of. They are in every model, as the offsets are."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ..inputs.known import KnownPeriod
from ..model.fit import Wave
from ..model.fitting.optimum import Optimum
from ..model.keplerian import KnownKeplerian
from ..model.priors import OrbitPrior
from ..utils.types import FloatArray
from .noise_components import Systematics
from .shapes.base import PriorScales, Shape
from .shapes.keplerian import Orbit, log_eccentricity_prior

# The step of a difference in the shape vector.
_DIFFERENCE = 1e-6


class KnownOrbit(Shape, Systematics):
    """A circular orbit at exactly a given period, which pays no prior for it.

    With a time of conjunction it has one column, whose amplitude may be negative.
    Nothing depends on its first parameter, the frequency, so no fit moves that.
    """

    name = Orbit.name
    counts: ClassVar[Mapping[str, int]] = {}  # type: ignore[misc]

    def __init__(self, setting: PriorScales, known: KnownPeriod) -> None:
        super().__init__(setting)
        self.known = known
        period, conjunction = known
        if conjunction is not None:
            cycles = round((self.reference - conjunction) / period)
            self.reference = conjunction + cycles * period
        self._orbit = KnownKeplerian(self.reference, 1, conjunction is not None)
        frequency = self.frequency._replace(
            mean=1 / period, low=None, high=None, is_flat=False
        )
        self.parameters = (frequency,)

    @property
    def size(self) -> int:
        """One column, or a sine's and a cosine's if the phase is free."""
        return 1 if self._orbit.has_conjunction else 2

    @property
    def rival(self) -> "KnownOrbit":
        """The same orbit, with an eccentricity."""
        return EccentricKnownOrbit(self.setting, self.known)

    def _whole(self, values: FloatArray) -> FloatArray:
        """Rows of its parameters as a `Keplerian`'s."""
        whole = np.zeros((len(values), 3))
        whole[:, 0] = 1 / self.known.period
        whole[:, 1 : values.shape[1]] = values[:, 1:]
        return whole

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The velocities for ``K = 1``."""
        whole = self._whole(parameters)
        return self._orbit.directions(whole) @ self._orbit.design_matrix(whole, t)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix, and its Jacobian by differences."""
        design = self.design_matrix(values, t)
        steps = _DIFFERENCE * np.eye(values.shape[1])[1:]
        moved = (self.design_matrix(values + step, t) for step in steps)
        return design, [0 * design, *((each - design) / _DIFFERENCE for each in moved)]

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A zero mean, and a great width."""
        zeros = np.zeros((len(values), self.size))
        return zeros, zeros + math.log(OrbitPrior.KNOWN_WIDTH)

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of its shape alone."""
        return self.log_shape_prior(values, covariance)

    def wave(self, fit: Optimum, label: str) -> tuple[Wave, FloatArray]:
        """The fit as a `KnownKeplerian`, with no variance in what was given."""
        values = np.r_[fit.amplitudes(label), fit.own(label)]
        moved = values + _DIFFERENCE * np.vstack([0 * values, np.eye(values.size)])
        whole = self._whole(moved[:, self.size :])
        directions = self._orbit.directions(whole)
        amplitudes = np.einsum("fc,fck->fk", moved[:, : self.size], directions)
        rows = np.hstack([amplitudes, whole])
        jacobian = (rows[1:] - rows[0]) / _DIFFERENCE
        covariance = jacobian.T @ fit.joint_covariance(label) @ jacobian
        return Wave(self._orbit, whole[0], amplitudes[0]), covariance

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """That of any orbit."""
        return Orbit.summary(row)


class EccentricKnownOrbit(KnownOrbit):
    """A known orbit with the shape vector of an `Orbit`, and its prior."""

    def __init__(self, setting: PriorScales, known: KnownPeriod) -> None:
        super().__init__(setting, known)
        self.parameters = (*self.parameters, *self._orbit.shape_parameters)

    @property
    def rival(self) -> KnownOrbit:
        """The same orbit, circular."""
        return KnownOrbit(self.setting, self.known)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of the eccentricity, and the odds that there is one."""
        odds = OrbitPrior.ODDS_OF_ECCENTRICITY
        return log_eccentricity_prior(values, covariance) + math.log(odds)


def known_orbits_of(fit: Optimum) -> dict[str, KnownOrbit]:
    """Those in a fit, by label."""
    parts = {label: part.component for label, part in fit.model.parts.items()}
    return {k: part for k, part in parts.items() if isinstance(part, KnownOrbit)}
