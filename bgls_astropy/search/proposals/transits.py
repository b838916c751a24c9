"""Proposals of transits."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ...engines.rough import best_dips
from ...utils.caching import cached
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..data import Data, robust_scatter
from ..residuals import FAINTER, Residuals
from ..shapes.dips import Dips
from ..shapes.eclipses import Eclipses
from ..shapes.transit import DilutedTransit, LuminousTransit, Transit, UnsmearedTransit
from .base import Proposal
from .related_periods import as_transit

# Transits, from a box search, an octave of periods at a time.

# In days: how long a central transit of the Sun lasts in an orbit of one day. It grows
# as the cube root of the period. Boxes are these multiples of it.
_SOLAR_DURATION = 0.076
_BOXES = np.array([0.55, 0.9, 1.4, 2.2])
_SHORTEST_PERIOD = 0.25
# In days: at longer periods, where scans are dear, only the likeliest boxes are tried
# unasked, and beyond the second, none.
_FEW_BOXES_ABOVE = 30.0
_LONGEST_UNASKED = 120.0
# Trial periods times points, for each octave of periods: unasked, and when asked for.
_BUDGETS = 6e6, 6e7
# A box is worth a fit with this signal-to-noise ratio, and this share of the best
# one's.
_LEAST_RATIO = 5.5
_LEAST_SHARE = 0.6
# This many of an octave's peaks are looked at for one that recurs.
_MOST_PEAKS = 25
# In robust deviations: the most that a lone spike counts for.
_SPIKE = 4.0
# Noise that has changed by under this share would give the same boxes.
_SAME_NOISE = 0.05
# Times without a unit may be in days, half an hour apart, or span a month.
_CADENCES_PER_DAY = 48
_DAYS_PER_RUN = 27


class _Box(NamedTuple):
    signal_to_noise: float
    #: The same, by `_recurrence`.
    recurring: float
    values: dict[str, float]


class _BoxScan(NamedTuple):
    #: The median error of the bins that were scanned.
    noise: float
    boxes: list[_Box]


class _Bins(NamedTuple):
    t: FloatArray
    y: FloatArray
    sigma: FloatArray


def _possible_days(data: Data) -> list[float]:
    """The length of a day or, if that is not known, lengths that it may have."""
    if data.known_day is not None:
        return [data.known_day]
    cadence = data.sampling.finest
    night = data.sampling.night
    days = [1.0] if data.baseline < 3e4 and 1e-5 < (cadence or 0.01) < 0.1 else []
    days += [night] if night and night not in days else []
    guesses = data.baseline / _DAYS_PER_RUN, _CADENCES_PER_DAY * cadence
    for day in guesses if cadence or not night else ():
        if day > 3 * max(days, default=0) or (0 < 3 * day < min(days) and days[0] != 1):
            days.append(day)
    return days


def _without_smooth_parts(residuals: Residuals) -> tuple[FloatArray, FloatArray]:
    """The values less any quasi-periodic signals; and less the smooth noise too."""
    marginal = residuals.null.solution.marginal
    terms = marginal.terms
    first = marginal.terms.n_real
    weights = (terms.amplitudes[0] * terms.signs)[first:]
    damping, ringing = terms.rates[0, first:].reshape(-1, 2).T
    is_signal = np.repeat(np.abs(ringing) > 4 * damping, 2)
    responses = marginal.responses[0, first : terms.signs.size]
    signals, smooth = np.einsum("jk,kn->jn", [weights * is_signal, weights], responses)
    return residuals.values - signals, residuals.values - smooth


def _binned(residuals: Residuals, y: FloatArray, width: float, window: float) -> _Bins:
    """Means in bins of values whose dips point down."""
    weights = 1 / (residuals.errors + np.median(residuals.errors) + 1e-12)
    is_regular = residuals.data.sampling.is_regular
    if is_regular.any():
        y = y - is_regular * residuals.running_median(y, window)
        # A transit may be only a point or two long, so spikes are cut and not dropped.
        limit = _SPIKE * robust_scatter(y)
        y = np.where(
            is_regular & (residuals.data.spikes > 1), np.clip(y, -limit, limit), y
        )
    t = residuals.t - residuals.setting.reference
    starts = np.flatnonzero(np.diff((t - t[0]) // width, prepend=-1))
    total, t, y = (np.add.reduceat(weights * x, starts) for x in (1, t, y))
    t = t / total
    y = y / total
    sigma = total**-0.5
    y -= np.median(y)
    # A stretch of filled-in values must not pass for the most precise of all.
    sigma *= max(robust_scatter(y / sigma), 0.5 * residuals.errors.any()) or 1
    if is_regular.any():
        # A restless day would otherwise hold the best box at every period.
        count = 2 * int(window / width) + 1
        sigma *= np.maximum(1.48 * median_filter(np.abs(y / sigma), count), 0.8)
    return _Bins(t, np.minimum(y, 3 * sigma), sigma)


def _densest_run(
    t: FloatArray, box: float, low: float, high: float, budget: float
) -> slice:
    """The fullest run of times whose scan between two periods fits a budget."""
    length = t[-1] - t[0]
    while True:
        counts = np.searchsorted(t, t + length, "right") - np.arange(t.size)
        first = counts.argmax()
        count = counts.max()
        length = t[first + count - 1] - t[first]
        if (
            math.log(high / low) * length / box * count < 0.8 * budget
            or length < 8 * high
        ):
            return slice(first, first + count)
        length *= 0.8


def _recurrence(bins: _Bins, period: float, middle: float, duration: float) -> float:
    """A box's signal-to-noise ratio without its two surest dips, scaled up to all.

    Any two glitches of an instrument make a box at some period, but have no third dip.
    """
    cycles = (bins.t - middle) / period
    nearest = np.rint(cycles)
    inside = np.flatnonzero(np.abs(cycles - nearest) < duration / (2 * period))
    event = np.cumsum(np.diff(nearest[inside], prepend=nearest[inside[:1]]) > 0)
    weights = bins.sigma[inside] ** -2
    totals = np.bincount(event, weights)
    sums = -np.bincount(event, weights * bins.y[inside])
    rest = np.argsort(sums / np.sqrt(totals))[:-2]
    if not rest.size:
        return 0.0
    return float(sums[rest].sum() / totals[rest].sum() * np.sqrt(totals.sum()))


def _best_boxes(
    bins: _Bins, boxes: FloatArray, low: float, high: float, budget: float
) -> list[_Box]:
    """The best box, and the best that recurs, carried from the densest run to all."""
    t, y, sigma = bins
    rows = _densest_run(t, boxes[0], low, high, budget)
    length, baseline = (max(float(np.ptp(each)), high) for each in (t[rows], t))
    step = 0.8 * boxes[0] / length
    periods = np.geomspace(low, high, math.ceil(math.log(high / low) / step) + 1)
    scanned = best_dips(t[rows], y[rows], sigma[rows], periods, boxes, 3)
    ratios = scanned.signal_to_noise
    tops = np.flatnonzero(ratios == maximum_filter1d(ratios, 9))
    tops = tops[np.argsort(-ratios[tops])[:_MOST_PEAKS]]
    if length < baseline / 2 and not ratios[tops[0]] > _LEAST_RATIO - 0.5:
        return []
    run = _Bins(t[rows], y[rows], sigma[rows])

    def recurrence(row: int) -> float:
        box = periods[row], scanned.middle[row], scanned.duration[row]
        return min(_recurrence(run, *box), float(ratios[row]))

    strong: list[int] = tops[ratios[tops] > _LEAST_RATIO - 0.5].tolist()
    recurring = max(strong, key=recurrence, default=tops[0])
    found = []
    for top in dict.fromkeys([tops[0], recurring]):
        near = np.arange(-1.5 * step, 1.5 * step, 0.25 * boxes[0] / baseline)
        trials = np.clip(periods[top] * np.exp(near), low, high)
        refined = best_dips(t, y, sigma, trials, boxes, 5)
        best = int(refined.signal_to_noise.argmax())
        period, ratio, depth, middle, duration = (
            float(x[best]) for x in (trials, *refined)
        )
        if depth > 0:
            values = {
                "frequency": 1 / period,
                "phase": middle / period % 1,
                "width": math.log(1.25 * duration / period),
                "depth": math.log(1.2 * depth),
            }
            recurs = min(_recurrence(bins, period, middle, duration), ratio)
            found.append(_Box(ratio, recurs, values))
    return found


def _known_dips(residuals: Residuals) -> set[Dips]:
    return {shape for shape in residuals.known if isinstance(shape, Dips)}


@cached
def _octave(
    residuals: Residuals, sign: int, low: float, high: float, day: float
) -> list[_BoxScan]:
    """The best boxes between two periods, with the smooth noise and perhaps without.

    An earlier search's scan stands until a signal changes the noise or the dips.
    """
    problem = residuals.problem
    is_asked = Transit in problem.asked
    typical = _SOLAR_DURATION * day * (math.sqrt(low * high) / day) ** (1 / 3)
    boxes = np.unique(
        np.clip(typical * _BOXES, 1.5 * problem.data.sampling.finest, 0.2 * low)
    )
    if high > _FEW_BOXES_ABOVE * day and not is_asked and boxes.size > 2:
        boxes = boxes[-3:-1]
    plain, smoothed = (
        _binned(residuals, -sign * y, boxes[0] / 2, 8 * typical)
        for y in _without_smooth_parts(residuals)
    )
    # Smooth noise can hide a transit, but may also have been fitted to one.
    is_hidden = np.median(smoothed.sigma) < (0.85 if is_asked else 0.6) * np.median(
        plain.sigma
    )
    alike = [r for r in residuals.earlier if _known_dips(r) == _known_dips(residuals)]
    earlier = _octave(alike[-1], sign, low, high, day) if alike else []
    scans = []
    for k, bins in enumerate((plain, smoothed)[: 1 + int(is_hidden)]):
        noise = float(np.median(bins.sigma))
        if k < len(earlier) and abs(noise / earlier[k].noise - 1) < _SAME_NOISE:
            scans.append(earlier[k])
        else:
            found = _best_boxes(bins, boxes, low, high, _BUDGETS[is_asked])
            scans.append(_BoxScan(noise, found))
    problem.tick()
    return scans


def _chosen(boxes: list[_Box], count: int, least: float) -> list[_Box]:
    """The strongest few, and the few that recur best."""
    chosen: list[_Box] = []
    for score in (attrgetter("signal_to_noise"), attrgetter("recurring")):
        ranked = sorted(boxes, key=score, reverse=True)[:count]
        chosen += [
            box
            for box in ranked
            if score(box) >= max(least, _LEAST_SHARE * score(ranked[0]))
            and box not in chosen
        ]
    return chosen


def boxes_between(
    residuals: Residuals, shortest: float, longest: float, least: float
) -> Iterator[Proposal]:
    """Propose the best boxes between two periods, above a signal-to-noise ratio."""
    data = residuals.data
    is_asked = Transit in residuals.problem.asked
    for sign in sorted({FAINTER.get(data.observable, -1), residuals.setting.fainter}):
        octaves = []
        for day in _possible_days(data):
            low = max(
                shortest,
                6 * data.sampling.finest,
                min(_SHORTEST_PERIOD * day, longest / 2),
                1e-5 * data.baseline,
            )
            # Unasked, periods end where the runs could no longer show a transit twice.
            unasked = min(_LONGEST_UNASKED * day, 2 * data.sampling.watched)
            usual = min(0.6 * data.baseline, math.inf if is_asked else unasked)
            high = min(longest, data.baseline, max(usual, 2 * low))
            if low < high:
                edges = np.geomspace(low, high, math.ceil(math.log2(high / low)) + 1)
                octaves += [
                    _octave(residuals, sign, *ends, day) for ends in pairwise(edges)
                ]
        shape = residuals.shape(Transit, fainter=sign)
        for k, count in enumerate((3, 2)):
            found = [
                box for scans in octaves for s in scans[k : k + 1] for box in s.boxes
            ]
            for chosen in _chosen(found, count, least):
                yield Proposal(shape, chosen.values, claims_outliers=True)


def boxes(residuals: Residuals) -> Iterator[Proposal]:
    """Propose the best boxes, if any run has a cadence or transits are asked for."""
    data = residuals.data
    span = residuals.span
    is_asked = Transit in residuals.problem.asked
    if residuals.competes(Transit) and (is_asked or data.sampling.finest):
        least = 0 if is_asked and residuals.is_thorough else _LEAST_RATIO
        yield from boxes_between(residuals, 1 / span.high, 1 / span.low, least)


# A transit with a depth of its own in each sector.

_MOST_SECTORS = 40


def dilution(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best transit with several depths, if groups follow one another."""
    t = residuals.t
    last = np.flatnonzero(np.diff(residuals.data.points.groups))
    for best in top_candidates[:1] if 0 < last.size < _MOST_SECTORS else []:
        if type(best.shape) is Transit:
            sectors = tuple(((t[last] + t[last + 1]) / 2).tolist())
            shape = residuals.shape(
                DilutedTransit, fainter=best.shape.setting.fainter, sectors=sectors
            )
            yield Proposal.of(best)._replace(shape=shape, claims_outliers=True)


