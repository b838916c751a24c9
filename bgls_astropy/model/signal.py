"""Periodic signals, and the components that the fitter adds up."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engines.phasors import harmonic_columns
from ..utils.types import BoolArray, ComplexArray, FloatArray
from .fitting.data import FitData

# The parts that the fitter adds up, signals and kinds of noise alike.

# Unless it has bounds, a parameter stays within this many widths of its prior's mean.
_REACH = 5.0


class Parameter(NamedTuple):
    """A named number with a Gaussian prior."""

    name: str
    mean: float
    width: float
    low: float | None = None
    high: float | None = None
    #: The longest step that a fit takes in it.
    largest_step: float = 1.0
    #: Whether it is the logarithm of a standard deviation.
    is_level: bool = False
    #: Whether the prior is uniform, at that Gaussian's peak density. No peak of the
    #: likelihood then counts as wider than ``width``.
    is_flat: bool = False
    #: Whether ``width`` and ``largest_step`` are shares of the value.
    is_relative: bool = False

    @classmethod
    def spanning(cls, name: str, low: float, high: float) -> "Parameter":
        """The log of a positive number, with a prior like a log-uniform one."""
        width = max(math.log(high / low) / 2.8, 1e-3)
        return cls(name, 0.5 * math.log(low * high), width)

    def with_step(self, largest: float) -> "Parameter":
        """The same prior, with a limit on each step that the fitter takes in it."""
        return self._replace(largest_step=largest)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return (
            self.mean - _REACH * self.width if self.low is None else self.low,
            self.mean + _REACH * self.width if self.high is None else self.high,
        )


class Component:
    """A design matrix with Gaussian amplitudes, or a Gaussian process.

    Methods work on many fits at once: ``values`` has a row for each, with the
    `parameters` in their order. Amplitudes are in units of the data's scatter, at the
    first band's scale.
    """

    parameters: tuple[Parameter, ...] = ()
    #: Whether its process is red noise, whose rate `NoiseLevels` may vary in time.
    is_red_noise = False

    @property
    def size(self) -> int:
        """The number of amplitudes, which are the columns of its design matrix."""
        return 0

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix, (fits, size, N), and its derivative by each parameter.

        Only the leading parameters, on which the matrix depends, have a derivative.
        """
        return np.empty((len(values), 0, t.size)), []

    def design_at(
        self, values: FloatArray, data: FitData
    ) -> tuple[FloatArray, list[FloatArray]]:
        """`design_and_jacobian` at the data's points or bins."""
        return self.design_and_jacobian(values, data.t)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each amplitude's prior mean, and the log of its standard deviation."""
        return np.zeros((len(values), self.size)), np.zeros((len(values), self.size))

    def terms(self, values: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """The celerite coefficients ``a`` and ``rate``, each (fits, terms).

        The covariance is ``sum(Re(a exp(-rate lag)))``.
        """
        return np.empty((len(values), 0), complex), np.empty((len(values), 0), complex)

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The log of the true prior over the Gaussians of `parameters`, for each fit.

        It is averaged over the fit's ``covariance``. Fits use the Gaussians, which are
        smooth, and this corrects their evidence.
        """
        return np.zeros(len(values))


class ComponentSlices(NamedTuple):
    """A component, and where its parameters, columns and terms lie in a sum's."""

    component: Component
    own: slice
    columns: slice
    terms: slice


# Periodic signals without priors, as results hold them.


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

    def sign(self, parameters: FloatArray, amplitudes: FloatArray) -> float:
        """That of its amplitude, which is positive unless its phase was given."""
        return 1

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
