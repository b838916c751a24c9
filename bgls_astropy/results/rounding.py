"""A table's numbers as text, each rounded to its error."""

import numpy as np
from astropy import units as u
from astropy.table import Column, MaskedColumn, Table
from astropy.time import Time

from ..utils.text import to_the_error
from ..utils.types import BoolArray, FloatArray

# Longer tables are printed as they are, since astropy shows only their ends.
_MOST_ROUNDED = 2000
# Values that have no error column of their own, and the column that serves for it.
_ERROR_OF = {
    "ingress": "time_error",
    "egress": "time_error",
    "o_minus_c": "time_error",
    "phase_at_epoch": "phase_error",
    "amplitude_limit": "amplitude_error",
    "minimum_mass_limit": "minimum_mass_error",
}


def numbers_of(column: object) -> FloatArray:
    """A column's numbers, masked or not. Absolute times are MJDs."""
    return np.asarray(column.mjd if isinstance(column, Time) else column, float)


def blanks_of(column: Column | u.Quantity | Time) -> BoolArray:
    """Which of a column's cells are masked."""
    return np.broadcast_to(getattr(column, "mask", False), np.shape(column))


def errors_of(table: Table, name: str, error: str) -> FloatArray:
    """One column's numbers in the unit of another's, and NaN where they are masked."""
    errors = np.where(blanks_of(table[error]), np.nan, numbers_of(table[error]))
    unit = u.day if isinstance(table[name], Time) else table[name].unit
    own = table[error].unit
    if unit is None or own is None or unit == own:
        return errors
    return np.asarray(own.to(getattr(unit, "function_unit", unit), errors))


def with_errors(table: Table, name: str) -> list[tuple[str, str]] | None:
    """Each value and its error as text, in the value's unit, if there are errors."""
    error = _ERROR_OF.get(name, f"{name}_error")
    if error not in table.colnames:
        return None
    values = numbers_of(table[name]).tolist()
    return list(map(to_the_error, values, errors_of(table, name, error).tolist()))


def _cells(table: Table, name: str) -> list[str]:
    values = numbers_of(table[name]).tolist()
    if name.endswith("_error"):
        measured = table.columns.get(name.removesuffix("_error"))
        if getattr(measured, "unit", "") == table[name].unit:
            # In its value's notation.
            pairs = map(to_the_error, np.nan_to_num(numbers_of(measured)), values)
            return [error for _, error in pairs]
        return [to_the_error(error, error)[1] for error in values]
    rounded = with_errors(table, name)
    if rounded is not None:
        return [value for value, _ in rounded]
    # A date needs its digits even without an error.
    digits = 12 if name.startswith("time") or name == "epoch" else 6
    return [f"{value:.{digits}g}" for value in values]


def rounded_for_reading(table: Table) -> Table:
    """A plain table in which numbers are text, unless the user gave them a format."""
    shown = Table(table, copy=False)
    if len(table) > _MOST_ROUNDED:
        return shown
    for name, column in table.columns.items():
        is_real = (
            getattr(column, "dtype", None) is not None and column.dtype.kind == "f"
        )
        if is_real and column.ndim == 1 and column.info.format is None:
            cells = _cells(table, name)
            text = MaskedColumn(
                cells, dtype=str, mask=blanks_of(column), unit=column.unit
            )
            shown.replace_column(name, text)
    return shown
