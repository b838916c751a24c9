"""The data folded on a period, or in time where a fold would mislead."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..inputs.units import attach, one_value
from ..model.fit import Curve, Parts, Wave
from ..model.phase_models import Retimed
from ..periodogram.setup import ModelSetup, setup_of
from ..utils.types import BoolArray, FloatArray
from .axes import (
    CROWDED,
    Entries,
    Plottable,
    add_legend,
    as_text,
    axes_or_new,
    draw_on_edge,
    draw_points,
    panels_or_new,
    plain,
    set_value_axis,
    unit_text,
)

# One fitted signal's share of the data, drawn against any abscissa.

# A mean is of about this many points, within limits on the number of bins.
_POINTS_PER_BIN = 10
_FEWEST_BINS = 8
_MOST_BINS = 80
# What is under this share of a typical residual is not worth a mention.
_SLIGHT = 0.3
# The axis reaches this many typical residuals beyond the signal, at most.
_REACH = 7.0


def label_offsets(curve: Curve, values: FloatArray) -> FloatArray:
    """For each point, the median of some values in its own group and band."""
    series = curve.model.series
    labels = series.groups * series.n_bands + series.bands
    order = np.argsort(labels, kind="stable")
    offsets = np.empty(values.size)
    for rows in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        offsets[rows] = np.median(values[rows])
    return offsets


class SignalPoints:
    """The data less the baseline and all signals but one, at the first band's scale.

    Without ``is_cleaned``, only each group's and band's offset is removed.
    """

    def __init__(
        self,
        setup: ModelSetup,
        curve: Curve,
        row: int,
        outliers: BoolArray | None = None,
        is_cleaned: bool = True,
    ) -> None:
        self.setup = setup
        self._model = curve.model
        self.wave = curve.waves[row]
        self.t = curve.model.series.t
        y = setup.observations.series.y
        scaled = curve.model.over_scale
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
        self.entries = Entries()
        self.has_legend = True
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
        shown = inside & ~is_apart
        apart = inside & is_apart
        sigma = self._model.covariance.sigma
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
        reach = max(
            _REACH * np.quantile(sizes, 0.68),
            np.quantile(sizes[rows], 0.97) if rows.any() else 0,
        )
        y = self._y[rows]
        y = np.r_[y[(y >= signal.min() - reach) & (y <= signal.max() + reach)], signal]
        margin = 0.08 * (np.ptp(y) or 1)
        return y.min() - margin, y.max() + margin

    def _means(
        self, x: FloatArray, rows: BoolArray, limits: tuple[float, float]
    ) -> tuple[FloatArray, FloatArray]:
        """The weighted means of the positions and the values, in equal bins."""
        sigma = self._model.covariance.sigma
        x = x[rows]
        y = self._y[rows]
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


# A close-up reaches this many durations to either side.
_DURATIONS = 2.0


def plot_phase_fold(
    ls: Plottable,
    ax: Axes | None = None,
    *,
    frequency: float | u.Quantity | None = None,
    epoch: float | u.Quantity | Time | None = None,
) -> Axes:
    """Draw the data against phase, by band or group, with the fitted curve.

    The fitted offsets, trend, covariates and slow red noise are subtracted, and bands
    are scaled to the first. Error bars include any jitter, and the legend then
    says so. Magnitudes are drawn with bright at the top.

    Parameters
    ----------
    ls : `~bgls_astropy.BayesianLombScargle`
    ax : `matplotlib.axes.Axes`, optional
    frequency : float or `~astropy.units.Quantity`, optional
        By default, the best of ``ls.peaks()``.
    epoch : float, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
        The time of phase zero, such as a peak's ``time_of_minimum``. By default
        phases count as in ``ls.design_matrix``.

    Returns
    -------
    ax : `matplotlib.axes.Axes`
    """
    setup = setup_of(ls)
    fit = setup.fit(ls.peaks(1)["frequency"][0] if frequency is None else frequency)
    if not fit.frequencies[0]:
        raise ValueError("frequency must be above zero to fold on it")
    ax = axes_or_new(ax)
    draw_fold(ax, SignalPoints(setup, fit, 0), epoch)
    return ax


def draw_folds(
    setup: ModelSetup,
    curve: Curve,
    count: int,
    ax: Sequence[Axes] | None,
    epoch: object,
    outliers: BoolArray | None,
) -> Sequence[Axes]:
    """A panel for each of a curve's signals."""
    if not count:
        raise ValueError("No signal was found, so there is nothing to fold on")
    ax = panels_or_new(ax, count, f"{count} axes, one for each signal")
    for row, panel in enumerate(ax):
        draw_best_view(panel, SignalPoints(setup, curve, row, outliers), epoch)
    return ax


