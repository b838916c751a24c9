"""Eccentric orbits, from a grid around the peaks of periodograms."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.keplerian import shape_vector, true_anomaly
from ...model.sampling import same_peak
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..residuals import Residuals
from ..shapes.keplerian import Orbit
from .base import Proposal
from .waves import sinusoid

# Each eccentricity, and the phases of periastron that its sharpness needs.
_Grid = tuple[tuple[float, int], ...]
_MILD = ((0.2, 8), (0.45, 14), (0.62, 24))
_SHARP = ((0.75, 40), (0.85, 80), (0.92, 160))
# The anomaly is tabulated at this many points per phase.
_FINENESS = 6
# An eccentric orbit's best sinusoid may be any of its first harmonics.
_DIVISORS = (1, 2, 3, 4, 5)
# In cycles over the baseline: how far from a periodogram's peak an orbit may lie.
_REACH = 0.4
# Points times frequencies searched for an orbit, and the least and most frequencies.
_BUDGET = 4000
_FEWEST = 6
_MOST = 70
_BATCH_ELEMENTS = 2**15


@cache
def _table(eccentricity: float, phases: int) -> FloatArray:
    """Row ``k`` is both columns for each periastron, ``k`` table steps into a cycle."""
    size = phases * _FINENESS
    wave = true_anomaly(np.arange(2 * size) / size, eccentricity) + eccentricity
    windows = sliding_window_view(wave, size)[:size, ::_FINENESS]
    parts = windows.imag, windows.real
    return np.hstack(
        [*parts, parts[0] ** 2, parts[1] ** 2, parts[0] * parts[1]]
    ).astype("f4")


def _centres(residuals: Residuals) -> FloatArray:
    """Where to look for an eccentric orbit, the likeliest first."""
    scans = [
        residuals.three_harmonics,
        residuals.robust,
        *([residuals.whitened] if residuals.is_red else []),
    ]
    ranked = sorted(
        ((rank + 1) * divisor, max(frequency / divisor, residuals.span.low))
        for scan in scans
        for rank, frequency in enumerate(scan.frequency[:_MOST])
        for divisor in _DIVISORS
    )
    most = min(max(_BUDGET // residuals.t.size, _FEWEST), _MOST, 3 * residuals.n_peaks)
    chosen: list[float] = []
    for _, frequency in ranked:
        if not same_peak(
            frequency, np.array(chosen), 2.5 * residuals.data.baseline
        ).any():
            chosen.append(frequency)
        if len(chosen) == most:
            break
    return np.array(chosen)


def _on_grid(residuals: Residuals, centres: FloatArray, grid: _Grid) -> FloatArray:
    """The best orbit for each eccentricity and central frequency.

    Each is its remaining share of the variance, its frequency, and its shape vector.
    """
    weights = 1 / (residuals.errors + (0.2 * residuals.scatter) ** 2)
    weights /= weights.sum() * residuals.inflation**0.25
    root = np.sqrt(weights)
    t = residuals.t - residuals.setting.reference
    null = np.linalg.qr((residuals.data.points.null[:12] * root).T)[0].T
    y = residuals.values * root
    y -= null @ y @ null
    vectors = (np.vstack([weights, null * root, y * root / np.linalg.norm(y)])).astype(
        "f4"
    )
    ridge = 0.3 / t.size
    found = []
    for eccentricity, phases in grid:
        table = _table(eccentricity, phases)
        reach = _REACH / (1 + 2 * eccentricity)
        offsets = np.linspace(-reach, reach, 2 * int(reach * phases / 3) + 3)
        frequency = (centres[:, None] + offsets / residuals.data.baseline).ravel()
        steps = np.rint(np.outer(frequency, t) % 1 * len(table)).astype(int)
        count = max(8 * _BATCH_ELEMENTS // (t.size * table.shape[1]), 1)
        sums = np.concatenate(
            [
                vectors @ table.take(steps[k : k + count], 0, mode="wrap")
                for k in range(0, len(steps), count)
            ]
        ).reshape(len(steps), len(vectors), 5, phases)
        sine = sums[:, 1:-1, 0]
        cosine = sums[:, 1:-1, 1]
        ss = sums[:, 0, 2] - (sine * sine).sum(axis=1) + ridge
        cc = sums[:, 0, 3] - (cosine * cosine).sum(axis=1) + ridge
        sc = sums[:, 0, 4] - (sine * cosine).sum(axis=1)
        bs = sums[:, -1, 0]
        bc = sums[:, -1, 1]
        removed = (bs * bs * cc - 2 * bs * bc * sc + bc * bc * ss) / (ss * cc - sc * sc)
        remaining_share = np.maximum(1 - removed, 1e-5).reshape(centres.size, -1)
        row, phase = np.divmod(remaining_share.argmin(axis=1), phases)
        # A later window of the table is an earlier periastron.
        x, y = shape_vector(np.array(eccentricity), -2 * np.pi * phase / phases).T
        # The evidence too would count its sharpness against it.
        penalty = (1 - eccentricity) ** (-8 / t.size)
        found.append(
            [
                remaining_share.min(axis=1) * penalty,
                centres + offsets[row] / residuals.data.baseline,
                x,
                y,
            ]
        )
        residuals.problem.tick()
    return np.array(found).transpose(0, 2, 1)


def best_orbits(residuals: Residuals, centres: FloatArray) -> list[Proposal]:
    """The best orbits near some frequencies, best first."""
    orbits = [
        min(near, key=lambda orbit: orbit[0])
        for grid, count in [(_MILD, None), (_SHARP, max(centres.size // 2, _FEWEST))]
        for near in _on_grid(residuals, centres[:count], grid).swapaxes(0, 1)
    ]
    shape = residuals.shape(Orbit)
    size = math.log(residuals.scatter)
    # A passage through periastron looks like outliers.
    return [
        Proposal(
            shape,
            {"frequency": f, "x": x, "y": y, "size": size},
            math.sqrt(remaining_share),
            claims_outliers=True,
        )
        for remaining_share, f, x, y in sorted(orbits, key=lambda orbit: orbit[0])
    ]


def eccentric_orbits(residuals: Residuals) -> Iterator[Proposal]:
    """Propose the best orbits near the scans' peaks, and near multiples of them."""
    if Orbit in residuals.problem.scanned_shapes and residuals.may_hold_a_wave:
        centres = _centres(residuals)
        yield from best_orbits(residuals, centres)[: centres.size // 2 + 4]


def skewed_waves(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose an orbit at the best wave, in values that may be velocities."""
    if not residuals.competes(Orbit) or Orbit in residuals.problem.scanned_shapes:
        return
    for candidate in top_candidates[:1]:
        proposals = [sinusoid(residuals.shape(Orbit), candidate.frequency, 0.5)]
        if not residuals.data.sampling.is_continuous:
            centres = candidate.frequency * np.array([1, 0.5])
            proposals += best_orbits(residuals, centres)[:1]
        yield from (each._replace(like=candidate.fit) for each in proposals)
