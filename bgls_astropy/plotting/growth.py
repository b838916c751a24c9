"""How a signal builds up as points are added."""

from typing import Protocol

import numpy as np
from astropy.table import QTable
from matplotlib.axes import Axes

from ..backends.base import LOG_PROBABILITY
from ..utils.types import FloatArray, IntArray
from .axes import POWER_LABELS, Abscissa, axes_or_new, labelled, plain

# No more columns than pixels, so that a narrow ridge cannot fall between two.
_COLUMNS = 450
_COUNT_LABEL = "Number of observations"


class _Stack(Protocol):
    @property
    def n_observations(self) -> IntArray: ...
    @property
    def frequency(self) -> FloatArray: ...
    @property
    def power(self) -> FloatArray: ...
    @property
    def normalization(self) -> str: ...


def plot_stack(stack: _Stack, ax: Axes | None = None, *, x: str = "period") -> Axes:
    """Draw a stacked periodogram.

    Log-probabilities are shown as log10 above each row's minimum. Each column
    of the image holds the highest value among the frequencies in it.

    Parameters
    ----------
    stack : `~bgls_astropy.Stack`
        From ``ls.stacked``.
    ax : `matplotlib.axes.Axes`, optional
    x : {"period", "frequency"}, optional

    Returns
    -------
    ax : `matplotlib.axes.Axes`
    """
    axis, power = Abscissa(stack.frequency, x), plain(stack.power)
    starts = axis.bin_starts(_COLUMNS)
    image = np.array([np.maximum.reduceat(row[axis.order], starts) for row in power])
    label = labelled(
        POWER_LABELS.get(stack.normalization, stack.normalization), stack.power
    )
    if stack.normalization == LOG_PROBABILITY:
        image = (image - power.min(axis=1, keepdims=True)) / np.log(10)
        label = r"$\log_{10}$ probability above the row's minimum"
    between = 0.5 * (axis.values[starts[1:] - 1] + axis.values[starts[1:]])
    counts = stack.n_observations
    half_step = 0.5 * (counts[1] - counts[0] if counts.size > 1 else 1)

    ax = axes_or_new(ax)
    mesh = ax.pcolormesh(
        np.r_[axis.values[0], between, axis.values[-1]],
        np.r_[counts - half_step, counts[-1] + half_step],
        image,
        cmap="magma_r",
        rasterized=True,
    )
    ax.figure.colorbar(mesh, ax=ax, label=label)
    axis.decorate(ax)
    ax.set_ylabel(_COUNT_LABEL)
    return ax


def plot_signal_to_noise(growth: QTable, ax: Axes | None = None) -> Axes:
    """Draw signal-to-noise against the number of points, beside a stable signal's.

    Parameters
    ----------
    growth : `~astropy.table.QTable`
        From ``ls.signal_to_noise``.
    ax : `matplotlib.axes.Axes`, optional

    Returns
    -------
    ax : `matplotlib.axes.Axes`
    """
    counts, ratio = plain(growth["n_observations"]), plain(growth["snr"])
    scale = ratio @ np.sqrt(counts) / counts.sum()
    ax = axes_or_new(ax)
    ax.plot(counts, ratio, color="C0", label="Measured")
    ax.plot(
        counts,
        scale * np.sqrt(counts),
        "--",
        color="0.3",
        label=r"Best fit $\propto \sqrt{n}$",
    )
    ax.set(xlabel=_COUNT_LABEL, ylabel="Signal-to-noise ratio")
    ax.set_ylim(bottom=0)
    ax.legend(fontsize="small", loc="best")
    return ax
