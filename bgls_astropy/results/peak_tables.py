"""The tables of peaks and of signals."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..inputs.units import Units, attach, stated_unit
from ..model.fit import Curve
from ..periodogram.peaks import NOT_SIGNIFICANT, Peak
from ..search.shapes import SHAPES, Orbit, Shape, shape_name
from ..utils.text import plus_or_minus
from ..utils.types import FloatArray, IntArray
from .columns import meaning_of, unit_of
from .table import masked_where_nan, result_table


def _own_columns(shapes: Iterable[type[Shape]]) -> dict[str, type]:
    names = (name for shape in shapes for name in shape.table_columns)
    return {name + end: float for name in names for end in ("", "_error")}


def peak_columns(has_posterior: bool, shape: str | None = None) -> dict[str, type]:
    """The names and types of a peak table's columns. Orbits have some more."""
    names = ["frequency", "frequency_error", "period", "period_error"]
    names += ["amplitude", "amplitude_error", "phase", "power"]
    names += (["probability"] if has_posterior else []) + ["false_alarm_probability"]
    return (
        dict.fromkeys(names, float)
        | {"alias_of": int, "flags": str}
        | dict.fromkeys(["phase_error", "time_of_maximum", "time_of_minimum"], float)
        | _own_columns([Orbit] if shape == Orbit.name else [])
    )


def shape_columns(with_orbits: bool) -> dict[str, type]:
    """What the automatic searches add to those."""
    shapes = (s for s in SHAPES.values() if with_orbits or s is not Orbit)
    drift = dict.fromkeys(["period_derivative", "period_derivative_error"], float)
    return {"shape": str} | _own_columns(shapes) | drift


def column_units(
    names: list[str], units: Units, power_unit: u.UnitBase | None
) -> dict[str, u.UnitBase]:
    """The units of those of a peak table's columns that have one."""
    found = {name: unit_of(meaning_of(name).kind, units) for name in names}
    found["power"] = stated_unit(power_unit)
    return {name: unit for name, unit in found.items() if unit is not None}


def peak_table(
    peaks: list[Peak],
    kinds: dict[str, type],
    units: Units,
    power_unit: u.UnitBase | None,
    meta: dict[str, object],
) -> QTable:
    """The table of `BayesianLombScargle.peaks`, with the columns ``kinds``."""
    rows = [peak.columns() for peak in peaks]
    columns: dict[str, Any] = {}
    for name, kind in kinds.items():
        columns[name] = np.array([row.get(name, 0) for row in rows], kind)
        # A row has only its own shape's columns.
        lacking = [name not in row for row in rows]
        if any(lacking):
            columns[name] = np.ma.array(columns[name], mask=lacking)
    columns["power"] = attach(columns["power"], stated_unit(power_unit))
    return result_table("peaks", columns, units, meta)


def search_meta(
    units: Units, low: float, high: float, **settings: object
) -> dict[str, object]:
    """A record of what was searched, in types that ECSV can store."""
    meta: dict[str, object] = {}
    for name, value in [("minimum_frequency", low), ("maximum_frequency", high)]:
        limit = attach(value, units.stated.frequency)
        meta[name] = limit if isinstance(limit, u.Quantity) else float(value)
    if units.epoch is not None:
        meta["epoch"] = units.epoch
    return meta | settings


def growth_table(
    counts: IntArray, amplitude: FloatArray, error: FloatArray, units: Units
) -> QTable:
    """The table of `BayesianLombScargle.signal_to_noise`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(amplitude > 0, amplitude / error, 0)
    columns = {
        "n_observations": counts,
        "amplitude": amplitude,
        "amplitude_error": error,
        "snr": ratio,
    }
    return result_table("growth", columns, units)


# Every signal of an automatic search, as a table and in words.

_MOST_TOLD = 8


def signal_table(
    curve: Curve,
    elements: Mapping[int, Mapping[str, float]],
    log_odds: Sequence[float],
    are_significant: Sequence[bool],
    flags: Sequence[str],
    units: Units,
) -> QTable:
    """A row for each of a curve's waves that has ``elements``."""
    waves = [curve.waves[row] for row in elements]
    own = elements.values()
    sizes = [
        each.get("amplitude")
        or np.hypot.reduce(w.signal.as_harmonics(w.parameters) @ w.amplitudes)
        * w.signal.sign(w.parameters, w.amplitudes)
        for w, each in zip(waves, own, strict=True)
    ]
    depths = np.array([each.get("depth", np.nan) for each in own])
    columns = {
        "period": [1 / wave.frequency for wave in waves],
        "period_error": [each["period_error"] for each in own],
        "shape": [shape_name(wave.signal) for wave in waves],
        "amplitude": sizes,
        "depth": np.ma.masked_invalid(depths),
        "log_odds": masked_where_nan(log_odds),
        "significant": are_significant,
        "flags": flags,
    }
    return result_table("signals", columns, units)


def other_signal_lines(table: QTable, units: Units) -> list[str]:
    """The shape, size and odds of the next few of ``signals``, and of every dip."""
    lines = []
    shown = units.shown
    numbers = {name: np.asarray(table[name]) for name in table.colnames}
    for row in range(1, len(table)):
        period, error, shape, amplitude, depth, odds, is_significant, flags = (
            column[row] for column in numbers.values()
        )
        # The summary vets every dip, so it must say which signal that is.
        if row > _MOST_TOLD and math.isnan(depth):
            continue
        name, size = ("amplitude", amplitude) if math.isnan(depth) else ("depth", depth)
        clauses = [
            f"{plus_or_minus(period, error)} {shown.time or ''}".strip(),
            shape,
            f"{name} {size:.3g} {shown.amplitude or ''}".strip(),
            *[f"odds 10^{odds / math.log(10):.1f}"] * math.isfinite(odds),
            *([] if is_significant or NOT_SIGNIFICANT in flags else [NOT_SIGNIFICANT]),
            *([str(flags)] if flags else []),
        ]
        lines.append(f"Signal {row}: {', '.join(clauses)}")
    more = len(table) - 1 - len(lines)
    return lines + ([f"And {more} more, in signals"] if more > 0 else [])
