"""Every signal of an automatic search, as a table and in words."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from astropy.table import QTable

from ..inputs.units import Units
from ..model.fit import Curve
from ..search.shapes import shape_name
from ..utils.text import to_the_error
from .table import masked_where_nan, result_table

_MOST_TOLD = 8


def signal_table(
    curve: Curve,
    elements: Mapping[int, Mapping[str, float]],
    log_odds: Sequence[float],
    are_significant: Sequence[bool],
    flags: Sequence[str],
    units: Units,
) -> QTable:
    """A row for each of a curve's waves that has ``elements``."""
    waves, own = [curve.waves[row] for row in elements], elements.values()
    sizes = [
        each.get("amplitude")
        or np.hypot.reduce(w.signal.as_harmonics(w.parameters) @ w.amplitudes)
        for w, each in zip(waves, own, strict=True)
    ]
    depths = np.array([each.get("depth", np.nan) for each in own])
    columns = {
        "period": [1 / wave.frequency for wave in waves],
        "period_error": [each["period_error"] for each in own],
        "shape": [shape_name(wave.signal) for wave in waves],
        "amplitude": sizes,
        "depth": np.ma.masked_invalid(depths),
        "log_odds": masked_where_nan(log_odds),
        "significant": are_significant,
        "flags": flags,
    }
    return result_table("signals", columns, units)


def other_signal_lines(table: QTable, units: Units) -> list[str]:
    """A line for each of ``signals`` after the first: its shape, size and odds."""
    lines, shown = [], units.shown
    numbers = {name: np.asarray(table[name]) for name in table.colnames}
    for row in range(1, min(len(table), _MOST_TOLD + 1)):
        period, error, shape, amplitude, depth, odds, is_significant, flags = (
            column[row] for column in numbers.values()
        )
        name, size = ("amplitude", amplitude) if math.isnan(depth) else ("depth", depth)
        clauses = [
            f"{' +- '.join(to_the_error(period, error))} {shown.time or ''}".strip(),
            shape,
            f"{name} {size:.3g} {shown.amplitude or ''}".strip(),
            *[f"odds 10^{odds / math.log(10):.1f}"] * math.isfinite(odds),
            *["not significant"] * (not is_significant),
            *[str(flags)] * bool(flags),
        ]
        lines.append(f"Signal {row}: {', '.join(clauses)}")
    more = len(table) - 1 - len(lines)
    return lines + [f"And {more} more, in signals"] * (more > 0)
