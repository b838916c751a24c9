"""A table from any format, whose columns are parsed only when they are used."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time, TimeDelta
from numpy.typing import NDArray

from ..inputs.columns import filled, read_labels, read_numbers, read_times
from ..utils.types import BoolArray, FloatArray, IntArray
from . import cells, dates
from .names import key, parse_unit, split_unit


def _usable(column: Any) -> Any:  # noqa: ANN401
    """The column or, if its cells are not single values, one with no numbers a row."""
    if isinstance(column, Time | TimeDelta):
        return column
    is_plain = isinstance(column, np.ndarray) and column.dtype.kind != "V"
    if is_plain and column.dtype.kind == "O" and column.ndim == 1:
        kinds = set(map(type, np.asarray(column)))
        is_plain = not kinds & {np.ndarray, np.ma.MaskedArray, list, tuple, dict}
        if bytes in kinds:
            texts = (
                x.decode(errors="backslashreplace") if isinstance(x, bytes) else x
                for x in column
            )
            return np.fromiter(texts, object)
    return column if is_plain else np.empty((len(column), 0))


def _has_lists(column: Any) -> bool:  # noqa: ANN401
    if not isinstance(column, np.ndarray):
        return False
    return column.dtype.kind == "O" if column.ndim == 1 else column.shape[1] > 0


def blanked(column: Any, rows: BoolArray) -> Any:  # noqa: ANN401
    """A copy of an array, with no value in some rows."""
    if not rows.any():
        return column
    return np.ma.array(np.asarray(column), mask=np.ma.getmaskarray(column) | rows)


def _end_to_end(parts: tuple[Any, ...]) -> Any:  # noqa: ANN401
    is_masked = any(isinstance(part, np.ma.MaskedArray) for part in parts)
    return (np.ma if is_masked else np).concatenate(parts)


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
    #: The descriptions of those columns that have one, by name.
    descriptions: dict[str, str] = field(default_factory=dict)
    #: The comments at the top of a text file, without their mark.
    comments: list[str] = field(default_factory=list)
    #: What the second column measures, if the file's name says.
    observable: str | None = None
    #: What the reader has to tell, such as that the file holds other tables.
    notes: list[str] = field(default_factory=list)
    #: The column of blocks that each have their own zero, in a format that has them.
    blocks: str | None = None
    #: The columns whose cells are lists, as they came. In `columns` they are blank.
    lists: dict[str, Any] = field(default_factory=dict)
    #: By column, the rows whose object had a list of the wrong length there.
    uneven: dict[str, BoolArray] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table | Mapping[str, Any]) -> "SourceTable":
        """Wrap an astropy table, or arrays by name."""
        columns = dict(table.columns if isinstance(table, Table) else table)
        if "time_bin_start" in columns and hasattr(table, "time_bin_center"):
            columns["time"] = table.time_bin_center
        texts = [split_unit(name)[1] for name in columns]
        source = cls(list(columns), list(map(_usable, columns.values())), texts)
        for name, column in columns.items():
            info = getattr(column, "info", None)
            meta = getattr(info, "meta", None) or {}
            source.descriptions[name] = getattr(info, "description", None) or ""
            source.descriptors[name] = str(meta.get("ucd", ""))
        source.lists = {
            name: column
            for (name, column), usable in zip(
                columns.items(), source.columns, strict=True
            )
            if isinstance(usable, np.ndarray)
            and usable.ndim == 2
            and _has_lists(column)
        }
        return source

    @classmethod
    def joined(cls, parts: list["SourceTable"]) -> "SourceTable":
        """Tables of arrays end to end, in the first one's units.

        A column that some of them lack is blank in their rows.
        """
        if len(parts) == 1:
            return parts[0]
        owners = {name: part for part in parts[::-1] for name in part.names}
        titles = list(dict.fromkeys(name for part in parts for name in part.names))
        columns = [
            _end_to_end(tuple(p._like(owners[n], n) for p in parts)) for n in titles
        ]
        units = [str(owners[n].unit(owners[n].names.index(n)) or "") for n in titles]
        uneven = {
            name: np.concatenate(
                [p.uneven.get(name, np.zeros(len(p), bool)) for p in parts]
            )
            for part in parts
            for name in part.uneven
        }
        return replace(
            parts[0],
            names=titles,
            columns=columns,
            unit_texts=units,
            lines=None,
            uneven=uneven,
        )

    def _like(self, other: "SourceTable", name: str) -> Any:  # noqa: ANN401
        """A column without its unit, converted to that of another table's."""
        theirs = other.names.index(name)
        if name not in self.names:
            model = other.columns[theirs]
            kind = model.dtype if isinstance(model, np.ndarray) else float
            return np.ma.masked_all((len(self), *model.shape[1:]), kind)
        index = self.names.index(name)
        column = self.columns[index]
        own = self.unit(index)
        needed = other.unit(theirs)
        if isinstance(column, Time | TimeDelta):
            return column
        if own == needed:
            return self.numbers(index) if isinstance(column, u.Quantity) else column
        if own is None or needed is None or not own.is_equivalent(needed):
            raise ValueError(
                f"column {name!r} is in {own} in one file, and in {needed} in another"
            )
        return own.to(needed, self.numbers(index))

    def require_whole(self, used: Sequence[int]) -> None:
        """Refuse columns whose lists did not match the times."""
        for name in (self.names[index] for index in used):
            if name in self.uneven and self.uneven[name].any():
                raise ValueError(f"the lists in {name!r} are not as long as the times'")

    def take(self, rows: IntArray) -> "SourceTable":
        """The table of some of the rows."""
        places = rows.tolist()

        def part(column: Any) -> Any:  # noqa: ANN401
            is_list = isinstance(column, list)
            return [column[k] for k in places] if is_list else column[rows]

        lines = self.lines and part(self.lines)
        uneven = {name: each[rows] for name, each in self.uneven.items()}
        columns = list(map(part, self.columns))
        return replace(self, columns=columns, lines=lines, uneven=uneven, lists={})

    def with_column(self, name: str, column: Any) -> "SourceTable":  # noqa: ANN401
        """The table with one more column, which has no unit."""
        return replace(
            self,
            names=[*self.names, name],
            columns=[*self.columns, column],
            unit_texts=[*self.unit_texts, ""],
        )

    def among(
        self, kind: str, taken: object, others: Sequence[object]
    ) -> "SourceTable":
        """The table, with a note if its file has others that were passed over."""
        if others:
            listed = ", ".join(f"{other!s:.40}" for other in others[:5])
            more = f" and {len(others) - 5} more" if len(others) > 5 else ""
            self.notes.append(f"Read {kind} {taken!s:.40}, and not {listed}{more}.")
        return self

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The names, without unit, case or punctuation."""
        return tuple(map(key, self.names))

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
        text = self.text(index, 1000)
        column = self.columns[index]
        if text is None:
            return not self.holds_dates(index) and column.ndim == 1
        return any(map(cells.is_value, text))

    def holds_dates(self, index: int) -> bool:
        """Whether a column holds absolute times."""
        text = self.text(index, 1000)
        column = self.columns[index]
        if text is not None:
            return dates.holds_dates(text)
        if isinstance(column, np.ndarray) and column.dtype.kind in "MO":
            with suppress(TypeError, ValueError):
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
        text = self.text(index)
        column = self.columns[index]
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
            column = self.columns[index]
            if column.ndim != 1:
                raise ValueError(
                    f"column {self.names[index]!r} has several values a row"
                )
            is_time = isinstance(column, Time | TimeDelta)
            values, mask, missing = read_labels(column.jd if is_time else column)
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
