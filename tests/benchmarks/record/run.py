"""Searching the stars. A record has one line of JSON for each."""

import json
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from bgls_astropy.engines.threads import thread_limit

from .sets import SETS


def _numbers(column):
    return np.asarray(column, float).tolist()


def _found_period(star):
    result = star.ls.find_period(**star.options)
    periods = [float(np.asarray(result.period)), *_numbers(result.other_periods)]
    return {
        "periods": periods,
        "shapes": [result.shape],
        "log_odds": [result.log_bayes_factor],
        "probabilities": [result.probability],
        "flags": [str(result.table["flags"][0])],
    }


def _extracted(star):
    table = star.ls.extract_signals(auto=True, **star.options).table
    with np.errstate(divide="ignore"):
        log_odds = -np.log(table["false_alarm_probability"])
    return {
        "periods": _numbers(table["period"]),
        "shapes": table["shape"].tolist(),
        "log_odds": _numbers(log_odds),
        "probabilities": _numbers(table["probability"]),
        "flags": table["flags"].tolist(),
    }


def _row(job):
    name, label = job
    with warnings.catch_warnings(action="ignore"), thread_limit(1):
        star, start = SETS[name].star(label), time.process_time()
        answer = (_extracted if SETS[name].is_extracted else _found_period)(star)
    return {
        "set": name,
        "star": str(label),
        "kind": star.kind,
        "extracted": SETS[name].is_extracted,
        "seconds": time.process_time() - start,
        "baseline": float(np.ptp(np.asarray(star.ls.t))),
        "n_true": star.matches(1.0).size,
        "matches": [
            np.flatnonzero(star.matches(p)).tolist() for p in answer["periods"]
        ],
    } | answer


def _jobs(names, is_quick):
    """The quick sample comes first, so a run that is cut short has every set."""
    if unknown := set(names) - set(SETS):
        raise SystemExit(f"No set {min(unknown)}; there are {', '.join(SETS)}")
    sample, rest = [], []
    for name in names or SETS:
        step = SETS[name].step
        for number, label in enumerate(SETS[name].names()):
            (sample if step and number % step == 0 else rest).append((name, label))
    return sample if is_quick else sample + rest


def run(path, names, is_quick, workers):
    lines = path.read_text().splitlines() if path.exists() else []
    done = {(row["set"], row["star"]) for row in map(json.loads, lines)}
    jobs = [j for j in _jobs(names, is_quick) if (j[0], str(j[1])) not in done]
    with ProcessPoolExecutor(workers) as pool, path.open("a") as record:
        for row in pool.map(_row, jobs):
            print(json.dumps(row), file=record, flush=True)
