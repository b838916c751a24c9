"""Known orbits, joined files, trends and samples, as a planet hunter uses them."""

import pickle
import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.cli import main

from .. import planet_hosts
from ..planet_hosts import SPEED, minimum_mass, radvel, searched
from ..random_stars import nightly

SUN = 1 * u.M_sun
ELEMENTS = "period", "time_of_conjunction", "eccentricity", "omega", "amplitude"
KNOWN = [(3.7 * u.day, -100 * u.day)]


def host(k=8, e=0.0, slope=0.0, seed=0, **options):
    """A known planet, a stronger unknown one, and two instruments."""
    rng = np.random.default_rng(seed)
    t = nightly(rng, 60)
    groups = np.where(np.arange(60) % 3, "A", "B")
    y = radvel(t, 3.7, -100, e, 1, k) + radvel(t, 41, 9, 0.3, 4, 25)
    y += (
        70 * (groups == "B") + slope * (t - t.mean()) / np.ptp(t) + rng.normal(0, 2, 60)
    )
    return BayesianLombScargle(
        t * u.day, y * SPEED, 2 * SPEED, groups=groups, **options
    )


def rebuilt(ls, result):
    """The model from the tables alone, through RadVel's formula."""
    t = ls.t.value
    offsets = dict(result.instruments["group", "offset"].iterrows())
    model = np.array([offsets[label].value for label in ls.groups])
    for row in result.planets(SUN):
        model += radvel(t, *(float(np.asarray(row[name])) for name in ELEMENTS))
    for row in result.trend:
        elapsed = ls.t - row["epoch"]
        model += (row["slope"] * elapsed + row["curvature"] * elapsed**2).to_value(
            SPEED
        )
    return model


@pytest.mark.parametrize(
    ("k", "e", "slope", "trend"),
    [(8, 0, 0, 0), (-6, 0, 90, 0), (30, 0.4, 0, 0), (8, 0, 90, 1), (0, 0, 90, 2)],
)
def test_the_tables_have_the_known_orbit_and_rebuild_the_model(k, e, slope, trend):
    ls = host(k, e, slope, trend=trend)
    result = pickle.loads(pickle.dumps(ls.extract_signals(known=KNOWN)))
    planets = result.planets(SUN)
    (planet,) = planets[planets["period_error"] == 0]
    assert planet["period"].value == pytest.approx(3.7, 1e-15)
    assert (planet["time_of_conjunction"].value + 100) / 3.7 % 1 % (1 - 1e-9) < 1e-8
    assert abs(planet["amplitude"].value - k) < 3 * planet["amplitude_error"].value < 3
    assert planet["amplitude_limit"].value > max(k, 0)
    assert float(planet["eccentricity"]) == pytest.approx(e, abs=0.05 if e else 0)
    assert ("not significant" in planet["flags"]) == (k == 0)
    assert len(result.trend) == bool(slope)
    for row in result.trend:
        assert abs(row["slope"] - slope * SPEED / np.ptp(ls.t)) < 3 * row["slope_error"]
    assert_allclose(rebuilt(ls, result), result.model(ls.t).value, atol=1e-4)


def test_a_known_amplitude_and_its_limit_cover_the_truth():
    scores, holds = np.transpose(
        [planet_hosts.known_scores("red", k) for k in range(12)]
    )
    assert 5 <= np.sum(np.abs(scores) < 1) <= 11
    assert holds.sum() >= 10


def test_a_known_period_alone_is_the_headline_if_nothing_else_is_there():
    rng = np.random.default_rng(1)
    t = nightly(rng, 40)
    ls = BayesianLombScargle(t * u.day, rng.normal(0, 2, 40) * SPEED, 2 * SPEED)
    result = ls.find_period(known=[0.31 * u.day])
    assert repr(result).startswith("Period: 0.31 d, as given")
    (planet,) = result.planets(SUN, mass_unit=u.M_earth)
    assert 0.5 < planet["amplitude_limit"].value < 2.5
    limit = minimum_mass(0.31, planet["amplitude_limit"].value, 0, 1) * u.M_jup
    assert u.isclose(planet["minimum_mass_limit"], limit, rtol=0.01)
    assert result.report().axes


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ([-3 * u.day], "positive"),
        ([0 * u.day], "positive"),
        ([3], "Units of a period"),
        ([(3 * u.day, 2459000 * u.day)], "other zeros"),
        ([(3 * u.day, Time("2020-01-01"))], "not known to be Julian dates"),
        ((3 * u.day, 5 * u.day), "must be a list"),
        ([3 * u.day, 72 * u.h], "twice"),
        ([(3 * u.day,) * 3], "takes a period"),
    ],
)
def test_a_bad_known_orbit_names_its_cause(known, message):
    with pytest.raises((ValueError, TypeError), match=message):
        host().find_period(known=known)


