"""Refitting with each kind of noise that an instrument may have added."""

import numpy as np

from ..model.fitting.evidence import Evidence
from ..model.fitting.fitter import fit
from ..model.fitting.levels import LEVELS, NoiseLevels
from ..model.fitting.optimum import Optimum, Start
from .noise import NoiseComponents, levels_of, noise_of
from .noises import INSTRUMENT_NOISES, SPECTROGRAPH_NOISES
from .problem import Problem


def _in_noise(problem: Problem, old: Optimum, noise: NoiseComponents) -> Optimum:
    """The same signals, fitted in other noise."""
    data, inflation = problem.data, old.inflation
    if isinstance(levels := noise.get(LEVELS), NoiseLevels):
        # The points of a noisy day are outliers no more.
        shares = levels_of(old).white / levels.white
        inflation = np.clip(inflation * shares, 1, inflation)
    was_noise = noise_of(data, old)
    signals = {k: p.component for k, p in old.model.parts.items() if k not in was_noise}
    model = Evidence(data.points, {**noise, **signals}, data.noise.has_outliers)
    return fit(model, [Start(old.values, inflation)], tick=problem.tick)[0]


def with_instrument_noise(problem: Problem, best: Optimum) -> Optimum:
    """A fit to all the points, with whichever of those noises raise its evidence."""
    data = problem.data
    if not data.noise.has_outliers:
        return best
    is_velocity = data.observable == "velocity"
    for stages in SPECTROGRAPH_NOISES if is_velocity else INSTRUMENT_NOISES:
        tried = best
        for propose in stages:
            if (noise := propose(data, tried)) is not None:
                tried = _in_noise(problem, tried, noise)
                best = max(best, tried, key=lambda each: each.log_evidence)
    return best
