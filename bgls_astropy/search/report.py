"""The two automatic searches: one loop, and which of its signals each reports."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..analysis.description import BINARY, Peak, same_peak
from ..analysis.peaks import link_fits
from ..analysis.refinement import log_sum
from ..analysis.relations import relation
from ..model.decomposition import SMALLEST_EIGENVALUE
from ..model.fit import Curve
from ..shapes.eclipses import LOG_PRIOR_OF_EQUAL_HALVES
from ..utils.exceptions import warn
from ..utils.types import BoolArray, FloatArray
from .asked import asked_contest, recast
from .contest import Contest
from .families import Family, families
from .first import first_signal, rivals_of_first
from .flags import is_background, is_drift
from .ledger import Ledger
from .loop import search
from .problem import Problem
from .rivals import SIGNAL, Period
from .rows import described, outliers, period_rows, whole_curve
from .starts.guess import Guess
from .system import System

# `find_period` names up to so many more signals.
_OTHERS = 3
# An extraction records a signal's other periods down to this probability.
_RIVALS, _LEAST_PROBABILITY = 4, 0.01


class Answer(NamedTuple):
    """What an automatic search found."""

    peaks: list[Peak]
    #: Its first signals are those of the first row, or of every row.
    curve: Curve
    outliers: BoolArray
    log_bayes_factor: float = math.nan
    #: Every period that was fitted: its frequency, and its log Bayes factor.
    evidence: FloatArray = np.empty((0, 2))
    other_frequencies: tuple[float, ...] = ()
    #: The best shape at each period of ``evidence``.
    shapes: tuple[str, ...] = ()
    #: For each row of an extraction, the other periods that it could have, and their
    #: probabilities.
    rivals: tuple[list[list[float]], ...] = ()


def _searched(problem: Problem) -> tuple[System, Ledger]:
    if count := problem.data.n_filled:
        warn(
            f"{count} points lie in long runs of one repeated value. They were taken "
            "for values that were filled in, and left out of the search."
        )
    system, ledger = search(problem)
    return recast(system, ledger) if problem.asked else system, ledger


def _warn_if_beyond_limit(contest: Contest) -> None:
    """Warn if the strongest harmonic, above the user's limit, fits better."""
    problem, best = contest.problem, contest.periods[0].best
    frequency = best.frequency * best.strongest_harmonic
    if problem.is_limited and problem.span.high < frequency < problem.ceiling:
        make = partial(contest.trials.residuals.shape, highest=problem.ceiling)
        shape = best.shape.remade(make)
        guess = Guess.of(best, frequency=frequency, falloff=0.7)._replace(shape=shape)
        for rival in contest.trials.fit([guess], None, on_bins=False):
            if rival.log_evidence > best.log_evidence:
                warn(
                    f"The best period is a multiple of {1 / rival.frequency:.6g}, "
                    "which fits better but is outside your limits. Lower "
                    "minimum_period to include it."
                )


def _could_be_binary(contest: Contest, period: Period) -> bool:
    """Whether equal eclipses at twice the period would win in a brightness."""
    problem, best = contest.problem, period.best
    least = best.log_evidence + LOG_PRIOR_OF_EQUAL_HALVES
    return problem.data.observable is None and any(
        same_peak(2 * rival.frequency, best.frequency, problem.data.baseline)
        and rival.log_evidence - problem.log_weight(rival.shape) > least
        and rival.shape.has_equal_halves(rival.fit, SIGNAL)
        for other in contest.periods
        for rival in other.rivals
    )


def _rival_periods(
    system: System, ledger: Ledger, family: Family
) -> tuple[list[Period], float, list[Peak]]:
    """The periods that a signal could have, the log odds of any other, and the rows."""
    problem, label = system.problem, family[0]
    contest = ledger.in_place_of(system, family)
    if any(
        p.best.shape.kind not in (problem.asked or problem.shapes)
        for p in contest.periods
    ):
        contest = asked_contest(system, ledger, family)
    _warn_if_beyond_limit(contest)
    if not system.is_at(label, contest.periods[0].best):
        ledger.admit_joint_fit(system, family)
    own = max(contest.periods, key=lambda period: system.is_at(label, period.best))
    others = [period for period in contest.periods if period is not own]
    others = ledger.rival_periods(system, family, others)
    others, log_rest = rivals_of_first(own, others, contest.log_rest, problem.data)
    periods = [own, *others]
    rows = period_rows(problem, periods, log_rest, problem.n_rows)
    rows[0] = replace(
        rows[0], flags=rows[0].flags + (BINARY,) * _could_be_binary(contest, periods[0])
    )
    return periods, log_rest, rows


