"""Groups, trends, covariates and jitter."""

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from bgls_astropy import BayesianLombScargle

from ..backends.test_formulas import log_marginal_likelihood
from ..reference import null_design, sinusoids

GRID = np.linspace(0.02, 0.6, 40)


def test_null_terms_are_marginalised_whatever_their_size(full_model):
    (t, y, dy), options = full_model
    shifted = y + null_design(t, **options) @ (1e5 * np.arange(7))
    assert_allclose(
        BayesianLombScargle(t, shifted, dy, **options).power(GRID),
        BayesianLombScargle(t, y, dy, **options).power(GRID),
        atol=1e-7,
    )


@pytest.mark.parametrize(
    "form",
    [
        lambda c: c * u.K, lambda c: c.tolist(),
        lambda c: [c[:, 0] * u.K, c[:, 1] * u.m],
        Table, lambda c: QTable([c[:, 0] * u.K, c[:, 1]]), pd.DataFrame,
        lambda c: {"a": c[:, 0], "b": c[:, 1]}, lambda c: c * [1e-200, 1e200],
        lambda c: c + 2450000,
        # Redundant columns
        lambda c: np.c_[c, c @ [2, 3], np.full(60, 0.1), np.zeros(60)],
    ],
)  # fmt: skip
def test_forms_of_covariates(full_model, form):
    data, options = full_model
    expected = BayesianLombScargle(*data, **options)
    ls = BayesianLombScargle(
        *data, **options | {"covariates": form(options["covariates"])}
    )
    assert_allclose(ls.power(GRID), expected.power(GRID), atol=1e-7)
    assert_allclose(ls.model(data[0], 0.137), expected.model(data[0], 0.137), atol=1e-7)


@pytest.mark.parametrize(
    "form",
    [list, pd.Categorical, lambda g: g.astype("S1"), lambda g: g.view(np.int32) / 2],
)
def test_forms_of_groups(full_model, form):
    data, options = full_model
    ls = BayesianLombScargle(*data, groups=form(options["groups"]))
    assert_allclose(
        ls.power(GRID), BayesianLombScargle(*data, groups=options["groups"]).power(GRID)
    )


def test_a_group_of_one_point_adds_nothing(data):
    ls = BayesianLombScargle(*data, groups=np.arange(60) == 0, jitter="fit")
    rest = BayesianLombScargle(*np.array(data)[:, 1:], jitter="fit")
    assert ls.jitter[False] == pytest.approx(rest.jitter, rel=1e-5)
    assert_allclose(ls.power(GRID, "psd"), rest.power(GRID, "psd"), rtol=1e-5)


def test_without_an_offset_a_trend_is_still_removed(data):
    t, y, _ = data
    drifting, steady = (
        BayesianLombScargle(t, y + s * t, backend="bls", trend=1) for s in (5, 0)
    )
    assert_allclose(drifting.power(GRID), steady.power(GRID), atol=1e-9)


def test_the_model_covers_every_term(full_model):
    (t, y, dy), options = full_model
    ls = BayesianLombScargle(t, y, dy, nterms=2, jitter=0.4, **options)
    sigma, middle = np.hypot(dy, 0.4), (t.min() + t.max()) / 2

    def columns(t, groups, covariates):
        offsets = np.reshape(groups, (-1, 1)) == ["a", "b", "c"]
        return np.c_[
            offsets,
            sinusoids(t, 0.137, 2).astype(float),
            t - middle,
            (t - middle) ** 2,
            covariates,
        ]

    design = columns(t, options["groups"], options["covariates"])
    theta = np.linalg.lstsq(
        design / sigma[:, None], (y - ls.offset()) / sigma, rcond=None
    )[0]
    assert_allclose(ls.design_matrix(0.137), design / sigma[:, None], atol=1e-12)
    assert_allclose(ls.model_parameters(0.137), theta, atol=1e-9)
    assert_allclose(ls.model(t, 0.137), ls.offset() + design @ theta)

    new, covariates = np.array([3.0, 50, 200]), np.array([[1, 2], [0, 0], [-1, 5]])
    expected = columns(new, ["b"] * 3, covariates)
    assert_allclose(
        ls.design_matrix(0.137, new, groups="b", covariates=covariates),
        expected,
        atol=1e-12,
    )
    assert_allclose(
        ls.model(new, 0.137, groups=["b"] * 3, covariates=covariates),
        ls.offset() + expected @ theta,
    )
    for given, message in [
        ({"covariates": covariates}, "need groups="),
        ({"groups": "z", "covariates": covariates}, r"groups has \['z'\]"),
        ({"groups": "a"}, "2 covariates"),
    ]:
        with pytest.raises(ValueError, match=message):
            ls.model(new, 0.137, **given)


def test_new_covariates_match_by_name_and_unit(data):
    t, y, dy = data
    ls = BayesianLombScargle(t, y, dy, covariates={"a": t**2 * u.m, "b": np.cos(t)})
    swapped = {"b": np.cos(t[:3]), "a": (t[:3] ** 2 * u.m).to(u.km)}
    assert_allclose(ls.model(t[:3], 0.1, covariates=swapped), ls.model(t, 0.1)[:3])
    with pytest.raises(ValueError, match=r"lacks the columns \['a'\]"):
        ls.model(t[:3], 0.1, covariates={"b": t[:3] * u.m, "c": t[:3]})


def test_fitted_jitter_maximises_the_restricted_likelihood(full_model):
    (t, y, dy), options = full_model
    index = np.unique(options["groups"], return_inverse=True)[1]
    null = null_design(t, **options)
    best = minimize(
        lambda jitter: (
            -log_marginal_likelihood(y, np.diag(dy**2 + jitter[index] ** 2), null)
        ),
        [1, 1, 1],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-12},
    )
    ls = BayesianLombScargle(t, y, dy, jitter="fit", **options)
    assert_allclose(list(ls.jitter.values()), np.abs(best.x), rtol=1e-5)
    given = BayesianLombScargle(t, y, dy, jitter=ls.jitter, **options)
    assert_allclose(ls.power(GRID), given.power(GRID))


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_injected_jitter_is_recovered(scale):
    rng = np.random.default_rng(0)
    t, groups = rng.uniform(0, 100, 8000), np.arange(8000) % 4
    dy, truth = rng.uniform(0.5, 1.5, 8000), np.array([1, 3, 1e4, 0])
    # The last group scatters less than its errors say.
    y = rng.normal(
        100 * groups, np.hypot(dy, truth[groups]) * np.where(groups == 3, 0.8, 1)
    )
    ls = BayesianLombScargle(
        t * u.day, y * scale * u.m, dy * scale * u.m, groups=groups, jitter="fit"
    )
    assert_allclose(
        [ls.jitter[g].to_value(u.m) / scale for g in range(4)], truth, rtol=0.07
    )


def test_options_take_units(data):
    t, y, dy = data
    ls = BayesianLombScargle(
        t * u.day, y * u.m, dy * u.m, jitter=50 * u.cm, amplitude_prior=0.002 * u.km
    )
    assert (ls.jitter, ls.amplitude_prior) == (0.5 * u.m, 2 * u.m)
    expected = BayesianLombScargle(t, y, np.hypot(dy, 0.5), amplitude_prior=2).power(
        GRID
    )
    assert_allclose(ls.power(GRID / u.day), expected)
