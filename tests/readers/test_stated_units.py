"""Units, observables and zeros of time, from wherever a file or its user gives them."""

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, search_catalog
from bgls_astropy.cli import main

RNG = np.random.default_rng(0)
T = np.sort(RNG.uniform(100, 300, 60)).round(5)
Y = (20 * np.sin(2 * np.pi * T / 17.3) + RNG.normal(0, 1, 60)).round(3)
DY = np.ones(60)
MS = u.m / u.s


@pytest.fixture
def saved(tmp_path):
    def save(head, t=T, name="star.txt", before=()):
        rows = (" ".join(map(str, row)) for row in zip(*before, t, Y, DY, strict=True))
        (tmp_path / name).write_text(head + "\n" + "\n".join(rows), encoding="utf-8")
        return tmp_path / name

    return save


def unit_of(values):
    unit = getattr(values, "unit", None)
    return None if unit == u.one else unit


@pytest.mark.parametrize(
    ("head", "time_unit", "unit"),
    [
        ("# value_units = M/S\n# date_units = DAYS", u.day, MS),
        ("# Unit: Mag", None, u.mag),
        ("# time in hours, RV in km/s", u.hour, u.km / u.s),
        ("# Velocities are given in m/s.", None, MS),
        ("# Col 1: epoch (d)\n# Col 2: Doppler shift in m/s", u.day, MS),
        ("time_days rv_kms rv_err_kms", u.day, u.km / u.s),
        ("t vrad_m_s err", None, MS),
        ("t mmag mmag_err", None, u.mmag),
        # These are about something else, or disagree.
        ("# RV semi-amplitude in km/s", None, None),
        ("# Period in days", None, None),
        ("# RV in km/s\n# value_units = m/s", None, None),
        ("# RV in March", None, None),
        ("t Mmag e_Mmag", None, None),
    ],
)
def test_units_that_a_file_states(saved, head, time_unit, unit):
    ls = BayesianLombScargle.from_file(saved(head))
    assert (unit_of(ls.t), unit_of(ls.y), unit_of(ls.dy)) == (time_unit, unit, unit)
    assert_allclose(np.asarray(ls.y), Y)


def test_errors_may_have_their_own_unit(saved):
    ls = BayesianLombScargle.from_file(saved("t rv err(m/s)"), unit="km/s")
    assert_allclose(ls.dy.to_value(MS), 1)


@pytest.mark.parametrize("name", ["star.vels", "star.rv", "STAR.VELS"])
def test_suffix_names_the_second_column_alone(saved, name):
    path = saved("", name=name)
    assert BayesianLombScargle.from_file(path).observable == "velocity"
    other = BayesianLombScargle.from_file(path, time="col2", value="col1", error=False)
    assert other.observable is None


def test_given_units_serve_a_file_a_survey_and_the_command(saved, tmp_path, capsys):
    path = saved("")
    units = {"unit": "m/s", "time_unit": u.hour}
    ls = BayesianLombScargle.from_file(path, **units)
    assert (ls.t.unit, ls.y.unit, ls.observable) == (u.hour, MS, "velocity")
    table = search_catalog(
        {"a": path, "b": (T, Y, DY), "c": (T, Y, 1)}, auto=False, **units
    )
    assert_allclose(table["period"].to_value(u.hour), 17.3, rtol=0.01)
    assert table["amplitude"].unit == MS
    assert main([str(path), "--stellar-mass", "1"]) == 1
    assert "--unit" in capsys.readouterr().err
    assert main([str(path), "--stellar-mass", "1", "--unit", "m/s"]) == 1
    assert "--time-unit" in capsys.readouterr().err
    assert main([str(path), "--stellar-mass", "1", "--unit=m/s", "--time-unit=d"]) == 0
    assert "minimum_mass" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("head", "given", "message"),
    [
        ("t rv(km/s) err", {"unit": "m/s"}, "is m / s, but .* km / s"),
        ("# RV in km/s", {"unit": "m/s"}, "is m / s, but .* km / s"),
        ("t mag err", {"unit": "m/s"}, "names a magnitude"),
        ("mjd rv err", {"time_unit": "s"}, "--time-unit.* is s, but .* in d"),
        ("t rv err", {"time_unit": "m"}, "must be a unit of time"),
        ("t rv err", {"unit": "furlongs"}, "that astropy knows"),
    ],
)
def test_a_given_unit_must_not_contradict_the_file(saved, head, given, message):
    with pytest.raises(ValueError, match=message):
        BayesianLombScargle.from_file(saved(head), **given)


