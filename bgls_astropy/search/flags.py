"""Reasons to doubt a period that its odds do not show."""

import math

import numpy as np
from scipy.ndimage import median_filter

from ..engines.phasors import harmonic_columns, phasors
from ..model.fit import Curve, Parts, Wave
from ..model.sampling import SIDEREAL, same_peak
from ..periodogram.peaks import EDGE, SAMPLING_CYCLE, SEEN_ONCE
from ..utils.types import FloatArray, IntArray
from .candidate import Candidate
from .conditional_search import first_residuals, next_signal
from .data import Data
from .joint_model import JointModel
from .noise_components import systematics_of
from .problem import NEGLIGIBLE, SearchProblem

#: In cycles over the baseline: a slower signal is a trend. The default range ends here.
DRIFT = 0.55
# This many cycles measure how coherent a signal is.
_MANY_CYCLES = 120
# With over this share of its variance within one period, a signal is one event.
_ONE_EVENT = 0.8
# In magnitudes: the greatest standard deviation of an instrument's own cycle, unless
# that is under this many of the stated errors, as the Moon's is on a faint star.
_LARGEST_ARTEFACT = 0.1
_ERRORS = 3.0
# In velocities, or in values of no known kind, they are under this many stated errors.
_MANY_ERRORS = 10.0
# A gap of this share of a period breaks the stare, and runs are alike to this share.
_BREAK = 0.01
_ORBIT_SLACK = 0.08
# In cycles a day: the month, the year and its half, and those of the day.
_CALENDAR = np.array(
    [1 / 29.5306, 1 / 365.25, 2 / 365.25, *np.outer([1, SIDEREAL], [1, 2, 3, 4]).flat]
)


def is_seen_once(t: FloatArray, wave: Wave) -> bool:
    """Whether sorted times hold under two of a wave's cycles, or only one event."""
    if wave.frequency * (t[-1] - t[0]) < 2:
        return True
    values = wave.at(t)
    total = np.r_[0, np.cumsum((values - np.median(values)) ** 2)]
    within = total[np.searchsorted(t, t + 0.75 / wave.frequency, "right")] - total[:-1]
    return bool(within.max() > _ONE_EVENT * total[-1])


def _is_calendar_cycle(data: Data, frequency: float, width: float) -> bool:
    """Whether nightly times follow the day, the month or the year at a frequency."""
    if data.sampling.night is None:
        return False
    cycles = (
        _CALENDAR[_CALENDAR * data.baseline > 2 * data.sampling.night]
        / data.sampling.night
    )
    return bool(same_peak(frequency, cycles, data.baseline, width).any())


def _is_routine(data: Data, frequency: float, width: float) -> bool:
    """Whether a spacecraft's short gaps, as for thrusters, recur at a frequency."""
    t = data.points.t
    if frequency * data.baseline < 3:
        return False
    intervals = np.diff(t)
    cadences = data.sampling.cadences[:-1]
    gaps = t[:-1][(intervals > 1.5 * cadences) & (intervals < 4.5 * cadences)] - t[0]
    # A bad hour of many gaps counts once.
    gaps = gaps[np.diff(gaps, prepend=-np.inf) * frequency > 0.1]
    near = frequency + np.linspace(-1, 1, 21) * width
    power = np.abs(phasors(np.outer(near, gaps)).sum(axis=1)).max() ** 2
    return bool(power > max(12 * gaps.size, 0.05 * gaps.size**2))


def _is_orbit(data: Data, frequency: float, width: float) -> bool:
    """Whether a steady stare is broken once a period, as by a satellite's orbit."""
    t = data.points.t
    intervals = data.points.intervals
    if not data.sampling.is_continuous:
        return False
    starts = data.sampling.edges[1:-1]
    starts = starts[intervals[starts] * frequency > _BREAK]
    # The first run and the last end with the data, where a gap would have come.
    spacings = np.diff(np.r_[t[0], t[starts], t[-1]])
    spacings = spacings[spacings * frequency < 4]
    is_like = np.abs(spacings * frequency - 1) < _ORBIT_SLACK + width / frequency
    return bool(is_like.sum() >= max(2, 0.4 * spacings.size))


def _is_in_window(data: Data, frequency: float) -> bool:
    """Whether Rayleigh's test finds the times bunched at a frequency or its half."""
    # A busy night is one visit, however many points it has.
    t = data.points.t[np.unique(data.sampling.visits, return_index=True)[1]]
    if data.sampling.is_continuous:
        t = data.points.t
    trials = frequency * np.array([1, 0.5])
    window = np.abs(phasors(np.outer(trials, t - t[0])).mean(axis=1)) ** 2
    return bool(((trials * data.baseline > 3) & (window > max(0.15, 9 / t.size))).any())


def is_sampling_cycle(data: Data, wave: Wave, width: float) -> bool:
    """Whether the sampling or the instrument could have made a signal.

    It must have one of their periods, and be no larger than their errors can be. Narrow
    dips count only if they coincide with recurring gaps.
    """
    t = data.points.t
    frequency = wave.frequency
    width = min(width, 2 / data.baseline)
    values = wave.at(t)
    size = values.std()
    error = np.sqrt(np.median(data.points.errors))
    if data.observable in ("velocity", None) and size > _MANY_ERRORS * error > 0:
        return False
    if size > _ERRORS * error and size * (data.magnitude or 0) > _LARGEST_ARTEFACT:
        return False
    if _is_routine(data, frequency, width):
        return True
    return wave.signal.close_up(wave.parameters) is None and (
        _is_calendar_cycle(data, frequency, width)
        or _is_orbit(data, frequency, min(width, 0.1 * frequency))
        or _is_in_window(data, frequency)
    )


