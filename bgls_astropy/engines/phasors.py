"""``exp(2 pi i x)``, quickly and without losing the phase."""

import numpy as np

from ..utils.types import ComplexArray, FloatArray
from . import compiled


def phasors(cycles: FloatArray) -> ComplexArray:
    """``exp(2 pi i cycles)``."""
    if compiled.kernels is None:
        return np.exp(2j * np.pi * (cycles - np.rint(cycles)))
    result = np.empty(cycles.shape, complex)
    compiled.kernels.phasors(cycles.ravel(), result.reshape(-1))
    return result


def _split(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Halves of 26 bits each, whose products are exact (Veltkamp)."""
    scaled = values * (2.0**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high


def harmonic_columns(frequency: FloatArray, t: FloatArray, nterms: int) -> FloatArray:
    """Sine, cosine, sine, ... of each harmonic, with ``f t`` not rounded.

    The shape is (frequencies, 2 nterms, times).
    """
    columns = np.empty((frequency.size, 2 * nterms, t.size))
    if compiled.kernels is not None:
        compiled.kernels.harmonics(frequency.ravel(), t.ravel(), columns)
        return columns
    frequency_high, frequency_low = _split(frequency[:, None])
    t_high, t_low = _split(t)
    cycles = frequency_high * t_high
    cycles -= np.rint(cycles)
    harmonic = fundamental = phasors(
        cycles + (frequency_high * t_low + frequency_low * t)
    )
    for k in range(nterms):
        columns[:, 2 * k] = harmonic.imag
        columns[:, 2 * k + 1] = harmonic.real
        harmonic = harmonic * fundamental
    return columns
