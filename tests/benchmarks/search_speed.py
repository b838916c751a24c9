"""The searches against the clock."""

import time
import tracemalloc
import warnings
from functools import partial
from itertools import product

import numpy as np
from astropy import units as u
from scipy.ndimage import median_filter

from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate
from bgls_astropy.engines.threads import thread_limit

from .. import hard_stars
from . import truth
from .simulated import nights, planetary_system
from .tools import peak_megabytes, report, timed


def variable_star(t, red=0.5, **options):
    rng = np.random.default_rng(0)
    y = np.sin(2 * np.pi * t / 0.437) + 0.4 * np.sin(4 * np.pi * t / 0.437 + 1)
    y += simulate.red_noise(t, ExponentialNoise(red, 2), rng=rng)
    return BayesianLombScargle(
        t * u.day, y + rng.normal(0, 0.3, t.size), 0.3, **options
    )


def _find(ls):
    period = ls.find_period().period
    assert abs(period.value - 0.437) < 1e-3, period


def _within(label, function, most):
    seconds = timed(function)
    report(label, f"{seconds:.1f} s", f"{most} s", seconds < most)


def first_signal():
    stars = [truth.instance("rotators", c) for c in truth.curves("rotators").values()]
    times = [timed(partial(ls.find_period, max_signals=1)) for ls in stars]
    print(f"K2 rotators, with max_signals=1: {np.mean(times):.2f} s a star")


def rich_pulsators():
    (curve,) = truth.curves("delta_scuti").values()
    ls = BayesianLombScargle(**curve | {"t": curve["t"] * u.day})
    plain, auto = (
        timed(partial(ls.extract_signals, 40, auto=each)) for each in (False, True)
    )
    value = f"{auto:.1f} s, against {plain:.1f} s without auto"
    report("Forty modes of a real star", value, "4 times", auto < 4 * plain)


def four_years():
    """Of a rich pulsator, with the defaults of extract_signals."""
    rng, t = np.random.default_rng(0), np.arange(0, 1460, 0.020434)
    t = t[t % 31 < 29]
    y = rng.normal(0, 0.2, t.size)
    for k in range(1, 101):
        y += 52 / k**1.5 * np.sin(2 * np.pi * (rng.uniform(1, 24) * t + rng.random()))
    ls = BayesianLombScargle(t * u.day, y * u.mmag)
    start, found = time.process_time(), []
    megabytes = peak_megabytes(lambda: found.extend(ls.extract_signals().table))
    print(
        f"Four years of 100 modes, {t.size:,} points: {len(found)} rows, "
        f"{time.process_time() - start:.0f} s, {megabytes:.0f} MB"
    )


def _cpu_time(function):
    start = time.process_time()
    return function(), time.process_time() - start


def _least_squares_transit(curve):
    """The period of transitleastsquares, after a running median of half a day."""
    from transitleastsquares import transitleastsquares

    t, y = curve["t"], curve["y"]
    width = int(0.5 / np.median(np.diff(t))) | 1
    flat = y / median_filter(y, width, mode="nearest")
    options = {"use_threads": 1, "show_progress_bar": False, "verbose": False}
    return transitleastsquares(t, flat, verbose=False).power(**options).period


def tess_sectors():
    """Beside transitleastsquares, which is first run once to compile it."""
    curves = truth.curves("tess")
    rows = []
    with warnings.catch_warnings(action="ignore"), thread_limit(1):
        _least_squares_transit(next(iter(curves.values())))
        for star, curve in curves.items():
            matches = partial(truth.matches, "tess", star, t=curve["t"])
            result, ours = _cpu_time(truth.instance("tess", curve).find_period)
            period, theirs = _cpu_time(partial(_least_squares_transit, curve))
            hits = [matches(p).any() for p in result.signals["period"].value]
            rows.append([hits[0], any(hits), ours, matches(period).any(), theirs])
    first, listed, ours, right, theirs = np.sum(rows, axis=0)
    print(
        f"Of {len(rows)} planets we give {first:.0f} first and list {listed:.0f}, in "
        f"{ours / len(rows):.1f} s each; TLS gives {right:.0f}, in "
        f"{theirs / len(rows):.1f} s each"
    )


