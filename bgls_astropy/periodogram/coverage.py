"""Warnings about frequencies that the observing times cannot support."""

from collections.abc import Callable

import numpy as np

from ..engines.grids import Grid
from ..model.decomposition import drop_threshold
from ..utils.exceptions import PhaseCoverageWarning, warn
from .curve import POOR_COVERAGE_BONUS, Periodogram, coverage_bonus

# A tenth of a radian: from here on, ordinary directions start to be dropped.
_COARSE_PHASE = 0.1


def warn_if_top_is_undeserved(
    periodogram: Periodogram, top: float, removed: float, best_fit: float
) -> None:
    """Warn if the top is poorly covered and removes less than the best fit does."""
    if removed >= best_fit:
        return
    (bonus,) = coverage_bonus(periodogram.model, periodogram.signal, np.array([top]))
    if bonus > POOR_COVERAGE_BONUS:
        warn(
            f"The highest log-probability, at frequency {top:.6g}, is lifted by "
            f"{bonus:.1f} nats by poor phase coverage, and the best fit is elsewhere. "
            "The flat prior diverges toward zero frequency and exact aliases: pass "
            "amplitude_prior='auto', or narrow the limits (maximum_period, for "
            "example).",
            PhaseCoverageWarning,
        )


def warn_if_highest_is_undeserved(
    periodogram: Periodogram, grid: Callable[[], Grid], top: float
) -> None:
    """The same for the top of a curve, whose best fit is found only if need be."""
    model, signal = periodogram.model, periodogram.signal
    diverges = periodogram.is_log_probability and periodogram.amplitude_prior is None
    if not (diverges and signal.size):
        return
    if coverage_bonus(model, signal, np.array([top]))[0] > POOR_COVERAGE_BONUS:
        frequencies = grid()
        removed = periodogram.least_squares.power(frequencies)
        place = np.abs(frequencies.block(0, frequencies.size) - top).argmin()
        warn_if_top_is_undeserved(periodogram, top, removed[place], removed.max())


def warn_if_times_are_coarse(periodogram: Periodogram, highest: float) -> None:
    """Warn if the times have too few digits to fix the phase at this frequency."""
    model = periodogram.model
    threshold = drop_threshold(model, periodogram.signal, highest)
    if threshold > _COARSE_PHASE**2 * model.covariance.surviving_weight:
        warn(
            f"t is stored in steps of {model.series.time_resolution:.2g}, too coarse "
            f"for the phase at frequency {highest:.6g}, so power is lost there. Give "
            "the times as float64, or relative to a nearby epoch."
        )


def warn_if_every_fit_is_exact(periodogram: Periodogram) -> None:
    """Warn of a log-probability from no more points than the model has parameters."""
    model = periodogram.model
    is_exact = model.degrees_of_freedom == periodogram.signal.size
    if is_exact and periodogram.is_log_probability:
        warn(
            f"Too few points: any frequency fits these {model.size} exactly, so the "
            "log-probability shows only the sampling."
        )
