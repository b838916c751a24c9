"""The kinds of red noise that users can ask for."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from astropy import units as u

from ..utils.types import ComplexArray, FloatArray
from .kernels import DataScales, Family, amplitude_bounds, oscillator

ParameterOption: TypeAlias = float | u.Quantity | tuple[float | u.Quantity, ...] | None


def _exponential(
    amplitude: FloatArray, timescale: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    return amplitude**2 + 0j, 1 / timescale + 0j


def _exponential_bounds(scales: DataScales) -> list[tuple[float, float]]:
    return [amplitude_bounds(scales), (scales.cadence / 2, 10 * scales.baseline)]


def _rotation(
    period: FloatArray, amplitude: FloatArray, quality: FloatArray, fraction: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    variances = amplitude**2 / (1 + fraction) * fraction ** np.arange(2)
    return oscillator(variances, np.arange(1, 3) / period, 0.5 + quality)


def _rotation_bounds(scales: DataScales) -> list[tuple[float, float]]:
    period = (min(2 * scales.interval, scales.baseline / 2), scales.baseline)
    return [period, amplitude_bounds(scales), (0.1, 100.0), (0.01, 10.0)]


EXPONENTIAL = Family(
    {"amplitude": "y", "timescale": "t"}, _exponential, _exponential_bounds, 6
)
ROTATION = Family(
    {"period": "t", "amplitude": "y", "quality": "", "harmonic_fraction": ""},
    _rotation,
    _rotation_bounds,
    48,
)


@dataclass(frozen=True, repr=False)
class RedNoise:
    """A family's parameters as the user gives them, and gets them back."""

    #: The fitted parameters that ended on a bound. They are limits, not measurements.
    at_bounds: tuple[str, ...] = field(default=(), kw_only=True)

    def __repr__(self) -> str:
        def show(name: str) -> str:
            value = getattr(self, name)
            is_number = isinstance(value, float | u.Quantity) and not np.ndim(value)
            text = f"{value:.4g}".strip() if is_number else str(value)
            if name in self.at_bounds:
                text += " (not measured)"
            return f"{name}={text}"

        names = family_of(self).units
        return f"{type(self).__name__}({', '.join(map(show, names))})"


@dataclass(frozen=True, repr=False)
class ExponentialNoise(RedNoise):
    """Red noise with covariance ``amplitude² exp(-|Δt| / timescale)``.

    It is the damped random walk: it suits granulation, quasars, drifts, and
    activity whose period is not known.

    Parameters
    ----------
    amplitude, timescale : float, `~astropy.units.Quantity` or pair, optional
        In the units of ``y`` and of ``t``. A value is kept, None is fitted,
        and ``(low, high)`` is fitted within those bounds.

    Examples
    --------
    >>> from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate
    >>> t, y, dy = simulate.sinusoid(amplitude=0, baseline=2000, rng=1)
    >>> y = y + simulate.red_noise(t, ExponentialNoise(2, 10), rng=1)
    >>> ls = BayesianLombScargle(t, y, dy, red_noise=ExponentialNoise(timescale=10))
    >>> print(f"{ls.red_noise.amplitude:.1f}")
    1.7
    """

    amplitude: ParameterOption = None
    timescale: ParameterOption = None


@dataclass(frozen=True, repr=False)
class RotationNoise(RedNoise):
    """Spots on a turning star: damped waves at the period and at its half.

    It is celerite2's ``RotationTerm`` with ``dQ=0``. Each parameter is a value
    to keep, None to fit, or ``(low, high)`` to fit within those bounds.

    Parameters
    ----------
    period : float, `~astropy.units.Quantity` or pair, optional
        The rotation period. Bound it if you can: a free one may take a planet.
    amplitude : float, `~astropy.units.Quantity` or pair, optional
        The standard deviation of the two waves together.
    quality : float or pair, optional
        Each wave's quality factor, less 1/2. A wave lasts about ``quality / pi``
        of its cycles.
    harmonic_fraction : float or pair, optional
        The variance at half the period, over that at the period.

    Examples
    --------
    >>> from bgls_astropy import BayesianLombScargle, RotationNoise, simulate
    >>> t, y, dy = simulate.quasiperiodic(period=4.3, n_points=400, rng=0)
    >>> ls = BayesianLombScargle(t, y, dy, red_noise=RotationNoise(period=(3, 6)))
    >>> print(f"{ls.red_noise.period:.0f}")
    5
    """

    period: ParameterOption = None
    amplitude: ParameterOption = None
    quality: ParameterOption = None
    harmonic_fraction: ParameterOption = None


_FAMILIES = {ExponentialNoise: EXPONENTIAL, RotationNoise: ROTATION}


def family_of(noise: RedNoise) -> Family:
    """The family that a user's object belongs to."""
    return next(family for kind, family in _FAMILIES.items() if isinstance(noise, kind))
