"""From a file or a table to the constructor's arguments."""

import os
from pathlib import Path

from .formats import open_table
from .selection import Choices, Selection, select

__all__ = ["Choices", "Selection", "read_file"]


def read_file(path: str | os.PathLike[str], choices: Choices) -> Selection:
    """Read a file, and pick its columns."""
    try:
        return select(open_table(Path(path).expanduser(), choices.encoding), choices)
    except ValueError as problem:
        raise ValueError(f"{path}: {problem}") from None
