"""A table from any format, whose columns are parsed only when they are used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time, TimeDelta
from numpy.typing import NDArray

from ..inputs.columns import filled, read_labels, read_numbers, read_times
from ..utils.types import FloatArray
from . import cells, dates
from .names import key, parse_unit, split_unit


@dataclass
class SourceTable:
    """Named columns, each a list of text cells or an array."""

    names: list[str]
    columns: list[Any]
    #: Each column's unit as the file spells it; empty for none.
    unit_texts: list[str]
    has_header: bool = True
    #: The line that each row is on, in a text file.
    lines: Sequence[int] | None = None
    decimal_mark: str | None = "."
    guessed_encoding: bool = False
    #: The unified content descriptors of those columns that have one, by name.
    descriptors: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table | Mapping[str, Any]) -> "SourceTable":
        """Wrap an astropy table, or arrays by name."""
        columns = dict(table.columns if isinstance(table, Table) else table)
        if "time_bin_start" in columns and hasattr(table, "time_bin_center"):
            columns["time"] = table.time_bin_center
        texts = [split_unit(name)[1] for name in columns]
        source = cls(list(columns), list(columns.values()), texts)
        for name, column in columns.items():
            meta = getattr(getattr(column, "info", None), "meta", None) or {}
            source.descriptors[name] = str(meta.get("ucd", ""))
        return source

    @cached_property
    def keys(self) -> list[str]:
        """The names, without unit, case or punctuation."""
        return list(map(key, self.names))

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def text(self, index: int, most: int | None = None) -> list[str] | None:
        """A column's cells, or the first few, if it holds text."""
        column = self.columns[index]
        if isinstance(column, list):
            return column[:most]
        if isinstance(column, Time | TimeDelta) or column.ndim != 1:
            return None
        is_text = column.dtype.kind == "O" and any(
            isinstance(cell, str) for cell in column[:1000]
        )
        if not is_text and column.dtype.kind not in "SU":
            return None
        values, mask, missing = read_labels(column[:most])
        return np.where(missing if mask is None else mask, "", values).tolist()

    def locate(self, index: int) -> cells.Locate:
        """Says where the cells of a column are, for a message."""

        def locate(row: int) -> str:
            place = (
                f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
            )
            return f"{place}, column {self.names[index]!r}"

        return locate

    def is_numeric(self, index: int) -> bool:
        """Whether a column seems to hold numbers."""
        text, column = self.text(index, 1000), self.columns[index]
        if text is None:
            return not self.holds_dates(index) and column.ndim == 1
        return any(map(cells.is_value, text))

    def holds_dates(self, index: int) -> bool:
        """Whether a column holds absolute times."""
        text, column = self.text(index, 1000), self.columns[index]
        if text is not None:
            return dates.holds_dates(text)
        if isinstance(column, np.ndarray) and column.dtype.kind in "MO":
            column = read_times(column[:100]).absolute if column.ndim == 1 else None
        return isinstance(column, Time)

    def unit(self, index: int) -> u.UnitBase | None:
        """A column's unit, if it has one that astropy knows."""
        column = self.columns[index]
        unit = u.day if isinstance(column, TimeDelta) else getattr(column, "unit", None)
        if unit is None or isinstance(unit, u.UnrecognizedUnit):
            return parse_unit(str(unit or self.unit_texts[index]))
        return unit

    def numbers(self, index: int) -> FloatArray:
        """A column's numbers, NaN where there is none."""
        text, column = self.text(index), self.columns[index]
        if text is not None:
            return cells.parse_numbers(text, self.decimal_mark, self.locate(index))
        if column.ndim != 1:
            raise ValueError(f"column {self.names[index]!r} has several numbers a row")
        try:
            return filled(read_numbers(f"column {self.names[index]!r}", column))
        except TypeError as problem:
            raise ValueError(str(problem)) from None

    def dates(self, index: int, order: str | None) -> Time:
        """The times of a column that `holds_dates`."""
        text = self.text(index)
        if text is None:
            return read_times(self.columns[index]).absolute
        return dates.parse_dates(text, self.locate(index), order)

    def labels(self, index: int) -> NDArray[Any]:
        """A column's labels, None where there is none. Plain integers are numbers."""
        text = self.text(index)
        if text is None:
            values, mask, missing = read_labels(self.columns[index])
            missing = missing if mask is None else missing | mask
            return (
                np.where(missing, np.array(None), values) if missing.any() else values
            )
        distinct, inverse = np.unique(
            [cell.strip() for cell in text], return_inverse=True
        )
        labels = distinct.tolist()
        # "01" stays text, apart from "1".
        numbered = all(
            x.isdecimal() and len(x) < 19 + (x < "9") and x == str(int(x))
            for x in labels
            if x
        )
        converted = [(int(x) if numbered else x) if x else None for x in labels]
        return np.array(converted)[inverse]
