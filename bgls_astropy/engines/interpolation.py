"""Filling in an oversampled grid from coarser samples.

A sum is a band-limited function of frequency: samples ``1 / baseline`` apart
fix it. Periodogram grids are several times finer, and filling them in costs
much less than the FFT would. As in a NUFFT, the kernel is short because
its taper is divided out of the sources beforehand.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import i0

from ..utils.types import ComplexArray, FloatArray
from . import compiled
from .phasors import phasors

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


def strengths(
    t: FloatArray, vectors: FloatArray, centre: float, spacing: float
) -> ComplexArray:
    """Rows of vectors, ready to be transformed about the frequency ``centre``.

    For samples ``spacing`` apart, the kernel's taper is divided out; 0 means
    that they will not be interpolated.
    """
    if compiled.kernels is not None:
        result = np.empty(vectors.shape, complex)
        arrays = t.ravel(), np.ascontiguousarray(vectors)
        compiled.kernels.strengths(*arrays, centre, spacing, _KAISER_BETA, result)
        return result
    factors = phasors(t * centre)
    if spacing:
        root = np.sqrt(_KAISER_BETA**2 - (2 * math.pi * MARGIN * spacing * t) ** 2)
        factors *= root * np.exp(_KAISER_BETA - root)
    return vectors * factors


@lru_cache(maxsize=256)
def kernel_weights(samples: int, offset: float = 0.0) -> FloatArray:
    """From a window of samples to a row of values that starts ``offset`` into one."""
    taps = np.arange(1 - MARGIN, samples + MARGIN + (offset > 0))
    distance = np.subtract.outer(taps, offset + np.arange(ROW) * samples / ROW)
    inside = 1 - (distance / MARGIN) ** 2
    kernel = i0(_KAISER_BETA * np.sqrt(np.maximum(inside, 0))) * (inside > 0)
    # Vectors that straddle two cache lines load at half the speed.
    padded = np.empty(kernel.size + 8)
    aligned = padded[-padded.ctypes.data % 64 // 8 :][: kernel.size].reshape(
        kernel.shape
    )
    return np.divide(kernel, MARGIN * math.exp(_KAISER_BETA), out=aligned)


def samples_needed(values: int, samples: int) -> int:
    """The coarse samples behind so many values; `ROW` per row is no interpolation."""
    return values if samples == ROW else -(-values // ROW) * samples + 2 * MARGIN


class Track(NamedTuple):
    """Some vectors' sums at one harmonic: shape (vectors, data sets, samples)."""

    values: ComplexArray
    #: From `kernel_weights`, with value 0 at sample `MARGIN`, or None.
    weights: FloatArray | None = None
    #: Samples per row of values.
    samples: int = ROW

    def at(self, columns: slice) -> ComplexArray:
        """The values at a run of frequencies."""
        if self.weights is None:
            return self.values[..., columns]
        first = columns.start // ROW
        end = -(-columns.stop // ROW)
        windows = sliding_window_view(self.values[..., 1:], len(self.weights), axis=-1)
        windows = windows[
            ..., first * self.samples : end * self.samples : self.samples, :
        ]
        values = (np.ascontiguousarray(windows) @ self.weights).reshape(
            *windows.shape[:2], -1
        )
        return values[..., columns.start - first * ROW : columns.stop - first * ROW]
