"""The backends against the paper, numerical integration and explicit likelihoods."""

from copy import copy

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose
from scipy import integrate, special

from bgls_astropy import Backend, BayesianLombScargle

from ..reference import null_design, sinusoids

FREQUENCY = np.linspace(0.02, 0.9, 45)
both_engines = pytest.mark.parametrize("method", ["slow", "fast"])


def papers_sums(t, d, sigma, f):
    w = sigma**-2
    theta = 0.5 * np.arctan2(
        w @ np.sin(4 * np.pi * f * t), w @ np.cos(4 * np.pi * f * t)
    )
    cos, sin = np.cos(2 * np.pi * f * t - theta), np.sin(2 * np.pi * f * t - theta)
    return (
        w.sum(),
        w @ d,
        w @ (d * cos),
        w @ (d * sin),
        w @ cos,
        w @ sin,
        w @ cos**2,
        w @ sin**2,
    )


@both_engines
def test_bgls_is_the_papers_equations(data, method):
    expected = []
    for f in FREQUENCY:
        W, Y, YC, YS, C, S, CC, SS = papers_sums(*data, f)
        K = (C**2 * SS + S**2 * CC - W * CC * SS) / (2 * CC * SS)
        L = (Y * CC * SS - C * YC * SS - S * YS * CC) / (CC * SS)
        M = (YC**2 * SS + YS**2 * CC) / (2 * CC * SS)
        constant = Y**2 / (2 * W) - 0.5 * np.log(W**3 / 8)
        expected.append(M - L**2 / (4 * K) - 0.5 * np.log(abs(K) * CC * SS) - constant)
    assert_allclose(
        BayesianLombScargle(*data).power(FREQUENCY, method=method), expected, atol=1e-8
    )


@both_engines
@pytest.mark.parametrize("start", [0, 0.3, 2450000.25])
def test_bgls_is_the_papers_special_case(data, method, start):
    _, y, dy = data
    steps = np.sort(np.random.default_rng(0).choice(90, 60, replace=False))
    W, Y, YC, _, C, _, CC, SS = papers_sums(1.0 * steps, y, dy, 0.5)
    assert SS < 1e-20
    K = (C**2 - W * CC) / (2 * CC)
    L = (Y * CC - C * YC) / CC
    M = YC**2 / (2 * CC)
    # One amplitude fewer is integrated over, so the constant has W² / 4 for W³ / 8.
    expected = (
        M
        - L**2 / (4 * K)
        - 0.5 * np.log(abs(K) * CC)
        - Y**2 / (2 * W)
        + 0.5 * np.log(W**2 / 4)
    )
    power = BayesianLombScargle(start + 0.1 * steps, y, dy).power(
        [0, 5, 10], method=method
    )
    assert_allclose(power, [0, expected, 0], atol=1e-7)


def log_integral(columns, y, sigma, half_width, points=41):
    """The log of a likelihood's integral over its coefficients, on a grid."""
    centre = np.linalg.lstsq(columns / sigma[:, None], y / sigma, rcond=None)[0]
    axis = np.linspace(-half_width, half_width, points)
    grid = np.stack(np.meshgrid(*[axis] * len(centre)), -1).reshape(-1, len(centre))
    chi2 = ((((grid + centre) @ columns.T - y) / sigma) ** 2).sum(axis=1)
    return special.logsumexp(-chi2 / 2) + len(centre) * np.log(axis[1] - axis[0])


def test_bgls_is_the_integral_over_amplitudes_and_offset(data):
    t, y, dy = data
    frequency = [0.02, 0.1, 1 / 7.3, 0.77]
    integrals = [
        log_integral(np.c_[sinusoids(t, f).astype(float), np.ones(t.size)], y, dy, 1.4)
        for f in frequency
    ]
    null = log_integral(np.ones((t.size, 1)), y, dy, 1.4)
    volume = np.log(4 * np.pi / (dy**-2).sum())
    assert_allclose(
        BayesianLombScargle(*data).power(frequency),
        np.array(integrals) - null - volume,
        atol=1e-8,
    )


def test_bls_is_the_integral_over_amplitudes_and_sigma(data):
    t, y, dy = data
    frequency = [0.02, 0.1, 1 / 7.3, 0.77]
    integrals = []
    for f in frequency:
        columns = sinusoids(t, f).astype(float)
        # Even steps in ln(sigma) are the Jeffreys prior.
        terms = [
            log_integral(columns, y - y.mean(), np.full(t.size, s), 1.8 * s)
            - t.size * np.log(s)
            for s in np.geomspace(0.5, 5, 60)
        ]
        integrals.append(special.logsumexp(terms))
    power = BayesianLombScargle(t, y, dy, backend="bls").power(frequency)
    assert_allclose(power - power[0], np.array(integrals) - integrals[0], atol=1e-7)


@both_engines
@pytest.mark.parametrize("normalization", ["standard", "model", "log", "psd"])
@pytest.mark.parametrize("nterms", [1, 3])
@pytest.mark.parametrize("center_data", [True, False])
@pytest.mark.parametrize(
    ("backend", "fit_mean"),
    [("gls", True), ("GLS", False), ("bgls", True), ("ls", True), ("bls", True)],
)
def test_classical_powers_are_astropys(
    data, backend, fit_mean, center_data, nterms, normalization, method
):
    t, y, dy = data
    weighted = "g" in backend.lower()
    theirs = LombScargle(
        t,
        y,
        dy if weighted else None,
        fit_mean and weighted,
        center_data,
        nterms,
        normalization,
    )
    ours = BayesianLombScargle(
        t, y, dy, fit_mean, center_data, nterms, normalization, backend=backend
    )
    assert_allclose(
        ours.power(FREQUENCY, method=method),
        theirs.power(FREQUENCY, method="chi2"),
        rtol=1e-7,
    )


