"""astropy's own multiband tests, from the installed astropy, run on our class."""

from functools import partialmethod

import pytest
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


@pytest.fixture(autouse=True)
def our_class(monkeypatch):
    monkeypatch.setattr(theirs, "LombScargleMultiband", WithAstropysDefault)
