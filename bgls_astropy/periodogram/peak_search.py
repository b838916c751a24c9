"""A search of a frequency range: scan a grid, then refine the peaks that matter."""

import math
from dataclasses import replace

import numpy as np

from ..backends import is_bayesian
from ..backends.projection import Projection
from ..engines.base import ArrayGrid, EvenGrid, check_grid_size
from ..model.priors import log_prior
from ..utils.logarithms import log_sum
from ..utils.types import FloatArray, IntArray
from .curve import ROUGH, Periodogram
from .projector import SMALLEST_REMAINDER
from .refinement import BLOCK, ZOOM, GridPeaks, Profile, block_maxima, refine
from .thresholds import CoverageHistogram, HistogramBuilder, scan_histogram

PRIORS = ("uniform", "log-uniform")

_SAMPLES_PER_PEAK = 5
# A search holds 12 bytes per frequency.
_MOST_FREQUENCIES = 2e8
# A peak is refined if the grid could misplace this share of the posterior.
_NEGLIGIBLE = 1e-5
# Aliases can make thousands of peaks look alike on the grid. With more contenders
# than this, they are first sifted on finer grids, down to a share of its step.
_CROWD = 32
_LARGEST_CROWD = 50_000
_CLOSEST = 0.01
# A crowd is first weighed with this many points for each step of the grid, if its peaks
# then have under this curvature.
_FINER = 3
_BROAD = 3.0
# On that grid, a smooth peak is under this many times as sharp as was foreseen.
_SHARPENING = 2.0
# Above this chi-square, errors in the sums would roughen a peak's profile.
_EXACT_ABOVE = 1e7
# A peak's integral is taken to be under its height times this many steps of the grid.
_WIDEST = 40
# Peaks this many nats below the contenders are first left in bulk, as are those
# with under this share of the posterior, which the grid weighs well enough.
_MARGIN = 5.0
_SURE = 1e-3


def even_grid(low: float, high: float, baseline: float, samples: float) -> EvenGrid:
    """A grid with both limits on it, and so many points for each 1 / baseline."""
    steps = (high - low) * baseline * samples
    check_grid_size(steps, high, baseline, _MOST_FREQUENCIES)
    steps = max(math.ceil(steps), 32)
    return EvenGrid(low, (high - low) / steps, steps + 1)


def search_grid(periodogram: Periodogram, low: float, high: float) -> EvenGrid:
    """A grid that samples the highest harmonic's peaks."""
    samples = _SAMPLES_PER_PEAK * periodogram.signal.nterms
    return even_grid(low, high, periodogram.model.baseline, samples)


def _log_trapezoid_error(curvature: FloatArray) -> FloatArray:
    """That rule's relative error on a Gaussian of this curvature, with a margin."""
    return 2 - 2 * np.pi**2 / np.maximum(curvature, 1e-3)


