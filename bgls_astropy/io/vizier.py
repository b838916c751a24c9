"""VizieR's plain text, whose names are stacked a letter to a line above the data."""

import re
from itertools import pairwise

from .table import SourceTable

_TOP = 2000
_DETAILS = re.compile(r"#-+Details of Columns")
_DETAIL = re.compile(
    r"(?:#Column)?#?\s+(?P<name>\S++)\s++(?:\((?P<unit>\S+)\)\s+)?\(\d*[AIFEDa][\d.]*\)"
)
_RULE = re.compile(r"[#+|]?-[-+| ]*")


def descriptors(lines: list[str]) -> dict[str, str]:
    """The unified content descriptors that the comments give, by name."""
    return {
        detail["name"]: line.rpartition("[ucd=")[2].partition("]")[0]
        for line in lines[:_TOP]
        if "[ucd=" in line and (detail := _DETAIL.match(line))
    }


def read_text(lines: list[str]) -> SourceTable | None:
    """The table, if the file is in this format."""
    start = next(
        (k for k, line in enumerate(lines[:_TOP]) if _DETAILS.match(line)), None
    )
    if start is None:
        return None
    rules = [k for k in range(start, len(lines)) if _RULE.fullmatch(lines[k].strip())]
    if len(rules) < 2:
        return None
    details = list(filter(None, map(_DETAIL.match, lines[start : rules[0]])))
    starts = [run.start() for run in re.finditer("#?-+", lines[rules[1]])]
    if len(starts) != len(details):
        return None
    end = rules[2] if len(rules) > 2 else len(lines)
    rows = [
        k for k in range(rules[1] + 1, end) if lines[k].strip()[:1] not in ("", "#")
    ]
    spans = list(pairwise([0, *starts[1:], None]))
    cells = [
        # Rows that an editor has shifted still split at their blanks.
        words if len(words := lines[k].replace("|", " ").split()) == len(spans)
        else [lines[k][a:b].strip(" |") for a, b in spans]
        for k in rows
    ]  # fmt: skip
    return SourceTable(
        [detail["name"] for detail in details],
        [[row[k] for row in cells] for k in range(len(spans))],
        [detail["unit"] or "" for detail in details],
        lines=[k + 1 for k in rows],
    )
