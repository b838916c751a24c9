"""A second opinion on which of several aliases is the signal.

Noise that is correlated within a night can make a daily alias fit far better
than it deserves, when the model takes that noise for white.
"""

import math

import numpy as np

from ...model.linear_model import LinearModel
from ...model.signal import Signal
from ...utils.types import FloatArray
from ..refinement import log_sum
from .data import Data
from .parameters import NoiseParameters
from .race import Arena, Start


def overrule(
    model: LinearModel, signal: Signal, rivals: FloatArray
) -> tuple[int, float] | None:
    """The rival that `find_period` would prefer to the first, and its probability."""
    noise, frequency = NoiseParameters(Data(model), infer=True), rivals[:, 0]
    arena = Arena(
        noise, frequency.min() / 2, 2 * frequency.max(), "log-uniform", lambda: None
    )
    starts = [
        Start(np.r_[row, -0.7, 0.7, noise.start(0.5, 0.5, place)], noise.data.widening)
        for row in rivals
        for place in (0.2, 0.5)
    ]
    masses = np.full(len(rivals), -np.inf)
    for contender in arena.race(signal, starts):
        row = np.abs(frequency - contender.frequency).argmin()
        masses[row] = max(masses[row], contender.log_mass)
    best = int(masses.argmax())
    return (best, math.exp(masses[best] - log_sum(masses))) if best else None
