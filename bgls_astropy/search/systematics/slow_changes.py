"""Slow changes that are no period: colours, smooth noise, drifts, steps, outbursts."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.ndimage import median_filter
from scipy.special import expit

from ...model.fitting.optimum import Optimum, Start
from ...model.priors import SystematicsPrior
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..data import Data
from ..noise_components import (
    FixedSystematics,
    NoiseComponents,
    Systematics,
    noise_of,
    residual_of,
)

# A slow noise of each band's own, for a star that changes colour.

COLOURS = "changes of colour"
# Each band's difference from the first is a sum of up to this many cosines, whose sizes
# fall as a random walk's do, with one for every this many points.
_MOST_COSINES = 10
_POINTS_PER_COSINE = 4
_MOST_COLUMNS = 40
_SIZES = SystematicsPrior.COLOUR_SIZES
# In the cosines' argument, no gap counts for more than this many mean intervals.
_LONGEST_GAP = 8


def colours(data: Data, fit: Optimum) -> NoiseComponents | None:
    """The noise with slow differences between the bands, if those promise a gain."""
    bands = data.points.bands
    intervals = data.points.intervals
    if not bands.any() or COLOURS in fit.model.parts:
        return None
    elapsed = np.cumsum(np.minimum(intervals, _LONGEST_GAP * intervals.mean()))
    angles = np.pi * elapsed / elapsed[-1]
    counts = np.bincount(bands)
    most = min(_MOST_COSINES, _MOST_COLUMNS // (counts.size - 1))
    # The band with the most points follows the noise that all share.
    rows = np.array([
        (bands == band) * np.cos(order * angles) / order
        for band in np.argsort(-counts, kind="stable")[1:]
        for order in range(1, min(most, counts[band] // _POINTS_PER_COSINE) + 1)
    ])  # fmt: skip
    if not rows.size:
        return None
    marginal = fit.solution.marginal
    strengths, axes = np.linalg.eigh(marginal.information(rows[None])[0][0])
    scores = np.einsum("cn,n->c", rows, marginal.alpha[0]) @ axes
    shrunk = 1 + np.outer(_SIZES**2, np.maximum(strengths, 0))
    gains = 0.5 * (np.outer(_SIZES, scores) ** 2 / shrunk - np.log(shrunk)).sum(axis=1)
    # The noise has yet to give way, so a fit gains more than this.
    if gains.max() < 1:
        return None
    log_prior = math.log(SystematicsPrior.COLOURS / _SIZES.size * 2)
    slow = FixedSystematics(_SIZES[gains.argmax()] * rows, log_prior, {COLOURS: 1})
    return {**noise_of(data, fit), COLOURS: slow}


# Noise that is smoother than the usual kind.

# Smooth noise can pass for a period that is within this factor of its own.
_SMOOTH_REACH = 12.0


def steeper(
    data: Data, fit: Optimum, residual: FloatArray, best: Candidate
) -> Iterator[tuple[NoiseComponents, list[Start]]]:
    """The noise with a steeper kernel, if the best candidate could be such noise.

    Noise that is smoother than the usual kind looks like a few cycles of a wave.
    """
    noise = noise_of(data, fit)
    for label, steep in data.noise.steeper.items():
        own = fit.values[label]
        ratio = own["timescale"] + math.log(2 * math.pi * best.frequency)
        is_alike = abs(ratio) < math.log(_SMOOTH_REACH) and not best.shape.is_brief
        if is_alike and noise[label] is not steep and data.observable != "velocity":
            shorter = (
                {**own, "timescale": own["timescale"] - x} for x in (0, 0.7, 1.4)
            )
            starts = [Start({label: values}, fit.inflation) for values in shorter]
            yield {**noise, label: steep}, starts


# An orbit too long to show its period: as a trend, or as what an orbit at the longest
# period in the range leaves of it.

LONG_ORBIT = "curvature of a long orbit"
#: The names of the trends, by their degree.
TRENDS = {1: "linear trend", 2: "curved trend"}
# Its degree, and the size of its slope over the scatter that the orbit leaves.
_DEGREE = 5
_LEFTOVERS = 5.0
# In cycles over the baseline: about where the default range ends.
_END = 0.55


def _polynomials(data: Data, degree: int) -> FloatArray:
    x = 2 * (data.points.t - data.points.t[0]) / data.baseline - 1
    return np.asarray(legvander(x, degree).T[1:])


def with_trend(data: Data, fit: Optimum, degree: int, size: float) -> NoiseComponents:
    """The noise with a line or a parabola, whose terms have about some size."""
    log_prior = math.log(SystematicsPrior.LONG_ORBIT / len(TRENDS))
    rows = size * _polynomials(data, degree)
    trend = FixedSystematics(rows, log_prior, {TRENDS[degree]: 1})
    return {**noise_of(data, fit), LONG_ORBIT: trend}


def long_orbit(data: Data, fit: Optimum) -> NoiseComponents | None:
    """The noise with a slow polynomial, if an orbit is longer than the data."""
    slowest = min(
        (v.get("frequency", math.inf) for v in fit.values.values()), default=math.inf
    )
    if slowest * data.baseline > _END or LONG_ORBIT in fit.model.parts:
        return None
    rows = _polynomials(data, _DEGREE) / np.arange(1, _DEGREE + 1)[:, None] ** 2
    # Of the size of what is left, so that it cannot take the orbit's place.
    size = _LEFTOVERS * float(np.std(residual_of(fit)))
    log_prior = math.log(SystematicsPrior.LONG_ORBIT)
    return {
        **noise_of(data, fit),
        LONG_ORBIT: FixedSystematics(size * rows, log_prior, {LONG_ORBIT: 1}),
    }


# A jump in one spectrograph's zero point, as after an upgrade, that no label marks.

STEP = "unlabelled steps"
# It competes with orbits that have under this many cycles.
_SLOW_ORBIT = 3.0
# It lies in one of this many of the longest gaps, with so many visits on either side.
_MOST_GAPS = 200
_FEWEST_VISITS = 3
# The width of the prior on its size, over the scatter that it may explain.
_STEP_WIDTH = 2.0


def _possible_steps(data: Data) -> FloatArray:
    """A row for each long gap in a group's visits, which is 1 for the later ones."""
    t = data.points.t
    groups = data.points.groups
    gaps = list[tuple[float, int, float]]()
    for group in np.unique(groups):
        own = groups == group
        firsts = t[own][np.unique(data.sampling.visits[own], return_index=True)[1]]
        inner = firsts[_FEWEST_VISITS - 1 : firsts.size - _FEWEST_VISITS + 1]
        gaps += [(end - start, group, end) for start, end in pairwise(inner)]
    longest = sorted(gaps, reverse=True)[:_MOST_GAPS]
    return np.array(
        [(groups == group) & (t >= end) for _, group, end in longest], float
    )


