"""Narrow eclipses, at the periods where the faint visits gather in phase.

Harmonics take such visits for outliers, so no periodogram of the values shows them.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import betaln

from ...engines.grids import EvenGrid
from ...engines.rough import rough_sums
from ...utils.types import FloatArray
from ..data import robust_scatter
from ..residuals import Residuals
from .folds import dips_in_fold, may_be_a_binary
from .proposal import Proposal

# A point is faint at so many robust deviations. It takes so many visits to set a
# period.
_FAINT, _FEWEST_VISITS, _MANY_VISITS = 4.0, 3, 8
# In cycles a day: an eclipse of an hour has no power above this.
_HIGHEST = 32.0
_MOST_CYCLES, _SAMPLES_PER_PEAK = 2e5, 2.5
# The sums take up to 2 ** _OCTAVES harmonics, and so many peaks of each are folded.
_OCTAVES, _PEAKS_PER_OCTAVE = 6, 50
_MOST_FOLDS, _MOST_PROPOSALS = 16, 6
# A period whose fold scores this far under the best one's is not proposed.
_REACH = 8.0
# Nor is one whose score is this far under what its share of the prior costs.
_BY_CHANCE = 2.0


def _power(t: FloatArray, votes: FloatArray, size: int, step: float) -> FloatArray:
    """The periodogram of some weights, from zero frequency, scaled to a mean of 1."""
    sums = rough_sums(t - t[0], votes, EvenGrid(0.0, step, size))
    return (sums.real**2 + sums.imag**2) / np.float32(votes @ votes)


def _harmonic_peaks(
    power: FloatArray, low: float, high: float
) -> Iterator[tuple[int, FloatArray]]:
    """For 2, 4, 8, ... harmonics, the fundamentals whose powers have the highest sums.

    Frequencies are in steps of the grid. Each sum is indexed by its top harmonic.
    """
    # The places of a harmonic repeat from one row of the sums to the next.
    width = 2**_OCTAVES
    rows = -(-power.size // width)
    padded = np.pad(power, (0, rows * width + 1 - power.size))
    table = padded[:-1].reshape(rows, width).T.copy()
    for count in 2 ** np.arange(1, _OCTAVES + 1):
        for order in range(1, count, 2):
            places = (np.arange(width) * order + count // 2) // count
            stride = width * order // count
            table += sliding_window_view(padded, stride + 1)[::stride][:rows].T[places]
        total = table.T.ravel()
        first = max(math.ceil(low * count), 1)
        sums = total[first : min(int(high * count), power.size - 1)]
        peaks = np.flatnonzero((sums[1:-1] > sums[:-2]) & (sums[1:-1] >= sums[2:])) + 1
        if peaks.size > _PEAKS_PER_OCTAVE:
            peaks = peaks[
                np.argpartition(-sums[peaks], _PEAKS_PER_OCTAVE)[:_PEAKS_PER_OCTAVE]
            ]
        yield int(count), (first + peaks) / count


def _gathering(
    phase: FloatArray, faint: FloatArray, weights: FloatArray, bins: int
) -> FloatArray:
    """For each row of phases, the log likelihood that faint visits fall in dips.

    A bright visit inside a dip counts against it.
    """
    cells = (phase % 1 * bins).astype(int) + bins * np.arange(len(phase))[:, None]
    size = bins * len(phase)
    dark, seen = (
        np.bincount(cells.ravel(), np.tile(x, len(phase)), size).reshape(-1, bins)
        for x in (faint, weights)
    )
    share, best = faint.sum() / weights.sum(), np.zeros(len(phase))
    inside, count = dark, seen
    for length in range(2, 5):
        inside, count = (
            inside + np.roll(dark, 1 - length, 1),
            count + np.roll(seen, 1 - length, 1),
        )
        bright = np.maximum(count - inside, 0)
        gains = betaln(2 + inside, 1 + bright) - betaln(2, 1)
        gains -= inside * math.log(share) + bright * math.log1p(-share)
        first = gains.argmax(axis=1)[:, None]
        is_apart = (
            np.abs((np.arange(bins) - first + bins // 2) % bins - bins // 2) > length
        )
        second = np.where(is_apart, gains - math.log(bins), 0).max(axis=1, initial=0)
        best = np.maximum(best, gains.max(axis=1) + second)
    return best


def faint_visits(residuals: Residuals) -> Iterator[Proposal]:
    """Propose binaries at periods that gather the faint visits, and at twice those."""
    data, span, t = residuals.data, residuals.span, residuals.t
    if not may_be_a_binary(residuals):
        return
    spread = np.sqrt(residuals.errors + np.median(residuals.errors) + 1e-12)
    depths = residuals.setting.fainter * residuals.values / spread
    depths /= robust_scatter(depths) or 1
    # The box search sees the dips in runs that have a cadence.
    depths[data.sampling.is_regular] = 0
    # Each visit has one vote, however many points it has.
    weights = 1 / np.bincount(data.sampling.visits)[data.sampling.visits]
    faint, bright = weights * (depths > _FAINT), weights * (depths < -_FAINT)
    n_faint = np.unique(data.sampling.visits[faint > 0]).size
    # Outliers go both ways, but among many there may be eclipses all the same.
    if n_faint < _FEWEST_VISITS or (
        n_faint < _MANY_VISITS and faint.sum() < 1.5 * bright.sum()
    ):
        return
    step = 1 / (_SAMPLES_PER_PEAK * data.baseline)
    highest = (
        2 * span.high if data.sampling.day is None else _HIGHEST / data.sampling.day
    )
    size = 2 * int(min(highest, _MOST_CYCLES / data.baseline) / step / 2) + 2
    # What the sampling alone would give is taken off.
    power = _power(t, faint - weights * faint.sum() / weights.sum(), size, step)
    found: list[tuple[float, float]] = []
    for count, peaks in _harmonic_peaks(
        power, max(span.low, 2 / data.baseline) / step, span.high / step
    ):
        if peaks.size:
            frequency = step * peaks
            scores = _gathering(
                np.outer(frequency, t - t[0]), faint, weights, 4 * count + 8
            )
            found += zip(scores + span.log_prior(frequency), frequency, strict=True)
        residuals.problem.tick()
    # A fold must beat the best of as many by chance. Its values then tell more.
    least = max(found, default=(0, 0))[0] - _REACH
    least = max(least, math.log(data.baseline) - _BY_CHANCE)
    proposals = [
        proposal
        for score, frequency in sorted(found, reverse=True)[:_MOST_FOLDS]
        for divisor in (1, 2)
        if score > least
        for proposal in dips_in_fold(residuals, frequency / divisor, residuals.values)
    ]
    distinct: dict[tuple[int, int], Proposal] = {}
    for proposal in sorted(proposals, key=lambda proposal: proposal.remaining_share):
        place = (
            3 * data.baseline * proposal.values["frequency"],
            20 * proposal.values["offset"],
        )
        distinct.setdefault((round(place[0]), round(place[1])), proposal)
    yield from list(distinct.values())[:_MOST_PROPOSALS]
