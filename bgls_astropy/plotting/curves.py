"""Curves against period, frequency or the number of points."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..backends import is_bayesian, resolve_backend
from ..engines.base import ArrayGrid
from ..inputs.limits import Limits
from ..inputs.observations import read_observations
from ..inputs.powers import unseen_by_the_user
from ..inputs.units import Units, attach
from ..model.linear_model import LinearModel, NullTerms
from ..model.noise import Noise
from ..periodogram.curve import Periodogram
from ..periodogram.peak_search import search_grid
from ..periodogram.setup import ModelSetup, setup_of
from ..periodogram.thresholds import has_analytic_form
from ..utils.types import FloatArray
from .axes import (
    POWER_LABELS,
    Abscissa,
    Plottable,
    axes_or_new,
    labelled,
    mark_peaks,
    panels_or_new,
    plain,
)

# Curves against period or frequency.

# Short ranges get at least this many points, to look smooth.
_SMOOTH = 4000
# The logarithmic panel of `plot_backends` is in these per natural log.
_DECADES = 1 / np.log(10)


def _grid(
    ls: Plottable, frequency: ArrayLike | None, limits: dict[str, Any]
) -> FloatArray | u.Quantity:
    """The given frequencies in the data's unit, or a grid over a search's range."""
    units = setup_of(ls).units
    unknown = limits.keys() - Limits._fields
    if unknown:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    if frequency is not None:
        if any(limit is not None for limit in limits.values()):
            raise ValueError("Give either frequency or limits, not both")
        return attach(units.strip_frequency(frequency).ravel(), units.frequency)
    periodogram = setup_of(ls).with_a_signal("A plot")
    low, high, *_ = Limits(**limits).search_range(
        units, periodogram.model, periodogram.signal.nterms
    )
    grid = np.linspace(
        low, high, max(search_grid(periodogram, low, high).size, _SMOOTH)
    )
    return attach(grid, units.frequency)


def _with_long_periods(
    grid: FloatArray | u.Quantity, given: ArrayLike | None
) -> list[FloatArray | u.Quantity]:
    """The grid and, if it is ours, more points where a period axis stretches it."""
    if given is not None:
        return [grid]
    return [grid, np.linspace(grid[0], grid[40], 800)]


def plot_periodogram(
    ls: Plottable,
    ax: Axes | None = None,
    *,
    x: str = "period",
    frequency: ArrayLike | None = None,
    peaks: int | QTable = 3,
    false_alarm_probabilities: Sequence[float] = (0.1, 0.001),
    **limits: Any,  # noqa: ANN401
) -> Axes:
    """Draw the periodogram, with false-alarm lines and the best peaks marked.

    Parameters
    ----------
    ls : `~bgls_astropy.BayesianLombScargle`
    ax : `matplotlib.axes.Axes`, optional
    x : {"period", "frequency"}, optional
        The horizontal axis. Periods are on a logarithmic scale.
    frequency : array-like or `~astropy.units.Quantity`, optional
        The grid. By default it covers the range that ``ls.peaks`` searches.
    peaks : int or `~astropy.table.QTable`, optional
        How many peaks to mark, or a table of the ones to mark.
    false_alarm_probabilities : sequence of float, optional
        A line is drawn for each, if the backend has an analytic form.
    **limits
        ``minimum_period`` and the like, in place of ``frequency``.

    Returns
    -------
    ax : `matplotlib.axes.Axes`
    """
    grid = _grid(ls, frequency, limits)
    span = {"minimum_frequency": grid.min(), "maximum_frequency": grid.max()}
    if not isinstance(peaks, QTable):
        peaks = ls.peaks(peaks, **span) if peaks else QTable({"frequency": grid[:0]})
    marked = attach(
        setup_of(ls).units.strip_frequency(peaks["frequency"]),
        setup_of(ls).units.frequency,
    )
    # The summits lie between grid points, so they join the curve.
    parts = [*_with_long_periods(grid, frequency), marked]
    with unseen_by_the_user():
        powers = [ls.power(part) for part in parts]
    axis = Abscissa(np.concatenate(parts), x)

    ax = axes_or_new(ax)
    axis.draw(ax, np.concatenate(powers), color="C0")
    periodogram = setup_of(ls).with_a_model()
    name = POWER_LABELS.get(periodogram.normalization, periodogram.normalization)
    if periodogram.projector.ridge:
        name = "Log Bayes factor"
    ax.set_ylabel(labelled(name, powers[0]))
    ax.margins(y=0.1)
    if len(false_alarm_probabilities) and has_analytic_form(periodogram):
        levels = plain(
            ls.false_alarm_level(
                false_alarm_probabilities,
                normalization=periodogram.normalization,
                **span,
            )
        )
        for probability, level, style in zip(
            false_alarm_probabilities, levels, cycle([":", "--", "-."])
        ):
            label = f"{100 * probability:g}% false alarms"
            ax.axhline(level, color="0.3", linestyle=style, linewidth=0.9, label=label)
    mark_peaks(ax, axis, peaks, marked, powers[-1], setup_of(ls).model.series.t)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="best")
    return ax


def plot_window(
    ls: Plottable,
    ax: Axes | None = None,
    *,
    x: str = "frequency",
    frequency: ArrayLike | None = None,
    **limits: Any,  # noqa: ANN401
) -> Axes:
    """Draw the spectral window.

    Parameters
    ----------
    ls, ax, x, frequency, **limits
        As for `plot_periodogram`.

    Returns
    -------
    ax : `matplotlib.axes.Axes`
    """
    parts = _with_long_periods(_grid(ls, frequency, limits), frequency)
    axis = Abscissa(np.concatenate(parts), x)
    ax = axes_or_new(ax)
    axis.draw(ax, np.concatenate([ls.window(part) for part in parts]), color="C0")
    ax.set(ylabel="Spectral window", ylim=(0, 1.05))
    return ax


def plot_spectrum(
    ls: Plottable,
    ax: Axes | None = None,
    *,
    kind: str = "amplitude",
    x: str = "frequency",
    frequency: ArrayLike | None = None,
    **limits: Any,  # noqa: ANN401
) -> Axes:
    """Draw the amplitude spectrum or, on logarithmic axes, the power density.

    Parameters
    ----------
    ls, ax, x, frequency, **limits
        As for `plot_periodogram`.
    kind : {"amplitude", "density"}, optional

    Returns
    -------
    ax : `matplotlib.axes.Axes`
    """
    grid = _grid(ls, frequency, limits)
    if kind == "density":
        grid = grid[plain(grid) > 0]
    parts = _with_long_periods(grid, frequency)
    values = np.concatenate([ls.spectrum(part, kind) for part in parts])
    axis = Abscissa(np.concatenate(parts), x, logarithmic=kind == "density")
    ax = axes_or_new(ax)
    axis.draw(ax, values, color="C0")
    if kind == "density":
        ax.set(yscale="log", ylabel=labelled("Power density", values))
    else:
        ax.set(ylim=(0, None), ylabel=labelled("Semi-amplitude", values))
    return ax


def _with_backend(setup: ModelSetup, name: str) -> Periodogram:
    """The periodogram by another formula, with the options that apply to that."""
    backend = resolve_backend(name)
    ours = setup.with_a_model()
    series = setup.observations.series
    terms = NullTerms(True, True, setup.options.trend)
    if not backend.uses_errors:
        bare = read_observations(series.t, series.y, None, None, None).series
        model = LinearModel(bare, NullTerms(False, True, 0), Noise(is_scaled=True))
        return Periodogram(
            model, ours.signal, backend, backend.normalization, "scaled", None
        )
    model = LinearModel(series, terms, ours.model.noise)
    is_known = series.sigma is not None and not (
        setup.options.weighted and ours.noise_mode == "scaled"
    )
    prior = ours.amplitude_prior if is_bayesian(backend) else None
    mode = "known" if is_known else "scaled"
    return Periodogram(model, ours.signal, backend, backend.normalization, mode, prior)


def plot_backends(
    ls: Plottable,
    ax: Sequence[Axes] | None = None,
    *,
    x: str = "period",
    frequency: ArrayLike | None = None,
    **limits: Any,  # noqa: ANN401
) -> Sequence[Axes]:
    """Compare the four formulas on the same data, in the paper's three panels.

    The first has the LS and GLS powers. The other two have the BLS and BGLS
    probabilities relative to their highest, on a linear and a logarithmic
    scale. The GLS and BGLS take the model options of ``ls`` that apply to
    them; the LS and BLS take only ``nterms``.

    Parameters
    ----------
    ls : `~bgls_astropy.BayesianLombScargle`
    ax : sequence of three `matplotlib.axes.Axes`, optional
    x, frequency, **limits
        As for `plot_periodogram`.

    Returns
    -------
    ax : sequence of three `matplotlib.axes.Axes`
    """
    parts = _with_long_periods(_grid(ls, frequency, limits), frequency)
    axis = Abscissa(np.concatenate(parts), x)
    ax = panels_or_new(
        ax, 3, "three axes, one for each panel", figsize=(7, 7), sharex=True
    )
    setup = setup_of(ls)
    grids = [ArrayGrid(setup.units.strip_frequency(part)) for part in parts]
    for name in ("ls", "gls", "bls", "bgls"):
        power = np.concatenate(list(map(_with_backend(setup, name).power, grids)))
        style: dict[str, Any] = {"label": name.upper(), "linewidth": 1.1}
        style |= {"color": "C0"} if "g" in name else {"color": "C1", "linestyle": "--"}
        if name.startswith("b"):
            axis.draw(ax[1], np.exp(power - power.max()), **style)
            axis.draw(ax[2], (power - power.max()) * _DECADES, **style)
        else:
            axis.draw(ax[0], power, **style)
    labels = ["Power", "Relative probability", r"$\log_{10}$ relative probability"]
    for panel, label in zip(ax, labels, strict=True):
        panel.set_ylabel(label)
        panel.legend(fontsize="small", loc="best")
        if panel is not ax[2] and panel.get_shared_x_axes().joined(panel, ax[2]):
            panel.set_xlabel("")
    return ax


# The automatic search's evidence for each period that it fitted.


def draw_evidence(
    ax: Axes, evidence: FloatArray, table: QTable, units: Units, t: FloatArray
) -> None:
    """A stem for each row of frequency and log Bayes factor, and the table's marked."""
    limits = [plain(table.meta[f"{end}_frequency"]) for end in ("minimum", "maximum")]
    low = limits[0] or 0.5 * evidence[evidence[:, 0] > 0, 0].min()
    axis = Abscissa(attach([low, limits[1]], units.stated.frequency), "period")
    frequency = evidence[:, 0]
    decades = evidence[:, 1] / np.log(10)
    # Peaks far under the noise would squeeze the ones that matter.
    top = max(decades.max(), 2)
    floor = (
        min(max(decades.min(), -0.15 * top - 5), decades[: len(table)].min(), 0) - 0.5
    )
    shown = frequency > 0
    ax.vlines(
        1 / frequency[shown], floor, np.maximum(decades, floor)[shown], linewidth=0.8
    )
    ax.axhline(0, color="0.3", linestyle=":", linewidth=0.9, label="Noise alone")
    mark_peaks(ax, axis, table, table["frequency"], decades[: len(table)], t)
    axis.decorate(ax)
    ax.set_ylim(floor, top + 0.12 * (top - floor))
    ax.set_ylabel(r"$\log_{10}$ odds against noise")
    ax.legend(fontsize="small", loc="best")


