"""Results in words."""

from typing import Protocol

from ..utils.types import Label
from .fitted import FittedResult, Jitter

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
    if isinstance(fit, FittedResult):
        lines += fit._other_noise()
        if found := fit._curve.model.noise.found:
            listed = "; ".join(f"{name}: {count}" for name, count in found)
            lines.append(f"Also fitted: {listed}")
    if fit.band_scales is not None:
        lines.append(f"Band scales: {_by_label(fit.band_scales, '.2f')}")
    return lines
