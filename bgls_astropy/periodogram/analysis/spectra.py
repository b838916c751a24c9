"""Spectra in physical units, and the periodogram in a sliding window."""

import math
from dataclasses import replace

import numpy as np

from ...engines.grids import Grid
from ...model.linear_model import LinearModel
from ...model.sampling import time_per_point
from ...model.signal import Harmonics
from ...utils.progress import Progress
from ...utils.types import FloatArray
from ..curve import Periodogram
from ..projection.amplitudes import scan_amplitudes

KINDS = ("amplitude", "density")

_MOST_WINDOWS, _MOST_VALUES = 1e6, 5e8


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
            progress.advance()
    return starts + width / 2, power
