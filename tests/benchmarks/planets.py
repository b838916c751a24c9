"""Masses, detection limits and next observations."""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from astropy import units as u

from .. import planet_hosts
from . import truth
from .tools import in_parallel, report


def _legacy_star(star):
    companions, limits = (
        pd.read_csv(truth.TRUTH / f"legacy_{name}.csv", dtype={"id": str}).query(
            "id == @star", local_dict={"star": star}
        )
        for name in ("companions", "limits")
    )
    curve, mass = truth.curves("legacy")[star], companions["stellar_mass"].iloc[0]
    baseline, start = np.ptp(curve["t"]), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = planet_hosts.searched(**curve)
    searching, start = time.process_time() - start, time.process_time()
    result.detection_limits(stellar_mass=mass * u.M_sun)
    limiting, planets = time.process_time() - start, result.planets(mass * u.M_sun)
    masses = [
        planet["minimum_mass"].value / known.minimum_mass
        for known in companions[companions["period"] < baseline].itertuples()
        for planet in planets
        if abs(1 / planet["period"].value - 1 / known.period) * baseline < 0.5
    ]
    periods = 365.25 * np.sqrt(limits["axis"].to_numpy() ** 3 / mass)
    ours = result.detection_limits(periods * u.day, 0.5, mass * u.M_sun)["minimum_mass"]
    ratios = (ours.to_value(u.M_earth) / limits["msini_50"].to_numpy())[
        periods < baseline
    ]
    return masses, ratios, limiting / searching


def legacy_planets():
    masses, ratios, costs = zip(
        *in_parallel(_legacy_star, truth.curves("legacy")), strict=True
    )
    close = np.abs(np.concatenate(masses) - 1) < 0.1
    report(
        "Masses within 10%",
        f"{close.sum()} of {close.size}",
        "85%",
        close.mean() >= 0.85,
    )
    low, middle, high = np.quantile(
        [np.nanmedian(x) for x in ratios if x.size], [0.1, 0.5, 0.9]
    )
    value = f"{middle:.2f} ({low:.2f} to {high:.2f} for four stars in five)"
    report("Limits over published", value, "0.7 to 1.3", 0.7 < middle < 1.3)
    value = f"{np.median(costs):.2f}, at most {max(costs):.2f}"
    report("Their time over the search's", value, "under 1", max(costs) < 1)


def mass_errors(count=150):
    share = np.mean(
        np.abs(list(in_parallel(planet_hosts.mass_score, range(count)))) < 1
    )
    report("Masses within one error", f"{share:.0%}", "60% to 80%", 0.6 < share < 0.8)


def _injection(setting, completeness, cycles, seed):
    curves = [c for c in truth.curves("legacy").values() if 40 < len(c["t"]) < 200]
    t = np.sort(curves[seed % len(curves)]["t"])
    with warnings.catch_warnings(action="ignore"):
        return planet_hosts.is_recovered(t - t[0], setting, completeness, seed, cycles)


def _injections(settings, cycles, count):
    for setting in settings:
        for completeness, low, high in [(0.5, 0.4, 0.6), (0.9, 0.83, 0.96)]:
            trial = partial(_injection, setting, completeness, cycles)
            found = [x for x in in_parallel(trial, range(count)) if x is not None]
            share = np.mean(found)
            name = f"Recovered at the {completeness:.0%} limit, {setting}"
            value = f"{share:.0%} of {len(found)}"
            report(name, value, f"{low:.0%} to {high:.0%}", low <= share <= high)


def injections(count=150):
    _injections(("white", "red", "planets", "trend"), None, count)


def long_injections(count=150):
    """At periods from half the baseline to twice it."""
    _injections(("white", "trend"), (0.5, 2), count)


def _draws(function, setting, count):
    return np.array(in_parallel(partial(function, setting), range(count)))


def _report_coverage(name, scores):
    share = np.mean(np.abs(scores) < 1)
    value = f"{share:.0%} of {scores.size}, with a mean of {scores.mean():+.2f}"
    is_unbiased = abs(scores.mean()) < 3 / np.sqrt(scores.size)
    report(name, value, "60% to 76%, unbiased", is_unbiased and 0.6 <= share <= 0.76)


def known_planets(count=200):
    for setting in ("white", "red", "planets"):
        scores, holds = _draws(planet_hosts.known_scores, setting, count).T
        _report_coverage(f"Known K within one error, {setting}", scores)
        share = holds.mean()
        name = f"Its 95% limit holds, {setting}"
        report(name, f"{share:.1%}", "93% to 98%", 0.93 <= share <= 0.98)


def slopes(count=100):
    for setting in ("white", "red"):
        scores = _draws(planet_hosts.slope_score, setting, count)
        _report_coverage(
            f"Slope within one error, {setting}", scores[~np.isnan(scores)]
        )


def residual_levels(count=200):
    for setting in ("white", "red"):
        share = _draws(planet_hosts.crosses_the_line, setting, count).mean()
        name = f"Residuals over the 10% line, {setting}"
        report(name, f"{share:.1%}", "3% to 15%", 0.03 <= share <= 0.15)


def next_visits(count=100):
    outcomes = [*filter(None, in_parallel(planet_hosts.is_settled, range(count)))]
    chosen, random = np.sum(outcomes, axis=0)
    value = f"{chosen} of {len(outcomes)}, against {random} at random"
    report("Settled by three visits", value, "twice as many", chosen >= 2 * random)
