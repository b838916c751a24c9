"""Slow changes that are no period: colours, smooth noise, long orbits, outbursts."""

import math
from collections.abc import Iterator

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


# What an orbit at the longest period in the range leaves of a still longer one.

LONG_ORBIT = "curvature of a long orbit"
# Its degree, and the size of its slope over the scatter that the orbit leaves.
_DEGREE = 5
_LEFTOVERS = 5.0
# In cycles over the baseline: about where the default range ends.
_END = 0.55


def long_orbit(data: Data, fit: Optimum) -> NoiseComponents | None:
    """The noise with a slow polynomial, if an orbit is longer than the data."""
    slowest = min(
        (v.get("frequency", math.inf) for v in fit.values.values()), default=math.inf
    )
    if slowest * data.baseline > _END or LONG_ORBIT in fit.model.parts:
        return None
    x = 2 * (data.points.t - data.points.t[0]) / data.baseline - 1
    rows = legvander(x, _DEGREE).T[1:] / np.arange(1, _DEGREE + 1)[:, None] ** 2
    # Of the size of what is left, so that it cannot take the orbit's place.
    size = _LEFTOVERS * float(np.std(residual_of(fit)))
    log_prior = math.log(SystematicsPrior.LONG_ORBIT)
    return {
        **noise_of(data, fit),
        LONG_ORBIT: FixedSystematics(size * rows, log_prior, {LONG_ORBIT: 1}),
    }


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
