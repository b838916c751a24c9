"""The search's rough scan, against least squares at each frequency."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.engines.base import EvenGrid
from bgls_astropy.engines.rough import RoughFits, rough_sums
from bgls_astropy.periodogram.setup import setup_of
from bgls_astropy.search.residuals import Scanner
from bgls_astropy.search.shapes.base import Span

from ..reference import sinusoids


@pytest.mark.parametrize("size", [33, 200_000])
def test_rough_sums_against_direct_ones(size):
    rng = np.random.default_rng(size)
    t, values = rng.uniform(0, 1000, 50), rng.normal(size=50)
    grid, rows = EvenGrid(0.0, 4e-4, size), rng.integers(size, size=300)
    direct = np.exp(2j * np.pi * np.outer(grid.step * rows, t)) @ values
    assert_allclose(rough_sums(t, values, grid)[rows], direct, atol=0.01)


@pytest.mark.parametrize("size", [33, 1001, 90_000])
@pytest.mark.parametrize(
    ("nterms", "n_nulls"), [(1, 0), (1, 1), (2, 3), (3, 1), (3, 2)]
)
def test_rough_fits_against_ridge_regression(each_kernel, size, nterms, n_nulls):
    rng = np.random.default_rng(size)
    t, weights = np.sort(rng.uniform(-500, 500, 70)), rng.dirichlet(np.full(70, 5.0))
    root, grid = np.sqrt(weights), EvenGrid(0.0004, 0.0003, size)
    nulls = np.linalg.qr(np.vander(t / 500, n_nulls, True) * root[:, None])[0].T
    ridges = np.arange(1, nterms + 1) ** 2 / 70
    fits = RoughFits(t, weights, nulls[1:] * root, n_nulls > 0, ridges, grid)
    # The second values are fitted with the sums that the first left.
    for y in rng.normal(size=(2, 70)) + np.sin(2 * np.pi * 0.0034 * t):
        y = y * root - nulls @ (y * root) @ nulls
        y /= np.linalg.norm(y)
        removed, shrinkage = np.hstack(list(fits.blocks(y * root)))
        assert removed.size == size
        for k in [0, 1, 10, size - 1, *rng.integers(0, size, 20)]:
            columns = sinusoids(t, grid.first + k * grid.step, nterms).astype(float).T
            columns = columns * root - columns * root @ nulls.T @ nulls
            normal = columns @ columns.T + np.diag(ridges.repeat(2))
            expected = columns @ y @ np.linalg.solve(normal, columns @ y)
            assert_allclose(removed[k], expected, atol=3e-4)
            assert_allclose(
                shrinkage[k], np.linalg.det(normal) / ridges.prod() ** 2, rtol=3e-3
            )


@pytest.mark.parametrize("amplitude", [0, 0.7])
def test_a_scans_total_is_the_periodograms_integral(amplitude):
    t, y, dy = simulate.sinusoid(amplitude=amplitude, sigma=1, n_points=120, rng=2)
    ls = BayesianLombScargle(t, y, dy, noise="scaled", amplitude_prior="auto")
    model, span = setup_of(ls).model, Span(0.02, 5, "log-uniform")
    scan = Scanner(model.series, model.terms, span, None).scan(y, lambda: None)
    frequency = np.linspace(span.low, span.high, 200_000)
    density = np.exp(ls.power(frequency) + span.log_prior(frequency))
    total = np.log(density.mean() * (span.high - span.low))
    assert scan.log_total == pytest.approx(total, abs=0.35)
    assert scan.frequency[0] == pytest.approx(frequency[density.argmax()], abs=1e-3)
