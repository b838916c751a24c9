"""Marking a table's peaks on a curve."""

from itertools import cycle

import numpy as np
from astropy import units as u
from astropy.table import QTable
from matplotlib.axes import Axes

from ..periodogram.analysis.relations import relation
from ..utils.types import FloatArray
from .axes import Abscissa, as_text, plain, unit_text


def mark_peaks(
    ax: Axes,
    axis: Abscissa,
    table: QTable,
    frequency: FloatArray | u.Quantity,
    heights: FloatArray,
    t: FloatArray,
) -> None:
    """Mark each peak of data at times ``t``. An alias is hollow, like its parent."""
    parents = np.asarray(table["alias_of"]) if "alias_of" in table.colnames else None
    names: dict[int, str] = {}
    colours: dict[int, str] = {}
    for row, symbol in zip(range(len(frequency)), cycle("vDsoP^")):
        if not plain(frequency[row]) > 0:
            continue
        position = axis.position(frequency[row])
        names[row] = f"{plain(position):.6g} {unit_text(position)}".strip()
        parent = -1 if parents is None else int(parents[row])
        is_alias = parent in colours
        colours[row] = colours[parent] if is_alias else f"C{1 + row % 9}"
        label = names[row]
        if is_alias:
            word = relation(plain(frequency)[row], plain(frequency)[parent], t)
            label += f", {word or 'shares the fit'} of {names[parent]}"
        ax.plot(
            plain(position),
            plain(heights[row]),
            symbol,
            color=colours[row],
            markerfacecolor="white" if is_alias else colours[row],
            markersize=5.5,
            label=as_text(label),
        )
