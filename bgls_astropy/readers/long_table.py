"""One long table of many objects, as surveys deliver them, split into curves.

The rows are split first, and each object's are then read as a file of their own
would be. So nothing about one object can change another's answer.
"""

import os
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from ..inputs.timeseries import covariate_names
from ..utils.exceptions import collected_warnings, warn
from ..utils.types import IntArray
from . import binary, dates, names, naming_the_file, parquet
from .formats import open_table
from .lists import unnested
from .missing import Dropped
from .parquet import ParquetStream, parquet_files
from .roles import Choices, find_named
from .selection import Layout, Selection
from .table import SourceTable

_ROWS_AT_A_TIME = 65_536


def _by_name(labels: NDArray[Any]) -> Iterator[tuple[Hashable, IntArray]]:
    """Each name and its rows, in order of first appearance. None is no name."""
    rows = np.arange(labels.size)
    if labels.dtype.kind == "O":
        rows = np.flatnonzero([label is not None for label in labels])
        labels = np.array(labels[rows].tolist())
    distinct, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(inverse, kind="stable")
    spans = list(pairwise(np.r_[0, np.bincount(inverse).cumsum()]))
    for k in np.argsort(first):
        yield distinct[k].item(), rows[order[slice(*spans[k])]]


def _names_in(part: SourceTable, column: str) -> NDArray[Any]:
    if column not in part.names:
        return np.full(len(part), None)
    index = part.names.index(column)
    # A text file has no types. Elsewhere "7" is text, whatever its neighbours are.
    text = None if isinstance(part.columns[index], list) else part.text(index)
    if text is None:
        return part.labels(index)
    return np.array(text) if all(text) else np.array([cell or None for cell in text])


def is_table(source: object) -> bool:
    """Whether this is astropy's, pandas's or pyarrow's table, or a path."""
    is_foreign = hasattr(source, "reset_index") or hasattr(source, "to_batches")
    return is_foreign or isinstance(source, Table | str | os.PathLike)


def _in_memory(table: Any, asked: list[str]) -> SourceTable:  # noqa: ANN401
    if not is_table(table):
        raise TypeError(
            "With id=, curves must be a Table, a DataFrame or a path, not "
            f"{type(table).__name__}"
        )
    if isinstance(table, Table):
        return unnested(SourceTable.of(table), asked)
    if hasattr(table, "to_batches"):
        return parquet.whole_table(table, asked)
    frame = table.reset_index(drop=not any(table.index.names))
    # Integers with gaps would be rounded to floats.
    kinds = {
        n: object if frame[n].dtype.kind in "iu" and frame[n].hasnans else None
        for n in frame
    }
    source = SourceTable.of({str(n): frame[n].to_numpy(kinds[n]) for n in frame})
    lists = (n for n, c in zip(source.names, source.columns, strict=True) if c.ndim > 1)
    if any(names.role(name) == "time" or name in asked for name in lists) or any(
        str(kind).startswith(("nested", "struct")) for kind in frame.dtypes
    ):
        table = binary.optional("pyarrow", "parquet").Table.from_pandas(frame)
        return parquet.whole_table(table, asked)
    return source


