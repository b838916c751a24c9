"""What the default range may hide: a better alias above it."""

import math

import numpy as np

from ...engines.grids import ArrayGrid
from ...engines.phasors import phasors
from ...model.runs import Sampling
from ...model.sampling import MOST_CYCLES, SearchRange
from ...utils.exceptions import warn
from ...utils.types import FloatArray
from ..curve import Periodogram
from ..setup import Setup
from .window import spectral_window

# Aliases are sought at so many multiples of each repeat, where the window is so high.
_MULTIPLES, _STRONG_WINDOW, _MOST_ALIASES = 72, 0.05, 12
# Around each, in peak widths, since a drifting clock blurs the repeat.
_OFFSETS = np.arange(-2, 2.1, 0.125)
# An alias fits clearly better if its log-likelihood is higher by this.
_CLEARLY = 10.0
# In steps of a cadence: a longer gap ends a run.
_GAP = 20
# An exposure of over so many cycles averages away all but a quarter of a signal.
_SMEARED = 0.8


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


def _highest_visible(setup: Setup) -> float:
    """The frequency above which most of the exposures smear a signal away."""
    exposure = setup.options.exposure
    if exposure is None:
        t = np.sort(setup.observations.series.t)
        exposure = Sampling(t, setup.units.shown.day, None).exposures
    usual = float(np.median(exposure))
    return _SMEARED / usual if usual else math.inf


def better_alias(
    setup: Setup, periodogram: Periodogram, span: SearchRange, best: float
) -> float | None:
    """An alias above the default range that fits clearly better than a frequency."""
    model, plain = periodogram.model, periodogram.least_squares
    if not (span.repeats and model.scatter):
        return None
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
        return None
    remaining = plain.projection(ArrayGrid(trials)).fraction_remaining
    gains = 0.5 * model.degrees_of_freedom * np.log(remaining[0] / remaining)
    if gains.max() <= _CLEARLY or remaining[0] <= 1e-20:
        return None
    gains[trials > _highest_visible(setup)] = 0
    return float(trials[gains.argmax()]) if gains.max() > _CLEARLY else None


def widened(
    setup: Setup, periodogram: Periodogram, span: SearchRange, best: float
) -> SearchRange | None:
    """The range that also holds a `better_alias` and its neighbours, if one exists."""
    alias = better_alias(setup, periodogram, span, best)
    if alias is None:
        return None
    high = alias + min(*span.repeats, 0.1 * alias)
    if high * periodogram.signal.nterms * periodogram.model.baseline > MOST_CYCLES:
        warn_if_capped(span._replace(uncapped=high))
        return None
    return span._replace(high=high, repeats=())
