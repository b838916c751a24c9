"""Simulated data with known truth, for examples and tests.

The paper does not give its data, so its three examples are fresh draws from
the recipes that it describes. Times are in days, without units. Each function
takes a seed or a generator as ``rng``.
"""

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries
from numpy.typing import ArrayLike

from .engines.celerite import Term
from .inputs.observations import read_observations
from .inputs.red_noise import read_red_noise
from .inputs.units import attach
from .model.covariance import CorrelatedCovariance
from .model.keplerian import true_anomaly
from .model.red_noise import RedNoise
from .utils.types import FloatArray, Seed

__all__ = [
    "eclipses",
    "ellipsoidal",
    "keplerian",
    "paper_gaps",
    "paper_offset",
    "paper_weights",
    "quasiperiodic",
    "radial_velocities",
    "red_noise",
    "sawtooth",
    "sinusoid",
    "transit",
]


def _observe(
    t: FloatArray, signal: FloatArray, dy: FloatArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, FloatArray]:
    return t, signal + rng.normal(0, dy), dy


def _wave(t: FloatArray, period: float) -> FloatArray:
    return np.sin(2 * np.pi * t / period)


def _cycles(t: FloatArray, period: float, derivative: float) -> FloatArray:
    """Since time 0, when the period is ``period``. It then changes at a steady rate."""
    if not derivative:
        return t / period
    if (derivative * t <= -period).any():
        raise ValueError(
            f"period_derivative={derivative} would bring the period to zero"
        )
    return np.log1p(derivative * t / period) / derivative


