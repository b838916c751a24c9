"""Masses, instruments, residuals, detection limits and next observations."""

import io
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle, plotting, simulate
from bgls_astropy.cli import main

from .. import planet_hosts
from ..planet_hosts import SPEED, minimum_mass, radvel, searched
from ..random_stars import nightly

SUN = 1 * u.M_sun
ELEMENTS = "period", "time_of_conjunction", "eccentricity", "omega", "amplitude"


@pytest.fixture(scope="module")
def star():
    rng = np.random.default_rng(3)
    t = nightly(rng, 90)
    groups = np.where(t > np.median(t), "new_$1", "old")
    y = radvel(t, 17.3, 5, 0.4, 1, 30) + radvel(t, 121, 9, 0.1, 4, 11)
    y += 100 * (groups == "old") + rng.normal(0, 3, t.size)
    return BayesianLombScargle(t * u.day, y * SPEED, 2 * SPEED, groups=groups)


@pytest.fixture(
    scope="module", params=["find_period", "auto", "keplerian", "sinusoids"]
)
def result(star, request):
    if request.param == "find_period":
        return pickle.loads(pickle.dumps(star.find_period()))
    shape = "keplerian" if request.param == "keplerian" else None
    ls = BayesianLombScargle(star.t, star.y, star.dy, groups=star.groups, jitter="fit")
    return ls.extract_signals(
        9, minimum_period=2 * u.day, auto=request.param == "auto", shape=shape
    )


def test_the_tables_rebuild_the_model_through_radvels_formula(star, result):
    planets, instruments = result.planets(SUN), result.instruments
    offsets = dict(zip(instruments["group"], instruments["offset"].value, strict=True))
    model = np.array([offsets[label] for label in star.groups])
    for row in planets:
        model += radvel(star.t.value, *(float(np.asarray(row[n])) for n in ELEMENTS))
    assert_allclose(model, result.model(star.t).value, atol=1e-5)
    assert_array_equal(instruments["points"], [45, 45])
    assert (
        np.abs(instruments["offset"].value - [0, 100])
        < 4 * instruments["offset_error"].value
    ).all()
    assert (instruments["offset_error"] < instruments["rms"] / 2).all()


@pytest.mark.parametrize("amplitude", [20, 40_000])
def test_the_mass_function_is_solved_for_a_planet_and_for_a_star(amplitude):
    rng = np.random.default_rng(0)
    t = nightly(rng, 50)
    y = radvel(t, 23, 5, 0.3, 1, amplitude) + rng.normal(0, amplitude / 100, t.size)
    ls = BayesianLombScargle(
        t * 24 * u.h, y / 1000 * u.km / u.s, amplitude / 100 * SPEED
    )
    (planet,) = ls.find_period().planets(0.7 * u.M_sun.to(u.kg) * u.kg)
    period, k = planet["period"].to_value(u.day), planet["amplitude"].to_value(SPEED)
    mass = minimum_mass(period, k, planet["eccentricity"], 0.7) * u.M_jup
    assert u.isclose(planet["minimum_mass"], mass, rtol=1e-7)
    cube = (0.7 + mass.to_value(u.M_sun)) * (period / 365.2569) ** 2
    assert planet["semi_major_axis"].to_value(u.au) == pytest.approx(
        cube ** (1 / 3), 1e-4
    )


def test_masses_errors_cover_the_truth():
    assert 10 <= np.sum(np.abs([*map(planet_hosts.mass_score, range(20))]) < 1) <= 18


def test_planets_keep_their_digits_in_files_and_print_rounded(star, tmp_path):
    planets = star.find_period().planets(SUN, 0.1 * SUN)
    for form in ("csv", "ecsv", "fits", "parquet"):
        planets.write(path := tmp_path / f"planets.{form}")
        again = QTable.read(path)
        assert_array_equal(np.asarray(again["period"]), planets["period"].value)
        assert form == "csv" or u.allclose(
            again["minimum_mass"], planets["minimum_mass"]
        )
    planets.write(text := io.StringIO(), format="ascii.latex")
    for shown in (text.getvalue(), str(pickle.loads(pickle.dumps(planets))["period",])):
        assert re.search(r"17\.(29|30)", shown)
        assert f"{planets['period'][0].value:.7f}"[:-1] not in shown


def test_labels_stay_text_in_latex(result):
    result.instruments.write(text := io.StringIO(), format="latex")
    assert r"new\_\$1" in text.getvalue()


def whole_errors(ls):
    return np.sqrt(ls.dy.value**2 + ls.red_noise.get_value([0])[0])


