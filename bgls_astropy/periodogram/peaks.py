"""Peaks as rows of a table: their shapes, errors, aliases and flags."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtrc

from ..engines.phasors import phasors
from ..model.fit import Fit, Wave, amplitude_and_error, drop_threshold
from ..model.linear_model import LinearModel
from ..model.sampling import SAME_PEAK
from ..model.signal import Signal
from ..utils.types import FloatArray, IntArray
from .curve import POOR_COVERAGE_BONUS, coverage_bonus
from .peak_search import Search
from .rice import AnalyticFalseAlarms
from .thresholds import dips_at, has_analytic_form, merged

EDGE = "edge of range"
POOR_COVERAGE = "poor phase coverage"
POOR_FIT = "poor fit"
SEEN_ONCE = "seen once"
SAMPLING_CYCLE = "sampling cycle"
BINARY = "could be a binary"
NOT_SIGNIFICANT = "not significant"


@dataclass(frozen=True)
class Peak:
    """One row of a peak table."""

    frequency: float
    frequency_error: float
    power: float
    #: None if the backend has no posterior.
    probability: float | None
    #: NaN if the backend has no analytic form.
    false_alarm_probability: float
    alias_of: int = -1
    flags: tuple[str, ...] = ()
    #: The columns that describe the signal's shape, by name.
    shape: Mapping[str, object] = field(default_factory=dict)

    def columns(self) -> dict[str, object]:
        """Every column's value."""
        period = 1 / self.frequency if self.frequency else math.inf
        return (
            vars(self)
            | {"shape": ""}
            | dict(self.shape)
            | {
                "period": period,
                "period_error": self.frequency_error * period * period,
                "flags": "; ".join(self.flags),
            }
        )


def describe_shape(
    model: LinearModel, wave: Wave, covariance: FloatArray, unit: float
) -> dict[str, float]:
    """A signal's amplitude, phase and epochs.

    ``covariance`` is that of its amplitudes, in units of ``unit``, then of its
    other parameters if those were fitted.
    """
    signal, parameters, amplitudes = wave[:3]
    change = signal.as_harmonics(parameters)
    waves = change @ amplitudes
    own = change @ covariance[: signal.size, : signal.size] @ change.T
    amplitude, error = amplitude_and_error(waves, own)
    sine, cosine = waves[:2]
    across, spread = amplitude_and_error(np.array([-cosine, sine]), own[:2, :2])
    spread = spread * unit
    centre = model.mid_time + model.mean(model.series.t - model.mid_time)
    highest, lowest = _extremes(wave, centre)
    return {
        "amplitude": float(amplitude) * signal.sign(parameters, amplitudes),
        "amplitude_error": float(error) * unit,
        "phase": math.atan2(cosine, sine),
        "phase_error": float(spread / across) if spread < math.pi * across else math.pi,
        "time_of_maximum": highest,
        "time_of_minimum": lowest,
    } | signal.elements(parameters, amplitudes / (unit or 1), covariance, centre)


def shape_columns(model: LinearModel, wave: Wave, unit: float) -> dict[str, float]:
    """`describe_shape` for a wave with its covariance, which was fitted in ``unit``."""
    covariance = wave.scaled(1 / unit).covariance
    assert covariance is not None
    columns = describe_shape(model, wave, covariance, unit)
    return columns | {
        n: unit * columns[n] for n in ("depth", "depth_error") if n in columns
    }


def _extremes(wave: Wave, centre: float) -> tuple[float, float]:
    """The times nearest ``centre`` at which a signal is highest and lowest."""
    signal = wave.signal
    frequency = wave.frequency
    if not (frequency and wave.amplitudes.any()):
        return math.nan, math.nan

    def values(phases: FloatArray) -> FloatArray:
        t = centre + phases.ravel() / frequency
        return wave.at(t).reshape(phases.shape)

    step = 1 / signal.phase_samples
    cycle = np.arange(signal.phase_samples) * step - 0.5
    curve_values = values(cycle)
    phases = cycle[[curve_values.argmax(), curve_values.argmin()]]
    for width in (step, step / 30):
        before, middle, after = values(phases + width * np.array([[-1], [0], [1]]))
        bend = before - 2 * middle + after
        shift = 0.5 * width * (before - after) / np.where(bend, bend, np.inf)
        phases += np.clip(shift, -step, step)
    highest, lowest = centre + (phases - np.rint(phases)) / frequency
    return float(highest), float(lowest)


# Whether a fit's residuals look like the noise that was assumed.

