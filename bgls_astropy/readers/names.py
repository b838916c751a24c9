"""What a column's name says about it."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from astropy import units as u

#: Names of times, best first: the same observation may be given in several ways.
TIMES = (
    r"(?:obs|tmid|time)?(?:b|bt|bk|bm)jd(?:tdb|utc|obs|time|mid|\d+)?|jdb"
    r"|bary(?:centric)?(?:jd|time)",
    r"(?:obs|time)?(?:h|hm)jd(?:utc|obs|time|mid|\d+)?|mhjd|heliocentricjd",
    r"(?:obs|time)?(?:m|r)?jd(?:b|tdb|utc|obs|time|mid|\d+)?|juliandate"
    r"|midpoint(?:mjd)?tai",
    r"t|times?|datetime|timestamp|obstime|timeutc|utctime",
    r"date|dateobs|obsdate",
    r"epoch|days?|decimal(?:date|year)",
)
_JULIAN_RANKS = 3
#: Names of brightnesses, best first.
BRIGHTNESSES = (
    r"pdcsapflux",
    r"mag|magnitude|magpsf|mmag|(?:rel|relative)mag(?:nitude)?",
    r"(?:sap|rel|relative|norm|ps|psf)?flux",
    r"rawflux|fluxraw",
)
_ROLES = {
    "time": "|".join(TIMES),
    "value": "|".join(BRIGHTNESSES) + r"|y|value|signal|brightness|counts|rate"
    r"|rv|hrv|rvel|vrad|vel|mnvel|velocity|radvel|radialvelocity",
    "error": r"dy|e|m?err|errors?|errvel|sig|sigma|unc|uncertainty|stddev|std|stderr",
    "groups": r"inst|instr|instrument|ins|insname|tel|telescope|spectrograph"
    r"|observatory|dataset|group|block",
    "bands": r"band|passband|filter|filt|filtercode|filtername|filterid|fid"
    r"|photfilter|bandpass|bandname",
    "id": r"\w*obj(?:ect)?id|(?:source|(?:ap)?star|target|master|asassn|gaia|o)?id"
    r"|(?:star|target|obj|object|host|source)?name|star|target|object|designation"
    r"|(?:tic|kic|epic)(?:id)?|kepid|keplerid",
    "quality": r"quality|flags?|qualityflag",
}
_ROLE_PATTERNS = {role: re.compile(names) for role, names in _ROLES.items()}
#: The first words of the IVOA's unified content descriptors.
_DESCRIPTORS = {
    "time": r"time\.epoch",
    "value": r"phot\.(?:mag|flux|count).*|phys\.veloc|spect\.dopplerveloc.*",
    "error": r"stat\.error",
    "bands": r"instr\.(?:bandpass|filter)",
}
_ERROR_WORDS = ("err", "error", "errors", "sig", "sigma", "unc", "uncertainty", "e")
_LONGEST_NAME = 200

# The brackets round a unit, full-width ones included.
_OPENING = "([\uff08\uff3b"
_CLOSING = ")]\uff09\uff3d"
_OPEN = re.escape(_OPENING)
_CLOSE = re.escape(_CLOSING)
_UNIT_IN_BRACKETS = re.compile(rf"(.*?)\s*[{_OPEN}](.*)[{_CLOSE}]")
#: A word, with the unit in "rv (m/s)" kept on it.
WORD = re.compile(
    rf'"[^"]*"|[^\s{_OPEN}]++(?:\s*+[{_OPEN}][^{_CLOSE}]{{0,80}}[{_CLOSE}]\S*)?|\S+'
)

# In any letter case. Not so for all units: MJY could be mJy or MJy.
_UNIT_SPELLINGS = {
    "days": "d",
    "hours": "h",
    "minutes": "min",
    "seconds": "s",
    "sec": "s",
    "years": "yr",
    "e-/s": "electron/s",
    "mags": "mag",
    "jy": "Jy",
} | {
    unit: unit
    for unit in ("min", "hr", "day", "yr", "cm/s", "m/s", "km/s", "mag", "mmag")
}


_VELOCITY = r"(.*(?:rv|vel|vrad).*?)[_ ]"
_UNIT_SUFFIXES = [
    (re.compile(form, re.IGNORECASE), unit)
    for form, unit in [
        (rf"{_VELOCITY}km(?:[_/p]|_per_)?s", "km/s"),
        (rf"{_VELOCITY}m(?:[_/p]|_per_)?s", "m/s"),
        (r"(.+)[_ ]days", "d"),
        (r"(.+)[_ ]hours", "h"),
        (r"(.+)[_ ]sec(?:onds)?", "s"),
        (r"(.*(?:mag|err).*)[_ ]mmag", "mmag"),
        # With a capital, it could be the magnitude in the M band.
        (r"((?:d|delta|diff|rel)?_?(?-i:mmag))", "mmag"),
    ]
]


def _split_suffix(name: str) -> tuple[str, str]:
    for form, unit in _UNIT_SUFFIXES:
        match = form.fullmatch(name[:_LONGEST_NAME])
        if match:
            return match[1], unit
    return name, ""


def split_unit(name: str) -> tuple[str, str]:
    """The name and the unit's text in "rv (m/s)", "rv [m/s]" or "rv_kms"."""
    match = len(name) < _LONGEST_NAME and _UNIT_IN_BRACKETS.fullmatch(name.strip())
    if not match:
        return _split_suffix(name.strip())
    # In "flux [1-10 keV](ct/s)" the last brackets hold the unit.
    return match[1], re.split(r"\]\s*\(|\)\s*\[", match[2])[-1].strip()


