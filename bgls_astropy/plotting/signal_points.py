"""One fitted signal's share of the data, drawn against any abscissa."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..model.fit import Curve
from ..model.parts import Parts
from ..periodogram.setup import Setup
from ..utils.types import BoolArray, FloatArray
from .marks import (
    CROWDED,
    Entries,
    add_legend,
    draw_on_edge,
    draw_points,
    set_value_axis,
)

# A mean is of about so many points, within limits on the number of bins.
_POINTS_PER_BIN, _FEWEST_BINS, _MOST_BINS = 10, 8, 80
# What is under this share of a typical residual is not worth a mention.
_SLIGHT = 0.3
# The axis reaches so many typical residuals beyond the signal, at most.
_REACH = 7.0


def label_offsets(curve: Curve, values: FloatArray) -> FloatArray:
    """For each point, the median of some values in its own group and band."""
    series = curve.model.series
    labels = series.groups * series.n_bands + series.bands
    order, offsets = np.argsort(labels, kind="stable"), np.empty(values.size)
    for rows in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        offsets[rows] = np.median(values[rows])
    return offsets


class SignalPoints:
    """The data less the baseline and all signals but one, at the first band's scale.

    Without ``is_cleaned``, only each group's and band's offset is removed.
    """

    def __init__(
        self,
        setup: Setup,
        curve: Curve,
        row: int,
        outliers: BoolArray | None = None,
        is_cleaned: bool = True,
    ) -> None:
        self.setup, self._model, self.wave = setup, curve.model, curve.waves[row]
        self.t, y, scaled = (
            curve.model.series.t,
            setup.observations.series.y,
            curve.model.over_scale,
        )
        parts = Parts.of(curve, row, y)
        self._signal = scaled(parts.signal)
        self._raw = scaled(y - label_offsets(curve, y - parts.signal))
        self._y = scaled(parts.signal + parts.residual) if is_cleaned else self._raw
        self._is_outlier = np.zeros(self.t.size, bool) if outliers is None else outliers
        least = _SLIGHT * np.median(np.abs(parts.residual))
        removed = {
            "the fitted baseline": parts.baseline
            - label_offsets(curve, parts.baseline),
            "other signals": parts.other_signals,
        }
        #: What has been taken out, beyond offsets.
        self.removed = " and ".join(
            name
            for name, values in removed.items()
            if is_cleaned and values.std() > least
        )
        self.entries, self.has_legend = Entries(), True
        #: Whether binned means are drawn although the points are not crowded.
        self.always_has_means = False

    def draw(
        self,
        ax: Axes,
        x: FloatArray,
        limits: tuple[float, float],
        line: tuple[FloatArray, FloatArray] | None,
        with_means: bool = True,
    ) -> None:
        """The points within the limits, and a ``line`` of positions and their times."""
        inside = (limits[0] <= x) & (x <= limits[1])
        signal = self._signal if line is None else self.wave.at(line[1])
        low, high = self._limits(inside & ~self._is_outlier, signal)
        is_apart = self._is_outlier | (self._y < low) | (self._y > high)
        shown, apart, sigma = (
            inside & ~is_apart,
            inside & is_apart,
            self._model.covariance.sigma,
        )
        entries = draw_points(ax, self.setup, x, self._y, sigma, shown)
        is_crowded = bool(np.count_nonzero(shown) > CROWDED)
        if self.removed:
            # A cleaned fold looks good at almost any period.
            style: dict[str, Any] = {
                "ms": 1.5 if is_crowded else 4,
                "mew": 0,
                "zorder": 0.5,
            }
            ax.plot(
                x[inside],
                self._raw[inside],
                ".",
                color="0.8",
                rasterized=is_crowded,
                **style,
            )
            key = Line2D([], [], color="0.8", marker="o", markersize=4, linestyle="")
            entries.append((key, "Before cleaning"))
        has_means = is_crowded or (
            self.always_has_means and np.count_nonzero(shown) >= 2 * _FEWEST_BINS
        )
        if has_means and with_means:
            means = self._means(x, shown, limits)
            style = {"mfc": "white", "ms": 3 if is_crowded else 4.5, "mew": 0.7}
            style["zorder"] = 4
            entries.append(
                (ax.plot(*means, "o", color="0.1", **style)[0], "Binned means")
            )
        entries += draw_on_edge(
            ax, x[apart], self._y[apart], self._is_outlier[apart], (low, high)
        )
        if line is not None:
            ax.plot(line[0], signal, color="black", linewidth=1.1, zorder=3)
        ax.set(xlim=limits, ylim=(low, high))
        self.entries = entries
        self._decorate(ax, not is_crowded and self._model.noise.jitter is not None)

    def _limits(self, rows: BoolArray, signal: FloatArray) -> tuple[float, float]:
        sizes = np.abs(self._y - self._signal)
        reach, y = (
            max(
                _REACH * np.quantile(sizes, 0.68),
                np.quantile(sizes[rows], 0.97) if rows.any() else 0,
            ),
            self._y[rows],
        )
        y = np.r_[y[(y >= signal.min() - reach) & (y <= signal.max() + reach)], signal]
        margin = 0.08 * (np.ptp(y) or 1)
        return y.min() - margin, y.max() + margin

    def _means(
        self, x: FloatArray, rows: BoolArray, limits: tuple[float, float]
    ) -> tuple[FloatArray, FloatArray]:
        """The weighted means of the positions and the values, in equal bins."""
        sigma, x, y = self._model.covariance.sigma, x[rows], self._y[rows]
        weights = np.ones(x.size) if sigma is None else (sigma.min() / sigma[rows]) ** 2
        bins = np.clip(x.size // _POINTS_PER_BIN, _FEWEST_BINS, _MOST_BINS)
        totals, *sums = (
            np.histogram(x, bins, limits, weights=weights * each)[0]
            for each in (1, x, y)
        )
        x_means, y_means = np.array(sums)[:, totals > 0] / totals[totals > 0]
        return x_means, y_means

    def _decorate(self, ax: Axes, has_jitter: bool) -> None:
        if self.has_legend and (self.entries or has_jitter):
            entries = self.entries or [(ax.containers[-1], "Data")]
            title = "Error bars include jitter" if has_jitter else None
            add_legend(
                ax, entries, loc="best", ncols=-(-len(entries) // 3), title=title
            )
        if self.removed:
            ax.set_title(f"With {self.removed} removed", loc="right", fontsize="small")
        set_value_axis(ax, self.setup, "Signal")
