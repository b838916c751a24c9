"""What the sampling cannot support, and what it hides above the default range."""

import math
from collections.abc import Callable

import numpy as np

from ..engines.base import ArrayGrid, Grid
from ..engines.phasors import phasors
from ..model.fit import rounding_eigenvalue
from ..model.runs import Sampling
from ..model.sampling import MOST_CYCLES, SearchRange
from ..model.series import Series
from ..utils.exceptions import PhaseCoverageWarning, warn
from ..utils.types import FloatArray
from .curve import POOR_COVERAGE_BONUS, Periodogram, coverage_bonus
from .setup import ModelSetup
from .spectra import spectral_window

# Warnings about frequencies that the observing times cannot support.

# A tenth of a radian: from here on, ordinary directions start to be dropped.
_COARSE_PHASE = 0.1


def warn_of_lifted_top(top: float, bonus: float, proper_prior: str) -> None:
    """Say that coverage, not the fit, made the top. ``proper_prior`` is the cure."""
    warn(
        f"The highest log-probability, at frequency {top:.6g}, is lifted by "
        f"{bonus:.1f} nats by poor phase coverage, and the best fit is elsewhere. "
        "The flat prior favours frequencies whose cycles the times hardly cover: pass "
        f"{proper_prior}, or narrow the limits (maximum_period, for example).",
        PhaseCoverageWarning,
    )


def warn_if_top_is_undeserved(
    periodogram: Periodogram, top: float, removed: float, best_fit: float
) -> None:
    """Warn if the top is poorly covered and removes less than the best fit does."""
    if removed >= best_fit:
        return
    (bonus,) = coverage_bonus(periodogram.model, periodogram.signal, np.array([top]))
    if bonus > POOR_COVERAGE_BONUS:
        warn_of_lifted_top(top, bonus, "amplitude_prior='auto'")


def warn_if_highest_is_undeserved(
    periodogram: Periodogram, grid: Callable[[], Grid], top: float
) -> None:
    """The same for the top of a curve, whose best fit is found only if need be."""
    model = periodogram.model
    signal = periodogram.signal
    is_flat = periodogram.is_log_probability and periodogram.amplitude_prior is None
    if not (is_flat and signal.size):
        return
    if coverage_bonus(model, signal, np.array([top]))[0] > POOR_COVERAGE_BONUS:
        frequencies = grid()
        removed = periodogram.least_squares.power(frequencies)
        place = np.abs(frequencies.block(0, frequencies.size) - top).argmin()
        warn_if_top_is_undeserved(periodogram, top, removed[place], removed.max())


def warn_if_too_few_digits(series: Series, nterms: int, highest: float) -> None:
    """Warn if the times have too few digits to fix the phase at this frequency."""
    if rounding_eigenvalue(series, nterms, highest) > _COARSE_PHASE**2:
        warn(
            f"t is stored in steps of {series.time_resolution:.2g}, too coarse "
            f"for the phase at frequency {highest:.6g}, so power is lost there. Give "
            "the times as float64, or relative to a nearby epoch."
        )


def warn_of_exact_fits(n_points: int) -> None:
    """Warn of a log-probability from no more points than the model has parameters."""
    warn(
        f"Too few points: any frequency fits these {n_points} exactly, so the "
        "log-probability shows only the sampling."
    )


def warn_if_times_are_coarse(periodogram: Periodogram, highest: float) -> None:
    """`warn_if_too_few_digits`, for a periodogram's times and harmonics."""
    warn_if_too_few_digits(periodogram.model.series, periodogram.signal.nterms, highest)


# What the default range may hide: a better alias above it.

# Aliases are sought at this many multiples of each repeat, where the window is so high.
_MULTIPLES = 72
_STRONG_WINDOW = 0.05
_MOST_ALIASES = 12
# Around each, in peak widths, since a drifting clock blurs the repeat.
_OFFSETS = np.arange(-2, 2.1, 0.125)
# An alias fits clearly better if its log-likelihood is higher by this.
_CLEARLY = 10.0
# In steps of a cadence: a longer gap ends a run.
_GAP = 20
# An exposure of over this many cycles averages away all but a quarter of a signal.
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


def _highest_visible(setup: ModelSetup) -> float:
    """The frequency above which most of the exposures smear a signal away."""
    exposure = setup.options.exposure
    if exposure is None:
        t = np.sort(setup.observations.series.t)
        exposure = Sampling(t, setup.units.shown.day, None).exposures
    usual = float(np.median(exposure))
    return _SMEARED / usual if usual else math.inf


def better_alias(
    setup: ModelSetup, periodogram: Periodogram, span: SearchRange, best: float
) -> float | None:
    """An alias above the default range that fits clearly better than a frequency."""
    model = periodogram.model
    plain = periodogram.least_squares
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
    trials = trials[trials > span.high]
    trials = np.r_[best, trials[trials <= _highest_visible(setup)]]
    if trials.size == 1:
        return None
    remaining = plain.projection(ArrayGrid(trials)).fraction_remaining
    gains = 0.5 * model.degrees_of_freedom * np.log(remaining[0] / remaining)
    if gains.max() <= _CLEARLY or remaining[0] <= 1e-20:
        return None
    return float(trials[gains.argmax()])


def widened(
    setup: ModelSetup, periodogram: Periodogram, span: SearchRange, best: float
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
