"""What programs written for astropy's class do, with ours in its place."""

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import LombScargle
from astropy.timeseries.periodograms.lombscargle.implementations.main import METHODS
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, simulate

CURVE = simulate.sinusoid(amplitude=0.6, rng=1)


@pytest.mark.parametrize("normalization", ["standard", "model", "log", "psd"])
def test_a_power_is_judged_in_the_normalization_that_returned_it(normalization):
    ls = BayesianLombScargle(*CURVE)
    theirs = LombScargle(*CURVE, normalization=normalization)
    own = ls.autopower()[1].max()
    before = ls.false_alarm_probability(own)
    power = ls.autopower(normalization=normalization)[1]
    for values in (power.max(), np.sort(power)[-9:-2]):
        expected = theirs.false_alarm_probability(values)
        assert_allclose(ls.false_alarm_probability(values), expected, rtol=0.05)
        assert_allclose(ls.distribution(values), theirs.distribution(values))
    assert ls.false_alarm_probability(own) == before


def test_a_normalization_that_cannot_be_known_is_asked_for():
    ls = BayesianLombScargle(*CURVE)
    level, chance = ls.false_alarm_level(0.01), ls.false_alarm_probability(0.3)
    ls.autopower(normalization="standard")
    assert ls.false_alarm_level(0.01) < 1
    assert ls.false_alarm_probability(0.3) < chance
    ls.power(0.1)
    for call in (ls.false_alarm_level, ls.false_alarm_probability):
        with pytest.raises(ValueError, match=r"several normalizations.*normalization="):
            call(0.3)
    assert ls.false_alarm_probability(level) == pytest.approx(0.01)
    assert ls.false_alarm_level(0.01, normalization="log_probability") == level
    assert ls.false_alarm_level(0.01, normalization="standard") == pytest.approx(
        LombScargle(*CURVE).false_alarm_level(0.01), rel=0.01
    )


def test_a_method_that_a_plugin_registered(monkeypatch):
    ls = BayesianLombScargle(*CURVE)
    with pytest.raises(ValueError, match="not recognized"):
        ls.autopower(method="abacus")
    monkeypatch.setitem(METHODS, "abacus", None)
    power = ls.autopower(method="abacus", method_kwds={"beads": 10})[1]
    assert_allclose(power, ls.autopower()[1])


@pytest.mark.parametrize("dy", [None, 0.1])
def test_three_points(dy):
    data, frequency = ([0.0, 1.3, 3.1], [2.0, 2.5, 1.7], dy), np.array([0.11, 0.23])
    ls = BayesianLombScargle(*data)
    for name in ("standard", "psd"):
        assert_allclose(
            ls.power(frequency, name), LombScargle(*data).power(frequency, name)
        )
    with pytest.warns(UserWarning, match="Too few points"):
        assert np.isfinite(ls.power(frequency)).all()
    with pytest.raises(ValueError, match="Too few points"):
        ls.peaks()


def test_negative_errors_count_by_their_size_but_not_in_a_file(tmp_path):
    t, y, dy = CURVE
    signed = dy * np.resize([1, -1], t.size)
    with pytest.warns(UserWarning, match="dy is negative"):
        assert_allclose(BayesianLombScargle(t, y, signed).dy, dy)
    np.savetxt(tmp_path / "curve.txt", np.c_[t, y, signed])
    with pytest.raises(ValueError, match="dy is negative"):
        BayesianLombScargle.from_file(tmp_path / "curve.txt")


@pytest.mark.parametrize(
    "options", [{}, {"nterms": 2}, {"trend": 1}, {"red_noise": "fit"}]
)
@pytest.mark.parametrize("seed", range(3))
def test_the_amplitude_spectrum_peaks_at_the_signal(options, seed):
    ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=seed), **options)
    frequency = ls.autofrequency()
    cycles = 12.3 * frequency[ls.spectrum(frequency).argmax()] * np.array([1, 2])
    assert np.abs(cycles[: ls.nterms] - 1).min() < 0.03


@pytest.mark.parametrize(
    ("origins", "unit"),
    [((58000, 2458000.5), 1), ((8000, 2458000), u.day), ((1000, 58000), u.day)],
)
def test_times_from_two_origins_are_refused(origins, unit):
    t, y, dy = CURVE
    with pytest.raises(ValueError, match="two origins"):
        BayesianLombScargle((t + np.resize(origins, t.size)) * unit, y, dy)


def test_groups_in_two_units_are_warned_of():
    t, y, dy = CURVE
    groups = np.resize(["HARPS", "HIRES"], t.size)
    scale = np.where(groups == "HARPS", 1e-3, 1)
    with pytest.warns(UserWarning, match="two units.*'HIRES' varies"):
        BayesianLombScargle(t, y * scale, dy * scale, groups=groups)


def test_repeated_rows_count_once():
    t, y, dy = simulate.eclipses(n_points=150, rng=4)
    rows = np.r_[:150, :150, :40]
    once, again = (
        BayesianLombScargle(t[k], y[k], dy[k], observable="magnitude").find_period(
            maximum_frequency=3
        )
        for k in (rows[:150], rows)
    )
    assert again.log_bayes_factor == pytest.approx(once.log_bayes_factor, abs=0.01)
    assert np.array_equal(again.outliers, once.outliers[rows])


@pytest.mark.parametrize("size", [1e30, 3.4e38, 1e100])
def test_huge_errors_only_take_their_rows_out(each_kernel, size):
    t, y, dy = simulate.sinusoid(n_points=80, period=12.3, rng=1)
    dy[8:16] = size
    result = BayesianLombScargle(t, y, dy).find_period(minimum_period=1)
    assert result.period == pytest.approx(12.3, abs=0.1)


@pytest.mark.parametrize("observable", [None, "magnitude", "flux", "velocity"])
@pytest.mark.parametrize("shape", [None, "keplerian"])
def test_any_observable_from_zero_frequency(observable, shape):
    curve = simulate.sinusoid(n_points=60, period=12.3, rng=1)
    result = BayesianLombScargle(*curve, observable=observable).find_period(
        prior="uniform", minimum_frequency=0, maximum_frequency=1, shape=shape
    )
    assert min(abs(result.period / each - 1) for each in (12.3, 24.6)) < 0.01


def test_a_grid_of_powers_is_not_taken_for_an_earlier_calls():
    ls = BayesianLombScargle(*simulate.sinusoid(rng=1))
    expected = ls.distribution(np.linspace(-1, 0, 3))
    top = ls.power(np.linspace(0, 1, 50), normalization="standard").max()
    assert (ls.distribution(np.linspace(-1, 0, 3)) == expected).all()
    assert ls.distribution([-1, top])[0] == expected[0]


def test_relative_probability_follows_a_subclass():
    class Doubled(BayesianLombScargle):
        def power(self, *arguments, **options):
            return 2 * super().power(*arguments, **options)

    data, frequency = simulate.sinusoid(rng=1), [1 / 12.3, 1 / 12.2]
    plain = BayesianLombScargle(*data).relative_probability(frequency)
    assert Doubled(*data).relative_probability(frequency) == pytest.approx(plain**2)


def test_astropys_table_of_methods_may_go(monkeypatch):
    from astropy.timeseries.periodograms.lombscargle.implementations import main

    monkeypatch.delattr(main, "METHODS")
    with pytest.raises(ValueError, match="is not recognized"):
        BayesianLombScargle(*simulate.sinusoid(rng=1)).power(0.1, method="other")
