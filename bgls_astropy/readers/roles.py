"""Deciding which columns hold the times, the values and the errors.

In turn we ask the user, the archive, the columns' names, their descriptors
and, with a warning, their order.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..inputs.julian_dates import are_julian_dates
from ..utils.exceptions import warn
from ..utils.types import FloatArray
from . import names
from .archives import Archive, matching
from .missing import measurements
from .table import SourceTable

_POSITIONS = {"time": 0, "value": 1, "error": 2}
# An archive's first choice of values gives way to one with this many times the rows.
_FULLER = 1.5
# With more columns than this, their order says too little to guess by.
_WIDEST_GUESSED = 9


class Choices(NamedTuple):
    """What the user said about a table. Labels and covariates are names or values."""

    time: str | None = None
    value: str | None = None
    error: str | bool | None = None
    groups: object = None
    bands: object = None
    covariates: object = None
    encoding: str | None = None
    date_order: str | None = None
    observable: str | None = None
    #: The name of a column of exposure times. Anything else is not the table's to give.
    exposure: object = None
    unit: object = None
    time_unit: object = None


def listed(table: SourceTable, columns: list[int] | None = None) -> str:
    """Columns' names, few enough for a message."""
    shown = table.names if columns is None else [table.names[k] for k in columns]
    return f"{[name[:40] for name in shown[:24]]}" + (
        f" and {len(shown) - 24} more" if len(shown) > 24 else ""
    )