def test_known_is_for_velocities_and_the_automatic_search():
    ls = BayesianLombScargle(*simulate.sinusoid(rng=1), observable="flux")
    with pytest.raises(ValueError, match="y is a flux"):
        ls.find_period(known=[3])
    with pytest.raises(ValueError, match="needs auto"):
        host().extract_signals(auto=False, known=KNOWN)


def test_samples_have_the_tables_errors_and_draw_models_that_fit():
    ls = host(slope=90)
    result = ls.extract_signals(known=KNOWN)
    draws = result.samples(4000, rng=0)
    for planet in result.planets(SUN):
        for name in ELEMENTS:
            column = draws[f"{name}_{planet['signal']}"]
            error = np.nan_to_num(float(np.asarray(planet[f"{name}_error"])))
            assert np.asarray(column).std() == pytest.approx(error, rel=0.1, abs=1e-9)
    for row, error in enumerate(result.instruments["offset_error"]):
        assert u.isclose(draws[f"offset_{row}"].std(), error, rtol=0.05)
    # With the right correlations, a draw costs a chi-square of 1 for each parameter.
    t, epoch = ls.t.value, result.trend["epoch"][0].value
    costs = []
    for draw in Table(draws)[:200]:
        model = sum(radvel(t, *(draw[f"{n}_{k}"] for n in ELEMENTS)) for k in (0, 1))
        model += np.where(ls.groups == "A", draw["offset_0"], draw["offset_1"])
        model += draw["slope"] * (t - epoch)
        model += dict(draw).get("curvature", 0) * (t - epoch) ** 2
        costs.append(np.sum((model - result.model(ls.t).value) ** 2) / 2.1**2)
    assert np.mean(costs) == pytest.approx(9, rel=0.3)


@pytest.mark.parametrize(
    ("data", "observable", "names"),
    [
        (simulate.sinusoid(rng=1), "flux", ["amplitude"]),
        (simulate.sawtooth(n_points=60, rng=0), "magnitude", ["amplitude"]),
        (simulate.transit(rng=0), "flux", ["depth", "duration", "time_of_transit"]),
    ],
)
def test_any_stable_shape_has_samples(data, observable, names):
    result = BayesianLombScargle(*data, observable=observable).find_period()
    draws = result.samples(rng=0)
    for name in ["period", *names]:
        error = result.table[f"{name}_error"][0]
        assert draws[f"{name}_0"].std() == pytest.approx(error, rel=0.25), name
    if result.shape == "harmonics":
        error = result.ephemeris(*np.quantile(data[0], [0.3, 0.7]))["time_error"].min()
        assert draws["time_of_maximum_0"].std() == pytest.approx(error, rel=0.5)


def test_a_plan_says_what_its_times_would_gain():
    rng = np.random.default_rng(0)
    t = np.r_[rng.uniform(0, 25, 40), rng.uniform(2500, 2525, 40)]
    result = searched(t, 4 * np.sin(1.7 * t) + rng.normal(0, 1.5, t.size), 1.5)
    plan = result.next_observations(np.arange(2600, 4000, 1.1) * u.day, 8)
    assert plan.meta["probability"] < 0.6
    assert plan["probability"][-1] > plan.meta["probability"] + 0.3
    assert plan["period_error"][-1] < plan.meta["period_error"]


