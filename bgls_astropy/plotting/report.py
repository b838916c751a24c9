"""One page that shows why a period is, or is not, to be believed."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..backends.base import LOG_PROBABILITY
from ..engines.base import ArrayGrid, EvenGrid
from ..inputs.units import Units, attach
from ..model.fit import Curve, Parts
from ..model.phase_models import EventShifts
from ..model.signal import Harmonics
from ..model.timing.depths import Depth, Depths
from ..model.timing.events import Events
from ..model.timing.measure import Timings
from ..periodogram.peak_search import search_grid
from ..periodogram.peaks import relation
from ..periodogram.setup import ModelSetup, setup_of
from ..utils.text import to_the_error
from ..utils.types import BoolArray, FloatArray
from .axes import (
    POWER_LABELS,
    Abscissa,
    Entries,
    Plottable,
    add_legend,
    draw_on_edge,
    draw_points,
    labelled,
    mark_peaks,
    plain,
    set_value_axis,
)
from .curves import draw_evidence, plot_detection_limits, plot_periodogram
from .fold import SignalPoints, draw_close_up, fold
from .in_time import TimeAxis, draw_in_time

# The panels of a report on velocities that say which other planets could be there.


class OtherPlanets(NamedTuple):
    """What the fitted signals leave, and what the data could have shown."""

    #: The periodogram of the residuals.
    residuals: Plottable
    #: Tables of detection limits, for each completeness.
    limits: list[QTable]
    #: The periods and the semi-amplitudes of the significant orbits, in two rows.
    orbits: FloatArray


def draw_other_planets(
    area: SubFigure, shown: OtherPlanets, span: tuple[float, float], units: Units
) -> Entries:
    """The residuals' periodogram, and the detection limits with the orbits on them."""
    left, right = area.subplots(1, 2)
    unit = getattr(shown.limits[0]["period"], "unit", None)
    low, high = (attach(end, unit and unit**-1) for end in span)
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
        bottom, top = right.get_ylim()
        amplitudes = shown.orbits[1]
        right.set_ylim(
            min(bottom, amplitudes.min() / 2), max(top, 2 * amplitudes.max())
        )
        (orbits,) = right.plot(*shown.orbits, "k*", markersize=7, clip_on=False)
        entries.append((orbits, "Orbits found"))
    # A legend inside so small a panel would hide the curves.
    for ax in (left, right):
        ax.set_xlabel(labelled("Period", attach(1.0, units.shown.time)))
        legend = ax.get_legend()
        if legend:
            legend.remove()
        entries += zip(*ax.get_legend_handles_labels(), strict=True)
    return entries


# A pulsator's amplitude spectrum, before and after its modes are taken out.

# The field calls a mode significant at this many times the mean noise.
_SIGNIFICANT = 4
_MOST_NAMED = 6


def draw_amplitude_spectra(
    axes: list[Axes], table: QTable, units: Units, grid: EvenGrid, spectra: FloatArray
) -> None:
    """The spectra of the data and of the residuals, with the table's rows marked."""
    frequency = grid.block(0, grid.size)
    shown = units.shown
    axis = Abscissa(attach(frequency, shown.frequency), "frequency")
    reach = max(round(float(plain(table.meta["snr_window"])) / grid.step), 1)
    rows = np.arange(0, grid.size, grid.size // 500 + 1)
    sums = np.r_[0, np.cumsum(spectra[1])]
    first = np.maximum(rows - reach, 0)
    last = np.minimum(rows + reach + 1, grid.size)
    noise = (sums[last] - sums[first]) / (last - first)
    x = plain(table["frequency"])
    y = plain(table["amplitude"])
    is_sum = np.asarray(table["combination"]) != ""
    titles = "Amplitude spectrum of the data", f"After taking out {len(table)} signals"
    for ax, spectrum, title in zip(axes, spectra, titles, strict=True):
        axis.draw(ax, spectrum, color="0.35", linewidth=0.5, rasterized=True)
        ax.plot(
            frequency[rows],
            _SIGNIFICANT * noise,
            "C3",
            lw=0.9,
            label="4 \N{MULTIPLICATION SIGN} noise",
        )
        ax.set_title(title, loc="left")
        ax.set_ylabel(labelled("Amplitude", attach(y, shown.amplitude)))
    style: dict[str, Any] = {"linestyle": "", "ms": 4, "mew": 0.9}
    axes[0].plot(
        x[~is_sum], y[~is_sum], "o", mfc="none", color="C0", label="Mode", **style
    )
    axes[0].plot(x[is_sum], y[is_sum], "x", color="C1", label="Combination", **style)
    for row in np.flatnonzero(~is_sum)[:_MOST_NAMED]:
        axes[0].annotate(
            f"f{row}", (x[row], y[row]), (3, 2), textcoords="offset points", size=7
        )
    # The modes of one star span a factor of a thousand.
    axes[0].set(
        yscale="log", ylim=(min(noise.min(), y.min() / 2) or None, 2.5 * y.max())
    )
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False)
    axes[1].set_ylim(0)


