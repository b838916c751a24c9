"""Screening: what a first look says of where one more signal could be."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...engines.phasors import harmonic_columns
from ...model.fitter import Candidate
from ...utils.types import FloatArray
from ..description import same_peak
from .data import TIGHT, Data, clipping_limit, robust_scatter
from .scan import Gain, Scan, Span, scan

#: Log odds under this do not become significant, however well they are fitted.
UNPROMISING = -1.5
# Noise is red if earlier points predict over this share of a point's variance.
_RED_SHARE = 0.1
# A sinusoid with these log odds is at the period, or at one of its harmonics.
_DECISIVE = 40.0
# The noise's spectrum is worked out at so many frequencies.
_NODES = 20
# Two sinusoids are tried together if each leaves under such a share of the variance.
_FIRST_LEAVES, _SECOND_LEAVES = 0.8, 0.7


class Lead(NamedTuple):
    """A period that some shape has fitted well."""

    frequency: float
    fit: Candidate
    #: The harmonic that holds most of its variance.
    strongest_harmonic: int
    #: How long its one feature lasts, if it is a narrow dip.
    duration: float | None
    #: At most about its standard deviation.
    size: float

    @property
    def depth(self) -> float:
        """At most about its range."""
        share = 1 if self.duration is None else self.duration * self.frequency
        return self.size * max(6, 2 / math.sqrt(share))


def is_red(fit: Candidate) -> bool:
    """Whether a fit's noise is correlated enough to change a periodogram."""
    marginal = fit.workings.marginal
    terms = marginal.terms
    total = fit.workings.white[0] + terms.amplitudes[0] @ (terms.signs > 0)
    return (
        float(np.mean(1 / (total * marginal.innovation_precision[0]))) < 1 - _RED_SHARE
    )


