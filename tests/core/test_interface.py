"""The class as an object, and its agreement with astropy's."""

import copy
import importlib
import pickle
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle, PhaseCoverageWarning, simulate

GRID = np.linspace(0.02, 0.6, 40)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        (
            "",
            "Backend BayesianLombScargle BayesianLombScargleMultiband "
            "ExponentialNoise PeriodSearch "
            "PhaseCoverageWarning Posterior Projection RotationNoise Signals "
            "Spectrogram Stack search_catalog",
        ),
        (
            ".plotting",
            "plot_backends plot_detection_limits plot_periodogram plot_phase_fold "
            "plot_signal_to_noise plot_spectrogram plot_spectrum plot_stack "
            "plot_window",
        ),
        (
            ".simulate",
            "eclipses ellipsoidal keplerian paper_gaps paper_offset paper_weights "
            "quasiperiodic radial_velocities red_noise sawtooth sinusoid transit",
        ),
    ],
)
def test_released_names_stay(module, names):
    module = importlib.import_module("bgls_astropy" + module)
    assert module.__all__ == names.split()
    assert all(getattr(module, name).__doc__ for name in module.__all__)


@pytest.mark.parametrize("ends_only", [False, True])
@pytest.mark.parametrize(
    ("kind", "limits"),
    [
        (np.asarray, {}),
        (
            np.asarray,
            {"samples_per_peak": 3.3, "nyquist_factor": 2, "minimum_frequency": 0},
        ),
        (lambda t: t * u.hour, {"maximum_frequency": 0.3 / u.hour}),
        (lambda t: t * u.day, {"minimum_frequency": 1 * u.uHz}),
        (lambda t: Time(59000 + t, format="mjd"), {}),
    ],
)
def test_autofrequency_is_exactly_astropys(data, kind, limits, ends_only):
    ours, theirs = (
        u.Quantity(
            cls(kind(data[0]), data[1]).autofrequency(
                **limits, return_freq_limits=ends_only
            )
        )
        for cls in (BayesianLombScargle, LombScargle)
    )
    assert ours.unit == theirs.unit
    assert_array_equal(ours, theirs)


def test_the_grid_reaches_a_limit_given_in_another_unit(data):
    # astropy rounds the number of steps before it converts the unit.
    ls = BayesianLombScargle(data[0] * u.day, data[1])
    expected = LombScargle(ls.t, ls.y).autofrequency(maximum_frequency=8.64 / u.day)
    assert_array_equal(ls.autofrequency(maximum_frequency=1e-4 * u.Hz), expected)


def test_period_limits_are_frequency_limits(data):
    ls = BayesianLombScargle(data[0] * u.day, *data[1:])
    periods = {"minimum_period": 48 * u.hour, "maximum_period": 20 * u.day}
    frequencies = {"minimum_frequency": 0.05 / u.day, "maximum_frequency": 0.5 / u.day}
    for call in [
        ls.autofrequency,
        lambda **limits: ls.autopower(**limits)[1],
        lambda **limits: ls.false_alarm_probability(9, **limits),
        lambda **limits: ls.false_alarm_level(0.1, **limits),
        lambda **limits: ls.peaks(**limits)["period"],
    ]:
        assert u.allclose(call(**periods), call(**frequencies))


