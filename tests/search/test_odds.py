"""A signal's odds come from one formula, whatever is asked of the search."""

import dataclasses

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.inputs.limits import Limits
from bgls_astropy.model.fitting.evidence import Evidence
from bgls_astropy.model.fitting.optimum import Start
from bgls_astropy.periodogram.setup import setup_of
from bgls_astropy.range_search import RangeSearch
from bgls_astropy.search import automatic, ranking
from bgls_astropy.search.automatic import best_model
from bgls_astropy.search.conditional_search import next_signal, refitted, searched_again
from bgls_astropy.search.joint_fits import fit_noise_alone, joint_fit
from bgls_astropy.search.joint_model import harmonic_groups
from bgls_astropy.search.noise_components import fresh_starts
from bgls_astropy.search.odds import weigh

from .. import hard_stars
from ..random_stars import nightly


def problem_of(ls):
    task = RangeSearch.of(
        setup_of(ls), "find_period", Limits(), "log-uniform", None, True
    )
    return dataclasses.replace(task._problem(lambda: None), max_signals=4)


def three_waves(seed, observable):
    rng = np.random.default_rng(seed)
    t, periods = (
        np.sort(rng.uniform(0, 300, 150)),
        rng.uniform([3, 11, 31], [5, 14, 40]),
    )
    y = np.sin(2 * np.pi * (t[:, None] / periods + rng.random(3))) @ [6, 3, 1.5]
    return hard_stars.observed(rng, t, y, 1.0, observable)


def doubtful(seed):
    rng = np.random.default_rng(seed)
    t = nightly(rng, 30)
    return hard_stars.observed(
        rng, t, 1.5 * np.sin(2 * np.pi * t / 0.61), 1.0, "magnitude"
    )


@pytest.mark.parametrize("observable", ["velocity", None])
@pytest.mark.parametrize("seed", range(3))
def test_the_odds_are_those_of_a_full_refit_without_the_signal(seed, observable):
    problem = problem_of(three_waves(seed, observable))
    model, data = best_model(problem), problem.data
    assert len(model.signals) == 3

    def refit(signals):
        """The best log evidence of some signals, from many starts in either noise."""
        starts = [
            Start(model.fit.values | start.values, start.inflation)
            for start in fresh_starts(data, data.residual - model.total(signals))
        ]
        return problem.log_prior(signals.values()) + max(
            joint_fit(problem, noise, signals, starts).log_evidence
            for noise in (model.noise, {**model.noise, **data.noise.steeper})
        )

    for (label,) in harmonic_groups(model):
        others = {k: shape for k, shape in model.signals.items() if k != label}
        # The others may owe their place to it, so that noise alone is the better null.
        null = max(refit(others), refit({}))
        expected = model.log_evidence - null - problem.log_odds_of_a_signal
        for search in (searched_again, refitted):
            odds = weigh(model, (label,), search).odds
            assert odds.log_bayes_factor == pytest.approx(expected, abs=1.5, rel=0.04)


@pytest.mark.parametrize("seed", range(2))
def test_both_calls_give_a_signal_the_same_odds(seed):
    ls = three_waves(seed, "velocity")
    signals, table = ls.find_period().signals, ls.extract_signals(auto=True).table
    assert_allclose(signals["period"], table["period"])
    assert_allclose(signals["amplitude"], table["amplitude"])
    assert_allclose(
        signals["log_odds"], -np.log(table["false_alarm_probability"]), atol=0.3
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_length_of_the_table_changes_no_number(seed):
    ls = doubtful(seed)
    short, long = ls.find_period(2), ls.find_period(40)
    assert len(long.table) > len(short.table)
    assert short.log_bayes_factor == long.log_bayes_factor
    for name in ("period", "period_error", "probability", "power", "alias_of", "flags"):
        assert_array_equal(short.table[name], long.table[name][:2])
    assert_array_equal(short.evidence, long.evidence)
    # No period is left out of the sum, so the rows' shares are those of the evidence.
    assert_allclose(long.table["probability"], long.evidence["probability"][:40])
    assert long.evidence["probability"].sum() <= 1 + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_more_candidates_remove_no_rival(seed):
    ls = doubtful(seed)
    given = np.array([0.61, 0.305, 1.57, 7])
    problem = problem_of(ls)
    before, after = (
        next_signal(fit_noise_alone(dataclasses.replace(problem, given_frequencies=f)))
        for f in ((), tuple(1 / given))
    )
    # A broad candidate may take a narrow one into its peak.
    for rival in (period.best for period in before.periods):
        assert any(
            rival.is_at_peak_of(p.best, problem.data.baseline) for p in after.periods
        )
    more = ls.find_period(candidates=given * u.day)
    assert more.log_bayes_factor > ls.find_period().log_bayes_factor - 0.01


def test_the_search_for_one_signal_is_pure():
    problem = problem_of(doubtful(0))
    first, second = (next_signal(fit_noise_alone(problem)) for _ in range(2))
    best_model(problem)
    for posterior in (second, next_signal(fit_noise_alone(problem))):
        assert [p.log_odds for p in posterior.periods] == [
            p.log_odds for p in first.periods
        ]
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.candidates = ()


def test_the_report_runs_no_fit(monkeypatch):
    result = automatic.at_least_one_signal(problem_of(three_waves(0, "velocity")))
    # Each step of any fit assesses its rows.
    monkeypatch.setattr(Evidence, "evaluate", None)
    assert len(ranking.period_search(result, 40).signals) == 3
    assert len(ranking.extraction(result, 5).rows) == 3


def test_a_sure_transit_comes_before_a_doubtful_rotation_which_is_told():
    t = np.arange(0, 20, 1 / 48)
    y = 1 - hard_stars.dips(t, 3.3, 1, 0.004, 0.13)
    y += 0.003 * np.sin(t / 1.1) + 0.001 * np.sin(t / 0.7)
    result = hard_stars.observed(
        np.random.default_rng(5), t, y, 6e-4, "flux"
    ).find_period()
    signals = result.signals
    assert_array_equal(signals["significant"], signals["log_odds"] > np.log(100))
    assert signals["significant"][0]
    assert sorted(signals["significant"], reverse=True) == list(signals["significant"])
    assert np.abs(signals["period"].value / 6.91 - 1).min() < 0.1
    (row,) = np.flatnonzero(signals["shape"] == "transit")
    assert signals["depth"].mask.tolist() == [k != row for k in range(len(signals))]
    assert signals["depth"][row] == pytest.approx(0.004, rel=0.15)
    assert result.points(row)["in_dip"].any()


def test_the_summary_gives_each_signals_shape_size_and_odds():
    t, y, dy = simulate.transit(period=3.7, depth=0.004, rng=1)
    result = BayesianLombScargle(
        t * u.day, y + 0.01 * np.sin(9 * t), dy, observable="flux"
    ).find_period()
    (line,) = (
        line for line in repr(result).splitlines() if line.startswith("Signal 1:")
    )
    assert line.startswith("Signal 1: 3.")
    assert " d, transit, depth 0.00" in line
    assert line.endswith(f"odds 10^{result.signals['log_odds'][1] / np.log(10):.1f}")
