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

from . import binary, blocks, parquet, vizier
from .decoding import decode_lines
from .delimited import read_delimited
from .fits_tables import read_fits
from .header import comments
from .table import SourceTable
from .unread import refuse_unread_format

Content = TypeVar("Content")

_GZIP, _HDF5 = b"\x1f\x8b", b"\x89HDF"
_VOTABLE = rb"(?s)(?:\xef\xbb\xbf)?\s*<(?:.*<)?(?:\w+:)?VOTABLE"
_BINARY: list[tuple[bytes, str, Callable[[bytes], SourceTable]]] = [
    (rb"SIMPLE  =", "FITS", read_fits),
    (parquet.MARK, "Parquet", parquet.read_parquet),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "xlsx; save the table as CSV", binary.read_xlsx),
    (_VOTABLE, "a VOTable", binary.read_votable),
]
_VELOCITY_SUFFIXES = {"vels", "rv"}
_MARKED_TEXT = (vizier.read_text, blocks.read_alcdef, blocks.read_qdp)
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
    if kind := _text_format([line.strip() for line in lines[:2000] if line.strip()]):
        table = read_as(kind, partial(_with_astropy, kind), lines)
    else:
        tables = (read(lines) for read in _MARKED_TEXT)
        table = next(filter(None, tables), None) or read_delimited(lines)
        table.descriptors = vizier.descriptors(lines)
        table.comments = comments(lines)
    if _VELOCITY_SUFFIXES.intersection(path.name.lower().split(".")[1:]):
        table.observable = "velocity"
    table.guessed_encoding = guessed
    return table
