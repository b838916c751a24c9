"""The periodogram in a sliding window."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from astropy import units as u
from astropy.time import Time

from ..utils.types import FloatArray
from .summary import Summarised
from .text import span_of_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Spectrogram(Summarised):
    """The result of `BayesianLombScargle.spectrogram`; not built directly."""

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
        """Draw it: see `bgls_astropy.plotting.plot_spectrogram`."""
        from ..plotting import plot_spectrogram

        return plot_spectrogram(self, ax, x=x)
