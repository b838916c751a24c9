"""The sampling of a curve, described once: runs that each have a cadence, or none."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_dilation, median_filter, uniform_filter1d

from ..utils.types import BoolArray, FloatArray, IntArray
from .sampling import cadence_of, nightly_period, starts_an_exposure

#: A gap is long if it is this share of the baseline.
LONG_GAP = 0.25
# A run's step is the median of this many intervals, of which over half must be within
# this share of it. Steps that differ by less are one cadence.
_WINDOW = 21
_ALIKE = 0.2
# A cadence that only part of the curve keeps needs this many intervals.
_FEWEST_INTERVALS = 40
# In days: a longer cadence is not taken for the exposure.
_LONGEST_EXPOSURE = 0.1
# Visits are parted by this share of a day or, failing that, of the mean interval.
_BETWEEN_VISITS = 0.25
# A gap is this many median intervals long, and in a cadence this share of a day too.
_GAP_INTERVALS = 4.5
_GAP_DAYS = 0.05
# Between nights, a gap is this many mean intervals long. At most so many gaps count.
_SEASON_INTERVALS = 6.0
_MOST_GAPS = 200
# Data are continuous if most points are in unbroken stretches of this many.
_LONG_STRETCH = 100


@dataclass(frozen=True, eq=False)
class Exposures:
    """Exposure times that differ. Any time has that of the nearest point."""

    #: The times at which the length changes, and the lengths before, between and after.
    changes: FloatArray
    lengths: FloatArray

    @classmethod
    def of(cls, t: FloatArray, lengths: FloatArray) -> Exposures | float:
        """Those of points in order of time, or their one length if all are alike."""
        rows = np.flatnonzero(np.diff(lengths))
        if not rows.size:
            return float(lengths[0])
        return cls((t[rows] + t[rows + 1]) / 2, lengths[np.r_[0, rows + 1]])


def exposure_at(exposure: Exposures | float, t: FloatArray) -> FloatArray:
    """The length of an exposure at some times, as an array that broadcasts to them."""
    if isinstance(exposure, Exposures):
        return exposure.lengths[np.searchsorted(exposure.changes, t)]
    return np.full(1, exposure)


def _cadences(intervals: FloatArray, night: float | None) -> FloatArray:
    """For each interval between exposures, the cadence of its run, or 0."""
    local = median_filter(intervals, _WINDOW, mode="mirror")
    is_alike = np.abs(intervals / local - 1) < _ALIKE
    is_regular = uniform_filter1d(1.0 * is_alike, _WINDOW, mode="mirror") > 0.5
    steps = np.sort(local[is_regular])
    kinds = np.split(steps, np.flatnonzero(steps[1:] > (1 + _ALIKE) * steps[:-1]) + 1)
    found = np.zeros(intervals.size)
    for kind in (kind for kind in kinds if kind.size >= _FEWEST_INTERVALS):
        rows = is_regular & (local >= kind[0]) & (local <= kind[-1])
        # With their neighbours, so that pairs of exposures do not pass for a run.
        found[rows] = cadence_of(intervals[binary_dilation(rows)], night) or 0
    # Missing points can hide a cadence from so short a window, but not from all the
    # rest.
    whole = cadence_of(intervals, night)
    if whole is not None:
        found[(found == 0) | (np.abs(found / whole - 1) < _ALIKE)] = whole
    return found


class Sampling:
    """What some sorted times say of the instrument.

    Attributes
    ----------
    night, day : float or None
        The length of a day if the times are nightly; and that, or the given one.
    cadences : ndarray
        For each point, the regular step of its run, or 0 if that has none.
    exposures : ndarray
        For each point, the given exposure, or else its cadence if that is a stare's.
    """

    def __init__(
        self, t: FloatArray, day: float | None, exposure: FloatArray | float | None
    ) -> None:
        self._t = t
        self._intervals = np.diff(t, prepend=t[0])
        self._baseline = float(t[-1] - t[0])
        self.night = nightly_period(t, day)
        self.day = day or self.night
        is_new = starts_an_exposure(t)
        intervals = np.diff(t[is_new])
        between = _cadences(intervals, self.night)
        # A point belongs with the nearer of its neighbours.
        is_later = np.r_[intervals, np.inf] < np.r_[np.inf, intervals]
        own = between[np.arange(intervals.size + 1) - 1 + is_later]
        self.cadences: FloatArray = own[np.cumsum(is_new) - 1]
        # One visit a night is a cadence, but no camera's shutter is open for so long.
        is_stare = self.cadences < _LONGEST_EXPOSURE * (self.day or math.inf)
        self.is_exposure_given = exposure is not None
        usual = self.cadences * is_stare if exposure is None else exposure
        self.exposures = np.broadcast_to(usual, t.shape)

    @cached_property
    def is_regular(self) -> BoolArray:
        """Which points lie in a run that has a cadence."""
        return self.cadences > 0

    @cached_property
    def finest(self) -> float:
        """The shortest cadence of any run, or 0 if none has one."""
        return float(self.cadences[self.is_regular].min(initial=self.cadences.max()))

    @cached_property
    def exposure(self) -> Exposures | float:
        """The exposures, in the form that shapes take."""
        return Exposures.of(self._t, self.exposures)

    @cached_property
    def covered(self) -> float:
        """The baseline less its long gaps, across which no phase is kept."""
        is_short = self._intervals < LONG_GAP * self._baseline
        return float(self._intervals[is_short].sum() or self._baseline)

    @cached_property
    def watched(self) -> float:
        """The time that the runs with a cadence last, all together."""
        return float(np.minimum(self._intervals, 3 * self.cadences).sum())

    @cached_property
    def visits(self) -> IntArray:
        """Each point's visit: points, such as a night's, that no gap parts."""
        gap = _BETWEEN_VISITS * (self.day or self._baseline / self._t.size)
        return np.cumsum(self._intervals > np.maximum(gap, 2 * self.cadences))

    @cached_property
    def _stretches(self) -> tuple[IntArray, bool]:
        intervals = self._intervals
        usual = median_filter(intervals, 15, mode="mirror")
        usual = np.where(self.cadences > 2 * usual, self.cadences, usual)
        least = np.maximum(_GAP_INTERVALS * usual, _GAP_DAYS * (self.day or 0))
        starts = np.flatnonzero(intervals > least)
        sizes = np.diff(starts, prepend=0, append=intervals.size)
        is_continuous = bool(sizes[sizes >= _LONG_STRETCH].sum() > intervals.size / 2)
        is_continuous &= bool(self.is_regular.mean() > 0.5) or self.night is None
        if not is_continuous:
            starts = np.flatnonzero(intervals > _SEASON_INTERVALS * intervals.mean())
        longest = np.sort(starts[np.argsort(-intervals[starts])[:_MOST_GAPS]])
        return np.r_[0, longest, intervals.size], is_continuous

    @property
    def edges(self) -> IntArray:
        """The first row of each stretch between gaps, and the end of the last."""
        return self._stretches[0]

    @property
    def is_continuous(self) -> bool:
        """Whether those stretches are an instrument's steady stare, and not seasons."""
        return self._stretches[1]

    @property
    def has_aliases(self) -> bool:
        """Whether gaps are regular or long enough for a sinusoid to have rivals."""
        return not self.is_continuous or self.covered < (1 - LONG_GAP) * self._baseline
