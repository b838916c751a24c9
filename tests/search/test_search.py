"""The search's proposals and moves, each on a family of stars that needs it."""

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.cli import main
from bgls_astropy.search import automatic, proposals

from .. import hard_stars
from ..hard_stars import dips, is_within_half_a_cycle, observed, sector


@pytest.mark.parametrize(
    ("family", "draws", "least"),
    [(hard_stars.narrow_eclipses, 8, 7), (hard_stars.distant_sectors, 3, 3)],
)
def test_dips_that_no_sinusoid_shows(family, draws, least):
    stars = map(family, range(draws))
    assert (
        sum(is_within_half_a_cycle(ls, ls.find_period().period, p) for ls, p in stars)
        >= least
    )


def test_the_cycle_count_across_a_gap_is_right_or_in_doubt():
    for ls, period in map(hard_stars.three_nights, range(4)):
        result = ls.find_period()
        assert is_within_half_a_cycle(ls, result.table["period"], period)
        assert (
            is_within_half_a_cycle(ls, result.period, period)
            or result.probability < 0.95
        )


def test_a_dozen_modes_are_a_dozen_signals():
    ls, frequency = hard_stars.many_modes(0, 12, per_day=48)
    result = ls.find_period()
    assert result.shape == "harmonics"
    assert result.frequency.value == pytest.approx(frequency[0], abs=0.005)
    with pytest.warns(UserWarning, match="max_signals=3"):
        found = ls.extract_signals(3, auto=True).table["frequency"].value
    assert_allclose(found, frequency[:3], atol=0.005)


def test_the_asked_shape_is_reported_and_the_rest_is_still_fitted():
    ls, period = hard_stars.planet_of_a_pulsator(0)
    result = ls.find_period(shape="transit")
    assert is_within_half_a_cycle(ls, result.period, period)
    assert set(result.table["shape"]) == {"transit"}
    assert np.std(result.residuals) < 1.2 * ls.dy[0]


@pytest.mark.parametrize(
    ("period", "limits", "unit"),
    [
        (20, {"minimum_period": 11}, 1),
        (3.3, {"minimum_period": 3.299, "maximum_period": 3.301}, 1),
        (3.3, {}, 24),
        (3.3, {}, 86400),
    ],
)
def test_neither_limits_nor_a_unit_hide_a_transit(period, limits, unit):
    t = sector()
    y = 1 - dips(t, period, 3.2, 0.005, 0.07 * period ** (1 / 3))
    y += np.random.default_rng(0).normal(0, 1e-3, t.size)
    result = BayesianLombScargle(t * unit, y, 1e-3, observable="flux").find_period(
        **limits
    )
    assert result.shape == "transit"
    assert result.period / unit == pytest.approx(period, rel=0.003)


def test_a_transit_of_two_points_is_no_row_of_outliers():
    t = sector(per_day=20)
    ls = observed(
        np.random.default_rng(0), t, 1 - dips(t, 3.3, 1.12, 0.004, 0.11), 3e-4, "flux"
    )
    result = ls.find_period()
    assert is_within_half_a_cycle(ls, result.period, 3.3)
    assert result.outliers.sum() <= 2


@pytest.mark.parametrize(
    ("curve", "observable", "shape"),
    [
        (simulate.sinusoid(rng=0), None, "harmonics"),
        (simulate.keplerian(rng=0), "velocity", "keplerian"),
        (simulate.sawtooth(rng=0), "magnitude", "sawtooth"),
        (simulate.eclipses(rng=0), "magnitude", "eclipses"),
        (simulate.transit(rng=0), "flux", "transit"),
        (simulate.quasiperiodic(n_points=400, rng=0), "flux", "quasiperiodic"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_candidate_alone_leads_to_each_shape_and_gets_no_favour(
    monkeypatch, curve, observable, shape
):
    ls = BayesianLombScargle(curve[0] * u.day, *curve[1:], observable=observable)
    found = ls.find_period()
    with_candidates = ls.find_period(candidates=found.period.to(u.hour) * [1, 1.37])
    for name in ("SCANS", "QUICK_SCANS", "FOLLOW_UPS"):
        monkeypatch.setattr(proposals, name, [])
    monkeypatch.setattr(automatic, "MOVES", automatic.MOVES[:1])
    for result in (with_candidates, ls.find_period(candidates=found.period)):
        assert result.shape == found.shape == shape
        assert abs(result.period - found.period) < found.period_error
    assert with_candidates.log_bayes_factor == pytest.approx(
        found.log_bayes_factor, abs=1, rel=0.02
    )


@pytest.mark.parametrize(
    ("candidates", "message"),
    [
        ([3, 1e-5] * u.day, "candidates has 1e-05.*minimum_period"),
        (-3 * u.day, "candidates has -3"),
        (np.nan * u.day, "candidates has nan"),
        (3, "Units of candidates"),
    ],
)
def test_bad_candidates_name_their_cause(data, candidates, message):
    with pytest.raises(ValueError, match=message):
        BayesianLombScargle(data[0] * u.day, *data[1:]).find_period(
            candidates=candidates
        )


def test_candidates_in_the_command(tmp_path, capsys, mocker):
    np.savetxt(
        path := tmp_path / "star.txt",
        np.transpose(simulate.sinusoid(rng=1)),
        header="time(d) y dy",
    )
    search = mocker.spy(BayesianLombScargle, "find_period")
    assert main([str(path), "--candidates", "12.3", "48h"]) == 0
    assert_allclose(search.call_args.kwargs["candidates"].to_value(u.day), [12.3, 2])
    assert "Period: 12.2" in capsys.readouterr().out


def test_a_sawtooth_of_an_unknown_observable_is_in_magnitudes():
    curve = simulate.sawtooth(rng=1)
    unknown, known = (
        BayesianLombScargle(*curve, observable=observable).find_period(shape="sawtooth")
        for observable in (None, "magnitude")
    )
    assert unknown.log_bayes_factor == pytest.approx(known.log_bayes_factor, abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_a_double_mode_star_has_a_stable_main_mode(seed):
    rng = np.random.default_rng(seed)
    t, period = hard_stars.nightly(rng, 250), rng.uniform(0.35, 0.42)
    first, second = 2 * np.pi * (np.outer([1, 0.744], t / period) + rng.random((2, 1)))
    y = 0.2 * np.sin(first) + 0.12 * np.sin(second) + 0.035 * np.sin(first + second)
    ls = observed(rng, t, y + 0.03 * np.sin(2 * first), 0.04, "magnitude")
    result = ls.find_period()
    assert result.shape != "quasiperiodic"
    assert is_within_half_a_cycle(ls, result.period, period)
    assert is_within_half_a_cycle(ls, result.other_periods, period / 0.744)
