"""The times of events, from sliding the fitted shape along the data."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...utils.types import BoolArray, FloatArray, IntArray
from ..covariance import Covariance
from ..fit import Curve
from .events import Events

# An event is covered if it has so many points on each side, and so many around it.
_EACH_SIDE, _AROUND = 1, 6
# A season has at least so many points, and ends at a gap of so many mean intervals.
# If that gives under the third number, the data are cut into up to the fourth.
_SEASON_POINTS, _SEASON_GAP, _FEW_SEASONS, _PARTS = 10, 6.0, 4, 8
_SHIFTS, _REFINEMENTS = np.linspace(-1, 1, 41), 5
# A timing is left out if its error is over this share of the shifts that were tried.
_VAGUEST = 0.35
# An outlier of the steady fit is one still if it is so many deviations off once slid.
_STILL_WILD = 4.0


class Timings(NamedTuple):
    """Arrays with an entry for each measured event or season."""

    cycles: FloatArray
    times: FloatArray
    errors: FloatArray
    is_by_season: bool


def _covered(cycles: FloatArray, reach: float) -> list[IntArray]:
    """For sorted points, each well seen event's rows. ``reach`` is in cycles."""
    numbers = np.rint(cycles)
    offsets = cycles - numbers
    rows = np.flatnonzero(np.abs(offsets) < 3 * reach)
    events = np.split(rows, np.flatnonzero(np.diff(numbers[rows])) + 1)
    covered: list[IntArray] = [
        each
        for each in events
        for near in [offsets[each][np.abs(offsets[each]) < reach]]
        if each.size >= _AROUND
        and min(np.sum(near < 0), np.sum(near > 0)) >= _EACH_SIDE
    ]
    return covered if sum(map(len, covered)) > rows.size / 2 else []


def _seasons(t: FloatArray) -> list[IntArray]:
    """For sorted times, the rows of each season."""
    intervals, starts = np.diff(t), [0]
    for start in np.flatnonzero(intervals > _SEASON_GAP * intervals.mean()) + 1:
        if min(start - starts[-1], t.size - start) >= _SEASON_POINTS:
            starts.append(int(start))
    seasons: list[IntArray] = [*np.split(np.arange(t.size), starts[1:])]
    if len(seasons) >= _FEW_SEASONS:
        return seasons
    size = max(t.size / _PARTS, _SEASON_POINTS)
    return [
        part
        for season in seasons
        for part in np.array_split(season, max(round(season.size / size), 1))
    ]


class _Slider:
    """One signal's share of the data, in the fitted noise."""

    def __init__(self, curve: Curve, events: Events, outliers: BoolArray) -> None:
        self._model, self._events, self._outliers = curve.model, events, outliers
        self._t, self._scale = curve.model.series.t, curve.error_scale
        self._y = curve.model.over_scale(curve.residuals()) + events.shape(self._t)

    def _covariance(self, rows: IntArray, pardoned: BoolArray) -> Covariance:
        noise, inflation = self._model.noise, None
        if noise.inflation is not None:
            inflation = noise.inflation[rows]
            inflation = np.where(pardoned, np.quantile(inflation, 0.25), inflation)
        red_noise_time = (
            None if noise.red_noise_time is None else noise.red_noise_time[rows]
        )
        noise = replace(noise, inflation=inflation, red_noise_time=red_noise_time)
        return noise.covariance(self._model.series.take(rows))

    def _left(self, rows: IntArray, shifts: FloatArray) -> FloatArray:
        t = self._t[rows] - shifts[:, None]
        return self._y[rows] - self._events.shape(t.ravel()).reshape(t.shape)

    def _posterior(
        self, rows: IntArray, covariance: Covariance, reach: float
    ) -> tuple[float, float]:
        """The mean shift and its spread, on grids that close in on it."""
        mean, ones = 0.0, np.ones(rows.size)
        weighed_ones = covariance.weigh(ones)
        for _ in range(_REFINEMENTS):
            shifts = mean + reach * _SHIFTS
            left = self._left(rows, shifts)
            left -= (left @ weighed_ones / weighed_ones.sum())[:, None]
            chi2 = np.einsum("sn,sn->s", left, covariance.weigh(left))
            chi2 /= (covariance.error_of_mean * self._scale) ** 2
            odds = np.exp(-0.5 * (chi2 - chi2.min()))
            mean = float(np.average(shifts, weights=odds))
            spread = float(np.average((shifts - mean) ** 2, weights=odds)) ** 0.5
            if spread > (step := shifts[1] - shifts[0]):
                break
            reach = max(6 * spread, 2 * step)
        return mean, spread

    def shift(self, rows: IntArray, reach: float) -> tuple[float, float]:
        """How late the shape is in some rows, and the error of that."""
        pardoned = self._outliers[rows]
        covariance = self._covariance(rows, pardoned)
        if pardoned.any() and covariance.sigma is not None:
            # A late eclipse's own edges may have been taken for outliers.
            sizes = self._left(rows, reach * _SHIFTS)
            sizes = np.abs(sizes - np.median(sizes, axis=1, keepdims=True))
            best = (
                np.minimum(sizes / covariance.sigma, 3 * _STILL_WILD)
                .sum(axis=1)
                .argmin()
            )
            nearby = sizes[max(best - 1, 0) : best + 2].min(axis=0)
            pardoned = pardoned & (nearby < _STILL_WILD * covariance.sigma)
            covariance = self._covariance(rows, pardoned)
        return self._posterior(rows, covariance, reach)


def measure(
    curve: Curve, events: Events, duration: float | None, outliers: BoolArray
) -> Timings:
    """One timing for each event that is covered or, if few are, for each season.

    ``duration`` is that of the event, if it is a dip.
    """
    order, period = np.argsort(curve.model.series.t), 1 / events.wave.frequency
    t = curve.model.series.t[order]
    reach = min(0.5 * (duration or period), period / 4)
    cycles, slider = events.cycles(t), _Slider(curve, events, outliers)
    groups = (covered := _covered(cycles, reach / period)) or _seasons(t)
    numbers = np.rint([cycles[rows].mean() for rows in groups])
    shifts, errors = np.transpose([slider.shift(order[rows], reach) for rows in groups])
    kept = errors < _VAGUEST * reach
    times = events.times(numbers) + shifts
    if not events.wave.signal.is_periodic:
        # That shape was fitted to these very points, and is itself unsure.
        errors = np.hypot(errors, events.errors(numbers))
    return Timings(numbers[kept], times[kept], errors[kept], not covered)
