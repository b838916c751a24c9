"""Sums by non-uniform FFTs, a block of frequencies at a time."""

import math

import numpy as np

from ..utils.types import FloatArray
from . import interpolation
from .base import Sources, Sums
from .interpolation import MARGIN, ROW, Track, kernel_weights, samples_needed, strengths
from .plans import PRECISE, Precision, Transform, make_plan, transform_error


def samples_by_harmonic(samples: int, nterms: int) -> list[int]:
    """Samples per row for each harmonic: `ROW` where fewer would save little."""
    counts = (k * samples for k in range(1, 2 * nterms + 1))
    return [count if interpolation.is_worthwhile(count) else ROW for count in counts]


class RegularNufft:
    """Type 1 transforms for blocks of up to ``size`` evenly spaced frequencies.

    Harmonics that the grid oversamples are transformed on a coarser one, with
    ``samples`` per row for the fundamental, and interpolated as they are read.
    """

    def __init__(
        self,
        sources: Sources,
        step: float,
        size: int,
        samples: int,
        precision: Precision,
    ) -> None:
        self._sources = sources
        self._step = step
        # Interpolated blocks are whole pairs of rows, to centre them on a sample.
        unit = ROW if samples < ROW else 1
        self._centre = -(-size // (2 * unit)) * unit
        self._counts = samples_by_harmonic(samples, sources.nterms)
        # Interpolated harmonics all have the same spacing.
        self._spacing = step * ROW / samples
        self._transforms = []
        for k, vectors in enumerate(sources.vectors_by_harmonic()):
            count = self._counts[k]
            cycles = sources.t * (self._spacing if count < ROW else (k + 1) * step)
            modes = samples_needed(2 * self._centre, count)
            rows = vectors.size // cycles.size
            self._transforms.append(
                Transform(cycles - np.rint(cycles), rows, modes, precision)
            )
        modes = max(transform.modes for transform in self._transforms)
        self._error = transform_error(sources.heaviest, modes, precision)
        self._error += interpolation.ERROR * (samples < ROW)

    def __call__(self, frequency: FloatArray) -> Sums:
        """Transform one block, whose sums can be read until the next call."""
        sources = self._sources
        centre = frequency[0] + self._centre * self._step
        tracks = []
        for k, vectors in enumerate(sources.vectors_by_harmonic()):
            count = self._counts[k]
            is_coarse = count < ROW
            flat = vectors.reshape(-1, sources.t.size)
            values = self._transforms[k].run(
                strengths(sources.t, flat, (k + 1) * centre, self._spacing * is_coarse),
                -self._centre * count // ROW - MARGIN * is_coarse,
            )
            weights = kernel_weights(count) if is_coarse else None
            tracks.append(Track(values.reshape(*vectors.shape[:2], -1), weights, count))
        columns = slice(0, frequency.size)
        return Sums(tracks, sources.nterms, len(sources.vectors), columns, self._error)

    def close(self) -> None:
        """Offer the plans to later calls."""
        for transform in self._transforms:
            transform.close()


def band_modes(sources: Sources, bandwidth: float) -> int:
    """About how many modes finufft uses for a type 3 transform of this band."""
    cycles = 2 * sources.nterms * bandwidth * sources.span
    return math.ceil(PRECISE.upsampling * cycles) + 32


def band_nufft_sums(sources: Sources, frequency: FloatArray) -> Sums:
    """Type 3 transforms for sorted frequencies with any spacing."""
    modes = band_modes(sources, frequency[-1] - frequency[0])
    plan = make_plan(3, modes, sources.vectors.shape[1], PRECISE, False)
    middle = 0.5 * (frequency[0] + frequency[-1])
    offsets = 2 * np.pi * (frequency - middle)
    tracks = []
    for k, vectors in enumerate(sources.vectors_by_harmonic(), 1):
        plan.set_targets(sources.t, k * offsets)
        sums = [plan.execute(strengths(sources.t, h, k * middle, 0)) for h in vectors]
        tracks.append(Track(np.array(sums)))
    # Two transforms in a row: their errors add, and the first amplifies the second's.
    error = 4 * transform_error(sources.heaviest, modes, PRECISE)
    columns = slice(0, frequency.size)
    return Sums(tracks, sources.nterms, len(sources.vectors), columns, error)
