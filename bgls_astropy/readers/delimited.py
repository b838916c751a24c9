"""Text tables as people save them: finding the delimiter and the rows.

astropy's guessing reader takes a row of dashes for data, and has neither
decimal commas nor the line numbers that messages need. So these tables are
split with the standard library.
"""

import math
import re
from collections import Counter
from itertools import islice

from charset_normalizer import CharsetMatch, from_bytes

from ..utils.exceptions import warn
from . import names
from .cells import decimal_marks, is_value
from .header import (
    COMMENT,
    WHITESPACE,
    Header,
    find_header,
    is_data,
    split,
    split_columns,
)
from .table import SourceTable

_DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)
_SAMPLE = 300
_SAMPLE_CHARACTERS = 50_000
_TOTALS = re.compile(r"\W*(?:grand )?(?:totals?|sum|mean|average)\b", re.IGNORECASE)
_SEVERAL_NUMBERS = re.compile(r"(?=.*\d)[-+\d.eE]*[\s,;|][-+\d.eE\s,;|]*")
# Fortran's, IDL's and BASIC's.
_OTHER_MARK = re.compile(r"(?:[cC*;]|REM)(?: +(?=[^\s;])|\s*$)|!+")
_BLANK = ' \t,;|"\u00a0'


def _is_clean(row: list[str]) -> bool:
    """Whether no cell holds several numbers, as it would under the wrong delimiter."""
    return all(
        is_value(c) or not _SEVERAL_NUMBERS.fullmatch(c.strip()[:200]) for c in row
    )


def _find_delimiter(texts: list[str]) -> tuple[str, int]:
    """The delimiter that gives the most clean rows of numbers, and their width."""
    blanks_are_even = len({len(text.split()) for text in texts}) == 1
    scores = {}
    for delimiter in _DELIMITERS:
        rows = [split(text, delimiter) for text in texts]
        rows = [row for row in rows if sum(map(is_value, row)) >= 2]
        if rows:
            clean = list(filter(_is_clean, rows))
            widths = Counter(map(len, clean or rows))
            only_aligns = delimiter == "\t" and len(widths) > 1 and blanks_are_even
            width, count = widths.most_common(1)[0]
            # Blanks part a table's cells only if they do so evenly.
            count = count * bool(clean) if delimiter == WHITESPACE else len(clean)
            scores[delimiter] = (count, not only_aligns), width
    if not scores:
        raise ValueError(
            "found no rows with two or more numbers; a table needs times and values"
        )
    best = max(scores, key=lambda delimiter: scores[delimiter][0])
    return best, scores[best][1]


