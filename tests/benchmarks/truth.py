"""Real curves with catalogued answers, which are not part of the project."""

from functools import cache

import numpy as np
import pandas as pd
from astropy import units as u

from bgls_astropy import BayesianLombScargle

from ..outside_data import FOLDER

TRUTH = FOLDER / "truth"
RR_LYRAE_RANGE = {"minimum_period": 0.2 * u.day, "maximum_period": 1.2 * u.day}
_VELOCITIES = ("velocities", "harps", "legacy", "one_busy_night")
_FLUXES = (
    "rotators",
    "transits",
    "kepler_long",
    "kepler_quarter",
    "tess",
    "tess_years",
)


def _has_own_catalogue(name):
    return name.startswith("rr") or name == "velocities"


def _id_type(name):
    """In the joint catalogue every id is text."""
    return None if _has_own_catalogue(name) else {"id": str}


@cache
def curves(name):
    """Each curve's constructor arguments, by its id. Junk rows are left in."""
    if not TRUTH.is_dir():
        raise FileNotFoundError(f"the catalogued curves are not in {TRUTH}")
    names = {
        "time": "t",
        "value": "y",
        "error": "dy",
        "band": "bands",
        "instrument": "groups",
    }
    return {
        star: {
            names[column]: rows[column].to_numpy()
            for column in names
            if column in rows and rows[column].notna().any()
        }
        for star, rows in pd.read_csv(
            TRUTH / f"{name}.csv.gz", dtype=_id_type(name)
        ).groupby("id")
    }


def instance(name, curve, **options):
    """With its times in days, and its observable."""
    observable = (
        "velocity"
        if name in _VELOCITIES
        else "flux"
        if name in _FLUXES
        else "magnitude"
    )
    return BayesianLombScargle(
        **curve | {"t": curve["t"] * u.day}, observable=observable, **options
    )


def limits(name):
    return RR_LYRAE_RANGE if name.startswith("rr") else {}


@cache
def catalogue(name):
    """Each id's rows of answers, the strongest planet first."""
    if _has_own_catalogue(name):
        file = (
            "velocities_planets.csv" if name == "velocities" else "rr_lyrae_periods.csv"
        )
        return dict(list(pd.read_csv(TRUTH / file).groupby("id")))
    periods = pd.read_csv(TRUTH / "periods.csv")
    return dict(list(periods[periods["file"] == name].groupby("id")))


def matches(name, star, period, t):
    """Which of a star's catalogued periods this is, by each set's own rule."""
    listed = catalogue(name)[star]["period"].to_numpy()
    drift, is_near = (
        np.abs(1 / period - 1 / listed) * np.ptp(t),
        np.abs(period / listed - 1) < 0.1,
    )
    kinds = set(catalogue(name)[star].get("kind", []))
    if "rotator" in kinds:
        return is_near
    if name in ("sky", "variables", "catalina", "detached") or "binary" in kinds:
        return is_near & (drift < 1)
    return drift < (1 if name.startswith("rr") else 0.5)


def is_right(name, star, period, t):
    return bool(matches(name, star, period, t).any())


def systems():
    """Each star's longest table of velocities if it has 50 points, and all of HARPS."""
    tables, longest = curves("velocities"), {}
    for table, planets in catalogue("velocities").items():
        star = planets["star"].iloc[0]
        if (
            tables[table]["t"].size > tables[longest.get(star, table)]["t"].size
            or star not in longest
        ):
            longest[star] = table
    found = [
        ("velocities", table)
        for table in longest.values()
        if tables[table]["t"].size >= 50
    ]
    return found + [("harps", star) for star in curves("harps")]


def thinned(curve, star, points):
    rows = np.random.default_rng([star, points]).permutation(curve["t"].size)[:points]
    return {name: values[np.sort(rows)] for name, values in curve.items()}