def _in_model(system: System, ledger: Ledger, first: list[Family]) -> list[Family]:
    """Some signals, and then all others but those known to be insignificant."""
    others = [f for f in families(system) if f not in first]
    threshold = system.problem.threshold
    return first + [
        f
        for f in others
        if f[0] not in ledger.won or ledger.log_odds(system, f) >= threshold
    ]


def find_period(problem: Problem, count: int) -> Answer:
    """The rivals for the period of the strongest signal."""
    problem = replace(problem, n_sought=1 + _OTHERS, n_rows=count)
    system, ledger = _searched(problem)
    system, family = first_signal(system, ledger)
    periods, log_rest, rows = _rival_periods(system, ledger, family)
    rest = [f for f in _in_model(system, ledger, [family])[1:] if family[0] not in f]
    curve, unit = whole_curve(system, [family, *rest])
    fits = [(system.signals[family[0]].name, curve, system.waves[family[0]][1])]
    for rival in (period.best for period in periods[1:count]):
        wave, covariance = rival.shape.wave(rival.fit, SIGNAL)
        fits.append(
            (rival.shape.name, Curve(curve.model, [wave.scaled(unit)]), covariance)
        )
    # By whole shapes, so that a multiple of a period is linked to it.
    signals = np.array(
        [own.each_signal(curve.model.series.t)[:1] for _, own, _ in fits]
    )
    aliases = link_fits(
        curve.model,
        signals / problem.data.scatter,
        np.full(len(fits), SMALLEST_EIGENVALUE),
    )
    # A peak of noise has little of its own, so the first takes most of its fit too.
    aliases = [
        k
        if k >= 0 and relation(row.frequency, rows[k].frequency, problem.data.points.t)
        else -1
        for row, k in zip(rows, aliases, strict=True)
    ]
    others = [f[0] for f in ledger.ranked(system, 2 + _OTHERS) if family[0] not in f]
    others = [label for label in others if not is_background(system, label)]
    peaks = [
        described(problem, replace(row, alias_of=alias), name, own, 0, errors, unit)
        for row, (name, own, errors), alias in zip(rows, fits, aliases, strict=True)
    ]
    return Answer(
        peaks,
        curve,
        outliers(system),
        log_sum(np.array([log_rest, *(period.log_odds for period in periods)])),
        np.array([(period.best.frequency, period.log_odds) for period in periods]),
        tuple(map(system.frequency, others[:_OTHERS])),
        tuple(period.best.shape.name for period in periods),
    )


def extract_signals(problem: Problem, most: int, threshold: float) -> Answer:
    """Every signal whose log Bayes factor, beside the others, is over a threshold."""
    problem = replace(
        problem,
        n_sought=most + 1,
        n_described=most,
        n_rows=_RIVALS,
        threshold=threshold,
    )
    system, ledger = _searched(problem)
    ranked = ledger.ranked(system, most + 2)
    listed = [family for family in ranked if not is_background(system, family[0])]
    if any(is_drift(system, family[0]) for family in ranked):
        warn(
            "The data drift, or hold a period too long to measure. That was fitted, "
            "and is not listed as a signal."
        )
    if len(listed) > most:
        warn(
            f"Extraction stopped at max_signals={most}, but a significant signal is "
            f"left, at frequency {system.frequency(listed[most][0]):.6g}. Raise "
            "max_signals."
        )
    elif listed and not system.has_room():
        warn(
            f"Extraction stopped at {len(listed)} signals: there are too few points "
            "for another."
        )
    curve, unit = whole_curve(system, _in_model(system, ledger, listed))
    peaks, rivals = [], []
    for row, family in enumerate(listed[:most]):
        own, *others = _rival_periods(system, ledger, family)[2]
        name, covariance = system.signals[family[0]].name, system.waves[family[0]][1]
        peaks.append(described(problem, own, name, curve, row, covariance, unit))
        likely = (p for p in others if (p.probability or 0) > _LEAST_PROBABILITY)
        rivals.append([[float(1 / p.frequency), p.probability or 0] for p in likely])
    return Answer(peaks, curve, outliers(system), rivals=tuple(rivals))
