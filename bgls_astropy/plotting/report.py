"""One page that shows why a period is, or is not, to be believed."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..engines.grids import ArrayGrid, EvenGrid
from ..inputs.units import attach
from ..model.fit import Curve
from ..model.parts import Parts
from ..model.phase_models import EventShifts
from ..model.signal import Harmonics
from ..model.timing.events import Events
from ..model.timing.measure import Timings
from ..periodogram.analysis.search import search_grid
from ..periodogram.setup import Setup
from ..utils.types import BoolArray, FloatArray
from .axes import POWER_LABELS, Abscissa, labelled, plain
from .fold import draw_close_up, fold
from .in_time import TimeAxis, draw_in_time
from .marks import Entries, add_legend, draw_on_edge, draw_points, set_value_axis
from .modes import draw_amplitude_spectra
from .peak_marks import mark_peaks
from .planet_panels import OtherPlanets, draw_other_planets
from .signal_points import SignalPoints

# In inches: the page's width, a line of text, and a row of panels.
_WIDTH, _LINE, _ROW = 8.27, 0.165, 2.05
_CHARACTERS, _MOST_OTHERS, _MOST_OTHER_PERIODS = 112, 4, 5
# An O-C diagram needs so many timings.
_FEWEST_TIMINGS = 3
# A close-up is drawn of a dip that is under this share of the cycle.
_NARROW = 0.15
_VERDICT = "Period:", "Odds of"
_STYLE: Any = {"font.size": 8, "axes.titlesize": 8.5, "axes.formatter.limits": (-4, 7)}


class Timed(NamedTuple):
    """The first signal's events, what they are called, and their duration if dips."""

    events: Events
    name: str
    duration: float | None
    timings: Timings | None


class Page(NamedTuple):
    """What a report shows."""

    #: The verdict; the first line is the headline.
    lines: list[str]
    setup: Setup
    curve: Curve
    outliers: BoolArray
    #: The periods to mark, with the units to print.
    table: QTable
    #: None if there is no signal.
    first: Timed | None
    #: The events of the other signals, by their waves.
    others: dict[int, Events]
    #: For a pulsator, in place of the periodogram: the amplitudes before and after.
    spectra: tuple[EvenGrid, FloatArray] | None
    #: For velocities, in place of the timings.
    planets: OtherPlanets | None


def _write(area: SubFigure, lines: list[str]) -> None:
    plain_text: dict[str, Any] = {"parse_math": False, "usetex": False, "va": "top"}
    step = 1 / (len(lines) + 1)
    for k, line in enumerate(lines):
        font: dict[str, Any] = (
            {"size": 8.5, "weight": "normal"} if k else {"size": 11.5, "weight": "bold"}
        )
        font["weight"] = "bold" if line.startswith(_VERDICT) else font.get("weight")
        top = 1 - step * (k + 0.6 * bool(k) + 0.4)
        area.text(
            0.02, top, line.replace("+-", "\N{PLUS-MINUS SIGN}"), **font, **plain_text
        )


def _draw_periodogram(ax: Axes, page: Page) -> None:
    periodogram, table = (
        page.setup.periodogram(page.table.meta["normalization"]),
        page.table,
    )
    low, high = (
        float(plain(table.meta[f"{end}_frequency"])) for end in ("minimum", "maximum")
    )
    low, unit = (
        low or min(0.1 / periodogram.model.baseline, high / 10),
        page.setup.units.shown.frequency,
    )
    grid = search_grid(periodogram, low, high)
    marked = plain(table["frequency"])[:_MOST_OTHER_PERIODS]
    # A period axis stretches the lowest frequencies.
    extra = np.r_[np.geomspace(low, min(low + 200 * grid.step, high), 600), marked]
    power = np.r_[periodogram.power(grid), more := periodogram.power(ArrayGrid(extra))]
    axis = Abscissa(
        attach(np.r_[grid.block(0, grid.size), extra], unit),
        "period",
    )
    axis.draw(ax, power, color="0.35", linewidth=0.6, rasterized=True)
    t = page.curve.model.series.t
    mark_peaks(
        ax, axis, table, attach(marked, unit), more[more.size - marked.size :], t
    )
    ax.set_ylabel(POWER_LABELS.get(periodogram.normalization, "Power"))
    ax.set_title("Periodogram of the data as given", loc="left")
    if marked.size:
        title = "Rival periods" if "log_bayes_factor" in table.meta else "Signals"
        ax.legend(
            title=title,
            loc="upper left",
            bbox_to_anchor=(1, 1.04),
            frameon=False,
            alignment="left",
        )


