"""Box least squares: the best dip at each period.

The kernel is several times as fast as astropy's, which stands in without it.
"""

from typing import NamedTuple

import numpy as np
from astropy.timeseries import BoxLeastSquares

from ..utils.types import FloatArray
from . import compiled


class BestBoxes(NamedTuple):
    """Each has an entry for every period."""

    signal_to_noise: FloatArray
    depth: FloatArray
    middle: FloatArray
    duration: FloatArray


def best_dips(
    t: FloatArray,
    y: FloatArray,
    sigma: FloatArray,
    periods: FloatArray,
    durations: FloatArray,
    oversample: int,
) -> BestBoxes:
    """For sorted times and durations, on bins that are a share of the shortest box."""
    if compiled.kernels is None:
        found = BoxLeastSquares(t, y, sigma).power(
            periods, durations, objective="snr", oversample=oversample
        )
        ratio = np.nan_to_num(found.power, posinf=0, neginf=0)
        return BestBoxes(ratio, found.depth, found.transit_time, found.duration)
    weights, width, out = (
        sigma**-2,
        durations[0] / oversample,
        np.empty((periods.size, 4)),
    )
    pairs = np.c_[weights, weights * (y - np.average(y, weights=weights))]
    compiled.kernels.boxes(
        t - t[0], pairs, periods, np.rint(durations / width), width, out
    )
    (ratio, depth, first, length), step = out.T, periods / np.ceil(periods / width)
    return BestBoxes(ratio, depth, t[0] + (first + length / 2) * step, length * step)
