"""The columns that describe each star of an automatic survey."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import __version__, search_catalog
from bgls_astropy.catalog.curve_search import STAR_COLUMNS

from ..random_stars import nightly

T = nightly(np.random.default_rng(0), 200)


@pytest.fixture(scope="module")
def table():
    rng, x = np.random.default_rng(1), 2 * np.pi * T / 0.57 + 1
    stars = {
        "pulsator": 0.3
        * (np.cos(x) + 0.45 * np.cos(2 * x + 4) + 0.3 * np.cos(3 * x + 2)),
        "two": 0.2 * np.sin(T / 0.11) + 0.08 * np.sin(T / 0.83),
        "constant": 0 * T,
    }
    curves = {
        name: (T * u.day, (15 + y + rng.normal(0, 0.02, T.size)) * u.mag, 0.02 * u.mag)
        for name, y in stars.items()
    }
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="1 of 4"):
        return search_catalog(
            curves | {"bad": (T[:1], T[:1])},
            auto=True,
            executor=pool,
            minimum_period=0.2 * u.day,
        )


def test_the_new_columns_follow_the_released_ones_and_hold_the_truth(table):
    assert table.colnames[-len(STAR_COLUMNS) - 1 :] == ["error", *STAR_COLUMNS]
    assert table["significant"].tolist() == [True, True, False, False]
    pulsator, two = table[:2]
    found = [float(np.asarray(pulsator[n])) for n in ("r21", "phi21", "r31", "phi31")]
    assert_allclose(found, [0.45, 4, 0.3, 2], rtol=0.06)
    assert float(np.asarray(two["second_period"])) == pytest.approx(
        2 * np.pi * 0.83, rel=1e-3
    )
    assert (two["second_shape"], two["n_points"]) == ("harmonics", 200)
    assert float(np.asarray(two["baseline"])) == pytest.approx(np.ptp(T))
    assert float(np.asarray(two["mean"])) == pytest.approx(15, abs=0.03)
    assert table["phi21"].mask.tolist() == [False, True, True, True]


@pytest.mark.parametrize("form", ["ecsv", "fits", "parquet"])
def test_descriptions_and_the_record_outlive_each_format(table, tmp_path, form):
    table.write(tmp_path / f"table.{form}")
    again = QTable.read(tmp_path / f"table.{form}")
    assert_array_equal(again["significant"], table["significant"])
    assert again["mean"].info.description.startswith("The weighted mean")
    assert all(column.info.description for column in again.itercols())
    meta = {name.lower(): item for name, item in again.meta.items()}
    options = json.loads(meta["options"]) if form == "fits" else meta["options"]
    assert meta["version"] == __version__
    assert (options["auto"], options["minimum_period"]) == (True, "0.2 d")
