"""Warnings about frequencies that the observing times cannot support."""

from collections.abc import Callable

import numpy as np

from ..engines.grids import Grid
from ..model.decomposition import rounding_eigenvalue
from ..model.series import Series
from ..utils.exceptions import PhaseCoverageWarning, warn
from .curve import POOR_COVERAGE_BONUS, Periodogram, coverage_bonus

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
    model, signal = periodogram.model, periodogram.signal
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
