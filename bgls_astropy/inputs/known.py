"""The ``known`` argument: periods, each perhaps with a time of conjunction."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .observations import Observations
from .units import one_value

#: The most known orbits.
MOST_KNOWN = 20
# In days, and in baselines: an epoch that is beyond both counts from another zero.
_CENTURY = 36525
_MANY_BASELINES = 100
# In cycles over the baseline: periods that drift apart by less are one.
_SAME = 0.01


class KnownPeriod(NamedTuple):
    """An orbit's period and a time of conjunction, on the data's relative scale."""

    period: float
    conjunction: float | None = None


def _read_epoch(epoch: object, observations: Observations) -> float:
    name = "the time of conjunction in known"
    units = observations.units
    try:
        own = units.strip_times(observations.in_own_terms(name, epoch))
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must be of the kind in t: {error}") from None
    value = one_value(name, own)
    t = observations.series.t
    reach = max(_CENTURY * (units.shown.day or 1), _MANY_BASELINES * np.ptp(t))
    if not abs(value - t.mean()) < reach:
        first, last = units.restore_times([t.min(), t.max()])
        raise ValueError(
            f"{name} is {epoch}, but the times run from {first} to {last}. Give it in "
            "the same kind of time: JD, MJD and BJD - 2450000 count from other zeros"
        )
    return value


def _read_one(item: object, observations: Observations) -> KnownPeriod:
    given = [*item] if isinstance(item, tuple | list) or np.ndim(item) else [item]  # type: ignore[misc, arg-type]
    if len(given) not in (1, 2):
        raise ValueError(
            f"known takes a period or (period, time_of_conjunction), not {item}"
        )
    period = observations.units.strip_duration("a period in known", given[0])
    if len(given) == 1 or given[1] is None:
        return KnownPeriod(period)
    return KnownPeriod(period, _read_epoch(given[1], observations))


def read_known(known: object, observations: Observations) -> tuple[KnownPeriod, ...]:
    """The orbits that the user knows of, checked."""
    if known is None:
        return ()
    is_sequence = isinstance(known, tuple | list) or np.ndim(known)  # type: ignore[arg-type]
    items = [*known] if is_sequence else [known]  # type: ignore[misc]
    is_pair = isinstance(known, tuple) and len(items) == 2
    if is_pair and not any(isinstance(item, tuple | list) for item in items):
        raise ValueError(
            "known must be a list: [(period, time_of_conjunction)] for one orbit, or "
            "[period, period] for two"
        )
    if len(items) > MOST_KNOWN:
        raise ValueError(f"known has {len(items)} orbits, and the most is {MOST_KNOWN}")
    orbits = tuple(_read_one(item, observations) for item in items)
    baseline = float(np.ptp(observations.series.t))
    for (one, _), (other, _) in combinations(orbits, 2):
        if math.isclose(baseline / one, baseline / other, abs_tol=_SAME):
            raise ValueError(f"known has the period {one:.6g} twice")
    return orbits
