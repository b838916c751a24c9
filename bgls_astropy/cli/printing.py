"""What the command prints, and where."""

import argparse
import io
import math
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from warnings import WarningMessage

import numpy as np
from astropy import units as u
from astropy.table import Column, QTable, Row, Table
from astropy.time import Time

from ..core import BayesianLombScargle
from ..inputs.julian_dates import JulianDates
from ..periodogram.peaks import NOT_SIGNIFICANT, POOR_FIT
from ..periodogram.setup import setup_of
from ..readers.selection import Selection
from ..results.period_search import PeriodSearch
from ..results.result import FittedResult, shown_jitter
from ..results.rounding import blanks_of, errors_of, numbers_of, with_errors
from ..results.signals import Signals
from ..results.summary import noise_lines
from ..utils.text import counted, plus_or_minus, to_the_error, with_bracketed_error
from .arguments import PROGRAM

# A lighter planet's mass is printed in Earths.
_GIANT = 0.1 * u.M_jup
# The columns that are printed with their errors, and their headings.
_MEASURED = {"period": "period", "amplitude": "amplitude", "eccentricity": "e"}


def _amount(value: float | u.Quantity) -> str:
    return f"{value:.6g}".strip()


def columns_line(columns: dict[str, str]) -> str:
    """Which columns were used."""
    return "Columns: " + ", ".join(f"{role} = {name}" for role, name in columns.items())


def summary(
    ls: BayesianLombScargle,
    selection: Selection,
    table: QTable,
    result: FittedResult | None,
    search: str,
) -> list[str]:
    """The lines above the table. ``search`` is the one that names the search."""
    low = table.meta["minimum_frequency"]
    high = table.meta["maximum_frequency"]
    setup = setup_of(ls)
    columns = {
        role: name
        for role, name in selection.columns.items()
        if role not in selection.unasked or getattr(ls, role) is not None
    }
    lines = [
        f"{columns_line(columns)} ({len(ls.y)} points)",
        search,
        f"Observable: {ls.observable or 'unknown (--observable sets it)'}",
        f"Range: periods from {_amount(1 / high)} to {_amount(1 / low)}",
    ]
    if isinstance(result, PeriodSearch):
        lines += repr(result).splitlines()
    else:
        model = f"{ls.backend.name}, {counted(ls.nterms, 'term')}"
        if "shape" in table.colnames:
            model = "inferred shapes, noise and outliers"
        elif "eccentricity" in table.colnames:
            model = "Keplerian orbits"
        elif "probability" in table.colnames:
            model += ", known noise" if setup.options.trusts_noise else ", scaled noise"
        lines += [
            f"Model: {model}",
            *(
                result._model_lines()
                if isinstance(result, Signals)
                else noise_lines(
                    shown_jitter(setup, setup.model.noise), ls.red_noise, ls.band_scales
                )
            ),
        ]
    return lines + [f"Note: {note}" for note in selection.notes]


def advice(table: QTable, flags: argparse.Namespace) -> list[str]:
    """What to try, if the model does not fit."""
    if not any(POOR_FIT in row for row in table["flags"]):
        return []
    line = (
        "Poor fit: the residuals are too large or correlated, so the odds are "
        "overstated."
    )
    if not flags.auto:
        line += " The automatic search (--auto) infers the shape and the noise."
    return ["", line]


def _measured(table: QTable, name: str) -> list[str]:
    """Values with the errors of their last digits. A masked one is another shape's."""
    errors = errors_of(table, name, f"{name}_error")
    cells = map(with_bracketed_error, numbers_of(table[name]), np.nan_to_num(errors))
    blanks = blanks_of(table[name])
    return ["" if blank else cell for cell, blank in zip(cells, blanks, strict=True)]


def peak_lines(table: QTable) -> list[str]:
    """The peak table, with the columns and digits that a terminal has room for."""
    names = table.colnames
    is_survey = "name" in names
    shown = Table({"name": table["name"]} if is_survey else {"row": range(len(table))})
    for name, heading in _MEASURED.items():
        if name in names:
            shown[heading] = Column(_measured(table, name), unit=table[name].unit)
    if "probability" in names:
        shown["probability"] = [f"{p:.3g}" for p in numbers_of(table["probability"])]
    else:
        shown["power"] = [f"{power:.5g}" for power in numbers_of(table["power"])]
    chances = numbers_of(table["false_alarm_probability"])
    shown["false_alarm"] = [f"{p:.2g}" if p > 1e-300 else "<1e-300" for p in chances]
    shown["alias_of"] = [
        str(k) if k >= 0 else "" for k in np.asarray(table["alias_of"])
    ]
    for name in ("shape", "combination", "flags"):
        if name in names:
            shown[name] = np.asarray(table[name])
    if is_survey:
        for name in shown.colnames[1:]:
            shown[name][table["error"] != ""] = ""
        shown["error"] = Column(table["error"], format="<")
    filled = [shown.colnames[0]] + [n for n in shown.colnames[1:] if any(shown[n])]
    return [line.rstrip() for line in shown[filled].pformat(max_lines=-1, max_width=-1)]


