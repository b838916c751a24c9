"""Everyday input gives the right period, or says why it may not."""

import copy
import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info

from bgls_astropy import BayesianLombScargle, simulate

RNG = np.random.default_rng


def barycentric(start, days=20, step=1 / 144):
    t = start + np.arange(0, days, step)
    return t + 0.005 * np.sin(2 * np.pi * t / 365.25)


def nights(count, span, seed=0):
    return np.sort(RNG(seed).choice(span, count, replace=False)) + RNG(seed).normal(
        0.3, 0.07, count
    )


def wave(t, frequency, noise=0.3):
    return np.sin(2 * np.pi * frequency * t) + RNG(1).normal(0, noise, t.size)


#: The times, a frequency to find, and the cadence if there is one.
SAMPLINGS = {
    "a sector": (barycentric(1500), 21.7, 1 / 144),
    "distant sectors": (np.r_[barycentric(0), barycentric(1100.003)], 61.3, 1 / 144),
    "months": (
        np.cumsum(np.tile([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], 9)),
        1 / 365,
        30.42,
    ),
    "whole days": (np.cumsum(RNG(0).integers(5, 30, 80)), 1 / 200, 1),
    "a drifting logger": (np.arange(900) * 60 + RNG(0).normal(0, 2, 900), 1 / 3600, 60),
    "fifteen years of nights": (nights(250, 5500), 17.3, None),
    "nights, in hours": (24 * nights(200, 3000), 9.1 / 24, None),
}


@pytest.mark.parametrize("name", SAMPLINGS)
def test_the_default_range_suits_the_sampling(name):
    t, frequency, cadence = SAMPLINGS[name]
    table = BayesianLombScargle(t, wave(t, frequency), 0.3).peaks(1)
    assert abs(table["frequency"][0] - frequency) * np.ptp(t) < 0.3
    if cadence:
        assert table.meta["maximum_frequency"] == pytest.approx(0.5 / cadence, rel=0.02)


def test_a_cap_on_the_range_is_said(monkeypatch):
    monkeypatch.setattr("bgls_astropy.model.sampling.MOST_CYCLES", 2e5)
    t = np.r_[:60, 1e6 : 1e6 + 60]
    with pytest.warns(AstropyUserWarning, match="stops at frequency 0.19.*reaches 0.5"):
        BayesianLombScargle(t, wave(t, 0.1)).peaks(1)


def test_a_misfit_is_flagged_and_a_good_fit_is_not():
    def is_flagged(*data, **options):
        return (
            "poor fit"
            in BayesianLombScargle(*data, **options).peaks(1, minimum_period=2)[
                "flags"
            ][0]
        )

    t, y, dy = simulate.sinusoid(rng=0)
    assert is_flagged(t, y, dy / 3, noise="known")
    assert not is_flagged(t, y, dy / 3)
    assert is_flagged(t, y + 0.8 * np.sin(t / 9))
    assert (
        sum(is_flagged(*simulate.sinusoid(n_points=20 + k, rng=k)) for k in range(150))
        <= 1
    )


@pytest.mark.parametrize(
    "drift", [lambda t: 0.1 * t, lambda t: 80 * np.sin(t / 900 + 0.7)]
)
@pytest.mark.filterwarnings("ignore:The data drift")
def test_a_drift_does_not_ruin_a_planet(drift):
    t, y, dy = simulate.sinusoid(amplitude=8, sigma=1, n_points=70, baseline=900, rng=4)
    table = BayesianLombScargle(t, y + drift(t), dy).extract_signals(auto=False).table
    planet = table[np.abs(table["period"] - 12.3).argmin()]
    assert abs(planet["amplitude"] - 8) < 3 * planet["amplitude_error"] < 1
    assert len(table) <= 2
    assert table["amplitude"].max() < 1e3


