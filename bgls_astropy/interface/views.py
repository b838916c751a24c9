"""Other views of the data: through time, and on the page."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable
from numpy.typing import ArrayLike

from ..analysis.growth import amplitude_growth
from ..analysis.stacked import stack
from ..engines.grids import ArrayGrid
from ..inputs.arguments import whole_number
from ..inputs.units import attach
from ..results.stack import Stack
from ..results.tables import growth_table
from .construction import Construction
from .types import Scalar

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Views(Construction):
    """The methods of `BayesianLombScargle` that show the data another way."""

    def stacked(self, frequency: ArrayLike, start: int = 5, step: int = 1) -> Stack:
        """The periodogram of the first n points in time, for growing n.

        A planet's peak grows steadily, and activity comes and goes (Mortier &
        Collier Cameron 2017). Fitted jitter keeps its value from all the data.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            A one-dimensional grid.
        start, step : int, optional
            The first n and its increment. Rows with too few points for the
            model are left out.

        Returns
        -------
        stack : `Stack`
        """
        periodogram = self._setup.with_a_signal("stacked")
        frequencies = np.atleast_1d(self._setup.units.strip_frequency(frequency))
        if frequencies.ndim > 1:
            raise ValueError(
                f"frequency must be 1-dimensional, not {frequencies.shape}"
            )
        start, step = whole_number("start", start, 1), whole_number("step", step, 1)
        counts, power = stack(periodogram, ArrayGrid(frequencies), start, step)
        return Stack(
            counts,
            attach(frequencies, self._setup.units.stated.frequency),
            attach(power, self._setup.power_unit(periodogram)),
            periodogram.normalization,
        )

    def signal_to_noise(self, frequency: Scalar, start: int = 5) -> QTable:
        """A signal's amplitude over its error, for the first n points in time.

        For a stable signal it grows as the square root of n.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
        start : int, optional
            As for `stacked`.

        Returns
        -------
        growth : `~astropy.table.QTable`
            With ``n_observations``, ``amplitude``, ``amplitude_error`` and ``snr``.
        """
        growth = amplitude_growth(
            self._setup.with_a_signal("signal_to_noise"),
            self._setup.units.strip_one_frequency(frequency),
            whole_number("start", start, 1),
        )
        return growth_table(*growth, self._setup.units)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:  # noqa: ANN401
        """Draw the periodogram, with false-alarm lines and the best peaks.

        Parameters
        ----------
        ax : `matplotlib.axes.Axes`, optional
            By default, a new figure's.
        **options
            Passed to `bgls_astropy.plotting.plot_periodogram`.

        Returns
        -------
        ax : `matplotlib.axes.Axes`
        """
        from ..plotting import plot_periodogram

        return plot_periodogram(self, ax, **options)
