"""Exact sums."""

import math

import numpy as np

from ..utils.types import ComplexArray, FloatArray, IntArray
from . import compiled
from .base import Sources, Sums
from .interpolation import Track
from .phasors import phasors

# Elements of a phasor table: small enough to stay in cache.
_TABLE_ELEMENTS = 32768
_ROUNDING = 1.2e-16


def direct_sums(sources: Sources, frequency: FloatArray, step: float = 0.0) -> Sums:
    """The sums at any frequencies. An even grid's ``step`` makes them quicker."""
    t = sources.t
    nterms = sources.nterms
    count, sets, points = sources.vectors.shape
    sums = np.zeros((nterms * (count + 1), sets, frequency.size), complex)
    if compiled.kernels is not None:
        vectors = np.ascontiguousarray(sources.vectors)
        compiled.kernels.direct_sums(
            t.ravel(), vectors, frequency.ravel(), nterms, sums, step
        )
    else:
        length = max(_TABLE_ELEMENTS // points, 1)
        for start in range(0, frequency.size, length):
            table = fundamental = phasors(
                t[:, None] * frequency[start : start + length]
            )
            parts = []
            for vectors in sources.vectors_by_harmonic():
                # Seen as reals, the complex table needs only a real product.
                parts.append((vectors @ table.view(float)).view(complex))
                table = table * fundamental
            sums[..., start : start + length] = np.concatenate(parts)
    error = _ROUNDING * ((32 if step else 8) * nterms + math.sqrt(points))
    return Sums([Track(sums)], nterms, count, slice(0, frequency.size), error)


def _turned(modes: IntArray, cycles: FloatArray) -> ComplexArray:
    """The phasors of whole multiples. Interpolation would magnify their rounding."""
    coarse = np.rint(cycles * 2**24) / 2**24
    return phasors(np.outer(modes, coarse) % 1 + np.outer(modes, cycles - coarse))


def mode_sums(cycles: FloatArray, strengths: ComplexArray, out: ComplexArray) -> None:
    """``strengths @ exp(2 pi i cycles k)``, for modes ``k`` as finufft orders them."""
    if compiled.kernels is not None:
        compiled.kernels.mode_sums(cycles, strengths, out)
        return
    # Folded into a square, each mode is its row's first plus its column's offset.
    modes = out.shape[1]
    width = math.isqrt(modes) + 1
    out[:] = 0
    firsts = np.arange(0, modes, width) - modes // 2
    length = _TABLE_ELEMENTS // width + 1
    for start in range(0, cycles.size, length):
        part = slice(start, start + length)
        rows = strengths[:, None, part] * _turned(firsts, cycles[part])
        square = rows @ phasors(np.outer(cycles[part], np.arange(width)))
        out += square.reshape(len(out), -1)[:, :modes]
