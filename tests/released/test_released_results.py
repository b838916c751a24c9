"""Results that a release pickled, and today's results in every stored form."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle, search_catalog, simulate

RELEASED = Path(__file__).parent
EXPECTED = json.loads((RELEASED / "version1_results.json").read_text())
TIMES = {
    "plain": lambda t: t,
    "days": lambda t: t * u.day,
    "elapsed": lambda t: TimeDelta(t, format="jd"),
    "mjd": lambda t: Time(59000 + t, format="mjd"),
    "isot": lambda t: Time(Time(59000 + t, format="mjd", scale="tdb"), format="isot"),
}


@pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote the sample")
@pytest.mark.parametrize("name", EXPECTED)
def test_results_of_version_1_keep_their_table_model_and_plot(name):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    stored = gzip.decompress((RELEASED / "version1_results.pickle.gz").read_bytes())
    old = pickle.loads(pickle.loads(stored)[name])
    t = TIMES["mjd" if name == "absolute times" else "days"](np.array([1.5, 7.25, 11]))
    for result in (old, pickle.loads(pickle.dumps(old))):
        assert_allclose(result.table["period"].value, EXPECTED[name]["period"])
        assert_allclose(result.model(t), EXPECTED[name]["model"], rtol=1e-9)
        assert np.isfinite(result.residuals).all()
        assert repr(result)
        if hasattr(type(result), "signals"):
            assert_allclose(
                result.signals["amplitude"][0], result.table["amplitude"][0]
            )
        assert all(panel.has_data() for panel in result.plot())
        pyplot.close("all")


def numbers(column):
    if isinstance(column, Time):
        return np.where(column.mask, np.nan, column.unmasked.mjd)
    mask = getattr(column, "mask", False)
    return np.where(mask, np.nan, np.asarray(column, float))


@pytest.fixture(scope="module", params=TIMES)
def results(request):
    t, y, dy = simulate.sinusoid(n_points=50, rng=1)
    curve = TIMES[request.param](t), y, dy
    limit = {"minimum_period": 2 if request.param == "plain" else 2 * u.day}
    ls = BayesianLombScargle(*curve)
    with pytest.warns(UserWarning, match="1 of 2 curves failed"):
        survey = search_catalog({"a": curve, "b": (t[:2], y[:1] * np.nan)}, **limit)
    return ls.find_period(**limit), ls.extract_signals(auto=True, **limit), survey


def test_every_result_comes_back_from_a_pickle(results):
    for result in results:
        copy = pickle.loads(pickle.dumps(result))
        before, after = (getattr(each, "table", each) for each in (result, copy))
        for name in (n for n in before.colnames if n.startswith(("time", "period"))):
            assert_array_equal(numbers(after[name]), numbers(before[name]))


@pytest.mark.filterwarnings("ignore::astropy.io.fits.verify.VerifyWarning")
@pytest.mark.filterwarnings("ignore:Attribute .* cannot be added to FITS Header")
@pytest.mark.parametrize("form", ["ecsv", "fits", "parquet", "vot"])
def test_every_table_comes_back_from_a_file(results, tmp_path, form):
    options = {"format": "votable"} if form == "vot" else {}
    for number, result in enumerate(results):
        table, path = getattr(result, "table", result), tmp_path / f"{number}.{form}"
        table.write(path, **options)
        again = QTable.read(
            path, **options | {"astropy_native": True} if form == "fits" else options
        )
        assert_allclose(numbers(again["period"]), numbers(table["period"]))
        for name in (n for n in table.colnames if n.startswith("time")):
            assert_allclose(numbers(again[name]), numbers(table[name]), rtol=1e-12)
