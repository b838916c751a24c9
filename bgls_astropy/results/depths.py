"""The depths of transits and eclipses, as a table and as a verdict."""

import math

import numpy as np
from astropy.table import QTable

from ..inputs.units import Units
from ..model.fit import Wave
from ..model.phase_models import Drift
from ..model.retimed import Retimed
from ..model.timing.depths import SIGNIFICANT_ERRORS, Depths
from ..utils.text import to_the_error
from .table import masked_where_nan, result_table


def depth_table(depths: Depths, units: Units) -> QTable:
    """Four rows, masked where no point covers those events."""
    depth, error, phase, _ = np.array(depths[:4], float).T
    columns = {
        "events": Depths._fields[:4],
        "depth": masked_where_nan(depth),
        "depth_error": masked_where_nan(np.where(np.isnan(depth), np.nan, error)),
        "phase": phase,
    }
    return result_table("depths", columns, units)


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
