"""Whether a peak is significant only because the stated errors are too small."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from ..engines.grids import EvenGrid
from ..periodogram.curve import Periodogram
from ..utils.exceptions import warn
from .analytic import AnalyticFalseAlarms

# The data contradict their errors if a chi-square this large is rarer than this.
_CONTRADICTED = 1e-3
# A false-alarm probability that a user would take for a detection, and one that
# would leave no doubt.
DETECTION, _BEYOND_DOUBT = 0.05, 1e-6
# The errors decide if scaling them raises the probability by this factor.
_DECISIVE = 10.0


def _contradicts_errors(periodogram: Periodogram, removed: float) -> bool:
    """Whether errors that are trusted leave too large a chi-square after a fit."""
    model = periodogram.model
    is_trusted = periodogram.noise_mode == "known" and not model.noise.is_fitted
    if not (is_trusted and periodogram.is_log_probability):
        return False
    freedom = model.degrees_of_freedom - periodogram.signal.size
    return bool(chdtrc(freedom, max(model.chi2_null - removed, 0)) < _CONTRADICTED)


def warn_if_errors_decide(periodogram: Periodogram, grid: EvenGrid, bar: float) -> None:
    """Warn if the highest peak reaches ``bar`` only because errors are trusted."""
    if not _contradicts_errors(periodogram, 2 * bar):
        return
    # A log-probability is about half the chi-square that the signal removes.
    model, top = periodogram.model, periodogram.power(grid).max(keepdims=True)
    if top[0] < bar - 1 or not _contradicts_errors(periodogram, 2 * top[0]):
        return
    standard = replace(periodogram, normalization="standard")
    fraction = np.clip(2 * top / model.chi2_null, 0, 1)
    (scaled,) = AnalyticFalseAlarms(standard, grid, "baluev").probability(fraction)
    if scaled < _BEYOND_DOUBT:
        return
    (trusted,) = AnalyticFalseAlarms(periodogram, grid, "baluev").probability(top)
    if trusted < min(DETECTION, scaled / _DECISIVE):
        excess = np.sqrt((model.chi2_null - 2 * top[0]) / model.degrees_of_freedom)
        warn(
            "This significance rests on errors that the data contradict: they "
            f'scatter {excess:.2g} times as much. With noise="scaled", the highest '
            f"peak has a false-alarm probability of about {scaled:.1g}."
        )
