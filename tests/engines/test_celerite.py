"""Our factorisation of red noise, against dense algebra and celerite2."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bgls_astropy.engines.celerite import Cholesky, Oscillations, covariance_times

TERM = Oscillations(np.array([2, 1 + 0.1j]), np.array([0.3, 0.2 + 1.5j]))


@pytest.mark.parametrize("size", [1, 3, 64])
def test_against_dense_algebra(each_kernel, size):
    rng = np.random.default_rng(size)
    t = np.sort(rng.uniform(0, 30, size))
    variance = rng.uniform(0.5, 1, size)
    columns = rng.normal(size=(size, 5))
    red = TERM.get_value(t[:, None] - t)
    dense = red + np.diag(variance)
    factor = Cholesky(TERM, t, variance)
    first = columns[:, 0].copy()
    assert_allclose(factor.solve(columns.copy()), np.linalg.solve(dense, columns))
    assert_allclose(factor.colour(first), np.linalg.cholesky(dense) @ first)
    assert_allclose(covariance_times(TERM, t, first), red @ first)


def test_a_term_of_celerite2_gives_its_likelihood():
    celerite2 = pytest.importorskip("celerite2")
    term = celerite2.terms.SHOTerm(sigma=2, rho=5, Q=3)
    t, y = np.random.default_rng(0).uniform(0, 30, (2, 50))
    t.sort()
    factor = Cholesky(term, t, np.ones(50))
    chi2 = y @ factor.solve(y[:, None].copy())[:, 0]
    expected = celerite2.GaussianProcess(term, t, diag=1).log_likelihood(y)
    assert_allclose(-(chi2 + np.log(2 * np.pi * factor.pivots).sum()) / 2, expected)


def test_nothing_needs_celerite2_or_todays_constants():
    code = """
import sys, astropy
sys.modules["celerite2"] = None
astropy.astronomical_constants.set("iau2012")
from bgls_astropy import BayesianLombScargle, simulate
ls = BayesianLombScargle(*simulate.sinusoid(period=7, rng=1), red_noise="fit")
print(round(ls.peaks()["period"][0]), round(ls.find_period().period))
"""
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"7"] * 2
