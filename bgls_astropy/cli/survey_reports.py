"""A report for each star of a survey that has a significant period."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..catalog.dispatch import PENDING_PER_CORE, Dispatcher
from ..catalog.job import Job, Outcome
from ..periodogram.setup import setup_of
from ..search.problem import SIGNIFICANT
from ..utils.exceptions import warn
from .contents import page
from .saving import save

_LONGEST_NAME = 80
# Windows refuses these as the names of files.
_DEVICES = r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)"


def file_name(name: str, taken: set[str]) -> str:
    """A star's name if that is safe and free, or what is safe of it and a digest."""
    safe = re.sub(r"[^A-Za-z0-9+._-]+", "_", name)[-_LONGEST_NAME:].lstrip("._-")
    if safe != name or not safe or re.match(_DEVICES, safe) or safe.lower() in taken:
        digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()
        safe = f"{safe.replace('.', '_') or 'star'}_{digest[:8]}"
    taken.add(safe.lower())
    return f"{safe}.pdf"


@dataclass(frozen=True)
class _Reporting(Job):
    """Searches curves again, as the survey did. Each one's row is its page."""

    def _search(self, item: Any, warnings: list[str]) -> Outcome:  # noqa: ANN401
        curve, name = item
        result = self.task(setup_of(self._instance(curve))).best_period(
            5, progress=False
        )
        return Outcome([[page(result, name, ".pdf")]], {}, None, [], "")


def write_reports(
    curves: Iterable[tuple[Any, Any]],
    table: QTable,
    job: Job,
    folder: Path,
    overwrite: bool,
) -> str:
    """Write them into a folder, and say how many. Old pages stay unless overwritten."""
    is_significant = np.ma.filled(table["log_bayes_factor"], -np.inf) > SIGNIFICANT
    wanted = set(map(str, table["name"][is_significant]))
    names, kept, failures = list[tuple[str, Path]](), list[Path](), list[str]()
    folder.mkdir(exist_ok=True)

    def items() -> Iterator[tuple[int, object]]:
        taken = set[str]()
        for name, curve in ((str(name), curve) for name, curve in curves):
            if name in wanted:
                wanted.remove(name)
                path = folder / file_name(name, taken)
                if (path.exists() or path.is_symlink()) and not overwrite:
                    kept.append(path)
                else:
                    names.append((name, path))
                    yield len(names) - 1, (curve, name)

    def finish(number: int, outcome: Outcome) -> None:
        name, path = names[number]
        if outcome.error:
            failures.append(f"{name} ({outcome.error})")
        else:
            save({path: outcome.rows[0][0]}, overwrite)

    with closing(
        Dispatcher(_Reporting(job.n_peaks, job.shape, job.options), None, finish)
    ) as pool:
        pool.run(items(), PENDING_PER_CORE)
    if kept:
        warn(f"{len(kept)} reports in {folder} were kept; --overwrite replaces them.")
    if failures:
        warn(f"{len(failures)} reports could not be drawn, such as {failures[0]}.")
    return f"Reports written to {folder}: {len(names) - len(failures)}"
