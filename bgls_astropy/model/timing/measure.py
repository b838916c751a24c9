"""The times of events, from sliding the fitted shape along the data."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...utils.logarithms import log_sum
from ...utils.types import BoolArray, FloatArray, IntArray
from ..covariance import Covariance
from ..fit import Curve
from .events import Events

# An event is covered if it has this many points on each side, and so many around it.
_EACH_SIDE = 1
_AROUND = 6
# A season has at least this many points, and ends at a gap of so many mean intervals.
# If that gives under the third number, the data are cut into up to the fourth.
_SEASON_POINTS = 10
_SEASON_GAP = 6.0
_FEW_SEASONS = 4
_PARTS = 8
_SHIFTS = np.linspace(-1, 1, 61)
_REFINEMENTS = 5
# In durations: a dip is sought so far either way. Its shift has a Gaussian prior of the
# second width, but for a share that is uniform.
_FARTHEST = 1.5
_USUAL_SHIFT = 0.5
_FAR_SHARE = 0.1
# The width of the prior on an event's depth, as a share of the usual depth.
_DEPTH_WIDTH = 0.3
# An event is absent if its log odds are under this.
_ABSENT = -math.log(20)
# A timing is left out if its error is over this share of half the event's duration.
_VAGUEST = 0.35
# An outlier of the steady fit is one still if it is this many deviations off once slid.
_STILL_WILD = 4.0


class Timings(NamedTuple):
    """Arrays with an entry for each measured event or season."""

    cycles: FloatArray
    times: FloatArray
    errors: FloatArray
    is_by_season: bool
    #: For dips: each depth and its error over the usual depth, and the log odds of the
    #: dip against none.
    depths: FloatArray
    depth_errors: FloatArray
    log_odds: FloatArray
    #: The cycles whose dip is covered by points, but is not there.
    absent: FloatArray


def _covered(cycles: FloatArray, reach: float, window: float) -> list[IntArray]:
    """For sorted points, the rows within a ``window`` of each well seen event.

    An event lasts for ``reach`` either way. Both are in cycles.
    """
    numbers = np.rint(cycles)
    offsets = cycles - numbers
    rows = np.flatnonzero(np.abs(offsets) < window)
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
    intervals = np.diff(t)
    starts = [0]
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

    def __init__(
        self, curve: Curve, events: Events, outliers: BoolArray, duration: float | None
    ) -> None:
        period = 1 / events.wave.frequency
        self.reach = min(_FARTHEST * (duration or period), period / 4)
        self._usual = _USUAL_SHIFT * (duration or math.inf)
        self._freedom = _DEPTH_WIDTH**2 * bool(duration)
        self._model = curve.model
        self._events = events
        self._outliers = outliers
        self._t = curve.model.series.t
        self._scale = curve.error_scale
        self._y = curve.model.over_scale(curve.residuals()) + events.shape(self._t)

    def _covariance(self, rows: IntArray, pardoned: BoolArray) -> Covariance:
        noise = self._model.noise
        inflation = None
        if noise.inflation is not None:
            inflation = noise.inflation[rows]
            inflation = np.where(pardoned, np.quantile(inflation, 0.25), inflation)
        red_noise_time = (
            None if noise.red_noise_time is None else noise.red_noise_time[rows]
        )
        noise = replace(noise, inflation=inflation, red_noise_time=red_noise_time)
        return noise.covariance(self._model.series.take(rows))

    def _shapes(self, rows: IntArray, shifts: FloatArray) -> FloatArray:
        t = self._t[rows] - shifts[:, None]
        return self._events.shape(t.ravel()).reshape(t.shape)

    def _log_prior(self, shifts: FloatArray) -> FloatArray:
        near = np.exp(-0.5 * (shifts / self._usual) ** 2) / (2.5 * self._usual)
        return np.asarray(
            np.log((1 - _FAR_SHARE) * near + _FAR_SHARE / (2 * self.reach))
        )

    def _posterior(self, rows: IntArray, covariance: Covariance) -> list[float]:
        """The shift, the relative depth, their errors, and the event's log odds.

        The depth is linear, and is integrated out on grids that close in on the shift.
        """
        mean = 0.0
        reach = self.reach
        y = self._y[rows]
        weighed_ones = covariance.weigh(np.ones(rows.size))
        unit = (covariance.error_of_mean * self._scale) ** 2
        for _ in range(_REFINEMENTS):
            shifts = mean + reach * _SHIFTS
            shapes = self._shapes(rows, shifts)
            shapes -= (shapes @ weighed_ones / weighed_ones.sum())[:, None]
            weighed = covariance.weigh(shapes) / unit
            overlap = weighed @ y
            norm = np.einsum("sn,sn->s", weighed, shapes) + 1e-12
            spare = 1 + self._freedom * norm
            logs = overlap - norm / 2 + self._log_prior(shifts)
            logs += (self._freedom * (overlap - norm) ** 2 / spare - np.log(spare)) / 2
            odds = np.exp(logs - logs.max())
            mean = float(np.average(shifts, weights=odds))
            spread = float(np.average((shifts - mean) ** 2, weights=odds)) ** 0.5
            step = shifts[1] - shifts[0]
            if spread > step:
                break
            reach = max(6 * spread, 2 * step)
        information = odds @ norm / odds.sum()
        depth = odds @ overlap / (odds @ norm)
        return [mean, spread, depth, information**-0.5, log_sum(logs) + math.log(step)]

    def measured(self, rows: IntArray) -> list[float]:
        """The `_posterior` of the event in some rows, which may seem outliers."""
        pardoned = self._outliers[rows]
        covariance = self._covariance(rows, pardoned)
        if pardoned.any() and covariance.sigma is not None:
            # The edges of a late eclipse, or all of a missing one, were taken for them.
            shapes = self._shapes(rows, self.reach * _SHIFTS)
            sizes = self._y[rows] - np.vstack([shapes, np.zeros((2, rows.size))])
            sizes = np.abs(sizes - np.median(sizes, axis=1, keepdims=True))
            costs = np.minimum(sizes / covariance.sigma, 3 * _STILL_WILD).sum(axis=1)
            best = costs.argmin()
            nearby = sizes[max(best - 1, 0) : best + 2].min(axis=0)
            pardoned = pardoned & (nearby < _STILL_WILD * covariance.sigma)
            covariance = self._covariance(rows, pardoned)
        return self._posterior(rows, covariance)


def measure(
    curve: Curve, events: Events, duration: float | None, outliers: BoolArray
) -> Timings:
    """One timing for each event that is covered or, if few are, for each season.

    ``duration`` is that of the event, if it is a dip.
    """
    order = np.argsort(curve.model.series.t)
    period = 1 / events.wave.frequency
    t = curve.model.series.t[order]
    half = min(0.5 * (duration or period), period / 4)
    cycles = events.cycles(t)
    slider = _Slider(curve, events, outliers, duration)
    window = (slider.reach + 2 * half) / period
    covered = _covered(cycles, half / period, window)
    groups = covered or _seasons(t)
    numbers = np.rint([cycles[rows].mean() for rows in groups])
    found = np.transpose([slider.measured(order[rows]) for rows in groups])
    shifts, errors, *of_dips = found
    is_absent = (found[-1] < _ABSENT) & bool(duration)
    kept = (errors < _VAGUEST * half) & ((found[-1] > 0) | (not duration))
    times = events.times(numbers) + shifts
    if not events.wave.signal.is_periodic:
        # That shape was fitted to these very points, and is itself unsure.
        errors = np.hypot(errors, events.errors(numbers))
    depths, depth_errors, log_odds = (each[kept] for each in of_dips)
    return Timings(
        numbers[kept], times[kept], errors[kept], not covered,
        depths, depth_errors, log_odds, numbers[is_absent],
    )  # fmt: skip
