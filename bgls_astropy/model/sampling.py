"""What the times say of the instrument, and so which frequencies to search."""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import percentile_filter

from ..engines.phasors import phasors
from ..utils.types import BoolArray, FloatArray
from .series import Series

SIDEREAL = 1.00273791
# A day in days, hours, minutes, seconds and years, for times without a unit.
_DAYS = (1.0, 24.0, 1440.0, 86400.0, 1 / 365.25)
_NIGHTLY_CYCLES = 24

# Cycles over the baseline: the least to search, the most to search for a few
# close pairs of points or a fine lattice, and the most for any reason.
_LEAST_CYCLES = 1e4
_CHEAP_CYCLES = 2e5
MOST_CYCLES = 5e6
# This many intervals in a row make a run, which can show a short period by itself.
_RUN = 8
# Intervals within this fraction of a step (rms) of a lattice cannot tell aliases apart.
_LATTICE_SCATTER = 0.014
_MOST_STEPS = 5000
# Points this share of the usual interval apart are of one exposure.
_SAME_EXPOSURE = 0.1
# Statistics of the times are taken on about this many.
_SAMPLE = 2000


class SearchRange(NamedTuple):
    """The frequencies to search, and what is known about those above."""

    low: float
    high: float
    #: Where the default range would end, if a cap on its size had not cut it.
    uncapped: float = 0.0
    #: Frequencies at which the sampling nearly repeats, and so makes aliases.
    repeats: tuple[float, ...] = ()
    #: Whether the sampling itself ends the range, so that nothing above it is new.
    is_nyquist: bool = False
    #: Whether the upper limit is the user's.
    is_given: bool = False


def default_range(
    series: Series, day: float | None, nterms: int, hourly: bool = False
) -> SearchRange:
    """From half a cycle over the baseline to the highest frequency worth a look.

    ``day`` is the length of a day, if the times have a unit. With ``hourly``, irregular
    times in such a unit are searched down to periods of an hour, as nightly ones are,
    and points of one exposure count once.
    """
    t = np.sort(series.t)
    baseline = float(t[-1] - t[0])
    if hourly:
        is_new = starts_an_exposure(t)
        if is_new.sum() < np.unique(t).size:
            t = t[is_new]
    intervals = np.diff(t)
    intervals = intervals[intervals >= min(4 * series.time_resolution, intervals.max())]
    low = 0.5 / baseline
    median = float(np.median(intervals))
    night = nightly_period(t, day)
    repeats: tuple[float, ...] = () if night is None else (1 / night, SIDEREAL / night)

    high = max(2.5 * t.size, _LEAST_CYCLES, min(0.5 * baseline / median, _CHEAP_CYCLES))
    high /= baseline
    if intervals.size > _RUN:
        elapsed = np.cumsum(intervals)
        high = max(
            high, 0.5 * _RUN / float(np.median(elapsed[_RUN:] - elapsed[:-_RUN]))
        )
    if night is not None:
        high = max(high, _NIGHTLY_CYCLES / night)

    cadence = cadence_of(intervals, night)
    step = None
    if hourly and day is not None and cadence is None:
        high = max(high, min(_NIGHTLY_CYCLES / day, MOST_CYCLES / nterms / baseline))
    if cadence is not None:
        high = 0.5 / cadence - low
        repeats = (1 / cadence, *repeats)
        if night is not None and cadence < 0.5 * night:
            high = max(high, _NIGHTLY_CYCLES / night)
    if cadence is None or high > 0.5 / cadence:
        # A lattice far finer than the sampling is only the rounding of the times.
        step = _lattice_step(intervals, high, _CHEAP_CYCLES / baseline)
        if step is not None:
            high = 0.5 / step - low
            repeats = (1 / step,)

    high = max(high, 1.5 * low)
    cap = max(MOST_CYCLES / nterms, _CHEAP_CYCLES, 2.5 * t.size) / baseline
    return SearchRange(
        low,
        min(high, cap),
        high if high > 1.001 * cap else 0.0,
        repeats,
        bool(cadence or step),
    )


def starts_an_exposure(t: FloatArray) -> BoolArray:
    """Which sorted times are not another record of the exposure before them.

    Two pipelines' versions of one sector, or two cameras, give times a moment apart.
    """
    intervals = np.diff(t)
    is_new = intervals > 0
    usual = percentile_filter(intervals[is_new], 80, 15, mode="mirror")
    is_apart = is_new.copy()
    is_apart[is_new] = intervals[is_new] > _SAME_EXPOSURE * usual
    if (is_apart == is_new).mean() < 0.9:
        # Bursts in sparse data are exposures of their own.
        steps = np.diff(t[np.r_[True, is_apart]])
        is_even = np.abs(steps[1:] / steps[:-1] - 1) < _SAME_EXPOSURE
        if is_even.sum() > max(0.8 * steps.size, _RUN):
            is_new = is_apart
    return np.r_[True, is_new]


