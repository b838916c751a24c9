"""Red noise: false alarms, real active stars, and speed beside kepmodel."""

from functools import partial

import numpy as np

from bgls_astropy import BayesianLombScargle, ExponentialNoise, RotationNoise, simulate

from ..outside_data import FOLDER
from ..reference import DenseReference
from . import truth
from .calibration import BASELINE, POINTS, times
from .tools import (
    astropy_grid,
    best_times,
    in_parallel,
    light_curve,
    peak_megabytes,
    report,
    timed,
)

FITTED = {"red_noise": "fit", "jitter": "fit"}
TOPS = (0.15, 0.5)


def refitted_false_alarm(seed, timescale):
    """Of the top peak of new noise, whose parameters are fitted afresh."""
    rng = np.random.default_rng(seed)
    t, dy = (
        times(rng, ("random", "nightly")[seed[-1] % 2]),
        rng.uniform(0.5, 1.5, POINTS),
    )
    y = rng.normal(0, np.hypot(dy, 0.7))
    if timescale:
        y += simulate.red_noise(t, ExponentialNoise(3, timescale), rng=rng)
    ls = BayesianLombScargle(t, y, dy, **FITTED)
    return ls.peaks(1, maximum_frequency=1.2)["false_alarm_probability"][0]


def red_false_alarms(count=600):
    for row, timescale in enumerate([0, BASELINE / POINTS, 10, 30, 100, BASELINE]):
        trial = partial(refitted_false_alarm, timescale=timescale)
        share = np.mean(
            np.array(in_parallel(trial, [(row, k) for k in range(count)])) < 0.05
        )
        label = f"Timescale {timescale:g} d" if timescale else "White noise"
        report(label, f"{share:.3f}", "0.03 to 0.07", 0.03 <= share <= 0.07)


def _false_alarms_by_range(seed, timescale):
    rng = np.random.default_rng(seed)
    t, dy = np.sort(rng.uniform(0, 400, 100)), rng.uniform(0.5, 1.5, 100)
    y = rng.normal(0, dy)
    if timescale:
        y += simulate.red_noise(t, ExponentialNoise(3, timescale), rng=rng)
    ls = BayesianLombScargle(t, y, dy, red_noise="fit")
    return [
        ls.peaks(1, maximum_frequency=top)["false_alarm_probability"][0] for top in TOPS
    ]


def narrow_ranges(count=600):
    """100 random times over 400 d."""
    for timescale in (0, 2, 10, 50):
        trial = partial(_false_alarms_by_range, timescale=timescale)
        found = np.array(in_parallel(trial, [(timescale, k) for k in range(count)]))
        shares = np.mean(found < 0.05, axis=0)
        label = f"Timescale {timescale} d, up to {TOPS} a day"
        report(label, shares.round(3), "0.03 to 0.07", all(abs(shares - 0.05) <= 0.02))


def _quasar_false_alarm(curve):
    return BayesianLombScargle(**curve, **FITTED).peaks(1)["false_alarm_probability"][0]


def quasars():
    found = np.array(in_parallel(_quasar_false_alarm, truth.curves("quasars").values()))
    value = f"{(found < 0.01).sum()} of {found.size}"
    report("Quasars under 0.01", value, "5%", np.mean(found < 0.01) <= 0.05)


def active_stars():
    read = partial(BayesianLombScargle.from_file, jitter="fit")
    data = FOLDER / "data"
    signals = read(data / "corot7.txt", red_noise="fit").extract_signals(auto=False)
    periods = np.array(signals.table["period"])
    met = len(periods) > 1 and np.allclose(
        np.sort(periods[:2]), [0.854, 3.697], atol=0.002
    )
    report("CoRoT-7", f"{periods.round(4)}, {signals.red_noise}", "b and c first", met)

    ls = read(
        data / "k2-131.txt", groups="tel", red_noise=RotationNoise(period=(8, 12))
    )
    peaks = ls.peaks(3)
    print("K2-131:", ls.red_noise)
    print(peaks["period", "amplitude", "probability", "false_alarm_probability"])

    columns = {"value": "rv", "error": "erv"}
    for noise in [None, "fit", RotationNoise(period=(20, 35))]:
        ls = read(data / "harpsn_sun_daily.csv", red_noise=noise, **columns)
        signals = ls.extract_signals(10, auto=False)
        print(
            "The Sun:", np.round(signals.table["period"], 2).tolist(), signals.red_noise
        )


def _kepmodel(t, y, dy, frequency):
    from kepmodel.rv import RvModel
    from spleaf import term

    model = RvModel(t, y, err=term.Error(dy), red=term.ExponentialKernel(4.0, 0.1))
    model.add_lin(np.ones(t.size), "offset")
    step = frequency[1] - frequency[0]
    return model.periodogram(
        2 * np.pi * frequency[0], 2 * np.pi * step, frequency.size
    )[1]


def _ours(t, y, dy, frequency, normalization=None):
    ls = BayesianLombScargle(t, y, dy, red_noise=ExponentialNoise(2, 10))
    return ls.power(frequency, normalization)


def red_speed():
    for points, size, target in [
        (200, 20_000, 30),
        (500, 100_000, 30),
        (2_000, 100_000, 15),
    ]:
        data = light_curve(points)
        frequency, theirs = astropy_grid(data[0], size), []
        (our_time,) = best_times(partial(_ours, *data, frequency), seconds=2)
        their_time = timed(lambda: theirs.append(_kepmodel(*data, frequency)))  # noqa: B023
        difference = np.abs(_ours(*data, frequency, "standard") - theirs[0]).max()
        sample = np.r_[0:3, 0 : size : size // 10]
        kernel = 4 * np.exp(-np.abs(data[0][:, None] - data[0]) / 10)
        reference = DenseReference(*data, frequency[sample], kernel=kernel)
        assert (
            reference.error_over_contract(_ours(*data, frequency)[sample], "known") <= 1
        )
        ratio = their_time / our_time
        value = (
            f"{our_time * 1e3:.0f} ms, {ratio:.0f}x kepmodel, equal to {difference:.0e}"
        )
        report(f"{points:,} by {size:,}", value, f"{target}x", ratio >= target)

    for points in (20_000, 200_000):
        data = light_curve(points)
        run = partial(_ours, *data, astropy_grid(data[0], 250_000))
        megabytes, seconds = peak_megabytes(run), timed(run)
        value = f"{seconds:.1f} s, {megabytes:.0f} MB"
        report(f"{points:,} by 250,000", value, "1 GB", megabytes < 1000)
