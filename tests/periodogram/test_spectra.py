"""Spectra, the spectrogram and epochs, against SciPy and known signals."""

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from bgls_astropy import BayesianLombScargle, ExponentialNoise, plotting, simulate

from ..reference import null_design, sinusoids


@pytest.mark.parametrize("size", [16, 101, 3000])
def test_the_density_is_scipys_and_integrates_to_the_variance(size):
    y = np.random.default_rng(0).normal(5, 2, size)
    frequency, expected = signal.periodogram(y, fs=1 / 0.3)
    ls = BayesianLombScargle(0.3 * np.arange(size) * u.s, y * u.m, 0.7 * u.m)
    density = ls.spectrum(frequency * u.Hz, "density").to_value(u.m**2 / u.Hz)
    assert_allclose(density, expected, atol=1e-8 * expected.max())
    assert density.sum() * frequency[1] == pytest.approx(y.var())


def test_gaps_do_not_change_the_level_of_white_noise():
    t = 0.1 * np.r_[:2000, 9000:11000]
    ls = BayesianLombScargle(t, np.random.default_rng(0).normal(0, 3, t.size))
    density = ls.spectrum(np.linspace(0.1, 4.9, 9000), "density")
    assert density.mean() == pytest.approx(2 * 3**2 * 0.1, rel=0.05)


@pytest.mark.parametrize("nterms", [1, 3])
@pytest.mark.parametrize("red", [0, 2])
@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
def test_the_amplitude_is_that_of_least_squares(
    each_kernel, full_model, nterms, red, spacing
):
    (t, y, dy), options = full_model
    noise = ExponentialNoise(red, 5) if red else None
    ls = BayesianLombScargle(t, y, dy, nterms=nterms, red_noise=noise, **options)
    # From a few cycles up: below that, the amplitude is damped.
    frequency = spacing(0.03, 3, 5000)
    covariance = np.diag(dy**2) + red**2 * np.exp(-np.abs(t[:, None] - t) / 5)
    whiten, null = (
        np.linalg.inv(np.linalg.cholesky(covariance)),
        null_design(t, **options),
    )
    for f, found in zip(frequency[::97], ls.spectrum(frequency)[::97], strict=True):
        design = np.c_[sinusoids(t, f, nterms).astype(float), null]
        solution = np.linalg.lstsq(whiten @ design, whiten @ y, rcond=None)[0]
        assert found == pytest.approx(np.linalg.norm(solution[: 2 * nterms]), rel=1e-6)


def test_amplitudes_at_zero_and_at_nyquist_and_with_units():
    t = Time(59000 + np.arange(40), format="mjd", scale="tt")
    ls = BayesianLombScargle(t, (7 + 2 * (-1) ** np.arange(40)) * u.mmag)
    found = ls.spectrum([[0, 0.25, 0.5]] / u.day)
    assert u.allclose(found, [[0, 0, 2]] * u.mmag, atol=1e-9 * u.mmag)
    with pytest.raises(ValueError, match=r"kind='power'.*'density'"):
        ls.spectrum(1 / u.day, "power")


@pytest.fixture
def changing():
    """A star that changes its frequency from 2 to 3 during a gap."""
    rng = np.random.default_rng(0)
    t = rng.permutation(np.r_[0, rng.uniform(0, 20, 300), rng.uniform(30, 50, 300), 50])
    return t, np.sin(2 * np.pi * t * np.where(t < 25, 2, 3)) + rng.normal(
        0, 0.3, t.size
    )


