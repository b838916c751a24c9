"""The search for narrow eclipses, which a smooth shape takes for outliers."""

import math
from dataclasses import replace

import numpy as np

from ...model.eclipses import USUAL_WIDTH, Eclipses
from ...model.noise import Noise
from ...utils.types import FloatArray
from .harmonic_search import Outcome, polished
from .race import Arena, Start
from .screening import scan

# Fewer events than this could share a phase at a great many periods.
_LEAST_EVENTS = 4
# The noise takes outliers to be independent, and so pays about this many nats for
# each one that only continues an event. An eclipse is not credited with those.
_NATS_PER_REPEAT = 5.0
_SCAN_TERMS, _PEAKS, _MULTIPLES = 5, 8, (1, 1 / 2, 2)
_MOST_COMPARED = 300


def _deepest_phase(phase: FloatArray, depth: FloatArray) -> float:
    """The centre of the heaviest cluster of phases."""
    offsets = (phase - phase[:_MOST_COMPARED, None] + 0.5) % 1 - 0.5
    weights = depth * np.exp(-0.5 * (offsets / (2 * USUAL_WIDTH)) ** 2)
    best = weights.sum(axis=1).argmax()
    return float(
        (phase[best] + np.average(offsets[best], weights=weights[best]) + 0.5) % 1 - 0.5
    )


def with_eclipses(arena: Arena, smooth: Outcome, count: int) -> Outcome:
    """The outcome with eclipses among its contenders, if outliers suggest them."""
    data, leader = arena.noise.data, smooth.contenders[0]
    model = data.white
    depth = model.residual * (model.scatter / data.scatter)
    # An outlier that the leader has fitted may still be part of an eclipse.
    is_out = (
        np.maximum(
            leader.assessment.outlier_probability,
            smooth.null.assessment.outlier_probability,
        )
        > 0.5
    )
    is_out &= data.tight.y * np.sign(data.tight.y[is_out]).sum() > 0
    repeats = np.count_nonzero(is_out[1:] & is_out[:-1])
    if is_out.sum() - repeats < _LEAST_EVENTS:
        return smooth
    # Which points are out matters to the scan, and not by how much.
    marks = replace(model.series, y=data.scatter * is_out, sigma=None)
    found = scan(arena, marks, Noise(), _SCAN_TERMS)
    signal, depth = (
        Eclipses(model.mid_time, _NATS_PER_REPEAT * repeats),
        np.abs(depth[is_out]),
    )
    size, elapsed = float(np.median(depth)), model.series.t[is_out] - signal.reference
    noise_row = smooth.null.noise_row.copy()
    noise_row[arena.noise.jitters] = math.log(0.15 * size)
    starts = [
        Start(
            np.r_[
                f, _deepest_phase(f * elapsed, depth), 0, math.log(size), 1, noise_row
            ],
            np.ones(model.size),
        )
        for f in np.outer(found.frequency[found.best(_PEAKS)], _MULTIPLES).ravel()
        if arena.low <= f <= arena.high
    ]
    contenders = smooth.contenders + arena.race(signal, starts)
    return replace(smooth, contenders=polished(arena, contenders, count))
