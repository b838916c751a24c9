"""A pulsator's amplitude spectrum, before and after its modes are taken out."""

from typing import Any

import numpy as np
from astropy.table import QTable
from matplotlib.axes import Axes

from ..engines.grids import EvenGrid
from ..inputs.units import Units, attach
from ..utils.types import FloatArray
from .axes import Abscissa, labelled, plain

# The field calls a mode significant at so many times the mean noise.
_SIGNIFICANT = 4
_MOST_NAMED = 6


def draw_amplitude_spectra(
    axes: list[Axes], table: QTable, units: Units, grid: EvenGrid, spectra: FloatArray
) -> None:
    """The spectra of the data and of the residuals, with the table's rows marked."""
    frequency, shown = grid.block(0, grid.size), units.shown
    axis = Abscissa(attach(frequency, shown.frequency), "frequency")
    reach = max(round(float(plain(table.meta["snr_window"])) / grid.step), 1)
    rows, sums = (
        np.arange(0, grid.size, grid.size // 500 + 1),
        np.r_[0, np.cumsum(spectra[1])],
    )
    first, last = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, grid.size)
    noise = (sums[last] - sums[first]) / (last - first)
    x, y = plain(table["frequency"]), plain(table["amplitude"])
    is_sum = np.asarray(table["combination"]) != ""
    titles = "Amplitude spectrum of the data", f"After taking out {len(table)} signals"
    for ax, spectrum, title in zip(axes, spectra, titles, strict=True):
        axis.draw(ax, spectrum, color="0.35", linewidth=0.5, rasterized=True)
        ax.plot(
            frequency[rows],
            _SIGNIFICANT * noise,
            "C3",
            lw=0.9,
            label="4 \N{MULTIPLICATION SIGN} noise",
        )
        ax.set_title(title, loc="left")
        ax.set_ylabel(labelled("Amplitude", attach(y, shown.amplitude)))
    style: dict[str, Any] = {"linestyle": "", "ms": 4, "mew": 0.9}
    axes[0].plot(
        x[~is_sum], y[~is_sum], "o", mfc="none", color="C0", label="Mode", **style
    )
    axes[0].plot(x[is_sum], y[is_sum], "x", color="C1", label="Combination", **style)
    for row in np.flatnonzero(~is_sum)[:_MOST_NAMED]:
        axes[0].annotate(
            f"f{row}", (x[row], y[row]), (3, 2), textcoords="offset points", size=7
        )
    # The modes of one star span a factor of a thousand.
    axes[0].set(
        yscale="log", ylim=(min(noise.min(), y.min() / 2) or None, 2.5 * y.max())
    )
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False)
    axes[1].set_ylim(0)
