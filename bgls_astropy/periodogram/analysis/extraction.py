"""Finding several signals, one at a time."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ...model.fit import Fit, signal_columns
from ...model.frequencies import same_peak
from ...model.linear_model import LinearModel
from ...model.signal import Signal
from ...utils.exceptions import warn
from ...utils.types import FloatArray
from ..curve import Periodogram
from ..significance.thresholds import require_analytic_form
from .description import EDGE, POOR_FIT, Peak, describe_shape
from .joint_fit import FULLY, joint_covariances, refit, refit_noise
from .misfit import is_poor_fit
from .orbit_errors import inflated_errors
from .peaks import link_aliases, locate_peaks
from .search import Search

# What is left below this share of the scatter is rounding, not a signal.
_EXHAUSTED = 1e-10
# Aliases that remove over this share of what the best does may be its true frequency.
_RIVALS, _RIVAL_SHARE = 8, 0.5
# Unless a peak is this probable, so many others are looked at. One with a false-alarm
# probability under the third number is another signal, and no rival.
_SURE, _COMPETING, _OTHER_SIGNAL = 0.999, 8, 1e-3
# In cycles over the baseline: signals this slow are a drift.
_SLOW = 1.5
# A new signal has blown up if it is so many times the scatter that it had to
# explain, or it so multiplies another, and yet is under so many of its errors.
_BLOWN, _GROWN, _MEASURED = 5.0, 2.0, 8.0
# So many searches, and one for each signal, may end in something other than a signal.
_MOST_DETOURS = 12


class Detection(NamedTuple):
    """The best signal that a search found."""

    peak: Peak
    parameters: FloatArray
    #: Frequencies that might prove better, once other signals are fitted.
    rivals: FloatArray


class AliasJudge(Protocol):
    """Decides among a signal's aliases."""

    @property
    def prior(self) -> str:
        """The name of its prior on the frequency."""

    def better(
        self, model: LinearModel, frequency: float, rivals: FloatArray
    ) -> Peak | None:
        """The alias among some rivals that is likelier than not, if any is."""


class Finder(Protocol):
    """A search for one signal of some shape."""

    @property
    def low(self) -> float:
        """The lowest frequency."""

    @property
    def high(self) -> float:
        """The highest frequency."""

    @property
    def signal(self) -> Signal:
        """The shape."""

    def best(self, model: LinearModel) -> Detection:
        """The best signal in what a model's null terms leave."""

    def settled(self, fit: Fit) -> tuple[Fit, FloatArray, float]:
        """The fit to report, with what `joint_covariances` gives for it."""


@dataclass(frozen=True)
class PeriodogramFinder:
    """Finds sinusoids, with their harmonics, as the peaks of a periodogram."""

    periodogram: Periodogram
    low: float
    high: float
    prior: str

    def __post_init__(self) -> None:
        require_analytic_form(self.periodogram)

    @property
    def signal(self) -> Signal:
        """The shape."""
        return self.periodogram.signal

    def best(self, model: LinearModel) -> Detection:
        """The best signal in what a model's null terms leave."""
        rest = replace(self.periodogram, model=model)
        search = Search(rest, self.low, self.high, self.prior)
        (peak,) = locate_peaks(search, 1)
        if peak.probability is not None and peak.probability < _SURE:
            peak = self._apart_from_other_signals(search, model)
        others = search.good_fits(_RIVALS, _RIVAL_SHARE)
        others = others[~same_peak(others, peak.frequency, model.baseline)]
        parameters = np.r_[peak.frequency, others][:, None]
        is_alias = np.equal(link_aliases(model, self.signal, parameters), 0)
        return Detection(peak, parameters[0], parameters[is_alias, 0])

    def _apart_from_other_signals(self, search: Search, model: LinearModel) -> Peak:
        """The best peak, whose probability is not shared with signals of their own.

        Those are the significant peaks that are not its aliases, and their aliases.
        """
        peaks = locate_peaks(search, _COMPETING)
        parameters = np.array([[peak.frequency] for peak in peaks])
        roots = list(range(len(peaks)))
        for row, link in enumerate(link_aliases(model, self.signal, parameters)):
            roots[row] = row if link < 0 else roots[link]
        shares = np.array([peak.probability for peak in peaks], float)
        is_other = [
            k > 0 and peaks[k].false_alarm_probability < _OTHER_SIGNAL for k in roots
        ]
        rest = max(1 - shares[is_other].sum(), shares[~np.array(is_other)].sum())
        return replace(peaks[0], probability=shares[0] / rest)

    def settled(self, fit: Fit) -> tuple[Fit, FloatArray, float]:
        """The fit as it is."""
        return fit, *joint_covariances(fit)


