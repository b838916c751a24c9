"""Files as people save them give the clean file's numbers, or name the cause."""

import gzip
from contextlib import nullcontext

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import QTable
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle, simulate

ROWS = np.array(
    [
        [1000.5, -2.25, 0.5],
        [1001.75, 3.5, 0.25],
        [1003.0, 0.125, 1.5],
        [1007.25, 8.0, 0.75],
        [1009.5, 1.0, 2.0],
    ]
)
BODY = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
CSV = "time,rv,err\n" + BODY
SPACED, TABBED = CSV.replace(",", "  "), CSV.replace(",", "\t")
FULL_WIDTH = "time \uff08d\uff09,rv\uff3b\uff4d/\uff53\uff3d,err"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return BayesianLombScargle.from_file(path, **options)

    return read


def with_columns(header, *extra):
    """The three columns under a header, followed by more."""
    return (
        header
        + "\n"
        + "".join(
            f"{line},{','.join(extra)}".rstrip(",") + "\n" for line in BODY.split()
        )
    )


def numbers(ls):
    return np.array([ls.t, ls.y, ls.dy]).T


SAME_AS_CLEAN = {
    "csv": CSV,
    "no header": BODY,
    "blanks": SPACED,
    "blanks, no header": BODY.replace(",", " "),
    "tabs": TABBED,
    "aligning tabs": "time\t\trv\terr\n" + BODY.replace(",", "\t"),
    "bars": CSV.replace(",", " | "),
    "commented header": "# Data from Keck\n# " + SPACED,
    "comment below the header": "# time rv err\n# taken by night\n"
    + BODY.replace(",", " "),
    "rdb": TABBED.replace("err\n", "err\n----\t--\t---\n"),
    "rdb with types": TABBED.replace("err\n", "err\nN\tN\t10N\n"),
    "byte-order mark": BODY.encode("utf-8-sig"),
    "utf-16": TABBED.encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "code page": ("Étoile µ Arae\n" + CSV).encode("cp1252"),
    "other code page": ("Звезда\n" + CSV).encode("cp1251"),
    "windows": CSV.replace("\n", "\r\n") + "\x1a",
    "old mac": CSV.replace("\n", "\r"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas, blanks": SPACED.replace(".", ","),
    "decimal commas, quoted": "".join(
        '"' + line.replace(",", '";"').replace(".", ",").replace(";", ",") + '"\n'
        for line in CSV.split()
    ),
    "thousands": TABBED.replace("100", "1,00"),
    "thousands, decimal commas": CSV.replace(",", ";")
    .replace(".", ",")
    .replace("100", "1.00"),
    "excel's sep line": "sep=;\n" + CSV.replace(",", ";"),
    "title": "HD 1234, 2020 to 2021\n\n" + CSV,
    "padded title": "My star,,\n,,\n" + CSV,
    "title of three words": "Velocities of Peg\n" + SPACED,
    "blank rows": CSV.replace("\n", "\n\n,,\n"),
    "trailing delimiters": CSV.replace("\n", ",\n"),
    "inline comment": SPACED.replace("0.25", "0.25 # cloudy"),
    "fortran": SPACED.replace("3.5", "0.35D+01"),
    "unicode minus": CSV.replace("-", "\u2212"),
    "pandas index": ",a,b,c\n"
    + "".join(f"{k},{line}\n" for k, line in enumerate(BODY.split())),
    "pandas numbered": "0,1,2\n" + BODY,
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "upper case": with_columns("BJD,VRAD,SVRAD,FWHM,SFWHM", "7", "1"),
    "unknown names": with_columns("a,b,c,d", "7"),
    "reordered": "e_mag,n,mag,HJD\n" + "".join(f"{c},1,{b},{a}\n" for a, b, c in ROWS),
    "free text": with_columns("t,y,dy,note", '"clouds, 5 or 6"'),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_same_as_the_clean_file(read, name):
    is_guess = name in ("pandas index", "unknown names")
    with (
        pytest.warns(AstropyUserWarning, match="by position")
        if is_guess
        else nullcontext()
    ):
        assert_array_equal(numbers(read(SAME_AS_CLEAN[name])), ROWS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("time,rv\n", "no rows with two or more numbers"),
        (b"PK\x03\x04", "save the table as CSV"),
        (CSV + "\0x", "line 7 has a NUL"),
        (gzip.compress(CSV.encode(), mtime=0)[:-9], "damaged"),
        (b"SIMPLE  = nonsense", "could not be read as FITS"),
        (CSV.replace("3.5", "3.5x"), "line 3, column 'rv': '3.5x' is not a number"),
        (CSV.replace("1000.5", "oops"), "line 2, column 'time'"),
        (BODY.replace("1000.5", "oops"), "line 1, column 'col1'"),
        (CSV + "Tuesday,10,5\n", "line 7"),
        (SPACED.replace("3.5", ""), "line 3 has 2 cells"),
        (SPACED.replace("-2.25", ""), "line 2 has 2 cells"),
        (CSV.replace(".", ","), "line 2 has 6 cells"),
        (with_columns("t,y,dy,note", '"open'), "line 2 opens a quote"),
        ("t\ty\n" + "1,234\t5\n" * 5, "'1,234'.*decimal mark"),
        (TABBED.replace("3.5", "3,5"), "decimal mark"),
        ("date,y\n" + "01/02/24,5\n" * 5, "line 2.*not an ISO date"),
        ("date,y\n" + "2024-02-30,5\n" * 5, "line 2.*not an ISO date"),
        (
            with_columns("t,flux,rv"),
            r"which column holds the values.*\['t', 'flux', 'rv'\]",
        ),
        (with_columns("jd,mjd,rv"), "which column holds the times"),
        (with_columns("t,rv,airmass"), "which column holds the errors.*error=False"),
        ("t,y,dy\n" + "1,,2\n" * 5, "'y' has no numbers"),
    ],
)
@pytest.mark.filterwarnings("ignore::astropy.io.fits.verify.VerifyWarning")
def test_faults_name_their_cause(read, content, message):
    with pytest.raises(ValueError, match=f"data: .*{message}"):
        read(content)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "--", "#N/A"])
