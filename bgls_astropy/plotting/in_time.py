"""The data and the model in time, with the longest gaps cut out."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from ..inputs.units import Units
from ..model.fit import Curve, Parts
from ..periodogram.setup import ModelSetup
from ..utils.types import BoolArray, FloatArray
from .axes import Entries, draw_on_edge, draw_points, set_value_axis
from .fold import label_offsets

# A gap is cut out if it is this share of the baseline. There are up to this many cuts.
_LONG_GAP = 0.25
_MOST_CUTS = 3
# With more cycles than this across the page, only the model's range is drawn.
_MOST_CYCLES = 120
_SAMPLES = 6000
# A baseline is flat if it varies by under this share of what the signals do.
_FLAT = 0.2
# Points with this many times the median error do not set the scale.
_VAGUE = 4.0
_NAMES = {"magnitude": "Magnitude", "flux": "Flux", "velocity": "Velocity"}


class TimeAxis(NamedTuple):
    """What is added to the data's relative times to show them, and the axis's label."""

    shift: float
    label: str

    @classmethod
    def of(cls, units: Units, t: FloatArray) -> "TimeAxis":
        """A round number is taken off large times."""
        zero = 0.0
        name = "Time"
        unit = units.shown.time
        if units.epoch is not None:
            zero = float(units.epoch.mjd)
            name = f"MJD ({units.epoch.scale.upper()})"
        first = zero + t.min()
        step = 10 ** np.ceil(np.log10(max(float(np.ptp(t)), 1)))
        origin = first // step * step if abs(first) > max(30 * np.ptp(t), 1e4) else 0.0
        name += f" \N{MINUS SIGN} {origin:.0f}" if origin > 0 else ""
        has_unit = unit is not None and units.epoch is None
        return cls(zero - max(origin, 0), f"{name} ({unit})" if has_unit else name)


def _stretches(t: FloatArray) -> FloatArray:
    """The first and last time of each part between long gaps."""
    t = np.sort(t)
    intervals = np.diff(t)
    cuts = np.sort(np.argsort(-intervals)[:_MOST_CUTS])
    cuts = cuts[intervals[cuts] > _LONG_GAP * np.ptp(t)]
    return np.array([(t[a + 1], t[b]) for a, b in pairwise([-1, *cuts, t.size - 1])])


def _draw_model(
    ax: Axes,
    curve: Curve,
    baseline: FloatArray,
    ends: FloatArray,
    cycles: float,
    shift: float,
) -> Entries:
    """A baseline that varies is drawn only where there are data to hold it."""
    series = curve.model.series
    is_shared = curve.model.noise.systematics is None
    rows = np.flatnonzero(
        is_shared | (series.bands == np.bincount(series.bands).argmax())
    )
    rows = rows[np.argsort(series.t[rows])]
    t = np.linspace(ends[0], ends[1], _SAMPLES)
    known = series.t[rows]
    level = np.interp(t, known, baseline[rows])
    later = np.searchsorted(known, t).clip(1, known.size - 1)
    gaps = known[later] - known[later - 1]
    total = curve.each_signal(series.t).sum(axis=0)
    if baseline.std() > _FLAT * total.std():
        level[gaps > max(np.ptp(ends) / 25, 10 * np.median(np.diff(known)))] = np.nan
    style: dict[str, Any] = {"color": "black", "linewidth": 0.7, "zorder": 3}
    if cycles < _MOST_CYCLES:
        (line,) = ax.plot(t + shift, level + curve.each_signal(t).sum(axis=0), **style)
        return [(line, "Model")]
    extremes = level[:, None] + [total.min(), total.max()]
    lines = ax.plot(t + shift, extremes, "--", **style)
    return [(lines[0], "Model's range")]


def draw_in_time(
    area: SubFigure, setup: ModelSetup, curve: Curve, outliers: BoolArray
) -> Entries:
    """The data, less only the differences between their groups' and bands' offsets."""
    t = curve.model.series.t
    y = setup.observations.series.y
    parts = Parts.of(curve, None, y)
    axis = TimeAxis.of(setup.units, t)
    offsets = label_offsets(curve, parts.baseline)
    has_labels = bool(np.ptp(offsets))
    scaled = curve.model.over_scale
    y, baseline = (scaled(each - offsets * has_labels) for each in (y, parts.baseline))
    stated = setup.observations.series.sigma
    sigma = None if stated is None else scaled(stated)
    is_sure = ~outliers & (sigma is None or sigma <= _VAGUE * np.median(sigma))
    tame = np.r_[
        np.quantile(y[is_sure], [0.0005, 0.9995]),
        np.quantile((y - scaled(parts.residual))[~outliers], [0, 1]),
    ]
    low = tame.min() - 0.12 * np.ptp(tame)
    high = tame.max() + 0.12 * np.ptp(tame)
    is_apart = outliers | (y < low) | (y > high)
    stretches = _stretches(t)
    lengths = np.ptp(stretches, axis=1)
    widths = np.maximum(lengths, lengths.sum() / 10) if lengths.any() else lengths + 1
    axes = area.subplots(
        1, len(widths), sharey=True, squeeze=False, width_ratios=widths
    )[0]
    cycles = lengths.sum() * max(curve.frequencies[:1], default=0)
    for ax, ends, width in zip(axes, stretches, widths, strict=True):
        inside = (ends[0] <= t) & (t <= ends[1])
        x = t + axis.shift
        apart = inside & is_apart
        draw_points(ax, setup, x, y, sigma, ~is_apart)
        entries = _draw_model(ax, curve, baseline, ends, cycles, axis.shift)
        draw_on_edge(ax, x[apart], y[apart], outliers[apart], (low, high))
        middle = ends.mean() + axis.shift
        ax.set(xlim=(middle - 0.51 * width, middle + 0.51 * width), ylim=(low, high))
        ax.xaxis.set_major_locator(MaxNLocator(max(round(8 * width / widths.sum()), 2)))
        ax.ticklabel_format(useOffset=False)
    name = _NAMES.get(setup.options.observable or "", "Value")
    set_value_axis(axes[0], setup, name)
    axes[widths.argmax()].set_xlabel(axis.label)
    axes[0].set_title(
        "Data and model" + (", less offsets" if has_labels else ""), loc="left"
    )
    return entries
