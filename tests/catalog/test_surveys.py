"""Long tables, checkpoints, and runs that are cut short."""

import csv
import errno
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle, ExponentialNoise, search_catalog, simulate
from bgls_astropy.catalog.checkpoint import Checkpoint
from bgls_astropy.cli import main
from bgls_astropy.readers import long_table

from .test_catalog import Serial, assert_same, survey

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
posix = pytest.mark.skipif(os.name == "nt", reason="needs signals")


class Counting(Serial):
    searched = 0

    def submit(self, function, job, curves):
        self.searched += len(curves)
        return super().submit(function, job, curves)


def search(curves, **options):
    usual = {"executor": Serial(), "maximum_frequency": 1, "auto": "shape" in options}
    return search_catalog(curves, **usual | options)


def long_frame(names):
    parts = (
        pd.DataFrame({"star": name, "mjd": t, "flux": y, "flux_err": dy})
        for name, (_, (t, y, dy)) in zip(names, survey(len(names)), strict=True)
    )
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("names", [[9, 2**62 + 1, 3], ["b", "007", "7"]])
@pytest.mark.parametrize("kind", ["frame", "index", "table", "csv", "parquet"])
@pytest.mark.parametrize("interleaved", [False, True])
def test_a_long_table_gives_its_curves(tmp_path, monkeypatch, names, kind, interleaved):
    monkeypatch.setattr(long_table, "_ROWS_AT_A_TIME", 70)
    frame = long_frame(names)
    if interleaved:
        frame = frame.iloc[np.arange(300).reshape(3, 100).T.ravel()]
    frame.to_csv(tmp_path / "csv", index=False)
    frame.to_parquet(tmp_path / "parquet", index=False, row_group_size=130)
    sources = {
        "frame": frame,
        "index": frame.set_index("star"),
        "table": Table.from_pandas(frame),
    }
    expected = search(dict(zip(names, dict(survey(3)).values(), strict=True)))
    assert_same(search(sources.get(kind, tmp_path / kind), id="star"), expected)


def test_a_long_table_with_units_bands_and_gaps(tmp_path):
    table = Table.from_pandas(long_frame([1, 2]))
    table["mjd"].unit, table["filter"] = u.day, ["g", "r"] * 100
    table["flux"][5], table["star"] = (
        -9999,
        np.ma.array(table["star"], mask=np.arange(200) == 7),
    )
    table.write(tmp_path / "a.parquet")
    with pytest.warns(
        AstropyUserWarning, match="Dropped 2 of 200 rows: 1 with a pl.*1 with no id"
    ):
        found = search_catalog(
            tmp_path / "a.parquet",
            id="star",
            bands="filter",
            executor=Serial(),
            minimum_period=1 * u.day,
            auto=False,
        )
    assert_allclose(found["period"].unmasked, [3, 3 + 1 / 7] * u.day, rtol=0.01)
    with pytest.raises(TypeError, match="needs id="):
        search_catalog(table, auto=False)


@pytest.mark.parametrize("options", [{"auto": True}, {"shape": "keplerian"}])
def test_auto_rows_are_those_of_find_period(options):
    data = simulate.keplerian(n_points=40, rng=0)
    row = search({"a": data}, **options)[0]
    result = BayesianLombScargle(*data).find_period(
        1, maximum_frequency=1, shape=options.get("shape")
    )
    assert row["log_bayes_factor"] == pytest.approx(result.log_bayes_factor)
    for name in result.table.colnames:
        expected = result.table[name][0]
        if expected is np.ma.masked:
            assert row[name] is np.ma.masked
        else:
            assert row[name] == pytest.approx(expected)


