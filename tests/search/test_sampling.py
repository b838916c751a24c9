"""Any sampling and any length: joined cadences, rounding, stares and many lines."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, range_search, search_catalog, simulate
from bgls_astropy.cli import main
from bgls_astropy.search import automatic

from .. import hard_stars
from ..hard_stars import dips, is_within_half_a_cycle, observed, sector


def test_a_transit_is_found_in_any_two_cadences():
    for ls, period in map(hard_stars.transit_in_two_cadences, range(4)):
        result = ls.find_period(max_signals=1)
        assert is_within_half_a_cycle(ls, result.period, period)
        assert float(np.asarray(result.table["duration"][0])) == pytest.approx(
            0.12, rel=0.12
        )


@pytest.mark.parametrize("kind", ["twice", "rounded", "plain days"])
def test_no_guess_about_the_data_hides_a_transit(kind):
    rng, t = np.random.default_rng(1), sector(0, 33)
    t = np.sort(np.r_[t, t + 2 / 86400]) if kind == "twice" else t
    y = 1 - dips(t, 3.4, 1, 0.04, 0.15) + rng.normal(0, 0.003, t.size)
    y = y.round(2) if kind == "rounded" else y
    unit = 1 if kind == "plain days" else u.day
    result = BayesianLombScargle(t * unit, y, 0.004, observable="flux").find_period()
    assert result.shape == "transit"
    assert float(result.period / unit) == pytest.approx(3.4, rel=2e-3)


def test_a_stare_searched_in_bins_has_the_odds_of_all_its_points(monkeypatch):
    t = np.arange(0, 11, 1 / 720)
    y = 1 - dips(t, 2.3, 1, 0.002, 0.1) + 4e-4 * np.sin(2 * np.pi * t / 0.0071)
    ls = observed(np.random.default_rng(0), t, y, 1e-3, "flux")
    binned = ls.find_period(max_signals=2).signals
    monkeypatch.setattr(automatic, "binned_problem", lambda problem: None)
    direct = ls.find_period(max_signals=2).signals
    assert_allclose(sorted(binned["period"].value), [0.0071, 2.3], rtol=2e-3)
    assert_allclose(binned["log_odds"], direct["log_odds"], rtol=0.05)


def test_a_step_that_was_found_in_bins_is_kept_for_the_points():
    t = np.r_[np.arange(0, 8, 1 / 720), np.arange(9, 17, 1 / 720)]
    level = np.where(t > 8.5, 1.05, 1)
    y = level + 0.002 * np.sin(2 * np.pi * t / 0.9)
    result = observed(np.random.default_rng(0), t, y, 1e-3, "flux").find_period()
    assert result.period.value == pytest.approx(0.9, rel=1e-3)
    assert "Also fitted: steps: 1\n" in repr(result)
    assert_allclose(result.points()["baseline"], level, atol=2e-4)


def test_three_planets_of_hd_164922_are_found_in_the_default_range(real_data):
    ls = BayesianLombScargle.from_file(real_data / "164922_fixed.txt", groups="tel")
    periods = ls.extract_signals(auto=True).table["period"]
    assert_allclose(periods[:3], [1200, 75.75, 41.74], rtol=0.01)


def test_max_signals_limits_the_search_in_a_survey_and_the_command(tmp_path, capsys):
    t = sector()
    y = 1 + 0.01 * np.sin(2.9 * t) - dips(t, 3.1, 1, 0.004, 0.12)
    ls = observed(np.random.default_rng(0), t, y, 5e-4, "flux")
    assert [len(ls.find_period(max_signals=k).signals) for k in (1, 2)] == [1, 2]
    path = tmp_path / "star.ecsv"
    QTable({"time": ls.t, "flux": ls.y, "flux_err": ls.dy}).write(path)
    assert main([str(path), "--max-signals", "1"]) == 0
    assert "Signal 1" not in capsys.readouterr().out
    table = search_catalog({"a": path}, auto=True, max_signals=1)
    assert table["second_period"].mask.all()
    with pytest.raises(ValueError, match="max_signals needs auto"):
        search_catalog({"a": path}, max_signals=1, auto=False)
    with pytest.raises(ValueError, match="max_signals"):
        ls.find_period(max_signals=0)


def test_each_point_may_have_its_exposure_from_an_array_or_a_column(tmp_path, capsys):
    t = sector()
    minutes = np.where(t < 13, 30, 1)
    instants = t + np.linspace(-0.45, 0.45, 10)[:, None] * minutes / 1440
    y = 1 - dips(instants, 2.1, 1, 0.02, 0.04).mean(axis=0)
    y += np.random.default_rng(0).normal(0, 3e-4, t.size)
    y[5] = np.nan
    columns = {"time": t * u.day, "flux": y, "flux_err": 3e-4 + 0 * t}
    QTable(columns | {"exptime": minutes * u.min}).write(path := tmp_path / "a.ecsv")
    with pytest.warns(UserWarning, match="Dropped 1"):
        ls = BayesianLombScargle.from_file(path, exposure="exptime")
    result = pickle.loads(pickle.dumps(ls)).find_period(max_signals=1)
    assert float(np.asarray(result.table["duration"][0])) == pytest.approx(
        0.04, rel=0.1
    )
    assert result.outliers.sum() == 0
    assert_allclose(pickle.loads(pickle.dumps(result)).residuals, result.residuals)
    assert main([str(path), "--max-signals", "1", "--exposure", "exptime"]) == 0
    assert repr(result).splitlines()[2] in capsys.readouterr().out


@pytest.mark.parametrize(
    ("exposure", "message"),
    [(np.ones(3), "one for each of the 60"), (-np.ones(60), "from 0"), ("x", "column")],
)
def test_bad_exposures_name_their_cause(data, exposure, message):
    with pytest.raises((ValueError, TypeError), match=message):
        BayesianLombScargle(*data, exposure=exposure)


def test_an_exposure_in_the_wrong_unit_is_told():
    ls = BayesianLombScargle(*simulate.transit(rng=1, n_points=400), exposure=20)
    with pytest.warns(UserWarning, match="exposure is 20"):
        ls.find_period(max_signals=1)


def test_too_many_points_or_candidates_are_refused(data, monkeypatch):
    ls = BayesianLombScargle(*data)
    with pytest.raises(ValueError, match="most is 1,000"):
        ls.find_period(candidates=np.linspace(2, 3, 1001))
    monkeypatch.setattr(range_search, "_MOST_POINTS", 59)
    with pytest.raises(ValueError, match="at most 59 points"):
        ls.find_period()
