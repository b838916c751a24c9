"""The claims of the paper's three examples, over many seeds."""

import numpy as np
import pytest

from bgls_astropy import simulate

from ..benchmarks.paper import best_periods, log10_odds, rms_error, share_found

COUNT = 300


def test_weights_sharpen_the_period():
    periods = best_periods(simulate.paper_weights, COUNT)
    for weighted, unweighted in [("gls", "ls"), ("bgls", "bls")]:
        assert rms_error(periods[weighted], 105) == pytest.approx(2.9, rel=0.15)
        assert rms_error(periods[unweighted], 105) == pytest.approx(4.5, rel=0.15)
    # The jump to 50 d in the paper's figure is not typical.
    assert share_found(periods["ls"], 105) > 0.93


def test_gaps_mislead_the_formulas_without_an_offset():
    means = [simulate.paper_gaps(rng=seed)[1].mean() for seed in range(COUNT)]
    assert np.mean(means) == pytest.approx(0.5484, abs=0.02)
    found = {
        name: share_found(p, 50)
        for name, p in best_periods(simulate.paper_gaps, COUNT).items()
    }
    assert max(found["ls"], found["bls"]) <= 0.01
    assert min(found["gls"], found["bgls"]) >= 0.99


def test_the_papers_odds_lie_between_two_plausible_noise_levels():
    assert np.median(log10_odds(0.3, COUNT)) < 10 < np.median(log10_odds(0.1, COUNT))


def test_with_random_sampling_all_four_agree():
    assert simulate.paper_offset(rng=0)[1].mean() == pytest.approx(2.5, abs=0.3)
    for periods in best_periods(simulate.paper_offset, COUNT).values():
        assert share_found(periods, 50) == 1
