"""What both results of a search have: summaries, the points and the report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from astropy.table import QTable

from ..engines.grids import EvenGrid
from ..model.fit import Curve
from ..model.timing.measure import measure
from ..periodogram.analysis.description import SEEN_ONCE
from ..search.shapes import SHAPES, shape_name
from ..utils.types import FloatArray
from .depths import vetting_lines
from .event_methods import SURE, EventMethods
from .long_periods import trend_lines
from .planet_methods import PlanetMethods
from .points import points_table
from .text import relative_depth
from .timing import (
    derivative_line,
    ephemeris_line,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _is_blank(cell: object) -> bool:
    return cell is None or bool(getattr(cell, "mask", False))


class FittedResult(EventMethods, PlanetMethods):
    """A table, the model behind it, and all that can be read from those."""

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
            is_sure = self._periods[row][0, 1] >= SURE
            terms = self._setup.units, self._setup.observations.julian_dates
            lines.append(ephemeris_line(*self._events(row), *terms, is_sure))
        if not _is_blank(rate := cells.get("period_derivative")):
            error = cells["period_derivative_error"]
            lines.append(
                derivative_line(float(rate or 0), float(error), self._setup.units)
            )
        if is_significant:
            lines += self._vetting_lines(row)
        return lines

    def _vetting_lines(self, row: int) -> list[str]:
        wave = self._curve.waves[row]
        depths = self._depths(row) if shape_name(wave.signal) == "transit" else None
        return [] if depths is None else vetting_lines(depths, wave, self._setup.units)

    def _trend_lines(self) -> list[str]:
        waves = range(len(self._curve.waves))
        rows = [
            k
            for k in waves
            if self._is_significant(k) and self._curve.waves[k].signal.is_periodic
        ]
        return trend_lines(self._setup, self._curve, self.table, rows)

    def _with_secondary(self, row: int | None) -> Curve:
        """The curve, in which a transit's significant secondary is part of its wave."""
        waves = list(self._curve.waves)
        depths = (
            self._depths(row) if row is not None and self._is_significant(row) else None
        )
        if row is None or depths is None or depths.missing is None:
            return self._curve
        waves[row] = waves[row]._replace(parts=(*waves[row].parts, depths.missing))
        return Curve(self._curve.model, waves)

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
            ``cycle`` counts the events. A transit's secondary eclipse, if significant,
            is part of ``signal``.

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
            self._setup.observations, self._with_secondary(row), row, events, self._wild
        )

    def report(self) -> Figure:
        """Draw one page that shows why the period is, or is not, to be believed.

        It has the summary, the data in time with the model, the periodogram with the
        rival periods, the fold with only offsets removed, the cleaned fold, and the
        residuals or the timings. For velocities, the periodogram of the residuals and
        the detection limits take the place of the timings. It needs matplotlib.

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

        rows, first, spectra = self._signal_rows(), None, self._spectra()
        is_for_planets = self._setup.options.observable == "velocity" and not spectra
        if rows:
            events, name = self._events(rows[0])
            duration = self._elements(rows[0]).get("duration")
            timings = None
            if self._is_significant(rows[0]) and not is_for_planets:
                timings = measure(self._curve, events, duration, self._wild)
            first = Timed(events, name, duration, timings)
        lines = ([] if title is None else [title]) + self._report_lines()
        page = Page(
            lines,
            self._setup,
            self._with_secondary(rows[0] if rows else None),
            self._wild,
            self._shown_table,
            first,
            {row: self._events(row)[0] for row in rows[1:5]},
            spectra,
            self._other_planets() if is_for_planets else None,
        )
        return draw_report(figure, page)

    def _spectra(self) -> tuple[EvenGrid, FloatArray] | None:
        """For a pulsator, the amplitude spectra of the data and of the residuals."""
        return None

    def _report_lines(self) -> list[str]:
        return self._lines()
