"""The stacked periodogram."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from astropy import units as u

from ..utils.types import FloatArray, IntArray
from .summary import Summarised, span_of_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Stack(Summarised):
    """The result of `BayesianLombScargle.stacked`; not built directly.

    Examples
    --------
    >>> import numpy as np
    >>> from bgls_astropy import BayesianLombScargle, simulate
    >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
    >>> frequency = np.linspace(0.02, 0.2, 200)
    >>> ls.stacked(frequency, start=20, step=40).n_observations.tolist()
    [20, 60, 100]
    """

    #: The number of points behind each row.
    n_observations: IntArray
    #: The frequency of each column.
    frequency: FloatArray | u.Quantity
    #: Row ``i`` is the periodogram of the first ``n_observations[i]`` points.
    power: FloatArray | u.Quantity
    #: The normalization of `power`.
    normalization: str

    def _lines(self) -> list[str]:
        counts = self.n_observations
        return [
            f"Stack of {counts.size} periodograms ({self.normalization}), of the first "
            f"{counts.min()} to {counts.max()} points",
            f"{self.frequency.size} frequencies: {span_of_periods(self.frequency)}",
        ]

    def plot(self, ax: Axes | None = None, *, x: str = "period") -> Axes:
        """Draw the stack as an image, against ``x="period"`` or ``"frequency"``.

        It returns the axes, which are ``ax`` if that is given. See
        `bgls_astropy.plotting.plot_stack` for what the colours mean.

        Parameters
        ----------
        ax : `matplotlib.axes.Axes`, optional
            By default, a new figure's.
        x : {"frequency", "period"}, optional
            What the axis of frequencies shows.
        """
        from ..plotting import plot_stack

        return plot_stack(self, ax, x=x)
