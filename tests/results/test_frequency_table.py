"""A pulsator's table: signal-to-noise, combinations, and a model to rebuild."""

import re

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle

from ..pulsators import labelled

T = np.arange(0, 25, 1 / 48)
MODES = {16.3: 40, 21.4: 10, 32.6: 4, 5.1: 3, 18.77: 2, 9.31: 1, 11.2: 0.7}


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "auto"])
def signals(request):
    y = sum(a * np.sin(2 * np.pi * f * T + f) for f, a in MODES.items())
    y += np.random.default_rng(0).normal(0, 0.5, T.size)
    t = Time(59000.3 + T, format="mjd", scale="tdb")
    return BayesianLombScargle(t, y * u.mmag).extract_signals(9, auto=request.param)


def test_combinations_are_named_and_a_reflection_is_flagged(signals):
    rows = {round(row["frequency"].value, 2): row for row in signals.table}
    names = {f: row["combination"] for f, row in rows.items() if row["combination"]}
    # The automatic search fits the harmonic where it is, above the Nyquist frequency.
    is_plain = "shape" not in signals.table.colnames
    harmonic = 15.4 if is_plain else 32.6
    assert names == {5.1: "f1 - f0", 11.2: "2 f0 - f1", harmonic: "2 f0"}
    assert ("reflected" in rows[harmonic]["flags"]) == is_plain
    assert (signals.table["probability"] > 0.99).all()


def test_snr_is_the_amplitude_over_astropys_mean_one_in_the_residuals(signals):
    left = LombScargle(T, signals.residuals.value, normalization="psd")
    for row in signals.table:
        near = row["frequency"].value + np.linspace(-1, 1, 400)
        noise = np.sqrt(4 * left.power(near) / T.size).mean()
        assert row["snr"] == pytest.approx(row["amplitude"].value / noise, rel=0.03)


def test_the_printed_table_rebuilds_the_model(signals):
    text = repr(signals)
    elapsed = 59000.3 + T - float(re.search(r"T0 = MJD ([\d.]+)", text)[1])
    lines = re.findall(r"(\S+) \+- \S+ +(\S+) \+- \S+ +(\S+) \+- ", text)
    model = sum(
        a * np.sin(2 * np.pi * f * elapsed + p) for f, a, p in np.array(lines, float)
    )
    fitted = signals.model(Time(59000.3 + T, format="mjd", scale="tdb")).value
    assert np.std(model - fitted) < 0.06
    printed = np.array(lines, float)
    phase = printed[np.abs(printed[:, 0] - 21.4).argmin(), 2]
    assert_allclose(signals.table["phase_at_epoch"][1].value, phase, atol=0.01)


def test_the_report_has_the_spectra_before_and_after(signals):
    axes = {ax.get_title("left")[:5]: ax for ax in signals.report().axes}
    before, after = (axes[title].lines[0].get_ydata() for title in ("Ampli", "After"))
    assert before.max() == pytest.approx(40, rel=0.05)
    assert after.max() < 0.15
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_few_random_frequencies_are_labelled_and_most_combinations_are():
    by_chance = [sum(map(bool, labelled(seed, 0)[0])) for seed in range(20)]
    found = [bool(name) for seed in range(10) for name in labelled(seed, 12)[1]]
    assert np.mean(by_chance) < 0.3
    assert np.mean(found) >= 0.9


def test_a_sure_mode_beside_its_equal_is_sure_even_if_it_alone_is_listed():
    y = (
        np.sin(28 * T)
        + np.sin(33 * T)
        + np.random.default_rng(0).normal(0, 0.3, T.size)
    )
    with pytest.warns(UserWarning, match="max_signals=1"):
        table = BayesianLombScargle(T, y).extract_signals(1, auto=False).table
    assert table["probability"][0] > 0.99
