"""Every kind of input gets its stated result."""

import datetime

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries, LombScargle, TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle

GRID = np.linspace(0.02, 0.6, 40)
EPOCH = Time("2021-03-04T05:06:07")
BAD = np.arange(60) == 7


def power(*data, **options):
    return values(BayesianLombScargle(*data, **options))


def values(ls):
    unit = getattr(ls.autofrequency(), "unit", 1)
    return np.asarray(ls.power(GRID if unit == 1 else GRID / u.day))


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "container",
    [
        np.ndarray.tolist, tuple, read_only, Column, pd.Series, np.ma.array,
        lambda x: x.astype(int), lambda x: x.astype(np.uint16), np.float32,
        lambda x: x.astype(">f4"), lambda x: x.astype(">f8"),
        lambda x: x.astype(object),
        lambda x: np.repeat(x, 2)[::2],
        lambda x: pd.Series(x, dtype="Float64", index=x[::-1]),
    ],
)  # fmt: skip
def test_containers(data, container):
    whole = np.round(np.array(data) * [[1], [100], [100]])
    assert np.unique(whole[0]).size < 60
    assert_allclose(power(*map(container, whole)), power(*whole))


def test_the_callers_arrays_are_neither_changed_nor_shared(data):
    t, y, dy = (x[::-1].copy() for x in data)
    ls = BayesianLombScargle(t * 1, y << u.m, dy << u.cm)
    before = ls.power(GRID)
    assert_array_equal([t, y, dy], np.array(data)[:, ::-1])
    y[:] = 0
    assert_array_equal(ls.power(GRID), before)
    with pytest.raises(ValueError, match="read-only"):
        ls.y[0] = 0 * u.m


@pytest.mark.parametrize(
    "convert",
    [
        lambda t: EPOCH + t, TimeDelta, lambda t: t.to(u.s), lambda t: list(t),
        lambda t: list(EPOCH + t), lambda t: np.array(list(EPOCH + t), object),
        lambda t: (EPOCH + t).datetime64, lambda t: list((EPOCH + t).datetime),
        lambda t: pd.Series((EPOCH + t).datetime64),
        lambda t: pd.Series((EPOCH + t).datetime64).dt.tz_localize("UTC"),
        lambda t: (t.to_value(u.ns)).astype("timedelta64[ns]"),
        lambda t: [datetime.timedelta(days=x) for x in t.value],
        lambda t: Column(t.value, unit="d"),
    ],
)  # fmt: skip
def test_kinds_of_time(data, convert):
    t, y, dy = data
    assert_allclose(power(convert(t * u.day), y, dy), power(*data), atol=1e-6)


def test_calendar_dates(data):
    _, y, dy = data
    days = np.arange(60) ** 2 // 20
    dates = np.datetime64("2021-01-01") + days
    assert_allclose(power(dates, y, dy), power(days, y, dy), atol=1e-8)
    assert_allclose(power(dates.tolist(), y, dy), power(days, y, dy), atol=1e-8)


@pytest.mark.parametrize("unit", [u.mag, u.ABmag])
@pytest.mark.parametrize("error_unit", [u.mag, u.mmag])
def test_magnitudes(data, unit, error_unit):
    t, y, dy = data
    ls = BayesianLombScargle(t * u.day, y * unit, (dy * u.mag).to(error_unit))
    assert_allclose(values(ls), power(*data))
    assert ls.model(ls.t, 0.1 / u.day).unit == ls.offset().unit == unit
    assert ls.peaks(1)["amplitude"].unit == u.mag


MASKS = [np.ma.array, MaskedColumn, Masked]


@pytest.mark.parametrize("masked", MASKS)
@pytest.mark.parametrize("name", ["t", "y", "dy", "groups", "covariates"])
def test_masked_rows_are_dropped_quietly(data, masked, name):
    t, y, dy = data
    clean = {"t": t, "y": y, "dy": dy, "groups": np.arange(60) % 2, "covariates": t**3}
    spoiled = clean | {name: masked(np.where(BAD, -999, clean[name]), mask=BAD)}
    assert_allclose(power(**spoiled), power(**{k: v[~BAD] for k, v in clean.items()}))


@pytest.mark.parametrize("row", [0, 7])
def test_masked_time(data, row):
    t, y, dy = data
    times = EPOCH + t * u.day
    times[row] = np.ma.masked
    assert_allclose(
        power(times, y, dy), power(*np.delete(data, row, axis=1)), atol=1e-8
    )


