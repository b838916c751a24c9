"""Several signals, fitted together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..engines.base import EvenGrid
from ..periodogram.peak_search import even_grid
from ..utils.text import counted
from ..utils.types import BoolArray, FloatArray
from .frequency_table import (
    AmplitudeSpectrum,
    frequency_cells,
    has_many_modes,
    model_line,
)
from .planning import searched_span
from .result import FittedResult
from .summary import peak_cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_REPORTED = 12


@dataclass(frozen=True, eq=False, repr=False)
class Signals(FittedResult):
    """The result of `BayesianLombScargle.extract_signals`; not built directly.

    Its `table` has one row per signal, strongest first, and each one's odds are those
    with all the others fitted. In a star with several modes, each significant harmonic
    has a row too. With ``auto=False`` the rows are in the order found, and their odds
    are those with the earlier ones fitted. ``snr``, ``combination`` and
    ``phase_at_epoch`` are for a pulsator's :ref:`table of frequencies <pulsators>`.
    """

    #: From the automatic search, which of the rows in use are more likely outliers than
    #: not.
    _outliers: BoolArray | None = field(default=None, repr=False)

    @property
    def _wild(self) -> BoolArray:
        none = np.zeros(self._curve.model.size, bool)
        return none if self._outliers is None else self._outliers

    def _model_lines(self) -> list[str]:
        """What the table does not say: each transit's vetting, trends and the noise."""
        vetting = self._other_vetting_lines(0)
        if self._has_many_modes:
            vetting.insert(0, model_line(self.table, self._setup.units))
        return [
            *vetting,
            *self._known_lines(),
            *self._trend_lines(),
            *self._noise_lines(),
        ]

    def _lines(self) -> list[str]:
        total = len(self.table)
        count = sum(map(self._is_significant, range(total)))
        headline = "No significant signal"
        if count:
            headline = counted(count, "significant signal")
        if count < total:
            headline += f", and {counted(total - count, 'known orbit')} besides"
        listed = sum(bool(row[0]) for row in self._cells()[1:])
        if 0 < listed < total:
            headline += f"; the first {listed} follow, and table has all"
        lines = [headline, *self._model_lines()]
        if self._outliers is not None:
            lines.append(
                f"Outliers: {np.count_nonzero(self._outliers)} of {self._outliers.size}"
            )
        return lines

    def _cells(self) -> list[list[str]]:
        if self._has_many_modes:
            return frequency_cells(self.table, self._curve, self._setup.units)
        return peak_cells(self._shown_table, "signal")

    @property
    def _has_many_modes(self) -> bool:
        return has_many_modes(self._setup, self._curve, self.table)

    def _spectra(self) -> tuple[EvenGrid, FloatArray] | None:
        if not self._has_many_modes:
            return None
        model = self._curve.model
        series = self._setup.observations.series
        span = searched_span(self.table, model.baseline)
        high = min(span.high, 1.5 * self._curve.frequencies.max())
        grid = even_grid(span.low, high, model.baseline, 5)
        y = model.over_scale(series.y - self._curve.predict(series))
        signals = self._curve.each_signal(series.t).sum(axis=0)
        spectra = [
            AmplitudeSpectrum(model.series, x, self._wild) for x in (y + signals, y)
        ]
        return grid, np.array([spectrum(grid) for spectrum in spectra])

    def _report_lines(self) -> list[str]:
        (headline, *noise) = self._lines()
        (names, *rows) = self._cells() or [[]]
        rows = [row for row in rows if row[0]][:_MOST_REPORTED]
        signals = [
            f"Signal {number}: "
            + ", ".join(f"{k} {v}" for k, v in zip(names[1:], cells, strict=True) if v)
            for number, *cells in rows
        ]
        if self._has_many_modes:
            signals = [
                f"{mode}: {names[1]} {frequency}, amplitude {size}, snr {snr}"
                + "".join(f", {word}" for word in words if word)
                for mode, frequency, size, _, snr, *words in rows
            ]
            noise = noise[1:]
        first = self._signal_lines(0, self._is_significant(0)) if rows else []
        headline = headline.partition(";")[0]
        noise = [line for line in noise if not line.startswith("Signal 0, ")]
        return [headline, *signals[:1], *first, *signals[1:], *noise]

    def plot(
        self,
        ax: Sequence[Axes] | None = None,
        *,
        epoch: float | u.Quantity | Time | None = None,
    ) -> Sequence[Axes]:
        """Fold the data on each signal, with the others removed.

        Parameters
        ----------
        ax : sequence of `matplotlib.axes.Axes`, optional
            One for each signal. By default, a new figure's.
        epoch : float, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            The time of phase zero.

        Returns
        -------
        ax : sequence of `matplotlib.axes.Axes`
        """
        from ..plotting.fold import draw_folds

        return draw_folds(
            self._setup, self._curve, len(self.table), ax, epoch, self._outliers
        )
