"""The constructor's arguments from the columns of a table."""

from typing import Any

import numpy as np
from astropy.table import MaskedColumn, Table
from astropy.timeseries import BinnedTimeSeries, TimeSeries

from .columns import filled, read_numbers
from .observable import observable_of_column


def column(table: Table, name: str, argument: str) -> Any:  # noqa: ANN401
    """A table's column, or an error that lists the ones it has."""
    if name not in table.colnames:
        raise KeyError(f"{argument}: no column {name!r} among {table.colnames}")
    return table[name]


def covariate_names(covariates: object) -> list[str]:
    """The column names that ``covariates`` holds; none if it holds values."""
    names = [covariates] if isinstance(covariates, str) else covariates
    if isinstance(names, list | tuple) and all(isinstance(n, str) for n in names):
        return list(names)
    return []


def timeseries_arguments(
    timeseries: Table,
    signal_column_name: str | None,
    uncertainty: object,
    options: dict[str, Any],
) -> dict[str, Any]:
    """Look up the named columns, and mask the rows where one of them is NaN."""
    if signal_column_name is None:
        raise ValueError("signal_column_name should be set to a valid column name")
    if not isinstance(timeseries, TimeSeries | BinnedTimeSeries):
        raise TypeError(
            "Input time series should be an instance of TimeSeries or BinnedTimeSeries"
        )
    binned = isinstance(timeseries, BinnedTimeSeries)
    t = timeseries.time_bin_center if binned else timeseries.time
    y = column(timeseries, signal_column_name, "signal_column_name")
    named = {signal_column_name: y}
    arguments: dict[str, Any] = dict(options, t=t, dy=uncertainty)
    if isinstance(uncertainty, str):
        named[uncertainty] = column(timeseries, uncertainty, "uncertainty")
        arguments["dy"] = named[uncertainty]
    for name in ("groups", "bands", "exposure"):
        if isinstance(options.get(name), str):
            arguments[name] = column(timeseries, options[name], name)
    names = covariate_names(options.get("covariates"))
    if names:
        arguments["covariates"] = {
            n: column(timeseries, n, "covariates") for n in names
        }
        named |= arguments["covariates"]

    values, unit, mask = read_numbers(signal_column_name, y)
    if options.get("observable") is None:
        arguments["observable"] = observable_of_column(signal_column_name, unit)
    drop = np.zeros(values.shape, bool) if mask is None else mask.copy()
    for name, data in named.items():
        missing = np.isnan(filled(read_numbers(name, data)))
        if missing.size and missing.all():
            advice = (
                "; leave out uncertainty to use no errors"
                if name is uncertainty
                else ""
            )
            raise ValueError(f"Column {name!r} has no numbers{advice}")
        drop |= missing
    return arguments | {"y": MaskedColumn(values, unit=unit, mask=drop)}
