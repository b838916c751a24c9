"""From orbits to companions: minimum masses and semi-major axes."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from astropy import constants
from astropy import units as u
from astropy.table import QTable
from scipy.special import i0e

from ..inputs.columns import filled, read_numbers
from ..inputs.units import Units, one_value
from ..model.fit import Curve, Wave, with_covariance
from ..model.keplerian import CIRCULAR, Keplerian
from ..model.signal import Harmonics
from ..model.timing.events import StableEvents
from ..periodogram.joint_fit import inflated_errors
from ..periodogram.peaks import describe_shape
from ..periodogram.setup import ModelSetup
from ..utils.text import plus_or_minus, to_the_error
from ..utils.types import FloatArray
from .table import masked_where_nan, result_table

# In SI units: G times each mass, and the au.
_SUN = (constants.G * constants.M_sun).si.value
_JUPITER = (constants.G * constants.M_jup).si.value
_AU = constants.au.si.value
_ELEMENTS = (
    "period",
    "amplitude",
    "eccentricity",
    "omega",
    "time_of_conjunction",
    "minimum_mass",
    "semi_major_axis",
)
_LIMITS = "amplitude", "minimum_mass"
# An upper limit holds with this probability.
_CONFIDENCE = 0.95


class Star(NamedTuple):
    """The host's mass in suns, and what turns the data's numbers into SI units."""

    mass: float
    mass_error: float
    seconds: float
    metres_per_second: float

    @classmethod
    def of(cls, setup: ModelSetup, mass: object, error: object = 0) -> "Star":
        """The star of some velocities. They, the times and the masses need units."""
        units = setup.units.shown
        velocity = u.m / u.s
        if setup.options.observable not in ("velocity", None) or (
            units.value is not None and not units.value.is_equivalent(velocity)
        ):
            kind = setup.options.observable or f"in {units.value}"
            raise ValueError(f"Masses need radial velocities, but y is {kind}")
        if units.value is None:
            raise ValueError(
                "Masses need the velocities' unit, and y has none. Give it one; for a "
                "file, set unit= (--unit m/s)"
            )
        if units.day is None:
            raise ValueError(
                f"Masses need a unit of time, and t has {units.time or 'none'}. Give "
                "it one; for a file, set time_unit= (--time-unit d)"
            )
        suns = _in_suns("stellar_mass", mass), _in_suns("stellar_mass_error", error)
        if not 0 < suns[0] < math.inf or not 0 <= suns[1] < math.inf:
            raise ValueError(
                "stellar_mass must be positive and stellar_mass_error not negative, "
                f"both finite, not {mass} and {error}"
            )
        return cls(*suns, 86400 / units.day, float(units.value.to(velocity)))

    def companion(
        self,
        period: FloatArray,
        amplitude: FloatArray,
        eccentricity: FloatArray | float,
    ) -> tuple[FloatArray, FloatArray]:
        """The minimum mass in Jupiters and the axis in au, from the mass function.

        That is ``m**3 / (M + m)**2 = P K**3 (1 - e**2)**1.5 / (2 pi G)``.
        """
        turn = period * self.seconds / (2 * np.pi)
        star = self.mass * _SUN
        speed = (
            amplitude * self.metres_per_second * np.sqrt(1 - np.square(eccentricity))
        )
        root = speed * np.cbrt(turn / star)
        # The ratio q = root (1 + q)**(2/3), and each round takes a third off its error.
        ratio = root
        for _ in range(100):
            ratio = root * (1 + ratio) ** (2 / 3)
        return ratio * star / _JUPITER, np.cbrt(star * (1 + ratio) * turn**2) / _AU


def _in_suns(name: str, mass: object) -> float:
    numbers = read_numbers(name, mass)
    value = one_value(name, filled(numbers))
    if numbers.unit is None and value:
        raise u.UnitConversionError(f"{name} needs a unit, as in {value:g} * u.M_sun")
    if numbers.unit is not None and not numbers.unit.is_equivalent(u.kg):
        raise u.UnitConversionError(f"{name} must be a mass, but is in {numbers.unit}")
    return 0.0 if numbers.unit is None else float(numbers.unit.to(u.M_sun, value))


def is_orbit(wave: Wave) -> bool:
    """Whether a wave is a Keplerian, or one sinusoid, which is a circular orbit."""
    return isinstance(wave.signal, Keplerian) or wave.signal == Harmonics(1)


def _mass_and_axis(wave: Wave, star: Star, widening: float) -> dict[str, float]:
    """With errors from the orbit's covariance, so many times wider, and the star's."""
    assert wave.covariance is not None
    values = np.r_[wave.amplitudes, wave.parameters]
    sizes = np.sqrt(np.maximum(wave.covariance.diagonal(), 1e-300))
    variances, axes = np.linalg.eigh(wave.covariance / np.outer(sizes, sizes))
    steps = 1e-3 * (axes * np.sqrt(np.maximum(variances, 0))).T * sizes
    moved = values + np.vstack([0 * values, steps])
    e = Keplerian.eccentricity(moved[:, 3:]) if moved.shape[1] > 3 else 0.0
    sign = wave.signal.sign(wave.parameters, wave.amplitudes)
    orbits = 1 / moved[:, 2], sign * np.hypot(*moved.T[:2]), e
    heavier = star._replace(mass=star.mass + 1e-3 * star.mass_error).companion(*orbits)
    found = dict[str, float]()
    for name, own, other, factor in zip(
        ("minimum_mass", "semi_major_axis"),
        star.companion(*orbits),
        heavier,
        (widening, 1),
        strict=True,
    ):
        changes = np.r_[factor * (own[1:] - own[0]), other[0] - own[0]]
        found |= {name: own[0], f"{name}_error": 1e3 * np.hypot.reduce(changes)}
    return found


def upper_limit(wave: Wave, value: float, error: float) -> float:
    """That on an orbit's amplitude, or on its mass, for a flat prior from zero up."""
    # Nothing else needs this module, which is slow to import.
    from scipy.integrate import cumulative_trapezoid

    if not error > 0:
        return value
    ratio = value / error
    trials = np.linspace(max(ratio - 8, 0), max(ratio, 0) + 8, 4000)
    logs = -0.5 * (trials - ratio) ** 2
    if not getattr(wave.signal, "has_conjunction", False):
        # The phase is free too, and is integrated out.
        logs += np.log(i0e(trials * ratio))
    total = cumulative_trapezoid(np.exp(logs - logs.max()), initial=0)
    return error * float(np.interp(_CONFIDENCE * total[-1], total, trials))


