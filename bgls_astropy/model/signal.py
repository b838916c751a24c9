"""Periodic signals without priors, as results hold them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..engines.phasors import harmonic_columns
from ..utils.types import BoolArray, ComplexArray, FloatArray
from .component import Component, Parameter


class Signal(Component, ABC):
    """A periodic shape that is linear in its amplitudes.

    Its other parameters are the last axis of ``parameters``, the frequency first.
    """

    #: The number of harmonics that the amplitudes belong to.
    nterms: int
    #: Whether every cycle is like every other.
    is_periodic = True

    @property
    def size(self) -> int:
        """The number of amplitudes: a sine's and a cosine's for each term."""
        return 2 * self.nterms

    @property
    def prior_scales(self) -> FloatArray:
        """The width of each amplitude's Gaussian prior, relative to the first's."""
        return np.ones(self.size)

    @property
    def orders(self) -> FloatArray:
        """The harmonic that each column belongs to."""
        return np.repeat(np.arange(1.0, self.nterms + 1), 2)

    @property
    def shape_parameters(self) -> tuple[Parameter, ...]:
        """The parameters after the frequency that the columns depend on."""
        return ()

    @property
    def phase_samples(self) -> int:
        """How many points over one period show every feature of the shape."""
        return 64 * self.nterms

    @property
    def process_terms(self) -> tuple[ComplexArray, ComplexArray] | None:
        """The celerite coefficients of the process whose mean it is, if any."""
        return None

    def unbiased(self, parameters: FloatArray, covariance: FloatArray) -> FloatArray:
        """One signal's parameters, less any bias that their errors give them."""
        return parameters

    def close_up(self, parameters: FloatArray) -> tuple[float, float] | None:
        """The middle and the duration of its one brief feature, if it has one."""
        return None

    def is_in_dip(self, parameters: FloatArray, t: FloatArray) -> BoolArray:
        """Which exposures hold any of a transit or an eclipse."""
        return np.zeros(t.size, bool)

    def own_time(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The times, stretched so that its period is constant in them."""
        return t

    def real_time(self, parameters: FloatArray, own: FloatArray) -> FloatArray:
        """The inverse of `own_time`."""
        return own

    def event(self, parameters: FloatArray, amplitudes: FloatArray) -> float | None:
        """The `own_time` of one transit, deeper eclipse or conjunction, if any."""
        return None

    def second_dip(self, parameters: FloatArray, amplitudes: FloatArray) -> int | None:
        """The column of its design matrix that is a secondary eclipse, if any is."""
        return None

    def pivot(self, t: FloatArray) -> float:
        """The time whose phase `design_and_jacobian` holds as the frequency varies."""
        return float(t.mean())

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """The matrix from its amplitudes to the Fourier coefficients in tables."""
        return np.eye(self.size)

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """The shape's own columns in a table, with epochs near the time ``centre``.

        ``covariance`` is of the amplitudes, then of the parameters.
        """
        return {}

    @abstractmethod
    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """What each amplitude multiplies, of shape (signals, size, N)."""


@dataclass(frozen=True)
class Harmonics(Signal):
    """A sine and a cosine at each multiple of the frequency."""

    nterms: int
    #: The prior on harmonic ``k`` narrows as ``k ** -falloff``.
    falloff: float = 0.0

    @property
    def prior_scales(self) -> FloatArray:
        """The width of each amplitude's Gaussian prior, relative to the first's."""
        return self.orders**-self.falloff

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The sine and then the cosine of each harmonic."""
        return harmonic_columns(parameters[:, 0], t, self.nterms)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix, and its derivative by the frequency.

        The phase is held at the mean time, since the amplitudes absorb any shift of it.
        """
        design = self.design_matrix(values, t)
        return design, [harmonic_jacobian(design, t - t.mean())]


def harmonic_jacobian(design: FloatArray, elapsed: FloatArray) -> FloatArray:
    """The derivatives of sines and cosines by their fundamental's frequency."""
    speeds = np.outer(2 * np.pi * np.arange(1, design.shape[1] // 2 + 1), elapsed)
    jacobian = np.empty_like(design)
    np.multiply(design[:, 1::2], speeds, out=jacobian[:, ::2])
    np.multiply(design[:, ::2], -speeds, out=jacobian[:, 1::2])
    return jacobian
