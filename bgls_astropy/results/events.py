"""Ephemerides, timings and depths, in the user's terms."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import QTable

from ..inputs.julian_dates import JulianDates
from ..inputs.units import Units, attach, one_value
from ..model.fit import Curve, Wave
from ..model.phase_models import Drift, Retimed, YearlyDelay
from ..model.timing.depths import SIGNIFICANT_ERRORS, Depths
from ..model.timing.events import Events, StableEvents, WanderingEvents
from ..model.timing.measure import Timings
from ..utils.exceptions import warn
from ..utils.text import counted, to_the_error, with_bracketed_error
from .table import masked_where_nan, result_table

_TIMING: dict[type, str] = {
    Drift: "a steady change of period",
    YearlyDelay: "a yearly delay, as in times that are not barycentric",
}
_MOST_EVENTS = 1_000_000
_EVENT_OF_SHAPE = {
    "transit": "mid-transit",
    "eclipses": "deeper eclipse",
    "ellipsoidal": "deeper minimum",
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


def _meta(events: Events, name: str, units: Units) -> dict[str, Any]:
    """What is timed, and the constant epoch and period that cycles count by."""
    meta: dict[str, Any] = {"event": name}
    for key, value in [
        ("epoch", units.restore_times(events.line.epoch[0])),
        ("period", attach(events.line.period[0], units.stated.time)),
    ]:
        meta[key] = float(value) if isinstance(value, float) else value
    return meta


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
    count = np.ptp(ends) * events.wave.frequency
    if count >= _MOST_EVENTS:
        raise ValueError(
            f"There are {count:.3g} events from start to stop, and the most that are "
            f"listed is {_MOST_EVENTS:,}: ask for a shorter range, in the unit and "
            "from the zero of t"
        )
    # Far enough away, a drift would have stopped the signal, and then run it backward.
    period = 1 / events.wave.frequency
    cycles = events.cycles(ends)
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
    cycles = cycles[inside]
    t = t[inside]
    errors = events.errors(cycles)
    if (errors > period / 4).any():
        warn(
            "Some of these times are unsure by over a quarter of the period, so the "
            "count of cycles may be lost by then."
        )
    columns = {"cycle": cycles.astype(int), "time": t, "time_error": errors}
    if duration:
        columns["ingress"] = t - duration / 2
        columns["egress"] = t + duration / 2
    return result_table("ephemeris", columns, units, _meta(events, name, units))


def timing_table(
    events: Events, name: str, depth: float | None, units: Units, timings: Timings
) -> QTable:
    """The measured events, with their own depths if they have a usual ``depth``."""
    cycles, t, errors, is_by_season, *of_dips, absent = timings
    each = "season" if is_by_season else "event"
    if absent.size:
        warn(
            f"{counted(absent.size, each)} had points but no dip, "
            "and so no time; meta['absent'] lists the cycles."
        )
    elif not cycles.size:
        warn(f"No {name}, nor any season, has enough points to be timed on its own.")
    columns = {"cycle": cycles.astype(int), "time": t, "time_error": errors}
    columns["o_minus_c"] = t - events.line.at(cycles)
    if depth:
        columns["depth"] = depth * of_dips[0]
        columns["depth_error"] = depth * of_dips[1]
        columns["log_odds"] = of_dips[2]
    meta = _meta(events, name, units)
    meta |= {"one_for_each": each, "absent": absent.astype(int).tolist()}
    return result_table("timings", columns, units, meta)


def ephemeris_line(
    events: Events, name: str, units: Units, dates: JulianDates | None, is_sure: bool
) -> str:
    """``T = T0 + P E``, with the errors of the last digits in brackets."""
    (epoch, error), period, quadratic = events.line
    unit = dates.label if dates else f"{units.shown.time or ''}"
    epoch = dates.quoted(units.restore_times(epoch)) if dates else epoch
    text = (
        f"T = {with_bracketed_error(epoch, error)} + {with_bracketed_error(*period)} E"
    )
    if quadratic is not None:
        power = math.floor(math.log10(abs(quadratic[0]) or 1))
        size = with_bracketed_error(
            abs(quadratic[0]) / 10**power, quadratic[1] / 10**power
        )
        text += f" {'-+'[int(quadratic[0] > 0)]} {size}e{power} E^2"
    notes = ([unit] if unit else []) + (
        ["the companion in front"] if name == "conjunction" else []
    )
    notes += ["if this period is the right one"] if not is_sure else []
    notes += ["a mean: the phase wanders"] * events.wanders
    return f"Ephemeris of {name}: {text}" + (f" ({'; '.join(notes)})" if notes else "")


def derivative_line(rate: float, error: float, units: Units) -> str:
    """A period derivative, which is a pure number, also as the field quotes it."""
    line = f"Period derivative: {' +- '.join(to_the_error(rate, error))} "
    if units.shown.day is None:
        return line + "(time per unit of time)"
    return line + f"d/d, or {rate * 86400 * 365.25:.3g} s/yr"


# The depths of transits and eclipses, as a table and as a verdict.


def depth_table(depths: Depths, units: Units) -> QTable:
    """Four rows, masked where no point covers those events."""
    depth, error, phase, _ = np.array(depths[:4], float).T
    columns = {
        "events": Depths._fields[:4],
        "depth": masked_where_nan(depth),
        "depth_error": masked_where_nan(np.where(np.isnan(depth), np.nan, error)),
        "phase": phase,
    }
    return result_table("depths", columns, units)


def vetting_lines(depths: Depths, wave: Wave, units: Units) -> list[str]:
    """Whether a transit has a secondary, unequal depths or timing variations."""
    second = depths.secondary
    unit = f" {units.shown.amplitude or ''}".rstrip()
    amount = " +- ".join(to_the_error(second.depth, second.error)) + unit
    secondary = f"none ({amount} at phase 0.5)"
    if second.is_significant:
        secondary = f"{amount} deep, at phase {second.phase:.3f}"
    errors = abs(depths.inequality)
    halves = "unequal, as in a binary" if errors > SIGNIFICANT_ERRORS else "equal"
    halves += f" ({errors:.1f} errors apart)"
    return [
        f"Secondary eclipse: {secondary if second.error > 0 else 'not covered'}",
        f"Odd and even depths: {'not both covered' if math.isnan(errors) else halves}",
        timing_line(wave) or "Timing variations: none",
    ]


def timing_line(wave: Wave) -> str | None:
    """How a signal's phase leaves that of a constant period, if it does."""
    if not isinstance(wave.signal, Retimed):
        return None
    kind = type(wave.signal.phase_model)
    return f"Timing variations: {_TIMING.get(kind, 'found; timings() lists them')}"
