"""A slow noise of each band's own, for a star that changes colour."""

import math

import numpy as np

from ...model.fitting.optimum import Optimum
from ...model.priors import SystematicsPrior
from ..data import Data
from ..noise import FixedSystematics, NoiseComponents, noise_of

COLOURS = "changes of colour"
# Each band's difference from the first is a sum of up to so many cosines, whose sizes
# fall as a random walk's do, with one for every so many points.
_MOST_COSINES, _POINTS_PER_COSINE, _MOST_COLUMNS = 10, 4, 40
_SIZES = SystematicsPrior.COLOUR_SIZES
# In the cosines' argument, no gap counts for more than so many mean intervals.
_LONGEST_GAP = 8


def colours(data: Data, fit: Optimum) -> NoiseComponents | None:
    """The noise with slow differences between the bands, if those promise a gain."""
    bands, intervals = data.points.bands, data.points.intervals
    if not bands.any() or COLOURS in fit.model.parts:
        return None
    elapsed = np.cumsum(np.minimum(intervals, _LONGEST_GAP * intervals.mean()))
    angles, counts = np.pi * elapsed / elapsed[-1], np.bincount(bands)
    most = min(_MOST_COSINES, _MOST_COLUMNS // (counts.size - 1))
    # The band with the most points follows the noise that all share.
    rows = np.array([
        (bands == band) * np.cos(order * angles) / order
        for band in np.argsort(-counts, kind="stable")[1:]
        for order in range(1, min(most, counts[band] // _POINTS_PER_COSINE) + 1)
    ])  # fmt: skip
    if not rows.size:
        return None
    marginal = fit.solution.marginal
    strengths, axes = np.linalg.eigh(marginal.information(rows[None])[0][0])
    scores = np.einsum("cn,n->c", rows, marginal.alpha[0]) @ axes
    shrunk = 1 + np.outer(_SIZES**2, np.maximum(strengths, 0))
    gains = 0.5 * (np.outer(_SIZES, scores) ** 2 / shrunk - np.log(shrunk)).sum(axis=1)
    # The noise has yet to give way, so a fit gains more than this.
    if gains.max() < 1:
        return None
    log_prior = math.log(SystematicsPrior.COLOURS / _SIZES.size * 2)
    slow = FixedSystematics(_SIZES[gains.argmax()] * rows, log_prior, {COLOURS: 1})
    return {**noise_of(data, fit), COLOURS: slow}
