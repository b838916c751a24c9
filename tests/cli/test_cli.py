"""The command."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from astropy import units as u
from astropy.table import QTable
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, ExponentialNoise, simulate
from bgls_astropy.cli import main

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    shutil.copy(DOCS / "example.csv", tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(arguments):
        try:
            status = main(shlex.split(arguments))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_the_example_file_is_the_simulation():
    ls, series = (
        BayesianLombScargle.from_file(DOCS / "example.csv", groups="instrument"),
        simulate.radial_velocities(rng=0),
    )
    assert_allclose(ls.t.value, series.time.mjd, atol=1e-5, rtol=0)
    assert_allclose(ls.y, series["rv"], atol=0.005)


@pytest.mark.parametrize("page", [DOCS / "files.rst", DOCS.parent / "README.rst"])
def test_the_documented_output_is_the_commands(monkeypatch, capsys, page):
    monkeypatch.chdir(DOCS.parent)
    pattern = (
        r"bgls-astropy (docs/\w+.csv.*)\n(?s:.*?)"
        r"((?: +Columns:.*\n)(?:(?: +.*)?\n)+)"
    )
    arguments, documented = re.search(
        pattern, page.read_text(encoding="utf-8")
    ).groups()
    assert main(arguments.split()) == 0
    assert capsys.readouterr().out.split() == documented.split()


def test_python_m():
    command = [
        sys.executable,
        "-m",
        "bgls_astropy",
        DOCS / "example.csv",
        "--groups",
        "instrument",
    ]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "groups = instrument (160 points)" in output
    assert re.search(r"^ +0 +17\.\d+\(\d+\) ", output, re.MULTILINE)


@pytest.mark.parametrize(
    ("flags", "options", "search"),
    [
        (
            "--backend GLS --no-error --nterms 2",
            {"backend": "gls", "error": False, "nterms": 2},
            {},
        ),
        (
            "--noise scaled --trend 1 --amplitude-prior auto",
            {"noise": "scaled", "trend": 1, "amplitude_prior": "auto"},
            {},
        ),
        (
            "--jitter 2 --covariates rv_err --error rv_err",
            {"jitter": 2 * u.m / u.s, "covariates": "rv_err", "error": "rv_err"},
            {},
        ),
        (
            "--groups instrument --jitter 'A=2,B=50 cm/s'",
            {
                "groups": "instrument",
                "jitter": {"A": 2 * u.m / u.s, "B": 0.5 * u.m / u.s},
            },
            {},
        ),
        (
            "--bands instrument --red-noise exponential,amplitude=2,timescale=48h:200",
            {
                "bands": "instrument",
                "red_noise": ExponentialNoise(2 * u.m / u.s, (2 * u.d, 200 * u.d)),
            },
            {},
        ),
        (
            "--minimum-period 36h --maximum-period 90 --prior log-uniform",
            {},
            {
                "minimum_period": 1.5 * u.d,
                "maximum_period": 90 * u.d,
                "prior": "log-uniform",
            },
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:The red noise")
def test_flags_give_the_librarys_table(run, flags, options, search):
    assert run(f"example.csv --no-auto -n 2 --output peaks.ecsv {flags}")[0] == 0
    expected = BayesianLombScargle.from_file("example.csv", **options).peaks(
        2, **search
    )
    written = QTable.read("peaks.ecsv")
    for name in ("period", "amplitude_error", "power"):
        assert u.allclose(written[name], expected[name])


def test_extraction_and_plot(run):
    status, _, errors = run(
        "example.csv --groups instrument --jitter fit "
        "--extract-signals -o s.csv --plot s.png"
    )
    assert (status, errors) == (0, "")
    assert_allclose(QTable.read("s.csv")["period"], [17.3, 61.7], rtol=0.01)
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    status, output, _ = run(
        "example.csv --extract-signals --false-alarm-probability 0 "
        "--noise scaled --plot none.svg -o none.ecsv"
    )
    assert (status, output.splitlines()[-1]) == (0, "No significant signal.")


def test_auto_takes_the_instruments_and_a_poor_fit_gets_advice(run):
    status, output, _ = run("example.csv -o a.ecsv --plot a.png")
    expected = BayesianLombScargle.from_file(
        "example.csv", groups="instrument"
    ).find_period()
    assert status == 0
    assert str(expected) in output
    assert u.allclose(QTable.read("a.ecsv")["period"], expected.table["period"])
    assert "(--auto)" in run("example.csv --no-auto")[1].splitlines()[-1]


def test_dropped_rows_are_reported_in_one_line(run):
    with Path("example.csv").open("a") as file:
        file.write("61200,,1,A\n")
    status, _, errors = run("example.csv")
    assert (status, errors) == (
        0,
        "bgls-astropy: warning: Dropped 1 of 161 rows: 1 with NaN or infinite y.\n",
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required: FILE"),
        ("missing.csv", "missing.csv: No such file"),
        (".", ".: "),
        ("example.csv --value flux", "no column 'flux'"),
        ("example.csv --value instrument --no-error", "'A' is not a number"),
        ("example.csv --nterms two", "invalid int"),
        ("example.csv --nterms 0", "nterms"),
        ("example.csv --peaks 0", "--peaks must be at least 1"),
        ("example.csv --grou instrument", "unrecognized"),
        ("example.csv --minimum-period 9 --maximum-period 2", "backward"),
        ("example.csv --minimum-period 1kg", "Units of minimum_period"),
        ("example.csv --minimum-period 1e-9", "frequencies"),
        ("example.csv --jitter lots", "--jitter must be 'fit' or a number"),
        (
            "example.csv --groups instrument --jitter A=1",
            "no value for the groups ['B']",
        ),
        ("example.csv --backend ls --amplitude-prior auto", "Bayesian backend"),
        ("example.csv --false-alarm-probability 0.1", "--extract-signals"),
        ("example.csv --shape transit", "does not suit observable='velocity'"),
        ("example.csv example.csv --plot a.png", "--plot is for one curve"),
        ("example.csv --id star", "no column 'star'"),
        ("example.csv --red-noise rotation,spin=3", "takes period"),
        ("example.csv --output peaks.xlsx", "must end in .ecsv or .csv"),
        ("example.csv --output nowhere/peaks.csv", "does not exist"),
    ],
)
def test_a_mistake_gets_one_line(run, arguments, message):
    status, output, errors = run(arguments)
    assert status != 0
    assert output == ""
    assert len(errors.splitlines()) == 1
    assert message in errors


def test_nothing_is_overwritten_by_accident(run):
    original = Path("example.csv").read_bytes()
    Path("link.csv").hardlink_to("example.csv")
    for target in ("example.csv", "./link.csv"):
        assert (
            "is the input file" in run(f"example.csv --overwrite --output {target}")[2]
        )
    assert Path("example.csv").read_bytes() == original
    for flag, name in [("--output", "old.ecsv"), ("--plot", "old.png")]:
        Path(name).write_text("mine")
        assert "--overwrite" in run(f"example.csv {flag} {name}")[2]
        assert run(f"example.csv {flag} {name} --overwrite --nterms 99")[0] == 1
        assert Path(name).read_text() == "mine"
        assert run(f"example.csv {flag} {name} --overwrite")[0] == 0
        assert Path(name).read_bytes() != b"mine"