# Each test must be both sure and far from its expected value.
_CHANCE = 1e-3
_SIGMAS = 3.1
_LARGE_CHI2 = 2.0
_LARGE_CORRELATION = 0.25
# A smaller share of the chi-square is only rounding.
_PERFECT = 1e-20


def _is_too_large(chi2: float | None, freedom: int) -> bool:
    if chi2 is None:
        return False
    return bool(chi2 > _LARGE_CHI2 * freedom and chdtrc(freedom, chi2) < _CHANCE)


def are_poor_residuals(
    t: FloatArray, weighted: FloatArray, chi2: float | None, freedom: int
) -> bool:
    """Whether residuals in white noise are far too large, or correlated.

    The squares of ``weighted`` add up to the share of the chi-square that the fit left.
    ``chi2`` is what it left, or None if the level of the noise is unknown.
    """
    total = float(np.einsum("n,n", weighted, weighted))
    # Far under the errors, a correlation is too small to matter.
    if freedom < 1 or total < _PERFECT or (chi2 is not None and chi2 < 0.1 * freedom):
        return False
    order = np.argsort(t, kind="stable")
    if not np.diff(t[order]).all():
        # Ties are broken by neither the values nor the order of the rows.
        order = np.lexsort([np.sin(1e9 * weighted), t])
    correlation = np.einsum("n,n", weighted[order[1:]], weighted[order[:-1]]) / total
    least = max(_LARGE_CORRELATION, _SIGMAS / math.sqrt(t.size))
    return _is_too_large(chi2, freedom) or bool(correlation > least)


def is_poor_fit(fit: Fit) -> bool:
    """Whether the residuals are far too large for known errors, or correlated."""
    model = fit.model
    t = fit.model.series.t
    freedom = model.degrees_of_freedom - fit.amplitudes.size - fit.parameters.size
    chi2 = None if model.noise.is_scaled else model.chi2_null * fit.fraction_remaining
    if freedom < 1 or not model.scatter or fit.fraction_remaining < _PERFECT:
        return False
    if model.noise.red is not None:
        # The correlation is in the model.
        return _is_too_large(chi2, freedom)
    signal = model.without_null(fit.each_signal(t).sum(axis=0)) / model.scatter
    weighted = (model.residual - signal) * np.sqrt(model.weights)
    return are_poor_residuals(t, weighted, chi2, freedom)


# Describing the best peaks of a search.

# A peak is an alias if fitting a stronger one takes over half of its chi-square.
_ALIAS_SHARE = 0.5


def noise_after(model: LinearModel, fraction_remaining: float, fitted: int) -> float:
    """The error of the weighted mean, once so many more parameters are fitted."""
    if not model.noise.is_scaled:
        return model.error_of_mean
    freedom = max(model.degrees_of_freedom - fitted, 1)
    return model.scatter * math.sqrt(fraction_remaining / freedom)


def locate_peaks(search: Search, count: int) -> list[Peak]:
    """The best peaks of a search, best first, without their shapes."""
    periodogram = search.periodogram
    best = search.best(count)
    frequency = np.array([search.profiles[peak].summit() for peak in best])
    power = search.curve.exact_power(frequency)
    poor = (
        coverage_bonus(periodogram.model, periodogram.signal, frequency)
        > POOR_COVERAGE_BONUS
    )
    at_edge = (frequency == search.low) | (frequency == search.high)
    false_alarm = _false_alarms(search, frequency, frequency[poor & ~at_edge])
    evidence = search.log_evidence() if search.has_posterior else None
    peaks = [
        Peak(
            frequency[row],
            search.profiles[peak].width(),
            power[row],
            None if evidence is None else math.exp(search.merit[peak] - evidence),
            false_alarm[row],
            flags=(EDGE,) * int(at_edge[row]) + (POOR_COVERAGE,) * int(poor[row]),
        )
        for row, peak in enumerate(best)
    ]
    if not search.has_posterior and not has_analytic_form(periodogram):
        # A formula of the user's need not rank peaks as the likelihood does.
        peaks.sort(key=lambda peak: -peak.power)
    return peaks


