"""The result of the automatic search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from ..periodogram.peaks import BINARY, EDGE, SAMPLING_CYCLE, SEEN_ONCE
from ..search.problem import SIGNIFICANT
from ..utils.text import with_error
from ..utils.types import BoolArray, FloatArray
from .peak_tables import other_signal_lines, signal_table
from .result import FittedResult
from .summary import LOWER_LIMIT, flags_of_long_period, peak_cells, probability_text
from .table import result_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ADVICE = {
    SEEN_ONCE: "Seen once, or for under two cycles: no period is established",
    SAMPLING_CYCLE: "This is a cycle of the sampling: it may not be the star's",
    BINARY: "Could be a binary of twice this period: set observable to settle that",
    EDGE: "This is at the edge of the range: the period may lie beyond it",
}


@dataclass(frozen=True, eq=False, repr=False)
class PeriodSearch(FittedResult):
    """The result of `BayesianLombScargle.find_period`; not built directly.

    Its `table` has the rivals for the strongest signal's period, best first. The noise
    and the model are those at the best, with any other signals. Print it for a summary.
    """

    #: The natural log of the odds of a periodic signal anywhere in the range,
    #: against none, each with its own noise and with the other signals.
    log_bayes_factor: float
    #: Which of the rows in use are more likely outliers than not.
    outliers: BoolArray
    #: The periods of up to three more significant signals, strongest first. `signals`
    #: has them all.
    other_periods: FloatArray | u.Quantity
    _evidence: FloatArray = field(repr=False)
    _shapes: tuple[str, ...] = field(repr=False)
    #: The log odds of each of the curve's first waves.
    _log_odds: tuple[float, ...] = field(repr=False)

    def __post_init__(self) -> None:
        self.outliers.flags.writeable = self.other_periods.flags.writeable = False

    def _best(self, name: str) -> float | u.Quantity:
        value = self.table[name][0]
        return value if isinstance(value, u.Quantity) else float(value)

    @property
    def period(self) -> float | u.Quantity:
        """The most probable period."""
        return self._best("period")

    @property
    def period_error(self) -> float | u.Quantity:
        """Its standard error, if it is the right one."""
        return self._best("period_error")

    @property
    def frequency(self) -> float | u.Quantity:
        """One over `period`."""
        return self._best("frequency")

    @property
    def probability(self) -> float:
        """That `period` is the right one, given that there is one signal."""
        return float(self.table["probability"][0])

    @property
    def shape(self) -> str:
        """The name of the shape that describes it best; not a class of star."""
        return str(self.table["shape"][0])

    @property
    def _wild(self) -> BoolArray:
        return self.outliers

    @property
    def evidence(self) -> QTable:
        """The periods fitted for the first signal: its own, then the likeliest.

        The columns are ``period``, its best ``shape``, the natural ``log_odds`` of a
        signal there against none, and its ``probability`` if there is one signal.
        """
        frequency, log_odds = self._evidence.T
        columns = {
            "period": 1 / frequency,
            "shape": self._shapes,
            "log_odds": log_odds,
            "probability": np.exp(log_odds - self.log_bayes_factor),
        }
        return result_table("evidence", columns, self._setup.units)

    @cached_property
    def signals(self) -> QTable:
        """Every signal that was fitted, in the order in which ``signal=`` counts them.

        The columns are ``period``, ``period_error``, ``shape``, ``amplitude``,
        ``depth`` (masked without dips), the natural ``log_odds`` of the signal against
        none, with the others fitted, whether it is ``significant``, and its ``flags``.

        Examples
        --------
        >>> import numpy as np
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> t, y, dy = simulate.sinusoid(period=12.3, amplitude=5, rng=1)
        >>> result = BayesianLombScargle(t, y + 2 * np.sin(2 * t), dy).find_period()
        >>> result.signals["period"].round(1).tolist()
        [12.3, 3.1]
        """
        rows = self._signal_rows()
        return signal_table(
            self._curve,
            {row: self._elements(row) for row in rows},
            self._log_odds,
            list(map(self._is_significant, rows)),
            self._flags,
            self._setup.units,
        )

    def _is_significant(self, row: int) -> bool:
        # Odds that are not known are those of a signal that was kept as significant.
        return row >= len(self._log_odds) or not self._log_odds[row] <= SIGNIFICANT

    def _table_row(self, row: int) -> int:
        return 0

    def _lines(self) -> list[str]:
        row = self._shown_table[0]
        decades = self.log_bayes_factor / math.log(10)
        is_significant = self._is_significant(0)
        probability = probability_text(self.probability)
        verdict = (
            "significant" if is_significant else "not significant: this could be noise"
        )
        period = with_error(row, "period")
        if LOWER_LIMIT in flags_of_long_period(self._curve, 0, self.table):
            period = f"at least {row['period']:.4g}"
        headline = f"Period: {period}, probability {probability} if there is a signal"
        if self._curve.waves[0].is_known:
            headline = f"Period: {period}, as given"
        lines = [
            headline,
            f"Odds of a signal against none: 10^{decades:.1f}, {verdict}",
            *self._signal_lines(0, is_significant),
            *(advice for flag, advice in _ADVICE.items() if flag in row["flags"]),
        ]
        if len(self._signal_rows()) > 1:
            lines += other_signal_lines(self.signals, self._setup.units)
            lines += self._other_vetting_lines(1)
        outliers = (
            f"Outliers: {np.count_nonzero(self.outliers)} of {self.outliers.size}"
        )
        lines += self._known_lines()
        return [*lines, *self._trend_lines(), *self._noise_lines(), outliers]

    def _cells(self) -> list[list[str]]:
        return peak_cells(self._shown_table, "rival")

    def _text_cells(self) -> list[list[str]]:
        return []

    def plot(
        self,
        ax: Sequence[Axes] | None = None,
        *,
        epoch: float | u.Quantity | Time | None = None,
    ) -> Sequence[Axes]:
        """Draw the evidence by period, above the fold with its outliers marked.

        A quasi-periodic signal is drawn in time, and a transit close up. A third
        panel then has the whole fold. Where noise or other signals were taken out, the
        points as they were are drawn faintly behind.

        Parameters
        ----------
        ax : sequence of `matplotlib.axes.Axes`, optional
            One for each panel. By default, a new figure's.
        epoch : float, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            The time of phase zero.

        Returns
        -------
        ax : sequence of `matplotlib.axes.Axes`
        """
        from ..plotting.axes import panels_or_new
        from ..plotting.curves import draw_evidence
        from ..plotting.fold import SignalPoints, draw_best_view, draw_fold

        count = self._n_panels
        ax = panels_or_new(ax, count, f"{count} axes, one for each panel")
        draw_evidence(
            ax[0],
            self._evidence,
            self._shown_table,
            self._setup.units.shown,
            self._curve.model.series.t,
        )
        points = SignalPoints(self._setup, self._curve, 0, self.outliers)
        draw_best_view(ax[1], points, epoch)
        for panel in ax[2:]:
            draw_fold(panel, points, epoch)
        return ax

    @property
    def _n_panels(self) -> int:
        from ..plotting.fold import has_better_view

        return 2 + has_better_view(self._curve.waves[0])
