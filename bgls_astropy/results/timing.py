"""Ephemerides and timings, in the user's terms."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import QTable

from ..inputs.julian_dates import JulianDates
from ..inputs.units import Units, attach, one_value
from ..model.fit import Curve
from ..model.timing.events import Events
from ..model.timing.measure import Timings
from ..model.timing.stable import StableEvents
from ..model.timing.wandering import WanderingEvents
from ..utils.exceptions import warn
from ..utils.text import rounded
from ..utils.types import FloatArray
from .timed_table import TimedTable

_MOST_EVENTS = 1_000_000
_DESCRIPTIONS = {
    "cycle": "The number of periods since the epoch in meta",
    "time": "The time of the event",
    "time_error": "Its standard error",
    "ingress": "The time of first contact",
    "egress": "The time of last contact",
    "o_minus_c": "The time, less that for the constant epoch and period in meta",
    "depth": "This dip's own depth, in the unit of the values",
    "depth_error": "Its standard error",
    "log_odds": "The natural log of the odds that this dip is there",
}
_EVENT_OF_SHAPE = {
    "transit": "mid-transit",
    "eclipses": "deeper eclipse",
    "keplerian": "conjunction",
}


def event_name(shape: str, observable: str | None) -> str:
    """What is timed in a signal of this shape."""
    is_light = observable in ("magnitude", "flux")
    return _EVENT_OF_SHAPE.get(
        shape, "greatest brightness" if is_light else "greatest value"
    )


def events_of(
    curve: Curve, row: int, observable: str | None, elements: Mapping[str, float]
) -> Events:
    """The events of one of a curve's signals, given its row of a table as numbers."""
    sign = -1 if observable == "magnitude" else 1
    if curve.waves[row].signal.is_periodic:
        return StableEvents(curve, row, sign)
    return WanderingEvents(
        curve, row, sign, elements["period_error"], elements["coherence_time"]
    )


def _read_time(name: str, time: object, units: Units) -> float:
    try:
        value = one_value(name, units.strip_times(time))
    except (TypeError, ValueError) as error:
        kind = "a Time" if units.epoch is not None else "one time, of the kind in t"
        raise type(error)(f"{name} must be {kind}: {error}") from None
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a finite time, not {time}")
    return value


def _table(
    events: Events,
    name: str,
    units: Units,
    cycles: FloatArray,
    t: FloatArray,
    errors: FloatArray,
) -> QTable:
    unit, line = units.stated.time, events.line
    meta: dict[str, Any] = {"event": name}
    for key, value in [
        ("epoch", units.restore_times(line.epoch[0])),
        ("period", attach(line.period[0], unit)),
    ]:
        meta[key] = float(value) if isinstance(value, float) else value
    columns = {
        "cycle": cycles.astype(int),
        "time": units.restore_times(t),
        "time_error": attach(errors, unit),
    }
    return TimedTable(columns, meta=meta)


def ephemeris_table(
    events: Events,
    name: str,
    duration: float | None,
    units: Units,
    start: object,
    stop: object,
) -> QTable:
    """The events from one time to another, with their contacts if they are dips."""
    ends = np.array(
        [_read_time("start", start, units), _read_time("stop", stop, units)]
    )
    if ends[0] > ends[1]:
        raise ValueError(f"start ({start}) is after stop ({stop})")
    if (count := np.ptp(ends) * events.wave.frequency) >= _MOST_EVENTS:
        raise ValueError(
            f"There are {count:.3g} events from start to stop, and the most that are "
            f"listed is {_MOST_EVENTS:,}: ask for a shorter range, in the unit and "
            "from the zero of t"
        )
    # Far enough away, a drift would have stopped the signal, and then run it backward.
    period, cycles = 1 / events.wave.frequency, events.cycles(ends)
    if not (np.abs(events.cycles(ends + 100 * period) - cycles - 100) < 50).all():
        raise ValueError(
            "start and stop are too far from the data: by then the fitted drift would "
            "have changed the period beyond recognition"
        )
    cycles = np.arange(math.ceil(cycles[0]) - 1.0, math.floor(cycles[1]) + 2)
    t = events.times(cycles)
    inside = (ends[0] <= t) & (t <= ends[1])
    if not inside.any():
        following = units.restore_times(t[t > ends[1]][0])
        warn(f"There is no {name} from start to stop. The next is at {following}.")
    cycles, t = cycles[inside], t[inside]
    if ((errors := events.errors(cycles)) > period / 4).any():
        warn(
            "Some of these times are unsure by over a quarter of the period, so the "
            "count of cycles may be lost by then."
        )
    table = _table(events, name, units, cycles, t, errors)
    for contact, side in [("ingress", -0.5), ("egress", 0.5)] if duration else []:
        table[contact] = units.restore_times(t + side * (duration or 0))
    return _described(table)


