"""The automatic searches on simulations with known truth."""

from functools import partial

import numpy as np
from astropy import units as u
from astropy.timeseries import BoxLeastSquares
from scipy.ndimage import median_filter

from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate
from bgls_astropy.model.keplerian import true_anomaly

from .tools import in_parallel, report

SIGNIFICANT = np.log(100)


def nights(rng, count, baseline):
    """Times at night, in seasons of eight months."""
    days = np.arange(baseline)
    days = rng.choice(days[days % 365.25 < 243], count, replace=False)
    return np.sort(days + rng.uniform(0.18, 0.42, count))


def planetary_system(seed, planets, points=None):
    """An instance with red noise and outliers, and its planets' periods."""
    rng = np.random.default_rng([seed, planets])
    t = nights(rng, points or rng.integers(60, 160), rng.integers(700, 2500))
    dy = rng.uniform(0.8, 1.6, t.size)
    noise = ExponentialNoise(rng.uniform(0.5, 2.5), 10 ** rng.uniform(0, 1.3))
    y = simulate.red_noise(t, noise, rng=rng) + rng.normal(0, np.hypot(dy, 0.7))
    y += (rng.random(t.size) < 0.02) * rng.normal(0, 20, t.size)
    periods = rng.uniform(2, 12) * np.cumprod([1, *rng.uniform(1.8, 4, 3)])[:planets]
    for period in periods:
        e, turn = rng.beta(0.87, 3.03) * 0.8, np.exp(2j * np.pi * rng.random())
        wave = true_anomaly(t / period + rng.random(), e) + e
        y += 10 ** rng.uniform(0.3, 1.3) * (wave * turn).real
    return BayesianLombScargle(t * u.day, y, dy, observable="velocity"), periods


def _listed(seed, planets=None):
    """For each signal, its probability and whether it is real."""
    ls, periods = planetary_system(seed, 1 + seed % 4 if planets is None else planets)
    table = ls.extract_signals(auto=True).table
    drifts = np.abs(table["frequency"].value[:, None] - 1 / periods) * np.ptp(
        ls.t.value
    )
    return list(zip(table["probability"], (drifts < 0.5).any(axis=1), strict=True))


def simulated_systems(count=100, empty=300):
    stated, real = np.vstack([r for r in in_parallel(_listed, range(count)) if r]).T
    sure = real[stated > 0.99]
    print(f"{real.sum():.0f} of {2.5 * count:.0f} planets found")
    report(
        "Real, over 0.99",
        f"{sure.sum():.0f} of {sure.size}",
        "97%",
        sure.mean() >= 0.97,
    )
    loud = sum(map(bool, in_parallel(partial(_listed, planets=0), range(empty))))
    report("A signal in noise", f"{loud} of {empty}", "1%", loud < 0.01 * empty)


def names_a_pair(seed):
    """Whether the stronger of two sinusoids is given, and the weaker named."""
    rng = np.random.default_rng(seed)
    t = nights(rng, 120, 230) if seed % 2 else np.arange(0, 27, 1 / 48)
    periods = 10 ** rng.uniform(*((0.4, 1.6) if seed % 2 else (-0.3, 0.8)), 2)
    while abs(np.diff(1 / periods)[0]) * np.ptp(t) < 2:
        periods[1] *= 0.9
    waves = np.sin(2 * np.pi * (t[:, None] / periods + rng.random(2)))
    y = waves @ [8, rng.uniform(3, 6.5)] + rng.normal(0, 1, t.size)
    result = BayesianLombScargle(t, y, 1).find_period()
    found = np.r_[result.period, result.other_periods]
    is_same = np.abs(1 / found[:, None] - 1 / periods) * np.ptp(t) < 0.5
    return is_same[0, 0] and is_same[1:, 1].any()


def pairs(count=60):
    right = sum(in_parallel(names_a_pair, range(count)))
    report("Pairs of sinusoids", f"{right} of {count}", "95%", right >= 0.95 * count)


