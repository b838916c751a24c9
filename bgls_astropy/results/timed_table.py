"""Tables with absolute times, which astropy alone cannot write as a VOTable."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.io import registry
from astropy.table import MaskedColumn, QTable
from astropy.time import Time


class TimedTable(QTable):  # type: ignore[misc]
    """A `~astropy.table.QTable` whose times go into a VOTable as MJDs."""


def _write_votable(table: TimedTable, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
    plain = QTable(table, copy=False)
    for name, times in table.columns.items():
        if isinstance(times, Time):
            plain[name] = MaskedColumn(
                np.asarray(times.mjd),
                mask=times.mask,
                unit=u.day,
                description=f"MJD ({times.scale.upper()})",
            )
    plain.write(*arguments, format="votable", **options)


registry.register_writer("votable", TimedTable, _write_votable)


def table_type(has_absolute_times: bool) -> type[QTable]:
    """The class for a table of results."""
    return TimedTable if has_absolute_times else QTable
