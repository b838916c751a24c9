"""How a signal builds up as points are added."""

import numpy as np
from astropy.table import QTable
from matplotlib.axes import Axes

from .axes import axes_or_new, plain

COUNT_LABEL = "Number of observations"


def plot_signal_to_noise(growth: QTable, ax: Axes | None = None) -> Axes:
    """Draw signal-to-noise against the number of points, beside a stable signal's.

    Parameters
    ----------
    growth : `~astropy.table.QTable`
        From ``ls.signal_to_noise``.
    ax : `matplotlib.axes.Axes`, optional

    Returns
    -------
    ax : `matplotlib.axes.Axes`

    Examples
    --------
    >>> from bgls_astropy import BayesianLombScargle, plotting, simulate
    >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
    >>> ax = plotting.plot_signal_to_noise(ls.signal_to_noise(1 / 12.3))
    """
    counts, ratio = plain(growth["n_observations"]), plain(growth["snr"])
    scale = ratio @ np.sqrt(counts) / counts.sum()
    ax = axes_or_new(ax)
    ax.plot(counts, ratio, color="C0", label="Measured")
    ax.plot(
        counts,
        scale * np.sqrt(counts),
        "--",
        color="0.3",
        label=r"Best fit $\propto \sqrt{n}$",
    )
    ax.set(xlabel=COUNT_LABEL, ylabel="Signal-to-noise ratio")
    ax.set_ylim(bottom=0)
    ax.legend(fontsize="small", loc="best")
    return ax
