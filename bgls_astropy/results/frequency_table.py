"""A pulsator's table: signal-to-noise ratios, combinations, and phases at an epoch."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..backends.gls import GLS
from ..engines.base import EvenGrid, Grid
from ..inputs.units import Units, attach
from ..model.combinations import Combination, Modes, label_combinations
from ..model.fit import Curve, Wave
from ..model.linear_model import LinearModel, NullTerms
from ..model.noise import Noise
from ..model.runs import Sampling
from ..model.series import Series, single_label
from ..model.signal import Harmonics
from ..periodogram.curve import Periodogram
from ..periodogram.setup import ModelSetup
from ..search.shapes import AnyShape, Sawtooth, shape_name
from ..utils.text import to_the_error
from ..utils.types import BoolArray, FloatArray
from .planning import searched_span
from .table import describe

REFLECTED = "reflected"
# Without a unit of time, the noise is averaged within this share of the range.
_WINDOW_SHARE = 0.04
# A frequency's error is at least this over the baseline and its signal-to-noise ratio
# (Montgomery & O'Donoghue 1999), whatever errors were stated.
_LEAST_ERROR = 0.44
# This many signals, mostly modes, are a pulsator's. Its summary lists up to so many.
_MANY_MODES = 5
_MOST_LISTED = 100
_PRINTED = (
    "frequency_error",
    "amplitude",
    "amplitude_error",
    "phase",
    "phase_error",
    "snr",
)


class AmplitudeSpectrum:
    """The amplitude of the sinusoid that would remove as much variance as each does."""

    def __init__(self, series: Series, y: FloatArray, outliers: BoolArray) -> None:
        rows = np.flatnonzero(~outliers)
        label = single_label(rows.size)
        part = series.take(rows)
        part = replace(part, y=y[rows], covariates=part.covariates[:0])
        part = replace(part, groups=label, bands=label, n_groups=1, n_bands=1)
        self._model = model = LinearModel(part, NullTerms(True, True, 0), Noise())
        self._power = Periodogram(
            model, Harmonics(1), GLS(), "standard", "scaled", None
        ).power

    def __call__(self, grid: Grid) -> FloatArray:
        """At some frequencies."""
        return self._model.scatter * np.sqrt(2 * np.maximum(self._power(grid), 0))

    def mean_near(self, frequency: float, reach: float) -> float:
        """The mean within a reach of a frequency, and above zero."""
        baseline = self._model.baseline
        low = max(frequency - reach, min(0.5 / baseline, frequency))
        size = int(np.clip(3 * (frequency + reach - low) * baseline, 64, 3000))
        return float(
            self(EvenGrid(low, (frequency + reach - low) / size, size + 1)).mean()
        )


def residual_spectrum(
    setup: ModelSetup, curve: Curve, outliers: BoolArray
) -> AmplitudeSpectrum:
    """That of the data less the model, at the first band's scale."""
    series = setup.observations.series
    left = curve.model.over_scale(series.y - curve.predict(series))
    return AmplitudeSpectrum(curve.model.series, left, outliers)


def _sampling_rate(t: FloatArray, day: float | None) -> tuple[float, float]:
    """One over the cadence of all the times, and the error from their wobble."""
    t = np.unique(t)
    sampling = Sampling(t, day, None)
    if not sampling.finest or np.ptp(sampling.cadences):
        return 0.0, 0.0
    counts = np.r_[0, np.cumsum(np.rint(np.diff(t) / sampling.finest))]
    step, first = np.polyfit(counts, t - t[0], 1)
    wobble = np.std(t - t[0] - first - step * counts) / step
    return 1 / step, float(wobble / (t[-1] - t[0]))


def are_modes(curve: Curve, count: int) -> BoolArray:
    """Which of a curve's first waves are stable pulsations, and not dips or orbits."""
    names = [shape_name(wave.signal) for wave in curve.waves[:count]]
    return np.isin(names, [AnyShape.name, Sawtooth.name])


def has_many_modes(setup: ModelSetup, curve: Curve, table: QTable) -> bool:
    """Whether an extraction is a pulsator's table of frequencies."""
    is_light = setup.options.observable != "velocity" and "snr" in table.colnames
    return is_light and int(are_modes(curve, len(table)).sum()) >= _MANY_MODES