def find_named(table: SourceTable, name: object, argument: str) -> int:
    """The column of this name, or else of this name in any case, without its unit."""
    if not isinstance(name, str):
        raise TypeError(
            f"{argument} must be a column's name, one of {listed(table)}, not {name!r}"
        )
    forms: list[Callable[[str], str]] = [str, str.casefold, names.key]
    for form in forms:
        found = [k for k, other in enumerate(table.names) if form(other) == form(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(
                f"{argument}: several columns are named {name!r}, among {listed(table)}"
            )
    field = name.partition(".")[2]
    if field in table.names:
        # A nested column's field, by its full name.
        return table.names.index(field)
    place = re.fullmatch(r"col([1-9]\d{0,5})", name)
    if place and int(place[1]) <= len(table.names):
        return int(place[1]) - 1
    raise ValueError(
        f"{argument}: there is no column {name!r}; the columns are {listed(table)}"
    )


class Roles:
    """The column for each of "time", "value" and, if there is one, "error"."""

    def __init__(
        self,
        table: SourceTable,
        archive: Archive,
        choices: Choices,
        reserved: list[int],
    ) -> None:
        self._table = table
        self._archive = archive
        self._reserved = set(reserved)
        self._roles = list(map(names.role, table.names))
        keys = set(table.keys)
        self._is_an_error = [bool(names.error_stems(k) & keys) for k in table.keys]
        self._guessed: list[str] = []
        #: Where columns that are read by their order start.
        self._first = 0
        #: What was taken where there was a choice.
        self.notes: list[str] = []
        self.chosen = {
            role: find_named(table, getattr(choices, role), role)
            for role in _POSITIONS
            if getattr(choices, role)
        }
        if len(set(self.chosen.values())) < len(self.chosen):
            raise ValueError("time, value and error must be different columns")
        self._choose(wants_errors=choices.error is not False)

    def _choose(self, wants_errors: bool) -> None:
        finders = {"time": self._best_time, "value": self._best_value}
        unsure = []
        for role, best in finders.items():
            found = [] if role in self.chosen else self._candidates(role)
            if found:
                unsure += self._take(role, self._plain_or(best, role, found), found)
        for role in finders:
            if role not in self.chosen and role not in unsure:
                unsure += self._take(role, self._by_position(role), [])
        if wants_errors and "error" not in self.chosen:
            if "value" in self.chosen:
                unsure += self._choose_errors()
            elif not any(self._is_an_error) and "error" not in self._roles:
                unsure.append("error")
        if len(self._table.names) > _WIDEST_GUESSED:
            unsure = [role for role in _POSITIONS if role in unsure + self._guessed]
        if unsure:
            what = " and the ".join(f"{role}s" for role in unsure)
            flags = ", ".join(f"{role}= (--{role})" for role in unsure)
            none = ", or use no errors with error=False (--no-error)"
            raise ValueError(
                f"cannot tell which column holds the {what}, among "
                f"{listed(self._table)}; set {flags}{none * ('error' in unsure)}"
            )
        self._warn_of_guesses()

    def _plain_or(
        self, best: Callable[[list[int]], int | None], role: str, found: list[int]
    ) -> int | None:
        """The best of some columns, less those that yield to a plainer name."""
        keys = self._table.keys
        plain = [
            k
            for k in self._named(role)
            if keys[k] in ("flux", "time") and np.isfinite(self._as_numbers(k)).any()
        ]
        words = {keys[k] for k in plain}
        kept = [
            each
            for k in found
            for each in (plain if names.gives_way(keys[k], words) else [k])
        ]
        return best(list(dict.fromkeys(kept)))

    def _take(self, role: str, index: int | None, found: list[int]) -> list[str]:
        """Record a choice; the role, if there was none."""
        if index is None:
            return [role]
        self.chosen[role] = index
        if self._table.keys[index] == "flux":
            found = list(
                dict.fromkeys(
                    [
                        *found,
                        *(
                            k
                            for k in self._free()
                            if names.is_other_flux(self._table.keys[k])
                        ),
                    ]
                )
            )
        others = [k for k in found if k != index]
        if others:
            self.notes.append(
                f"Took {self._table.names[index]!r} for the {role}s, not "
                f"{listed(self._table, others)}; {role}= (--{role}) overrides that."
            )
        return []

    def _warn_of_guesses(self) -> None:
        table = self._table
        is_named = table.has_header and not all(
            k.isdecimal() or not k for k in table.keys
        )
        if self._guessed and (is_named or len(table.names) > 3):
            taken = ", ".join(
                f"{r} = {table.names[self.chosen[r]]!r}" for r in self._guessed
            )
            flags = ", ".join(f"{role}= (--{role})" for role in self._guessed)
            warn(f"Guessed by position: {taken}. To be sure, set {flags}.")

    def _free(self) -> list[int]:
        taken = self._reserved | set(self.chosen.values())
        return [k for k in range(len(self._table.names)) if k not in taken]

    def _described(self, index: int) -> str | None:
        table = self._table
        return names.described_role(table.descriptors.get(table.names[index], ""))

    def _candidates(self, role: str) -> list[int]:
        free = self._free()
        archive = self._archive
        patterns = archive.times if role == "time" else [v for v, _ in archive.values]
        known = [
            k for name in patterns for k in matching(self._table, name) if k in free
        ]
        keys = self._table.keys
        if role == "time" and known:
            known = self._added_barycentric_times(known) + known
        return (
            list(dict.fromkeys(known))
            or self._named(role)
            or [k for k in free if self._described(k) == role]
            or [
                k
                for k in free
                if role == "value"
                and names.hints_at_value(keys[k])
                and self._own_errors(k)
            ]
        )

    def _added_barycentric_times(self, known: list[int]) -> list[int]:
        """Whole columns of barycentric times, which the archive does not write."""
        ranks = [names.rank(key, names.TIMES) for key in self._table.keys]
        added = [k for k in self._free() if ranks[k] == 0 < ranks[known[0]]]
        counts = {
            k: np.isfinite(self._as_numbers(k)).sum()
            for k in added and [*added, known[0]]
        }
        return [k for k in added if _FULLER * counts[k] >= counts[known[0]]]

    def _named(self, role: str) -> list[int]:
        keys = self._table.keys
        named = [
            k for k in self._free() if names.role(names.uncorrected(keys[k])) == role
        ]
        if len(named) > 1 and "x" in keys:
            # Beside an x, y is a position on the detector.
            named = [k for k in named if keys[k] != "y"]
        return named

    def _unexplained(self) -> list[int]:
        """The columns of numbers whose names give nothing away."""
        return [
            k
            for k in self._free()
            if self._roles[k] is None
            and not self._is_an_error[k]
            and self._table.is_numeric(k)
        ]

    def _as_numbers(self, index: int) -> FloatArray:
        with suppress(ValueError):
            if self._table.holds_dates(index):
                return np.ma.filled(self._table.dates(index, None).mjd, np.nan)
            return self._table.numbers(index)
        return np.full(len(self._table), np.nan)

    def _is_same_clock(self, first: int, second: int) -> bool:
        """Whether two columns tell the same times, in whatever unit."""
        pair = np.array([self._as_numbers(first), self._as_numbers(second)])
        pair = pair[:, np.isfinite(pair).all(axis=0)]
        with np.errstate(all="ignore"):
            return pair.shape[1] > 4 and np.corrcoef(pair)[0, 1] > 0.99999

    def _best_time(self, found: list[int]) -> int | None:
        if len(found) == 1 or self._archive.times:
            return found[0]
        counts = {k: np.isfinite(self._as_numbers(k)).sum() for k in found}
        found = [k for k in found if _FULLER * counts[k] >= max(counts.values())]
        ranks = {k: names.rank(self._table.keys[k], names.TIMES) for k in found}
        best = min(found, key=ranks.__getitem__)
        is_julian = names.is_julian(self._table.keys[best])
        rivals = [
            k for k in found if k != best and (ranks[k] == ranks[best] or not is_julian)
        ]
        return best if all(self._is_same_clock(best, k) for k in rivals) else None

    def _best_value(self, found: list[int]) -> int | None:
        table = self._table
        if len(found) == 1:
            return found[0]
        if not self._archive.values:
            stems = {k: names.uncorrected(table.keys[k]) for k in found}
            ranks = {
                stem: names.rank(stem, names.BRIGHTNESSES) for stem in stems.values()
            }
            is_tied = len({table.keys[k] for k in found}) < len(found)
            is_tied |= len({*ranks.values()}) < len(ranks)
            if is_tied or (
                len(ranks) > 1 and len(names.BRIGHTNESSES) in ranks.values()
            ):
                return None
            # With errors before without, and corrected before not.
            found = sorted(
                found,
                key=lambda k: (
                    not self._own_errors(k),
                    ranks[stems[k]],
                    stems[k] == table.keys[k],
                ),
            )
        counts = [
            np.isfinite(measurements(table, k, self._archive).values).sum()
            for k in found
        ]
        return next(
            k for k, n in zip(found, counts, strict=True) if _FULLER * n >= max(counts)
        )

    def _by_position(self, role: str) -> int | None:
        table = self._table
        others = self._unexplained()
        in_order = all(_POSITIONS[r] + self._first == k for r, k in self.chosen.items())
        dates = [
            k for k in self._free()[:20] if role == "time" and table.holds_dates(k)
        ]
        if len(dates) == 1 and table.has_header:
            return dates[0]
        self._guessed.append(role)
        if role == "time":
            if others[:2] == [0, 1] and self._is_a_row_label(0):
                # The other columns are in their usual order, after this one.
                self._reserved.add(0)
                self._first = 1
                return 1
            leads = in_order or not table.has_header
            if leads and (0 in others or 0 in dates):
                return 0
        elif "time" in self.chosen and others:
            # A second way to write the time often follows the first.
            if len(others) > 1 and self._is_same_clock(self.chosen["time"], others[0]):
                return others[1]
            if (in_order and others[0] == self._first + 1) or others[
                0
            ] - 1 in self._reserved:
                return others[0]
        return others[0] if len(others) == 1 else None

    def _is_a_row_label(self, index: int) -> bool:
        """Whether a column has whole numbers, and the next one has Julian dates."""
        labels = self._as_numbers(index)
        is_whole = (labels == labels.round()).all() and not are_julian_dates(labels)
        return bool(is_whole) and are_julian_dates(self._as_numbers(index + 1))

    def _own_errors(self, value: int) -> list[int]:
        keys = self._table.keys
        for key in (keys[value], names.uncorrected(keys[value])):
            found = [k for k in self._free() if key in names.error_stems(keys[k])]
            if found:
                break
        return found

    def _choose_errors(self) -> list[str]:
        table = self._table
        value = self.chosen["value"]
        free = self._free()
        known = []
        for pattern, errors in self._archive.values:
            match = re.fullmatch(pattern, table.keys[value])
            if match:
                known.append(matching(table, match.expand(errors)))
        if any(known) or (known and not self._own_errors(value)):
            found = next(filter(None, known), [])
            return self._take("error", found[0], []) if found else []
        # A plain "error" after another quantity belongs to that one.
        general = [
            k
            for k in free
            if not self._is_an_error[k]
            and (k - 1 == value or self._roles[k - 1] != "value" or not k)
        ]
        found = (
            self._own_errors(value)
            or [k for k in general if self._roles[k] == "error"]
            or [k for k in general if k == value + 1 and self._described(k) == "error"]
        )
        others = self._unexplained()
        if not found:
            found = [k for k in general if names.hints_at_error(table.keys[k])]
            time = self.chosen.get("time", -1)
            in_order = time == self._first and value == time + 1 and value + 1 in others
            if (
                not found
                and in_order
                and ("value" in self._guessed or not table.has_header)
            ):
                found = [value + 1]
            self._guessed += ["error"] if len(found) == 1 else []
        if len(found) == 1:
            return self._take("error", found[0], [])
        if "value" in self._guessed and not found:
            return []
        # Many columns and none that speaks of errors: there are none.
        is_unclear = (
            found or 0 < len(others) < 3 or any(self._roles[k] == "error" for k in free)
        )
        return ["error"] if is_unclear else []
