"""FITS tables, with their times counted from the header's reference epoch."""

import io
from typing import Any

import numpy as np
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time, TimeDelta

from ..inputs.units import attach
from . import names
from .table import SourceTable

_SCALES = {"tdt": "tt", "et": "tt", "iat": "tai", "gmt": "utc", "gps": "tai"}
_GPS_BEHIND_TAI = 19 * u.s
_BARYCENTRIC = ("barytime", "barycentrictime")
# Since this Julian date, UTC's seconds have been SI seconds.
_MODERN_UTC = 2441317.5


def _reference(header: fits.Header) -> Time | None:
    # A realisation may follow in brackets, as in TT(TAI).
    system = str(header.get("TIMESYS", "UTC")).partition("(")[0].strip().lower()
    scale = _SCALES.get(system, system if system in Time.SCALES else "utc")
    epoch = None
    for key, form in [("BJDREF", "jd"), ("MJDREF", "mjd"), ("JDREF", "jd")]:
        if key + "I" in header or key in header:
            parts = [key + "I", key + "F"] if key + "I" in header else [key]
            values = (float(header.get(part, 0)) for part in parts)
            epoch = Time(*values, format=form, scale=scale)
            # As astropy shows the light curves of Kepler and TESS.
            epoch = epoch.replicate("isot") if key == "BJDREF" else epoch
            break
    if epoch is None and "DATEREF" in header:
        epoch = Time(header["DATEREF"], scale=scale)
    return epoch + _GPS_BEHIND_TAI if epoch is not None and system == "gps" else epoch


def _is_barycentric(header: fits.Header) -> bool:
    place = str(header.get("TIMEREF", header.get("TREFPOS", ""))).upper()
    has_epoch = "BJDREFI" in header or "BJDREF" in header
    return has_epoch or place.startswith(("SOLARSYSTEM", "BARYCENT"))


def _offset(header: fits.Header, column_unit: u.UnitBase) -> u.Quantity:
    unit = names.parse_unit(str(header.get("TIMEUNIT", "")))
    if "TIMEOFFS" in header:
        return float(header["TIMEOFFS"]) * (unit or u.s)
    keys = ["TIMEZERI", "TIMEZERF"] if "TIMEZERI" in header else ["TIMEZERO"]
    return sum(float(header.get(key, 0)) for key in keys) * (unit or column_unit)


def _times(source: SourceTable, index: int, header: fits.Header) -> Any:  # noqa: ANN401
    """A column of numbers as absolute times or, without an epoch, with its unit.

    astropy's reader knows neither an offset nor an epoch in two parts.
    """
    unit = source.unit(index) or names.parse_unit(str(header.get("TIMEUNIT", "")))
    if unit is None and "BJDREFI" in header:
        unit = u.day
    if unit is None or not unit.is_equivalent(u.s):
        return source.columns[index]
    epoch = _reference(header)
    if epoch is None:
        source.unit_texts[index] = str(unit)
        return source.columns[index]
    numbers = source.numbers(index)
    missing = ~np.isfinite(numbers)
    numbers[missing] = numbers[~missing][0]
    elapsed = TimeDelta(_offset(header, unit)) + TimeDelta(numbers * unit)
    if epoch.scale == "utc" and (unit != u.s or epoch.jd < _MODERN_UTC):
        # These count days of the calendar, to which leap seconds add nothing.
        parts = epoch.jd1 + elapsed.jd1, epoch.jd2 + elapsed.jd2
        times = Time(*parts, format="jd", scale="utc").replicate(epoch.format)
    else:
        times = epoch + elapsed
    if missing.any():
        times[missing] = np.ma.masked
    return times


def _move_to_middle_of_bins(
    source: SourceTable, index: int, header: fits.Header, unit: u.UnitBase | None
) -> None:
    """TIMEPIXR says where in a bin its time falls: 0 is the start, and 1 the end."""
    place = float(header["TIMEPIXR"])
    width = header.get("TIMEDEL")
    width_unit = names.parse_unit(str(header.get("TIMEUNIT", "")))
    if "timedel" in source.keys:
        own = source.keys.index("timedel")
        width = source.numbers(own)
        width_unit = source.unit(own) or width_unit
    if width is None:
        note = f"TIMEPIXR is {place:g}, but there is no TIMEDEL to move times by."
    else:
        note = (
            f"Moved the times to the middle of their bins, since TIMEPIXR is {place:g}."
        )
        shift = (0.5 - place) * np.nan_to_num(np.asarray(width, float))
        if isinstance(source.columns[index], Time):
            source.columns[index] = source.columns[index] + shift * (
                width_unit or unit or u.s
            )
        else:
            factor = width_unit.to(unit) if width_unit and unit else 1
            source.columns[index] = attach(source.numbers(index) + shift * factor, unit)
    source.notes += [note] if note not in source.notes else []


def read_fits(data: bytes) -> SourceTable:
    """The first table that has times."""
    with fits.open(io.BytesIO(data)) as hdus:
        tables = [h for h in hdus if isinstance(h, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise ValueError("it holds no table")
        timed = (h for h in tables if "time" in map(names.role, h.columns.names))
        hdu = next(timed, tables[0])
        header = hdus[0].header.copy()
        header.update(
            {
                key: hdu.header[key]
                for key in hdu.header
                if "REF" in key or "TIME" in key
            }
        )
        raw = dict(
            zip(
                hdu.columns.names, (hdu.data[n] for n in hdu.columns.names), strict=True
            )
        )
        # astropy knows the standard's own time columns, but not a split epoch.
        is_split = any(f"{kind}JDREFI" in header for kind in ("", "M", "B"))
        native = (
            any(key.startswith("TCTYP") for key in hdu.header) and not is_split
        ) or any(
            name.upper() == "TIME" and each.shape[1:] == (2,)
            for name, each in raw.items()
        )
        table = Table.read(
            io.BytesIO(data), format="fits", hdu=hdus.index(hdu),
            astropy_native=native, unit_parse_strict="silent",
        )  # fmt: skip
        source = SourceTable.of(table)
        for index, name in enumerate(source.names):
            is_plain = raw[name].ndim == 1 and raw[name].dtype.kind in "fi"
            is_relative = not isinstance(source.columns[index], Time)
            kind = str(hdu.columns[index].coord_type or "")
            has_scale = kind.partition("(")[0].lower() in (*Time.SCALES, *_SCALES)
            unit = source.unit(index)
            is_added = names.key(name) in _BARYCENTRIC
            is_named = name.upper() in ("TIME", "T") or kind == "TIME"
            is_time = is_named or has_scale or is_added
            if is_time and _is_barycentric(header):
                source.descriptions[name] = "Barycentric Julian date"
            if is_time and is_plain and is_relative:
                own = header.copy()
                own.update({"TIMESYS": kind} if has_scale else {})
                # The tools that add it leave the header as it is for TIME.
                own.update({"TIMESYS": "TDB"} if is_added else {})
                source.unit_texts[index] = hdu.columns[index].coord_unit or ""
                source.columns[index] = _times(source, index, own)
            if is_time and header.get("TIMEPIXR", 0.5) != 0.5:
                _move_to_middle_of_bins(
                    source, index, header, unit or source.unit(index)
                )
        return source.among("table", hdu.name, [other.name for other in timed])
