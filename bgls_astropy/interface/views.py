"""Other views of the data: in physical units, through time, and on the page."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np
from astropy.table import QTable
from astropy.time import TimeDelta
from numpy.typing import ArrayLike

from ..engines.grids import ArrayGrid
from ..inputs.arguments import one_of, whole_number
from ..inputs.units import attach
from ..periodogram.analysis.growth import amplitude_growth
from ..periodogram.analysis.spectra import (
    KINDS,
    amplitude_spectrum,
    power_density,
    sliding_periodogram,
)
from ..periodogram.analysis.stacked import stack
from ..periodogram.coverage import warn_if_times_are_coarse
from ..results.spectrogram import Spectrogram
from ..results.stack import Stack
from ..results.tables import growth_table
from ..utils.types import FloatArray
from .construction import Construction
from .types import Scalar, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..plotting.axes import Plottable


class Views(Construction):
    """The methods of `BayesianLombScargle` that show the data another way."""

    def _grid(self, frequency: ArrayLike) -> tuple[ArrayGrid, tuple[int, ...], float]:
        values, scale, highest = self._observations.units.frequency_and_scale(frequency)
        return ArrayGrid(values.reshape(-1), scale), values.shape, highest

    def _row_of(self, frequency: ArrayLike) -> FloatArray:
        frequencies = np.atleast_1d(self._setup.units.strip_frequency(frequency))
        if frequencies.ndim > 1:
            raise ValueError(
                f"frequency must be 1-dimensional, not {frequencies.shape}"
            )
        return frequencies

    def spectrum(self, frequency: ArrayLike, kind: str = "amplitude") -> Values:
        """The amplitude spectrum or the power density, in physical units.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Of any shape.
        kind : {"amplitude", "density"}, optional
            The least-squares semi-amplitude, as in `peaks`, in the unit of ``y``.
            It is damped where the times cover under about three cycles.
            Or the one-sided power density of one sinusoid, in that unit squared
            per unit of frequency. For even times and equal errors, that is
            `scipy.signal.periodogram`, and integrates to the variance.

        Returns
        -------
        spectrum : ndarray or `~astropy.units.Quantity`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.sinusoid(period=10, amplitude=3, rng=1)
        >>> print(f"{BayesianLombScargle(*data).spectrum(0.1):.0f}")
        3
        """
        one_of("kind", kind, KINDS)
        periodogram, units = self._setup.with_a_signal("spectrum"), self._setup.units
        grid, shape, highest = self._grid(frequency)
        warn_if_times_are_coarse(periodogram, highest)
        unit = units.amplitude
        if kind == "amplitude":
            values = amplitude_spectrum(periodogram, grid)
        else:
            values = power_density(periodogram, grid, units.day)
            unit = None if unit is None else unit**2 * units.time
        return attach(values.reshape(shape), unit)

    def spectrogram(
        self,
        frequency: ArrayLike,
        width: Scalar | TimeDelta,
        step: Scalar | TimeDelta | None = None,
    ) -> Spectrogram:
        """The periodogram in a window that slides from the first time to the last.

        Each window has its own offsets and trend. Fitted noise and the bands'
        scales keep their values from all the data.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            A one-dimensional grid.
        width : float or `~astropy.units.Quantity`
            The window's length. It resolves frequencies ``1 / width`` apart.
        step : float or `~astropy.units.Quantity`, optional
            From one window to the next; by default, a quarter of ``width``.

        Returns
        -------
        spectrogram : `Spectrogram`

        Examples
        --------
        >>> import numpy as np
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> frequency = np.linspace(0.02, 0.2, 200)
        >>> ls.spectrogram(frequency, width=60, step=20).power.shape
        (6, 200)
        """
        periodogram, units = self._setup.with_a_signal("spectrogram"), self._setup.units
        frequencies, length = (
            self._row_of(frequency),
            units.strip_duration("width", width),
        )
        stride = length / 4 if step is None else units.strip_duration("step", step)
        warn_if_times_are_coarse(periodogram, frequencies.max(initial=0))
        centres, power = sliding_periodogram(
            periodogram, ArrayGrid(frequencies), length, stride
        )
        return Spectrogram(
            units.restore_times(centres),
            attach(frequencies, units.stated.frequency),
            attach(power, self._setup.power_unit(periodogram)),
            periodogram.normalization,
        )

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

        Examples
        --------
        >>> import numpy as np
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> frequency = np.linspace(0.02, 0.2, 200)
        >>> ls.stacked(frequency, start=10, step=10).power.shape
        (10, 200)
        """
        periodogram = self._setup.with_a_signal("stacked")
        frequencies = self._row_of(frequency)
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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(round(ls.signal_to_noise(1 / 12.3)["snr"][-1]))
        15
        """
        growth = amplitude_growth(
            self._setup.with_a_signal("signal_to_noise").for_inference,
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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> ax = ls.plot(minimum_period=2)
        """
        from ..plotting import plot_periodogram

        return plot_periodogram(cast("Plottable", self), ax, **options)
