"""Transits one by one: timing variations, secondaries, and odd against even."""

from functools import partial

import numpy as np
import pandas as pd
from astropy import units as u

from bgls_astropy import BayesianLombScargle

from .. import transit_hosts
from . import truth
from .tools import in_parallel, report


def timing_variations(count=60):
    for varies in (True, False):
        trial = partial(transit_hosts.timing_scores, varies=varies)
        right = [*filter(None, in_parallel(trial, range(count)))]
        said, misses, errors = zip(*right, strict=True)
        print(
            f"{'With' if varies else 'Without'} variations: {len(right)} of {count} "
            f"periods are right, and {sum(said)} are said to vary"
        )
        for k, name in enumerate(["Timings", "Forecasts"]):
            miss, error = (
                np.concatenate([x[k] for x in each]) for each in (misses, errors)
            )
            share = np.mean(np.abs(miss) < 2 * error)
            report(f"{name} within two errors", f"{share:.1%}", "92%", share >= 0.92)
        ratio = np.median(
            [
                np.median(e[1]) / np.sqrt(np.mean(m[1] ** 2))
                for m, e in zip(misses, errors, strict=True)
            ]
        )
        report("Forecasts' error over scatter", f"{ratio:.2f}", "under 2", ratio < 2)


def _eccentric(seed):
    phase = np.random.default_rng(seed).uniform(0.2, 0.4) + 0.4 * (seed % 2)
    table = transit_hosts.with_secondary(seed, 4e-4, phase).depths()
    return abs(table["phase"][3] - phase) < 0.02


def secondaries(count=60):
    scores = np.std(
        list(in_parallel(transit_hosts.null_depth_scores, range(count))), axis=0
    )
    for name, score in zip(["No secondary", "Equal odd and even"], scores, strict=True):
        report(
            f"{name}: scores' deviation",
            f"{score:.2f}",
            "0.85 to 1.2",
            0.85 < score < 1.2,
        )
    found = sum(in_parallel(_eccentric, range(count // 3)))
    print(f"Eccentric secondaries found: {found} of {count // 3}")


def wasp_12():
    (curve,) = truth.curves("wasp_12").values()
    ls = BayesianLombScargle(**curve | {"t": curve["t"] * u.day}, observable="flux")
    ours, known = (
        ls.find_period().timings(),
        pd.read_csv(truth.TRUTH / "wasp_12_times.csv"),
    )
    rows = np.abs(ours["time"].value - known["time"].to_numpy()[:, None]).argmin(axis=1)
    scores = (ours["time"].value[rows] - known["time"]) / known["error"]
    ratio = np.median(ours["time_error"].value[rows] / known["error"])
    print(f"{len(ours)} times are {np.sqrt(np.mean(scores**2)):.2f} errors from those")
    report("Errors over published", f"{ratio:.2f}", "within 15%", abs(ratio - 1) < 0.15)
