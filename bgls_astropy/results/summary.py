"""Results in words, for a terminal and for a notebook."""

import math
from html import escape
from typing import TypeAlias

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..inputs.units import Units, attach
from ..model.fit import Curve
from ..model.kernels import Kernel
from ..model.linear_model import LinearModel
from ..periodogram.setup import ModelSetup
from ..utils.text import plus_or_minus, with_error
from ..utils.types import FloatArray, Label
from .baseline import Baseline
from .planning import searched_span

# A notebook would typeset whatever lies between two dollar signs.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


class Summarised:
    """Its ``repr`` is a few lines, and perhaps a small table."""

    def _lines(self) -> list[str]:
        """The summary. The first line is the headline."""
        raise NotImplementedError

    def _cells(self) -> list[list[str]]:
        """A row of headings, and the rows under them."""
        return []

    def _text_cells(self) -> list[list[str]]:
        """Those of `_cells` that the plain summary shows too."""
        return self._cells()

    def _table_lines(self) -> list[str]:
        """`_text_cells`, in aligned columns."""
        cells = self._text_cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]

    def __repr__(self) -> str:
        headline, *lines = self._lines()
        return "\n".join([headline, *self._table_lines(), *lines])

    def _repr_html_(self) -> str:
        headline, *lines = map(escape, self._lines())
        rows = [
            "".join(
                f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row
            )
            for k, row in enumerate(self._cells())
            for tag in ["td" if k else "th"]
        ]
        table = f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>" if rows else ""
        text = "<br>".join([f"<b>{headline}</b>", *lines])
        return f'<div class="{_NO_MATHEMATICS}"><p>{text}</p>{table}</div>'


Jitter: TypeAlias = float | u.Quantity | dict[Label, float | u.Quantity] | None

_MOST_LISTED = 12


def _by_label(values: dict[Label, float], form: str) -> str:
    listed = [f"{label} = {value:{form}}" for label, value in values.items()]
    more = (
        f", and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
    )
    return ", ".join(listed[:_MOST_LISTED]) + more


def span_of_periods(frequency: FloatArray | u.Quantity) -> str:
    """``periods from 0.5 d to 20 d``."""
    positive = frequency[np.asarray(frequency) > 0]
    if not positive.size:
        return "no periods"
    shortest, longest = (
        f"{1 / f:.4g}".strip() for f in (positive.max(), positive.min())
    )
    return f"periods from {shortest} to {longest}"


def noise_lines(
    jitter: Jitter,
    red_noise: object,
    band_scales: dict[Label, float] | None,
) -> list[str]:
    """A line for each part of the noise that is in use."""
    lines = []
    if jitter is not None:
        shown = (
            _by_label(jitter, ".3g") if isinstance(jitter, dict) else f"{jitter:.3g}"
        )
        lines.append(f"Jitter: {shown}")
    if red_noise is not None:
        lines.append(f"Red noise: {red_noise!r}")
    if band_scales is not None:
        lines.append(f"Band scales: {_by_label(band_scales, '.2f')}")
    return lines


def probability_text(probability: float) -> str:
    """Rounded, but never from a doubt to a certainty."""
    return "over 0.999" if probability > 0.999 else f"{probability:.3f}"


def relative_depth(depth: float, flux: FloatArray) -> str:
    """A clause with a depth in percent or ppm; none for a flux that has no level."""
    level, low = np.quantile(flux, [0.5, 0.02])
    if not (low > 0 and level > depth):
        return ""
    share = depth / level
    amount = f"{100 * share:.3g}%" if share > 0.002 else f"{1e6 * share:.0f} ppm"
    return f"; the depth is {amount}"


def peak_cells(table: QTable, heading: str) -> list[list[str]]:
    """The main columns of a peak table as text, under a row of headings."""
    names = [n for n in ("probability", "shape", "flags") if n in table.colnames]
    names = [name for name in names if name != "flags" or any(table["flags"])]
    rows = [
        [str(number), with_error(row, "period"), with_error(row, "amplitude")]
        + [
            probability_text(row[n]) if n == "probability" else str(row[n])
            for n in names
        ]
        for number, row in enumerate(table[:_MOST_LISTED])
    ]
    return [[heading, "period", "amplitude", *names], *rows] if rows else []


# The noise that an automatic search fitted, in one plain line.

# A part of the noise under this share of the white noise was not measured.
_SLIGHT = 0.3
_MOST_GROUPS = 6
# Under this mean correlation of neighbouring points, a timescale was not measured.
_UNRESOLVED = 0.25


def _amount(value: float, unit: object) -> str:
    return f"{attach(float(f'{value:.2g}'), unit):g}".strip()  # type: ignore[arg-type]


def _size(kernel: Kernel, model: LinearModel) -> float:
    """How much a component varies over the data."""
    now, later = kernel.term().get_value([0, model.baseline / 2])
    return float(np.sqrt(max(now - later, 0)))


def _is_resolved(kernel: Kernel, model: LinearModel) -> bool:
    shared = model.noise.neighbours_covariances(kernel, model.series)
    return bool(
        np.abs(shared).mean() >= _UNRESOLVED * kernel.term().get_value([0.0])[0]
    )


