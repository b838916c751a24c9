"""Look-alikes of archives' files, and the real ones where they are present."""

import gzip
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import BayesianLombScargle
from bgls_astropy.readers import Choices, SeveralStarsError, binary, read_file

from ..outside_data import FOLDER

T = 2458000.25 + np.array([0, 1.5, 4, 4.5, 9, 11.25, 17, 18.5])
Y = np.array([14.5, 14.25, 14.75, 15, 14, 14.125, 14.625, 14.375])
DY = np.arange(1, 9) / 64


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def read(path, content=None, **options):
    """The instance, and all that was said about it."""
    if content is not None:
        path.write_text(content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ls = BayesianLombScargle.from_file(path, **options)
    return ls, [str(warning.message) for warning in caught]


def table(header, row, *more):
    rows = [
        row.format(t=t, m=t - 2400000.5, y=y, dy=dy, b="gr"[k % 2], k=k, odd=k % 2)
        for k, (t, y, dy) in enumerate(zip(T, Y, DY, strict=True))
    ]
    return "\n".join([*filter(None, [header]), *rows, *more]) + "\n"


SEVERAL_STARS = {
    "alerce_detections.parquet",
    "gaia_epoch_bulk.ecsv",
    "hats_nested.parquet",
    "tape_source.parquet",
    "ztf_votable.xml",
}


def assert_reads(ls, errors=True):
    assert_array_equal(np.asarray(ls.t), T)
    assert_array_equal(np.asarray(ls.y), Y)
    # What is read must also compute, and as plain arrays would.
    plain = BayesianLombScargle(
        T, Y, DY if errors else None, groups=ls.groups, bands=ls.bands
    )
    unit = getattr(ls.t, "unit", 1)
    assert_allclose(
        ls.peaks(1, maximum_frequency=0.5 / unit)["period"] / unit,
        plain.peaks(1, maximum_frequency=0.5)["period"],
    )
    if errors:
        assert_array_equal(np.asarray(ls.dy), DY)
    else:
        assert ls.dy is None


VIZIER = """#---Details of Columns:
    Obs (d)     (F12.4) When [ucd=time.epoch]
    Vr (km/s)   (F7.3)  How fast [ucd=phys.veloc;pos.barycenter]
    Unc1 (km/s) (F8.6)  How well [ucd=stat.error]
    Note        (A4)    Remark
------------ ------- -------- ----
                              No
Obs (d)      Vr      Unc1     te
------------ ------- -------- ----"""
MRT = """Title: A made-up table
================================================================================
Byte-by-byte Description of file: made_up.txt
--------------------------------------------------------------------------------
   Bytes Format Units   Label   Explanations
--------------------------------------------------------------------------------
   1-  1 I1     ---     Source  Instrument
   3- 13 F11.3  d       BJD     Date
  15- 20 F6.3   m/s     RVel    Velocity
  22- 29 F8.6   m/s   e_RVel    Its error
--------------------------------------------------------------------------------"""
#: Each file, whether it has errors, and what must be said.
LOOK_ALIKES = {
    "ZTF": (
        table(
            "oid,mjd,hjd,mag,magerr,catflags,filtercode",
            "7,{m},{t},{y},{dy},{odd},z{b}",
        ),
        True,
        ["Took 'hjd'", "4 of 8 rows are flagged in 'catflags'"],
    ),
    "ASAS-SN": (
        table(
            "HJD,UT Date,Camera,Limit,mag,mag_err,flux(mJy),flux_err,Filter",
            "{t},2017-09-04.75,bb,16,{y},{dy},4,0.1,{b}",
            "2458020,2017-09-24.5,bb,15.6,>15.6,99.990,0.3,0.4,g",
            "2458021,2017-09-25.5,bb,99.990,99.990,99.990,99.990,99.990,g",
        ),
        True,
        ["Dropped 2 of 10 rows: 1 with a limit (>15.6), 1 with a placeholder (99.99)."],
    ),
    "ASAS-3": (
        table(
            "#ndata= 8\n# HJD MAG_1 MAG_0 MER_1 MER_0 GRADE FRAME",
            "{t} {y} 14.9 {dy} 0.3 A {k}",
            "2458020 29.999 29.999 0.1 0.1 C 9",
        ),
        True,
        ["a placeholder (29.999)", "Took 'MAG_1'"],
    ),
    "ATLAS": (
        table(
            "###MJD m dm uJy duJy F err x y",
            "{t} {y} {dy} 5000 30 {b} 0 4{k} 7{k}",
            "2458020 -19.2 0.4 -71 27 g 0 1 1",
        ),
        True,
        ["1 with no detection"],
    ),
    "ATLAS, differences": (
        table("###MJD m dm uJy duJy F", "{t} -19 0.3 {y} {dy} o"),
        True,
        ["Took 'uJy'"],
    ),
    "Gaia Alerts": (
        table(
            "Gaia99abc\n#Date,JD(TCB),averagemag",
            "2017-09-04 18:00:0{k},{t},{y}",
            "2017-10-01 00:00:00,2458027.5,untrusted",
            "2017-10-02 00:00:00,2458028.5,null",
        ),
        False,
        ["Dropped 2 of 10 rows: 1 with a status word (untrusted)"],
    ),
    "AAVSO": (
        table(
            "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Cmag,HJD",
            "{t},{y},,,Vis.,ABC,9,",
            "2458020,<15.5,0.1,,V,DEF,9,",
        ),
        False,
        ["a limit (<15.5)", "Used no errors"],
    ),
    "AAVSO, no header": (
        table("", "{t}\t{y}\t\tABC\tG", "2458020\t<3.8\t\tABC\tG"),
        False,
        ["limit"],
    ),
    "VizieR text": (table(VIZIER, "{t:12.4f} {y:7.3f} {dy:8.6f}"), True, []),
    "VizieR TSV": (
        table(
            "#Title: x\n#Column\tHJD\t(F12.4)\tWhen\t[ucd=time.epoch]\n"
            "#Column\tVmag\t(F6.3)\tV\t[ucd=phot.mag;em.opt.V]\n"
            "recno\tHJD\tl_Vmag\tVmag\te_Vmag\n \td\t "
            "\tmag\tmag\n---\t---\t-\t---\t---",
            "{k}\t{t}\t \t{y}\t{dy}",
            "9\t2458020\t>\t15.5\t0.1",
        ),
        True,
        ["1 with a limit"],
    ),
    "MRT": (
        table(MRT, "{odd} {t:11.3f} {y:6.3f} {dy:8.6f}"),
        True,
        [],
    ),
    "Exoplanet Archive": (
        table(
            "\\STAR_ID='X'\n|JD         |Radial_Velocity|Radial_Velocity_Uncertainty|\n"
            "|double     |double         |double                     |\n"
            "|days       |m/s            |m/s                        |",
            " {t:11.3f} {y:15.3f} {dy:27.6f}",
        ),
        True,
        [],
    ),
    "RVBank": (
        table(
            "# target BJD RV_mlc_nzp e_RV_mlc_nzp RV_drs e_RV_drs T",
            "HD1 {t} {y} {dy} 5 1 o",
            "HD1 2458020 -9999999 -9999999 5 1 o",
        ),
        True,
        ["placeholder"],
    ),
    "SOPHIE": (
        table(
            "seq\tobjname\tbjd\tmask\trv\tfwhm\terr",
            "{k}\tHD1\t{t}\tG2\t{y}\t7\t{dy}",
            "9\tHD1\t2458020\tG2\t999\t7\t999",
        ),
        True,
        ["placeholder (999)"],
    ),
    "Systemic": (table("# star = X\n# value_units = M/S", "{t} {y} {dy}"), True, []),
    "a remark as wide as the table": (table("# flux in Jy", "{t} {y} {dy}"), True, []),
    "seven columns": (
        table("", "{t} {y} {dy} 0.2 -1 500 20"),
        True,
        ["Guessed by position"],
    ),
    "flux or magnitude": (
        table("time,flux,mag,mag_err", "{t},3,{y},{dy}"),
        True,
        ["Took 'mag'"],
    ),
    "totals": (
        table("t,y,dy", "{t},{y},{dy}", "Total,115.6,"),
        True,
        ["Skipped line 10"],
    ),
    "too few names": (
        table("Date,Amount,Trend", "{t},{m},{y},3{k}"),
        False,
        ["3 names over 4 columns"],
    ),
    "a time beside a calendar": (
        table("year,month,t,y,dy", "2017,9,{t},{y},{dy}"),
        True,
        [],
    ),
    "ZTF alerts": (
        table(
            "oid,mjd,fid,magpsf,sigmapsf,magpsf_corr,sigmapsf_corr,sigmapsf_corr_ext",
            "ZTF1,{t},1,19,0.1,{y},100,{dy}",
        ),
        True,
        ["'magpsf_corr' is corrected"],
    ),
    "ZTF alerts, uncorrected": (
        table("jd,fid,magpsf,sigmapsf", "{t},1,{y},{dy}"),
        True,
        ["'magpsf' is not corrected"],
    ),
    "SERVAL": (
        table("BJD,RV,E_RV,RVC,E_RVC,AVC,E_AVC", "{t},1,1,2,1,{y},{dy}"),
        True,
        ["Took 'AVC'", "is corrected"],
    ),
    "a corrected value": (
        table("time,mag,mag_corr,mag_err", "{t},3,{y},{dy}"),
        True,
        ["Took 'mag_corr'"],
    ),
    "AstroImageJ": (
        table(
            "J.D.-2400000\tBJD_TDB\trel_flux_T1\trel_flux_C2\trel_flux_err_T1"
            "\trel_flux_err_C2",
            "{m}\t{t}\t{y}\t1\t{dy}\t1",
        ),
        True,
        ["Took 'BJD_TDB'"],
    ),
    "AAVSO, whole rows without a header": (
        table("", "{t},{y},,,Vis.,AB{odd},,48 51,,,,No,,G,,,,X CYG"),
        False,
        [],
    ),
    "AAVSO, limits in a column": (
        table(
            "auid,jd,mag,uncertainty,fainterthan",
            "0-B,{t},{y},{dy},False",
            "0-B,2458020,12,0.1,True",
        ),
        True,
        ["1 with a limit"],
    ),
    "instruments without a header": (
        table("", "{t} {y} {dy} HARPS{odd}"),
        True,
        ["Guessed by position"],
    ),
    "Sky Patrol": (
        table("jd,mag,mag_err,limit,phot_filter", "{t},{y},{dy},17,{b}"),
        True,
        [],
    ),
    "positions beside a magnitude": (
        table("MJD,X,Y,Mag,Magerr", "{t},{k},{k},{y},{dy}"),
        True,
        [],
    ),
    "names in a list": (
        table(
            "\n".join(
                f"# {k} - {n} - its" for k, n in enumerate([*"abcdefg", "t", "y", "dy"])
            ),
            "1,2,3,4,5,6,7,{t},{y},{dy}",
        ),
        True,
        [],
    ),
    "Swift": (
        table(
            "READ TERR 1 2\n!Time T_+ve T_-ve Rate Ratepos Rateneg",
            "{t} 1 -1 {y} {dy} -{dy}",
        ),
        True,
        [],
    ),
    "ALCDEF": (
        table(
            "STARTMETADATA\nOBJECTNAME=A\nENDMETADATA", "DATA={t}|{y}|{dy}", "ENDDATA"
        ),
        True,
        [],
    ),
    "mostly empty errors": (
        table("t,y,dy", "{t},{y},").replace(",\n", ",0.1\n", 2),
        False,
        ["Used no errors, since 6"],
    ),
    "a bad cell in the first row": (
        table("t,y\n2457999.5,untrusted", "{t},{y}"),
        False,
        ["Dropped 1 of 9"],
    ),
}


@pytest.mark.parametrize("name", LOOK_ALIKES)
def test_look_alikes_need_no_flags(path, name):
    content, has_errors, expected = LOOK_ALIKES[name]
    ls, said = read(path, content)
    assert_reads(ls, has_errors)
    assert all(words in " ".join(said) for words in expected)
    assert bool(said) == bool(expected)
    assert sum("Dropped" in message for message in said) <= 1


@pytest.mark.parametrize(("name", "role"), [("ZTF", "bands"), ("MRT", "groups")])
def test_bands_and_instruments_are_taken_unless_refused(path, name, role):
    path.write_text(LOOK_ALIKES[name][0])
    assert len(set(read_file(path, Choices()).arguments[role])) == 2
    assert read_file(path, Choices(**{role: False})).arguments[role] is None


@pytest.mark.parametrize(
    ("values", "kept"),
    [
        ("-150 120 30 -99", 4),
        ("14 15 14.5 -99", 3),
        ("100.1 99.8 100 99.99", 4),
        ("14 15 13 99.99", 3),
    ],
)
def test_only_implausible_sentinels_are_dropped(path, values, kept):
    rows = [f"{k**1.5},{value}" for k, value in enumerate(2 * values.split())]
    assert len(read(path, "\n".join(["t,y", *rows]))[0].y) == 2 * kept


def test_one_message_asks_for_every_flag(path):
    with pytest.raises(ValueError, match=r"times and the values.*--time.*--value"):
        read(path, table("epoch,t,rv,flux,err", "{odd},{t},{y},{y},{dy}"))


def test_the_error_of_another_quantity_is_not_taken_silently(path):
    assert (
        "error = 'plx_error'"
        in read(path, table("t,mag,plx_error", "{t},{y},{dy}"))[1][0]
    )


def test_a_label_may_start_with_a_hash(path):
    ls, _ = read(path, table("inst,t,y,dy", '"#{odd}",{t},{y},{dy}'), groups="inst")
    assert set(ls.groups) == {"#0", "#1"}
    ls, said = read(path, table("inst,t,y,dy", "A,{t},{y},{dy}", "#2,1,2,3"))
    assert_reads(ls)
    assert "Skipped 1 rows" in said[0]


DAYS = pd.to_datetime(
    ["2024-01-02 03:00", "2024-01-02 15:00", "2024-02-13 00:00", "2024-12-01 23:00"]
)


@pytest.mark.parametrize(
    ("header", "form", "resolution"),
    [
        ("date,y", "%Y-%m", "M"),
        ("date,y", "%b %Y", "M"),
        ("date,y", "%d %b %Y", "D"),
        ("date,y", '"%B %d, %Y"', "D"),
        ("date,y", "%d-%b-%Y %H:%M", "h"),
        ("date,y", "%d/%m/%Y", "D"),
        ("date,y", "%d.%m.%Y %H:%M:%S", "h"),
        ("date,y", "%m/%d/%Y %I:%M %p", "h"),
        ("Date,Time,y", "%Y-%m-%d,%H:%M", "h"),
        ("year,month,y", "%Y,%b", "M"),
        ("year,month,day,hour,y", "%Y,%m,%d,%H", "h"),
    ],
)
def test_dates(path, header, form, resolution):
    rows = [f"{day.strftime(form)},{k**2}.5" for k, day in enumerate(DAYS)]
    ls, said = read(path, "\n".join([header, *rows]))
    assert_allclose(
        ls.t.mjd,
        Time(DAYS.values.astype(f"M8[{resolution}]").astype("M8[s]")).mjd,
        rtol=1e-14,
    )
    assert not said


@pytest.mark.parametrize(
    ("form", "step"), [("%Y %m", "MS"), ("%Y %m %d", "D"), ("%Y %m %d %H", "h")]
)
def test_a_calendar_without_a_header(path, form, step):
    days = pd.date_range("2020-01-01", periods=60, freq=step)
    ls, _ = read(
        path, "\n".join(f"{day.strftime(form)} {k % 7}" for k, day in enumerate(days))
    )
    assert_allclose(ls.t.mjd, Time(days.values).mjd, rtol=1e-14)
    assert_array_equal(ls.y.value, np.arange(60) % 7)


def test_day_or_month_first_is_never_guessed(path):
    content = "date,y\n" + "".join(f"0{k}/02/2024,{k**2}\n" for k in (1, 3, 4, 7))
    with pytest.raises(ValueError, match=r"line 2.*--date-order"):
        read(path, content)
    assert read(path, date_order="dmy")[0].t[1].isot[:10] == "2024-02-03"
    assert read(path, date_order="mdy")[0].t[1].isot[:10] == "2024-03-02"
    with pytest.raises(ValueError, match="day first, and line 7"):
        read(path, content + "13/01/2024,1\n01/13/2024,2\n")


def write_fits(path, columns, header=None, **units):
    hdu = fits.table_to_hdu(Table(columns, units=units))
    hdu.header.update(header or {})
    hdu.writeto(path)


@pytest.mark.parametrize(
    ("header", "unit", "mjd"),
    [
        ({"MJDREFI": 51910, "MJDREFF": 0.0007}, "s", 51910.0007),
        ({"MJDREF": 50814.0, "TIMEZERO": 100.0, "TIMEUNIT": "d"}, "d", 50914),
        ({"BJDREFI": 2457000, "BJDREFF": 0.0}, "d", 56999.5),
        ({"JDREF": 2450000.5}, "d", 50000),
    ],
)
def test_fits_reference_epochs(path, header, unit, mjd):
    write_fits(
        path, {"TIME": T - T[0], "RATE": Y}, header | {"TIMESYS": "TT"}, TIME=unit
    )
    t = read(path)[0].t
    assert t.scale == "tt"
    assert_allclose(t.mjd, mjd + u.Unit(unit).to("d", T - T[0]), rtol=1e-14)


@pytest.mark.parametrize(
    ("columns", "has_errors"),
    [
        ({"T": T, "FRAW": -Y, "FCOR": Y, "MOVING": T < 0}, False),
        ({"TIME": T, "SAP_FLUX": Y, "DET_FLUX": -Y, "DET_FLUX_ERR": DY}, True),
        (
            {
                "TIME": T,
                "SAP_FLUX": Y,
                "KSPSAP_FLUX": -Y,
                "KSPSAP_FLUX_ERR": np.nan * DY,
            },
            False,
        ),
        (
            {
                "IRE1": DY,
                "IRM1": -Y,
                "PCA1": Y,
                "TFA1": -Y,
                "TMID_UTC": T + 1,
                "TMID_BJD": T,
            },
            True,
        ),
    ],
    ids=["K2SFF", "QLP", "QLP without errors", "CDIPS"],
)
def test_mast_light_curves(path, columns, has_errors):
    write_fits(path, columns)
    assert_reads(read(path)[0], has_errors)


def test_single_precision_times_are_known_to_be_coarse(path):
    write_fits(path, {"jd": T.astype("f4"), "flux": Y})
    with pytest.warns(UserWarning, match="too coarse"):
        read(path)[0].power(3.0)


@pytest.mark.parametrize("kind", ["votable", "parquet", "hdf5", "fits"])
def test_formats_keep_their_units(path, kind):
    options = {"path": "curve", "serialize_meta": True} if kind == "hdf5" else {}
    data = QTable({"time": T * u.day, "flux": Y * u.Jy, "flux_err": DY * u.Jy})
    data.write(path, format=kind, **options)
    ls, said = read(path)
    assert_reads(ls)
    assert (ls.t.unit, ls.y.unit, said) == (u.day, u.Jy, [])


def test_descriptors_name_a_votables_columns(path):
    data = Table({"n": range(8), "a": Y, "b": DY, "c": T})
    for name, ucd in {
        "a": "phot.mag;em.opt",
        "b": "stat.error;phot.mag",
        "c": "time.epoch",
    }.items():
        data[name].meta["ucd"] = ucd
    data.write(path, format="votable")
    ls, said = read(path)
    assert_reads(ls)
    assert not said
    with pytest.raises(ValueError, match="links are not followed"):
        read(path, '<VOTABLE><FITS><STREAM href="other.fits"/></FITS></VOTABLE>')


def test_files_that_other_libraries_write(tmp_path):
    import h5py

    frame = pd.DataFrame({"jd": T, "mag": Y, "mag_err": DY})
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_excel(tmp_path / "a.xlsx", index=False, startrow=2)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name in frame:
            file[f"curve/{name}"] = frame[name]
    for name in ("a.parquet", "a.xlsx", "a.h5"):
        assert_reads(read(tmp_path / name)[0])
    frame = pd.DataFrame({"date": DAYS, "flux": Y[:4]})
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    for name in ("a.parquet", "a.xlsx"):
        assert_allclose(
            read(tmp_path / name)[0].t.mjd, Time(DAYS.values).mjd, rtol=1e-14
        )


def test_limits_on_size(path, monkeypatch):
    with pytest.raises(ValueError, match="line 1 has 1,000,000 characters"):
        read(path, "1.5," * 250_000)
    monkeypatch.setattr(binary, "MOST_EXPANDED", 10**6)
    path.write_bytes(gzip.compress(bytes(10**7)))
    with pytest.raises(ValueError, match="expands to over 1 MB"):
        read(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet", bytes(10**7))
    with pytest.raises(ValueError, match="expands to over 1 MB"):
        read(path)


PIECES = [
    *',;\t "#<>\n\n\n()-\0é', "99.99", "1e999", "2024-13-01", "01/02/2024", "12:30",
    "year", "month", "mag",
]  # fmt: skip
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 30), st.sampled_from(PIECES)), max_size=6
)


