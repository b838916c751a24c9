"""Seeded property tests: invariances, and the accuracy contract on awkward data."""

import numpy as np
import pytest
from astropy import units as u
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, BayesianLombScargleMultiband, simulate

from ..reference import MultibandReference, Reference

seeds = st.integers(0, 2**32)
options = st.fixed_dictionaries(
    {
        "nterms": st.integers(1, 3),
        "backend": st.sampled_from(["ls", "bls", "gls", "bgls"]),
    }
) | st.fixed_dictionaries(
    {
        "noise": st.sampled_from(["known", "scaled"]),
        "amplitude_prior": st.sampled_from([None, "auto"]),
        "trend": st.integers(0, 2),
    }
)
GRID = np.linspace(0.01, 1.3, 300)


def power(t, y, dy, options, frequency=GRID, method="auto"):
    return BayesianLombScargle(t, y, dy, **options).power(frequency, method=method)


def same(first, second):
    assert_allclose(first, second, rtol=1e-8, atol=1e-7)


@given(seeds, options)
def test_row_order(seed, options):
    data = np.array(simulate.sinusoid(rng=seed))
    same(
        power(*data, options),
        power(*np.random.default_rng(seed).permutation(data, axis=1), options),
    )


@given(
    seeds,
    options,
    st.integers(-3_000_000, 3_000_000),
    st.integers(-30_000_000, 30_000_000),
)
def test_origins(seed, options, t_origin, y_origin):
    # On these binary fractions the shifts are exact.
    t, y, dy = np.round(np.array(simulate.sinusoid(rng=seed)) * 2**20) / 2**20
    same(power(t, y, dy, options), power(t + t_origin, y + y_origin, dy, options))


@given(
    seeds,
    options,
    st.sampled_from([u.s, u.h, u.yr]),
    st.sampled_from([u.nm, u.km, u.pc]),
)
def test_units(seed, options, t_unit, y_unit):
    t, y, dy = simulate.sinusoid(rng=seed)
    converted = power(
        (t * u.d).to(t_unit), (y * u.m).to(y_unit), dy * u.m, options, GRID / u.d
    )
    same(power(t, y, dy, options), converted.to_value(u.one))


@given(seeds, options, st.sampled_from(BayesianLombScargle.available_methods))
def test_method_and_the_rest_of_the_grid(seed, options, method):
    data = simulate.sinusoid(rng=seed)
    whole = power(*data, options, method="slow")
    subset = np.random.default_rng(seed).integers(0, GRID.size, 1 + seed % 40)
    same(whole, power(*data, options, method=method))
    same(whole[subset], power(*data, options, GRID[subset], method))
    same(whole[::-3], power(*data, options, GRID[::-3], method))


