"""The one fitter: gradients against differences, and evidence against integration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from bgls_astropy import BayesianLombScargle, ExponentialNoise, RotationNoise, simulate
from bgls_astropy.model.fitting.evidence import Evidence
from bgls_astropy.model.fitting.fitter import fit
from bgls_astropy.model.fitting.noise_model import NoiseModel
from bgls_astropy.model.fitting.optimum import Start
from bgls_astropy.periodogram.setup import setup_of
from bgls_astropy.search.candidate import SIGNAL
from bgls_astropy.search.conditional_fits import empty_posterior
from bgls_astropy.search.data import Data, Meaning
from bgls_astropy.search.joint_fits import fit_noise_alone
from bgls_astropy.search.noise_components import HeldSignals
from bgls_astropy.search.problem import SearchProblem
from bgls_astropy.search.shapes import SHAPES
from bgls_astropy.search.shapes.base import Span


def screened(ls, infer=True):
    data = Data(setup_of(ls).model, Meaning("magnitude"), infer)
    noise = fit_noise_alone(SearchProblem(data, Span(0.02, 1, "log-uniform"), {}))
    return data, empty_posterior(noise, (), noise.problem).condition.residuals


def assert_gradient(model, row):
    inflation = np.tile(1 + np.arange(model.data.t.size) % 3, (2 * row.size + 1, 1))
    steps = np.diag(1e-5 * model.largest_step * model.units(row))
    found = model.evaluate(np.vstack([row + steps, row - steps, row]), 1.0 * inflation)
    above, below = found.log_density[:-1].reshape(2, -1)
    assert_allclose(
        found.gradient[-1] @ steps, (above - below) / 2, rtol=1e-4, atol=2e-10
    )
    assert (
        np.linalg.eigvalsh(
            found.curvature[-1] * np.outer(*[steps.diagonal()] * 2)
        ).min()
        > 0
    )


def typical(model, rng):
    row = model.mean + 0.2 * model.largest_step * rng.normal(size=model.mean.size)
    return np.where([p.name == "frequency" for p in model.parameters], 0.137, row)


@pytest.mark.parametrize("name", SHAPES)
def test_the_gradient_of_each_shape_in_all_the_noise(each_kernel, full_model, name):
    arrays, options = full_model
    ls = BayesianLombScargle(
        *arrays, **options, bands=np.arange(60) % 2, noise="scaled"
    )
    data, residuals = screened(ls)
    signals = {
        "other": SHAPES["keplerian"](residuals.setting),
        SIGNAL: SHAPES[name](residuals.setting),
    }
    model = Evidence(data.points, data.noise.components | signals)
    assert len(model.parameters) > 14
    assert_gradient(model, typical(model, np.random.default_rng(0)))


@pytest.mark.parametrize("noise", [ExponentialNoise(2), RotationNoise()])
def test_the_gradient_of_the_users_noise_with_one_scale(data, noise):
    model = setup_of(BayesianLombScargle(*data, red_noise=noise, noise="scaled")).model
    points = Data(model, Meaning(), infer=False).points
    free = NoiseModel(model.series, model.noise, 1.0, 1.0, infer=False, flat=True)
    evidence = Evidence(points, free.components)
    assert_gradient(evidence, typical(evidence, np.random.default_rng(1)))


def test_each_component_gets_its_own_amplitude():
    t, y, dy = simulate.sinusoid(
        amplitude=0, sigma=0.05, n_points=2000, baseline=1000, rng=0
    )
    y += simulate.red_noise(t, ExponentialNoise(0.2, 0.5), rng=1)
    from celerite2.terms import SHOTerm

    y += simulate.red_noise(t, SHOTerm(sigma=3, w0=0.2, Q=0.7), rng=2)
    data, residuals = screened(BayesianLombScargle(t, y, dy))
    noise, _ = data.noise.noise(residuals.null)
    assert noise.red.values == pytest.approx([0.2, 0.5], rel=0.35)
    assert dict(noise.others)["smooth"].values == pytest.approx([3, 5], rel=0.2)


def test_laplaces_evidence_against_a_sum_over_a_grid(data):
    prepared, residuals = screened(BayesianLombScargle(*data), infer=False)
    shape = SHAPES["harmonics"](residuals.setting)
    model = Evidence(prepared.points, prepared.noise.components | {SIGNAL: shape})
    (best,) = fit(model, [Start({SIGNAL: {"frequency": 0.137}})])
    axes = [
        np.linspace(max(x - 6 * error, low), min(x + 6 * error, high), 25)
        for x, error, low, high in zip(
            best.row,
            np.sqrt(best.covariance.diagonal()),
            model.low,
            model.high,
            strict=True,
        )
    ]
    rows = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    density = model.evaluate(rows, np.ones((len(rows), 60))).log_density
    density += residuals.span.log_prior(rows[:, 0]) - np.log(
        2 * np.pi * model.width[1:].prod()
    )
    total = logsumexp(density) + np.log([axis[1] - axis[0] for axis in axes]).sum()
    assert best.log_evidence == pytest.approx(total, abs=0.4)


def test_bins_keep_the_evidence_of_a_slow_signal():
    arrays = simulate.sinusoid(amplitude=0.15, n_points=6000, rng=0)
    data, residuals = screened(BayesianLombScargle(*arrays), infer=False)
    shape, odds = SHAPES["harmonics"](residuals.setting), []
    for points in (data.points, data.resolving(0.4)):
        null, signal = (
            fit(
                Evidence(points, data.noise.components | extra),
                [Start({SIGNAL: {"frequency": 1 / 12.3}})],
            )[0]
            for extra in ({}, {SIGNAL: shape})
        )
        odds.append(signal.log_evidence - null.log_evidence)
    assert points.t.size < 2000
    assert odds[1] == pytest.approx(odds[0], rel=0.02)
    assert HeldSignals(
        signal, [SIGNAL], 1
    ).values.std() * data.scatter == pytest.approx(0.15 / 2**0.5, rel=0.15)
