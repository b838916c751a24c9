"""Real curves with catalogued answers, which are not part of the project."""

from functools import cache

import numpy as np
import pandas as pd

from tests.outside_data import FOLDER

TRUTH = FOLDER / "truth"
RR_LYRAE_RANGE = {"minimum_period": 0.2, "maximum_period": 1.2}


@cache
def curves(name):
    """Each curve's constructor arguments, by its id. Junk rows are left in."""
    if not TRUTH.is_dir():
        raise FileNotFoundError(f"the catalogued curves are not in {TRUTH}")
    names = {"time": "t", "value": "y", "error": "dy", "band": "bands"}
    return {
        star: {
            names[column]: rows[column].to_numpy() for column in names if column in rows
        }
        for star, rows in pd.read_csv(TRUTH / f"{name}.csv.gz").groupby("id")
    }


@cache
def catalogue(name):
    """Each id's rows of answers, the strongest planet first."""
    is_planets = name == "velocities"
    file = "velocities_planets.csv" if is_planets else "rr_lyrae_periods.csv"
    return dict(list(pd.read_csv(TRUTH / file).groupby("id")))


def is_right(name, star, period, t):
    """Whether a period drifts by under a cycle, or half of one for a planet."""
    drift = np.abs(1 / period - 1 / catalogue(name)[star]["period"]) * np.ptp(t)
    return bool(drift.min() < (0.5 if name == "velocities" else 1))


def thinned(curve, star, points):
    rows = np.random.default_rng([star, points]).permutation(curve["t"].size)[:points]
    return {name: values[np.sort(rows)] for name, values in curve.items()}
