"""What one period is of another."""

import numpy as np

from ...engines.phasors import phasors
from ...model.frequencies import SAME_PEAK
from ...utils.types import FloatArray

_HIGHEST_ORDER, _LOOSEST = 10, 0.05
# The sampling makes an alias where its window has this power, and more than by chance.
_LEAST_WINDOW, _BY_CHANCE = 0.1, 6.0
# The window is worked out on at most about so many points.
_SAMPLE = 5000


def relation(frequency: float, parent: float, t: FloatArray) -> str | None:
    """A multiple, a harmonic, an alias for data at some times, or None of those."""
    (low, high), baseline = sorted([frequency, parent]), float(np.ptp(t))
    order = round(high / low) if low else 0
    slack = min(order * SAME_PEAK / baseline, _LOOSEST * low)
    if 2 <= order <= _HIGHEST_ORDER and abs(high - order * low) < slack:
        return "multiple" if frequency < parent else "harmonic"
    # A binary's aliases are those of its second harmonic.
    own, others = frequency * np.array([1, 2, 1, 2]), parent * np.array([1, 2, 2, 1])
    beats = np.abs(np.r_[own - others, own + others])
    beats = (
        beats[beats * baseline > SAME_PEAK, None] + np.linspace(-0.3, 0.3, 5) / baseline
    )
    if t.size > _SAMPLE:
        t = np.random.default_rng(0).choice(t, _SAMPLE, replace=False)
    window = np.abs(phasors(np.outer(beats, t - t[0])).mean(axis=1)) ** 2
    least = max(_LEAST_WINDOW, _BY_CHANCE / t.size)
    return "alias" if window.max(initial=0) > least else None
