"""What each format needs, beyond astropy's writer, to hold a table truly.

astropy has no absolute times in a VOTable, drops a ``meta`` with units from FITS and
VOTable, writes only ASCII to FITS, and neither rounds nor escapes for LaTeX.
"""

import json
import re
import unicodedata
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy import units as u
from astropy.io import registry
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.time import Time

from .rounding import blanks_of, numbers_of, with_errors

_LATEX_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
} | {character: f"\\{character}" for character in "&%$#_{}"}
# These Greek letters look like Latin ones, and so have no command.
_LATIN_TWINS = dict(
    zip(
        "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a7\u03bf",
        "ABEZHIKMNOPTXo",
        strict=True,
    )
)
# What a reader needs of ``meta`` to use the columns.
_EPOCHS = "epoch", "phase_epoch", "period"


def _time_label(times: Time) -> str:
    return f"MJD ({times.scale.upper()})"


def _scalars(table: Table) -> Iterator[tuple[str, float | str, str]]:
    """The name, value and unit of each number, time or word in a table's ``meta``."""
    for name, item in table.meta.items():
        if isinstance(item, Time) and item.isscalar:
            yield name, float(item.mjd), _time_label(item)
        elif isinstance(item, u.Quantity) and item.isscalar:
            yield name, float(item.value), str(item.unit)
        elif isinstance(item, float | int | str):
            yield name, item, ""


def _text_columns(table: Table) -> list[str]:
    return [
        name
        for name, column in table.columns.items()
        if hasattr(column, "dtype") and column.dtype.kind == "U"
    ]


def _for_votable(table: Table) -> Table:
    """Times become MJDs, and ``meta`` becomes the description, which astropy reads."""
    plain = Table(table)
    for name, times in table.columns.items():
        if isinstance(times, Time):
            meaning = times.info.description or "A time"
            plain[name] = MaskedColumn(
                numbers_of(times),
                mask=blanks_of(times),
                unit=u.day,
                description=f"{meaning}, as an {_time_label(times)}",
            )
    listed = (f"{k} = {value} {unit}".strip() for k, value, unit in _scalars(table))
    plain.meta = {"description": "; ".join(listed)} | table.meta
    return plain


def _for_fits(table: Table) -> Table:
    """A number with a unit, or a time, becomes a keyword, and its unit a comment."""
    # As a Quantity, a column keeps even a unit that FITS lacks.
    plain = type(table)(table)
    comments = list(plain.meta.pop("comments", []))
    for name, column in table.columns.items():
        unit = getattr(column, "unit", None)
        if unit is not None and unit.is_equivalent(u.M_sun):
            # FITS has no planet's mass.
            plain[name] = u.Quantity(column, subok=True).to(u.M_sun)
            plain[name].info.description = column.info.description
        elif unit is not None and u.electron in unit.bases:
            comments.append(f"{name} is in {unit}")
        elif getattr(column, "dtype", None) == np.dtype(bool) and hasattr(
            column, "mask"
        ):
            # astropy would write a masked cell as true.
            plain[name] = column.filled(False)
    for name in _text_columns(table):
        # astropy reads bytes as UTF-8.
        cells = np.char.encode(
            np.ma.filled(table[name], ""), "utf-8", "backslashreplace"
        )
        plain[name] = Column(cells, description=table[name].description)
    for name, item in plain.meta.items():
        if isinstance(item, dict | list) and name != "history":
            plain.meta[name] = json.dumps(item)
    for name, value, label in _scalars(table):
        plain.meta[name] = value
        if isinstance(value, str):
            plain.meta[name] = value.encode("unicode_escape").decode()
        if label:
            comments.append(f"{name.upper()} is in {label}")
    if comments:
        plain.meta["comments"] = comments
    return plain


def _for_ecsv(table: Table) -> Table:
    """Text goes as JSON if astropy would read back a comment, or lose a line break."""
    plain = Table(table)
    for name in _text_columns(table):
        cells = np.ma.filled(table[name], "").tolist()
        if any(
            re.search(r"^\s*#|[\n\r\v\f\x1c-\x1e\x85\u2028\u2029]", cell)
            for cell in cells
        ):
            plain[name] = Column(
                cells, dtype=object, description=table[name].description
            )
    return plain


def _latex_character(character: str) -> str:
    greek = re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")
    )
    if character in _LATIN_TWINS or not greek:
        return _LATIN_TWINS.get(character) or _LATEX_ESCAPES.get(character, character)
    letter = greek[2].replace("LAMDA", "LAMBDA").lower()
    return f"$\\{letter if greek[1] == 'SMALL' else letter.capitalize()}$"


def _latex_text(text: object) -> str:
    escaped = "".join(map(_latex_character, " ".join(str(text).split())))
    # After a row's end, a bracket would be a length and a star an option.
    return f"{{{escaped}}}" if escaped[:1] in ("[", "*") else escaped


def _latex_cells(table: Table, name: str) -> list[str]:
    column = table[name]
    if isinstance(column, Time) or column.dtype.kind == "f":
        pairs = with_errors(table, name)
        if f"{name}_error" in table.colnames and pairs is not None:
            cells = [
                f"${value}$" if error == "nan" else f"${value} \\pm {error}$"
                for value, error in pairs
            ]
        else:
            cells = [f"${value!r}$" for value in numbers_of(column).tolist()]
    else:
        cells = [_latex_text(cell) for cell in np.asarray(column).tolist()]
    return [
        "" if blank else cell
        for cell, blank in zip(cells, blanks_of(column), strict=True)
    ]


def _for_latex(table: Table, options: dict[str, Any]) -> Table:
    """Each value beside its error, and rounded to it. Absolute times become MJDs."""
    included = options.pop("include_names", None) or table.colnames
    excluded = options.pop("exclude_names", None) or ()
    names = [
        name for name in table.colnames if name in included and name not in excluded
    ]
    shown = Table()
    for name in names:
        if name.endswith("_error") and name.removesuffix("_error") in names:
            continue
        column = table[name]
        heading = _latex_text(name.replace("_", " ").capitalize())
        if isinstance(column, Time):
            heading += f" (MJD, {column.scale.upper()})"
        unit = getattr(column, "unit", None)
        shown[heading] = Column(_latex_cells(table, name), dtype=str, unit=unit)
    epochs = [
        f"{name.replace('_', ' ')} = {value} {unit}".strip()
        for name, value, unit in _scalars(table)
        if name in _EPOCHS
    ]
    if epochs and "caption" not in options.get("latexdict", {}):
        options.setdefault("caption", _latex_text("; ".join(epochs)))
    return shown


def write(form: str, table: QTable, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
    """Write a table in one of astropy's formats."""
    kind = form.removeprefix("ascii.")
    if kind in ("latex", "aastex"):
        plain = _for_latex(table, options)
    else:
        prepare = {"votable": _for_votable, "fits": _for_fits, "ecsv": _for_ecsv}
        plain = prepare.get(kind, Table)(table)
    with warnings.catch_warnings():
        # Long keywords are valid, and a comment gives each unit that FITS lacks.
        warnings.filterwarnings("ignore", "Keyword name .* HIERARCH")
        warnings.filterwarnings(
            "ignore", "The unit .* could not be saved in native FITS"
        )
        registry.get_writer(form, Table)(plain, *arguments, **options)
