"""A star's answer is its own, and a survey that cannot run says why."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy.time import Time
from astropy.units import cds
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import parquet

from bgls_astropy import __version__, simulate
from bgls_astropy.catalog import local_pool

from .test_catalog import assert_same, survey
from .test_surveys import Counting, long_frame, search

RELEASED = Path(__file__).parents[1] / "released"


def awkward_star(rng, name):
    t, y, dy = simulate.sinusoid(period=rng.uniform(2, 9), n_points=30, rng=rng)
    bands = rng.choice(["g", "r"][: rng.integers(1, 3)], 30)
    flux = rng.choice([-1000, 5, 50_000]) + 4 * y + 3 * (bands == "r")
    flux[:2] = rng.choice([-999, 99.99, flux[0]])
    dy[rng.random(30) < rng.choice([0, 0.1, 0.7])] = np.nan
    columns = {"star": name, "mjd": t, "flux": flux, "flux_err": dy, "band": bands}
    return pd.DataFrame(columns)


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(7, 90), st.booleans())
def test_a_stars_answer_depends_on_its_own_rows_alone(
    tmp_path_factory, seed, group, auto
):
    rng, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "stars"
    stars = [awkward_star(rng, name) for name in range(3)]
    frame = pd.concat(stars).iloc[rng.permutation(90)]
    frame.to_parquet(path, row_group_size=group, index=False)
    together = search(path, id="star", auto=auto)
    for name, star in enumerate(stars):
        alone = search(star, id="star", auto=auto)
        assert_same(together[together["name"] == name], alone)


def test_one_stars_bad_cell_fails_that_star_alone(tmp_path):
    frame = long_frame(["a", "b"]).astype({"flux": object})
    frame.loc[150, "flux"] = "1.2.3.4"
    frame.to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(UserWarning, match="1 of 2 curves failed.*line 152"):
        assert search(tmp_path / "a.csv", id="star")["error"][0] == ""


@pytest.mark.parametrize("form", ["lists", "struct of lists", "list of structs"])
@pytest.mark.parametrize("source", ["file", "folder", "arrow"])
def test_a_row_per_object(tmp_path, form, source):
    frame = long_frame([5, 3, 4])
    stars = [rows.drop(columns="star") for _, rows in frame.groupby("star", sort=False)]
    rows = [
        {"star": name, "flux_mean": 1.0}
        | {
            "lists": star.to_dict("list"),
            "struct of lists": {"curve": star.to_dict("list")},
            "list of structs": {"curve": star.to_dict("records")},
        }[form]
        for name, star in zip([5, 3, 4], stars, strict=True)
    ]
    table = pa.Table.from_pylist(rows)
    parquet.write_table(table, tmp_path / "file", row_group_size=2)
    for k in range(3):
        (folder := tmp_path / f"folder/Npix={k}").mkdir(parents=True)
        parquet.write_table(table.slice(k, 1), folder / "part.parquet")
    (tmp_path / "folder/properties").write_text("a=b")
    curves = table if source == "arrow" else tmp_path / source
    assert_same(search(curves, id="star"), search(frame, id="star"))


def test_an_object_without_points_is_reported():
    rows = [
        {"id": 1, "t": [], "y": []},
        {"id": 2, "t": [1, 2, 4, 8], "y": [1, 3, 2, 5]},
    ]
    with pytest.warns(UserWarning, match="1 of 2 curves failed"):
        assert list(search(pa.Table.from_pylist(rows), id="id")["name"]) == [1, 2]


def test_odd_columns_and_clocks_cost_no_rows(data):
    t, y, _ = data
    curves = {
        scale: Table({"time": Time(58000 + t, format="mjd", scale=scale), "mag": y})
        for scale in ("local", "tdb")
    }
    curves["tdb"]["position"] = SkyCoord(t, 0 * t, unit="deg")
    table = search(curves, maximum_frequency=1 / u.day)
    assert_allclose(table["period"].unmasked, 7.3 * u.day, rtol=0.02)


SCRIPT = """
import multiprocessing
multiprocessing.set_start_method("spawn", force=True)
from bgls_astropy import Backend, search_catalog, simulate
from bgls_astropy.catalog import local_pool
local_pool.available_cores = lambda: 2
class Mine(Backend):
    def power(self, projection): return projection.chi2_removed
search_catalog({"a": simulate.sinusoid(rng=0)}, backend=Mine())
print("went on")
"""


@pytest.mark.parametrize("cause", ['__name__ == "__main__"', "cannot load.*Mine"])
def test_workers_that_cannot_work_fail_at_once(tmp_path, cause):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, *(["-c", SCRIPT] if "load" in cause else [script])]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert not run.stdout
    with pytest.raises(RuntimeError, match=f"RuntimeError.*{cause}"):
        raise RuntimeError(run.stderr)


def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch):
    monkeypatch.setattr(local_pool, "available_cores", lambda: 64)
    monkeypatch.setattr(local_pool, "_Pool", int)
    monkeypatch.setattr(local_pool.sys, "platform", "win32")
    assert local_pool.local_executor() == 61


def test_a_checkpoint_sees_the_order_of_columns_and_keeps_any_unit(tmp_path, data):
    path, executor = tmp_path / "saved", Counting()
    table = Table({"t": data[0], "y": data[1] * cds.ppm, "dy": data[2] * cds.ppm})
    for curve in (table, table, table["t", "dy", "y"]):
        found = search({"a": curve}, checkpoint=path, executor=executor)
        assert_allclose(found["amplitude"].unmasked, 2e-4 * u.percent, rtol=0.2)
    assert executor.searched == 2


def test_a_checkpoint_in_use_is_refused(tmp_path):
    def curves():
        with pytest.raises(ValueError, match="in use by another run"):
            search(survey(1), checkpoint=tmp_path / "saved")
        yield from survey(1)

    assert len(search(curves(), checkpoint=tmp_path / "saved")) == 1
    header = json.loads((tmp_path / "saved").read_text().splitlines()[0])
    assert header["package"] == __version__


def test_another_releases_rows_are_kept_and_their_missing_columns_masked(tmp_path):
    path = tmp_path / "saved"
    path.write_bytes((RELEASED / "version1_auto.checkpoint").read_bytes())
    stored = json.loads(path.read_text().splitlines()[1].partition(" ")[2])["rows"][0]
    t = np.arange(20.0) ** 2 / 8
    curves = {"a": (t, t % 3, 0.5), "b": (t, t % 4, 0.5)}
    for searched in (1, 0):
        executor = Counting()
        with pytest.warns(UserWarning, match="1 curves .* made by bgls_astropy 0.2.0"):
            table = search(curves, auto=True, checkpoint=path, executor=executor)
        assert executor.searched == searched
        assert table["frequency"][0] == stored[0]
        assert_array_equal(table["shape"].mask, [True, False])
