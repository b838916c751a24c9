"""A period against its double, and the priors of the sky's populations."""

import numpy as np
import pytest
from astropy import units as u

from bgls_astropy import BayesianLombScargle, simulate

from .. import hard_stars
from ..random_stars import nightly


def in_magnitudes(t, y, dy):
    return BayesianLombScargle(t * u.day, y * u.mag, dy * u.mag)


def log_odds_at(result, period):
    evidence = result.evidence
    is_near = np.abs(evidence["period"].value / period - 1) < 2e-3
    return evidence["log_odds"][is_near].max()


def wave(seed, period, amplitude):
    rng = np.random.default_rng(seed)
    t = nightly(rng, 150)
    y = amplitude * np.cos(2 * np.pi * t / period + seed)
    return in_magnitudes(
        t, 15 + y + rng.normal(0, amplitude / 4, t.size), amplitude / 4
    )


def test_a_plain_wave_is_a_binary_or_a_pulsator_by_its_size_and_period():
    binary, pulsator = (wave(0, 0.161, 0.12), wave(1, 0.083, 0.01))
    assert binary.find_period().period.value == pytest.approx(0.322, 1e-3)
    assert pulsator.find_period().period.value == pytest.approx(0.083, 1e-3)
    plain = binary.find_period(prior="log-uniform")
    assert plain.period.value == pytest.approx(0.161, 1e-3)


def test_a_wave_that_could_be_either_is_in_doubt():
    assert wave(2, 0.171, 0.04).find_period().probability < 0.95


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("depths", [(0.4, 0.4), (0.4, 0.34)])
def test_twin_dips_and_single_dips_differ_only_by_their_odd_harmonics(seed, depths):
    rng = np.random.default_rng(seed)
    t = nightly(rng, 400)
    phase = t / 3.37 % 1
    y = sum(
        depth * np.exp(-0.5 * ((phase - centre) / 0.012) ** 2)
        for depth, centre in zip(depths, (0.25, 0.75), strict=True)
    )
    result = in_magnitudes(t, 14 + y + rng.normal(0, 0.01, t.size), 0.01).find_period()
    gain = log_odds_at(result, 3.37) - log_odds_at(result, 3.37 / 2)
    assert abs(gain) < 9 if depths[0] == depths[1] else gain > 9


def test_a_wandering_signal_has_a_twin_at_twice_its_period():
    t, y, dy = simulate.quasiperiodic(n_points=600, rng=0)
    result = BayesianLombScargle(t * u.day, y, dy, observable="flux").find_period()
    ratios = result.evidence["period"] / result.period
    assert np.abs(ratios - 2).min() < 0.1


def test_an_ellipsoidal_binary_has_an_ephemeris_timings_and_a_report():
    result = in_magnitudes(*simulate.ellipsoidal(inequality=0.15, rng=0)).find_period()
    assert result.shape == "ellipsoidal"
    for events in (result.ephemeris(1200 * u.day, 1202 * u.day), result.timings()):
        late = (events["time"].value / 0.3412 + 0.5) % 1 - 0.5
        assert len(late) > 2
        assert (np.abs(late) * 0.3412 < 4 * events["time_error"].value).all()
    titles = [ax.get_title("left") for ax in result.report().axes]
    assert "Odds of the fitted periods" in titles


def test_double_mode_stars_have_two_stable_periods():
    found = 0
    for seed in range(3):
        rng = np.random.default_rng(seed)
        t = nightly(rng, 200)
        y = 0.2 * np.sin(2 * np.pi * t / 0.36) + 0.05 * np.sin(2 * np.pi * t / 0.4837)
        ls = in_magnitudes(t, 16 + y + rng.normal(0, 0.06, t.size), 0.06)
        periods = ls.find_period().signals["period"].value
        found += periods == pytest.approx([0.36, 0.4837], 2e-4)
    assert found == 3


def test_times_that_are_not_barycentric_make_no_modes():
    rng = np.random.default_rng(3)
    t = nightly(rng, 300)
    delay = 499 / 86400 * np.cos(2 * np.pi * t / 365.256 + 1)
    y = 0.2 * np.cos(2 * np.pi * (t + delay) / 0.071) + rng.normal(0, 0.01, t.size)
    result = in_magnitudes(t, y, 0.01).find_period()
    assert result.signals["significant"].sum() == 1
    assert "not barycentric" in repr(result)


def test_a_second_signal_is_vetted_and_drawn():
    t = hard_stars.sector()
    y = 1 + 0.01 * np.sin(2 * np.pi * t / 0.79)
    y -= hard_stars.dips(t, 5.4, 0.5, 0.003, 0.12)
    y -= hard_stars.dips(t, 5.4, 3.2, 0.0033, 0.12)
    y += np.random.default_rng(0).normal(0, 2e-4, t.size)
    result = BayesianLombScargle(t * u.day, y, 2e-4, observable="flux").find_period()
    assert "Signal 1, odd and even depths" in repr(result)
    shown = {ax.get_title("left").partition(":")[0]: ax for ax in result.report(1).axes}
    assert {"Odd events", "Even events", "Signal 0, cleaned"} <= shown.keys()
    assert shown["Odd events"].get_ylim() == shown["Even events"].get_ylim()
    with pytest.raises(ValueError, match="cannot be 5"):
        result.report(5)


def test_a_dip_is_named_in_the_summary_however_many_signals_come_before_it():
    rng = np.random.default_rng(1)
    t = np.arange(0, 27, 0.01)
    y = 1 - hard_stars.dips(t, 3.1, 0.5, 0.001, 0.12) + rng.normal(0, 2e-4, t.size)
    for frequency in rng.uniform(10, 30, 11):
        y += 0.003 * np.sin(2 * np.pi * frequency * t + rng.uniform(0, 6))
    result = BayesianLombScargle(t * u.day, y, 2e-4, observable="flux").find_period()
    (row,) = np.flatnonzero(result.signals["shape"] == "transit")
    assert row > 8
    assert f"Signal {row}: 3." in repr(result)
    assert f"Signal {row}, odd and even depths" in repr(result)
