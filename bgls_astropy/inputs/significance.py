"""The arguments of the significance methods."""

from collections.abc import Mapping
from typing import cast

import numpy as np
from astropy import units as u

from ..backends.normalizations import CLASSICAL
from ..utils.types import FloatArray, Seed
from .arguments import known_keywords, whole_number
from .columns import read_numbers
from .units import strip


def read_power(power: object, name: str, unit: u.UnitBase | None) -> FloatArray:
    """Values of a periodogram, checked against its normalization's range."""
    numbers = read_numbers("power", power)
    values = np.asarray(
        strip("power", numbers, None if numbers.unit is None else unit, "power()")
    )
    low = 0.0 if name in CLASSICAL else -np.inf
    high = 1.0 if name == "standard" else np.inf
    if (bad := ~((values >= low) & (values <= high))).any():
        raise ValueError(
            f"power must be from {low:g} to {high:g} for normalization={name!r}, but "
            f"has {values[bad].flat[0]}; pass what this instance's power() returns"
        )
    return values


def read_probability(name: str, probability: object) -> FloatArray:
    """Values from 0 to 1."""
    values = np.asarray(
        strip(name, read_numbers(name, probability), None, "a probability")
    )
    if (bad := ~((values >= 0) & (values <= 1))).any():
        raise ValueError(f"{name} must be from 0 to 1, but has {values[bad].flat[0]}")
    return values


def read_bootstrap(method_kwds: Mapping[str, object] | None) -> tuple[int, Seed]:
    """The number of resamplings, and their seed."""
    keywords = known_keywords(method_kwds, ("n_bootstraps", "random_seed"))
    samples = whole_number("n_bootstraps", keywords.get("n_bootstraps", 1000), 1)
    return samples, cast(Seed, keywords.get("random_seed"))
