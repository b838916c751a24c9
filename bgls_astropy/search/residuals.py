"""What the known signals leave of the data, and scans of that. Proposals read this."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.ndimage import median_filter

from ..engines.phasors import harmonic_columns
from ..model.fitting.evidence import WHITE
from ..model.fitting.optimum import Optimum
from ..model.fitting.white_noise import WhiteNoise
from ..utils.types import FloatArray
from .data import TIGHT, clipping_limit, robust_scatter
from .noise import levels_of
from .problem import Problem
from .scan import Gain, Scan, Scanner
from .shapes.base import Shape
from .shapes.setting import USUAL_TERMS, Setting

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
# The noise's spectrum is worked out at so many frequencies.
_NODES = 20
# Where the noise is redder than this, a scan would magnify its own errors into peaks.
_LOG_GREATEST_GAIN = math.log(1e8)
# Sparse counts are Gaussian enough for one harmonic for each so many events.
_EVENTS_PER_TERM = 60
# The fewer the points, the more peaks look alike. The first number over the root of the
# points is how many are fitted, within the other two.
_PEAKS, _FEWEST_PEAKS, _MOST_PEAKS = 250, 5, 70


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
        problem: Problem,
        values: FloatArray,
        null: Optimum,
        known: Sequence[Shape],
        is_thorough: bool,
        earlier: Sequence[Residuals] = (),
    ) -> None:
        self.problem, self.data, self.span = problem, problem.data, problem.span
        self.t, self.values, self.null = problem.data.points.t, values, null
        self.known, self.is_thorough, self.earlier = known, is_thorough, earlier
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
        peaks = int(_PEAKS / (1 + bool(known)) / math.sqrt(values.size))
        self.n_peaks = max(min(peaks, _MOST_PEAKS), _FEWEST_PEAKS)
        self._shapes: dict[object, Shape] = {}

    @cached_property
    def setting(self) -> Setting:
        """The scales that the priors of a signal in these values have."""
        problem, data = self.problem, self.data
        nterms = problem.nterms if problem.nterms > 1 else USUAL_TERMS
        if problem.nterms == 1 and data.n_events is not None:
            nterms = min(data.n_events // _EVENTS_PER_TERM + 1, nterms)
        # Without an observable, dips are toward the longer tail.
        skew = np.mean((self.clipped - self.clipped.mean()) ** 3)
        # Counts are a flux, and their few high values are no eclipses.
        skew = skew if data.n_events is None else -1
        return Setting(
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
        )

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
        terms, precision = (
            solution.marginal.terms,
            solution.marginal.innovation_precision,
        )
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
