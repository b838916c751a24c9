"""Formats that other libraries read: VOTable, Parquet, HDF5 and xlsx."""

import csv
import importlib
import io
import re
import zipfile
from types import ModuleType
from typing import Any

import numpy as np
from astropy.table import Table

from .delimited import read_delimited
from .table import SourceTable

PARQUET = b"PAR1"
#: The most bytes that a compressed file may expand to.
MOST_EXPANDED = 500_000_000


def check_expanded_size(size: int) -> None:
    """Refuse a file before it fills the memory."""
    if size > MOST_EXPANDED:
        raise ValueError(
            f"it expands to over {MOST_EXPANDED // 10**6} MB, the most for one curve "
            "in a compressed file"
        )


def optional(module: str, extra: str) -> ModuleType:
    """A library that only one of the package's extras installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"This file needs {module.partition('.')[0]}: install that, or this "
            f"package's extra [{extra}]"
        ) from None


def read_votable(data: bytes) -> SourceTable:
    """The first table that has rows."""
    from astropy.io import votable

    if re.search(rb"<(?:\w+:)?STREAM[^<>]*href", data):
        raise ValueError("its data are elsewhere, and links are not followed")
    # astropy sets aside the rows that the file claims.
    check_expanded_size(8 * sum(map(int, re.findall(rb'nrows=["\'](\d+)', data))))
    tables = list(votable.parse(io.BytesIO(data), verify="ignore").iter_tables())
    table = next((each for each in tables if len(each.array)), tables[0])
    return SourceTable.of(table.to_table(use_names_over_ids=True))


def arrow_array(column: Any) -> Any:  # noqa: ANN401
    """A pyarrow column for NumPy. Long identifiers must not pass through floats."""
    if column.null_count and optional("pyarrow", "parquet").types.is_integer(
        column.type
    ):
        return np.ma.array(
            np.asarray(column.fill_null(0)), mask=np.asarray(column.is_null())
        )
    return np.asarray(column)


def arrow_table(batch: Any) -> SourceTable:  # noqa: ANN401
    """A pyarrow table or batch."""
    return SourceTable.of(
        {name: arrow_array(batch[name]) for name in batch.schema.names}
    )


def is_astropys(parquet_file: Any) -> bool:  # noqa: ANN401
    """Whether astropy wrote a Parquet file, and so stored its units."""
    return b"table_meta_yaml" in (parquet_file.schema_arrow.metadata or {})


def read_parquet(data: bytes) -> SourceTable:
    """The whole table."""
    file = optional("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(data))
    check_expanded_size(8 * file.metadata.num_rows * file.metadata.num_columns)
    if is_astropys(file):
        return SourceTable.of(Table.read(io.BytesIO(data), format="parquet"))
    return arrow_table(file.read())


def read_hdf5(data: bytes) -> SourceTable:
    """The first table or, failing that, the arrays of the commonest length."""
    h5py, arrays = optional("h5py", "hdf5"), {}
    with h5py.File(io.BytesIO(data)) as file:
        paths: list[str] = []
        file.visit(paths.append)
        for path in paths:
            item = file[path]
            if isinstance(item, h5py.Dataset) and item.ndim == 1:
                if item.external or item.is_virtual:
                    raise ValueError(
                        "its data are elsewhere, and links are not followed"
                    )
                arrays[path] = item
        check_expanded_size(sum(item.nbytes for item in arrays.values()))
        for path, item in arrays.items():
            if item.dtype.names:
                return SourceTable.of(Table.read(file, path=path, format="hdf5"))
        lengths = [len(item) for item in arrays.values()]
        length = max(lengths, key=lengths.count)
        columns = {
            path: item[()] for path, item in arrays.items() if len(item) == length
        }
    short = {path.rpartition("/")[2]: values for path, values in columns.items()}
    return SourceTable.of(short if len(short) == len(columns) else columns)


def read_xlsx(data: bytes) -> SourceTable:
    """The first sheet that has rows, read as if it had been saved as CSV."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_expanded_size(sum(item.file_size for item in archive.infolist()))
    book = optional("openpyxl", "xlsx").load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    )
    text = io.StringIO()
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        rows = list(sheet.iter_rows(values_only=True))
        width = max(map(len, rows), default=0)
        check_expanded_size(8 * width * len(rows))
        for row in rows if len(rows) > 1 else []:
            cells = [
                "" if cell is None else " ".join(str(cell).split()) for cell in row
            ]
            csv.writer(text).writerow(cells + [""] * (width - len(cells)))
        if text.tell():
            break
    return read_delimited(text.getvalue().splitlines())
