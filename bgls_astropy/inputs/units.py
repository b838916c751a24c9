"""Taking units off on the way in, and putting them back on the way out."""

import copyreg
from dataclasses import dataclass, replace

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta
from astropy.utils import minversion
from astropy.utils.masked import Masked
from numpy.typing import ArrayLike

from ..utils.types import FloatArray
from .columns import (
    Numbers,
    days_since,
    describe_rows,
    filled,
    read_numbers,
    read_times,
    real_array,
)

# astropy pickles the arrays inside a masked Time without their mask, and cannot load
# them again. These pickles need only astropy to load.
copyreg.pickle(Masked(np.ndarray), lambda each: (Masked, (each.unmasked, each.mask)))
if not minversion("astropy", "7.1"):
    # It cannot pickle a masked Quantity at all.
    copyreg.pickle(Masked(u.Quantity), copyreg.dispatch_table[Masked(np.ndarray)])


def conversion(
    name: str, given: u.UnitBase | None, needed: u.UnitBase | None, source: str
) -> float:
    """The factor from an argument's unit to that of ``source``, or a clear error."""
    if given is needed:
        return 1.0
    given, needed = (
        u.dimensionless_unscaled if unit is None else difference_unit(unit)
        for unit in (given, needed)
    )
    if given == needed:
        return 1.0
    if given.is_equivalent(needed):
        return float(given.to(needed))
    has = f"is in {given}" if str(given) else "has no unit"
    needs = f"a Quantity convertible to {needed}" if str(needed) else "a plain number"
    raise u.UnitConversionError(
        f"Units of {name} not equivalent to units of {source}: "
        f"{name} {has}, but needs to be {needs}"
    )


def difference_unit(unit: u.UnitBase) -> u.UnitBase:
    """The unit of a difference of two values: mag for ABmag, dex for dex(cm/s²)."""
    return getattr(unit, "function_unit", unit)


def stated_unit(unit: u.UnitBase | None) -> u.UnitBase | None:
    """The unit, unless it is only the placeholder for none."""
    return None if unit is None or unit == u.dimensionless_unscaled else unit


def attach(values: ArrayLike, unit: u.UnitBase | None) -> FloatArray | u.Quantity:
    """The values with a unit, if there is one. Arrays are not copied."""
    values = np.asarray(values)
    return values[()] if unit is None else values << unit


def in_plain_days(value: u.Quantity) -> float | u.Quantity:
    """A length of time as a number of days. Any other quantity stays as it is."""
    return value.to_value(u.day) if value.unit.is_equivalent(u.day) else value


def with_all_digits(times: Time) -> Time:
    """The times, set to print in full: a text file holds them as they print."""
    times = times.replicate()
    if times.out_subfmt.startswith(("date", "longdate")):
        times.out_subfmt = "*"
    # A year's ninth decimal is 30 ms.
    times.precision = max(times.precision, 9 if "year_str" in times.format else 6)
    return times