def _draw_o_minus_c(ax: Axes, page: Page, events: Events, timings: Timings) -> None:
    units, axis = (
        page.setup.units,
        TimeAxis.of(page.setup.units, page.curve.model.series.t),
    )
    late = timings.times - events.line.at(timings.cycles)
    factor, label = 1.0, labelled("O\N{MINUS SIGN}C", attach(late, units.shown.time))
    if (day := units.shown.day) and np.abs(late).max() < 0.2 * day:
        factor, label = 1440 / day, "O\N{MINUS SIGN}C (min)"
    t, size = timings.times + axis.shift, 3 if late.size < 100 else 1.5
    style: dict[str, Any] = {
        "ms": size,
        "elinewidth": 0.5,
        "rasterized": late.size > 500,
    }
    ax.errorbar(
        t, factor * late, factor * timings.errors, fmt="o", color="0.3", **style
    )
    ax.axhline(0, color="0.6", linewidth=0.6, linestyle=":")
    is_shifted = isinstance(getattr(events.wave.signal, "phase_model", 0), EventShifts)
    if events.wave.signal.is_periodic and not is_shifted:
        cycles = np.linspace(timings.cycles[0], timings.cycles[-1], 400)
        due = events.times(cycles)
        ax.plot(due + axis.shift, factor * (due - events.line.at(cycles)), "k", lw=0.9)
    each = "season" if timings.is_by_season else "event"
    ax.set_title(f"Timing of each {each}, against a constant period", loc="left")
    ax.set(xlabel=axis.label, ylabel=label)
    ax.ticklabel_format(useOffset=False)
    ax.locator_params("x", nbins=5)


def _draw_residuals(ax: Axes, page: Page) -> None:
    series, model = page.setup.observations.series, page.curve.model
    axis, left = (
        TimeAxis.of(page.setup.units, series.t),
        model.over_scale(Parts.of(page.curve, None, series.y).residual),
    )
    reach = 1.3 * np.quantile(np.abs(left[~page.outliers]), 0.999) or 1
    apart, x, sigma = (
        page.outliers | (np.abs(left) > reach),
        series.t + axis.shift,
        model.covariance.sigma,
    )
    draw_points(ax, page.setup, x, left, sigma, ~apart)
    draw_on_edge(ax, x[apart], left[apart], page.outliers[apart], (-reach, reach))
    ax.axhline(0, color="black", linewidth=0.7)
    ax.set(xlabel=axis.label, ylim=(-reach, reach))
    ax.ticklabel_format(useOffset=False)
    ax.locator_params("x", nbins=5)
    ax.set_title("Residuals", loc="left")
    set_value_axis(ax, page.setup, "Residual")


def _points(page: Page, row: int, is_cleaned: bool = True) -> SignalPoints:
    points = SignalPoints(page.setup, page.curve, row, page.outliers, is_cleaned)
    points.has_legend, points.always_has_means = False, page.planets is not None
    return points


def _retitle(ax: Axes, title: str) -> None:
    ax.set_title("", loc="right")
    ax.set_title(title, loc="left")


def _zero(page: Page, events: Events) -> float:
    """The signal's own time at which its phase is 0: an event, or a conjunction."""
    signal, parameters = events.wave[:2]
    if events.wanders:
        return events.line.epoch[0]
    zero = float(signal.own_time(parameters, events.times(np.zeros(1)))[0])
    if page.planets is not None and signal == Harmonics(1):
        # The companion is in front a quarter of a turn after the star recedes fastest.
        return zero + 0.25 / events.wave.frequency
    return zero


