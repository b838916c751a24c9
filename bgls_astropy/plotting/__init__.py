"""Plots for papers. They need matplotlib: install the ``plot`` extra.

Each function takes the axes to draw on as ``ax``, makes a figure if that is
None, and returns the axes.
"""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "Plotting needs matplotlib: install it, or bgls_astropy's 'plot' extra"
    ) from error

from .curves import (
    plot_backends,
    plot_detection_limits,
    plot_periodogram,
    plot_signal_to_noise,
    plot_spectrum,
    plot_window,
)
from .fold import plot_phase_fold
from .images import plot_spectrogram, plot_stack

__all__ = [
    "plot_backends",
    "plot_detection_limits",
    "plot_periodogram",
    "plot_phase_fold",
    "plot_signal_to_noise",
    "plot_spectrogram",
    "plot_spectrum",
    "plot_stack",
    "plot_window",
]
