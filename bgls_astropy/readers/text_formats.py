"""Text formats with a layout of their own: ALCDEF, QDP and VizieR's."""

import re
from itertools import pairwise

from .cells import is_value
from .header import WHITESPACE, split_columns
from .table import SourceTable

# Text formats whose rows come in blocks, each with its own zero: ALCDEF and QDP.

_TOP = 200
_QDP_ERRORS = re.compile(r"\s*READ\s+([ST])ERR((?:\s+\d+)+)\s*$", re.IGNORECASE)


def _with_blocks(table: SourceTable, blocks: list[str]) -> SourceTable:
    table = table.with_column("block", blocks)
    table.blocks = "block" if len(set(blocks)) > 1 else None
    return table


def read_alcdef(lines: list[str]) -> SourceTable | None:
    """An asteroid's light curves, if the file is in this format."""
    if "STARTMETADATA" not in map(str.strip, lines[:_TOP]):
        return None
    rows = []
    blocks = []
    places = []
    block = 0
    name = ""
    for number, line in enumerate(lines, 1):
        keyword, _, value = line.strip().partition("=")
        block += keyword == "STARTMETADATA"
        if keyword == "OBJECTNAME":
            name = value
        elif keyword == "DATA":
            cells = [*re.split(r"[|\t,]", value), "", ""]
            rows.append([*cells[:3], name])
            blocks.append(str(block))
            places.append(number)
    if not rows:
        raise ValueError("the file has no DATA lines")
    columns = list(map(list, zip(*rows, strict=True)))
    names = ["jd", "mag", "mag_err", "object"]
    return _with_blocks(SourceTable(names, columns, [""] * 4, lines=places), blocks)


def _qdp_names(lines: list[str], width: int) -> list[str]:
    """The names in a comment as wide as the table, or those its commands imply."""
    comments = (line.strip()[1:].split() for line in lines if line.lstrip()[:1] == "!")
    for words in comments:
        if len(words) == width and words[0].lower() in ("time", "mjd", "met"):
            return words
    sides = {
        int(vector): command[1].upper()
        for command in filter(None, map(_QDP_ERRORS.match, lines))
        for vector in command[2].split()
    }
    ends = {"S": ["", "_err"], "T": ["", "_err", "_neg"], "": [""]}
    names = [
        name + end
        for vector, name in enumerate(["time", "value"], 1)
        for end in ends[sides.get(vector, "")]
    ]
    return [*names, *(f"col{k + 1}" for k in range(len(names), width))][:width]


def read_qdp(lines: list[str]) -> SourceTable | None:
    """An X-ray light curve, if the file is in this format."""
    if not any(map(_QDP_ERRORS.match, lines[:_TOP])):
        return None
    texts = {}
    blocks = {}
    block = 1
    for number, line in enumerate(lines, 1):
        text = line.partition("!")[0]
        words = text.split() or [""]
        block += set(words) == {"NO"}
        if is_value(words[0]):
            texts[number] = text
            blocks[number] = str(block)
    if not texts:
        raise ValueError("the file has no data")
    first = min(texts)
    width = len(texts[first].split())
    columns, kept = split_columns(list(texts.values()), list(texts), WHITESPACE, width)
    names = _qdp_names(lines[: first - 1], width)
    table = SourceTable(names, columns, [""] * width, lines=kept)
    return _with_blocks(table, [blocks[line] for line in kept])


# VizieR's plain text, whose names are stacked a letter to a line above the data.

_VIZIER_TOP = 2000
_DETAILS = re.compile(r"#-+Details of Columns")
_DETAIL = re.compile(
    r"(?:#Column)?#?\s+(?P<name>\S++)\s++(?:\((?P<unit>\S+)\)\s+)?\(\d*[AIFEDa][\d.]*\)"
)
_RULE = re.compile(r"[#+|]?-[-+| ]*")


def descriptors(lines: list[str]) -> dict[str, str]:
    """The unified content descriptors that the comments give, by name."""
    details = filter(None, map(_DETAIL.match, lines[:_VIZIER_TOP]))
    return {
        detail["name"]: detail.string.rpartition("[ucd=")[2].partition("]")[0]
        for detail in details
        if "[ucd=" in detail.string
    }


def read_text(lines: list[str]) -> SourceTable | None:
    """The table, if the file is in this format."""
    start = next(
        (k for k, line in enumerate(lines[:_VIZIER_TOP]) if _DETAILS.match(line)), None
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
    cells = []
    for k in rows:
        # Rows that an editor has shifted still split at their blanks.
        words = lines[k].replace("|", " ").split()
        if len(words) != len(spans):
            words = [lines[k][a:b].strip(" |") for a, b in spans]
        cells.append(words)
    return SourceTable(
        [detail["name"] for detail in details],
        [[row[k] for row in cells] for k in range(len(spans))],
        [detail["unit"] or "" for detail in details],
        lines=[k + 1 for k in rows],
    )
