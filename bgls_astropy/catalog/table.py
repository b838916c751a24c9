"""Gathering the outcomes of many curves in one table."""

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable
from numpy.typing import ArrayLike

from ..utils.exceptions import warn
from .worker import Outcome

Results = list[tuple[object, Outcome]]


def _names(names: list[object]) -> ArrayLike:
    """Integers as they are, and anything else as text."""
    numbers = [int(n) for n in names if isinstance(n, int | np.integer)]
    if names and len(numbers) == len(names) and max(map(abs, numbers)) < 2**63:
        return numbers
    return np.array([str(name) for name in names], str)


def _common_unit(units: list[u.UnitBase | None]) -> tuple[u.UnitBase | None, bool]:
    """The first of the units, and whether all the others convert to it."""
    first = units[0] if units else None
    if first is None:
        return None, not any(units)
    return first, all(unit and unit.is_equivalent(first) for unit in set(units))


def catalog_table(results: Results, columns: dict[str, type]) -> QTable:
    """A row per peak, and a masked row per failure."""
    blank = tuple(kind() for kind in columns.values())
    rows = [(name, each, row) for name, each in results for row in each.rows or [blank]]
    failed = np.array([bool(outcome.error) for _, outcome, _ in rows], bool)
    table = QTable({"name": _names([name for name, _, _ in rows])})
    mixed = []
    for index, (name, kind) in enumerate(columns.items()):
        column = MaskedColumn([row[index] for *_, row in rows], dtype=kind, mask=failed)
        units = [outcome.units.get(name) for _, outcome, _ in rows if not outcome.error]
        unit, convertible = _common_unit(units)
        if name == "phase":
            # Phases are in radians whether or not they say so.
            column.unit = u.rad if any(units) else None
        elif not convertible:
            mixed.append(name)
        elif unit is not None:
            column[~failed] *= [other.to(unit) for other in filter(None, units)]
            column.unit = unit
        table[name] = column
    table["error"] = np.array([outcome.error for _, outcome, _ in rows], str)
    _note_units(table, results, mixed)
    _note_warnings(table, results)
    return table


def _note_units(table: QTable, results: Results, mixed: list[str]) -> None:
    if mixed:
        table.meta["units"] = {
            str(name): {column: str(outcome.units.get(column, "")) for column in mixed}
            for name, outcome in results
            if not outcome.error
        }
        warn(
            f"The curves' units do not convert to one another, so {mixed} hold plain "
            "numbers, each in its own curve's unit, as listed in meta['units']."
        )


def _note_warnings(table: QTable, results: Results) -> None:
    if warned := {str(name): each.warnings for name, each in results if each.warnings}:
        table.meta["warnings"] = warned
        name, messages = next(iter(warned.items()))
        warn(
            f"{len(warned)} of {len(results)} curves gave warnings, which are listed "
            f"in meta['warnings']. For {name!r}: {messages[0]}"
        )