def time_per_point(series: Series, day: float | None) -> float:
    """The cadence, which gaps do not change; without one, the mean interval."""
    t = np.sort(series.t)
    intervals = np.diff(t)
    cadence = cadence_of(intervals, nightly_period(t, day)) if intervals.all() else None
    return cadence or float(intervals.mean())


def _sample(values: FloatArray) -> FloatArray:
    """Some of the values, picked by steps of the golden ratio, which fit no rhythm."""
    if values.size <= _SAMPLE:
        return values
    return values[(np.arange(_SAMPLE) * 0.6180339887 % 1 * values.size).astype(int)]


def nightly_period(t: FloatArray, day: float | None) -> float | None:
    """The length of a day, if the times favour some of its hours, but no instant."""
    elapsed = _sample(t) - t[0]
    intervals = np.diff(t)
    intervals = intervals[intervals > 0]
    for length in _DAYS if day is None else (day,):
        if not 10 < (t[-1] - t[0]) / length < 1e5:
            continue
        # A regular step of many such days resonates with them by chance.
        if length not in (day, 1) and (cadence_of(intervals, None) or 0) > 1.5 * length:
            continue
        cycles = np.outer([1, SIDEREAL], elapsed / length)
        share = float(np.abs(phasors(cycles).mean(axis=1)).max())
        # Rayleigh's test, stricter where the unit is a long shot.
        chance = 6 if length in (day, 1) else 14
        if 0.15 < share < 0.999 and elapsed.size * share**2 > chance:
            return length
    return None


def cadence_of(intervals: FloatArray, night: float | None) -> float | None:
    """The step that nearly all intervals are, or are a small multiple of, roughly."""
    intervals = _sample(intervals)
    for guess in np.quantile(intervals, [0.1, 0.5]):
        alike = intervals[np.abs(intervals / guess - 1) < 0.4]
        if not alike.size:
            continue
        counts = np.rint(intervals / np.median(alike))
        is_short = (counts >= 1) & (counts <= 4)
        step = float(intervals[is_short].sum() / counts[is_short].sum())
        offsets = intervals[is_short] / step - counts[is_short]
        coherence = float(np.cos(2 * np.pi * offsets).mean())
        if night is not None and step > 0.9 * night:
            # A telescope loses nights to the weather, and keeps no strict hour.
            is_regular = (
                np.mean(counts == 1) > 0.9 and offsets.std() * step < 0.05 * night
            )
        else:
            is_regular = is_short.mean() > 0.87 and coherence > 0.6
        if is_regular and (coherence > 0.999 or offsets.size * coherence**2 > 8):
            return step
    return None


def _lattice_step(intervals: FloatArray, high: float, cheap: float) -> float | None:
    """The step of which the intervals are multiples, if there is one that matters."""
    intervals = np.sort(_sample(intervals))
    shortest = float(np.median(intervals[intervals < 1.02 * intervals[0]]))
    most = max(2 * high * shortest, min(2 * cheap * shortest, 8))
    parts = np.arange(1, min(most, _MOST_STEPS) + 1e-6)
    # A few of the shorter intervals rule out nearly every step.
    ratios = np.unique(np.round(intervals[intervals < 9 * shortest] / shortest, 9))
    ratios = ratios[:: ratios.size // 6 + 1, None]
    misses = np.abs(ratios * parts - np.rint(ratios * parts))
    for count in parts[(misses < 0.04 * (1 + ratios)).all(axis=0)][:20]:
        step = shortest / count
        reach = 1.5 * shortest
        # Short intervals fix the step well enough to count the longer ones.
        while True:
            short = intervals[intervals <= reach]
            counts = np.rint(short / step)
            offsets = short / step - counts
            fits = np.abs(offsets) < 0.2
            if fits.mean() < 0.95:
                break
            step = float(short[fits] @ counts[fits] / (counts[fits] @ counts[fits]))
            if short.size == intervals.size:
                # A few long gaps may be off the lattice, as between two sectors.
                scatter = float(np.std(short[fits] / step - counts[fits]))
                by_chance = parts.size * min(4 * scatter, 1) ** (fits.sum() - 1)
                if scatter < _LATTICE_SCATTER and by_chance < 1e-3:
                    return step
                break
            reach *= 4
    return None


# When two frequencies count as one.

#: In cycles over the baseline: frequencies this close are the same peak.
SAME_PEAK = 0.5


def same_peak(first: Any, second: Any, baseline: float, width: Any = 0.0) -> Any:  # noqa: ANN401
    """Whether frequencies are one peak, which is ``width`` wide if it wanders."""
    return abs(first - second) < np.maximum(SAME_PEAK / baseline, width)
