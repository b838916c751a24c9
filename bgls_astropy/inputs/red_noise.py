"""The ``red_noise`` argument, to a kernel and back."""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..engines.celerite import Oscillations, Term
from ..model.kernels import Kernel
from ..model.red_noise import ExponentialNoise, RedNoise, family_of
from ..utils.exceptions import warn
from ..utils.types import FloatArray
from .arguments import one_of
from .columns import read_numbers
from .units import Units, attach, strip


def _as_object(red_noise: object) -> object:
    if isinstance(red_noise, str):
        one_of("red_noise", red_noise, ("fit",))
        return ExponentialNoise()
    return red_noise


def read_red_noise(red_noise: object, units: Units) -> Kernel | None:
    """The kernel in the data's units."""
    red_noise = _as_object(red_noise)
    if red_noise is None:
        return None
    if isinstance(red_noise, Oscillations):
        # A fit's own noise, as a residual periodogram has it.
        return Kernel.fixed(*red_noise)
    if isinstance(red_noise, Term):
        return _fixed_term(copy.deepcopy(red_noise))
    if not isinstance(red_noise, RedNoise):
        raise TypeError(
            "red_noise must be 'fit', an ExponentialNoise(), a RotationNoise() or a "
            f"celerite2 term, not {red_noise!r}"
        )
    kernel = Kernel.unknown(family_of(red_noise))
    for index, (name, like) in enumerate(kernel.family.units.items()):
        given = getattr(red_noise, name)
        if given is not None:
            numbers = _read_setting(f"red_noise.{name}", given, like, units)
            if numbers.ndim:
                kernel.bounds[index] = numbers
                kernel.has_given_bounds[index] = True
            else:
                kernel.values[index] = numbers
                kernel.free[index] = False
    return kernel


def _read_setting(name: str, given: object, like: str, units: Units) -> FloatArray:
    unit = {"y": units.amplitude, "t": units.time}.get(like)
    ends = given if isinstance(given, tuple | list) else [given]
    numbers = np.array(
        [strip(name, read_numbers(name, end), unit, like or "a ratio") for end in ends]
    )
    numbers = numbers if ends is given else numbers[0]
    if np.shape(numbers) not in ((), (2,)):
        raise ValueError(f"{name} must be a value, None or (low, high), not {given}")
    may_be_zero = like == "y" and not np.ndim(numbers)
    if not np.all(
        (numbers < math.inf) & (numbers >= 0 if may_be_zero else numbers > 0)
    ):
        least = "not negative" if may_be_zero else "positive"
        raise ValueError(f"{name} must be finite and {least}, not {given}")
    if np.ndim(numbers) and numbers[0] >= numbers[1]:
        raise ValueError(f"{name} must be (low, high) with low below high, not {given}")
    return np.asarray(numbers)


def _fixed_term(term: Any) -> Kernel:  # noqa: ANN401
    """A user's own term, whose spectrum must nowhere be negative."""
    _, real_rates, _, _, damping, turning = term.get_coefficients()
    rates = np.r_[real_rates, damping]
    scales = np.abs(np.r_[rates, turning])
    scales = scales[scales > 0] if scales.any() else np.ones(1)
    omega = np.geomspace(scales.min() / 1e3, scales.max() * 1e3, 2000)
    with np.errstate(all="ignore"):
        spectrum = term.get_psd(omega)
    is_valid = spectrum.min() >= -1e-9 * np.abs(spectrum).max()
    if not (is_valid and (rates >= 0).all() and term.get_value([0.0])[0] >= 0):
        raise ValueError(
            f"red_noise, a celerite2 {type(term).__name__}, is not positive definite: "
            "its power spectrum is negative somewhere, or it grows with the lag"
        )
    real, real_rates, a, b, damping, turning = term.get_coefficients()
    amplitudes = np.r_[real, a + 1j * b * (turning != 0)] + 0j
    rates = np.r_[real_rates, damping + 1j * turning] + 0j
    return replace(Kernel.fixed(amplitudes, rates), given=term)


def shown_red_noise(
    given: object, kernel: Kernel | None, units: Units
) -> RedNoise | Term | None:
    """The user's object, or by default an `ExponentialNoise`, filled in."""
    if kernel is None:
        return None
    given = _as_object("fit" if given is None else given)
    if not isinstance(given, RedNoise):
        assert isinstance(given, Term)
        return copy.deepcopy(given)
    stated = units.stated
    values = {}
    for (name, like), value in zip(
        kernel.family.units.items(), kernel.values, strict=True
    ):
        unit = {"y": stated.amplitude, "t": stated.time}.get(like)
        values[name] = float(value) if unit is None else attach(value, unit)
        if unit is not None:
            values[name].flags.writeable = False  # type: ignore[union-attr]
    return replace(given, **values, at_bounds=kernel.at_bounds())


def warn_if_on_given_bound(given: Kernel | None, fitted: Kernel | None) -> None:
    """Warn of parameters that a fit pressed against the user's own bounds."""
    if given is None or fitted is None:
        return
    for name, bounds in zip(given.family.units, given.bounds, strict=True):
        if name in fitted.at_bounds() and np.isfinite(bounds).all():
            warn(
                f"The red noise's {name} was not measured: the fit ended on a bound. "
                f"Its range, {bounds[0]:.4g} to {bounds[1]:.4g}, may not hold it."
            )
