"""What the results that hold a fitted model have in common."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from celerite2.terms import Term
from numpy.typing import ArrayLike

from ..inputs.arguments import whole_number
from ..inputs.red_noise import shown_red_noise
from ..inputs.units import attach
from ..model.fit import Curve
from ..model.noise import Noise
from ..model.red_noise import RedNoise
from ..model.timing.events import Events
from ..model.timing.measure import measure
from ..periodogram.analysis.description import SEEN_ONCE
from ..periodogram.setup import Setup
from ..search.shapes import SHAPES, shape_name
from ..utils.types import BoolArray, FloatArray, Label
from .points import points_table
from .stored import as_plain_data, from_plain_data
from .summary import Summarised
from .tables import with_shown_units
from .text import Jitter, noise_lines, relative_depth
from .timed_table import table_type
from .timing import ephemeris_line, ephemeris_table, event_name, events_of, timing_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _is_blank(cell: object) -> bool:
    return cell is None or bool(getattr(cell, "mask", False))


def shown_jitter(setup: Setup, noise: Noise) -> Jitter:
    """One value or, if there are groups, a dict by group."""
    if noise.jitter is None:
        return None
    return setup.observations.groups.by_label(
        noise.jitter, setup.units.stated.amplitude
    )


def shown_band_scales(setup: Setup, noise: Noise) -> dict[Label, float] | None:
    """A dict by band."""
    scales = noise.band_scales
    return None if scales is None else setup.observations.bands.by_label(scales, None)


@dataclass(frozen=True, eq=False, repr=False)
class FittedResult(Summarised):
    """A table, and the model behind it."""

    #: The signals, with the columns of `~BayesianLombScargle.peaks`.
    table: QTable
    _curve: Curve = field(repr=False)
    _setup: Setup = field(repr=False)

    def __getstate__(self) -> dict[str, Any]:
        # A subclass's fields are arrays and tuples.
        own = {each.name: getattr(self, each.name) for each in fields(self)[3:]}
        table = QTable(self.table, copy=False)
        return as_plain_data(self._setup, self._curve) | {"table": table, "result": own}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" in state:
            setup, curve = from_plain_data(state)
            table = table_type(setup.units.epoch is not None)(
                state["table"], copy=False
            )
            state = state["result"] | {"table": table, "_curve": curve, "_setup": setup}
        vars(self).update(state)

    @property
    def _shown_table(self) -> QTable:
        """The table, with the units to print."""
        return with_shown_units(self.table, self._setup.units)

    @property
    def residuals(self) -> FloatArray | u.Quantity:
        """The data less `model`, for the rows in use. Red noise stays in them.

        `points` has a row for each row of the input.
        """
        series = self._setup.observations.series
        return attach(
            series.y - self._curve.predict(series), self._setup.units.stated.amplitude
        )

    @property
    def jitter(self) -> Jitter:
        """The jitter in the fit, in the form of `BayesianLombScargle.jitter`.

        If the groups are a file's own, and were not named, it is the first group's.
        """
        jitter = shown_jitter(self._setup, self._curve.model.noise)
        if isinstance(jitter, dict) and self._setup.observations.groups.is_unasked:
            return next(iter(jitter.values()))
        return jitter

    @property
    def red_noise(self) -> RedNoise | Term | None:
        """The red noise in the fit, in the form of `BayesianLombScargle.red_noise`."""
        setup, kernel = self._setup, self._curve.model.noise.red
        return shown_red_noise(setup.options.given_red_noise, kernel, setup.units)

    @property
    def band_scales(self) -> dict[Label, float] | None:
        """Each band's scale in the fit, the first label's being 1."""
        return shown_band_scales(self._setup, self._curve.model.noise)

    def _noise_lines(self) -> list[str]:
        """A line for each part of the noise that was fitted."""
        units, noise = self._setup.units.shown, self._curve.model.noise
        unit_of = {"y": units.amplitude, "t": units.time}
        others = [
            f"{name.capitalize()} noise: "
            + ", ".join(
                f"{parameter} {attach(value, unit_of.get(like)):.3g}"
                for (parameter, like), value in zip(
                    kernel.family.units.items(), kernel.values, strict=True
                )
            )
            for name, kernel in noise.others
        ]
        if found := "; ".join(f"{name}: {count}" for name, count in noise.found):
            others.append(f"Also fitted: {found}")
        red = shown_red_noise(self._setup.options.given_red_noise, noise.red, units)
        return noise_lines(
            shown_jitter(self._setup, noise), red, self.band_scales, others
        )

    def _signal_lines(self, row: int, is_significant: bool = True) -> list[str]:
        """What a row of the table says of a signal's shape and of its timing."""
        cells, lines = dict(self._shown_table[row]), []
        if "shape" in cells:
            lines.append(SHAPES[cells["shape"]].summary(cells))
        if (
            not _is_blank(cells.get("depth"))
            and self._setup.options.observable == "flux"
        ):
            series = self._setup.observations.series
            y = series.y[series.bands == 0]
            lines[0] += relative_depth(float(np.asarray(cells["depth"])), y)
        if is_significant and SEEN_ONCE not in cells["flags"]:
            lines.append(ephemeris_line(*self._events(row), self._setup.units))
        if not _is_blank(rate := cells.get("period_derivative")):
            error = cells["period_derivative_error"]
            lines.append(f"Period derivative: {rate:.4g} +- {error:.2g}")
        return lines

    def _row_of(self, signal: int, is_for_timing: bool = True) -> int:
        """Where a signal that the user counts is among the curve's waves."""
        rows = self._signal_rows()
        if is_for_timing and not any(map(self._is_significant, rows)):
            raise ValueError(
                "No signal is significant, so there are no events to time or predict"
            )
        if whole_number("signal", signal, 0) >= len(rows):
            raise ValueError(
                f"signal counts from 0, and this result has {len(rows)}, so it cannot "
                f"be {signal}"
            )
        if is_for_timing and not self._is_significant(rows[signal]):
            raise ValueError(
                f"Signal {signal} is not significant, so it has no events to time or "
                "predict; signals lists them all"
            )
        return rows[signal]

    def _is_significant(self, row: int) -> bool:
        return True

    def _signal_rows(self) -> list[int]:
        """The wave of each signal, in the order in which the user counts them."""
        raise NotImplementedError

    def _elements(self, row: int) -> dict[str, float]:
        """A wave's own columns of a table, as numbers."""
        wave, model = self._curve.waves[row], self._curve.model
        size, covariance = wave.signal.size, wave.covariance
        if covariance is None:
            # Only the table says how sure this fit was.
            cells = self.table[self._table_row(row)]
            errors = {"period_error": cells["period_error"]}
            covariance = np.zeros((size + wave.parameters.size,) * 2)
        else:
            errors = {"period_error": covariance[size, size] ** 0.5 / wave.frequency**2}
        found = wave.signal.elements(*wave[1:3], covariance, model.mid_time) | errors
        return {k: float(getattr(each, "value", each)) for k, each in found.items()}

    def _table_row(self, row: int) -> int:
        return row

    def _events(self, row: int) -> tuple[Events, str]:
        """A wave's events, and what they are called."""
        observable = self._setup.options.observable
        events = events_of(self._curve, row, observable, self._elements(row))
        return events, event_name(shape_name(events.wave.signal), observable)

    @property
    def _wild(self) -> BoolArray:
        """Which of the rows in use are outliers."""
        raise NotImplementedError

    def points(self, signal: int = 0) -> QTable:
        """The data, taken apart: for a fold, a detrended curve or a transit mask.

        Parameters
        ----------
        signal : int, optional
            Which signal to set apart, counting from the strongest.

        Returns
        -------
        points : `~astropy.table.QTable`
            A row for each row of the input, in its order, masked where that was not
            used. ``time``, ``value`` and ``error`` are the input. ``phase`` runs from
            -0.5 to 0.5, and is 0 at the events of `ephemeris`. ``baseline`` holds the
            null terms, any steps and ramps, and the slow noise; with ``signal``,
            ``other_signals`` and ``residual`` it adds up to ``value``. ``outlier`` and
            ``in_dip`` mark the outliers, and the points in a transit or an eclipse.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.transit(depth=0.003, rng=1)
        >>> result = BayesianLombScargle(*data, observable="flux").find_period()
        >>> points = result.points()
        >>> detrended = points["value"] - points["baseline"]
        >>> print(f"{detrended[abs(points['phase']) < 0.005].mean():.3f}")
        -0.003
        """
        row, events = None, None
        if signal or self._signal_rows():
            row = self._row_of(signal, is_for_timing=False)
            events = self._events(row)[0]
        return points_table(
            self._setup.observations, self._curve, row, events, self._wild
        )

    def report(self) -> Figure:
        """Draw one page that shows why the period is, or is not, to be believed.

        It has the summary, the data in time with the model, the periodogram with the
        rival periods, the fold with only offsets removed, the cleaned fold, and the
        residuals or the timings. It needs matplotlib.

        Returns
        -------
        figure : `matplotlib.figure.Figure`
            Its ``savefig`` writes a PNG, a PDF or an SVG.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> result = BayesianLombScargle(*simulate.sinusoid(rng=1)).find_period()
        >>> result.report().savefig("report.pdf")  # doctest: +SKIP
        """
        from ..plotting.axes import new_figure

        return self._report_on(new_figure())

    def _report_on(self, figure: Figure, title: str | None = None) -> Figure:
        from ..plotting.report import Page, Timed, draw_report

        rows, first = self._signal_rows(), None
        if rows:
            events, name = self._events(rows[0])
            duration = self._elements(rows[0]).get("duration")
            timings = None
            if self._is_significant(rows[0]):
                timings = measure(self._curve, events, duration, self._wild)
            first = Timed(events, name, duration, timings)
        lines = ([] if title is None else [title]) + self._report_lines()
        page = Page(
            lines,
            self._setup,
            self._curve,
            self._wild,
            self._shown_table,
            first,
            rows[1:],
        )
        return draw_report(figure, page)

    def _report_lines(self) -> list[str]:
        return self._lines()

    def ephemeris(
        self,
        start: float | u.Quantity | Time,
        stop: float | u.Quantity | Time,
        signal: int = 0,
    ) -> QTable:
        """Predict the times of a signal's events.

        The event is a transit, the deeper eclipse, an orbit's conjunction, or else the
        greatest brightness; for values that are no brightness, the greatest value.

        Parameters
        ----------
        start, stop : float, `~astropy.units.Quantity` or `~astropy.time.Time`
            The range, in the type of the data's times.
        signal : int, optional
            Which significant signal, counting from the strongest.

        Returns
        -------
        events : `~astropy.table.QTable`
            ``cycle``, ``time`` and ``time_error``. The error holds the covariance of
            the epoch, the period and any drift, or a wandering phase's random walk.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.transit(period=3.7, time_of_transit=1, rng=1)
        >>> result = BayesianLombScargle(*data, observable="flux").find_period()
        >>> result.ephemeris(100, 110)["time"].round(1).tolist()
        [100.9, 104.6, 108.3]
        """
        events, name = self._events(self._row_of(signal))
        return ephemeris_table(events, name, self._setup.units, start, stop)

    def timings(self, signal: int = 0) -> QTable:
        """Measure the times of a signal's events, for an O-C diagram.

        The fitted shape is slid along the data, in the fitted noise: once for each
        event that the points cover or, if they cover few, once for each season.

        Parameters
        ----------
        signal : int, optional
            Which significant signal, counting from the strongest.

        Returns
        -------
        timings : `~astropy.table.QTable`
            The columns of `ephemeris`, and ``o_minus_c``: the time less that for the
            constant ``epoch`` and ``period`` in the table's ``meta``.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.transit(period=3.7, time_of_transit=1, rng=1)
        >>> result = BayesianLombScargle(*data, observable="flux").find_period()
        >>> result.timings()["time"].round(1).tolist()
        [1.0, 4.7, 8.4, 12.1, 15.8, 19.5, 23.2, 26.9]
        """
        row = self._row_of(signal)
        events, name = self._events(row)
        duration = self._elements(row).get("duration")
        found = measure(self._curve, events, duration, self._wild)
        return timing_table(events, name, self._setup.units, found)

    def model(
        self,
        t: ArrayLike | Time,
        *,
        groups: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        bands: ArrayLike | None = None,
    ) -> FloatArray | u.Quantity:
        """The fitted signals plus the null model.

        Parameters
        ----------
        t, groups, covariates, bands
            As for `BayesianLombScargle.model`.

        Returns
        -------
        y : ndarray or `~astropy.units.Quantity`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(ls.find_period().model([3.1, 9.2]).round(1))
        [ 0.9 -1. ]
        """
        points = self._setup.observations.points(t, groups, bands, covariates)
        return attach(self._curve.predict(points), self._setup.units.stated.value)
