"""The depths of transits and eclipses, as a table and as a verdict."""

import math

import numpy as np
from astropy.table import MaskedColumn, QTable

from ..inputs.units import Units, attach
from ..model.fit import Wave
from ..model.phase_models import Drift
from ..model.retimed import Retimed
from ..model.timing.depths import SIGNIFICANT_ERRORS, Depths
from ..utils.text import to_the_error
from .described import described_table

_DESCRIPTIONS = {
    "events": "Which dips: all primaries, those of odd or even cycle, or the secondary",
    "depth": "Their depth, in the unit of the values",
    "depth_error": "Its standard error; away from phase 0.5, widened for the search",
    "phase": "The phase of their middle, after that of the primary",
}


def depth_table(depths: Depths, units: Units) -> QTable:
    """Four rows, masked where no point covers those events."""
    depth, error, phase, _ = np.array(depths[:4], float).T
    unit, columns = units.stated.amplitude, dict[str, object](events=Depths._fields[:4])
    for name, values in [("depth", depth), ("depth_error", error)]:
        masked = MaskedColumn(values, mask=np.isnan(depth), unit=unit)
        columns[name] = masked if masked.mask.any() else attach(values, unit)
    return described_table(columns | {"phase": phase}, _DESCRIPTIONS)


def vetting_lines(depths: Depths, wave: Wave, units: Units) -> list[str]:
    """Whether a transit has a secondary, unequal depths or timing variations."""
    second, unit = depths.secondary, f" {units.shown.amplitude or ''}".rstrip()
    amount = " +- ".join(to_the_error(second.depth, second.error)) + unit
    secondary = f"none ({amount} at phase 0.5)"
    if second.is_significant:
        secondary = f"{amount} deep, at phase {second.phase:.3f}"
    errors = abs(depths.inequality)
    halves = "unequal, as in a binary" if errors > SIGNIFICANT_ERRORS else "equal"
    halves += f" ({errors:.1f} errors apart)"
    timing = "none"
    if isinstance(signal := wave.signal, Retimed):
        timing = (
            "a steady change of period"
            if isinstance(signal.phase_model, Drift)
            else "found; timings() lists them"
        )
    return [
        f"Secondary eclipse: {secondary if second.error > 0 else 'not covered'}",
        f"Odd and even depths: {'not both covered' if math.isnan(errors) else halves}",
        f"Timing variations: {timing}",
    ]
