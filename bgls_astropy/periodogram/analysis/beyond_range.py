"""Warnings that the default range may have hidden the answer."""

import numpy as np

from ...engines.grids import ArrayGrid
from ...engines.phasors import phasors
from ...model.sampling import SearchRange
from ...utils.exceptions import warn
from ...utils.types import FloatArray
from ..curve import Periodogram
from .window import spectral_window

# Aliases are sought at so many multiples of each repeat, where the window is so high.
_MULTIPLES, _STRONG_WINDOW, _MOST_ALIASES = 72, 0.05, 12
# Around each, in peak widths, since a drifting clock blurs the repeat.
_OFFSETS = np.arange(-2, 2.1, 0.125)
# An alias fits clearly better if its log-likelihood is higher by this.
_CLEARLY = 10.0
# In steps of a cadence: a longer gap ends a run.
_GAP = 20


def warn_if_capped(span: SearchRange) -> None:
    """Say that a cap on the grid's size has cut the default range."""
    if span.uncapped:
        warn(
            f"The default range stops at frequency {span.high:.6g}, to limit its size, "
            f"but the sampling reaches {span.uncapped:.6g}. Set maximum_frequency or "
            "minimum_period to search further, or to accept this."
        )


def _is_exact_in_each_run(t: FloatArray, repeat: float) -> bool:
    """Then an alias differs only by each run's phase, which any wander would favour."""
    cycles = (np.sort(t) - t.min()) * repeat
    starts = np.flatnonzero(np.diff(cycles, prepend=-np.inf) > _GAP)
    coherence = np.abs(np.add.reduceat(phasors(cycles), starts)).sum() / t.size
    return bool(starts.size < t.size / 8 and coherence > 0.998)


def warn_if_alias_fits_better(
    periodogram: Periodogram, span: SearchRange, best: float
) -> None:
    """Say if an alias of the best frequency, above the default range, beats it."""
    model, plain = periodogram.model, periodogram.least_squares
    if not (span.repeats and model.scatter):
        return
    inexact = [f for f in span.repeats if not _is_exact_in_each_run(model.series.t, f)]
    repeats = np.outer(inexact, np.arange(1, _MULTIPLES + 1)).ravel()
    repeats = repeats[repeats + best > span.high]
    window = spectral_window(model, ArrayGrid(repeats))
    # An exact repeat gives aliases that fit no better and no worse.
    window[window > 1 - 1e-9] = 0
    order = np.argsort(-window, kind="stable")[: _MOST_ALIASES // 2]
    repeats = repeats[order[window[order] > _STRONG_WINDOW]]
    trials = np.r_[repeats - best, repeats + best, best - repeats][:, None]
    trials = (trials + _OFFSETS / model.baseline).ravel()
    trials = np.r_[best, trials[trials > span.high]]
    if trials.size == 1:
        return
    remaining = plain.projection(ArrayGrid(trials)).fraction_remaining
    top = int(remaining.argmin())
    gain = 0.5 * model.degrees_of_freedom * np.log(remaining[0] / remaining[top])
    if gain > _CLEARLY and remaining[0] > 1e-20:
        warn(
            f"The best peak, at frequency {best:.6g}, has an alias at "
            f"{trials[top]:.6g} that fits clearly better, above the default range's "
            f"end at {span.high:.6g}. Set maximum_frequency or minimum_period to "
            "include it."
        )
