"""Predictions by date, and the kinds of Julian date."""

import pickle
import re

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.cli import main

#: Transits every 3.7 d from noon on 1 January 2020; one is on the 5th, at 04:48.
FIRST, SECOND = 2458850.0, 2458853.7
T, FLUX, ERROR = simulate.transit(period=3.7, time_of_transit=1, depth=0.01, rng=1)
JD = FIRST - 1 + T


def written(folder, name, zero):
    rows, header = np.c_[JD - zero, FLUX, ERROR], f"{name},flux,flux_err"
    np.savetxt(
        path := folder / "star.csv", rows, "%.8f", ",", header=header, comments=""
    )
    return path


def searched(ls):
    unit = u.day if isinstance(ls.t, u.Quantity | Time) else 1
    return ls.find_period(
        minimum_period=3 * unit, maximum_period=5 * unit, max_signals=1
    )


def epoch_and_label(result):
    epoch, label = re.search(r"T = ([\d.]+).* E \((.*)\)", repr(result)).groups()
    return float(epoch), label


@pytest.mark.parametrize(
    ("name", "zero", "label"),
    [
        ("HJD", 0, "HJD, scale unknown"),
        ("time (d)", 0, "JD, scale unknown"),
        ("BJD_TDB", 0, "BJD, TDB"),
        ("mjd_utc", 2400000.5, "MJD, UTC"),
        ("BTJD", 2457000, "BJD, TDB"),
        ("bkjd (d)", 2454833, "BJD, TDB"),
        ("BJD-2457000", 2457000, "BJD, scale unknown"),
        ("JD-2400000.5", 2400000.5, "JD, scale unknown"),
    ],
)
def test_julian_dates_are_predicted_by_date(tmp_path, name, zero, label):
    ls = BayesianLombScargle.from_file(written(tmp_path, name, zero), time=name)
    result = pickle.loads(pickle.dumps(searched(ls)))
    for ends in (["2020-01-04", "2020-01-06"], Time(["2020-01-04", "2020-01-06"])):
        events = result.ephemeris(*ends)
        assert isinstance(events["time"], u.Quantity) == ("(d)" in name)
        assert np.asarray(events["time"]) + zero == pytest.approx([SECOND], abs=0.005)
    assert events.meta["time_scale"] == label.split()[-1].lower()
    epoch, printed = epoch_and_label(result)
    cycles = (epoch + 2400000.5 * ("MJD" in label) - FIRST) / 3.7
    assert (printed, abs(cycles - round(cycles)) < 0.002) == (label, True)
    nights = Time("2020-03-01") + np.arange(9) * u.day
    chosen = result.next_observations(nights)
    assert np.asarray(chosen["time"]) + zero == pytest.approx(
        nights[chosen["index"]].jd, abs=0.001
    )


@pytest.mark.parametrize(
    ("form", "label"), [("isot", "MJD, TDB"), ("jd", "JD, TDB"), ("mjd", "MJD, TDB")]
)
def test_absolute_times_take_dates(form, label):
    t = Time(JD, format="jd", scale="tdb").replicate(form)
    result = searched(BayesianLombScargle(t, FLUX, ERROR, observable="flux"))
    (time,) = result.ephemeris("2020-01-04", "2020-01-06")["time"]
    assert (time.format, time.jd) == (form, pytest.approx(SECOND, abs=0.005))
    epoch, printed = epoch_and_label(result)
    assert (printed, epoch > 2e6) == (label, form == "jd")


def test_a_date_is_refused_where_the_zero_is_unknown(tmp_path, capsys):
    path = written(tmp_path, "BJD", 2450000)
    result = searched(BayesianLombScargle.from_file(path))
    with pytest.raises(TypeError, match="not known to be Julian dates"):
        result.ephemeris("2020-01-04", "2020-01-06")
    assert result.ephemeris(8853, 8854).meta["time_scale"] == "unknown"
    assert main([str(path), "--predict", "2020-01-04", "2020-01-06"]) == 1
    assert "not known to be Julian dates" in capsys.readouterr().err


def test_the_command_predicts_by_date(tmp_path, capsys):
    command = [str(written(tmp_path, "BTJD", 2457000)), "--predict"]
    assert main([*command, "2020-01-04", "2020-01-06"]) == 0
    assert re.search(r"\(TDB\)(.|\n)*2020-01-05 04:[45]", capsys.readouterr().out)
    assert main([*command, "04/01/2020", "2020-01-06"]) == 1
    assert "must be a date like" in capsys.readouterr().err
