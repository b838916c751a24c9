"""One long curve from a time series that has a column for each band."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.timeseries import BinnedTimeSeries, TimeSeries

from ..inputs.columns import filled, read_numbers
from ..inputs.observable import observable_of_column
from ..inputs.tables import column
from ..inputs.units import attach, conversion, difference_unit


def stacked_columns(
    timeseries: TimeSeries | BinnedTimeSeries,
    signals: Sequence[str] | None,
    errors: Sequence[str] | None,
    labels: Sequence[object] | None,
) -> dict[str, Any]:
    """The constructor's arguments, without the rows that are masked or NaN."""
    if signals is None or isinstance(signals, str) or not len(signals):
        raise ValueError("signal_column should be set to a list of valid column names")
    for name, given in [("band_labels", labels), ("uncertainty_column", errors)]:
        if given is not None and (isinstance(given, str) or len(given) != len(signals)):
            raise ValueError(f"{name} must have as many elements as signal_column")
    if not isinstance(timeseries, TimeSeries | BinnedTimeSeries):
        raise TypeError(
            "Input time series should be an instance of TimeSeries or BinnedTimeSeries"
        )
    is_binned = isinstance(timeseries, BinnedTimeSeries)
    t = (timeseries.time_bin_center if is_binned else timeseries.time).mjd
    labels, unit = (
        signals if labels is None else labels,
        column(timeseries, signals[0], "signal_column").unit,
    )

    def stack(names: Sequence[str], argument: str) -> Any:  # noqa: ANN401
        read = [
            (name, read_numbers(name, column(timeseries, name, argument)))
            for name in names
        ]
        return np.array(
            [filled(x) * conversion(name, x.unit, unit, signals[0]) for name, x in read]
        )

    y = stack(signals, "signal_column")
    dy = None if errors is None else stack(errors, "uncertainty_column")
    kept = ~np.isnan(y if dy is None else y + dy)
    for label, count in zip(labels, kept.sum(axis=1), strict=True):
        if not count:
            raise ValueError(f"Band {label!r} has no measurements; leave it out")
    return {
        # As in astropy, the times are relative ones.
        "t": np.broadcast_to(t, y.shape)[kept] * u.day,
        "y": attach(y[kept], unit),
        "bands": np.repeat(np.array(labels), kept.sum(axis=1)),
        "dy": None if dy is None else attach(dy[kept], difference_unit(unit)),
        "observable": observable_of_column(signals[0], unit),
    }
