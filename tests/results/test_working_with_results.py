"""A result's points, evidence, summaries, report and stored form."""

import gzip
import json
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from astropy.timeseries import BoxLeastSquares
from celerite2.terms import SHOTerm
from matplotlib import pyplot
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.cli import main

from .. import hard_stars, timed_stars

RELEASED = Path(__file__).parents[1] / "released"
AWKWARD = ["<b>$x$", "_under", "a&b"]


def in_bands(t, y, dy, **options):
    bands = np.resize(AWKWARD, t.size)
    return BayesianLombScargle(t, y + (bands == "a&b"), dy, bands=bands, **options)


RESULTS = {
    "harmonics": lambda: in_bands(*simulate.sinusoid(rng=1)).find_period(),
    "transit": lambda: hard_stars.sector_star(1, "planet", True)[0].find_period(),
    "discs": lambda: timed_stars.binary(1)[0].find_period(),
    "drift": lambda: timed_stars.drifting(0)[0].find_period(),
    "wander": lambda: timed_stars.three_surveys(0)[0].find_period(),
    "spots": lambda: BayesianLombScargle(
        *simulate.quasiperiodic(n_points=300, rng=0), observable="flux"
    ).find_period(),
    "orbits": lambda: BayesianLombScargle.from_timeseries(
        simulate.radial_velocities(rng=0), "rv", "rv_err", groups="instrument"
    ).extract_signals(auto=True),
    "own term": lambda: BayesianLombScargle(
        *simulate.sinusoid(rng=1), red_noise=SHOTerm(sigma=0.1, rho=3, Q=1), jitter=0.1
    ).extract_signals(auto=False),
    "nothing": lambda: BayesianLombScargle(
        *simulate.sinusoid(amplitude=0, rng=1)[:2]
    ).extract_signals(auto=False),
}


@pytest.fixture(scope="module", params=RESULTS)
def result(request):
    return RESULTS[request.param]()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_the_parts_add_up(result):
    points = result.points()
    parts = (points[name] for name in ("signal", "other_signals", "residual"))
    assert_allclose(sum(parts, points["baseline"]), points["value"], atol=1e-9)
    assert np.std(points["residual"]) <= 1.001 * np.std(result.residuals)


def test_a_pickle_is_plain_data_and_loses_nothing(result):
    stored = pickle.dumps(result)
    ours = {x for _, x, _ in pickletools.genops(stored) if str(x).startswith("bgls_")}
    assert ours == {type(result).__module__}
    copy = pickle.loads(stored)
    assert repr(copy).split(" at 0x")[0] == repr(result).split(" at 0x")[0]
    for name in ("baseline", "signal", "phase"):
        assert_allclose(copy.points()[name], result.points()[name], atol=1e-9)


@pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote the sample")
@pytest.mark.parametrize("name", RESULTS)
def test_results_of_version_2_keep_their_parts(name):
    stored = pickle.loads(
        gzip.decompress((RELEASED / "version2_results.pickle.gz").read_bytes())
    )
    expected = json.loads((RELEASED / "version2_results.json").read_text())[name]
    points = pickle.loads(stored[name]).points()[::37][:4]
    for column, values in expected.items():
        assert_allclose(np.asarray(points[column]), values, atol=1e-7)


def test_the_report_has_its_panels_and_every_axis_labelled(result, tmp_path):
    figure = result.report()
    titles = [ax.get_title("left") for ax in figure.axes]
    # Dips have their close-ups in place of the second fold.
    uncleaned = ("Fold, with only offsets removed", "Odd events")
    assert any(k.startswith(uncleaned) for k in titles) == bool(len(result.table))
    assert sum(k.startswith(("Periodogram in", "Odds of")) for k in titles) == 1
    assert all(
        ax.get_xlabel()
        for ax in figure.axes
        if ax.get_title("left").startswith(("Fold", "Per", "Tim"))
    )
    figure.savefig(tmp_path / "report.pdf")
    assert 1e4 < (tmp_path / "report.pdf").stat().st_size < 2e6


