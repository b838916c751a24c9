"""Drifting periods, ephemerides and timings, against known truth."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.cli import main
from bgls_astropy.model.keplerian import true_anomaly

from .. import timed_stars


def scores(values, truth, errors):
    return np.asarray((values - truth) / errors, float)


@pytest.fixture(scope="module")
def planet():
    ls, true = timed_stars.planet(1)
    return ls.find_period(), true


@pytest.mark.parametrize("star", [timed_stars.planet, timed_stars.binary])
@pytest.mark.parametrize(("seed", "n_bands"), [(0, 1), (1, 1), (2, 3)])
def test_errors_cover_limb_darkened_discs(star, seed, n_bands):
    ls, true = star(seed, 30, n_bands)
    result = ls.find_period(1, minimum_period=1 * u.day)
    row, timings = result.table[0], result.timings()
    assert abs(row["depth"] - true.depth) < 3 * row["depth_error"] < 0.25 * true.depth
    assert abs(row["duration"].value - true.duration) < 3 * row["duration_error"].value
    assert len(timings) >= int(27 / true.period) - 1
    for table in (timings, result.ephemeris(300 * u.day, 310 * u.day)):
        assert (
            np.abs(true.miss(table["time"].value) / table["time_error"].value).max()
            < 3.5
        )


def test_the_exposure_is_the_cadence_unless_given(planet):
    result, true = planet
    ls = timed_stars.planet(1)[0]
    durations = [
        BayesianLombScargle(ls.t, ls.y, ls.dy, observable="flux", exposure=exposure)
        .find_period().table["duration"][0].value
        for exposure in (30 * u.min, 0 * u.s)
    ]  # fmt: skip
    assert durations[0] == pytest.approx(result.table["duration"][0].value, rel=1e-3)
    assert durations[1] > 1.04 * durations[0] > true.duration


def test_a_box_sampled_at_instants_is_a_transit_at_its_period():
    t = np.arange(1300) / 48
    flux = 1 - 0.006 * ((t - 0.4) % 3.11 < 0.09)
    flux += np.random.default_rng(0).normal(0, 2e-4, t.size)
    result = BayesianLombScargle(t * u.day, flux, 2e-4, observable="flux").find_period()
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert each.shape == "transit"
        assert each.period.value == pytest.approx(3.11, rel=1e-3)
        assert abs(each.table["duration"][0].value - 0.09) < 0.009
        assert not each.outliers.any()


@pytest.mark.parametrize("exposure", [-1, np.nan, 1800, [1, 2], 3 * u.min])
def test_a_bad_exposure_is_named(exposure):
    with pytest.raises(ValueError, match="exposure"):
        BayesianLombScargle(*simulate.transit(rng=0), exposure=exposure)


def test_timing_variations_come_out():
    def delay(t):
        return 4 / 1440 * np.sin(2 * np.pi * t / 9)

    ls, true = timed_stars.planet(5, 2, delay=delay)
    timings = ls.find_period().timings()
    t, errors = timings["time"].value, timings["time_error"].value
    assert np.abs(scores(true.miss(t), delay(t), errors)).max() < 3
    assert np.sum(scores(timings["o_minus_c"].value, 0, errors) ** 2) > 25


def test_o_minus_c_is_against_the_line_in_meta_and_the_summary(planet):
    result, timings = planet[0], planet[0].timings()
    line = timings.meta["epoch"] + timings.meta["period"] * timings["cycle"]
    assert_allclose(timings["time"] - line, timings["o_minus_c"], atol=1e-12 * u.day)
    assert f"mid-transit: T = {timings.meta['epoch'].value:.5f}(" in repr(result)
    # Where its error is least, the epoch's is uncorrelated with the period's.
    events = result.ephemeris(-20 * u.day, 50 * u.day)
    assert events["cycle"][events["time_error"].argmin()] == 0


@pytest.mark.parametrize(
    "make", [simulate.sinusoid, simulate.eclipses, simulate.sawtooth]
)
def test_a_drift_is_measured_and_predicted(make):
    period, rate, options = (
        0.43,
        3e-7,
        {"n_points": 300, "baseline": 1000, "sigma": 0.03, "rng": 1},
    )
    steady, result = (
        BayesianLombScargle(
            *make(period=period, period_derivative=each, **options),
            observable="magnitude",
        ).find_period()
        for each in (0, rate)
    )
    assert steady.table["period_derivative"].mask.all()
    row = result.table[0]
    assert (
        abs(row["period_derivative"] - rate)
        < 3 * row["period_derivative_error"]
        < 0.2 * rate
    )
    assert "E^2" in repr(result)
    for table in (result.ephemeris(2000, 2003), result.timings()):
        cycles = np.log1p(rate * table["time"] / period) / rate
        cycles -= 0.75 * (make is simulate.sinusoid)
        # A sawtooth's top is a corner, which harmonics round off.
        slack = 0.04 if make is simulate.sawtooth else 0
        assert (
            np.abs(cycles - cycles.round()) < 4 * table["time_error"] / period + slack
        ).all()
    with pytest.raises(ValueError, match="too far from the data"):
        result.ephemeris(2.46e6, 2.46e6 + 1)


@pytest.mark.parametrize("seed", range(2))
def test_a_binary_whose_phase_wanders_keeps_its_orbit(seed):
    ls, true = timed_stars.three_surveys(seed)
    result = ls.find_period()
    assert result.period.value == pytest.approx(true.period, rel=1e-4)
    assert result.shape == "eclipses"


@pytest.mark.parametrize("options", [{"auto": True}, {"shape": "keplerian"}])
def test_an_orbits_event_is_its_conjunction(options):
    data = simulate.keplerian(period=111.4, eccentricity=0.6, omega=1.0, rng=0)
    result = BayesianLombScargle(*data, observable="velocity").extract_signals(
        **{"auto": False} | options
    )
    conjunction = 111.4 * brentq(
        lambda x: np.angle(true_anomaly(np.array(x), 0.6)) + 1 - np.pi / 2, 0, 0.4
    )
    events = result.ephemeris(4000, 4500)
    misses = (events["time"] - conjunction + 50) % 111.4 - 50
    assert (np.abs(misses) < 3 * events["time_error"]).all()
    assert events["time_error"].max() < 2
    assert events.meta["event"] == "conjunction"


@pytest.mark.parametrize("has_errors", [True, False])
def test_a_plain_sinusoid_with_absolute_times(has_errors):
    t, y, dy = simulate.sinusoid(period=12.3, rng=1)
    zero = Time(59000, format="mjd", scale="tdb")
    result = BayesianLombScargle(
        zero + t * u.day, y, dy if has_errors else None
    ).extract_signals(auto=False)
    events = result.ephemeris(zero + 1000 * u.day, zero + 1030 * u.day)
    since = (events["time"] - zero).to_value(u.day)
    errors, row = events["time_error"].value, result.table[0]
    assert np.abs(scores((since - 12.3 / 4 + 6) % 12.3 - 6, 0, errors)).max() < 3
    assert_allclose(errors, events["cycle"] * row["period_error"].value, rtol=0.1)
    assert result.timings()["time"].scale == "tdb"
    with pytest.raises(TypeError, match="start must be a Time"):
        result.ephemeris(1000, 1030)


def test_a_wandering_signal_is_less_sure_beyond_the_data():
    t, y, dy = simulate.quasiperiodic(period=4.3, lifetime=25, rng=0)
    result = BayesianLombScargle(t, y, dy, observable="flux").find_period()
    assert result.shape == "quasiperiodic"
    inside, later = result.ephemeris(10, 70), result.ephemeris(85, 95)
    assert (
        np.interp(inside["time"], t, result.model(t)) > np.median(result.model(t))
    ).mean() > 0.9
    assert later["time_error"].min() > 2 * inside["time_error"].max()
    with pytest.warns(UserWarning, match="count of cycles may be lost"):
        result.ephemeris(2000, 2010)


def test_what_cannot_be_timed_is_explained(planet):
    result, day = planet[0], u.day
    with pytest.warns(UserWarning, match="no mid-transit from start to stop. The next"):
        assert not len(result.ephemeris(2 * day, 2.1 * day))
    with pytest.raises(ValueError, match="ask for a shorter range"):
        result.ephemeris(0 * day, 1e7 * day)
    with pytest.raises(ValueError, match="is after stop"):
        result.ephemeris(5 * day, 1 * day)
    with pytest.raises(ValueError, match="this result has 1"):
        result.timings(1)
    noise = BayesianLombScargle(*simulate.sinusoid(amplitude=0, rng=1))
    for result in (noise.find_period(), noise.extract_signals(auto=False)):
        with pytest.raises(ValueError, match="No signal is significant"):
            result.timings()


def test_the_command_writes_timings(tmp_path, capsys):
    ls, true = timed_stars.planet(1)
    QTable({"BJD": ls.t.value + 2459000, "flux": ls.y.value}).write(
        tmp_path / "star.csv"
    )
    assert not main(
        [
            str(tmp_path / "star.csv"),
            "--timings",
            str(tmp_path / "oc.ecsv"),
            "--exposure",
            "0.0208",
        ]
    )
    assert (
        np.abs(
            true.miss(QTable.read(tmp_path / "oc.ecsv")["time"].to_value("d") - 2459000)
        ).max()
        < 0.01
    )
    assert " E (BJD, scale unknown)" in capsys.readouterr().out


def test_a_drift_of_many_cycles_does_not_double_the_period():
    data = simulate.sinusoid(
        period=0.5, period_derivative=1e-4, n_points=400, baseline=300, sigma=0.1, rng=1
    )
    result = BayesianLombScargle(*data, observable="magnitude").find_period()
    assert result.period == pytest.approx(0.515, rel=0.01)