def strip_brackets(text: str) -> str:
    """The text in "(m/s)" or "[m/s]"."""
    return text.strip(f"{_OPENING}{_CLOSING} ")


@lru_cache(maxsize=256)
def parse_unit(text: str) -> u.UnitBase | None:
    """The unit that a header spells, if astropy knows it."""
    text = unicodedata.normalize("NFKC", text)
    text = _UNIT_SPELLINGS.get(text.lower(), text)
    if not 0 < len(text) < 40 or text[0].isdigit():
        return None
    try:
        unit = u.Unit(text, parse_strict="silent")
    except (ArithmeticError, u.UnitsError):
        return None
    return None if isinstance(unit, u.UnrecognizedUnit) else unit


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A name without its unit, case or punctuation."""
    plain = unicodedata.normalize("NFKC", split_unit(name)[0]).casefold()
    return re.sub(r"[\W_]", "", plain.replace("\N{GREEK SMALL LETTER SIGMA}", "sigma"))


@lru_cache(maxsize=4096)
def role(name: str) -> str | None:
    """The role that this is a usual name for."""
    plain = key(name)
    return next(
        (r for r, usual in _ROLE_PATTERNS.items() if usual.fullmatch(plain)), None
    )


def described_role(descriptor: str) -> str | None:
    """The role that a unified content descriptor gives."""
    words = descriptor.lower().split(";")
    first = "stat.error" if "stat.error" in words else words[0]
    return next(
        (r for r, form in _DESCRIPTORS.items() if re.fullmatch(form, first)), None
    )


@lru_cache(maxsize=4096)
def rank(plain: str, ladder: tuple[str, ...]) -> int:
    """The place of a key among names that are best first; past the end if absent."""
    fits = (k for k, names in enumerate(ladder) if re.fullmatch(names, plain))
    return next(fits, len(ladder))


def gives_way(plain: str, keys: Collection[str]) -> bool:
    """Whether a longer name yields to a plain "flux" or "time" among these keys.

    A program that saves an archive's table puts the user's own work under those.
    """
    is_barycentric = rank(plain, TIMES) == 0
    return not is_barycentric and any(
        word in keys and word in plain and word != plain for word in ("flux", "time")
    )


def is_julian(plain: str) -> bool:
    """Whether a key names some kind of Julian date."""
    return rank(plain, TIMES) < _JULIAN_RANKS


@lru_cache(maxsize=4096)
def error_stems(plain: str) -> frozenset[str]:
    """The keys whose errors this key could name: ``rv`` for ``rverr`` or ``srv``."""
    stems = {plain.removeprefix(word) for word in (*_ERROR_WORDS, "s", "d")}
    stems |= {plain.removesuffix(word) for word in _ERROR_WORDS}
    # Or inside, as in rel_flux_err_T1.
    stems.add(re.sub("err(?:or)?", "", plain, count=1))
    return frozenset(stems - {plain, ""})


def uncorrected(plain: str) -> str:
    """The key of the value that this one is a correction of; if none, itself."""
    return re.sub("^corr(?:ected)?|corr?$|corrected$", "", plain)


def is_of_a_curve(name: str) -> bool:
    """Whether a name has a role, or names the errors of one that has."""
    return bool(role(name) or any(map(role, error_stems(key(name)))))


def hints_at_value(plain: str) -> bool:
    """Whether a key ends in a word for brightness."""
    return bool(re.search(r"(?:flux|mag|magnitude)\d?$", plain))


def is_other_flux(plain: str) -> bool:
    """Whether a key could name the star's flux, reduced in some other way."""
    return "flux" in plain and not re.search(
        "err|sig|unc|b(?:ac)?kg|sky|^[eds]flux$|flux(?:e|pos|neg|limit)$|flag|snr",
        plain,
    )


def hints_at_error(plain: str) -> bool:
    """Whether a key has a word for error in it."""
    return bool(re.search("err|sigma|uncert", plain))
