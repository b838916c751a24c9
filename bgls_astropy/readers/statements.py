"""What a file states about a column in words: its unit, and its zero of time.

A statement is a column's description, or a comment whose subject is that column. A
comment about anything else, such as an orbit's amplitude, may be in another unit.
"""

import re
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from ..inputs.observable import observable_of_column
from ..inputs.units import attach, stated_unit
from . import names
from .table import SourceTable

_SUBJECTS = {
    "time": r"times?|dates?|epochs?|time ?stamps?",
    "value": r"values?|rvs?|(?:radial )?velocit(?:y|ies)|magnitudes?|flux(?:es)?",
    "error": r"errors?|uncertaint(?:y|ies)",
}
_COLUMN_NUMBER = r"col(?:umn)?\W*(\d+)\W+"
_VERB = r"\s*(?:[=:\t]|(?:are |is )?(?:given )?(?=in |[(\[])|are |is )"
_UNIT = re.compile(r"(?:\bin |[(\[]|^)\s*([^\s()\[\]]+(?: s\^?-1)?)\s*[)\]]?\.?$")
_ZERO = re.compile(
    r"\b[BHM]{0,2}JD(?:[_ ]?\(?(?:TDB|UTC)\)?)? ?- ?\d[\d,]{4,8}(?:\.\d+)?", re.I
)
_CENTRE = re.compile(r"\b(?:bary|helio)centric(?= (?:modified )?julian)", re.I)


def _statements(table: SourceTable, index: int, role: str) -> list[str]:
    """What is said of a column, without the words that name it."""
    name = names.split_unit(table.names[index])[0]
    subject = f"{re.escape(name)}|{_SUBJECTS[role]}"
    # A bare "Unit:" is that of the values.
    owner = f"(?:(?:{subject})[_ ])" + ("?" if role == "value" else "")
    start = re.compile(rf"{owner}units?\s*[=:]|(?:{subject}){_VERB}", re.I)
    found = [table.descriptions.get(table.names[index], "")]
    for comment in table.comments:
        numbered = re.match(_COLUMN_NUMBER, comment, re.I)
        if numbered is None:
            clauses = re.split(r"[,;] ", comment.removeprefix("Column\t"))
            found += [c[m.end() :] for c in clauses for m in [start.match(c)] if m]
        elif int(numbered[1]) == index + 1:
            found.append(comment[numbered.end() :])
    return [text.strip() for text in found if text]


def _suits(unit: u.UnitBase, role: str) -> bool:
    if role == "time":
        return bool(unit.is_equivalent(u.s))
    return observable_of_column("", unit) is not None


def unit_in_words(table: SourceTable, index: int, role: str) -> u.UnitBase | None:
    """The unit that the statements give a column, if they agree."""
    matches = map(_UNIT.search, _statements(table, index, role))
    units = {names.parse_unit(match[1].rstrip(".")) for match in matches if match}
    suitable = [unit for unit in units if unit is not None and _suits(unit, role)]
    return suitable[0] if len(suitable) == 1 else None


def kind_of_time(table: SourceTable, index: int) -> str:
    """The times' name or, if a statement says more, a name such as "BJD-2450000"."""
    name = table.names[index]
    if _ZERO.search(name):
        return name
    text = " ".join(_statements(table, index, "time"))
    zeros = set(_ZERO.findall(text))
    centre = _CENTRE.search(f"{text} {name}")
    if len(zeros) == 1:
        # A column called BJD may be described as JD-2400000.
        letter = re.match(r"[BH](?=JD)", name, re.I)
        zero = zeros.pop()
        name = letter[0] + zero if letter and zero[0] in "Jj" else zero
    return f"{name} ({centre[0]})" if centre else name


def read_unit(argument: str, given: object) -> u.UnitBase | None:
    """The user's ``unit`` or ``time_unit``."""
    if given is None:
        return None
    unit = names.parse_unit(given) if isinstance(given, str) else given
    flag = f"{argument}= (--{argument.replace('_', '-')})"
    if not isinstance(unit, u.UnitBase | u.FunctionUnitBase):
        raise ValueError(f"{flag} must be a unit that astropy knows, not {given!r}")
    if argument == "time_unit" and not unit.is_equivalent(u.s):
        raise ValueError(f"{flag} must be a unit of time, such as d, not {given!r}")
    return unit


def agreed_unit(
    argument: str, given: object, stated: u.UnitBase | None
) -> u.UnitBase | None:
    """The data's own unit or the user's, which must not contradict it."""
    unit = read_unit(argument, given)
    if unit is not None and stated_unit(stated) not in (None, unit):
        raise ValueError(
            f"{argument}= (--{argument.replace('_', '-')}) is {unit}, but the data say "
            f"that they are in {stated}. It is for data that state no unit"
        )
    return stated if unit is None else unit


def in_given_unit(argument: str, given: object, values: Any) -> Any:  # noqa: ANN401
    """Numbers that are in memory, with the user's unit if they have none."""
    is_time = isinstance(values, Time | TimeDelta)
    own = u.day if is_time else getattr(values, "unit", None)
    unit = agreed_unit(argument, given, own)
    if unit is None or values is None or stated_unit(own) is not None:
        return values
    if np.ma.is_masked(values):
        return Masked(attach(values, unit), np.ma.getmaskarray(values))
    return attach(values, unit)
