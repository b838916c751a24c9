"""Several signals, the stack, and the growth of signal-to-noise."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from bgls_astropy import BayesianLombScargle, simulate

from ..benchmarks.calibration import finds_signal_in_noise
from ..reference import null_design, sinusoids


@pytest.mark.parametrize(
    "options",
    [{}, {"noise": "known"}, {"amplitude_prior": "auto"}, {"backend": "gls"}],
)
def test_signals_are_the_joint_least_squares_fit(options):
    t, y, dy = simulate.sinusoid(amplitude=4, rng=0)
    t = t - 90
    # Close enough to the first signal to pull on it.
    y = y + 2.5 * np.sin(2 * np.pi * t / 13.9) + 1.2 * np.cos(2 * np.pi * t / 3.1)
    signals = BayesianLombScargle(t, y, dy, **options).extract_signals(
        maximum_frequency=2, auto=False
    )
    table = signals.table
    assert_allclose(table["period"], [12.3, 13.9, 3.1], rtol=0.005)

    def model(t, offset, *parameters):
        waves = np.reshape(parameters, (-1, 3))
        return offset + sum(
            a * np.sin(2 * np.pi * f * t + phase) for f, a, phase in waves
        )

    ours = np.array([table[name] for name in ("frequency", "amplitude", "phase")]).T
    best, covariance = optimize.curve_fit(
        model, t, y, [0, *ours.ravel() * 1.001], dy, "noise" in options
    )
    errors = np.sqrt(np.diag(covariance))[1:].reshape(-1, 3)
    assert (np.abs(ours - best[1:].reshape(-1, 3)) < 0.01 * errors).all()
    assert_allclose(
        [table["frequency_error"], table["amplitude_error"]], errors.T[:2], rtol=0.01
    )
    assert_allclose(signals.residuals, y - model(t, *best), atol=1e-3)
    assert_allclose(
        signals.model([200, 201]), model(np.array([200, 201]), *best), atol=1e-3
    )


def test_jitter_is_refitted_with_units():
    series = simulate.radial_velocities(rng=1)
    ls = BayesianLombScargle.from_timeseries(
        series, "rv", "rv_err", groups="instrument", jitter="fit", trend=1
    )
    signals = ls.extract_signals(minimum_period=2 * u.day, auto=False)
    assert u.allclose(signals.table["period"], [17.3, 61.7] * u.day, rtol=0.01)
    assert ls.jitter["B"] > 4 * u.m / u.s
    assert u.allclose(list(signals.jitter.values()), [2, 1] * u.m / u.s, rtol=0.3)
    assert u.allclose(signals.model(series.time) + signals.residuals, series["rv"])
    step = signals.model(series.time[:1], groups="B") - signals.model(
        series.time[:1], groups="A"
    )
    assert u.allclose(step, 40 * u.m / u.s, rtol=0.05)


def test_harmonics_belong_to_their_signal():
    t, y, dy = simulate.sinusoid(amplitude=4, n_points=200, rng=0)
    y = y + 3 * np.cos(4 * np.pi * t / 12.3) + np.sin(t) + np.sin(2 * t)
    table = (
        BayesianLombScargle(t, y, dy, nterms=2)
        .extract_signals(maximum_frequency=1, auto=False)
        .table
    )
    assert_allclose(table["period"], [12.3, 2 * np.pi], rtol=0.002)
    assert_allclose(table["amplitude"], [5, np.sqrt(2)], atol=0.15)


def test_noiseless_signals_leave_nothing_to_find(data):
    t = data[0]
    signals = BayesianLombScargle(t, np.sin(t) + 0.3 * np.cos(2.5 * t)).extract_signals(
        maximum_frequency=1, auto=False
    )
    assert_allclose(signals.table["frequency"] * 2 * np.pi, [1, 2.5], rtol=1e-10)


def test_noise_has_no_signal():
    t, y, dy = simulate.sinusoid(amplitude=0, rng=0)
    signals = BayesianLombScargle(t, y, dy).extract_signals(auto=False)
    assert len(signals.table) == 0
    assert_allclose(signals.residuals, y - np.average(y, weights=dy**-2))
    assert (
        0.02
        <= np.mean([finds_signal_in_noise(seed, 0.2) for seed in range(200)]) / 4
        <= 0.065
    )


STACK_OPTIONS = [
    {},
    {"backend": "bls"},
    {"backend": "gls", "normalization": "psd", "fit_mean": False, "center_data": False},
    {"noise": "scaled", "amplitude_prior": "auto", "nterms": 2},
    {"jitter": 0.5, "trend": 2, "groups": "late", "covariates": "yes"},
    {"backend": "ls", "trend": 1},
]


def first_points(data, options, count):
    t, y, dy = (x[:count] for x in data)
    options = dict(options)
    if "groups" in options:
        options |= {"groups": np.arange(count) // 25, "covariates": np.cos(t**2)}
    return {"t": t, "y": y, "dy": dy} | options


def shuffled(arguments):
    order = np.random.default_rng(0).permutation(60)
    return {
        k: v[order] if isinstance(v, np.ndarray) else v for k, v in arguments.items()
    }


@pytest.mark.parametrize("options", STACK_OPTIONS)
@pytest.mark.parametrize(
    ("frequency", "step"),
    [
        (np.linspace(0, 1, 80), 1),
        (np.geomspace(1e-3, 1, 50), 1),
        (np.linspace(0.01, 90, 20_000), 13),
    ],
)
def test_each_row_is_the_periodogram_of_that_many_points(
    data, options, frequency, step
):
    stack = BayesianLombScargle(**shuffled(first_points(data, options, 60))).stacked(
        frequency, step=step
    )
    first = stack.n_observations[0]
    assert_array_equal(stack.n_observations, np.arange(first, 61, step))
    if first > 5:
        with pytest.raises(ValueError, match="Too few points"):
            BayesianLombScargle(**first_points(data, options, first - step))
    for count, row in zip(stack.n_observations, stack.power, strict=True):
        expected = BayesianLombScargle(**first_points(data, options, count)).power(
            frequency
        )
        assert_allclose(row, expected, rtol=1e-7, atol=2e-6)


def test_stack_and_growth_with_units(data):
    t, y, dy = data
    ls = BayesianLombScargle(
        Time(59000, t, format="mjd"), y * u.m, dy * u.m, jitter="fit"
    )
    frequency = [0.1, 0.2] / u.day
    stack = ls.stacked(frequency.to(u.Hz), start=20, step=20)
    assert u.allclose(stack.frequency, frequency)
    assert u.allclose(stack.power[-1], ls.power(frequency))
    assert ls.signal_to_noise(frequency[0])["amplitude_error"].unit == u.m


@pytest.mark.parametrize("options", STACK_OPTIONS[:5])
def test_signal_to_noise_is_each_least_squares_fit(data, options):
    ls = BayesianLombScargle(**shuffled(first_points(data, options, 60)))
    size = 2 * ls.nterms
    for row in ls.signal_to_noise(0.137, start=9):
        count = row["n_observations"]
        given = first_points(data, options, count)
        t, y, is_bls = given["t"], given["y"], given.get("backend") == "bls"
        sigma = (
            np.ones(count) if is_bls else np.hypot(given["dy"], given.get("jitter", 0))
        )
        null = null_design(
            t,
            given.get("groups"),
            ls.trend,
            given.get("covariates"),
            ls.fit_mean and not is_bls,
        )
        design = (
            np.c_[sinusoids(t, 0.137, ls.nterms).astype(float), null] / sigma[:, None]
        )
        theta, chi2, *_ = np.linalg.lstsq(
            design, (y - is_bls * y.mean()) / sigma, rcond=None
        )
        a, V = theta[:size], np.linalg.inv(design.T @ design)[:size, :size]
        if "jitter" not in given:
            V = V * chi2 / (count - theta.size)
        assert_allclose(
            [row["amplitude"], row["snr"]],
            [np.sqrt(a @ a), a @ a / np.sqrt(a @ V @ a)],
            rtol=1e-6,
        )


def test_only_a_stable_signal_grows_as_the_root_of_n():
    t, noise, dy = simulate.sinusoid(amplitude=0, n_points=800, baseline=800, rng=0)

    def exponent(phase):
        growth = BayesianLombScargle(t, np.sin(t + phase) + noise, dy).signal_to_noise(
            0.5 / np.pi, start=100
        )
        return np.polyfit(np.log(growth["n_observations"]), np.log(growth["snr"]), 1)[0]

    assert exponent(0) == pytest.approx(0.5, abs=0.05)
    assert exponent(np.pi * (t > 400)) < 0


def test_a_long_period_is_listed_before_its_daily_alias_unless_the_prior_is_given():
    def weaker(seed, **options):
        rng = np.random.default_rng(seed)
        t = np.sort(rng.choice(1500, 70, replace=False)) + rng.normal(0, 0.01, 70)
        y = 9 * np.sin(2 * np.pi * t / 5.6) + 3 * np.sin(2 * np.pi * t / 411)
        ls = BayesianLombScargle(t, y + rng.normal(size=70), 1)
        return ls.extract_signals(minimum_period=0.9, auto=False, **options).table[
            "period"
        ][1]

    # The aliases are all but exact, so the flat prior leaves it to chance.
    periods = [weaker(seed, prior="uniform") for seed in range(6)]
    assert min(periods) < 1.01
    assert max(periods) > 400
    with pytest.warns(AstropyUserWarning, match="are aliases, and the second fits"):
        assert_allclose([weaker(seed) for seed in range(6)], 411, rtol=0.02)
