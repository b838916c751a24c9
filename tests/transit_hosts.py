"""Simulated transits with timing variations and secondaries, and their scores."""

import warnings

import numpy as np
from astropy import units as u

from .hard_stars import dips, observed, sector
from .random_stars import log_uniform

DURATION = 0.12


def exposed_dips(t, period, epoch, depth):
    instants = t + np.linspace(-0.4, 0.4, 5)[:, None] / 48
    return dips(instants, period, epoch, depth, DURATION).mean(axis=0)


def wobbling(seed, varies):
    """A planet's result, its period, and the true time of the transit near any time."""
    rng, t = np.random.default_rng([seed, 14]), np.r_[sector(), sector(27)]
    period, cycle, phase = (
        rng.uniform(2.5, 5),
        log_uniform(rng, 12, 60),
        rng.uniform(0, 7),
    )
    size = DURATION * log_uniform(rng, 0.03, 1) * varies

    def truth(times):
        due = 1 + np.rint((times - 1) / period) * period
        return due + size * np.sin(2 * np.pi * due / cycle + phase)

    y = 1 - exposed_dips(t - truth(t), period, 0, 0.004)
    return observed(rng, t, y, 6e-4, "flux").find_period(), period, truth


def timing_scores(seed, varies):
    """If the period is right: whether it is said to vary, and the events' scores."""
    result, period, truth = wobbling(seed, varies)
    if abs(result.period.value / period - 1) > 0.01:
        return None
    with warnings.catch_warnings(action="ignore"):
        tables = result.timings(), result.ephemeris(54 * u.day, 75 * u.day)
    misses = [each["time"].value - truth(each["time"].value) for each in tables]
    errors = [each["time_error"].value for each in tables]
    return "Timing variations: none" not in repr(result), misses, errors


def with_secondary(seed, depth=0.0, phase=0.5):
    """The result for a planet in one sector."""
    rng, t = np.random.default_rng([seed, 15]), sector()
    period = rng.uniform(1.5, 4)
    y = 1 - exposed_dips(t, period, 1, 0.008)
    y -= exposed_dips(t, period, 1 + phase * period, depth)
    return observed(rng, t, y, 3e-4, "flux").find_period()


def null_depth_scores(seed):
    """The secondary's score, and that of odd less even, where neither is real."""
    table = with_secondary(seed).depths()
    (_, odd, even, second), errors = (
        np.asarray(table["depth"]),
        np.asarray(table["depth_error"]),
    )
    return second / errors[3], (odd - even) / np.hypot(*errors[1:3])
