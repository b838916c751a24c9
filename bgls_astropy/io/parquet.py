"""Parquet: one curve's file read whole, or a survey's files a few rows at a time."""

import io
from collections.abc import Collection, Iterator
from pathlib import Path
from urllib.parse import unquote

from astropy.table import Table

from . import arrow, binary
from .table import SourceTable

MARK = b"PAR1"
# Text that is stored once can fill every row, so its size shows only as it is read.
_ROWS_BETWEEN_CHECKS = 1024


def _is_astropys(file: arrow.Arrow) -> bool:
    """Whether astropy wrote a file, and so stored its units."""
    return b"table_meta_yaml" in (file.schema_arrow.metadata or {})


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


class ParquetStream:
    """Files with the same columns, as one table."""

    def __init__(self, root: Path, files: list[Path], points: int) -> None:
        self._root, self._files, self._points = root, files, points
        first = self._open(files[0])
        self._units = {}
        if _is_astropys(first):
            schema = Table.read(files[0], format="parquet", schema_only=True)
            self._units = {n: getattr(schema[n], "unit", None) for n in schema.colnames}
        #: Whether it needs no help from astropy, as a `Time` column would.
        self.is_plain = not self._units or {*self._units} == {*first.schema_arrow.names}
        self.names: list[str] = [*first.schema_arrow.names]
        self.names += [n for n in self._partitions(files[0]) if n not in self.names]

    @staticmethod
    def _open(path: Path) -> arrow.Arrow:
        return binary.optional("pyarrow.parquet", "parquet").ParquetFile(
            path, buffer_size=2**20, pre_buffer=False
        )

    def _partitions(self, path: Path) -> dict[str, object]:
        """The columns that are written in folders' names, as in ``band=g``."""
        pairs = (
            part.partition("=") for part in path.relative_to(self._root).parts[:-1]
        )
        return {
            name: int(text)
            if text.isdecimal() and str(int(text)) == text
            else unquote(text)
            for name, sign, text in pairs
            if sign
        }

    def batches(self, names: list[str]) -> Iterator[arrow.Arrow]:
        """Some of the columns, for about so many points at a time."""
        pyarrow = binary.optional("pyarrow", "parquet")
        for path in self._files:
            file, constants = self._open(path), self._partitions(path)
            stored = [name for name in names if name in file.schema_arrow.names]
            if missing := {*names} - {*stored, *constants}:
                raise ValueError(f"{path.name} lacks the column {min(missing)!r}")
            for index in range(file.num_row_groups):
                group = file.metadata.row_group(index)
                points = max(
                    group.column(k).num_values for k in range(group.num_columns)
                )
                rows = max(self._points * group.num_rows // max(points, 1), 1)
                for batch in file.iter_batches(
                    rows, [index], stored, use_threads=False
                ):
                    columns = [
                        batch[n]
                        if n in stored
                        else pyarrow.repeat(constants[n], len(batch))
                        for n in names
                    ]
                    yield pyarrow.RecordBatch.from_arrays(columns, names)

    def parts(self, asked: Collection[str]) -> Iterator[tuple[SourceTable, int]]:
        """Each part of the table, and how many of the files' rows it was."""
        for batch in self.batches(self.names):
            part = arrow.source_table(batch, asked)
            for index, name in enumerate(part.names):
                part.unit_texts[index] = str(
                    self._units.get(name) or part.unit_texts[index]
                )
            yield part, len(batch)