@pytest.mark.parametrize("replaced", ["1000.5", "-2.25"])
def test_empty_cells_drop_their_row_with_a_warning(read, cell, replaced):
    with pytest.warns(AstropyUserWarning, match="Dropped 1 of 5 rows"):
        assert_array_equal(numbers(read(CSV.replace(replaced, cell))), ROWS[1:])


def test_naming_columns(read):
    content = with_columns("t,rv,error,fwhm,fwhm_err", "7", "3")
    assert_array_equal(read(content).dy, ROWS[:, 2])
    ls = read(content, time="RV", value="fwhm", center_data=False, fit_mean=False)
    assert_array_equal(numbers(ls), [[rv, 7, 3] for rv in ROWS[:, 1]])
    assert read(content, error=False).dy is None
    assert_array_equal(read(BODY, value="col3", error=False).y, ROWS[:, 2])
    for options, message in [
        ({"value": "flux"}, r"no column 'flux'.*\['t', 'rv'"),
        ({"time": "t", "value": "t"}, "different columns"),
        ({"encoding": "klingon"}, "not text in the encoding"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content, **options)
    with pytest.raises(ValueError, match="holds the errors"):
        read(with_columns("t,rv,error,fwhm", "7"), value="fwhm")


@pytest.mark.parametrize(
    ("content", "units"),
    [
        (with_columns("time (d),rv [m/s],err"), ["d", "m / s", "m / s"]),
        (
            with_columns("time (days),rv (m/s),err (m/s)").replace(",", " "),
            ["d", "m / s", "m / s"],
        ),
        (with_columns("time,rv,err\nh,km/s,km/s"), ["h", "km / s", "km / s"]),
        (with_columns("time (BJD - 2450000),mag (V),err"), [None] * 3),
        (with_columns("time,flux (R),err (R)"), [None] * 3),
        (with_columns("time (d),flux (%),err (%)"), ["d", "%", "%"]),
        (with_columns("TIME (D),RV (M/S),ERR"), ["d", "m / s", "m / s"]),
        (with_columns("Time (S),RV (Km/s),Err"), ["s", "km / s", "km / s"]),
        (with_columns("TIME,MAG,ERR\nYR,MMAG,MMAG"), ["yr", "mmag", "mmag"]),
        (with_columns("TIME (H),MAG (H),ERR"), ["h", "", ""]),
        (with_columns("time (Ms),flux (MJy),err"), ["Ms", "MJy", "MJy"]),
        (with_columns("TIME (MIN),FLUX (MJY),ERR"), ["min", "", ""]),
        (with_columns("time (A),rv,err"), [None] * 3),
        (with_columns(FULL_WIDTH), ["d", "m / s", "m / s"]),
        (with_columns(FULL_WIDTH).replace(",", " "), ["d", "m / s", "m / s"]),
    ],
)
def test_units_in_a_header(read, content, units):
    ls = read(content)
    assert [getattr(x, "unit", None) for x in (ls.t, ls.y, ls.dy)] == units
    assert_array_equal(numbers(ls), ROWS)


def test_errors_in_another_unit(read):
    for header in "t,rv (km/s),err (m/s)", "T,RV (KM/S),ERR (M/S)":
        assert_allclose(read(with_columns(header)).dy.value, ROWS[:, 2] / 1000)
    with pytest.warns(AstropyUserWarning, match="cannot be converted"):
        read(with_columns("t,flux,err (ppm)"))


@pytest.mark.parametrize(
    "form",
    [
        "2024-01-0{}T00:00:00",
        "2024-01-0{} 00:00:00.000Z",
        "2024-01-0{}",
        "2024/01/0{}",
        "2024010{}",
        "2024-01-0{}T02:00:00+02:00",
    ],
)
def test_dates(read, form):
    ls = read(
        "date,flux\n"
        + "".join(f"{form.format(day)},{day**2}\n" for day in (1, 2, 4, 8))
    )
    assert_allclose(ls.t.mjd, 60309 + np.array([1, 2, 4, 8]), atol=1e-9, rtol=0)


def test_labels_stay_as_written(read):
    def content(*labels):
        return "t,y,band\n" + "".join(f"{k},{k**2},{labels[k % 2]}\n" for k in range(8))

    for labels, expected in [
        (("1", "2"), [1, 2]),
        (("1", "01"), ["1", "01"]),
        (("NA", "Keck 1"), ["NA", "Keck 1"]),
    ]:
        assert read(content(*labels), groups="band").groups[:2].tolist() == expected
    cyrillic = content("Крым", "САО").encode("cp1251")  # noqa: RUF001
    assert read(cyrillic, groups="band", encoding="cp1251").groups[0] == "Крым"
    with pytest.warns(AstropyUserWarning, match="encoding="):
        assert len(set(read(cyrillic, groups="band").groups)) == 2


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.ipac", "fits"])
def test_astropys_formats(tmp_path, kind):
    series = simulate.radial_velocities(rng=0)
    table = QTable(series, copy_indices=False)
    table["fwhm"] = np.cos(series.time.mjd) * u.km
    if kind == "ascii.ipac":
        table["time"] = series.time.mjd * u.day
    table.write(tmp_path / "table", format=kind)
    ls = BayesianLombScargle.from_file(
        tmp_path / "table", groups="instrument", covariates="fwhm", trend=1
    )
    expected = BayesianLombScargle.from_timeseries(
        series, "rv", "rv_err", groups="instrument", covariates=table["fwhm"], trend=1
    )
    assert ls.y.unit == u.m / u.s
    assert set(ls.groups) == {"A", "B"}
    assert u.allclose(
        ls.power([0.05, 0.3] / u.day), expected.power([0.05, 0.3] / u.day)
    )


@pytest.mark.parametrize("mission", ["Kepler", "TESS"])
def test_mission_light_curves(tmp_path, mission):
    t, y, dy = simulate.sinusoid(rng=0)
    y[3] = np.nan
    fluxes = {
        "SAP_FLUX": 2 * y,
        "SAP_FLUX_ERR": 2 * dy,
        "PDCSAP_FLUX": y,
        "PDCSAP_FLUX_ERR": dy,
    }
    columns = [fits.Column("TIME", "D", "BJD - 2457000, days", array=t)]
    columns += [
        fits.Column(name, "E", "e-/s", array=values) for name, values in fluxes.items()
    ]
    curve = fits.BinTableHDU.from_columns(columns, name="LIGHTCURVE")
    curve.header.update(
        EXTVER=1, TIMESYS="TDB", BJDREFI=2457000, BJDREFF=0.0, TELESCOP=mission
    )
    fits.HDUList(
        [fits.PrimaryHDU(header=fits.Header({"TELESCOP": mission})), curve]
    ).writeto(tmp_path / "lc.fits")
    for value, factor in [(None, 1), ("sap_flux", 2)]:
        with pytest.warns(AstropyUserWarning) as caught:
            ls = BayesianLombScargle.from_file(tmp_path / "lc.fits", value=value)
        *notes, dropped = (str(warning.message) for warning in caught)
        assert "Dropped 1 of 100" in dropped
        assert ["Took 'PDCSAP_FLUX'" in note for note in notes] == [True] * (not value)
        assert isinstance(ls.t, Time)
        assert_allclose(ls.t.jd, 2457000 + np.delete(t, 3), atol=1e-8, rtol=0)
        assert u.allclose(ls.dy, factor * np.delete(dy, 3) * u.electron / u.s)
