"""Cutting lines into cells, and finding the names and units above a table's data."""

import csv
import re
from itertools import pairwise
from typing import NamedTuple

from ..utils.exceptions import warn
from . import names
from .cells import is_missing, is_value

# Cutting lines of text into cells and columns.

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
    faults = {line: _fault(texts[line], rows[line], delimiter, width) for line in rows}
    faults = {line: fault for line, fault in faults.items() if fault}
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


# Finding the column names and units among the lines above a table's data.

# A spreadsheet's #N/A and #DIV/0! are cells, not comments. It quotes comments too,
# but a quoted cell that a number follows is a label.
COMMENT = re.compile(r'\s*+(?:"(?![^"]*"\W{1,3}\d))?(?:#(?!N/A|[A-Z/0]+[!?])|%|//)+')
_SMALL_WORDS = {
    "from",
    "of",
    "the",
    "in",
    "with",
    "for",
    "and",
    "is",
    "are",
    "was",
    "on",
    "vs",
}
_RULE = re.compile(r"[-=_+:|,;\s\"]*")
_NUMBERED = re.compile(r"#\s*(?:col(?:umn)?\s*)?(\d{1,3})[\s.:)=-]+([A-Za-z]\w*)", re.I)
# As in "BJD - 2,400,000", which is one name.
_THOUSANDS = re.compile(r"(?<=[- ])2,4\d\d,\d{3}\b")
_OFFSET = re.compile(r" ?- ?(?=24\d{5}\b)")
_BRACKETS = re.compile(r"[(\[][^()\[\]]{0,40}[)\]]")
_MOST_COMMENTS = 500
_LONGEST_COMMENT = 300
_RDB_TYPE = re.compile(r"\d*[NS]")


class Header(NamedTuple):
    """Each column's name, and its unit as the file spells it."""

    names: list[str]
    units: list[str]


class _Candidate(NamedTuple):
    line: int
    cells: list[str]
    #: How many of the cells are usual column names.
    known: int
    commented: bool


def comments(lines: list[str]) -> list[str]:
    """The comments near the top of a file, without their marks."""
    marks = filter(None, map(COMMENT.match, lines[:_MOST_COMMENTS]))
    return [mark.string[mark.end() :][:_LONGEST_COMMENT].strip() for mark in marks]


def is_data(cells: list[str], width: int) -> bool:
    """Whether a row is one of the table's own, sound or not."""
    values = sum(map(is_value, cells))
    if values and all(is_value(cell) or is_missing(cell) for cell in cells):
        return values > 1 or len(cells) == width
    return values >= 2 and (len(cells) == width or is_value(cells[0]))


def _cells(text: str, delimiter: str, width: int) -> list[str]:
    text = _THOUSANDS.sub(lambda number: number[0].replace(",", ""), text)
    text = text if delimiter == "|" else text.strip(" |")
    cells = [cell.strip() for cell in split(text, delimiter)]
    if _BRACKETS.search(text) and not _BRACKETS.sub("", text).strip():
        cells = _BRACKETS.findall(text)
    elif delimiter == WHITESPACE or len(cells) == 1:
        words = names.WORD.findall(_OFFSET.sub("-", text))
        cells = [name.strip('"') for name in words]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    is_names = not (
        sum(map(bool, cells)) < 2
        or _RULE.fullmatch("".join(cells))
        or all(map(_RDB_TYPE.fullmatch, cells))
        or is_data(cells, width)
    )
    return cells if is_names else []


def _is_prose(cells: list[str], roles: list[str | None]) -> bool:
    """Whether a comment is a remark that only happens to have a word per column."""
    words = (names.split_unit(cell)[0] for cell in cells)
    return (
        any(
            word.lower() in _SMALL_WORDS or "=" in word or word[-1:] == ":"
            for word in words
        )
        or any(map(is_value, cells))
        or (roles[0] is not None and "time" not in roles)
    )


def _candidate(
    line: int, text: str, delimiter: str, widths: range
) -> _Candidate | None:
    width = widths[-1]
    comment = COMMENT.match(text)
    cells = _cells(text[comment.end() :] if comment else text, delimiter, width)
    roles = list(map(names.role, cells))
    if not cells or (comment and _is_prose(cells, roles)):
        return None
    # A sure header of the wrong width is kept, so that the mismatch is reported.
    fits = len(cells) in widths or ({"time", "value"} <= {*roles} and not comment)
    known = len(roles) - roles.count(None)
    return _Candidate(line, cells, known, bool(comment)) if fits else None


def _warn_of_unused_names(preamble: list[str], delimiter: str, width: int) -> None:
    last = preamble[-1] if preamble else ""
    cells = [] if COMMENT.match(last) else _cells(last, delimiter, width)
    if cells and (any(map(names.role, cells)) or len(split(last, delimiter)) > 2):
        warn(
            f"Line {len(preamble)} has {len(cells)} names over {width} columns, so "
            f"they were not used. The columns are col1 to col{width}."
        )


def _units_below(header: _Candidate, row: _Candidate) -> list[str] | None:
    """The units in a row, if it is the row of units under that header."""
    texts = [names.strip_brackets(cell) for cell in row.cells]
    parsed = sum(names.parse_unit(text) is not None for text in texts)
    is_below = row.line == header.line + 1 and len(texts) == len(header.cells)
    count = sum(map(bool, texts))
    # "mag" is a name as well as a unit.
    is_units = 2 * parsed >= count and (
        row.known <= header.known or (header.known and parsed == count)
    )
    return texts if is_below and is_units else None


def _numbered_list(preamble: list[str], width: int) -> list[str]:
    """The names in comments that list the columns one to a line, by their number."""
    entries = list(filter(None, map(_NUMBERED.match, preamble)))[-width:]
    numbers = [int(e[1]) for e in entries]
    listed = [e[2] for e in entries]
    is_whole = numbers in (list(range(width)), list(range(1, width + 1)))
    # A few bare columns are read by their order, whatever they are called.
    is_clear = width > 9 or (
        width > 5 and {"time", "value"} <= {*map(names.role, listed)}
    )
    return listed if is_whole and is_clear and len(set(listed)) == width else []


def find_header(preamble: list[str], delimiter: str, widths: range) -> Header | None:
    """The line with the most usual names or, failing that, the last that fits.

    ``widths`` are the numbers of names that would fit the rows.
    """
    width = widths[-1]
    rows = (_candidate(k, text, delimiter, widths) for k, text in enumerate(preamble))
    found: list[tuple[_Candidate, list[str]]] = []
    for row in filter(None, rows):
        units = _units_below(found[-1][0], row) if found else None
        if units:
            found[-1] = found[-1][0], units
        else:
            found.append((row, [names.split_unit(name)[1] for name in row.cells]))
    is_named = any(row.known or not row.commented for row, _ in found)
    listed = [] if is_named else _numbered_list(preamble, width)
    if listed:
        return Header(listed, [""] * width)
    if not found:
        _warn_of_unused_names(preamble, delimiter, width)
        return None

    def merit(row: _Candidate) -> tuple[int, ...]:
        return (
            row.known > 0 and not row.commented,
            row.known,
            not row.commented,
            row.line,
        )

    best, units = max(found, key=lambda pair: merit(pair[0]))
    return Header(best.cells, units)
