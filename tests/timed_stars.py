"""Stars whose events have known times, from models that the package does not share."""

from typing import NamedTuple

import numpy as np
from astropy import units as u

from bgls_astropy import BayesianLombScargle

from .random_stars import log_uniform, nightly


class Truth(NamedTuple):
    period: float
    epoch: float
    depth: float = np.nan
    duration: float = np.nan
    derivative: float = 0.0

    def miss(self, times):
        """From the nearest event."""
        return (times - self.epoch + self.period / 2) % self.period - self.period / 2


def passage(t, exposure, period, epoch, ratio, axis, impact, darkening):
    """batman's share of a star's light that is left."""
    import batman

    orbit = batman.TransitParams()
    vars(orbit).update(
        t0=epoch, per=period, rp=ratio, a=axis, ecc=0.0, w=90.0,
        inc=np.degrees(np.arccos(impact / axis)), u=darkening, limb_dark="quadratic",
    )  # fmt: skip
    # batman samples from one end of exp_time to the other: these are 15 midpoints.
    smear = (
        {"supersample_factor": 15, "exp_time": exposure * 14 / 15} if exposure else {}
    )
    return batman.TransitModel(orbit, t, **smear).light_curve(orbit)


def _duration(period, ratio, axis, impact):
    sine = np.sqrt(((1 + ratio) ** 2 - impact**2) / (axis**2 - impact**2))
    return period / np.pi * np.arcsin(sine)


def _observed(rng, t, light, error, observable, n_bands):
    bands = np.arange(t.size) % n_bands
    y = light if observable == "flux" else -2.5 * np.log10(light)
    y = 1 + (y - (observable == "flux")) * (1 - 0.15 * bands) + 0.3 * bands
    return BayesianLombScargle(
        t * u.day,
        y + rng.normal(0, error, t.size),
        error,
        bands=bands if n_bands > 1 else None,
        observable=observable,
    )


def planet(seed, minutes=30, n_bands=1, delay=lambda t: 0):
    rng, exposure = np.random.default_rng([seed, 10]), minutes / 1440
    t = np.arange(0, 27 if minutes > 10 else 13, exposure)
    period, impact = rng.uniform(2, 4), rng.uniform(0, 0.8)
    ratio, axis = rng.uniform(0.05, 0.12), 4.2 * period ** (2 / 3)
    shape = (
        period,
        rng.uniform(0, period),
        ratio,
        axis,
        impact,
        rng.uniform([0.2, 0.1], [0.55, 0.3]),
    )
    error = ratio**2 * log_uniform(rng, 0.03, 0.15) * np.sqrt(30 / minutes)
    light = passage(t - delay(t), exposure, *shape)
    depth = 1 - passage(np.array([shape[1]]), 0, *shape)[0]
    truth = Truth(*shape[:2], depth, _duration(period, ratio, axis, impact))
    return _observed(rng, t, light, error, "flux", n_bands), truth


def binary(seed, minutes=30, n_bands=1):
    rng, exposure = np.random.default_rng([seed, 11]), minutes / 1440
    t = np.arange(0, 27 if minutes > 10 else 10, exposure)
    period, epoch = rng.uniform(1.5, 3), rng.uniform(0, 1.5)
    ratio, axis, impact = rng.uniform([0.5, 5, 0], [0.95, 9, 0.7])
    second, darkening = (
        ratio**2 * rng.uniform(0.3, 0.7),
        rng.uniform([0.2, 0.1], [0.55, 0.3]),
    )

    def light(t, exposure):
        first = passage(t, exposure, period, epoch, ratio, axis, impact, darkening)
        sizes = np.array([1, axis, impact]) / ratio
        other = passage(t, exposure, period, epoch + period / 2, *sizes, darkening)
        return (first + second * other) / (1 + second)

    observable = ("flux", "magnitude")[seed % 2]
    least = light(np.array([epoch]), 0)[0]
    depth = 1 - least if observable == "flux" else -2.5 * np.log10(least)
    error = log_uniform(rng, 0.002, 0.02) * np.sqrt(30 / minutes)
    truth = Truth(period, epoch, depth, _duration(period, ratio, axis, impact))
    return _observed(rng, t, light(t, exposure), error, observable, n_bands), truth


def _contact(cycles):
    angles = 2 * np.pi * np.outer(cycles, [1, 2, 4, 6])
    return np.cos(angles) @ [0.025, 0.22, 0.05, 0.012]


def _pulsator(cycles):
    orders = np.arange(1, 7)
    return -np.sin(2 * np.pi * np.outer(cycles, orders)) @ (0.3 * orders**-1.2)


def drifting(seed, is_steady=False):
    """Its ends are 0.05 to 1 cycle off its middle. Odd seeds are binaries."""
    rng = np.random.default_rng([seed, 12])
    t, period = nightly(rng, int(rng.integers(150, 500))), rng.uniform(0.3, 0.7)
    drift = rng.choice([-1, 1]) * log_uniform(rng, 0.05, 1) * (not is_steady)
    elapsed, half = t - (t[0] + t[-1]) / 2, np.ptp(t) / 2
    cycles = elapsed / period + drift * (elapsed / half) ** 2 + rng.random()
    y = (_pulsator, _contact)[seed % 2](cycles)
    error = log_uniform(rng, 0.01, 0.05)
    ls = BayesianLombScargle(
        t * u.day, y + rng.normal(0, error, t.size), error, observable="magnitude"
    )
    return ls, Truth(period, np.nan, derivative=-2 * drift * (period / half) ** 2)


def three_surveys(seed):
    """A contact binary over 20 years, whose phases differ by up to 0.15 cycle."""
    rng = np.random.default_rng([seed, 13])
    spans = [(0, 300, 60), (2500, 700, 150), (5800, 1500, 200)]
    t = np.concatenate([
        start + np.sort(rng.integers(0, span, count) + rng.normal(0.3, 0.06, count))
        for start, span, count in spans
    ])  # fmt: skip
    survey, period = np.digitize(t, [2000, 5000]), rng.uniform(0.3, 0.6)
    y = 0.2 * survey + _contact(
        t / period + np.r_[0, rng.uniform(-0.15, 0.15, 2)][survey]
    )
    y += rng.normal(0, 0.02, t.size)
    ls = BayesianLombScargle(t * u.day, y, 0.02, groups=survey, observable="magnitude")
    return ls, Truth(period, np.nan)