@settings(max_examples=400)
@given(st.sampled_from(sorted(LOOK_ALIKES)), EDITS)
def test_any_text_is_read_or_refused(tmp_path_factory, name, edits):
    content = LOOK_ALIKES[name][0]
    for place, length, piece in edits:
        start = int(place * len(content))
        content = content[:start] + piece + content[start + length :]
    try:
        ls, _ = read(tmp_path_factory.getbasetemp() / "damaged", content)
    except ValueError:
        return
    assert np.isfinite(ls.y).all()
    assert len(ls.t) == len(ls.y) <= content.count("\n") + 1


@pytest.mark.parametrize(
    ("name", "columns", "points"),
    [
        ("asas3_eta_aql.txt", "HJD MAG_4 MER_4", 851),
        ("asassn_dde65.csv", "HJD mag mag_err", 2782),
        ("asassn_dde60.csv", "HJD mag mag_err", 1801),
        ("atlas_dde60.txt", "MJD m dm", 3218),
        ("ztf_dde60_zr.csv", "hjd mag magerr", 665),
        ("ztf_votable.xml", "hjd mag magerr", 297),
        ("gaia_multiband.xml", "time flux flux_error", 251),
        ("gaia_alerts_16ams.csv", "JD(TCB) averagemag", 139),
        ("aavso_delcep.tsv", "col1 col2", 4254),
        ("k2sff_k2-3.fits", "T FCOR", 3632),
        ("macho_1.3444.614.mjd", "MJD Mag Err", 1235),
        ("vizier_47uma_elodie.txt", "BJD RV e_RV", 44),
        ("vizier_55cnc_harpsn.tsv", "RJD RV e_RV", 22),
        ("mrt_muara.txt", "mJD RVel e_RVel", 380),
        ("cls_upsand.csv", "BJD RVel e_RVel", 633),
        ("rvbank_hd134987.txt", "BJD RV_mlc_nzp e_RV_mlc_nzp", 132),
        ("hires_hd192310.vels", "col1 col2 col3", 381),
        ("cds_hd20868.txt", "JD RV e_RV", 48),
        ("systemic_51peg.vels", "col1 col2 col3", 256),
        ("silso_monthly.csv", "col3 col4", 3242),
        ("airline.csv", "Month Passengers", 144),
        ("co2_mlo.csv", "col1 col3", 820),
        ("radvel_toi141.dat", "col1 col2 col3", 238),
        ("carmenes_dr1_gj849.csv", "BJD AVC E_AVC", 60),
        ("alerce_forced.csv", "mjd magpsf_corr sigmapsf_corr_ext", 135),
        ("alerce_detections.parquet", "mjd magpsf_corr sigmapsf_corr_ext", 2566),
        ("hatlc.csv.gz", "bjd atf_001 aie_001", 10442),
        ("nustar_lcurve.fits", "TIME RATE1 ERROR1", 1025),
        ("swift_xrt.qdp", "Time Flux Fluxpos", 17),
        ("aavso_wyhya.csv", "col1 col2", 819),
        ("aavso_khicyg.tsv", "col1 col2", 4364),
        ("atlas_j1816.dph", "MJD m dfitmag", 626),
        ("catalina_rrl.csv", "MJD Mag Magerr", 262),
        ("hats_nested.parquet", "mjd mag", 2358),
        ("alcdef_ceres.txt", "jd mag mag_err block", 1210),
    ],
)
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
def test_real_files(name, columns, points):
    if not (path := FOLDER / "archives" / name).exists():
        pytest.skip(f"{path} is not there")
    try:
        selection = read_file(path, Choices())
    except SeveralStarsError as error:
        assert name in SEVERAL_STARS
        selection = read_file(path, Choices(groups=error.column))
    else:
        assert name not in SEVERAL_STARS
    used = [selection.columns.get(role) for role in ("time", "value", "error")]
    assert list(filter(None, used)) == columns.split()[:3]
    assert len(BayesianLombScargle(**selection.arguments).y) == points
