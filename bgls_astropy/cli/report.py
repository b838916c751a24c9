"""What the command prints."""

import argparse
import math
import shlex

from astropy import units as u
from astropy.table import QTable, Table

from ..analysis.description import POOR_FIT
from ..core import BayesianLombScargle
from ..io.selection import Selection
from ..results.fitted import FittedResult


def _amount(value: float | u.Quantity) -> str:
    return f"{value:.6g}".strip()


def summary(
    ls: BayesianLombScargle,
    selection: Selection,
    table: QTable,
    noise: BayesianLombScargle | FittedResult,
) -> list[str]:
    """The lines above the table."""
    columns = ", ".join(f"{role} = {name}" for role, name in selection.columns.items())
    low, high = table.meta["minimum_frequency"], table.meta["maximum_frequency"]
    model = f"{ls.backend.name}, {ls.nterms} term{'s' * (ls.nterms > 1)}"
    if "probability" in table.colnames:
        model += f", {ls.noise} noise"
    lines = [
        f"Columns: {columns} ({len(ls.y)} points)",
        f"Range: periods from {_amount(1 / high)} to {_amount(1 / low)}",
        f"Model: {model}",
    ]
    jitter = noise.jitter
    if isinstance(jitter, dict):
        lines.append(
            "Jitter: " + ", ".join(f"{k} = {v:.3g}" for k, v in jitter.items())
        )
    elif jitter is not None:
        lines.append(f"Jitter: {jitter:.3g}")
    if noise.red_noise is not None:
        lines.append(f"Red noise: {noise.red_noise!r}")
    if (scales := noise.band_scales) is not None:
        lines.append(
            "Band scales: " + ", ".join(f"{k} = {v:.2f}" for k, v in scales.items())
        )
    return lines + [
        f"Note: column {name!r} looks like instruments or bands, but was not used. "
        f"For an offset each, add --groups {shlex.quote(name)}"
        for name in selection.unused_groups
    ]


def advice(table: QTable, flags: argparse.Namespace) -> list[str]:
    """What to try, if the model does not fit."""
    if not any(POOR_FIT in row for row in table["flags"]):
        return []
    options = {
        "--jitter fit": flags.jitter or "probability" not in table.colnames,
        "--red-noise fit": flags.red_noise,
        "--nterms 3": flags.nterms > 1,
        "--extract-signals": flags.extract_signals,
    }
    untried = ", ".join(name for name, is_used in options.items() if not is_used)
    return [
        "",
        "Poor fit: the residuals are too large or correlated, so the odds are "
        f"overstated. Try --auto{', or one of ' * bool(untried)}{untried}.",
    ]


def _rounded(values: list[float], errors: list[float]) -> tuple[list[str], list[str]]:
    """Values to the second digit of their errors."""
    pairs = []
    for value, error in zip(values, errors, strict=True):
        digits = 6
        if 0 < error < math.inf and value:
            digits = math.floor(math.log10(value)) - math.floor(math.log10(error)) + 2
        pairs.append(
            (f"{value:#.{min(max(digits, 3), 16)}g}".rstrip("."), f"{error:.2g}")
        )
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def peak_lines(table: QTable) -> list[str]:
    """The peak table, with the columns and digits that a terminal has room for."""
    plain = Table(table)
    shown = Table({"row": range(len(table))})
    for name in ("period", "amplitude"):
        values, errors = _rounded(plain[name].tolist(), plain[f"{name}_error"].tolist())
        shown[name], shown[f"{name}_error"] = values, errors
        shown[name].unit = shown[f"{name}_error"].unit = plain[name].unit
    shown["power"] = [f"{value:.5g}" for value in plain["power"]]
    if "probability" in table.colnames:
        shown["probability"] = [f"{value:.3g}" for value in plain["probability"]]
    shown["false_alarm"] = [
        f"{p:.2g}" if p > 1e-300 else "<1e-300"
        for p in plain["false_alarm_probability"]
    ]
    shown["alias_of"] = [str(row) if row >= 0 else "" for row in plain["alias_of"]]
    shown["flags"] = plain["flags"]
    return [line.rstrip() for line in shown.pformat(max_lines=-1, max_width=-1)]
