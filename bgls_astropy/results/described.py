"""Tables for papers: columns with descriptions, which print rounded to their errors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..utils.text import to_the_error
from .timed_table import TimedTable


class Rounding:
    """A column's format: its own values have their texts, and others six digits."""

    def __init__(self, texts: Mapping[float, str]) -> None:
        self._texts = texts

    def __call__(self, cell: Any) -> str:  # noqa: ANN401
        """The text of a number, with or without a unit."""
        number = float(np.asarray(getattr(cell, "unmasked", cell)))
        return self._texts.get(number) or f"{number:.6g}"

    def __repr__(self) -> str:
        return "rounded"


def described_table(
    columns: Mapping[str, Any], descriptions: Mapping[str, str], **meta: object
) -> QTable:
    """A table that holds every digit, and prints only those that its errors allow."""
    table = TimedTable(dict(columns), meta=meta)
    numbers = {
        name: np.asarray(column).tolist()
        for name, column in table.columns.items()
        if not isinstance(column, Time) and column.dtype.kind == "f"
    }
    for name, values in numbers.items():
        texts = [f"{value:.4g}" for value in values]
        if name.endswith("_error"):
            texts = [to_the_error(0, error)[1] for error in values]
        elif errors := numbers.get(f"{name}_error"):
            texts = [pair[0] for pair in map(to_the_error, values, errors)]
        table[name].info.format = Rounding(dict(zip(values, texts, strict=True)))
    for name in table.colnames:
        table[name].info.description = descriptions[name]
    return table
