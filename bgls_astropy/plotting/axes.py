"""What all the plots share: axes, labels, and thinning long curves."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, Protocol

import numpy as np
from astropy import units as u
from astropy.table import QTable
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from ..inputs.arguments import one_of
from ..periodogram.peaks import relation
from ..periodogram.setup import HasSetup, ModelSetup
from ..utils.types import BoolArray, FloatArray, IntArray

POWER_LABELS = {
    "log_probability": "Log-probability",
    "standard": "Power",
    "model": "Power (model normalization)",
    "log": "Power (log normalization)",
    "psd": "Power spectral density",
}

# Several to a pixel, even across a full page at print resolution.
_BINS = 4000


class Plottable(HasSetup, Protocol):
    """What the plots ask of a `~bgls_astropy.BayesianLombScargle`."""

    def power(self, frequency: ArrayLike) -> Any:  # noqa: ANN401
        """The periodogram."""

    def window(self, frequency: ArrayLike) -> Any:  # noqa: ANN401
        """The spectral window."""

    def spectrum(self, frequency: ArrayLike, kind: str) -> Any:  # noqa: ANN401
        """The amplitude or the power density."""

    def peaks(self, n: int, **limits: Any) -> QTable:  # noqa: ANN401
        """The best peaks."""

    def false_alarm_level(self, probability: ArrayLike, /, **limits: Any) -> Any:  # noqa: ANN401
        """The power that noise reaches."""


def panels_or_new(
    ax: Sequence[Axes] | None,
    count: int,
    what: str,
    **layout: Any,  # noqa: ANN401
) -> Sequence[Axes]:
    """The given axes, checked, or a column of them on a new figure."""
    if ax is None:
        from matplotlib import pyplot

        layout = {"figsize": (7, 1 + 2.6 * count), "layout": "constrained"} | layout
        return pyplot.subplots(count, squeeze=False, **layout)[1][:, 0]
    if np.shape(np.array(ax)) != (count,):
        raise ValueError(f"ax must be a sequence of {what}")
    return ax


def new_figure() -> Figure:
    """An empty figure that pyplot can show."""
    from matplotlib import pyplot

    return pyplot.figure()


def axes_or_new(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(7, 4), layout="constrained")[1]


def plain(values: ArrayLike) -> FloatArray:
    """The numbers without their unit."""
    return np.asarray(getattr(values, "value", values), float)


def unit_text(values: object) -> str:
    """The unit of the values, or nothing."""
    unit = getattr(values, "unit", None)
    return unit.to_string("unicode") if unit is not None and str(unit) else ""


def labelled(name: str, values: object) -> str:
    """An axis label with the values' unit. A dollar sign in it stays a dollar sign."""
    unit = unit_text(values)
    return as_text(f"{name} ({unit})" if unit else name)


def as_text(text: object) -> str:
    """Text that matplotlib will not take for mathematics."""
    return str(text).replace("$", r"\$")


class Abscissa:
    """A frequency grid laid out by period or frequency, in increasing order."""

    def __init__(
        self, frequency: FloatArray | u.Quantity, x: str, logarithmic: bool = False
    ) -> None:
        self._by_period = one_of("x", x, ("period", "frequency")) == "period"
        self._is_log = logarithmic or self._by_period
        frequency = np.ravel(frequency)
        # Zero frequency has no place on an axis of periods.
        shown = np.flatnonzero(plain(frequency) > (0 if self._by_period else -1))
        if shown.size < 2:
            raise ValueError(
                "frequency needs two or more positive values to be plotted"
            )
        position = self.position(frequency[shown])
        self._label = labelled(x.capitalize(), position)
        order = np.argsort(plain(position), kind="stable")
        self.order = shown[order]
        self.values = plain(position)[order]

    def position(self, frequency: FloatArray | u.Quantity) -> FloatArray | u.Quantity:
        """Where frequencies lie on the axis."""
        return 1 / frequency if self._by_period else frequency

    def bin_starts(self, bins: int = _BINS) -> IntArray:
        """The first index in each occupied stretch of equal width on the screen."""
        spaced = np.geomspace if self._is_log else np.linspace
        edges = spaced(self.values[0], self.values[-1], bins + 1)[:-1]
        return np.unique(np.r_[0, np.searchsorted(self.values, edges[1:])])

    def draw(self, ax: Axes, curve: ArrayLike, **style: object) -> None:
        """Draw each stretch's highest and lowest point, so that no peak is lost."""
        y = plain(curve).ravel()[self.order]
        starts = self.bin_starts()
        lengths = np.diff(starts, append=y.size)
        kept = [np.array([0, y.size - 1])]
        for extreme in (np.maximum, np.minimum):
            hits = np.flatnonzero(y == np.repeat(extreme.reduceat(y, starts), lengths))
            kept.append(hits[np.searchsorted(hits, starts)])
        shown = np.unique(np.concatenate(kept)) if y.size > 2 * _BINS else slice(None)
        ax.plot(self.values[shown], y[shown], **{"linewidth": 0.8} | style)  # type: ignore[arg-type]
        self.decorate(ax)

    def decorate(self, ax: Axes) -> None:
        """Set the scale, the limits and the label."""
        ax.set_xscale("log" if self._is_log else "linear")
        if self._is_log:
            decades = np.log10(self.values[-1] / self.values[0])
            # Powers of ten alone leave a short range with hardly a label.
            multiples = (1.0,) if decades > 3 else (1.0, 2.0, 5.0)
            locator = LogLocator(subs=multiples) if decades > 0.7 else MaxNLocator(6)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter("{x:.10g}")
            ax.xaxis.set_minor_formatter(NullFormatter())
        ax.set_xlim(self.values[0], self.values[-1])
        ax.set_xlabel(self._label)


# Points by band or group, with their outliers and a legend.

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
    setup: ModelSetup,
    x: FloatArray,
    y: FloatArray,
    sigma: FloatArray | None,
    shown: BoolArray,
) -> Entries:
    """Some rows, in a colour for each band or, without bands, each group."""
    observations = setup.observations
    count = int(np.count_nonzero(shown))
    labelling = observations.bands if observations.bands.names else observations.groups
    names = labelling.names if len(labelling.names) <= _MOST_LABELS else ()
    is_crowded = count > CROWDED
    entries = Entries()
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


def set_value_axis(ax: Axes, setup: ModelSetup, name: str) -> None:
    """Label it, with bright at the top, for values at the first band's scale."""
    bands = setup.observations.bands.names
    if len(bands) > 1:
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


# Marking a table's peaks on a curve.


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
