"""Marking a table's peaks on a curve."""

from itertools import cycle

import numpy as np
from astropy import units as u
from astropy.table import QTable
from matplotlib.axes import Axes

from ..utils.types import FloatArray
from .axes import Abscissa, as_text, plain, unit_text


def _relation(table: QTable, row: int, parent: int) -> str:
    """What a row is of the stronger row that it is linked to."""
    frequency = plain(table["frequency"])[[row, parent]]
    ratio, slack = frequency.max() / frequency.min(), 1e-3
    if "frequency_error" in table.colnames:
        errors = plain(table["frequency_error"])[[row, parent]]
        slack = np.clip(3 * np.hypot(*errors / frequency), 1e-6, 0.03)
    if 2 <= round(ratio) <= 10 and abs(ratio / round(ratio) - 1) < slack:
        return "multiple" if frequency[0] < frequency[1] else "harmonic"
    return "alias"


def mark_peaks(
    ax: Axes,
    axis: Abscissa,
    table: QTable,
    frequency: FloatArray | u.Quantity,
    heights: FloatArray,
) -> None:
    """Give each peak a marker. An alias is hollow, in its parent's colour."""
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
            label += f", {_relation(table, row, parent)} of {names[parent]}"
        ax.plot(
            plain(position),
            plain(heights[row]),
            symbol,
            color=colours[row],
            markerfacecolor="white" if is_alias else colours[row],
            markersize=5.5,
            label=as_text(label),
        )
