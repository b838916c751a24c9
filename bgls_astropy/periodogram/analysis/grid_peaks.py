"""The peaks of a long curve, listed only where it is high."""

import math

import numpy as np

from ...engines import compiled
from ...utils.types import BoolArray, FloatArray, IntArray

#: The curve is sifted in blocks of this many points, as in the kernel.
BLOCK = 32
_CHUNK = 2**18
# So many nats below the top, all that is left of a curve adds nothing to it.
_NOTHING = 50.0


def block_maxima(values: FloatArray) -> FloatArray:
    """The highest value in each block."""
    if compiled.kernels is None:
        return np.maximum.reduceat(values, np.arange(0, values.size, BLOCK))
    maxima, whole = (
        np.empty(-(-values.size // BLOCK), values.dtype),
        values.size // BLOCK,
    )
    compiled.kernels.block_maxima(
        values[: whole * BLOCK], values.itemsize == 4, maxima[:whole]
    )
    maxima[-1] = values[(maxima.size - 1) * BLOCK :].max()
    return maxima


def _turning_points(score: FloatArray) -> IntArray:
    """Tops and troughs in turn, from the first top to the last."""
    # A level stretch counts as a fall, and so belongs to the peak before it.
    rises = np.r_[True, score[1:] > score[:-1], False]
    return np.flatnonzero(rises[:-1] != rises[1:])


class GridPeaks:
    """The peaks of ``score`` that have their top in a block that ``is_high``.

    Attributes
    ----------
    tops, starts, ends : ndarray
        Indices. A peak reaches from one trough to the next.
    curvature, log_sums : ndarray
        With ``weigh``: the second difference at each top, negated, and the log
        of the trapezoid sum of ``exp(score)`` over each peak.
    log_rest : float
        The same over all the rest of the curve.
    """

    def __init__(self, score: FloatArray, is_high: BoolArray, weigh: bool) -> None:
        turns = _turning_points(score)
        listed = 2 * np.flatnonzero(is_high[turns[::2] // BLOCK])
        self.tops = turns[listed]
        before, after = (turns.take(listed + side, mode="clip") for side in (-1, 1))
        self.starts = np.where(listed > 0, before, 0)
        self.ends = np.where(listed + 1 < turns.size, after, score.size - 1)
        if weigh:
            self._weigh(score)

    def _weigh(self, score: FloatArray) -> None:
        height, last = score[self.tops], score.size - 1
        self.curvature = (
            2 * height - score[self.tops - 1] - score[np.minimum(self.tops + 1, last)]
        )
        lengths = self.ends - self.starts
        firsts = np.cumsum(lengths) - lengths
        inside = np.arange(lengths.sum()) + np.repeat(self.starts - firsts, lengths)
        relative = np.exp(score[inside] - np.repeat(height, lengths))
        ends = np.exp(score[self.ends] - height)
        sums = np.add.reduceat(relative, firsts) + 0.5 * (ends - relative[firsts])
        self.log_sums = height + np.log(sums)

        # The listed peaks are masked in place, since a copy would double the memory.
        kept, score[inside] = score[inside], -np.inf
        top, total = float(score[:last].max()), 0.0
        if top > height.max() - _NOTHING:
            for start in range(0, last, _CHUNK):
                part = (score[start : min(start + _CHUNK, last)] - top).astype(
                    np.float32
                )
                total += float(np.exp(np.maximum(part, -60, out=part), out=part).sum())
        score[inside] = kept
        if total:
            # The trapezoid rule: each stretch loses half its first point, and gains
            # half the one after its last.
            edges = np.r_[0, self.ends], np.r_[self.starts, last]
            before, after = (score[e[edges[0] < edges[1]]] - top for e in edges)
            total += 0.5 * float(
                np.exp(np.minimum(after, 80)).sum() - np.exp(before).sum()
            )
        self.log_rest = top + math.log(total) if total > 0 else -math.inf
