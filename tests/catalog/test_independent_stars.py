"""One star's lists, or one file's units and columns, change no other star's answer."""

import os
import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time
from numpy.testing import assert_allclose

from bgls_astropy import search_catalog, simulate

PERIODS = 3, 7, 11
CURVES = [simulate.sinusoid(period=p, n_points=50 + p, rng=p) for p in PERIODS]
NAMES = "time", "mag", "mag_err"


def write_lists(path, rows):
    if path.suffix == ".parquet":
        import pyarrow.parquet

        return pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), path)
    columns = {
        name: np.array(
            [np.array([] if r[name] is None else r[name]) for r in rows], object
        )
        for name in NAMES
    }
    return Table({"id": [row["id"] for row in rows]} | columns).write(path)


@pytest.mark.filterwarnings(
    "ignore:.*(Used no errors|error = none|Dropped|1 of 3 curves)"
)
@pytest.mark.parametrize("form", ["parquet", "ecsv", "fits"])
@pytest.mark.parametrize("star", range(2))
@pytest.mark.parametrize(
    ("name", "items", "fails"),
    [("mag_err", None, False), ("mag", [1.0, 2.0], True), ("time", None, True)],
)
def test_one_stars_bad_list(tmp_path, form, star, name, items, fails):
    rows = [{"id": k} | dict(zip(NAMES, c, strict=True)) for k, c in enumerate(CURVES)]
    rows[star][name] = items
    write_lists(path := tmp_path / f"stars.{form}", rows)
    table = search_catalog(path, id="id", auto=False)
    others = np.arange(3) != star
    assert [bool(error) for error in table["error"]] == list(~others & fails)
    expected = search_catalog(dict(enumerate(CURVES)), auto=False)
    assert_allclose(table["power"][others], expected["power"][others])


@pytest.mark.parametrize("is_absolute", [False, True])
def test_each_file_has_its_own_units_and_columns(tmp_path, is_absolute):
    for number, (star, rows, unit) in enumerate(
        [
            (0, np.s_[:], u.day),
            (1, np.s_[:], u.hour),
            (2, np.s_[:30], u.day),
            (2, np.s_[30:], u.min),
        ]
    ):
        t, y, dy = (values[rows] for values in CURVES[star])
        times = Time(59000 + t, format="mjd") if is_absolute else (t * u.day).to(unit)
        table = QTable({"extra": t} if number in (0, 3) else {})
        table.update({"id": [star] * t.size, "time": times, "mag": y, "mag_err": dy})
        table.write(tmp_path / f"{number}.parquet")
    table, expected = (
        search_catalog(tmp_path, id="id", auto=False),
        search_catalog(dict(enumerate(CURVES)), auto=False),
    )
    assert_allclose(table["period"].to_value(u.day), expected["period"], rtol=1e-6)


def test_a_first_file_that_cannot_be_read_fails_only_its_star(tmp_path):
    for star, (t, y, dy) in enumerate(CURVES):
        last = {"mag_err" if star else "airmass": dy}
        Table({"id": [star] * t.size, "time": t, "mag": y} | last).write(
            tmp_path / f"{star}.parquet"
        )
    with pytest.warns(UserWarning, match="1 of 3 curves failed"):
        table = search_catalog(tmp_path, id="id", auto=False)
    assert_allclose(table["period"][1:], PERIODS[1:], rtol=0.02)


def test_partitions_that_are_null_or_huge(tmp_path):
    for name, curve in zip(
        ["7", str(10**19), "__HIVE_DEFAULT_PARTITION__"], CURVES, strict=True
    ):
        (folder := tmp_path / f"id={name}").mkdir()
        Table(curve, names=NAMES).write(folder / "0.parquet")
    with pytest.warns(UserWarning, match="no id"):
        table = search_catalog(tmp_path, id="id", auto=False)
    assert sorted(map(str, table["name"])) == [str(10**19), "7"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="nothing is inherited")
def test_a_killed_runs_worker_does_not_hold_the_checkpoint(tmp_path):
    code = """
import os, time
from bgls_astropy import search_catalog
def curves():
    if not os.fork():
        time.sleep(10)
    time.sleep(0.3)
    os._exit(0)
    yield
search_catalog(curves(), checkpoint="run", auto=False)
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    curves = {"star": simulate.sinusoid(rng=1)}
    assert len(search_catalog(curves, checkpoint=tmp_path / "run", auto=False)) == 1