class LongTable:
    """The ``(name, curve)`` pairs of a table, in order of first appearance.

    Parquet is streamed: only curves that have begun and not ended are held. A curve
    whose rows cannot be read is given as the error that they raised.
    """

    def __init__(self, source: object, name: str, choices: Choices) -> None:
        for role in ("groups", "bands", "covariates"):
            given = getattr(choices, role)
            if given is not None and given is not False and not covariate_names(given):
                raise TypeError(f"With id=, {role} must name columns, not hold values")
        self._asked = [n for given in (name, *choices) for n in covariate_names(given)]
        self._path = source if isinstance(source, str | os.PathLike) else None
        self._stream: ParquetStream | None = None
        with self._naming() as path:
            in_memory = [] if path else [_in_memory(source, self._asked)]
            self._settle_columns(in_memory or self._open(path, choices), name, choices)
            self._choices = self._with_date_order(choices)
            #: How many rows of the source are read before each object is whole.
            self._ends: dict[Hashable, int] = {}
            done = 0
            for labels, count in self._labels():
                self._ends |= {
                    n: done + min(rows[-1] + 1, count) for n, rows in _by_name(labels)
                }
                done += count
        #: The names of the columns used, by role.
        self.columns = {"id": self._id} | self._layout.columns
        notes = self._said + self._layout.notes
        if notes:
            warn(" ".join(notes))

    def _settle_columns(
        self, parts: Iterable[SourceTable], name: str, choices: Choices
    ) -> None:
        """Take the usual columns from the first part in which they can be told."""
        errors: dict[tuple[str, ...], ValueError] = {}
        for part in (part for part in parts if (*part.names,) not in errors):
            try:
                self._first = part
                self._id = part.names[find_named(part, name, "id")]
                with collected_warnings() as self._said:
                    self._layout = self._layout_of(part, choices)
            except ValueError as error:
                errors[*part.names,] = error
            else:
                return
        raise next(iter(errors.values()), ValueError("the file has no data"))

    def _layout_of(self, table: SourceTable, choices: Choices) -> Layout:
        return Layout(table, choices, [table.names.index(self._id)])

    def _naming(self) -> Any:  # noqa: ANN401
        return nullcontext() if self._path is None else naming_the_file(self._path)

    def _open(self, path: Path, choices: Choices) -> Iterable[SourceTable]:
        files = parquet_files(path)
        if not files:
            return [unnested(open_table(path, choices.encoding), self._asked)]
        self._stream = ParquetStream(path, files, _ROWS_AT_A_TIME)
        return (part for part, _ in self._stream.parts(self._asked))

    def _with_date_order(self, choices: Choices) -> Choices:
        """Whether the day comes first is the file's convention, and not an object's."""
        first = self._first
        name = self._layout.columns["time"].partition("+")[0]
        if choices.date_order or name not in first.names:
            return choices
        index = first.names.index(name)
        text = first.text(index)
        if text is None or not first.holds_dates(index):
            return choices
        return choices._replace(
            date_order=dates.settled_order(text, first.locate(index))
        )

    def _labels(self) -> Iterator[tuple[NDArray[Any], int]]:
        if self._stream is None:
            yield _names_in(self._first, self._id), len(self._first)
            return
        for part, count in self._stream.parts((), self._id):
            yield _names_in(part, self._id), count

    def sample(self) -> Selection:
        """The first object that can be read."""
        errors = []
        with collected_warnings():
            for _, curve in self:
                if isinstance(curve, Selection):
                    return curve
                errors.append(curve)
        with self._naming():
            raise errors[0] if errors else ValueError("no row has an id")

    def __len__(self) -> int:
        return len(self._ends)

    def _objects(
        self, dropped: Dropped
    ) -> Iterator[tuple[Hashable, list[SourceTable]]]:
        parts = iter([(self._first, len(self._first))])
        if self._stream is not None:
            parts = self._stream.parts(self._asked)
        begun: dict[Hashable, list[SourceTable]] = {}
        waiting = iter(self._ends)
        done = 0
        unnamed = 0
        due = next(waiting, None)
        for part, count in parts:
            done = done + count
            unnamed = unnamed + len(part)
            for name, rows in _by_name(_names_in(part, self._id)):
                begun.setdefault(name, []).append(part.take(rows))
                unnamed -= rows.size
                if self._stream is None:
                    yield name, begun.pop(name)
            while due in begun and self._ends[due] <= done:
                yield due, begun.pop(due)
                due = next(waiting, None)
        dropped.add(unnamed, [("no id", np.ones(unnamed, bool))])

    def __iter__(self) -> Iterator[tuple[Hashable, Selection | ValueError]]:
        dropped = Dropped()
        usual = self._layout.columns
        said: dict[str, None] = {}
        departures: Counter[str] = Counter()
        with self._naming():
            for name, parts in self._objects(dropped):
                curve: Selection | ValueError
                try:
                    with collected_warnings() as messages:
                        layout = self._layout_of(
                            SourceTable.joined(parts), self._choices
                        )
                        curve = layout.selection(dropped)
                    said |= dict.fromkeys(messages)
                    own = layout.columns
                    departures.update(
                        f"{role} = {own.get(role, 'none')}"
                        for role in ("time", "value", "error")
                        if own.get(role) != usual.get(role)
                    )
                except ValueError as error:
                    curve = error
                yield name, curve
        notes = [message for message in said if message not in self._said][:3]
        notes += [f"For {n} objects, {choice}." for choice, n in departures.items()]
        if notes:
            warn(" ".join(notes))
        dropped.warn()