@dataclass(frozen=True)
class Units:
    """The units of a data set. As in astropy, if one is set, both are."""

    time: u.UnitBase | None
    value: u.UnitBase | None
    #: The zero of the relative times, if the data's times are absolute.
    epoch: Time | None
    #: Whether a column's name says that plain times are days. They stay plain.
    is_in_days: bool = False
    #: The name of the times' column in a file, which may say what dates they are.
    time_name: str = ""

    @property
    def frequency(self) -> u.UnitBase | None:
        """The unit of frequencies."""
        return None if self.time is None else self.time**-1

    @property
    def amplitude(self) -> u.UnitBase | None:
        """The unit of errors, amplitudes and residuals."""
        return None if self.value is None else difference_unit(self.value)

    @property
    def dimensionless(self) -> u.UnitBase | None:
        """The unit of a pure number."""
        return None if self.value is None else u.dimensionless_unscaled

    @property
    def stated(self) -> "Units":
        """The units without the placeholder that astropy's rule puts on a bare one."""
        time, value = map(stated_unit, (self.time, self.value))
        return Units(time, value, self.epoch)

    @property
    def shown(self) -> "Units":
        """The units to print: those stated, and days where only a name says so."""
        stated = self.stated
        return replace(stated, time=stated.time or (u.day if self.is_in_days else None))

    @property
    def has_plain_days(self) -> bool:
        """Whether the times have no unit, but are known to be days."""
        return self.is_in_days and self.stated.time is None

    @property
    def day(self) -> float | None:
        """The length of a day, if the times have a unit of time."""
        is_time = self.time is not None and self.time.is_equivalent(u.day)
        return float(u.day.to(self.time)) if is_time else None

    def time_like(self, given: u.UnitBase | None) -> u.UnitBase | None:
        """The unit of the times, to an argument in the ``given`` time or frequency.

        Plain times that are printed as days take arguments in any unit of time.
        """
        if self.is_in_days and given and given.is_equivalent((u.day, u.day**-1)):
            return self.shown.time
        return self.time

    def strip_time(self, name: str, numbers: Numbers, source: str = "t") -> FloatArray:
        """Lengths of time, or relative times, in our unit."""
        return strip(name, numbers, self.time_like(numbers.unit), source)

    def restore_times(self, t: ArrayLike) -> FloatArray | u.Quantity | Time:
        """Times on the data's relative scale, in the type of the data's own."""
        if self.epoch is None:
            return attach(t, stated_unit(self.time))
        t = np.asarray(t, float)
        times = with_all_digits(self.epoch + TimeDelta(np.nan_to_num(t), format="jd"))
        if np.isnan(t).any():
            times[np.isnan(t)] = np.ma.masked
        return times

    def frequency_and_scale(
        self, frequency: object, name: str = "frequency"
    ) -> tuple[FloatArray, float, float]:
        """Checked frequencies as given, the factor to our unit, and the highest.

        A grid can be most of the memory in use, so it is not copied.
        """
        numbers = real_array(name, frequency)
        time = self.time_like(numbers.unit)
        scale = conversion(
            name, numbers.unit, None if time is None else time**-1, "1/t"
        )
        values = numbers.values
        if numbers.mask is not None and numbers.mask.any():
            raise ValueError(f"{name} is masked in {describe_rows(numbers.mask)}")
        highest = float(values.max()) if values.size else 0.0
        if values.size and not (float(values.min()) >= 0 and highest < np.inf):
            bad = ~(np.isfinite(values) & (values >= 0))
            where = f" in {describe_rows(bad)}" if values.ndim else ""
            raise ValueError(
                f"{name} must be finite and not negative, "
                f"but is {values[bad].flat[0]}{where}"
            )
        return values, scale, highest * scale

    def strip_frequency(self, frequency: object, name: str = "frequency") -> FloatArray:
        """Checked frequencies in our unit."""
        values, scale, _ = self.frequency_and_scale(frequency, name)
        return np.asarray(values, float) * scale

    def strip_one_frequency(self, frequency: object, name: str = "frequency") -> float:
        """One checked frequency in our unit."""
        return one_value(name, self.strip_frequency(frequency, name))

    def strip_amplitude(self, name: str, amplitude: object) -> float:
        """One value that is in the unit of ``dy``."""
        numbers = read_numbers(name, amplitude)
        scale = conversion(name, numbers.unit, self.amplitude, "y")
        return one_value(name, filled(numbers)) * scale

    def strip_duration(self, name: str, duration: object) -> float:
        """One positive length of time."""
        value = one_value(name, self.strip_time(name, read_numbers(name, duration)))
        if not 0 < value < np.inf:
            raise ValueError(f"{name} must be positive and finite, not {duration}")
        return value

    def strip_times(self, t: object) -> FloatArray:
        """New times on the data's relative scale."""
        numbers, absolute, _ = read_times(t)
        if (absolute is None) != (self.epoch is None):
            given = "an absolute"
            needed = "relative"
            if absolute is None:
                given = "a relative"
                needed = "absolute"
            raise TypeError(
                f"t was provided as {given} time but the LombScargle class was "
                f"initialized with {needed} times."
            )
        if absolute is not None:
            return days_since(absolute, self.epoch)
        return self.strip_time("t", numbers, "input self.t")


def strip(
    name: str, numbers: Numbers, unit: u.UnitBase | None, source: str
) -> FloatArray:
    """The numbers in the unit of ``source``, NaN where masked."""
    return filled(numbers) * conversion(name, numbers.unit, unit, source)


def one_value(name: str, values: FloatArray) -> float:
    """The value of an argument that must be a scalar."""
    if np.ndim(values):
        raise ValueError(
            f"{name} must be a scalar, not an array of shape {values.shape}"
        )
    return float(values)
