"""Warnings about frequencies that the observing times cannot support."""

import numpy as np

from ..model.decomposition import drop_threshold
from ..projection.result import Projection
from ..utils.exceptions import PhaseCoverageWarning, warn
from ..utils.types import FloatArray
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


class TopOfCurve:
    """The highest value of a curve and its best fit, gathered part by part."""

    def __init__(self) -> None:
        self._tops: list[tuple[float, float, float]] = []
        self._best_fits: list[float] = []

    def add(self, projection: Projection, power: FloatArray) -> None:
        """Note one part of the curve."""
        top, removed = int(power.argmax()), projection.fraction_removed
        self._tops.append((power[top], projection.frequency[top], removed[top]))
        self._best_fits.append(removed.max())

    def warn_if_undeserved(self, periodogram: Periodogram) -> None:
        """Warn if the top is poorly covered and is not the best fit."""
        if self._tops:
            _, top, removed = max(self._tops)
            warn_if_top_is_undeserved(periodogram, top, removed, max(self._best_fits))


def warn_if_times_are_coarse(periodogram: Periodogram, highest: float) -> None:
    """Warn if the times have too few digits to fix the phase at this frequency."""
    model = periodogram.model
    threshold = drop_threshold(model, periodogram.signal, highest)
    if threshold > _COARSE_PHASE**2 * model.covariance.transmission:
        warn(
            f"t is stored in steps of {model.series.time_resolution:.2g}, too coarse "
            f"for the phase at frequency {highest:.6g}, so power is lost there. Give "
            "the times as float64, or relative to a nearby epoch."
        )
