"""Spectra in physical units, the spectral window, and a sliding periodogram."""

import math
from dataclasses import replace

import numpy as np

from ..engines.base import Grid, Sources, Sums
from ..engines.marginal import invert
from ..engines.sweep import sweep
from ..model.linear_model import LinearModel
from ..model.sampling import time_per_point
from ..model.signal import Harmonics
from ..utils.progress import Progress
from ..utils.types import FloatArray
from .curve import Periodogram
from .paired import Normal, scan_normal_equations
from .projector import Projector, gram_of, sources_for

# The least-squares amplitude at every frequency of a grid.

# Of a sinusoid's variance, the least share that a direction of its fit is taken to
# have. With even phase coverage the sine and the cosine have half each.
# It is higher under a few cycles, where any drift of the data has power.
_CYCLES = (1.0, 3.0)
_LEAST_COVERAGE = (0.05, 0.002)
# Keeps a singular matrix from being refused, and is far below the sums' errors.
_NUDGE = 1e-14


def scan_amplitudes(projector: Projector, grid: Grid) -> FloatArray:
    """The length of the vector of amplitudes, in the data's unit.

    Where the times hardly cover a cycle, least squares would give noise a huge
    amplitude. There the amplitude falls to zero with the coverage.
    """
    model = projector.model
    signal = projector.signal
    amplitude = np.empty(grid.size)

    def store(indices: slice, frequency: FloatArray, normal: Normal) -> None:
        matrices = normal.gram.transpose(2, 0, 1) + _NUDGE * np.eye(signal.size)
        least = np.interp(frequency * model.baseline, _CYCLES, _LEAST_COVERAGE)
        least *= normal.magnitude
        with np.errstate(all="ignore"):
            inverse, _ = invert(matrices)
            amplitudes = np.einsum("fij,jf->fi", inverse, normal.overlap)
            poor = ~(np.abs(np.einsum("fii->fi", inverse)).sum(axis=1) * least < 1)
        coverage, directions = np.linalg.eigh(matrices[poor])
        overlaps = np.einsum("fji,jf->fi", directions, normal.overlap[:, poor])
        amplitudes[poor] = overlaps / np.maximum(coverage, least[poor, None])
        amplitude[indices] = model.scatter * np.linalg.norm(amplitudes, axis=1)

    def finish(indices: slice, frequency: FloatArray, sums: Sums) -> None:
        # NumPy holds every entry of the Gram matrices at once.
        length = 2**18 // signal.size**2 + 1
        for start in range(0, frequency.size, length):
            stop = min(start + length, frequency.size)
            first = sums.columns.start
            gram, overlap = gram_of(
                sums.part(slice(first + start, first + stop)), model.terms.offset
            )
            normal = Normal(gram[:, :, 0], overlap[:, 0], 1.0, sums.error)
            store(
                slice(indices.start + start, indices.start + stop),
                frequency[start:stop],
                normal,
            )

    if model.covariance.is_diagonal:
        sweep(sources_for([projector]), grid, finish)
    else:
        scan_normal_equations(projector, grid, store, "auto")
    return amplitude


# Spectra in physical units, and the periodogram in a sliding window.

KINDS = ("amplitude", "density")

_MOST_WINDOWS = 1e6
_MOST_VALUES = 5e8


def amplitude_spectrum(periodogram: Periodogram, grid: Grid) -> FloatArray:
    """The least-squares semi-amplitude."""
    return scan_amplitudes(periodogram.least_squares.projector, grid)


def power_density(
    periodogram: Periodogram, grid: Grid, day: float | None
) -> FloatArray:
    """The variance that a sinusoid removes, times the time that the points cover."""
    # Whitening would take out the very noise that a density is meant to show.
    model = periodogram.model.sampling_only
    plain = replace(periodogram.least_squares, model=model, signal=Harmonics(1))
    covered = model.size * time_per_point(model.series, day)
    return plain.power(grid) * model.scatter * model.scatter * covered


def sliding_periodogram(
    periodogram: Periodogram, grid: Grid, width: float, step: float
) -> tuple[FloatArray, FloatArray]:
    """The windows' centres, and a row of values for each."""
    model = periodogram.model
    spare = model.baseline - width
    if spare < -1e-9 * model.baseline:
        raise ValueError(
            f"width is {width:.6g}, wider than the data, which span "
            f"{model.baseline:.6g}"
        )
    steps = max(spare, 0) / step * (1 + 1e-12)
    if steps > _MOST_WINDOWS or steps * grid.size > _MOST_VALUES:
        raise ValueError(
            f"The spectrogram would have {steps:.3g} windows of {grid.size} "
            "frequencies; raise step, or give fewer frequencies"
        )
    order = np.argsort(model.series.t, kind="stable")
    t = model.series.t[order]
    starts = t[0] + step * np.arange(math.floor(steps) + 1)
    # A point on a window's edge is inside it, whatever the rounding.
    slack = 4 * np.spacing(np.abs(t).max())
    firsts, ends = np.searchsorted(t, [starts - slack, starts + width + slack])
    power = np.full((starts.size, grid.size), np.nan)
    with Progress(starts.size, "Sliding") as progress:
        for row, first, end in zip(power, firsts, ends, strict=True):
            if end > first and t[end - 1] > t[first]:
                part = LinearModel(
                    model.series.take(order[first:end]), model.terms, model.noise
                )
                if part.degrees_of_freedom > periodogram.signal.size:
                    row[:] = replace(periodogram, model=part).power(grid)
            progress.update()
    return starts + width / 2, power


# The spectral window.


def spectral_window(model: LinearModel, grid: Grid) -> FloatArray:
    """``|sum(w exp(2 pi i f t))|²``, for weights that add up to 1."""
    window = np.empty(grid.size)

    def finish(indices: slice, frequency: FloatArray, sums: Sums) -> None:
        power = np.minimum(np.abs(sums.tracks[0].at(sums.columns)[0, 0]) ** 2, 1)
        window[indices] = np.where(frequency == 0, 1, power)

    t = model.series.t - model.mid_time
    sweep(Sources(t, model.weights[None, None], 1, model.baseline), grid, finish)
    return window
