"""Every table of a result, in every format, with any units and times."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, simulate

pytestmark = [
    pytest.mark.filterwarnings("ignore:Time column .* reference position"),
    pytest.mark.filterwarnings("ignore::astropy.io.fits.verify.VerifyWarning"),
    pytest.mark.filterwarnings("ignore:Attribute .* cannot be added to FITS Header"),
]
FORMATS = {"ecsv": "ascii.ecsv", "fits": "fits", "parquet": "parquet", "xml": "votable"}
KINDS = {
    "plain": (lambda t: t, 1),
    "units": (lambda t: t * u.day, u.mag),
    "only values": (lambda t: t, u.m / u.s),
    "mjd": (lambda t: Time(59000 + t, format="mjd"), u.electron / u.s),
    "minutes": (
        lambda t: Time(Time(59000 + t, format="mjd").iso, out_subfmt="date_hm"),
        1,
    ),
}


def numbers(column):
    if isinstance(column, Time):
        return np.where(column.mask, np.nan, column.unmasked.mjd)
    return np.where(getattr(column, "mask", False), np.nan, np.asarray(column, float))


@pytest.fixture(scope="module", params=KINDS)
def tables(request):
    times, unit = KINDS[request.param]
    t, y, dy = simulate.sinusoid(n_points=80, amplitude=5, rng=1)
    y[7] = np.nan
    with pytest.warns(UserWarning, match="Dropped 1"):
        ls = BayesianLombScargle(times(t), y * unit, dy * unit)
    limit = {
        "minimum_period": 2
        * (
            1
            if isinstance(times(t), np.ndarray) and not hasattr(times(t), "unit")
            else u.day
        )
    }
    result, signals = ls.find_period(**limit), ls.extract_signals(auto=True, **limit)
    return {
        "peaks": ls.peaks(**limit),
        "rivals": result.table,
        "signals": result.signals,
        "evidence": result.evidence,
        "points": result.points(),
        "two columns": result.points()["time", "value"],
        "timings": result.timings(),
        "ephemeris": result.ephemeris(*times(np.array([100.0, 130]))),
        "extraction": signals.table,
        "instruments": result.instruments,
        "limits": result.detection_limits(1 / result.table["frequency"] * 1.3),
        "next": result.next_observations(times(np.arange(100.0, 130)), 2),
        "growth": ls.signal_to_noise(result.frequency),
    }


def written(table, path):
    form = FORMATS[path.suffix[1:]]
    table.write(path, format=form, overwrite=True)
    is_timed = any(isinstance(column, Time) for column in table.itercols())
    native = {"astropy_native": True} if form == "fits" and is_timed else {}
    return QTable.read(path, format=form, **native)


@pytest.mark.filterwarnings("ignore:.*(electron|could not be saved|Invalid unit)")
@pytest.mark.parametrize("suffix", FORMATS)
def test_every_number_comes_back(tables, tmp_path, suffix):
    for table in tables.values():
        again = written(table, tmp_path / f"table.{suffix}")
        assert again.colnames == table.colnames
        for name in set(table.colnames) - {"flags", "shape", "combination", "group"}:
            before, after = numbers(table[name]), numbers(again[name])
            if name in ("outlier", "in_dip"):
                before, after = before == 1, after == 1
            assert_allclose(after, before, rtol=1e-14)


def test_every_table_turns_to_pandas(tables):
    for table in tables.values():
        frame = table.to_pandas()
        assert (list(frame), len(frame)) == (table.colnames, len(table))
    assert tables["points"].to_pandas()["value"].isna().tolist() == [
        k == 7 for k in range(80)
    ]


@pytest.mark.parametrize("suffix", FORMATS)
def test_timings_keep_their_epoch_and_period(tables, tmp_path, suffix):
    timings = tables["timings"]
    meta = written(timings, tmp_path / f"timings.{suffix}").meta
    if suffix == "xml":
        items = (" ".join(item.split()) for item in meta["description"].split(";"))
        meta = {k: v.split()[0] for k, v in (item.split(" = ") for item in items)}
    meta = {name.lower(): value for name, value in meta.items()}
    for name in ("epoch", "period"):
        assert_allclose(numbers(meta[name]), numbers(timings.meta[name]), rtol=1e-14)
