"""What a survey's table says of itself: its columns' meanings, and how it was made."""

from collections.abc import Mapping
from importlib.metadata import version

import numpy as np
from astropy.table import QTable
from astropy.time import Time

_T, _Y, _F = "in the unit of time", "in the unit of the values", "per unit of time"
_PURE, _ANGLE, _WORDS = "no unit", "in radians", "text"
#: Each column's meaning, and its unit if the table has none for it.
_COLUMNS = {
    "name": ("The curve's name", _WORDS),
    "frequency": ("The frequency", _F),
    "period": ("The period", _T),
    "amplitude": ("The semi-amplitude, with all harmonics in quadrature", _Y),
    "phase": ("The phase of the fundamental's sine at time zero, or at epoch", _ANGLE),
    "power": ("The height of the peak", _PURE),
    "probability": ("That this period is the right one, if there is a signal", _PURE),
    "false_alarm_probability": (
        "A bound on the chance that noise gives as much",
        _PURE,
    ),
    "alias_of": ("The curve's earlier row of which this is an alias, or -1", _PURE),
    "flags": ("Reasons to doubt the period", _WORDS),
    "time_of_maximum": ("When the signal has its greatest value", _T),
    "time_of_minimum": ("When the signal has its least value", _T),
    "log_bayes_factor": ("The natural log of the odds of a signal against none", _PURE),
    "shape": ("The shape that describes the signal best; not a class of star", _WORDS),
    "eccentricity": ("The orbit's eccentricity", _PURE),
    "omega": ("The argument of periastron of the star's orbit", _ANGLE),
    "time_of_periastron": ("A time of periastron", _T),
    "depth": ("The depth of the deeper dip", _Y),
    "duration": ("That dip's duration, from first contact to last", _T),
    "time_of_transit": ("The middle of one such dip", _T),
    "coherence_time": ("How long a quasi-periodic signal keeps its phase", _T),
    "period_derivative": ("The change of the period per unit of time", _PURE),
    "epoch": ("The time from which phase counts", _T),
    "error": ("Why the curve failed; empty if it did not", _WORDS),
    "significant": ("Whether the odds of a signal are over 100", _PURE),
    "n_points": ("The number of points that were used", _PURE),
    "baseline": ("The time from the first point to the last", _T),
    "mean": ("The weighted mean of the first band, without outliers", _Y),
    "rival_period": ("The next most probable period of the same signal", _T),
    "second_period": ("The period of the star's second signal", _T),
    "second_shape": ("The shape of the second signal", _WORDS),
    "second_log_odds": ("The natural log of the second signal's odds", _PURE),
    "r21": ("The second harmonic's amplitude over the first's", _PURE),
    "phi21": ("phi2 - 2 phi1 of a cosine series in the values, 0 to 2 pi", _ANGLE),
    "r31": ("The third harmonic's amplitude over the first's", _PURE),
    "phi31": ("phi3 - 3 phi1 of a cosine series in the values, 0 to 2 pi", _ANGLE),
}


def _recorded(option: object) -> object:
    """An option in a form that every format can hold."""
    if isinstance(option, bool | int | float | str):
        return option
    is_data = np.ndim(option) > 0 and len(str(option)) > 200  # type: ignore[arg-type]
    return "an array" if is_data else getattr(option, "name", None) or str(option)


def describe(table: QTable, options: Mapping[str, object]) -> None:
    """Give each column a description, and put the version and options in ``meta``."""
    for name, column in table.columns.items():
        own = name.removesuffix("_error")
        text, unit = _COLUMNS.get(own, (own.replace("_", " ").capitalize(), _PURE))
        if isinstance(column, Time):
            unit = f"a time in {column.scale.upper()}"
        elif column.unit is not None:
            unit = f"in {column.unit}"
        text = text if own == name else f"The standard error of {own}"
        column.info.description = f"{text} ({unit})"
    table.meta["version"] = version("bgls_astropy")
    table.meta["options"] = {
        k: _recorded(v) for k, v in options.items() if v is not None
    }
