"""Whether the search finds what its model prefers, and what each part of it is worth.

A wrong answer is a miss if the true period, given as a candidate, mends it.
"""

import time
from functools import partial

import numpy as np
import pandas as pd
from astropy import units as u

from bgls_astropy.search import moves, proposals

from .. import hard_stars
from ..hard_stars import is_within_half_a_cycle
from ..random_stars import draw
from . import truth
from .tools import in_parallel, report

CATALOGUED = (
    "detached", "catalina", "variables", "rr_lyrae_sparse", "rr_lyrae_dense",
    "velocities", "harps", "rotators", "kepler_quarter", "transits", "tess",
    "tess_years",
)  # fmt: skip


def _judged(search, is_right, periods, seeks_misses=True):
    start = time.process_time()
    result = search()
    seconds, right = time.process_time() - start, is_right(result.period.value)
    missed = False
    if seeks_misses and not right:
        meta = result.table.meta
        within = 1 / periods > meta["minimum_frequency"].value
        within &= 1 / periods < meta["maximum_frequency"].value
        missed = is_right(search(candidates=periods[within][:3] * u.day).period.value)
    return {
        "right": right,
        "missed": missed,
        "sure and wrong": not right
        and result.probability > 0.99
        and result.log_bayes_factor > np.log(100),
        "seconds": seconds,
        "log odds": result.log_bayes_factor,
    }


def _random(seed, **options):
    star = draw(seed)
    row = _judged(star.ls.find_period, star.is_right, star.periods, **options)
    return row | {"kind": star.kind, "sampling": star.sampling}


def _catalogued(item, **options):
    name, star = item
    curve = truth.curves(name)[star]
    search = partial(truth.instance(name, curve).find_period, **truth.limits(name))
    is_right = partial(truth.is_right, name, star, t=curve["t"])
    periods = truth.catalogue(name)[star]["period"].to_numpy()
    return _judged(search, is_right, periods, **options) | {"set": name}


def _periodic(name):
    listed = truth.catalogue(name)
    return [(name, s) for s in truth.curves(name) if listed[s]["period"].notna().any()]


def _tabulate(rows, by):
    counts = rows.groupby(by)[["right", "missed", "sure and wrong"]].sum()
    counts.insert(0, "stars", rows.groupby(by).size())
    print(
        counts.assign(seconds=rows.groupby(by)["seconds"].mean().round(2)), flush=True
    )


def _report_misses(rows, most):
    value = f"{rows['missed'].sum()} of {len(rows)}"
    report("Misses", value, f"under {most:.0%}", rows["missed"].mean() < most)


def random_stars(count=400):
    rows = pd.DataFrame(in_parallel(_random, range(count)))
    for by in ("kind", "sampling"):
        _tabulate(rows, by)
    _report_misses(rows, 0.01)


def misses():
    stars = [item for name in CATALOGUED for item in _periodic(name)]
    rows = pd.DataFrame(in_parallel(_catalogued, stars))
    _tabulate(rows, "set")
    _report_misses(rows, 0.02)