def find_peaks(search: Search, count: int) -> list[Peak]:
    """The best peaks of a search, best first."""
    model = search.periodogram.model
    signal = search.periodogram.signal
    peaks = locate_peaks(search, count)
    parameters = np.array([[peak.frequency] for peak in peaks])
    fits = [Fit(model, signal, row[None]) for row in parameters]
    misfit = (POOR_FIT,) if is_poor_fit(fits[0]) else ()
    aliases = link_aliases(model, signal, parameters)
    described = []
    for peak, fit, alias in zip(peaks, fits, aliases, strict=True):
        noise = noise_after(model, fit.fraction_remaining, signal.size)
        shape = describe_shape(model, fit.waves[0], fit.covariance, noise)
        described.append(
            replace(peak, alias_of=alias, flags=peak.flags + misfit, shape=shape)
        )
    return described


def _false_alarms(
    search: Search, frequency: FloatArray, dips: FloatArray
) -> FloatArray:
    periodogram = search.periodogram
    if not has_analytic_form(periodogram):
        return np.full(frequency.size, np.nan)
    histogram = None
    if periodogram.is_log_probability:
        histogram = search.histogram()
        if dips.size:
            # Refinement can sink into a dip in coverage that the grid stepped over.
            exact = periodogram.least_squares.projector.exact(dips)
            histogram = merged([histogram, dips_at(exact)])
    return AnalyticFalseAlarms(
        periodogram, search.grid, histogram=histogram, refined=True
    ).probability(periodogram.exact_power(frequency))


def link_aliases(
    model: LinearModel, signal: Signal, parameters: FloatArray
) -> list[int]:
    """For each peak, the first stronger one that the sampling turns into it."""
    thresholds = drop_threshold(model, signal, parameters[:, 0])
    return link_fits(
        model, signal.design_matrix(parameters, model.series.t), thresholds
    )


def link_fits(
    model: LinearModel, sets: FloatArray, thresholds: FloatArray
) -> list[int]:
    """For each set of columns, the first earlier one that takes most of its fit."""
    aliases = np.full(len(sets), -1)
    if len(sets) == 1 or not model.scatter:
        return aliases.tolist()
    # One factorisation makes the columns short, and each pair is then cheap.
    columns = model.without_null(sets.reshape(-1, model.size))
    whitened = model.covariance.whiten(np.vstack([columns, model.residual])[None])[0]
    short = np.asarray(np.linalg.qr(whitened.T, "r")).T
    sets = short[:-1].reshape(*sets.shape[:2], -1)
    data = short[-1]

    def axes_of(columns: FloatArray, rows: IntArray) -> FloatArray:
        _, singular, axes = np.linalg.svd(columns, full_matrices=False)
        return axes * (singular**2 >= thresholds[rows, None])[..., None]

    axes = axes_of(sets, np.arange(len(sets)))
    alone = ((axes @ data) ** 2).sum(axis=1)
    for row in range(len(sets) - 1):
        weaker = row + 1 + np.flatnonzero(aliases[row + 1 :] < 0)
        if weaker.size:
            rest = sets[weaker] - sets[weaker] @ axes[row].T @ axes[row]
            left = ((axes_of(rest, weaker) @ data) ** 2).sum(axis=1)
            aliases[weaker[left < _ALIAS_SHARE * alone[weaker]]] = row
    return aliases.tolist()


# What one period is of another.

_HIGHEST_ORDER = 10
_LOOSEST = 0.05
# The sampling makes an alias where its window has this power, and more than by chance.
_LEAST_WINDOW = 0.1
_BY_CHANCE = 6.0
# The window is worked out on at most about this many points.
_SAMPLE = 5000


def relation(frequency: float, parent: float, t: FloatArray) -> str | None:
    """A multiple, a harmonic, an alias for data at some times, or None of those."""
    low, high = sorted([frequency, parent])
    baseline = float(np.ptp(t))
    order = round(high / low) if low else 0
    slack = min(order * SAME_PEAK / baseline, _LOOSEST * low)
    if 2 <= order <= _HIGHEST_ORDER and abs(high - order * low) < slack:
        return "multiple" if frequency < parent else "harmonic"
    # A binary's aliases are those of its second harmonic.
    own = frequency * np.array([1, 2, 1, 2])
    others = parent * np.array([1, 2, 2, 1])
    beats = np.abs(np.r_[own - others, own + others])
    beats = (
        beats[beats * baseline > SAME_PEAK, None] + np.linspace(-0.3, 0.3, 5) / baseline
    )
    if t.size > _SAMPLE:
        t = np.random.default_rng(0).choice(t, _SAMPLE, replace=False)
    window = np.abs(phasors(np.outer(beats, t - t[0])).mean(axis=1)) ** 2
    least = max(_LEAST_WINDOW, _BY_CHANCE / t.size)
    return "alias" if window.max(initial=0) > least else None
