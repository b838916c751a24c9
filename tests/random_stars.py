"""Stars drawn at random, with curves that the search's own shapes did not make."""

from typing import NamedTuple

import numpy as np
from astropy import units as u

from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate
from bgls_astropy.model.keplerian import true_anomaly


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def nightly(rng, size):
    days = np.arange(int(rng.uniform(400, 2500)))
    return np.sort(
        rng.choice(days[days % 365 < 230], size) + rng.normal(0.3, 0.06, size)
    )


def clustered(rng, size):
    """Bursts of exposures, a few minutes apart."""
    burst = rng.integers(2, 6)
    visits = nightly(rng, max(size // burst, 25))
    return np.sort((visits[:, None] + np.arange(burst) / 400).ravel())


def cadence(rng, size):
    t = np.linspace(0, rng.choice([27, 80]), max(size, 1000))
    return t[np.abs(t - t[-1] / 2) > 0.5]


def runs_years_apart(rng, size):
    run = np.linspace(0, 27, max(size // 2, 700))
    return np.r_[run, run + rng.uniform(350, 800)]


def sector(rng, size):
    t = np.arange(0, 27, 1 / 48)
    return t[np.abs(t - 13.5) > 0.5]


def joined_cadences(rng, size):
    """A sector, and then some days at a cadence 3 to 15 times as fine."""
    fine = np.arange(28, rng.uniform(31, 36), 1 / (48 * rng.choice([3, 5, 15])))
    return np.r_[sector(rng, size), fine]


def sector_twice(rng, size):
    """As from two pipelines, whose times differ by up to a minute."""
    t = sector(rng, size)
    return np.sort(np.r_[t, t + log_uniform(rng, 0.1, 60) / 86400])


def _dip(phase, width):
    return np.sqrt(np.clip(1 - (2 * ((phase + 0.5) % 1 - 0.5) / width) ** 2, 0, 1))


def wave(rng, phase):
    orders = np.arange(1, 5)[:, None]
    angles = 2 * np.pi * (orders * phase + rng.random((4, 1)))
    return (np.sin(angles) / orders ** rng.uniform(1.5, 4)).sum(axis=0)


def pulsator(rng, phase):
    rise = rng.uniform(0.12, 0.4)
    return np.cos(np.pi * np.interp(phase % 1, [0, rise, 1], [0, 1, 2]))


def contact(rng, phase):
    x = 2 * np.pi * phase
    return np.cos(2 * x) + 0.22 * np.cos(4 * x) + rng.uniform(0.05, 0.2) * np.cos(x)


def detached(rng, phase):
    width, second = (
        log_uniform(rng, 0.02, 0.12),
        rng.choice([0.5, rng.uniform(0.3, 0.7)]),
    )
    return (
        _dip(phase, width) ** 3
        + rng.uniform(0.1, 0.8) * _dip(phase - second, width) ** 3
    )


def transit(rng, phase):
    return _dip(phase, rng.uniform(0.02, 0.04)) ** 0.5


def spots(rng, phase):
    turns, life = phase - phase.min(), rng.uniform(3, 10)
    births = rng.uniform(
        -life, turns.max() + life, (int(3 * turns.max() / life) + 6, 1)
    )
    facing = np.maximum(np.cos(2 * np.pi * (phase + rng.random(births.shape))), 0)
    return (facing * np.exp(-0.5 * ((turns - births) / life) ** 2)).sum(axis=0)


def orbit(rng, phase):
    anomaly = true_anomaly(phase % 1, min(rng.beta(0.867, 3.03), 0.8))
    return (anomaly * np.exp(2j * np.pi * rng.random())).real


def mode(rng, phase):
    return np.sin(2 * np.pi * phase)


SAMPLINGS = nightly, clustered, cadence, runs_years_apart
#: Each kind's range of periods in days, scatter in magnitudes or m/s, and most signals.
KINDS = {
    wave: ((0.3, 8), 0.03, 2),
    pulsator: ((0.3, 6), 0.2, 1),
    contact: ((0.3, 0.9), 0.15, 1),
    detached: ((0.8, 8), 0.08, 1),
    transit: ((1.5, 8), 0.001, 2),
    spots: ((1.5, 6), 0.01, 1),
    orbit: ((3, 150), 10, 4),
    mode: ((0.15, 0.8), 0.01, 20),
}


class Star(NamedTuple):
    kind: str
    sampling: str
    ls: BayesianLombScargle
    #: Strongest first, in days.
    periods: np.ndarray

    def is_right(self, period):
        """Whether it is one of the star's, to half a cycle over the baseline."""
        if self.kind == "spots":
            return bool(np.any(np.abs(period / self.periods - 1) < 0.1))
        drift = np.abs(1 / period - 1 / self.periods) * np.ptp(self.ls.t.value)
        return bool(np.any(drift < 0.5))


def draw(seed, sampling=None, is_rounded=False):
    """A star. With ``is_rounded``, its values keep only about one digit."""
    rng = np.random.default_rng([seed, 28])
    kind = list(KINDS)[seed % len(KINDS)]
    limits, scatter, most = KINDS[kind]
    suited = {transit: SAMPLINGS[2:], orbit: SAMPLINGS[:2]}.get(kind, SAMPLINGS)
    usual = suited[rng.integers(len(suited))]
    sampling = sampling or usual
    count = int(log_uniform(rng, 1, most + 1))
    t = sampling(
        rng, int(log_uniform(rng, 30 + 15 * count, 200 if kind is orbit else 3000))
    )
    periods = log_uniform(rng, *limits, count)
    y = np.zeros(t.size)
    for size, period in zip(np.geomspace(1, 0.3, count), periods, strict=True):
        curve = kind(rng, t / period + rng.random())
        y += size * scatter * curve / max(curve.std(), 0.05 * np.abs(curve).max(), 0.02)
    # From barely significant to overwhelming.
    dy = scatter * min(np.sqrt(t.size) / log_uniform(rng, 9, 150), 3)
    y += rng.normal(0, dy * rng.uniform(1, 1.3), t.size)
    if rng.random() < 0.4:
        noise = ExponentialNoise(min(dy, scatter / 2), log_uniform(rng, 0.3, 30))
        y += simulate.red_noise(t, noise, rng=rng)
    if rng.random() < 0.4:
        y += (rng.random(t.size) < 0.02) * rng.normal(0, 8 * dy, t.size)
    if is_rounded:
        y = np.round(y / (2 * dy)) * 2 * dy
    observable = "velocity" if kind is orbit else "magnitude"
    ls = BayesianLombScargle(t * u.day, y, dy, observable=observable)
    return Star(kind.__name__, sampling.__name__, ls, periods)
