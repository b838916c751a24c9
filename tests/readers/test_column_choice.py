"""Which of several likely columns is taken, and files that are refused by name."""

import bz2
import datetime
import io
import json
import lzma
import pickle
import zipfile

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from numpy.testing import assert_allclose

from bgls_astropy import BayesianLombScargle, simulate
from bgls_astropy.readers import Choices, read_file

T, Y, DY = simulate.sinusoid(n_points=60, rng=0)


def read(tmp_path, header, ending=""):
    rows = (
        ",".join(f"{x:.6f}" for x in row) + ending for row in zip(T, Y, DY, strict=True)
    )
    (path := tmp_path / "curve.csv").write_text("\n".join([header, *rows]))
    return read_file(path, Choices())


@pytest.mark.parametrize(
    ("names", "taken", "passed_over"),
    [
        (
            "time flux flux_err sap_flux pdcsap_flux pdcsap_flux_err",
            "time flux flux_err",
            "pdcsap_flux",
        ),
        ("time corr_flux flux flux_err", "time flux flux_err", "corr_flux"),
        ("time flux flux_err flux_detrended", "time flux flux_err", "flux_detrended"),
        ("mjd_time time flux", "time flux", "mjd_time"),
        ("time bjd_time flux", "bjd_time flux", "'time'"),
        (
            "UTC_TIME MJD_TIME BJD_TIME FLUX FLUXERR",
            "BJD_TIME FLUX FLUXERR",
            "MJD_TIME",
        ),
        ("TIME RAW_FLUX CORR_FLUX FLUX_ERR", "TIME CORR_FLUX FLUX_ERR", "RAW_FLUX"),
        ("jd seeing x_flux x_flux_err", "jd x_flux x_flux_err", ""),
    ],
)
def test_the_column_taken_and_the_note(tmp_path, names, taken, passed_over):
    kinds = {"err": DY, "flux": Y + 9, "seeing": DY}
    columns = {
        name: next((x for word, x in kinds.items() if word in name.lower()), T)
        for name in names.split()
    }
    Table(columns).write(path := tmp_path / "curve.csv")
    selection = read_file(path, Choices())
    assert list(selection.columns.values()) == taken.split()
    assert passed_over in "".join(
        note.partition(" not ")[2] for note in selection.notes
    )


@pytest.mark.parametrize(
    ("header", "ending", "unit"),
    [
        ("time, rv, error", ",", None),
        ("# BJD -2,400,000 RV Error\n# (days) (m s^-1) (m s^-1)\n# ", "", u.m / u.s),
        ("# BJD - 2450000 RV Error\n# [d] [km / s] [km / s]", "", u.km / u.s),
        ("| time rv error", "", None),
    ],
)
def test_headers(tmp_path, header, ending, unit):
    arguments = read(tmp_path, header, ending).arguments
    assert arguments["observable"] == "velocity"
    assert getattr(arguments["y"], "unit", None) == unit
    assert_allclose(np.asarray(arguments["dy"]), DY, atol=1e-6)


def test_a_split_epoch_beside_column_keywords(tmp_path):
    hdu = fits.table_to_hdu(Table({"TIME": T, "RATE": Y}))
    hdu.header.update(MJDREFI=56658, MJDREFF=0.25, TCTYP1="TDB", TCUNI1="d")
    hdu.writeto(path := tmp_path / "curve.fits")
    t = BayesianLombScargle.from_file(path).t
    assert t.scale == "tdb"
    assert_allclose(t.mjd - 56658.25, T, atol=1e-9)


def test_a_spreadsheets_date_beside_its_time(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Date", "Time", "Value"])
    for hour, value in enumerate(Y):
        day = datetime.datetime(2021, 5, 1 + hour // 24)
        book.active.append([day, datetime.time(hour % 24), value])
    book.save(path := tmp_path / "log.xlsx")
    assert_allclose(np.diff(BayesianLombScargle.from_file(path).t.mjd), 1 / 24)


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("curve.csv", "1,2")


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("bzip2", bz2.compress(b"1,2")),
        ("xz", lzma.compress(b"1,2")),
        ("zip", saved(zipped)),
        ("npy", saved(lambda file: np.save(file, T))),
        ("npz", saved(lambda file: np.savez(file, t=T))),
        ("pickle", pickle.dumps(T)),
        ("JSON", json.dumps([{"time": 1.0, "mag": 2.0}] * 9, indent=1).encode()),
        ("JSON", json.dumps(np.c_[T, Y].tolist()).encode()),
        ("HTML", b"<!DOCTYPE html><p>404, 1, 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, data):
    (path := tmp_path / "curve").write_bytes(data)
    with pytest.raises(ValueError, match=f"this is .*{name}.* not read"):
        BayesianLombScargle.from_file(path)