def test_the_residual_periodogram_has_only_what_was_kept(star):
    result = star.find_period()
    assert result.residual_periodogram().peaks(1)["false_alarm_probability"][0] > 0.01
    kept = result.residual_periodogram(keep=1)
    assert kept.peaks(1)["period"][0].value == pytest.approx(121, rel=0.03)
    assert_allclose(np.median(whole_errors(kept)), 3, rtol=0.3)
    growth = pickle.loads(pickle.dumps(kept)).signal_to_noise(1 / (121 * u.day))
    assert growth["snr"][-1] == pytest.approx(11 / 3 * np.sqrt(45), rel=0.3)
    assert kept.stacked(np.linspace(0.002, 0.1, 50) / u.day).power.shape[1] == 50
    with pytest.raises(ValueError, match="cannot be 7"):
        result.residual_periodogram([0, 7])


def test_injections_at_a_limit_are_recovered_in_about_that_share():
    t = nightly(np.random.default_rng(0), 50)
    found = [planet_hosts.is_recovered(t, "red", 0.5, seed) for seed in range(12)]
    assert 3 <= sum(found) <= 9


def test_limits_rise_with_completeness_and_are_drawn(result):
    half, most = (
        result.detection_limits(None, k, stellar_mass=SUN) for k in (0.5, 0.9)
    )
    assert (most["amplitude"] >= half["amplitude"]).all()
    assert 1 < np.median(half["amplitude"].value) < 8
    period, k = half["period"][30].value, half["amplitude"][30].value
    assert half["minimum_mass"][30].value == pytest.approx(
        minimum_mass(period, k, 0, 1)
    )
    assert result.detection_limits(1e6 * u.day)["amplitude"].mask[0]
    ax = plotting.plot_detection_limits(half)
    assert_array_equal(ax.lines[0].get_xdata(), half["period"].value)
    assert ax.get_ylabel() == "Minimum mass (M♃)"
    ax.figure.canvas.draw()
    half["minimum_mass"] = half["minimum_mass"].to(u.M_earth)
    assert plotting.plot_detection_limits(half).get_ylabel() == "Minimum mass (M⊕)"
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_chosen_visits_settle_a_period_more_often_than_random_ones():
    chosen, random = np.sum(
        [*filter(None, (planet_hosts.is_settled(k, 5.5) for k in range(8)))], 0
    )
    assert chosen >= max(2 * random, 2)


def test_next_observations_take_absolute_times_and_repeat(star):
    start = Time("2020-01-01")
    ls = BayesianLombScargle(start + star.t, star.y, star.dy, groups=star.groups)
    result, allowed = ls.find_period(), start + np.arange(3000, 3200) * u.day
    first, again = (result.next_observations(allowed, 3, signal=1) for _ in range(2))
    assert (first["time"] == allowed[again["index"]]).all()
    assert len(set(first["index"])) == 3
    assert isinstance(result.planets(SUN)["time_of_conjunction"], Time)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.planets(-SUN), "must be positive"),
        (lambda r: r.planets(1), "stellar_mass needs a unit"),
        (lambda r: r.planets(SUN, 0.1), "stellar_mass_error needs a unit"),
        (lambda r: r.detection_limits(stellar_mass=1), "needs a unit"),
        (lambda r: r.planets(1 * u.m), "must be a mass"),
        (lambda r: r.detection_limits(completeness=1), "between 0 and 1"),
        (lambda r: r.detection_limits([-1] * u.day), "positive"),
        (lambda r: r.next_observations([1, 2] * u.day, 3), "only 2"),
        (lambda r: r.next_observations(np.arange(999) * u.day, 101), "100"),
        (lambda r: r.next_observations(np.arange(2e4) * u.day, 99), "fewer times"),
        (lambda r: r.samples(0), "n must"),
        (lambda r: r.next_observations([np.nan] * u.day), "finite"),
    ],
)
def test_bad_arguments_name_their_cause(result, call, message):
    with pytest.raises(ValueError, match=message):
        call(result)


def test_light_curves_have_limits_but_no_masses_and_masses_need_units():
    data = simulate.sinusoid(rng=1)
    result = BayesianLombScargle(*data, observable="flux").find_period()
    assert np.isfinite(result.detection_limits([3, 30])["amplitude"]).all()
    with pytest.raises(ValueError, match="need radial velocities"):
        result.planets(SUN)
    t, y, _ = data
    for arguments, cause in [
        ((t * u.day, y), "y has none"),
        ((t, y * SPEED), "t has none"),
    ]:
        result = BayesianLombScargle(*arguments, observable="velocity").find_period()
        with pytest.raises(ValueError, match=cause):
            result.planets(SUN)


@pytest.mark.parametrize("method", ["find_period", "extract_signals"])
def test_an_orbit_longer_than_the_data_is_told_as_a_lower_limit(method):
    rng = np.random.default_rng(1)
    t = nightly(rng, 80)
    y = 500 * np.sin(t / np.ptp(t) / 1.5) + 8 * np.sin(t / 6) + rng.normal(0, 2, t.size)
    ls = BayesianLombScargle(t * u.day, y * SPEED, 2 * SPEED)
    with warnings.catch_warnings(action="ignore"):
        result = getattr(ls, method)(**{"auto": True} if "extract" in method else {})
    assert "an orbit longer than the data, of at least" in repr(result)