@pytest.mark.parametrize("kind", ["plain", "units", "absolute"])
def test_points_line_up_with_the_rows_that_were_given(kind):
    t, y, dy = simulate.transit(n_points=1300, rng=0)
    order = np.random.default_rng(0).permutation(t.size)
    t, y, true = t[order], y[order], np.abs((t[order] + 0.85) % 3.7 - 1.85)
    y[[0, 5]], y[9] = np.nan, 1.1
    times = {"plain": t, "units": t * u.day, "absolute": Time(59000 + t, format="mjd")}[
        kind
    ]
    unit = 1 if kind == "plain" else u.Jy
    with pytest.warns(UserWarning, match="Dropped 2"):
        ls = BayesianLombScargle(times, y * unit, dy * unit, observable="flux")
    points = pickle.loads(pickle.dumps(ls)).find_period().points()
    for column in points.itercols():
        assert np.flatnonzero(column.mask).tolist() == [0, 5]
    assert np.flatnonzero(points["outlier"].filled(False)).tolist() == [9]
    assert_array_equal(np.asarray(points["value"]), y)
    in_dip = np.asarray(points["in_dip"])[6:]
    assert in_dip[true[6:] < 0.05].all()
    assert not in_dip[true[6:] > 0.085].any()
    assert_allclose(np.abs(points["phase"][6:]) * 3.7, true[6:], atol=0.01)


def test_evidence_lists_every_period_that_was_fitted():
    result = BayesianLombScargle(*simulate.sinusoid(amplitude=0.4, rng=1)).find_period(
        2
    )
    evidence = result.evidence
    assert evidence.colnames == ["period", "shape", "log_odds", "probability"]
    assert len(evidence) > 10
    assert_allclose(evidence["probability"][:2], result.table["probability"])
    assert_allclose(evidence["period"][:2], result.table["period"], rtol=1e-3)
    assert 0.9 < evidence["probability"].sum() <= 1


def test_summaries_have_the_period_and_keep_labels_as_text():
    ls = in_bands(*simulate.sinusoid(rng=1))
    for result in (ls.find_period(), ls.extract_signals(auto=False)):
        assert "12.2" in repr(result)
        assert "&lt;b&gt;$x$ = " in result._repr_html_()
        assert "<b>$x$" not in result._repr_html_()
    frequency = np.linspace(0.02, 0.2, 50)
    plain = BayesianLombScargle(*simulate.sinusoid(rng=1))
    for result in (plain.stacked(frequency), plain.spectrogram(frequency, width=40)):
        assert "periods from 5 to 50" in repr(result)
        assert "periods from 5 to 50" in result._repr_html_()
    assert "&lt;Posterior" in plain.posterior()._repr_html_()


def test_only_an_alias_is_called_one():
    result = timed_stars.planet(1)[0].find_period(8)
    labels = [text.get_text() for text in result.plot()[0].get_legend().get_texts()]
    assert any("multiple of" in label for label in labels)
    assert not any("alias" in label for label in labels)
    ratios = np.asarray(result.table["period"] / result.period)[
        result.table["alias_of"] == 0
    ]
    assert_allclose(
        np.maximum(ratios, 1 / ratios) % 1 - 0.5,
        np.sign(np.maximum(ratios, 1 / ratios) % 1 - 0.5) / 2,
        atol=0.05,
    )


def test_outliers_share_no_colour_with_a_band_and_raw_points_lie_behind():
    t, y, dy = simulate.sinusoid(n_points=300, sigma=0.2, rng=1)
    y += 2 * np.sin(t / 40)
    y[7] += 30
    ax = (
        BayesianLombScargle(t, y, dy, bands=np.arange(300) % 12)
        .find_period(maximum_period=30)
        .plot()[1]
    )
    legend = ax.get_legend()
    colours = {
        text.get_text(): to_hex(key.get_color())
        for text, key in zip(legend.get_texts(), legend.legend_handles, strict=True)
    }
    assert list(colours.values()).count(colours["Outliers"]) == 1
    assert "Before cleaning" in colours


