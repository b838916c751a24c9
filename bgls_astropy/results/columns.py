"""What every column of every table means, and which unit it has."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from astropy import units as u

from ..inputs.units import Units

# The kinds of quantity. A moment has the type of the data's times, and a level has the
# unit of its values, where a size has that of their differences.
MOMENT = "moment"
DURATION = "duration"
FREQUENCY = "frequency"
LEVEL = "level"
SIZE = "size"
ANGLE = "angle"
SLOPE = "slope"
CURVATURE = "curvature"
MASS = "mass"
DISTANCE = "distance"
PURE = ""


class Meaning(NamedTuple):
    """A column's kind of quantity, and its description."""

    kind: str
    description: str


#: By name or, where a name means something else in one table, by ``table.name``.
COLUMNS: Mapping[str, tuple[str, str]] = {
    # Peaks and signals
    "frequency": (FREQUENCY, "The frequency"),
    "period": (DURATION, "The period"),
    "amplitude": (SIZE, "The semi-amplitude, with all harmonics in quadrature"),
    "phase": (ANGLE, "The phase of the fundamental's sine at time zero, or at epoch"),
    "power": (PURE, "The height of the peak"),
    "probability": (PURE, "That this period is the right one, if there is a signal"),
    "false_alarm_probability": (PURE, "A bound on the chance that noise gives as much"),
    "alias_of": (PURE, "The curve's earlier row of which this is an alias, or -1"),
    "flags": (PURE, "Reasons to doubt the signal"),
    "time_of_maximum": (MOMENT, "When the signal has its greatest value"),
    "time_of_minimum": (MOMENT, "When the signal has its least value"),
    "shape": (PURE, "The shape that describes the signal best; not a class of star"),
    "log_odds": (PURE, "The natural log of the odds of this signal against none"),
    "significant": (PURE, "Whether the odds of the signal are over 100"),
    "snr": (PURE, "The amplitude over the residuals' mean one, within snr_window"),
    "combination": (PURE, "The rows that it is a sum of; empty for a mode of its own"),
    "phase_at_epoch": (ANGLE, "The phase of its sine at phase_epoch"),
    "n_observations": (PURE, "The number of first points that were fitted"),
    "growth.snr": (PURE, "The amplitude over its error"),
    # The shapes' own
    "eccentricity": (PURE, "The orbit's eccentricity"),
    "omega": (ANGLE, "The argument of periastron of the star's orbit"),
    "time_of_periastron": (MOMENT, "A time of periastron"),
    "depth": (SIZE, "The depth of the deeper dip"),
    "duration": (DURATION, "That dip's duration, from first contact to last"),
    "time_of_transit": (MOMENT, "The middle of one such dip"),
    "coherence_time": (DURATION, "How long a quasi-periodic signal keeps its phase"),
    "period_derivative": (PURE, "The change of the period per unit of time"),
    # Surveys
    "name": (PURE, "The curve's name"),
    "epoch": (MOMENT, "The time from which phase counts"),
    "error": (PURE, "Why the curve failed; empty if it did not"),
    "log_bayes_factor": (PURE, "The natural log of the odds of a signal against none"),
    "n_points": (PURE, "The number of points that were used"),
    "baseline": (DURATION, "The time from the first point to the last"),
    "mean": (SIZE, "The weighted mean of the first band, without outliers"),
    "rival_period": (DURATION, "The next most probable period of the same signal"),
    "second_period": (DURATION, "The period of the star's second signal"),
    "second_shape": (PURE, "The shape of the second signal"),
    "second_log_odds": (PURE, "The natural log of the second signal's odds"),
    "r21": (PURE, "The second harmonic's amplitude over the first's"),
    "phi21": (ANGLE, "phi2 - 2 phi1 of a cosine series in the values, 0 to 2 pi"),
    "r31": (PURE, "The third harmonic's amplitude over the first's"),
    "phi31": (ANGLE, "phi3 - 3 phi1 of a cosine series in the values, 0 to 2 pi"),
    # Planets, limits and plans
    "planets.amplitude": (SIZE, "The semi-amplitude K of the star's velocity"),
    "time_of_conjunction": (MOMENT, "When the companion is in front, and may transit"),
    "minimum_mass": (MASS, "The companion's mass if the orbit is seen edge-on"),
    "semi_major_axis": (DISTANCE, "The semi-major axis of its orbit about the star"),
    "amplitude_limit": (SIZE, "The 95% upper limit on K"),
    "minimum_mass_limit": (MASS, "The 95% upper limit on the minimum mass"),
    "signal": (PURE, "Its number among the signals"),
    "limits.period": (DURATION, "The period of a sinusoid, or of a circular orbit"),
    "limits.amplitude": (SIZE, "The semi-amplitude that is found with completeness"),
    "plan.time": (MOMENT, "One of the given times; the most useful comes first"),
    "index": (PURE, "Its place among the given times"),
    "plan.probability": (
        PURE,
        "The right period's expected one, after the times so far",
    ),
    "plan.period_error": (DURATION, "The period's expected error, after those times"),
    # Instruments and the trend
    "slope": (SLOPE, "The trend's rate of change at epoch"),
    "curvature": (CURVATURE, "What multiplies the square of the time since epoch"),
    "trend.epoch": (MOMENT, "The time at which the trend is zero"),
    "group": (PURE, "The instrument's label; empty if there are no groups"),
    "points": (PURE, "The number of its points that were used"),
    "offset": (LEVEL, "The constant that is added to the signals for its points"),
    "jitter": (SIZE, "The white noise that is added in quadrature to its errors"),
    "error_factor": (PURE, "The factor on its stated errors"),
    "rms": (SIZE, "The root mean square of the residuals, without the outliers"),
    # Events
    "cycle": (PURE, "The number of periods since the epoch"),
    "time": (MOMENT, "The time of the event"),
    "ingress": (MOMENT, "The time of first contact"),
    "egress": (MOMENT, "The time of last contact"),
    "o_minus_c": (DURATION, "The time, less that for the constant epoch and period"),
    "timings.depth": (SIZE, "This dip's own depth"),
    "timings.log_odds": (PURE, "The natural log of the odds that this dip is there"),
    "events": (PURE, "Which dips: all primaries, odd or even ones, or the secondary"),
    "depths.depth": (SIZE, "Their depth"),
    "depths.phase": (PURE, "The phase of their middle after the primary's, in cycles"),
    # Points
    "points.time": (MOMENT, "The time, as given"),
    "points.value": (LEVEL, "The value, as given"),
    "points.error": (SIZE, "The error, as given"),
    "points.phase": (PURE, "The phase after the signal's event, in cycles"),
    "points.baseline": (
        LEVEL,
        "The offsets, any trend, steps and ramps, and slow noise",
    ),
    "points.signal": (SIZE, "The fitted signal"),
    "other_signals": (SIZE, "The sum of the other fitted signals"),
    "residual": (SIZE, "The value, less the baseline and all the signals"),
    "outlier": (PURE, "Whether the point is more likely an outlier than not"),
    "in_dip": (PURE, "Whether the point is in a transit or an eclipse"),
}
_IN_WORDS = {
    MOMENT: "in the unit of time",
    DURATION: "in the unit of time",
    FREQUENCY: "per unit of time",
    LEVEL: "in the unit of the values",
    SIZE: "in the unit of the values",
    SLOPE: "in the unit of the values, per unit of time",
    CURVATURE: "in the unit of the values, per square unit of time",
    ANGLE: "in radians",
}
_IN_DAYS = {MOMENT: "in days", DURATION: "in days", FREQUENCY: "per day"}


