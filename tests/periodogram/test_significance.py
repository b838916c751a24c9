"""False alarms, against astropy and against simulated noise."""

import io
import sys

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.engines import sweep
from bgls_astropy.utils import progress

from ..benchmarks.calibration import MODELS, VARIANTS, noise_false_alarm
from ..reference import Reference

ANALYTIC = ["baluev", "davies", "naive", "single"]
OPTIONS = [
    {},
    {"noise": "known"},
    {"noise": "scaled"},
    {"amplitude_prior": "auto"},
    {"noise": "scaled", "amplitude_prior": "auto"},
    {"backend": "bls"},
    {"nterms": 3},
    {"nterms": 2, "normalization": "standard", "trend": 1},
    {"nterms": 2, "normalization": "psd"},
    {"normalization": "model", "trend": 2},
    {"normalization": "log", "fit_mean": False, "center_data": False},
]


@pytest.mark.parametrize("fit_mean", [True, False])
@pytest.mark.parametrize("method", [*ANALYTIC, "bootstrap"])
@pytest.mark.parametrize("normalization", ["standard", "model", "log", "psd"])
def test_classical_false_alarms_are_astropys(data, normalization, method, fit_mean):
    if method == "bootstrap" and not fit_mean:
        pytest.skip("astropy's bootstrap fits a mean regardless")
    ours, theirs = (
        cls(*data, fit_mean, normalization=normalization)
        for cls in (BayesianLombScargle, LombScargle)
    )
    options = {"method": method, "maximum_frequency": 0.3}
    if method == "bootstrap":
        options["method_kwds"] = {"n_bootstraps": 20, "random_seed": 3}
    probability = np.array([0.5, 0.1, 1e-6])
    level = np.asarray(theirs.false_alarm_level(probability, **options))
    assert_allclose(ours.false_alarm_level(probability, **options), level, rtol=1e-6)
    level *= 0.99
    assert_allclose(
        ours.false_alarm_probability(level, **options),
        theirs.false_alarm_probability(level, **options),
    )
    for cumulative in (False, True):
        assert_allclose(
            ours.distribution(level, cumulative), theirs.distribution(level, cumulative)
        )


def test_log_probability_follows_the_rice_form(data):
    t, _, dy = data
    ls, limits = (
        BayesianLombScargle(*data, noise="known"),
        {"minimum_frequency": 0.005, "maximum_frequency": 0.8},
    )
    frequency = ls.autofrequency(**limits)
    z = 9 + 0.5 * np.log(2 * Reference(*data, frequency).eigenvalues).sum(axis=1)
    effective = np.sqrt(4 * np.pi * np.cov(t, aweights=dy**-2, ddof=0))
    crossings = effective * integrate.trapezoid(np.exp(-z) * np.sqrt(z), frequency)
    expected = 1 - (1 - np.exp(-z[0])) * np.exp(-crossings)
    assert ls.false_alarm_probability(9, **limits) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("method", ANALYTIC)
@pytest.mark.parametrize("options", [*OPTIONS, {"jitter": "fit"}])
def test_levels_invert_probabilities(data, options, method):
    ls = BayesianLombScargle(*data, **options)
    probability = np.array([[0.9, 0.05], [1e-5, 1e-30]])
    level = ls.false_alarm_level(probability, method)
    assert_allclose(ls.false_alarm_probability(level, method), probability, rtol=1e-6)


@pytest.mark.parametrize("options", OPTIONS)
def test_distribution_is_that_of_noise(options):
    # Even times cover these frequencies perfectly, and independently.
    rng, t = np.random.default_rng(0), np.arange(64.0)
    options = options | (
        {"amplitude_prior": 0.3} if "amplitude_prior" in options else {}
    )
    transformed = []
    for _ in range(400):
        ls = BayesianLombScargle(t, rng.normal(size=64), 1, **options)
        transformed.extend(
            ls.distribution(ls.power(np.array([7, 9]) / 64), cumulative=True)
        )
    assert stats.kstest(transformed, "uniform").pvalue > 0.002
    power = ls.false_alarm_level([0.8, 0.3, 0.01], "single")
    slope = (
        ls.distribution(power + 1e-6, True) - ls.distribution(power - 1e-6, True)
    ) / 2e-6
    assert_allclose(ls.distribution(power), slope, rtol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "known"},
        {"noise": "known", "nterms": 3},
        {"noise": "scaled", "nterms": 2},
    ],
)
def test_tiny_probabilities_have_a_logarithm(data, options):
    ls = BayesianLombScargle(*data, **options)
    power = np.linspace(150, 2000, 400)
    logs = ls.false_alarm_probability(power, log=True)
    assert_allclose(logs[:50], np.log(ls.false_alarm_probability(power[:50])))
    # One nat per nat, with no step where the probability underflows.
    assert_allclose(np.diff(logs) / np.diff(power), -1, atol=0.03)
    assert np.abs(np.diff(logs, 2)).max() < 0.01


