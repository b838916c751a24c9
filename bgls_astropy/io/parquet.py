"""Parquet: one curve's file read whole, or a survey's files a few rows at a time."""

import io
from collections.abc import Collection, Iterator
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from astropy.table import Table

from . import arrow, binary
from .lists import unnested
from .table import SourceTable

MARK = b"PAR1"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# Text that is stored once can fill every row, so its size shows only as it is read.
_ROWS_BETWEEN_CHECKS = 1024


def _is_astropys(file: arrow.Arrow) -> bool:
    """Whether astropy wrote a file, and so stored its units."""
    return b"table_meta_yaml" in (file.schema_arrow.metadata or {})


def _units(path: Path, file: arrow.Arrow) -> dict[str, object]:
    if not _is_astropys(file):
        return {}
    schema = Table.read(path, format="parquet", schema_only=True)
    return {name: getattr(schema[name], "unit", None) for name in schema.colnames}


def read_parquet(data: bytes) -> SourceTable:
    """The whole table."""
    file = binary.optional("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(data))
    binary.check_expanded_size(8 * file.metadata.num_rows * file.metadata.num_columns)
    batches, size = [], 0
    for batch in file.iter_batches(_ROWS_BETWEEN_CHECKS):
        binary.check_expanded_size(size := size + batch.nbytes)
        batches.append(batch)
    if _is_astropys(file):
        return SourceTable.of(Table.read(io.BytesIO(data), format="parquet"))
    table = binary.optional("pyarrow", "parquet").Table.from_batches(
        batches, file.schema_arrow
    )
    return arrow.whole_table(table.combine_chunks())


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == MARK


def parquet_files(path: Path) -> list[Path]:
    """The file if it is Parquet, or a folder's, less summaries and hidden ones."""
    if not path.is_dir():
        return [path] * _is_parquet(path)
    files = [
        file
        for file in sorted(path.rglob("*"))
        if not any(part[0] in "._" for part in file.relative_to(path).parts)
        and file.stem != "data_thumbnail"  # LSDB's sample of the other files
        and file.is_file()
        and _is_parquet(file)
    ]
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
        self._root, self._files, self._points = root, files, points

    def _partitions(self, path: Path) -> dict[str, object]:
        """The columns that are written in folders' names, as in ``band=g``."""
        pairs = (
            part.partition("=") for part in path.relative_to(self._root).parts[:-1]
        )
        return {name: _partition_value(text) for name, sign, text in pairs if sign}

    def _batches(
        self, file: arrow.Arrow, stored: list[str], constants: dict[str, object]
    ) -> Iterator[arrow.Arrow]:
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
            stored, units = file.schema_arrow.names, _units(path, file)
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
                stored = [only] * (only in stored)
                constants = {} if stored else {only: constants.get(only)}
            for batch in self._batches(file, stored, constants):
                part = arrow.source_table(batch, asked)
                for index, name in enumerate(part.names):
                    part.unit_texts[index] = str(
                        units.get(name) or part.unit_texts[index]
                    )
                yield part, len(batch)
