"""A table from any format, whose columns are parsed only when they are used."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time, TimeDelta
from numpy.typing import NDArray

from ..inputs.columns import filled, read_labels, read_numbers
from ..utils.types import FloatArray
from . import cells
from .names import parse_unit, split_unit


@dataclass
class SourceTable:
    """Named columns, each a list of text cells or an astropy column."""

    names: list[str]
    columns: list[Any]
    #: Each column's unit as the file spells it; empty for none.
    unit_texts: list[str]
    has_header: bool = True
    #: The line that each row is on, in a text file.
    lines: Sequence[int] | None = None
    decimal_mark: str | None = "."
    guessed_encoding: bool = False
    #: The columns that the format itself recommends, by role.
    defaults: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table) -> "SourceTable":
        """Wrap an astropy table."""
        columns = [table[name] for name in table.colnames]
        texts = [split_unit(name)[1] for name in table.colnames]
        source = cls(list(table.colnames), columns, texts)
        if "pdcsap_flux" in table.colnames:
            source.defaults["value"] = "pdcsap_flux"
        if "time_bin_start" in table.colnames and hasattr(table, "time_bin_center"):
            source.names.append("time")
            source.columns.append(table.time_bin_center)
            source.unit_texts.append("")
        return source

    def _text(self, index: int) -> Sequence[str] | None:
        column = self.columns[index]
        if isinstance(column, list):
            return column
        if isinstance(column, Time | TimeDelta) or column.dtype.kind not in "SU":
            return None
        values, mask, _ = read_labels(column)
        return np.where(False if mask is None else mask, "", values).tolist()

    def _locate(self, index: int) -> cells.Locate:
        def locate(row: int) -> str:
            place = (
                f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
            )
            return f"{place}, column {self.names[index]!r}"

        return locate

    def is_numeric(self, index: int) -> bool:
        """Whether a column seems to hold numbers."""
        text = self._text(index)
        if text is None:
            return not isinstance(self.columns[index], Time)
        return any(map(cells.is_value, text[:1000]))

    def unit(self, index: int) -> u.UnitBase | None:
        """A column's unit, if it has one that astropy knows."""
        column = self.columns[index]
        unit = u.day if isinstance(column, TimeDelta) else getattr(column, "unit", None)
        if unit is None or isinstance(unit, u.UnrecognizedUnit):
            return parse_unit(str(unit or self.unit_texts[index]))
        return unit

    def numbers(self, index: int) -> FloatArray:
        """A column's numbers, NaN where there is none."""
        text = self._text(index)
        if text is None:
            return filled(read_numbers(self.names[index], self.columns[index]))
        return cells.parse_numbers(text, self.decimal_mark, self._locate(index))

    def dates(self, index: int) -> Time | None:
        """A column's absolute times, if it holds those."""
        column, text = self.columns[index], self._text(index)
        if text is not None and cells.holds_dates(text):
            return cells.parse_dates(text, self._locate(index))
        return column if isinstance(column, Time) else None

    def labels(self, index: int) -> NDArray[Any]:
        """A column's labels, None where there is none. Plain integers are numbers."""
        text = self._text(index)
        if text is None:
            values, mask, _ = read_labels(self.columns[index])
            return values if mask is None else np.where(mask, np.array(None), values)
        distinct, inverse = np.unique(
            [cell.strip() for cell in text], return_inverse=True
        )
        labels = distinct.tolist()
        # "01" stays text, apart from "1".
        numbered = all(x.isdecimal() and x == str(int(x)) for x in labels if x)
        converted = [(int(x) if numbered else x) if x else None for x in labels]
        return np.array(converted)[inverse]
