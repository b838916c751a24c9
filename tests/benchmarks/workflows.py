"""Peaks, signals, the stack, plots, files and surveys."""

import io
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from astropy.timeseries import LombScargle

from bgls_astropy import BayesianLombScargle, search_catalog
from tests.outside_data import FOLDER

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
        assert len(ls.extract_signals(minimum_period=2, maximum_period=5000).table) == 4

    _within("HD 164922, four planets", planets, 5)


def files():
    data = np.round(light_curve(1_000_000), 8)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "curve.csv"
        np.savetxt(path, data.T, "%.8f", ",", header="time,flux,flux_err", comments="")
        _within("1,000,000-row CSV", lambda: BayesianLombScargle.from_file(path), 5)
        np.testing.assert_allclose(
            BayesianLombScargle.from_file(path).y, data[1], rtol=1e-14
        )


def catalog(count=2000):
    def rate(executor):
        tables = []
        curves = ((seed, light_curve(300, seed)) for seed in range(count))
        # 100,000 frequencies, at five to a peak over a baseline of 1000.
        seconds = timed(
            lambda: tables.append(
                search_catalog(
                    curves, executor=executor, progress=False, maximum_frequency=20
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
