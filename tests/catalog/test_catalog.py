"""Whole surveys, on local and distributed executors."""

import os
import signal
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

from bgls_astropy import Backend, BayesianLombScargle, search_catalog, simulate
from bgls_astropy.engines.threads import available_cores, thread_count

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


class Serial(Executor):
    def submit(self, function, *arguments):
        future = Future()
        # As in a worker: BLAS rounds differently on several threads.
        with threadpool_limits(1):
            future.set_result(function(*arguments))
        return future


def survey(count):
    return (
        (f"{k:03}", simulate.sinusoid(period=3 + k / 7, rng=k)) for k in range(count)
    )


def assert_same(table, expected):
    assert table.colnames == expected.colnames
    for name in table.colnames:
        ours, theirs = (
            getattr(each[name], "mjd", each[name]) for each in (table, expected)
        )
        if np.__version__ < "2" and np.asarray(ours).dtype.kind == "f":
            # There, two runs of one search can differ in their last digits.
            assert_allclose(ours, theirs, rtol=1e-9)
        else:
            assert_array_equal(ours, theirs)


def test_rows_are_each_curves_peaks():
    options = {"nterms": 2, "noise": "scaled"}
    table = search_catalog(
        dict(survey(20)), n_peaks=2, maximum_frequency=1, auto=False, **options
    )
    assert list(table["name"]) == [name for name, _ in survey(20) for _ in range(2)]
    assert not any(table["error"])
    for k, (_, curve) in enumerate(survey(20)):
        peaks = BayesianLombScargle(*curve, **options).peaks(2, maximum_frequency=1)
        assert table.colnames == ["name", *peaks.colnames, "error"]
        for name in set(peaks.colnames) - {"flags"}:
            assert_allclose(table[name][2 * k : 2 * k + 2], peaks[name], rtol=1e-6)


def test_bad_curves_become_masked_rows(data, tmp_path):
    t, y, dy = data
    curves = {
        "short": (t[:2], y[:2]),
        7: data,
        "=1+1": (t, y, dy[:5]),
        "gone": tmp_path / "no.csv",
        "odd": 3,
        "local": lambda: 0,
    }
    with pytest.warns(AstropyUserWarning, match="5 of 6 curves failed"):
        table = search_catalog(curves, auto=False)
    assert list(table["name"]) == list(map(str, curves))
    assert list(table["period"].mask) == [True, False, True, True, True, True]
    for error, cause in zip(
        table["error"],
        ["Too few", "", "dy has length", "no.csv", "must be (t, y, dy)"],
        strict=False,
    ):
        assert cause in error
    table.write(tmp_path / "table.ecsv")
    read = QTable.read(tmp_path / "table.ecsv")
    assert list(read["name"]) == list(table["name"])
    assert read["period"][1] == pytest.approx(7.3, abs=0.1)


def test_series_and_paths_are_converted_to_one_unit(tmp_path):
    series = simulate.radial_velocities(rng=0)
    table = QTable(series, copy_indices=False)
    table["time"], table["rv"] = (
        (series.time - series.time[0]).to(u.hour),
        series["rv"].to(u.km / u.s),
    )
    table.write(tmp_path / "star.ecsv")
    curves = {
        "series": series,
        "path": str(tmp_path / "star.ecsv"),
        "empty": TimeSeries(time=series.time),
    }
    for names in ({}, {"signal_column_name": "rv", "uncertainty": "rv_err"}):
        with pytest.warns(AstropyUserWarning, match="1 of 3 curves failed"):
            result = search_catalog(
                curves,
                groups="instrument",
                minimum_period=2 * u.day,
                auto=False,
                **names,
            )
        assert (result["period"].unit, result["amplitude"].unit) == (u.day, u.m / u.s)
        assert list(result["period"].mask) == [False, False, True]
        for name in ("period", "amplitude", "frequency_error"):
            assert u.allclose(*result[name].unmasked[:2])


