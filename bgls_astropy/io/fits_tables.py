"""FITS tables, with their times counted from the header's reference epoch."""

import io

import numpy as np
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time, TimeDelta

from . import names
from .table import SourceTable

_SCALES = {"tdt": "tt", "et": "tt", "iat": "tai", "gmt": "utc"}


def _reference(header: fits.Header) -> Time | None:
    system = str(header.get("TIMESYS", "UTC")).strip().lower()
    scale = _SCALES.get(system, system if system in Time.SCALES else "utc")
    for key, form in [("BJDREF", "jd"), ("MJDREF", "mjd"), ("JDREF", "jd")]:
        if key + "I" in header or key in header:
            parts = [key + "I", key + "F"] if key + "I" in header else [key]
            values = (float(header.get(part, 0)) for part in parts)
            epoch = Time(*values, format=form, scale=scale)
            # As astropy shows the light curves of Kepler and TESS.
            return epoch.replicate("isot") if key == "BJDREF" else epoch
    return Time(header["DATEREF"], scale=scale) if "DATEREF" in header else None


def _absolute(source: SourceTable, index: int, header: fits.Header) -> Time | None:
    unit, epoch = source.unit(index), _reference(header)
    if unit is None and "BJDREFI" in header:
        unit = u.day
    if epoch is None or unit is None or not unit.is_equivalent(u.s):
        return None
    keys = (
        ["TIMEZERI", "TIMEZERF"] if "TIMEZERI" in header else ["TIMEZERO", "TIMEOFFS"]
    )
    zero = sum(float(header.get(key, 0)) for key in keys)
    offset = zero * (names.parse_unit(str(header.get("TIMEUNIT", ""))) or unit)
    numbers = source.numbers(index)
    missing = ~np.isfinite(numbers)
    numbers[missing] = numbers[~missing][0]
    times = epoch + TimeDelta(offset) + TimeDelta(numbers * unit)
    if missing.any():
        times[missing] = np.ma.masked
    return times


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
        native = any(key.startswith("TCTYP") for key in hdu.header) or any(
            name.upper() == "TIME" and column.ndim > 1 for name, column in raw.items()
        )
        table = Table.read(
            io.BytesIO(data), format="fits", hdu=hdus.index(hdu),
            astropy_native=native, unit_parse_strict="silent",
        )  # fmt: skip
        source = SourceTable.of(table)
        for index, name in enumerate(source.names):
            if (
                name.upper() == "TIME"
                and raw[name].ndim == 1
                and raw[name].dtype.kind in "fi"
            ):
                is_relative = not isinstance(source.columns[index], Time)
                times = _absolute(source, index, header) if is_relative else None
                source.columns[index] = (
                    source.columns[index] if times is None else times
                )
    return source
