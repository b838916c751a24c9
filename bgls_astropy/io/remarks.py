"""Columns that were not asked for, but that matter: bands, instruments, flags."""

import re
import shlex

import numpy as np

from . import names
from .archives import Archive, matching
from .table import SourceTable

_ADVICE = {
    "bands": "filters, but was not used. For an offset and an amplitude each",
    "groups": "instruments or bands, but was not used. For an offset each",
    "id": "several objects, but they were taken as one. To search each",
}


def _divides_rows(table: SourceTable, index: int) -> bool:
    labels = table.labels(index)
    return (
        labels.ndim == 1 and 1 < np.unique(labels.astype(str)).size <= labels.size / 2
    )


def label_columns(
    table: SourceTable, archive: Archive, free: list[int]
) -> dict[str, int]:
    """The first column that sorts the rows into "bands", "groups", or objects: "id"."""
    known = {
        k: r for r in ("bands", "groups") for k in matching(table, getattr(archive, r))
    }
    found: dict[str, int] = {}
    for index in sorted(free, key=lambda k: k not in known):
        name = table.names[index]
        role = known.get(index) or names.role(name)
        role = role or names.described_role(table.descriptors.get(name, ""))
        if not table.has_header and not table.is_numeric(index):
            role = None if archive.name else "groups"
        if role in _ADVICE and role not in found and _divides_rows(table, index):
            found[role] = index
    return found


def advice(table: SourceTable, role: str, index: int) -> str:
    """How to use a column of labels."""
    name = table.names[index]
    argument = f"{role}={name!r}" + " in search_catalog" * (role == "id")
    return (
        f"Column {name!r} looks like {_ADVICE[role]}, add --{role} "
        f"{shlex.quote(name)} ({argument})."
    )


def quality_notes(table: SourceTable, archive: Archive, free: list[int]) -> list[str]:
    """A note on the rows that have a quality flag."""
    column, good = archive.quality
    found = matching(table, column)
    if not archive.name:
        good = r"0(\.0*)?|False|G|good|ok"
        found = [k for k in free if names.role(table.names[k]) == "quality"]
    if not found:
        return []
    flags, counts = np.unique(table.labels(found[0]).astype(str), return_counts=True)
    is_bad = [not re.fullmatch(f"{good}|None", flag, re.IGNORECASE) for flag in flags]
    flagged = counts[is_bad].sum()
    name = table.names[found[0]]
    note = f"{flagged} of {len(table)} rows are flagged in {name!r}, and were kept."
    return [note] if 0 < flagged < len(table) else []
