"""Red noise in the data's own units, and which of its parameters are free."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..engines.celerite import Oscillations, Term
from ..utils.types import BoolArray, ComplexArray, FloatArray
from .series import Series

# A fitted parameter this close to a bound, as a share of it, is on it.
_ON_BOUND = 0.01


@dataclass(frozen=True)
class DataScales:
    """The sizes in a data set, which bound the parameters that are fitted."""

    scatter: float
    #: A short interval between points, but not a freak one.
    cadence: float
    #: The median interval.
    interval: float
    baseline: float

    @classmethod
    def of(cls, series: Series, scatter: float) -> DataScales:
        """The scales of a series that has this scatter about its null model."""
        intervals = np.diff(np.unique(series.t))
        cadence, interval = np.quantile(intervals, [0.05, 0.5])
        return cls(scatter, cadence, interval, intervals.sum())


def amplitude_bounds(scales: DataScales) -> tuple[float, float]:
    """The range of any noise's amplitude."""
    return 1e-3 * scales.scatter, 30 * scales.scatter


def oscillator(
    variance: FloatArray, frequency: FloatArray, quality: FloatArray | float
) -> tuple[ComplexArray, ComplexArray]:
    """The celerite coefficients of a randomly driven oscillator of some frequency."""
    damping = 1 / np.sqrt(4 * np.square(quality) - 1)
    return variance * (1 + 1j * damping), 2 * np.pi * frequency * (damping + 1j)


@dataclass(frozen=True)
class Family:
    """A kind of red noise: its parameters, and the covariance that they give."""

    #: Each parameter's name, and whose unit it has: "y", "t" or none's.
    units: dict[str, str]
    #: From a column of each parameter to ``a`` and ``rate``, with a column per term.
    coefficients: Callable[..., tuple[ComplexArray, ComplexArray]]
    #: The range in which each parameter is fitted, unless the user gives one.
    bounds: Callable[[DataScales], list[tuple[float, float]]]
    #: How many values of its first parameter that is a time a multi-start tries.
    trials: int = 0
    #: In days: its longest timescale in velocities. A star's own noise there is mostly
    #: quicker than its rotation, and noise that may be slower swallows giant planets.
    slowest_in_velocity: float = 10.0


@dataclass(frozen=True, eq=False)
class _Constant:
    """Gives some coefficients, and unlike a lambda can be pickled."""

    amplitudes: ComplexArray
    rates: ComplexArray

    def __call__(self) -> tuple[ComplexArray, ComplexArray]:
        return self.amplitudes[None], self.rates[None]


def _no_bounds(scales: DataScales) -> list[tuple[float, float]]:
    return []


@dataclass(frozen=True)
class Kernel:
    """One member of a family, perhaps yet to be fitted."""

    family: Family
    #: NaN where not yet fitted.
    values: FloatArray
    free: BoolArray
    #: Shape (parameters, 2); where not given, NaN until `bounded` fills them in.
    bounds: FloatArray
    has_given_bounds: BoolArray
    #: The user's own term, which may differ from its coefficients at short lags.
    given: Term | None = None

    @classmethod
    def unknown(cls, family: Family) -> Kernel:
        """The kernel with every parameter free."""
        size = len(family.units)
        blank = np.full((size, 3), np.nan)
        return cls(
            family, blank[:, 0], np.ones(size, bool), blank[:, 1:], np.zeros(size, bool)
        )

    @classmethod
    def fixed(cls, amplitudes: ComplexArray, rates: ComplexArray) -> Kernel:
        """The kernel with these celerite coefficients, and no parameters."""
        return cls.unknown(Family({}, _Constant(amplitudes, rates), _no_bounds))

    @property
    def is_from_a_fit(self) -> bool:
        """Whether it is an earlier fit's noise, as a residual periodogram has it."""
        return not self.values.size and self.given is None

    @property
    def is_amplitude(self) -> BoolArray:
        """Which parameters have the unit of the values."""
        return np.array([unit == "y" for unit in self.family.units.values()], bool)

    def coefficients(self) -> tuple[ComplexArray, ComplexArray]:
        """The celerite coefficients ``a`` and ``rate`` of each of its terms."""
        a, rates = self.family.coefficients(*self.values[:, None, None])
        return a[0], rates[0]

    def term(self) -> Term:
        """The covariance as a function of the lag."""
        return self.given or Oscillations(*self.coefficients())

    def bounded(self, scales: DataScales, velocity_day: float = np.inf) -> Kernel:
        """The kernel with the family's ranges wherever it had none.

        For velocities, ``velocity_day`` is the length of a day.
        """
        slowest = self.family.slowest_in_velocity * velocity_day
        default = np.reshape(self.family.bounds(scales), (-1, 2))
        is_timescale = [name == "timescale" for name in self.family.units]
        default[is_timescale] = np.minimum(
            default[is_timescale], [slowest / 30, slowest]
        )
        bounds = np.where(self.has_given_bounds[:, None], self.bounds, default)
        return replace(self, bounds=bounds)

    def at_bounds(self) -> tuple[str, ...]:
        """The names of the fitted parameters that are limits, not measurements."""
        on_bound = np.abs(self.values[:, None] / self.bounds - 1) < _ON_BOUND
        stuck = self.free & on_bound.any(axis=1)
        if (stuck & self.is_amplitude & on_bound[:, 0]).any():
            # Noise that has no amplitude has no timescale either.
            stuck = self.free
        return tuple(np.array(list(self.family.units), str)[stuck].tolist())


# Noise that wanders smoothly, which exponential noise is too rough to be.

# About the highest quality factor at which the spectrum has no peak.
_QUALITY = 0.7
_RINGING = math.sqrt(1 - 0.25 / _QUALITY**2) / (2 * math.pi)


def _coefficients(
    amplitude: FloatArray, timescale: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """The timescale is one over the undamped angular frequency."""
    return oscillator(amplitude**2, _RINGING / timescale, _QUALITY)


def _bounds(scales: DataScales) -> list[tuple[float, float]]:
    return [amplitude_bounds(scales), (scales.cadence / 2, 2 * scales.baseline)]


# Rotation apart, a star's velocity is smooth only within a night.
SMOOTH = Family({"amplitude": "y", "timescale": "t"}, _coefficients, _bounds, 6, 0.1)


def _steep_coefficients(
    amplitude: FloatArray, timescale: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """The spectrum is ``1 / (1 + (omega timescale) ** 8)``, after Butterworth."""
    poles = 1j * np.exp(-1j * np.pi * np.array([1, 3]) / 8)
    return 2 * math.sin(np.pi / 8) * amplitude**2 * poles, poles / timescale


#: Smoother still, and much like a Gaussian kernel. It costs more, so is tried last.
STEEP = replace(SMOOTH, coefficients=_steep_coefficients)