def test_each_row_of_a_spectrogram_is_its_windows_periodogram(changing):
    (t, y), frequency = changing, np.linspace(1, 4, 301)
    groups = (t > 10) & (t < 40)
    result = BayesianLombScargle(t, y, 0.3, groups=groups).spectrogram(frequency, 8, 3)
    assert_array_equal(result.time, np.arange(4, 47, 3))
    for centre, row in zip(result.time, result.power, strict=True):
        inside = np.abs(t - centre) <= 4
        if not inside.any():
            assert np.isnan(row).all()
            continue
        part = BayesianLombScargle(t[inside], y[inside], 0.3, groups=groups[inside])
        assert_allclose(row, part.power(frequency), atol=1e-5)
        assert frequency[row.argmax()] == pytest.approx(
            2 if centre < 25 else 3, abs=0.1
        )
    assert np.isnan(result.power[:, 0]).sum() == 1


def test_a_spectrogram_takes_time_and_refuses_bad_windows(changing):
    ls = BayesianLombScargle(
        Time(59000 + changing[0], format="mjd"), changing[1] * u.Jy
    )
    frequency = np.linspace(10, 50, 99) * u.uHz
    result = ls.spectrogram(frequency, pd.Timedelta("240h"))
    assert_allclose(result.time.mjd, 59005 + 2.5 * np.arange(17))
    assert result.plot(Figure().subplots()).get_ylabel() == "Time (MJD)"
    assert len(ls.spectrogram(frequency, 50 * u.day).time) == 1
    for width, step, message in [
        (51 * u.day, None, "wider than the data"),
        (0 * u.day, None, "width must be positive"),
        (5, None, "Units of width"),
        (5 * u.day, 1 * u.ms, "raise step"),
    ]:
        with pytest.raises(ValueError, match=message):
            ls.spectrogram(frequency, width, step)


@pytest.mark.parametrize(
    ("kind", "label"), [("amplitude", "(mag)"), ("density", "mag²")]
)
def test_the_plot_of_a_spectrum(data, kind, label):
    ls = BayesianLombScargle(data[0] * u.day, data[1] * u.mag)
    ax = plotting.plot_spectrum(
        ls, Figure().subplots(), kind=kind, maximum_frequency=1 / u.day
    )
    x, y = ax.lines[0].get_data()
    assert_allclose(y, ls.spectrum(x / u.day, kind).value, rtol=1e-6)
    assert label in ax.get_ylabel()


def test_epochs_are_the_extremes_of_the_whole_shape(tmp_path):
    def shape(t):
        return np.sin(2 * np.pi * t / 3.7) + 0.6 * np.sin(4 * np.pi * t / 3.7 + 1)

    t = np.random.default_rng(0).uniform(0, 100, 80)
    dy = 1e-5 * (1 + t / 20)
    ls = BayesianLombScargle(
        Time(59000 + t, format="mjd", scale="tt"), shape(t), dy, nterms=2
    )
    table = ls.peaks(1, minimum_period=1 * u.day)
    table.write(tmp_path / "peaks.ecsv")
    row = QTable.read(tmp_path / "peaks.ecsv")[0]
    near = np.average(t, weights=dy**-2) + np.linspace(-1.85, 1.85, 10**5)
    for name, pick in [("time_of_maximum", np.argmax), ("time_of_minimum", np.argmin)]:
        assert row[name].mjd - 59000 == pytest.approx(near[pick(shape(near))], abs=1e-4)
    ax = plotting.plot_phase_fold(
        ls,
        Figure().subplots(),
        frequency=row["frequency"],
        epoch=row["time_of_minimum"],
    )
    assert ax.lines[-1].get_ydata().argmin() in (0, len(ax.lines[-1].get_ydata()) - 1)


def test_the_phase_error_is_the_scatter_of_the_phase_in_mid_series():
    misses = []
    for seed in range(150):
        t, y, dy = simulate.sinusoid(period=10, rng=seed)
        row = BayesianLombScargle(t, y, dy).peaks(1, minimum_period=5)[0]
        late = (row["time_of_maximum"] - 2.5 + 5) % 10 - 5
        misses.append(2 * np.pi * late / 10 / row["phase_error"])
    assert np.std(misses) == pytest.approx(1, abs=0.17)
