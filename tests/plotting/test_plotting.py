"""What the plots draw."""

import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from matplotlib import pyplot
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, plotting, simulate

from ..backends.test_formulas import DeltaBIC


@pytest.fixture(autouse=True)
def render_and_close():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


@pytest.fixture
def ls(data):
    t, y, dy = data
    return BayesianLombScargle(t * u.day, y * u.m, dy * u.m)


def test_periodogram(ls):
    ax = ls.plot()
    curve, likely, unlikely, *marks = ax.lines
    peaks = ls.peaks(3)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale()) == (
        "Period (d)",
        "Log-probability",
        "log",
    )
    assert_allclose(
        [mark.get_xydata()[0] for mark in marks],
        np.c_[peaks["period"].value, peaks["power"]],
    )
    assert curve.get_ydata().max() == pytest.approx(peaks["power"][0])
    limits = {
        name: peaks.meta[name] for name in ("minimum_frequency", "maximum_frequency")
    }
    assert_allclose(
        [likely.get_ydata()[0], unlikely.get_ydata()[0]],
        ls.false_alarm_level([0.1, 0.001], **limits),
    )


@pytest.mark.parametrize("x", ["period", "frequency"])
def test_a_long_curve_keeps_its_narrow_peak(x):
    ls = BayesianLombScargle(*simulate.sinusoid(period=0.0123, rng=0))
    frequency = np.linspace(0, 1000, 1_000_000)
    given = pyplot.subplots()[1]
    assert (
        ls.plot(given, x=x, frequency=frequency, peaks=0, false_alarm_probabilities=())
        is given
    )
    (curve,) = given.lines
    power = ls.power(frequency)
    top = frequency[power.argmax()]
    assert len(curve.get_xdata()) < 10_000
    assert_allclose(
        curve.get_xydata()[curve.get_ydata().argmax()],
        [top if x == "frequency" else 1 / top, power.max()],
    )


def test_a_backend_without_false_alarms_has_no_lines(data):
    ax = BayesianLombScargle(*data, backend=DeltaBIC()).plot(peaks=1, minimum_period=2)
    assert (len(ax.lines), ax.get_ylabel()) == (2, "delta_bic")


def test_fold_removes_offsets_and_keeps_labels_as_text(data):
    t, _, dy = data
    labels = np.array([r"$\bad{$", "_hidden"])[np.arange(60) % 2]
    y = np.sin(2 * np.pi * t / 7) + 50 * (labels == "_hidden")
    ls = BayesianLombScargle(t * u.day, y * u.mag, dy * u.mag, groups=labels)
    ax = plotting.plot_phase_fold(ls, frequency=1 / (7 * u.day))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        r"$\bad{$",
        "_hidden",
    ]
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.yaxis_inverted()) == (
        "Phase (period 7 d)",
        "Signal (mag)",
        True,
    )
    assert len(ax.lines) == 3
    for line in ax.lines:
        phase, value = np.array(line.get_data(), float)
        assert_allclose(value, np.sin(2 * np.pi * phase), atol=1e-9)


def test_fold_defaults_to_the_best_peak(ls):
    assert f"{ls.peaks()['period'][0]:.7g}" in plotting.plot_phase_fold(ls).get_xlabel()


def test_window(ls):
    (curve,) = plotting.plot_window(ls, maximum_frequency=2 / u.day).lines
    assert_allclose(curve.get_ydata(), ls.window(curve.get_xdata() / u.day), atol=1e-9)


def test_stack_shows_decades_above_each_rows_minimum(ls):
    stack = ls.stacked(np.linspace(0.01, 2, 5000) / u.day)
    image = stack.plot().collections[0].get_array()
    assert_allclose(image.max(axis=1), np.ptp(stack.power.value, axis=1) / np.log(10))


def test_signal_to_noise(ls):
    growth = ls.signal_to_noise(1 / (7.3 * u.day))
    measured, stable = plotting.plot_signal_to_noise(growth).lines
    assert_allclose(measured.get_ydata(), growth["snr"])
    assert np.ptp(stable.get_ydata() / np.sqrt(stable.get_xdata())) < 1e-12


def test_backends(full_model):
    data, options = full_model
    frequency = np.linspace(0.01, 0.5, 300)
    ls = BayesianLombScargle(*data, jitter="fit", **options)
    panels = plotting.plot_backends(ls, frequency=frequency, x="frequency")
    assert [[line.get_label() for line in ax.lines] for ax in panels] == [
        ["LS", "GLS"],
        *[["BLS", "BGLS"]] * 2,
    ]
    assert_allclose(panels[0].lines[1].get_ydata(), ls.power(frequency, "standard"))
    assert_allclose(
        10 ** panels[2].lines[1].get_ydata(), ls.relative_probability(frequency)
    )
    with pytest.raises(ValueError, match="three axes"):
        plotting.plot_backends(ls, panels[0], frequency=frequency)


def test_matplotlib_is_optional():
    script = """
import sys
sys.modules["matplotlib"] = None
from bgls_astropy import BayesianLombScargle, simulate
ls = BayesianLombScargle(*simulate.sinusoid(rng=0))
print(round(ls.peaks()["period"][0]))
ls.plot()
"""
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    )
    assert result.stdout == "12\n"
    assert "'plot' extra" in result.stderr
