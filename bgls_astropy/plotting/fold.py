"""The data folded on a period."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time
from matplotlib.axes import Axes

from ..inputs.units import attach, one_value
from ..model.fit import Curve
from ..periodogram.setup import Setup, setup_of
from ..utils.types import BoolArray
from .axes import (
    Plottable,
    as_text,
    axes_or_new,
    labelled,
    panels_or_new,
    plain,
    unit_text,
)

# With more points than this, error bars only hide the data.
_MOST_ERROR_BARS = 2000
# With more labels than this, colours tell nothing.
_MOST_LABELS = 20


def plot_phase_fold(
    ls: Plottable,
    ax: Axes | None = None,
    *,
    frequency: float | u.Quantity | None = None,
    epoch: float | u.Quantity | Time | None = None,
) -> Axes:
    """Draw the data against phase, by band or group, with the fitted curve.

    The fitted offsets, trend and covariates are subtracted, and bands are
    scaled to the first. Error bars include any jitter, and the legend then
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
    return draw_fold(setup, fit, 0, ax, epoch)


def draw_folds(
    setup: Setup,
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
        draw_fold(setup, curve, row, panel, epoch, outliers)
    return ax


def draw_fold(
    setup: Setup,
    curve: Curve,
    row: int,
    ax: Axes | None,
    epoch: object,
    outliers: BoolArray | None = None,
) -> Axes:
    """Fold on one of a curve's signals, with the others removed."""
    model, units, frequency = curve.model, setup.units, curve.frequencies[row]
    series, observations = model.series, setup.observations
    zero = 0.0 if epoch is None else one_value("epoch", units.strip_times(epoch))
    if not np.isfinite(zero):
        raise ValueError(f"epoch must be finite, not {epoch}")
    phase = (series.t - zero) * frequency % 1
    y = model.over_scale(curve.residuals()) + curve.each_signal(series.t)[row]
    crowded = phase.size > _MOST_ERROR_BARS
    sigma = None if crowded else model.covariance.sigma
    shown = np.ones(phase.size, bool) if outliers is None else ~outliers
    labelling = observations.bands if observations.bands.names else observations.groups
    labels = [str(n) for n in labelling.names] * (len(labelling.names) <= _MOST_LABELS)

    ax = axes_or_new(ax)
    handles: list[Any] = []
    for index, symbol in zip(range(len(labels) or 1), cycle("os^Dv")):
        rows = shown & (labelling.indices == index) if labels else shown
        handles.append(
            ax.errorbar(
                phase[rows],
                y[rows],
                None if sigma is None else sigma[rows],
                fmt=symbol,
                markersize=1 if crowded else 3.5,
                elinewidth=0.6,
                alpha=0.8,
                rasterized=crowded,
            )
        )
    smooth = np.linspace(0, 1, max(3 * curve.waves[row].signal.phase_samples, 200))
    shape = curve.each_signal(zero + smooth / frequency)[row]
    ax.plot(smooth, shape, color="black", linewidth=1.3, zorder=3)

    has_jitter = sigma is not None and model.noise.jitter is not None
    labels = labels or ["Data"] * (has_jitter or not shown.all())
    if not shown.all():
        # A wild outlier would flatten the rest, so it is drawn on the edge.
        low, high = ax.set_ylim(ax.get_ylim())
        handles += ax.plot(
            phase[~shown], np.clip(y[~shown], low, high), "x", color="C3", clip_on=False
        )
        labels.append("Outliers")
    if labels:
        # Set afterwards, since a legend skips labels that start with an underscore.
        legend = ax.legend(
            handles,
            ["group"] * len(labels),
            fontsize="small",
            loc="best",
            ncols=-(-len(labels) // 3),
            title="Error bars include jitter" if has_jitter else None,
            title_fontsize="small",
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False, usetex=False)
    period = attach(1 / frequency, units.time)
    ax.set_xlabel(
        as_text(f"Phase (period {plain(period):.7g} {unit_text(period)}".strip() + ")")
    )
    name = f"Signal, scaled to {labelling.names[0]}" if series.n_bands > 1 else "Signal"
    ax.set_ylabel(labelled(name, attach(y, units.amplitude)))
    ax.set_xlim(0, 1)
    if units.amplitude is not None and units.amplitude in (u.mag, u.mmag):
        ax.yaxis.set_inverted(True)
    return ax
