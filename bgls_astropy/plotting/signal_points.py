"""One fitted signal's share of the data, drawn against any abscissa."""

from itertools import cycle
from typing import Any

import numpy as np
from astropy import units as u
from matplotlib.axes import Axes

from ..inputs.units import attach
from ..model.fit import Curve
from ..periodogram.setup import Setup
from ..utils.types import BoolArray, FloatArray
from .axes import labelled

# With more points than this, error bars only hide the data, and means help.
_CROWDED = 800
# With more labels than this, colours tell nothing.
_MOST_LABELS = 20
_BINS = 80
# Noise under this share of a typical residual is not worth removing.
_SLIGHT = 0.3
# The axis reaches so many typical residuals beyond the signal, at most.
_REACH = 7.0


class SignalPoints:
    """The data less the null terms, the slow noise and all the signals but one."""

    def __init__(
        self, setup: Setup, curve: Curve, row: int, outliers: BoolArray | None = None
    ) -> None:
        self.setup, self._model, self.wave = setup, curve.model, curve.waves[row]
        self.t, noise = curve.model.series.t, curve.slow_noise()
        residuals = curve.model.over_scale(curve.residuals())
        noise *= noise.std() > _SLIGHT * np.median(np.abs(residuals))
        self._residuals = residuals - noise
        self._y = self._residuals + self.wave.at(self.t)
        self._is_outlier = np.zeros(self.t.size, bool) if outliers is None else outliers
        removed = {"fitted red noise": noise.any(), "other signals": curve.waves[1:]}
        self._removed = " and ".join(name for name, any_ in removed.items() if any_)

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
        signal = self._y - self._residuals if line is None else self.wave.at(line[1])
        low, high = self._limits(inside & ~self._is_outlier, signal)
        is_apart = self._is_outlier | (self._y < low) | (self._y > high)
        shown = inside & ~is_apart
        crowded = bool(np.count_nonzero(shown) > _CROWDED)
        entries = self._draw_points(ax, x, shown, crowded)
        if crowded and with_means:
            means = self._means(x[shown], self._y[shown], limits)
            style: dict[str, Any] = {"mfc": "white", "ms": 3.5, "zorder": 4}
            entries.append(
                (ax.plot(*means, "o", color="0.1", **style)[0], "Binned means")
            )
        if (apart := inside & is_apart).any():
            # A wild value would flatten the rest, so it is drawn on the edge.
            edge = np.clip(self._y[apart], low, high)
            style = {"ms": 3 if crowded else 6, "clip_on": False, "alpha": 0.7}
            entries.append(
                (ax.plot(x[apart], edge, "x", color="C3", **style)[0], "Outliers")
            )
        if line is not None:
            ax.plot(line[0], signal, color="black", linewidth=1.1, zorder=3)
        ax.set(xlim=limits, ylim=(low, high))
        self._decorate(ax, entries, crowded)

    def _limits(self, rows: BoolArray, signal: FloatArray) -> tuple[float, float]:
        reach = _REACH * np.quantile(np.abs(self._residuals), 0.68)
        y = self._y[rows]
        y = np.r_[y[(y >= signal.min() - reach) & (y <= signal.max() + reach)], signal]
        margin = 0.08 * (np.ptp(y) or 1)
        return y.min() - margin, y.max() + margin

    def _draw_points(
        self, ax: Axes, x: FloatArray, shown: BoolArray, crowded: bool
    ) -> list[tuple[Any, str | None]]:
        observations, sigma = self.setup.observations, self._model.covariance.sigma
        labelling = (
            observations.bands if observations.bands.names else observations.groups
        )
        names = labelling.names if len(labelling.names) <= _MOST_LABELS else []
        entries: list[tuple[Any, str | None]] = []
        for index, symbol in zip(range(len(names) or 1), cycle("os^Dv")):
            rows = shown & (labelling.indices == index) if names else shown
            handle = ax.errorbar(
                x[rows],
                self._y[rows],
                None if crowded or sigma is None else sigma[rows],
                fmt=symbol,
                markersize=1 if crowded else 3.5,
                elinewidth=0.6,
                alpha=0.5 if crowded else 0.8,
                rasterized=crowded,
            )
            entries.append((handle, str(names[index]) if names else None))
        return entries

    @staticmethod
    def _means(
        x: FloatArray, y: FloatArray, limits: tuple[float, float]
    ) -> tuple[FloatArray, FloatArray]:
        counts, x_sums, y_sums = (
            np.histogram(x, _BINS, limits, weights=each)[0] for each in (None, x, y)
        )
        return x_sums[counts > 0] / counts[counts > 0], y_sums[counts > 0] / counts[
            counts > 0
        ]

    def _decorate(
        self, ax: Axes, entries: list[tuple[Any, str | None]], crowded: bool
    ) -> None:
        setup, model = self.setup, self._model
        has_jitter = not crowded and model.noise.jitter is not None
        if has_jitter or entries[1:] or entries[0][1] is not None:
            # Set afterwards, since a legend skips labels that start with an underscore.
            legend = ax.legend(
                [handle for handle, _ in entries],
                ["group"] * len(entries),
                fontsize="small",
                loc="best",
                ncols=-(-len(entries) // 3),
                title="Error bars include jitter" if has_jitter else None,
                title_fontsize="small",
            )
            for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
                label = "Data" if label is None else label
                text.set(text=label, parse_math=False, usetex=False)
        if self._removed:
            ax.set_title(f"With {self._removed} removed", loc="right", fontsize="small")
        name, unit = "Signal", setup.units.amplitude
        if model.series.n_bands > 1:
            name += f", scaled to {setup.observations.bands.names[0]}"
        ax.set_ylabel(labelled(name, attach(self._y, unit)))
        is_magnitude = unit is not None and unit in (u.mag, u.mmag)
        ax.yaxis.set_inverted(is_magnitude or setup.options.observable == "magnitude")
