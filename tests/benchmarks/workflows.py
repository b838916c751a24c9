"""Peaks, signals, the stack, plots, files and surveys."""

import io
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from bgls_astropy import BayesianLombScargle, simulate

from ..outside_data import FOLDER
from .tools import astropy_grid, best_times, checked_error, light_curve, report, timed

REAL_DATA = FOLDER / "data"


def _within(label, function, limit):
    (seconds,) = best_times(function, seconds=1)
    report(label, f"{seconds:.2f} s", f"{limit} s", seconds < limit)


def analysis():
    from matplotlib.figure import Figure

    data = light_curve(500)
    ls, frequency = BayesianLombScargle(*data), astropy_grid(data[0], 20_000)
    _within("Stack, 500 by 20,000", lambda: ls.stacked(frequency), 1)
    checked_error(*data, frequency, ls.stacked(frequency).power[-1])

    def draw():
        ax = ls.plot(Figure().subplots(), frequency=astropy_grid(data[0], 1_000_000))
        ax.figure.savefig(io.BytesIO(), format="png")

    _within("Compute and draw 1,000,000 frequencies", draw, 2)
    if not REAL_DATA.is_dir():
        print(f"Skipped 51 Peg and HD 164922: the real data are not in {REAL_DATA}")
        return
    read = BayesianLombScargle.from_file
    _within("51 Peg, peaks", lambda: read(REAL_DATA / "51Peg.rv").peaks(), 0.5)

    def planets():
        ls = read(REAL_DATA / "164922_fixed.txt", groups="tel", jitter="fit")
        assert (
            len(
                ls.extract_signals(
                    minimum_period=2, maximum_period=5000, auto=False
                ).table
            )
            == 4
        )

    _within("HD 164922, four planets", planets, 5)


def long_report():
    data = simulate.transit(period=3.7, n_points=100_000, baseline=140, rng=0)
    result, page = (
        BayesianLombScargle(*data, observable="flux").find_period(),
        io.BytesIO(),
    )
    seconds = timed(lambda: result.report().savefig(page, format="pdf"))
    report("A report of 100,000 points", f"{seconds:.1f} s", "5 s", seconds < 5)
    report("Its PDF", f"{page.tell() / 1e6:.2f} MB", "2 MB", page.tell() < 2e6)


def files():
    data = np.round(light_curve(1_000_000), 8)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "curve.csv"
        np.savetxt(path, data.T, "%.8f", ",", header="time,flux,flux_err", comments="")
        _within("1,000,000-row CSV", lambda: BayesianLombScargle.from_file(path), 5)
        np.testing.assert_allclose(
            BayesianLombScargle.from_file(path).y, data[1], rtol=1e-14
        )

    named = {"time": "col1", "value": "col2", "error": False}
    for columns in (60, 600):
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(
                path := Path(folder) / "wide.txt",
                data[1, : 200 * columns].reshape(200, -1),
            )
            _within(
                f"{columns} columns of 200 rows",
                partial(BayesianLombScargle.from_file, path, **named),
                2,
            )


def searches():
    for points, size in [
        (300, 10**5),
        (300, 10**6),
        (300, 10**7),
        (20_000, 250_000),
        (10**5, 1_250_000),
    ]:
        ls, limit = BayesianLombScargle(*light_curve(points)), size / 5000
        peaks, curve = best_times(
            *(partial(f, maximum_frequency=limit) for f in (ls.peaks, ls.autopower))
        )
        value = f"{peaks * 1e3:.1f} ms, {peaks / curve:.2f}x autopower"
        report(f"peaks, {points:,} by {size:,}", value, "1.5x", peaks <= 1.5 * curve)
    _within(
        "peaks, nterms=20 on 500 points",
        BayesianLombScargle(*light_curve(500), nterms=20).peaks,
        3,
    )

    rng, t = np.random.default_rng(0), np.arange(18_720) / 720
    modes = np.sort(rng.permutation(np.arange(5, 60, 0.37))[:20])
    waves = np.sin(2 * np.pi * (np.outer(t, modes) + rng.random(20)))
    ls = BayesianLombScargle(
        t, waves @ rng.uniform(0.2, 3, 20) + rng.normal(size=t.size), 1
    )
    np.testing.assert_allclose(
        np.sort(ls.extract_signals(25, auto=False).table["frequency"]),
        modes,
        atol=0.005,
    )
    _within("Twenty modes in 18,720 points", partial(ls.extract_signals, 25), 5)

    for groups in (500, 5_000, 50_000):
        nights, grid = np.arange(3 * groups) // 3, np.linspace(1, 3, 10_000)
        data = nights + rng.uniform(0, 0.3, nights.size), rng.normal(size=nights.size)
        seconds = timed(
            lambda d=data, g=nights, f=grid: BayesianLombScargle(*d, groups=g).power(f)
        )
        print(f"{groups:,} groups of three, 10,000 frequencies: {seconds:.2f} s")
    t = np.r_[:60, 3000 * 2880 : 3000 * 2880 + 60] / 2880
    ls = BayesianLombScargle(
        t, np.sin(2 * np.pi * 320 * t) + rng.normal(0, 0.3, 120), 0.3
    )
    _within("Two short runs eight years apart", partial(ls.peaks, 1), 10)
