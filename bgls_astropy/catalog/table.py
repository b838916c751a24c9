"""Gathering the outcomes of many curves in one table."""

from array import array
from importlib.metadata import version
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable
from astropy.time import Time
from numpy.typing import NDArray

from ..inputs.columns import MJD_ZERO
from ..inputs.units import Units
from ..results.columns import ANGLE, MOMENT, meaning_of
from ..results.table import ResultTable, describe
from ..search.problem import SIGNIFICANT
from ..utils.exceptions import warn
from ..utils.types import BoolArray, FloatArray
from .curve_search import STAR_COLUMNS, Outcome


def _names(names: list[object]) -> NDArray[Any]:
    """Integers as they are, and anything else as text."""
    numbers = [int(n) for n in names if isinstance(n, int | np.integer)]
    if names and len(numbers) == len(names) and max(map(abs, numbers)) < 2**63:
        return np.array(numbers)
    return np.array([str(name) for name in names], str)


def _common_unit(units: list[u.UnitBase | None]) -> tuple[u.UnitBase | None, bool]:
    """The first of the units, and whether all the others convert to it."""
    first = units[0] if units else None
    if first is None:
        return None, not any(units)
    return first, all(unit and unit.is_equivalent(first) for unit in units)


class Rows:
    """The rows so far, in any order, packed: a survey may have millions."""

    def __init__(self, columns: dict[str, type], options: dict[str, Any]) -> None:
        #: The name of each curve that has been read.
        self.names: list[object] = []
        self._columns = columns
        self._options = options
        #: For each row: its curve, its kind, its epoch in two parts, and its columns.
        self._numbers = array("d")
        self._flags: dict[str, int] = {"": 0}
        #: Each combination of units and time scale.
        self._kinds: dict[tuple[tuple[tuple[str, u.UnitBase], ...], str], int] = {}
        self._errors: dict[int, str] = {}
        self._warnings: dict[int, list[str]] = {}
        #: For each row and column, whether it has no value.
        self._blank = bytearray()
        self._count = 0
        #: Whether the curves' times are plain numbers that are known to be days.
        self._plain_days: set[bool] = set()

    def __len__(self) -> int:
        return self._count

    def add(self, number: int, outcome: Outcome) -> None:
        """Take a curve's rows; one blank row, if it failed."""
        *epoch, scale = outcome.epoch or (MJD_ZERO, 0.0, "")
        kind = self._kinds.setdefault(
            (tuple(outcome.units.items()), scale), len(self._kinds)
        )
        packed: list[Any] = []
        rows = outcome.rows or [[None] * len(self._columns)]
        for row in rows:
            packed += [number, kind, *epoch]
            packed += [
                self._flags.setdefault(x, len(self._flags))
                if isinstance(x, str)
                else 0
                if x is None
                else x
                for x in row
            ]
        if outcome.error:
            self._errors[number] = outcome.error
        else:
            self._plain_days.add(outcome.has_plain_days)
        if outcome.warnings:
            self._warnings[number] = outcome.warnings
        self._blank += bytes(x is None for row in rows for x in row)
        # In one step, so that Ctrl-C leaves no half of a curve.
        self._numbers.fromlist(packed)
        self._count += 1

    def table(self) -> tuple[QTable, list[str]]:
        """The table, in the order of the input, and the columns of mixed units."""
        data = np.array(self._numbers).reshape(-1, 4 + len(self._columns))
        order = np.argsort(data[:, 0], kind="stable")
        blanks = np.array(self._blank, bool).reshape(-1, len(self._columns))[order].T
        data = data[order].T
        curves, kinds = data[:2].astype(int)
        failed = np.isin(curves, list(self._errors))
        every_kind = list(self._kinds)
        units_of = [dict(units) for units, _ in every_kind]
        table = QTable({"name": _names(self.names)[curves]})
        mixed = []
        for (name, kind), values, blank in zip(
            self._columns.items(), data[4:], blanks, strict=True
        ):
            if kind is str:
                values = np.array(list(self._flags))[values.astype(int)]
            column = MaskedColumn(
                values, dtype=values.dtype if kind is str else kind, mask=blank
            )
            in_use = dict.fromkeys(kinds[~failed if blank.all() else ~blank].tolist())
            in_use = {k: None for k in in_use if name in units_of[k] or not blank.all()}
            units = {k: units_of[k].get(name) for k in in_use}
            unit, convertible = _common_unit(list(units.values()))
            if meaning_of(name).kind == ANGLE:
                # Angles are in radians whether or not they say so.
                column.unit = u.rad if any(units.values()) else None
            elif not convertible:
                mixed.append(name)
            elif unit is not None:
                for k, own in units.items():
                    column.data.data[kinds == k] *= 1 if own is None else own.to(unit)
                column.unit = unit
            table[name] = column
        scales = np.array([scale for _, scale in every_kind], str)[kinds]
        if (scales != "").any():
            _restore_epochs(table, data[2:4], scales, failed)
        table["error"] = np.array(
            [self._errors.get(k, "") for k in curves.tolist()], str
        )
        if "significant" in table.colnames:
            # Never masked, so that it can select rows. Earlier releases stored no such
            # cell.
            odds = np.ma.filled(table["log_bayes_factor"], -np.inf)
            table["significant"] = np.asarray(odds > SIGNIFICANT)
            released = [name for name in table.colnames if name not in STAR_COLUMNS]
            table = table[[*released, *STAR_COLUMNS]]
        describe(table, "survey", self._plain_days == {True})
        table.meta["version"] = version("bgls_astropy")
        table.meta["options"] = self._options
        if mixed:
            table.meta["units"] = {
                str(self.names[curve]): {
                    n: str(units_of[kind].get(n, "")) for n in mixed
                }
                for curve, kind in zip(curves[~failed], kinds[~failed], strict=True)
            }
        if self._warnings:
            table.meta["warnings"] = {
                str(self.names[k]): messages
                for k, messages in sorted(self._warnings.items())
            }
        return ResultTable(table, copy=False), mixed

    def announced_table(self) -> QTable:
        """The table, with a warning of whatever in it the user should look at."""
        table, mixed = self.table()
        if mixed:
            warn(
                f"The curves' units do not convert to one another, so {mixed} hold "
                "plain numbers, each in its own curve's unit, as listed in "
                "meta['units']."
            )
        if self._warnings:
            first = min(self._warnings)
            warn(
                f"{len(self._warnings)} of {len(self)} curves gave warnings, which are "
                f"listed in meta['warnings']. For {str(self.names[first])!r}: "
                f"{self._warnings[first][0]}"
            )
        if self._errors:
            first = min(self._errors)
            warn(
                f"{len(self._errors)} of {len(self)} curves failed; their 'error' "
                f"column says why. For {str(self.names[first])!r}: "
                f"{self._errors[first]}"
            )
        return table


