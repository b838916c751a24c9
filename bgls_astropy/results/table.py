"""The class of every table that the package gives, and how one is built and printed."""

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

    def __repr__(self) -> str:
        return "\n".join(
            [
                f"<QTable length={len(self)}>",
                *self.pformat(max_lines=None, max_width=None),
            ]
        )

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