def sinusoid(
    *,
    period: float = 12.3,
    amplitude: float = 1.0,
    sigma: float = 0.5,
    n_points: int = 100,
    baseline: float = 180.0,
    period_derivative: float = 0.0,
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
    period_derivative : float, optional
        The change of the period in a unit of time. ``period`` is that at time 0.
    rng : int or `numpy.random.Generator`, optional

    Returns
    -------
    t, y, dy : ndarray
    """
    generator = np.random.default_rng(rng)
    t = np.sort(generator.uniform(0, baseline, n_points))
    dy = sigma * generator.uniform(0.8, 1.2, n_points)
    wave = _wave(_cycles(t, period, period_derivative), 1)
    return _observe(t, amplitude * wave, dy, generator)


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


def quasiperiodic(
    *,
    period: float = 4.3,
    amplitude: float = 0.003,
    lifetime: float = 15.0,
    sigma: float = 5e-4,
    n_points: int = 2000,
    baseline: float = 80.0,
    rng: Seed = None,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The relative flux of a turning star whose spots come and go, at even times.

    Parameters
    ----------
    period : float, optional
        Of the rotation.
    amplitude : float, optional
        The most light that one spot takes.
    lifetime : float, optional
        For how long a spot has over half of its greatest size.
    sigma, n_points, baseline, rng
        As for `sinusoid`.

    Returns
    -------
    t, y, dy : ndarray
    """
    generator = np.random.default_rng(rng)
    t = np.linspace(0, baseline, n_points)
    flux = np.ones(n_points)
    # About three spots are alive at a time.
    count = round(3 * (baseline / lifetime + 2))
    for peak in generator.uniform(-lifetime, baseline + lifetime, count):
        size = generator.uniform(0.3, 1) * 0.5 ** ((2 * (t - peak) / lifetime) ** 2)
        facing = 0.3 + 0.7 * np.cos(2 * np.pi * (t / period + generator.random()))
        flux -= amplitude * size * np.maximum(facing, 0)
    return _observe(t, flux, np.full(n_points, float(sigma)), generator)


def transit(
    *,
    period: float = 3.7,
    depth: float = 0.003,
    duration: float = 0.12,
    time_of_transit: float = 1.0,
    sigma: float = 5e-4,
    n_points: int = 4000,
    baseline: float = 27.0,
    rng: Seed = None,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The relative flux of a star with a transiting planet, at even times.

    Parameters
    ----------
    period, depth, duration, time_of_transit : float, optional
        Of a trapezoid, whose ingress and egress each take 15% of the duration. It
        is sampled at instants, so its ``exposure`` is 0.
    sigma, n_points, baseline, rng
        As for `sinusoid`.

    Returns
    -------
    t, y, dy : ndarray
    """
    t = np.linspace(0, baseline, n_points)
    distance = np.abs((t - time_of_transit + period / 2) % period - period / 2)
    flux = 1 - depth * np.clip((0.5 - distance / duration) / 0.15, 0, 1)
    return _observe(
        t, flux, np.full(n_points, float(sigma)), np.random.default_rng(rng)
    )


def ellipsoidal(
    *,
    period: float = 0.3412,
    amplitude: float = 0.12,
    inequality: float = 0.05,
    sigma: float = 0.03,
    n_points: int = 300,
    baseline: float = 1000.0,
    rng: Seed = None,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The magnitudes of a close binary that does not eclipse, at random times.

    Parameters
    ----------
    period : float, optional
        Of the orbit, which has two waves. The deeper minimum is at time 0.
    amplitude : float, optional
        The semi-amplitude of those waves.
    inequality : float, optional
        Half the difference of the two minima, over ``amplitude``.
    sigma, n_points, baseline, rng
        As for `sinusoid`.

    Returns
    -------
    t, y, dy : ndarray
    """
    t, y, dy = sinusoid(
        amplitude=0, sigma=sigma, n_points=n_points, baseline=baseline, rng=rng
    )
    angle = 2 * np.pi * t / period
    waves = np.cos(2 * angle) + 0.08 * np.cos(4 * angle) + inequality * np.cos(angle)
    return t, 12 + y + amplitude * waves, dy


def eclipses(
    *,
    period: float = 0.3712,
    depths: tuple[float, float] = (0.55, 0.52),
    width: float = 0.5,
    secondary_phase: float = 0.5,
    sigma: float = 0.03,
    n_points: int = 300,
    baseline: float = 1000.0,
    period_derivative: float = 0.0,
    rng: Seed = None,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The magnitudes of an eclipsing binary, at random times; by default, in contact.

    Parameters
    ----------
    period : float, optional
        Of the orbit. The primary eclipse is at time 0.
    depths : pair of float, optional
        Of the primary and the secondary eclipse.
    width : float, optional
        Each one's share of the orbit: 0.5 for stars in contact.
    secondary_phase : float, optional
        Where the secondary eclipse lies.
    sigma, n_points, baseline, period_derivative, rng
        As for `sinusoid`.

    Returns
    -------
    t, y, dy : ndarray
    """
    t, y, dy = sinusoid(
        amplitude=0, sigma=sigma, n_points=n_points, baseline=baseline, rng=rng
    )
    cycles = _cycles(t, period, period_derivative)
    for phase, depth in zip((0, secondary_phase), depths, strict=True):
        x = np.minimum(np.abs((cycles - phase + 0.5) % 1 - 0.5) * 2 / width, 1)
        y += depth * (
            0.55 * np.cos(np.pi * x / 2) ** 2 + 0.45 * np.cos(np.pi * x / 2) ** 8
        )
    return t, 12 + y, dy


def sawtooth(
    *,
    period: float = 0.5668,
    amplitude: float = 0.9,
    rise: float = 0.18,
    sigma: float = 0.04,
    n_points: int = 50,
    baseline: float = 1000.0,
    period_derivative: float = 0.0,
    rng: Seed = None,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The magnitudes of a pulsator such as an RR Lyrae star, at random times.

    Parameters
    ----------
    period : float, optional
        It is brightest at time 0.
    amplitude : float, optional
        From brightest to faintest.
    rise : float, optional
        The share of the cycle in which it brightens.
    sigma, n_points, baseline, period_derivative, rng
        As for `sinusoid`.

    Returns
    -------
    t, y, dy : ndarray
    """
    t, noise, dy = sinusoid(
        amplitude=0, sigma=sigma, n_points=n_points, baseline=baseline, rng=rng
    )
    phase = _cycles(t, period, period_derivative) % 1
    declining = np.sin(np.pi / 2 * phase / (1 - rise))
    rising = np.sin(np.pi / 2 * (1 - phase) / rise) ** 2
    return t, 15 + amplitude * np.where(phase < 1 - rise, declining, rising) + noise, dy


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

    Examples
    --------
    >>> from bgls_astropy import ExponentialNoise, simulate
    >>> noise = ExponentialNoise(amplitude=2, timescale=3)
    >>> print(f"{simulate.red_noise(range(5000), noise, rng=0).std():.0f}")
    2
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

    Examples
    --------
    >>> from bgls_astropy import simulate
    >>> simulate.radial_velocities(rng=0).colnames
    ['time', 'rv', 'rv_err', 'instrument']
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