def is_drift(wave: Wave, baseline: float) -> bool:
    """Whether a signal is so slow that it is only a trend."""
    return wave.frequency * baseline < DRIFT and not wave.is_known


def is_background(model: JointModel, label: str) -> bool:
    """Whether a signal is a drift, or surely too broad to have a period."""
    data = model.problem.data
    wave = model.waves[label]
    is_broad = model.signals[label].is_hardly_periodic(model.fit.values[label])
    has_many_cycles = wave.frequency * data.baseline > _MANY_CYCLES
    return is_drift(wave, data.baseline) or (is_broad and has_many_cycles)


def is_event(model: JointModel, label: str) -> bool:
    """Whether a signal in a light curve is one event. In velocities it never is."""
    data = model.problem.data
    return data.observable != "velocity" and is_seen_once(
        data.points.t, model.waves[label]
    )


def flags_of(problem: SearchProblem, wave: Wave) -> tuple[str, ...]:
    """The flags of a fitted signal, whose amplitudes are in units of the scatter."""
    data = problem.data
    error = wave.frequency_error
    margin = min(error, 0.1 / data.baseline)
    flags = {
        EDGE: min(abs(wave.frequency - end) for end in problem.span[:2]) <= margin,
        SEEN_ONCE: is_seen_once(data.points.t, wave),
        SAMPLING_CYCLE: is_sampling_cycle(data, wave, 2 * error),
    }
    return tuple(flag for flag, applies in flags.items() if applies)


# A wave that anyone would see in a light curve, though it may not be significant. In
# three turns a rotation cannot be told from red noise, but its period is still wanted.

# A period needs this many cycles to be seen to repeat.
_FEWEST_CYCLES = 2.0
# A wave is plain to see if it repeats for this share of the variance.
_PLAIN_SHARE = 0.5


def _repeating_share(model: JointModel, wave: Wave) -> float:
    """The share of the data's variance that two steady harmonics explain."""
    data = model.problem.data
    fit = model.fit
    if is_seen_once(data.points.t, wave):
        return 0.0
    t = data.points.t - data.points.t[0]
    weights = fit.inflation**-0.5
    y = (fit.solution.residual[0] - fit.sum_of(systematics_of(fit))) * weights
    rows = np.vstack([t**0, *harmonic_columns(wave.parameters[:1], t, 2)]) * weights
    before, after = (
        np.sum((y - np.linalg.lstsq(each.T, y, rcond=None)[0] @ each) ** 2)
        for each in (rows[:1], rows)
    )
    return float(1 - after / before)


def plain_wave(model: JointModel) -> Candidate | None:
    """The likeliest candidate for one more signal, if it is such a wave."""
    problem = model.problem
    data = model.problem.data
    is_red = first_residuals(model).is_red
    is_explained = any(curve.var() > _PLAIN_SHARE for curve in model.curves.values())
    if (
        problem.asked
        or data.observable == "velocity"
        or model.is_full
        or is_explained
        or not is_red
    ):
        return None
    for period in next_signal(model).periods[:1]:
        repeats = period.best.frequency * data.sampling.covered > _FEWEST_CYCLES
        is_possible = period.log_odds > -2 * NEGLIGIBLE
        if (
            repeats
            and is_possible
            and _repeating_share(model, period.best.wave) > _PLAIN_SHARE
        ):
            return period.best
    return None


# A general test of a signal's shape: whether its residuals follow its phase.

# The data are tested whole, and cut into eras, since a misfit may change slowly.
_ERAS = 1, 4
# Each point is paired with the next few in phase.
_NEIGHBOURS = 1, 2, 3, 4
# Within a visit of more points than this, pairs from different cycles count too.
_LONG_VISIT = 100
# A misfit must be this many standard errors, and this share of the signal's variance.
_SURE = 3.0
_LARGE = 0.1


def is_misfit(curve: Curve, row: int, visits: IntArray) -> bool:
    """Whether much of a stable signal is left in the residuals, in some band or era.

    Residuals that are neighbours in phase, but from different ``visits`` and cycles,
    should be independent. Outliers count, since a misfit can pass for them.
    """
    wave = curve.waves[row]
    series = curve.model.series
    if not wave.signal.is_periodic:
        return False
    parts = Parts.of(curve, row, series.y)
    signal, residual = map(curve.model.over_scale, (parts.signal, parts.residual))
    cycles = wave.signal.own_time(wave.parameters, series.t) * wave.frequency
    by_phase = np.argsort(cycles % 1)
    for part in wave.parts:
        # What other members of its group change from cycle to cycle is misfit too.
        values = part.at(series.t)[by_phase]
        residual[by_phase] += values - median_filter(values, 9, mode="wrap")
    residual = residual.clip(-np.ptp(signal), np.ptp(signal))
    # So that a few large residuals do not make the test unsure.
    tamed = np.tanh(residual / (3 * np.median(np.abs(residual)) or 1))
    is_stare = np.bincount(visits).max() > _LONG_VISIT
    for count in _ERAS:
        edges = np.quantile(series.t, np.arange(1, count) / count)
        cells = series.bands * count + np.searchsorted(edges, series.t)
        order = np.lexsort([cycles % 1, cells])
        first = np.concatenate([order[:-k] for k in _NEIGHBOURS])
        second = np.concatenate([order[k:] for k in _NEIGHBOURS])
        is_pair = (cells[first] == cells[second]) & (
            abs(cycles[first] - cycles[second]) > 0.5
        )
        is_pair &= is_stare | (visits[first] != visits[second])
        products, tame = ((x[first] * x[second])[is_pair] for x in (residual, tamed))
        is_sure = tame.sum() > _SURE * math.sqrt(tame @ tame)
        if is_sure and products.mean() > _LARGE * signal.var():
            return True
    return False