# A planet with its own light, where a binary has one very shallow eclipse.

# Half the log of the least ratio of the two depths, which is about 7.
_UNEQUAL = 1.0


def hot_planets(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best binary as a transit with a secondary, if its dips allow that."""
    for best in top_candidates[:1] if residuals.data.sampling.finest else []:
        is_binary = isinstance(best.shape, Eclipses)
        if is_binary and abs(best.values["inequality"]) > _UNEQUAL:
            shape = residuals.shape(LuminousTransit, fainter=best.shape.setting.fainter)
            yield as_transit(residuals, best)._replace(
                shape=shape, claims_outliers=True
            )


# A transit without the smearing of an exposure that was only assumed.

# An exposure under this share of the duration is lost in the ingress.
_TELLING = 0.05


def instants(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best transits unsmeared, if they are only a few exposures long."""
    data = residuals.data
    for candidate in () if data.sampling.is_exposure_given else top_candidates[:3]:
        shape = candidate.shape
        duration = shape.duration(candidate.values) if type(shape) is Transit else None
        if duration and data.sampling.exposures.max() > _TELLING * duration:
            sharp = residuals.shape(UnsmearedTransit, fainter=shape.setting.fainter)
            yield Proposal.of(candidate)._replace(shape=sharp, claims_outliers=True)