def test_two_orbits_near_two_to_one_are_not_one_signal():
    rng = np.random.default_rng(2)
    t = np.sort(rng.uniform(0, 200, 40))
    y = radvel(t, 61, 5, 0, 0, 210) + radvel(t, 30.2, 11, 0, 0, 88)
    periods = searched(t, y + rng.normal(0, 3, 40), 2.5).planets(SUN)["period"]
    assert_allclose(periods.value, [61, 30.2], rtol=0.01)


def test_an_unlabelled_step_is_no_planet():
    rng = np.random.default_rng(2)
    t = nightly(rng, 80)
    y = rng.normal(0, 1.5, 80) - 15 * (t > np.quantile(t, 0.6)) + 6 * np.sin(t / 2)
    result = searched(t, y, 1)
    assert_allclose(result.planets(SUN)["period"].value, [4 * np.pi], rtol=0.01)
    assert "unlabelled steps: 1" in repr(result)


def test_an_orbit_competes_where_the_observable_is_unknown():
    data = simulate.keplerian(period=111.4, eccentricity=0.6, rng=0)
    row = BayesianLombScargle(*data).find_period().table[0]
    assert row["shape"] == "keplerian"
    assert row["eccentricity"] == pytest.approx(0.6, abs=0.05)


def write(path, head, *columns):
    np.savetxt(path, np.transpose(columns), "%.6f", ",", header=head, comments="")
    return str(path)


@pytest.fixture
def files(tmp_path):
    """One in m/s from BJD 2450000, and one in km/s with whole dates."""
    ls = host()
    t, y = ls.t.value + 2459000, ls.y.value
    a, b = ls.groups == "A", ls.groups == "B"
    return [
        write(
            tmp_path / "hires.csv",
            "BJD-2450000,rv,rv_err",
            t[a] - 2450000,
            y[a],
            2 + 0 * y[a],
        ),
        write(
            tmp_path / "harps.csv",
            "BJD,rv (km/s),rv_err",
            t[b],
            y[b] / 1e3,
            0.002 + 0 * y[b],
        ),
    ]


def test_one_command_weighs_a_planet_from_two_files(files, capsys):
    flags = ["--join", "--unit", "m/s", "--stellar-mass", "1"]
    assert main([*files, *flags, "--known", "3.7,8900", "--known", "1.3"]) == 0
    masses = [
        x.split()[1:] for x in capsys.readouterr().out.splitlines() if "_mass" in x
    ]
    earths = (minimum_mass(3.7, 8, 0, 1) * u.M_jup).to_value(u.M_earth)
    assert float(masses[1][0]) == pytest.approx(earths, rel=0.15)
    assert masses[2][0] == "under"


def test_joined_files_share_a_unit_and_a_zero_of_time(files):
    ls = BayesianLombScargle.from_file(files, unit="m/s")
    order = np.argsort(ls.t)
    assert_allclose(ls.t[order], host().t.value + 9000, atol=1e-5)
    assert_allclose(ls.y[order], host().y, atol=1e-3)
    assert set(ls.groups) == {"hires", "harps"}


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ("time,rv (m/s),rv_err", "different zeros"),
        ("MJD,rv,rv_err", "values differ in unit"),
        ("MJD,mag,mag_err", "observables differ"),
        ("MJD,rv (m/s)", "columns of errors differ"),
    ],
)
def test_files_that_cannot_be_joined_name_the_cause(files, tmp_path, head, message):
    columns = [58000 + np.arange(9), np.arange(9) % 4, np.ones(9)][
        : head.count(",") + 1
    ]
    other = write(tmp_path / "other.csv", head, *columns)
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(ValueError, match=message),
    ):
        BayesianLombScargle.from_file([files[1], other])


def test_a_slopes_error_is_that_of_least_squares_beside_a_doubtful_signal():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        t = nightly(rng, 60)
        y = rng.normal(0, 2.5, t.size) + 40 * (t - t.mean()) / np.ptp(t)
        (row,) = planet_hosts.searched(t, y, 2, trend=seed % 2).trend
        error = 2.5 / t.std() / np.sqrt(t.size)
        assert row["slope_error"].value == pytest.approx(error, rel=0.35)
        assert row["slope"].value == pytest.approx(np.polyfit(t, y, 1)[0], abs=error)
