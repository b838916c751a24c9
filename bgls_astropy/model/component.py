"""The parts that the fitter adds up: signals and kinds of noise alike."""

import math
from typing import NamedTuple

import numpy as np

from ..utils.types import ComplexArray, FloatArray
from .fit_data import FitData

# Unless it has bounds, a parameter stays within so many widths of its prior's mean.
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
    #: Whether the prior is flat, with the height of that Gaussian's top. No peak of
    #: the likelihood then counts as wider than ``width``.
    is_flat: bool = False
    #: Whether ``width`` and ``stride`` are shares of the value.
    is_relative: bool = False

    @classmethod
    def spanning(cls, name: str, low: float, high: float) -> "Parameter":
        """A logarithm, with a Gaussian much like a flat prior on its range."""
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
    """Columns with Gaussian amplitudes, or a Gaussian process, and its parameters.

    ``values`` has a row for each of many fits, with the `parameters` in their order.
    Amplitudes are in units of the data's scatter, at the first band's scale.
    """

    parameters: tuple[Parameter, ...] = ()
    #: Whether its process is noise, which may run faster at some times than at others.
    is_red_noise = False

    @property
    def size(self) -> int:
        """The number of columns."""
        return 0

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The columns, (fits, size, N), and their slopes by the first parameters."""
        return np.empty((len(values), 0, t.size)), []

    def design_at(
        self, values: FloatArray, data: FitData
    ) -> tuple[FloatArray, list[FloatArray]]:
        """`design_and_jacobian`, at the data's points."""
        return self.design_and_jacobian(values, data.t)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each amplitude's prior mean, and the log of its standard deviation."""
        return np.zeros((len(values), self.size)), np.zeros((len(values), self.size))

    def terms(self, values: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """``a`` and ``rate``, (fits, terms), of ``sum(Re(a exp(-rate lag)))``."""
        return np.empty((len(values), 0), complex), np.empty((len(values), 0), complex)

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The true prior over that of `parameters`, averaged over each fit's errors."""
        return np.zeros(len(values))


class ComponentSlices(NamedTuple):
    """A component of a sum, and where its parameters, columns and terms are."""

    component: Component
    own: slice
    columns: slice
    terms: slice
