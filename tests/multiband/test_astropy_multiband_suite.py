"""astropy's own multiband tests, from the installed astropy, run on our class."""

from functools import partialmethod

import pytest
from astropy.timeseries import LombScargle
from astropy.timeseries.periodograms.lombscargle_multiband.tests import (
    test_lombscargle_multiband as theirs,
)

from bgls_astropy import BayesianLombScargleMultiband

data, timeseries_data = theirs.data, theirs.timeseries_data
globals().update({k: test for k, test in vars(theirs).items() if k.startswith("test_")})


class WithAstropysDefault(BayesianLombScargleMultiband):
    __init__ = partialmethod(
        BayesianLombScargleMultiband.__init__, normalization="standard"
    )


class Exact(LombScargle):
    """astropy's single band, without the approximations of its older fast methods."""

    def power(self, frequency, method):
        exact = {"fast": "slow", "fastchi2": "chi2"}.get(method, method)
        return super().power(frequency, method=exact)


@pytest.fixture(autouse=True)
def our_class(monkeypatch):
    monkeypatch.setattr(theirs, "LombScargleMultiband", WithAstropysDefault)
    monkeypatch.setattr(theirs, "LombScargle", Exact)
