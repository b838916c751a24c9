"""Results in words."""

from typing import TypeAlias

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..utils.text import with_error
from ..utils.types import FloatArray, Label

Jitter: TypeAlias = float | u.Quantity | dict[Label, float | u.Quantity] | None

_MOST_LISTED = 12


def _by_label(values: dict[Label, float], form: str) -> str:
    listed = [f"{label} = {value:{form}}" for label, value in values.items()]
    more = f", and {len(listed) - _MOST_LISTED} more" * (len(listed) > _MOST_LISTED)
    return ", ".join(listed[:_MOST_LISTED]) + more


def span_of_periods(frequency: FloatArray | u.Quantity) -> str:
    """``periods from 0.5 d to 20 d``."""
    positive = frequency[np.asarray(frequency) > 0]
    if not positive.size:
        return "no periods"
    shortest, longest = (
        f"{1 / f:.4g}".strip() for f in (positive.max(), positive.min())
    )
    return f"periods from {shortest} to {longest}"


def noise_lines(
    jitter: Jitter,
    red_noise: object,
    band_scales: dict[Label, float] | None,
) -> list[str]:
    """A line for each part of the noise that is in use."""
    lines = []
    if jitter is not None:
        shown = (
            _by_label(jitter, ".3g") if isinstance(jitter, dict) else f"{jitter:.3g}"
        )
        lines.append(f"Jitter: {shown}")
    if red_noise is not None:
        lines.append(f"Red noise: {red_noise!r}")
    if band_scales is not None:
        lines.append(f"Band scales: {_by_label(band_scales, '.2f')}")
    return lines


def probability_text(probability: float) -> str:
    """Rounded, but never from a doubt to a certainty."""
    return "over 0.999" if probability > 0.999 else f"{probability:.3f}"


def relative_depth(depth: float, flux: FloatArray) -> str:
    """A clause with a depth in percent or ppm; none for a flux that has no level."""
    level, low = np.quantile(flux, [0.5, 0.02])
    if not (low > 0 and level > depth):
        return ""
    share = depth / level
    amount = f"{100 * share:.3g}%" if share > 0.002 else f"{1e6 * share:.0f} ppm"
    return f"; the depth is {amount}"


def peak_cells(table: QTable, heading: str) -> list[list[str]]:
    """The main columns of a peak table as text, under a row of headings."""
    names = [n for n in ("probability", "shape", "flags") if n in table.colnames]
    names = [name for name in names if name != "flags" or any(table["flags"])]
    rows = [
        [str(number), with_error(row, "period"), with_error(row, "amplitude")]
        + [
            probability_text(row[n]) if n == "probability" else str(row[n])
            for n in names
        ]
        for number, row in enumerate(table[:_MOST_LISTED])
    ]
    return [[heading, "period", "amplitude", *names], *rows] if rows else []