def _restore_epochs(
    table: QTable, julian: FloatArray, scales: NDArray[Any], failed: BoolArray
) -> None:
    """Add each row's zero of phase, and count its moments from there.

    If only some curves have absolute times, these become MJDs, and the rest stay.
    """
    used = dict.fromkeys(filter(None, scales.tolist()))
    first = min(used, key=lambda scale: scale == "local")
    epoch = Time(*julian, format="jd", scale=first)
    # Blank rows need a date at which every scale is defined.
    epoch[failed] = epoch[np.argmax(scales != "")]
    for scale in used.keys() - {first}:
        # A local clock converts to no other, so it keeps its reading.
        if "local" not in (scale, first):
            rows = scales == scale
            epoch[rows] = Time(*julian[:, rows], format="jd", scale=scale)
    epoch.format = "mjd"
    are_absolute = (scales[~failed] != "").all()
    table["epoch"] = MaskedColumn(np.zeros(len(table)), mask=failed, unit=u.day)
    for name in [name for name in table.colnames if meaning_of(name).kind == MOMENT]:
        unit = table[name].unit
        values = np.asarray(table[name])
        blank = np.asarray(table[name].mask)
        days = (
            values
            if unit is None or not unit.is_equivalent(u.day)
            else unit.to(u.day, values)
        )
        if are_absolute:
            since_epoch = np.where(blank, np.nan, days)
            table[name] = Units(u.day, None, epoch).restore_times(since_epoch)
        else:
            table[name] = MaskedColumn(
                days + epoch.mjd, mask=blank, unit=unit and u.day
            )
