"""The search for an eccentric orbit, among a harmonic search's best periods."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.keplerian import Keplerian, shape_vector, true_anomaly
from ...model.linear_model import LinearModel
from ...model.noise import Noise
from ...utils.types import FloatArray
from ..refinement import log_sum
from .harmonic_search import TERMS, HarmonicSearch, Outcome, distinct, polished
from .race import Arena, Contender, Start

# Each eccentricity, and the phases of periastron that its sharpness needs.
_GRID = (
    (0.15, 6),
    (0.35, 12),
    (0.5, 16),
    (0.62, 24),
    (0.72, 36),
    (0.8, 56),
    (0.87, 96),
    (0.92, 192),
)
# The anomaly is tabulated at so many points per phase.
_FINENESS = 6
# An eccentric orbit's best sinusoid may be any of its first harmonics.
_DIVISORS = (1, 2, 3, 4, 5)
# In cycles over the baseline: how far from a periodogram's peak an orbit may lie.
_REACH = 0.4
# Points times frequencies searched for an orbit, and the least and most frequencies.
_BUDGET, _FEWEST, _MOST = 6000, 8, 90
_BATCH_ELEMENTS = 2**15


@cache
def _table(eccentricity: float, phases: int) -> FloatArray:
    """Row ``k`` is both columns for each periastron, ``k`` table steps into a cycle."""
    size = phases * _FINENESS
    wave = true_anomaly(np.arange(2 * size) / size, eccentricity) + eccentricity
    windows = sliding_window_view(wave, size)[:size, ::_FINENESS]
    return np.ascontiguousarray(np.hstack([windows.imag, windows.real]))


def _best_orbits(
    model: LinearModel, signal: Keplerian, centre: float
) -> list[tuple[float, FloatArray]]:
    """Near a frequency, the share of chi-square left by the best mild and sharp orbits.

    Each comes with its parameters, and is penalised as the evidence would be.
    """
    t, covariance = model.series.t - signal.reference, model.covariance
    vectors = np.vstack([model.dual, covariance.weigh(model.residual)])
    freedom, found = model.degrees_of_freedom, []
    # The prior's amplitude is the scatter, and the noise is what the fit leaves.
    ridge = 0.3 * covariance.transmission / freedom
    for eccentricity, phases in _GRID:
        table = _table(eccentricity, phases)
        sine, cosine = slice(phases), slice(phases, None)
        reach = _REACH / (1 + 2 * eccentricity)
        offsets = np.linspace(-reach, reach, 2 * int(reach * phases / 3) + 3)
        frequency = centre + offsets / model.baseline
        left = np.empty((frequency.size, phases))
        count = max(_BATCH_ELEMENTS // (t.size * phases), 1)
        for start in range(0, frequency.size, count):
            steps = np.rint(
                np.outer(frequency[start : start + count], t) % 1 * len(table)
            )
            columns = table.take(steps.astype(int), axis=0, mode="wrap")
            overlaps = vectors @ columns
            null, data = overlaps[:, :-1], overlaps[:, -1]
            weighed = covariance.weigh(columns.transpose(0, 2, 1)).transpose(0, 2, 1)
            ss, cc, sc = (
                np.einsum("fnp,fnp->fp", columns[..., a], weighed[..., b])
                - np.einsum("fqp,fqp->fp", null[..., a], null[..., b])
                for a, b in [(sine, sine), (cosine, cosine), (sine, cosine)]
            )
            ss, cc, bs, bc = ss + ridge, cc + ridge, data[:, sine], data[:, cosine]
            removed = (bs * bs * cc - 2 * bs * bc * sc + bc * bc * ss) / (
                ss * cc - sc * sc
            )
            left[start : start + count] = np.maximum(1 - removed, 1e-6)
        row, phase = np.unravel_index(left.argmin(), left.shape)
        # A later window of the table is an earlier periastron.
        vector = shape_vector(
            np.array(eccentricity), np.array(-2 * np.pi * phase / phases)
        )
        penalty = (1 - eccentricity) ** (-8 / freedom)
        found.append((left[row, phase] * penalty, np.r_[frequency[row], vector]))
    half = len(found) // 2
    return [
        min(part, key=lambda orbit: orbit[0]) for part in (found[:half], found[half:])
    ]


def _frequencies(arena: Arena, search: HarmonicSearch) -> list[float]:
    """Where to look, the likeliest first."""
    model = arena.noise.data.white
    lists = [[contender.frequency for contender in search.outcome.contenders]]
    lists += [list(scan.frequency[scan.best(_MOST)]) for scan in search.scans]
    ranked = sorted(
        ((rank + 1) * divisor * (1 + 0.5 * (place > 0)), frequency / divisor)
        for place, frequencies in enumerate(lists)
        for rank, frequency in enumerate(frequencies)
        for divisor in _DIVISORS
    )
    chosen: list[float] = []
    for _, frequency in ranked:
        frequency = max(frequency, arena.low)
        if all(
            abs(frequency - other) * model.baseline > _REACH / 2 for other in chosen
        ):
            chosen.append(frequency)
        if len(chosen) >= min(max(_BUDGET // model.size, _FEWEST), _MOST):
            break
    return chosen


def search_orbits(arena: Arena, count: int) -> Outcome:
    """The best orbits, and the mass of all other periods."""
    data, noise = arena.noise.data, arena.noise
    search = HarmonicSearch(arena, TERMS[:1], count)
    smooth, frequencies = search.outcome, _frequencies(arena, search)
    leader = smooth.contenders[0]
    signal = Keplerian(data.white.mid_time)

    def starts_with(
        assumed: Noise, centres: list[float], like: Contender | None
    ) -> list[Start]:
        model = LinearModel(data.white.series, data.terms, assumed)
        orbits = []
        for centre in centres:
            orbits += _best_orbits(model, signal, centre)
            arena.tick()
        starts = []
        for left, own in sorted(orbits, key=lambda orbit: orbit[0])[
            : len(centres) // 2 + 4
        ]:
            level = math.sqrt(left) * min(model.scatter / data.scatter, 2)
            row = (
                noise.start(0.8 * level, 0.3 * level)
                if like is None
                else like.noise_row
            )
            # A passage through periastron looks like outliers, so none is assumed.
            starts.append(Start(np.r_[own, 0.0, 0.7, row], np.ones(model.size)))
        return starts

    jitter = np.full(data.white.series.n_groups, 0.2 * data.scatter)
    starts = starts_with(Noise(jitter), frequencies, None)
    inferred, _ = noise.noise(leader.noise_row, leader.assessment.widening)
    if search.is_red(inferred) or leader.assessment.outlier_probability.max() > 0.5:
        if not search.is_red(inferred):
            inferred = replace(inferred, red=None)
        again = starts_with(inferred, frequencies[: len(frequencies) // 5 + 2], leader)
        starts += [
            start._replace(widening=leader.assessment.widening) for start in again
        ]
    # Every smooth contender that matters is also tried as a circular orbit.
    tried, others = (
        smooth.contenders[: search.per_scan],
        smooth.contenders[search.per_scan :],
    )
    starts += [
        Start(
            np.r_[c.frequency, 0, 0, c.row[1], 0.7, c.noise_row], c.assessment.widening
        )
        for c in tried
    ]
    contenders = distinct(arena.race(signal, starts), data.white.baseline)
    rest = np.array([smooth.log_rest, *(c.log_mass for c in others)])
    log_rest = log_sum(rest) if np.isfinite(rest.max()) else -np.inf
    return Outcome(polished(arena, contenders, count), log_rest, smooth.null)
