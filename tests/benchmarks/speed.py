"""Periodograms, beside astropy and nifty-ls."""

import time
from collections import Counter
from functools import partial
from unittest.mock import patch

import finufft
import nifty_ls
import numpy as np
from astropy.timeseries import LombScargle

from bgls_astropy import BayesianLombScargle
from bgls_astropy.engines import compiled
from bgls_astropy.engines.threads import thread_limit

from .tools import astropy_grid, best_times, checked_error, light_curve, report, timed

SEVEN_CASES = [
    (100, 1_250), (100, 100_000), (1_000, 12_500), (300, 1_000_000),
    (20_000, 250_000), (100_000, 1_250_000), (1_000_000, 12_500_000),
]  # fmt: skip
IN_BETWEEN = [
    (30, 5_000), (300, 3_750), (200, 30_000), (3_000, 37_500), (1_000, 300_000),
    (8_000, 100_000), (5_000, 3_000_000), (50_000, 200_000), (300_000, 3_750_000),
]  # fmt: skip


def ours(t, y, dy, frequency, **options):
    return BayesianLombScargle(t, y, dy, **options).power(frequency)


def compare(points, size, nterms=1):
    t, y, dy = light_curve(points)
    frequency = astropy_grid(t, size)
    us = partial(ours, t, y, dy, frequency, nterms=nterms)
    nifty = partial(
        nifty_ls.lombscargle, t, y, dy, frequency[0], frequency[-1], size, nterms=nterms
    )
    our_time, *nifty_times = best_times(us, nifty, partial(nifty, nthreads=1))
    astropy_time = np.nan
    if size <= 1_250_000:

        def astropy():
            LombScargle(t, y, dy, nterms=nterms).power(frequency)

        astropy_time = timed(astropy)
        if astropy_time < 1:
            (astropy_time,) = best_times(astropy, seconds=0.5)
    error = checked_error(t, y, dy, frequency, us(), nterms=nterms)
    ratios = min(nifty_times) / our_time, astropy_time / our_time
    print(
        f"{points:>9,} {size:>11,} {our_time * 1e3:>9.2f} "
        f"{min(nifty_times) * 1e3:>9.2f} "
        f"{astropy_time * 1e3:>10.1f} {ratios[0]:>7.2f} "
        f"{ratios[1]:>9.1f} {error:>14.1e}",
        flush=True,
    )
    return ratios


def header():
    print(
        "   points frequencies   ours/ms  nifty/ms astropy/ms "
        " xnifty  xastropy error/contract"
    )


def _table(cases):
    header()
    ratios = np.array([compare(*case)[0] for case in cases])
    mean = np.exp(np.log(ratios).mean())
    report("Geometric mean over nifty-ls", f"{mean:.2f}x", "3.5x", mean >= 3.5)
    report("Least", f"{ratios.min():.2f}x", "2x", ratios.min() >= 2)


def cases():
    _table(SEVEN_CASES)


def between():
    _table(IN_BETWEEN)


#: The least and most points and baselines, the highest frequency, and how many curves.
WORKLOADS = [
    ((30, 150), (120, 200), 2, 300),
    ((100, 900), (1_200, 2_000), 24, 30),
    ((12_000, 19_000), (16, 27), 360, 40),
]


def _different_curves(rng, points, baselines, highest, count):
    for _ in range(count):
        size = rng.integers(*points)
        t = np.sort(rng.uniform(0, rng.uniform(*baselines), size))
        dy, step = rng.uniform(0.5, 1.5, size), 0.2 / np.ptp(t)
        y = 10 + np.sin(0.3 * highest * t) + rng.normal(0, dy)
        yield t, y, dy, step * (0.5 + np.arange(round(highest / step)))


def _nifty(t, y, dy, frequency, **options):
    nifty_ls.lombscargle(t, y, dy, *frequency[[0, -1]], frequency.size, **options)


def survey(rounds=3):
    """Curves that all differ, each seen once. Each side has its best round."""
    rng, ratios = np.random.default_rng(0), []
    functions = [ours, _nifty, partial(_nifty, nthreads=1)]
    for workload in WORKLOADS:
        times = np.empty((rounds, len(functions)))
        for row in times:
            curves = list(_different_curves(rng, *workload))
            for k, function in enumerate(functions):
                # Outlasts the spinning of the last library's idle threads.
                time.sleep(0.1)
                row[k] = np.mean([timed(partial(function, *each)) for each in curves])
        us, *theirs = times.min(axis=0) * 1e3
        ratios.append(min(theirs) / us)
        error = checked_error(*curves[0], ours(*curves[0]))
        print(
            f"{workload[0]} points: {us:.2f} ms, nifty-ls {min(theirs):.2f} ms, "
            f"{ratios[-1]:.2f}x, error/contract {error:.0e}"
        )
    mean = np.exp(np.log(ratios).mean())
    report("Geometric mean over nifty-ls", f"{mean:.2f}x", "3x", mean >= 3)
    report("Least", f"{min(ratios):.2f}x", "2x", min(ratios) >= 2)