def _period_error(seed):
    """In stated errors, for harmonics in red noise with outliers."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 300, size := rng.integers(60, 200)))
    dy, period = rng.uniform(0.5, 1.5, size), 10 ** rng.uniform(0, 1.5)
    noise = ExponentialNoise(rng.uniform(0.3, 2), 10 ** rng.uniform(0, 2))
    y = simulate.red_noise(t, noise, rng=rng) + rng.normal(0, np.hypot(dy, 0.5))
    y += (rng.random(size) < 0.03) * rng.normal(0, 20, size)
    amplitude = 10 ** rng.uniform(0.5, 1.2)
    for k in range(1, 5):
        y += amplitude * k**-1.5 * np.sin(2 * np.pi * (k * t / period + rng.random()))
    result = BayesianLombScargle(t, y, dy).find_period(1, minimum_period=0.5)
    return (result.period - period) / result.period_error


def period_errors(count=300):
    share = np.mean(np.abs(in_parallel(_period_error, range(count))) < 1)
    report("Within one error", f"{share:.3f}", "0.62 to 0.75", 0.62 <= share <= 0.75)


def _spotted(seed):
    """The miss in stated errors, and as a share of the period."""
    rng = np.random.default_rng(seed)
    period = 10 ** rng.uniform(0.1, 1)
    t, y, dy = simulate.quasiperiodic(
        period=period, lifetime=period * rng.uniform(2, 8), n_points=1200, rng=rng
    )
    result = BayesianLombScargle(t, y, dy, observable="flux").find_period(1)
    return np.abs(result.period - period) / [result.period_error, period]


def _stable_is_called_wandering(seed):
    rng = np.random.default_rng(seed)
    data = simulate.sinusoid(
        period=10 ** rng.uniform(0.3, 1.5),
        amplitude=10 ** rng.uniform(-0.2, 1),
        n_points=rng.choice([60, 150, 400, 1200]),
        rng=rng,
    )
    return BayesianLombScargle(*data).find_period(1).shape == "quasiperiodic"


def spotted(count=100):
    errors, shares = np.transpose(in_parallel(_spotted, range(count)))
    share = np.mean(errors < 1)
    print(f"Within 10%: {np.mean(shares < 0.1):.0%}")
    report("Within one error", f"{share:.2f}", "0.6 to 0.8", 0.6 <= share <= 0.8)
    called = sum(in_parallel(_stable_is_called_wandering, range(count)))
    report(
        "Stable, called wandering", f"{called} of {count}", "3%", called < 0.03 * count
    )


def smooth_noise(rng):
    t = nights(rng, 200, 1500) if rng.random() < 0.5 else np.linspace(0, 27, 600)
    lags = (t[:, None] - t) / (np.ptp(t) * 10 ** rng.uniform(-2, -0.8))
    covariance = np.exp(-0.5 * lags**2) + 0.05**2 * np.eye(t.size)
    return t, np.linalg.cholesky(covariance) @ rng.normal(size=t.size), 0.05


def outburst(rng):
    t = nights(rng, 200, 1500)
    x = (t - rng.choice(t)) / rng.uniform(8, 60)
    shape = (
        np.exp(-0.5 * x**2) if rng.random() < 0.5 else np.exp(-np.maximum(x, -8 * x))
    )
    return t, 10 * shape + rng.normal(0, 0.3, t.size), 0.3


def counts(rng):
    y = rng.poisson(10 ** rng.uniform(-2, 1), 900).astype(float)
    return 10.0 * np.arange(y.size), y


def rounded(rng):
    y = rng.normal(rng.random(), rng.uniform(0.25, 0.7), 200)
    return nights(rng, 200, 1500), 12 + 0.1 * np.rint(y)


def random_dips(rng):
    """A star that fades on random visits of 1 to 3 points."""
    length = rng.integers(1, 4)
    t = rng.uniform(0, 1500, (150 // length, 1)) + 0.05 * np.arange(length)
    dips = (rng.random((len(t), 1)) < 0.08) * rng.uniform(0.2, 1.2, (len(t), 1))
    return t.ravel(), (dips + rng.normal(0, 0.02, t.shape)).ravel(), 0.02


APERIODIC = smooth_noise, outburst, counts, rounded, random_dips


def _is_called_periodic(make, seed):
    result = BayesianLombScargle(*make(np.random.default_rng(seed))).find_period(1)
    return result.log_bayes_factor > SIGNIFICANT and not result.table["flags"][0]


def aperiodic(count=120):
    for make in APERIODIC:
        loud = sum(in_parallel(partial(_is_called_periodic, make), range(count)))
        label = f"{make.__name__}, significant and unflagged"
        report(label, f"{loud} of {count}", "2%", loud < 0.02 * count)


def _pulsar(seed):
    """Whether peaks() finds a pulsation in counts, and whether find_period does."""
    rng = np.random.default_rng(seed)
    t, period, rate = (
        10.0 * np.arange(900),
        rng.uniform(50, 500),
        10 ** rng.uniform(-1, 1),
    )
    share = min(rng.uniform(8, 14) / np.sqrt(rate * t.size), 1)
    y = rng.poisson(rate * (1 + share * np.sin(2 * np.pi * t / period)))
    ls = BayesianLombScargle(t, y.astype(float))
    found = ls.peaks(1)["frequency"][0], ls.find_period(1).frequency
    return np.abs(np.array(found) - 1 / period) * t[-1] < 0.5


def pulsars(count=40):
    plain, automatic = np.transpose(in_parallel(_pulsar, range(count)))
    value = f"{automatic[plain].sum()} of {plain.sum()}"
    report(
        "Pulsations in counts that peaks() finds", value, "all", automatic[plain].all()
    )


def _detached_binary(seed):
    """Whether the period is right, and its stated probability. Dips are triangular."""
    rng = np.random.default_rng(seed)
    size, period = (100, 200, 400)[seed % 3], 10 ** rng.uniform(0, 1)
    width = rng.uniform(0.03, 0.1)
    t = rng.integers(0, 1500, size) + rng.normal(0.3, 0.08, size)
    y = rng.normal(0, 0.02, size)
    for phase, depth in [(0.2, rng.uniform(0.4, 1.2)), (0.7, rng.uniform(0.05, 0.3))]:
        distance = np.abs((t / period - phase + 0.5) % 1 - 0.5)
        y += depth * np.maximum(1 - 2 * distance / width, 0)
    ls = BayesianLombScargle(t, y, 0.02, observable="magnitude")
    result = ls.find_period(1, minimum_period=0.2)
    return abs(result.frequency - 1 / period) * 1500 < 1, result.probability


def eclipses(count=150):
    right, stated = np.transpose(in_parallel(_detached_binary, range(count)))
    print(f"Detached binaries: {right.mean():.1%} right, {stated.mean():.1%} stated")


def _transit(seed, ratio, has_spots):
    """Our statistic and whether the period is right; then the box search's."""
    rng = np.random.default_rng([seed, has_spots])
    period, sampling = rng.uniform(1.5, 8), {"n_points": 1300, "baseline": 27}
    duration = 0.07 * period ** (1 / 3)
    depth = ratio * 5e-4 / np.sqrt(1300 * 0.85 * duration / period)
    t, y, dy = simulate.transit(
        period=period, depth=depth, duration=duration, rng=rng, **sampling,
        time_of_transit=rng.uniform(0, period),
    )  # fmt: skip
    if has_spots:
        turn = rng.uniform(2, 10)
        spots = {"period": turn, "lifetime": 3 * turn, "amplitude": 0.01, "sigma": 0}
        y *= simulate.quasiperiodic(**spots, **sampling, rng=rng)[1]
    ls = BayesianLombScargle(t * u.day, y, dy, observable="flux")
    ours = ls.find_period(
        1, shape="transit", minimum_period=1 * u.day, maximum_period=10 * u.day
    )
    box = BoxLeastSquares(t, y - median_filter(y, 35, mode="nearest"), dy).power(
        np.geomspace(1, 10, 4000), [0.06, 0.09, 0.13], objective="snr"
    )
    found = np.array([ours.period.value, box.period[box.power.argmax()]])
    right = np.abs(1 / found - 1 / period) * 27 < 0.5
    return [[ours.log_bayes_factor, right[0]], [box.power.max(), right[1]]]


def transit_recovery(count=24, empty=60):
    """At the statistic that 5% of curves without a planet exceed."""
    for has_spots in (False, True):
        trial = partial(_transit, has_spots=has_spots)
        noise = np.array(in_parallel(partial(trial, ratio=0), range(100, 100 + empty)))
        least, rows = np.quantile(noise[..., 0], 0.95, axis=0), []
        for ratio in (6, 8, 11, 20, 200):
            found = np.array(in_parallel(partial(trial, ratio=ratio), range(count)))
            rows.append(((found[..., 0] > least) * found[..., 1]).sum(axis=0))
        ours, box = np.transpose(rows).astype(int)
        label = "Spotted" if has_spots else "White"
        value = f"{ours} of {count} at ratios 6, 8, 11, 20, 200; the box search {box}"
        met = (np.diff(ours) >= 0).all() and ours.sum() >= box.sum()
        report(label, value, "rising, and no fewer in all", met)
