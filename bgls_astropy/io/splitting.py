"""Cutting lines of text into cells and columns."""

import csv
import re
from itertools import pairwise

from ..utils.exceptions import warn
from .cells import is_value

WHITESPACE = " "
# More ragged lines than this share mean that the table's form was misjudged.
_RAGGED_SHARE = 0.03


def split(text: str, delimiter: str) -> list[str]:
    """One line's cells. Each line is split alone, so a stray quote hides no others."""
    if delimiter == WHITESPACE:
        uncommented = re.sub(r"\s#(?:\s.*|[a-z].*)?$", "", text)
        words = re.findall(r'"([^"]*)"|(\S+)', uncommented)
        return [quoted or bare for quoted, bare in words]
    if '"' not in text:
        return text.split(delimiter)
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [text]


def split_columns(
    texts: list[str], lines: list[int], delimiter: str, width: int
) -> tuple[list[list[str]], list[int]]:
    """A table's columns and their lines, or an error naming one that does not fit."""
    joined = delimiter.join(texts)
    if delimiter == WHITESPACE:
        plain = "#" not in joined and all(len(text.split()) == width for text in texts)
    else:
        plain = all(text.count(delimiter) == width - 1 for text in texts)
    # One split of everything is several times quicker than a list per row.
    if plain and '"' not in joined:
        cells = joined.split(None if delimiter == WHITESPACE else delimiter)
    else:
        rows = _whole_rows(dict(zip(lines, texts, strict=True)), delimiter, width)
        cells = [cell for row in rows.values() for cell in (row + [""] * width)[:width]]
        lines = list(rows)
    return [cells[k::width] for k in range(width)], lines


def _starts_a_cell(before: str, delimiter: str) -> bool:
    return before[-1:] == delimiter or before.rstrip(" ")[-1:] in ("", delimiter)


def _fault(text: str, row: list[str], delimiter: str, width: int) -> str:
    if text.count('"') % 2 and _starts_a_cell(text[: text.rindex('"')], delimiter):
        return "opens a quote and does not close it; a cell cannot hold a line break"
    # Without delimiters there is no telling which cell is the empty one.
    if "".join(row[width:]).strip() or (delimiter == WHITESPACE and len(row) != width):
        return (
            f"has {len(row)} cells, but the table has {width} columns: "
            f"{text[:80]!r}; mend it, or start it with #"
        )
    return ""


def _whole_rows(
    texts: dict[int, str], delimiter: str, width: int
) -> dict[int, list[str]]:
    """The rows by their line, less those of a long file that do not fit."""
    rows = {line: split(text, delimiter) for line, text in texts.items()}
    faults = {
        line: fault
        for line, row in rows.items()
        if (fault := _fault(texts[line], row, delimiter, width))
    }
    most = int(_RAGGED_SHARE * len(rows))
    short = [line for line, row in rows.items() if len(row) < width]
    # Where short rows are rare, two in a row that add up to one were wrapped.
    for line, following in pairwise(short if len(short) <= 2 * most else []):
        spare = len(rows[line]) + len(rows[following]) - width
        if following == line + 1 and spare in (0, 1):
            faults = {line: "is wrapped", following: "is wrapped"} | faults
            most += 1
    # A time with nothing measured is no loss, however often it comes.
    lost = [k for k in sorted(faults) if not most or sum(map(is_value, rows[k])) > 1]
    if len(lost) > most:
        line = next((k for k in lost if faults[k] != "is wrapped"), lost[0])
        raise ValueError(f"line {line} {faults[line]}")
    if faults:
        warn(
            f"Skipped {len(faults)} of {len(rows)} lines that do not have the table's "
            f"{width} cells; the first is line {min(faults)}."
        )
    return {line: row for line, row in rows.items() if line not in faults}
