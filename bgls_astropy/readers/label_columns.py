"""Columns that matter unasked: stars, bands, instruments and flags."""

import re
from collections.abc import Collection

import numpy as np

from ..utils.types import IntArray
from . import names
from .archives import UNKNOWN, Archive, matching
from .missing import measurements
from .table import SourceTable

_IDENTIFIER = re.compile(r"(?i:[\W_](?:id|name|number|no)|^id[\W_].*)$|[a-z]I[dD]$")
# Keys of the parts of an instrument or of a survey, which one star can have several of.
_OF_AN_INSTRUMENT = r"(?:field|ccd|chip|cam|qid|sector|quarter|tel|inst|site|fib)\w*"
_OF_A_VISIT = r"(?:night|visit|exp|obs|run)\w*"
# A label with fewer rows on average is an exposure's or a night's, and no star's.
_LEAST_ROWS = 4
# In degrees: labels whose positions agree to three arcseconds are one star's.
_SAME_PLACE = 3 / 3600
# Offsets must leave this many points for the signal, and the search takes so many.
_SPARE_POINTS = 5
_MOST_LABELS = 1000


class SeveralStarsError(ValueError):
    """A table that was read as one curve has a column that tells stars apart."""

    def __init__(self, message: str, column: str) -> None:
        super().__init__(message)
        self.column = column

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (str(self), self.column)


def _places(table: SourceTable, index: int) -> IntArray:
    """Each row's place among a column's distinct labels."""
    if getattr(table.columns[index], "ndim", 1) != 1:
        return np.zeros(len(table), int)
    return np.unique(table.labels(index).astype(str), return_inverse=True)[1]


def _divides_rows(table: SourceTable, index: int) -> bool:
    return 1 < _places(table, index).max(initial=0) + 1 <= len(table) / 2


def _has_own_levels(table: SourceTable, places: IntArray, value: int) -> bool:
    """Whether most of the values' variance is between the labels."""
    values = measurements(table, value, UNKNOWN).values
    is_known = np.isfinite(values)
    values = values[is_known]
    places = places[is_known]
    means = np.bincount(places, values) / np.maximum(np.bincount(places), 1)
    return bool(values.size and (values - means[places]).var() < 0.5 * values.var())


def label_columns(
    table: SourceTable, archive: Archive, free: list[int], roles: Collection[str]
) -> dict[str, int]:
    """For each of "bands" and "groups" in ``roles``, a column that sorts the rows."""
    known = {
        k: r for r in ("bands", "groups") for k in matching(table, getattr(archive, r))
    }
    found: dict[str, int] = {}
    spare = len(table) - _SPARE_POINTS
    for index in sorted(free, key=lambda k: k not in known):
        name = table.names[index]
        role = known.get(index) or names.role(name)
        role = role or names.described_role(table.descriptors.get(name, ""))
        is_bare = archive is UNKNOWN and not table.has_header
        if is_bare and not table.is_numeric(index):
            role = "groups"
        if role in roles and role not in found and _divides_rows(table, index):
            count = _places(table, index).max() + 1
            if count <= min(spare, _MOST_LABELS):
                found[str(role)] = index
                spare -= count - 1
    return found


def _are_one_star(table: SourceTable, index: int, labels: Collection[int]) -> bool:
    """Whether a column's ids differ only as one star's may, as by field and filter."""
    places = _places(table, index)
    spellings = table.labels(index).astype(str)[np.unique(places, return_index=True)[1]]
    if (
        len({re.sub(r"[\s_]", "", each.casefold()) for each in spellings} - {"none"})
        < 2
    ):
        return True
    axes = [matching(table, name) for name in ("ra(deg|j2000)?", "dec?(deg|j2000)?")]
    if all(axes) and all(table.is_numeric(k[0]) for k in axes):
        ra, dec = (np.radians(table.numbers(k[0])) for k in axes)
        vectors = np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)
        means = [np.bincount(places, x) / np.bincount(places) for x in vectors]
        spread = np.degrees(np.linalg.norm(np.ptp(means, axis=1)))
        if np.isfinite(spread):
            return bool(spread < _SAME_PLACE)
    parts = {*labels, *matching(table, _OF_AN_INSTRUMENT)} - {index}
    cells = np.array([0 * places, *(_places(table, k) for k in parts)])
    # No two of one star's ids share a field, a detector and a filter.
    with_ids = np.vstack([cells, places])
    return np.unique(with_ids, axis=1).shape[1] == np.unique(cells, axis=1).shape[1]


def star_column(
    table: SourceTable, free: list[int], value: int, labels: Collection[int]
) -> int | None:
    """A column that tells stars apart, given the columns of ``labels`` in use.

    It has a usual name, or it is some identifier whose labels each have their own
    level.
    """
    for index in sorted(free, key=lambda k: names.role(table.names[k]) != "id"):
        is_usual = names.role(table.names[index]) == "id"
        if not (is_usual or _IDENTIFIER.search(table.names[index])):
            continue
        places = _places(table, index)
        if not 1 < places.max() + 1 <= len(table) / _LEAST_ROWS:
            continue
        if not is_usual and (
            re.fullmatch(f"{_OF_AN_INSTRUMENT}|{_OF_A_VISIT}", table.keys[index])
            or not _has_own_levels(table, places, value)
        ):
            continue
        if not _are_one_star(table, index, labels):
            return index
    return None


def detector_column(table: SourceTable, free: list[int], value: int) -> int | None:
    """A column such as ``camera_id``, if each of its labels has its own level."""
    for index in matching(table, _OF_AN_INSTRUMENT):
        if index in free and _IDENTIFIER.search(table.names[index]):
            places = _places(table, index)
            is_few = 1 < places.max() + 1 <= min(len(table) / _LEAST_ROWS, _MOST_LABELS)
            if is_few and _has_own_levels(table, places, value):
                return index
    return None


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
    state = "not corrected" if is_raw else "corrected"
    note = f"{table.names[value]!r} is {state} for {what}."
    return [note] if what else []
