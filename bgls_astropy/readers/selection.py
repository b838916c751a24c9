"""The chosen columns of a table, with their units, as the constructor's arguments."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.utils.masked import Masked
from numpy.typing import NDArray

from ..inputs.arguments import one_of
from ..inputs.columns import describe_rows
from ..inputs.julian_dates import are_julian_dates
from ..inputs.observable import observable_of_column
from ..inputs.timeseries import covariate_names
from ..inputs.units import attach, difference_unit
from ..utils.exceptions import warn
from ..utils.types import BoolArray, FloatArray
from . import dates, label_columns, names
from .archives import matching, recognise, with_change
from .joined_dates import with_joined_date
from .missing import Dropped, Measurements, measurements
from .roles import Choices, Roles, find_named
from .statements import agreed_unit, kind_of_time, unit_in_words
from .table import SourceTable

# To astropy these are debyes, henries and siemens.
_CAPITAL_TIME_UNITS = {"D": u.day, "H": u.hour, "S": u.s, "MS": u.ms}
# No errors are used, if over this share of the measurements would be lost for them.
_PATCHY = 1 / 3
_COUNTS = r"count|^(?:net)?rate\d* |\b(?:ct|ph)\b"
# Names that are clear only in the archives that use them.
_ARCHIVED = {
    "m": "magnitude",
    "ujy": "flux",
    "gtransitflux": "flux",
    "gtransitmag": "magnitude",
}


def _names_days(time_name: str) -> bool:
    """Whether a name, or the text in its brackets, is that of a Julian date."""
    return any(names.is_julian(names.key(part)) for part in names.split_unit(time_name))


@dataclass(frozen=True)
class Selection:
    """What was taken from a table."""

    arguments: dict[str, Any]
    #: The names of the columns used, by role.
    columns: dict[str, str]
    #: What the user should know: choices made, and flagged rows.
    notes: list[str]
    #: Which of "groups" and "bands" were recognised, and not asked for.
    unasked: tuple[str, ...] = ()
    #: What kind of time the times are, as a name such as "BJD-2450000".
    time_name: str = ""

    @property
    def has_plain_days(self) -> bool:
        """Whether the times have no unit, but are known to be days."""
        return self.is_in_days and type(self.arguments["t"]) is np.ndarray

    @property
    def is_in_days(self) -> bool:
        """Whether the times are some Julian date, by their name or by their size."""
        t = self.arguments["t"]
        is_plain = type(t) is np.ndarray
        return _names_days(self.time_name) or (is_plain and are_julian_dates(t))

    def told(self) -> dict[str, Any]:
        """The arguments, once the notes have been given as a warning."""
        if self.notes:
            warn(" ".join(self.notes))
        return self.arguments


class Layout:
    """Which of a table's columns to take."""

    def __init__(
        self, table: SourceTable, choices: Choices, reserved: list[int]
    ) -> None:
        if choices.date_order is not None:
            one_of("date_order", choices.date_order, dates.ORDERS)
        if choices.groups is None:
            choices = choices._replace(groups=table.blocks)
        self._choices = choices
        self._archive = recognise(table)
        table = with_change(table, self._archive)
        self._covariates = {
            name: find_named(table, name, "covariates")
            for name in covariate_names(choices.covariates)
        }
        self._labels = {
            role: find_named(table, getattr(choices, role), role)
            for role in ("groups", "bands")
            if isinstance(getattr(choices, role), str)
        }
        self._exposure = None
        if isinstance(choices.exposure, str):
            self._exposure = find_named(table, choices.exposure, "exposure")
            reserved = [*reserved, self._exposure]
        reserved = [*reserved, *self._labels.values(), *self._covariates.values()]
        has_julian_dates = any(map(names.is_julian, table.keys))
        if not (choices.time or self._archive.times or has_julian_dates):
            table, parts = with_joined_date(table)
            if parts:
                reserved += parts
                choices = choices._replace(time=table.names[-1])
        roles = Roles(table, self._archive, choices, reserved)
        self._table = table
        self._chosen = roles.chosen
        self._notes = roles.notes
        taken = {*self._chosen.values(), *reserved}
        self._free = [k for k in range(len(table.names)) if k not in taken]
        self._unasked = self._recognised_labels()
        self._labels |= self._unasked

    def _recognised_labels(self) -> dict[str, int]:
        """The columns of bands and of instruments, where the user said nothing."""
        table = self._table
        value = self._chosen["value"]
        roles = [r for r in ("groups", "bands") if getattr(self._choices, r) is None]
        found = label_columns.label_columns(table, self._archive, self._free, roles)
        if "bands" in found and self._observable(table.unit(value)) == "velocity":
            # An orbit is the same in every band, so these get only offsets.
            bands = found.pop("bands")
            found = {"groups": bands} | found if "groups" in roles else found
        if "groups" in roles and "groups" not in found:
            detector = label_columns.detector_column(table, self._free, value)
            found |= {} if detector is None else {"groups": detector}
        return found

    def refuse_several_stars(self) -> None:
        """Raise an error that names any column that tells stars apart."""
        labels = self._labels.values()
        free = [k for k in self._free if k not in labels]
        index = label_columns.star_column(
            self._table, free, self._chosen["value"], labels
        )
        if index is not None:
            name = self._table.names[index]
            raise label_columns.SeveralStarsError(
                f"column {name!r} tells several stars apart. Search each, with "
                f"id={name!r} in search_catalog (--id); or, if they are one star, give "
                f"each an offset with groups={name!r} (--groups)",
                name,
            )

    def _labels_of(self, role: str) -> NDArray[Any]:
        labels = self._table.labels(self._labels[role])
        if role in self._unasked and labels.dtype.hasobject:
            # No row is lost to a column that the user did not ask for.
            return np.array(["unknown" if x is None else str(x) for x in labels])
        return labels

    def _measurements(self) -> dict[str, Measurements]:
        parsed = {
            name: measurements(
                self._table, self._chosen[role], self._archive, name == "dy"
            )
            for name, role in [("y", "value"), ("dy", "error")]
            if role in self._chosen
        }
        if "dy" in parsed:
            values, errors = (column.values for column in parsed.values())
            self._keep_empty_bins(values, errors)
            if self._gives_up_errors(values, errors):
                del parsed["dy"]
        return parsed

    def _keep_empty_bins(self, values: FloatArray, errors: FloatArray) -> None:
        """The square root of no counts is no error, yet the bin is a measurement."""
        table = self._table
        value = self._chosen["value"]
        empty = (values == 0) & (errors == 0)
        if not (empty.any() and (errors > 0).any()):
            return
        if re.search(_COUNTS, f"{table.keys[value]} {table.unit(value)}"):
            errors[empty] = errors[errors > 0].min()
            self._notes.append(
                f"Gave {empty.sum()} bins without counts the least error of the others."
            )

    def _gives_up_errors(self, values: FloatArray, errors: FloatArray) -> bool:
        measured = np.isfinite(values)
        lacking = np.count_nonzero(measured & ~(errors > 0))
        allowed = 0 if self._archive.optional_errors else _PATCHY * measured.sum()
        # Negative errors are a sign of the wrong column, which is the user's to mend.
        is_wrong = not self._archive.optional_errors and (errors < 0).any()
        if self._choices.error is None and lacking > allowed and not is_wrong:
            name = self._table.names[self._chosen.pop("error")]
            self._notes.append(
                f"Used no errors, since {lacking} measurements have none in {name!r}."
            )
        return "error" not in self._chosen

    def _refuse_negative_errors(
        self, values: FloatArray, errors: FloatArray, dropped: BoolArray
    ) -> None:
        """In a file they mark a wrong column or a bad row: only the user knows."""
        negative = np.isfinite(values) & ~dropped & (errors < 0) & np.isfinite(errors)
        if (negative).any():
            raise ValueError(
                f"dy is negative in {describe_rows(negative)} of column "
                f"{self._table.names[self._chosen['error']]!r}"
            )

    @property
    def columns(self) -> dict[str, str]:
        """The names of the columns used, by role."""
        titles = self._table.names
        chosen = self._chosen
        used = {r: chosen[r] for r in ("time", "value", "error") if r in chosen}
        columns = {role: titles[k] for role, k in (used | self._labels).items()}
        if self._covariates:
            columns["covariates"] = ", ".join(
                titles[k] for k in self._covariates.values()
            )
        return columns

    @property
    def notes(self) -> list[str]:
        """What the user should know of these choices, and of the other columns."""
        table = self._table
        archive = self._archive
        return [
            *table.notes,
            *self._notes,
            *label_columns.correction_notes(table, archive, self._chosen["value"]),
            *label_columns.quality_notes(table, archive, self._free),
        ]

    def _observable(self, unit: u.UnitBase | None) -> str | None:
        table = self._table
        value = self._chosen["value"]
        known = observable_of_column(names.split_unit(table.names[value])[0], unit)
        if self._is_the_archives(value):
            known = (
                known or self._archive.observable or _ARCHIVED.get(table.keys[value])
            )
        if value == 1:
            known = known or table.observable
        return known if self._choices.observable is None else self._choices.observable

    def _exposures(self, index: int, t: object) -> FloatArray | u.Quantity:
        """A column of them, which is in the unit of the times unless it has its own."""
        table = self._table
        numbers = table.numbers(index)
        unit = table.unit(index)
        own = u.day if isinstance(t, Time) else getattr(t, "unit", None)
        return attach(numbers, unit or own)

    def _times(self, time_name: str) -> FloatArray | u.Quantity | Time:
        table = self._table
        index = self._chosen["time"]
        given = self._choices.time_unit
        if table.holds_dates(index):
            agreed_unit("time_unit", given, u.day)
            return table.dates(index, self._choices.date_order)
        unit = table.unit(index)
        if unit is None or not unit.is_equivalent(u.s):
            unit = (
                _CAPITAL_TIME_UNITS.get(table.unit_texts[index])
                or unit_in_words(table, index, "time")
                or names.parse_unit(self._archive.time_unit)
            )
        if unit is None and _names_days(time_name):
            agreed_unit("time_unit", given, u.day)
        times = table.numbers(index)
        stored = getattr(table.columns[index], "dtype", None)
        if stored is not None and stored.kind == "f" and stored.itemsize < 8:
            # Kept in single precision, so that the search knows how coarse they are.
            times = times.astype("f4")
        return attach(times, agreed_unit("time_unit", given, unit))

    def _unit(self, role: str) -> u.UnitBase | None:
        """The unit that the file gives its values or its errors."""
        table = self._table
        index = self._chosen[role]
        # In "mag (V)", V is a band and not volts.
        is_light = re.search("mag|flux", table.keys[self._chosen["value"]])
        is_band = is_light and re.fullmatch(r"\w", table.unit_texts[index])
        unit = None if is_band else table.unit(index)
        return unit_in_words(table, index, role) if unit is None else unit

    def _value_unit(self) -> u.UnitBase | None:
        table = self._table
        value = self._chosen["value"]
        unit = self._unit("value")
        if unit is None and self._is_the_archives(value):
            unit = names.parse_unit(self._archive.unit)
        unit = agreed_unit("unit", self._choices.unit, unit)
        named = observable_of_column(table.keys[value], None)
        by_unit = observable_of_column("", unit)
        if self._choices.unit and named and by_unit not in (None, named):
            raise ValueError(
                f"unit= (--unit) is {unit}, but {table.names[value]!r} names a {named}"
            )
        return unit

    def _error_unit(self, value_unit: u.UnitBase | None) -> u.UnitBase | None:
        """The errors' own unit if the values have one too, and otherwise theirs."""
        table = self._table
        value = self._chosen["value"]
        error = self._chosen["error"]
        own = self._unit("error")
        needed = None if value_unit is None else difference_unit(value_unit)
        if own is not None and needed is not None:
            return own
        label = table.unit_texts[error]
        if own is not None or label not in ("", table.unit_texts[value]):
            warn(
                f"The unit of {table.names[error]!r}, {label or own}, cannot be "
                f"converted to that of {table.names[value]!r}. They were taken as the "
                "same."
            )
        return needed

    def _is_the_archives(self, value: int) -> bool:
        """Whether a column is one of those that the archive is known for."""
        usual = self._archive.values
        return any(value in matching(self._table, name) for name, _ in usual)

    def selection(self, dropped: Dropped) -> Selection:
        """The parsed columns. Rows that hold no measurement are counted and masked."""
        table = self._table
        chosen = self._chosen
        choices = self._choices
        table.require_whole(
            [*chosen.values(), *self._labels.values(), *self._covariates.values()]
        )
        time_name = kind_of_time(table, chosen["time"])
        t = self._times(time_name)
        parsed = self._measurements()
        units = [self._value_unit()]
        if "dy" in parsed:
            units.append(self._error_unit(units[0]))
        arguments = {
            "t": t,
            "dy": None,
            "groups": None if choices.groups is False else choices.groups,
            "bands": None if choices.bands is False else choices.bands,
            "observable": self._observable(units[0]),
        }
        for (name, column), unit in zip(parsed.items(), units, strict=False):
            arguments[name] = attach(column.values, unit)
        faults = [
            fault for column in parsed.values() for fault in column.faults.items()
        ]
        if isinstance(t, Time) and t.masked:
            faults.append(("no time", t.mask))
        if faults:
            # Otherwise the constructor counts these; either way, one warning does.
            faults += [
                (f"NaN or infinite {n}", ~np.isfinite(c.values))
                for n, c in parsed.items()
            ]
            faults += [("dy == 0", parsed["dy"].values == 0)] if "dy" in parsed else []
        mask = dropped.add(len(table), faults)
        if mask.any():
            arguments["y"] = Masked(arguments["y"], mask)
        if "dy" in parsed:
            self._refuse_negative_errors(parsed["y"].values, parsed["dy"].values, mask)
        arguments["covariates"] = {
            name: attach(table.numbers(k), table.unit(k))
            for name, k in self._covariates.items()
        } or choices.covariates
        if self._exposure is not None:
            arguments["exposure"] = self._exposures(self._exposure, t)
        arguments |= {role: self._labels_of(role) for role in self._labels}
        return Selection(arguments, self.columns, [], tuple(self._unasked), time_name)


def select(table: SourceTable, choices: Choices) -> Selection:
    """Find and parse the columns."""
    layout = Layout(table, choices, [])
    dropped = Dropped()
    layout.refuse_several_stars()
    selection = layout.selection(dropped)
    arguments = selection.arguments
    used = selection.columns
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
        foreign = [w for w in [*used.values(), *map(str, labels)] if not w.isascii()]
        if foreign:
            warn(
                "The file is not UTF-8, so it was read as Windows-1252. If "
                f"{min(foreign)!r} is misspelt, set encoding= (--encoding)."
            )
    return replace(selection, notes=layout.notes)
