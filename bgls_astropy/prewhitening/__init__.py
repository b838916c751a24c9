"""Plain extraction: signals are found one at a time, in the user's own noise.

The `finders` offer each, and the automatic search decides among its aliases.
"""

import math
from dataclasses import replace

import numpy as np

from ..model.fit import Fit, signal_columns
from ..model.linear_model import LinearModel
from ..model.sampling import same_peak
from ..periodogram.joint_fit import (
    FULLY,
    inflated_errors,
    joint_covariances,
    refit,
    refit_noise,
)
from ..periodogram.peaks import EDGE, POOR_FIT, Peak, describe_shape, is_poor_fit
from ..utils.exceptions import warn
from ..utils.types import FloatArray
from .finders import AliasJudge, Detection, OrbitFinder, PeriodogramFinder

# What is left below this share of the scatter is rounding, not a signal.
_EXHAUSTED = 1e-10
# In cycles over the baseline: signals this slow are a drift.
_SLOW = 1.5
# A new signal has blown up if it is this many times the scatter that it had to
# explain, or it so multiplies another, and yet is under this many of its errors.
_BLOWN = 5.0
_GROWN = 2.0
_MEASURED = 8.0
# This many searches, and one for each signal, may end in something other than a signal.
_MOST_DETOURS = 12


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
        finder: PeriodogramFinder | OrbitFinder,
        judge: AliasJudge,
        most: int | None,
        threshold: float,
    ) -> None:
        self._finder = finder
        self._threshold = threshold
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
        model = self.fit.model
        finder = self._finder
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
        frequency = trial.frequencies
        baseline = trial.model.baseline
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
            start[row] = again.parameters
            finder = self._finder
            trial = refit(self.fit.model, finder.signal, start, finder.low, finder.high)
            if not self._has_blown_up(trial, self.fit.model.scatter):
                self._found[row] = again
                has_moved = True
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
        fit = self.fit
        found = self._found[row]
        start = self.fit.parameters.copy()
        is_taken = same_peak(found.rivals[:, None], fit.frequencies, fit.model.baseline)
        rivals = found.rivals[~is_taken.any(axis=1)]
        if not rivals.size:
            return
        others = self._with_signals(np.delete(start, row, axis=0))
        better = judge.better(others, start[row, 0], rivals)
        if better is None:
            return
        start[row, 0] = better.frequency
        start[row, 1:] = 0
        finder = self._finder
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
        finder = self._finder
        fit = self.fit
        fit = refit(
            fit.model, fit.signal, fit.parameters, finder.low, finder.high, FULLY
        )
        fit, covariances, noise = finder.settled(fit)
        size = fit.signal.size
        misfit = (POOR_FIT,) if is_poor_fit(fit) else ()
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
