"""What a record does not hold of catalogued stars: other options, and named files."""

from functools import partial

import numpy as np

from bgls_astropy import BayesianLombScargle

from ..outside_data import FOLDER
from . import truth
from .tools import in_parallel, report


def _is_right_as_a_transit(item):
    star, curve = item
    result = truth.instance("transits", curve).find_period(1, shape="transit")
    return truth.is_right("transits", star, result.period.value, curve["t"])


def asked_transits():
    right = in_parallel(_is_right_as_a_transit, truth.curves("transits").items())
    value = f"{sum(right)} of {len(right)}"
    report("CoRoT with shape='transit'", value, "85%", np.mean(right) >= 0.85)


def _planets(item, shape):
    """How many catalogued planets are found, how many false, and how many there are."""
    name, star = item
    curve = truth.curves(name)[star]
    table = (
        truth.instance(name, curve, jitter="fit")
        .extract_signals(7, shape=shape, auto=False)
        .table
    )
    periods = table["period"].value
    count = len(truth.catalogue(name)[star])
    hits = np.reshape(
        [truth.matches(name, star, period, curve["t"]) for period in periods],
        (-1, count),
    )
    is_false = ~hits.any(axis=1) & (periods < np.ptp(curve["t"]))
    return hits.any(axis=0).sum(), is_false.sum(), count


def systems_without_auto():
    for shape in ("harmonics", "keplerian"):
        trial = partial(_planets, shape=shape)
        found, false, count = np.sum(in_parallel(trial, truth.systems()), axis=0)
        print(f"{shape} and fitted jitter: {found} of {count} found, {false} false")


def _show_signals(label, ls):
    table = ls.extract_signals(7, auto=True).table
    print(label)
    for row, rivals in zip(table, table.meta["rivals"], strict=True):
        others = ", ".join(f"{period:.5g} ({share:.2f})" for period, share in rivals)
        print(
            f"  {row['period']:.6g} {row['shape']} ({row['probability']:.2f})",
            row["flags"],
            f"rivals: {others}" * bool(others),
            flush=True,
        )


def named_systems():
    for name, columns in [
        ("data/164922_fixed.txt", {"groups": "tel"}),
        ("data/corot7.txt", {}),
        ("data/k2-131.txt", {"groups": "tel"}),
        ("data/harpsn_sun_daily.csv", {"value": "rv", "error": "erv"}),
    ]:
        columns |= {"observable": "velocity"}
        _show_signals(name, BayesianLombScargle.from_file(FOLDER / name, **columns))
    (curve,) = truth.curves("kepler_long").values()
    _show_signals("kepler_long", truth.instance("kepler_long", curve))
    _show_signals(
        "K2-3", BayesianLombScargle.from_file(FOLDER / "archives/k2sff_k2-3.fits")
    )


NAMED = [
    ("data/LINEAR_14752041.csv", {}, 0.729884),
    ("archives/ztf_dde60_zr.csv", {}, 1.776396),
    ("archives/asassn_dde65.csv", {"bands": "Filter"}, 1.281401),
    # Twice its highest peak: the two eclipses differ by 57 in chi-square.
    ("archives/macho_1.3444.614.mjd", {}, 2 * 0.937),
    ("archives/hires_hd192310.vels", {}, 74.7),
    ("archives/co2_mlo.csv", {}, 365.25),
    ("archives/airline.csv", {}, 365.25),
]


def named():
    for name, columns, period in NAMED:
        result = BayesianLombScargle.from_file(FOLDER / name, **columns).find_period()
        found = float(getattr(result.period, "value", result.period))
        value = f"{found:.7g} {result.shape}, probability {result.probability:.3f}"
        report(name, value, period, abs(found / period - 1) < 0.01)
