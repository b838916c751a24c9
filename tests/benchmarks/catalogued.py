"""The automatic searches on catalogued stars, beside a plain periodogram."""

from functools import partial

import numpy as np
import pandas as pd

from bgls_astropy import BayesianLombScargle

from ..outside_data import FOLDER
from . import truth
from .tools import in_parallel, report

BINS = [0, 0.3, 0.6, 0.9, 0.99, 1.01]
KINDS = {
    "contact": "Contact binaries",
    "detached": "Other eclipsing binaries",
    "semi-detached": "Other eclipsing binaries",
    "RRab": "RR Lyrae",
    "RRc": "RR Lyrae",
    "Cepheid": "Cepheids",
    "Mira": "Miras",
    "semiregular": "Semiregulars",
    "fast pulsator": "Fast pulsators",
    "spotted": "Spotted stars",
}


def _answer(name, item, points=None, **options):
    star, curve = item
    curve = truth.thinned(curve, star, points) if points else curve

    def is_right(period):
        return truth.is_right(name, star, period.value, curve["t"])

    limits = truth.limits(name)
    result = truth.instance(name, curve).find_period(1, **limits | options)
    plain = truth.instance(name, curve, backend="gls").peaks(1, **limits)["period"][0]
    return {
        "star": star,
        "right": is_right(result.period),
        "stated": result.probability,
        "named": any(map(is_right, [result.period, *result.other_periods])),
        "doubled": is_right(result.period / 2),
        "plain": is_right(plain),
        "plain doubled": is_right(2 * plain),
    }


def _answers(name, **options):
    trial = partial(_answer, name, **options)
    return pd.DataFrame(in_parallel(trial, truth.curves(name).items()))


def _at_least(label, right, least):
    value = f"{right.sum()} of {right.size}, {right.mean():.1%}"
    report(label, value, f"{least:.1%}", right.mean() >= least)


def _summarise(label, rows):
    sure = rows["right"][rows["stated"] > 0.99]
    print(
        f"{label}: {rows['right'].sum()} of {len(rows)} right, "
        f"{sure.sum()} of {sure.size} over 0.99, stated {rows['stated'].mean():.3f}; "
        f"plain {rows['plain'].sum()}, or {rows['plain doubled'].sum()} if doubled",
        flush=True,
    )


def _stated(label, rows, allowed):
    stated, right = rows["stated"].mean(), rows["right"].mean()
    value = f"{stated:.3f} for {right:.3f}"
    report(f"{label}: stated", value, allowed, abs(stated - right) <= allowed)


def variables():
    rows, listed = _answers("variables"), truth.catalogue("variables")
    kind = rows["star"].map(lambda star: KINDS[listed[star]["kind"].iloc[0]])
    for label, own in [*rows.groupby(kind), ("All", rows)]:
        _summarise(label, own)
    right, in_asas = rows["right"], rows["star"].str.startswith("ASAS")
    _at_least("All", right, 0.93)
    _at_least("Over 0.99", right[rows["stated"] > 0.99], 0.97)
    _stated("All", rows, 0.04)
    _at_least("Miras", right[kind == "Miras"], 0.95)
    for label, least in [("Contact binaries", 0.9), ("Other eclipsing binaries", 0.93)]:
        _at_least(f"{label} in ASAS", right[in_asas & (kind == label)], least)
    pulsators = rows[in_asas & kind.isin(["RR Lyrae", "Cepheids"])]
    _at_least("Pulsators in ASAS not doubled", ~pulsators["doubled"], 0.97)
    for low, own in rows.groupby(pd.cut(rows["stated"], BINS), observed=True):
        print(f"  Stated {low}: {own['right'].sum()} of {len(own)} right")


def rotators():
    rows = _answers("rotators")
    _summarise("K2 rotators", rows)
    _at_least("Right", rows["right"], 0.9)
    _at_least("Over 0.99", rows["right"][rows["stated"] > 0.99], 0.95)


def transits():
    _at_least("shape='transit'", _answers("transits", shape="transit")["right"], 0.85)
    rows = _answers("transits")
    _summarise("No shape", rows)
    _at_least("The period or another", rows["named"], 0.7)


def rr_lyrae():
    for name in ("rr_lyrae_sparse", "rr_lyrae_dense"):
        _summarise(name, _answers(name))


def thinned():
    for points, least in [(30, 0.84), (20, 0.55)]:
        rows = _answers("rr_lyrae_sparse", points=points)
        _summarise(f"{points} points", rows)
        _at_least(f"{points} points", rows["right"], least)
        _stated(f"{points} points", rows, 0.08)


def velocities():
    _summarise("Velocities", _answers("velocities"))


def _is_significant(curve):
    return truth.instance("quasars", curve).find_period(1).log_bayes_factor > np.log(
        100
    )


def quiet():
    loud = np.array(in_parallel(_is_significant, truth.curves("quasars").values()))
    _at_least("Quasars with no significant period", ~loud, 0.99)


def _planets(item, noise, search):
    """How many catalogued planets are found, how many false, and how many there are."""
    name, star = item
    curve = truth.curves(name)[star]
    table = truth.instance(name, curve, **noise).extract_signals(7, **search).table
    if "shape" in table.colnames:
        table = table[table["shape"] == "keplerian"]
    periods = table["period"].value
    count = len(truth.catalogue(name)[star])
    hits = np.reshape(
        [truth.matches(name, star, period, curve["t"]) for period in periods],
        (-1, count),
    )
    is_false = ~hits.any(axis=1) & (periods < np.ptp(curve["t"]))
    return hits.any(axis=0).sum(), is_false.sum(), count


def systems():
    def totals(noise, **search):
        trial = partial(_planets, noise=noise, search=search)
        return np.sum(in_parallel(trial, truth.systems()), axis=0)

    found, false, count = totals({}, auto=True)
    report("Planets found", f"{found} of {count}", 92, found >= 92)
    report("False planets", false, 12, false <= 12)
    for shape in ("harmonics", "keplerian"):
        found, false, _ = totals({"jitter": "fit"}, shape=shape)
        print(f"Without auto, {shape} and fitted jitter: {found} found, {false} false")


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
