"""The sampling, described by runs, against times that were made from known ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy.model.runs import Exposures, Sampling, exposure_at

from ..random_stars import nightly


@pytest.mark.parametrize("minutes", [(30, 2), (2, 30), (30, 10, 2), (10, 200 / 60)])
def test_each_run_has_its_own_cadence_and_exposure(minutes):
    runs = [30 * k + np.arange(0, 12, m / 1440) for k, m in enumerate(minutes)]
    sampling = Sampling(t := np.concatenate(runs), 1.0, None)
    expected = np.repeat(minutes, [*map(len, runs)]) / 1440
    assert_allclose(sampling.cadences, expected, rtol=1e-6)
    assert_allclose(exposure_at(sampling.exposure, t + 1e-4), expected, rtol=1e-6)


def test_a_stare_beside_sparse_visits_keeps_its_cadence():
    sparse = nightly(np.random.default_rng(0), 300)
    sampling = Sampling(np.r_[sparse, 3000 + np.arange(500) / 48], 1.0, None)
    assert_array_equal(sampling.is_regular, np.arange(800) >= 300)


@pytest.mark.parametrize("seconds", [0, 1, 100])
def test_points_of_one_exposure_count_once(seconds):
    t = np.arange(600) / 48
    sampling = Sampling(np.sort(np.r_[t, t + seconds / 86400]), 1.0, None)
    assert_allclose(sampling.cadences, 1 / 48)


@pytest.mark.parametrize("burst", [1, 2, 3, 5])
def test_bursts_in_sparse_data_have_no_cadence(burst):
    for seed in range(10):
        visits = np.random.default_rng(seed).uniform(0, 1500, (100, 1))
        t = np.sort((visits + 0.02 * np.arange(burst)).ravel())
        assert not Sampling(t, 1.0, None).finest


def test_equal_exposures_are_one_number():
    assert Exposures.of(np.arange(4.0), np.full(4, 0.5)) == 0.5
