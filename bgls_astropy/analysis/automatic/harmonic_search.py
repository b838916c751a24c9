"""The search for a signal of any smooth shape, with its noise inferred."""

import math
from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np

from ...model.noise import Noise
from ...model.signal import Harmonics, Signal
from ...utils.types import BoolArray
from ..refinement import log_sum
from .race import Arena, Contender, Start
from .screening import Scan, scan

#: Harmonics to fit. Each later number is tried if the one before was not enough.
TERMS = (10, 30)
_POINTS_PER_TERM, _WORTH_MORE_TERMS = 5, 2.0
# The leaders' frequencies times these are tried too.
_MULTIPLES = (1 / 2, 1 / 3, 1 / 4, 2 / 3, 3 / 2, 2, 3)
# Where in their range the red noise's timescale starts.
_TIMESCALES = (0.1, 0.45, 0.8)
# In cycles over the baseline: contenders this close are the same peak.
_SAME = 0.3


@dataclass(frozen=True)
class Outcome:
    """The distinct peaks that were fitted, best first, and the mass of all others."""

    contenders: list[Contender]
    log_rest: float
    null: Contender

    @property
    def log_total(self) -> float:
        """The evidence for a signal anywhere in the range."""
        return log_sum(
            np.array([self.log_rest, *(c.log_mass for c in self.contenders)])
        )


def distinct(contenders: list[Contender], baseline: float) -> list[Contender]:
    """The best fit of each peak, best first."""
    ranked = sorted(contenders, key=lambda contender: -contender.log_mass)
    cycles = [contender.frequency * baseline for contender in ranked]
    kept: list[Contender] = []
    taken = [-np.inf, np.inf]
    for contender, place in zip(ranked, cycles, strict=True):
        k = bisect(taken, place)
        if min(place - taken[k - 1], taken[k] - place) > _SAME:
            kept.append(contender)
            taken.insert(k, place)
    return kept


def polished(arena: Arena, contenders: list[Contender], count: int) -> list[Contender]:
    """The distinct contenders, with the first so many optimised to the end."""
    baseline = arena.noise.data.white.baseline
    for _ in range(3):
        contenders = distinct(contenders, baseline)
        rough = [c for c in contenders[:count] if not c.is_converged]
        if not rough:
            break
        contenders = [
            c for k, c in enumerate(contenders) if k >= count or c.is_converged
        ]
        for signal in dict.fromkeys(c.parameters.signal for c in rough):
            starts = [c.start() for c in rough if c.parameters.signal == signal]
            contenders += arena.race(signal, starts, to_end=True)
    return distinct(contenders, baseline)


def fit_null(arena: Arena) -> Contender:
    """The noise alone, from several starts."""
    noise = arena.noise
    places = _TIMESCALES
    if noise.kernel is not None:
        count = max(noise.kernel.family.trials, default=0) // 2
        places = tuple((np.arange(count) + 0.5) / count) if count > 3 else places
    rows = [noise.start(0.9, 0.2), *(noise.start(0.3, 0.9, place) for place in places)]
    starts = [Start(row, noise.data.widening) for row in rows]
    data = noise.data
    if np.count_nonzero(data.strict_widening > 1) > np.count_nonzero(data.widening > 1):
        # Many outliers can pass for strong noise, and a fit would not find its way out.
        level = data.core / data.scatter
        starts.append(
            Start(noise.start(0.7 * level, 0.3 * level), data.strict_widening)
        )
    return max(arena.race(None, starts), key=lambda contender: contender.log_mass)


