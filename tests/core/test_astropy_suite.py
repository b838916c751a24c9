"""astropy's own tests, from the installed astropy, run on our class."""

import inspect

import pytest
from astropy.timeseries import LombScargle
from astropy.timeseries.periodograms.lombscargle.tests import (
    test_lombscargle,
    test_statistics,
)

from bgls_astropy import BayesianLombScargle

MODULES = (test_lombscargle, test_statistics)
# It asserts that astropy's fast method is inexact, and limited to one term.
EXEMPT = "test_fast_approximations"

# Some of the tests take the top of pure noise, where this warning is due.
pytestmark = pytest.mark.filterwarnings("ignore::bgls_astropy.PhaseCoverageWarning")
data = test_lombscargle.data
for module in MODULES:
    globals().update(
        {
            name: test
            for name, test in vars(module).items()
            if name.startswith("test_") and name != EXEMPT
        }
    )


@pytest.fixture(autouse=True)
def our_class(monkeypatch):
    for module in MODULES:
        monkeypatch.setattr(module, "LombScargle", BayesianLombScargle)


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_every_public_member_is_our_own():
    # An inherited method would read private state that we never set.
    classes = BayesianLombScargle.__mro__
    ours = {name for cls in classes[: classes.index(LombScargle)] for name in vars(cls)}
    assert public(LombScargle) <= ours
    arguments = [1, 2, 4, 7], [1, 3, 2, 5]
    assert public(LombScargle(*arguments)) <= public(BayesianLombScargle(*arguments))
    assert BayesianLombScargle.available_methods == LombScargle.available_methods


@pytest.mark.parametrize(
    "name", sorted({"__init__", *public(LombScargle)} - {"available_methods"})
)
def test_signatures_extend_astropys(name):
    theirs, ours = (
        list(inspect.signature(getattr(cls, name)).parameters.values())
        for cls in (LombScargle, BayesianLombScargle)
    )
    for expected, actual in zip(theirs, ours[: len(theirs)], strict=True):
        assert (actual.name, actual.kind) == (expected.name, expected.kind)
        if (name, actual.name) != ("__init__", "normalization"):
            assert actual.default == expected.default
    assert all(extra.kind is extra.KEYWORD_ONLY for extra in ours[len(theirs) :])
