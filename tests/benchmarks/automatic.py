"""find_period on catalogued stars, on simulations, and against the clock."""

from functools import partial

import numpy as np
from astropy.timeseries import LombScargle, LombScargleMultiband

from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate
from tests.outside_data import FOLDER

from . import truth
from .tools import in_parallel, report, timed

BINS = [0, 0.3, 0.6, 0.9, 0.99, 1.01]


def _limits(name):
    return truth.RR_LYRAE_RANGE if name.startswith("rr") else {}


def answer(name, item, points=None, **options):
    """Whether one curve's answer is right, and its stated probability."""
    star, curve = item
    curve = truth.thinned(curve, star, points) if points else curve
    try:
        result = BayesianLombScargle(**curve).find_period(1, **_limits(name) | options)
    except ValueError as error:
        if "Too few points" not in str(error):
            raise
        return False, 0.0
    return truth.is_right(name, star, result.period, curve["t"]), result.probability


def _score(name, least=None, points=None):
    label = name + f", {points} points" * bool(points)
    trial = partial(answer, name, points=points)
    right, stated = np.array(in_parallel(trial, truth.curves(name).items())).T
    if least:
        value = f"{right.sum():.0f} of {right.size}, {right.mean():.1%}"
        report(f"{label}: right", value, f"{least:.0%}", right.mean() >= least)
    sure = right[stated > 0.99]
    value = f"{sure.sum():.0f} of {sure.size}"
    report(f"{label}: right over 0.99", value, "98%", sure.sum() >= 0.98 * sure.size)
    allowed, value = (
        0.08 if points else 0.04,
        f"{stated.mean():.3f} for {right.mean():.3f}",
    )
    report(
        f"{label}: stated", value, allowed, abs(stated.mean() - right.mean()) <= allowed
    )
    return right, stated


def _by_bin(results):
    right, stated = np.concatenate(results, axis=1)
    for place, low in enumerate(BINS[:-1], 1):
        rows = np.digitize(stated, BINS) == place
        if rows.any():
            print(
                f"  from {low}: {rows.sum()} answers, stated "
                f"{stated[rows].mean():.3f},",
                end=" ",
            )
            print(f"right {right[rows].mean():.3f}")


def catalogued():
    targets = {"rr_lyrae_sparse": 0.95, "rr_lyrae_dense": 0.96, "velocities": 0.87}
    _by_bin([_score(name, least) for name, least in targets.items()])


def thinned():
    _by_bin([_score("rr_lyrae_sparse", points=points) for points in (30, 20)])


def _log_bayes_factor(curve):
    return BayesianLombScargle(**curve).find_period(1).log_bayes_factor


def quiet():
    logs = np.array(in_parallel(_log_bayes_factor, truth.curves("quasars").values()))
    loud = logs > np.log(100)
    report(
        "Quasars under 0.01", f"{loud.sum()} of {loud.size}", "1%", loud.mean() <= 0.01
    )


NAMED = [
    ("data/LINEAR_14752041.csv", {}, 0.729884),
    ("archives/ztf_dde60_zr.csv", {}, 1.776396),
    ("archives/asassn_dde65.csv", {"bands": "Filter"}, 1.281401),
    # Twice its highest peak: the two eclipses differ by 57 in chi-square.
    ("archives/macho_1.3444.614.mjd", {}, 2 * 0.937),
    ("archives/hires_hd192310.vels", {}, 74.7),
    ("archives/co2_mlo.csv", {}, 365.25),
    ("archives/airline.csv", {}, 365.25),
]


def named():
    for name, columns, period in NAMED:
        result = BayesianLombScargle.from_file(FOLDER / name, **columns).find_period()
        found = float(getattr(result.period, "value", result.period))
        value = f"{found:.7g}, probability {result.probability:.3f}"
        report(name, value, period, abs(found / period - 1) < 0.01)


