"""Instances and tables of the first release."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from numpy.testing import assert_allclose

RELEASED = Path(__file__).parent


@pytest.mark.parametrize("index", range(3))
def test_pickles_of_version_1_give_their_numbers(index):
    ls = pickle.loads((RELEASED / "version1.pickle").read_bytes())[index]
    expected = json.loads((RELEASED / "version1.json").read_text())[index]
    frequency = np.array([0.01, 0.0813, 0.4]) / (u.day if index == 1 else 1)
    assert (ls.red_noise, ls.bands) == (None, None)
    for copy in (ls, pickle.loads(pickle.dumps(ls))):
        assert_allclose(copy.power(frequency), expected, rtol=1e-5)


def test_tables_of_version_1_open_and_agree_with_todays():
    old = QTable.read(RELEASED / "version1.ecsv")
    ls = pickle.loads((RELEASED / "version1.pickle").read_bytes())[1]
    limits = {
        name: old.meta[name] for name in ("minimum_frequency", "maximum_frequency")
    }
    new = ls.peaks(len(old), **limits)
    assert set(old.colnames) <= set(new.colnames)
    for name in ("period", "period_error", "amplitude", "phase", "power"):
        assert u.allclose(new[name], old[name], rtol=1e-3)
