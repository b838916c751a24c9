"""Formats that other libraries read: VOTable, HDF5 and xlsx."""

import csv
import importlib
import io
import re
import zipfile
from types import ModuleType

from astropy.table import Table

from .delimited import read_delimited
from .table import SourceTable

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
    table, *others = [each for each in tables if len(each.array)] or tables[:1]
    source = SourceTable.of(table.to_table(use_names_over_ids=True))
    return source.among("table", table.name, [other.name for other in others])


def read_hdf5(data: bytes) -> SourceTable:
    """The first table or, failing that, the arrays of the commonest length."""
    h5py = optional("h5py", "hdf5")
    arrays = {}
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
        tables = [path for path, item in arrays.items() if item.dtype.names]
        if tables:
            source = SourceTable.of(Table.read(file, path=tables[0], format="hdf5"))
            return source.among("table", tables[0], tables[1:])
        if not arrays:
            raise ValueError("it holds no table, and no one-dimensional arrays")
        lengths = [len(item) for item in arrays.values()]
        length = max(lengths, key=lengths.count)
        columns = {
            path: item[()] for path, item in arrays.items() if len(item) == length
        }
    short = {path.rpartition("/")[2]: values for path, values in columns.items()}
    others = [p for p in arrays if p not in columns and p.rpartition("/")[2] in short]
    source = SourceTable.of(short if len(short) == len(columns) else columns)
    return source.among("the arrays beside", next(iter(columns)), others)


def read_xlsx(data: bytes) -> SourceTable:
    """The first visible sheet that has rows, read as if it had been saved as CSV."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_expanded_size(sum(item.file_size for item in archive.infolist()))
        if "[Content_Types].xml" not in archive.namelist():
            raise ValueError(
                "this is a zip archive, which is not read; unpack it first"
            )
    book = optional("openpyxl", "xlsx").load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    )
    text = io.StringIO()
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for place, sheet in enumerate(sheets, 1):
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
            others = [each.title for each in sheets[place:] if (each.max_row or 2) > 1]
            table = read_delimited(text.getvalue().splitlines())
            return table.among("sheet", sheet.title, others)
    raise ValueError("no visible sheet has data")
