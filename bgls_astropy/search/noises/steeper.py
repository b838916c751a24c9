"""Noise that is smoother than the usual kind."""

import math
from collections.abc import Iterator

from ...model.fitting.optimum import Optimum, Start
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..data import Data
from ..noise import NoiseComponents, noise_of

# Smooth noise can pass for a period that is within this factor of its own.
_SMOOTH_REACH = 12.0


def steeper(
    data: Data, fit: Optimum, residual: FloatArray, best: Candidate
) -> Iterator[tuple[NoiseComponents, list[Start]]]:
    """The noise with a steeper kernel, if the best candidate could be such noise.

    Noise that is smoother than the usual kind looks like a few cycles of a wave.
    """
    noise = noise_of(data, fit)
    for label, steep in data.noise.steeper.items():
        own = fit.values[label]
        ratio = own["timescale"] + math.log(2 * math.pi * best.frequency)
        is_alike = abs(ratio) < math.log(_SMOOTH_REACH) and not best.shape.is_brief
        if is_alike and noise[label] is not steep and data.observable != "velocity":
            shorter = (
                {**own, "timescale": own["timescale"] - x} for x in (0, 0.7, 1.4)
            )
            starts = [Start({label: values}, fit.inflation) for values in shorter]
            yield {**noise, label: steep}, starts
