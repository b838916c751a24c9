"""Points by band or group, with their outliers and a legend."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..periodogram.setup import Setup
from ..utils.types import BoolArray, FloatArray

#: With more points than this, error bars only hide the data, and means help.
CROWDED = 800
# With more labels than this, colours tell nothing.
_MOST_LABELS = 20
# Red is kept for the outliers, black for the model, and grey for points behind.
_COLOURS = "#1f77b4", "#e69f00", "#009e73", "#9467bd", "#56b4e9", "#8c564b", "#b5bd22"
_OUTLIER_COLOUR = "#d62728"

#: What a legend lists: things that were drawn, and their names.
Entries = list[tuple[Any, str]]


def draw_points(
    ax: Axes,
    setup: Setup,
    x: FloatArray,
    y: FloatArray,
    sigma: FloatArray | None,
    shown: BoolArray,
) -> Entries:
    """Some rows, in a colour for each band or, without bands, each group."""
    observations, count = setup.observations, int(np.count_nonzero(shown))
    labelling = observations.bands if observations.bands.names else observations.groups
    names = labelling.names if len(labelling.names) <= _MOST_LABELS else ()
    is_crowded, entries = count > CROWDED, Entries()
    for index, symbol, colour in zip(
        range(len(names) or 1), cycle("os^Dv"), cycle(_COLOURS)
    ):
        rows = shown & (labelling.indices == index) if names else shown
        ax.errorbar(
            x[rows],
            y[rows],
            None if is_crowded or sigma is None else sigma[rows],
            fmt=symbol,
            color=colour,
            markersize=float(np.interp(count, [150, CROWDED, 20_000], [3.5, 2, 1])),
            markeredgewidth=0,
            elinewidth=0.5,
            alpha=0.6 if is_crowded else 0.8,
            rasterized=is_crowded,
        )
        # In a legend the points themselves could be too small to see.
        key = Line2D([], [], color=colour, marker=symbol, markersize=4, linestyle="")
        entries += [(key, str(names[index]))] if names else []
    return entries


def draw_on_edge(
    ax: Axes,
    x: FloatArray,
    y: FloatArray,
    is_outlier: BoolArray,
    limits: tuple[float, float],
) -> Entries:
    """Outliers, and points off the scale: on its edge, so that they flatten nothing."""
    if not x.size:
        return []
    edge = np.clip(y, *limits)
    style: dict[str, Any] = {
        "ms": 3 if x.size > 20 else 5,
        "mew": 0.8,
        "clip_on": False,
    }
    (handle,) = ax.plot(
        x, edge, "x", color=_OUTLIER_COLOUR, rasterized=x.size > CROWDED, **style
    )
    handle.set_in_layout(False)
    return [(handle, "Outliers" if is_outlier.all() else "Outliers, or off the scale")]


def add_legend(ax: Any, entries: Entries, **options: Any) -> None:  # noqa: ANN401
    """On axes or a figure. The labels stay text, whatever they hold."""
    # Set afterwards, since a legend skips labels that start with an underscore.
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["label"] * len(entries),
        **{"fontsize": "small", "title_fontsize": "small"} | options,
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, parse_math=False, usetex=False)


def set_value_axis(ax: Axes, setup: Setup, name: str) -> None:
    """Label it, with bright at the top, for values at the first band's scale."""
    if len(bands := setup.observations.bands.names) > 1:
        name += (
            f", scaled to {bands[0]}"
            if isinstance(bands[0], str)
            else f", as band {bands[0]}"
        )
    unit = setup.units.stated.amplitude
    ax.set_ylabel(
        f"{name} ({unit:unicode})" if unit is not None else name, parse_math=False
    )
    ax.yaxis.set_inverted(setup.options.observable == "magnitude")
