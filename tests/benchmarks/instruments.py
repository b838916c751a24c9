"""Curves as spacecraft and surveys deliver them, beside the usual recipe."""

import time
from functools import partial

import numpy as np
import pandas as pd
from astropy import units as u
from astropy.timeseries import BoxLeastSquares
from scipy.ndimage import median_filter

from bgls_astropy import BayesianLombScargle

from .. import hard_stars
from . import truth
from .tools import in_parallel, report

SIGNIFICANT = np.log(100)


def box_search(t, y):
    """The period from a running median of half a day, and astropy's box search."""
    size = 2 * int(0.25 / np.median(np.diff(t))) + 1
    runs = np.split(y, np.flatnonzero(np.diff(t) > 0.25) + 1)
    flat = np.concatenate([run - median_filter(run, size) for run in runs])
    flat = np.minimum(flat, 3 * 1.48 * np.median(np.abs(flat)))
    count = int(min(np.log(26) * np.ptp(t) / 0.02, 1e5))
    periods = np.geomspace(0.5, 13, count)
    found = BoxLeastSquares(t, flat).power(periods, [0.05, 0.1, 0.2], oversample=5)
    return periods[found.power.argmax()]


def _listed(result):
    return np.r_[result.period.value, result.other_periods.value]


def _is_alarm(result):
    return result.log_bayes_factor > SIGNIFICANT and not result.table["flags"][0]


def _row(name, item):
    (star, curve), start = item, time.process_time()
    result = truth.instance(name, curve).find_period(1)
    row = {"seconds": time.process_time() - start, "alarm": _is_alarm(result)}
    row |= {"significant": result.log_bayes_factor > SIGNIFICANT}
    row["kind"] = truth.catalogue(name)[star]["kind"].iloc[0]
    if truth.catalogue(name)[star]["period"].notna().any():
        is_right = partial(truth.is_right, name, star, t=curve["t"])
        hits = list(map(is_right, _listed(result)))
        row |= {"first": hits[0], "listed": any(hits)}
        row["box search"] = is_right(box_search(curve["t"], curve["y"]))
    return row


def _rows(name):
    rows = pd.DataFrame(in_parallel(partial(_row, name), truth.curves(name).items()))
    totals = rows.groupby("kind").sum().astype(float).round(1)
    print(name, totals.assign(stars=rows.groupby("kind").size()), sep="\n")
    return rows


def _at_least(label, hits, least):
    count = int(hits.sum())
    report(label, f"{count} of {len(hits)}", least, count >= least)


def _under(label, hits, share):
    value = f"{int(np.sum(hits))} of {len(hits)}"
    report(label, value, f"under {share:.0%}", np.mean(hits) < share)


def _with_a_sinusoid(item):
    seed, curve = item
    rng = np.random.default_rng(seed)
    period = rng.uniform(2, 6)
    y = curve["y"] + 0.002 * np.sin(2 * np.pi * (curve["t"] / period + rng.random()))
    result = truth.instance("tess", curve | {"y": y}).find_period(1)
    return np.any(np.abs(_listed(result) / period - 1) < 0.05)


def tess():
    _at_least("Planets listed", _rows("tess")["listed"], 5)
    hits = in_parallel(_with_a_sinusoid, enumerate(truth.curves("tess").values()))
    _at_least("An added sinusoid listed", np.array(hits), 6)


def tess_years():
    _at_least("Planets listed", _rows("tess_years")["listed"], 3)


def kepler_quarter():
    rows = dict(list(_rows("kepler_quarter").groupby("kind")))
    _at_least("Rotators listed", rows["rotator"]["listed"], 9)
    _at_least("Binaries right", rows["binary"]["first"], 14)
    _at_least("Planets right", rows["transit"]["first"], 15)


def without_periods():
    rows = pd.concat([_rows("constant"), _rows("transients")])
    _under("Significant and unflagged", rows["alarm"], 0.01)
    _under(
        "Significant supernovae", rows.query("kind == 'supernova'").significant, 0.05
    )


def _sector_star(kind, is_troubled, seed):
    ls, period = hard_stars.sector_star(seed, kind, is_troubled)
    result = ls.find_period(1)
    if kind == "constant":
        return _is_alarm(result)
    is_near = np.abs(_listed(result) / period - 1) < (
        0.1 if kind == "rotator" else 0.01
    )
    return is_near.any() and result.log_bayes_factor > SIGNIFICANT


def troubled_sectors(count=50):
    for kind in ("rotator", "planet"):
        clean, troubled = (
            sum(in_parallel(partial(_sector_star, kind, each), range(count)))
            for each in (False, True)
        )
        value = f"{troubled} of {count}, and {clean} without troubles"
        report(f"{kind}s found", value, "90% as many", troubled >= 0.9 * clean)
    alarms = in_parallel(partial(_sector_star, "constant", True), range(4 * count))
    _under("Constant, but significant and unflagged", alarms, 0.02)


def _few_turns(seed):
    data, period = hard_stars.few_turns(seed)
    found = (
        BayesianLombScargle(*data, observable="flux").find_period(1).period,
        BayesianLombScargle(*data, backend="gls").peaks(1)["period"][0],
    )
    return [abs(each.to_value(u.day) / period - 1) < 0.1 for each in found]


def few_turns(count=100):
    ours, plain = np.sum(in_parallel(_few_turns, range(count)), axis=0)
    report("The period is first", f"{ours} of {count}", plain, ours >= plain)
