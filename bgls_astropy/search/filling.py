"""Stretches in which a pipeline put one value in place of missing ones."""

import numpy as np

from ..utils.types import BoolArray, FloatArray

# So many equal values in a row are no chance, if most neighbours differ.
_SHORTEST = 20


def is_filled_in(y: FloatArray) -> BoolArray:
    """Which values, in order of time, lie in a long run of one repeated value.

    As measurements they would say that there is neither noise nor signal. Runs at the
    least or the greatest value are kept: a dry season or a saturated detector is real.
    """
    starts = np.flatnonzero(np.diff(y, prepend=np.nan) != 0)
    lengths, values = np.diff(starts, append=y.size), y[starts]
    is_filled = (lengths >= _SHORTEST) & (values > y.min()) & (values < y.max())
    return np.repeat(is_filled & (starts.size > y.size / 2), lengths)
