"""The automatic search's evidence for each period that it fitted."""

import numpy as np
from astropy.table import QTable
from matplotlib.axes import Axes

from ..inputs.units import Units, attach
from ..utils.types import FloatArray
from .axes import Abscissa, plain
from .peak_marks import mark_peaks


def draw_evidence(
    ax: Axes, evidence: FloatArray, table: QTable, units: Units, t: FloatArray
) -> None:
    """A stem for each row of frequency and log Bayes factor, and the table's marked."""
    limits = [plain(table.meta[f"{end}_frequency"]) for end in ("minimum", "maximum")]
    low = limits[0] or 0.5 * evidence[evidence[:, 0] > 0, 0].min()
    axis = Abscissa(attach([low, limits[1]], units.stated.frequency), "period")
    frequency, decades = evidence[:, 0], evidence[:, 1] / np.log(10)
    # Peaks far under the noise would squeeze the ones that matter.
    top = max(decades.max(), 2)
    floor = (
        min(max(decades.min(), -0.15 * top - 5), decades[: len(table)].min(), 0) - 0.5
    )
    shown = frequency > 0
    ax.vlines(
        1 / frequency[shown], floor, np.maximum(decades, floor)[shown], linewidth=0.8
    )
    ax.axhline(0, color="0.3", linestyle=":", linewidth=0.9, label="Noise alone")
    mark_peaks(ax, axis, table, table["frequency"], decades[: len(table)], t)
    axis.decorate(ax)
    ax.set_ylim(floor, top + 0.12 * (top - floor))
    ax.set_ylabel(r"$\log_{10}$ odds against noise")
    ax.legend(fontsize="small", loc="best")