def period_error(seed):
    """In stated errors, for harmonics in red noise with outliers."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 300, size := rng.integers(60, 200)))
    dy, period = rng.uniform(0.5, 1.5, size), 10 ** rng.uniform(0, 1.5)
    y = simulate.red_noise(
        t, ExponentialNoise(rng.uniform(0.3, 2), 10 ** rng.uniform(0, 2)), rng=rng
    )
    y += rng.normal(0, np.hypot(dy, 0.5)) + (rng.random(size) < 0.03) * rng.normal(
        0, 20, size
    )
    amplitude = 10 ** rng.uniform(0.5, 1.2)
    for k in range(1, 5):
        y += amplitude * k**-1.5 * np.sin(2 * np.pi * (k * t / period + rng.random()))
    result = BayesianLombScargle(t, y, dy).find_period(1, minimum_period=0.5)
    return (result.period - period) / result.period_error


def period_errors(count=600):
    share = np.mean(np.abs(in_parallel(period_error, range(count))) < 1)
    report(
        "Within one stated error", f"{share:.3f}", "0.62 to 0.75", 0.62 <= share <= 0.75
    )


def detached_binary(seed):
    """Whether the period is right, and its stated probability. Dips are triangular."""
    rng = np.random.default_rng(seed)
    size, period, width = (
        (100, 200, 400)[seed % 3],
        10 ** rng.uniform(0, 1),
        rng.uniform(0.03, 0.1),
    )
    t = rng.integers(0, 1500, size) + rng.normal(0.3, 0.08, size)
    y = rng.normal(0, 0.02, size)
    for phase, depth in [(0.2, rng.uniform(0.4, 1.2)), (0.7, rng.uniform(0.05, 0.3))]:
        y += depth * np.maximum(
            1 - np.abs((t / period - phase + 0.5) % 1 - 0.5) * 2 / width, 0
        )
    result = BayesianLombScargle(t, y, 0.02).find_period(1, minimum_period=0.2)
    return abs(result.frequency - 1 / period) * 1500 < 1, result.probability


def random_dips(seed):
    """The log Bayes factor of a star that fades on random visits of 1 to 3 points."""
    rng, length = np.random.default_rng(seed), 1 + seed % 3
    t = rng.uniform(0, 1500, (150 // length, 1)) + 0.05 * np.arange(length)
    dips = (rng.random((len(t), 1)) < 0.08) * rng.uniform(0.2, 1.2, (len(t), 1))
    y = dips + rng.normal(0, 0.02, t.shape)
    ls = BayesianLombScargle(t.ravel(), y.ravel(), 0.02)
    return ls.find_period(1, minimum_period=0.2).log_bayes_factor


def eclipses(count=150):
    right, stated = np.transpose(in_parallel(detached_binary, range(count)))
    print(f"Detached binaries: {right.mean():.1%} right, {stated.mean():.1%} stated")
    loud = np.sum(np.array(in_parallel(random_dips, range(count))) > np.log(100))
    report("Random dips under 0.01", f"{loud} of {count}", "1%", loud <= 0.01 * count)


def astropy_period(name, curve):
    """The top of astropy's periodogram, multiband if there are bands."""
    t, y, dy = curve["t"], curve["y"], curve["dy"]
    if "bands" not in curve:
        frequency, power = LombScargle(t, y, dy).autopower()
    else:
        frequency, power = LombScargleMultiband(
            t, y, curve["bands"].astype(str), dy
        ).autopower(
            method="fast",
            samples_per_peak=5,
            minimum_frequency=1 / 1.2,
            maximum_frequency=5,
        )
    return 1 / frequency[np.nanargmax(power)]


def _astropy_is_right(name, item):
    star, curve = item
    return truth.is_right(name, star, astropy_period(name, curve), curve["t"])


def beside_astropy():
    for name in ("rr_lyrae_sparse", "rr_lyrae_dense", "velocities"):
        right = in_parallel(
            partial(_astropy_is_right, name), truth.curves(name).items()
        )
        print(
            f"{name}: astropy is right for {sum(right)} of {len(right)}, "
            f"{np.mean(right):.1%}"
        )


def variable_star(t, **limits):
    rng = np.random.default_rng(0)
    y = np.sin(2 * np.pi * t / 0.437) + 0.4 * np.sin(4 * np.pi * t / 0.437 + 1)
    y += simulate.red_noise(t, ExponentialNoise(0.5, 2), rng=rng) + rng.normal(
        0, 0.3, t.size
    )
    period = BayesianLombScargle(t, y, 0.3).find_period(**limits).period
    assert abs(period - 0.437) < 1e-3, period


def quick():
    name, ours, theirs = "rr_lyrae_sparse", 0, 0
    for item in list(truth.curves(name).items())[::8]:
        ours += timed(partial(answer, name, item))
        theirs += timed(partial(astropy_period, name, item[1]))
    value = f"{ours / 31 * 1e3:.0f} ms, {ours / theirs:.3f} of astropy's"
    report("A sparse RR Lyrae", value, 0.2, ours < 0.2 * theirs)

    for points in (300, 3_000, 30_000):
        t = np.sort(np.random.default_rng(0).uniform(0, 1000, points))
        seconds = timed(partial(variable_star, t, maximum_frequency=10))
        print(f"{points:,} points at random, up to frequency 10: {seconds:.1f} s")
    seconds = timed(partial(variable_star, np.arange(0, 26, 1 / 720)))
    report("A TESS sector", f"{seconds:.1f} s", "15 s", seconds < 15)
