"""Sums on a whole even grid, from one NUFFT of each vector.

On a grid that starts near zero, the harmonics' ranges overlap. One coarse
spectrum that reaches the highest then holds them all, and each point is spread
once, not once for every harmonic and block.
"""

import math
import threading

from ..utils.types import ComplexArray, FloatArray
from . import interpolation
from .base import Sources, Sums
from .interpolation import MARGIN, ROW, Track, kernel_weights, strengths
from .plans import Precision, Transform, mode_count, transform_error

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
        self,
        t: FloatArray,
        vectors: FloatArray,
        low: float,
        spacing: float,
        size: int,
        precision: Precision,
    ) -> None:
        self._t, self._vectors, self._precision = t, vectors, precision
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
        t, centre = self._t, self.size // 2
        flat = self._vectors.reshape(-1, t.size)
        transform = Transform(t * self._spacing, len(flat), self.size, self._precision)
        frequency = self._low + centre * self._spacing
        sums = transform.run(strengths(t, flat, frequency, self._spacing), -centre)
        transform.close()
        return sums.reshape(*self._vectors.shape[:2], -1)


class Spectrum:
    """The sums at ``first + step * arange(size)``, for any thread to read."""

    def __init__(
        self,
        sources: Sources,
        first: float,
        step: float,
        size: int,
        samples: int,
        precision: Precision,
    ) -> None:
        self._nterms, self._samples = sources.nterms, samples
        self._n_vectors = len(sources.vectors)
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
                precision,
            )
            for rows, harmonics in band_layout(len(sources.vectors), sources.nterms)
        ]
        modes = mode_count(self.bands[0].size, precision)
        self._error = (
            transform_error(sources.heaviest, modes, precision) + interpolation.ERROR
        )

    def frequency(self, index: int) -> float:
        """The frequency whose sums are at an index."""
        return self._first + index * self._step

    def part(self, columns: slice) -> Sums:
        """The sums at some of the frequencies."""
        spectra = [band.samples() for band in self.bands]
        tracks = []
        for k in range(2 * self._nterms):
            whole, fraction = divmod(k * self._lead, 1)
            samples = (k + 1) * self._samples
            # Rounded, so that grids of one shape share their weights.
            weights = kernel_weights(samples, round(fraction, 13))
            tracks += [
                Track(spectrum[..., int(whole) :], weights, samples)
                for spectrum in (spectra if k < self._nterms else spectra[:1])
            ]
        return Sums(tracks, self._nterms, self._n_vectors, columns, self._error)