# Detection limits against period.


def plot_detection_limits(table: QTable, ax: Axes | None = None) -> Axes:
    """Draw detection limits, and shade what the data would have shown.

    Parameters
    ----------
    table : `~astropy.table.QTable`
        From a result's ``detection_limits``. If it has masses, those are drawn.
    ax : `matplotlib.axes.Axes`, optional
        Pass the same axes again to add another completeness, or the planets.

    Returns
    -------
    ax : `matplotlib.axes.Axes`

    Examples
    --------
    >>> from bgls_astropy import BayesianLombScargle, plotting, simulate
    >>> result = BayesianLombScargle(*simulate.sinusoid(rng=1)).find_period()
    >>> ax = plotting.plot_detection_limits(result.detection_limits())
    """
    if (
        not {"period", "amplitude"} <= {*table.colnames}
        or "completeness" not in table.meta
    ):
        raise ValueError("table must be one that detection_limits() returned")
    has_mass = "minimum_mass" in table.colnames
    table = table[table.argsort("period")]
    limits = table["minimum_mass" if has_mass else "amplitude"]
    x = plain(table["period"])
    y = np.where(np.isfinite(plain(limits)), plain(limits), np.nan)
    if np.isnan(y).all():
        raise ValueError(
            "No limit is finite: every period is outside the searched range"
        )
    ax = axes_or_new(ax)
    label = f"Found in {100 * table.meta['completeness']:g}% of trials"
    (line,) = ax.plot(x, y, label=label)
    top = max(3 * float(np.nanmax(y)), ax.get_ylim()[1] if len(ax.lines) > 1 else 0)
    ax.fill_between(x, y, 1e3 * top, color=line.get_color(), alpha=0.15, linewidth=0)
    lowest = min(np.nanmin(np.asarray(each.get_ydata(), float)) for each in ax.lines)
    ax.set(xscale="log", yscale="log", ylim=(lowest / 3, top))
    ax.margins(x=0)
    ax.set_xlabel(labelled("Period", table["period"]))
    ax.set_ylabel(labelled("Minimum mass" if has_mass else "Semi-amplitude", limits))
    ax.legend(loc="lower right", frameon=False)
    return ax


# How a signal builds up as points are added.

COUNT_LABEL = "Number of observations"


def plot_signal_to_noise(growth: QTable, ax: Axes | None = None) -> Axes:
    """Draw signal-to-noise against the number of points, beside a stable signal's.

    Parameters
    ----------
    growth : `~astropy.table.QTable`
        From ``ls.signal_to_noise``.
    ax : `matplotlib.axes.Axes`, optional

    Returns
    -------
    ax : `matplotlib.axes.Axes`
    """
    counts = plain(growth["n_observations"])
    ratio = plain(growth["snr"])
    scale = ratio @ np.sqrt(counts) / counts.sum()
    ax = axes_or_new(ax)
    ax.plot(counts, ratio, color="C0", label="Measured")
    ax.plot(
        counts,
        scale * np.sqrt(counts),
        "--",
        color="0.3",
        label=r"Best fit $\propto \sqrt{n}$",
    )
    ax.set(xlabel=COUNT_LABEL, ylabel="Signal-to-noise ratio")
    ax.set_ylim(bottom=0)
    ax.legend(fontsize="small", loc="best")
    return ax
