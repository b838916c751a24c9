"""What we know of each archive's files. Names are in the form of `names.key`."""

import math
import re
from typing import NamedTuple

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


_NO_FLAG = "0|False"
_SILSO_YEAR = r"\d{4}\.\d{3},-?[\d.]+,-?[\d.]+,-?\d+"

ARCHIVES = (
    Archive(
        "ZTF", ("mag", "magerr", "catflags"), ("hjd", "mjd"), (("mag", "magerr"),),
        bands="filtercode", quality=("catflags", _NO_FLAG),
    ),
    Archive(
        "ASAS-SN", ("h?jd", "mag", "magerr(or)?", "camera|limit"), ("hjd", "jd"),
        (("mag", "magerr(or)?"), ("flux", "fluxerr(or)?")),
        bands="filter", quality=("quality", "G"), missing=(99.99, 99.999),
    ),
    Archive(
        "ASAS-3", ("hjd", "mag0", "mer0"), ("hjd",), ((r"mag(\d)", r"mer\1"),),
        quality=("grade", "A|B"), missing=(29.999, 99.999),
    ),
    Archive(
        "ATLAS", ("mjd", "ujy", "dujy"), ("mjd",), (("m", "dm"), ("ujy", "dujy")),
        bands="f", quality=("err", _NO_FLAG), least_magnitude=0,
    ),
    Archive("Gaia Alerts", ("jd", "averagemag"), ("jd",), (("averagemag", ""),)),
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
        "AAVSO", ("jd", "mag(nitude)?", "observercode|obscode|by|auid"), ("jd",),
        (("mag(nitude)?", "uncert(ainty)?"),), bands="band", optional_errors=True,
    ),
    Archive(
        "AAVSO", (), ("col1",), (("col2", "col3"),), optional_errors=True,
        first_row=r"2\d{6}\.?\d*,[<>]?-?[\d.]+:?,[\d.]*,[A-Z]{2,5}\d*(,[A-Z]?)?$",
    ),
    Archive(
        "HARPS RVBank", ("bjd", "rvmlcnzp"), ("bjd",),
        (("rvmlcnzp", "ervmlcnzp"), ("rvdrsnzp", "ervdrsnzp")),
        quality=("frv|flag", r"0(\.0*)?"), missing=(-9999999,),
    ),
    Archive(
        "SOPHIE", ("bjd", "rv", "mask", "seq|objname"), ("bjd",),
        (("rv", "err|dvrms"),), groups="mask", missing=(999, 999.999),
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
    ),
    Archive(
        "CDIPS", ("tmidbjd", r"irm\d"), ("tmidbjd",),
        tuple((rf"{kind}(\d)", r"ire\1") for kind in ("pca", "tfa", "irm")),
        quality=("irq1", "G"),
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


def matching(table: SourceTable, pattern: str) -> list[int]:
    """The columns whose names fit a pattern."""
    if not pattern:
        return []
    return [k for k, key in enumerate(table.keys) if re.fullmatch(pattern, key)]


def recognise(table: SourceTable) -> Archive:
    """The archive that a table comes from."""
    if table.has_header:
        found = (
            archive
            for archive in ARCHIVES
            if archive.signature and all(matching(table, n) for n in archive.signature)
        )
    else:
        row = ",".join(column[0].strip() for column in table.columns)
        found = (a for a in ARCHIVES if a.first_row and re.match(a.first_row, row))
    return next(found, UNKNOWN)
