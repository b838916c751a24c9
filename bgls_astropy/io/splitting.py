"""Cutting lines of text into cells and columns."""

import csv
import re

WHITESPACE = " "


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
) -> list[list[str]]:
    """The columns of a table, or an error that names a line that does not fit."""
    joined = delimiter.join(texts)
    if delimiter == WHITESPACE:
        plain = "#" not in joined and all(len(text.split()) == width for text in texts)
    else:
        plain = all(text.count(delimiter) == width - 1 for text in texts)
    # One split of everything is several times quicker than a list per row.
    if plain and '"' not in joined:
        cells = joined.split(None if delimiter == WHITESPACE else delimiter)
    else:
        cells = [
            cell
            for text, number in zip(texts, lines, strict=True)
            for cell in _row(text, number, delimiter, width)
        ]
    return [cells[k::width] for k in range(width)]


def _starts_a_cell(before: str, delimiter: str) -> bool:
    return before[-1:] == delimiter or before.rstrip(" ")[-1:] in ("", delimiter)


def _row(text: str, number: int, delimiter: str, width: int) -> list[str]:
    if text.count('"') % 2 and _starts_a_cell(text[: text.rindex('"')], delimiter):
        raise ValueError(
            f"line {number} opens a quote and does not close it; "
            "a cell cannot hold a line break"
        )
    row = split(text, delimiter)
    if len(row) == width:
        return row
    # Without delimiters there is no telling which cell is the empty one.
    if "".join(row[width:]).strip() or delimiter == WHITESPACE:
        raise ValueError(
            f"line {number} has {len(row)} cells, but the table has {width} columns: "
            f"{text[:80]!r}; mend it, or start it with #"
        )
    return (row + [""] * width)[:width]
