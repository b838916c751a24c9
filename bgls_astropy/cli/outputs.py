"""The command's output files."""

import argparse
import importlib
import io
import re
import warnings
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from ..core import BayesianLombScargle
from ..results.fitted import FittedResult
from ..results.period_search import PeriodSearch
from ..results.signals import Signals

TABLE_FORMATS = {".ecsv": "ascii.ecsv", ".csv": "ascii.csv"}
PLOT_FORMATS = (".png", ".pdf", ".svg")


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
    return path


def _checked_folder(name: str | None) -> Path | None:
    if name is None:
        return None
    path = Path(name).expanduser()
    if not path.is_dir() and (path.exists() or path.suffix.lower() in PLOT_FORMATS):
        raise ValueError(f"--report {name}: in a survey, that must be a folder")
    if not path.parent.is_dir():
        raise ValueError(f"--report {name}: the folder {path.parent} does not exist")
    return path


def page(result: FittedResult, title: str, suffix: str) -> bytes:
    """A result's report, as the content of a file."""
    from matplotlib.figure import Figure

    image = io.BytesIO()
    with warnings.catch_warnings():
        # A name may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        result._report_on(Figure(), title).savefig(image, format=suffix.lower()[1:])
    return image.getvalue()


def save(path: Path, content: bytes, overwrite: bool) -> None:
    """Write a file, whose content is complete before any old one is touched."""
    with path.open("wb" if overwrite else "xb") as file:
        file.write(content)


def _as_text(table: QTable, suffix: str) -> bytes:
    if suffix == ".csv":
        table = table.copy(copy_data=False)
        for name in {"name", "error"} & set(table.colnames):
            if table[name].dtype.kind == "U":
                # A spreadsheet would run these as formulas.
                cells = [
                    re.sub(r"^(?=\s*[-=+@]|[\t\r])", "'", cell) for cell in table[name]
                ]
                table[name] = np.array(cells, str)
    text = io.StringIO()
    table.write(text, format=TABLE_FORMATS[suffix])
    # Unquoted, a name that starts with # would be read back as a comment.
    head, names, rows = text.getvalue().partition("\nname ")
    return (head + names + re.sub(r"(?m)^#\S*", r'"\g<0>"', rows)).encode()


def _picture(
    ls: BayesianLombScargle, table: QTable, result: FittedResult | None, kind: str
) -> bytes:
    """The periodogram over the range searched, above the folds."""
    from matplotlib.figure import Figure

    from ..plotting import plot_periodogram, plot_phase_fold

    panels = 1 + (len(table) if isinstance(result, Signals) else 1)
    if isinstance(result, PeriodSearch):
        panels = result._n_panels
    figure = Figure(figsize=(7, 3.5 * panels), layout="constrained")
    axes = list(figure.subplots(panels, squeeze=False)[:, 0])
    if isinstance(result, PeriodSearch):
        result.plot(axes)
    else:
        limits = {
            name: table.meta[name]
            for name in ("minimum_frequency", "maximum_frequency")
        }
        plot_periodogram(ls, axes[0], peaks=table, **limits)
        if not isinstance(result, Signals):
            plot_phase_fold(ls, axes[1], frequency=table["frequency"][0])
        elif len(table):
            result.plot(axes[1:])
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=150)
    return image.getvalue()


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
        if plot or report:
            # Fails now, if it is going to.
            importlib.import_module("bgls_astropy.plotting")
        return cls(table, plot, overwrite, timings, report)

    def write_timings(self, result: FittedResult) -> None:
        """Write the strongest signal's timings, if that was asked for."""
        if self.timings:
            text = _as_text(result.timings(), self.timings.suffix.lower())
            save(self.timings, text, self.overwrite)

    def write_report(self, result: FittedResult, title: str) -> None:
        """Draw the report, if that was asked for."""
        if self.report:
            save(self.report, page(result, title, self.report.suffix), self.overwrite)

    def write_table(self, table: QTable) -> None:
        """Write the table, if that was asked for."""
        if self.table:
            save(self.table, _as_text(table, self.table.suffix.lower()), self.overwrite)

    def write_partial_table(self, table: QTable) -> Path:
        """Write an unfinished table beside the target, under a name that is free."""
        assert self.table is not None
        stem, number = f"{self.table.stem}.partial", 1
        while (path := self.table.with_stem(f"{stem}{number}")).exists():
            number += 1
        Targets(path, None, False).write_table(table)
        return path

    def write_plot(
        self, ls: BayesianLombScargle, table: QTable, result: FittedResult | None
    ) -> None:
        """Draw the search, if that was asked for."""
        if self.plot:
            picture = _picture(ls, table, result, self.plot.suffix.lower()[1:])
            save(self.plot, picture, self.overwrite)