def add_frequency_columns(
    table: QTable,
    setup: ModelSetup,
    curve: Curve,
    outliers: BoolArray | None,
    fundamentals: Sequence[float | None] = (),
) -> QTable:
    """An extraction's table, with ``snr``, ``combination`` and ``phase_at_epoch``.

    A row that was fitted as a harmonic has its mode's frequency in ``fundamentals``.
    """
    model = curve.model
    units = setup.units
    t = curve.model.series.t
    span = searched_span(table, model.baseline)
    day = units.shown.day
    reach = 1 / day if day else _WINDOW_SHARE * (span.high - span.low)
    frequency, error, amplitude, phase = (
        np.asarray(table[name])
        for name in ("frequency", "frequency_error", "amplitude", "phase")
    )
    snr = np.zeros(0)
    rate = (0.0, 0.0)
    if len(table):
        noise = residual_spectrum(
            setup, curve, np.zeros(t.size, bool) if outliers is None else outliers
        )
        with np.errstate(divide="ignore"):
            snr = amplitude / np.array([noise.mean_near(f, reach) for f in frequency])
    if len(table) > 1:
        rate = _sampling_rate(t, day)
    error = np.fmax(error, _LEAST_ERROR / model.baseline / np.clip(snr, 1e-3, 1e9))
    # Independent modes keep to about the range of those that were found.
    width = max(np.ptp(frequency), frequency.max() / 2) if len(table) else 0
    labels = label_combinations(
        Modes(frequency, error, amplitude, *rate), are_modes(curve, len(table)), width
    )
    for row, fundamental in enumerate(fundamentals):
        if fundamental is not None and fundamental in frequency:
            order = round(frequency[row] / fundamental)
            mode = frequency.tolist().index(fundamental)
            labels[row] = Combination(f"{order} f{mode}")
    # A round number near the middle, where a phase hardly depends on its frequency.
    zero = 0 if units.epoch is None else float(units.epoch.mjd)
    epoch = (
        round(zero + float(t.mean()), 2 - math.floor(math.log10(model.baseline))) - zero
    )
    turned = (phase + 2 * np.pi * (frequency * epoch % 1) + np.pi) % (2 * np.pi) - np.pi
    flags = [
        "; ".join(filter(None, [own, REFLECTED * label.is_reflected]))
        for own, label in zip(table["flags"], labels, strict=True)
    ]
    table.replace_column("flags", np.array(flags, str))
    table["snr"] = snr
    table["combination"] = np.array([k.name for k in labels], str)
    table["phase_at_epoch"] = attach(turned, table["phase"].unit)
    describe(table, "peaks", units.has_plain_days)
    for name, value in [
        ("phase_epoch", units.restore_times(epoch)),
        ("snr_window", attach(reach, units.stated.frequency)),
    ]:
        table.meta[name] = float(value) if isinstance(value, float) else value
    return table


def _sinusoids(wave: Wave, least: float) -> Iterator[tuple[float, complex]]:
    """The frequency and the complex amplitude of each of its harmonics over a size."""
    for each in (wave, *wave.parts):
        if isinstance(each.signal, Harmonics):
            for k, (sine, cosine) in enumerate(each.amplitudes.reshape(-1, 2), 1):
                if math.hypot(sine, cosine) > least or (k == 1 and each is wave):
                    yield k * each.frequency, complex(sine, cosine)


def frequency_cells(table: QTable, curve: Curve, units: Units) -> list[list[str]]:
    """A pulsator's table as text, with a line of its own for each harmonic of a row."""
    epoch = float(units.strip_times(table.meta["phase_epoch"]))
    shown = units.shown
    names = [("frequency", shown.frequency), ("amplitude", shown.amplitude)]
    headings = [f"{name} ({unit})" if unit else name for name, unit in names]
    lines = [["mode", *headings, "phase", "snr", "combination", "flags"]]
    for number, (row, wave) in enumerate(
        zip(table[:_MOST_LISTED], curve.waves, strict=False)
    ):
        plain = {k: float(np.asarray(row[k])) for k in _PRINTED}
        own = plain["amplitude"] * cmath.exp(1j * plain["phase"])
        terms = [*_sinusoids(wave, 3 * plain["amplitude_error"])] or [
            (wave.frequency, own)
        ]
        is_plain = shape_name(wave.signal) == AnyShape.name
        flags = "; ".join(
            filter(None, [row["flags"], "" if is_plain else shape_name(wave.signal)])
        )
        for place, (frequency, term) in enumerate(terms):
            order = frequency / wave.frequency
            phase = cmath.phase(
                term * cmath.exp(2j * math.pi * (frequency * epoch % 1))
            )
            pairs = [
                (frequency, order * plain["frequency_error"]),
                (abs(term), plain["amplitude_error"]),
                (phase, plain["phase_error"] * abs(terms[0][1]) / (abs(term) or 1)),
            ]
            lines.append([
                "" if place else f"f{number}",
                *(" +- ".join(to_the_error(*pair)) for pair in pairs),
                f"{plain['snr'] * abs(term) / plain['amplitude']:.1f}",
                f"{order:.3g} f{number}" if place else row["combination"],
                "" if place else flags,
            ])  # fmt: skip
    return lines


def model_line(table: QTable, units: Units) -> str:
    """The formula that rebuilds the model from `frequency_cells`."""
    epoch = table.meta["phase_epoch"]
    if isinstance(epoch, Time):
        shown = f"MJD {epoch.mjd:.12g} ({epoch.scale.upper()})"
    else:
        shown = f"{float(np.asarray(epoch)):.12g} {units.shown.time or ''}".strip()
    return f"Each line is amplitude sin(2 pi frequency (t - T0) + phase); T0 = {shown}"