def test_an_alias_is_swapped_and_a_signal_left_over_is_said():
    t = nights(60, 400, seed=3)
    # Both signals have an alias at 0.13, where the two add up.
    y = wave(t, 1.13, 0.05) + 0.9 * np.sin(2 * np.pi * 2.13 * t + 2 * np.pi * 0.7)
    y += 0.5 * np.sin(2 * np.pi * 0.377 * t)
    ls = BayesianLombScargle(t, y, 0.05)
    assert_allclose(
        np.sort(ls.extract_signals(maximum_frequency=3, auto=False).table["frequency"]),
        [0.377, 1.13, 2.13],
        atol=1e-3,
    )
    with pytest.warns(AstropyUserWarning, match="stopped at max_signals=1"):
        ls.extract_signals(1, maximum_frequency=3, auto=False)


def test_zones_and_pandas_durations():
    local = pd.date_range("2022-10-28", periods=100, freq="h", tz="Europe/Lisbon")
    ls = BayesianLombScargle(local, wave(np.arange(100), 1 / 12))
    assert_allclose((ls.t - ls.t[0]).sec, 3600 * np.arange(100), atol=1e-4)
    assert ls.t[0].isot == "2022-10-27T23:00:00.000"
    table = ls.peaks(1, minimum_period=pd.Timedelta("6h"))
    assert table.meta["maximum_frequency"] == 4 / u.day


def test_copies_give_the_same_numbers(data):
    t, y, dy = data
    jitter, frequency = 1 * u.m, np.linspace(0.01, 0.05, 9) / u.day
    ls = BayesianLombScargle(
        (t + 2457000).astype("f4") * u.day, y * u.m, dy * u.m, jitter=jitter
    )
    expected = ls.power(frequency)
    jitter *= 9
    for other in (ls, copy.copy(ls), copy.deepcopy(ls), pickle.loads(pickle.dumps(ls))):
        assert_allclose(other.power(frequency), expected, rtol=1e-12)
    ls.y = ls.y - 1 * u.m
    assert_allclose(ls.y.value, y - 1)
    absolute = BayesianLombScargle(Time(59000 + t, format="mjd"), y)
    with pytest.raises(ValueError, match="read-only"):
        absolute.t[0] = absolute.t[1]


def test_a_column_of_no_errors_is_named(data):
    series = TimeSeries(
        time=Time(59000 + data[0], format="mjd"),
        data={"y": data[1], "e": np.nan * data[1]},
    )
    with pytest.raises(ValueError, match="'e' has no numbers"):
        BayesianLombScargle.from_timeseries(series, "y", "e")


def test_autopower_goes_through_a_subclasses_power(data):
    class Doubled(BayesianLombScargle):
        def power(self, *arguments, **options):
            return 2 * super().power(*arguments, **options)

    assert_allclose(
        Doubled(*data).autopower()[1], 2 * BayesianLombScargle(*data).autopower()[1]
    )


def test_a_units_name_is_not_mathematics(data):
    ls = BayesianLombScargle(data[0] * u.def_unit(r"x$\no{$", u.day), data[1])
    ax = ls.plot(Figure().subplots())
    ax.figure.draw_without_rendering()
    assert r"\no{" in ax.get_xlabel()


@pytest.mark.parametrize(
    "options", [{"nterms": 101}, {"trend": 101}, {"covariates": np.ones((60, 1001))}]
)
def test_limits_on_size_are_stated(data, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}.*most.* 100"):
        BayesianLombScargle(*data, **options)


def test_concurrent_calls_leave_blas_alone(data):
    ls, grid = BayesianLombScargle(*data), np.linspace(0.01, 100, 50_000)
    expected, before = ls.power(grid), threadpool_info()
    with ThreadPoolExecutor(3) as pool:
        for power in pool.map(ls.power, [grid] * 30):
            assert_allclose(power, expected, atol=1e-6)
    assert threadpool_info() == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_fork_while_another_thread_plans(data):
    ls, done = BayesianLombScargle(*data), threading.Event()

    def plan(rng):
        ls.power(np.geomspace(0.01, rng.uniform(100, 900), 50), method="fast")

    def keep_planning(rng):
        while not done.is_set():
            plan(rng)

    def child():
        signal.alarm(60)
        plan(RNG(1))

    with ThreadPoolExecutor(1) as pool:
        pool.submit(keep_planning, RNG(0))
        try:
            for _ in range(12):
                process = multiprocessing.get_context("fork").Process(target=child)
                process.start()
                process.join()
                assert process.exitcode == 0
        finally:
            done.set()
