"""Drifting periods, and whether the errors of events cover an independent truth."""

from functools import partial
from itertools import product

import numpy as np
from astropy import units as u

from bgls_astropy import BayesianLombScargle

from .. import timed_stars
from ..outside_data import FOLDER
from . import truth
from .tools import in_parallel, report


def _is_right(result, true):
    return abs(result.period.value / true.period - 1) < 1e-3


def _within_one(label, scores):
    share = np.mean(np.abs(scores) < 1)
    value = f"{share:.2f} of {len(scores)}, median {np.median(scores):+.1f}"
    report(f"{label} within one error", value, "0.6 to 0.8", 0.6 <= share <= 0.8)


def _drifting(is_steady, seed):
    ls, true = timed_stars.drifting(seed, is_steady)
    result = ls.find_period(1)
    value, error = (
        np.ma.filled(result.table[f"period_derivative{end}"], np.nan)[0]
        for end in ("", "_error")
    )
    return _is_right(result, true), (value - true.derivative) / error


def _three_surveys(seed):
    ls, true = timed_stars.three_surveys(seed)
    return _is_right(ls.find_period(1), true)


def drifts(count=200):
    right, scores = np.transpose(in_parallel(partial(_drifting, False), range(count)))
    report("Right period", f"{right.mean():.3f}", 0.95, right.mean() >= 0.95)
    _within_one("Derivative", np.nan_to_num(scores, nan=99))
    scores = np.transpose(in_parallel(partial(_drifting, True), range(count)))[1]
    given = np.isfinite(scores)
    report("Steady, with one", f"{given.sum()} of {count}", "2%", given.mean() < 0.02)
    right = in_parallel(_three_surveys, range(count // 4))
    report(
        "Three surveys", f"{sum(right)} of {len(right)}", "90%", np.mean(right) >= 0.9
    )


def _scores(star, minutes, n_bands, seed):
    ls, true = star(seed, minutes, n_bands)
    result = ls.find_period(1, minimum_period=1 * u.day)
    row = {name: np.asarray(column)[0] for name, column in result.table.columns.items()}
    if not _is_right(result, true) or result.shape not in ("transit", "eclipses"):
        return {"wrong": [seed]}
    later = 11 * ls.t.max()
    ahead, seen = (
        result.ephemeris(later, later + 1.01 * result.period)[:1],
        result.timings(),
    )
    scores = {
        name: [(row[name] - getattr(true, name)) / row[f"{name}_error"]]
        for name in ("depth", "duration")
    }
    scores["epoch"] = [true.miss(row["time_of_transit"]) / row["time_of_transit_error"]]
    for name, table in [("timing", seen), ("prediction", ahead)]:
        scores[name] = list(true.miss(table["time"].value) / table["time_error"].value)
    return scores


def event_errors(count=50):
    for star, minutes, n_bands in product(
        [timed_stars.planet, timed_stars.binary], [30, 2], [1, 3]
    ):
        seeds = np.arange(count) + 1000 * minutes + 100 * n_bands
        rows = in_parallel(partial(_scores, star, minutes, n_bands), seeds.tolist())
        wrong = [seed for row in rows for seed in row.get("wrong", [])]
        print(f"{star.__name__}, {minutes} min, {n_bands} bands; wrong period: {wrong}")
        for name in ("depth", "duration", "epoch", "timing", "prediction"):
            _within_one(f"  {name}", [x for row in rows for x in row.get(name, [])])


def _catalogued_drift(item):
    star, curve = item
    row = truth.instance("variables", curve).find_period(1).table[0]
    return star, row["period"], row["period_derivative"], row["period_derivative_error"]


def real_timings():
    (path,) = (FOLDER / "data").glob("kplr*")
    timings = BayesianLombScargle.from_file(path).find_period().timings()
    chi2 = float(np.sum((timings["o_minus_c"] / timings["time_error"]) ** 2))
    print(
        f"HAT-P-7: {len(timings)} timings, chi-square {chi2:.1f} for a constant period"
    )
    asas = [x for x in truth.curves("variables").items() if x[0].startswith("ASAS")]
    rows = [
        row
        for row in in_parallel(_catalogued_drift, asas)
        if not np.ma.is_masked(row[2])
    ]
    print(f"{len(rows)} of {len(asas)} ASAS stars have a derivative. The surest:")
    for star, period, value, error in sorted(rows, key=lambda r: -abs(r[2] / r[3]))[:6]:
        print(f"  {star}: {period:.6f}, {value:.2e} +- {error:.1e}")
