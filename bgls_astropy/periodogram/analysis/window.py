"""The spectral window."""

import numpy as np

from ...engines.base import Sources, Sums
from ...engines.grids import Grid
from ...engines.sweep import sweep
from ...model.linear_model import LinearModel
from ...utils.types import FloatArray


def spectral_window(model: LinearModel, grid: Grid) -> FloatArray:
    """``|sum(w exp(2 pi i f t))|²``, for weights that add up to 1."""
    window = np.empty(grid.size)

    def finish(indices: slice, frequency: FloatArray, sums: Sums) -> None:
        power = np.minimum(np.abs(sums.tracks[0].at(sums.columns)[0, 0]) ** 2, 1)
        window[indices] = np.where(frequency == 0, 1, power)

    t = model.series.t - model.mid_time
    sweep(Sources(t, model.weights[None, None], 1, model.baseline), grid, finish)
    return window
