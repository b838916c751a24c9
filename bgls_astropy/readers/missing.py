"""Telling measurements from what archives write in their place."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..utils.exceptions import warn
from ..utils.types import BoolArray, FloatArray
from .archives import Archive, matching
from .cells import is_value, non_measurement, parse_numbers
from .table import SourceTable

_NINES = [
    10.0**digits - tail for digits in range(2, 9) for tail in (1, 0.1, 0.01, 0.001)
]
_USUAL_SENTINELS = np.sort(
    np.array([*_NINES, *np.negative(_NINES), -9.99, -9.999, 29.999], "f4")
)
# Unless its archive says that it is one, a sentinel must lie this many times the
# range of the other values away from them: -99 can be a velocity.
_IMPLAUSIBLE = 2
_LIMIT_COLUMNS = "fainterthan|is(upper)?limit|upperlimit|limitflag|uplim|nondetection"
_SIGNS = ["<", ">", "<=", ">="]
_YES = ["1", "1.0", "true", "t", "yes", "y"]


class Measurements(NamedTuple):
    """A column's numbers, NaN where there is none, and the reasons for those."""

    values: FloatArray
    faults: dict[str, BoolArray]


def _numbers(table: SourceTable, index: int) -> Measurements:
    try:
        return Measurements(table.numbers(index), {})
    except ValueError:
        text = table.text(index)
        if text is None or not any(map(is_value, text)):
            raise
    reasons = list(map(non_measurement, text))
    kept = ["" if why else cell for cell, why in zip(text, reasons, strict=True)]
    faults = {}
    for reason in dict.fromkeys(filter(None, reasons)):
        example = text[reasons.index(reason)].strip()[:40]
        faults[f"{reason} ({example})"] = np.array(reasons) == reason
    return Measurements(
        parse_numbers(kept, table.decimal_mark, table.locate(index)), faults
    )


def _sentinels(values: FloatArray, archive: Archive, is_error: bool) -> BoolArray:
    # Binary formats keep 99.99 in single precision.
    with np.errstate(over="ignore"):
        single = values.astype("f4")
    known = (single[:, None] == np.array(archive.missing, "f4")).any(axis=1)
    places = np.searchsorted(_USUAL_SENTINELS, single) % _USUAL_SENTINELS.size
    suspect = known | (_USUAL_SENTINELS[places] == single)
    others = values[~suspect & np.isfinite(values)]
    if not suspect.any() or not others.size:
        return known
    low = others.min()
    high = others.max()
    margin = np.where(known, 0, _IMPLAUSIBLE * (high - low))
    is_far = (values < low - margin) | (values > high + margin)
    return suspect & (is_far | (is_error & (values < 0)))


def measurements(
    table: SourceTable, index: int, archive: Archive, is_error: bool = False
) -> Measurements:
    """A column of values or errors, without its limits, words and sentinels."""
    values, faults = _numbers(table, index)
    key = table.keys[index]
    rows = _sentinels(values, archive, is_error)
    if rows.any():
        faults[f"a placeholder ({values[rows][0]:.8g})"] = rows
    rows = values < archive.least_magnitude
    if key in ("m", "mag") and rows.any():
        faults["no detection"] = rows
    # VizieR names the column of a limit's sign after that of its value.
    for pattern, marks in [(f"l{key}", _SIGNS), (_LIMIT_COLUMNS, _SIGNS + _YES)]:
        for k in [] if is_error else matching(table, pattern):
            rows = np.isin(np.char.lower(table.labels(k).astype(str)), marks)
            faults["a limit"] = faults.get("a limit", False) | rows
    for rows in faults.values():
        values[rows] = np.nan
    return Measurements(
        values, {why: rows for why, rows in faults.items() if rows.any()}
    )


class Dropped:
    """A count of the rows left out, by reason, for one warning."""

    def __init__(self) -> None:
        self._rows = 0
        self._reasons: Counter[str] = Counter()

    def add(self, size: int, faults: list[tuple[str, BoolArray]]) -> BoolArray:
        """Count each row under its first fault, and return those that have any."""
        dropped = np.zeros(size, bool)
        for reason, rows in faults:
            self._reasons[reason] += int(np.count_nonzero(rows & ~dropped))
            dropped |= rows
        self._rows += size
        return dropped

    def warn(self) -> None:
        """Tell the user, if there is anything to tell."""
        reasons = +self._reasons
        if reasons:
            listed = ", ".join(f"{n} with {why}" for why, n in reasons.items())
            warn(f"Dropped {reasons.total()} of {self._rows} rows: {listed}.")
