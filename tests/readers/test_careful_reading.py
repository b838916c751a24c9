"""Arrays and files that could be refused, or misread, without good cause."""

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.readers import Choices, binary, read_file

from .test_archives import DY, T, Y, assert_reads, read, table, write_fits


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


FORMS = {
    "spelt out": lambda x: (
        x.astype(">f8").byteswap().view(np.dtype(">f8").newbyteorder())
    ),
    "swapped": lambda x: x.astype(x.dtype.newbyteorder()),
    "unaligned": lambda x: np.frombuffer(bytes(4) + x.tobytes(), offset=4),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_layout_in_memory_gives_the_same_numbers(each_kernel, data, form):
    plain, other = BayesianLombScargle(*data), BayesianLombScargle(*map(form, data))
    for grid in (np.linspace(0.05, 0.6, 500), np.geomspace(0.05, 0.6, 50)):
        for method in ("power", "window", "spectrum"):
            assert_allclose(
                getattr(other, method)(form(grid)), getattr(plain, method)(grid)
            )
    assert_allclose(other.model(form(data[0] + 1), 0.1), plain.model(data[0] + 1, 0.1))
    for search in ("find_period", "extract_signals"):
        found = getattr(other, search)(1, maximum_frequency=0.3).table
        assert found["period"][0] == pytest.approx(7.3, abs=0.1)


@pytest.mark.parametrize("header", ["", ",".join(f"q{k}" for k in range(12))])
def test_a_wide_table_of_unknown_columns_is_refused(path, header):
    content = table(header, "{t},{y},{dy}" + ",{k}" * 9)
    with pytest.raises(ValueError, match=r"--time.*--value"):
        read(path, content)
    assert_reads(read(path, time="col1", value="col2", error="col3")[0])


def test_harps_is_split_at_its_change_of_fibres(path):
    rows = [f"{2456900 + 70 * k},{y},1" for k, y in enumerate(Y)]
    path.write_text("\n".join(["BJD,RV_mlc_nzp,e_RV_mlc_nzp", *rows]))
    groups = read_file(path, Choices()).arguments["groups"]
    assert list(groups) == ["before"] * 4 + ["after"] * 4


@pytest.mark.parametrize(
    ("start", "row"),
    [("STARTMETADATA", "DATA={t}|{y}|{dy}"), ("NO NO NO\nREAD SERR 2", "{t} {y} {dy}")],
)
def test_each_block_is_a_group(path, start, row):
    ls, _ = read(path, table(start, row) * 3)
    assert list(np.unique(ls.groups, return_counts=True)[1]) == [8] * 3


def test_an_empty_bin_of_counts_is_a_measurement(path):
    counts = np.arange(8.0) % 3
    write_fits(path, {"TIME": T, "XAX_E": DY, "RATE1": counts, "ERROR1": counts**0.5})
    ls, said = read(path)
    assert_array_equal(ls.y, counts)
    assert_array_equal(ls.dy, np.maximum(counts, 1) ** 0.5)
    assert "3 bins without counts" in said[0]


@pytest.mark.parametrize("gap", [",", " "])
def test_a_few_ragged_lines_are_skipped_and_counted(path, gap):
    data = np.transpose(simulate.sinusoid(n_points=200, rng=0))
    rows = [gap.join(map(str, row)) for row in data]
    rows[20] = rows[20].replace(gap, "\n", 1)
    rows[90] += f"{gap}4{gap}5"
    ls, said = read(path, "\n".join(rows))
    assert_array_equal(ls.y, np.delete(data[:, 1], [20, 90]))
    assert "Skipped 3 of 201 lines" in said[0]
    rows[100:120] = [row + f"{gap}4" for row in rows[100:120]]
    with pytest.raises(ValueError, match=r"line \d+ has \d cells"):
        read(path, "\n".join(rows))


def test_columns_that_are_not_used_do_no_harm(path):
    extra = {"xy": [[1.0, 2.0]] * 8, "flags": [{"a": 1}] * 8, "name": [b"\xff"] * 8}
    pd.DataFrame({"time": T, "mag": Y, "mag_err": DY} | extra).to_parquet(path)
    assert_reads(read(path)[0])
    with pytest.raises(ValueError, match="'xy' has several") as caught:
        read(path, value="xy")
    assert len(str(caught.value)) < len(str(path)) + 80


def test_a_missing_category_is_no_label(path):
    band = pd.Categorical(["g", "g", "g", None] * 2)
    pd.DataFrame({"time": T, "mag": Y, "band": band}).to_parquet(path)
    assert len(read(path, bands="band")[0].t) == 6


def test_parquet_text_counts_at_its_expanded_size(path, monkeypatch):
    monkeypatch.setattr(binary, "MOST_EXPANDED", 50_000)
    pd.DataFrame({"time": T, "mag": Y, "note": "x" * 8000}).to_parquet(path)
    with pytest.raises(ValueError, match="expands"):
        read(path)


def test_what_else_a_file_holds_is_mentioned(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["A/time"], file["A/mag"], file["A/id"] = T, Y, ["a"] * 8
        file["B/time"], file["B/mag"] = T[:5], Y[:5]
    ls, said = read(path)
    assert_reads(ls, errors=False)
    assert "not B/mag, B/time" in said[0]

    book = openpyxl.Workbook()
    for sheet, values in zip(
        [book.active, *map(book.create_sheet, "BC")], [-Y, Y, DY], strict=True
    ):
        for row in [("time", "mag"), *zip(T, values, strict=True)]:
            sheet.append(row)
    book.worksheets[0].sheet_state, book.active = "hidden", 1
    book.save(path)
    ls, said = read(path)
    assert_reads(ls, errors=False)
    assert said == ["Read sheet B, and not C."]


@pytest.mark.parametrize(
    ("header", "unit", "scale", "first"),
    [
        ({"MJDREF": 0.0, "TIMESYS": "UTC"}, "d", "utc", 58000),
        ({"MJDREF": 10.0, "TIMESYS": "TT(TAI)"}, "d", "tt", 58010),
        ({"MJDREF": 0.0, "TIMESYS": "TT", "TIMEOFFS": 8640.0}, "d", "tt", 58000.1),
        (
            {"MJDREF": 5e4, "TIMESYS": "TT", "TIMEUNIT": "s"},
            None,
            "tt",
            5e4 + 58000 / 86400,
        ),
        ({"MJDREF": 0.0, "TIMESYS": "GPS"}, "d", "tai", 58000 + 19 / 86400),
    ],
)
def test_fits_time_keywords(path, header, unit, scale, first):
    write_fits(path, {"TIME": T - T[0] + 58000, "FLUX": Y}, header, TIME=unit)
    found = read(path)[0].t[0]
    assert found.scale == scale
    assert abs(found - Time(first, format="mjd", scale=scale)) < 1e-5 * u.s


@pytest.mark.parametrize(
    ("name", "unit", "expected"),
    [
        ("y", u.mmag, "magnitude"), ("y", u.ABmag, "magnitude"), ("y", u.dex, None),
        ("y", u.km / u.s, "velocity"), ("y", u.mJy, "flux"), ("y", u.ct / u.s, "flux"),
        ("y", u.K, None), ("y", None, None), ("rv", None, "velocity"),
        ("Vmag", None, "magnitude"), ("pdcsap_flux", None, "flux"),
        ("rate", None, None),
    ],
)  # fmt: skip
def test_the_observable_follows_from_units_and_names(path, name, unit, expected):
    Table({"t": T, name: Y}, units={name: unit}).write(path, format="ascii.ecsv")
    assert read(path, value=name)[0].observable == expected
    assert read(path, value=name, observable="flux")[0].observable == "flux"
    with pytest.raises(ValueError, match="'magnitude', 'flux', 'velocity'"):
        read(path, value=name, observable="speed")
