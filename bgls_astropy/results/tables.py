"""Results that are tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable
from numpy.typing import NDArray

from ..inputs.units import Units, attach, stated_unit
from ..periodogram.analysis.description import Peak
from ..search.shapes import SHAPES, Orbit, Shape
from ..utils.types import FloatArray, IntArray
from .timed_table import table_type

#: Columns that only some shapes have, and whose unit each has: "t", "y" or none's.
SHAPE_COLUMNS = {
    name + end: unit
    for shape in SHAPES.values()
    for name, unit in shape.table_columns.items()
    for end in ("", "_error")
}


def _own_columns(shapes: Iterable[type[Shape]]) -> dict[str, type]:
    names = {name for shape in shapes for name in shape.table_columns}
    return {n: float for n in SHAPE_COLUMNS if n.removesuffix("_error") in names}


def peak_columns(has_posterior: bool, shape: str | None = None) -> dict[str, type]:
    """The names and types of a peak table's columns. Orbits have some more."""
    names = ["frequency", "frequency_error", "period", "period_error"]
    names += ["amplitude", "amplitude_error", "phase", "power"]
    names += ["probability"] * has_posterior + ["false_alarm_probability"]
    return (
        dict.fromkeys(names, float)
        | {"alias_of": int, "flags": str}
        | dict.fromkeys(["phase_error", "time_of_maximum", "time_of_minimum"], float)
        | _own_columns([Orbit] * (shape == Orbit.name))
    )


def shape_columns(with_orbits: bool) -> dict[str, type]:
    """What the automatic searches add to those."""
    shapes = (s for s in SHAPES.values() if with_orbits or s is not Orbit)
    drift = dict.fromkeys(["period_derivative", "period_derivative_error"], float)
    return {"shape": str} | _own_columns(shapes) | drift


def is_epoch(name: str) -> bool:
    """Whether a column holds moments, which take the type of the data's times."""
    return name.startswith("time_of_") and not name.endswith("_error")


def column_units(
    names: list[str], units: Units, power_unit: u.UnitBase | None
) -> dict[str, u.UnitBase]:
    """The units of those of a peak table's columns that have one."""
    units = units.stated
    angle = None if units.time is None and units.value is None else u.rad
    unit_of = {
        "frequency": units.frequency,
        "period": units.time,
        "amplitude": units.amplitude,
        "phase": angle,
        "omega": angle,
        "power": stated_unit(power_unit),
    }
    like = {"t": units.time, "y": units.amplitude}
    unit_of |= {name: like[kind] for name, kind in SHAPE_COLUMNS.items() if kind}
    found = {
        name: units.time
        if name.startswith("time_of_")
        else unit_of.get(name.removesuffix("_error"))
        for name in names
    }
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
    unit_of, columns = column_units(list(kinds), units, power_unit), {}
    for name, kind in kinds.items():
        values: NDArray[Any] = np.array([row.get(name, 0) for row in rows], kind)
        # A row has only its own shape's columns.
        lacking = np.array([name not in row for row in rows], bool)
        if is_epoch(name) and (units.epoch is not None or not lacking.any()):
            columns[name] = units.restore_times(np.where(lacking, np.nan, values))
        elif lacking.any():
            columns[name] = MaskedColumn(values, mask=lacking, unit=unit_of.get(name))
        else:
            columns[name] = attach(values, unit_of.get(name))
    return table_type(units.epoch is not None)(columns, meta=meta, copy=False)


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
    return QTable(
        {
            "n_observations": counts,
            "amplitude": attach(amplitude, units.stated.amplitude),
            "amplitude_error": attach(error, units.stated.amplitude),
            "snr": ratio,
        }
    )


def with_shown_units(table: QTable, units: Units) -> QTable:
    """A peak table for printing, in days where only a column's name said so."""
    if units.shown.time is units.stated.time:
        return table
    shown, unit_of = table.copy(), column_units(table.colnames, units.shown, None)
    for name, unit in unit_of.items():
        if shown[name].unit is None and unit in (u.day, u.day**-1):
            shown[name].unit = unit
    for name in ("minimum_frequency", "maximum_frequency"):
        shown.meta[name] = shown.meta[name] / u.day
    return shown
