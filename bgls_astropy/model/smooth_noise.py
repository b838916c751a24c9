"""Noise that wanders smoothly, which exponential noise is too rough to be."""

import math
from dataclasses import replace

import numpy as np

from ..utils.types import ComplexArray, FloatArray
from .kernels import DataScales, Family, amplitude_bounds, oscillator

# About the highest quality factor at which the spectrum has no peak.
_QUALITY = 0.7
_RINGING = math.sqrt(1 - 0.25 / _QUALITY**2) / (2 * math.pi)


def _coefficients(
    amplitude: FloatArray, timescale: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """The timescale is one over the undamped angular frequency."""
    return oscillator(amplitude**2, _RINGING / timescale, _QUALITY)


def _bounds(scales: DataScales) -> list[tuple[float, float]]:
    return [amplitude_bounds(scales), (scales.cadence / 2, 2 * scales.baseline)]


# Rotation apart, a star's velocity is smooth only within a night.
SMOOTH = Family({"amplitude": "y", "timescale": "t"}, _coefficients, _bounds, 6, 0.1)


def _steep_coefficients(
    amplitude: FloatArray, timescale: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """The spectrum is ``1 / (1 + (omega timescale) ** 8)``, after Butterworth."""
    poles = 1j * np.exp(-1j * np.pi * np.array([1, 3]) / 8)
    return 2 * math.sin(np.pi / 8) * amplitude**2 * poles, poles / timescale


#: Smoother still, and much like a Gaussian kernel. It costs more, so is tried last.
STEEP = replace(SMOOTH, coefficients=_steep_coefficients)
