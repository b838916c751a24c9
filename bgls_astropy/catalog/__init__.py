"""Searching a whole survey."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from astropy.table import QTable

from ..backends import resolve_backend
from ..backends.base import LOG_PROBABILITY
from ..engines.threads import available_cores
from ..inputs.arguments import whole_number
from ..results.tables import peak_columns
from ..utils.progress import Progress
from .dispatch import PENDING_PER_CORE, Dispatcher, Pair
from .table import catalog_table
from .worker import OPTIONS, search_batch


def search_catalog(
    curves: Mapping[Any, object] | Iterable[tuple[Any, object]],
    *,
    n_peaks: int = 1,
    executor: Executor | None = None,
    progress: bool = True,
    max_pending: int | None = None,
    **options: Any,  # noqa: ANN401
) -> QTable:
    """Find the best periods of many curves, in parallel.

    Parameters
    ----------
    curves : mapping or iterable
        Names to curves, or ``(name, curve)`` pairs, which are read only as
        they are needed. A curve is ``(t, y, dy)``, a
        `~astropy.timeseries.TimeSeries` or a path.
    n_peaks : int, optional
        The most rows for each curve.
    executor : `concurrent.futures.Executor`, optional
        Where to run; it is left open. By default, a process on each local
        core. Where processes are spawned, as on macOS and Windows, a script
        must then call this under ``if __name__ == "__main__":``.
    progress : bool, optional
        Show a progress bar, if the run is long and in a terminal.
    max_pending : int, optional
        The most curves read but not finished: by default 32 per local core.
        On a cluster, set it to 32 per worker.
    **options
        For every curve: the options of `BayesianLombScargle`, the limits and
        ``prior`` of its ``peaks``, and the column names of its ``from_file``
        or ``from_timeseries``.

    Returns
    -------
    table : `~astropy.table.QTable`
        ``name``, the columns of :ref:`peak-table`, and ``error``, in the order
        of the input. A curve that fails has one masked row, with its message
        in ``error``. Warnings are gathered in ``meta["warnings"]``.

    Examples
    --------
    >>> from bgls_astropy import search_catalog, simulate
    >>> curves = {f"star {p}": simulate.sinusoid(period=p, rng=p) for p in (3, 7)}
    >>> print(search_catalog(curves)["period"].round(1).tolist())
    [3.0, 7.0]
    """
    if unknown := options.keys() - OPTIONS:
        raise TypeError(
            f"search_catalog has no option {min(unknown)!r}; it takes {sorted(OPTIONS)}"
        )
    backend = resolve_backend(options.get("backend", "bgls"))
    task = partial(
        search_batch, n_peaks=whole_number("n_peaks", n_peaks, 1), options=options
    )
    if max_pending is None:
        max_pending = PENDING_PER_CORE * available_cores()
    max_pending = whole_number("max_pending", max_pending, 1)

    total = len(curves) if isinstance(curves, Sized) else None
    results = []
    with (
        closing(Dispatcher(task, executor)) as dispatcher,
        Progress(total, "Searching", progress) as bar,
    ):
        for result in dispatcher.run(_pairs(curves), max_pending):
            results.append(result)
            bar.advance(1)
    return catalog_table(
        results, peak_columns(backend.normalization == LOG_PROBABILITY)
    )


def _pairs(
    curves: Mapping[Any, object] | Iterable[tuple[Any, object]],
) -> Iterator[Pair]:
    for index, pair in enumerate(
        curves.items() if isinstance(curves, Mapping) else curves
    ):
        if (
            not isinstance(pair, tuple | list)
            or len(pair) != 2
            or not isinstance(pair[0], Hashable)
        ):
            raise TypeError(
                "curves must be a mapping or give (name, curve) "
                f"pairs, but item {index} is "
                f"a {type(pair).__name__} that is not one"
            )
        yield pair[0], pair[1]