# In inches: the page's width, a line of text, and a row of panels.
_WIDTH = 8.27
_LINE = 0.165
_ROW = 2.05
_CHARACTERS = 112
_MOST_OTHERS = 4
_MOST_OTHER_PERIODS = 5
# An O-C diagram needs this many timings.
_FEWEST_TIMINGS = 3
# In cycles: a close-up is as for a dip of at most this duration.
_WIDEST_CLOSE_UP = 0.125
# A signal is at the top of a periodogram if within this share of its height.
_NEAR_THE_TOP = 0.02
_VERDICT = "Period:", "Odds of"
_STYLE: Any = {"font.size": 8, "axes.titlesize": 8.5, "axes.formatter.limits": (-4, 7)}


class Featured(NamedTuple):
    """The signal that is drawn in full."""

    row: int
    #: Its events, what they are called, and their duration if they are dips.
    events: Events
    name: str
    duration: float | None
    timings: Timings | None
    depths: Depths | None
    #: Rows of frequency, probability and log odds: its own period, then its rivals.
    periods: FloatArray
    is_significant: bool

    @property
    def has_odds(self) -> bool:
        """Whether its period was weighed against others."""
        return bool(np.isfinite(self.periods[0, 2]) and not self.events.wave.is_known)


class Page(NamedTuple):
    """What a report shows."""

    #: The verdict; the first line is the headline.
    lines: list[str]
    setup: ModelSetup
    curve: Curve
    outliers: BoolArray
    #: The result's table, with the units to print.
    table: QTable
    #: None if there is no signal.
    featured: Featured | None
    #: The events of the other signals, by their waves.
    others: dict[int, Events]
    #: For a pulsator, in place of the periodogram: the amplitudes before and after.
    spectra: tuple[EvenGrid, FloatArray] | None
    #: For velocities, in place of the timings.
    planets: OtherPlanets | None
    #: The data less all but the featured signal, in the fitted noise.
    alone: Plottable
    #: The lowest and highest frequencies that were searched.
    span: tuple[float, float]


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


def _rivals(page: Page) -> QTable:
    """The featured signal's likely periods, each linked to the first if it is akin."""
    periods = np.empty((0, 3)) if page.featured is None else page.featured.periods
    frequency = periods[:_MOST_OTHER_PERIODS, 0]
    t = page.curve.model.series.t
    links = [0 if relation(each, frequency[0], t) else -1 for each in frequency[1:]]
    columns = {
        "frequency": attach(frequency, page.setup.units.shown.frequency),
        "alias_of": [-1, *links][: frequency.size],
    }
    return QTable(columns, meta=page.table.meta)


