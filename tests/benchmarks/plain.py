"""What the usual recipes find in the catalogued sets, to set beside a record."""

import numpy as np
import pandas as pd
from astropy.timeseries import BoxLeastSquares
from scipy.ndimage import median_filter

from . import truth
from .tools import in_parallel

_SETS = (
    "sky", "variables", "catalina", "detached", "rr_lyrae_sparse", "rr_lyrae_dense",
    "rr_lyrae_20_points", "velocities", "rotators", "kepler_quarter", "transits",
    "tess", "tess_years",
)  # fmt: skip
_BINARIES = "contact", "semi-detached", "detached", "binary"
_BOX_SEARCHED = "kepler_quarter", "tess", "tess_years"


def _box_search(t, y):
    """The period from a running median of half a day, and astropy's box search."""
    size = 2 * int(0.25 / np.median(np.diff(t))) + 1
    runs = np.split(y, np.flatnonzero(np.diff(t) > 0.25) + 1)
    flat = np.concatenate([run - median_filter(run, size) for run in runs])
    flat = np.minimum(flat, 3 * 1.48 * np.median(np.abs(flat)))
    count = int(min(np.log(26) * np.ptp(t) / 0.02, 1e5))
    periods = np.geomspace(0.5, 13, count)
    found = BoxLeastSquares(t, flat).power(periods, [0.05, 0.1, 0.2], oversample=5)
    return periods[found.power.argmax()]


def _file_of(name):
    return name.replace("20_points", "sparse")


def _scores(job):
    name, star = job
    file = _file_of(name)
    curve, listed = truth.curves(file)[star], truth.catalogue(file)[star]
    if name != file:
        curve = truth.thinned(curve, star, 20)

    def is_right(period):
        return truth.is_right(file, star, period, curve["t"])

    peaks = truth.instance(file, curve, backend="gls").peaks(1, **truth.limits(file))
    period = peaks["period"][0].value
    kind = listed["kind"].iloc[0] if "kind" in listed else ""
    # Most of the sky's spotted stars are ellipsoidal binaries.
    is_binary = kind in _BINARIES or (name, kind) == ("sky", "spotted")
    return {
        "set": name,
        "kind": kind,
        "stars": 1,
        "periodogram": is_right(period),
        "binaries doubled": is_right(2 * period if is_binary else period),
        "box search": is_right(_box_search(curve["t"], curve["y"]))
        if name in _BOX_SEARCHED
        else np.nan,
    }


def plain_searches():
    jobs = [
        (name, star)
        for name in _SETS
        for star in truth.curves(_file_of(name))
        if truth.catalogue(_file_of(name))[star]["period"].notna().any()
    ]
    rows = pd.DataFrame(in_parallel(_scores, jobs))
    print(rows.groupby(["set", "kind"]).sum(min_count=1).to_string())
    print(rows.drop(columns="kind").groupby("set").sum(min_count=1).to_string())
