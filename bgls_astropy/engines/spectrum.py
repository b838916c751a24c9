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
from .interpolation import MARGIN, ROW, Track, kernel_weights, strengths
from .plans import Precision, Transform, mode_count, transform_error

#: The share of a spectrum that may lie below the grid's first frequency.
MOST_LEAD = 0.1
# A transform this long stays in cache. Each piece spreads every point again.
_PIECE_SAMPLES, _SAMPLES_PER_POINT = 40_000, 16


def spectrum_size(size: int, lead: float, samples: int, harmonics: int) -> int:
    """The samples up to a harmonic of a grid that starts ``lead`` steps from zero."""
    rows = harmonics * -(-size // ROW) + (harmonics - 1) * lead / ROW
    return math.ceil(rows * samples) + 2 * MARGIN + 2


def band_layout(vectors: int, nterms: int) -> list[tuple[range, int]]:
    """The vectors in each band, and the highest harmonic that it must reach."""
    # The weights come first, and need twice the harmonics of the rest.
    layout = [(range(1), 2 * nterms), (range(1, vectors), nterms)]
    return [(rows, harmonics) for rows, harmonics in layout if rows]


def piece_length(shortest_band: int, points: int) -> int:
    """The samples in one transform, or 0 for a whole band at once."""
    wanted = max(_PIECE_SAMPLES, _SAMPLES_PER_POINT * points)
    return (
        -(-shortest_band // round(shortest_band / wanted))
        if shortest_band > wanted
        else 0
    )


class Piece:
    """A run of the coarse spectrum of some vectors, made by the first thread to ask.

    ``out`` takes the sums at ``low + spacing * arange(n)``, ready to interpolate.
    """

    def __init__(
        self,
        t: FloatArray,
        vectors: FloatArray,
        low: float,
        spacing: float,
        out: ComplexArray,
        precision: Precision,
    ) -> None:
        self._t, self._vectors, self._precision = t, vectors, precision
        self._low, self._spacing, self._out = low, spacing, out
        self._lock = threading.Lock()
        self._is_made = False

    def make(self) -> None:
        """Fill in the run, or wait for the thread that is doing so."""
        with self._lock:
            if not self._is_made:
                self._transform()
                self._is_made = True

    def _transform(self) -> None:
        t, size = self._t, self._out.shape[-1]
        flat = self._vectors.reshape(-1, t.size)
        transform = Transform(t * self._spacing, len(flat), size, self._precision)
        frequency = self._low + size // 2 * self._spacing
        sums = transform.run(strengths(t, flat, frequency, self._spacing), -(size // 2))
        self._out[:] = sums[:, :size].reshape(self._out.shape)
        transform.close()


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
        layout = band_layout(len(sources.vectors), sources.nterms)
        sizes = [spectrum_size(size, first / step, samples, k) for _, k in layout]
        length = piece_length(sizes[-1], sources.t.size) or sizes[0]
        self._bands: list[ComplexArray] = []
        self.pieces: list[Piece] = []
        for (rows, _), count in zip(layout, sizes, strict=True):
            vectors = sources.vectors[rows.start : rows.stop]
            band = np.empty((*vectors.shape[:2], count), complex)
            self._bands.append(band)
            run = -(-count // max(round(count / length), 1))
            for k in range(0, count, run):
                low, out = first + (k - MARGIN) * spacing, band[..., k : k + run]
                self.pieces.append(
                    Piece(sources.t, vectors, low, spacing, out, precision)
                )
        modes = mode_count(sizes[0], precision)
        self._error = (
            transform_error(sources.heaviest, modes, precision) + interpolation.ERROR
        )

    def frequency(self, index: int) -> float:
        """The frequency whose sums are at an index."""
        return self._first + index * self._step

    def part(self, columns: slice) -> Sums:
        """The sums at some of the frequencies."""
        for piece in self.pieces:
            piece.make()
        spectra, tracks = self._bands, []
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
