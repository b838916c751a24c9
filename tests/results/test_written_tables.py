"""Every table that the package gives, in every format, with any units and times."""

import io
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from astropy.io import ascii as astropy_ascii
from astropy.table import QTable, Table
from astropy.time import Time
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, search_catalog, simulate

pytestmark = [
    pytest.mark.filterwarnings("ignore:Time column .* reference position"),
    pytest.mark.filterwarnings("ignore:.*(electron|Invalid unit)"),
]
FORMATS = {
    "ecsv": "ascii.ecsv",
    "csv": "ascii.csv",
    "fits": "fits",
    "parquet": "parquet",
    "xml": "votable",
}
KINDS = {
    "plain": (lambda t: t, 1),
    "units": (lambda t: (2459000 + t) * u.day, u.m / u.s),
    "only values": (lambda t: t, u.mag),
    "mjd": (lambda t: Time(59000 + t, format="mjd"), u.electron / u.s),
    "minutes": (
        lambda t: Time(Time(59000 + t, format="mjd").iso, out_subfmt="date_hm"),
        u.km / u.s,
    ),
}
NAMES = ["β Lyr", "[HB89] 0537-441", "* del Cep", "two\nlines", "#1", "50% & $a_b"]
OTHER_UNITS = [u.hour, u.M_earth, u.cm / u.s, u.mmag, u.deg, u.uHz]


def numbers(column):
    if isinstance(column, Time):
        return np.where(column.mask, np.nan, column.unmasked.mjd)
    return np.where(getattr(column, "mask", False), np.nan, np.asarray(column, float))


def is_text(column):
    return not isinstance(column, Time) and column.dtype.kind in "USO"


def words(column):
    cells = np.ma.filled(np.ma.array(column, dtype=object), "").tolist()
    return [x.decode() if isinstance(x, bytes) else x for x in cells]


def in_other_units(table):
    """A table whose values are converted, while their errors are left as they were."""
    changed = table.copy()
    for name in table.colnames:
        column = table[name]
        if isinstance(column, u.Quantity) and not name.endswith("_error"):
            for unit in OTHER_UNITS:
                if column.unit.is_equivalent(unit):
                    changed[name] = column.to(unit)
    return changed


@pytest.fixture(scope="module", params=KINDS)
def tables(request):
    times, unit = KINDS[request.param]
    t, y, dy = simulate.sinusoid(n_points=80, amplitude=5, rng=1)
    curve = times(t), y.copy() * unit, dy * unit
    y[7] = np.nan
    groups = np.resize(NAMES[:4], 80)
    with pytest.warns(UserWarning, match="Dropped 1"):
        ls = BayesianLombScargle(times(t), y * unit, dy * unit, groups=groups)
    has_days = isinstance(times(t), Time | u.Quantity)
    limit = {"minimum_period": 2 * u.day if has_days else 2}
    result = ls.find_period(**limit)
    curves = dict.fromkeys(NAMES, curve) | {"failed": ([1, 2], [1, 2])}
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="failed"):
        survey = search_catalog(curves, executor=pool, **limit)
    found = {
        "peaks": ls.peaks(**limit),
        "rivals": result.table,
        "signals": result.signals,
        "evidence": result.evidence,
        "points": result.points(),
        "two columns": result.points()["time", "value"],
        "timings": result.timings(),
        "ephemeris": result.ephemeris(*times(np.array([100.0, 130]))),
        "extraction": ls.extract_signals(**limit).table,
        "plain extraction": ls.extract_signals(auto=False, **limit).table,
        "instruments": result.instruments,
        "limits": result.detection_limits(1 / result.table["frequency"] * 1.3),
        "next": result.next_observations(times(np.arange(100.0, 130)), 2),
        "growth": ls.signal_to_noise(result.frequency),
        "survey": survey,
        "samples": result.samples(3, rng=0),
        "trend": BayesianLombScargle(*curve, trend=1).find_period(1, **limit).trend,
    }
    if ls.observable == "velocity":
        found["planets"] = result.planets(1 * u.M_sun)
    else:
        t, y, dy = simulate.eclipses(n_points=300, baseline=30, rng=1)
        dips = BayesianLombScargle(
            times(t), y * unit, dy * unit, observable="magnitude"
        ).find_period(shape="eclipses", max_signals=1)
        found["depths"] = dips.depths()
        found["contacts"] = dips.ephemeris(*times(np.array([100.0, 110])))
    return found | {f"{k}, converted": in_other_units(x) for k, x in found.items()}


def written(table, path):
    form = FORMATS[path.suffix[1:]]
    table.write(path, format=form, overwrite=True)
    is_timed = any(isinstance(column, Time) for column in table.itercols())
    native = {"astropy_native": True} if form == "fits" and is_timed else {}
    return QTable.read(path, format=form, **native)


def assert_same(before, after, suffix):
    if is_text(before):
        if suffix != "csv" or not any(re.search("\n|^#", x) for x in words(before)):
            assert words(after) == words(before)
    elif isinstance(before, Time):
        after = Time(after, scale=before.scale) if is_text(after) else after
        assert_allclose(numbers(after), numbers(before), rtol=0, atol=1e-9)
    elif before.dtype.kind == "b":
        is_true = [str(x) == "True" for x in np.ma.filled(after, False)]
        assert is_true == np.ma.filled(before, False).tolist()
    else:
        factor = 1
        # CSV has no units, and FITS has no electron.
        if before.unit and suffix != "csv" and "electron" not in str(before.unit):
            factor = after.unit.to(before.unit)
        # A VOTable spells an Earth's mass as a number of kilograms, to eight digits.
        close = 1e-8 if suffix == "xml" and factor != 1 else 1e-14
        assert_allclose(numbers(after) * factor, numbers(before), rtol=close)


