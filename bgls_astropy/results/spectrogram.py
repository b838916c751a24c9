"""The periodogram in a sliding window."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from astropy import units as u
from astropy.time import Time

from ..utils.types import FloatArray
from .summary import Summarised, span_of_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Spectrogram(Summarised):
    """The result of `BayesianLombScargle.spectrogram`; not built directly.

    Examples
    --------
    >>> import numpy as np
    >>> from bgls_astropy import BayesianLombScargle, simulate
    >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
    >>> frequency = np.linspace(0.02, 0.2, 200)
    >>> print(ls.spectrogram(frequency, width=60, step=20))
    Spectrogram of 6 windows (log_probability)
    200 frequencies: periods from 5 to 50
    """

    #: The centre of each window, in the type of the data's times.
    time: FloatArray | u.Quantity | Time
    #: The frequency of each column.
    frequency: FloatArray | u.Quantity
    #: Time by frequency. A row is NaN if its window has too few points.
    power: FloatArray | u.Quantity
    #: The normalization of `power`.
    normalization: str

    def _lines(self) -> list[str]:
        return [
            f"Spectrogram of {len(self.time)} windows ({self.normalization})",
            f"{self.frequency.size} frequencies: {span_of_periods(self.frequency)}",
        ]

    def plot(self, ax: Axes | None = None, *, x: str = "frequency") -> Axes:
        """Draw the spectrogram as an image, against ``x="frequency"`` or ``"period"``.

        It returns the axes, which are ``ax`` if that is given. See
        `bgls_astropy.plotting.plot_spectrogram` for what the colours mean.

        Parameters
        ----------
        ax : `matplotlib.axes.Axes`, optional
            By default, a new figure's.
        x : {"frequency", "period"}, optional
            What the axis of frequencies shows.
        """
        from ..plotting import plot_spectrogram

        return plot_spectrogram(self, ax, x=x)
