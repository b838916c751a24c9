"""The kinds of red noise that users can ask for."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from astropy import units as u
from celerite2 import terms

from ..utils.types import FloatArray
from .kernels import Family, Sampling

Setting: TypeAlias = float | u.Quantity | tuple[float | u.Quantity, ...] | None


def _amplitude_bounds(sampling: Sampling) -> tuple[float, float]:
    return 1e-3 * sampling.scatter, 30 * sampling.scatter


def _exponential_term(amplitude: float, timescale: float) -> terms.Term:
    return terms.RealTerm(a=amplitude**2, c=1 / timescale)


def _exponential_bounds(sampling: Sampling) -> list[tuple[float, float]]:
    return [_amplitude_bounds(sampling), (sampling.cadence / 2, 10 * sampling.baseline)]


def _rotation_term(
    period: float, amplitude: float, quality: float, fraction: float
) -> terms.Term:
    return terms.RotationTerm(
        sigma=amplitude, period=period, Q0=quality, dQ=0.0, f=fraction
    )


def _rotation_bounds(sampling: Sampling) -> list[tuple[float, float]]:
    period = (min(2 * sampling.interval, sampling.baseline / 2), sampling.baseline)
    return [period, _amplitude_bounds(sampling), (0.1, 100.0), (0.01, 10.0)]


class _Exponential(Family):
    def matrices(self, values: FloatArray, t: FloatArray) -> tuple[FloatArray, ...]:
        # Thousands of these are needed, and a term for each would be most of the cost.
        ones = np.ones((len(values), t.size, 1))
        left = ones * values[:, :1, None] ** 2
        return 1 / values[:, 1:], left[..., 0], left, ones


EXPONENTIAL = _Exponential(
    {"amplitude": "y", "timescale": "t"}, _exponential_term, _exponential_bounds, (1, 6)
)
ROTATION = Family(
    {"period": "t", "amplitude": "y", "quality": "", "harmonic_fraction": ""},
    _rotation_term,
    _rotation_bounds,
    (48, 1, 2, 1),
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
            return f"{name}={text}{' (not measured)' * (name in self.at_bounds)}"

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

    amplitude: Setting = None
    timescale: Setting = None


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
    """

    period: Setting = None
    amplitude: Setting = None
    quality: Setting = None
    harmonic_fraction: Setting = None


_FAMILIES = {ExponentialNoise: EXPONENTIAL, RotationNoise: ROTATION}


def family_of(noise: RedNoise) -> Family:
    """The family that a user's object belongs to."""
    return next(family for kind, family in _FAMILIES.items() if isinstance(noise, kind))
