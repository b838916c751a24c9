"""Every signal of an automatic search, as a table and in words."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from astropy.table import MaskedColumn, QTable

from ..inputs.units import Units, attach
from ..model.fit import Curve
from ..search.shapes import shape_name
from ..utils.text import rounded

_MOST_TOLD = 8
_DESCRIPTIONS = {
    "period": "The period",
    "period_error": "The period's standard error, if it is the right one",
    "shape": "The shape that describes the signal best",
    "amplitude": "The semi-amplitude, in the unit of the values",
    "depth": "The depth of the deeper dip, in the unit of the values",
    "log_odds": "The natural log of the odds of the signal against none",
    "significant": "Whether those odds are over 100",
}


def signal_table(
    curve: Curve,
    elements: Mapping[int, Mapping[str, float]],
    log_odds: Sequence[float],
    are_significant: Sequence[bool],
    units: Units,
) -> QTable:
    """A row for each of a curve's waves that has ``elements``. Odds may run out."""
    waves, own = [curve.waves[row] for row in elements], elements.values()
    time, value = units.stated.time, units.stated.amplitude
    sizes = [
        each.get("amplitude")
        or np.hypot.reduce(w.signal.as_harmonics(w.parameters) @ w.amplitudes)
        for w, each in zip(waves, own, strict=True)
    ]
    depths = np.array([each.get("depth", np.nan) for each in own])
    odds = np.array([*log_odds, *[np.nan] * (len(waves) - len(log_odds))])
    columns = [
        attach([1 / wave.frequency for wave in waves], time),
        attach([each["period_error"] for each in own], time),
        [shape_name(wave.signal) for wave in waves],
        attach(sizes, value),
        MaskedColumn(depths, mask=np.isnan(depths), unit=value),
        MaskedColumn(odds, mask=np.isnan(odds)) if np.isnan(odds).any() else odds,
        are_significant,
    ]
    return QTable(columns, names=list(_DESCRIPTIONS), descriptions=_DESCRIPTIONS)


def other_signal_lines(table: QTable, units: Units) -> list[str]:
    """A line for each of ``signals`` after the first: its shape, size and odds."""
    lines, shown = [], units.shown
    numbers = {name: np.asarray(table[name]) for name in table.colnames}
    for row in range(1, min(len(table), _MOST_TOLD + 1)):
        period, error, shape, amplitude, depth, odds, is_significant = (
            column[row] for column in numbers.values()
        )
        name, size = ("amplitude", amplitude) if math.isnan(depth) else ("depth", depth)
        clauses = [
            f"{' +- '.join(rounded(period, error))} {shown.time or ''}".strip(),
            shape,
            f"{name} {size:.3g} {shown.amplitude or ''}".strip(),
            *[f"odds 10^{odds / math.log(10):.1f}"] * math.isfinite(odds),
            *["not significant"] * (not is_significant),
        ]
        lines.append(f"Signal {row}: {', '.join(clauses)}")
    more = len(table) - 1 - len(lines)
    return lines + [f"And {more} more, in signals"] * (more > 0)
