"""The search of one curve, as a worker runs it."""

import inspect
import os
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..core import BayesianLombScargle
from ..engines.threads import thread_limit
from ..inputs.limits import Limits
from ..io.selection import Choices, select
from ..io.table import SourceTable
from ..utils.exceptions import collected_warnings

_SEARCH = {*Limits._fields, "prior"}
_COLUMNS = {"time", "value", "error", "encoding"}
_TIMESERIES = {"signal_column_name": "value", "uncertainty": "error"}
_MODEL = set(inspect.signature(BayesianLombScargle).parameters) - {"t", "y", "dy"}
OPTIONS = _SEARCH | _COLUMNS | _TIMESERIES.keys() | _MODEL


class Outcome(NamedTuple):
    """One curve's peaks, or why there are none."""

    rows: list[tuple[Any, ...]]
    #: The units of the columns that have one.
    units: dict[str, u.UnitBase]
    warnings: list[str]
    error: str

    @classmethod
    def failure(cls, error: BaseException) -> "Outcome":
        """The outcome of a curve that raised an error."""
        return cls([], {}, [], " ".join(f"{type(error).__name__}: {error}".split()))


def _build(curve: object, options: dict[str, Any]) -> BayesianLombScargle:
    model = {name: options[name] for name in _MODEL & options.keys()}
    columns = {name: options[name] for name in _COLUMNS & options.keys()}
    if isinstance(curve, tuple | list | np.ndarray) and len(curve) in (2, 3):
        return BayesianLombScargle(*curve, **model)
    if isinstance(curve, Table) and "signal_column_name" in options:
        names = {name: options[name] for name in _TIMESERIES.keys() & options.keys()}
        return BayesianLombScargle.from_timeseries(curve, **names, **model)
    columns = {
        role: options[name] for name, role in _TIMESERIES.items() if name in options
    } | columns
    if isinstance(curve, str | os.PathLike):
        return BayesianLombScargle.from_file(curve, **columns, **model)
    if isinstance(curve, Table):
        columns.pop("encoding", None)
        extra = {
            name: model.pop(name, None) for name in ("groups", "bands", "covariates")
        }
        return BayesianLombScargle(
            **select(SourceTable.of(curve), Choices(**columns, **extra)).arguments,
            **model,
        )
    raise TypeError(
        "a curve must be (t, y, dy), a TimeSeries or a "
        f"path, not {type(curve).__name__}"
    )


def _search(curve: object, n_peaks: int, options: dict[str, Any]) -> Outcome:
    try:
        with collected_warnings() as messages:
            search = {name: options[name] for name in _SEARCH & options.keys()}
            table = _build(curve, options).peaks(n_peaks, **search)
    except Exception as error:
        return Outcome.failure(error)
    columns = table.columns.items()
    units = {name: column.unit for name, column in columns if column.unit is not None}
    rows = zip(*(np.asarray(column).tolist() for _, column in columns), strict=True)
    return Outcome(list(rows), units, messages, "")


def search_batch(
    curves: list[object], n_peaks: int, options: dict[str, Any]
) -> list[Outcome]:
    """Search each curve on one thread: the cores are shared among the workers."""
    with thread_limit(1):
        return [_search(curve, n_peaks, options) for curve in curves]
