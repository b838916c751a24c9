"""A type 1 transform for dense data, where finufft's time goes on spreading.

Its wheels use two-wide vectors, and take three times as long over each point as
the compiled kernel. Without that kernel, finufft does the job.
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft
from scipy.special import i0

from ..utils.types import ComplexArray, FloatArray
from . import compiled

# The cells that a point reaches, and the degree of the kernel's polynomial on each.
_WIDTH = 16
_DEGREE = 11
# For an FFT 1.47 times as long as the modes in use, this leaves an error of 8e-12.
_KAISER_BETA = 0.995 * math.pi * _WIDTH * (1 - 0.5 / 1.4715)


@cache
def _polynomials() -> FloatArray:
    """The kernel on the cells before a point, by powers of its place, from -1 to 1."""
    places = chebyshev.chebpts1(_DEGREE + 1)
    distance = (1 - _WIDTH + np.arange(0, _WIDTH, 2) - places[:, None]) / _WIDTH
    kernel = i0(_KAISER_BETA * np.sqrt(1 - distance**2))
    return np.linalg.solve(np.vander(places, increasing=True), kernel)


@lru_cache(maxsize=12)
def _corrections(length: int, modes: int) -> FloatArray:
    """The inverse of the kernel's transform, for modes from ``-(modes // 2)`` up."""
    cycles = (np.arange(modes) - modes // 2) / length
    root = np.sqrt(_KAISER_BETA**2 - (math.pi * _WIDTH * cycles) ** 2)
    return root / (_WIDTH * np.sinh(root))


def spread_sums(
    cycles: FloatArray, strengths: ComplexArray, length: int, out: ComplexArray
) -> None:
    """What `mode_sums` gives, by an FFT of this length."""
    assert compiled.kernels is not None
    cells = np.zeros((len(out), length + _WIDTH), complex)
    compiled.kernels.spread(cycles, strengths, _polynomials(), cells)
    cells[:, :_WIDTH] += cells[:, length:]
    sums = fft.ifft(cells[:, :length], norm="forward", overwrite_x=True, workers=1)
    modes = out.shape[1]
    below = modes // 2
    corrections = _corrections(length, modes)
    np.multiply(sums[:, length - below :], corrections[:below], out=out[:, :below])
    np.multiply(sums[:, : modes - below], corrections[below:], out=out[:, below:])