def _periodogram(page: Page, marked: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The frequencies of the search and then some marked ones, and their power."""
    periodogram = setup_of(page.alone).periodogram()
    # A known orbit may lie outside the range that was searched.
    low = min([page.span[0], *marked])
    high = max([page.span[1], *(1.02 * marked[:1])])
    grid = search_grid(periodogram, low, high)
    # A period axis stretches the lowest frequencies.
    extra = np.r_[np.geomspace(low, min(low + 200 * grid.step, high), 600), marked]
    power = np.r_[periodogram.power(grid), periodogram.power(ArrayGrid(extra))]
    return np.r_[grid.block(0, grid.size), extra], power


def _draw_periodogram(ax: Axes, page: Page, rivals: QTable, unless_wrong: bool) -> bool:
    """Say whether it was drawn. It is wrong if its top is not the first rival."""
    frequency, power = _periodogram(page, plain(rivals["frequency"]))
    heights = power[power.size - len(rivals) :]
    if unless_wrong and heights[0] < power.max() - _NEAR_THE_TOP * np.ptp(power):
        return False
    axis = Abscissa(attach(frequency, page.setup.units.shown.frequency), "period")
    axis.draw(ax, power, color="0.35", linewidth=0.6, rasterized=True)
    t = page.curve.model.series.t
    mark_peaks(ax, axis, rivals, rivals["frequency"], heights, t)
    ax.set_ylabel(POWER_LABELS[LOG_PROBABILITY])
    others = ", less the other signals" if page.others else ""
    ax.set_title(f"Periodogram in the fitted noise{others}", loc="left")
    return True


def _draw_periods(ax: Axes, page: Page) -> None:
    """The periodogram or, where that would mislead, the odds of the fitted periods.

    A sinusoid may peak at another period than the signal's shape does. And a doubtful
    signal would tower, since the noise was fitted with it.
    """
    rivals = _rivals(page)
    featured = page.featured
    if featured is None or not featured.has_odds:
        _draw_periodogram(ax, page, rivals, unless_wrong=False)
    else:
        is_wave = featured.is_significant and featured.duration is None
        if not (is_wave and _draw_periodogram(ax, page, rivals, unless_wrong=True)):
            units = page.setup.units.shown
            t = page.curve.model.series.t
            draw_evidence(ax, featured.periods[:, ::2], rivals, units, t)
            ax.set_title("Odds of the fitted periods", loc="left")
    if len(rivals):
        ax.legend(
            title="Period and rivals",
            loc="upper left",
            bbox_to_anchor=(1, 1.04),
            frameon=False,
            alignment="left",
        )


def _draw_o_minus_c(ax: Axes, page: Page, events: Events, timings: Timings) -> None:
    units = page.setup.units
    axis = TimeAxis.of(page.setup.units, page.curve.model.series.t)
    late = timings.times - events.line.at(timings.cycles)
    factor = 1.0
    label = labelled("O\N{MINUS SIGN}C", attach(late, units.shown.time))
    day = units.shown.day
    if day and np.abs(late).max() < 0.2 * day:
        factor = 1440 / day
        label = "O\N{MINUS SIGN}C (min)"
    t = timings.times + axis.shift
    size = 3 if late.size < 100 else 1.5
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
    series = page.setup.observations.series
    model = page.curve.model
    axis = TimeAxis.of(page.setup.units, series.t)
    left = model.over_scale(Parts.of(page.curve, None, series.y).residual)
    reach = 1.3 * np.quantile(np.abs(left[~page.outliers]), 0.999) or 1
    apart = page.outliers | (np.abs(left) > reach)
    x = series.t + axis.shift
    sigma = model.covariance.sigma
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
    points.has_legend = False
    points.always_has_means = page.planets is not None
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
    wave = points.wave
    is_first = page.featured is not None and events is page.featured.events
    is_dip = not is_first and wave.signal.close_up(wave.parameters)
    is_centred = is_dip or page.planets is not None
    fold(ax, points, _zero(page, events), -0.5 if is_centred else -0.25)


def _draw_cleaned_fold(ax: Axes, page: Page, featured: Featured) -> Entries:
    points = _points(page, featured.row)
    _fold(ax, page, points, featured.events)
    _retitle(ax, f"Fold, less {points.removed or 'the fitted baseline'}")
    return points.entries


def _draw_timings(ax: Axes, page: Page, featured: Featured) -> None:
    """The O-C diagram or, if too few events were timed, the residuals."""
    if _is_timed(featured) and featured.timings:
        _draw_o_minus_c(ax, page, featured.events, featured.timings)
    else:
        _draw_residuals(ax, page)


def _is_timed(featured: Featured) -> bool:
    timings = featured.timings
    return timings is not None and timings.cycles.size >= _FEWEST_TIMINGS


def _draw_wave(
    above: SubFigure, below: SubFigure, page: Page, featured: Featured
) -> Entries:
    """Two folds, and under them the residuals and any timings."""
    left, right = above.subplots(1, 2)
    _fold(left, page, _points(page, featured.row, False), featured.events)
    _retitle(left, "Fold, with only offsets removed")
    *others, last = below.subplots(1, 1 + _is_timed(featured), squeeze=False)[0]
    for ax in others:
        _draw_residuals(ax, page)
    _draw_timings(last, page, featured)
    return _draw_cleaned_fold(right, page, featured)


def _depth_text(depth: Depth) -> str:
    if not depth.error > 0:
        return "not covered"
    return "depth " + " \N{PLUS-MINUS SIGN} ".join(to_the_error(*depth[:2]))


def _draw_dips(
    above: SubFigure, below: SubFigure, page: Page, featured: Featured
) -> Entries:
    """The fold and the timings, and under them the close-ups that vet the dips."""
    events = featured.events
    depths = featured.depths
    assert depths is not None
    assert featured.duration is not None
    left, right = above.subplots(1, 2)
    entries = _draw_cleaned_fold(left, page, featured)
    _draw_timings(right, page, featured)
    points = _points(page, featured.row)
    points.always_has_means = True
    period = 1 / events.wave.frequency
    duration = min(featured.duration, _WIDEST_CLOSE_UP * period)
    zero = _zero(page, events)
    is_odd = np.rint(events.cycles(points.t)) % 2 == 1
    phase = depths.secondary.phase
    views = [
        ("Odd events", depths.odd, zero, is_odd),
        ("Even events", depths.even, zero, ~is_odd),
        (
            f"Secondary, at phase {phase:.2f}",
            depths.secondary,
            zero + phase * period,
            None,
        ),
    ]
    axes = below.subplots(1, 3)
    for ax, (name, depth, middle, rows) in zip(axes, views, strict=True):
        draw_close_up(ax, points, middle, duration, rows)
        _retitle(ax, f"{name}:\n{_depth_text(depth)}")
        unit = page.setup.units.shown.time
        ax.set_xlabel(labelled("Time from the middle", attach(0.0, unit)))
        ax.set_ylabel(ax.get_ylabel() if ax is axes[0] else "")
    # Odd and even depths are compared by eye.
    ends = np.ravel([ax.get_ylim() for ax in axes[:2]])
    for ax in axes[:2]:
        ax.set_ybound(ends.min(), ends.max())
    return [*{label: (key, label) for key, label in entries + points.entries}.values()]


def _draw_others(area: SubFigure, page: Page) -> None:
    rows = [*page.others][:_MOST_OTHERS]
    axes = area.subplots(1, max(len(rows), 2), squeeze=False)[0]
    for row, ax in zip(rows, axes, strict=False):
        _fold(ax, page, _points(page, row), page.others[row])
        _retitle(ax, f"Signal {row}, cleaned")
        ax.set_ylabel(ax.get_ylabel() if ax is axes[0] else "")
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
    n_rows = 3 + sum(
        map(bool, [page.featured, page.others, page.spectra, page.planets])
    )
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
            _draw_periods(scan.subplots(), page)
        else:
            axes = [scan.subplots(), rows.pop(0).subplots()]
            draw_amplitude_spectra(axes, page.table, page.setup.units, *page.spectra)
        if page.planets is not None:
            units = page.setup.units
            entries += draw_other_planets(rows.pop(), page.planets, page.span, units)
        if page.others:
            # Orbits' folds stay together, above the residuals.
            _draw_others(rows.pop(1 if page.planets else -1), page)
        if page.featured is None:
            _draw_residuals(rows[0].subplots(), page)
        else:
            draw = _draw_wave if page.featured.depths is None else _draw_dips
            entries = draw(rows[0], rows[1], page, page.featured) + entries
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
