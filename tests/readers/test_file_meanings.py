"""What a file says of its times and labels, beyond the numbers in its columns."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import QTable
from astropy.time import Time
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, simulate

read = BayesianLombScargle.from_file
T = np.sort(np.random.default_rng(0).uniform(0, 30, 40))


def text_file(folder, *lines):
    (path := folder / "curve.txt").write_text("\n".join(lines))
    return path


def x_ray_file(folder, more=(), **header):
    columns = {
        "TIME": 86400 * T * u.s,
        "RATE": np.sin(T),
        "ERROR": T**0,
        "FRACEXP": T**0,
    }
    hdu = fits.table_to_hdu(QTable(columns | dict(more)))
    hdu.header.update(header)
    hdu.writeto(path := folder / "curve.fits")
    return path


def test_barycentric_times_that_were_added_are_taken(tmp_path):
    later = 86400 * T + 400 * np.sin(T)
    header = {"MJDREF": 50000.0, "TIMESYS": "TT", "TIMEZERO": 3.0}
    with pytest.warns(
        UserWarning, match=r"Took 'BARYTIME' for the times, not \['TIME'\]"
    ):
        t = read(x_ray_file(tmp_path, {"BARYTIME": later * u.s}, **header)).t
    assert t.scale == "tdb"
    assert_allclose(t.mjd, 50000 + (later + 3) / 86400, rtol=1e-15)


@pytest.mark.parametrize("epoch", [{"MJDREF": 50000.0, "TIMESYS": "TT"}, {}])
@pytest.mark.parametrize(
    ("header", "column", "shift"),
    [
        ({"TIMEPIXR": 0.0, "TIMEDEL": 1800.0}, {}, 900),
        ({"TIMEPIXR": 1.0, "TIMEDEL": 0.5, "TIMEUNIT": "d"}, {}, -21600),
        ({"TIMEPIXR": 0.0}, {"TIMEDEL": (1 + T) * u.min}, 30 * (1 + T)),
        ({"TIMEPIXR": 0.0}, {}, 0),
    ],
)
def test_times_are_moved_to_the_middle_of_their_bins(
    tmp_path, epoch, header, column, shift
):
    with pytest.warns(UserWarning, match="TIMEPIXR is"):
        t = read(x_ray_file(tmp_path, column, **epoch | header)).t
    seconds = (t - Time(50000, format="mjd", scale="tt")).sec if epoch else t.value
    assert_allclose(seconds, 86400 * T + shift, atol=1e-5)


@pytest.mark.parametrize("mark", ["c ", "C ", "!", "; ", "* ", "REM "])
def test_comments_of_other_programs(tmp_path, mark):
    names = ["HJD", "FLUX", "XCEN", "YCEN", "CCDT", "JD", "FLAG"]
    comments = ["ObsTBase= 30.0 / observation time base [d]"]
    comments += [f"column{k} = {name} / about it" for k, name in enumerate(names, 1)]
    rows = [f"{t + 0.004} {np.sin(t)} 15 13 {30 + t % 1} {t} 1" for t in T]
    with pytest.warns(UserWarning, match="Took 'HJD'"):
        ls = read(text_file(tmp_path, *(mark + each for each in comments), *rows))
    assert_allclose([ls.t, ls.y], [T + 0.004, np.sin(T)])
    assert ls.dy is None


@pytest.mark.parametrize("labels", ["c", "abc", "1111111111c"])
def test_a_label_c_is_no_comment(tmp_path, labels):
    rows = [f"{labels[k % len(labels)]} {t} {np.sin(t)}" for k, t in enumerate(T)]
    assert len(read(text_file(tmp_path, "c time flux", *rows), error=False).t) == T.size


@pytest.mark.parametrize(
    ("form", "order"),
    [
        ("2021-03-{day:02} 08:00:00.000+0200 [Europe/Rome]", None),
        ("2021-03-{day:02}T08:00+02:00[Europe/Athens]", None),
        ("2021-03-{day:02}T06:00:00Z[UTC]", None),
        ("2021-03-{day:02} 01:00:00 -0500 (EST)", None),
        ("{day} Mar 21 06:00:00", "dmy"),
        ("{day:02}-Mar-21 6:00 AM", "dmy"),
        ("Mar {day} 21 06:00", "mdy"),
        ("3/{day}/21 06:00", "mdy"),
    ],
)
def test_more_forms_of_date(tmp_path, form, order):
    rows = [f"{form.format(day=day)},{day % 4}" for day in range(1, 21)]
    path = text_file(tmp_path, "time,value", *rows)
    assert_allclose(read(path, date_order=order).t.mjd, 59274.25 + np.arange(20))
    if order:
        with pytest.raises(ValueError, match="year of two digits"):
            read(path)


@pytest.mark.parametrize("column", ["filter", "instrument"])
def test_every_method_uses_a_files_own_labels(tmp_path, column):
    t, y, dy = simulate.sinusoid(amplitude=3, rng=1)
    labels = np.resize(["g", "r"], t.size)
    y = y + 50 * (labels == "r")
    rows = [",".join(map(str, row)) for row in zip(t, y, dy, labels, strict=True)]
    path = text_file(tmp_path, f"mjd,value,error,{column}", *rows)
    ls = pickle.loads(pickle.dumps(read(path)))
    role = "bands" if column == "filter" else "groups"
    by_hand = BayesianLombScargle(t, y, dy, **{role: labels})
    assert ls.power(0.1) == by_hand.power(0.1)
    assert_allclose(
        ls.model([1.0, 2], 0.1), by_hand.model([1.0, 2], 0.1, **{role: "g"})
    )
    assert getattr(read(path, backend="bls"), role) is None
    named = read(path, **{role: column}).find_period()
    found = ls.find_period()
    for result in (found, pickle.loads(pickle.dumps(found))):
        assert result.period == named.period
        assert isinstance(result.jitter, float)
        assert_allclose(result.model([1.0, 2]), named.model([1.0, 2], **{role: "g"}))
        assert_allclose(result.residuals, named.residuals)
    assert ls.extract_signals(auto=True).table["period"][0] == pytest.approx(
        12.3, rel=0.01
    )


@pytest.mark.parametrize("name", ["flux", "mag (mag)"])
def test_times_that_print_as_days_take_arguments_with_units(tmp_path, name):
    t, y, _ = simulate.sinusoid(amplitude=3, rng=1)
    path = text_file(
        tmp_path, f"mjd,{name}", *(f"{a},{b}" for a, b in zip(t, y, strict=True))
    )
    ls = read(path, exposure=30 * u.min)
    result = ls.find_period(minimum_period=48 * u.h, candidates=[300] * u.h)
    assert result.period == ls.find_period(minimum_period=2, candidates=12.5).period
    assert_allclose(
        ls.autofrequency(minimum_frequency=1e-6 * u.Hz, maximum_frequency=1 / u.day),
        ls.autofrequency(minimum_frequency=0.0864, maximum_frequency=1),
    )
    assert len(result.ephemeris(100 * u.day, 130 * u.day)) in (2, 3)
    with pytest.raises(u.UnitsError):
        BayesianLombScargle(t, y).peaks(minimum_period=48 * u.h)
