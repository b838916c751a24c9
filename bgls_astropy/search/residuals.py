"""What the known signals leave of the data, and scans of that. Proposals read this."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.ndimage import median_filter

from ..engines.phasors import harmonic_columns
from ..engines.rough import RoughFits
from ..model.fitting.evidence import WHITE
from ..model.fitting.optimum import Optimum
from ..model.fitting.white_noise import WhiteNoise
from ..model.linear_model import LinearModel, NullTerms
from ..model.noise import Noise
from ..model.priors import SKY
from ..model.series import Series, single_label
from ..periodogram.peak_search import even_grid
from ..utils.logarithms import log_sum
from ..utils.types import FloatArray
from .data import TIGHT, clipping_limit, robust_scatter
from .noise_components import levels_of
from .problem import SearchProblem
from .shapes.base import USUAL_TERMS, PriorScales, Shape, Span

# Grid points per 1 / baseline are _SAMPLES + _SAMPLES_PER_TERM * nterms.
_SAMPLES = 1.5
_SAMPLES_PER_TERM = 1.5
# Only this many peaks are listed, and the rest are added up.
_MOST_PEAKS = 3000
# With more null terms than this, a scan takes them as already fitted.
_MOST_NULL_TERMS = 12
# Beyond this many cycles over the baseline, runs of points are first scanned alone.
_MANY_CYCLES = 2e5
_MOST_RUNS = 8
_SHORTEST_RUN = 8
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
    rising[0] = True
    rising[-1] = False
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
        self._series = series
        self._terms = terms
        self._span = span
        self._day = day
        self._nterms = nterms
        self._gain = gain
        self._fits: dict[_Interval, RoughFits] = {}

    def _fits_in(self, interval: _Interval, model: LinearModel) -> RoughFits:
        if interval not in self._fits:
            freedom = model.degrees_of_freedom
            has_offset = model.terms.offset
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
        power = np.empty(fits.grid.size, "f4")
        step = fits.grid.step
        end = 0
        for removed, shrinkage in fits.blocks(model.residual * model.weights):
            part = power[end : end + removed.size]
            end += removed.size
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
            height = height * factor
            bend = bend * factor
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
        t = series.t
        low = self._span.low
        day = self._day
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
        intervals = [(low, split)] if split > low else []
        found = []
        for run in (series.take(np.arange(ends[k], ends[k + 1])) for k in runs):
            length = float(np.ptp(run.t))
            if length:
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
        model = self._model(y)
        low, high, _ = self._span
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
        listed = scores[top].astype(float)
        scores[top] = -np.inf
        rest = log_sum(scores) if first else -np.inf
        return Scan(frequency[top], listed, remaining_share, rest)


Kind = TypeVar("Kind", bound=Shape)

#: The sign of a change toward fainter, by observable.
FAINTER: dict[str | None, int] = {"magnitude": 1, "flux": -1}
# Noise is red if earlier points predict over this share of a point's variance.
_RED_SHARE = 0.1
# A sinusoid with this score is at the period, or at one of its harmonics.
_DECISIVE = 40.0
# In the fitted noise, a scan's score is within this of the log odds of its best fit.
_SCORE_ERROR = 1.5
# Red noise may have taken up a signal that has this score in white noise.
_ABSORBED = 12.0
# The noise's spectrum is worked out at this many frequencies.
_NODES = 20
# Where the noise is redder than this, a scan would magnify its own errors into peaks.
_LOG_GREATEST_GAIN = math.log(1e8)
# Sparse counts are Gaussian enough for one harmonic for each this many events.
_EVENTS_PER_TERM = 60
# The fewer the points, the more peaks look alike. About this many, over the root of the
# number of points, are fitted.
_PEAKS_TIMES_ROOT = 250
_FEWEST_FITTED_PEAKS = 5
_MOST_FITTED_PEAKS = 70


class Strongest(NamedTuple):
    """The strongest of the signals that are known."""

    shape: Shape
    frequency: float
    variance: float


class Residuals:
    """The data less the ``known`` signals, in units of their scatter and bands' scales.

    ``null`` is the fit of the noise to them. With ``is_thorough``, proposals offer
    their best even where nothing is promising, because the answer will be reported.
    ``earlier`` are those of the searches that found the known signals, whose scans may
    be reused.

    Attributes
    ----------
    scatter : float
        Of ``values``, with wild ones clipped.
    clipped, inflation : ndarray
        The values without those, and factors on their variances.
    errors, variance : ndarray
        The variances of the stated errors, and those to weigh a scan by.
    n_peaks : int
        How many of a scan's peaks deserve a fit.
    """

    def __init__(
        self,
        problem: SearchProblem,
        values: FloatArray,
        null: Optimum,
        known: Sequence[Shape],
        strongest: Strongest | None,
        is_thorough: bool,
        earlier: Sequence[Residuals] = (),
    ) -> None:
        self.problem = problem
        self.data = problem.data
        self.span = problem.span
        self.t = problem.data.points.t
        self.values = values
        self.null = null
        self.known = known
        self.strongest = strongest
        self.is_thorough = is_thorough
        self.earlier = earlier
        limit = clipping_limit(values)
        self.clipped = np.clip(values, -limit, limit)
        self.scatter = math.sqrt(np.mean(self.clipped**2)) or 1e-9
        self.inflation = np.where(np.abs(values) > limit, 16 * (values / limit) ** 2, 1)
        component = null.model.parts[WHITE].component
        assert isinstance(component, WhiteNoise)
        white = component.variances(null.own(WHITE)[None], self.data.points)
        levels = levels_of(null)
        self.errors = white.errors[0] * levels.white
        self.variance = self.errors + (0.4 * self.scatter) ** 2 * levels.pace
        peaks = int(_PEAKS_TIMES_ROOT / (1 + bool(known)) / math.sqrt(values.size))
        self.n_peaks = max(min(peaks, _MOST_FITTED_PEAKS), _FEWEST_FITTED_PEAKS)
        self._shapes: dict[object, Shape] = {}

    @cached_property
    def setting(self) -> PriorScales:
        """The scales that the priors of a signal in these values have."""
        problem = self.problem
        data = self.data
        nterms = problem.nterms if problem.nterms > 1 else USUAL_TERMS
        if problem.nterms == 1 and data.n_events is not None:
            nterms = min(data.n_events // _EVENTS_PER_TERM + 1, nterms)
        # Without an observable, dips are toward the longer tail.
        skew = np.mean((self.clipped - self.clipped.mean()) ** 3)
        # Counts are a flux, and their few high values are no eclipses.
        skew = skew if data.n_events is None else -1
        return PriorScales(
            self.span,
            problem.highest,
            data.baseline,
            data.white.mid_time,
            self.scatter,
            data.observable,
            data.magnitude,
            data.sampling.day,
            FAINTER.get(data.observable, 1 if skew > 0 else -1),
            nterms,
            data.sampling.exposure,
        )._replace(**self._populations)

    @property
    def _populations(self) -> dict[str, Any]:
        """The scales that say which populations of variable stars apply, if any do."""
        if self.span.prior != SKY or self.data.magnitude is None:
            return {}
        excess = self.scatter**2 - float(np.median(self.data.points.errors))
        # Errors that are too large would hide what the best sinusoid explains.
        explained = self.scatter**2 * (1 - self.robust.remaining_share[0] ** 2)
        variance = max(excess, explained, 1e-12)
        strongest = self.strongest
        if strongest is None or strongest.variance < variance:
            return {"swing": math.sqrt(8 * variance) * self.data.magnitude}
        if strongest.shape.may_be_a_mode:
            return {"first_mode": strongest.frequency}
        return {}

    def shape(self, kind: type[Kind], **changes: object) -> Kind:
        """A shape with this `setting`, or a changed one. Equal shapes are one object.

        The proposals that share an object are fitted in one batch.
        """
        setting = self.setting._replace(**changes)  # type: ignore[arg-type]
        if (kind, setting) not in self._shapes:
            self._shapes[kind, setting] = kind(setting)
        return self._shapes[kind, setting]  # type: ignore[return-value]

    def competes(self, kind: type[Shape]) -> bool:
        """Whether a shape is among those that this search fits."""
        return kind in self.problem.shapes

    def is_far_under(self, size: float, magnitudes: float) -> bool:
        """Whether a size, over the scatter, is surely far under some magnitudes."""
        unit = self.data.magnitude
        return unit is not None and size * unit < magnitudes / 4.5

    @cached_property
    def is_red(self) -> bool:
        """Whether the noise is correlated enough to change a periodogram."""
        solution = self.null.solution
        terms = solution.marginal.terms
        precision = solution.marginal.innovation_precision
        total = solution.white[0] + terms.amplitudes[0] @ (terms.signs > 0)
        return float(np.mean(1 / (total * precision[0]))) < 1 - _RED_SHARE

    @property
    def least_score(self) -> float:
        """The score in the fitted noise that a peak needs to be worth a fit."""
        least = max(self.problem.least_log_odds - _SCORE_ERROR, -_SCORE_ERROR)
        return -math.inf if self.is_thorough else least

    @cached_property
    def may_hold_a_wave(self) -> bool:
        """Whether the scans for a sinusoid show enough to be worth any fit."""
        return (
            self.is_thorough
            or self.whitened.log_total > self.least_score
            or (self.is_red and self.robust.log_total > _ABSORBED)
        )

    def _scanner(
        self, variance: FloatArray, nterms: int = 1, gain: Gain | None = None
    ) -> Scanner:
        series = replace(self.data.white.series, sigma=np.sqrt(variance))
        terms = self.data.terms if gain is None else None
        return Scanner(series, terms, self.span, self.data.sampling.day, nterms, gain)

    @cached_property
    def _for_a_sinusoid(self) -> Scanner:
        return self._scanner(self.variance)

    def scan(
        self, y: FloatArray, scanner: Scanner | None = None, highest: float = math.inf
    ) -> Scan:
        """A scan of any values at the data's times: by default, for a sinusoid."""
        data = self.data
        found = (scanner or self._for_a_sinusoid).scan(y, self.problem.tick, highest)
        if not self.known or data.observable == "velocity":
            return found
        # Once a signal is known, a slow drift in brightness is left to the red noise.
        frequency, scores, remaining_share, rest = found
        kept = frequency > min(2 / data.baseline, 0.99 * frequency.max())
        return Scan(frequency[kept], scores[kept], remaining_share[kept], rest)

    @cached_property
    def robust(self) -> Scan:
        """A scan for a sinusoid in white noise, with every large value clipped."""
        limit = TIGHT * robust_scatter(self.values) or self.scatter
        return self.scan(np.clip(self.values, -limit, limit))

    @cached_property
    def three_harmonics(self) -> Scan:
        """A scan for three harmonics, or `robust` if that leaves no doubt."""
        if self.known or self.robust.scores[0] > _DECISIVE:
            return self.robust
        # Harmonics beyond the Nyquist frequency would mimic slower signals.
        sampling = self.data.sampling
        highest = 1 / (6 * sampling.finest) if sampling.is_regular.all() else math.inf
        return self.scan(self.clipped, self._scanner(self.variance, 3), highest)

    @cached_property
    def whitened(self) -> Scan:
        """A scan for a sinusoid in the noise and the outliers that were fitted."""
        solution = self.null.solution
        marginal = solution.marginal
        if not self.is_red:
            return self.scan(self.values, self._scanner(solution.white[0]))
        # The score of a sinusoid is its sum with alpha, and the variance of that sum
        # changes so slowly with frequency that a few values give it.
        nodes = np.geomspace(self.span.low, self.span.high, _NODES)
        waves = harmonic_columns(nodes, self.t - self.t[0], 1).reshape(
            1, 2 * _NODES, -1
        )
        information = marginal.information(waves)[0][0].diagonal().reshape(-1, 2).sum(1)
        precision = marginal.innovation_precision[0]
        gains = np.log(precision.sum() / np.maximum(information, 1e-12))
        # A node may fall on a signal that is known already.
        gains = median_filter(np.minimum(gains, _LOG_GREATEST_GAIN), 3, mode="nearest")
        scanner = self._scanner(
            1 / precision,
            gain=lambda f: np.exp(np.interp(np.log(f), np.log(nodes), gains)),
        )
        return self.scan(marginal.alpha[0] / precision, scanner)

    def running_median(self, y: FloatArray, window: float) -> FloatArray:
        """At each point, the median of the means of bins within a window around it."""
        bins = ((self.t - self.t[0]) * (15 / window)).astype(int)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        weights = 1 / self.data.spikes
        total, t, means = (np.add.reduceat(weights * x, starts) for x in (1, self.t, y))
        step = np.median(np.diff(t / total, append=np.inf))
        size = 2 * int(np.clip(0.5 * window / step, 1, 7)) + 1
        medians = median_filter(means / total, size, mode="nearest")
        return np.interp(self.t, t / total, medians)