@pytest.mark.parametrize("fit_mean", [True, False])
@pytest.mark.parametrize("center_data", [True, False])
@pytest.mark.parametrize("nterms", [1, 3])
@pytest.mark.parametrize(
    "kind", [lambda t: t * u.day, lambda t: Time(59000 + t, format="mjd")]
)
def test_the_model_is_astropys(data, kind, nterms, center_data, fit_mean):
    t, y, dy = (x[::-1] for x in data)
    ours, theirs = (
        cls(kind(t), y * u.m, dy * u.m, fit_mean, center_data, nterms)
        for cls in (BayesianLombScargle, LombScargle)
    )
    f, new = 0.14 / u.day, kind(np.linspace(-5, 120, 9))
    for call in [
        lambda ls: ls.model(new, f),
        lambda ls: ls.model_parameters(f),
        lambda ls: ls.model_parameters(f, units=False),
        lambda ls: ls.offset(),
        lambda ls: ls.design_matrix(f),
        lambda ls: ls.design_matrix(f, new),
    ]:
        actual, expected = u.Quantity(call(ours)), u.Quantity(call(theirs))
        assert (actual.unit, actual.shape) == (expected.unit, expected.shape)
        assert_allclose(actual.value, expected.value, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("normalization", "psd"), ("nterms", 2), ("fit_mean", False),
        ("center_data", False),
        ("dy", 0.3), ("y", np.arange(60) % 7), ("t", np.arange(60) ** 1.1),
    ],
)  # fmt: skip
def test_assignment_takes_effect(data, name, value):
    arguments = dict(
        zip(("t", "y", "dy"), data, strict=True), fit_mean=name != "center_data"
    )
    ls = BayesianLombScargle(**arguments)
    before = ls.power(GRID)
    setattr(ls, name, value)
    assert_allclose(
        ls.power(GRID), BayesianLombScargle(**arguments | {name: value}).power(GRID)
    )
    assert not np.allclose(ls.power(GRID), before)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda ls: pickle.loads(pickle.dumps(ls))]
)
def test_copies_and_pickles(full_model, duplicate):
    (t, y, dy), options = full_model
    options["covariates"] = dict(zip("ab", options["covariates"].T * u.K, strict=True))
    ls = BayesianLombScargle(
        Time(59000 + t, format="mjd"), y * u.m, dy * u.m, jitter="fit", **options
    )
    ls.nterms, ls.target = 2, "star"
    other = duplicate(ls)
    assert_array_equal(other.power(GRID / u.day), ls.power(GRID / u.day))
    assert (other.target, repr(other)) == ("star", repr(ls))
    # Covariates still match by name.
    new = {"groups": "a", "covariates": {"b": 1 * u.K, "a": 2 * u.K}}
    assert other.model(ls.t[:1], 0.1 / u.day, **new) == ls.model(
        ls.t[:1], 0.1 / u.day, **new
    )


def test_repr(full_model):
    data, options = full_model
    assert repr(BayesianLombScargle(*data, jitter="fit", **options)) == (
        "<BayesianLombScargle: 60 points, backend='bgls', "
        "normalization='log_probability', "
        "nterms=1, noise='known', groups=['a', 'b', 'c'], "
        "trend=2, covariates=2, jitter='fit'>"
    )


def test_empty_grid(data):
    ls = BayesianLombScargle(*data)
    assert (
        ls.power([]).shape
        == ls.window([]).shape
        == ls.relative_probability([]).shape
        == (0,)
    )


def test_phase_coverage_warning():
    t, y, dy = simulate.sinusoid(amplitude=0, rng=0)
    # Errors that are too large leave the coverage term alone in the curve.
    dy = 3 * dy
    limits = {"minimum_frequency": 1e-3 / 180}
    trusting = BayesianLombScargle(t, y, dy, noise="known")
    for call in (
        BayesianLombScargle(t, y, dy).autopower,
        partial(trusting.posterior, maximum_frequency=0.01),
    ):
        with pytest.warns(
            PhaseCoverageWarning, match="amplitude_prior.*limits"
        ) as caught:
            call(**limits)
        assert caught[0].filename == __file__
    best = trusting.peaks(maximum_frequency=0.01, **limits)[0]
    assert "poor phase coverage" in best["flags"]
    # Warnings are errors here, so these are quiet.
    _, proper = BayesianLombScargle(t, y, dy, amplitude_prior="auto").autopower(
        **limits
    )
    assert proper.max() < 1
    BayesianLombScargle(t, y, dy, backend="gls").autopower(**limits)


@pytest.mark.parametrize("period", [1.7, 12.3, 90])
def test_ordinary_detections_are_quiet(period):
    for seed in range(20):
        frequency, power = BayesianLombScargle(
            *simulate.sinusoid(period=period, rng=seed)
        ).autopower()
        assert frequency[power.argmax()] == pytest.approx(1 / period, abs=0.002)
