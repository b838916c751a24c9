"""A table as LaTeX that is fit to print: each value beside its error, and rounded."""

import re
from typing import Any

import numpy as np
from astropy.table import Column, QTable, Table
from astropy.time import Time

from ..utils.text import to_the_error

_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
}


def _escaped(text: object) -> str:
    return re.sub(
        r"[\\~^&%$#_{}]", lambda m: _ESCAPES.get(m[0], "\\" + m[0]), str(text)
    )


def _cells(table: QTable, name: str) -> list[str]:
    column = table[name]
    values = np.asarray(column.mjd if isinstance(column, Time) else column).tolist()
    if f"{name}_error" in table.colnames:
        errors = np.asarray(table[f"{name}_error"]).tolist()
        cells = [
            "${} \\pm {}$".format(*pair) if pair[1] != "nan" else f"${pair[0]}$"
            for pair in map(to_the_error, values, errors)
        ]
    else:
        digits = 12 if "time" in name else 4
        cells = [
            f"{x:.{digits}g}" if isinstance(x, float) else _escaped(x) for x in values
        ]
    is_blank = np.broadcast_to(getattr(column, "mask", False), len(table))
    return ["" if blank else cell for cell, blank in zip(cells, is_blank, strict=True)]


def write_latex(form: str, table: QTable, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
    """Write a table in one of astropy's LaTeX formats. Absolute times become MJDs."""
    chosen, left_out = (
        options.pop("include_names", None),
        options.pop("exclude_names", ()),
    )
    shown = Table()
    for name, column in table.columns.items():
        is_error = name.endswith("_error") and name[:-6] in table.colnames
        if not is_error and name in (chosen or [name]) and name not in left_out:
            heading = _escaped(name.replace("_", " ").capitalize())
            heading += (
                f" (MJD, {column.scale.upper()})" if isinstance(column, Time) else ""
            )
            unit = getattr(column, "unit", None)
            shown[heading] = Column(_cells(table, name), dtype=str, unit=unit)
    shown.write(*arguments, format=form, **options)