class Extraction:
    """Adds the best signal to the model for as long as it is significant.

    Attributes
    ----------
    fit : Fit
        Of all the signals together, with the noise refitted.
    """

    def __init__(
        self,
        model: LinearModel,
        finder: Finder,
        judge: AliasJudge,
        most: int | None,
        threshold: float,
    ) -> None:
        self._finder, self._threshold = finder, threshold
        self._found: list[Detection] = []
        self._has_own_trend = False
        self._n_parameters = 1 + len(finder.signal.shape_parameters)
        #: What was found but not listed: each is part of a listed signal's wander.
        self._unlisted: FloatArray = np.empty((0, self._n_parameters))
        self.fit = Fit(model, finder.signal, self._unlisted)
        #: The frequency of a significant signal beyond the ``most`` that were wanted.
        self._left: float | None = None
        self._given_trend = model.terms.trend
        searches = 0
        while searches < 2 * len(self._found) + _MOST_DETOURS:
            searches += 1
            rest = self._with_signals(np.vstack([self.fit.parameters, self._unlisted]))
            needed = finder.signal.size + self._n_parameters * (len(self._found) + 1)
            if (
                rest.degrees_of_freedom <= needed
                or rest.scatter <= _EXHAUSTED * model.scatter
            ):
                break
            candidate = finder.best(rest)
            if not candidate.peak.false_alarm_probability <= threshold:
                break
            if len(self._found) == most:
                self._left = candidate.peak.frequency
                break
            self._add(candidate, rest.scatter)
        for row in range(len(self._found) * (len(self._found) > 1)):
            self._judge_aliases(row, judge)

    def _with_signals(self, parameters: FloatArray) -> LinearModel:
        model = self.fit.model
        if not len(parameters):
            return model
        return model.with_columns(
            signal_columns(self._finder.signal, parameters, model.series.t)
        )

    def _refit(self, model: LinearModel, parameters: FloatArray) -> None:
        finder = self._finder
        fit = refit(model, finder.signal, parameters, finder.low, finder.high)
        self.fit = refit_noise(fit, finder.low, finder.high)

    def _add(self, candidate: Detection, scatter: float) -> None:
        model, finder = self.fit.model, self._finder
        start = np.vstack([self.fit.parameters, candidate.parameters])
        trial = refit(model, finder.signal, start, finder.low, finder.high)
        slow = trial.frequencies * model.baseline < _SLOW + model.terms.trend / 2
        # Two signals, or one and a polynomial of ours, cannot share a drift.
        shares_drift = slow[-1] and (slow[:-1].any() or self._has_own_trend)
        if not self._is_degenerate(trial, scatter, bool(shares_drift)):
            self._found.append(candidate)
            self.fit = refit_noise(trial, finder.low, finder.high)
            self._question_aliases()
        elif slow[-1]:
            self._found = [c for c, s in zip(self._found, slow, strict=False) if not s]
            terms = replace(model.terms, trend=model.terms.trend + 1)
            self._has_own_trend = True
            self._refit(
                LinearModel(model.series, terms, model.noise), trial.parameters[~slow]
            )
        else:
            self._unlisted = np.vstack([self._unlisted, candidate.parameters])

    def _is_degenerate(self, trial: Fit, scatter: float, shares_drift: bool) -> bool:
        """Whether two signals have merged, or one has blown up."""
        if not (self._found or self._has_own_trend):
            return False
        frequency, baseline = trial.frequencies, trial.model.baseline
        ordered = np.sort(frequency)
        if same_peak(ordered[:-1], ordered[1:], baseline).any():
            return True
        if shares_drift and frequency.min() * baseline < 1:
            return True
        return self._has_blown_up(trial, scatter)

    def _has_blown_up(self, trial: Fit, scatter: float) -> bool:
        before, after = (
            np.hypot.reduce(fit.amplitudes, axis=1) for fit in (self.fit, trial)
        )
        # Red noise hides part of the scatter, but nothing from the plain residuals.
        residuals = trial.model.over_scale(self.fit.residuals()) / scatter
        scatter *= max(math.sqrt(trial.model.mean(residuals**2)), 1)
        grown = after > np.r_[_GROWN * before, _BLOWN * scatter][: after.size]
        if not grown.any():
            return False
        covariances, noise = joint_covariances(trial)
        size = trial.signal.size
        errors = noise * np.sqrt(np.einsum("sii->s", covariances[:, :size, :size]))
        return bool((grown & (after < _MEASURED * errors)).any())

    def _question_aliases(self) -> None:
        """Search again for each signal that had rivals, with the others fitted."""
        has_moved = False
        for row, found in enumerate(self._found[:-1]):
            if not found.rivals.size:
                continue
            start = self.fit.parameters.copy()
            again = self._finder.best(self._with_signals(np.delete(start, row, axis=0)))
            if same_peak(
                again.peak.frequency, start[:, 0], self.fit.model.baseline
            ).any():
                self._found[row] = found._replace(rivals=again.rivals)
                continue
            start[row], finder = again.parameters, self._finder
            trial = refit(self.fit.model, finder.signal, start, finder.low, finder.high)
            if not self._has_blown_up(trial, self.fit.model.scatter):
                self._found[row], has_moved = again, True
                self.fit = refit_noise(trial, finder.low, finder.high)
        # Those that only made up for an alias are now weak.
        while has_moved and len(self._found) > 1:
            fit = self.fit
            without = [
                Fit(fit.model, fit.signal, np.delete(fit.parameters, row, axis=0))
                for row in range(len(self._found))
            ]
            row = int(np.argmin([other.fraction_remaining for other in without]))
            again = self._finder.best(self._with_signals(without[row].parameters))
            if again.peak.false_alarm_probability <= self._threshold:
                break
            del self._found[row]
            self._refit(fit.model, without[row].parameters)

    def _judge_aliases(self, row: int, judge: AliasJudge) -> None:
        fit, found, start = self.fit, self._found[row], self.fit.parameters.copy()
        is_taken = same_peak(found.rivals[:, None], fit.frequencies, fit.model.baseline)
        if not (rivals := found.rivals[~is_taken.any(axis=1)]).size:
            return
        others = self._with_signals(np.delete(start, row, axis=0))
        if (better := judge.better(others, start[row, 0], rivals)) is None:
            return
        start[row, 0], start[row, 1:], finder = better.frequency, 0, self._finder
        trial = refit(fit.model, finder.signal, start, finder.low, finder.high)
        if self._is_degenerate(trial, fit.model.scatter, False):
            return
        self.fit = refit_noise(trial, finder.low, finder.high)
        probability = found.peak.probability and better.probability
        self._found[row] = found._replace(
            peak=replace(found.peak, probability=probability)
        )
        warn(
            f"Periods {1 / self.fit.frequencies[row]:.6g} and "
            f"{1 / fit.frequencies[row]:.6g} are aliases, and the second fits better. "
            "The first is listed, because find_period's model (red noise, outliers and "
            f"a {judge.prior} prior) gives it probability "
            f"{better.probability:.2f}."
        )

    def _report_detours(self) -> None:
        if self._left is not None:
            warn(
                f"Extraction stopped at max_signals={len(self._found)}, but a "
                f"significant signal is left, at frequency {self._left:.6g}."
            )
        if self._has_own_trend:
            warn(
                "The data drift, or hold a period too long to measure. That was fitted "
                f"as trend={self.fit.model.terms.trend} in place of "
                f"{self._given_trend}, and is not listed as a signal."
            )
        if len(self._unlisted):
            listed = ", ".join(f"{frequency:.6g}" for frequency in self._unlisted[:, 0])
            warn(
                f"Power at frequency {listed} cannot be told apart from a listed "
                "signal, whose amplitude or phase may wander. It is left in the "
                "residuals."
            )

    def result(self) -> tuple[list[Peak], Fit]:
        """The rows, with errors that allow for one another, and the fit."""
        self._report_detours()
        if not self._found:
            return [], self.fit
        finder, fit = self._finder, self.fit
        fit = refit(
            fit.model, fit.signal, fit.parameters, finder.low, finder.high, FULLY
        )
        fit, covariances, noise = finder.settled(fit)
        size, misfit = fit.signal.size, (POOR_FIT,) * is_poor_fit(fit)
        shapes = [
            describe_shape(fit.model, wave, each, noise)
            for wave, each in zip(fit.waves, covariances, strict=True)
        ]
        at_edge = (fit.frequencies <= finder.low) | (fit.frequencies >= finder.high)
        peaks = [
            replace(
                candidate.peak,
                frequency=fit.frequencies[row],
                frequency_error=math.sqrt(covariances[row, size, size]),
                flags=(EDGE,) * int(at_edge[row])
                + tuple(f for f in candidate.peak.flags if f != EDGE)
                + misfit,
                shape=shapes[row] | inflated_errors(fit, row, shapes[row]),
            )
            for row, candidate in enumerate(self._found)
        ]
        return peaks, fit
