"""Checks on data that were joined from sources with different conventions."""

import numpy as np
from astropy import units as u

from ..utils.exceptions import warn
from ..utils.extent import greatest, least
from .observations import Observations

# In days. The nearest origins in use, MJD's and JD - 2450000, are 137 years apart.
_LONGEST_GAP = 36525.0
# Where Julian dates of the last centuries lie, and what other origins leave of them.
_JULIAN, _REDUCED = (2.3e6, 2.5e6), 1e5
# A metric prefix is a factor of 1000; instruments differ by far less in one star.
_LARGEST_RATIO, _ERROR_RATIO = 150.0, 10.0
_FEWEST_IN_GROUP = 5


def refuse_two_origins(observations: Observations) -> None:
    """Refuse times that fall in two clusters as far apart as JD and MJD are."""
    t, units = observations.series.t, observations.units.shown
    if greatest(t) - least(t) < _LONGEST_GAP or units.time not in (None, u.day):
        return
    t = np.sort(t)
    last = int(np.diff(t).argmax())
    before, after = t[last : last + 2]
    if after - before < max(_LONGEST_GAP, 0.7 * (t[-1] - t[0])):
        return
    # Old plates and new data may be a century apart, but only as whole dates.
    if units.epoch is not None:
        is_mixed = after - before > 10 * _LONGEST_GAP
    else:
        is_in_days = units.time is not None or _JULIAN[0] < after <= t[-1] < _JULIAN[1]
        is_mixed = is_in_days and before < _REDUCED
    if is_mixed:
        raise ValueError(
            f"The times count from two origins, as JD and MJD do: {last + 1} of "
            f"{t.size} are {after - before:.0f} days or more before the rest. Bring "
            "them to one origin or, if the gap is real, give them as whole Julian dates"
        )


def warn_if_units_differ(observations: Observations) -> None:
    """Warn of a group whose values vary hundreds of times more than another's."""
    series, names = observations.series, observations.groups.names
    if len(names) < 2 or series.n_bands > 1:
        return
    counts = np.bincount(series.groups)
    by_value = series.y[np.lexsort([series.y, series.groups])]
    firsts = np.cumsum(counts) - counts
    # The range between the quartiles, which no outlier widens.
    ranges = (
        by_value[firsts + counts - 1 - counts // 4] - by_value[firsts + counts // 4]
    )
    # The scatter of a single instant says nothing of how much the star varies.
    by_time = series.t[np.lexsort([series.t, series.groups])]
    lasts = by_time[firsts + counts - 1] > by_time[firsts]
    known = np.flatnonzero((counts >= _FEWEST_IN_GROUP) & (ranges > 0) & lasts)
    if not known.size:
        return
    small, large = known[[ranges[known].argmin(), ranges[known].argmax()]]
    # Errors that were measured with the values are in their unit.
    errors = series.sigma
    is_backed = errors is None or np.ptp(errors) == 0
    if errors is not None and not is_backed:
        typical = [
            np.median(errors[series.groups == group]) for group in (small, large)
        ]
        is_backed = typical[1] / _ERROR_RATIO > typical[0]
    if is_backed and ranges[large] / _LARGEST_RATIO > ranges[small]:
        warn(
            "The groups may be in two units, such as m/s and km/s: "
            f"{names[large]!r} varies {ranges[large] / ranges[small]:.0f} times as "
            f"much as {names[small]!r}. Convert them to one, or pass them as bands, "
            "which each have a scale."
        )
