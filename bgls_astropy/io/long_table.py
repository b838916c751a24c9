"""One long table of many objects, as surveys deliver them, split into curves."""

import os
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from ..inputs.tables import covariate_names
from ..utils.exceptions import warn
from ..utils.types import IntArray
from . import binary, naming_the_file
from .formats import open_table
from .missing import Dropped
from .roles import Choices, find_named
from .selection import Layout
from .table import SourceTable

_ROWS_AT_A_TIME = 65_536


class Columns(dict[str, Any]):
    """One curve, as the constructor's arguments."""


def _rows_of(columns: Any, rows: IntArray) -> Any:  # noqa: ANN401
    if isinstance(columns, dict):
        return Columns({name: _rows_of(each, rows) for name, each in columns.items()})
    return None if columns is None else columns[rows]


def _joined(parts: list[Any]) -> Any:  # noqa: ANN401
    first = parts[0]
    if len(parts) == 1 or first is None:
        return first
    if isinstance(first, dict):
        return Columns(
            {name: _joined([part[name] for part in parts]) for name in first}
        )
    return np.concatenate(parts)


def _by_name(labels: NDArray[Any]) -> Iterator[tuple[Hashable, IntArray]]:
    """Each name and its rows, in order of first appearance. None is no name."""
    rows = np.arange(labels.size)
    if labels.dtype.kind == "O":
        rows = np.flatnonzero([label is not None for label in labels])
        labels = np.array(labels[rows].tolist())
    names, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(inverse, kind="stable")
    spans = list(pairwise(np.r_[0, np.bincount(inverse).cumsum()]))
    for k in np.argsort(first):
        yield names[k].item(), rows[order[slice(*spans[k])]]


def _in_memory(table: Any) -> SourceTable:  # noqa: ANN401
    if isinstance(table, Table):
        return SourceTable.of(table)
    if hasattr(table, "reset_index"):  # pandas
        frame = table.reset_index(drop=not any(table.index.names))
        # Integers with gaps would be rounded to floats.
        kinds = {
            n: object if frame[n].dtype.kind in "iu" and frame[n].hasnans else None
            for n in frame
        }
        return SourceTable.of({str(n): frame[n].to_numpy(kinds[n]) for n in frame})
    raise TypeError(
        "With id=, curves must be a Table, a DataFrame or a path, not "
        f"{type(table).__name__}"
    )


class _Parquet:
    """A Parquet file, read a few rows at a time."""

    def __init__(self, path: Path) -> None:
        self._file = binary.optional("pyarrow.parquet", "parquet").ParquetFile(
            path, buffer_size=2**20, pre_buffer=False
        )
        self.names: list[str] = self._file.schema_arrow.names
        self._units = {}
        if binary.is_astropys(self._file):
            schema = Table.read(path, format="parquet", schema_only=True)
            self._units = {n: getattr(schema[n], "unit", None) for n in schema.colnames}

    @property
    def is_plain(self) -> bool:
        """Whether it needs no help from astropy, as a `Time` column would."""
        return not self._units or self._units.keys() == set(self.names)

    def parts(self, names: list[str] | None = None) -> Iterator[SourceTable]:
        """The table, or some of its columns."""
        for group in range(self._file.num_row_groups):
            for batch in self._file.iter_batches(
                _ROWS_AT_A_TIME, [group], names, use_threads=False
            ):
                part = binary.arrow_table(batch)
                for index, name in enumerate(part.names):
                    part.unit_texts[index] = str(
                        self._units.get(name) or part.unit_texts[index]
                    )
                yield part


class LongTable:
    """The ``(name, curve)`` pairs of a table, in order of first appearance.

    A Parquet file is streamed: only curves that have begun and not ended are held.
    """

    def __init__(self, source: object, name: str, choices: Choices) -> None:
        for role in ("groups", "bands", "covariates"):
            given = getattr(choices, role)
            if given is not None and not covariate_names(given):
                raise TypeError(f"With id=, {role} must name columns, not hold values")
        self._path = source if isinstance(source, str | os.PathLike) else None
        self._parquet: _Parquet | None = None
        with self._naming() as path:
            self._first = (
                _in_memory(source) if path is None else self._open(path, choices)
            )
            self._id = find_named(self._first, name, "id")
            self._layout = Layout(self._first, choices, [self._id])
            self._sizes: Counter[Hashable] = Counter()
            for labels in self._labels():
                self._sizes.update({name: rows.size for name, rows in _by_name(labels)})
        #: The names of the columns used, by role.
        self.columns = {"id": self._first.names[self._id]} | self._layout.columns
        if notes := self._layout.notes + self._layout.hints:
            warn(" ".join(notes))

    def _naming(self) -> Any:  # noqa: ANN401
        return nullcontext() if self._path is None else naming_the_file(self._path)

    def _open(self, path: Path, choices: Choices) -> SourceTable:
        with path.open("rb") as file:
            is_parquet = file.read(4) == binary.PARQUET
        if not is_parquet:
            return open_table(path, choices.encoding)
        parquet = _Parquet(path)
        if not parquet.is_plain:
            return SourceTable.of(Table.read(path, format="parquet"))
        self._parquet, first = parquet, next(parquet.parts(), None)
        if first is None:
            raise ValueError("the file has no data")
        return first

    def _labels(self) -> Iterator[NDArray[Any]]:
        if self._parquet is None:
            yield self._names_in(self._first, self._id)
        else:
            for part in self._parquet.parts([self._first.names[self._id]]):
                yield self._names_in(part, 0)

    @staticmethod
    def _names_in(part: SourceTable, index: int) -> NDArray[Any]:
        # A text file has no types. Elsewhere "7" is text, whatever its neighbours are.
        text = None if isinstance(part.columns[index], list) else part.text(index)
        if text is None:
            return part.labels(index)
        return (
            np.array(text) if all(text) else np.array([cell or None for cell in text])
        )

    def sample(self) -> Columns:
        """The first rows, of whatever objects."""
        with self._naming():
            return Columns(self._layout.arguments(self._first, Dropped()))

    def __len__(self) -> int:
        return len(self._sizes)

    def __iter__(self) -> Iterator[tuple[Hashable, Columns]]:
        dropped, waiting = Dropped(), iter(self._sizes)
        begun: dict[Hashable, list[Columns]] = {}
        due = next(waiting, None)
        with self._naming():
            for part in (
                [self._first] if self._parquet is None else self._parquet.parts()
            ):
                labels = self._names_in(part, self._id)
                unnamed = (
                    [("no id", np.array([x is None for x in labels]))]
                    if labels.dtype.kind == "O"
                    else []
                )
                columns = self._layout.arguments(part, dropped, unnamed)
                for name, rows in _by_name(labels):
                    begun.setdefault(name, []).append(_rows_of(columns, rows))
                    while (
                        due in begun
                        and sum(len(c["t"]) for c in begun[due]) == self._sizes[due]
                    ):
                        yield due, _joined(begun.pop(due))
                        due = next(waiting, None)
        dropped.warn()