def test_units_that_do_not_convert_are_recorded(data):
    t, y, dy = data
    with pytest.warns(
        AstropyUserWarning, match=r"\['amplitude', 'amplitude_error'\] hold plain"
    ):
        table = search_catalog(
            {"a": (t, y * u.mag), "b": (t, y * u.Jy, dy * u.Jy)},
            executor=Serial(),
            auto=False,
        )
    assert table["amplitude"].unit is None
    assert table.meta["units"]["b"]["amplitude"] == "Jy"


def test_warnings_come_back_from_the_workers(data):
    t, y, dy = data
    with pytest.warns(AstropyUserWarning, match="1 of 2 curves"):
        table = search_catalog(
            {"a": data, "b": (t, np.r_[np.nan, y[1:]], dy)}, auto=False
        )
    assert table.meta["warnings"] == {
        "b": ["Dropped 1 of 60 rows: 1 with NaN or infinite y."]
    }


def test_empty_catalog_and_bad_arguments(data):
    table = search_catalog({}, backend="gls", auto=False)
    assert (len(table), "probability" in table.colnames) == (0, False)
    with pytest.raises(TypeError, match="no option 'max_period'"):
        search_catalog({}, max_period=3, auto=False)
    with pytest.raises(TypeError, match="pairs"):
        search_catalog([data], auto=False)


def test_input_is_read_only_as_fast_as_results_are_taken(data):
    counts = {"read": 0, "taken": 0, "ahead": 0}

    class Counting(ThreadPoolExecutor):
        def submit(self, function, job, curves):
            def counted():
                result = function(job, curves)
                counts["taken"] += len(curves)
                return result

            return super().submit(counted)

    def curves():
        for k in range(100):
            counts["read"] += 1
            counts["ahead"] = max(counts["ahead"], counts["read"] - counts["taken"])
            yield k, data

    with Counting(1) as executor:
        table = search_catalog(
            curves(),
            executor=executor,
            max_pending=16,
            maximum_frequency=0.2,
            auto=False,
        )
    assert list(table["name"]) == list(range(100))
    assert 1 < counts["ahead"] <= 16


class SingleThreaded(Backend):
    def power(self, projection):
        assert thread_count() == 1
        assert (
            any(
                pool["num_threads"] == 1
                for pool in threadpool_info()
                if pool["user_api"] == "blas"
            )
            or not threadpool_info()
        )
        return projection.chi2_removed / 2


def test_workers_use_one_thread_each():
    assert not any(
        search_catalog(
            survey(2), backend=SingleThreaded(), maximum_frequency=1, auto=False
        )["error"]
    )


class Fatal:
    """A curve that ends the process which receives it."""

    def __reduce__(self):
        return os._exit, (1,)


@pytest.mark.skipif(available_cores() < 2, reason="one core runs in this process")
def test_a_curve_that_kills_its_worker_costs_only_its_own_row():
    curves = list(survey(40))
    with pytest.warns(AstropyUserWarning, match="1 of 41 curves failed"):
        table = search_catalog(
            [*curves[:20], ("fatal", Fatal()), *curves[20:]],
            maximum_frequency=1,
            auto=False,
        )
    assert "BrokenProcessPool" in table["error"][20]
    table.remove_row(20)
    assert_same(
        table,
        search_catalog(curves, executor=Serial(), maximum_frequency=1, auto=False),
    )


# Dask reports a lost worker's sockets as it collects them.
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("lose_worker", [False, True])
def test_dask_gives_the_serial_table(lose_worker):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
    )
    with cluster, distributed.Client(cluster) as client:
        victim = min(client.run(os.getpid).values())

        def curves():
            for k, pair in enumerate(survey(120)):
                if lose_worker and k == 70:
                    os.kill(
                        victim, signal.SIGTERM if os.name == "nt" else signal.SIGKILL
                    )
                yield pair

        table = search_catalog(
            curves(),
            executor=client.get_executor(),
            max_pending=32,
            maximum_frequency=5,
            auto=False,
        )
        assert (
            victim in client.run(os.getpid, on_error="ignore").values()
        ) != lose_worker
    assert_same(
        table,
        search_catalog(survey(120), executor=Serial(), maximum_frequency=5, auto=False),
    )