def first_maximum(ls):
    """The Julian date of the first maximum after 2020, and the summary."""
    result = ls.find_period()
    event = result.ephemeris("2020-01-01", "2020-01-18")["time"][0]
    return float(getattr(event, "value", event)), str(result)


@pytest.mark.parametrize(
    ("head", "zero", "kind"),
    [
        ("MJD-58000 rv err", 2458000.5, "(MJD,"),
        ("# Time: BJD - 2458000\nt rv err", 2458000, "(BJD,"),
        ("# mJD = JD-2458000.5\nmJD rv err", 2458000.5, "(JD,"),
        ("# HJD = JD - 2,458,000.0\nHJD rv err", 2458000, "(HJD,"),
    ],
)
def test_zero_of_time(saved, head, zero, kind):
    full = BayesianLombScargle.from_file(saved("", T + zero, "full.vels"))
    expected, _ = first_maximum(full)
    found, summary = first_maximum(BayesianLombScargle.from_file(saved(head)))
    assert abs(found + zero - expected) < 0.01
    assert kind in summary


@pytest.mark.parametrize("head", ["mjd rv err", "# T0 = 3.2 (BJD-2458000)\nt rv err"])
def test_no_zero_is_made_up(saved, head):
    result = BayesianLombScargle.from_file(saved(head)).find_period()
    with pytest.raises(TypeError, match="not known to be Julian dates"):
        result.ephemeris("2020-01-01", "2020-01-18")


def test_only_a_barycentric_time_is_called_a_bjd(tmp_path):
    times = Time(Time(T + 2458000, format="jd").isot).tdb
    series = TimeSeries(time=times, data={"rv": Y})
    plain = BayesianLombScargle.from_timeseries(series, "rv")
    assert "(MJD, TDB" in str(plain.find_period())
    series.meta["BJDREFI"] = 2457000
    of_a_mission = BayesianLombScargle.from_timeseries(series, "rv")
    assert "(BJD, TDB" in str(of_a_mission.find_period())
    hdu = fits.table_to_hdu(Table({"T": T, "RV": Y}))
    hdu.header.update(BJDREFI=2458000, TIMESYS="TDB", TIMEUNIT="d")
    hdu.writeto(tmp_path / "star.fits")
    ls = BayesianLombScargle.from_file(tmp_path / "star.fits")
    assert_allclose(ls.t.jd, T + 2458000, atol=1e-8, rtol=0)
    assert "(BJD, TDB" in str(ls.find_period())


def test_names_of_errors_and_of_times(saved):
    path = saved("Time(rjd) RV(m/s) \N{GREEK SMALL LETTER SIGMA}RV", T + 58000)
    ls = BayesianLombScargle.from_file(path)
    assert_allclose(ls.dy.value, DY)
    assert len(ls.find_period().planets(1 * u.M_sun)) == 1


def test_a_leading_identifier_is_not_the_time(saved):
    path = saved("", T + 2458000, before=[22989619581449144 + np.arange(60) * 10**12])
    with pytest.warns(UserWarning, match="Guessed by position: time = 'col2'"):
        ls = BayesianLombScargle.from_file(path)
    assert_allclose([ls.t, ls.y, ls.dy], [T + 2458000, Y, DY])