def _unit(column: object) -> object:
    return "MJD" if isinstance(column, Time) else getattr(column, "unit", None)


def _mass_text(planet: Row) -> str:
    """The minimum mass or, if the planet was not detected, its upper limit."""
    mass, error, limit = (
        planet[f"minimum_mass{end}"] for end in ("", "_error", "_limit")
    )
    unit = u.M_earth if limit < _GIANT else u.M_jup
    mass, error, limit = (each.to_value(unit) for each in (mass, error, limit))
    if NOT_SIGNIFICANT not in planet["flags"]:
        return f"{plus_or_minus(mass, error)} {unit}"
    bound = to_the_error(limit, error)[0]
    return f"under {bound} {unit} at 95% (fitted: {plus_or_minus(mass, error)})"


def planet_lines(planets: QTable) -> list[str]:
    """Each planet's elements, one to a line."""
    lines = [] if len(planets) else ["", "No planets: no orbit is significant."]
    names = [name for name in planets.colnames if f"{name}_error" in planets.colnames]
    for row, planet in enumerate(planets):
        flags = f" ({planet['flags']})" if planet["flags"] else ""
        lines += ["", f"Planet of signal {planet['signal']}{flags}"]
        for name in names:
            value = numbers_of(planets[name])[row]
            error = errors_of(planets, name, f"{name}_error")[row]
            text = f"{plus_or_minus(value, error)} {_unit(planets[name]) or ''}"
            if name == "minimum_mass":
                text = _mass_text(planet)
            elif math.isnan(error):
                # Only a circular orbit's shape has none.
                text = f"{value:.5g} (circular)"
            lines.append(f"  {name:<20}{text}".rstrip())
    return lines


def event_lines(events: QTable, dates: JulianDates | None) -> list[str]:
    """Predicted times, with the contacts of dips, and with dates if those are known."""
    shown = Table({"cycle": events["cycle"]})
    for name in [n for n in ("time", "ingress", "egress") if n in events.colnames]:
        column = events[name]
        if isinstance(column, Time):
            shown[name] = Time(column, precision=0).iso
        else:
            shown[name] = [value for value, _ in with_errors(events, name) or ()]
    errors = np.asarray(events["time_error"]).tolist()
    shown.add_column([f"{e:.2g}" for e in errors], 2, "time_error")
    shown["time_error"].unit = events["time_error"].unit
    if dates and len(events) and not isinstance(events["time"], Time):
        shown["date"] = Time(dates.on_the_calendar(events["time"]), precision=0).iso
    scale = dates.scale.upper() if dates and dates.scale else "time scale unknown"
    title = f"Times of {events.meta['event']} ({scale})"
    return ["", title, *shown.pformat(max_lines=-1, max_width=-1)]


# The command's standard output and standard error.

#: The errors that get one line, and no traceback.
EXPECTED = OSError, ValueError, TypeError, ImportError, MemoryError, RuntimeError


def _tell(kind: str, message: object) -> None:
    print(f"{PROGRAM}: {kind}:", *str(message).split(), file=sys.stderr)


class Console:
    """Prints the answer, each warning of ``caught`` once, and errors.

    A failure to print does not stop the run, since its files are still wanted.
    """

    def __init__(self, caught: list[WarningMessage]) -> None:
        self._caught = caught
        self._told = set[str]()
        #: The exit status so far.
        self.status = 0
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A column's name may not fit the terminal's encoding.
            sys.stdout.reconfigure(errors="backslashreplace")

    def tell_warnings(self) -> None:
        """Print the warnings that are new."""
        for message in (str(warning.message) for warning in self._caught):
            if message not in self._told:
                self._told.add(message)
                _tell("warning", message)

    def show(self, lines: Iterable[str]) -> None:
        """Print a part of the answer."""
        self.tell_warnings()
        try:
            print("\n".join(lines), flush=True)
        except OSError as error:
            self.status = 1
            if not isinstance(error, BrokenPipeError):
                self.fail(error)
            with suppress(OSError):
                # Keep the interpreter's last flush quiet.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def fail(self, error: BaseException) -> None:
        """Print an error."""
        self.status = 1
        if isinstance(error, OSError) and error.filename:
            _tell("error", f"{error.filename}: {error.strerror}")
        else:
            _tell("error", error)
