"""Sums on a whole even grid, from one NUFFT of each vector.

On a grid that starts near zero, the harmonics' ranges overlap. One coarse
spectrum that reaches the highest then holds them all, and each point is spread
once, not once for every harmonic and block.
"""

import math
import threading

import numpy as np

from ..utils.types import ComplexArray, FloatArray
from . import interpolation
from .base import Sources, Sums
from .interpolation import MARGIN, ROW
from .phasors import phasors
from .plans import QUICK, Transform, mode_count, transform_error

#: The share of a spectrum that may lie below the grid's first frequency.
MOST_LEAD = 0.1


def spectrum_size(size: int, lead: float, samples: int, harmonics: int) -> int:
    """The samples up to a harmonic of a grid that starts ``lead`` steps from zero."""
    rows = harmonics * -(-size // ROW) + (harmonics - 1) * lead / ROW
    return math.ceil(rows * samples) + 2 * MARGIN + 2


def band_layout(vectors: int, nterms: int) -> list[tuple[range, int]]:
    """The vectors in each band, and the highest harmonic that it must reach."""
    # The weights come first, and need twice the harmonics of the rest.
    layout = [(range(1), 2 * nterms), (range(1, vectors), nterms)]
    return [(rows, harmonics) for rows, harmonics in layout if rows]


class Band:
    """The coarse spectrum of some vectors, made by the first thread to ask."""

    def __init__(
        self, t: FloatArray, vectors: FloatArray, low: float, spacing: float, size: int
    ) -> None:
        self._t, self._vectors = t, vectors
        self._low, self._spacing, self.size = low, spacing, size
        self._lock = threading.Lock()
        self._samples: ComplexArray | None = None

    def samples(self) -> ComplexArray:
        """The sums at ``low + spacing * arange(size)``, ready to interpolate."""
        with self._lock:
            if self._samples is None:
                self._samples = self._transform()
            return self._samples

    def _transform(self) -> ComplexArray:
        centre = self.size // 2
        cycles = self._t * self._spacing
        factors = phasors(self._t * (self._low + centre * self._spacing))
        factors *= interpolation.correction(cycles)
        transform = Transform(self._vectors, self.size, QUICK)
        transform.set_points(2 * np.pi * cycles)
        transform.run(factors)
        transform.close()
        return transform.sums_from(-centre)


class Spectrum:
    """The sums at ``first + step * arange(size)``, for any thread to read."""

    def __init__(
        self, sources: Sources, first: float, step: float, size: int, samples: int
    ) -> None:
        self._nterms, self._samples = sources.nterms, samples
        self._first, self._step = first, step
        spacing = step * ROW / samples
        self._lead = first / spacing
        self.bands = [
            Band(
                sources.t,
                sources.vectors[rows.start : rows.stop],
                first - MARGIN * spacing,
                spacing,
                spectrum_size(size, first / step, samples, harmonics),
            )
            for rows, harmonics in band_layout(len(sources.vectors), sources.nterms)
        ]
        modes = mode_count(self.bands[0].size, QUICK)
        self._error = (
            transform_error(sources.heaviest, modes, QUICK) + interpolation.ERROR
        )

    def frequency(self, index: int) -> float:
        """The frequency whose sums are at an index."""
        return self._first + index * self._step

    def part(self, columns: slice) -> Sums:
        """The sums at some of the frequencies."""
        spectra = [band.samples() for band in self.bands]
        harmonics = []
        for k in range(2 * self._nterms):
            whole, fraction = divmod(k * self._lead, 1)
            needed = spectra if k < self._nterms else spectra[:1]
            harmonics.append(
                interpolation.interpolate(
                    [spectrum[..., int(whole) :] for spectrum in needed],
                    (k + 1) * self._samples,
                    columns,
                    # Rounded, so that grids of one shape share their weights.
                    round(fraction, 13),
                )
            )
        return Sums(harmonics, self._error)
