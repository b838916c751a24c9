"""The result of the automatic search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..analysis.description import BINARY, EDGE, SAMPLING_CYCLE, SEEN_ONCE
from ..search.problem import SIGNIFICANT
from ..shapes import SHAPES
from ..utils.text import with_error
from ..utils.types import BoolArray, FloatArray
from .fitted import FittedResult
from .text import noise_lines
from .timing import ephemeris_line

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
    #: The periods of up to three more significant signals, strongest first.
    other_periods: FloatArray | u.Quantity
    _evidence: FloatArray = field(repr=False)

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

    def _significant_rows(self) -> list[int | None]:
        periods = np.asarray(self.other_periods)[:, None]
        others = np.abs(periods * self._curve.frequencies - 1).argmin(axis=1).tolist()
        return [0 if self.log_bayes_factor > SIGNIFICANT else None, *others]

    def _table_row(self, row: int) -> int:
        return 0

    def __repr__(self) -> str:
        row, decades = self.table[0], self.log_bayes_factor / math.log(10)
        verdict = (
            "significant" if decades > 2 else "not significant: this could be noise"
        )
        # Rounding must not turn a doubt into a certainty.
        probability = (
            "over 0.999" if self.probability > 0.999 else f"{self.probability:.3f}"
        )
        lines = [
            f"Period: {with_error(row, 'period')}, probability {probability}",
            f"Odds of a signal against none: 10^{decades:.1f}, {verdict}",
            SHAPES[self.shape].summary(row),
        ]
        if decades > 2 and SEEN_ONCE not in row["flags"]:
            lines.append(ephemeris_line(*self._events(0), self._setup.units))
        if not np.ma.is_masked(dict(row).get("period_derivative", np.ma.masked)):
            value, error = row["period_derivative"], row["period_derivative_error"]
            lines.append(f"Period derivative: {value:.3g} +- {error:.2g}")
        lines += [advice for flag, advice in _ADVICE.items() if flag in row["flags"]]
        if len(self.other_periods):
            listed = ", ".join(f"{period:.6g}" for period in self.other_periods)
            lines.append(f"Other signals: {listed}")
        lines += noise_lines(self)
        lines.append(
            f"Outliers: {np.count_nonzero(self.outliers)} of {self.outliers.size}"
        )
        return "\n".join(lines)

    def plot(
        self,
        ax: Sequence[Axes] | None = None,
        *,
        epoch: float | u.Quantity | Time | None = None,
    ) -> Sequence[Axes]:
        """Draw the evidence by period, above the fold with its outliers marked.

        A quasi-periodic signal is drawn in time, and a transit close up. A third
        panel then has the whole fold.

        Parameters
        ----------
        ax : sequence of two or three `matplotlib.axes.Axes`, optional
            By default, a new figure's.
        epoch : float, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            The time of phase zero.

        Returns
        -------
        ax : sequence of `matplotlib.axes.Axes`
        """
        from ..plotting.axes import panels_or_new
        from ..plotting.evidence import draw_evidence
        from ..plotting.fold import draw_best_view, draw_fold
        from ..plotting.signal_points import SignalPoints

        count = self._n_panels if ax is None else 3 if np.array(ax).size == 3 else 2
        ax = panels_or_new(ax, count, "two axes, one for each panel, or three")
        draw_evidence(ax[0], self._evidence, self.table, self._setup.units)
        points = SignalPoints(self._setup, self._curve, 0, self.outliers)
        draw_best_view(ax[1], points, epoch)
        for panel in ax[2:]:
            draw_fold(panel, points, epoch)
        return ax

    @property
    def _n_panels(self) -> int:
        from ..plotting.fold import has_better_view

        return 2 + has_better_view(self._curve.waves[0])
