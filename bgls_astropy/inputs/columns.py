"""One argument at a time: its values, its unit and its mask."""

import datetime
from collections.abc import Callable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import Column, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from numpy.typing import NDArray

from ..utils.types import BoolArray, FloatArray

MJD_ZERO = 2400000.5


class Numbers(NamedTuple):
    """A float64 copy of an argument."""

    values: FloatArray
    unit: u.UnitBase | None
    mask: BoolArray | None


class Times(NamedTuple):
    """Times as numbers. Absolute ones are left to the caller, who picks the epoch."""

    numbers: Numbers
    absolute: Time | None
    #: The floating-point type that the user stored them in.
    precision: type[np.floating]


def describe_rows(bad: BoolArray) -> str:
    """The first few rows where something is wrong, for a message."""
    rows = np.flatnonzero(bad)
    listed = ", ".join(map(str, rows[:5]))
    more = f" and {rows.size - 5} more" if rows.size > 5 else ""
    noun = "rows" if rows.size > 1 else "row"
    return f"{noun} {listed}{more}"


def _unwrap(name: str, data: object) -> tuple[NDArray[Any], u.UnitBase | None, Any]:
    """The bare array, unit and mask of any supported container."""
    if type(data) is np.ndarray:
        return data, None, None
    unit = mask = None
    if isinstance(data, list | tuple) and data and isinstance(data[0], u.Quantity):
        try:
            data = np.stack(data)
        except (u.UnitsError, TypeError, ValueError) as error:
            raise ValueError(f"{name} mixes units or shapes: {error}") from None
    if isinstance(data, Column):
        # astropy too counts a column without a unit as dimensionless.
        unit = data.unit or u.dimensionless_unscaled
    if isinstance(data, Masked):
        mask = data.mask
        data = data.unmasked
    elif isinstance(data, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(data)
        data = data.data
    if isinstance(data, u.Quantity):
        unit = data.unit
    try:
        return np.asarray(data), unit, mask
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None


def _is_missing(value: object) -> bool:
    return (
        value is None
        or value is np.ma.masked
        or type(value).__name__ in ("NAType", "NaTType")  # pandas
        or (isinstance(value, float | np.floating) and not np.isfinite(value))
    )


def _is_duration(value: object) -> bool:
    return isinstance(value, datetime.timedelta)


def _each(test: Callable[[Any], bool], array: NDArray[Any]) -> BoolArray:
    return np.array([test(value) for value in array.flat], bool).reshape(array.shape)


def _spells_number(text: str | bytes) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _as_real(name: str, array: NDArray[Any]) -> NDArray[Any]:
    kind = array.dtype.kind
    if kind in "biuf":
        return array
    found = f"{array.dtype} values"
    bad = np.ones(array.shape, bool)
    if kind == "O":
        array = np.where(_each(_is_missing, array), np.nan, array)
        bad = ~_each(lambda value: isinstance(value, Real | Decimal), array)
        if not bad.any():
            return array.astype(float)
        found = f"{type(array[bad].flat[0]).__name__} values"
    elif kind == "c":
        found = "complex values"
        bad = array.imag != 0
    elif kind in "SUT":
        found = "text"
        bad = ~_each(_spells_number, array)
    bad = bad if bad.any() else ~bad
    where = ""
    if bad.any():
        where = f" in {describe_rows(bad)}: {array[bad][:1].tolist()[0]!r:.80}"
    raise TypeError(f"{name} must hold real numbers, but has {found}{where}")


def real_array(name: str, data: object) -> Numbers:
    """An argument's real values, in their own type and not copied."""
    if type(data) is np.ndarray and data.dtype.kind == "f":
        return Numbers(data, None, None)
    if isinstance(data, TimeDelta):
        data = data.to(u.day)
    if isinstance(data, Time):
        raise TypeError(f"{name} must hold real numbers, not absolute times")
    array, unit, mask = _unwrap(name, data)
    if array.dtype.kind == "O" and array.size and _each(_is_duration, array).all():
        array = array / datetime.timedelta(days=1)
        unit = u.day
        array = np.asarray(array, float)
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "D")
        unit = u.day
    return Numbers(_as_real(name, array), unit, mask)


def read_numbers(name: str, data: object) -> Numbers:
    """Read real numbers from any supported container."""
    array, unit, mask = real_array(name, data)
    return Numbers(np.array(array, float), unit, mask)


def _in_utc(moments: NDArray[Any]) -> NDArray[Any]:
    """Datetimes without their zone. Wall-clock times jump when the clocks change."""
    zoned = _each(lambda moment: getattr(moment, "tzinfo", None) is not None, moments)
    if zoned.any() and not zoned.all():
        raise ValueError(
            f"t has times with a zone, and times without one in {describe_rows(~zoned)}"
        )
    moments[zoned] = [
        m.astimezone(datetime.UTC).replace(tzinfo=None) for m in moments[zoned]
    ]
    return moments


