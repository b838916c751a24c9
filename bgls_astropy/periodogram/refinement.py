"""Finding the peaks of a long curve, and following them off the grid."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..engines import compiled
from ..utils.logarithms import log_sum
from ..utils.types import BoolArray, FloatArray, IntArray

# Following peaks off the grid, however narrow they are.

ZOOM = np.linspace(-1, 1, 13)
_MOST_ZOOMS = 24
# The summit is resolved once a step away from it loses fewer nats than this.
_RESOLVED = 0.5
# In standard deviations: even across the core, then geometric for any tail.
_CORE = 0.15 * np.arange(1, 31)
_HALF_MESH = np.r_[_CORE, _CORE[-1] * 1.15 ** np.arange(1, 300)]
_MESH = np.r_[-_HALF_MESH[::-1], 0, _HALF_MESH]
_NEAR = np.array([[-0.02], [0.02]])


class Profile(NamedTuple):
    """One peak, sampled finely enough to integrate."""

    frequency: FloatArray
    #: The log-density, up to a constant that all peaks share.
    score: FloatArray

    def _log_weights(self) -> FloatArray:
        edges = np.concatenate(
            [self.frequency[:1], self.frequency, self.frequency[-1:]]
        )
        return self.score + np.log(0.5 * (edges[2:] - edges[:-2]))

    def log_mass(self) -> float:
        """The log of the integral."""
        return log_sum(self._log_weights())

    def summit(self) -> float:
        """The frequency of the maximum."""
        top = int(self.score.argmax())
        if top in (0, self.score.size - 1):
            return float(self.frequency[top])
        left, right = self.frequency[[top - 1, top + 1]] - self.frequency[top]
        rise, fall = (self.score[[top - 1, top + 1]] - self.score[top]) / [left, right]
        shift = 0.5 * (rise * right - fall * left) / (rise - fall)
        return float(self.frequency[top] + shift)

    def width(self) -> float:
        """The root mean square distance from the summit."""
        weights = np.exp(self._log_weights() - self._log_weights().max())
        span = self.frequency[-1] - self.frequency[0]
        distance = (self.frequency - self.summit()) / span
        rms = span * np.sqrt(np.average(distance**2, weights=weights))
        return float(max(rms, np.spacing(self.summit())))


def refine(
    score: Callable[[FloatArray], FloatArray], coarse: list[Profile], step: float
) -> list[Profile]:
    """Resolve each peak, given as its grid points from one trough to the next."""
    low, high = np.array([peak.frequency[[0, -1]] for peak in coarse]).T
    start = np.array([peak.frequency[peak.score.argmax()] for peak in coarse])
    summits, widths = _zoom(score, start, low, high, step)

    meshes = []
    for peak, summit, width in zip(coarse, summits, widths, strict=True):
        mesh = summit + width * _MESH
        first, last = np.searchsorted(mesh, peak.frequency[[0, -1]], "right")
        mesh = mesh[first : last - (mesh[last - 1] == peak.frequency[-1])]
        # A grid point almost on a mesh point would only add rounding noise.
        places = np.searchsorted(mesh, peak.frequency + width * _NEAR)
        apart = places[0] == places[1]
        apart[0] = apart[-1] = True
        meshes.append(np.unique(np.concatenate([mesh, peak.frequency[apart]])))
    ends = np.cumsum([mesh.size for mesh in meshes])
    scores = np.split(score(np.concatenate(meshes)), ends[:-1])
    return list(map(Profile, meshes, scores))


def _zoom(
    score: Callable[[FloatArray], FloatArray],
    start: FloatArray,
    low: FloatArray,
    high: FloatArray,
    step: float,
) -> tuple[FloatArray, FloatArray]:
    """Each peak's summit and width, by ever finer grids around its best point."""
    summits = start.copy()
    widths = np.empty(start.size)
    active = np.arange(start.size)
    reach = step
    for _ in range(_MOST_ZOOMS):
        trial = np.clip(
            summits[active, None] + reach * ZOOM, low[active, None], high[active, None]
        )
        values = score(trial.ravel()).reshape(trial.shape)
        reach *= ZOOM[1] - ZOOM[0]
        rows = np.arange(active.size)
        best = values.argmax(axis=1)
        summits[active] = trial[rows, best]
        # The clipped trials repeat, so find the neighbours by distance.
        neighbours = np.abs(trial - summits[active, None]) < 1.5 * reach
        drops = np.where(neighbours, values[rows, best, None] - values, 0)
        drop = np.maximum(drops.sum(axis=1), 1e-12)
        # At the end of the range a peak is a slope, not a parabola.
        at_end = (summits[active] == low[active]) | (summits[active] == high[active])
        scale = np.where(at_end, np.maximum(drop, np.sqrt(drop) / 2), np.sqrt(drop))
        widths[active] = np.minimum(reach / scale, 1.5 * step)
        active = active[(drop > _RESOLVED) & (reach > 4 * np.spacing(summits[active]))]
        if not active.size:
            break
    return summits, widths


# The peaks of a long curve, listed only where it is high.

#: The curve is sifted in blocks of this many points, as in the kernel.
BLOCK = 32
_CHUNK = 2**18
# This many nats below the top, all that is left of a curve adds nothing to it.
_NOTHING = 50.0


def block_maxima(values: FloatArray) -> FloatArray:
    """The highest value in each block."""
    if compiled.kernels is None:
        return np.maximum.reduceat(values, np.arange(0, values.size, BLOCK))
    maxima = np.empty(-(-values.size // BLOCK), values.dtype)
    whole = values.size // BLOCK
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
        height = score[self.tops]
        last = score.size - 1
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
        kept = score[inside]
        score[inside] = -np.inf
        top = float(score[:last].max())
        total = 0.0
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