@pytest.mark.parametrize(
    "masked", [*MASKS, lambda x, mask: Masked(x * u.one, mask=mask)]
)
def test_timeseries_drops_masked_and_nan_quietly(data, masked):
    t, y, dy = data
    columns = {
        "y": masked(np.where(BAD, -999, y), mask=BAD),
        "dy": np.r_[dy[:-1], np.nan],
    }
    ls = BayesianLombScargle.from_timeseries(
        TimeSeries(time=EPOCH + t * u.day, data=columns), "y", "dy"
    )
    assert_allclose(values(ls), power(*np.delete(data, [7, 59], axis=1)), atol=1e-8)


def test_binned_timeseries_uses_the_centres(data):
    _, y, _ = data
    widths = np.linspace(1, 3, 60)
    binned = BinnedTimeSeries(
        time_bin_start=EPOCH, time_bin_size=widths * u.day, data={"y": y * u.m}
    )
    ls = BayesianLombScargle.from_timeseries(binned, "y", 50 * u.cm, nterms=2)
    assert_allclose(
        values(ls), power(np.cumsum(widths) - widths / 2, y, 0.5, nterms=2), atol=1e-7
    )


def test_timeseries_names_groups_and_covariates(full_model):
    (t, y, dy), options = full_model
    a, b = options["covariates"].T
    columns = {
        "y": y * u.m,
        "dy": dy * u.m,
        "band": options["groups"],
        "a": a * u.K,
        "b": b,
    }
    series = TimeSeries(time=EPOCH + t * u.day, data=columns)
    ls = BayesianLombScargle.from_timeseries(
        series, "y", "dy", groups="band", covariates=["a", "b"], trend=2
    )
    assert_allclose(values(ls), power(t, y, dy, **options), atol=1e-7)
    with pytest.raises(KeyError, match=r"groups: no column 'tel' among.*'band'"):
        BayesianLombScargle.from_timeseries(series, "y", groups="tel")
    with pytest.raises(ValueError, match="signal_column_name"):
        BayesianLombScargle.from_timeseries(series)
    with pytest.raises(TypeError, match="TimeSeries"):
        BayesianLombScargle.from_timeseries(columns, "y")


def test_unusable_rows_give_one_warning(data):
    t, y, dy = (x.copy() for x in data)
    t[1], y[[2, 3]], dy[3], dy[9] = np.inf, np.nan, 0, 0
    with pytest.warns(AstropyUserWarning) as caught:
        result = power(t, y, dy)
    assert [str(warning.message) for warning in caught] == [
        "Dropped 4 of 60 rows: 1 with NaN or infinite t, 2 with "
        "NaN or infinite y, 2 with dy == 0."
    ]
    assert caught[0].filename == __file__
    assert_allclose(result, power(*np.delete(data, [1, 2, 3, 9], axis=1)))


