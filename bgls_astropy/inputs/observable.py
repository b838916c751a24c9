"""What the values measure, wherever their unit or their name leaves no doubt."""

import re

from astropy import units as u

from .arguments import one_of
from .units import difference_unit

_UNITS = {
    "magnitude": [u.mag],
    "velocity": [u.m / u.s],
    "flux": [
        u.Jy,
        u.W / u.m**3,
        u.W / u.m**2,
        *(
            quantum / per
            for quantum in (u.count, u.electron, u.photon, u.adu)
            for per in (u.s, u.s * u.m**2)
        ),
    ],
}
_NAMES = {
    "magnitude": r"(?:rel|relative|diff|delta|psf|[a-z])?mag(?:nitude|psf)?",
    "velocity": r"rv|hrv|rvel|vrad|mnvel|vel|velocity|radvel|radialvelocity",
    "flux": r"(?:pdcsap|sap|raw|rel|relative|norm|normali[sz]ed|ps|psf)?flux|countrate",
}
OBSERVABLES = ("magnitude", "flux", "velocity")


def _of_unit(unit: u.UnitBase | None) -> str | None:
    if unit is None or unit == u.dimensionless_unscaled:
        return None
    unit = difference_unit(unit)
    # A dex converts to magnitudes, but grows with brightness, or is no light at all.
    if unit in (u.dex, u.dB):
        return None
    fits = (name for name, units in _UNITS.items() if unit.is_equivalent(tuple(units)))
    return next(fits, None)


def read_observable(given: object, unit: u.UnitBase | None) -> str | None:
    """The user's word or, failing that, the unit's."""
    return _of_unit(unit) if given is None else one_of("observable", given, OBSERVABLES)


def observable_of_column(name: str, unit: u.UnitBase | None) -> str | None:
    """By a column's unit or, failing that, by its name."""
    plain = re.sub(r"[\W_]|corr(?:ected)?", "", name.casefold())
    named = (kind for kind, form in _NAMES.items() if re.fullmatch(form, plain))
    return _of_unit(unit) or next(named, None)