def test_days_and_relative_depths_are_printed(tmp_path):
    t, y, dy = simulate.transit(depth=0.0015, n_points=1300, sigma=2e-4, rng=0)
    QTable({"MJD": 59000 + t, "flux": 5e4 * y, "flux_err": 5e4 * dy}).write(
        tmp_path / "star.csv"
    )
    result = pickle.loads(
        pickle.dumps(BayesianLombScargle.from_file(tmp_path / "star.csv").find_period())
    )
    assert type(result.period) is float
    assert " d, probability" in repr(result)
    assert float(
        repr(result).split("the depth is ")[1].split(" ppm")[0]
    ) == pytest.approx(1500, rel=0.15)


def test_from_a_lightkurve_curve_and_back():
    lightkurve = pytest.importorskip("lightkurve")
    t, y, dy = simulate.transit(n_points=1300, rng=0)
    y *= 1 + 0.01 * np.sin(t / 9)
    y[100] = np.nan
    unit = u.electron / u.s
    curve = lightkurve.LightCurve(
        time=Time(2000 + t, format="btjd"),
        flux=1e4 * y * unit,
        flux_err=1e4 * dy * unit,
    )
    result = BayesianLombScargle.from_timeseries(curve, "flux", "flux_err").find_period(
        shape="transit"
    )
    points = result.points()
    flat = curve / (points["baseline"] + points["other_signals"])
    folded = flat.fold(result.period, result.table["time_of_transit"][0])
    bottom = np.asarray(folded.flux)[np.abs(folded.time.value) < 0.03]
    assert np.nanmean(bottom) == pytest.approx(0.997, abs=3e-4)
    rest = flat[~points["in_dip"].filled(True)]
    boxes = BoxLeastSquares(rest.time, rest.flux, rest.flux_err).autopower(0.1 * u.day)
    assert boxes.depth_snr.max() < 6


def test_without_matplotlib_the_report_says_what_to_install():
    code = (
        "import sys; sys.modules['matplotlib'] = None; "
        "from bgls_astropy import BayesianLombScargle, simulate; "
        "BayesianLombScargle(*simulate.sinusoid(rng=1)).extract_signals().report()"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "needs matplotlib: install it, or bgls_astropy's 'plot' extra" in run.stderr


def test_the_command_writes_reports(tmp_path, capsys):
    names = ["../up", "CON", "a b", "a_b", "A_B", "noise"]
    rows = [
        (name, *point)
        for k, name in enumerate(names)
        for point in zip(
            *simulate.sinusoid(amplitude=name != "noise", rng=k), strict=True
        )
    ]
    QTable(rows=rows, names=["star", "time", "y", "error"]).write(tmp_path / "all.csv")
    command = [
        str(tmp_path / "all.csv"),
        "--id",
        "star",
        "--report",
        str(tmp_path / "pages"),
    ]
    assert main(command) == 0
    pages = [path.name for path in (tmp_path / "pages").iterdir()]
    assert (
        len({page.lower() for page in pages}) == len(list(tmp_path.rglob("*.pdf"))) == 5
    )
    assert "CON.pdf" not in pages
    assert main(command) == 0
    assert "5 reports" in capsys.readouterr().err
    example = str(Path(__file__).parents[2] / "docs" / "example.csv")
    assert main([example, "--report", str(tmp_path / "one.svg")]) == 0
    assert "<svg" in (tmp_path / "one.svg").read_text(encoding="utf-8")
    assert main([example, "--report", str(tmp_path / "one.svg")]) == 1
    assert "add --overwrite" in capsys.readouterr().err