@pytest.mark.parametrize("suffix", FORMATS)
def test_everything_comes_back(tables, tmp_path, suffix):
    for table in tables.values():
        if suffix == "csv" and "name" in table.colnames:
            # A reader of CSV takes these for two rows, and for a comment.
            table = table[[0, 1, 2, 5, 6]]
        again = written(table, tmp_path / f"table.{suffix}")
        assert again.colnames == table.colnames
        for name in table.colnames:
            assert_same(table[name], again[name], suffix)


@pytest.mark.parametrize("form", ["ecsv", "csv", "latex"])
def test_astropys_own_writers_keep_every_digit(tables, form):
    for table in tables.values():
        real = [
            name
            for name, column in table.columns.items()
            if not isinstance(column, Time) and column.dtype.kind == "f"
        ]
        if not real:
            continue
        text = io.StringIO()
        astropy_ascii.write(table[real], text, format=form)
        lines = text.getvalue().splitlines()
        if form == "latex" and any(table[name].unit is not None for name in real):
            del lines[3]
        again = Table.read(lines, format=f"ascii.{form}", guess=False)
        for name in real:
            assert_allclose(numbers(again[name]), numbers(table[name]), rtol=1e-14)


def test_every_table_turns_to_pandas(tables):
    for table in tables.values():
        frame = table.to_pandas()
        assert (list(frame), len(frame)) == (table.colnames, len(table))
        for name, column in table.columns.items():
            if not isinstance(column, Time) and column.dtype.kind == "f":
                assert_allclose(frame[name].to_numpy(float), numbers(column))


def latex_cells(table, *names):
    text = io.StringIO()
    table.write(text, format="ascii.latex", include_names=names)
    rows = [line for line in text.getvalue().splitlines() if line.endswith(r"\\")]
    return [row.removesuffix(r" \\") for row in rows[-len(table) :]]


def test_latex_rounds_a_value_to_its_error_in_its_own_unit(tables):
    for table in filter(len, tables.values()):
        for name, column in table.columns.items():
            if is_text(column) or name.endswith("_error"):
                continue
            if not isinstance(column, Time) and column.dtype.kind != "f":
                continue
            errors = np.full(len(table), np.nan)
            if f"{name}_error" in table.colnames:
                own = table[f"{name}_error"]
                unit = u.day if isinstance(column, Time) else column.unit
                errors = numbers(own) * (own.unit.to(unit) if own.unit else 1)
            cells = latex_cells(table, name, f"{name}_error")
            for cell, value, error in zip(cells, numbers(column), errors, strict=True):
                shown = [float(x) for x in cell.strip("$ ").split(r"\pm") if x]
                if np.isfinite(error) and error > 0:
                    assert_allclose(shown, [value, error], rtol=0, atol=error / 10)
                elif np.isfinite(value):
                    assert_allclose(shown[0], value, rtol=1e-14)


def test_latex_escapes_names(tables):
    assert latex_cells(tables["survey"], "name")[:6] == [
        r"$\beta$ Lyr",
        "{[HB89] 0537-441}",
        "{* del Cep}",
        "two lines",
        r"\#1",
        r"50\% \& \$a\_b",
    ]


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "parquet", "xml"])
def test_timings_keep_their_epoch_and_period(tables, tmp_path, suffix):
    timings = tables["timings"]
    meta = written(timings, tmp_path / f"timings.{suffix}").meta
    if suffix == "xml":
        items = (" ".join(item.split()) for item in meta["description"].split(";"))
        meta = {k: v.split()[0] for k, v in (item.split(" = ") for item in items)}
    meta = {name.lower(): value for name, value in meta.items()}
    for name in ("epoch", "period"):
        assert_allclose(numbers(meta[name]), numbers(timings.meta[name]), rtol=1e-14)


def test_planets_keep_their_flags_in_any_unit_of_mass():
    rng = np.random.default_rng(0)
    days = np.arange(2500)
    t = np.sort(rng.choice(days[days % 365 < 240], 120) + rng.normal(0.7, 0.06, 120))
    y = 9 * np.sin(2 * np.pi * t / 365.25) + rng.normal(0, 1, t.size)
    result = BayesianLombScargle(t * u.day, y * u.m / u.s, u.m / u.s * 1).find_period()
    jupiters = result.planets(1 * u.M_sun)
    earths = result.planets(1 * u.M_sun, mass_unit=u.M_earth)
    assert earths["flags"][0] == result.table["flags"][0] != ""
    for name in ("minimum_mass", "minimum_mass_error"):
        assert earths[name].unit == u.M_earth
        assert u.allclose(earths[name], jupiters[name])


def test_an_instrument_with_one_point_has_at_least_its_error():
    t, y, dy = simulate.sinusoid(n_points=60, amplitude=5, rng=1)
    groups = ["A"] * 59 + ["B"]
    result = BayesianLombScargle(t, y, dy, groups=groups).find_period()
    assert result.instruments["offset_error"][1] > 0.7 * dy[-1]
