"""Families of stars on which a search goes wrong easily, each drawn from a seed."""

import numpy as np
from astropy import units as u

from bgls_astropy import BayesianLombScargle, simulate

from .random_stars import log_uniform, nightly, pulsator, spots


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


def forest(seed, count=55, baseline=90):
    """Close slow modes in Kepler's cadence and, last, the strongest one's harmonic.

    It gives their frequencies, and which are resolved and over 6 times the noise.
    """
    rng, t = np.random.default_rng([seed, 21]), np.arange(0, baseline, 1 / 48.94)
    t = t[t % 30.5 < 29.7]
    frequency, noise = rng.uniform(0.6, 2.6, count), 1e-4 * np.sqrt(np.pi / t.size)
    sizes = log_uniform(rng, 5 * noise, 4e-3, count)
    frequency = np.r_[frequency, 2 * frequency[sizes.argmax()]]
    sizes = np.r_[sizes, 0.05 * sizes.max()]
    y = 1 + np.sin(2 * np.pi * (np.outer(t, frequency) + rng.random(count + 1))) @ sizes
    nearest = np.sort(np.abs(frequency[:, None] - frequency), axis=1)[:, 1]
    is_plain = (nearest * baseline > 1.5) & (sizes > 6 * noise)
    return observed(rng, t, y, 1e-4, "flux"), frequency, is_plain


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


def troubles(rng, t, error):
    """A spacecraft's ramps, steps and noisy days, for whole sectors."""
    edges = np.r_[0, np.flatnonzero(np.diff(t) > 0.5) + 1, t.size]
    y = np.zeros(t.size)
    for rows in map(slice, edges, edges[1:]):
        y[rows] = rng.standard_t(2) * 3 * error
        for edge in t[rows][[0, -1]]:
            size = rng.choice([-1, 0, 1, 1]) * error * log_uniform(rng, 2, 30)
            y[rows] += size * np.exp(-np.abs(t[rows] - edge) / rng.uniform(0.1, 0.7))
    for day in rng.choice(t, rng.integers(1, 4)):
        is_bad = np.abs(t - day) < rng.uniform(0.4, 1)
        y += is_bad * rng.normal(0, error * rng.uniform(3, 10), t.size)
    return y


def sector_star(seed, kind, is_troubled):
    """A rotator, a planet or a constant star, the same with troubles or without."""
    rng, t, error = np.random.default_rng([seed, 7]), sector(), 1e-3
    period, y = rng.uniform(2, 6), 1 + rng.normal(0, error, t.size)
    if kind == "rotator":
        y += error * log_uniform(rng, 0.5, 4) * _unit(spots(rng, t / period))
    elif kind == "planet":
        depth = error * rng.uniform(2, 5)
        y -= dips(t, period, rng.uniform(0, period), depth, 0.12)
    y += troubles(rng, t, error) * is_troubled
    return BayesianLombScargle(t * u.day, y, error, observable="flux"), period


def _unit(values):
    return (values.mean() - values) / values.std()


def few_turns(seed):
    """The data of a spotted star that turns 2.5 to 4 times, and its period."""
    rng = np.random.default_rng([seed, 8])
    period = 33 / rng.uniform(2.5, 4)
    t, y, dy = simulate.quasiperiodic(
        period=period,
        lifetime=period * rng.uniform(2, 8),
        amplitude=0.01,
        sigma=log_uniform(rng, 1e-4, 2e-3),
        n_points=1600,
        baseline=33,
        rng=rng,
    )
    return (t * u.day, y, dy), period


def transit_in_two_cadences(seed):
    """A plain transit in two of TESS's cadences: a sector of one, 6 d of a finer."""
    rng = np.random.default_rng([seed, 9])
    coarse, fine = [(30, 10), (30, 2), (10, 2), (30, 200 / 60)][seed % 4]
    runs = sector(0, 1440 / coarse), 27.5 + np.arange(0, 6, fine / 1440)
    t, minutes = np.concatenate(runs), np.repeat([coarse, fine], [*map(len, runs)])
    period, instants = rng.uniform(2, 6), np.linspace(-0.4, 0.4, 5)[:, None]
    depth = dips(t + instants * minutes / 1440, period, rng.uniform(0, 2), 0.004, 0.12)
    error = 6e-4 * np.sqrt(30 / minutes)
    return observed(rng, t, 1 - depth.mean(axis=0), error, "flux"), period


def superhumps(seed):
    """A wave that drifts and fades, on seven nights of a star that fades too."""
    rng, nights = np.random.default_rng([seed, 10]), np.array([0, 1, 2, 4, 5, 7, 8])
    t = np.ravel((nights + rng.uniform(0.2, 0.24, 7))[:, None] + np.arange(70) / 360)
    period = rng.uniform(0.055, 0.08)
    x = 2 * np.pi * (t / period - rng.uniform(0, 0.3) * (t / 4 - 1) ** 2 + rng.random())
    y = 12 + 0.12 * t + 0.11 * np.exp(-t / 8) * (np.sin(x) + 0.3 * np.sin(2 * x))
    return BayesianLombScargle(t, y + rng.normal(0, 0.015, t.size), 0.015), period
