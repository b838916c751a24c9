"""Dates that are spread over several columns."""

import re
from contextlib import suppress

import numpy as np

from .cells import is_missing
from .dates import CLOCK
from .names import TIMES, rank
from .table import SourceTable

_PARTS = (
    "year|yr|yyyy",
    "month|mon|mo|mm",
    "day|dd|dy",
    "hour|hr|hh",
    "minute|min|mn",
    "second|sec|ss",
)
# A spreadsheet gives every date a time of day.
_MIDNIGHT = re.compile(r"[ T]00:00(?::00(?:\.0+)?)?$")
_RANGES = ((1000, 2200), (1, 12), (1, 31), (0, 23), (0, 59), (0, 59))


def _named_parts(table: SourceTable) -> list[int]:
    parts: list[int] = []
    # A column that holds the whole time may be finer. The last names are vaguer.
    if any(rank(key, TIMES) < len(TIMES) - 1 for key in table.keys):
        return parts
    for pattern in _PARTS:
        found = [k for k, key in enumerate(table.keys) if re.fullmatch(pattern, key)]
        # After a year and a month, dy is the day only if it comes next.
        if not found or (table.keys[found[0]] == "dy" and found[0] != parts[-1] + 1):
            break
        parts.append(found[0])
    return parts


def _leading_parts(table: SourceTable) -> list[int]:
    """The first columns, for as long as it takes more of them to tell rows apart."""
    parts: list[int] = []
    moments = np.zeros(len(table))
    for index, (low, high) in enumerate(_RANGES[: len(table.names) - 1]):
        values = np.array([-1.0])
        with suppress(ValueError):
            values = table.numbers(index)
        fits = ((values >= low) & (values <= high) & (values == values.round())).all()
        if not fits or np.unique(moments).size > 0.75 * len(table):
            break
        parts.append(index)
        moments = moments * 100 + values
    return parts


def _spelt(table: SourceTable, index: int) -> list[str]:
    text = table.text(index) or [f"{number:g}" for number in table.numbers(index)]
    return [
        "" if is_missing(cell) else cell.strip().removesuffix(".0") for cell in text
    ]


def _from_parts(*cells: str) -> str:
    if not all(cells):
        return ""
    clock = [cell.zfill(2) for cell in cells[3:]]
    if len(clock) == 1:
        clock.append("00")
    return f"{'-'.join(cells[:3])} {':'.join(clock)}".strip()


def _date_and_clock(table: SourceTable) -> list[int]:
    for index in range(min(len(table.names) - 1, 10)):
        cells = table.text(index + 1, 1)
        if cells and CLOCK.fullmatch(cells[0].strip()) and table.holds_dates(index):
            return [index, index + 1] if table.text(index, 1) else []
    return []


def with_joined_date(table: SourceTable) -> tuple[SourceTable, list[int]]:
    """The table with a last column that joins the date's parts, and those parts."""
    parts = _named_parts(table) if table.has_header else _leading_parts(table)
    if len(parts) > 1:
        joined = list(map(_from_parts, *(_spelt(table, k) for k in parts)))
    else:
        parts = _date_and_clock(table)
        if not parts:
            return table, []
        days, clocks = (_spelt(table, k) for k in parts)
        joined = [
            f"{_MIDNIGHT.sub('', day)} {clock}" if day and clock else ""
            for day, clock in zip(days, clocks, strict=True)
        ]
    return table.with_column("+".join(table.names[k] for k in parts), joined), parts
