"""Peaks, the posterior, the window and the default range."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose
from scipy import integrate, optimize, signal, special, stats

from bgls_astropy import BayesianLombScargle, simulate

from ..benchmarks.calibration import interval_holds_truth
from ..reference import Reference

COLUMNS = [
    "frequency",
    "frequency_error",
    "period",
    "period_error",
    "amplitude",
    "amplitude_error",
    "phase",
    "power",
    "probability",
    "false_alarm_probability",
    "alias_of",
    "flags",
]


def brute_force(ls, low, high, prior="uniform", size=400_000):
    frequency = np.linspace(low, high, size)
    score = ls.power(frequency) - np.log(frequency) * (prior == "log-uniform")
    density = np.exp(score - score.max())
    return frequency, density / integrate.trapezoid(density, frequency)


def nightly(seed, amplitude):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.choice(120, 50, replace=False)) + rng.normal(0, 0.015, 50)
    return t, amplitude * np.sin(2 * np.pi * 0.23 * t) + rng.normal(size=50), 1


@pytest.mark.parametrize("noise", ["known", "scaled"])
def test_a_peak_is_the_nonlinear_least_squares_fit(noise):
    t, y, dy = simulate.sinusoid(amplitude=20, rng=0)
    t = t - 90

    def model(t, frequency, amplitude, phase, offset):
        return offset + amplitude * np.sin(2 * np.pi * frequency * t + phase)

    best, covariance = optimize.curve_fit(
        model, t, y, [1 / 12.3, 20, 2, 0], 2 * dy, absolute_sigma=noise == "known"
    )
    errors = np.sqrt(np.diag(covariance))
    ls = BayesianLombScargle(t, y, 2 * dy, noise=noise)
    peak = ls.peaks()[0]
    assert peak["frequency"] == pytest.approx(best[0], abs=0.02 * errors[0])
    assert_allclose([peak["amplitude"], peak["phase"]], best[1:3], rtol=1e-4)
    assert_allclose(
        [peak["frequency_error"], peak["amplitude_error"]], errors[:2], rtol=0.02
    )
    assert peak["period_error"] == pytest.approx(errors[0] / best[0] ** 2, rel=0.02)
    assert peak["power"] == pytest.approx(ls.power(peak["frequency"]))


@pytest.mark.parametrize("prior", ["uniform", "log-uniform"])
@pytest.mark.parametrize("amplitude", [0.8, 1.5, 6])
@pytest.mark.parametrize("seed", range(3))
def test_probabilities_of_competing_aliases(seed, amplitude, prior):
    ls = BayesianLombScargle(*nightly(seed, amplitude), noise="known")
    peaks = ls.peaks(4, minimum_frequency=0.02, maximum_frequency=1.9, prior=prior)
    frequency, density = brute_force(ls, 0.02, 1.9, prior)
    troughs = np.r_[0, signal.argrelmin(density)[0], density.size - 1]
    cumulative = integrate.cumulative_trapezoid(density, frequency, initial=0)
    basins = np.searchsorted(frequency[troughs], peaks["frequency"]) - 1
    masses = np.diff(cumulative[troughs])
    if amplitude == 6:
        # The density underflows between the peaks, which hides the troughs.
        expected = [
            np.ptp(np.interp([f - 0.01, f + 0.01], frequency, cumulative))
            for f in peaks["frequency"]
        ]
    else:
        expected = masses[basins]
        assert_allclose(expected, np.sort(masses)[::-1][:4], atol=1e-3)
    assert_allclose(peaks["probability"], expected, atol=1e-3)
    if amplitude > 1:
        assert_allclose(
            np.sort(peaks["frequency"]), [0.23, 0.77, 1.23, 1.77], atol=0.003
        )
        assert list(peaks["alias_of"]) == [-1, 0, 0, 0]


def test_a_second_signal_is_not_an_alias():
    t, y, dy = simulate.sinusoid(amplitude=3, rng=0)
    peaks = BayesianLombScargle(t, y + 2.5 * np.sin(t), dy).peaks(2)
    assert_allclose(peaks["period"], [12.3, 2 * np.pi], rtol=0.01)
    assert list(peaks["alias_of"]) == [-1, -1]


@pytest.mark.parametrize("options", [{}, {"noise": "scaled"}, {"backend": "gls"}])
def test_the_best_peak_is_found_wherever_the_grid_falls(options):
    # The aliases fit almost equally well, so the grid alone often picks the wrong one.
    rng = np.random.default_rng(0)
    t = np.arange(60) + rng.normal(0, 0.002, 60)
    ls = BayesianLombScargle(
        t, np.sin(2 * np.pi * 0.23 * t) + rng.normal(0, 1e-3, 60), 1e-3, **options
    )
    for low in np.linspace(0.02, 0.03, 7):
        assert ls.peaks(1, minimum_frequency=low, maximum_frequency=1.9)["frequency"][
            0
        ] == pytest.approx(0.23, abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"noise": "scaled"}, {"backend": "gls"}])
def test_among_hundreds_of_cycle_counts_between_distant_runs(options):
    rng = np.random.default_rng(0)
    t = np.repeat([0, 1000], 20) + rng.uniform(0, 1, 40)
    ls = BayesianLombScargle(
        t, np.sin(7 * t) + rng.normal(0, 0.002, 40), 0.002, **options
    )
    peaks = ls.peaks(3, minimum_frequency=0.5, maximum_frequency=2)
    frequency = np.linspace(1.1, 1.13, 300_000)
    power = ls.power(frequency)
    tops = signal.argrelmax(power)[0]
    assert_allclose(
        peaks["frequency"], frequency[tops[np.argsort(-power[tops])[:3]]], atol=2e-7
    )


def test_a_peak_beyond_the_range_is_flagged(data):
    peaks = BayesianLombScargle(*data).peaks(maximum_frequency=0.135)
    assert (peaks["frequency"][0], peaks["flags"][0]) == (0.135, "edge of range")
    assert not any(peaks["flags"][1:3])


def test_a_top_in_a_dip_of_coverage_is_flagged_and_no_more_significant_than_noise():
    probabilities = []
    for noise in np.random.default_rng(0).normal(size=(40, 50)):
        ls = BayesianLombScargle(np.arange(50), noise, 1)
        top = ls.peaks(1, minimum_frequency=0.1, maximum_frequency=1.3)[0]
        is_in_dip = abs(top["frequency"] - 1) < 3e-3
        assert not is_in_dip or top["flags"] == "poor phase coverage"
        probabilities.append(top["false_alarm_probability"])
    assert stats.kstest(probabilities, "uniform", alternative="greater").pvalue > 0.01


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "known"},
        {"noise": "scaled"},
        {"normalization": "standard"},
        {"backend": "gls"},
        {"amplitude_prior": 2, "noise": "known"},
    ],
)
def test_false_alarms_are_the_instances(data, options):
    ls = BayesianLombScargle(*data, **options)
    limits = {"minimum_frequency": 0.01, "maximum_frequency": 2}
    peaks = ls.peaks(**limits)
    assert ("probability" in peaks.colnames) == ("backend" not in options)
    assert_allclose(peaks["power"], ls.power(peaks["frequency"]))
    assert_allclose(
        peaks["false_alarm_probability"],
        ls.false_alarm_probability(peaks["power"], **limits),
        rtol=0.01,
    )


@pytest.mark.parametrize("with_units", [False, True])
def test_the_table_and_its_round_trip(full_model, tmp_path, with_units):
    (t, y, dy), options = full_model
    plain = BayesianLombScargle(t - t[0], y, dy, jitter="fit", **options).peaks()
    data = (
        (Time(59000, t, format="mjd"), y * u.m, dy * u.m)
        if with_units
        else (t - t[0], y, dy)
    )
    peaks = BayesianLombScargle(*data, jitter="fit", **options).peaks()
    peaks.write(tmp_path / "peaks.ecsv")
    read = QTable.read(tmp_path / "peaks.ecsv")
    assert read.colnames == [
        *COLUMNS,
        "phase_error",
        "time_of_maximum",
        "time_of_minimum",
    ]
    assert read.meta["maximum_frequency"] == peaks.meta["maximum_frequency"]
    for name in COLUMNS[:-1]:
        assert_allclose(np.asarray(read[name]), plain[name], rtol=1e-4, atol=1e-6)
    units = [str(read[name].unit) for name in COLUMNS[1:8:2]]
    assert units == (["1 / d", "d", "m", "None"] if with_units else ["None"] * 4)


RNG = np.random.default_rng(0)
SCATTERED = np.r_[0, RNG.uniform(0, 1000, 48), 1000]


@pytest.mark.parametrize(
    ("t", "highest"),
    [
        (np.arange(101) * 10.0, 0.05 - 0.0005),
        (2450000 + np.r_[0:300:0.1, 900:1000.05:0.1], 5 - 0.0005),
        (np.cumsum([0, *[2, 3] * 200]) * 1.0, 0.5 - 0.0005),
        (np.r_[0, np.arange(1, 1000) + RNG.normal(0, 0.001, 999), 1000], 0.5 - 0.0005),
        (SCATTERED, 10),
        (np.round(SCATTERED, 3), 10),
        (
            np.r_[SCATTERED, SCATTERED[:-1] + 0.0113, SCATTERED[:-1] + 0.0226],
            0.5 / 0.0113,
        ),
        (np.r_[SCATTERED, SCATTERED[:-1] + 1e-5, SCATTERED[:-1] + 2e-5], 200),
        (np.r_[0, RNG.uniform(0, 1000, 7998), 1000], 20),
    ],
)
def test_default_range(t, highest):
    meta = BayesianLombScargle(t, np.sin(t / 9)).peaks(1).meta
    assert_allclose(
        [meta["minimum_frequency"], meta["maximum_frequency"]],
        [0.0005, highest],
        rtol=1e-5,
    )


def test_window(data):
    t, _, dy = data
    frequency = np.linspace(0, 3, 3000).reshape(2, -1)
    expected = (
        np.abs(np.average(np.exp(2j * np.pi * frequency[..., None] * t), 2, dy**-2))
        ** 2
    )
    window = BayesianLombScargle(t * u.day, *data[1:]).window(frequency / u.day)
    assert window[0, 0] == 1
    assert_allclose(window, expected, atol=1e-10)


@pytest.mark.parametrize("prior", ["uniform", "log-uniform"])
@pytest.mark.parametrize("amplitude", [0, 1])
def test_posterior_against_brute_force(amplitude, prior):
    t, y, dy = nightly(0, amplitude)
    ls = BayesianLombScargle(t, y, dy, amplitude_prior=1, noise="known")
    posterior = ls.posterior(minimum_frequency=0.02, maximum_frequency=1.9, prior=prior)
    frequency, density = brute_force(ls, 0.02, 1.9, prior)
    cumulative = integrate.cumulative_trapezoid(density, frequency, initial=0)

    assert integrate.trapezoid(posterior.density, posterior.frequency) == pytest.approx(
        1
    )
    assert_allclose(
        posterior.probability(0, frequency[::97]), cumulative[::97], atol=2e-3
    )
    prior_density = 1 / 1.88 if prior == "uniform" else 1 / (frequency * np.log(95))
    evidence = special.logsumexp(
        ls.power(frequency), b=prior_density * (frequency[1] - frequency[0])
    )
    assert posterior.log_bayes_factor == pytest.approx(evidence, abs=2e-3)

    ends = np.array(posterior.credible_intervals(0.9))
    assert np.diff(np.interp(ends, frequency, cumulative)).sum() == pytest.approx(
        0.9, abs=5e-3
    )
    shortest = (
        np.searchsorted(np.cumsum(np.sort(density)[::-1]) / density.sum(), 0.9)
        / density.size
        * 1.88
    )
    assert np.diff(ends).sum() == pytest.approx(shortest, rel=0.03)
    samples = posterior.sample(5000, rng=0)
    assert (
        stats.kstest(samples, lambda f: np.interp(f, frequency, cumulative)).pvalue
        > 0.01
    )
    assert_allclose(posterior.sample(5000, rng=0), samples)


@pytest.mark.parametrize("noise", ["known", "scaled"])
def test_a_posterior_a_million_times_narrower_than_the_grid(noise):
    t, y, dy = simulate.sinusoid(sigma=1e-6, rng=0)
    posterior = BayesianLombScargle(t, y, dy, noise=noise).posterior()
    ((low, high),) = posterior.credible_intervals(0.6827)
    assert (high - low) / 2 < 1e-6 * 0.2 / 180

    frequency = np.linspace(low - 4 * (high - low), high + 4 * (high - low), 400)
    score = Reference(t, y, dy, frequency).log_probability(noise)
    cumulative = integrate.cumulative_trapezoid(np.exp(score - score.max()), initial=0)
    assert_allclose(
        np.interp([low, high], frequency, cumulative / cumulative[-1]),
        [0.1587, 0.8413],
        atol=0.01,
    )


def test_credible_intervals_hold_the_truth():
    assert 0.87 <= np.mean([interval_holds_truth(seed) for seed in range(500)]) <= 0.93


def test_posterior_with_units(data):
    t, y, dy = data
    posterior = BayesianLombScargle(t * u.day, y, dy).posterior(
        minimum_period=1 * u.day
    )
    assert (posterior.frequency.unit, posterior.density.unit) == (1 / u.day, u.day)
    ((low, high),) = posterior.credible_intervals(0.9)
    assert posterior.probability(low.to(u.Hz), high) == pytest.approx(0.9)
    assert posterior.sample(rng=0).unit == 1 / u.day
    assert posterior.meta["maximum_frequency"] == 1 / u.day
    for call, message in [
        (lambda: posterior.log_bayes_factor, "amplitude_prior"),
        (lambda: posterior.probability(high, low), "low must not be above high"),
        (lambda: posterior.credible_intervals(90), "between 0 and 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_classical_peaks_are_the_maxima_of_astropys_curve(data):
    peaks = BayesianLombScargle(*data, backend="gls", nterms=2).peaks(
        maximum_frequency=1
    )
    power = LombScargle(*data, nterms=2).power(
        np.linspace(0.005, 1, 40_000), method="chi2"
    )
    assert_allclose(
        peaks["power"], np.sort(power[signal.argrelmax(power)])[::-1][:5], rtol=1e-4
    )