def _stare(size):
    t = np.arange(int(size * 1.09)) / 720
    t = t[t % 13.7 < 12.6][:size]
    y = 1 - hard_stars.dips(t, 3.3, 1, 0.003, 0.13) + 0.003 * np.sin(1.9 * t)
    y += 0.001 * (t // 13.7 % 3) + np.random.default_rng(0).normal(0, 1e-3, size)
    return BayesianLombScargle(t * u.day, y, 1e-3, observable="flux")


def _labelled(role, count):
    rng = np.random.default_rng(0)
    t, labels = np.sort(rng.uniform(0, 100, 2000)), np.arange(2000) % count
    y = 15 + 0.2 * np.sin(2 * t) + rng.normal(0, 0.05, t.size) + 0.01 * labels
    return BayesianLombScargle(t * u.day, y * u.mag, 0.05 * u.mag, **{role: labels})


def proportion():
    """How the time grows with ten times the points, the groups or the bands."""
    for name, make, few in [
        ("points", _stare, 20_000),
        ("groups", partial(_labelled, "groups"), 40),
        ("bands", partial(_labelled, "bands"), 10),
    ]:
        times = []
        for count in (few, 10 * few):
            search = partial(make(count).find_period, minimum_period=1 * u.day)
            with thread_limit(1):
                result, searching = _cpu_time(search)
                times.append([searching, _cpu_time(result.detection_limits)[1]])
        for call, short, long in zip(("search", "limits"), *times, strict=True):
            value = f"{short:.1f} s and {long:.1f} s"
            report(
                f"{few} {name} and ten times, {call}", value, "11x", long < 11 * short
            )


def long_curves():
    sector = variable_star(np.arange(0, 26, 1 / 720))
    print(f"A TESS sector: {timed(partial(_find, sector)):.1f} s")
    for points in (6_500, 65_000):
        run = partial(_find, variable_star(np.arange(points) / 48.94))
        _within(f"{points:,} points of long cadence", run, 15)
        tracemalloc.start()
        run()
        print(f"  and {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()
    (curve,) = truth.curves("kepler_long").values()
    _within("kepler_long", truth.instance("kepler_long", curve).find_period, 15)


def extremes():
    for points in (20_000, 200_000, 1_000_000):
        ls, start = variable_star(np.arange(points) / 720), time.process_time()
        megabytes = peak_megabytes(partial(_find, ls))
        seconds = time.process_time() - start
        print(
            f"{points:,} points: {seconds:.1f} s, {megabytes:.0f} MB",
            flush=True,
        )
    t = np.repeat(np.arange(1000.0), 5) + np.random.default_rng(0).uniform(0, 0.3, 5000)
    ls = variable_star(np.sort(t), groups=np.arange(t.size) // 5)
    _within("A thousand groups", partial(_find, ls), 60)


def orbits_in_time():
    (curve,) = truth.curves("one_busy_night").values()
    ls = truth.instance("one_busy_night", curve, jitter="fit")
    _within("one_busy_night, automatic", partial(ls.extract_signals, auto=True), 15)
    _within(
        "one_busy_night, orbits", partial(ls.extract_signals, shape="keplerian"), 15
    )
    ls, _ = planetary_system(0, 3, 150)
    _within("Three planets in 150 points", partial(ls.extract_signals, auto=True), 10)


def _samplings(rng, size):
    busy = np.r_[np.arange(size * 4 // 5) / 1440, rng.uniform(1, 3650, size // 5)]
    runs = np.add.outer(nights(rng, 10, 1000), np.arange(size // 10) / 2880).ravel()
    apart = np.arange(size) / 48
    return {
        "random": np.sort(rng.uniform(0, 1000, size)),
        "nightly": np.sort(rng.integers(0, 1500, size) + rng.uniform(0.2, 0.4, size)),
        "cadence": apart,
        "two sectors": apart + 730 * (np.arange(size) > size / 2),
        "one busy night": np.sort(busy),
        "ten runs": np.sort(runs),
    }


def slowest(shown=8):
    """Every search, over a grid of samplings, sizes and noise."""
    found = []
    for size, red in product((100, 2_000), (0.01, 2)):
        for name, t in _samplings(np.random.default_rng(0), size).items():
            star = partial(variable_star, t, red)
            searches = {
                "peaks": lambda star=star: star().peaks(),
                "peaks in red noise": lambda star=star: star(red_noise="fit").peaks(),
                "extraction": lambda star=star: star(jitter="fit").extract_signals(
                    2, auto=False
                ),
                "orbits": lambda star=star: star(jitter="fit").extract_signals(
                    2, shape="keplerian", auto=False
                ),
                "find_period": star(observable="magnitude").find_period,
                "find_period in velocities": star(observable="velocity").find_period,
            }
            for search, run in searches.items():
                with warnings.catch_warnings(action="ignore"):
                    found.append((timed(run), f"{search}, {size} {name}, red {red}"))
    for seconds, label in sorted(found, reverse=True)[:shown]:
        print(f"{seconds:5.1f} s  {label}")
    report(
        f"The slowest of {len(found)}",
        f"{max(found)[0]:.0f} s",
        "60 s",
        max(found)[0] < 60,
    )