def one_step(
    data: Data, fit: Optimum, residual: FloatArray, best: Candidate
) -> Iterator[tuple[NoiseComponents, list[Start]]]:
    """The noise with its likeliest step, if the best candidate is a slow orbit."""
    is_alike = best.frequency * data.baseline < _SLOW_ORBIT
    if data.observable != "velocity" or not is_alike or STEP in fit.model.parts:
        return
    rows = _possible_steps(data)
    if not rows.size:
        return
    marginal = fit.solution.marginal
    width = _STEP_WIDTH * (float(np.std(residual)) or 1)
    precision = marginal.information(rows[None])[0][0].diagonal() + width**-2
    chi2 = np.einsum("cn,n->c", rows, marginal.alpha[0]) ** 2 / precision
    log_prior = math.log(SystematicsPrior.STEP_IN_VELOCITY / len(rows))
    step = FixedSystematics(width * rows[[chi2.argmax()]], log_prior, {STEP: 1})
    quiet = data.noise.lowered(fit.values, 0.3 * float(np.std(residual)) or 1)
    yield {**noise_of(data, fit), STEP: step}, [fit.start, Start(quiet)]


def without_step(data: Data, fit: Optimum) -> NoiseComponents | None:
    """The noise without its step, which later signals may have made needless."""
    noise = dict(noise_of(data, fit))
    return noise if noise.pop(STEP, None) else None


# One brightening that does not return, such as a supernova or a lensing event.

OUTBURST = "outbursts"
# It competes with signals that have under this many cycles.
_FEW_CYCLES = 2.0


class Outburst(Systematics):
    """A rise and an exponential fall (Bazin et al. 2009), with times in baselines."""

    parameters = (
        SystematicsPrior.PEAK.with_step(0.03),
        SystematicsPrior.RISE.with_step(0.5),
        SystematicsPrior.FALL.with_step(0.5),
    )

    def __init__(self, first: float, baseline: float) -> None:
        self._first = first
        self._baseline = baseline
        self.counts = {OUTBURST: 1}

    @property
    def size(self) -> int:
        """One column."""
        return 1

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The profile, which grows at the rate ``1 / rise``, and its Jacobian."""
        x = (t - self._first) / self._baseline - values[:, :1]
        up, down = np.exp(-values.T[1:, :, None])
        column = 2 * np.exp(-np.logaddexp(-up * x, down * x))
        late = expit((up + down) * x)
        rising = up * (1 - late)
        falling = down * late
        jacobian = [falling - rising, -rising * x, falling * x]
        return column[:, None], [
            (column * derivative)[:, None] for derivative in jacobian
        ]

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A size of either sign, since the observable may be unknown."""
        return np.zeros((len(values), 1)), np.full(
            (len(values), 1), SystematicsPrior.LOG_OUTBURST_SIZE
        )

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The log prior odds of an outburst."""
        return np.full(len(values), math.log(SystematicsPrior.OUTBURST))


def outburst(
    data: Data, fit: Optimum, residual: FloatArray, best: Candidate
) -> Iterator[tuple[NoiseComponents, list[Start]]]:
    """The noise with an outburst, if the best candidate has under two cycles.

    A single event looks like one cycle of a slow wave.
    """
    is_alike = best.frequency * data.baseline < _FEW_CYCLES
    if (
        is_alike
        and data.observable != "velocity"
        and not best.shape.duration(best.values)
    ):
        t = data.points.t
        y = median_filter(data.residual, 5, mode="nearest")
        quiet = data.noise.lowered(fit.values, 0.2)
        starts = [
            Start(
                {
                    **quiet,
                    OUTBURST: {"peak": (t[row] - t[0]) / data.baseline, "fall": fall},
                }
            )
            for row in (y.argmin(), y.argmax())
            for fall in np.log([0.03, 0.5])
        ]
        yield {**noise_of(data, fit), OUTBURST: Outburst(t[0], data.baseline)}, starts
