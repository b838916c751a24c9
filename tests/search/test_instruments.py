"""Steps, ramps, bad days and changes of colour, which the evidence switches on."""

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate
from bgls_astropy.model.fitting import white_noise
from bgls_astropy.search.data import is_filled_in

from .. import hard_stars
from ..random_stars import nightly

SIGNIFICANT = np.log(100)
SECTORS = np.r_[hard_stars.sector(), hard_stars.sector(27.4)]


def search(t, y, error, observable="flux", **options):
    y = y + np.random.default_rng(0).normal(0, error, t.size)
    stated = np.min(error)
    return BayesianLombScargle(
        t * u.day, y, stated, observable=observable, **options
    ).find_period()


def wave(t, period=3.3):
    return np.sin(2 * np.pi * t / period)


def test_a_clean_curve_gets_none_of_them():
    result = search(SECTORS, 1 + 0.002 * wave(SECTORS), 1e-3)
    assert result.period.value == pytest.approx(3.3, rel=0.003)
    assert "Also fitted" not in repr(result)


def test_sectors_that_were_joined_without_normalising():
    level = np.where(SECTORS > 27.2, 6100, 5200)
    result = search(SECTORS, level + 15 * wave(SECTORS), 5)
    assert result.period.value == pytest.approx(3.3, rel=0.003)
    assert "Also fitted: steps: 1\n" in repr(result)
    assert_allclose(result.points()["baseline"], level, atol=2)
    assert_allclose(
        result.model([10, 40] * u.day),
        [5200, 6100] + 15 * wave(np.array([10, 40])),
        atol=2,
    )


def test_ramps_hide_no_rotation_and_make_no_period():
    x = SECTORS % 27.4
    ramps = sum(
        size * np.exp((x - end) / 0.4) * (x <= end)
        for end, size in [(12.9, 0.02), (27, 0.013)]
    )
    result = search(SECTORS, 1 + ramps + 0.002 * wave(SECTORS), 1e-3)
    assert result.period.value == pytest.approx(3.3, rel=0.003)
    assert "ramps: " in repr(result)
    assert np.std(result.points()["baseline"] - ramps) < 3e-4
    assert search(SECTORS, 1 + ramps, 1e-3).log_bayes_factor < SIGNIFICANT


def test_a_noisy_day_is_a_level_and_not_a_crowd_of_outliers():
    t = hard_stars.sector()
    error = np.where(np.abs(t - 20) < 1.5, 1e-2, 1e-3)
    result = search(t, 1 - hard_stars.dips(t, 3.7, 1, 0.003, 0.12), error)
    assert result.period.value == pytest.approx(3.7, rel=0.003)
    assert "changes in the level of noise: " in repr(result)
    assert result.outliers.sum() < 10


def test_red_noise_may_run_faster_on_some_days():
    rng, t = np.random.default_rng(3), hard_stars.sector(per_day=144)
    walk = np.cumsum(rng.normal(0, np.where(np.abs(t - 21) < 3, 2e-3, 2e-5)))
    result = search(t, 1 + walk - hard_stars.dips(t, 2.9, 1, 0.0012, 0.12), 7e-4)
    assert result.period.value == pytest.approx(2.9, rel=0.003)
    assert result.log_bayes_factor > SIGNIFICANT


@pytest.mark.parametrize("seed", range(3))
def test_bands_that_fade_apart_have_no_period(seed):
    rng = np.random.default_rng(seed)
    nights = np.sort(rng.choice(90, 35, replace=False)) + rng.normal(0.3, 0.04, 35)
    t, band = np.r_[nights, nights + 0.04], np.repeat([0, 1], 35)
    y = (
        17
        + 2.5 * np.exp(-t / 5)
        + np.where(band, 0.022 * t, 3 * np.tanh((t / 45) ** 2))
    )
    result = search(t, y, 0.05, "magnitude", bands=band)
    assert result.log_bayes_factor < SIGNIFICANT
    assert "changes of colour" in repr(result)


