"""The times at which to observe next, as a table."""

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..inputs.arguments import whole_number
from ..inputs.units import Units
from ..model.fit import Curve
from ..model.next_observations import best_times
from ..utils.types import FloatArray
from .table import result_table

_MOST_TIMES, _MOST_PERIODS = 100_000, 30


def observation_table(
    curve: Curve, row: int, periods: FloatArray, units: Units, times: object, n: int
) -> QTable:
    """The best ``n`` times for a wave with these frequencies and probabilities."""
    t = np.ravel(units.strip_times(times))
    if not np.isfinite(t).all() or t.size > _MOST_TIMES:
        raise ValueError(f"times must be up to {_MOST_TIMES:,} finite, unmasked times")
    if whole_number("n", n, 1) > t.size:
        raise ValueError(f"n is {n}, but times has only {t.size} to choose from")
    if not curve.waves[row].signal.is_periodic:
        raise ValueError(
            f"Signal {row} is quasi-periodic: it loses its phase, so no single visit "
            "settles its period. Observe it over several cycles"
        )
    likeliest = periods[np.argsort(-periods[:, 1])[:_MOST_PERIODS]]
    likeliest = likeliest[likeliest[:, 1] >= 1e-3 * likeliest[0, 1]]
    places = best_times(curve, row, likeliest, t, n)
    chosen = times.ravel()[places] if isinstance(times, Time) else t[places]
    return result_table("plan", {"time": chosen, "index": places}, units)
