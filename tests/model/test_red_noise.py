"""Red noise, bands and very many groups, against dense algebra and simulations."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from celerite2 import terms
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from bgls_astropy import (
    BayesianLombScargle,
    ExponentialNoise,
    RotationNoise,
    search_catalog,
    simulate,
)

from ..catalog.test_catalog import Serial
from ..reference import DenseReference, Reference, null_design

NOISES = {
    "exponential": (ExponentialNoise(2, 7), lambda lag: 4 * np.exp(-lag / 7)),
    "rotation": (
        RotationNoise(11, 2, 3, 0.5),
        terms.RotationTerm(sigma=2, period=11, Q0=3, dQ=0, f=0.5).get_value,
    ),
    "term": (term := terms.SHOTerm(sigma=3, rho=9, Q=0.3), term.get_value),
}


def untidy(size):
    """Unsorted times, some of them repeated."""
    rng = np.random.default_rng(size)
    t = rng.uniform(0, 100, size)
    t[::7] = t[1]
    dy = rng.uniform(0.5, 1.5, size)
    null = {
        "groups": rng.integers(0, 3, size),
        "trend": 1,
        "covariates": rng.normal(size=size),
    }
    return t, 2 * np.sin(t) + rng.normal(0, 2, size), dy, null


def lags(t):
    return np.abs(t[:, None] - t)


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize(("size", "nterms"), [(40, 1), (40, 3), (350, 1), (350, 2)])
@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
def test_every_method_meets_the_contract(kind, size, nterms, spacing):
    (t, y, dy, null), (red, kernel) = untidy(size), NOISES[kind]
    frequency = spacing(0.01, 3, 600)
    dense = DenseReference(
        t,
        y,
        np.hypot(dy, 0.4),
        frequency[::13],
        kernel=kernel(lags(t)),
        nterms=nterms,
        **null,
    )
    for noise, prior in [
        ("known", None),
        ("scaled", None),
        ("known", 2),
        ("scaled", 2),
    ]:
        options = {"noise": noise, "amplitude_prior": prior, "jitter": 0.4} | null
        ls = BayesianLombScargle(t, y, dy, nterms=nterms, red_noise=red, **options)
        for method in (
            ls.available_methods if noise == "known" and not prior else ["fast", "slow"]
        ):
            power = ls.power(frequency, method=method)[::13]
            assert dense.error_over_contract(power, noise, prior) <= 1
    assert dense.error_over_contract(ls.power(frequency, "standard")[::13]) <= 1


def test_zero_amplitude_is_white_and_units_convert(data):
    (t, y, dy), frequency = data, np.linspace(0.01, 1, 50)
    none = BayesianLombScargle(*data, red_noise=ExponentialNoise(0, 3))
    assert_allclose(
        none.power(frequency), BayesianLombScargle(*data).power(frequency), atol=1e-6
    )
    noise = ExponentialNoise(200 * u.cm, 72 * u.hour)
    ls = BayesianLombScargle(
        Time(59000 + t, format="mjd"), y * u.m, dy * u.m, red_noise=noise
    )
    plain = BayesianLombScargle(*data, red_noise=ExponentialNoise(2, 3))
    assert_allclose(
        pickle.loads(pickle.dumps(ls)).power(frequency / u.day),
        plain.power(frequency),
        atol=1e-6,
    )
    assert ls.red_noise.timescale == 3 * u.day


def test_the_fit_is_the_restricted_maximum_likelihood():
    t, y, dy = simulate.sinusoid(
        amplitude=0, sigma=1, n_points=150, baseline=600, rng=1
    )
    y += simulate.red_noise(t, ExponentialNoise(2, 15), rng=2)

    def loss(logs):
        amplitude, timescale, jitter = np.exp(logs)
        covariance = amplitude**2 * np.exp(-lags(t) / timescale) + np.diag(
            dy**2 / 4 + jitter**2
        )
        inverse, x = np.linalg.inv(covariance), null_design(t, trend=1)
        normal, overlap = x.T @ inverse @ x, x.T @ inverse @ y
        volume = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(normal)[1]
        return y @ inverse @ y - overlap @ np.linalg.solve(normal, overlap) + volume

    ls = BayesianLombScargle(t, y, dy / 2, trend=1, jitter="fit", red_noise="fit")
    found = [ls.red_noise.amplitude, ls.red_noise.timescale, ls.jitter]
    assert_allclose(found, np.exp(minimize(loss, np.log([2, 15, 1])).x), rtol=0.02)
    assert not ls.red_noise.at_bounds


def test_simulated_noise_has_its_covariance():
    t = np.array([3.0, 0, 1, 1, 9])
    draws = [simulate.red_noise(t, ExponentialNoise(2, 7), rng=k) for k in range(1500)]
    assert_allclose(np.cov(np.transpose(draws)), 4 * np.exp(-lags(t) / 7), atol=0.4)


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        (
            ExponentialNoise(-1, 3),
            "red_noise.amplitude must be finite and not negative",
        ),
        (ExponentialNoise(1, 3 * u.kg), "Units of red_noise.timescale"),
        (RotationNoise(period=(9, 3)), "low below high"),
        (terms.RealTerm(a=-1, c=1), "not positive definite"),
        ("pink", "red_noise='pink'"),
    ],
)
def test_bad_noise_is_named(data, noise, message):
    with pytest.raises(ValueError, match=message):
        BayesianLombScargle(*data, red_noise=noise)


def test_a_parameter_on_its_bound_is_no_measurement():
    t, y, dy = simulate.sinusoid(amplitude=0, sigma=0.1, rng=0)
    y += simulate.red_noise(t, ExponentialNoise(2, 50), rng=0)
    with pytest.warns(AstropyUserWarning, match="timescale was not measured"):
        ls = BayesianLombScargle(t, y, dy, red_noise=ExponentialNoise(timescale=(1, 2)))
    assert ls.red_noise.at_bounds == ("timescale",)
    assert "timescale=2 (not measured)" in repr(ls.red_noise)


@pytest.fixture
def active():
    """A 3.1 d planet under slow noise that is three times as strong."""
    t, y, dy = simulate.sinusoid(period=3.1, n_points=150, rng=3)
    return t, y + simulate.red_noise(t, ExponentialNoise(3, 30), rng=3), dy


def test_red_noise_shows_the_planet_in_every_search(active):
    assert BayesianLombScargle(*active).peaks(1)["period"][0] > 20
    options, limits = {"red_noise": "fit", "jitter": "fit"}, {"minimum_period": 1}
    ls = BayesianLombScargle(*active, **options)
    signals = ls.extract_signals(auto=False, **limits)
    survey = search_catalog(
        {"a": active}, executor=Serial(), auto=False, **options, **limits
    )
    for table in (ls.peaks(1, **limits), signals.table, survey):
        assert_allclose(table["period"], [3.1], atol=0.02)
    assert ls.posterior(**limits).probability(1 / 3.12, 1 / 3.08) > 0.99
    assert (
        signals.jitter < 0.3 * ls.jitter
        or signals.red_noise.timescale > 2 * ls.red_noise.timescale
    )
    x, power = ls.plot(Figure().subplots(), **limits).lines[0].get_data()
    assert x[power.argmax()] == pytest.approx(3.1, abs=0.02)
    with pytest.raises(ValueError, match="red_noise"):
        ls.stacked([0.1, 0.2])


def test_false_alarms_hold_in_red_noise(active):
    t, _, dy = active
    noise, limits = ExponentialNoise(3, 30), {"maximum_frequency": 1}
    rng, tops = np.random.default_rng(0), []
    for _ in range(200):
        y = simulate.red_noise(t, noise, rng=rng) + rng.normal(0, dy)
        ls = BayesianLombScargle(t, y, dy, red_noise=noise, amplitude_prior=1)
        tops.append(ls.autopower(**limits)[1].max())
    seeded = {
        "method": "bootstrap",
        "method_kwds": {"random_seed": 0, "n_bootstraps": 200},
    }
    for method in ({}, seeded):
        assert 0.1 < np.mean(tops > ls.false_alarm_level(0.2, **limits, **method)) < 0.3


@pytest.fixture
def three_bands():
    rng = np.random.default_rng(0)
    t, band = rng.uniform(0, 300, 180), rng.integers(0, 3, 180)
    y = 15 + band + np.array([0.5, 0.3, 0.15])[band] * np.sin(2 * np.pi * t / 0.61)
    return (
        t,
        y + rng.normal(0, 0.02, 180),
        np.full(180, 0.02),
        np.array(list("gri"))[band],
    )


@pytest.mark.parametrize("red", [0, 0.1])
def test_bands_against_dense_algebra(three_bands, red):
    t, y, dy, bands = three_bands
    ls = BayesianLombScargle(
        t,
        y,
        dy,
        bands=bands,
        jitter=0.05,
        red_noise=ExponentialNoise(red, 4) if red else None,
    )
    scale, frequency = (
        np.array([ls.band_scales[b] for b in bands]),
        np.linspace(0.1, 2, 30),
    )
    kernel = np.outer(scale, scale) * red**2 * np.exp(-lags(t) / 4)
    dense = DenseReference(
        t,
        y,
        np.hypot(dy, 0.05 * scale),
        frequency,
        kernel=kernel,
        scale=scale,
        groups=bands,
    )
    assert dense.error_over_contract(ls.power(frequency), "known") <= 1


def test_three_bands_give_one_signal(three_bands):
    t, y, dy, bands = three_bands
    series = TimeSeries(
        time=Time(59000 + t, format="mjd"), data={"y": y, "dy": dy, "f": bands}
    )
    ls = BayesianLombScargle.from_timeseries(series, "y", "dy", bands="f")
    signals = ls.extract_signals(minimum_period=0.3 * u.day, auto=False)
    assert_allclose(signals.table["amplitude"], [0.5], atol=0.01)
    assert signals.band_scales == pytest.approx({"g": 1, "r": 0.6, "i": 0.3}, abs=0.02)
    assert_allclose(signals.model(series.time, bands=bands), y, atol=0.08)


@pytest.mark.parametrize("method", ["fast", "slow"])
@pytest.mark.parametrize("size", [3, 60])
def test_very_many_groups(method, size):
    t, y, dy, _ = untidy(30 * size)
    null, frequency = (
        {"groups": np.arange(t.size) % 30, "trend": 1},
        np.linspace(0.01, 3, 400),
    )
    power = BayesianLombScargle(t, y, dy, **null).power(frequency, method=method)
    assert (
        Reference(t, y, dy, frequency[::40], **null).error_over_contract(
            power[::40], "known"
        )
        <= 1
    )
