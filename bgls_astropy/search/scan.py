"""A quick scan of the whole range, for frequencies that deserve a full fit."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engines.rough import RoughFits
from ..model.linear_model import LinearModel
from ..model.noise import Noise
from ..model.null_terms import NullTerms
from ..model.series import Series, single_label
from ..periodogram.analysis.search import even_grid
from ..utils.logarithms import log_sum
from ..utils.types import FloatArray
from .shapes.setting import Span

# Grid points per 1 / baseline: so many, and so many more for each harmonic.
_SAMPLES, _SAMPLES_PER_TERM = 1.5, 1.5
# Only so many peaks are listed, and the rest are added up.
_MOST_PEAKS = 3000
# With more null terms than this, a scan takes them as already fitted.
_MOST_NULL_TERMS = 12
# Beyond so many cycles over the baseline, runs of points are first scanned alone.
_MANY_CYCLES, _MOST_RUNS, _SHORTEST_RUN = 2e5, 8, 8
# In nats: about what a sinusoid pays for the breadth of the prior on its size.
_UNKNOWN_SIZE = 1.0
# The sums cannot tell a smaller share of the chi-square from nothing.
_LEAST_REMAINING = 1e-5

Gain = Callable[[FloatArray], FloatArray]
_Interval = tuple[float, float]


class Scan(NamedTuple):
    """The peaks of one scan, the most probable first."""

    frequency: FloatArray
    #: Roughly, the log of each one's share of the Bayes factor.
    scores: FloatArray
    #: About what share of the scatter remains once each is fitted.
    remaining_share: FloatArray
    #: The log of the shares of the peaks that are not listed.
    log_rest: float

    @property
    def log_total(self) -> float:
        """The log of the Bayes factor for a signal anywhere."""
        return log_sum(np.append(self.scores, self.log_rest))


def _summits(power: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each peak's parabola: its place in steps, its height and its curvature."""
    padded = np.concatenate([power[1:2], power, power[-2:-1]])
    rising = padded[1:] > padded[:-1]
    rising[0], rising[-1] = True, False
    tops = np.flatnonzero(rising[:-1] > rising[1:])
    before, height, after = (padded[k:].take(tops) for k in range(3))
    bend = np.maximum(2 * height - before - after, 1e-12)
    shift = (after - before) / (2 * bend)
    return tops + shift, height + 0.5 * bend * shift**2, bend


