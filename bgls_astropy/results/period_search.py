"""The result of the automatic search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..model.eclipses import Eclipses
from ..utils.types import BoolArray, FloatArray
from .fitted import FittedResult
from .text import noise_lines, with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class PeriodSearch(FittedResult):
    """The result of `BayesianLombScargle.find_period`; not built directly.

    Its `table` is best first. The noise and the model are those at the best
    period. Print it for a summary.
    """

    #: The natural log of the odds of a periodic signal anywhere in the range,
    #: against none, each with its own noise.
    log_bayes_factor: float
    #: Which of the rows in use are more likely outliers than not.
    outliers: BoolArray
    _evidence: FloatArray = field(repr=False)

    def __post_init__(self) -> None:
        self.outliers.flags.writeable = False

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

    def __repr__(self) -> str:
        decades = self.log_bayes_factor / math.log(10)
        verdict = (
            "significant" if decades > 2 else "not significant: this could be noise"
        )
        # Rounding must not turn a doubt into a certainty.
        probability = (
            "over 0.999" if self.probability > 0.999 else f"{self.probability:.3f}"
        )
        period = with_error(self.period, self.period_error)
        lines = [
            f"Period: {period}, probability {probability}",
            f"Odds of a signal against none: 10^{decades:.1f}, {verdict}",
        ]
        if "eccentricity" in self.table.colnames:
            pairs = (
                with_error(self._best(name), self._best(f"{name}_error"))
                for name in ("amplitude", "eccentricity")
            )
            lines.append("Orbit: K = {}, e = {}".format(*pairs))
        if isinstance(self._curve.signal, Eclipses):
            lines.append("Shape: narrow eclipses")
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

        Parameters
        ----------
        ax : sequence of two `matplotlib.axes.Axes`, optional
            By default, a new figure's.
        epoch : float, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            The time of phase zero.

        Returns
        -------
        ax : sequence of two `matplotlib.axes.Axes`
        """
        from ..plotting.axes import panels_or_new
        from ..plotting.evidence import draw_evidence
        from ..plotting.fold import draw_fold

        ax = panels_or_new(ax, 2, "two axes, one for each panel")
        draw_evidence(ax[0], self._evidence, self.table, self._setup.units)
        draw_fold(self._setup, self._curve, 0, ax[1], epoch, self.outliers)
        return ax
