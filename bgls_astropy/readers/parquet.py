"""Parquet: one curve's file read whole, or a survey's files a few rows at a time."""

import io
import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from astropy.table import Table

from . import binary
from .binary import optional
from .lists import Lists, unnested
from .table import SourceTable

# pyarrow's tables as ours, with a row per point where they have a row per object.

# pyarrow is optional, so its types cannot be named.
Arrow = Any


def _is_list(column: Arrow) -> bool:
    types = optional("pyarrow", "parquet").types
    tests = types.is_list, types.is_large_list, types.is_fixed_size_list
    return any(test(column.type) for test in tests)


def as_array(column: Arrow) -> Any:  # noqa: ANN401
    """A column for NumPy. Long identifiers must not pass through floats."""
    arrow = optional("pyarrow", "parquet")
    if arrow.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.null_count and arrow.types.is_integer(column.type):
        return np.ma.array(
            np.asarray(column.fill_null(0)), mask=np.asarray(column.is_null())
        )
    try:
        if not arrow.types.is_nested(column.type):
            return np.asarray(column)
    except (arrow.ArrowException, ValueError):
        pass
    # Only if it is used is such a column an error.
    return np.empty((len(column), 0))


def _lists(batch: Arrow) -> dict[tuple[str, str], Lists]:
    """The columns of lists, by nest and by name."""
    is_struct = optional("pyarrow", "parquet").types.is_struct

    def fields(column: Arrow) -> list[tuple[str, Arrow]]:
        return list(zip((f.name for f in column.type), column.flatten(), strict=True))

    found: dict[tuple[str, str], Lists] = {}
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        is_nest = is_struct(column.type)
        for title, part in fields(column) if is_nest else [(name, column)]:
            if _is_list(part):
                items = part.flatten()
                lengths = np.asarray(part.value_lengths().fill_null(0))
                if is_struct(items.type):
                    found |= {
                        (name, n): Lists(as_array(each), lengths)
                        for n, each in fields(items)
                    }
                else:
                    found[name * is_nest, title] = Lists(as_array(items), lengths)
    return found


def source_table(batch: Arrow, asked: Collection[str] = ()) -> SourceTable:
    """A batch of rows. ``asked`` has the names of the columns that the user gave."""
    columns = zip(batch.schema.names, batch.columns, strict=True)
    table = SourceTable.of({name: as_array(each) for name, each in columns})
    return unnested(table, asked, _lists(batch))


def whole_table(table: Arrow, asked: Collection[str] = ()) -> SourceTable:
    """A pyarrow table."""
    batches = table.to_batches()
    if not batches:
        raise ValueError("the table has no rows")
    return SourceTable.joined([source_table(batch, asked) for batch in batches])


MARK = b"PAR1"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# Text that is stored once can fill every row, so its size shows only as it is read.
_ROWS_BETWEEN_CHECKS = 1024


def _is_astropys(file: Arrow) -> bool:
    """Whether astropy wrote a file, and so stored its units."""
    return b"table_meta_yaml" in (file.schema_arrow.metadata or {})


def _units(path: Path, file: Arrow) -> dict[str, object]:
    if not _is_astropys(file):
        return {}
    schema = Table.read(path, format="parquet", schema_only=True)
    return {name: getattr(schema[name], "unit", None) for name in schema.colnames}


def read_parquet(data: bytes) -> SourceTable:
    """The whole table."""
    file = binary.optional("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(data))
    binary.check_expanded_size(8 * file.metadata.num_rows * file.metadata.num_columns)
    batches = []
    size = 0
    for batch in file.iter_batches(_ROWS_BETWEEN_CHECKS):
        size = size + batch.nbytes
        binary.check_expanded_size(size)
        batches.append(batch)
    if _is_astropys(file):
        return SourceTable.of(Table.read(io.BytesIO(data), format="parquet"))
    table = binary.optional("pyarrow", "parquet").Table.from_batches(
        batches, file.schema_arrow
    )
    return whole_table(table.combine_chunks())


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == MARK


def parquet_files(path: Path) -> list[Path]:
    """The file if it is Parquet, or a folder's, less summaries and hidden ones."""
    if not path.is_dir():
        return [path] if _is_parquet(path) else []
    folder = binary.optional("pyarrow.dataset", "parquet").dataset(
        path,
        # Each file is read with its own columns.
        schema=binary.optional("pyarrow", "parquet").schema([]),
        exclude_invalid_files=True,
        # The last is LSDB's sample of the other files.
        ignore_prefixes=[".", "_", "data_thumbnail"],
    )
    files = sorted(path / os.path.relpath(file, path) for file in folder.files)
    if not files:
        raise ValueError("the folder holds no Parquet file")
    return files


def _partition_value(text: str) -> int | str | None:
    if text == _NULL_PARTITION:
        return None
    is_integer = text.isdecimal() and str(int(text)) == text and int(text) < 2**63
    return int(text) if is_integer else unquote(text)


class ParquetStream:
    """Files as one table. Each has its own columns and units."""

    def __init__(self, root: Path, files: list[Path], points: int) -> None:
        self._root = root
        self._files = files
        self._points = points

    def _partitions(self, path: Path) -> dict[str, object]:
        """The columns that are written in folders' names, as in ``band=g``."""
        pairs = (
            part.partition("=") for part in path.relative_to(self._root).parts[:-1]
        )
        return {name: _partition_value(text) for name, sign, text in pairs if sign}

    def _batches(
        self, file: Arrow, stored: list[str], constants: dict[str, object]
    ) -> Iterator[Arrow]:
        """Some of a file's columns, for about so many points at a time."""
        pyarrow = binary.optional("pyarrow", "parquet")
        for index in range(file.num_row_groups):
            group = file.metadata.row_group(index)
            points = max(group.column(k).num_values for k in range(group.num_columns))
            rows = max(self._points * group.num_rows // max(points, 1), 1)
            for batch in file.iter_batches(rows, [index], stored, use_threads=False):
                columns = {name: batch[name] for name in stored}
                columns |= {
                    n: pyarrow.repeat(x, len(batch)) for n, x in constants.items()
                }
                yield pyarrow.RecordBatch.from_pydict(columns)

    def parts(
        self, asked: Collection[str], only: str | None = None
    ) -> Iterator[tuple[SourceTable, int]]:
        """Each part of the table or of one column, and how many stored rows it was."""
        for path in self._files:
            file = binary.optional("pyarrow.parquet", "parquet").ParquetFile(
                path, buffer_size=2**20, pre_buffer=False
            )
            stored = file.schema_arrow.names
            units = _units(path, file)
            constants = {
                n: x for n, x in self._partitions(path).items() if n not in stored
            }
            if units and {*units} != {*stored}:
                # Only astropy can put a Time or a masked column together again.
                table = Table.read(path, format="parquet")
                columns = dict(table.columns) | {
                    n: np.full(len(table), x) for n, x in constants.items()
                }
                yield unnested(SourceTable.of(columns), asked), len(table)
                continue
            if only is not None:
                stored = [only] if only in stored else []
                constants = {} if stored else {only: constants.get(only)}
            for batch in self._batches(file, stored, constants):
                part = source_table(batch, asked)
                for index, name in enumerate(part.names):
                    part.unit_texts[index] = str(
                        units.get(name) or part.unit_texts[index]
                    )
                yield part, len(batch)