def approximate():
    """Beside light-curve's periodogram, which has no weights and no floating mean."""
    from light_curve import Periodogram

    for points, size in [(100, 1_024), (300, 4_096), (1_000, 16_384)]:
        t, y, dy = light_curve(points)
        # Its quick method takes a power of two, plus one, of steps from zero.
        frequency = np.arange(size + 1) * 0.2 / np.ptp(t)
        theirs = partial(
            Periodogram(freqs=2 * np.pi * frequency, fast=True).power, t, y
        )
        times = best_times(partial(ours, t, y, dy, frequency), theirs, seconds=2)
        plain = LombScargle(t, y, fit_mean=False).power(frequency[1:], method="cython")
        error = np.abs(theirs()[1:] * 2 / (points - 1) - plain).max() / plain.max()
        print(
            f"{points:,} points, {size:,} frequencies: {times[0] * 1e3:.2f} ms, "
            f"light-curve {times[1] * 1e3:.2f} ms, off by {error:.1%} of the peak"
        )


def harmonics():
    header()
    nifty, astropy = compare(1_000, 100_000, nterms=3)
    report("nterms=3 over nifty-ls", f"{nifty:.1f}x", "8x", nifty >= 8)
    report("nterms=3 over astropy", f"{astropy:.0f}x", "20x", astropy >= 20)


def uneven():
    t, y, dy = light_curve(5_000)
    grids = {
        "Log-spaced": np.geomspace(1e-3, 20, 100_000),
        "Period-spaced": 1 / np.linspace(0.05, 1000, 100_000),
    }
    for name, frequency in grids.items():
        us = partial(ours, t, y, dy, frequency)
        (our_time,) = best_times(us)
        ratio = timed(partial(LombScargle(t, y, dy).power, frequency)) / our_time
        error = checked_error(t, y, dy, frequency, us())
        value = (
            f"{our_time * 1e3:.0f} ms, {ratio:.0f}x astropy, error/contract {error:.0e}"
        )
        report(name, value, "20x", ratio >= 20)


def bootstrap():
    data = light_curve(200)

    def level(cls, **options):
        keywords = {"n_bootstraps": 1000, "random_seed": 0}
        ls = cls(*data, **options)
        return float(ls.false_alarm_level(0.01, "bootstrap", method_kwds=keywords))

    (our_time,) = best_times(partial(level, BayesianLombScargle))
    theirs = []
    ratio = timed(lambda: theirs.append(level(LombScargle))) / our_time
    np.testing.assert_allclose(
        level(BayesianLombScargle, normalization="standard"), theirs[0], rtol=1e-6
    )
    report(
        "Bootstrap",
        f"{our_time * 1e3:.0f} ms, {ratio:.0f}x astropy",
        "20x",
        ratio >= 20,
    )


def null_model():
    for points, size in [
        (100, 1_250),
        (1_000, 12_500),
        (300, 1_000_000),
        (20_000, 250_000),
    ]:
        t, y, dy = light_curve(points)
        frequency = astropy_grid(t, size)
        model = {"groups": np.arange(points) % 3, "trend": 1}
        plain = partial(ours, t, y, dy, frequency)
        plain_time, full_time = best_times(plain, partial(plain, **model))
        checked_error(t, y, dy, frequency, plain(**model), **model)
        ratio = full_time / plain_time
        label = f"Three groups and a trend, {points:,} by {size:,}"
        report(label, f"{ratio:.2f}x the plain time", "3x", ratio <= 3)


def scaling():
    times = []
    for points in (1_000, 10_000, 100_000, 1_000_000):
        data = light_curve(points)
        frequency = astropy_grid(data[0], int(12.5 * points))
        times += best_times(partial(ours, *data, frequency))
        if len(times) > 1:
            ratio = times[-1] / times[-2]
            label = f"From {points // 10:,} to {points:,} points"
            report(label, f"{ratio:.1f}x the time", "about 15x", ratio <= 15)


def shares():
    """Where one thread's time goes."""
    spent = Counter()

    def clocked(owner, name, part):
        function = getattr(owner, name)

        def wrapper(*arguments, **options):
            start = time.perf_counter()
            result = function(*arguments, **options)
            spent[part] += time.perf_counter() - start
            return result

        return patch.object(owner, name, wrapper)

    patches = [
        clocked(finufft.Plan, n, "finufft") for n in ("__init__", "setpts", "execute")
    ]
    names = (
        "solve",
        "strengths",
        "mode_sums",
        "spread",
        "direct_sums",
        "is_regular",
        "harmonics",
    )
    patches += [clocked(compiled.kernels, name, "kernels") for name in names]
    for each in patches:
        each.start()
    for points, size in SEVEN_CASES:
        data = light_curve(points)
        us = partial(ours, *data, astropy_grid(data[0], size))
        with thread_limit(1):
            us()
            spent.clear()
            total = sum(timed(us) for _ in range(10**7 // (size + 10**4) + 1))
        print(
            f"{points:,} by {size:,}:",
            *(f"{k} {spent[k] / total:.0%}" for k in ("finufft", "kernels")),
        )
    patch.stopall()
