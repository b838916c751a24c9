"""Quick scans of the whole range, for frequencies that deserve a full fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...backends.base import LOG_PROBABILITY
from ...backends.bgls import BGLS
from ...model.linear_model import LinearModel
from ...model.noise import Noise
from ...model.series import Series
from ...model.signal import Harmonics
from ...periodogram.curve import ROUGH, Periodogram
from ...utils.types import FloatArray, IntArray
from ..search import log_prior, search_grid
from .race import Arena

# Grid points per 1 / baseline: so many, and so many more for each harmonic.
_SAMPLES, _SAMPLES_PER_TERM = 2, 2
_FALLOFF = 1.0


class Scan(NamedTuple):
    """The peaks of one quick scan, in order of frequency."""

    frequency: FloatArray
    #: The log of the Bayes factor times the prior.
    score: FloatArray
    #: The log of the prior alone.
    log_prior: FloatArray
    degrees_of_freedom: int

    def best(self, count: int) -> IntArray:
        """The highest peaks, the highest first."""
        count = min(count, self.score.size)
        top = np.argpartition(-self.score, count - 1)[:count]
        return top[np.argsort(-self.score[top], kind="stable")]

    def remaining(self, peak: int) -> float:
        """About what share of the scatter a peak leaves."""
        gain = max(self.score[peak] - self.log_prior[peak], 0)
        return float(np.exp(-gain / self.degrees_of_freedom))

    def sample(self, excluded: IntArray, count: int) -> tuple[IntArray, FloatArray]:
        """Peaks drawn evenly through the weight of the rest, and how many each is."""
        score = self.score.copy()
        score[excluded] = -np.inf
        if not np.isfinite(score.max()):
            return np.empty(0, int), np.empty(0)
        weight = np.exp(score - score.max())
        total = np.cumsum(weight)
        places = np.searchsorted(total, (np.arange(count) + 0.5) * (total[-1] / count))
        peaks, hits = np.unique(places, return_counts=True)
        return peaks, hits * total[-1] / (count * weight[peaks])


def scan(arena: Arena, series: Series, noise: Noise, nterms: int) -> Scan:
    """Scan with noise whose overall level is free, and a prior on each harmonic."""
    model = LinearModel(series, arena.noise.data.terms, replace(noise, is_scaled=True))
    nterms = max(min(nterms, (model.degrees_of_freedom - 2) // 3), 1)
    signal, width = Harmonics(nterms, _FALLOFF), arena.noise.data.scatter
    periodogram = Periodogram(
        model, signal, BGLS(), LOG_PROBABILITY, "scaled", width, slack=ROUGH
    )
    grid = search_grid(
        periodogram, arena.low, arena.high, _SAMPLES + _SAMPLES_PER_TERM * nterms
    )
    power = periodogram.power(grid, observe=lambda *_: arena.tick())

    rising = power[1:] > power[:-1]
    tops = np.flatnonzero(np.r_[True, rising] & np.r_[~rising, True])
    before, after = (
        power[np.maximum(tops - 1, 0)],
        power[np.minimum(tops + 1, grid.size - 1)],
    )
    bend = np.maximum(2 * power[tops] - before - after, 1e-12)
    shift = 0.5 * (after - before) / bend * ((tops > 0) & (tops < grid.size - 1))
    frequency = np.clip(grid.first + grid.step * (tops + shift), arena.low, arena.high)
    prior = np.broadcast_to(
        log_prior(arena.prior, frequency, arena.low, arena.high), tops.shape
    )
    score = power[tops] + 0.5 * bend * shift**2 + prior
    return Scan(frequency, score, prior, model.degrees_of_freedom)