def test_a_rotation_of_few_turns_mostly_comes_first():
    right = 0
    for data, period in map(hard_stars.few_turns, range(12)):
        result = BayesianLombScargle(*data, observable="flux").find_period()
        right += abs(result.period.value / period - 1) < 0.1
    assert right >= 9


def test_only_what_an_instrument_could_make_is_a_sampling_cycle():
    t = nightly(np.random.default_rng(0), 300)
    for size, flags in [(0.03, "sampling cycle"), (2.5, "")]:
        result = search(t, 9 + size * wave(t, 365.25), 0.01, "magnitude")
        assert result.table["flags"][0] == flags
    t = np.concatenate([hard_stars.sector(27.4 * k) for k in range(4)])
    result = search(t, 1 + 0.002 * wave(t, 13.7), 1e-3)
    assert result.table["flags"][0] == "sampling cycle"


def test_the_overtone_of_a_low_orbit_is_a_sampling_cycle():
    t = np.arange(0, 0.7, 1 / 1440)
    t = t[t / 0.069 % 1 < 0.6]
    result = search(t, 1 + 0.001 * wave(t, 0.069 / 2), 1e-3)
    assert result.period.value == pytest.approx(0.069 / 2, rel=0.01)
    assert result.table["flags"][0] == "sampling cycle"


@pytest.mark.parametrize("turns", [2.1, 2.7])
def test_a_planet_near_a_harmonic_of_a_slow_rotation_is_listed(turns):
    t, rotation = np.arange(0, 80, 1 / 24), 80 / turns
    y = 1 + 0.002 * wave(t, rotation) * (1 + t / 160)
    y -= hard_stars.dips(t, period := rotation / 3.97, 3, 0.0015, 0.15)
    y += simulate.red_noise(t, ExponentialNoise(7e-4, 10), rng=1)
    result = search(t, y, 1e-4)
    listed = np.r_[result.period.value, result.other_periods.value]
    assert np.abs(listed / period - 1).min() < 1e-3


def test_many_nights_as_a_process_give_what_their_columns_give(monkeypatch):
    rng, nights = np.random.default_rng(0), np.arange(60).repeat(6)
    t = nights + rng.uniform(0, 0.3, nights.size)
    y = wave(t, 0.437) + rng.normal(0, 30, 60)[nights]
    quick = search(t, y, 0.3, groups=nights)
    monkeypatch.setattr(white_noise, "_MANY_GROUPS", 100)
    exact = search(t, y, 0.3, groups=nights)
    assert abs(quick.period - exact.period) < 0.1 * exact.period_error
    assert quick.period_error.value == pytest.approx(exact.period_error.value, rel=0.03)
    assert quick.log_bayes_factor == pytest.approx(exact.log_bayes_factor, abs=2)


@pytest.mark.parametrize("seed", range(2))
def test_a_sector_that_was_filled_with_ones_is_left_out(seed):
    ls, period = hard_stars.sector_star(seed, "planet", is_troubled=False)
    t = np.r_[hard_stars.sector(-40)[:500], ls.t.value] * u.day
    filled = BayesianLombScargle(t, np.r_[np.ones(500), ls.y], observable="flux")
    with pytest.warns(UserWarning, match="500 points .* filled in"):
        result = filled.find_period()
    assert result.period.value == pytest.approx(period, rel=0.01)
    assert result.shape == "transit"
    alone = BayesianLombScargle(ls.t, ls.y, observable="flux").find_period()
    assert result.log_bayes_factor == pytest.approx(alone.log_bayes_factor, rel=0.05)


def test_a_floor_is_no_filling():
    t = np.arange(1500) / 100
    noise = np.random.default_rng(0).normal(0, 0.05, t.size)
    y = np.maximum(np.sin(2 * np.pi * t) + noise, -0.5)
    assert not is_filled_in(y).any()
    y[10:40] = 0.25
    assert np.flatnonzero(is_filled_in(y)).tolist() == list(range(10, 40))
