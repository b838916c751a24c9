"""Many periodograms as one image."""

from typing import Any, Protocol

import numpy as np
from astropy.time import Time
from matplotlib.axes import Axes

from ..backends.base import LOG_PROBABILITY
from ..utils.types import FloatArray, IntArray
from .axes import POWER_LABELS, Abscissa, axes_or_new, labelled, plain
from .curves import COUNT_LABEL

# No more columns than pixels, so that a narrow ridge cannot fall between two.
_COLUMNS = 450


class _Rows(Protocol):
    @property
    def frequency(self) -> FloatArray: ...
    @property
    def power(self) -> FloatArray: ...
    @property
    def normalization(self) -> str: ...


class _Stack(_Rows, Protocol):
    @property
    def n_observations(self) -> IntArray: ...


class _Spectrogram(_Rows, Protocol):
    @property
    def time(self) -> Any: ...  # noqa: ANN401


def _draw(rows: _Rows, heights: FloatArray, name: str, ax: Axes | None, x: str) -> Axes:
    axis = Abscissa(rows.frequency, x)
    power = plain(rows.power)
    starts = axis.bin_starts(_COLUMNS)
    image = np.array([np.maximum.reduceat(row[axis.order], starts) for row in power])
    label = labelled(
        POWER_LABELS.get(rows.normalization, rows.normalization), rows.power
    )
    if rows.normalization == LOG_PROBABILITY:
        image = (image - power.min(axis=1, keepdims=True)) / np.log(10)
        label = r"$\log_{10}$ probability above the row's minimum"
    between = 0.5 * (axis.values[starts[1:] - 1] + axis.values[starts[1:]])
    half_step = 0.5 * (heights[1] - heights[0] if heights.size > 1 else 1)

    ax = axes_or_new(ax)
    mesh = ax.pcolormesh(
        np.r_[axis.values[0], between, axis.values[-1]],
        np.r_[heights - half_step, heights[-1] + half_step],
        image,
        cmap="magma_r",
        rasterized=True,
    )
    ax.figure.colorbar(mesh, ax=ax, label=label)
    axis.decorate(ax)
    ax.set_ylabel(name)
    return ax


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
    return _draw(stack, plain(stack.n_observations), COUNT_LABEL, ax, x)


def plot_spectrogram(
    spectrogram: _Spectrogram, ax: Axes | None = None, *, x: str = "frequency"
) -> Axes:
    """Draw a spectrogram, as `plot_stack` does a stack. Empty windows are grey.

    Parameters
    ----------
    spectrogram : `~bgls_astropy.Spectrogram`
        From ``ls.spectrogram``.
    ax : `matplotlib.axes.Axes`, optional
    x : {"frequency", "period"}, optional

    Returns
    -------
    ax : `matplotlib.axes.Axes`
    """
    time = spectrogram.time
    if isinstance(time, Time):
        ax = _draw(spectrogram, time.mjd, "Time (MJD)", ax, x)
    else:
        ax = _draw(spectrogram, plain(time), labelled("Time", time), ax, x)
    ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 9))
    ax.set_facecolor("0.85")
    return ax
