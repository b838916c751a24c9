"""Results that are tables."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from numpy.typing import NDArray

from ..analysis.description import Peak
from ..inputs.units import Units, attach, stated_unit
from ..utils.types import FloatArray, IntArray

ORBIT_COLUMNS = ("eccentricity", "omega", "time_of_periastron")


def peak_columns(has_posterior: bool, shape: str = "harmonics") -> dict[str, type]:
    """The names and types of a peak table's columns."""
    names = ["frequency", "frequency_error", "period", "period_error"]
    names += ["amplitude", "amplitude_error", "phase", "power"]
    names += ["probability"] * has_posterior + ["false_alarm_probability"]
    later = ["phase_error", "time_of_maximum", "time_of_minimum"]
    if shape == "keplerian":
        later += [name + end for name in ORBIT_COLUMNS for end in ("", "_error")]
    return (
        dict.fromkeys(names, float)
        | {"alias_of": int, "flags": str}
        | dict.fromkeys(later, float)
    )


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
        values: NDArray[Any] = np.array([row[name] for row in rows], kind)
        columns[name] = (
            units.restore_times(values)
            if is_epoch(name)
            else attach(values, unit_of.get(name))
        )
    return QTable(columns, meta=meta, copy=False)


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
