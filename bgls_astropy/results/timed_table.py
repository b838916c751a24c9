"""A table class for the results that astropy alone cannot write whole.

astropy has no absolute times in a VOTable, drops a ``meta`` with units from FITS and
VOTable, and cannot write a Quantity column that is named ``value``.
"""

import json
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u
from astropy.io import registry
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

from .latex import write_latex


class TimedTable(QTable):  # type: ignore[misc]
    """A `~astropy.table.QTable` that keeps its times and ``meta`` in every format."""


def _plain(table: QTable) -> Table:
    """Its columns without the formats that round them, which no file should follow."""
    plain = Table(table, copy=True)
    for column in plain.itercols():
        if callable(column.info.format):
            column.info.format = None
    return plain


def _scalars(table: QTable) -> Iterator[tuple[str, float | str, str]]:
    """The name, value and unit of each number, time or word in a table's ``meta``."""
    for name, item in table.meta.items():
        if isinstance(item, Time) and item.isscalar:
            yield name, float(item.mjd), _time_label(item)
        elif isinstance(item, u.Quantity) and item.isscalar:
            yield name, float(item.value), str(item.unit)
        elif isinstance(item, float | str):
            yield name, item, ""


def _time_label(times: Time) -> str:
    return f"MJD ({times.scale.upper()})"


def _write_votable(table: TimedTable, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
    """Times become MJDs, and ``meta`` becomes the description, which astropy reads."""
    plain = _plain(table)
    for name, times in table.columns.items():
        if isinstance(times, Time):
            plain[name] = MaskedColumn(
                np.asarray(times.mjd),
                mask=times.mask,
                unit=u.day,
                description=_time_label(times),
            )
    listed = (f"{k} = {value} {unit}".strip() for k, value, unit in _scalars(table))
    plain.meta = {"description": "; ".join(listed)} | table.meta
    plain.write(*arguments, format="votable", **options)


def _write_fits(table: TimedTable, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
    """A number with a unit, or a time, becomes a keyword, and its unit a comment."""
    plain, comments = _plain(table), list(table.meta.get("comments", []))
    # A header holds no lists or mappings.
    plain.meta = {
        name: json.dumps(item) if isinstance(item, dict | list) else item
        for name, item in table.meta.items()
        if name not in ("comments", "history")
    } | {name: table.meta[name] for name in table.meta.keys() & {"history"}}
    for name, column in table.columns.items():
        if getattr(column, "unit", None) == u.M_jup:
            # FITS has no such unit.
            plain[name].convert_unit_to(u.M_sun)
        if getattr(column, "dtype", None) == bool and hasattr(column, "mask"):  # noqa: E721
            # astropy would write a masked cell as true.
            plain[name] = column.filled(False)
    for name, value, unit in _scalars(table):
        plain.meta[name] = value
        comments += [f"{name.upper()} is in {unit}"] * bool(unit)
    plain.meta |= {"comments": comments} if comments else {}
    with warnings.catch_warnings():
        # Such cards are valid, and astropy reads them back.
        warnings.filterwarnings("ignore", "Keyword name .* HIERARCH")
        plain.write(*arguments, format="fits", **options)


def _write(form: str, table: TimedTable, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
    _plain(table).write(*arguments, format=form, **options)


registry.register_writer("votable", TimedTable, _write_votable)
registry.register_writer("fits", TimedTable, _write_fits)
for _form in registry.get_formats(Table, "Write")["Format"]:
    if _form.removeprefix("ascii.") in ("latex", "aastex"):
        registry.register_writer(_form, TimedTable, partial(write_latex, _form))
    elif _form not in ("votable", "fits"):
        registry.register_writer(_form, TimedTable, partial(_write, _form))


def table_type(has_absolute_times: bool) -> type[QTable]:
    """The class for a table of peaks."""
    return TimedTable if has_absolute_times else QTable