class Scanner:
    """Scans of any values at a series' times, with a prior on each harmonic.

    The level of the noise is free, and only an offset floats unless there are
    ``terms``. With a ``gain``, the errors are instead exact once each chi-square is
    multiplied by it.
    """

    def __init__(
        self,
        series: Series,
        terms: NullTerms | None,
        span: Span,
        day: float | None,
        nterms: int = 1,
        gain: Gain | None = None,
    ) -> None:
        count = series.n_groups + series.n_bands + len(series.covariates)
        if terms is None or count + terms.trend > _MOST_NULL_TERMS:
            label = single_label(series.t.size)
            series = replace(series, groups=label, bands=label, n_groups=1, n_bands=1)
            series = replace(series, covariates=series.covariates[:0])
            terms = NullTerms(True, True, 0)
        self._series, self._terms, self._span = series, terms, span
        self._day, self._nterms, self._gain = day, nterms, gain
        self._fits: dict[_Interval, RoughFits] = {}

    def _fits_in(self, interval: _Interval, model: LinearModel) -> RoughFits:
        if interval not in self._fits:
            freedom, has_offset = model.degrees_of_freedom, model.terms.offset
            nterms = max(min(self._nterms, (freedom - 2) // 3), 1)
            samples = _SAMPLES + _SAMPLES_PER_TERM * nterms
            # The prior on a harmonic's size is the scatter over its order.
            ridges = np.arange(1, nterms + 1) ** 2 / freedom * (self._gain is None)
            self._fits[interval] = RoughFits(
                model.series.t - model.mid_time,
                model.weights,
                model.dual[int(has_offset) :],
                has_offset,
                ridges,
                even_grid(*interval, model.baseline, samples),
            )
        return self._fits[interval]

    def _peaks(
        self, model: LinearModel, interval: _Interval, tick: Callable[[], None]
    ) -> list[FloatArray]:
        """Each peak's frequency, log odds and height."""
        fits = self._fits_in(interval, model)
        power, step, end = np.empty(fits.grid.size, "f4"), fits.grid.step, 0
        for removed, shrinkage in fits.blocks(model.residual * model.weights):
            part = power[end : (end := end + removed.size)]
            if self._gain is None:
                np.subtract(1, removed, out=part)
                np.log(np.maximum(part, _LEAST_REMAINING, out=part), out=part)
                part *= model.degrees_of_freedom
                part += np.log(shrinkage, out=shrinkage)
                part *= -0.5
            else:
                np.multiply(removed, 0.5 * float(model.chi2_null), out=part)
            tick()
        places, height, bend = _summits(power)
        frequency = np.clip(fits.grid.first + step * places, *interval)
        if self._gain is not None:
            factor = self._gain(frequency).astype("f4")
            height, bend = height * factor, bend * factor
            height -= np.log(1 + np.abs(height)) + _UNKNOWN_SIZE
        steps = np.minimum(
            np.sqrt(2 * math.pi / bend), 1 / float(model.baseline * step)
        )
        scores = self._span.log_prior(frequency).astype("f4") + math.log(step)
        return [frequency, scores + height + np.log(steps), height]

    def _intervals(self, series: Series, high: float) -> list[_Interval]:
        """The parts of the range that need the whole baseline's resolution.

        What only a busy night can show is first sought at that night's resolution.
        """
        t, low, day = series.t, self._span.low, self._day
        split = max(
            _MANY_CYCLES / float(np.ptp(t)), 0 if day is None else 24 / day, low
        )
        if high < 2 * split:
            return [(low, high)]
        ends = np.flatnonzero(np.diff(t, prepend=-np.inf, append=np.inf) > 2 / split)
        sizes = np.diff(ends)
        runs = [k for k in np.argsort(-sizes)[:_MOST_RUNS] if sizes[k] >= _SHORTEST_RUN]
        if sizes[runs].sum() < t.size / 3:
            return [(low, high)]
        intervals, found = [(low, split)] if split > low else [], []
        for run in (series.take(np.arange(ends[k], ends[k + 1])) for k in runs):
            if length := float(np.ptp(run.t)):
                alone = Scanner(run, None, self._span, day)
                frequency, scores, _ = alone._peaks(
                    alone._model(run.y), (split, high), lambda: None
                )
                found.append((scores.max(), frequency[scores.argmax()], 0.5 / length))
        for _, frequency, reach in sorted(found, reverse=True)[:1]:
            reach = min(reach, split)
            intervals.append(
                (max(frequency - reach, split), min(frequency + reach, high))
            )
        return intervals or [(low, high)]

    def _model(self, y: FloatArray) -> LinearModel:
        series = replace(self._series, y=y)
        return LinearModel(series, self._terms, Noise(is_scaled=True), all_columns=True)

    def scan(
        self, y: FloatArray, tick: Callable[[], None], highest: float = math.inf
    ) -> Scan:
        """The peaks of some values, up to a highest frequency."""
        model, (low, high, _) = self._model(y), self._span
        intervals = self._intervals(model.series, min(high, max(highest, 2 * low)))
        peaks = zip(
            *(self._peaks(model, interval, tick) for interval in intervals), strict=True
        )
        frequency, scores, height = map(np.concatenate, peaks)
        first = max(scores.size - _MOST_PEAKS, 0)
        top = np.flatnonzero(scores >= np.partition(scores, first)[first])
        top = top[np.argsort(-scores[top], kind="stable")[:_MOST_PEAKS]]
        remaining_share = np.exp(
            -np.maximum(height[top], 0, dtype=float) / model.degrees_of_freedom
        )
        listed, scores[top] = scores[top].astype(float), -np.inf
        rest = log_sum(scores) if first else -np.inf
        return Scan(frequency[top], listed, remaining_share, rest)
