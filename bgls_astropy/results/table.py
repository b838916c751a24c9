"""The class of every table that the package gives, and how one is built and printed."""

import shutil
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u
from astropy.io import registry
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.time import Time

from ..inputs.units import Units, attach
from ..legacy import upgraded_table
from . import writers
from .columns import (
    DURATION,
    FREQUENCY,
    MOMENT,
    description_of,
    meaning_of,
    unit_of,
)
from .rounding import rounded_for_reading

# The columns of peaks that a narrow terminal gets, the most wanted first.
_MAIN_COLUMNS = (
    "name", "period", "period_error", "probability", "false_alarm_probability", "flags",
    "shape", "amplitude", "amplitude_error", "power", "alias_of",
)  # fmt: skip
# The width of a long table is judged by this many rows.
_SAMPLE = 50


class ResultTable(QTable):  # type: ignore[misc]
    """A `~astropy.table.QTable` that prints rounded, and writes whole in any format.

    It holds every digit, and its columns have no formats, so astropy's own functions
    take it as they would any table.
    """

    def __setstate__(self, state: object) -> None:
        super().__setstate__(state)
        upgraded_table(self)

    def _convert_col_for_table(self, col: Any) -> Any:  # noqa: ANN401
        if col.info.name != "value" or getattr(col, "unit", None) is None:
            return super()._convert_col_for_table(col)
        # astropy can neither store a Quantity of this name, nor give it to pandas.
        return Table([col], copy=False)["value"]

    def pformat(self, *args: Any, **kwargs: Any) -> list[str]:  # noqa: ANN401
        """As astropy's, with each value rounded to its error."""
        return list(rounded_for_reading(self).pformat(*args, **kwargs))

    def pprint(self, *args: Any, **kwargs: Any) -> None:  # noqa: ANN401
        """As astropy's, with each value rounded to its error."""
        rounded_for_reading(self).pprint(*args, **kwargs)

    def __str__(self) -> str:
        """A table of peaks that is too wide keeps the columns that matter most."""
        main = [name for name in _MAIN_COLUMNS if name in self.colnames]
        if "power" not in main or self._fits(self.colnames):
            return "\n".join(self.pformat(max_lines=None, max_width=None))
        kept = main[:1]
        for name in main[1:]:
            kept += [name] if self._fits([*kept, name]) else []
        shown = rounded_for_reading(self)[[n for n in self.colnames if n in kept]]
        lines = shown.pformat(max_lines=None, max_width=-1)
        more = len(self.colnames) - len(kept)
        return "\n".join([*lines, f"({more} more columns: see colnames)"])

    def _fits(self, names: list[str]) -> bool:
        """Whether the terminal is wide enough for some columns."""
        sample = rounded_for_reading(self[:_SAMPLE])[names]
        width = max(map(len, sample.pformat(max_lines=-1, max_width=-1)))
        return width <= shutil.get_terminal_size().columns

    def __repr__(self) -> str:
        return f"<QTable length={len(self)}>\n{self}"

    def _repr_html_(self) -> str:
        return "\n".join(self.pformat(max_lines=None, html=True))


for _format in registry.get_formats(Table, "Write")["Format"]:
    registry.register_writer(_format, ResultTable, partial(writers.write, _format))


def _column(values: Any, kind: str, units: Units) -> Any:  # noqa: ANN401
    """Plain numbers, perhaps masked, with their unit or as absolute times."""
    if isinstance(values, Time | u.Quantity | Column):
        return values
    unit = unit_of(kind, units)
    is_masked = isinstance(values, np.ma.MaskedArray)
    if kind == MOMENT and units.epoch is not None:
        return units.restore_times(np.ma.filled(values, np.nan))
    if is_masked:
        return MaskedColumn(values, unit=unit)
    return attach(values, unit)


def masked_where_nan(values: Any) -> Any:  # noqa: ANN401
    """An array, which has a mask only if some of its numbers are NaN."""
    values = np.asarray(values, float)
    return (
        np.ma.array(values, mask=np.isnan(values)) if np.isnan(values).any() else values
    )


def describe(table: Table, kind: str, is_in_days: bool) -> None:
    """Give each column its description. ``is_in_days`` is for times without a unit."""
    for name, column in table.columns.items():
        has_unit = isinstance(column, Time) or column.unit is not None
        column.info.description = description_of(
            meaning_of(name, kind), has_unit, is_in_days
        )
    if is_in_days:
        table.meta["time_unit"] = "d"


def result_table(
    kind: str,
    columns: Mapping[str, Any],
    units: Units,
    meta: Mapping[str, object] | None = None,
) -> QTable:
    """A table from plain columns, with the units and descriptions of `COLUMNS`."""
    built = {
        name: _column(values, meaning_of(name, kind).kind, units)
        for name, values in columns.items()
    }
    table = ResultTable(built, meta=dict(meta or {}))
    describe(table, kind, units.has_plain_days)
    return table


def with_days(table: QTable) -> QTable:
    """A table whose plain times, if they are known to be days, have that unit."""
    if "time_unit" not in table.meta:
        return table
    shown = table.copy()
    del shown.meta["time_unit"]
    unit_of_kind = {MOMENT: u.day, DURATION: u.day, FREQUENCY: u.day**-1}
    for name in shown.colnames:
        meaning = meaning_of(name)
        if meaning.kind in unit_of_kind and getattr(shown[name], "unit", "") is None:
            shown[name].info.description = meaning.description
            shown[name].unit = unit_of_kind[meaning.kind]
    for name in shown.meta.keys() & {"minimum_frequency", "maximum_frequency"}:
        shown.meta[name] = shown.meta[name] / u.day
    return shown
