"""Calendar dates, as people write them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from astropy.time import Time

from .cells import Locate, is_date, is_missing

ORDERS = ("dmy", "mdy")
CLOCK = re.compile(
    r"(\d\d?)(:\d\d(?::\d\d(?:\.\d*)?)?)\s*(?:([ap])m)?(.*)", re.IGNORECASE
)

# Not the standard library's names, which follow the locale.
_MONTHS = (
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
)  # fmt: skip
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d*)?)?)?")
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")
_MONTH = r"(?P<m>\d\d?|[a-z]{3,9})"
_GAP = r"[-/., ]{1,2}"
_REST = r"(?P<fraction>\.\d+)?(?:(?:T|,? +)(?P<clock>\d.*))?"
_UNAMBIGUOUS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<y>\d{{4}}){_GAP}{_MONTH}(?:{_GAP}(?P<d>\d\d?){_REST})?",
        rf"(?:(?P<d>\d\d?){_GAP})?(?P<m>[a-z]{{3,9}}){_GAP}(?P<y>\d{{4}}){_REST}",
        rf"(?P<m>[a-z]{{3,9}}){_GAP}(?P<d>\d\d?){_GAP}(?P<y>\d{{4}}){_REST}",
    )
]
_YEAR_LAST = {
    order: re.compile(
        rf"(?P<{order[0]}>\d\d?)[-/.](?P<{order[1]}>\d\d?)[-/.](?P<y>\d{{4}}){_REST}"
    )
    for order in ORDERS
}
# With a year of two digits, any of the three numbers could be the year.
_SHORT_YEAR = re.compile(
    rf"(\d\d?|[a-z]{{3,9}}){_GAP}(\d\d?|[a-z]{{3,9}}){_GAP}(\d\d)(?!\d)({_REST})",
    re.IGNORECASE,
)
# As in POSIX, 69 is 1969 and 68 is 2068.
_FIRST_SHORT_YEAR = 69
# After an offset, a zone's name adds nothing: "+02:00[Europe/Rome]", "+0200 (CEST)".
_ZONE_NAME = re.compile(
    r"(?:(?<=Z)|(?<=[-+]\d{4})|(?<=[-+]\d\d:\d\d)) *(?:\[[^]]*\]|\([^)]*\)|[A-Z]{3,5})$"
)


def holds_dates(cells: Sequence[str]) -> bool:
    """Whether a column holds calendar dates."""
    present = [cell.strip() for cell in cells if not is_missing(cell)]
    return bool(present) and (
        is_date(present[0]) or all(map(_COMPACT.fullmatch, present))
    )


def settled_order(cells: Sequence[str], locate: Locate) -> str:
    """Day first or month first, as shown by a number over 12."""
    proofs = {}
    doubt = None
    for row, cell in enumerate(cells):
        match = _YEAR_LAST["dmy"].fullmatch(cell.strip())
        if match:
            first = int(match["d"])
            second = int(match["m"])
            if max(first, second) > 12:
                proofs["dmy" if first > 12 else "mdy"] = row
            elif doubt is None and first != second:
                doubt = row
    if len(proofs) > 1:
        raise ValueError(
            f"{locate(proofs['dmy'])} has the day first, and "
            f"{locate(proofs['mdy'])} the month"
        )
    if doubt is not None and not proofs:
        raise ValueError(
            f"{locate(doubt)}: {cells[doubt]!r:.80} could have the day or the month "
            "first; set date_order= (--date-order) to dmy or mdy"
        )
    return next(iter(proofs), "dmy")


def _clock(text: str) -> str:
    """A time of day in ISO form, with whatever offset follows it."""
    match = CLOCK.fullmatch(text)
    if not match:
        return text
    hour = int(match[1])
    if match[3]:
        hour = hour % 12 + 12 * (match[3].lower() == "p")
    return f"{hour:02}{match[2]}{match[4].strip()}"


def _in_utc(date: str, order: str) -> str:
    forms = (form.fullmatch(date) for form in (*_UNAMBIGUOUS, _YEAR_LAST[order]))
    match = next(filter(None, forms), None)
    if match:
        month = match["m"].lower()
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
        date = f"{match['y']}-{number:02}-{int(match['d'] or 1):02}"
        date += f"T{_clock(match['clock'])}" if match["clock"] else ""
    moment = datetime.fromisoformat(date)
    if match and match["fraction"]:
        moment += timedelta(days=float(match["fraction"]))
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return moment.isoformat()


def _with_full_year(cell: str, row: int, locate: Locate, order: str | None) -> str:
    match = _SHORT_YEAR.fullmatch(cell)
    if not match:
        return cell
    if order is None:
        raise ValueError(
            f"{locate(row)}: {cell!r:.80} is not an ISO date: a year of two digits "
            "could be any of its numbers. If it is the last, set date_order= "
            "(--date-order) to dmy or mdy"
        )
    year = int(match[3]) + (1900 if int(match[3]) >= _FIRST_SHORT_YEAR else 2000)
    return f"{match[1]}-{match[2]}-{year}{match[4]}"


def parse_dates(cells: Sequence[str], locate: Locate, order: str | None) -> Time:
    """Dates, in UTC unless they give an offset. Missing ones are masked."""
    day_or_month = order or settled_order(cells, locate)

    def checked(row: int, date: str) -> str:
        try:
            return _in_utc(date, day_or_month)
        except (ValueError, OverflowError):
            raise ValueError(
                f"{locate(row)}: {cells[row][:80]!r} is not an ISO date; write dates "
                "as 2024-01-31 or 2024-01-31T23:59:59, or give Julian dates"
            ) from None

    dates = []
    missing = np.zeros(len(cells), bool)
    for row, cell in enumerate(cells):
        date = _ZONE_NAME.sub("", cell.strip())
        date = date.removesuffix("UTC").removesuffix("Z").strip()
        iso = date.replace(" ", "T", 1)
        if _ISO.fullmatch(iso):
            dates.append(iso)
        else:
            missing[row] = is_missing(cell)
            date = _with_full_year(date, row, locate, order)
            dates.append("2000-01-01" if missing[row] else checked(row, date))
    try:
        # Before 1960 there was no UTC, and astropy would warn at every step.
        scale = "tai" if min(dates) < "1960" else "utc"
        time = Time(dates, format="isot", scale=scale)
    except ValueError:
        for row, date in enumerate(dates):
            checked(row, date)
        raise
    if missing.any():
        time[missing] = np.ma.masked
    return time