def _described(table: QTable) -> QTable:
    for column in table.colnames:
        table[column].info.description = _DESCRIPTIONS[column]
    return table


def timing_table(
    events: Events, name: str, depth: float | None, units: Units, timings: Timings
) -> QTable:
    """The measured events, with their own depths if they have a usual ``depth``."""
    cycles, t, errors, is_by_season, *of_dips, absent = timings
    each = "season" if is_by_season else "event"
    if absent.size:
        warn(
            f"{absent.size} {each}{'s' * (absent.size > 1)} had points but no dip, "
            "and so no "
            "time; meta['absent'] lists the cycles."
        )
    elif not cycles.size:
        warn(f"No {name}, nor any season, has enough points to be timed on its own.")
    table = _table(events, name, units, cycles, t, errors)
    table["o_minus_c"] = attach(t - events.line.at(cycles), units.stated.time)
    if depth:
        table["depth"] = attach(depth * of_dips[0], units.stated.amplitude)
        table["depth_error"] = attach(depth * of_dips[1], units.stated.amplitude)
        table["log_odds"] = of_dips[2]
    table.meta |= {"one_for_each": each, "absent": absent.astype(int).tolist()}
    return _described(table)


def ephemeris_line(
    events: Events, name: str, units: Units, dates: JulianDates | None, is_sure: bool
) -> str:
    """``T = T0 + P E``, with the errors of the last digits in brackets."""
    (epoch, error), period, quadratic = events.line
    unit = dates.label if dates else f"{units.shown.time or ''}"
    epoch = dates.quoted(units.restore_times(epoch)) if dates else epoch
    text = f"T = {_bracketed(epoch, error)} + {_bracketed(*period)} E"
    if quadratic is not None:
        power = math.floor(math.log10(abs(quadratic[0]) or 1))
        size = _bracketed(abs(quadratic[0]) / 10**power, quadratic[1] / 10**power)
        text += f" {'-+'[int(quadratic[0] > 0)]} {size}e{power} E^2"
    notes = [unit] * bool(unit) + ["the companion in front"] * (name == "conjunction")
    notes += ["if this period is the right one"] * (not is_sure)
    notes += ["a mean: the phase wanders"] * events.wanders
    return f"Ephemeris of {name}: {text}" + f" ({'; '.join(notes)})" * bool(notes)


def _bracketed(value: float, error: float) -> str:
    """``12.282(31)`` for 12.282 +- 0.031."""
    if not 0 < error < 10:
        return " +- ".join(rounded(value, error)).join("()")
    decimals = 1 - math.floor(math.log10(error))
    digits = f"{error:.1f}" if decimals == 1 else f"{error * 10**decimals:.0f}"
    return f"{value:.{decimals}f}({digits})"


def derivative_line(rate: float, error: float, units: Units) -> str:
    """A period derivative, which is a pure number, also as the field quotes it."""
    line = f"Period derivative: {rate:.4g} +- {error:.2g} "
    if units.shown.day is None:
        return line + "(time per unit of time)"
    return line + f"d/d, or {rate * 86400 * 365.25:.3g} s/yr"
