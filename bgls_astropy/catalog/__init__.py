"""Searching a whole survey, one curve for each job.

Start with `search_catalog`, below. `curves` reads its input, `dispatch` hands each
`job` to an executor, `checkpoint` stores finished rows, and `table` joins them.
"""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import Executor
from contextlib import ExitStack, closing, suppress
from typing import Any

from astropy.table import QTable, Table

from ..engines.threads import available_cores
from ..inputs.arguments import whole_number
from ..inputs.options import plain_only_option
from ..range_search import MAX_SIGNALS
from ..readers.long_table import LongTable, is_table
from ..utils.progress import Progress
from .checkpoint import Checkpoint
from .curve_search import AUTO, CurveSearch, Outcome
from .dispatch import PENDING_PER_CORE, Dispatcher
from .fingerprints import copied
from .table import Rows


def search_catalog(
    curves: Mapping[Any, object] | Iterable[Any] | Table | str | os.PathLike[str],
    *,
    n_peaks: int = 1,
    executor: Executor | None = None,
    progress: bool = True,
    max_pending: int | None = None,
    id: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    auto: bool | None = None,
    shape: str | None = None,
    max_signals: int = MAX_SIGNALS,
    **options: Any,  # noqa: ANN401
) -> QTable:
    """Find the best periods of many curves, in parallel.

    Parameters
    ----------
    curves : mapping, iterable, table or path-like
        Names to curves, or ``(name, curve)`` pairs, which are read only as
        they are needed. A curve is ``(t, y, dy)``, a
        `~astropy.timeseries.TimeSeries` or a path. With ``id``, one long
        `~astropy.table.Table`, DataFrame, pyarrow table, file, or folder of
        Parquet files.
    n_peaks : int, optional
        The most rows for each curve.
    executor : `concurrent.futures.Executor`, optional
        Where to run; it is left open. By default, a process on each local
        core. Where processes are spawned, as on macOS and Windows, a script
        must then call this under ``if __name__ == "__main__":``.
    progress : bool, optional
        Show the count of finished curves and the expected end, if the run is long and
        in a terminal or a notebook.
    max_pending : int, optional
        The most curves read but not finished: by default 64 per local core.
        On a cluster, set it to 64 per worker.
    id : str, optional
        The long table's column that says which object each row is of.
    checkpoint : path-like, optional
        A file that keeps the rows as they finish. The same call resumes from it.
    auto : bool, optional
        Whether each curve gets `~BayesianLombScargle.find_period`, or
        `~BayesianLombScargle.peaks`. By default the first, unless an option is the
        periodogram's alone, as for `~BayesianLombScargle.extract_signals`.
    shape, max_signals : optional
        As for ``find_period``.
    **options
        For every curve: the options of `BayesianLombScargle`, the limits and
        ``prior`` of its ``peaks``, and the column names of its ``from_file``
        or ``from_timeseries``.

    Returns
    -------
    table : `~astropy.table.QTable`
        ``name``, the columns of :ref:`peak-table`, ``error`` and, unless
        ``auto=False``, :ref:`those of each star <catalogue>`. ``meta`` has the version
        and the options. The rows are in the order of the input. A curve that fails has
        one masked row, with its message in ``error``. Warnings are gathered in
        ``meta["warnings"]``. An exception that ends the run, Ctrl-C included, has the
        finished rows in ``.table``.

    Examples
    --------
    >>> from bgls_astropy import search_catalog, simulate
    >>> curves = {f"star {p}": simulate.sinusoid(period=p, rng=p) for p in (3, 7)}
    >>> print(search_catalog(curves)["period"].round(1).tolist())
    [3.0, 7.0]
    """
    if auto is None:
        auto = shape is not None or plain_only_option(options) is None
    if auto:
        shape = shape or AUTO
    elif shape is not None:
        raise ValueError("shape needs the automatic search, but auto=False")
    # At its default it is no option, so that earlier releases' checkpoints resume.
    most = whole_number("max_signals", max_signals, 1)
    if most != MAX_SIGNALS:
        if shape is None:
            raise ValueError("max_signals needs auto=True; n_peaks sets the peaks")
        options["max_signals"] = most
    job = CurveSearch.checked(whole_number("n_peaks", n_peaks, 1), shape, options)
    if max_pending is None:
        max_pending = PENDING_PER_CORE * available_cores()
    max_pending = whole_number("max_pending", max_pending, 1)
    if id is not None:
        curves = LongTable(curves, id, job.choices)
    elif is_table(curves):
        raise TypeError("One long table needs id=, the column that names its objects")

    rows = Rows(job.columns, job.record)
    try:
        with ExitStack() as stack:
            saved = None
            if checkpoint is not None:
                saved = stack.enter_context(closing(Checkpoint(checkpoint, job)))
            total = len(curves) if isinstance(curves, Sized) else None
            bar = stack.enter_context(Progress(total, "Searching", progress))

            def finish(number: int, outcome: Outcome) -> None:
                rows.add(number, outcome)
                if saved is not None:
                    saved.keep(number, outcome)
                bar.update()

            def unfinished() -> Iterator[tuple[int, object]]:
                for number, (name, curve) in enumerate(_pairs(curves)):
                    rows.names.append(name)
                    old = None if saved is None else saved.find(number, name, curve)
                    if old is not None:
                        finish(number, old)
                    else:
                        yield number, copied(curve)

            with closing(Dispatcher(job, executor, finish)) as dispatcher:
                dispatcher.run(unfinished(), max_pending)
            if saved is not None:
                saved.announce()
    except BaseException as error:
        with suppress(AttributeError):
            error.table = rows.table()[0]  # type: ignore[attr-defined]
            error.add_note(f"The rows of {len(rows)} finished curves are in its .table")
        raise
    return rows.announced_table()


def _pairs(curves: Any) -> Iterator[tuple[Hashable, object]]:  # noqa: ANN401
    for index, pair in enumerate(
        curves.items() if isinstance(curves, Mapping) else curves
    ):
        is_pair = isinstance(pair, tuple | list) and len(pair) == 2
        if not (is_pair and isinstance(pair[0], Hashable)):
            raise TypeError(
                "curves must be a mapping or give (name, curve) pairs, but item "
                f"{index} is a {type(pair).__name__} that is not one"
            )
        yield pair[0], pair[1]
