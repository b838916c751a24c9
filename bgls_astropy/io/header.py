"""Finding the column names and units among the lines above a table's data."""

import re
from typing import NamedTuple

from ..utils.exceptions import warn
from . import names
from .cells import is_missing, is_value
from .splitting import WHITESPACE, split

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
    numbers, listed = [int(e[1]) for e in entries], [e[2] for e in entries]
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
        if found and (units := _units_below(found[-1][0], row)):
            found[-1] = found[-1][0], units
        else:
            found.append((row, [names.split_unit(name)[1] for name in row.cells]))
    is_named = any(row.known or not row.commented for row, _ in found)
    if not is_named and (listed := _numbered_list(preamble, width)):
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
