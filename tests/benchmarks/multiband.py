"""The multiband class beside astropy's: speed, false alarms and RR Lyrae."""

from functools import partial

import nifty_ls  # noqa: F401
import numpy as np
from astropy import units as u
from astropy.timeseries import LombScargleMultiband

from bgls_astropy import BayesianLombScargleMultiband

from ..random_stars import nightly
from . import truth
from .tools import astropy_grid, best_times, in_parallel, light_curve, report, timed


def multiband_speed():
    t, y, dy = light_curve(120)
    data, frequency = (t, y, np.arange(120) % 6, dy), astropy_grid(t, 100_000)

    def power(cls, *method):
        return lambda: cls(*data).power(frequency, *method, normalization="standard")

    (ours,) = best_times(power(BayesianLombScargleMultiband), seconds=1)
    theirs = timed(power(LombScargleMultiband))
    report(
        "Flexible",
        f"{ours:.3f} s against {theirs:.1f} s",
        "30 times",
        theirs > 30 * ours,
    )
    ours, theirs = best_times(
        power(BayesianLombScargleMultiband, "fast"),
        power(LombScargleMultiband, "fast", "fastnifty"),
    )
    report("Fast", f"{ours:.4f} s against {theirs:.4f} s", "no slower", ours <= theirs)


CASES = {
    "six bands of 20": ({}, True, {}),
    "without errors": ({}, False, {}),
    "standard power": ({"normalization": "standard"}, True, {}),
    "no low frequencies": ({}, True, {"minimum_frequency": 0.05}),
    "two shared harmonics": ({"nterms_base": 2, "nterms_band": 0}, True, {}),
    "strong prior": ({"reg_band": 1e-2}, True, {}),
    "nightly, 0.2 to 1.2 d": (
        {},
        True,
        {"minimum_frequency": 1 / 1.2, "maximum_frequency": 5},
    ),
}


def _alarms(case, seed, draws=50):
    options, has_errors, limits = CASES[case]
    rng = np.random.default_rng(seed)
    t = nightly(rng, 120) if "nightly" in case else rng.uniform(0, 300, 120)
    dy = rng.uniform(0.5, 1.5, t.size) if has_errors else None
    noise = [
        BayesianLombScargleMultiband(
            t,
            rng.normal(0, 1 if dy is None else dy, t.size),
            np.arange(t.size) % 6,
            dy,
            **options,
        )
        for _ in range(draws)
    ]
    level = noise[0].false_alarm_level(0.05, **limits)
    return np.mean([ls.autopower(**limits)[1].max() > level for ls in noise])


def multiband_false_alarms(count=20):
    for case in CASES:
        share = np.mean(in_parallel(partial(_alarms, case), range(count)))
        report(f"Stated 5%, {case}", f"{share:.1%}", "3% to 7%", 0.03 <= share <= 0.07)


def _rr_lyrae(item):
    star, curve = item
    data = curve["t"] * u.day, curve["y"], curve["bands"], curve["dy"]
    limits, periods = (
        {"minimum_frequency": 1 / 1.2 / u.day, "maximum_frequency": 5 / u.day},
        [],
    )
    for nterms_band in (1, 0):
        ls = BayesianLombScargleMultiband(*data, nterms_band=nterms_band)
        # Our standard power is astropy's to 1e-8, and astropy would take an hour.
        frequency, power = ls.autopower(normalization="standard", **limits)
        periods += [ls.peaks(1, **limits)["period"][0], 1 / frequency[power.argmax()]]
    return [
        truth.is_right("rr_lyrae_sparse", star, p.value, curve["t"]) for p in periods
    ]


def multiband_rr_lyrae():
    right = np.array(in_parallel(_rr_lyrae, truth.curves("rr_lyrae_sparse").items()))
    for nterms_band, (ours, theirs) in zip(
        (1, 0), right.sum(axis=0).reshape(2, 2), strict=True
    ):
        print(f"nterms_band={nterms_band}: peaks {ours}, astropy's top {theirs}")