def has_better_view(wave: Wave) -> bool:
    """Whether a whole fold is not the best picture of a signal."""
    return not wave.signal.is_periodic or bool(wave.signal.close_up(wave.parameters))


def draw_best_view(ax: Axes, points: SignalPoints, epoch: object) -> None:
    """In time if the signal wanders, close up if it is brief, and otherwise folded."""
    wave = points.wave
    feature = wave.signal.close_up(wave.parameters)
    if not wave.signal.is_periodic:
        _draw_in_time(ax, points)
    elif feature:
        draw_close_up(ax, points, *feature)
    else:
        draw_fold(ax, points, epoch)


def _label(ax: Axes, name: str, points: SignalPoints, is_time: bool = True) -> None:
    period = attach(1 / points.wave.frequency, points.setup.units.shown.time)
    unit = unit_text(period)
    digits = 7 if points.wave.signal.is_periodic else 4
    stated = f"period {plain(period):.{digits}g} {unit}".strip()
    stated += ", drift removed" if isinstance(points.wave.signal, Retimed) else ""
    prefix = f"{unit}; " if unit and is_time else ""
    ax.set_xlabel(as_text(f"{name} ({prefix}{stated})"))


def draw_fold(ax: Axes, points: SignalPoints, epoch: object) -> None:
    """One whole cycle."""
    wave = points.wave
    units = points.setup.units
    zero = 0.0 if epoch is None else one_value("epoch", units.strip_times(epoch))
    if not np.isfinite(zero):
        raise ValueError(f"epoch must be finite, not {epoch}")
    if epoch is not None:
        zero = wave.signal.own_time(wave.parameters, np.array([zero]))[0]
    fold(ax, points, zero, 0.0)


def _elapsed(points: SignalPoints, zero: float) -> tuple[FloatArray, float]:
    """The signal's own times since a zero, moved by whole periods into the data."""
    wave = points.wave
    own = wave.signal.own_time(wave.parameters, points.t)
    zero += round((own.mean() - zero) * wave.frequency) / wave.frequency
    return own - zero, zero


def fold(ax: Axes, points: SignalPoints, zero: float, first: float) -> None:
    """A cycle from the phase ``first``, with phase 0 at an own time of the signal."""
    wave = points.wave
    elapsed, zero = _elapsed(points, zero)
    smooth = np.linspace(first, first + 1, max(3 * wave.signal.phase_samples, 200))
    times = wave.signal.real_time(wave.parameters, zero + smooth / wave.frequency)
    phase = (elapsed * wave.frequency - first) % 1 + first
    line = (smooth, times) if wave.signal.is_periodic else None
    points.draw(ax, phase, (first, first + 1), line)
    _label(ax, "Phase", points, is_time=False)


def draw_close_up(
    ax: Axes,
    points: SignalPoints,
    middle: float,
    duration: float,
    rows: BoolArray | None = None,
) -> None:
    """Some rows around a dip, whose middle is at an own time of the signal."""
    wave = points.wave
    elapsed, middle = _elapsed(points, middle)
    period = 1 / wave.frequency
    reach = min(_DURATIONS * duration, period / 2)
    smooth = np.linspace(-reach, reach, 400)
    times = wave.signal.real_time(wave.parameters, middle + smooth)
    offsets = (elapsed + period / 2) % period - period / 2
    if rows is not None:
        offsets[~rows] = np.inf
    points.draw(ax, offsets, (-reach, reach), (smooth, times))
    _label(ax, "Time from mid-transit", points)


def _draw_in_time(ax: Axes, points: SignalPoints) -> None:
    first = points.t.min()
    length = float(np.ptp(points.t))
    count = int(np.clip(30 * length * points.wave.frequency, 500, 50_000))
    smooth = np.linspace(0, length, count)
    line = smooth, first + smooth
    points.draw(ax, points.t - first, (0, length), line, with_means=False)
    _label(ax, "Time from the first point", points)
