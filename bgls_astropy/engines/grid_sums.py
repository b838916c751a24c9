"""Sums on a whole even grid, from one NUFFT of each vector.

On a grid that starts near zero, the harmonics' ranges overlap. One coarse
spectrum that reaches the highest then holds them all, and each point is spread
once, not once for every harmonic and block.
"""

import math
import threading
from collections.abc import Iterator

import numpy as np

from ..utils.types import ComplexArray, FloatArray
from . import interpolation
from .base import Sources, Sums
from .interpolation import MARGIN, ROW, Track, kernel_weights, strengths
from .plans import (
    DIRECT,
    PRECISE,
    Precision,
    Transform,
    make_plan,
    mode_count,
    transform_error,
)

#: The share of a spectrum that may lie below the grid's first frequency.
MOST_LEAD = 0.1
# A transform this long stays in cache. Each piece spreads every point again.
_PIECE_SAMPLES = 40_000
_SAMPLES_PER_POINT = 16
# Pieces round each point's phase differently, and interpolation would magnify a
# step from one to the next. So each fades in over this many samples.
_FADE = 512


def spectrum_size(size: int, lead: float, samples: int, harmonics: int) -> int:
    """The samples up to a harmonic of a grid that starts ``lead`` steps from zero."""
    rows = harmonics * -(-size // ROW) + (harmonics - 1) * lead / ROW
    return math.ceil(rows * samples) + 2 * MARGIN + 2


def band_layout(
    vectors: int, nterms: int, points: int, size: int, lead: float, samples: int
) -> list[tuple[range, int, int]]:
    """For each band: its vectors, its samples, and the pieces that it is made in."""
    # The weights come first, and need twice the harmonics of the rest.
    bands = [
        (rows, spectrum_size(size, lead, samples, harmonics))
        for rows, harmonics in [(range(1), 2 * nterms), (range(1, vectors), nterms)]
        if rows
    ]
    shortest = bands[-1][1]
    wanted = max(_PIECE_SAMPLES, _SAMPLES_PER_POINT * points)
    if shortest <= wanted:
        return [(rows, count, 1) for rows, count in bands]
    length = -(-shortest // round(shortest / wanted))
    return [(rows, count, max(round(count / length), 1)) for rows, count in bands]


class Piece:
    """A run of a band of the spectrum, made by the first thread to ask.

    The band holds the sums at ``low + spacing * arange(n)``, ready to interpolate.
    """

    def __init__(
        self,
        t: FloatArray,
        vectors: FloatArray,
        low: float,
        spacing: float,
        band: ComplexArray,
        run: slice,
        precision: Precision,
    ) -> None:
        self._t = t
        self._vectors = vectors
        self._precision = precision
        self._low = low
        self._spacing = spacing
        #: The first sample that it has a share in.
        self.start = max(run.start - _FADE, 0)
        self._out = band[..., run]
        self._shared = band[..., self.start : run.start]
        self._lock = threading.Lock()
        self._lead: ComplexArray | None = None
        self._is_joined = False

    def make(self) -> ComplexArray:
        """Fill in the run, if no thread has; the samples that lead up to it."""
        with self._lock:
            if self._lead is None:
                self._lead = self._transform()
            return self._lead

    def _transform(self) -> ComplexArray:
        t = self._t
        lead = self._shared.shape[-1]
        flat = self._vectors.reshape(-1, t.size)
        size = lead + self._out.shape[-1]
        transform = Transform(t * self._spacing, len(flat), size, self._precision)
        frequency = self._low + (self.start + size // 2) * self._spacing
        sums = transform.run(strengths(t, flat, frequency, self._spacing), -(size // 2))
        transform.close()
        sums = sums[:, :size].reshape(*self._vectors.shape[:2], size)
        self._out[:] = sums[..., lead:]
        return sums[..., :lead].copy()

    def join(self) -> None:
        """Make it, and blend it once with the piece before, which must be made."""
        lead = self.make()
        with self._lock:
            count = self._shared.shape[-1] * (not self._is_joined)
            if count:
                self._shared += (lead - self._shared) * (np.arange(count) / count)
            self._is_joined = True


class GridSums:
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
        self._nterms = sources.nterms
        self._samples = samples
        self._n_vectors = len(sources.vectors)
        self._first = first
        self._step = step
        spacing = step * ROW / samples
        self._lead = first / spacing
        layout = band_layout(
            len(sources.vectors),
            sources.nterms,
            sources.t.size,
            size,
            first / step,
            samples,
        )
        low = first - MARGIN * spacing
        self._bands: list[ComplexArray] = []
        # Each piece, and the highest harmonic that is read from its band.
        self._pieces: list[tuple[Piece, int]] = []
        for rows, count, pieces in layout:
            vectors = sources.vectors[rows.start : rows.stop]
            band = np.empty((*vectors.shape[:2], count), complex)
            self._bands.append(band)
            run = -(-count // pieces)
            harmonics = sources.nterms * (1 if rows.start else 2)
            for k in range(0, count, run):
                piece = Piece(
                    sources.t, vectors, low, spacing, band, slice(k, k + run), precision
                )
                self._pieces.append((piece, harmonics))
        self._pieces.sort(key=lambda each: each[0].start / each[1])
        modes = mode_count(layout[0][1], precision)
        self._error = (
            transform_error(sources.heaviest, modes, precision) + interpolation.ERROR
        )

    @property
    def pieces(self) -> list[Piece]:
        """In the order in which rising frequencies need them."""
        return [piece for piece, _ in self._pieces]

    def frequency(self, index: int) -> float:
        """The frequency whose sums are at an index."""
        return self._first + index * self._step

    def part(self, columns: slice) -> Sums:
        """The sums at some of the frequencies, once the pieces up to them are made."""
        lead = self._first / self._step
        for piece, harmonics in self._pieces:
            if piece.start < spectrum_size(
                columns.stop, lead, self._samples, harmonics
            ):
                piece.join()
        spectra = self._bands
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


# Sums at one block of frequencies, without harmonics, to the highest precision.

#: A type 3 transform is split where it would need more modes than this.
BAND_MODES = 2**17
# With fewer points than this, direct sums beat the FFT.
_FEW_POINTS = 100


def bands_of(ordered: FloatArray, span: float) -> Iterator[slice]:
    """Runs of sorted frequencies that a bounded FFT covers, for times so far apart."""
    width = BAND_MODES / (PRECISE.upsampling * span) if span else np.inf
    start = 0
    while start < ordered.size:
        stop = int(np.searchsorted(ordered, ordered[start] + width, "right"))
        yield slice(start, stop)
        start = stop


def exponential_sums(
    t: FloatArray, vectors: FloatArray, frequency: FloatArray, step: float | None
) -> tuple[ComplexArray, float]:
    """``vectors @ exp(2 pi i t f)``, and its error if a vector's moduli add up to 1."""
    if step is not None:
        centre = frequency.size // 2
        cycles = t * step
        precision = DIRECT if t.size < _FEW_POINTS else PRECISE
        transform = Transform(
            cycles - np.rint(cycles), len(vectors), frequency.size, precision
        )
        sums = transform.run(
            strengths(t, vectors, frequency[0] + centre * step, 0), -centre
        )
        transform.close()
        return sums[:, : frequency.size], transform_error(
            0.0, transform.modes, precision
        )

    order = np.argsort(frequency)
    sums = np.empty((len(vectors), frequency.size), complex)
    span = 2 * float(np.abs(t).max())
    error = 0.0
    for band in bands_of(frequency[order], span):
        low, high = frequency[order[band]][[0, -1]]
        modes = int(PRECISE.upsampling * span * (high - low)) + 32
        plan = make_plan(3, modes, len(vectors), PRECISE, False)
        plan.set_targets(t, 2 * np.pi * (frequency[order[band]] - 0.5 * (low + high)))
        sums[:, order[band]] = plan.execute(
            strengths(t, vectors, 0.5 * (low + high), 0)
        )
        error = max(error, 4 * transform_error(0.0, modes, PRECISE))
    return sums, error
