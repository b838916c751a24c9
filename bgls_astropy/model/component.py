"""The parts that the fitter adds up, signals and kinds of noise alike."""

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
