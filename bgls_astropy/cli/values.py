"""The values of the command's flags, in the units of the file."""

import argparse
import re
from typing import Any

from astropy import units as u
from astropy.time import Time

from ..inputs.observations import Observations
from ..inputs.units import difference_unit, in_plain_days
from ..io import Choices, Selection
from ..model.red_noise import ExponentialNoise, RotationNoise, family_of
from ..utils.types import Label

#: The unit of times that have none, but whose name says that they are days.
PLAIN_DAYS = u.def_unit("plain_days")
_LEAST_JULIAN_DATE = 1e6
_RED_NOISE: dict[str, type] = {
    "fit": ExponentialNoise,
    "exponential": ExponentialNoise,
    "rotation": RotationNoise,
}


def choices(flags: argparse.Namespace) -> Choices:
    """What the flags say of the columns."""
    given = Choices(*(getattr(flags, name) for name in Choices._fields))
    return given._replace(exposure=_exposure_column(flags))


def _exposure_column(flags: argparse.Namespace) -> str | None:
    """``--exposure``, if it is a column's name and not a length of time."""
    is_name = flags.exposure and not re.match(r"\s*[-+.]?\d", flags.exposure)
    return flags.exposure if is_name else None


def options(
    flags: argparse.Namespace, selection: Selection
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model's options and the search's, in the units of the data."""
    data = selection.arguments
    unit = difference_unit(getattr(data["y"], "unit", None))
    time_unit = (
        u.day if isinstance(data["t"], Time) else getattr(data["t"], "unit", None)
    )
    time_unit = PLAIN_DAYS if selection.has_plain_days else time_unit
    labels = set() if data["groups"] is None else set(data["groups"].tolist())
    model = {
        "jitter": jitter(flags.jitter, unit, labels),
        "amplitude_prior": quantity(
            "--amplitude-prior", flags.amplitude_prior, unit, "auto"
        ),
        "red_noise": red_noise(flags.red_noise, unit, time_unit),
    } | {name: getattr(flags, name) for name in ("backend", "nterms", "noise", "trend")}
    if flags.exposure is not None and not _exposure_column(flags):
        model["exposure"] = quantity("--exposure", flags.exposure, time_unit)
    search = {
        f"{end}_period": quantity(
            f"--{end}-period", getattr(flags, f"{end}_period"), time_unit
        )
        for end in ("minimum", "maximum")
    }
    if flags.candidates:
        periods = [
            quantity("--candidates", text, time_unit) for text in flags.candidates
        ]
        search["candidates"] = (
            u.Quantity(periods) if hasattr(periods[0], "unit") else periods
        )
    if flags.max_signals is not None and not flags.extract_signals:
        search["max_signals"] = flags.max_signals
    return model, search | {"prior": flags.prior}


def quantity(
    flag: str, text: str | None, unit: u.UnitBase | None, word: str = ""
) -> object:
    """A flag's value: its keyword, a quantity, or a number in the file's unit."""
    if text is None or (word and text == word):
        return text
    try:
        value = u.Quantity(text)
    except (TypeError, ValueError):
        expected = f"{word!r} or a number" if word else "a number"
        raise ValueError(
            f"{flag} must be {expected}, with or without a unit, not {text!r}"
        ) from None
    if unit is PLAIN_DAYS:
        value, unit = u.Quantity(in_plain_days(value)), None
    if value.unit == u.dimensionless_unscaled:
        return float(value) if unit is None else value.value * unit
    if not str(unit or ""):
        raise ValueError(
            f"{flag} has a unit, but the file's column has none; give a plain number"
        )
    return value


def jitter(text: str | None, unit: u.UnitBase | None, labels: set[Label]) -> object:
    """The value of ``--jitter``."""
    if text is None or "=" not in text:
        return quantity("--jitter", text, unit, "fit")
    by_text = {str(label): label for label in labels}
    pairs = (pair.rpartition("=") for pair in text.split(","))
    return {
        by_text.get(name.strip(), name.strip()): quantity("--jitter", value, unit)
        for name, _, value in pairs
    }


def red_noise(
    text: str | None, value_unit: u.UnitBase | None, time_unit: u.UnitBase | None
) -> object:
    """For ``--red-noise``: a kind, then ``name=value`` or ``name=low:high``."""
    if text is None:
        return None
    kind, *settings = (word.strip() for word in text.split(","))
    if kind not in _RED_NOISE:
        raise ValueError(
            f"--red-noise must start with one of {', '.join(_RED_NOISE)}, not {kind!r}"
        )
    like, values = family_of(_RED_NOISE[kind]()).units, {}
    for name, _, value in (setting.partition("=") for setting in settings):
        if name not in like:
            raise ValueError(
                f"--red-noise {kind} takes {', '.join(like)}, not {name!r}"
            )
        unit = {"y": value_unit, "t": time_unit}.get(like[name])
        ends = [quantity(f"--red-noise {name}", end, unit) for end in value.split(":")]
        values[name] = tuple(ends) if len(ends) > 1 else ends[0]
    return _RED_NOISE[kind](**values)


def stellar_mass(text: str) -> u.Quantity:
    """The value of ``--stellar-mass``, which is in suns unless it has a unit."""
    return u.Quantity(quantity("--stellar-mass", text, u.M_sun))


def moment(flag: str, text: str, observations: Observations) -> object:
    """A date, or a time of the kind in the file. Absolute ones may be JDs or MJDs."""
    units = observations.units
    if units.epoch is not None and re.fullmatch(r"\d+\.?\d*", text):
        form = "jd" if float(text) > _LEAST_JULIAN_DATE else "mjd"
        return Time(float(text), format=form, scale=units.epoch.scale)
    if units.epoch is not None or re.search(r"\d[-/]\d", text):
        return observations.in_own_terms(flag, text)
    is_plain = units.is_in_days and units.stated.time is None
    return quantity(flag, text, PLAIN_DAYS if is_plain else units.stated.time)
