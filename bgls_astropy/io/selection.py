"""The chosen columns of a table, with their units, as the constructor's arguments."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.utils.masked import Masked

from ..inputs.arguments import one_of
from ..inputs.tables import covariate_names
from ..inputs.units import attach, difference_unit
from ..utils.exceptions import warn
from ..utils.types import BoolArray, FloatArray
from . import dates, names, remarks
from .archives import recognise
from .joined_dates import with_joined_date
from .missing import Dropped, measurements
from .roles import Choices, Roles, find_named
from .table import SourceTable

# To astropy these are debyes, henries and siemens.
_CAPITAL_TIME_UNITS = {"D": u.day, "H": u.hour, "S": u.s, "MS": u.ms}


class Selection(NamedTuple):
    """What was taken from a table."""

    arguments: dict[str, Any]
    #: The names of the columns used, by role.
    columns: dict[str, str]
    #: What every user should know: choices made, flagged rows, an archive's bands.
    notes: list[str]
    #: What only the command adds: other columns that look like labels.
    hints: list[str]

    def told(self) -> dict[str, Any]:
        """The arguments, once the notes have been given as a warning."""
        if self.notes:
            warn(" ".join(self.notes))
        return self.arguments


class Layout:
    """Which columns to take: decided once, for a table that may come in parts."""

    def __init__(
        self, table: SourceTable, choices: Choices, reserved: list[int]
    ) -> None:
        if choices.date_order is not None:
            one_of("date_order", choices.date_order, dates.ORDERS)
        self._choices, self._archive = choices, recognise(table)
        self._covariates = {
            name: find_named(table, name, "covariates")
            for name in covariate_names(choices.covariates)
        }
        self._labels = {
            role: find_named(table, name, role)
            for role in ("groups", "bands")
            if isinstance(name := getattr(choices, role), str)
        }
        reserved = [*reserved, *self._labels.values(), *self._covariates.values()]
        parts: list[int] = []
        has_julian_dates = any(map(names.is_julian, table.keys))
        if not (choices.time or self._archive.times or has_julian_dates):
            table, parts = with_joined_date(table)
        self._joins_dates = bool(parts)
        if parts:
            reserved += parts
            choices = choices._replace(time=table.names[-1])
        roles = Roles(table, self._archive, choices, reserved)
        self._chosen, self.notes = roles.chosen, roles.notes
        self.hints: list[str] = []
        if choices.error is None and self._archive.optional_errors:
            self._give_up_patchy_errors(table)
        taken = {*self._chosen.values(), *reserved}
        self._look_at_the_rest(
            table, [k for k in range(len(table.names)) if k not in taken]
        )
        used = {
            r: self._chosen[r] for r in ("time", "value", "error") if r in self._chosen
        }
        self.columns = {r: table.names[k] for r, k in (used | self._labels).items()}
        if self._covariates:
            self.columns["covariates"] = ", ".join(
                table.names[k] for k in self._covariates.values()
            )
        self._units = _value_units(
            table, self._chosen["value"], self._chosen.get("error")
        )

    def _give_up_patchy_errors(self, table: SourceTable) -> None:
        if "error" not in self._chosen:
            return
        values, errors = (
            measurements(table, self._chosen[role], self._archive).values
            for role in ("value", "error")
        )
        if lacking := np.count_nonzero(np.isfinite(values) & ~(errors > 0)):
            name = table.names[self._chosen.pop("error")]
            self.notes.append(
                f"Used no errors, since {lacking} measurements have none in {name!r}."
            )

    def _look_at_the_rest(self, table: SourceTable, free: list[int]) -> None:
        choices, archive = self._choices, self._archive
        has_labels = choices.groups is not None or choices.bands is not None
        for role, index in remarks.label_columns(table, archive, free).items():
            if role == "id":
                is_sure = not archive.name and not has_labels
                self.notes += [remarks.advice(table, role, index)] * is_sure
            elif choices.auto and not has_labels and table.has_header:
                self._labels[role] = index
            elif not has_labels:
                told = self.notes if archive.name else self.hints
                told.append(remarks.advice(table, role, index))
        self.notes += remarks.quality_notes(table, archive, free)

    def arguments(
        self,
        table: SourceTable,
        dropped: Dropped,
        unusable: Sequence[tuple[str, BoolArray]] = (),
    ) -> dict[str, Any]:
        """The parsed columns. Rows that hold no measurement are counted and masked."""
        chosen, choices = self._chosen, self._choices
        table = with_joined_date(table)[0] if self._joins_dates else table
        t = _times(table, chosen["time"], choices.date_order)
        parsed = {
            name: measurements(table, chosen[role], self._archive, role == "error")
            for name, role in [("y", "value"), ("dy", "error")]
            if role in chosen
        }
        arguments = {
            "t": t,
            "dy": None,
            "groups": choices.groups,
            "bands": choices.bands,
        }
        for (name, column), unit in zip(parsed.items(), self._units, strict=False):
            arguments[name] = attach(column.values, unit)
        faults = [
            fault for column in parsed.values() for fault in column.faults.items()
        ]
        faults += unusable
        if isinstance(t, Time) and t.masked:
            faults.append(("no time", t.mask))
        if faults:
            # Otherwise the constructor counts these; either way, one warning does.
            faults += [
                (f"NaN or infinite {n}", ~np.isfinite(c.values))
                for n, c in parsed.items()
            ]
            faults += [("dy == 0", parsed["dy"].values == 0)] if "dy" in parsed else []
        if (mask := dropped.add(len(table), faults)).any():
            arguments["y"] = Masked(arguments["y"], mask)
        arguments["covariates"] = {
            name: attach(table.numbers(k), table.unit(k))
            for name, k in self._covariates.items()
        } or choices.covariates
        return arguments | {role: table.labels(k) for role, k in self._labels.items()}


def select(table: SourceTable, choices: Choices) -> Selection:
    """Find and parse the columns."""
    layout, dropped = Layout(table, choices, []), Dropped()
    arguments, used = layout.arguments(table, dropped), layout.columns
    for role, name in [("value", "y"), ("error", "dy")]:
        if role in used and np.isnan(np.asarray(arguments[name])).all():
            advice = "; to use no errors, pass error=False (--no-error)"
            raise ValueError(
                f"column {used[role]!r} has no numbers{advice * (role == 'error')}"
            )
    dropped.warn()
    if table.guessed_encoding:
        labels = (
            x
            for role in used.keys() & {"groups", "bands"}
            for x in set(arguments[role])
        )
        if foreign := [
            w for w in [*used.values(), *map(str, labels)] if not w.isascii()
        ]:
            warn(
                "The file is not UTF-8, so it was read as Windows-1252. If "
                f"{min(foreign)!r} is misspelt, set encoding= (--encoding)."
            )
    return Selection(arguments, used, layout.notes, layout.hints)


def _times(
    table: SourceTable, index: int, order: str | None
) -> FloatArray | u.Quantity | Time:
    if table.holds_dates(index):
        return table.dates(index, order)
    unit = table.unit(index)
    if unit is None or not unit.is_equivalent(u.s):
        unit = _CAPITAL_TIME_UNITS.get(table.unit_texts[index])
    times, stored = table.numbers(index), getattr(table.columns[index], "dtype", None)
    # Kept in single precision, so that the search knows how coarse they are.
    is_single = stored is not None and stored.kind == "f" and stored.itemsize < 8
    return attach(times.astype("f4") if is_single else times, unit)


def _value_units(
    table: SourceTable, value: int, error: int | None
) -> tuple[u.UnitBase | None, u.UnitBase | None]:
    def unit_of(index: int) -> u.UnitBase | None:
        unit = table.unit(index)
        # In "mag (V)", V is a band and not volts.
        if (
            unit
            and re.search("mag|flux", names.key(table.names[value]))
            and re.fullmatch(r"\w", table.unit_texts[index])
        ):
            return None
        return unit

    value_unit = unit_of(value)
    if error is None:
        return value_unit, None
    error_unit = unit_of(error)
    labels = table.unit_texts[value], table.unit_texts[error]
    if value_unit is not None and error_unit is not None:
        return value_unit, error_unit
    if error_unit is not None or labels[1] not in ("", labels[0]):
        warn(
            f"The unit of {table.names[error]!r}, {labels[1] or error_unit}, cannot be "
            f"converted to that of {table.names[value]!r}. They were taken as the same."
        )
    return value_unit, None if value_unit is None else difference_unit(value_unit)
