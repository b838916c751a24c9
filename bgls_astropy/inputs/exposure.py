"""The time over which each point averages the light."""

import numpy as np

from ..utils.exceptions import warn
from ..utils.types import FloatArray
from .columns import describe_rows, read_numbers
from .observations import Observations

# An exposure of so many median intervals is probably in the wrong unit.
_OVERLAPPING = 10


def read_exposure(
    exposure: object, observations: Observations
) -> FloatArray | float | None:
    """One length, or one for each row in use, in the unit of the times."""
    if exposure is None:
        return None
    if isinstance(exposure, str):
        raise TypeError(
            f"exposure must be a length of time, not {exposure!r}; from_timeseries and "
            "from_file take a column's name"
        )
    t, kept = observations.series.t, observations.kept
    numbers = read_numbers("exposure", exposure)
    lengths = observations.units.strip_time("exposure", numbers)
    if kept is not None and lengths.shape == kept.shape:
        lengths = lengths[kept]
    if lengths.ndim and lengths.shape != t.shape:
        size = t.size if kept is None else kept.size
        raise ValueError(
            f"exposure must be one value, or one for each of the {size} points, not of "
            f"shape {lengths.shape}"
        )
    if (is_bad := ~((lengths >= 0) & (lengths < np.ptp(t)))).any():
        where = f" in {describe_rows(is_bad)} in use" if lengths.ndim else ""
        raise ValueError(
            "exposure must be from 0 to under the span of t, in the unit of t, not "
            f"{lengths[is_bad].flat[0]:g}{where}"
        )
    return lengths if lengths.ndim else float(lengths)


def warn_if_exposures_overlap(exposure: FloatArray | float, t: FloatArray) -> None:
    """Seconds that are taken for days would smear any transit away."""
    interval = np.quantile(np.diff(np.unique(t)), 0.8)
    if np.median(exposure) > _OVERLAPPING * interval:
        warn(
            f"exposure is {np.median(exposure):.3g} in the unit of t, but the points "
            f"are about {interval:.3g} apart. If it is in another unit, it will hide "
            "transits and eclipses: give it in the unit of t."
        )