def test_rows_without_a_label_are_dropped(data):
    groups = np.where(BAD, None, np.tile(["a", "b"], 30))
    with pytest.warns(AstropyUserWarning, match="1 with no label"):
        result = power(*data, groups=groups)
    assert_allclose(result, power(*np.array(data)[:, ~BAD], groups=groups[~BAD]))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"dy": np.where(BAD, -1, 1)}, UserWarning, "dy is negative in row 7"),
        ({"dy": -1}, UserWarning, "rows 0, 1, 2, 3, 4 and 55 more"),
        ({"y": np.ones(59)}, ValueError, "y has length 59 but t has length 60"),
        ({"groups": [1, 2]}, ValueError, "groups has length 2"),
        ({"covariates": np.ones((2, 60))}, ValueError, r"covariates\[0\] has length 2"),
        ({"y": np.ones((60, 1))}, ValueError, "y must be 1-dimensional"),
        ({"t": np.ones((6, 10))}, ValueError, "1-dimensional"),
        ({"y": BAD * 1j}, TypeError, "y must hold real numbers.*complex.*row 7"),
        (
            {"y": np.where(BAD, "cloudy", "1")},
            TypeError,
            "y must.*text in row 7: 'cloudy'",
        ),
        ({"t": np.where(BAD, "x", np.ones(60, object))}, TypeError, "t must.*row 7"),
        ({"t": np.ones(60)}, ValueError, "times in t are equal"),
        ({"t": [], "y": [], "dy": None}, ValueError, "Too few points"),
        ({"nterms": 30}, ValueError, "Too few points.*60 usable rows.*at least 62"),
        ({"nterms": 1.5}, TypeError, "nterms must be an integer"),
        ({"trend": -1}, ValueError, "trend must be at least 0"),
        ({"dy": 1 * u.m}, ValueError, "Units of dy"),
        ({"dy": 1e-200}, ValueError, "check their units"),
        ({"groups": "tel"}, TypeError, "one label per point"),
        ({"covariates": ["fwhm"]}, TypeError, "column names"),
        ({"backend": "box"}, ValueError, "backend must be one of 'ls'"),
        ({"backend": int}, TypeError, "instance of Backend"),
        (
            {"normalization": "logp"},
            ValueError,
            "normalization='logp' is not recognized",
        ),
        (
            {"normalization": "log_probability", "backend": "gls"},
            ValueError,
            "use backend='bgls'",
        ),
        (
            {"noise": "known", "backend": "bls"},
            ValueError,
            "ignores; use backend='bgls'",
        ),
        ({"noise": "known", "dy": None}, ValueError, "needs dy.*noise='scaled'"),
        ({"noise": "known", "backend": "ls"}, ValueError, "needs the errors"),
        ({"noise": "red"}, ValueError, "'known', 'scaled'"),
        ({"jitter": 1, "dy": None}, ValueError, "jitter needs dy"),
        ({"jitter": 1, "backend": "ls"}, ValueError, "jitter needs the errors"),
        ({"jitter": -1}, ValueError, "not negative"),
        ({"jitter": 1 * u.m}, ValueError, "Units of jitter"),
        ({"jitter": {"a": 1}}, ValueError, "needs groups"),
        (
            {"jitter": {True: 1}, "groups": BAD},
            ValueError,
            r"no value for the groups \[False\]",
        ),
        ({"amplitude_prior": 0}, ValueError, "positive"),
        (
            {"amplitude_prior": "auto", "backend": "gls"},
            ValueError,
            "needs a Bayesian backend",
        ),
        ({"groups": BAD, "fit_mean": False}, ValueError, "floating offsets"),
        ({"groups": BAD, "backend": "bls"}, ValueError, "floating offsets"),
    ],
)
def test_bad_arguments_name_their_cause(data, change, error, message):
    with pytest.raises(error, match=message):
        BayesianLombScargle(**dict(zip(("t", "y", "dy"), data, strict=True)) | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda ls: ls.autopower(maximum_frequency=3),
            "maximum_frequency has no unit.*1 / d",
        ),
        (lambda ls: ls.peaks(minimum_period=3), "minimum_period has no unit.*to d"),
        (
            lambda ls: ls.peaks(minimum_period=0 * u.d),
            "minimum_period must be positive",
        ),
        (
            lambda ls: ls.peaks(minimum_period=9 * u.d, maximum_period=2 * u.d),
            "minimum_period=9.*backward",
        ),
        (
            lambda ls: ls.autopower(minimum_frequency=99 / u.d),
            "other limit is at its default",
        ),
        (
            lambda ls: ls.autopower(minimum_period=1 * u.d, maximum_frequency=1 / u.d),
            "only one",
        ),
        (
            lambda ls: ls.autopower(maximum_frequency=1 * u.kHz),
            r"4\.\d+e\+10 frequencies.*same unit",
        ),
        (lambda ls: ls.peaks(minimum_period=1 * u.ms), "frequencies.*same unit"),
        (
            lambda ls: ls.autopower(samples_per_peak=0),
            "samples_per_peak must be positive",
        ),
        (
            lambda ls: ls.power([1, np.nan] / u.d),
            "frequency must be finite.*nan in row 1",
        ),
        (lambda ls: ls.power(-1 / u.d), "frequency must be finite and not negative"),
        (lambda ls: ls.power(1 / u.d, method="quick"), "method='quick'"),
        (
            lambda ls: ls.power(1 / u.d, method_kwds={"threads": 0}),
            "threads must be at least 1",
        ),
        (lambda ls: ls.power(1 / u.d, method_kwds={"eps": 1}), "unknown key 'eps'"),
        (lambda ls: ls.model(ls.t, [1, 2] / u.d), "frequency must be a scalar"),
        (
            lambda ls: ls.false_alarm_probability(12),
            "power must be from 0 to 1.*'standard'",
        ),
        (lambda ls: ls.distribution(np.nan), "power must be from 0 to 1"),
        (
            lambda ls: ls.false_alarm_level(5),
            "false_alarm_probability must be from 0 to 1",
        ),
        (lambda ls: ls.false_alarm_level(0.1, method="exact"), "method='exact'"),
        (lambda ls: ls.posterior(), "posterior needs a Bayesian backend.*'bgls'"),
        (lambda ls: ls.relative_probability(1 / u.d), "needs a Bayesian backend"),
        (lambda ls: ls.peaks(prior="log-uniform"), "needs a Bayesian backend"),
        (lambda ls: ls.stacked([1] / u.d, start=61), "start=61"),
    ],
)
def test_bad_calls_name_their_cause(data, call, message):
    ls = BayesianLombScargle(data[0] * u.day, *data[1:], backend="gls")
    with pytest.raises((ValueError, TypeError), match=message):
        call(ls)


def test_astropy_accepts_our_attributes(data):
    ls = BayesianLombScargle(*data, backend="gls")
    assert_allclose(
        LombScargle(ls.t, ls.y, ls.dy).power(GRID, method="cython"), ls.power(GRID)
    )
