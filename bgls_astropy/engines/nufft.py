"""Sums by non-uniform FFTs, a block of frequencies at a time."""

import math

import numpy as np

from ..utils.types import FloatArray
from . import interpolation
from .base import Sources, Sums, planar
from .interpolation import MARGIN, ROW, samples_needed
from .phasors import phasors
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
        self._t, self._step = sources.t, step
        # Blocks are whole pairs of rows, so that the centre is on a coarse sample.
        self._centre = -(-size // (2 * ROW)) * ROW
        self._counts = samples_by_harmonic(samples, sources.nterms)
        self._transforms = [
            Transform(vectors, samples_needed(2 * self._centre, count), precision)
            for vectors, count in zip(
                sources.vectors_by_harmonic(), self._counts, strict=True
            )
        ]
        modes = max(transform.modes for transform in self._transforms)
        self._error = transform_error(sources.heaviest, modes, precision)
        if samples < ROW:
            # Interpolated harmonics all have the same spacing.
            cycles = sources.t * (step * ROW / samples)
            self._correction = interpolation.correction(cycles)
            self._error += interpolation.ERROR
            coarse_angles = 2 * np.pi * cycles
        for k, transform in enumerate(self._transforms):
            if self._counts[k] < ROW:
                transform.set_points(coarse_angles)
            else:
                cycles = (k + 1) * (sources.t * step)
                transform.set_points(2 * np.pi * (cycles - np.rint(cycles)))

    def __call__(self, frequency: FloatArray) -> "RegularNufft":
        """Transform one block, whose parts can be read until the next call."""
        centre = frequency[0] + self._centre * self._step
        shift = fundamental = phasors(self._t * centre)
        for k, transform in enumerate(self._transforms):
            if k:
                shift = shift * fundamental
            transform.run(shift * self._correction if self._counts[k] < ROW else shift)
        return self

    def part(self, columns: slice) -> Sums:
        """The sums at some frequencies of the last block."""
        harmonics = []
        for transform, count in zip(self._transforms, self._counts, strict=True):
            first = -self._centre * count // ROW
            if count == ROW:
                harmonics.append(planar(transform.sums_from(first)[..., columns]))
            else:
                coarse = transform.sums_from(first - MARGIN)
                harmonics.append(interpolation.interpolate([coarse], count, columns))
        return Sums(harmonics, self._error)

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
    harmonics = []
    shift = fundamental = phasors(sources.t * middle)
    for k, vectors in enumerate(sources.vectors_by_harmonic()):
        if k:
            shift = shift * fundamental
        plan.set_targets(sources.t, (k + 1) * offsets)
        harmonics.append(planar(np.array([plan.execute(h * shift) for h in vectors])))
    # Two transforms in a row: their errors add, and the first amplifies the second's.
    return Sums(harmonics, 4 * transform_error(sources.heaviest, modes, PRECISE))