def _decimal_mark(columns: list[list[str]], delimiter: str) -> str | None:
    sample = [cell for cells in columns for cell in cells[:: len(cells) // _SAMPLE + 1]]
    marks = decimal_marks(sample)
    if marks:
        return "," if "," in marks else "."
    return "," if delimiter == ";" and "," in "".join(sample) else None


def _numbered_header(text: str, width: int) -> Header | None:
    """The header 0,1,2 that pandas writes for unnamed columns."""
    cells = text.split(",")
    counted = [str(k) for k in range(width)]
    is_numbered = width > 2 and cells in (counted, ["", *counted[:-1]])
    return Header(cells, [""] * width) if is_numbered else None


def _is_damaged_row(text: str, following: str, delimiter: str) -> bool:
    """Whether a line above the sound rows starts as they do, and so is one of them."""
    row = split(text, delimiter)
    model = split(following, delimiter)
    return (
        len(row) == len(model)
        and is_value(row[0])
        and is_value(model[0])
        and abs(len(row[0]) - len(model[0])) < 3
        and not any(map(names.role, row))
    )


def _warn_of_hashed_labels(lines: list[str], delimiter: str, width: int) -> None:
    """Warn of rows like ``#1,2.5,0.1``, whose mark may be part of their label."""
    rows = (split(text, delimiter) for text in lines if re.match(r"#[^#\s]", text))
    count = sum(len(row) == width and sum(map(is_value, row[1:])) >= 2 for row in rows)
    if count:
        warn(
            f"Skipped {count} rows that start with #. If that is part of a label, put "
            "the label in quotes."
        )


def _with_usual_comments(lines: list[str]) -> list[str]:
    """The lines, with "#" in place of another program's mark for a comment.

    Such a mark may also be a label or a column's name. It is neither if the other lines
    start with a number, and no line with it names the columns.
    """
    marked = {k for k, text in enumerate(lines) if _OTHER_MARK.match(text)}
    rest = (t for k, t in enumerate(lines) if k not in marked and not COMMENT.match(t))
    rows = marked and [
        re.split(r"[\s,;|]+", t.strip())
        for t in islice(filter(str.strip, rest), _SAMPLE)
    ]
    if not rows or sum(is_value(row[0]) for row in rows) < 0.8 * len(rows):
        return lines
    for words in (lines[k].split() for k in marked):
        is_row = len(words) == len(rows[-1]) and all(map(is_value, words[1:]))
        is_header = (
            len(marked) == 1
            and len(words) == len(rows[-1])
            and "time" in map(names.role, words)
        )
        if is_row or is_header:
            return lines
    return [
        _OTHER_MARK.sub("# ", t, 1) if k in marked else t for k, t in enumerate(lines)
    ]


def read_delimited(all_lines: list[str]) -> SourceTable:
    """Read a table separated by blanks, tabs, commas, semicolons or bars."""
    all_lines = _with_usual_comments(all_lines)
    lines = [
        number
        for number, text in enumerate(all_lines, 1)
        if text.strip(_BLANK) and not COMMENT.match(text)
    ]
    texts = [all_lines[number - 1] for number in lines]
    if not texts:
        raise ValueError("the file has no data")
    if len(texts) > 2 and _TOTALS.match(texts[-1]) and not _TOTALS.match(texts[-2]):
        warn(f"Skipped line {lines.pop()}, a closing row: {texts.pop()[:60]!r}.")
    most = min(_SAMPLE, max(_SAMPLE_CHARACTERS // max(map(len, texts)), 5))
    delimiter, width = _find_delimiter(texts[:most] + texts[most:][-most:])
    header = _numbered_header(texts[0], width)
    first = 1
    if header is None:
        rows = (split(text, delimiter) for text in texts)
        first = next((k for k, row in enumerate(rows) if is_data(row, width)), 0)
        while first and _is_damaged_row(texts[first - 1], texts[first], delimiter):
            first -= 1
        # Rows that end in a delimiter have an empty cell that needs no name.
        is_open = all(text.rstrip(" ").endswith(delimiter) for text in texts[first:])
        widths = range(width - is_open, width + 1)
        header = find_header(all_lines[: lines[first] - 1], delimiter, widths)
    texts = texts[first:]
    lines = lines[first:]
    if header and names.role(header.names[0]) in ("groups", "bands", "id"):
        _warn_of_hashed_labels(all_lines, delimiter, width)

    titles, units = header or Header([""] * width, [""] * width)
    if delimiter == "\t" and len(titles) != width:
        # Tabs that align the header need not match those in the rows.
        named = [k for k, title in enumerate(titles) if title]
        if all(len(text.split()) == len(named) for text in texts):
            titles = [titles[k] for k in named]
            units = [units[k] for k in named]
            delimiter = WHITESPACE
    columns, lines = split_columns(texts, lines, delimiter, len(titles))
    used = [
        k
        for k, title in enumerate(titles)
        if title or (header is None and any(map(str.strip, columns[k])))
    ]
    return SourceTable(
        [titles[k] or f"col{place}" for place, k in enumerate(used, 1)],
        [columns[k] for k in used],
        [units[k] for k in used],
        has_header=header is not None,
        lines=lines,
        decimal_mark=_decimal_mark(columns, delimiter),
    )


# Bytes to lines of text.

LONGEST_LINE = 100_000
# A table of numbers has too few letters to tell one code page from another.
_GUESSED = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


def _doubt(match: CharsetMatch) -> tuple[bool, bool]:
    """Text has no NULs, and is never valid UTF-8 by chance, however odd it looks."""
    return "\x00" in str(match), match.encoding != "utf_8"


def decode_lines(data: bytes, encoding: str | None) -> tuple[list[str], bool]:
    """The lines, and whether their encoding is only a guess."""
    tried = [encoding] if encoding else _GUESSED
    # Numbers and punctuation are no sign of a wrong guess here, however many.
    matches = from_bytes(data, cp_isolation=tried, threshold=math.inf)
    match = min(matches, key=_doubt, default=None)
    if match is None:
        raise ValueError(f"this is not text in the encoding {' or '.join(tried)}")
    text = str(match)
    guessed = not (encoding or match.encoding.startswith("utf"))
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise ValueError(
            f"line {line} has a NUL byte: this is not a format that can be read"
        )
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    longest = max(map(len, lines))
    if longest > LONGEST_LINE:
        raise ValueError(
            f"line {list(map(len, lines)).index(longest) + 1} has {longest:,} "
            f"characters; the most is {LONGEST_LINE:,}. Each row needs its own line"
        )
    return lines, guessed