class HarmonicSearch:
    """Screens the range, fits the contenders, and screens with the best's noise."""

    def __init__(self, arena: Arena, terms: tuple[int, ...], count: int) -> None:
        self._arena, self._data = arena, arena.noise.data
        size = self._data.white.size
        #: How many peaks of each scan are fitted. Few points make for many rivals.
        self.per_scan = max(int(min(250 / math.sqrt(size), 70)), 5, count)
        self._signal: Signal = Harmonics(terms[0])
        self._contenders: list[Contender] = []
        self._null = fit_null(arena)
        #: The scans of the first round.
        self.scans: list[Scan] = []

        self._first_round()
        self._log_rest = self._second_round()
        for nterms in terms[1:]:
            if size < _POINTS_PER_TERM * nterms or not self._try_more_terms(nterms):
                break
        self._contenders = polished(arena, self._contenders, count)

    @property
    def outcome(self) -> Outcome:
        """What was found."""
        return Outcome(self._contenders, self._log_rest, self._null)

    def _enter(self, starts: list[Start]) -> list[Contender]:
        arena = self._arena
        starts = [s for s in starts if arena.low <= s.row[0] <= arena.high]
        leader = self._contenders[0].log_mass if self._contenders else -np.inf
        entered = arena.race(self._signal, starts, leader)
        self._contenders = distinct(
            self._contenders + entered, self._data.white.baseline
        )
        return entered

    def is_red(self, noise: Noise) -> bool:
        """Whether the red noise is strong and slow enough to change a periodogram."""
        if noise.red is None:
            return False
        series = self._data.white.series
        sigma = noise.sigma(series)
        assert sigma is not None
        lag = np.quantile(np.diff(series.t), 0.3)
        return abs(noise.red.term().get_value([lag])[0]) > 0.05 * np.median(sigma) ** 2

    def _start(self, found: Scan, peak: int, like: Contender | None) -> Start:
        """A start at a scan's peak, with white noise or with another fit's."""
        noise, left = self._arena.noise, found.remaining(peak)
        amplitude = math.sqrt(max(1 - left * left, 1e-4))
        error = self._data.error / self._data.scatter
        extra = math.sqrt(max(left**2 - error**2, 0.1 * left**2))
        if like is None:
            row, widening = noise.start(0.9 * extra, 0.4 * extra), self._data.widening
        else:
            row, widening = like.noise_row, like.assessment.widening
        own = [found.frequency[peak], math.log(amplitude), 0.5]
        return Start(np.concatenate([own, row]), widening)

    def _new_peaks(self, found: Scan, known: list[float]) -> BoolArray:
        """Which of a scan's peaks lie apart from these frequencies."""
        reach = _SAME / self._data.white.baseline
        is_new = np.ones(found.frequency.size, bool)
        ends = np.searchsorted(found.frequency, np.add.outer(known, [-reach, reach]))
        for first, last in ends:
            is_new[first:last] = False
        return is_new

    def _first_round(self) -> None:
        arena, data, null = self._arena, self._data, self._null
        jitter = np.full(data.white.series.n_groups, 0.4 * data.scatter)
        plain = Noise(jitter, band_scales=data.band_scales)
        starts: list[Start] = []
        for series, nterms in [(data.loose, 3), (data.tight, 1)]:
            found = scan(arena, series, plain, nterms)
            is_new = self._new_peaks(found, [start.row[0] for start in starts])
            starts += [
                self._start(found, k, None)
                for k in found.best(self.per_scan)
                if is_new[k]
            ]
            self.scans.append(found)
        red, _ = arena.noise.noise(null.noise_row, null.assessment.widening)
        if self.is_red(red):
            found = scan(arena, data.white.series, red, 1)
            starts += [self._start(found, k, null) for k in found.best(self.per_scan)]
            self.scans.append(found)
        self._enter(starts)

    def _second_round(self) -> float:
        """Fit what the leader's noise shows, and weigh all the other peaks."""
        arena, data, leader = self._arena, self._data, self._contenders[0]
        noise, _ = arena.noise.noise(leader.noise_row, leader.assessment.widening)
        is_red = self.is_red(noise)
        noise = noise if is_red else replace(noise, red=None)
        found = scan(arena, data.white.series, noise, 1 if is_red else 3)
        like = (
            self._null if is_red and leader.log_mass < self._null.log_mass + 5 else None
        )
        is_new = self._new_peaks(found, [c.frequency for c in self._contenders])
        best = found.best(self.per_scan)
        starts = [
            self._start(found, k, like or (leader if is_red else None))
            for k in best
            if is_new[k]
        ]
        is_new[best] = False
        sample = zip(
            *found.sample(np.flatnonzero(~is_new), max(self.per_scan // 2, 6)),
            strict=True,
        )
        like = self._null if is_red else None
        starts += [
            self._start(found, k, like)._replace(stands_for=n - 1) for k, n in sample
        ]

        for contender in self._leaders(3):
            starts += self._multiples(contender, _MULTIPLES)
            if contender is not leader:
                starts.append(
                    Start(
                        np.r_[contender.row[:3], leader.noise_row],
                        leader.assessment.widening,
                    )
                )
            starts += self._other_noise(contender)
        masses = np.sort(
            [
                c.log_mass + math.log(c.stands_for)
                for c in self._enter(starts)
                if c.stands_for > 0
            ]
        )
        if masses.size > 1:
            # One lucky draw would count as thousands of its kind.
            masses[-1] = masses[-2]
        return log_sum(masses) if masses.size else -np.inf

    def _leaders(self, count: int) -> list[Contender]:
        return self._contenders[: count if self._data.white.size < 3000 else 2]

    def _multiples(
        self, contender: Contender, factors: tuple[float, ...]
    ) -> list[Start]:
        """Starts at multiples of a frequency, where the fundamental need not lead."""
        return [
            Start(
                np.r_[
                    contender.frequency * factor,
                    contender.row[1],
                    0.0,
                    contender.noise_row,
                ],
                contender.assessment.widening,
            )
            for factor in factors
        ]

    def _other_noise(self, contender: Contender) -> list[Start]:
        """Starts that share a fit's noise between white and red in other ways."""
        noise = self._arena.noise
        if noise.red.start == noise.red.stop:
            return []
        levels = contender.noise_row[
            contender.parameters.is_level[contender.parameters.split :]
        ]
        level = max(
            math.exp(levels.max(initial=-9)),
            0.5 * self._data.error / self._data.scatter,
        )
        rows = [noise.start(0.6 * level, 0.8 * level, place) for place in _TIMESCALES]
        for row in rows:
            row[noise.scales] = contender.noise_row[noise.scales]
        return [
            Start(np.r_[contender.row[:3], row], self._data.widening) for row in rows
        ]

    def _try_more_terms(self, nterms: int) -> bool:
        """Refit the leaders with more harmonics; whether that was worth it."""
        before, signal = self._contenders, self._signal
        leader, self._signal = before[0], Harmonics(nterms)
        # Narrow eclipses pass for outliers until there are harmonics to fit them.
        starts = [leader.start(), *self._multiples(leader, (1 / 2,))]
        starts += [s._replace(widening=self._data.widening) for s in starts]
        entered = self._enter(starts)
        if max(c.log_mass for c in entered) < leader.log_mass + _WORTH_MORE_TERMS:
            self._contenders, self._signal = before, signal
            return False
        leader = self._contenders[0]
        starts = self._multiples(leader, (1 / 2, 1 / 3, 2))
        for contender in before[1 : self.per_scan // 2]:
            starts.append(
                Start(
                    np.r_[contender.row[0], leader.row[1:]], leader.assessment.widening
                )
            )
            starts.append(contender.start())
        self._enter(starts)
        return True
