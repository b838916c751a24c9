"""Published periods in real data, which are not part of the project."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.timeseries import LombScargle, TimeSeries

from bgls_astropy import BayesianLombScargle
from bgls_astropy.cli import main
from bgls_astropy.engines.plans import Transform

KEPLER = "kplr010666592-2009131110544_slc.fits"


@pytest.mark.parametrize(
    ("name", "flags", "period", "tolerance"),
    [
        ("51Peg.rv", "--noise known", 4.230725, 5e-7),
        ("corot7.txt", "--noise known", 23.42, 0.005),
        ("HD128621_rhk.rdb", "--noise known", 35.47, 0.005),
        ("HD106252_joined.txt", "--noise known --no-groups", 0.997, 5e-4),
        ("HD106252_joined.txt", "--noise known", 1477, 0.5),
        ("HD106252_joined.txt", "", 1535, 15),
        ("164922_fixed.txt", "--no-auto --jitter fit --extract-signals", 1190, 5),
        ("LINEAR_11375941.csv", "--no-auto", 0.107506, 5e-7),
        ("LINEAR_14752041.csv", "--no-auto", 0.364942, 5e-7),
        ("LINEAR_14752041.csv", "--no-auto --nterms 6", 0.729884, 2e-6),
        ("LINEAR_14752041.csv", "", 0.729884, 2e-6),
        (KEPLER, "--no-auto", 1.104, 5e-4),
    ],
)
def test_the_command_finds_the_period_with_no_limits(
    real_data, tmp_path, name, flags, period, tolerance
):
    assert (
        main(
            [str(real_data / name), "-o", str(tmp_path / "peaks.ecsv"), *flags.split()]
        )
        == 0
    )
    assert Table.read(tmp_path / "peaks.ecsv")["period"][0] == pytest.approx(
        period, abs=tolerance
    )


@pytest.mark.parametrize(("noise", "error"), [("known", 3.6e-5), ("scaled", 4.2e-5)])
def test_51_peg(real_data, noise, error):
    ls = BayesianLombScargle(*np.loadtxt(real_data / "51Peg.rv").T, noise=noise)
    frequency, power = ls.autopower()
    assert 1 / frequency[power.argmax()] == pytest.approx(4.231, abs=5e-4)
    assert ls.peaks()["period_error"][0] == pytest.approx(error, abs=5e-7)


def test_eclipsing_binary_is_at_the_top_of_astropys_curve(real_data):
    ls = BayesianLombScargle.from_file(real_data / "LINEAR_14752041.csv", nterms=6)
    periods = np.linspace(0.72988, 0.72989, 201)
    power = LombScargle(ls.t, ls.y, ls.dy, nterms=6).power(1 / periods, method="chi2")
    assert ls.peaks(1, minimum_period=0.3)["period"][0] == pytest.approx(
        periods[power.argmax()], abs=5e-8
    )


def test_four_planets(real_data):
    ls = BayesianLombScargle.from_file(
        real_data / "164922_fixed.txt", groups="tel", jitter="fit"
    )
    periods = ls.extract_signals(
        minimum_period=2, maximum_period=5000, auto=False
    ).table["period"]
    assert (
        np.abs(periods - [1190, 75.7, 12.47, 41.76]) < [5, 0.05, 0.005, 0.005]
    ).all()


@pytest.mark.filterwarnings("ignore::astropy.units.UnitsWarning")
def test_kepler_through_timeseries_on_the_nufft(real_data, mocker):
    series = TimeSeries.read(real_data / KEPLER, format="kepler.fits")
    ls = BayesianLombScargle.from_timeseries(series, "pdcsap_flux", "pdcsap_flux_err")
    transforms = mocker.spy(Transform, "run")
    # The default grid's step is 0.025 d here, too coarse for four digits.
    for samples, tolerance in [(5, 0.0125), (200, 5e-4)]:
        frequency, power = ls.autopower(
            maximum_frequency=24 / u.day, samples_per_peak=samples
        )
        assert (1 / frequency[power.argmax()]).to_value(u.day) == pytest.approx(
            1.104, abs=tolerance
        )
        assert transforms.called
        transforms.reset_mock()


@pytest.mark.filterwarnings("ignore:Periods 41.7")
@pytest.mark.parametrize("shape", ["harmonics", "keplerian"])
def test_four_planets_with_no_limits(real_data, shape):
    ls = BayesianLombScargle.from_file(
        real_data / "164922_fixed.txt", groups="tel", jitter="fit"
    )
    periods = np.sort(ls.extract_signals(shape=shape, auto=False).table["period"])
    assert periods == pytest.approx([12.458, 41.763, 75.74, 1207], rel=0.015)


def test_corot_7_has_a_rotation_and_two_orbits(real_data):
    ls = BayesianLombScargle.from_file(real_data / "corot7.txt", observable="velocity")
    table = ls.extract_signals(auto=True).table
    assert list(table["shape"]) == ["quasiperiodic", "keplerian", "keplerian"]
    assert list(table["period"][1:]) == pytest.approx([3.698, 0.8536], rel=1e-3)


def test_corot_7_gives_its_planets_first(real_data):
    ls = BayesianLombScargle.from_file(
        real_data / "corot7.txt", red_noise="fit", jitter="fit"
    )
    assert sorted(ls.extract_signals(auto=False).table["period"][:2]) == pytest.approx(
        [0.8536, 3.698], rel=1e-3
    )


def test_an_eccentric_planet_is_one_signal(real_data):
    ls = BayesianLombScargle.from_file(
        real_data / "HD106252_joined.txt", groups="instrument", jitter="fit"
    )
    (row,) = ls.extract_signals(shape="keplerian", auto=False).table
    assert abs(row["period"] - 1535) < row["period_error"]
    assert abs(row["eccentricity"] - 0.48) < row["eccentricity_error"]


@pytest.mark.parametrize(
    ("name", "flags", "period"),
    [
        ("data/LINEAR_14752041.csv", "", 0.729884),
        ("archives/ztf_dde60_zr.csv", "", 1.776396),
        ("archives/hires_hd192310.vels", "", 74.7),
        ("archives/cds_hd20868.txt", "--shape keplerian", 380.85),
        ("archives/airline.csv", "", 365.25),
    ],
)
def test_the_automatic_command(real_data, tmp_path, name, flags, period):
    output = str(tmp_path / "peaks.ecsv")
    assert (
        main([str(real_data.parent / name), "--auto", "-o", output, *flags.split()])
        == 0
    )
    assert Table.read(output)["period"][0] == pytest.approx(period, rel=0.01)


def test_a_broad_rival_at_the_best_period_keeps_its_rank(real_data):
    path = real_data.parent / "archives" / "ztf_dde60_zr.csv"
    with pytest.warns(UserWarning, match="flagged"):
        result = BayesianLombScargle.from_file(path).find_period()
    assert result.period == pytest.approx(1.7764, abs=1e-4)
    assert (result.table["power"] > 0).all()
