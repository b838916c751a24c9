"""The automatic search, and Keplerian orbits, on simulations with known truth."""

import dataclasses
import re

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate
from bgls_astropy.model.keplerian import eccentric_anomaly

ORBITS = {"shape": "keplerian", "minimum_period": 3}


def test_harmonics_red_noise_and_outliers_are_all_inferred(each_kernel):
    t, y, dy = simulate.sinusoid(
        period=1.7, amplitude=3, sigma=0.2, n_points=200, rng=0
    )
    rng = np.random.default_rng(0)
    y += 1.5 * np.sin(4 * np.pi * t / 1.7 + 1) + rng.normal(0, 0.4, 200)
    y += simulate.red_noise(t, ExponentialNoise(1, 20), rng=rng)
    y[[5, 50, 150]] += [20, -30, 1e9]
    result = BayesianLombScargle(t, y, dy).find_period(minimum_period=0.5)
    assert abs(result.period - 1.7) < 3 * result.period_error < 1e-3
    assert result.probability > 0.99
    assert result.log_bayes_factor > 100
    assert result.outliers[[5, 50, 150]].all()
    assert result.outliers.sum() < 6
    assert result.jitter == pytest.approx(0.4, abs=0.12)
    sizes = re.findall(r"(?:red|smooth) noise of ([\d.]+)", str(result))
    assert np.hypot.reduce(np.array(sizes, float)) == pytest.approx(1, abs=0.5)
    assert_allclose(result.model(t) + result.residuals, y)
    assert f"Outliers: {result.outliers.sum()} of 200" in str(result)


def test_a_binary_gets_its_whole_period_and_a_sinusoid_is_not_doubled():
    t, y, dy = simulate.sinusoid(amplitude=0, sigma=0.01, n_points=300, rng=1)
    for phase, depth in [(0.1, 0.5), (0.6, 0.4)]:
        y += depth * np.exp(-0.5 * (((t / 1.3 - phase + 0.5) % 1 - 0.5) / 0.03) ** 2)
    ls = BayesianLombScargle(t, y, dy)
    assert ls.peaks(1)["period"][0] == pytest.approx(0.65, abs=1e-3)
    assert ls.find_period().period == pytest.approx(1.3, abs=1e-3)
    for amplitude in (1, 1000):
        result = BayesianLombScargle(
            *simulate.sinusoid(amplitude=amplitude, rng=2)
        ).find_period()
        is_multiple = np.abs(result.table["period"] % 12.3 - 6.15) > 5.9
        assert set(result.table["alias_of"][is_multiple]) == {-1, 0}
        assert result.period == pytest.approx(12.3, abs=0.1)
        assert result.probability > 0.95