def meaning_of(name: str, table: str = "") -> Meaning:
    """That of a column, which may be another's ``_error``, in a kind of table."""
    if f"{table}.{name}" in COLUMNS:
        return Meaning(*COLUMNS[f"{table}.{name}"])
    # A column of draws ends in the number of its signal or its instrument.
    drawn = re.fullmatch(r"(.+)_\d+", name)
    if drawn:
        return meaning_of(drawn[1], table)
    if name.endswith("_error"):
        measured = name.removesuffix("_error")
        kind = meaning_of(measured, table).kind
        kind = {MOMENT: DURATION, LEVEL: SIZE}.get(kind, kind)
        return Meaning(kind, f"The standard error of {measured}")
    return Meaning(*COLUMNS.get(name, (PURE, name)))


def unit_of(kind: str, units: Units) -> u.UnitBase | None:
    """The unit of a kind of quantity, for data in some units."""
    stated = units.stated
    has_units = stated.time is not None or stated.value is not None
    if kind in (SLOPE, CURVATURE):
        time = units.shown.time
        if time is None or not has_units:
            return None
        return (stated.amplitude or u.one) / time ** (1 if kind == SLOPE else 2)
    return {
        MOMENT: stated.time,
        DURATION: stated.time,
        FREQUENCY: stated.frequency,
        LEVEL: stated.value,
        SIZE: stated.amplitude,
        ANGLE: u.rad if has_units else None,
        MASS: u.M_jup,
        DISTANCE: u.au,
    }.get(kind)


def description_of(meaning: Meaning, has_unit: bool, is_in_days: bool) -> str:
    """It gives the unit only if the column cannot, and so stays true in any other."""
    words = (_IN_WORDS | _IN_DAYS if is_in_days else _IN_WORDS).get(meaning.kind)
    if has_unit or words is None:
        return meaning.description
    return f"{meaning.description} ({words})"