def known_line(curve: Curve, row: int, units: Units) -> str:
    """A known orbit's amplitude and its upper limit, in words."""
    wave = curve.waves[row]
    assert wave.covariance is not None
    found = describe_shape(curve.model, wave, wave.covariance, 1.0)
    size = found["amplitude"], found["amplitude_error"]
    limit = to_the_error(upper_limit(wave, *size), size[1])[0]
    unit = f" {units.shown.amplitude or ''}".rstrip()
    return (
        f"Known orbit (signal {row}): K = {plus_or_minus(*size)}{unit}, and under "
        f"{limit}{unit} with {_CONFIDENCE:.0%} confidence"
    )


def _elements(curve: Curve, row: int, star: Star) -> dict[str, float]:
    wave = with_covariance(curve, row)
    assert wave.covariance is not None
    found = describe_shape(curve.model, wave, wave.covariance, 1.0)
    wider = inflated_errors(curve, row, found)
    widening = wider.get("amplitude_error", 0) / (found["amplitude_error"] or 1) or 1
    epoch, error = StableEvents(curve, row, 1).line.epoch
    if not isinstance(wave.signal, Keplerian):
        # The companion is in front a quarter of a turn after the star recedes fastest.
        epoch = epoch + 0.25 / wave.frequency
        found = found | CIRCULAR
    found = (
        found
        | wider
        | _mass_and_axis(wave, star, widening)
        | {"period": 1 / wave.frequency}
        | {"period_error": wave.frequency_error / wave.frequency**2}
        | {"time_of_conjunction": epoch, "time_of_conjunction_error": error}
    )
    for name in _LIMITS:
        found[f"{name}_limit"] = upper_limit(wave, found[name], found[f"{name}_error"])
    return found


def planet_table(
    setup: ModelSetup,
    curve: Curve,
    flags: Mapping[int, str],
    star: Star,
    mass_unit: object,
) -> QTable:
    """A row for each of the signals that has ``flags``, by its number."""
    unit = u.Unit(mass_unit)
    if not unit.is_equivalent(u.kg):
        raise u.UnitConversionError(f"mass_unit must be a unit of mass, not {unit}")
    rows = [_elements(curve, row, star) for row in flags]
    names = [name + end for name in _ELEMENTS for end in ("", "_error")]
    columns = {name: masked_where_nan([row[name] for row in rows]) for name in names}
    columns["signal"] = np.array([*flags], int)
    columns["flags"] = np.array([*flags.values()], str)
    for name in (f"{each}_limit" for each in _LIMITS):
        columns[name] = np.array([row[name] for row in rows], float)
    for name in ("minimum_mass", "minimum_mass_error", "minimum_mass_limit"):
        columns[name] = (columns[name] * u.M_jup).to(unit)
    meta = {
        "stellar_mass": star.mass * u.M_sun,
        "stellar_mass_error": star.mass_error * u.M_sun,
    }
    return result_table("planets", columns, setup.units, meta)