class Search:
    """The peaks of the posterior over a range.

    A backend that has no posterior is searched by its likelihood, which has
    the same peaks as its power and gives them a width.

    Attributes
    ----------
    curve, periodogram : Periodogram
        The one that the user sees, and the one that the posterior comes from.
    score : ndarray
        The log of likelihood times prior on the grid.
    merit : ndarray
        For each peak that is high enough to matter, the log of its integral
        from trough to trough; without a posterior, its height.
    profiles : dict
        The peaks refined so far, by their index.
    """

    def __init__(
        self, periodogram: Periodogram, low: float, high: float, prior: str
    ) -> None:
        self.curve = periodogram
        self.periodogram = periodogram = periodogram.for_inference
        self.low = low
        self.high = high
        self.prior = prior
        self.has_posterior = is_bayesian(periodogram.backend)
        self._scored = replace(
            periodogram, normalization=periodogram.backend.normalization, slack=ROUGH
        )
        self.grid = search_grid(periodogram, low, high)
        self.profiles: dict[int, Profile] = {}
        self._builder = HistogramBuilder(periodogram, self.grid)
        self._counts_coverage = self.has_posterior and not self._scored.projector.ridge
        self._scan()

    def _fit_score(self, projection: Projection) -> FloatArray:
        if self.has_posterior:
            return self._scored.statistic(projection)
        if projection.noise == "known":
            return 0.5 * projection.chi2_removed
        freedom = projection.degrees_of_freedom - self.periodogram.signal.size
        return -0.5 * freedom * np.log(projection.fraction_remaining)

    def _log_prior(self, frequency: FloatArray) -> FloatArray | float:
        if not self.has_posterior:
            return 0.0
        return log_prior(self.prior, frequency, self.low, self.high)

    def _project(self, frequency: FloatArray) -> Projection:
        projector = self._scored.projector
        if projector.sensitivity > _EXACT_ABOVE:
            return projector.exact(frequency)
        return self._scored.projection(ArrayGrid(frequency))

    def _score_at(self, frequency: FloatArray) -> FloatArray:
        return self._fit_score(self._project(frequency)) + self._log_prior(frequency)

    def _scan(self) -> None:
        self.score = np.empty(self.grid.size)
        self._removed = np.empty(self.grid.size, np.float32)

        def store(indices: slice, projection: Projection) -> None:
            prior = self._log_prior(projection.frequency)
            np.add(self._fit_score(projection), prior, out=self.score[indices])
            self._removed[indices] = projection.fraction_removed
            if self._counts_coverage:
                self._builder.add(indices, projection)

        self._scored.scan(self.grid, store)

    def _headroom(
        self, frequency: FloatArray, removed: FloatArray, step: float
    ) -> FloatArray:
        """How much higher the score could be half a step from each frequency."""
        model = self.periodogram.model
        signal = self.periodogram.signal
        # Red noise shifts the weight toward the ends of the baseline.
        spread = model.time_spread if model.noise.red is None else 0.4 * model.baseline
        loss = 1.5 * (np.pi * signal.nterms * spread * step) ** 2
        both = np.minimum([removed.astype(float) / (1 - loss), removed], 1).ravel()
        projection = self._scored.projector.result(
            np.tile(frequency, 2),
            both,
            np.maximum(1 - both, SMALLEST_REMAINDER),
            np.zeros(both.size),
            np.full(both.size, signal.size),
        )
        best, present = self._fit_score(projection).reshape(2, -1)
        # A fit that rounds to a perfect one could be any better.
        return np.where(removed < 1, np.maximum(best - present, 0), np.inf)

    def _list_peaks(self, floor: float) -> None:
        """Weigh, on the grid, every peak whose summit could be above a floor."""
        step = self.grid.step
        is_high = self._block_ceilings >= floor
        self._peaks = peaks = GridPeaks(self.score, is_high, self.has_posterior)
        self._floor = -np.inf if is_high.all() else floor
        self.profiles = {}
        self._summits = self.grid.first + step * peaks.tops
        self._reach = np.full(peaks.tops.size, step)
        height = self.score[peaks.tops]
        ceiling = height + self._headroom(
            self._summits, self._removed[peaks.tops], step
        )
        if not self.has_posterior:
            self._log_width = np.zeros(height.size)
            self.merit = height
            self._best_case = ceiling
            self._doubt = np.full(height.size, -np.inf)
            self._is_broad = np.zeros(height.size, bool)
            return

        self._log_width = np.log((peaks.ends - peaks.starts) * step)
        self.merit = peaks.log_sums + math.log(step)
        log_error = _log_trapezoid_error(peaks.curvature)
        is_inside = (peaks.tops > 0) & (peaks.tops < self.grid.size - 1)
        resolved = is_inside & (log_error < -1)
        ceiling += self._log_width
        self._best_case = np.where(resolved, self.merit + 0.4, ceiling)
        self._doubt = np.where(resolved, self.merit + log_error, ceiling)
        self._is_broad = is_inside & (peaks.curvature < _FINER**2 * _BROAD)

    def _weigh_finely(self, peaks: IntArray) -> None:
        """Integrate broad peaks on a finer grid, all at once."""
        starts = self._peaks.starts[peaks]
        step = self.grid.step / _FINER
        counts = _FINER * (self._peaks.ends[peaks] - starts) + 1
        firsts = np.cumsum(counts) - counts
        places = np.arange(counts.sum()) + np.repeat(_FINER * starts - firsts, counts)
        score = self.score[places // _FINER]
        is_new = places % _FINER > 0
        score[is_new] = self._score_at(self.grid.first + step * places[is_new])
        height = np.maximum.reduceat(score, firsts)
        density = np.exp(score - np.repeat(height, counts))
        density[np.r_[firsts, firsts + counts - 1]] /= 2
        merit = height + np.log(step * np.add.reduceat(density, firsts))
        # A spike, as at a dip in coverage, looks as sharp on any grid, and is left.
        bends = np.abs(np.diff(score, 2, prepend=0, append=0))
        bends[np.r_[firsts, firsts + counts - 1]] = 0
        bend = np.maximum.reduceat(bends, firsts)
        is_smooth = bend < _SHARPENING * self._peaks.curvature[peaks] / _FINER**2
        self._is_broad[peaks] = False
        peaks = peaks[is_smooth]
        merit = merit[is_smooth]
        bend = bend[is_smooth]
        self.merit[peaks] = merit
        self._best_case[peaks] = merit + 0.1
        self._doubt[peaks] = merit + _log_trapezoid_error(bend)

    def _look_closer(self, peaks: IntArray, reach: float) -> None:
        """Lower these peaks' ceilings on a finer grid: cheaper than refining them."""
        trial = np.clip(self._summits[peaks, None] + reach * ZOOM, self.low, self.high)
        flat = trial.ravel()
        step = reach * (ZOOM[1] - ZOOM[0])
        projection = self._project(flat)
        score = self._fit_score(projection) + self._log_prior(flat)
        best = score.reshape(trial.shape).argmax(axis=1)
        self._summits[peaks] = trial[np.arange(peaks.size), best]
        self._reach[peaks] = step
        score += self._headroom(flat, projection.fraction_removed, step)
        ceiling = score.reshape(trial.shape).max(axis=1) + self._log_width[peaks]
        for bound in (self._best_case, self._doubt):
            bound[peaks] = np.minimum(bound[peaks], ceiling)

    def _refine(self, peaks: IntArray) -> None:
        coarse = []
        for start, end in zip(
            self._peaks.starts[peaks], self._peaks.ends[peaks], strict=True
        ):
            frequency = self.grid.block(start, end + 1)
            if end + 1 == self.grid.size:
                frequency[-1] = self.high
            coarse.append(Profile(frequency, self.score[start : end + 1]))
        profiles = refine(self._score_at, coarse, self.grid.step)
        for peak, profile in zip(peaks, profiles, strict=True):
            self.profiles[int(peak)] = profile
            self.merit[peak] = (
                profile.log_mass() if self.has_posterior else profile.score.max()
            )

    def best(self, count: int, share: float = 1.0) -> list[int]:
        """The best peaks, in order.

        Refines each one that could be among them, that the grid could
        misweigh, or that holds over ``share`` of the posterior.
        """
        heights = block_maxima(self.score)
        fits = block_maxima(self._removed)
        places = self.grid.first + self.grid.step * BLOCK * np.arange(heights.size)
        self._block_ceilings = heights + self._headroom(places, fits, self.grid.step)
        widest = math.log(_WIDEST * self.grid.step) * self.has_posterior
        floor = np.sort(heights)[-min(2 * count - 1, heights.size)]
        if self.has_posterior:
            floor = min(
                floor - _MARGIN, heights.max() + math.log(min(share, _SURE)) - _MARGIN
            )
        while True:
            self._list_peaks(floor)
            best = self._best_listed(count, share)
            bar = self.merit[best[-1]] if len(best) == count else -np.inf
            if self.has_posterior:
                bar = min(bar, self.log_evidence() + math.log(min(share, _SURE)))
            if self._floor + widest <= bar:
                return best
            floor = bar - widest - 1

    def _best_listed(self, count: int, share: float) -> list[int]:
        batch = count
        while True:
            done = np.array(list(self.profiles), int)
            done = done[np.argsort(-self.merit[done], kind="stable")]
            bar = self.merit[done[count - 1]] if done.size >= count else -np.inf
            wanted = self._best_case > bar
            if self.has_posterior and done.size:
                # Until they are refined, narrow peaks may weigh less than they seem.
                trusted = self._doubt < self.merit
                trusted[done] = True
                total = self._log_total(self.merit[trusted])
                wanted |= self._doubt > total + math.log(_NEGLIGIBLE)
                wanted |= self.merit > total + math.log(share)
            wanted[done] = False
            pending = np.flatnonzero(wanted)
            if not pending.size:
                return [int(peak) for peak in done[:count]]
            broad = pending[self._is_broad[pending]]
            if done.size and broad.size > count:
                self._weigh_finely(broad[:_LARGEST_CROWD])
                continue
            reach = self._reach[pending].max()
            if (
                done.size
                and pending.size > _CROWD
                and reach > _CLOSEST * self.grid.step
            ):
                crowd = pending[self._reach[pending] == reach]
                self._look_closer(crowd[:_LARGEST_CROWD], reach)
                continue
            self._refine(pending[np.argsort(-self._best_case[pending])[:batch]])
            batch = max(min(8 * batch, 4096), count)

    @property
    def best_fit(self) -> float:
        """The largest fraction of the chi-square removed on the grid."""
        return float(self._removed.max())

    def good_fits(self, count: int, share: float) -> FloatArray:
        """Frequencies on the grid that remove over a share of what the best does."""
        fits = block_maxima(self._removed)
        blocks = np.flatnonzero(fits > share * fits.max())
        blocks = blocks[np.argsort(-fits[blocks], kind="stable")[:count]] * BLOCK
        tops = [k + int(self._removed[k : k + BLOCK].argmax()) for k in blocks]
        return self.grid.first + self.grid.step * np.array(tops)

    def _log_total(self, masses: FloatArray) -> float:
        return log_sum(
            np.append(masses, self._peaks.log_rest + math.log(self.grid.step))
        )

    def log_evidence(self) -> float:
        """The log of the integral over the whole range."""
        return self._log_total(self.merit)

    def mesh(self) -> Profile:
        """The whole range: the grid, with the refined peaks in place of theirs."""
        unrefined = np.ones(self.grid.size, bool)
        for peak in self.profiles:
            unrefined[self._peaks.starts[peak] : self._peaks.ends[peak] + 1] = False
        grid = self.grid.block(0, self.grid.size)
        parts = [
            Profile(grid[unrefined], self.score[unrefined]),
            *self.profiles.values(),
        ]
        frequency, score = map(np.concatenate, zip(*parts, strict=True))
        frequency, first = np.unique(frequency, return_index=True)
        return Profile(frequency, score[first])

    def histogram(self) -> CoverageHistogram:
        """The grid's phase coverage, for false-alarm probabilities."""
        if self._counts_coverage:
            return self._builder.histogram()
        return scan_histogram(self.periodogram, self.grid)