def test_a_long_grid_is_counted_in_stretches(data, monkeypatch):
    ls = BayesianLombScargle(np.round(data[0]) + data[2] / 30, *data[1:])
    whole = ls.false_alarm_probability([9, 14], maximum_frequency=4)
    monkeypatch.setattr(
        sweep,
        "_parts",
        lambda job, size, threads=1: [
            slice(k, min(k + 97, size)) for k in range(0, size, 97)
        ],
    )
    assert_allclose(
        ls.false_alarm_probability([9, 14], maximum_frequency=4), whole, rtol=1e-3
    )


@pytest.mark.parametrize("variant", VARIANTS)
def test_false_alarm_rates(variant):
    """A quick form of the benchmark's table, pooled over samplings and models."""
    probabilities = [
        noise_false_alarm((row, column, k), sampling, variant, options)
        for row, sampling in enumerate(("random", "nightly"))
        for column, options in enumerate(MODELS.values())
        for k in range(200)
    ]
    assert 0.02 <= np.mean(np.array(probabilities) < 0.05) <= 0.065


def test_bootstrap_agrees_with_simulation_for_a_full_model(full_model):
    (t, _, dy), options = full_model
    rng = np.random.default_rng(0)
    noise = [
        BayesianLombScargle(
            t, rng.normal(0, dy), dy, noise="scaled", nterms=2, **options
        )
        for _ in range(600)
    ]
    limits = {"minimum_frequency": 0.03, "maximum_frequency": 0.5}
    grid = noise[0].autofrequency(**limits)
    truth = np.median([ls.power(grid).max() for ls in noise])
    keywords = {"n_bootstraps": 60, "random_seed": 0}
    levels = [
        ls.false_alarm_level(0.5, "bootstrap", method_kwds=keywords, **limits)
        for ls in [noise[0], *noise[:30]]
    ]
    assert levels[0] == levels[1]
    # One data set's level scatters by 0.6 nats, so the mean of 30 by 0.11.
    assert np.mean(levels[1:]) == pytest.approx(truth, abs=0.4)


def test_bootstrap_keeps_residuals_in_their_group():
    # The wild points share a time, where no sinusoid can fit their differences.
    # Spread over the other times they would be fitted, and give far more power.
    rng = np.random.default_rng(0)
    t, y = np.r_[np.zeros(20), rng.uniform(0, 100, 40)], rng.normal(size=60)
    y[:20] *= 1000
    ls = BayesianLombScargle(t, y, groups=t == 0, backend="gls")
    keywords = {"n_bootstraps": 50, "random_seed": 0}
    assert ls.false_alarm_level(0, "bootstrap", method_kwds=keywords) < 1e-4


@pytest.mark.parametrize(
    ("terminal", "delay", "shown"),
    [(True, 0, True), (True, 1e9, False), (False, 0, False)],
)
def test_progress_shows_only_when_long_and_watched(
    data, monkeypatch, terminal, delay, shown
):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    monkeypatch.setattr(progress, "DELAY", delay)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    BayesianLombScargle(*data).false_alarm_level(
        0.1, "bootstrap", method_kwds={"n_bootstraps": 30}
    )
    assert ("Bootstrap" in sys.stderr.getvalue()) == shown


def test_relative_probability_leaves_the_normalization_of_levels_in_no_doubt():
    ls = BayesianLombScargle(*simulate.sinusoid(rng=1), normalization="standard")
    before = ls.false_alarm_level(0.1)
    ls.relative_probability([0.1, 0.2])
    assert ls.false_alarm_level(0.1) == before
