"""Exact sums, as matrix products."""

import math

import numpy as np

from ..utils.types import ComplexArray, FloatArray
from .base import Sources, Sums, planar
from .phasors import phasors

# Elements of a phasor table: small enough to stay in cache.
_TABLE_ELEMENTS = 32768
_ROUNDING = 1.2e-16
_TIMES_I = np.array([-1.0, 1.0]).reshape(2, 1, 1)


def _empty_sums(sources: Sources, size: int) -> list[ComplexArray]:
    return [
        np.zeros((*vectors.shape[:2], size), complex)
        for vectors in sources.vectors_by_harmonic()
    ]


def direct_sums(sources: Sources, frequency: FloatArray) -> Sums:
    """The sums at any frequencies."""
    harmonics = _empty_sums(sources, frequency.size)
    n_points = min(sources.t.size, _TABLE_ELEMENTS)
    n_frequencies = _TABLE_ELEMENTS // n_points
    for first_point in range(0, sources.t.size, n_points):
        points = slice(first_point, first_point + n_points)
        for first in range(0, frequency.size, n_frequencies):
            columns = slice(first, first + n_frequencies)
            fundamental = phasors(sources.t[points, None] * frequency[columns])
            table = fundamental
            for k, vectors in enumerate(sources.vectors_by_harmonic()):
                if k:
                    table = table * fundamental
                # Seen as reals, the complex table needs only a real product.
                flat = vectors[..., points].reshape(-1, len(table)) @ table.view(float)
                harmonics[k][..., columns] += flat.view(complex).reshape(
                    *vectors.shape[:2], -1
                )
    error = _ROUNDING * (8 * sources.nterms + math.sqrt(n_points))
    return Sums(list(map(planar, harmonics)), error)


def _geometric(first: ComplexArray, ratio: ComplexArray, count: int) -> ComplexArray:
    """``first * ratio**k`` for ``k`` below ``count``, on a new first axis."""
    table = np.empty((count, *first.shape), complex)
    table[0] = first
    filled = 1
    while filled < count:
        new = min(filled, count - filled)
        np.multiply(table[:new], ratio, out=table[filled : filled + new])
        ratio = ratio * ratio
        filled += new
    return table


def regular_direct_sums(sources: Sources, step: float, frequency: FloatArray) -> Sums:
    """The sums at evenly spaced frequencies.

    Folded into a square, each frequency is its row's centre ``a``, plus or
    minus a column's offset ``b``. As ``exp(i(a ± b)t) = exp(iat) (cos bt ± i sin
    bt)``, two small tables and one real matrix product give the whole square.
    """
    half = math.isqrt(frequency.size // 2) + 1
    n_rows = -(-frequency.size // (2 * half))
    n_points = max(_TABLE_ELEMENTS // half, 16)
    strides = np.array(
        [frequency[0] + (half - 0.5) * step, step / 2, 2 * half * step, step]
    )
    products: list[FloatArray] = []
    for first_point in range(0, sources.t.size, n_points):
        points = slice(first_point, first_point + n_points)
        first_and_ratio = phasors(strides[:, None] * sources.t[points])
        tables = table = _geometric(first_and_ratio[:2], first_and_ratio[2:], half)
        for k, vectors in enumerate(sources.vectors_by_harmonic()):
            if k:
                tables = tables * table
            parts = planar(tables)
            rows = parts[:, None, None, :n_rows, 0] * vectors[:, :, None, points]
            columns = parts[:, :, 1].reshape(2 * half, -1)
            product = rows.reshape(-1, columns.shape[1]) @ columns.T
            if first_point:
                products[k] += product
            else:
                products.append(product)

    harmonics: list[FloatArray] = []
    for total, vectors in zip(products, sources.vectors_by_harmonic(), strict=True):
        halves = total.reshape(2, -1, 2, half)
        even, odd = halves[:, :, 0], halves[::-1, :, 1] * _TIMES_I
        square = np.empty(halves.shape)
        np.subtract(even, odd, out=square[:, :, 0, ::-1])
        np.add(even, odd, out=square[:, :, 1])
        harmonics.append(
            square.reshape(2, *vectors.shape[:2], -1)[..., : frequency.size]
        )
    return Sums(harmonics, _ROUNDING * 2 * sources.nterms * (2 * half + 8))
