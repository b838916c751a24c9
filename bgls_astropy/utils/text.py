"""Numbers with their errors, in words."""

import math
from collections.abc import Mapping
from typing import Any

# Smaller numbers are written out, even if their last digits are only zeros.
_LONGEST_PLAIN = 1e10


def rounded(value: float, error: float) -> tuple[str, str]:
    """A value to the second digit of its error, and that error."""
    digits = 6
    if 0 < error < math.inf and 0 < value < math.inf:
        digits = math.floor(math.log10(value)) - math.floor(math.log10(error)) + 2
    shown = f"{value:#.{min(max(digits, 3), 16)}g}".rstrip(".") if value else "0"
    if "e+" in shown and abs(value) < _LONGEST_PLAIN:
        shown = f"{float(shown):.0f}"
    return shown, f"{float(f'{error:.2g}'):g}"


def with_error(row: Mapping[str, Any], name: str) -> str:
    """``12.28 +- 0.03 d``, from a table's row."""
    value, error = row[name], row[f"{name}_error"]
    numbers = (float(getattr(x, "value", x)) for x in (value, error))
    return f"{' +- '.join(rounded(*numbers))} {getattr(value, 'unit', '')}".strip()


def to_the_error(value: float, error: float) -> tuple[str, str]:
    """A value and its error, both to the error's second digit."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.6g}", f"{error:.2g}"
    decimals = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    first, second = (
        f"{round(x, decimals):.{max(decimals, 0)}f}" for x in (value, error)
    )
    return first, second
