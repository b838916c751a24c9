"""Surveys: throughput, and a long Parquet table on a cluster that loses a worker."""

import multiprocessing
import os
import signal
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from astropy.timeseries import LombScargle

from bgls_astropy import search_catalog

from .tools import light_curve, peak_megabytes, report, timed

POINTS, CURVES_PER_GROUP = 40, 5000


def catalog(count=2000):
    def rate(executor):
        tables = []
        curves = ((seed, light_curve(300, seed)) for seed in range(count))
        # 100,000 frequencies, at five to a peak over a baseline of 1000.
        seconds = timed(
            lambda: tables.append(
                search_catalog(
                    curves,
                    executor=executor,
                    progress=False,
                    maximum_frequency=20,
                    auto=False,
                )
            )
        )
        np.testing.assert_allclose(tables[0]["frequency"].filled(0), 0.137, atol=5e-4)
        return count / seconds

    def astropy_loop():
        for seed in range(20):
            frequency, power = LombScargle(*light_curve(300, seed)).autopower(
                maximum_frequency=20
            )
            assert abs(frequency[power.argmax()] - 0.137) < 5e-4

    with ThreadPoolExecutor(1) as one_core:
        serial = rate(one_core)
    parallel, astropy = rate(None), 20 / timed(astropy_loop)
    print(
        f"Curves per second: {parallel:.0f}; on one core "
        f"{serial:.0f}; astropy {astropy:.1f}"
    )
    report(
        "Over one core", f"{parallel / serial:.2f}x", "1.7x", parallel >= 1.7 * serial
    )
    report(
        "Over astropy", f"{parallel / astropy:.0f}x", "20x", parallel >= 20 * astropy
    )


def frequency_of(star):
    return 0.1 + star * 0.618 % 0.8


def write_survey(path, count, points):
    import pyarrow
    from pyarrow import parquet

    rng, writer = np.random.default_rng(0), None
    for first in range(0, count, CURVES_PER_GROUP):
        star = np.repeat(np.arange(first, first + CURVES_PER_GROUP), points)
        t = rng.uniform(0, 100, star.size)
        y = np.sin(2 * np.pi * t * frequency_of(star)) + rng.normal(0, 0.1, t.size)
        part = pyarrow.table({"star": star, "t": t, "y": y, "dy": np.full(t.size, 0.1)})
        writer = writer or parquet.ParquetWriter(path, part.schema)
        writer.write_table(part)
    writer.close()


def kill_midway(victim, checkpoint, count):
    while not checkpoint.exists() or checkpoint.stat().st_size < 250 * count:
        time.sleep(0.5)
    os.kill(victim, signal.SIGKILL)


def search_survey(path, count, on_dask):
    """Seconds, the rise in this process's memory, and whether every row is right."""
    import pyarrow.parquet  # noqa: F401  (its own memory is not the survey's)
    from distributed import Client

    tables, options = [], {"checkpoint": path.with_suffix(f".{on_dask}")}
    with ExitStack() as stack:
        if on_dask:
            client = stack.enter_context(
                Client(
                    n_workers=2,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    scheduler_port=0,
                    dashboard_address=None,
                )
            )
            victim = min(client.run(os.getpid).values())
            arguments = victim, options["checkpoint"], count
            threading.Thread(target=kill_midway, args=arguments, daemon=True).start()
            options["executor"] = client.get_executor()
        start = time.perf_counter()
        used = peak_megabytes(
            lambda: tables.append(
                search_catalog(
                    path,
                    id="star",
                    maximum_frequency=1,
                    progress=False,
                    auto=False,
                    **options,
                )
            )
        )
        seconds = time.perf_counter() - start
        assert not on_dask or victim not in client.run(os.getpid).values()
    stars, (table,) = np.arange(count), tables
    is_whole = np.array_equal(table["name"], stars)
    return (
        seconds,
        used,
        is_whole
        and np.allclose(table["frequency"].filled(0), frequency_of(stars), atol=0.003),
    )


def long_table():
    context = multiprocessing.get_context("spawn")
    for count, points, on_dask in [
        (25_000, POINTS, False),
        (25_000, 10 * POINTS, False),
        (100_000, POINTS, False),
        (100_000, POINTS, True),
    ]:
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, context) as pool,
        ):
            write_survey(path := Path(folder) / "survey.parquet", count, points)
            seconds, used, is_right = pool.submit(
                search_survey, path, count, on_dask
            ).result()
            size = path.stat().st_size / 1e6
        label = f"{count:,} curves of {points} points ({size:.0f} MB)"
        label += ", on Dask with a worker killed" * on_dask
        report(label, f"{seconds:.0f} s, {used:.0f} MB", "every row once", is_right)
