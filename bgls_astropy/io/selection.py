"""The chosen columns of a table, with their units, as the constructor's arguments."""

import re
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..inputs.tables import covariate_names
from ..inputs.units import attach, difference_unit
from ..utils.exceptions import warn
from ..utils.types import FloatArray
from . import names
from .roles import assign_roles, find_named
from .table import SourceTable

# To astropy these are debyes, henries and siemens.
_CAPITAL_TIME_UNITS = {"D": u.day, "H": u.hour, "S": u.s, "MS": u.ms}


class Selection(NamedTuple):
    """What was taken from a table."""

    arguments: dict[str, Any]
    #: The names of the columns used, by role.
    columns: dict[str, str]
    #: Columns that look like instruments or bands, and were not used.
    unused_groups: list[str]


class Choices(NamedTuple):
    """What the user said about a table. Labels and covariates are names or values."""

    time: str | None = None
    value: str | None = None
    error: str | bool | None = None
    groups: object = None
    bands: object = None
    covariates: object = None
    encoding: str | None = None


def select(table: SourceTable, choices: Choices) -> Selection:
    """Find and parse the columns."""
    time, value, error, groups, bands, covariates, _ = choices
    extra = {
        name: find_named(table, name, "covariates")
        for name in covariate_names(covariates)
    }
    labels = {
        role: find_named(table, name, role)
        for role, name in [("groups", groups), ("bands", bands)]
        if isinstance(name, str)
    }
    given = {"time": time, "value": value, "error": error}
    chosen = assign_roles(table, given, [*labels.values(), *extra.values()])

    value_unit, error_unit = _value_units(table, chosen["value"], chosen.get("error"))
    arguments: dict[str, Any] = {
        "t": _times(table, chosen["time"]),
        "y": attach(table.numbers(chosen["value"]), value_unit),
        "dy": attach(table.numbers(chosen["error"]), error_unit)
        if "error" in chosen
        else None,
        "groups": groups,
        "bands": bands,
        "covariates": {
            n: attach(table.numbers(k), table.unit(k)) for n, k in extra.items()
        }
        or covariates,
    }
    used = {role: table.names[chosen[role]] for role in given if role in chosen}
    for role, index in labels.items():
        arguments[role], used[role] = table.labels(index), table.names[index]
    if extra:
        used["covariates"] = ", ".join(table.names[k] for k in extra.values())
    for role, name in [("value", "y"), ("error", "dy")]:
        if role in chosen and np.isnan(arguments[name]).all():
            advice = "; to use no errors, pass error=False (--no-error)" * (
                role == "error"
            )
            raise ValueError(f"column {used[role]!r} has no numbers{advice}")
    if table.guessed_encoding:
        text = [
            *used.values(),
            *(str(x) for role in labels for x in set(arguments[role])),
        ]
        if foreign := [word for word in text if not word.isascii()]:
            warn(
                "The file is not UTF-8, so it was read as Windows-1252. If "
                f"{min(foreign)!r} is misspelt, set encoding= (--encoding)."
            )
    others = set(range(len(table.names))) - {*chosen.values(), *extra.values()}
    unused = (
        []
        if groups is not None or bands is not None
        else [k for k in sorted(others) if _looks_like_groups(table, k)]
    )
    return Selection(arguments, used, [table.names[k] for k in unused])


def _times(table: SourceTable, index: int) -> FloatArray | u.Quantity | Time:
    dates = table.dates(index)
    if dates is None:
        unit = table.unit(index)
        if unit is None or not unit.is_equivalent(u.s):
            unit = _CAPITAL_TIME_UNITS.get(table.unit_texts[index])
        return attach(table.numbers(index), unit)
    if dates.masked and (missing := int(dates.mask.sum())):
        warn(f"Dropped {missing} of {len(dates)} rows: {missing} with no time.")
    return dates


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


def _looks_like_groups(table: SourceTable, index: int) -> bool:
    if names.role(table.names[index]) != "groups" and (
        table.has_header or table.is_numeric(index)
    ):
        return False
    labels = table.labels(index)
    return 1 < np.unique(labels.astype(str)).size <= labels.size / 2