SAMPLINGS = {
    "random": lambda rng, n: rng.uniform(0, 100, n),
    "even": lambda rng, n: np.arange(n) * 1.0,
    "gapped": lambda rng, n: 2450000.5 + rng.choice(3 * n, n, replace=False),
    "almost even": lambda rng, n: (
        np.arange(n) + rng.normal(0, 10 ** rng.uniform(-7, -1), n)
    ),
    "bunched": lambda rng, n: (
        1000 * rng.integers(0, 3, n) + rng.uniform(0, 10 ** rng.uniform(-2, 1), n)
    ),
    "one far out": lambda rng, n: np.r_[rng.uniform(0, 1, n - 1), 500],
    "repeated": lambda rng, n: np.tile(rng.uniform(0, 50, n // 2), 2),
}
GRIDS = {
    "astropy's": lambda baseline: (0.5 + np.arange(120)) / 5 / baseline,
    "fine": lambda baseline: np.arange(120) / 40 / baseline,
    "aliases": lambda baseline: np.arange(121) / 40,
    "log": lambda baseline: np.geomspace(1e-3 / baseline, 5, 120),
}


@settings(max_examples=250)
@given(
    seeds,
    st.sampled_from(sorted(SAMPLINGS)),
    st.sampled_from(sorted(GRIDS)),
    st.sampled_from([0, 2, 6]),
    st.sampled_from([-200, -20, 0, 200]),
    st.sampled_from([0, 1, 1e3, 1e6]),
    st.integers(1, 3),
    st.sampled_from([{}, {"fit_mean": False}, {"trend": 1}]),
)
def test_accuracy_contract(
    seed, sampling, grid, decades, exponent, strength, nterms, model
):
    rng = np.random.default_rng(seed)
    t = SAMPLINGS[sampling](rng, 2 * int(rng.integers(8, 40)))
    frequency = GRIDS[grid](np.ptp(t))
    if "trend" in model:
        model = model | {"groups": np.arange(t.size) % 2}
    dy = 10 ** (exponent + rng.uniform(0, decades, t.size))
    signal = strength * 10.0**exponent * np.sin(2 * np.pi * frequency[57] * t)
    y, prior = signal + rng.normal(0, dy), 3 * 10.0**exponent
    reference = Reference(t, y, dy, frequency, nterms=nterms, **model)
    for noise, width in [
        ("known", None),
        ("scaled", None),
        ("known", prior),
        ("scaled", prior),
    ]:
        ls = BayesianLombScargle(
            t, y, dy, nterms=nterms, noise=noise, amplitude_prior=width, **model
        )
        for method in ("slow", "fast"):
            assert (
                reference.error_over_contract(
                    ls.power(frequency, method=method), noise, width
                )
                <= 1
            )
    for method in ("slow", "fast"):
        standard = ls.power(frequency, "standard", method)
        assert reference.error_over_contract(standard) <= 1
        assert 0 <= standard.min() <= standard.max() <= 1


awkward = {
    "seed": seeds,
    "sampling": st.sampled_from(sorted(SAMPLINGS)),
    "grid": st.sampled_from(sorted(GRIDS)),
    "decades": st.sampled_from([0, 2, 6]),
    "exponent": st.sampled_from([-200, -20, 0, 200]),
    "strength": st.sampled_from([0, 1, 1e3, 1e6]),
    "nterms": st.integers(1, 10),
}


def awkward_curve(seed, sampling, grid, decades, exponent, strength):
    rng = np.random.default_rng(seed)
    t = SAMPLINGS[sampling](rng, 2 * int(rng.integers(25, 40)))
    frequency = GRIDS[grid](np.ptp(t))
    dy = 10 ** (exponent + rng.uniform(0, decades, t.size))
    signal = strength * 10.0**exponent * np.sin(2 * np.pi * frequency[57] * t)
    return t, signal + rng.normal(0, dy), dy, frequency


@settings(max_examples=80)
@given(
    own=st.integers(0, 2),
    n_bands=st.integers(1, 4),
    reg=st.sampled_from([(0, 1e-6), (0, 1e-6), (0, 0.1), (1e-4, 1e-6), (0, 1e-10)]),
    **awkward,
)
def test_multiband_accuracy_contract(own, n_bands, reg, nterms, **curve):
    t, y, dy, frequency = awkward_curve(**curve)
    bands, rows = np.arange(t.size) % n_bands, slice(1, None, 4)
    ridges = np.multiply(reg, 2 + nterms + own)
    for errors, noise in [(dy, "known"), (None, "scaled")]:
        ls = BayesianLombScargleMultiband(
            t, y, bands, errors, "standard", nterms, own, *reg
        )
        reference = MultibandReference(
            t,
            y,
            bands,
            t**0 if errors is None else dy,
            frequency[rows],
            nterms,
            own,
            ridges,
        )
        freedom = t.size - (1 + 2 * nterms) * (not reg[0])
        power = ls.power(frequency, normalization="log_probability")
        assert reference.error_over_contract(power[rows], noise, freedom) <= 1
        assert reference.error_over_contract(ls.power(frequency)[rows]) <= 1


@pytest.mark.parametrize("noise", ["known", "scaled"])
@given(**awkward)
def test_one_of_many_bands_keeps_the_single_band_contract(noise, nterms, **curve):
    """Even where directions are dropped, which the multiband reference leaves out."""
    t, y, dy, frequency = awkward_curve(**curve)
    dy = dy if noise == "known" else None
    ls = BayesianLombScargleMultiband(t, y, "g", dy, nterms_base=nterms, nterms_band=0)
    reference = Reference(t, y, dy, frequency, nterms=nterms)
    assert reference.error_over_contract(ls.power(frequency), noise) <= 1
    standard = ls.power(frequency, normalization="standard")
    assert reference.error_over_contract(standard) <= 1
