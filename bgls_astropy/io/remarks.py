"""Columns that were not asked for, but that matter: bands, instruments, flags."""

import re
import shlex
from collections.abc import Collection

import numpy as np

from . import names
from .archives import Archive, matching
from .table import SourceTable

_ADVICE = {
    "bands": "filters, but was not used. For an offset and an amplitude each",
    "groups": "instruments or bands, but was not used. For an offset each",
    "id": "several objects, but they were taken as one. To search each",
}
_IDENTIFIER = re.compile(r"(?i:[\W_](?:id|name|number|no)|^id[\W_].*)$|[a-z]I[dD]$")


def _divides_rows(table: SourceTable, index: int) -> bool:
    if getattr(table.columns[index], "ndim", 1) != 1:
        return False
    labels = table.labels(index)
    count = np.unique(labels.astype(str) if labels.dtype.hasobject else labels).size
    return 1 < count <= labels.size / 2


def label_columns(
    table: SourceTable, archive: Archive, free: list[int], roles: Collection[str]
) -> dict[str, int]:
    """For each of "bands", "groups" and "id", the first column that sorts the rows."""
    known = {
        k: r for r in ("bands", "groups") for k in matching(table, getattr(archive, r))
    }
    found: dict[str, int] = {}
    for index in sorted(free, key=lambda k: k not in known):
        name = table.names[index]
        role = known.get(index) or names.role(name)
        role = role or names.described_role(table.descriptors.get(name, ""))
        if not (role or table.has_header or table.is_numeric(index)):
            role = "groups"
        if role in roles and role not in found and _divides_rows(table, index):
            found[str(role)] = index
    return found


def unfamiliar_id(table: SourceTable, free: list[int], value: int) -> dict[str, int]:
    """As "id", a column of identifiers each of whose labels has a level of its own."""
    for index in free:
        if not (_IDENTIFIER.search(table.names[index]) and _divides_rows(table, index)):
            continue
        values = table.numbers(value)
        labels = table.labels(index).astype(str)[np.isfinite(values)]
        values = values[np.isfinite(values)]
        _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
        within = values - (np.bincount(labels, values) / counts)[labels]
        # An exposure's or a night's label has few rows, and follows the star's level.
        if counts.size and counts.mean() >= 8 and within.var() < 0.5 * values.var():
            return {"id": index}
    return {}


def advice(table: SourceTable, role: str, index: int, is_offered: bool) -> str:
    """How to use a column of labels, which may be offered to automatic searches."""
    name = table.names[index]
    argument = f"{role}={name!r}" + " in search_catalog" * (role == "id")
    return (
        f"Column {name!r} looks like {_ADVICE[role]}, add --{role} "
        f"{shlex.quote(name)} ({argument})."
    ) + " The automatic searches use it unasked." * is_offered


def quality_notes(table: SourceTable, archive: Archive, free: list[int]) -> list[str]:
    """A note on the rows that have a quality flag."""
    column, good = archive.quality
    found = matching(table, column)
    if not found:
        good = r"0(\.0*)?|False|G|good|ok"
        found = [k for k in free if names.role(table.names[k]) == "quality"]
    if not found or getattr(table.columns[found[0]], "ndim", 1) != 1:
        return []
    flags, counts = np.unique(table.labels(found[0]).astype(str), return_counts=True)
    is_bad = [not re.fullmatch(f"{good}|None", flag, re.IGNORECASE) for flag in flags]
    flagged = counts[is_bad].sum()
    name = table.names[found[0]]
    note = f"{flagged} of {len(table)} rows are flagged in {name!r}, and were kept."
    return [note] if 0 < flagged < len(table) else []


def correction_notes(table: SourceTable, archive: Archive, value: int) -> list[str]:
    """Whether the values are those that the archive has corrected."""
    raw, what = archive.correction
    is_raw = value in matching(table, raw)
    note = f"{table.names[value]!r} is {'not ' * is_raw}corrected for {what}."
    return [note] * bool(what)
