"""Simulated data with known truth, for examples and tests.

The paper does not give its data, so its three examples are fresh draws from
the recipes that it describes. Times are in days, without units. Each function
takes a seed or a generator as ``rng``.
"""

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries
from celerite2.terms import Term
from numpy.typing import ArrayLike

from .inputs.observations import read_observations
from .inputs.red_noise import read_red_noise
from .inputs.units import attach
from .model.correlated import CorrelatedCovariance
from .model.keplerian import true_anomaly
from .model.red_noise import RedNoise
from .utils.types import FloatArray, Seed

__all__ = [
    "keplerian",
    "paper_gaps",
    "paper_offset",
    "paper_weights",
    "radial_velocities",
    "red_noise",
    "sinusoid",
]


def _observe(
    t: FloatArray, signal: FloatArray, dy: FloatArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, FloatArray]:
    return t, signal + rng.normal(0, dy), dy


def _wave(t: FloatArray, period: float) -> FloatArray:
    return np.sin(2 * np.pi * t / period)


def sinusoid(
    *,
    period: float = 12.3,
    amplitude: float = 1.0,
    sigma: float = 0.5,
    n_points: int = 100,
    baseline: float = 180.0,
    rng: Seed = None,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A sine wave at random times, with Gaussian noise and uneven errors.

    Parameters
    ----------
    period, amplitude : float, optional
        Of ``amplitude * sin(2 pi t / period)``.
    sigma : float, optional
        The mean error. Each is within 20% of it.
    n_points : int, optional
    baseline : float, optional
        The times lie between 0 and this.
    rng : int or `numpy.random.Generator`, optional

    Returns
    -------
    t, y, dy : ndarray
    """
    generator = np.random.default_rng(rng)
    t = np.sort(generator.uniform(0, baseline, n_points))
    dy = sigma * generator.uniform(0.8, 1.2, n_points)
    return _observe(t, amplitude * _wave(t, period), dy, generator)


def keplerian(
    *,
    period: float = 111.4,
    amplitude: float = 20.0,
    eccentricity: float = 0.6,
    omega: float = 1.0,
    time_of_periastron: float = 0.0,
    sigma: float = 2.0,
    n_points: int = 100,
    baseline: float = 3650.0,
    rng: Seed = None,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A star's velocity at random times, with one planet on an eccentric orbit.

    Parameters
    ----------
    period, amplitude, eccentricity, omega, time_of_periastron : float, optional
        Of ``amplitude * (cos(nu + omega) + eccentricity * cos(omega))``, where
        ``nu`` is the true anomaly and ``omega`` is in radians.
    sigma, n_points, baseline, rng
        As for `sinusoid`.

    Returns
    -------
    t, y, dy : ndarray
    """
    if not 0 <= eccentricity < 1:
        raise ValueError(f"eccentricity must be from 0 to under 1, not {eccentricity}")
    t, noise, dy = sinusoid(
        amplitude=0, sigma=sigma, n_points=n_points, baseline=baseline, rng=rng
    )
    wave = true_anomaly((t - time_of_periastron) / period, eccentricity) + eccentricity
    return t, amplitude * (wave * np.exp(1j * omega)).real + noise, dy


def red_noise(
    t: ArrayLike | Time, noise: RedNoise | Term, *, rng: Seed = None
) -> FloatArray | u.Quantity:
    """One draw of correlated noise, to add to other data.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
        The times, in any order.
    noise : `~bgls_astropy.ExponentialNoise`, `~bgls_astropy.RotationNoise` or term
        With a value for every parameter. A celerite2 term will do too.
    rng : int or `numpy.random.Generator`, optional

    Returns
    -------
    y : ndarray or `~astropy.units.Quantity`
        In the unit of the noise's amplitude.
    """
    unit = getattr(getattr(noise, "amplitude", None), "unit", None)
    observations = read_observations(t, attach(0.0, unit), None, None, None)
    times = observations.series.t
    if times.size != np.size(t):
        raise ValueError("t must have no masked or missing times")
    kernel = read_red_noise(noise, observations.units)
    if kernel is None or kernel.free.any():
        raise ValueError(f"noise needs a value for every parameter, but is {noise!r}")
    term = kernel.term()
    # A trace of white noise keeps the covariance of repeated times invertible.
    floor = np.full(times.size, 1e-6 * np.sqrt(term.get_value([0.0])[0]))
    if not floor.any():
        return attach(floor, unit)
    covariance = CorrelatedCovariance(floor, times, term)
    return attach(covariance.draw(np.random.default_rng(rng)), unit)


def paper_weights(*, rng: Seed = None) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The paper's first example, in which the weights matter.

    100 points over 180 d, with a period of 105 d and an amplitude of 1. A
    random half has errors of about 0.4, and the rest of about 1.1.

    Parameters
    ----------
    rng : int or `numpy.random.Generator`, optional

    Returns
    -------
    t, y, dy : ndarray
    """
    generator = np.random.default_rng(rng)
    t = np.sort(generator.uniform(0, 180, 100))
    dy = generator.permutation(np.repeat([0.4, 1.1], 50)) * generator.uniform(
        0.8, 1.2, 100
    )
    return _observe(t, _wave(t, 105), dy, generator)


def paper_gaps(
    *, sigma: float = 0.2, rng: Seed = None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The paper's second example, in which the floating offset matters.

    100 points over 170 d, with a period of 50 d and an amplitude of 1,
    observed only while the signal is above -0.3. The data's mean is then far
    from the signal's.

    Parameters
    ----------
    sigma : float, optional
        The error of every point, which the paper does not state.
    rng : int or `numpy.random.Generator`, optional

    Returns
    -------
    t, y, dy : ndarray
    """
    generator = np.random.default_rng(rng)
    candidates = generator.uniform(0, 170, 1000)
    t = np.sort(candidates[_wave(candidates, 50) > -0.3][:100])
    return _observe(t, _wave(t, 50), np.full(t.size, float(sigma)), generator)


def paper_offset(
    *, sigma: float = 0.5, rng: Seed = None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The paper's third example, in which all four formulas agree.

    100 points at random over 180 d, with a period of 50 d, an amplitude of 1
    and an offset of 2.5.

    Parameters
    ----------
    sigma : float, optional
        The mean error, which the paper does not state.
    rng : int or `numpy.random.Generator`, optional

    Returns
    -------
    t, y, dy : ndarray
    """
    t, y, dy = sinusoid(period=50, sigma=sigma, rng=rng)
    return t, y + 2.5, dy


def radial_velocities(*, rng: Seed = None) -> TimeSeries:
    """Two planets seen at night by two instruments, over three years.

    The planets have periods of 17.3 d and 61.7 d, and semi-amplitudes of 6
    and 3 m/s. Instrument ``"A"`` has errors of 1.5 m/s and a jitter of 2 m/s.
    ``"B"`` reads 40 m/s higher, with errors of 0.8 m/s and a jitter of 1 m/s.

    Parameters
    ----------
    rng : int or `numpy.random.Generator`, optional

    Returns
    -------
    timeseries : `~astropy.timeseries.TimeSeries`
        160 rows of ``time``, ``rv``, ``rv_err`` and ``instrument``.
    """
    generator = np.random.default_rng(rng)
    nights = np.sort(generator.choice(1100, 160, replace=False))
    t = nights + generator.uniform(-0.15, 0.15, nights.size)
    is_b = t + generator.normal(0, 100, t.size) > 550
    dy = np.where(is_b, 0.8, 1.5) * generator.uniform(0.8, 1.2, t.size)
    signal = 6 * _wave(t, 17.3) + 3 * _wave(t, 61.7) + 40 * is_b
    y = signal + generator.normal(0, np.hypot(dy, np.where(is_b, 1.0, 2.0)))
    return TimeSeries(
        time=Time(60000 + t, format="mjd", scale="tdb"),
        data={
            "rv": y * u.m / u.s,
            "rv_err": dy * u.m / u.s,
            "instrument": np.where(is_b, "B", "A"),
        },
    )
