"""Several signals, fitted together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..utils.types import BoolArray
from .fitted import FittedResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Signals(FittedResult):
    """The result of `BayesianLombScargle.extract_signals`; not built directly.

    Its `table` has one row per signal, in the order found. Frequencies,
    shapes and their errors are from the joint fit. The other columns are from
    the search that found the signal, with the earlier ones in the null model.
    With ``auto=True`` the rows are strongest first, and each one's odds are those with
    all the others fitted.
    """

    #: With ``auto=True``, which of the rows in use are more likely outliers than not.
    _outliers: BoolArray | None = field(default=None, repr=False)

    @property
    def _wild(self) -> BoolArray:
        none = np.zeros(self._curve.model.size, bool)
        return none if self._outliers is None else self._outliers

    def _significant_rows(self) -> list[int | None]:
        return list(range(len(self.table)))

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