def _gives_strongest_mode(seed):
    ls, frequency = hard_stars.many_modes(seed, 10 + 30 * seed // 19)
    return is_within_half_a_cycle(ls, ls.find_period().period, 1 / frequency[0])


def _modes_extracted(count):
    ls, frequency = hard_stars.many_modes(0, count)
    return [
        sum(is_within_half_a_cycle(ls, table["period"], 1 / each) for each in frequency)
        for table in (
            ls.extract_signals(count, auto=auto).table for auto in (True, False)
        )
    ]


def modes():
    right = sum(in_parallel(_gives_strongest_mode, range(20)))
    report("The strongest of 10 to 40 modes", f"{right} of 20", 19, right >= 19)
    for count, (auto, plain) in zip(
        (10, 25), in_parallel(_modes_extracted, (10, 25)), strict=True
    ):
        report(f"Of {count} modes", auto, f"the plain {plain}", auto >= plain)


def _changes_with_one_point(star):
    curve = truth.curves("rotators")[star]
    rows = np.linspace(0, curve["t"].size - 1, 1000).astype(int)
    first, second = (
        truth.instance("rotators", {k: v[kept] for k, v in curve.items()}).find_period(
            1
        )
        for kept in (rows, np.delete(rows, 500))
    )
    change = abs(first.log_bayes_factor - second.log_bayes_factor)
    return abs(first.period / second.period - 1) > 0.03 or change > 5 + 0.03 * abs(
        first.log_bayes_factor
    )


def stability():
    changed = in_parallel(_changes_with_one_point, truth.curves("rotators"))
    value = f"{sum(changed)} of {len(changed)}"
    report(
        "Rotators changed by one point in 1,000", value, "5%", np.mean(changed) <= 0.05
    )


def _is_surely_wrong(seed):
    ls, period = hard_stars.three_nights(seed)
    result = ls.find_period()
    return result.probability > 0.95 and not is_within_half_a_cycle(
        ls, result.period, period
    )


def cycle_counts(count=80):
    wrong = sum(in_parallel(_is_surely_wrong, range(count)))
    report(
        "Three nights, wrong at over 0.95",
        f"{wrong} of {count}",
        "1 in 40",
        wrong <= count / 40,
    )


def _hard(item):
    ls, period = getattr(hard_stars, item[0])(item[1])
    is_right = lambda found: is_within_half_a_cycle(ls, found * u.day, period)  # noqa: E731
    return _judged(ls.find_period, is_right, None, seeks_misses=False)


def _planets(item):
    name, star = item
    curve, start = truth.curves(name)[star], time.process_time()
    table = truth.instance(name, curve).extract_signals(7, auto=True).table
    right = sum(
        truth.is_right(name, star, p, curve["t"]) for p in table["period"].value
    )
    return {
        "right": right,
        "log odds": len(table),
        "seconds": time.process_time() - start,
    }


def _run(job):
    return job[0](job[1])


def _name(part):
    return getattr(part, "offers", part).__name__


def ablation():
    """A sample of every kind of star, with each proposal and each move switched off."""
    steps = {
        "detached": 3,
        "catalina": 6,
        "rr_lyrae_sparse": 6,
        "velocities": 10,
        "kepler_quarter": 8,
    }
    quick = {"seeks_misses": False}
    jobs = [(partial(_random, **quick), seed) for seed in range(48)]
    jobs += [
        (partial(_catalogued, **quick), s)
        for n, k in steps.items()
        for s in _periodic(n)[::k]
    ]
    jobs += [
        (_hard, (name, k))
        for name in ("three_nights", "distant_sectors")
        for k in range(5)
    ]
    jobs += [(_planets, item) for item in truth.systems()[::8]]
    whole = pd.DataFrame(in_parallel(_run, jobs))
    print(
        f"With all: {whole['right'].sum()} right, of {len(whole)} stars, "
        f"in {whole['seconds'].sum():.0f} s"
    )
    lists = proposals.SCANS, proposals.QUICK_SCANS, proposals.FOLLOW_UPS, moves.MOVES
    before = [list(each) for each in lists]
    names = dict.fromkeys(_name(part) for each in before for part in each)
    for name in (name for name in names if name not in ("other_shapes", "add")):
        # Workers are forked, and so see the change.
        for each, parts in zip(lists, before, strict=True):
            each[:] = [p for p in parts if _name(p) != name]
        rows = pd.DataFrame(in_parallel(_run, jobs))
        change = rows["right"].astype(int) - whole["right"]
        moved = ((rows["log odds"] - whole["log odds"]).abs() >= 1).sum()
        print(
            f"Without {name}: {-change[change < 0].sum()} lost, "
            f"{change[change > 0].sum()} gained, {moved} with other odds, "
            f"{rows['seconds'].sum():.0f} s",
            flush=True,
        )
    for each, parts in zip(lists, before, strict=True):
        each[:] = parts
