"""The periodogram in a sliding window."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from astropy import units as u
from astropy.time import Time

from ..utils.types import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """The result of `BayesianLombScargle.spectrogram`; not built directly."""

    #: The centre of each window, in the type of the data's times.
    time: FloatArray | u.Quantity | Time
    #: The frequency of each column.
    frequency: FloatArray | u.Quantity
    #: Time by frequency. A row is NaN if its window has too few points.
    power: FloatArray | u.Quantity
    #: The normalization of `power`.
    normalization: str

    def plot(self, ax: Axes | None = None, *, x: str = "frequency") -> Axes:
        """Draw it: see `bgls_astropy.plotting.plot_spectrogram`."""
        from ..plotting import plot_spectrogram

        return plot_spectrogram(self, ax, x=x)
