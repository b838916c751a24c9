"""What kind of Julian date the times are, where that can be known."""

import re
from typing import NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..utils.types import FloatArray
from .columns import MJD_ZERO
from .units import Units, attach

# Where the Julian dates of the last centuries lie, and the modified ones.
_FULL = (2.3e6, 2.5e6)
_MODIFIED = (1e4, 1e5)
# The zeros of TESS's and Kepler's own dates, which are barycentric and in TDB.
_MISSIONS = {"btjd": 2457000.0, "bkjd": 2454833.0}


class JulianDates(NamedTuple):
    """The tie between the data's numbers and the calendar."""

    #: As in a paper: "BJD", "HJD", "JD" or "MJD".
    name: str
    #: The Julian date at which the numbers are zero.
    zero: float
    #: astropy's name for the time scale, or None if it is unknown.
    scale: str | None

    @property
    def label(self) -> str:
        """The kind and the scale, as ``BJD, TDB``."""
        return f"{self.name}, {self.scale.upper() if self.scale else 'scale unknown'}"

    def quoted(self, time: FloatArray | u.Quantity | Time) -> float:
        """One time, in the data's type, as a date of the kind that `name` says."""
        is_modified = "MJD" in self.name
        if isinstance(time, Time):
            return float(time.mjd if is_modified else time.jd)
        return float(np.asarray(time)) + (self.zero - MJD_ZERO * is_modified)

    def on_the_calendar(self, times: FloatArray | u.Quantity | Time) -> Time:
        """Times in the data's type as a Time; an unknown scale is taken for TAI."""
        if isinstance(times, Time):
            return times
        numbers = np.asarray(times)
        return Time(self.zero, numbers, format="jd", scale=self.scale or "tai")


def are_julian_dates(t: FloatArray) -> bool:
    """Whether numbers are the Julian dates of years from 1858 to 2132."""
    known = t[np.isfinite(t)]
    return bool(known.size and known.min() > MJD_ZERO and known.max() < _FULL[1])


def julian_dates(units: Units, t: FloatArray) -> JulianDates | None:
    """From absolute times, a column's name or the size of the numbers, if any says."""
    # Only a decimal point is kept, of all the name's punctuation.
    key = re.sub(r"(?<!\d)\.|[^a-z\d.]", "", units.time_name.lower())
    centre = ""
    if re.search("b[tkm]?jd|jdb|bary", key):
        centre = "B"
    elif re.search("hm?jd|helio", key):
        centre = "H"
    epoch = units.epoch
    if epoch is not None:
        # A scale of TDB does not show that the light time was applied.
        centre = "B" if epoch.format in _MISSIONS else centre
        name = f"{centre}JD" if centre or epoch.format == "jd" else "MJD"
        return JulianDates(name, float(epoch.jd), epoch.scale)
    if units.stated.time not in (None, u.day):
        return None
    scale = next((each for each in ("tdb", "utc", "tai") if each in key), None)
    middle = np.median(t)
    if _FULL[0] < middle < _FULL[1]:
        is_in_days = units.shown.time is not None or "jd" in key
        return JulianDates(f"{centre}JD", 0.0, scale) if is_in_days else None
    for mission, zero in _MISSIONS.items():
        if mission in key:
            return JulianDates("BJD", zero, "tdb")
    less = re.search(r"jd[a-z]*(24\d{5})(?:\.(\d+)|(5))?(?!\d)", key)
    if less:
        zero = float(f"{less[1]}.{less[2] or less[3] or 0}")
        return JulianDates(f"{centre}JD", zero, scale)
    modified = re.search(r"m[hb]?jd[a-z]*(\d{4,5}(?:\.\d+)?)?", key)
    if modified:
        offset = float(modified[1] or 0)
        if _MODIFIED[0] < middle + offset < _MODIFIED[1]:
            return JulianDates(f"{centre}MJD", MJD_ZERO + offset, scale)
    return None


def in_the_datas_terms(name: str, times: object, units: Units, t: FloatArray) -> object:
    """A date as text, or a Time, in the type of the data's times. Others are kept.

    Text is in the data's time scale. So is a Time, if that scale is unknown.
    """
    is_text = isinstance(times, str)
    if not is_text and (units.epoch is not None or not isinstance(times, Time)):
        return times
    dates = julian_dates(units, t)
    if dates is None:
        raise TypeError(
            f"{name} is a date, but the data's times are not known to be Julian dates: "
            "give it as a number of their kind"
        )
    try:
        time = Time(times, scale=dates.scale or "tai") if is_text else Time(times)
    except ValueError:
        raise ValueError(
            f"{name} must be a date like 2027-03-01, not {times!r}"
        ) from None
    if units.epoch is not None:
        return time
    time = getattr(time, dates.scale or time.scale)
    return attach(time.jd1 - dates.zero + time.jd2, units.stated.time)
