"""Keplerian searches on catalogued planets and on simulations."""

from functools import partial

import numpy as np

from bgls_astropy import BayesianLombScargle, simulate

from ..outside_data import FOLDER
from . import truth
from .tools import best_times, in_parallel, report


def _orbit(item):
    """Whether a table's period is right, and the fitted and catalogued eccentricity."""
    star, curve = item
    try:
        result = BayesianLombScargle(**curve).find_period(
            1, shape="keplerian", minimum_period=2
        )
    except ValueError as error:
        if "Too few points" not in str(error):
            raise
        return False, np.nan, np.nan, np.nan
    planets, row = truth.catalogue("velocities")[star], result.table[0]
    nearest = np.abs(1 / planets["period"] - result.frequency).argmin()
    right = truth.is_right("velocities", star, result.period, curve["t"])
    return (
        right,
        row["eccentricity"],
        row["eccentricity_error"],
        planets["eccentricity"].iloc[nearest],
    )


def eccentric():
    tables, planets = truth.curves("velocities"), truth.catalogue("velocities")
    is_eccentric = np.array(
        [planets[star]["eccentricity"].iloc[0] >= 0.5 for star in tables]
    )
    right, fitted, error, listed = np.array(in_parallel(_orbit, tables.items())).T
    for label, rows in [("e >= 0.5", is_eccentric), ("The others", ~is_eccentric)]:
        print(f"{label}: {right[rows].sum():.0f} of {rows.sum()} right")
    rows = (right > 0) & np.isfinite(listed)
    miss = (fitted - listed)[rows]
    print(
        f"Eccentricity less the catalogue's, over {rows.sum()}: median "
        f"{np.median(miss):.3f}, median size {np.median(np.abs(miss)):.3f}, "
        f"within two errors {np.mean(np.abs(miss) < 2 * error[rows]):.0%}"
    )


def named_orbits():
    read = BayesianLombScargle.from_file
    shown = [
        "period",
        "period_error",
        "amplitude",
        "eccentricity",
        "eccentricity_error",
    ]
    print(
        "HD 20868",
        read(FOLDER / "archives/cds_hd20868.txt").find_period(shape="keplerian"),
    )
    for name, groups in [
        ("HD106252_joined.txt", "instrument"),
        ("164922_fixed.txt", "tel"),
    ]:
        ls = read(FOLDER / "data" / name, groups=groups, jitter="fit")
        print(
            name,
            *ls.extract_signals(shape="keplerian", auto=False)
            .table[shown]
            .pformat(max_width=-1),
            sep="\n",
        )


def element_misses(seed, eccentricity):
    """Period, K and e less their true values, in stated errors."""
    rng = np.random.default_rng(seed)
    true = {
        "period": 10 ** rng.uniform(1, 2.5),
        "amplitude": 10 ** rng.uniform(1, 1.7),
        "eccentricity": eccentricity,
    }
    phases = {
        "omega": rng.uniform(0, 2 * np.pi),
        "time_of_periastron": rng.uniform(0, 1000),
    }
    data = simulate.keplerian(**true, **phases, baseline=1500, rng=rng)
    row = (
        BayesianLombScargle(*data)
        .find_period(1, shape="keplerian", minimum_period=5)
        .table[0]
    )
    return [(row[name] - value) / row[f"{name}_error"] for name, value in true.items()]


def element_errors(count=60):
    pooled = []
    for row, eccentricity in enumerate([0, 0.1, 0.3, 0.6, 0.8, 0.9, 0.95]):
        trial = partial(element_misses, eccentricity=eccentricity)
        misses = np.abs(in_parallel(trial, [(row, k) for k in range(count)]))
        print(
            f"e = {eccentricity}: period, K, e within one error",
            (misses < 1).mean(axis=0).round(2),
        )
        if not eccentricity:
            print(
                "  circular orbits over three errors from zero: "
                f"{(misses[:, 2] > 3).sum()} of {count}"
            )
        pooled.append(misses < 1)
    shares = np.concatenate(pooled).mean(axis=0)
    report("All", shares.round(3), "about 2/3", (np.abs(shares - 0.68) < 0.08).all())


def finds_orbit_in_noise(seed):
    data = simulate.keplerian(amplitude=0, n_points=60, baseline=1000, rng=seed)
    ls = BayesianLombScargle(*data, jitter="fit")
    return len(
        ls.extract_signals(
            1, 0.05, shape="keplerian", minimum_period=2, auto=False
        ).table
    )


def orbits_in_noise(count=200):
    share = np.mean(in_parallel(finds_orbit_in_noise, range(count)))
    report(
        "Orbits found in noise at a stated 0.05",
        f"{share:.3f}",
        "at most 0.05",
        share <= 0.05,
    )


def orbit_speed():
    ls = BayesianLombScargle(*simulate.keplerian(rng=0))
    (seconds,) = best_times(partial(ls.find_period, shape="keplerian"), seconds=1)
    report("100 points over ten years", f"{seconds:.2f} s", "2 s", seconds < 2)
