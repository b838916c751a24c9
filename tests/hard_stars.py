"""Families of stars on which a search goes wrong easily, each drawn from a seed."""

import numpy as np
from astropy import units as u

from bgls_astropy import BayesianLombScargle

from .random_stars import log_uniform, nightly, pulsator


def sector(start=0.0, per_day=48):
    t = np.arange(0, 27, 1 / per_day)
    return start + t[np.abs(t - 13.5) > 0.6]


def dips(t, period, epoch, depth, duration):
    distance = np.abs((t - epoch + period / 2) % period - period / 2)
    return depth * np.clip((duration / 2 - distance) / (0.15 * duration), 0, 1)


def observed(rng, t, y, error, observable):
    y = y + rng.normal(0, error, t.size)
    return BayesianLombScargle(t * u.day, y, error, observable=observable)


def many_modes(seed, count, per_day=144):
    """An instance, and its resolved frequencies, the strongest first."""
    rng, frequency, t = np.random.default_rng([seed, count]), [], sector(0, per_day)
    while len(frequency) < count:
        new = rng.uniform(per_day / 18, per_day / 4.5)
        frequency += [new] * all(abs(new - old) > 2.5 / 27 for old in frequency)
    sizes = np.r_[5.5, np.sort(log_uniform(rng, 0.15, 5, count - 1))[::-1]] / 1000
    y = np.sin(2 * np.pi * (np.outer(t, frequency) + rng.random(count))) @ sizes
    return observed(rng, t, y, 5e-4, "magnitude"), np.array(frequency)


def three_nights(seed):
    """One night, and two more months later, each with an offset."""
    rng = np.random.default_rng([seed, 3])
    period, gap = rng.uniform(0.07, 0.12), rng.integers(50, 120)
    starts = np.array([0, gap, gap + 1]) + rng.uniform(0, 0.04, 3)
    t = starts[:, None] + np.arange(0, 5 / 24, 4 / 1440)
    y = 0.15 * pulsator(rng, t / period + rng.random()) + rng.normal(0, 0.02, (3, 1))
    return observed(rng, t.ravel(), y.ravel(), 0.015, "magnitude"), period


def narrow_eclipses(seed):
    """An eccentric binary that spends about 3% of its orbit in eclipse."""
    rng = np.random.default_rng([seed, 4])
    t, period = nightly(rng, 600), log_uniform(rng, 2, 20)
    epoch, second = rng.uniform(0, period), rng.uniform(0.3, 0.45) * period
    y = dips(t, period, epoch, 0.5, 0.018 * period)
    y += dips(t, period, epoch + second, 0.25, 0.015 * period)
    return observed(rng, t, y, 0.015, "magnitude"), period


def distant_sectors(seed):
    rng = np.random.default_rng([seed, 5])
    t, period = np.r_[sector(), sector(rng.uniform(350, 800))], rng.uniform(3, 6)
    y = 1 - dips(t, period, rng.uniform(0, period), 0.003, 0.11)
    return observed(rng, t, y, 7e-4, "flux"), period


def planet_of_a_pulsator(seed):
    rng, t = np.random.default_rng([seed, 6]), sector()
    period = rng.uniform(2, 5)
    y = 1 - dips(t, period, rng.uniform(0, period), 0.003, 0.12)
    for size in np.geomspace(0.004, 0.0008, 6):
        y += size * np.sin(2 * np.pi * (rng.uniform(8, 22) * t + rng.random()))
    return observed(rng, t, y, 3e-4, "flux"), period


def is_within_half_a_cycle(ls, found, period):
    drift = np.abs(1 / found.to_value(u.day) - 1 / period) * np.ptp(ls.t.value)
    return bool(np.any(drift < 0.5))