def _as_time(array: NDArray[Any], mask: BoolArray | None) -> Time | TimeDelta | None:
    """Dates or time objects as one `Time`; None if the array holds neither."""
    if array.dtype.kind == "M":
        missing = np.isnat(array)
    elif array.dtype.kind == "O":
        missing = _each(_is_missing, array)
    else:
        return None
    missing = missing if mask is None else missing | mask
    if missing.all():
        return None
    example = array[~missing].flat[0]
    kinds = np.datetime64 | datetime.date | datetime.timedelta | Time | TimeDelta
    if not isinstance(example, kinds):
        return None
    array = array.copy()
    array[missing] = array[~missing][:1]
    if isinstance(example, datetime.date) and not isinstance(
        example, datetime.datetime
    ):
        array = array.astype("datetime64[D]")
    if isinstance(example, datetime.datetime):
        array = _in_utc(array)
    relative = isinstance(example, datetime.timedelta | TimeDelta)
    values = array if array.dtype.kind == "M" else array.tolist()
    try:
        time = TimeDelta(values) if relative else Time(values)
    except ValueError as error:
        raise TypeError(f"t mixes times with other values: {error}") from None
    if missing.any():
        time[missing] = np.ma.masked
    return time


def read_times(data: object) -> Times:
    """Read times: numbers, quantities, dates or astropy's time classes."""
    if not isinstance(data, Time | TimeDelta):
        array, _, mask = _unwrap("t", data)
        time = _as_time(array, mask)
        data = data if time is None else time
    if isinstance(data, Time):
        numbers = Numbers(
            np.zeros(data.shape), u.day, data.mask if data.masked else None
        )
        return Times(numbers, data, np.float64)
    array, unit, mask = real_array("t", data)
    single = array.dtype.kind == "f" and array.dtype.itemsize < 8
    precision = array.dtype.type if single else np.float64
    return Times(Numbers(np.array(array, float), unit, mask), None, precision)


def days_since(time: Time, epoch: Time) -> FloatArray:
    """Days from an epoch, NaN where the time is masked."""
    return filled(read_numbers("t", time - epoch))


def julian_date_spacing(time: Time) -> float:
    """The rounding in times made from one float each, as a JD or an MJD; else 0."""
    whole, fraction = (real_array("t", part).values for part in (time.jd1, time.jd2))
    for zero in (0.0, MJD_ZERO):
        single = (whole - zero) + fraction
        if np.array_equal(single - (whole - zero), fraction):
            return float(np.spacing(np.abs(single).max()))
    return 0.0


def filled(numbers: Numbers) -> FloatArray:
    """The values, with NaN where they are masked."""
    if numbers.mask is None:
        return numbers.values
    return np.where(numbers.mask, np.nan, numbers.values)


class Labels(NamedTuple):
    """Each row's group."""

    values: NDArray[Any]
    mask: BoolArray | None
    missing: BoolArray


def read_labels(data: object, name: str = "groups") -> Labels:
    """Read group labels: text or numbers."""
    array, _, mask = _unwrap(name, data)
    missing = np.zeros(array.shape, bool)
    if array.dtype.kind == "f":
        missing = ~np.isfinite(array)
    elif array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "backslashreplace")
    elif array.dtype.kind == "O":
        missing = _each(_is_missing, array)
        if not missing.all():
            array = np.array(np.where(missing, array[~missing].flat[0], array).tolist())
        if array.dtype.kind == "S":
            array = np.char.decode(array, "utf-8", "backslashreplace")
        if array.dtype.kind == "O":
            array = array.astype(str)
    return Labels(array, mask, missing)


def split_covariates(data: Any, size: int) -> dict[str | int, object]:  # noqa: ANN401
    """The columns of a table or mapping by name, or of an array or list by number."""
    if data is None:
        return {}
    if isinstance(data, Table):
        data = data.columns
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        return {key: data[key] for key in data}
    is_list = isinstance(data, list | tuple)
    if isinstance(data, str) or (is_list and data and isinstance(data[0], str)):
        raise TypeError(
            "covariates must hold values here; from_timeseries and from_file take "
            "column names"
        )
    if is_list and all(np.shape(column) == (size,) for column in data):
        return dict(enumerate(data))
    data = np.array(data) if is_list and np.ndim(data[0]) else data
    if np.ndim(data) == 2:
        return {k: data[:, k] for k in range(data.shape[1])}
    return {0: data}
