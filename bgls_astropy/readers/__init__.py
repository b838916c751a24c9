"""From a file or a table to the constructor's arguments.

`formats` makes a `SourceTable` of a file, `roles` picks its columns with the
help of `archives` and `names`, and `selection` parses them.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..inputs.timeseries import covariate_names
from .formats import open_table
from .label_columns import SeveralStarsError
from .lists import unnested
from .roles import Choices
from .selection import Selection, select

__all__ = ["Choices", "Selection", "SeveralStarsError", "naming_the_file", "read_file"]


@contextmanager
def naming_the_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """The file's path, and its name at the start of any complaint."""
    try:
        yield Path(path).expanduser()
    except SeveralStarsError as problem:
        raise SeveralStarsError(f"{path}: {problem}", problem.column) from None
    except ValueError as problem:
        raise ValueError(f"{path}: {problem}") from None


def read_file(path: str | os.PathLike[str], choices: Choices) -> Selection:
    """Read a file, and pick its columns."""
    with naming_the_file(path) as file:
        asked = [name for given in choices for name in covariate_names(given)]
        return select(unnested(open_table(file, choices.encoding), asked), choices)
