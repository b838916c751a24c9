"""Simulated hosts of planets, for masses, detection limits and next observations."""

import numpy as np
from astropy import constants
from astropy import units as u
from scipy.optimize import brentq, newton

from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate

from .random_stars import log_uniform, nightly

SPEED = u.m / u.s


def radvel(t, period, conjunction, e, omega, k):
    """RadVel's velocity (Fulton et al. 2018), in its basis of "per tc e w k"."""
    anomaly = 2 * np.arctan(
        np.tan((np.pi / 2 - omega) / 2) * np.sqrt((1 - e) / (1 + e))
    )
    periastron = conjunction - period / (2 * np.pi) * (anomaly - e * np.sin(anomaly))
    mean = 2 * np.pi * ((t - periastron) / period % 1)
    eccentric = newton(
        lambda x: x - e * np.sin(x) - mean,
        np.full(t.size, np.pi),
        lambda x: 1 - e * np.cos(x),
    )
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(eccentric / 2))
    return k * (np.cos(true + omega) + e * np.cos(omega))


def minimum_mass(period, k, e, stellar_mass):
    """In Jupiters, by solving Kepler's third law for the star's own speed."""

    def speed(mass):
        total = stellar_mass * u.M_sun + mass * u.M_jup
        relative = np.cbrt(2 * np.pi * constants.G * total / (period * u.day))
        return (relative * mass * u.M_jup / total).to_value(SPEED) / np.sqrt(1 - e * e)

    return brentq(lambda mass: speed(mass) - k, 0, 1e5, xtol=1e-12)


def searched(t, y, dy, **options):
    return BayesianLombScargle(
        t * u.day, y * SPEED, dy * SPEED, **options
    ).find_period()


def mass_score(seed):
    """A minimum mass's distance from the truth in its errors; the star's is unsure."""
    rng = np.random.default_rng([seed, 11])
    t, period, k = nightly(rng, 60), log_uniform(rng, 3, 150), log_uniform(rng, 6, 60)
    e = min(rng.beta(0.867, 3.03), 0.7)
    y = radvel(t, period, rng.uniform(0, period), e, rng.uniform(0, 2 * np.pi), k)
    result = searched(t, y + rng.normal(0, 2.5, t.size), 2)
    planet = result.planets(rng.normal(0.9, 0.05) * u.M_sun, 0.05 * u.M_sun)[:1]
    miss = planet["minimum_mass"].value - minimum_mass(period, k, e, 0.9)
    return (
        float((miss / planet["minimum_mass_error"].value).sum())
        if len(planet)
        else np.inf
    )


def noise(rng, t, setting):
    """White noise: alone, or with red noise, a trend or two planets."""
    y = rng.normal(0, 2.5, t.size)
    if setting == "red":
        y += simulate.red_noise(t, ExponentialNoise(3, 6), rng=rng)
    if setting == "trend":
        y += 40 * (t - t.mean()) / np.ptp(t)
    if setting == "planets":
        y += radvel(t, 37.3, 5, 0.2, 1, 12) + radvel(t, 411, 90, 0.1, 4, 20)
    return y


def is_recovered(t, setting, completeness, seed, cycles=None):
    """Whether an orbit at one draw's limit is listed in another draw; None if masked.

    ``cycles`` are the least and the most that it has in the data.
    """
    rng = np.random.default_rng([seed, 12])
    baseline = np.ptp(t)
    period = baseline / log_uniform(rng, *(cycles or (3, baseline / 1.5)))
    limits = searched(t, noise(rng, t, setting), 2).detection_limits(
        period * u.day, completeness
    )
    if np.any(getattr(limits["amplitude"], "mask", False)):
        return None
    wave = np.sin(2 * np.pi * (t / period + rng.random()))
    y = noise(rng, t, setting) + limits["amplitude"].value[0] * wave
    found = searched(t, y, 2).planets(1 * u.M_sun)["period"].value
    return bool(np.any(np.abs(1 / found - 1 / period) * baseline < 1))


def is_settled(seed, amplitude=4):
    """Whether three chosen visits settle a doubtful star, and three random ones."""
    rng = np.random.default_rng([seed, 13])
    t = np.sort(
        np.r_[rng.uniform(0, 30, 14), rng.uniform(0, 30, 10) + rng.uniform(300, 700)]
    )
    period, phase, allowed = (
        log_uniform(rng, 2, 9),
        rng.random(),
        np.arange(750, 1000, 0.7),
    )

    def observed(times):
        return amplitude * np.sin(2 * np.pi * (times / period + phase)) + rng.normal(
            0, 1.5, times.size
        )

    first = searched(t, y := observed(t), 1.5)
    if first.probability > 0.9 or not first.signals["significant"][0]:
        return None
    chosen = first.next_observations(allowed * u.day, 3)["time"].value
    outcomes = []
    for new in (chosen, rng.choice(allowed, 3, replace=False)):
        result = searched(np.r_[t, new], np.r_[y, observed(new)], 1.5)
        drift = abs(1 / result.period.value - 1 / period) * np.ptp(np.r_[t, new])
        outcomes.append(bool(drift < 0.5 and result.probability > 0.95))
    return outcomes


def known_scores(setting, seed):
    """For a known planet of 0 to 5 errors: its score, and if its limit holds."""
    rng = np.random.default_rng([seed, 14])
    t, period = nightly(rng, 60), log_uniform(rng, 1.5, 25)
    conjunction = rng.uniform(-300, 0)
    k = rng.uniform(0, 5) * (0.7 if setting == "red" else 0.47)
    y = noise(rng, t, setting) + radvel(t, period, conjunction, 0, 0, k)
    ls = BayesianLombScargle(t * u.day, y * SPEED, 2 * SPEED)
    known = [(period * u.day, conjunction * u.day)]
    planets = ls.extract_signals(known=known).planets(1 * u.M_sun)
    (planet,) = planets[planets["period_error"] == 0]
    score = (planet["amplitude"].value - k) / planet["amplitude_error"].value
    return score, planet["amplitude_limit"].value >= k


def slope_score(setting, seed):
    """A drift's slope less the truth, in its errors. Odd seeds ask for a trend."""
    rng = np.random.default_rng([seed, 15])
    t = nightly(rng, 60)
    slope = rng.choice([-1, 1]) * rng.uniform(20, 60) / np.ptp(t)
    y = noise(rng, t, setting) + slope * (t - t.mean())
    trend = searched(t, y, 2, trend=seed % 2).trend
    if not len(trend):
        return np.nan
    return float((trend["slope"][0].value - slope) / trend["slope_error"][0].value)


def crosses_the_line(setting, seed):
    """Whether the residual periodogram passes its level for 10% of false alarms."""
    rng = np.random.default_rng([seed, 16])
    t = nightly(rng, 80)
    ls = BayesianLombScargle(t * u.day, noise(rng, t, setting) * SPEED, 2 * SPEED)
    peak = ls.extract_signals().residual_periodogram().peaks(1)[0]
    return bool(peak["false_alarm_probability"] < 0.1)
