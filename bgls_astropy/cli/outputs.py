"""The command's files: checked before any work is done, and written safely."""

import argparse
import errno
import importlib
import io
import os
import re
import secrets
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from ..core import BayesianLombScargle
from ..results.period_search import PeriodSearch
from ..results.result import FittedResult
from ..results.signals import Signals
from ..results.table import with_days

# Writing files so that a full disk or Ctrl-C leaves the old ones, or none.


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """An error names the user's file, and not the temporary one."""
    try:
        yield
    except OSError as error:
        error.filename = str(path)
        error.filename2 = None
        raise


def _refuse(code: int) -> OSError:
    return OSError(code, os.strerror(code))


def require_writable(path: Path) -> None:
    """Raise the error that saving a file, or files in a folder, would meet."""
    with _blaming(path):
        place = path.resolve()
        if place.exists() and not os.access(place, os.W_OK):
            raise _refuse(errno.EACCES)
        if place.is_dir() or place.is_file() or not place.exists():
            tempfile.TemporaryFile(
                dir=place if place.is_dir() else place.parent
            ).close()


def _write_beside(place: Path, content: bytes, cleanup: ExitStack) -> Path:
    draft = place.with_name(f".{secrets.token_hex(6)}.tmp")
    cleanup.callback(draft.unlink, missing_ok=True)
    with draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    with suppress(OSError):
        shutil.copymode(place, draft)
    return draft


def save(contents: Mapping[Path, bytes], overwrite: bool) -> None:
    """Write each file beside its place, and rename them once all are whole."""
    drafts = {}
    with ExitStack() as cleanup:
        for path, content in contents.items():
            with _blaming(path):
                if os.path.lexists(path) and not overwrite:
                    raise _refuse(errno.EEXIST)
                if path.exists() and not path.is_file():
                    # A pipe or a device, which a file must not replace.
                    path.write_bytes(content)
                else:
                    drafts[path] = _write_beside(path.resolve(), content, cleanup)
        for path, draft in drafts.items():
            with _blaming(path):
                draft.replace(path.resolve())


# What the command's files hold. Each function takes the file's suffix last.

TABLE_FORMATS = {
    ".ecsv": "ascii.ecsv",
    ".csv": "ascii.csv",
    ".fits": "fits",
    ".parquet": "parquet",
}
PLOT_FORMATS = (".png", ".pdf", ".svg")


def page(result: FittedResult, title: str, suffix: str) -> bytes:
    """A result's report, as the content of a file."""
    from matplotlib.figure import Figure

    # The name of a file need not be valid text.
    image = io.BytesIO()
    title = title.encode(errors="backslashreplace").decode()
    with warnings.catch_warnings():
        # A name may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        result._report_on(Figure(), title).savefig(image, format=suffix[1:])
    return image.getvalue()


def as_text(table: QTable, suffix: str) -> bytes:
    """A table, in the format of a suffix."""
    table = with_days(table)
    if suffix == ".csv":
        table = table.copy(copy_data=False)
        # CSV has no header, so an epoch that the columns count from becomes a column.
        for name in ("epoch", "phase_epoch", "period"):
            if len(table) and name in table.meta and name not in table.colnames:
                table[name] = table.meta[name]
        for name in {"name", "error"} & set(table.colnames):
            if table[name].dtype.kind == "U":
                # A spreadsheet would run these as formulas.
                cells = [
                    re.sub(r"^(?=\s*[-=+@]|[\t\r])", "'", cell) for cell in table[name]
                ]
                table[name] = np.array(cells, str)
    # astropy writes Parquet only to a path.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"table{suffix}"
        if suffix.endswith("csv"):
            with path.open(
                "w", encoding="utf-8", errors="backslashreplace", newline=""
            ) as file:
                table.write(file, format=TABLE_FORMATS[suffix])
        else:
            table.write(path, format=TABLE_FORMATS[suffix])
        return path.read_bytes()


def picture(
    ls: BayesianLombScargle, table: QTable, result: FittedResult | None, suffix: str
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
    figure.savefig(image, format=suffix[1:], dpi=150)
    return image.getvalue()


# Where the command writes, checked before any work is done.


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
        sources = [Path(name).expanduser() for name in flags.files]
        overwrite = flags.overwrite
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
