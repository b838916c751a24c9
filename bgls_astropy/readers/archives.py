"""What we know of each archive's files. Names are in the form of `names.key`."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .table import SourceTable


class Archive(NamedTuple):
    """One family of files. Every name is a regular expression."""

    name: str
    #: The columns that, together, only this archive has.
    signature: tuple[str, ...]
    #: The columns of times, best first.
    times: tuple[str, ...] = ()
    #: Columns of values, best first, each with its errors (or "" for none).
    values: tuple[tuple[str, str], ...] = ()
    bands: str = ""
    groups: str = ""
    #: The column of quality flags, and the flags of a good row.
    quality: tuple[str, str] = ("", "")
    #: Numbers that stand for no measurement.
    missing: tuple[float, ...] = ()
    #: Magnitudes below this are no detection.
    least_magnitude: float = -math.inf
    #: Whether good measurements may come without an error.
    optional_errors: bool = False
    #: How the first row starts, its cells joined by commas, if there is no header.
    first_row: str = ""
    #: What the values measure, where neither their name nor their unit says.
    observable: str | None = None
    #: The values that are not corrected, and what the others are corrected for.
    correction: tuple[str, str] = ("", "")
    #: The units of the values and of the times, where the file does not say.
    unit: str = ""
    time_unit: str = ""
    #: The name of a column to add, which parts the rows at this Julian date.
    change: tuple[str, float] = ("", 0.0)


_NO_FLAG = "0|False"
_AAVSO_START = r"2\d{6}\.?\d*,[<>]?-?[\d.]+:?,"
_AAVSO_REST = r"[A-Z][\w. -]*,[A-Z]{1,5}\d*,(.*,)?(Yes|No),(.*,)?[A-Z],"
_SILSO_YEAR = r"\d{4}\.\d{3},-?[\d.]+,-?[\d.]+,-?\d+"

ARCHIVES = (
    Archive(
        "ZTF", ("mag", "magerr", "catflags"), ("hjd", "mjd"), (("mag", "magerr"),),
        bands="filtercode", quality=("catflags", _NO_FLAG),
    ),
    Archive(
        "ASAS-SN", ("h?jd", "mag", "magerr(or)?", "camera|limit"), ("hjd", "jd"),
        (("mag", "magerr(or)?"), ("flux", "fluxerr(or)?")),
        bands="(phot)?filter", quality=("quality", "G"), missing=(99.99, 99.999),
    ),
    Archive(
        "ASAS-3", ("hjd", "mag0", "mer0"), ("hjd",), ((r"mag(\d)", r"mer\1"),),
        quality=("grade", "A|B"), missing=(29.999, 99.999), observable="magnitude",
    ),
    Archive(
        "ATLAS", ("mjd", "ujy", "dujy"), ("mjd",), (("m", "dm"), ("ujy", "dujy")),
        bands="f", quality=("err", _NO_FLAG), least_magnitude=0,
    ),
    Archive(
        "ATLAS", ("mjd", "m", "fitmag", "dfitmag"), ("mjd",), (("m", "dfitmag"),),
        observable="magnitude",
    ),
    Archive(
        "ZTF alerts", ("m?jd", "fid", "sigmapsf|emagcorrext"), ("mjd", "jd"),
        (
            ("magpsfcorr", "sigmapsfcorrext"), ("magpsfcorr", "sigmapsfcorr"),
            ("magcorr", "emagcorrext"),
            ("magpsf", "sigmapsf"), ("mag", "emag"),
        ),
        bands="fid", quality=("dubious", _NO_FLAG), missing=(100,),
        correction=("magpsf|mag", "the reference image's light"),
    ),
    Archive(
        "Catalina", ("masterid", "mag", "magerr"), ("mjd",), (("mag", "magerr"),),
        quality=("blend", _NO_FLAG),
    ),
    Archive(
        "HAT", ("rjd", "stf", r"aie\d+"), ("bjd", "rjd"),
        tuple(
            (f"{kind}({aperture})", r"aie\1")
            for kind in ("atf", "aep", "aim") for aperture in ("001", "00[02]")
        ),
        observable="magnitude",
    ),
    Archive(
        "AstroImageJ", (r"relfluxt\d+", r"relfluxerrt\d+"),
        ("bjdtdb", "hjdutc", "jdutc", "jd2400000"),
        ((r"relflux(t\d+)", r"relfluxerr\1"), (r"sourcesky(t\d+)", r"sourceerror\1")),
        observable="flux",
    ),
    Archive(
        "Gaia Alerts", ("jd", "averagemag"), ("jd",), (("averagemag", ""),),
        observable="magnitude",
    ),
    Archive(
        "Gaia", ("transitid", "band", "time"), ("time",),
        (("flux", "fluxerror"), ("mag", "magerror")),
        bands="band", quality=("rejectedbyvariability", _NO_FLAG),
    ),
    Archive(
        "Gaia", ("gtransittime",), ("gtransittime",),
        (("gtransitflux", "gtransitfluxerror"), ("gtransitmag", "")),
        quality=("variabilityflaggreject", _NO_FLAG),
    ),
    Archive(
        "AAVSO", ("jd", "mag(nitude)?", "observercode|obscode|auid|fainterthan"),
        ("jd",), (("mag(nitude)?", "uncert(ainty)?"),), bands="band",
        optional_errors=True,
    ),
    Archive(
        "AAVSO", ("date", "mag", "merr", "filt"), ("date",), (("mag", "merr"),),
        bands="filt", optional_errors=True,
    ),
    Archive(
        "AAVSO", (), ("col1",), (("col2", "col3"),), optional_errors=True,
        observable="magnitude",
        first_row=rf"{_AAVSO_START}[\d.]*,[A-Z]{{2,5}}\d*,[GDTPUVYZ]$",
    ),
    # Columns that are empty throughout are not counted, so the bands' place varies.
    *(
        Archive(
            "AAVSO", (), ("col1",), (("col2", ("col3" if errors > 0 else "")),),
            bands=f"col{3 + errors}", optional_errors=True, observable="magnitude",
            first_row=rf"{_AAVSO_START}([\d.]*,){{{errors}}}{_AAVSO_REST}",
        )
        for errors in range(3)
    ),
    Archive(
        "HARPS RVBank", ("bjd", "d?rvmlcnzp"), ("bjd",),
        (("(d?rvmlcnzp)", r"e\1"), ("(d?rvdrsnzp)", r"e\1")),
        quality=("frv|flag", r"0(\.0*)?"), missing=(-9999999,),
        observable="velocity", unit="m/s", groups="fibres",
        # The fibres were changed in late May 2015 (Lo Curto et al. 2015).
        change=("fibres", 2457170.0),
    ),
    Archive(
        "SERVAL", ("bjd", "[ar]vc", "e[ar]vc"), ("bjd",),
        (("(avc)", r"e\1"), ("(rvc)", r"e\1"), ("(rv)", r"e\1")),
        quality=("flag", r"0(\.0*)?"), observable="velocity",
        correction=("rv", "the instrument's drift"),
    ),
    Archive(
        "OGIP", ("time", r"rate\d*|counts", r"error\d*", "fracexp|xaxe|timedel|backv"),
        ("time",), ((r"rate(\d*)", r"error\1"), ("counts", "error")), observable="flux",
    ),
    Archive(
        "Chandra", ("time", "countrate", "countrateerr", "staterr"), ("time",),
        (("netrate", "errrate"), ("countrate", "countrateerr"), ("counts", "staterr")),
        observable="flux",
    ),
    Archive(
        "Swift", ("time|mjd|met", "(rate|flux)pos", "(rate|flux)neg"),
        ("time|mjd|met",), (("(rate|flux)", r"\1pos"),), observable="flux",
    ),
    Archive(
        "SOPHIE", ("bjd", "rv", "mask", "seq|objname"), ("bjd",),
        (("rv", "err|dvrms"),), groups="mask", missing=(999, 999.999),
    ),
    Archive(
        "APOGEE", ("jd", "vhelio", "vrelerr"), ("jd",), (("vhelio", "vrelerr"),),
        missing=(999999,), observable="velocity", unit="km/s",
    ),
    Archive("AAS velocities", ("rvel", "ervel"), groups="inst|tel|source|set"),
    Archive(
        "SPOC", ("time", "pdcsapflux"), ("time",),
        (("pdcsapflux", "pdcsapfluxerr"), ("sapflux", "sapfluxerr")),
        quality=("(sap)?quality", _NO_FLAG),
    ),
    # QLP's detrending removes a star's own variations. Its errors suit both fluxes.
    Archive(
        "QLP", ("time", "sapflux", "(kspsap|det)flux"), ("time",),
        (("sapflux", "(kspsap|det)fluxerr"), ("(kspsap|det)flux", r"\1fluxerr")),
        quality=("quality", _NO_FLAG), optional_errors=True,
    ),
    Archive(
        "K2SFF", ("t|bjd2454833", "fcor|correctedflux"), ("t", "bjd2454833"),
        (("fcor|correctedflux", ""), ("fraw", "")), quality=("moving", _NO_FLAG),
        observable="flux",
    ),
    Archive(
        "eleanor", ("time", "rawflux", "corrflux", "fluxerr"), ("time",),
        tuple((f"{kind}flux", "fluxerr") for kind in ("corr", "pca", "psf", "raw")),
        quality=("quality", _NO_FLAG), observable="flux",
    ),
    Archive(
        "SuperWASP", ("tmid", "tamflux2", "imageid"), ("tmid",),
        (("tamflux2", "tamflux2err"), ("flux2", "flux2err")),
        observable="flux", time_unit="s",
    ),
    Archive(
        "Fermi", ("juliandate", "met", "(photon|energy)flux"), ("juliandate",),
        (("(photon|energy)flux", r"\1fluxerror"),), observable="flux",
    ),
    Archive(
        "CDIPS", ("tmidbjd", r"irm\d"), ("tmidbjd",),
        tuple((rf"{kind}(\d)", r"ire\1") for kind in ("pca", "tfa", "irm")),
        quality=("irq1", "G"), observable="magnitude",
    ),
    Archive(
        "SILSO", (), ("col3",), (("col4", ""),), missing=(-1,),
        first_row=rf"\d{{4}},\d\d?,{_SILSO_YEAR}",
    ),
    Archive(
        "SILSO", (), ("col4",), (("col5", ""),), missing=(-1,),
        first_row=rf"\d{{4}},\d\d?,\d\d?,{_SILSO_YEAR}",
    ),
)  # fmt: skip

UNKNOWN = Archive("", ())


@lru_cache(maxsize=4096)
def _matching(keys: tuple[str, ...], pattern: str) -> tuple[int, ...]:
    return tuple(k for k, key in enumerate(keys) if re.fullmatch(pattern, key))


def matching(table: SourceTable, pattern: str) -> list[int]:
    """The columns whose names fit a pattern."""
    return list(_matching(table.keys, pattern)) if pattern else []


@lru_cache(maxsize=64)
def _by_names(keys: tuple[str, ...]) -> Archive:
    found = (
        archive
        for archive in ARCHIVES
        if archive.signature and all(_matching(keys, n) for n in archive.signature)
    )
    return next(found, UNKNOWN)


def recognise(table: SourceTable) -> Archive:
    """The archive that a table comes from."""
    if table.has_header:
        return _by_names(table.keys)
    row = ",".join(column[0].strip() for column in table.columns)
    found = (a for a in ARCHIVES if a.first_row and re.match(a.first_row, row))
    return next(found, UNKNOWN)


def with_change(table: SourceTable, archive: Archive) -> SourceTable:
    """The table with a column that tells the rows before a change from those after."""
    name, date = archive.change
    if not name or matching(table, name):
        return table
    dates = table.numbers(matching(table, archive.times[0])[0])
    # Julian dates are also written without their first 2,400,000 or 2,450,000 days.
    dates += np.select([dates < 2e4, dates < 1e5], [2450000, 2400000], 0)
    return table.with_column(name, np.where(dates < date, "before", "after"))
