"""From a file or a table to the constructor's arguments.

`formats` makes a `SourceTable` of a file, `roles` picks its columns with the
help of `archives` and `names`, and `selection` parses them.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..inputs.timeseries import covariate_names
from ..utils.exceptions import collected_warnings
from .formats import open_table
from .joining import FilePath, file_labels, joined, unit_of
from .label_columns import SeveralStarsError
from .lists import unnested
from .roles import Choices
from .selection import Selection, select

__all__ = [
    "Choices",
    "Selection",
    "SeveralStarsError",
    "naming_the_file",
    "read_file",
    "read_star",
]


@contextmanager
def naming_the_file(path: FilePath) -> Iterator[Path]:
    """The file's path, and its name at the start of any complaint."""
    try:
        yield Path(path).expanduser()
    except SeveralStarsError as problem:
        raise SeveralStarsError(f"{path}: {problem}", problem.column) from None
    except ValueError as problem:
        raise ValueError(f"{path}: {problem}") from None


def read_file(path: FilePath, choices: Choices) -> Selection:
    """Read a file, and pick its columns."""
    with naming_the_file(path) as file:
        asked = [name for given in choices for name in covariate_names(given)]
        return select(unnested(open_table(file, choices.encoding), asked), choices)


def _read_among_others(path: FilePath, choices: Choices) -> Selection:
    """A file that states a unit keeps it, since the user's is for those with none."""
    with collected_warnings():
        own = read_file(path, choices._replace(unit=None, time_unit=None))
    if unit_of(own.arguments["y"]):
        choices = choices._replace(unit=None)
    if unit_of(own.arguments["t"]) or own.is_in_days:
        choices = choices._replace(time_unit=None)
    return read_file(path, choices)


def read_star(paths: FilePath | Sequence[FilePath], choices: Choices) -> Selection:
    """Read one star's file, or join its several files."""
    if isinstance(paths, str | os.PathLike):
        return read_file(paths, choices)
    paths = list(paths)
    if not paths:
        raise ValueError("There is no file to read: the list of paths is empty")
    if len(paths) == 1:
        return read_file(paths[0], choices)
    for role in ("groups", "bands", "covariates"):
        given = getattr(choices, role)
        if given is not None and given is not False and not covariate_names(given):
            raise ValueError(f"With several files, {role} must be given by name")
    pairs = zip(file_labels(paths), paths, strict=True)
    selection = joined({k: _read_among_others(path, choices) for k, path in pairs})
    if choices.groups is False:
        selection.arguments["groups"] = None
        del selection.columns["groups"]
    return selection
