"""Stars behind the troubles of a spacecraft, beside the same stars without them."""

from functools import partial

import numpy as np
from astropy import units as u

from bgls_astropy import BayesianLombScargle

from .. import hard_stars
from . import truth
from .tools import in_parallel, report

SIGNIFICANT = np.log(100)


def _listed(result):
    return np.r_[result.period.value, result.other_periods.value]


def _is_alarm(result):
    return result.log_bayes_factor > SIGNIFICANT and not result.table["flags"][0]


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


def added_sinusoids():
    hits = in_parallel(_with_a_sinusoid, enumerate(truth.curves("tess").values()))
    _at_least("An added sinusoid listed", np.array(hits), 6)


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
