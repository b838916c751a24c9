"""The command loses no work to a full disk, a failure or Ctrl-C."""

import errno
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.table import QTable

from bgls_astropy.cli import main, one_curve, survey

RANGE = "--minimum-period", "1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def curves(name="in.csv", amplitude=1.0, ids=("a",)):
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 30, 60))
    y = 10 + amplitude * np.sin(2.7 * t) + rng.normal(0, 0.1, 60)
    rows = [f"{a},{b},0.1,{star}" for star in ids for a, b in zip(t, y, strict=True)]
    Path(name).write_text("\n".join(["mjd,flux,flux_err,id", *rows]))
    return name


def files():
    """All but the empty lock that stays beside a checkpoint."""
    paths = (path for path in Path().rglob("*") if path.suffix != ".lock")
    return sorted(path.as_posix() for path in paths if path.is_file())


def failing_at(count, error, monkeypatch):
    """The disk fails when so many files have been written."""
    calls = iter(range(10**6))

    def sync(descriptor):
        if next(calls) >= count:
            raise error

    monkeypatch.setattr(os, "fsync", sync)


FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(("error", "status"), [(FULL, 1), (KeyboardInterrupt(), 130)])
@pytest.mark.parametrize("count", [0, 1])
def test_one_curve_is_printed_and_can_be_run_again(
    error, status, count, monkeypatch, capsys
):
    arguments = [curves(), "-o", "out.ecsv", "--timings", "oc.csv", *RANGE]
    with monkeypatch.context() as patch:
        failing_at(count, error, patch)
        assert main(arguments) == status
    assert "Odds of a signal" in capsys.readouterr().out
    assert files() == ["in.csv"]
    assert main(arguments) == 0
    timings = QTable.read("oc.csv")
    predicted = timings["epoch"] + timings["period"] * timings["cycle"]
    assert np.allclose(timings["time"] - predicted, timings["o_minus_c"], atol=1e-9)


def test_a_full_disk_keeps_the_old_output(monkeypatch, capsys):
    Path("out.ecsv").write_text("mine")
    failing_at(0, FULL, monkeypatch)
    assert main([curves(), "-o", "out.ecsv", "--overwrite"]) == 1
    assert "out.ecsv: No space left" in capsys.readouterr().err
    assert Path("out.ecsv").read_text() == "mine"
    assert files() == ["in.csv", "out.ecsv"]


@pytest.mark.skipif(os.name == "nt", reason="modes and links differ")
def test_a_replaced_file_keeps_its_mode_and_its_links():
    Path("real.ecsv").touch(0o600)
    Path("out.ecsv").symlink_to("real.ecsv")
    assert main([curves(), "-o", "out.ecsv", "--overwrite"]) == 0
    assert len(QTable.read("real.ecsv")) == 5
    assert Path("real.ecsv").stat().st_mode & 0o777 == 0o600


def test_a_place_that_cannot_be_written_is_refused_before_the_search(
    monkeypatch, capsys
):
    def refuse(**options):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    monkeypatch.setattr(one_curve, "run", None)
    assert main([curves(), "--plot", "out.png"]) == 1
    assert "out.png: Read-only" in capsys.readouterr().err


def test_timings_of_noise_cost_neither_the_answer_nor_the_table(capsys):
    assert (
        main([curves(amplitude=0), "--timings", "oc.ecsv", "-o", "o.ecsv", *RANGE]) == 1
    )
    printed = capsys.readouterr()
    assert "Odds of a signal" in printed.out
    assert "No signal is significant" in printed.err
    assert files() == ["in.csv", "o.ecsv"]


def test_all_of_a_surveys_rows_are_printed_if_none_can_be_saved(monkeypatch, capsys):
    names = [f"star{k}" for k in range(23)]
    failing_at(0, FULL, monkeypatch)
    assert main([curves(ids=names), "--id", "id", "-o", "out.ecsv"]) == 1
    assert {*names} <= {*capsys.readouterr().out.split()}


@pytest.mark.parametrize("saved", [[], ["--checkpoint", "saved"]])
@pytest.mark.parametrize("error", [FULL, KeyboardInterrupt()])
def test_a_survey_resumes_after_a_failure_among_its_reports(saved, error, monkeypatch):
    arguments = [curves(), "--id", "id", "--report", "pages", "-o", "out.ecsv", *saved]

    def fail(*arguments):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(survey, "write_reports", fail)
        assert main([*arguments, *RANGE]) != 0
    kept = "saved" if saved else "out.partial1.ecsv"
    assert files() == ["in.csv", kept]
    assert main([*arguments, *RANGE]) == 0
    assert files() == sorted(["in.csv", kept, "out.ecsv", "pages/a.pdf"])


@pytest.mark.skipif(sys.platform != "linux", reason="others refuse the name")
def test_a_name_that_is_not_valid_text():
    name = curves(os.fsdecode(b"caf\xe9.csv"))
    assert main([name, "--report", "page.png", *RANGE]) == 0
    assert main([name, "--checkpoint", "saved", "-o", "out.ecsv", *RANGE]) == 0
    assert QTable.read("out.ecsv")["name"][0].startswith("caf")


def test_days_that_only_a_name_gives_take_flags_with_units(capsys):
    assert main([curves(), "--minimum-period", "36h", "--candidates", "2.3d", "3"]) == 0
    assert "periods from 1.5 d" in capsys.readouterr().out
