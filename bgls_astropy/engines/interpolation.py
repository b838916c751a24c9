"""Filling in an oversampled grid from coarser samples, as a matrix product.

A sum is a band-limited function of frequency: samples ``1 / baseline`` apart
fix it. Periodogram grids are several times finer, and BLAS fills them in for
much less than the FFT would cost. As in a NUFFT, the kernel is short because
its taper is divided out of the sources beforehand.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import i0

from ..utils.types import ComplexArray, FloatArray
from .base import planar

#: Values made at a time from one window of samples.
ROW = 48
#: Samples needed on each side of a value.
MARGIN = 9
#: The largest error measured for a sum whose terms' moduli add up to 1.
ERROR = 1.2e-11

# Samples per 1 / baseline, and a Kaiser kernel whose main lobe misses their aliases.
_OVERSAMPLING = 1.35
_KAISER_BETA = 0.99 * 2 * math.pi * MARGIN * (1 - 0.5 / _OVERSAMPLING)


def samples_per_row(cycles_per_step: float) -> int:
    """How many samples a row needs, if a step adds this many cycles to the baseline."""
    return max(math.ceil(ROW * _OVERSAMPLING * abs(cycles_per_step)), 1)


def is_worthwhile(samples: int) -> bool:
    """Whether a row needs few enough samples to repay interpolating."""
    return samples <= 0.7 * ROW


def correction(cycles_per_sample: FloatArray) -> FloatArray:
    """The factor on each source that undoes the kernel's taper."""
    root = np.sqrt(_KAISER_BETA**2 - (2 * math.pi * MARGIN * cycles_per_sample) ** 2)
    return root * np.exp(_KAISER_BETA - root)


@lru_cache(maxsize=64)
def _weights(samples: int, offset: float) -> FloatArray:
    taps = np.arange(1 - MARGIN, samples + MARGIN + (offset > 0))
    distance = np.subtract.outer(taps, offset + np.arange(ROW) * samples / ROW)
    inside = 1 - (distance / MARGIN) ** 2
    kernel = i0(_KAISER_BETA * np.sqrt(np.maximum(inside, 0))) * (inside > 0)
    return kernel / (MARGIN * math.exp(_KAISER_BETA))


def samples_needed(values: int, samples: int) -> int:
    """The coarse samples behind so many values; `ROW` per row is no interpolation."""
    return values if samples == ROW else -(-values // ROW) * samples + 2 * MARGIN


def interpolate(
    coarse: Sequence[ComplexArray], samples: int, columns: slice, offset: float = 0.0
) -> FloatArray:
    """Some values, in the layout of `Sums`, with the arrays' vectors joined.

    Each array has shape (vectors, data sets, samples). Value 0 lies at sample
    ``MARGIN + offset``, for an offset below 1.
    """
    first_row, end_row = columns.start // ROW, -(-columns.stop // ROW)
    weights = _weights(samples, offset)
    rows, taps = end_row - first_row, len(weights)
    first = first_row * samples + 1
    span = slice(first, first + (rows - 1) * samples + taps)
    parts = planar(np.concatenate([array[..., span] for array in coarse]))
    # Unlike as_strided, the constructor checks that the windows fit.
    windows: FloatArray = np.ndarray(
        (*parts.shape[:-1], rows, taps),
        buffer=parts,
        strides=(*parts.strides[:-1], samples * parts.itemsize, parts.itemsize),
    )
    values = np.ascontiguousarray(windows).reshape(-1, taps) @ weights
    skipped = first_row * ROW
    return values.reshape(*parts.shape[:-1], -1)[
        ..., columns.start - skipped : columns.stop - skipped
    ]
