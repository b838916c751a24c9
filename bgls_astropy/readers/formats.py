"""Telling a file's format from its contents, and reading it."""

import gzip
import io
import re
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from astropy.table import Table

from . import binary, parquet, text_formats
from .delimited import decode_lines, read_delimited
from .fits_tables import read_fits
from .header import comments
from .table import SourceTable

# Formats that are not read, told by their first bytes, for a refusal to name.

_UNPACK = "unpack it first"
_CONVERT = "save the table as CSV, ECSV, FITS or Parquet"
_FORMATS = [
    (rb"BZh[1-9]1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"\x1f\x9d", "compressed with compress", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (rb"(?s).{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"(?s)PK\x03\x04.{26}[^/\0]+?\.npy", "NumPy's npz", _CONVERT),
    (rb"(?s)PK\x03\x04.{26}mimetype", "an OpenDocument file", _CONVERT),
    (rb"\x93NUMPY", "NumPy's npy", _CONVERT),
    (rb"\x80[\x02-\x05]", "a Python pickle", _CONVERT),
    (rb"ARROW1|FEA1", "Arrow or Feather", _CONVERT),
    (rb"Obj\x01", "Avro", _CONVERT),
    (rb"CDF[\x01\x02\x05]|\xcd\xf3\0\x01", "netCDF or CDF", _CONVERT),
    (rb"SQLite format 3", "an SQLite database", _CONVERT),
    (rb"MATLAB 5", "a MATLAB 5 file", _CONVERT),
    (rb"SR\0[\x04\x06]", "an IDL save file", _CONVERT),
    (rb"#ASDF ", "ASDF", _CONVERT),
    (rb"%PDF-", "a PDF document", _CONVERT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _CONVERT),
    (rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html|table)", "HTML", _CONVERT),
    (rb"(?:\xef\xbb\xbf)?\s*<\?xml", "XML, and no VOTable", _CONVERT),
    (
        rb'(?:\xef\xbb\xbf)?\s*(?:(?:\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*\[)',
        "JSON",
        _CONVERT,
    ),
]


def refuse_unread_format(data: bytes) -> None:
    """Raise an error that names the format, if it is one that is known and not read."""
    found = [each[1:] for each in _FORMATS if re.match(each[0], data[:4000])]
    for name, advice in found:
        raise ValueError(f"this is {name}, a format that is not read; {advice}")


Content = TypeVar("Content")

_GZIP = b"\x1f\x8b"
_HDF5 = b"\x89HDF"
_VOTABLE = rb"(?s)(?:\xef\xbb\xbf)?\s*<(?:.*<)?(?:\w+:)?VOTABLE"
_BINARY: list[tuple[bytes, str, Callable[[bytes], SourceTable]]] = [
    (rb"SIMPLE  =", "FITS", read_fits),
    (parquet.MARK, "Parquet", parquet.read_parquet),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "xlsx; save the table as CSV", binary.read_xlsx),
    (_VOTABLE, "a VOTable", binary.read_votable),
]
_VELOCITY_SUFFIXES = {"vels", "rv"}
_MARKED_TEXT = (text_formats.read_text, text_formats.read_alcdef, text_formats.read_qdp)
_IPAC_TYPES = re.compile(
    r"\|(?:[-\s]*+(?:double|float|real|int|long|char|date|[dfrilc])[-\s]*+\|)+\s*", re.I
)


def _expanded(data: bytes) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(binary.MOST_EXPANDED + 1)
    except (OSError, EOFError, zlib.error) as problem:
        raise ValueError(f"the gzip data are damaged: {problem}") from None
    binary.check_expanded_size(len(data))
    return data


def read_as(
    kind: str, read: Callable[[Content], SourceTable], content: Content
) -> SourceTable:
    """Run another library's reader, whose failures all become ValueError."""
    try:
        return read(content)
    except (Warning, ImportError):
        raise
    except Exception as problem:  # Damage surfaces as almost any type of error.
        raise ValueError(f"could not be read as {kind}: {str(problem)[:200]}") from None


def _with_astropy(kind: str, lines: list[str]) -> SourceTable:
    lines = [line for line in lines if line.strip()]
    return SourceTable.of(
        Table.read(lines, format=f"ascii.{kind.lower()}", guess=False)
    )


def _text_format(top: list[str]) -> str | None:
    if top and top[0].startswith("# %ECSV"):
        return "ECSV"
    if any(map(_IPAC_TYPES.fullmatch, top)):
        return "IPAC"
    # astropy reads the AAS's machine-readable tables as it does the CDS's.
    is_cds = any(line.lower().startswith("byte-by-byte description") for line in top)
    return "CDS" if is_cds else None


def open_table(path: Path, encoding: str | None) -> SourceTable:
    """Read a file. Its format is told from its contents, and not from its name."""
    data = path.read_bytes()
    data = _expanded(data) if data.startswith(_GZIP) else data
    if not re.match(_VOTABLE, data[:4000]):
        refuse_unread_format(data)
    for start, name, read in _BINARY:
        if re.match(start, data[:4000]):
            return read_as(name, read, data)
    # HDF5 may follow a block of the user's own, as in MATLAB's files.
    if any(data.startswith(_HDF5, k) for k in (0, *(2**n for n in range(9, 30)))):
        return read_as("HDF5", binary.read_hdf5, data)
    lines, guessed = decode_lines(data, encoding)
    kind = _text_format([line.strip() for line in lines[:2000] if line.strip()])
    if kind:
        table = read_as(kind, partial(_with_astropy, kind), lines)
    else:
        tables = (read(lines) for read in _MARKED_TEXT)
        table = next(filter(None, tables), None) or read_delimited(lines)
        table.descriptors = text_formats.descriptors(lines)
        table.comments = comments(lines)
    if _VELOCITY_SUFFIXES.intersection(path.name.lower().split(".")[1:]):
        table.observable = "velocity"
    table.guessed_encoding = guessed
    return table
