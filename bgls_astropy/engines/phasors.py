"""``exp(2 pi i x)``, quickly and without losing the phase."""

import numpy as np

from ..utils.types import ComplexArray, FloatArray

_TABLE_SIZE = 4096
_CHUNK = 32768
_SMALL = 1200


def _build_table() -> ComplexArray:
    # One quadrant, rotated exactly, keeps the zeros and ones exact.
    quadrant = np.exp(2j * np.pi * np.arange(_TABLE_SIZE // 4) / _TABLE_SIZE)
    return np.concatenate([quadrant, 1j * quadrant, -quadrant, -1j * quadrant])


_TABLE = _build_table()


def phasors(cycles: FloatArray) -> ComplexArray:
    """``exp(2 pi i cycles)``.

    A table and a short series are three times quicker than `numpy.exp`,
    which is not vectorised for complex numbers.
    """
    if cycles.size < _SMALL:
        return np.exp(2j * np.pi * (cycles - np.rint(cycles)))
    flat = cycles.reshape(-1)
    result = np.empty(flat.size, complex)
    for start in range(0, flat.size, _CHUNK):
        part, out = flat[start : start + _CHUNK], result[start : start + _CHUNK]
        angle = part - np.rint(part)
        angle *= _TABLE_SIZE
        nearest = np.rint(angle)
        angle -= nearest
        angle *= 2 * np.pi / _TABLE_SIZE
        square = angle * angle
        out.real = 1 + square * (square * (1 / 24) - 0.5)
        out.imag = angle * (1 - square * (1 / 6))
        out *= _TABLE.take(nearest.astype(np.intp) & (_TABLE_SIZE - 1))
    return result.reshape(cycles.shape)


def _split(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Halves of 26 bits each, whose products are exact (Veltkamp)."""
    scaled = values * (2.0**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high


def exact_phasors(frequency: FloatArray, t: FloatArray) -> ComplexArray:
    """``exp(2 pi i f t)``, one row per frequency, with ``f t`` not rounded."""
    frequency_high, frequency_low = _split(frequency[:, None])
    t_high, t_low = _split(t)
    cycles = frequency_high * t_high
    cycles -= np.rint(cycles)
    cycles += frequency_high * t_low + frequency_low * t
    return phasors(cycles)
