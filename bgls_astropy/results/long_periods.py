"""Trends, and periods that the data are too short to bound, in words."""

import numpy as np
from astropy.table import QTable

from ..inputs.units import attach
from ..model.fit import Curve
from ..periodogram.setup import Setup
from ..search.noises.long_orbit import LONG_ORBIT
from .detection_limits import searched_span

LOWER_LIMIT, LONGER_THAN_THE_DATA = "period is a lower limit", "longer than the data"


def flags_of_long_period(curve: Curve, row: int, table: QTable) -> list[str]:
    """Whether a wave's period is at the long end of the range, or over the baseline."""
    wave, baseline = curve.waves[row], curve.model.baseline
    margin = min(np.nan_to_num(wave.frequency_error), 0.1 / baseline)
    if wave.frequency <= searched_span(table, baseline).low * (1 + 1e-9) + margin:
        return [LOWER_LIMIT]
    return [LONGER_THAN_THE_DATA] * (wave.frequency * baseline < 1)


def trend_lines(
    setup: Setup, curve: Curve, table: QTable, rows: list[int]
) -> list[str]:
    """A line for a fitted polynomial, and for each of some waves that is that slow."""
    model, units, t = curve.model, setup.units.shown, curve.model.series.t
    cause = "an orbit" if setup.options.observable == "velocity" else "a period"
    lines = []
    for row in rows:
        if flags := flags_of_long_period(curve, row, table):
            wave, bound = (
                curve.waves[row],
                "at least" if LOWER_LIMIT in flags else "about",
            )
            swing = attach(np.ptp(wave.at(t)), units.amplitude)
            period = attach(1 / wave.frequency, units.time)
            lines.append(
                f"Trend: a swing of {swing:.3g}, or {cause} longer than the data, of "
                f"{bound} {period:.4g}"
            )
    if (
        not lines
        and model.noise.systematics is not None
        and LONG_ORBIT in dict(model.noise.found)
    ):
        swing = attach(np.ptp(model.noise.systematics), units.amplitude)
        period = attach(1 / searched_span(table, model.baseline).low, units.time)
        lines.append(
            f"Trend: a swing of {swing:.3g}, or an orbit longer than the data, of at "
            f"least {period:.4g}"
        )
    if degree := model.terms.trend:
        first = model.series.n_bands - 1
        trend = curve.null_coefficients[1][first : first + degree]
        swing = np.ptp(trend @ model.trend.columns(model.reduced_time(t)))
        swing = attach(swing, units.amplitude)
        lines.append(
            f"Trend: a swing of {swing:.3g}, in a polynomial of degree {degree}"
        )
    return lines
