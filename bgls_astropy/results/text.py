"""Results in words."""

import math
from typing import Protocol

from astropy import units as u

from ..utils.types import Label
from .fitted import Jitter

_MOST_LISTED = 12


class HasNoise(Protocol):
    """An instance, or a result that holds a fit."""

    @property
    def jitter(self) -> Jitter:
        """The jitter."""

    @property
    def red_noise(self) -> object:
        """The red noise."""

    @property
    def band_scales(self) -> dict[Label, float] | None:
        """The bands' scales."""


def rounded(value: float, error: float) -> tuple[str, str]:
    """A value to the second digit of its error, and that error."""
    digits = 6
    if 0 < error < math.inf and 0 < value < math.inf:
        digits = math.floor(math.log10(value)) - math.floor(math.log10(error)) + 2
    shown = f"{value:#.{min(max(digits, 3), 16)}g}".rstrip(".") if value else "0"
    return shown, f"{float(f'{error:.2g}'):g}"


def with_error(value: float | u.Quantity, error: float | u.Quantity) -> str:
    """``12.28 +- 0.03 d``."""
    numbers = (float(getattr(x, "value", x)) for x in (value, error))
    return f"{' +- '.join(rounded(*numbers))} {getattr(value, 'unit', '')}".strip()


def _by_label(values: dict[Label, float], form: str) -> str:
    listed = [f"{label} = {value:{form}}" for label, value in values.items()]
    more = f", and {len(listed) - _MOST_LISTED} more" * (len(listed) > _MOST_LISTED)
    return ", ".join(listed[:_MOST_LISTED]) + more


def noise_lines(fit: HasNoise) -> list[str]:
    """A line for each part of the noise that is in use."""
    lines, jitter = [], fit.jitter
    if jitter is not None:
        shown = (
            _by_label(jitter, ".3g") if isinstance(jitter, dict) else f"{jitter:.3g}"
        )
        lines.append(f"Jitter: {shown}")
    if fit.red_noise is not None:
        lines.append(f"Red noise: {fit.red_noise!r}")
    if fit.band_scales is not None:
        lines.append(f"Band scales: {_by_label(fit.band_scales, '.2f')}")
    return lines
