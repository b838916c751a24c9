"""The multiband class, against astropy, direct integration and noise."""

import inspect
import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import LombScargleMultiband, TimeSeries
from numpy.testing import assert_allclose

from bgls_astropy import (
    BayesianLombScargle,
    BayesianLombScargleMultiband,
    PhaseCoverageWarning,
)

FREQUENCY = np.linspace(0.004, 3, 301)


def star(seed=0, per_band=20, labels="gri", amplitude=1.0):
    rng = np.random.default_rng(seed)
    index = rng.permutation(np.arange(per_band * len(labels)) % len(labels))
    t, dy = rng.uniform(0, 100, index.size), rng.uniform(0.2, 0.5, index.size)
    y = amplitude * (1 + 0.2 * index) * np.sin(2 * np.pi * t / 0.73 + 0.1 * index)
    return t, 15 + index + y + rng.normal(0, dy), np.array(list(labels))[index], dy


@pytest.mark.parametrize("has_errors", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"nterms_base": 3, "nterms_band": 0},
        {"nterms_base": 0, "nterms_band": 2},
        {"nterms_base": 2, "reg_base": 1e-3, "reg_band": 0.05},
        {"reg_band": 2.0, "regularize_by_trace": False},
        {"center_data": False},
    ],
)
def test_powers_and_parameters_are_astropys(options, has_errors):
    t, y, bands, dy = star()
    data = t, y, bands, dy if has_errors else None, "standard"
    ours, theirs = (
        cls(*data, **options)
        for cls in (BayesianLombScargleMultiband, LombScargleMultiband)
    )
    assert_allclose(ours.power(FREQUENCY), theirs.power(FREQUENCY), atol=1e-8)
    assert_allclose(ours.model_parameters(1.3), theirs.model_parameters(1.3), atol=1e-6)
    assert_allclose(
        ours.design_matrix(1.3, t[:4]), theirs.design_matrix(1.3, t[:4]), atol=1e-9
    )


@pytest.mark.parametrize("normalization", ["standard", "model", "log", "psd"])
def test_the_fast_method_is_astropys(normalization):
    ours, theirs = (
        cls(*star()).power(FREQUENCY, "fast", "slow", normalization)
        for cls in (BayesianLombScargleMultiband, LombScargleMultiband)
    )
    assert_allclose(ours, theirs, rtol=1e-6)


@pytest.mark.parametrize("has_errors", [True, False])
def test_log_probability_is_the_integral_over_the_amplitudes(has_errors):
    """Gaussian amplitudes make the data Gaussian, with a covariance in closed form."""
    t, y, bands, dy = star(per_band=8)
    options = {"reg_base": 0.3, "reg_band": 4.0, "regularize_by_trace": False}
    ls = BayesianLombScargleMultiband(
        t, y, bands, dy if has_errors else None, **options
    )
    y, expected, same = y - ls.offset(), [], bands[:, None] == bands
    for frequency in FREQUENCY[::10]:
        waves = 1 + np.cos(2 * np.pi * frequency * (t[:, None] - t))
        covariance = waves * (1 / 0.3 + same / 4.0) + np.diag(dy ** (2 * has_errors))
        chi2 = y @ np.linalg.solve(covariance, y)
        cost = chi2 if has_errors else t.size * np.log(chi2)
        expected.append(-0.5 * (cost + np.linalg.slogdet(covariance)[1]))
    assert np.ptp(ls.power(FREQUENCY[::10]) - expected) < 1e-7 * np.ptp(expected)


@pytest.mark.parametrize("has_errors", [True, False])
@pytest.mark.parametrize("method", ["flexible", "fast"])
def test_one_band_is_the_single_band_periodogram(has_errors, method):
    t, y, bands, dy = star(labels="g", per_band=40)
    dy = dy if has_errors else None
    power = BayesianLombScargleMultiband(t, y, bands, dy).power(FREQUENCY, method)
    assert np.ptp(power - BayesianLombScargle(t, y, dy).power(FREQUENCY)) < 1e-6


def test_the_model_has_each_bands_own_mean():
    t, y, bands, dy = star()
    ls = BayesianLombScargleMultiband(t, y, bands, dy)
    for label, row in zip("gir", ls.model(t, 1 / 0.73), strict=True):
        assert np.std(((y - row) / dy)[bands == label]) < 1.3
        assert abs(np.mean((y - row)[bands == label])) < 0.1
        assert_allclose(ls.model(t, 1 / 0.73, label)[0], row)


