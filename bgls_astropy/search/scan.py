"""A quick scan of the whole range, for frequencies that deserve a full fit."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.refinement import log_sum
from ..analysis.search import search_grid
from ..backends.base import LOG_PROBABILITY
from ..backends.bgls import BGLS
from ..model.linear_model import LinearModel
from ..model.noise import Noise
from ..model.null_terms import NullTerms
from ..model.series import Series, single_label
from ..model.signal import Harmonics
from ..periodogram.curve import Periodogram
from ..shapes.setting import Span
from ..utils.types import FloatArray, IntArray

# Grid points per 1 / baseline: so many, and so many more for each harmonic.
_SAMPLES, _SAMPLES_PER_TERM = 1.5, 1.5
# A scan's values only rank peaks, so they may be off by a tenth of a nat.
_SLACK = 1e5
# Only so many peaks are listed, and the rest are added up.
_MOST_PEAKS = 3000
# With more null terms than this, a scan takes them as already fitted.
_MOST_NULL_TERMS = 12
# Beyond so many cycles over the baseline, runs of points are first scanned alone.
_MANY_CYCLES, _MOST_RUNS, _SHORTEST_RUN = 2e5, 8, 8
# In nats: about what a sinusoid pays for the breadth of the prior on its size.
_UNKNOWN_SIZE = 1.0

Gain = Callable[[FloatArray], FloatArray]


class Scan(NamedTuple):
    """The peaks of one scan, the most probable first."""

    frequency: FloatArray
    #: Roughly, the log of each one's share of the Bayes factor.
    scores: FloatArray
    #: About what share of the scatter each leaves.
    left: FloatArray
    #: The log of the shares of the peaks that are not listed.
    log_rest: float

    @property
    def log_total(self) -> float:
        """The log of the Bayes factor for a signal anywhere."""
        return log_sum(np.append(self.scores, self.log_rest))


def _peaks(
    series: Series,
    terms: NullTerms,
    nterms: int,
    span: Span,
    band: tuple[float, float],
    tick: Callable[[], None],
    gain: Gain | None = None,
) -> FloatArray:
    """Rows of frequency, log odds and share left, for noise whose level is free."""
    model = LinearModel(series, terms, Noise(is_scaled=True), all_columns=True)
    nterms = max(min(nterms, (model.degrees_of_freedom - 2) // 3), 1)
    periodogram = Periodogram(
        model,
        Harmonics(nterms, 1.0),
        BGLS(),
        LOG_PROBABILITY,
        "scaled",
        "auto",
        slack=_SLACK,
    )
    grid = search_grid(periodogram, *band, _SAMPLES + _SAMPLES_PER_TERM * nterms)
    if gain is not None:
        periodogram = replace(periodogram, normalization="psd", noise_mode="known")
    power = periodogram.power(grid, tick=tick)

    rising = power[1:] > power[:-1]
    tops = np.flatnonzero(np.r_[True, rising] & np.r_[~rising, True])
    height = power[tops]
    before, after = (
        power[np.maximum(tops - 1, 0)],
        power[np.minimum(tops + 1, grid.size - 1)],
    )
    bend = np.maximum(2 * height - before - after, 1e-12)
    shift = 0.5 * (after - before) / bend * ((tops > 0) & (tops < grid.size - 1))
    frequency = np.clip(grid.first + grid.step * (tops + shift), *band)
    height += 0.5 * bend * shift**2
    if gain is not None:
        factor = gain(frequency)
        height, bend = height * factor, bend * factor
        height -= np.log1p(np.abs(height)) + _UNKNOWN_SIZE
    width = np.minimum(grid.step * np.sqrt(2 * math.pi / bend), 1 / model.baseline)
    return np.array([
        frequency,
        height + np.log(width) + span.log_prior(frequency),
        np.exp(-np.maximum(height, 0) / model.degrees_of_freedom),
    ])  # fmt: skip


def _bands(series: Series, span: Span, day: float | None) -> list[tuple[float, float]]:
    """The parts of the range that need the whole baseline's resolution.

    What only a busy night can show is first sought at that night's resolution.
    """
    t, baseline = series.t, series.t[-1] - series.t[0]
    split = max(_MANY_CYCLES / baseline, 0 if day is None else 24 / day, span.low)
    ends = np.flatnonzero(np.diff(t, prepend=-np.inf, append=np.inf) > 2 / split)
    sizes = np.diff(ends)
    longest = [k for k in np.argsort(-sizes)[:_MOST_RUNS] if sizes[k] >= _SHORTEST_RUN]
    if span.high < 2 * split or sizes[longest].sum() < t.size / 3:
        return [(span.low, span.high)]
    bands = [(span.low, split)] if split > span.low else []
    found = []
    for k in longest:
        rows: IntArray = np.arange(ends[k], ends[k + 1])
        if length := np.ptp(t[rows]):
            run = _alone(series.take(rows))
            peaks = _peaks(
                run, NullTerms(True, True, 0), 1, span, (split, span.high), lambda: None
            )
            frequency, log_odds, _ = peaks[:, peaks[1].argmax()]
            found.append((log_odds, frequency, min(0.5 / length, split)))
    for _, frequency, reach in sorted(found, reverse=True)[:1]:
        bands.append((max(frequency - reach, split), min(frequency + reach, span.high)))
    return bands or [(span.low, span.high)]


def _alone(series: Series) -> Series:
    label = single_label(series.t.size)
    return replace(
        series,
        groups=label,
        bands=label,
        n_groups=1,
        n_bands=1,
        covariates=series.covariates[:0],
    )


def scan(
    series: Series,
    terms: NullTerms | None,
    nterms: int,
    span: Span,
    day: float | None,
    tick: Callable[[], None],
    highest: float = math.inf,
    gain: Gain | None = None,
) -> Scan:
    """Scan with a prior on each harmonic. Without ``terms``, only an offset floats.

    With a ``gain``, the errors are exact once each chi-square is multiplied by it.
    """
    count = series.n_groups + series.n_bands + len(series.covariates)
    if terms is None or count + terms.trend > _MOST_NULL_TERMS:
        series, terms = _alone(series), NullTerms(True, True, 0)
    within = span._replace(high=min(span.high, max(highest, 2 * span.low)))
    peaks = np.hstack(
        [
            _peaks(series, terms, nterms, span, b, tick, gain)
            for b in _bands(series, within, day)
        ]
    )
    count = min(_MOST_PEAKS, peaks.shape[1])
    order = np.argpartition(-peaks[1], count - 1)
    top = order[:count][np.argsort(-peaks[1, order[:count]], kind="stable")]
    rest = peaks[1, order[count:]]
    frequency, log_odds, left = peaks[:, top]
    return Scan(frequency, log_odds, left, log_sum(rest) if rest.size else -np.inf)
