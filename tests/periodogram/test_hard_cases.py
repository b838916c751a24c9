"""Inputs on which other periodograms give NaN, negative power or a wrong peak."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import LombScargle
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle

from ..reference import Reference

every_method = pytest.mark.parametrize("method", BayesianLombScargle.available_methods)
every_backend = pytest.mark.parametrize("backend", ["ls", "bls", "gls", "bgls"])


def check(t, y, dy, frequency, backend, method, nterms=1):
    weighted = "g" in backend
    reference = Reference(
        t, y, dy if weighted else None, frequency, nterms=nterms, fit_mean=weighted
    )
    ls = BayesianLombScargle(t, y, dy, nterms=nterms, backend=backend)
    power = ls.power(frequency, method=method)
    assert (
        reference.error_over_contract(
            power, ls.noise if backend.startswith("b") else None
        )
        <= 1
    )
    return power


@every_method
@every_backend
@pytest.mark.parametrize("nterms", [1, 2, 4])
def test_even_times_on_zero_nyquist_and_the_sampling_rate(
    data, backend, method, nterms
):
    _, y, dy = data
    power = check(
        np.arange(60.0), y, dy, np.arange(201) * 0.01, backend, method, nterms
    )
    if "g" in backend:
        assert_allclose(power[[0, 100, 200]], 0, atol=1e-12)


@every_method
@every_backend
@pytest.mark.parametrize("nterms", [1, 3])
def test_short_runs_far_apart(data, backend, method, nterms):
    t, y, dy = data
    bunched = 2455000 + np.repeat([0, 700, 3000], 20) + t / 2000
    check(bunched, y, dy, (0.5 + np.arange(150)) / 15000, backend, method, nterms)


@every_method
@every_backend
def test_noiseless_sinusoid(data, backend, method):
    t = np.arange(64) / 4 + np.tile([0, 0.1], 32)
    frequency = np.arange(1, 200) / 128
    ls = BayesianLombScargle(t, np.sin(2 * np.pi * 0.25 * t), backend=backend)
    for normalization in (None, "standard", "model", "log", "psd"):
        power = ls.power(frequency, normalization, method)
        assert np.isfinite(power).all()
        assert frequency[power.argmax()] == 0.25
    assert ls.power(0.25, "standard", method) == pytest.approx(1, abs=1e-12)


@every_method
@pytest.mark.parametrize("noise", [1e-3, 1e-6, 1e-9])
def test_nearly_perfect_fit(data, method, noise):
    t, y, _ = data
    check(
        t,
        np.sin(2 * np.pi * 0.25 * t) + noise * y,
        None,
        np.arange(1, 100) / 128,
        "bgls",
        method,
    )


@every_method
@every_backend
@pytest.mark.parametrize("value", [0, 0.1, 1e30])
def test_constant_y(data, backend, method, value):
    t, y, dy = data
    with pytest.warns(AstropyUserWarning, match=r"constant.*window"):
        ls = BayesianLombScargle(t, np.full(t.size, value), dy, backend=backend)
    frequency = np.linspace(0, 1, 50)
    for normalization in ("standard", "model", "log", "psd"):
        assert not ls.power(frequency, normalization, method).any()
    if backend == "bgls":
        reference = Reference(t, y, dy, frequency)
        reference.shares[:] = 0
        assert (
            reference.error_over_contract(ls.power(frequency, method=method), "known")
            <= 1
        )
    peaks = ls.peaks(maximum_frequency=1)
    assert not peaks["amplitude"].any()
    assert peaks["false_alarm_probability"].min() > 0.99


@pytest.mark.parametrize(
    "options", [{"amplitude_prior": "auto"}, {"amplitude_prior": 1, "noise": "scaled"}]
)
def test_constant_y_is_no_evidence(data, options):
    with pytest.warns(AstropyUserWarning, match="constant"):
        ls = BayesianLombScargle(data[0], 3, data[2], **options)
    assert_allclose(ls.power([0, 0.1, 0.3]), 0, atol=1e-12)


@every_method
@every_backend
def test_log_grid_in_hertz(data, backend, method):
    t, y, dy = data
    frequency = np.geomspace(1e-8, 4e-7, 1000)
    expected = check(t * 864000, y, dy, frequency, backend, method)
    ls = BayesianLombScargle(t * 864000 * u.s, y, dy, backend=backend)
    assert_allclose(
        ls.power(frequency * u.Hz, method=method, assume_regular_frequency=True),
        expected,
    )


@pytest.mark.parametrize("normalization", ["log_probability", "standard", "psd"])
@pytest.mark.parametrize("kind", [np.asarray, lambda t: Time(t, format="jd")])
def test_false_alarms_of_two_hours_in_julian_dates(data, normalization, kind):
    t, y, dy = data
    julian = 2459000.5 + t / 1200
    ls = BayesianLombScargle(kind(julian), y, dy, normalization=normalization)
    cls = BayesianLombScargle if normalization == "log_probability" else LombScargle
    centred = cls(julian - 2459000.5, y, dy, normalization=normalization)
    power = 0.3 if normalization == "standard" else 9
    assert_allclose(
        ls.false_alarm_probability(power),
        centred.false_alarm_probability(power),
        rtol=1e-6,
    )


def test_design_matrix_converts_the_frequency(data):
    t, y, dy = data
    ls = BayesianLombScargle(t * u.day, y, dy)
    expected = LombScargle(t, y, dy).design_matrix(0.24)
    assert_allclose(ls.design_matrix(0.01 / u.hour), expected, atol=1e-12)


@pytest.mark.parametrize(
    "stored",
    [
        np.float32,
        lambda t: Time(2459000 + t, format="jd"),
        lambda t: Time(59000 + t, format="mjd", scale="tai"),
    ],
)
def test_rounded_even_times_are_still_the_special_case(data, stored):
    _, y, dy = data
    t = stored(np.arange(60) / 86400)
    nyquist = 43200 / u.day if isinstance(t, Time) else 43200
    expected = BayesianLombScargle(np.arange(60), y, dy).power(0.5)
    assert_allclose(BayesianLombScargle(t, y, dy).power(nyquist), expected, atol=1e-3)


def test_times_too_coarse_for_the_frequency(data):
    t, y, dy = data
    with pytest.warns(AstropyUserWarning, match="too coarse"):
        BayesianLombScargle(np.float32(t + 2450000), y, dy).power([0.5])