@pytest.mark.parametrize("normalization", ["log_probability", "standard"])
def test_false_alarms_of_noise(normalization):
    t, _, bands, dy = star()
    rng, limits = np.random.default_rng(1), {"minimum_frequency": 0.1}
    noise = [
        BayesianLombScargleMultiband(
            t, rng.normal(0, dy), bands, dy, normalization, noise="known"
        )
        for _ in range(400)
    ]
    level = noise[0].false_alarm_level(0.2, **limits)
    assert noise[0].false_alarm_probability(level, **limits) == pytest.approx(0.2)
    assert (
        0.13 < np.mean([ls.autopower(**limits)[1].max() > level for ls in noise]) < 0.26
    )


def test_a_power_of_the_fast_method_gets_no_false_alarm():
    ls = BayesianLombScargleMultiband(*star())
    with pytest.raises(ValueError, match="from method='fast'"):
        ls.false_alarm_probability(ls.autopower("fast")[1].max())


def test_peaks_and_find_period_with_absolute_times():
    t, y, bands, dy = star()
    ls = BayesianLombScargleMultiband(
        Time(59000 + t, format="mjd"), y * u.mag, bands, dy * u.mag, noise="known"
    )
    ls = pickle.loads(pickle.dumps(ls))
    best = ls.peaks(minimum_period=0.3 * u.day)[0]
    assert abs(best["period"] - 0.73 * u.day) < 3 * best["period_error"] < 0.002 * u.day
    assert (
        abs(best["amplitude"] - 1 * u.mag) < 3 * best["amplitude_error"] < 0.5 * u.mag
    )
    assert best["probability"] > 0.99
    assert best["false_alarm_probability"] < 1e-20
    assert best["power"] == pytest.approx(float(ls.power(best["frequency"])))
    assert abs(ls.find_period(minimum_period=0.3 * u.day).period.value - 0.73) < 1e-3


@pytest.mark.parametrize(
    "labels", [(3, 1, 2), (0.5, 1.5, -1.0), (b"g", b"r", b"i"), ("$", "", "é")]
)
def test_labels_of_any_type(labels):
    t, y, bands, dy = star()
    renamed = np.array([labels["gri".index(band)] for band in bands], object)
    ls = BayesianLombScargleMultiband(t, y, renamed, dy)
    plain = BayesianLombScargleMultiband(t, y, bands, dy)
    assert_allclose(ls.power(FREQUENCY), plain.power(FREQUENCY), atol=1e-6)
    assert_allclose(ls.model(t, 1.0, labels[1]), plain.model(t, 1.0, "r"))


def test_a_band_with_one_point():
    t, y, bands, dy = star()
    bands[0] = "z"
    ls = BayesianLombScargleMultiband(t, y, bands, dy, "standard")
    assert_allclose(
        ls.power(FREQUENCY),
        LombScargleMultiband(t, y, bands, dy).power(FREQUENCY),
        atol=1e-8,
    )
    assert abs(ls.peaks(minimum_period=0.3)["period"][0] - 0.73) < 1e-3
    with pytest.raises(ValueError, match="cannot fit band 'z'"):
        ls.power(FREQUENCY, "fast")
    with pytest.raises(ValueError, match=r"has \['u'\]"):
        ls.model(t, 1.0, "u")


def test_an_empty_band_is_named():
    t, y, *_ = star()
    series = TimeSeries(
        time=Time(59000 + t, format="mjd"), data={"g": y, "r": y * np.nan}
    )
    assert len(BayesianLombScargleMultiband.from_timeseries(series, ["g"]).y) == y.size
    with pytest.raises(ValueError, match="Band 'r' has no measurements"):
        BayesianLombScargleMultiband.from_timeseries(series, ["g", "r"])


@pytest.mark.parametrize(
    "name",
    [
        "__init__",
        "from_timeseries",
        "autofrequency",
        "autopower",
        "power",
        "model",
        "offset",
        "model_parameters",
        "design_matrix",
    ],
)
def test_signatures_extend_astropys(name):
    theirs, ours = (
        [
            p
            for p in inspect.signature(getattr(cls, name)).parameters.values()
            if p.kind is not p.KEYWORD_ONLY
        ]
        for cls in (LombScargleMultiband, BayesianLombScargleMultiband)
    )
    assert [p.name for p in ours] == [p.name for p in theirs]
    for expected, actual in zip(theirs, ours, strict=True):
        assert actual.default == expected.default or actual.name == "normalization"