def test_an_ephemeris_whose_period_is_in_doubt_says_so():
    rng = np.random.default_rng(0)
    t = np.r_[rng.uniform(0, 25, 40), rng.uniform(2500, 2525, 40)]
    result = searched(t, 4 * np.sin(1.7 * t) + rng.normal(0, 1.5, t.size), 1.5)
    assert "if this period is the right one" in repr(result)
    with pytest.warns(UserWarning, match="probability of only"):
        result.ephemeris(1200 * u.day, 1210 * u.day)


def test_the_command_prints_planets_and_conjunctions(star, tmp_path, capsys):
    columns = {"time": star.t, "rv": star.y, "rv_err": star.dy, "tel": star.groups}
    QTable(columns).write(path := tmp_path / "star.ecsv")
    flags = [
        "--stellar-mass",
        "0.9",
        "--predict",
        "3000",
        "3040",
        "--candidates",
        "121",
    ]
    assert main([str(path), "--extract-signals", *flags]) == 0
    out = capsys.readouterr().out
    mass = float(out.partition("minimum_mass")[2].split()[0])
    assert mass == pytest.approx(minimum_mass(17.3, 30, 0.4, 0.9), rel=0.06)
    assert "Times of conjunction" in out
    assert main([str(path), "--stellar-mass", "3 m"]) == 1
    assert "must be a mass" in capsys.readouterr().err


def panels(figure):
    return {ax.get_title("left"): ax for ax in figure.axes}


def test_the_report_of_velocities_is_one_for_a_paper(result):
    shown, planets = panels(result.report()), result.planets(SUN)
    assert "Periodogram of the residuals" in shown
    assert not [title for title in shown if "Timing" in title]
    half, _, orbits = shown["Detection limits"].lines
    assert_allclose(half.get_ydata(), result.detection_limits()["amplitude"].value)
    assert_allclose(orbits.get_xdata(), planets["period"].value)
    assert_allclose(orbits.get_ydata(), planets["amplitude"].value, rtol=1e-6)
    folds = [ax for title, ax in shown.items() if re.match("Fold, less|Signal", title)]
    assert len(folds) == min(len(planets), 5) > 1
    for planet in planets[:5]:
        period = f"period {planet['period'].value:.7g} d"
        (ax,) = [each for each in folds if period in each.get_xlabel()]
        (line,) = [each for each in ax.lines if each.get_color() == "black"]
        (means,) = [each for each in ax.lines if each.get_markerfacecolor() == "white"]
        e, omega = (np.ma.filled(planet[name]) for name in ("eccentricity", "omega"))
        k, omega = planet["amplitude"].value, float(np.asarray(omega))
        expected = radvel(line.get_xdata(), 1, 0, float(e), omega, k)
        assert np.ptp(line.get_ydata() - expected) < 1e-3 * k
        assert 8 <= len(means.get_xdata()) <= 10


def test_velocities_without_a_signal_get_limits_in_their_report():
    rng = np.random.default_rng(0)
    t = nightly(rng, 40)
    ls = BayesianLombScargle(t * u.day, rng.normal(0, 2, t.size) * SPEED, 2 * SPEED)
    for result in (ls.find_period(), ls.extract_signals(auto=True)):
        assert len(panels(result.report())["Detection limits"].lines) == 2


def test_white_noise_is_not_lost_among_the_correlated_components():
    """The fit can share a jitter out among components that are too quick to show."""
    path = Path(__file__).parents[2] / "docs" / "example.csv"
    result = BayesianLombScargle.from_file(path, groups="instrument").find_period()
    left = result.residual_periodogram()
    for group, truth in [("A", np.hypot(1.5, 2)), ("B", np.hypot(0.8, 1))]:
        errors = whole_errors(left)[left.groups == group]
        assert np.median(errors) == pytest.approx(truth, rel=0.12)
    assert "timescale of 1.5 d" not in repr(result)
    assert "further white noise" in repr(result)


@pytest.mark.parametrize("seed", range(3))
def test_the_model_of_an_orbit_beyond_the_range_follows_the_data(seed):
    rng = np.random.default_rng(seed)
    t = nightly(rng, 50)
    middle, span = t.mean(), np.ptp(t)
    y = radvel(t, 6 * span, middle, 0.6, rng.uniform(0, 2 * np.pi), 3000)
    with warnings.catch_warnings(action="ignore"):
        result = searched(t, y + rng.normal(0, 3, t.size), 3)
    assert "an orbit longer than the data" in repr(result)
    assert (
        result.residuals.value / whole_errors(result.residual_periodogram())
    ).std() < 1.3
