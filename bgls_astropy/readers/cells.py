"""The text in a column's cells, as numbers."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from ..utils.exceptions import warn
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
    rf"[-+]?(?:\d+(?:\.\d*)?|\.\d+|[1-9]\d{{0,2}}(?:[,{_GAPS}]\d{{3}})+(?:\.\d*)?){_EXPONENT}"
)
_COMMA = re.compile(
    rf"[-+]?(?:\d*,\d+|\d+|[1-9]\d{{0,2}}(?:[.{_GAPS}]\d{{3}})+(?:,\d*)?){_EXPONENT}"
)
_PLAIN = {
    ".": str.maketrans("dD", "ee", "," + _GAPS),
    ",": str.maketrans("dD,", "ee.", "." + _GAPS),
}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_ANY_DATE = re.compile(
    r"\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}(?:[ T.,].*)?|\d{4}[-/](?:0[1-9]|1[0-2])"
    rf"|(?:\d{{1,4}} )?{_MONTH}[- ]\d{{1,4}}(?:[, ].*)?|\d{{4}}-{_MONTH}",
    re.IGNORECASE,
)
_LIMIT = re.compile(r"[<>\u2264\u2265]=?\s*")
_STATUS = re.compile(r"[^\W\d_]{2,20}(?:[-_ ][^\W\d_]{1,20}){0,2}\.?")
# A colon after a magnitude marks it as uncertain.
_UNCERTAIN = ":"
_LONGEST_VALUE = 80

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


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date, in any convention."""
    cell = cell.strip()
    return bool(_ANY_DATE.fullmatch(cell)) and not _COMMA.fullmatch(cell)


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a limit or a date, in any convention."""
    cell = _tidy(cell).lstrip("<>").removesuffix(_UNCERTAIN)
    return len(cell) < _LONGEST_VALUE and any(
        form.fullmatch(cell) for form in (_POINT, _COMMA, _ANY_DATE)
    )


def non_measurement(cell: str) -> str | None:
    """Whether a cell holds "a limit" or "a status word" in place of a number."""
    cell = cell.strip()
    sign = _LIMIT.match(cell)
    if sign and is_value(cell[sign.end() :]):
        return "a limit"
    is_word = _STATUS.fullmatch(cell) and not is_missing(cell)
    return "a status word" if is_word else None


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
    elif not any("," in cell for cell in cells) and all(
        "." in cell or is_missing(cell) for cell in cells
    ):
        # A column of 14.946 among decimal commas may be thousands, or not converted.
        row = next((k for k, cell in enumerate(cells) if "." in cell), None)
        if row is not None:
            warn(
                f"{locate(row)}: the file has decimal commas, so {cells[row]!r} and "
                "its like were read as thousands."
            )
    form = _COMMA if mark == "," else _POINT
    plain = _PLAIN[mark or "."]
    values = np.empty(len(cells))
    for index, cell in enumerate(map(_tidy, cells)):
        cell = cell.removesuffix(_UNCERTAIN)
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
            raise ValueError(
                f"{locate(index)}: {cell[:_LONGEST_VALUE]!r} is not a number"
            )
    return values
