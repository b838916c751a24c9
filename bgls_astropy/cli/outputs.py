"""Where the command writes, checked before any work is done."""

import argparse
import importlib
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from .contents import PLOT_FORMATS, TABLE_FORMATS
from .saving import require_writable


def _checked_target(
    flag: str,
    name: str | None,
    suffixes: tuple[str, ...],
    sources: list[Path],
    overwrite: bool,
) -> Path | None:
    """Where to write, refused before any work is done if it is not safe."""
    if name is None:
        return None
    path = Path(name).expanduser()
    if path.exists() and any(s.exists() and path.samefile(s) for s in sources):
        raise ValueError(f"{flag} {name} is the input file, which is never overwritten")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {name} must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise ValueError(f"{flag} {name} is a folder")
    if not path.parent.is_dir():
        raise ValueError(f"{flag} {name}: the folder {path.parent} does not exist")
    if (path.exists() or path.is_symlink()) and not overwrite:
        raise ValueError(f"{flag} {name} exists; add --overwrite to replace it")
    require_writable(path)
    return path


def _checked_folder(name: str | None) -> Path | None:
    if name is None:
        return None
    path = Path(name).expanduser()
    if not path.is_dir() and (path.exists() or path.suffix.lower() in PLOT_FORMATS):
        raise ValueError(f"--report {name}: in a survey, that must be a folder")
    if not path.parent.is_dir():
        raise ValueError(f"--report {name}: the folder {path.parent} does not exist")
    require_writable(path)
    return path


class Targets(NamedTuple):
    """Where the command writes."""

    table: Path | None
    plot: Path | None
    overwrite: bool
    timings: Path | None = None
    #: In a survey, a folder.
    report: Path | None = None

    @classmethod
    def checked(cls, flags: argparse.Namespace) -> "Targets":
        """The flags' targets."""
        sources, overwrite = (
            [Path(name).expanduser() for name in flags.files],
            flags.overwrite,
        )
        table = _checked_target(
            "--output", flags.output, tuple(TABLE_FORMATS), sources, overwrite
        )
        plot = _checked_target("--plot", flags.plot, PLOT_FORMATS, sources, overwrite)
        timings = _checked_target(
            "--timings", flags.timings, tuple(TABLE_FORMATS), sources, overwrite
        )
        if flags.is_survey:
            report = _checked_folder(flags.report)
        else:
            report = _checked_target(
                "--report", flags.report, PLOT_FORMATS, sources, overwrite
            )
        paths = {
            "--output": table,
            "--plot": plot,
            "--timings": timings,
            "--report": report,
        }
        paths["--checkpoint"] = flags.checkpoint and Path(flags.checkpoint).expanduser()
        for (first, one), (second, other) in combinations(paths.items(), 2):
            if one and other and one.resolve() == other.resolve():
                raise ValueError(f"{first} and {second} must be different files")
        if any(path and path.suffix.lower() == ".parquet" for path in (table, timings)):
            importlib.import_module("pyarrow")
        if plot or report:
            # Fails now, if it is going to.
            importlib.import_module("bgls_astropy.plotting")
        return cls(table, plot, overwrite, timings, report)