@pytest.mark.parametrize("nterms", [5, 10])
def test_many_harmonics_find_a_sawtooth(nterms):
    rng = np.random.default_rng(0)
    t, bands = rng.uniform(0, 300, 120), rng.integers(0, 4, 120)
    y = 0.1 * bands + (t / 0.61) % 1 + rng.normal(0, 0.03, 120)
    ls = BayesianLombScargleMultiband(t, y, bands, 0.03, nterms_base=nterms)
    frequency, power = ls.autopower(maximum_frequency=2, samples_per_peak=10)
    assert 1 / frequency[power.argmax()] == pytest.approx(0.61, rel=1e-3)


def test_a_top_that_is_due_to_poor_coverage_is_warned_of():
    t, y, bands, dy = star(amplitude=0)
    ls = BayesianLombScargleMultiband(t, y, bands, 5 * dy)
    with pytest.warns(PhaseCoverageWarning, match="reg_base"):
        ls.autopower()


def test_a_power_is_judged_in_the_normalization_that_returned_it():
    ls = BayesianLombScargleMultiband(*star(amplitude=0.3))
    top = ls.autopower(normalization="standard")[1].max()
    named = ls.false_alarm_probability(top, normalization="standard")
    assert ls.false_alarm_probability(top) == named < 0.5
    assert ls.false_alarm_level(0.01) < 1
    ls.power(1.0)
    with pytest.raises(ValueError, match="Pass normalization="):
        ls.false_alarm_level(0.01)
    with pytest.raises(ValueError, match="from method='fast'"):
        ls.false_alarm_probability(np.sort(ls.autopower("fast")[1])[-5])


def test_right_models_are_seldom_poor_fits():
    stars = (BayesianLombScargleMultiband(*star(seed)) for seed in range(20))
    assert (
        sum("poor fit" in ls.peaks(1, minimum_period=0.5)["flags"][0] for ls in stars)
        <= 1
    )


def test_three_points_a_band_fit_anything():
    ls = BayesianLombScargleMultiband(*star(per_band=3)[:3])
    with pytest.warns(UserWarning, match="any frequency fits these 9 exactly"):
        ls.power(FREQUENCY)
    for call in (
        ls.peaks,
        lambda: ls.false_alarm_level(0.1),
        lambda: ls.false_alarm_probability(3),
    ):
        with pytest.raises(ValueError, match="Too few points"):
            call()


@pytest.mark.parametrize("size", [16, 20])
def test_a_few_points_a_band_give_few_false_alarms(size):
    alarms = 0
    for rng in map(np.random.default_rng, range(25)):
        t, y = rng.uniform(0, 100, size), rng.normal(0, 1, size)
        row = BayesianLombScargleMultiband(t, y, np.arange(size) % 5).peaks(
            1, maximum_frequency=2
        )[0]
        alarms += row["false_alarm_probability"] < 0.01
    assert alarms <= 2


def test_each_band_may_have_its_own_times():
    data = star()
    ls, times = BayesianLombScargleMultiband(*data), data[0][:15].reshape(3, 5)
    model = ls.model(times, 1.3)
    assert model.shape == LombScargleMultiband(*data).model(times, 1.3).shape
    for label, own, row in zip("gir", times, model, strict=True):
        assert_allclose(row, ls.model(own, 1.3, label)[0])
    rebuilt = ls.offset(times) + ls.design_matrix(1.3, times) @ ls.model_parameters(1.3)
    assert_allclose(rebuilt, model.ravel())
    with pytest.raises(ValueError, match="one for each of the 3 bands"):
        ls.model(times[:2], 1.3)


@pytest.mark.parametrize("has_errors", [True, False])
@pytest.mark.parametrize("method", ["flexible", "fast"])
def test_the_unit_of_psd_is_astropys(has_errors, method):
    t, y, bands, dy = star()
    data = t * u.day, y * u.mag, bands, dy * u.mag if has_errors else None
    ours, theirs = (
        cls(*data).power(FREQUENCY[:3] / u.day, method, normalization="psd")
        for cls in (BayesianLombScargleMultiband, LombScargleMultiband)
    )
    assert ours.unit == theirs.unit