def test_each_rows_phase_keeps_its_epoch():
    t, y, dy = simulate.sinusoid(period=5, sigma=0.01, rng=0)
    curves = {
        start: (Time(start + t, format="mjd", scale="tdb"), y, dy)
        for start in (58000, 59002)
    }
    table = search_catalog(curves, executor=Serial(), auto=False)
    for row, (times, *_) in zip(table, curves.values(), strict=True):
        angle = (2 * np.pi * row["frequency"] * (times - row["epoch"])).to_value(1)
        assert_allclose(np.sin(angle + row["phase"].value), y, atol=0.06)
        assert (row["time_of_maximum"].mjd - row["name"]) % 5 == pytest.approx(
            1.25, abs=0.01
        )


def test_curves_are_copied_as_they_are_read(data):
    t, buffer = data[0], np.empty(60)

    def curves():
        for period in range(3, 23):
            buffer[:] = np.sin(2 * np.pi * t / period)
            yield period, (t, buffer, data[2])

    table = search_catalog(curves(), maximum_frequency=1, auto=False)
    assert_array_equal(table["period"].round(), table["name"])


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "knwon"}, {"prior": "flat"}, {"nterms": 0}, {"shape": "round"},
        {"jitter": -1 * u.m}, {"red_noise": "pink"}, {"backend": "gls", "auto": True},
        {"red_noise": ExponentialNoise(-1)}, {"date_order": "ymd"},
        {"minimum_period": 9 * u.day, "maximum_period": 2 * u.hour},
    ],
)  # fmt: skip
def test_a_bad_option_raises_before_any_curve_is_read(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        search_catalog(iter(pytest.fail, None), **options)


@pytest.mark.parametrize("kind", [KeyboardInterrupt, FileNotFoundError])
def test_finished_rows_are_on_the_exception(kind):
    def curves():
        yield from survey(5)
        raise kind

    with pytest.raises(kind) as caught:
        search(curves(), max_pending=8)
    assert_same(caught.value.table, search(survey(5)))


def with_units(count):
    for name, (t, y, dy) in survey(count):
        yield name, (Time(59000 + t, format="mjd"), y * u.mag, dy * u.mag)


def test_a_checkpoint_cut_anywhere_resumes_to_the_same_table(tmp_path):
    path, options = tmp_path / "saved", {"n_peaks": 2, "maximum_frequency": 1 / u.day}
    expected = search(with_units(4), **options)
    assert_same(search(with_units(4), checkpoint=path, **options), expected)
    whole = path.read_bytes()
    for end in [0, 10, *np.linspace(100, len(whole), 7, dtype=int), len(whole) - 1]:
        path.write_bytes(whole[:end])
        executor = Counting()
        assert_same(
            search(with_units(4), checkpoint=path, executor=executor, **options),
            expected,
        )
        assert executor.searched == 4 - max(whole[:end].count(b"\n") - 1, 0)
        assert path.read_bytes() == whole


def test_a_damaged_row_or_a_changed_curve_is_redone(tmp_path):
    path, curves, executor = tmp_path / "saved", dict(survey(4)), Counting()
    search(curves, checkpoint=path)
    path.write_bytes(
        path.read_bytes().replace(b'"000", "rows": [[0', b'"000", "rows": [[7')
    )
    curves["002"] = simulate.sinusoid(rng=9)
    assert_same(search(curves, checkpoint=path, executor=executor), search(curves))
    assert executor.searched == 2


def test_a_checkpoint_of_version_1_still_opens(tmp_path):
    path, executor = tmp_path / "saved", Counting()
    path.write_bytes(
        (Path(__file__).parents[1] / "released/version1.checkpoint").read_bytes()
    )
    curves = {"a": (np.arange(12.0) ** 2, np.arange(12.0) % 3, 0.5)}
    with pytest.warns(AstropyUserWarning, match="made by bgls_astropy 0.2.0"):
        table = search(curves, checkpoint=path, executor=executor)
    assert executor.searched == 0
    assert table["power"][0] == pytest.approx(27.6917559)


def test_other_options_and_other_files_are_refused(tmp_path):
    path = tmp_path / "saved"
    search(survey(1), checkpoint=path)
    newer = path.read_bytes().replace(b'"version": 1', b'"version": 2')
    for content, message in [
        (path.read_bytes(), r"other options \(nterms\)"),
        (newer, "format version 2"),
        (b"time,flux\n1,2", "not a checkpoint"),
        (b"{}\n", "not a checkpoint"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            search(survey(1), checkpoint=path, nterms=2)
        assert path.read_bytes() == content


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    path, write = tmp_path / "saved", Checkpoint._write

    def until_full(self, line):
        room = max(2000 - path.stat().st_size, 0)
        write(self, line[:room])
        if len(line) > room:
            raise OSError(errno.ENOSPC, "No space left")

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "_write", until_full)
        with pytest.raises(OSError, match="No space") as caught:
            search(survey(12), checkpoint=path)
    assert 0 < len(caught.value.table) < 12
    assert_same(search(survey(12), checkpoint=path), search(survey(12)))


SCRIPT = """
import itertools, multiprocessing, sys
from bgls_astropy import search_catalog, simulate

def curves():
    for k in itertools.count():
        if k == 300:
            print(*(each.pid for each in multiprocessing.active_children()), flush=True)
        yield f"{k:03}", simulate.sinusoid(period=3 + k / 7, rng=k)

search_catalog(curves(), checkpoint=sys.argv[1], maximum_frequency=1, max_pending=16,
               auto=False)
"""


def is_running(pid):
    state = subprocess.run(
        ["ps", "-o", "stat=", "-p", pid], capture_output=True, check=False
    )
    return state.stdout.strip()[:1] not in (b"", b"Z")


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_leaves_no_worker_and_resumes(tmp_path, name):
    path = tmp_path / "saved"
    command = [sys.executable, "-c", SCRIPT, path]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        workers = process.stdout.readline().split()
        process.send_signal(getattr(signal, name))
        assert process.wait(60)
    for _ in range(600):
        if any(map(is_running, workers)):
            time.sleep(0.1)
    assert not any(map(is_running, workers))
    executor = Counting()
    resumed = search(survey(330), checkpoint=path, executor=executor)
    assert executor.searched <= 330 - (300 - 16)
    assert_same(resumed, search(survey(330)))


def test_an_executor_that_goes_away_fails_the_rest(monkeypatch):
    monkeypatch.setattr("bgls_astropy.catalog.dispatch._PATIENCE_SECONDS", 0.01)

    class Closing(Serial):
        calls = 0

        def submit(self, *arguments):
            self.calls += 1
            if self.calls > 2:
                raise RuntimeError("closed")
            return super().submit(*arguments) if self.calls == 1 else Future()

    with pytest.warns(AstropyUserWarning, match="2 of 3 curves failed.*closed"):
        assert search(survey(3), executor=Closing())["error"][0] == ""


def test_the_command_writes_one_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = ["=cmd()", "#2", "-5 deg"]
    frame = long_frame(names)
    frame.to_parquet("long.parquet")
    for output in ("a.ecsv", "a.csv"):
        arguments = (
            f"long.parquet --id star --minimum-period 1 --checkpoint saved -o {output}"
        )
        assert main(arguments.split()) == 0
    assert list(QTable.read("a.ecsv")["name"]) == names
    assert list(pd.read_csv("a.csv")["name"]) == ["'=cmd()", "#2", "'-5 deg"]
    for k, name in enumerate(names):
        frame[frame.star == name].to_csv(
            f"{k}.txt", index=False, quoting=csv.QUOTE_NONNUMERIC
        )
    assert (
        main(
            [
                "gone.txt",
                "0.txt",
                "1.txt",
                "--minimum-period",
                "1",
                "2.txt",
                "-o",
                "b.ecsv",
            ]
        )
        == 0
    )
    assert "1 of 4 curves failed" in capsys.readouterr().err
    assert_allclose(
        QTable.read("b.ecsv")["period"][1:], QTable.read("a.ecsv")["period"]
    )
