"""Right answers with no options."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from bgls_astropy import (
    BayesianLombScargle,
    BayesianLombScargleMultiband,
    ExponentialNoise,
    search_catalog,
    simulate,
)
from bgls_astropy.cli import main

from .. import hard_stars

RELEASED = Path(__file__).parents[1] / "released"
pytestmark = pytest.mark.filterwarnings("ignore::bgls_astropy.PhaseCoverageWarning")


def wave(seed, amplitude, size=100):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 100, size))
    return t, amplitude * np.sin(2 * np.pi * t / 7.3 + seed) + rng.normal(size=size)


def nights(rng, size, span):
    return np.sort(rng.choice(span, size) + rng.normal(0.3, 0.06, size))


def in_three_bands(t, y, dy, **options):
    bands = np.resize(["g", "r", "i"], t.size)
    return BayesianLombScargleMultiband(t, y, bands, dy + 0 * t, **options)


def survey(curves, **options):
    with ThreadPoolExecutor(1) as pool:
        return search_catalog(curves, executor=pool, **options)


@pytest.mark.parametrize("error", [0.5, 1, 3])
@pytest.mark.parametrize(
    ("make", "draws"), [(BayesianLombScargle, 600), (in_three_bands, 150)]
)
def test_noise_passes_at_the_stated_rate_whatever_its_errors(make, draws, error):
    passed = 0
    for seed in range(draws):
        ls = make(*wave(seed, 0, 60), error)
        passed += ls.false_alarm_probability(ls.autopower()[1].max()) < 0.05
    # From 2% to 6%, within two standard errors of the count.
    assert 0.02 * draws - 2 * (0.02 * draws) ** 0.5 < passed
    assert passed < 0.06 * draws + 2 * (0.06 * draws) ** 0.5


@pytest.mark.parametrize("make", [BayesianLombScargle, in_three_bands])
def test_verdicts_ignore_a_factor_on_the_errors_and_the_curve_does_not(make):
    t, y = wave(0, 1.2)
    right, large = (make(t, y, error).peaks(2) for error in (1.0, 4.0))
    for name in (
        "probability",
        "period_error",
        "amplitude_error",
        "false_alarm_probability",
    ):
        assert_allclose(large[name], right[name], rtol=1e-4)
    assert large["power"][0] < right["power"][0] / 8
    trusted = make(t, y, 4.0, noise="known").peaks(1)
    assert trusted["false_alarm_probability"][0] > 0.5


@pytest.mark.parametrize(
    ("options", "is_trusted"),
    [
        ({}, False),
        ({"jitter": "fit"}, False),
        ({"noise": "known"}, True),
        ({"jitter": 0.1}, True),
        ({"red_noise": ExponentialNoise(0.1, 2)}, True),
    ],
)
def test_only_given_noise_is_trusted(options, is_trusted):
    ls = BayesianLombScargle(*wave(0, 1.2), 10.0, **options)
    for each in (ls, pickle.loads(pickle.dumps(ls))):
        assert (each.peaks(1)["false_alarm_probability"][0] > 0.01) == is_trusted


def test_the_coverage_term_stops_at_six_nats():
    t, y = wave(0, 0)
    frequency = np.geomspace(3e-5, 5e-4, 30)
    ls = BayesianLombScargle(t, y, 1.0)
    fit = LombScargle(t, y, 1.0).power(frequency, normalization="psd", method="slow")
    assert_allclose(ls.power(frequency) - fit, 6, atol=1e-3)
    assert in_three_bands(t, y, 1e3).power(frequency).max() == pytest.approx(
        6, abs=1e-3
    )


def test_a_weak_signal_is_the_top_with_three_harmonics():
    right = 0
    for seed in range(30):
        frequency, power = BayesianLombScargle(
            *wave(seed, 0.9), 1, nterms=3
        ).autopower()
        right += (
            np.abs(frequency[power.argmax()] * np.arange(1, 4) - 1 / 7.3).min() < 0.01
        )
    assert right >= 26


def test_assigning_a_normalization_says_which_is_meant():
    ls = BayesianLombScargle(*wave(0, 1), 1.0)
    ls.autopower()
    ls.normalization = "standard"
    assert ls.false_alarm_level(0.01) < 1


@pytest.mark.parametrize(
    ("options", "is_automatic"),
    [
        ({}, True),
        ({"jitter": "fit"}, True),
        ({"backend": "gls"}, False),
        ({"normalization": "standard"}, False),
        ({"amplitude_prior": "auto"}, False),
        ({"noise": "known"}, False),
    ],
)
def test_the_search_is_automatic_unless_an_option_is_the_periodograms(
    options, is_automatic
):
    data = *wave(0, 2, 40), 1.0
    tables = (
        BayesianLombScargle(*data, **options).extract_signals().table,
        survey({"a": data}, **options),
    )
    assert [("shape" in table.colnames) for table in tables] == [is_automatic] * 2


@pytest.mark.parametrize(
    ("flags", "line", "factor"),
    [
        ([], "Search: automatic", 1),
        (["--auto"], "Search: automatic", 1),
        (["--no-auto"], "Search: the periodogram, because of --no-auto", 0.5),
        (["--backend", "gls"], "Search: the periodogram, because of --backend", 0.5),
    ],
)
def test_the_command_says_which_search_it_used(tmp_path, capsys, flags, line, factor):
    data = simulate.eclipses(period=0.3712, rng=0)
    Table(data, names=["mjd", "mag", "mag_err"]).write(tmp_path / "star.csv")
    assert (
        main([str(tmp_path / "star.csv"), "-o", str(tmp_path / "a.ecsv"), *flags]) == 0
    )
    assert line in capsys.readouterr().out.splitlines()
    assert Table.read(tmp_path / "a.ecsv")["period"][0] == pytest.approx(
        0.3712 * factor, rel=1e-3
    )


def test_a_checkpoint_of_the_old_default_resumes_without_auto(tmp_path, capsys):
    t, path = np.arange(20.0) ** 2 / 8, tmp_path / "saved"
    path.write_bytes((RELEASED / "release_0.5.0_default.checkpoint").read_bytes())
    with pytest.raises(ValueError, match=r"auto=False \(--no-auto\)"):
        survey({"a": (t, t % 3, 0.5)}, checkpoint=path)
    with pytest.warns(UserWarning, match="1 curves .* 0.5.0"):
        survey({"a": (t, t % 3, 0.5)}, checkpoint=path, auto=False)
    path.write_bytes((RELEASED / "release_0.5.0_auto.checkpoint").read_bytes())
    with pytest.warns(UserWarning, match="1 curves .* 0.5.0"):
        survey({"a": (t, t % 3, 0.5)}, checkpoint=path)
    path.write_bytes((RELEASED / "release_0.5.0_command.checkpoint").read_bytes())
    rows = "".join(f"a,{x},{x % 3},0.5\n" for x in t)
    (tmp_path / "long.csv").write_text(f"id,mjd,mag,mag_err\n{rows}")
    command = [str(tmp_path / "long.csv"), "--id", "id", "--checkpoint", str(path)]
    assert main(command) == 1
    assert main([*command, "--no-auto"]) == 0
    assert "1 curves" in capsys.readouterr().err


def labelled_file(path, step=0, **columns):
    t, y = wave(0, 3, 60)
    columns = {name: np.resize(labels, 60) for name, labels in columns.items()}
    y = y + step * (np.arange(60) % 2)
    Table({"mjd": t, "mag": y, "mag_err": 1 + 0 * t} | columns).write(
        path, overwrite=True
    )
    return path


@pytest.mark.parametrize(
    ("step", "columns"),
    [
        (0, {"id": ["a", "b"]}),
        (0, {"oid": [1, 2], "filter": ["g", "g", "r", "r"]}),
        (0, {"oid": [1, 2], "filter": ["g", "r"], "ra": [10, 10.01], "dec": [5, 5]}),
        (30, {"parent_id": [1, 2]}),
    ],
)
def test_several_stars_are_a_survey_or_an_error(tmp_path, step, columns):
    path, name = labelled_file(tmp_path / "a.csv", step, **columns), next(iter(columns))
    with pytest.raises(ValueError, match=f"column '{name}' tells several stars apart"):
        BayesianLombScargle.from_file(path)
    assert len(set(BayesianLombScargle.from_file(path, groups=name).groups)) == 2
    assert main([str(path), "--no-auto", "-o", str(tmp_path / "a.ecsv")]) == 0
    assert len(Table.read(tmp_path / "a.ecsv")["name"]) == 2


@pytest.mark.parametrize(
    ("step", "columns"),
    [
        (0, {"oid": [1, 2, 3, 4], "filtercode": ["zg", "zr"], "field": [7, 7, 8, 8]}),
        (0, {"oid": [1, 2], "ra": [359.9999, 0.0001], "dec": [5, 5.0001]}),
        (0, {"name": ["del Cep", "DEL CEP"]}),
        (0, {"parent_id": [1, 2]}),
        (30, {"camera_id": [1, 2]}),
    ],
)
def test_ids_that_differ_for_one_star_do_not_part_it(tmp_path, step, columns):
    ls = BayesianLombScargle.from_file(
        labelled_file(tmp_path / "a.csv", step, **columns)
    )
    assert ls.peaks(1)["period"][0] == pytest.approx(7.3, rel=0.01)


def test_every_listed_period_is_its_signals_likeliest():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        t = rng.choice(rng.uniform(0, 1500, 9), 22) + rng.integers(0, 6, 22)
        t += rng.normal(0, 0.03, 22)
        y = 0.6 * np.sin(2 * np.pi * t / 600 + 1) + rng.normal(0, 0.07, 22)
        result = BayesianLombScargle(t * u.day, y * u.mag, 0.03 * u.mag).find_period()
        assert result.evidence["probability"].argmax() == 0


def test_a_better_alias_above_the_range_is_taken():
    right = 0
    for seed in range(5):
        rng = np.random.default_rng(seed)
        t, frequency = nights(rng, 150, 1000), rng.uniform(24.2, 26)
        y = 0.1 * np.sin(2 * np.pi * t * frequency) + rng.normal(0, 0.02, 150)
        ls = BayesianLombScargle(t * u.day, y * u.mag, 0.02 * u.mag)
        tables = (
            ls.peaks(1),
            ls.extract_signals(auto=False).table,
            ls.find_period().table,
        )
        found = [table["frequency"][0].value for table in tables]
        found.append(ls.posterior().sample(rng=0).value)
        found.append(in_three_bands(t, y, 0.02).peaks(1)["frequency"][0])
        right += np.allclose(found, frequency, atol=1e-3)
    assert right >= 4


def test_an_alias_that_the_exposures_would_smear_is_not_taken():
    rng = np.random.default_rng(0)
    t = nights(rng, 150, 1000)
    y = np.sin(2 * np.pi * 25.3 * t) + rng.normal(0, 0.2, 150)
    assert BayesianLombScargle(t, y, 0.2, exposure=0.04).peaks(1)["frequency"][0] < 24


def test_extraction_has_no_cap_but_the_users():
    rng = np.random.default_rng(1)
    t, periods = nights(rng, 200, 2000), [3.1, 7.9, 19.3, 47.7, 131, 402, 11.1]
    y = sum(5 * np.sin(2 * np.pi * t / p + p) for p in periods) + rng.normal(size=200)
    ls = BayesianLombScargle(t * u.day, y * u.m / u.s, 1 * u.m / u.s)
    for auto in (None, False):
        table = ls.extract_signals(auto=auto, minimum_period=2 * u.day).table
        assert_allclose(np.sort(table["period"].value), sorted(periods), rtol=0.02)
    with pytest.warns(UserWarning, match="max_signals=6"):
        assert len(ls.extract_signals(6, minimum_period=2 * u.day).table) == 6


def test_a_forest_of_slow_modes_has_a_row_for_each_and_for_a_harmonic():
    missed = wanted = 0
    for seed in range(2):
        ls, frequency, is_plain = hard_stars.forest(seed, 24, 45)
        with warnings.catch_warnings(action="ignore"):
            signals = ls.extract_signals()
        table = signals.table
        distance = np.abs(table["frequency"].value[:, None] - frequency) * 45
        missed += np.count_nonzero(distance.min(axis=0)[is_plain] > 0.3)
        wanted += is_plain.sum()
        assert table["combination"][distance[:, -1].argmin()].startswith("2 f")
        assert np.std(signals.residuals) < 1.1e-4
    assert wanted > 15
    assert not missed


def test_a_sawtooths_harmonics_keep_the_model_when_they_are_listed_apart():
    rng = np.random.default_rng(0)
    t = 59000 + nights(rng, 400, 600)
    truth = 0.4 * hard_stars.pulsator(rng, t / 0.53) + 0.05 * np.sin(
        2 * np.pi * t / 0.39
    )
    ls = BayesianLombScargle(
        t * u.day, (truth + rng.normal(0, 0.01, 400)) * u.mag, 0.01 * u.mag
    )
    signals = ls.extract_signals()
    assert {"2 f0", "3 f0"} <= set(signals.table["combination"])
    assert np.std(signals.model(t * u.day).value - truth) < 0.004


def test_old_plates_and_new_data_are_one_origin():
    t, y = wave(0, 1)
    t = 2412000 + t + 48000 * (t > 50)
    for times in (t, t * u.day, Time(t, format="jd", scale="tt")):
        assert len(BayesianLombScargle(times, y).y) == 100
    with pytest.raises(ValueError, match="two origins"):
        BayesianLombScargle(
            Time(t - 2400000.5 * (t > 2.45e6), format="mjd", scale="tt"), y
        )


def test_a_signal_that_was_seen_once_gives_no_forecast():
    t = np.arange(0, 27, 1 / 48)
    y = 1 - hard_stars.dips(t, 100, 12, 0.005, 0.16)
    y += np.random.default_rng(0).normal(0, 3e-4, t.size)
    result = BayesianLombScargle(t * u.day, y, 3e-4, observable="flux").find_period()
    with pytest.raises(ValueError, match="seen once"):
        result.ephemeris(27 * u.day, 60 * u.day)
