"""Transits and eclipses one by one, against simulations with known truth."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, simulate

from .. import transit_hosts
from ..hard_stars import dips, observed, sector
from ..random_stars import nightly
from ..timed_stars import passage
from ..transit_hosts import exposed_dips, with_secondary


def planet(y, error=5e-4, stated=None, **options):
    t = sector()
    values = 1 - y(t) + np.random.default_rng(0).normal(0, error, t.size)
    ls = BayesianLombScargle(
        t * u.day, values, stated or error, observable="flux", **options
    )
    return ls.find_period(max_signals=1)


@pytest.mark.parametrize("varies", [True, False])
def test_timings_and_forecasts_are_within_their_errors(varies):
    right = [*filter(None, (transit_hosts.timing_scores(k, varies) for k in range(5)))]
    said, misses, errors = zip(*right, strict=True)
    assert len(right) >= 4
    assert sum(said) >= 3 if varies else not any(said)
    miss, error = (np.concatenate([*map(np.concatenate, x)]) for x in (misses, errors))
    assert np.mean(np.abs(miss) < 2 * error) > 0.85
    assert np.mean(np.abs(miss) < error) < 0.9


def test_shifted_events_come_back_from_a_pickle():
    result = planet(lambda t: exposed_dips(t + 0.02 * np.sin(t // 3), 3, 1.5, 0.01))
    assert "Timing variations: found" in repr(result)
    assert_allclose(
        pickle.loads(pickle.dumps(result)).timings()["time"], result.timings()["time"]
    )


def test_an_absent_event_has_no_time_and_each_other_its_depth():
    result = planet(lambda t: exposed_dips(t, 3.1, 1, 0.01) * (np.abs(t - 7.2) > 1))
    with pytest.warns(UserWarning, match="1 event had points but no dip"):
        timings = result.timings()
    (absent,) = timings.meta["absent"]
    assert (
        timings.meta["epoch"] + absent * timings.meta["period"]
    ).value == pytest.approx(7.2, abs=0.01)
    assert absent not in timings["cycle"]
    assert (np.abs(timings["depth"] - 0.01) < 4 * timings["depth_error"] + 3e-4).all()
    assert (timings["log_odds"] > 50).all()


def test_scores_without_a_secondary_or_unequal_depths_are_standard():
    assert 0.6 < np.std([*map(transit_hosts.null_depth_scores, range(10))]) < 1.4


@pytest.mark.parametrize("phase", [0.5, 0.32])
def test_a_secondary_is_found_predicted_and_kept_in_the_signal(phase):
    result = with_secondary(0, 5e-4, phase)
    *_, row = result.depths()
    assert abs(row["depth"] - 5e-4) < 3 * row["depth_error"]
    assert row["phase"] == pytest.approx(phase, abs=0.01)
    points = result.points()
    inside = np.abs(points["phase"] % 1 - phase) < 0.01
    assert np.mean(points["signal"][inside]) == pytest.approx(-5e-4, rel=0.3)
    events = result.ephemeris(30 * u.day, 40 * u.day, event="secondary")
    assert_allclose(
        (events["time"].value - 1) / result.period.value % 1, phase, atol=0.01
    )
    assert_allclose((events["egress"] - events["ingress"]).value, 0.12, rtol=0.1)


@pytest.mark.parametrize(("share", "shape"), [(0.04, "transit"), (0.3, "eclipses")])
def test_a_plain_secondary_makes_a_binary_only_if_it_is_too_deep(share, shape):
    def hidden(t):
        primary = 1 - passage(t, 1 / 48, 3, 1, 0.1, 8, 0.3, [0.4, 0.25])
        return primary + share * (1 - passage(t, 1 / 48, 3, 2.5, 0.1, 8, 0.3, [0, 0]))

    result = planet(hidden, error=1e-4)
    assert result.shape == shape
    *_, row = pickle.loads(pickle.dumps(result)).depths()
    assert row["depth"] == pytest.approx(0.01 * share, rel=0.15)
    assert ("Secondary eclipse: 0.000" in repr(result)) == (shape == "transit")


def test_odd_and_even_depths_that_differ_are_told():
    ls = observed(
        np.random.default_rng(0), t := sector(),
        1 - exposed_dips(t, 2, 1, 0.005) * np.where(t // 2 % 2, 1, 0.9), 2e-4, "flux",
    )  # fmt: skip
    result = ls.find_period(shape="transit", maximum_period=3 * u.day)
    assert "Odd and even depths: unequal" in repr(result)
    assert_allclose(sorted(result.depths()["depth"][1:3]), [0.0045, 0.005], rtol=0.08)
    assert set(result.points()["cycle"][result.points()["in_dip"]]) >= set(
        result.timings()["cycle"]
    )


def test_a_binarys_secondary_is_its_shallower_eclipse():
    t = nightly(rng := np.random.default_rng(0), 400)
    y = dips(t, 2.3, 0.4, 0.5, 0.2) + dips(t, 2.3, 0.4 + 0.4 * 2.3, 0.2, 0.2)
    result = observed(rng, t, y, 0.01, "magnitude").find_period(max_signals=1)
    assert_allclose(result.depths()["depth"][[0, 3]], [0.5, 0.2], rtol=0.15)
    times = result.ephemeris(0 * u.day, 5 * u.day, event="secondary")["time"].value
    assert_allclose(times, [1.32, 3.62], atol=0.01)


def test_what_has_no_dips_says_so():
    result = BayesianLombScargle(*simulate.sinusoid(rng=1)).find_period()
    for call in (result.depths, lambda: result.ephemeris(0, 50, event="secondary")):
        with pytest.raises(ValueError, match="'harmonics'"):
            call()


def test_errors_that_are_too_large_get_a_factor_unless_a_jitter_is_given():
    def transit(t):
        return exposed_dips(t, 3.1, 1, 0.01)

    right, large = planet(transit), planet(transit, stated=1e-3)
    assert right.instruments["error_factor"][0] == 1
    assert large.instruments["error_factor"][0] == pytest.approx(0.5, rel=0.08)
    assert_allclose(
        large.timings()["time_error"], right.timings()["time_error"], rtol=0.15
    )
    assert planet(transit, stated=1e-3, jitter=0).instruments["error_factor"][0] == 1


def test_each_sector_may_dilute_the_transit():
    result = planet(
        lambda t: exposed_dips(t, 2.1, 1, np.where(t < 13.5, 0.01, 0.005)),
        groups=sector() > 13.5,
    )
    assert result.outliers.sum() == 0
    assert result.table["depth"][0] == pytest.approx(0.01, rel=0.08)
    assert_allclose(pickle.loads(pickle.dumps(result)).residuals, result.residuals)


def test_a_band_that_lags_is_mostly_flagged_and_one_that_does_not_is_not():
    def is_flagged(seed, lag):
        t = nightly(rng := np.random.default_rng(seed), 200)
        x = 2 * np.pi * (t / 5.3 - lag * (red := rng.integers(0, 2, t.size)))
        y = sum(0.3 * np.sin(k * x) / k for k in (1, 2, 3)) + rng.normal(
            0, 0.02, t.size
        )
        ls = BayesianLombScargle(t, y, 0.02, bands=red, observable="magnitude")
        return "poor fit" in ls.find_period(max_signals=1).table["flags"][0]

    assert sum(is_flagged(seed, 0.2) for seed in range(4)) >= 3
    assert not any(is_flagged(seed, 0) for seed in range(4))


@pytest.mark.filterwarnings("ignore:(Took|Dropped)")
def test_hat_p_7_has_its_secondary(real_data):
    ls = BayesianLombScargle.from_file(
        real_data / "kplr010666592-2009131110544_slc.fits"
    )
    *_, row = ls.find_period(max_signals=1).depths()
    assert 70e-6 < row["depth"] / np.median(ls.y) < 130e-6
    assert row["depth"] > 4 * row["depth_error"]