def test_narrow_eclipses_are_not_written_off_as_outliers():
    def dips(t):
        x = np.abs((t / 3.7 - 0.2 + 0.5) % 1 - 0.5)
        return np.maximum(1 - x / 0.03, 0) + 0.2 * np.maximum(1 - (0.5 - x) / 0.03, 0)

    t, noise, dy = simulate.sinusoid(
        amplitude=0, sigma=0.02, n_points=200, baseline=900, rng=0
    )
    result = BayesianLombScargle(t, dips(t) + noise, dy).find_period(minimum_period=0.5)
    assert abs(result.period - 3.7) < 3 * result.period_error < 1e-3
    assert "Shape: narrow eclipses" in str(result)
    row, cycle = result.table[0], np.arange(4096) / 4096 * result.period
    assert row["time_of_maximum"] / 3.7 % 1 == pytest.approx(0.2, abs=0.002)
    assert row["amplitude"] == pytest.approx(
        2**0.5 * result.model(cycle).std(), rel=1e-3
    )
    assert (
        np.sin(2 * np.pi * row["time_of_maximum"] / row["period"] + row["phase"])
        > 0.999
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("case", ["white", "red", "dozen", "outlier"])
def test_no_signal_gives_no_confidence(case, seed):
    t, y, dy = simulate.sinusoid(
        amplitude=0, n_points=12 if case == "dozen" else 80, rng=seed
    )
    y += simulate.red_noise(t, ExponentialNoise(5, 30), rng=seed) * (case == "red")
    y[3] += 1e12 * (case == "outlier")
    result = BayesianLombScargle(t, y, dy).find_period(1)
    assert result.log_bayes_factor < np.log(100)
    assert "could be noise" in str(result)


@pytest.mark.filterwarnings("ignore:y is constant")
def test_what_cannot_be_searched_says_why(data):
    t, y, dy = data
    for ls, shape, message in [
        (BayesianLombScargle(t, 0 * y), "harmonics", "constant"),
        (BayesianLombScargle(t[:5], y[:5]), "harmonics", "Too few points.*peaks"),
        (BayesianLombScargle(t[:8], y[:8]), "keplerian", "Too few points.*harmonics"),
        (BayesianLombScargle(t, y, bands=t > 50), "keplerian", "no bands: use groups"),
        (BayesianLombScargle(t, y, dy), "square", "shape='square'"),
        (BayesianLombScargle(t, y, backend="gls"), "harmonics", "Bayesian backend"),
    ]:
        with pytest.raises(ValueError, match=message):
            ls.find_period(shape=shape)


def test_the_answer_is_fixed_whatever_the_order_and_the_units(data):
    t, y, dy = data
    # A unit of time brings a default range and priors of its own.
    fluxes = BayesianLombScargle(t * u.day, y, dy, observable="flux")
    first, again = fluxes.find_period(), fluxes.find_period()
    assert_array_equal(first.table, again.table)
    ls = BayesianLombScargle(
        Time(59000 + t[::-1], format="mjd"), y[::-1] * 1e-9 * u.Jy, dy[::-1] * u.nJy
    )
    other = ls.find_period()
    assert other.period.to_value(u.day) == pytest.approx(first.period.value, rel=1e-5)
    assert other.log_bayes_factor == pytest.approx(first.log_bayes_factor, abs=0.05)
    assert f"{other.period:.7g}" in other.plot(Figure().subplots(2))[1].get_xlabel()
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.log_bayes_factor = 0


def test_what_the_instance_fixes_is_kept(full_model):
    data, options = full_model
    noise = ExponentialNoise(0.3, 4)
    ls = BayesianLombScargle(*data, nterms=2, jitter=0.1, red_noise=noise, **options)
    result = ls.find_period()
    assert result.period == pytest.approx(7.3, abs=0.1)
    assert (result.red_noise, result.table.meta["nterms"]) == (noise, 2)
    assert set(result.jitter.values()) == {0.1}
    assert result.residuals.std() < 1.3


def test_keplers_equation():
    mean = np.r_[np.linspace(-np.pi, np.pi, 2001), np.geomspace(1e-12, 0.1, 200)]
    for eccentricity in (0, 0.3, 0.8, 0.95, 0.97):
        anomaly = eccentric_anomaly(mean, eccentricity)
        slope = 1 - eccentricity * np.cos(anomaly)
        assert (
            np.abs((anomaly - eccentricity * np.sin(anomaly) - mean) / slope).max()
            < 1e-12
        )


def velocity(t, period, amplitude, eccentricity, omega, time_of_periastron):
    """RadVel's convention, by bisection."""
    e, mean = eccentricity, 2 * np.pi * ((t - time_of_periastron) / period % 1)
    anomaly = np.array(
        [brentq(lambda x, m=m: x - e * np.sin(x) - m, -1, 8, xtol=1e-14) for m in mean]
    )
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    return amplitude * (np.cos(true + omega) + e * np.cos(omega))


ELEMENTS = ("period", "amplitude", "eccentricity", "omega", "time_of_periastron")


@pytest.mark.parametrize("eccentricity", [0, 0.4, 0.85])
@pytest.mark.parametrize("search", ["find_period", "extract_signals"])
def test_an_orbit_is_found_once_and_its_elements_give_the_model(eccentricity, search):
    true = dict(zip(ELEMENTS, (111.4, 20, eccentricity, 4, 30), strict=True))
    t, y, dy = simulate.keplerian(**true, baseline=1000, rng=2)
    assert np.std((y - velocity(t, **true)) / dy) == pytest.approx(1, abs=0.2)
    result = getattr(BayesianLombScargle(t, y, dy), search)(**ORBITS)
    assert len(result.table) == (5 if search == "find_period" else 1)
    row = result.table[0]
    for name in ELEMENTS[: 4 if eccentricity else 3]:
        assert abs(row[name] - true[name]) < 3 * row[f"{name}_error"]
    assert np.isfinite([row[f"{name}_error"] for name in ELEMENTS]).all()
    assert (
        np.ptp(result.model(t) - velocity(t, *(row[name] for name in ELEMENTS))) < 1e-8
    )


def test_a_missed_periastron_shows_in_the_errors():
    t, y, dy = simulate.keplerian(
        eccentricity=0.93, amplitude=60, n_points=150, baseline=1000, rng=0
    )
    seen = np.abs((t / 111.4 + 0.5) % 1 - 0.5) > 0.03
    row = (
        BayesianLombScargle(t[seen], y[seen], dy[seen])
        .find_period(1, **ORBITS)
        .table[0]
    )
    assert row["amplitude"] < 50
    assert abs(row["amplitude"] - 60) < 3 * row["amplitude_error"]


@pytest.mark.parametrize("red_noise", [None, "fit"])
def test_two_orbits_with_a_full_null_model_each_get_a_fold(red_noise):
    t, y, dy = simulate.keplerian(baseline=1000, rng=0)
    groups, index = t % 2 > 1, np.cos(t * t)
    y += velocity(t, 13.7, 10, 0.3, 2, 0) + 100 * groups + 0.05 * t + 5 * index
    ls = BayesianLombScargle(
        t,
        y,
        dy,
        groups=groups,
        trend=1,
        covariates=index,
        jitter="fit",
        red_noise=red_noise,
    )
    signals = ls.extract_signals(auto=False, **ORBITS)
    table = signals.table[np.argsort(signals.table["period"])]
    assert_allclose(table["period"], [13.7, 111.4], rtol=0.005)
    assert_allclose(table["eccentricity"], [0.3, 0.6], atol=0.08)
    for ax in signals.plot(Figure().subplots(2)):
        phase, points = ax.containers[0].lines[0].get_data()
        assert np.std(points - np.interp(phase, *ax.lines[-1].get_data())) < 3