def _kernel_clauses(model: LinearModel, units: Units) -> list[str]:
    """A clause for each correlated component that shows, and one for the unresolved."""
    kernels = model.noise.kernels
    sigma = model.covariance.sigma
    if sigma is None:
        return []
    least = _SLIGHT * np.median(sigma)
    clauses = []
    unresolved = 0.0
    for kernel in kernels.values():
        if not _is_resolved(kernel, model):
            unresolved = math.hypot(unresolved, _size(kernel, model))
        elif _size(kernel, model) >= least:
            clauses.append(_kernel_clause(kernel, model, units))
    if unresolved >= least:
        size = _amount(unresolved, units.amplitude)
        clauses.append(f"further white noise of {size}")
    return clauses


def _kernel_clause(kernel: Kernel, model: LinearModel, units: Units) -> str:
    """Its size and timescale."""
    size = _size(kernel, model)
    values = dict(zip(kernel.family.units, kernel.values.tolist(), strict=True))
    clause = f"red noise of {_amount(size, units.amplitude)}"
    if values.get("timescale", 0) > model.baseline / 2:
        return f"{clause} on the timescale of the baseline"
    if "period" in values:
        return f"{clause} with a period of {_amount(values['period'], units.time)}"
    timescale = values.get("timescale")
    if timescale:
        return f"{clause} on a timescale of {_amount(timescale, units.time)}"
    return clause


def _jitter_clause(setup: ModelSetup, model: LinearModel) -> str:
    jitter = model.noise.jitter
    unit = setup.units.shown.amplitude
    sigma = model.series.sigma
    least = (
        0 if sigma is None else _SLIGHT * model.noise.error_factor * np.median(sigma)
    )
    if jitter is None or jitter.max() <= least:
        return ""
    name = "white noise" if sigma is None else "jitter"
    labels = setup.observations.groups.names
    if not np.ptp(jitter):
        return f"{name} of {_amount(jitter[0], unit)}"
    if jitter.size > _MOST_GROUPS:
        return f"{name} of up to {_amount(jitter.max(), unit)}"
    pairs = zip(jitter.tolist(), labels, strict=True)
    return f"{name} of " + ", ".join(
        f"{_amount(x, unit)} ({k})" for x, k in pairs if x > least
    )


def noise_line(setup: ModelSetup, model: LinearModel) -> str:
    """What was measured beyond the stated errors."""
    factor = model.noise.error_factor
    clauses = [
        (f"{factor:.2g} times the stated errors" if factor != 1 else ""),
        _jitter_clause(setup, model),
        *_kernel_clauses(model, setup.units.shown),
    ]
    return "Noise: " + (
        "; ".join(filter(None, clauses)) or "none measured beyond the errors"
    )


# Trends, and periods that the data are too short to bound, in words.

LOWER_LIMIT = "period is a lower limit"
LONGER_THAN_THE_DATA = "longer than the data"


def flags_of_long_period(curve: Curve, row: int, table: QTable) -> list[str]:
    """Whether a wave's period is over the baseline, or even at the end of the range."""
    wave = curve.waves[row]
    baseline = curve.model.baseline
    if wave.is_known or wave.frequency * baseline >= 1:
        return []
    margin = min(np.nan_to_num(wave.frequency_error), 0.1 / baseline)
    if wave.frequency <= searched_span(table, baseline).low * (1 + 1e-9) + margin:
        return [LOWER_LIMIT]
    return [LONGER_THAN_THE_DATA]


def trend_lines(
    setup: ModelSetup, curve: Curve, table: QTable, rows: list[int], baseline: Baseline
) -> list[str]:
    """A line for a fitted polynomial, and for each of some waves that is that slow."""
    model = curve.model
    units = setup.units.shown
    t = curve.model.series.t
    cause = "an orbit" if setup.options.observable == "velocity" else "a period"
    lines = []
    for row in rows:
        flags = flags_of_long_period(curve, row, table)
        if flags:
            wave = curve.waves[row]
            bound = "at least" if LOWER_LIMIT in flags else "about"
            swing = attach(np.ptp(wave.at(t)), units.amplitude)
            period = attach(1 / wave.frequency, units.time)
            lines.append(
                f"Trend: {swing:.3g} peak to peak, or {cause} longer than the data, of "
                f"{bound} {period:.4g}"
            )
    if not lines and baseline.has_long_orbit:
        assert model.noise.systematics is not None
        swing = attach(np.ptp(model.noise.systematics), units.amplitude)
        period = attach(model.baseline, units.time)
        lines.append(
            f"Trend: {swing:.3g} peak to peak, or an orbit longer than the data, of at "
            f"least {period:.4g}"
        )
    degree = model.terms.trend
    if degree:
        first = model.series.n_bands - 1
        trend = baseline.whole.null_coefficients[1][first : first + degree]
        swing = np.ptp(trend @ model.trend.columns(model.reduced_time(t)))
        swing = attach(swing, units.amplitude)
        lines.append(
            f"Trend: {swing:.3g} peak to peak, in a polynomial of degree {degree}"
        )
    if baseline.degree:
        place = baseline.n_offsets
        slope = plus_or_minus(baseline.values[place], baseline.errors[place])
        per = f"per {units.time or 'unit of time'}"
        unit = f"{units.amplitude or ''} {per}".strip()
        lines.append(f"Slope at the middle of the data: {slope} {unit}")
    return lines
