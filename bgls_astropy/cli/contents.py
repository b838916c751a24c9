"""What the command's files hold. Each function takes the file's suffix last."""

import io
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
from astropy.table import QTable

from ..core import BayesianLombScargle
from ..results.period_search import PeriodSearch
from ..results.result import FittedResult
from ..results.signals import Signals
from ..results.table import with_days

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
    image, title = io.BytesIO(), title.encode(errors="backslashreplace").decode()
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