def log_marginal_likelihood(y, covariance, flat_columns):
    precision = np.linalg.inv(covariance)
    normal = flat_columns.T @ precision @ flat_columns
    residual = y - flat_columns @ np.linalg.solve(
        normal, flat_columns.T @ precision @ y
    )
    determinants = (
        np.linalg.slogdet(2 * np.pi * covariance)[1]
        + np.linalg.slogdet(normal / (2 * np.pi))[1]
    )
    return -0.5 * (residual @ precision @ residual + determinants)


@both_engines
@pytest.mark.parametrize("nterms", [1, 2])
@pytest.mark.parametrize("prior", [None, 0.3, 5.0])
@pytest.mark.parametrize("noise", ["known", "scaled"])
def test_every_cell_is_a_marginal_likelihood(full_model, noise, prior, nterms, method):
    (t, y, dy), options = full_model
    jitter = {"a": 0.0, "b": 0.7, "c": 0.2}
    variance = dy**2 + np.array([jitter[g] for g in options["groups"]]) ** 2
    null, weight = null_design(t, **options), (1 / variance).sum()
    root = np.sqrt(variance)
    chi2_null = np.linalg.lstsq(null / root[:, None], y / root, rcond=None)[1][0]
    freedom = t.size - null.shape[1]

    def evidence(covariance, columns):
        if noise == "known":
            return log_marginal_likelihood(y, covariance, columns)
        log_factor = np.linspace(-1.5, 2, 71)
        terms = [
            log_marginal_likelihood(y, np.exp(2 * x) * covariance, columns)
            for x in log_factor
        ]
        return max(terms) + np.log(
            integrate.trapezoid(np.exp(terms - max(terms)), log_factor)
        )

    frequency, expected = np.linspace(0.011, 0.263, 5), []
    for f in frequency:
        columns = sinusoids(t, f, nterms).astype(float)
        if prior is None:
            # The flat prior's arbitrary height, fixed as the formulas page says.
            height = nterms * np.log(4 * np.pi / weight)
            if noise == "scaled":
                height += nterms * np.log(chi2_null / 2)
                height += special.gammaln(freedom / 2 - nterms) - special.gammaln(
                    freedom / 2
                )
            expected.append(evidence(np.diag(variance), np.c_[null, columns]) - height)
        else:
            width = prior**2 / (chi2_null / freedom if noise == "scaled" else 1)
            expected.append(
                evidence(np.diag(variance) + width * columns @ columns.T, null)
            )
    ls = BayesianLombScargle(
        t,
        y,
        dy,
        nterms=nterms,
        noise=noise,
        amplitude_prior=prior,
        jitter=jitter,
        **options,
    )
    assert_allclose(
        ls.power(frequency, method=method),
        np.array(expected) - evidence(np.diag(variance), null),
        atol=1e-6,
    )


def test_automatic_prior_is_the_weighted_scatter(data):
    _, y, dy = data
    scatter = np.sqrt(np.cov(y, aweights=dy**-2, ddof=0))
    ls = BayesianLombScargle(*data, amplitude_prior="auto")
    assert ls.amplitude_prior == pytest.approx(scatter)
    assert_allclose(
        ls.power(FREQUENCY),
        BayesianLombScargle(*data, amplitude_prior=scatter).power(FREQUENCY),
    )


def test_relative_probability_is_the_papers_curve(data):
    power = BayesianLombScargle(*data).power(FREQUENCY)
    ls = BayesianLombScargle(*data, normalization="standard")
    assert_allclose(ls.relative_probability(FREQUENCY), np.exp(power - power.max()))


class DeltaBIC(Backend):
    normalization = "delta_bic"

    def power(self, projection):
        return projection.chi2_removed - projection.rank * np.log(
            projection.degrees_of_freedom + 1
        )


class Tempered(Backend):
    def power(self, projection):
        return projection.chi2_removed / 8


def test_a_fifth_backend(data):
    ls = BayesianLombScargle(*data, backend=DeltaBIC())
    psd = LombScargle(*data, normalization="psd").power(FREQUENCY)
    assert_allclose(ls.power(FREQUENCY), 2 * psd - 2 * np.log(60))
    assert_allclose(copy(ls).power(FREQUENCY, "psd"), psd)
    best = ls.peaks()[0]
    assert best["period"] == pytest.approx(7.3, abs=0.1)
    assert np.isnan(best["false_alarm_probability"])
    for refused in (lambda: ls.false_alarm_probability(10), ls.extract_signals):
        with pytest.raises(NotImplementedError, match="bootstrap"):
            refused()
    keywords = {"random_seed": 0, "n_bootstraps": 50}
    level = BayesianLombScargle(*data, normalization="psd").false_alarm_level(
        0.1, "bootstrap", method_kwds=keywords
    )
    assert ls.false_alarm_level(
        0.1, "bootstrap", method_kwds=keywords
    ) == pytest.approx(2 * level - 2 * np.log(60))


def test_a_bayesian_backend_of_the_users_has_a_posterior(data):
    errors = [
        BayesianLombScargle(*data, backend=backend, noise="known").peaks(
            1, maximum_frequency=1
        )["frequency_error"][0]
        for backend in (Tempered(), "bgls")
    ]
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.05)


def test_a_backend_must_return_one_value_per_frequency(data):
    class Scalar(Backend):
        def power(self, projection):
            return 1.0

    with pytest.raises(ValueError, match="one value per frequency"):
        BayesianLombScargle(*data, backend=Scalar()).power(FREQUENCY)
