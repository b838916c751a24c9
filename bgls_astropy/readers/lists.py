"""Tables with a row per object and its curve in lists, as a row per point."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..utils.types import BoolArray, IntArray
from . import names
from .table import SourceTable, blanked


class Lists(NamedTuple):
    """A column of lists: all their items end to end, and how many each row has."""

    items: Any
    lengths: IntArray

    @classmethod
    def of(cls, column: Any) -> "Lists":  # noqa: ANN401
        """From a two-dimensional array, or one whose cells are sequences or missing."""
        if column.ndim == 2:
            items = column.reshape(-1)
            return cls(items, np.full(len(column), column.shape[1]))
        cells = [np.ma.asarray(c if np.ndim(c) == 1 else []) for c in column]
        items = np.ma.concatenate([c for c in cells if c.size] or [np.empty(0)])
        return cls(items, np.array([c.size for c in cells]))

    def at(self, owners: IntArray, places: IntArray, is_absent: BoolArray) -> Any:  # noqa: ANN401
        """The item at each place of each owner's list; none where ``is_absent``."""
        if not len(self.items):
            return np.full(owners.size, np.nan)
        starts = np.cumsum(self.lengths) - self.lengths
        return blanked(
            self.items[np.where(is_absent, 0, starts[owners] + places)], is_absent
        )


def _time_lists(
    table: SourceTable, lists: Collection[tuple[str, str]], asked: Collection[str]
) -> list[tuple[str, str]]:
    """The lists that may hold the times."""
    clocks = [key for key in lists if names.role(key[1]) == "time"]
    if not any(
        names.role(name) == "time" and name not in asked for name in table.names
    ):
        clocks += [key for key in lists if key[1] in asked]
        clocks += [key for key in lists if names.key(key[1]).endswith("time")]
    return clocks


def unnested(
    table: SourceTable,
    asked: Collection[str],
    lists: Mapping[tuple[str, str], Lists] | None = None,
) -> SourceTable:
    """The table with a row for each time, if its times are in lists.

    ``asked`` has the names of the columns that the user gave. ``lists`` are by the name
    of their nested column, if any, and their own; by default they are the table's.
    """
    if lists is None:
        keys = [("", name) for name in table.lists]
        if not _time_lists(table, keys, asked):
            return table
        lists = {key: Lists.of(table.lists[key[1]]) for key in keys}
    clocks = _time_lists(table, lists, asked)
    nests = [nest for nest, name in lists if f"{nest}.{name}" in asked]
    if not (clocks or nests):
        return table
    nest = nests[0] if nests else clocks[0][0]
    # Of several clocks, as one for each band, the one that was asked for.
    ranked = sorted(
        clocks,
        key=lambda key: key[1] not in asked or names.role(key[1]) in ("value", "error"),
    )
    lengths = lists[next(key for key in [*ranked, *lists] if key[0] == nest)].lengths
    # An object without points keeps one empty row, so that it is reported.
    counts = np.maximum(lengths, 1)
    owners = np.repeat(np.arange(lengths.size), counts)
    places = np.arange(owners.size) - (np.cumsum(counts) - counts)[owners]

    own = {name: each for (holder, name), each in lists.items() if holder == nest}
    columns = {
        name: column[owners]
        for name, column in zip(table.names, table.columns, strict=True)
        if name not in own
        and (name in asked or names.role(name) in ("id", "bands", "groups"))
    }
    uneven = {}
    for name, each in own.items():
        is_even = each.lengths == lengths
        # A list that never matches the times is something else, such as a spectrum.
        if (
            (is_even & (lengths > 0)).any()
            or name in asked
            or names.is_of_a_curve(name)
        ):
            columns[name] = each.at(owners, places, ~(is_even & (lengths > 0))[owners])
            is_wrong = ~is_even & (each.lengths > 0)
            if is_wrong.any():
                uneven[name] = is_wrong[owners]
    points = SourceTable.of(columns)
    points.uneven = uneven
    points.notes = list(table.notes)
    for index, name in enumerate(points.names):
        unit = getattr(table.lists.get(name), "unit", None)
        points.unit_texts[index] = str(unit or points.unit_texts[index])
    others = [other for other in dict(clocks) if other != nest]
    return points.among("the nested column", nest, others)
