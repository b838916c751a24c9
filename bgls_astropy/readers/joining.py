"""Several files of one star, as one set of columns with a group for each file."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.utils.masked import Masked
from numpy.typing import NDArray

from ..inputs.julian_dates import JulianDates, julian_dates
from ..inputs.units import Units, attach, stated_unit
from .selection import Selection

FilePath = str | os.PathLike[str]


def unit_of(column: object) -> u.UnitBase | None:
    """The unit that a column states, if any."""
    return stated_unit(getattr(column, "unit", None))


def _refuse(what: str, found: dict[str, object], advice: str) -> ValueError:
    each = ", ".join(f"{name} has {value or 'none'}" for name, value in found.items())
    return ValueError(f"The files cannot be joined, as their {what}: {each}. {advice}")


def _numbers(column: Any) -> Any:  # noqa: ANN401
    return np.asarray(getattr(column, "unmasked", column), float)


def _in_one_unit(what: str, columns: dict[str, Any], advice: str) -> Any:  # noqa: ANN401
    """The files' columns end to end, in the first one's unit, with their masks."""
    units = {name: unit_of(column) for name, column in columns.items()}
    first = next(iter(units.values()))
    parts = []
    for name, unit in units.items():
        is_alike = unit and first and unit.is_equivalent(first)
        if unit != first and not is_alike:
            raise _refuse(f"{what} differ in unit", {**units}, advice)
        values = _numbers(columns[name])
        parts.append(values if unit is None else unit.to(first, values))
    joined = attach(np.concatenate(parts), first)
    masks = [
        getattr(each, "mask", np.zeros(len(each), bool)) for each in columns.values()
    ]
    mask = np.concatenate(masks)
    return Masked(joined, mask) if mask.any() else joined


def _dates(selection: Selection) -> JulianDates | None:
    t = selection.arguments["t"]
    if isinstance(t, Time):
        return JulianDates("JD", 0.0, t.scale)
    units = Units(unit_of(t), None, None, selection.is_in_days, selection.time_name)
    numbers = _numbers(t)
    return julian_dates(units, numbers[np.isfinite(numbers)])


def _times(files: dict[str, Selection]) -> Any:  # noqa: ANN401
    """The times from one zero: the first file's."""
    columns = {name: each.arguments["t"] for name, each in files.items()}
    dates = {name: _dates(each) for name, each in files.items()}
    known = {name: each for name, each in dates.items() if each}
    if not known:
        return _in_one_unit("times", columns, "Set time_unit= (--time-unit)")
    if len(known) < len(files):
        kinds = {
            k: each.name if each else "an unknown one" for k, each in dates.items()
        }
        advice = "Name each column of times by its zero, as BJD-2450000 or MJD"
        raise _refuse("times may count from different zeros", {**kinds}, advice)
    if any(isinstance(t, Time) for t in columns.values()):
        scale = next(t.scale for t in columns.values() if isinstance(t, Time))
        times = []
        for name, t in columns.items():
            own = known[name]._replace(scale=known[name].scale or scale)
            times.append(getattr(own.on_the_calendar(t), scale))
        parts = np.hstack([(t.jd1, t.jd2) for t in times])
        return Time(*parts, format="jd", scale=scale)
    zero = next(iter(known.values())).zero
    t = np.concatenate([_numbers(columns[k]) + (known[k].zero - zero) for k in files])
    return attach(t, unit_of(next(iter(columns.values()))))


def _labels(files: dict[str, Selection], role: str) -> NDArray[Any]:
    """Each file's own labels as text, or else its name."""
    parts = []
    for name, file in files.items():
        labels = file.arguments[role]
        size = len(file.arguments["y"])
        parts.append(np.full(size, name) if labels is None else labels.astype(str))
    return np.concatenate(parts)


def _groups(files: dict[str, Selection]) -> NDArray[Any]:
    """A label for each file, or each of its instruments. No two files share one."""
    sizes = [len(each.arguments["y"]) for each in files.values()]
    pairs = list(zip(np.repeat([*files], sizes), _labels(files, "groups"), strict=True))
    counts = Counter(label for _, label in set(pairs))
    return np.array([
        label if counts[label] == 1 else f"{name} {label}" for name, label in pairs
    ])  # fmt: skip


def file_labels(paths: Sequence[FilePath]) -> list[str]:
    """The shortest of the files' stems, names and paths that tell them apart."""
    files = [Path(path).expanduser() for path in paths]
    if len({file.resolve() for file in files}) < len(files):
        raise ValueError("A file is named twice among those to join")
    choices = ([f.stem for f in files], [f.name for f in files], [*map(str, files)])
    return next(names for names in choices if len(set(names)) == len(files))


def joined(files: dict[str, Selection]) -> Selection:
    """One selection from those of several files, by their labels."""
    first = next(iter(files.values()))

    def each(key: str) -> dict[str, Any]:
        return {name: file.arguments.get(key) for name, file in files.items()}

    observables = {*each("observable").values()} - {None}
    if len(observables) > 1:
        advice = "One star's files must measure the same thing"
        raise _refuse("observables differ", each("observable"), advice)
    advice = "For files that state none, set unit= (--unit)"
    arguments = {
        "t": _times(files),
        "y": _in_one_unit("values", each("y"), advice),
        "dy": None,
        "groups": _groups(files),
        "bands": None,
        "observable": next(iter(observables), None),
        "covariates": None,
    }
    errors = {name: file.columns.get("error") for name, file in files.items()}
    if all(errors.values()):
        arguments["dy"] = _in_one_unit("errors", each("dy"), advice)
    elif any(errors.values()):
        advice = "To use no errors, set error=False (--no-error)"
        raise _refuse("columns of errors differ", {**errors}, advice)
    if any(labels is not None for labels in each("bands").values()):
        arguments["bands"] = _labels(files, "bands")
    if "exposure" in first.arguments:
        arguments["exposure"] = _in_one_unit("exposures", each("exposure"), "")
    if first.arguments["covariates"]:
        covariates = each("covariates")
        arguments["covariates"] = {
            key: _in_one_unit(repr(key), {k: c[key] for k, c in covariates.items()}, "")
            for key in first.arguments["covariates"]
        }
    notes = [f"{name}: {note}" for name, file in files.items() for note in file.notes]
    kinds = {
        dates.name.replace("MJD", "JD")
        for dates in map(_dates, files.values())
        if dates
    }
    if len(kinds) > 1:
        notes.append(
            f"The files' times are {' and '.join(sorted(kinds))}, which may differ by "
            "minutes of light time. That was not corrected."
        )
    columns = first.columns | {"groups": f"the {len(files)} files"}
    return Selection(arguments, columns, notes, (), first.time_name)