class Clues:
    """The data less the signals known so far, and scans of that.

    Attributes
    ----------
    residual : ndarray
        In units of the data's scatter, over each band's scale.
    scatter : float
        Its own, with wild values clipped.
    clipped, variance : ndarray
        The residual without those, and each point's variance for a first fit.
    inflation : ndarray
        Factors on the variances of the wild values.
    count : int
        How many of a scan's peaks deserve a fit.
    leads : list of Lead
        The best periods of the shapes tried so far, best first.
    """

    def __init__(
        self,
        data: Data,
        span: Span,
        residual: FloatArray,
        null: Candidate,
        count: int,
        tick: Callable[[], None],
    ) -> None:
        self.data, self.span, self.null, self.tick = data, span, null, tick
        self.t, self.residual, self.count = data.points.t, residual, count
        limit = clipping_limit(residual)
        self.clipped = np.clip(residual, -limit, limit)
        self.scatter = math.sqrt(np.mean(self.clipped**2)) or 1e-9
        self.inflation = np.where(
            np.abs(residual) > limit, 16 * (residual / limit) ** 2, 1
        )
        self.errors = data.noise.white.variances(
            null.own("white")[None], data.points
        ).errors[0]
        self.variance = self.errors + (0.4 * self.scatter) ** 2
        self.leads: list[Lead] = []
        self.is_red = is_red(null)
        #: Whether no signal is known yet.
        self.is_first = len(null.model.parts) == len(data.noise.components)

    def scan(
        self,
        y: FloatArray,
        variance: FloatArray,
        nterms: int,
        highest: float = math.inf,
        with_null_terms: bool = True,
        gain: Gain | None = None,
    ) -> Scan:
        """A scan of any values at the data's times."""
        data = self.data
        series = replace(data.white.series, y=y, sigma=np.sqrt(variance))
        terms = data.terms if with_null_terms else None
        found = scan(
            series, terms, nterms, self.span, data.day, self.tick, highest, gain
        )
        if self.is_first or data.observable == "velocity":
            return found
        # Beside a signal, a drift in brightness is the noise's to fit.
        kept = found.frequency * data.baseline > min(
            2, 0.99 * found.frequency.max() * data.baseline
        )
        frequency, log_odds, left, rest = found
        return Scan(frequency[kept], log_odds[kept], left[kept], rest)

    @cached_property
    def shaped(self) -> Scan:
        """For three harmonics in white noise, where one might miss the signal."""
        sinusoid = self.robust
        if not self.is_first or sinusoid.log_odds[0] > _DECISIVE:
            return sinusoid
        # Harmonics beyond the Nyquist frequency would mimic slower signals.
        highest = math.inf if self.data.cadence is None else self.span.high / 3
        return self.scan(self.clipped, self.variance, 3, highest)

    @cached_property
    def robust(self) -> Scan:
        """For a sinusoid in white noise, with every large value clipped."""
        limit = TIGHT * robust_scatter(self.residual) or self.scatter
        return self.scan(np.clip(self.residual, -limit, limit), self.variance, 1)

    @cached_property
    def whitened(self) -> Scan:
        """For a sinusoid, in the noise and outliers that fit with no more signals."""
        workings = self.null.workings
        marginal = workings.marginal
        if not self.is_red:
            return self.scan(self.residual, workings.white[0], 1)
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
        gains = median_filter(gains, 3, mode="nearest")
        return self.scan(
            marginal.alpha[0] / precision,
            1 / precision,
            1,
            with_null_terms=False,
            gain=lambda f: np.exp(np.interp(np.log(f), np.log(nodes), gains)),
        )

    def two_lines(self) -> tuple[float, float] | None:
        """The frequencies of two unrelated sinusoids, if each explains much."""
        if self.robust.left[0] ** 2 > _FIRST_LEAVES:
            return None
        first = self.robust.frequency[0]
        columns = harmonic_columns(np.array([first]), self.t - self.t[0], 1)[0]
        columns = np.vstack([columns, self.data.points.null[:12]])
        weighed = columns / self.variance
        normal, sums = (
            np.einsum("in,...n->i...", weighed, x) for x in (columns, self.clipped)
        )
        rest = self.clipped - np.einsum(
            "i,in->n", np.linalg.pinv(normal) @ sums, columns
        )
        found = self.scan(rest, self.variance, 1)
        low, high = sorted([first, found.frequency[0]])
        is_related = same_peak(
            low * np.array([1, 1.5, 2, 3]), high, 1.5 * self.data.baseline
        )
        if (
            found.left[0] ** 2 > _SECOND_LEAVES
            or is_related.any()
            or low * self.data.baseline < 1
        ):
            return None
        return first, found.frequency[0]

    @cached_property
    def without_smooth_parts(self) -> tuple[FloatArray, FloatArray]:
        """The residual less any wandering signals, and less the smooth noise too."""
        marginal = self.null.workings.marginal
        terms, first = marginal.terms, marginal.terms.n_real
        weights = (terms.amplitudes[0] * terms.signs)[first:]
        damping, ringing = terms.rates[0, first:].reshape(-1, 2).T
        is_signal = np.repeat(np.abs(ringing) > 4 * damping, 2)
        responses = marginal.responses[0, first : terms.signs.size]
        signals, smooth = np.einsum(
            "jk,kn->jn", [weights * is_signal, weights], responses
        )
        return self.residual - signals, self.residual - smooth

    def running_median(self, y: FloatArray, window: float) -> FloatArray:
        """At each point, the median of the means in bins around it."""
        bins = ((self.t - self.t[0]) * (15 / window)).astype(int)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        weights = 1 / self.data.spikes
        total, t, means = (np.add.reduceat(weights * x, starts) for x in (1, self.t, y))
        size = (
            2 * min(int(0.5 * window / np.median(np.diff(t / total, append=np.inf))), 7)
            + 1
        )
        return np.interp(
            self.t,
            t / total,
            median_filter(means / total, max(size, 3), mode="nearest"),
        )
