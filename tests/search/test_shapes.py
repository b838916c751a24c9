"""Each shape on simulations with known truth: the answer, its flags and its plot."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, search_catalog, simulate
from bgls_astropy.cli import main
from bgls_astropy.model.kernels import SMOOTH, STEEP

from ..benchmarks import simulated

SIGNIFICANT = np.log(100)


def star(data, observable, **options):
    t, *rest = data
    return BayesianLombScargle(t * u.day, *rest, observable=observable, **options)


def within_errors(row, **true):
    for name, value in true.items():
        found, error = (u.Quantity(row[n]).value for n in (name, f"{name}_error"))
        assert abs(found - value) < 3.5 * error, name


def test_a_spotted_star_is_quasi_periodic_and_is_drawn_in_time():
    t, y, dy = simulate.quasiperiodic(n_points=600, rng=0)
    result = star((t, y, dy), "flux").find_period()
    assert result.shape == "quasiperiodic"
    within_errors(result.table[0], period=4.3)
    assert 2 < result.table["coherence_time"][0] / result.period < 30
    assert "quasi-periodic, coherent for about" in str(result)
    assert np.std(y - result.model(t * u.day)) < 0.8 * y.std()
    _, in_time, fold = result.plot()
    assert in_time.get_xlim() == (0, 80)
    assert fold.get_xlim() == (0, 1)


@pytest.mark.parametrize("depth", [0.001, 0.01, 0.1])
def test_a_transit_is_measured_however_deep(depth):
    data = simulate.transit(depth=depth, n_points=1500, rng=0)
    t, y, dy = data
    result = BayesianLombScargle(
        t * u.day, y, dy, observable="flux", exposure=0 * u.s
    ).find_period()
    row = result.table[0]
    assert (result.shape, row["flags"]) == ("transit", "")
    assert row["depth"] == pytest.approx(depth, rel=0.2)
    # A trapezoid's contacts are sharper than any disc's: test_timing.py has real ones.
    assert float(row["duration"].value) == pytest.approx(0.12, rel=0.1)
    within_errors(row, period=3.7, time_of_transit=1 + 3 * 3.7)
    close_up = result.plot(Figure().subplots(3))[1]
    assert close_up.get_xlim()[1] == pytest.approx(0.24, rel=0.2)


def test_a_transit_is_named_beside_a_rotation_and_repeated_rows_count_once():
    t, y, dy = simulate.transit(depth=0.002, n_points=1500, rng=0)
    spots = {"amplitude": 0.02, "sigma": 0, "n_points": 1500, "baseline": 27}
    y *= simulate.quasiperiodic(period=2.9, lifetime=12, rng=1, **spots)[1]
    rows = np.r_[0:1500, 0:1500:4]
    result = star((t[rows], y[rows]), "flux").find_period()
    assert result.period.value == pytest.approx(2.9, rel=0.05)
    assert result.other_periods[0].value == pytest.approx(3.7, rel=0.002)
    assert result.jitter == pytest.approx(dy[0], rel=0.15)
    assert "other signals removed" in result.plot()[1].get_title("right")


@pytest.mark.parametrize("observable", ["magnitude", "flux"])
def test_a_contact_binary_gets_its_orbit(observable):
    t, y, dy = simulate.eclipses(depths=(0.5, 0.5), rng=0)
    if observable == "flux":
        y, dy = 10 ** (-0.4 * (y - 12)), 0.92 * dy * 10 ** (-0.4 * (y - 12))
    result = star((t, y, dy), observable).find_period()
    assert result.shape == "eclipses"
    within_errors(result.table[0], period=0.3712)
    depth = 0.5 if observable == "magnitude" else 1 - 10**-0.2
    assert result.table["depth"][0] == pytest.approx(depth, rel=0.1)
    evidence, fold = result.plot()
    assert fold.yaxis_inverted() == (observable == "magnitude")
    assert any("harmonic of" in each.get_text() for each in evidence.get_legend().texts)


def test_with_no_observable_it_could_be_a_binary_and_in_velocity_it_is_none():
    data = simulate.eclipses(depths=(0.5, 0.5), rng=0)
    result = star(data, None).find_period()
    assert_allclose(result.table["period"][:2].value, [0.1856, 0.3712], rtol=1e-4)
    assert 0.3 < result.probability < 0.99
    assert result.table["flags"][0] == "could be a binary"
    assert "set observable" in str(result)
    orbit = star(data, "velocity").find_period()
    assert orbit.period.value == pytest.approx(0.1856, rel=1e-4)


def test_an_eccentric_binary():
    data = simulate.eclipses(
        period=6.13,
        depths=(0.6, 0.3),
        width=0.06,
        secondary_phase=0.42,
        n_points=500,
        rng=0,
    )
    result = star(data, "magnitude").find_period()
    assert result.shape == "eclipses"
    assert result.period.value == pytest.approx(6.13, rel=1e-4)
    assert result.table["depth"][0] == pytest.approx(0.6, rel=0.1)


def test_two_dozen_points_of_a_pulsator_in_two_bands():
    t, y, dy = simulate.sawtooth(n_points=24, rng=1)
    bands = np.arange(24) % 2
    ls = star((t, np.where(bands, 0.7 * y, y), dy), "magnitude", bands=bands)
    result = ls.find_period(minimum_period=0.2 * u.day)
    assert result.shape == "sawtooth"
    within_errors(result.table[0], period=0.5668)


def test_a_multiple_of_a_period_beyond_the_range():
    t, y, dy = simulate.sinusoid(
        period=0.03, sigma=0.1, n_points=60, baseline=500, rng=0
    )
    ls = star((t, y, dy), None)
    assert ls.find_period().period.value == pytest.approx(0.03, rel=1e-4)
    with pytest.warns(UserWarning, match="multiple of 0.03.* outside your limits"):
        ls.find_period(minimum_period=0.05 * u.day)


def test_one_outburst_is_seen_once_and_the_day_is_a_sampling_cycle():
    rng = np.random.default_rng(0)
    t = simulated.nights(rng, 200, 1500)
    noise = rng.normal(0, 0.3, 200)
    once = BayesianLombScargle(t, 10 * np.exp(-(((t - 480) / 35) ** 2)) + noise, 0.3)
    result = once.find_period(shape="eclipses")
    assert "seen once" in result.table["flags"][0]
    assert "no period is established" in str(result)
    airmass = 30 * ((t * 1.0027379 - 0.13) % 1 - 0.5) ** 2
    daily = BayesianLombScargle(t, airmass + noise, 0.3).find_period()
    assert "sampling cycle" in daily.table["flags"][0]


@pytest.mark.parametrize(
    ("make", "seed"),
    [
        (simulated.smooth_noise, 9),
        (simulated.smooth_noise, 12),
        (simulated.outburst, 0),
        (simulated.counts, 0),
        (simulated.counts, 3),
        (simulated.rounded, 0),
        (simulated.random_dips, 8),
        (simulated.random_dips, 16),
    ],
)
def test_what_has_no_period_gets_none(make, seed):
    result = BayesianLombScargle(*make(np.random.default_rng(seed))).find_period(1)
    assert result.log_bayes_factor < SIGNIFICANT or result.table["flags"][0]


@pytest.mark.parametrize(
    ("family", "spectrum"),
    [
        (SMOOTH, lambda x: 1 / ((x * x - 1) ** 2 + x * x / 0.49)),
        (STEEP, lambda x: 1 / (1 + x**8)),
    ],
)
def test_smooth_noise_has_its_spectrum(family, spectrum):
    a, rates = (x[0] for x in family.coefficients(np.array([[2.0]]), np.array([[3.0]])))
    omega, lags = np.linspace(0, 60, 600_001), np.array([[0], [1], [5], [12]])
    power = spectrum(3 * omega)
    power[0] /= 2
    expected = 4 * np.cos(lags * omega) @ power / power.sum()
    assert_allclose((a * np.exp(-rates * lags)).real.sum(axis=1), expected, atol=1e-5)


def test_the_stronger_of_two_sinusoids_mostly_comes_first_and_the_other_is_named():
    assert sum(map(simulated.names_a_pair, range(10))) >= 8


def test_every_planet_of_a_system_strongest_first(tmp_path):
    series = simulate.radial_velocities(rng=0)
    ls = BayesianLombScargle.from_timeseries(
        series, "rv", "rv_err", groups="instrument"
    )
    assert ls.observable == "velocity"
    signals = ls.extract_signals(auto=True)
    assert list(signals.table["shape"]) == ["keplerian"] * 2
    within_errors(signals.table[0], period=17.3, amplitude=6)
    within_errors(signals.table[1], period=61.7, amplitude=3)
    assert signals.table.meta["prior"] == "log-uniform"
    assert len(signals.plot()) == 2
    signals.table.write(tmp_path / "signals.ecsv")
    again = QTable.read(tmp_path / "signals.ecsv")
    assert u.allclose(again["period"], signals.table["period"])
    assert len(ls.extract_signals(auto=True, false_alarm_probability=1e-35).table) < 2


def test_too_few_points_for_another_signal_end_with_a_note():
    data = simulate.sinusoid(amplitude=30, n_points=12, baseline=40, rng=0)
    with pytest.warns(UserWarning, match="too few points for another"):
        signals = star(data, "flux").extract_signals(
            auto=True, minimum_period=2 * u.day
        )
    within_errors(signals.table[0], period=12.3)


def test_choices_that_do_not_suit_are_listed(data):
    with pytest.raises(ValueError, match=r"'magnitude', 'flux', 'velocity'"):
        BayesianLombScargle(*data, observable="speed")
    with pytest.raises(ValueError, match=r"does not suit.*'keplerian'"):
        BayesianLombScargle(*data, observable="velocity").find_period(shape="transit")
    with pytest.raises(ValueError, match="needs auto=True"):
        BayesianLombScargle(*data).extract_signals(shape="transit", auto=False)


def test_shapes_in_a_survey_and_in_the_command(tmp_path, capsys):
    curves = {"binary": simulate.eclipses(rng=0), "pulsator": simulate.sawtooth(rng=0)}
    table = search_catalog(
        curves, auto=True, observable="magnitude", minimum_period=0.1
    )
    assert list(table["shape"]) == ["eclipses", "sawtooth"]
    assert list(table["depth"].mask) == [False, True]
    path, picture = tmp_path / "star.csv", tmp_path / "star.png"
    QTable(
        simulate.transit(n_points=900, rng=0), names=["time", "flux", "flux_err"]
    ).write(path)
    assert main([str(path), "--shape", "transit", "--plot", str(picture)]) == 0
    printed = capsys.readouterr().out
    assert "Observable: flux" in printed
    assert "Shape: transit, 0.00" in printed
    assert picture.stat().st_size > 10_000
