"""The text in a column's cells, as numbers or dates."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np
from astropy.time import Time

from ..utils.types import FloatArray

_MISSING = frozenset(
    [
        "",
        "nan",
        "na",
        "n/a",
        "#n/a",
        "null",
        "none",
        "-",
        "--",
        "...",
        "?",
        r"\nodata",
        "nat",
    ]
)
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_GAPS = " '\u2019\u00a0\u202f\u2009"
_POINT = re.compile(
    rf"[-+]?(?:\d+\.?\d*|\.\d+|[1-9]\d{{0,2}}(?:[,{_GAPS}]\d{{3}})+(?:\.\d*)?){_EXPONENT}"
)
_COMMA = re.compile(
    rf"[-+]?(?:\d*,\d+|\d+|[1-9]\d{{0,2}}(?:[.{_GAPS}]\d{{3}})+(?:,\d*)?){_EXPONENT}"
)
_PLAIN = {
    ".": str.maketrans("dD", "ee", "," + _GAPS),
    ",": str.maketrans("dD,", "ee.", "." + _GAPS),
}
_ANY_DATE = re.compile(r"\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}(?:[ T].*)?")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d*)?)?)?")
_COMPACT_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")

#: Says where the cell at an index is, for a message.
Locate = Callable[[int], str]


def _tidy(cell: str) -> str:
    cell = cell.strip()
    return (
        cell
        if cell.isascii()
        else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    )


def is_missing(cell: str) -> bool:
    """Whether a cell stands for no value."""
    return cell.strip().lower() in _MISSING


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date, in any convention."""
    return any(form.fullmatch(_tidy(cell)) for form in (_POINT, _COMMA, _ANY_DATE))


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cell proves to be in use. "1,234" proves neither."""
    readings = {
        (not _COMMA.fullmatch(c), not _POINT.fullmatch(c)) for c in map(_tidy, cells)
    }
    return {
        mark
        for mark, proof in [(".", (True, False)), (",", (False, True))]
        if proof in readings
    }


def parse_numbers(cells: Sequence[str], mark: str | None, locate: Locate) -> FloatArray:
    """The numbers, NaN where missing. ``mark`` is the decimal mark, if known."""
    if mark != ",":
        try:
            return np.array(cells, float)
        except ValueError:
            pass
    elif decimal_marks(cells[:1000]) == {"."}:
        mark = "."
    form, plain = (_COMMA if mark == "," else _POINT), _PLAIN[mark or "."]
    values = np.empty(len(cells))
    for index, cell in enumerate(map(_tidy, cells)):
        if form.fullmatch(cell) and (mark or "," not in cell):
            values[index] = float(cell.translate(plain))
        elif is_missing(cell) or cell.lower().lstrip("+-") in (
            "inf",
            "infinity",
            "nan",
        ):
            values[index] = np.nan
        elif _POINT.fullmatch(cell) or _COMMA.fullmatch(cell):
            raise ValueError(
                f"{locate(index)}: in {cell!r}, it is not clear "
                "which is the decimal mark; "
                "save the numbers with decimal points and no thousands separators"
            )
        else:
            raise ValueError(f"{locate(index)}: {cell!r} is not a number")
    return values


def holds_dates(cells: Sequence[str]) -> bool:
    """Whether a column of times holds calendar dates."""
    present = [cell.strip() for cell in cells[:1000] if not is_missing(cell)]
    if not present:
        return False
    if all(map(_COMPACT_DATE.fullmatch, present)):
        return True
    return bool(_ANY_DATE.fullmatch(present[0])) and not _COMMA.fullmatch(present[0])


def parse_dates(cells: Sequence[str], locate: Locate) -> Time:
    """ISO 8601 dates, in UTC unless they give an offset. Missing ones are masked."""
    dates, missing = [], np.zeros(len(cells), bool)
    for index, cell in enumerate(cells):
        date = (
            cell.strip().replace("/", "-").removesuffix("UTC").removesuffix("Z").strip()
        )
        date = date.replace(" ", "T", 1)
        if not _ISO_DATE.fullmatch(date):
            missing[index] = is_missing(cell)
            date = (
                "2000-01-01" if missing[index] else _in_utc(date, cell, locate(index))
            )
        dates.append(date)
    try:
        time = Time(dates, format="isot", scale="utc")
    except ValueError:
        for index, date in enumerate(dates):
            _in_utc(date, cells[index], locate(index))
        raise
    if missing.any():
        time[missing] = np.ma.masked
    return time


def _in_utc(date: str, cell: str, place: str) -> str:
    try:
        moment = datetime.fromisoformat(date)
    except ValueError:
        raise ValueError(
            f"{place}: {cell!r} is not an ISO date; write dates as 2024-01-31 or "
            "2024-01-31T23:59:59, or give Julian dates"
        ) from None
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return moment.isoformat()
