"""Detection limits against period."""

import numpy as np
from astropy.table import QTable
from matplotlib.axes import Axes

from .axes import axes_or_new, labelled, plain


def plot_detection_limits(table: QTable, ax: Axes | None = None) -> Axes:
    """Draw detection limits, and shade what the data would have shown.

    Parameters
    ----------
    table : `~astropy.table.QTable`
        From a result's ``detection_limits``. If it has masses, those are drawn.
    ax : `matplotlib.axes.Axes`, optional
        Pass the same axes again to add another completeness, or the planets.

    Returns
    -------
    ax : `matplotlib.axes.Axes`

    Examples
    --------
    >>> from bgls_astropy import BayesianLombScargle, plotting, simulate
    >>> result = BayesianLombScargle(*simulate.sinusoid(rng=1)).find_period()
    >>> ax = plotting.plot_detection_limits(result.detection_limits())
    """
    if (
        not {"period", "amplitude"} <= {*table.colnames}
        or "completeness" not in table.meta
    ):
        raise ValueError("table must be one that detection_limits() returned")
    has_mass, table = "minimum_mass" in table.colnames, table[table.argsort("period")]
    limits = table["minimum_mass" if has_mass else "amplitude"]
    x, y = plain(table["period"]), np.where(np.isfinite(limits), plain(limits), np.nan)
    if np.isnan(y).all():
        raise ValueError(
            "No limit is finite: every period is outside the searched range"
        )
    ax, label = (
        axes_or_new(ax),
        f"Found in {100 * table.meta['completeness']:g}% of trials",
    )
    (line,) = ax.plot(x, y, label=label)
    top = max(3 * float(np.nanmax(y)), ax.get_ylim()[1] if len(ax.lines) > 1 else 0)
    ax.fill_between(x, y, 1e3 * top, color=line.get_color(), alpha=0.15, linewidth=0)
    lowest = min(np.nanmin(np.asarray(each.get_ydata(), float)) for each in ax.lines)
    ax.set(xscale="log", yscale="log", ylim=(lowest / 3, top))
    ax.margins(x=0)
    ax.set_xlabel(labelled("Period", table["period"]))
    ax.set_ylabel(
        "Minimum mass (Jupiters)" if has_mass else labelled("Semi-amplitude", limits)
    )
    ax.legend(loc="lower right", frameon=False)
    return ax
