"""A fit's parts, as a table that lines up with the user's rows."""

from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..inputs.observations import Observations
from ..inputs.units import with_all_digits
from ..model.fit import Curve
from ..model.parts import Parts
from ..model.timing.events import Events
from ..utils.types import BoolArray, FloatArray
from .table import result_table


def _spread(values: Any, kept: BoolArray | None) -> Any:  # noqa: ANN401
    """Values for the rows in use, among masked ones for the others."""
    if kept is None:
        return values
    spread = values[np.maximum(np.cumsum(kept) - 1, 0)]
    if isinstance(values, Time):
        spread[~kept] = np.ma.masked
        return spread
    # Whatever drops the mask must not find a neighbour's value under it.
    np.asarray(spread)[~kept] = np.nan if spread.dtype.kind == "f" else False
    return np.ma.array(spread, mask=~kept)


def points_table(
    observations: Observations,
    curve: Curve,
    row: int | None,
    events: Events | None,
    outliers: BoolArray,
) -> QTable:
    """With one of the curve's waves, and its events, as the signal; or with none."""
    series, units = observations.series, observations.units
    parts, t = Parts.of(curve, row, series.y), series.t
    phase, in_dip = np.full(t.size, np.nan), np.zeros(t.size, bool)
    cycles: FloatArray = np.zeros(t.size)
    if events is not None:
        (signal, parameters, *_), line = events.wave, events.line
        is_stable = signal.is_periodic
        cycles = events.cycles(t) if is_stable else (t - line.epoch[0]) / line.period[0]
        phase, in_dip = (cycles + 0.5) % 1 - 0.5, signal.is_in_dip(parameters, t)
    errors = np.full(t.size, np.nan) if series.sigma is None else series.sigma
    columns = {
        "time": t if units.epoch is None else with_all_digits(observations.t),
        "value": series.y,
        "error": errors,
        "phase": phase,
        **parts._asdict(),
        "outlier": outliers,
        "in_dip": in_dip,
        "cycle": np.floor(cycles + 0.5).astype(int),
    }
    spread = {
        name: _spread(values, observations.kept) for name, values in columns.items()
    }
    return result_table("points", spread, units)
