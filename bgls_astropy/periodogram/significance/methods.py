"""The estimator of false alarms that a user's ``method`` names."""

from collections.abc import Mapping

from ...engines.grids import EvenGrid
from ...inputs.arguments import known_keywords, one_of
from ...inputs.significance import read_bootstrap
from ..curve import Periodogram
from .analytic import METHODS, AnalyticFalseAlarms
from .bootstrap import BootstrapFalseAlarms


def false_alarms(
    periodogram: Periodogram,
    grid: EvenGrid,
    method: str,
    method_kwds: Mapping[str, object] | None,
) -> AnalyticFalseAlarms | BootstrapFalseAlarms:
    """The estimator for a periodogram on a grid."""
    if one_of("method", method, (*METHODS, "bootstrap")) == "bootstrap":
        return BootstrapFalseAlarms(periodogram, grid, *read_bootstrap(method_kwds))
    known_keywords(method_kwds, ())
    return AnalyticFalseAlarms(periodogram, grid, method)
