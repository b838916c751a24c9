"""Simulations with known truth: false-alarm rates and credible intervals."""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from bgls_astropy import BayesianLombScargle, PhaseCoverageWarning, simulate
from bgls_astropy.engines.threads import thread_limit

from .tools import in_parallel, report

POINTS, BASELINE = 100, 300
#: ``factor`` is that of the stated errors over the true ones.
MODELS = {
    "right errors": {},
    "half": {"factor": 0.5},
    "three times": {"factor": 3},
    "known": {"noise": "known"},
    "scaled": {"noise": "scaled", "factor": 1 / 3},
    "Gaussian prior": {"amplitude_prior": "auto"},
}
VARIANTS = {
    "plain": {},
    "from 0.01/T": {},
    "groups, trend": {"groups": np.arange(POINTS) * 3 // POINTS, "trend": 1},
    "two terms": {"nterms": 2},
}


def times(rng, sampling, points=POINTS):
    if sampling == "random":
        return np.sort(rng.uniform(0, BASELINE, points))
    nights = np.sort(rng.choice(BASELINE, points, replace=False))
    return nights + rng.uniform(-0.1, 0.1, points)


def noise_false_alarm(seed, sampling, variant, options):
    """The false-alarm probability of the top peak of one new series of noise."""
    rng = np.random.default_rng(seed)
    t, dy = times(rng, sampling), rng.uniform(0.5, 1.5, POINTS)
    options = dict(options)
    true_error = dy / options.pop("factor", 1)
    if options.get("jitter") == "fit":
        true_error = np.hypot(dy, 2)
    ls = BayesianLombScargle(
        t, rng.normal(0, true_error), dy, **VARIANTS[variant], **options
    )
    # Past one cycle per day, so that the nightly aliases are in the range.
    limits = {"maximum_frequency": 1.2}
    if variant == "from 0.01/T":
        limits["minimum_frequency"] = 0.01 / np.ptp(t)
    with warnings.catch_warnings(), thread_limit(1):
        warnings.simplefilter("ignore", PhaseCoverageWarning)
        return ls.false_alarm_probability(ls.autopower(**limits)[1].max(), **limits)


def false_alarms(count=2000):
    print(f"{'':<24}" + "".join(f"{name:>18}" for name in MODELS))
    shares = []
    with ProcessPoolExecutor() as pool:
        settings = itertools.product(("random", "nightly"), VARIANTS)
        for row, (sampling, variant) in enumerate(settings):
            print(f"{sampling + ', ' + variant:<24}", end="")
            for column, options in enumerate(MODELS.values()):
                trial = partial(
                    noise_false_alarm,
                    sampling=sampling,
                    variant=variant,
                    options=options,
                )
                seeds = [(row, column, k) for k in range(count)]
                shares.append(
                    np.mean(
                        np.array(list(pool.map(trial, seeds, chunksize=100))) < 0.05
                    )
                )
                print(f"{shares[-1]:>18.3f}", end="", flush=True)
            print()
    met = min(shares) >= 0.02 and max(shares) <= 0.065
    report(
        "Share under 0.05",
        f"{min(shares):.3f} to {max(shares):.3f}",
        "0.02 to 0.065",
        met,
    )


def interval_holds_truth(seed, exponents=(-0.4, 4)):
    """Whether the 90% region holds a frequency drawn from the prior.

    The amplitude runs from below the noise to 10,000 times it.
    """
    rng = np.random.default_rng(seed)
    t, dy = times(rng, "random", 60), rng.uniform(0.5, 1.5, 60)
    frequency, amplitude = rng.uniform(0.01, 0.5), 10 ** rng.uniform(*exponents)
    y = amplitude * np.sin(2 * np.pi * (frequency * t + rng.random())) + rng.normal(
        0, dy
    )
    with thread_limit(1):
        posterior = BayesianLombScargle(t, y, dy).posterior(
            minimum_frequency=0.01, maximum_frequency=0.5
        )
    return any(
        low <= frequency <= high for low, high in posterior.credible_intervals(0.9)
    )


def intervals(count=2000):
    with ProcessPoolExecutor() as pool:
        for row, exponents in enumerate([(-0.4, 0), (0, 1), (1, 4), (4, 6)]):
            trial = partial(interval_holds_truth, exponents=exponents)
            share = np.mean(
                list(pool.map(trial, [(row, k) for k in range(count)], chunksize=50))
            )
            label = "90% intervals, amplitude 10^{} to 10^{}".format(*exponents)
            report(label, f"{share:.3f}", "0.87 to 0.93", 0.87 <= share <= 0.93)


def finds_signal_in_noise(seed, threshold=0.05):
    rng = np.random.default_rng(seed)
    t, dy = times(rng, "random"), rng.uniform(0.5, 1.5, POINTS)
    groups = np.arange(POINTS) % 2
    y = rng.normal(0, np.hypot(dy, 1 + groups))
    ls = BayesianLombScargle(t, y, dy, groups=groups, jitter="fit")
    with warnings.catch_warnings(), thread_limit(1):
        warnings.filterwarnings("ignore", "Extraction stopped")
        return (
            len(
                ls.extract_signals(
                    1, threshold, maximum_frequency=1.2, auto=False
                ).table
            )
            > 0
        )


def extraction(count=2000):
    with ProcessPoolExecutor() as pool:
        share = np.mean(
            list(pool.map(finds_signal_in_noise, range(count), chunksize=50))
        )
    label = "extract_signals on noise, with fitted jitter, at a stated 0.05"
    report(label, f"{share:.3f}", "about 0.05", 0.02 <= share <= 0.065)


def is_flagged(seed):
    points = (12, 30, 100, 1000)[seed % 4]
    ls = BayesianLombScargle(
        *simulate.sinusoid(amplitude=seed % 3, n_points=points, rng=seed)
    )
    return "poor fit" in ls.peaks(1)["flags"][0]


def poor_fits(count=4000):
    share = np.mean(in_parallel(is_flagged, range(count)))
    report("Right errors and white noise, flagged", f"{share:.4f}", 0.01, share < 0.01)