def _fold(ax: Axes, page: Page, points: SignalPoints, events: Events) -> None:
    """A whole cycle, centred on an orbit's conjunction or on a later signal's dip."""
    wave, is_first = points.wave, page.first is not None and events is page.first.events
    is_dip = not is_first and wave.signal.close_up(wave.parameters)
    is_centred = is_dip or page.planets is not None
    fold(ax, points, _zero(page, events), -0.5 if is_centred else -0.25)


def _draw_folds(
    above: SubFigure, below: SubFigure, page: Page, first: Timed
) -> Entries:
    """Two folds, and under them a close-up or the residuals, and the timings."""
    (events, name, duration, timings), cleaned = first, _points(page, 0)
    wave, zero = events.wave, _zero(page, events)
    titles = (
        "Fold, with only offsets removed",
        f"Fold, less {cleaned.removed or 'the fitted baseline'}",
    )
    for ax, points, title in zip(
        above.subplots(1, 2), (_points(page, 0, False), cleaned), titles, strict=True
    ):
        _fold(ax, page, points, events)
        _retitle(ax, title)
    entries = cleaned.entries
    is_narrow = duration is not None and duration * wave.frequency < _NARROW
    is_timed = timings is not None and timings.cycles.size >= _FEWEST_TIMINGS
    axes = list(below.subplots(1, 1 + (is_narrow or is_timed), squeeze=False)[0])
    if is_narrow and duration:
        draw_close_up(axes[0], cleaned, zero, duration, name)
        _retitle(axes.pop(0), "Close-up, cleaned")
    if is_timed and timings:
        _draw_o_minus_c(axes.pop(), page, events, timings)
    for ax in axes:
        _draw_residuals(ax, page)
    return entries


def _draw_others(area: SubFigure, page: Page) -> None:
    rows = [*page.others][:_MOST_OTHERS]
    axes = area.subplots(1, max(len(rows), 2), squeeze=False)[0]
    for number, (row, ax) in enumerate(zip(rows, axes, strict=False), 1):
        _fold(ax, page, _points(page, row), page.others[row])
        _retitle(ax, f"Signal {number}, cleaned")
        ax.set_ylabel(ax.get_ylabel() * (number == 1))
    for ax in axes[len(rows) :]:
        ax.set_axis_off()


def draw_report(figure: Figure, page: Page) -> Figure:
    """Fill an empty figure, and give it the size of a page."""
    lines = [
        part
        for k, line in enumerate(page.lines)
        for part in textwrap.wrap(
            line, _CHARACTERS + 20 if not k else _CHARACTERS, subsequent_indent="    "
        )
    ]
    n_rows = 3 + sum(map(bool, [page.first, page.others, page.spectra, page.planets]))
    # The entries for other planets are long, so that fewer fit in a line.
    key_lines, key_columns = (3.8, 5) if page.planets else (2.8, 6)
    heights = [_LINE * (len(lines) + 1), *[_ROW] * n_rows, key_lines * _LINE]
    figure.set_size_inches(_WIDTH, sum(heights))
    figure.set_dpi(150)
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.04)
    with rc_context(_STYLE):
        areas = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)
        text, in_time, scan, *rows, key = areas[:, 0]
        _write(text, lines)
        entries = draw_in_time(in_time, page.setup, page.curve, page.outliers)
        if page.spectra is None:
            _draw_periodogram(scan.subplots(), page)
        else:
            axes = [scan.subplots(), rows.pop(0).subplots()]
            draw_amplitude_spectra(axes, page.table, page.setup.units, *page.spectra)
        if page.planets is not None:
            entries += draw_other_planets(rows.pop(), page.planets)
        if page.others:
            # Orbits' folds stay together, above the residuals.
            _draw_others(rows.pop(1 if page.planets else -1), page)
        if page.first is None:
            _draw_residuals(rows[0].subplots(), page)
        else:
            entries = _draw_folds(rows[0], rows[1], page, page.first) + entries
        add_legend(
            key,
            entries,
            loc="center",
            ncols=max(-(-len(entries) // int(key_lines)), key_columns),
            frameon=False,
            fontsize=8,
        )
        # Ticks are made when they are first needed, in the style of that moment.
        for ax in figure.axes:
            ax.tick_params(labelsize=7.5)
    return figure
