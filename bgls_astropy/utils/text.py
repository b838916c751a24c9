"""The one way to print a number with its error."""

import math
from collections.abc import Mapping
from typing import Any

# Outside this range of sizes, numbers get an exponent.
_SMALLEST_PLAIN = 1e-5
_LARGEST_PLAIN = 1e10


def to_the_error(value: float, error: float) -> tuple[str, str]:
    """A value and its error, both to the error's second digit."""
    if error == 0:
        # A value that was given, perhaps as its reciprocal.
        return f"{value:.15g}", "0"
    if not (0 < error < math.inf and math.isfinite(value)):
        return repr(float(value)), f"{error:.2g}"
    decimals = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    size = max(abs(value), error)
    if _SMALLEST_PLAIN <= size < _LARGEST_PLAIN:
        places = max(decimals, 0)
        return (
            f"{round(value, decimals):.{places}f}",
            f"{round(error, decimals):.{places}f}",
        )
    places = min(decimals + math.floor(math.log10(size)), 16)
    return f"{value:.{places}e}", f"{error:.1e}"


def plus_or_minus(value: float, error: float) -> str:
    """``12.283 +- 0.031``, or the value alone if it has no error."""
    shown = to_the_error(value, error)
    return " +- ".join(shown) if error > 0 else shown[0]


def with_error(row: Mapping[str, Any], name: str) -> str:
    """``12.283 +- 0.031 d``, from a table's row."""
    value = row[name]
    error = row[f"{name}_error"]
    numbers = (float(getattr(x, "value", x)) for x in (value, error))
    return f"{plus_or_minus(*numbers)} {getattr(value, 'unit', '')}".strip()


def with_bracketed_error(value: float, error: float) -> str:
    """``12.283(31)``, or ``(2410 +- 15)`` if the error reaches the units' digit."""
    shown, spread = to_the_error(value, error)
    if error == 0:
        return shown
    if "e" in shown or not 0 < error < 10:
        return f"({shown} +- {spread})"
    return f"{shown}({spread.lstrip('0.')})"


def counted(count: int, noun: str) -> str:
    """A number and its noun: "1 term", "2 terms"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
