"""The searches against the clock."""

import time
import tracemalloc
import warnings
from functools import partial
from itertools import product

import numpy as np
from astropy import units as u

from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate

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
    report("Forty modes of a real star", value, "6 times", auto < 6 * plain)

    rng, t = np.random.default_rng(0), np.arange(0, 1460, 0.020434)
    t = t[t % 31 < 29]
    y = rng.normal(0, 0.2, t.size)
    for k in range(1, 101):
        y += 52 / k**1.5 * np.sin(2 * np.pi * (rng.uniform(1, 24) * t + rng.random()))
    ls = BayesianLombScargle(t * u.day, y * u.mmag)
    for each in (False, True):
        start, found = time.process_time(), []
        megabytes = peak_megabytes(
            lambda auto=each, found=found: found.extend(
                ls.extract_signals(40, auto=auto).table
            )
        )
        print(
            f"Four years of 100 modes, {t.size:,} points, auto={each}: "
            f"{len(found)} rows, {time.process_time() - start:.0f} s, "
            f"{megabytes:.0f} MB",
            flush=True,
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
