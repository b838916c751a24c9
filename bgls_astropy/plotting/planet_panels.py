"""The panels of a report on velocities that say which other planets could be there."""

from typing import NamedTuple

import numpy as np
from astropy.table import QTable
from matplotlib.figure import SubFigure

from ..inputs.units import attach
from ..utils.types import FloatArray
from .axes import Plottable, plain
from .curves import plot_periodogram
from .limits import plot_detection_limits
from .marks import Entries


class OtherPlanets(NamedTuple):
    """What the fitted signals leave, and what the data could have shown."""

    #: The periodogram of the residuals.
    residuals: Plottable
    #: The lowest and highest frequencies that were searched.
    span: tuple[float, float]
    #: Tables of detection limits, for each completeness.
    limits: list[QTable]
    #: The periods and the semi-amplitudes of the significant orbits, in two rows.
    orbits: FloatArray


def draw_other_planets(area: SubFigure, shown: OtherPlanets) -> Entries:
    """The residuals' periodogram, and the detection limits with the orbits on them."""
    left, right = area.subplots(1, 2)
    unit = getattr(shown.limits[0]["period"], "unit", None)
    low, high = (attach(end, unit and unit**-1) for end in shown.span)
    plot_periodogram(
        shown.residuals, left, peaks=0, minimum_frequency=low, maximum_frequency=high
    )
    left.lines[0].set(color="0.35", linewidth=0.6, rasterized=True)
    left.set_title("Periodogram of the residuals", loc="left")
    right.set_title("Detection limits", loc="left")
    for table in shown.limits:
        if np.isfinite(plain(table["amplitude"])).any():
            plot_detection_limits(table, right)
    entries = Entries()
    if shown.orbits.size:
        (bottom, top), amplitudes = right.get_ylim(), shown.orbits[1]
        right.set_ylim(
            min(bottom, amplitudes.min() / 2), max(top, 2 * amplitudes.max())
        )
        (orbits,) = right.plot(*shown.orbits, "k*", markersize=7, clip_on=False)
        entries.append((orbits, "Orbits found"))
    # A legend inside so small a panel would hide the curves.
    for ax in (left, right):
        if legend := ax.get_legend():
            legend.remove()
        entries += zip(*ax.get_legend_handles_labels(), strict=True)
    return entries
