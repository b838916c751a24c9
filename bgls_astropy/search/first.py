"""Which signal `find_period` puts first, when the largest may not be significant."""

import math
from collections.abc import Sequence

import numpy as np

from ..engines.phasors import harmonic_columns
from ..model.fit import Wave
from .asked import asked_contest
from .data import Data
from .families import Family, are_unrelated, families
from .flags import is_sampling_cycle, is_seen_once
from .ledger import Ledger
from .noise import disturbances_of
from .problem import NEGLIGIBLE, SIGNIFICANT
from .rivals import Period
from .system import System

# A period needs so many cycles to be seen to repeat.
_FEWEST_CYCLES = 2.0
# A wave that repeats for this share of the variance is what anyone sees in the curve.
_PLAIN_SHARE = 0.5


def _repeating_share(system: System, wave: Wave) -> float:
    """The share of the data's variance that two steady harmonics explain."""
    data, fit, frequency = system.problem.data, system.fit, wave.frequency
    if frequency * data.covered < _FEWEST_CYCLES or is_seen_once(data, wave):
        return 0.0
    t, weights = data.points.t - data.points.t[0], fit.inflation**-0.5
    y = (fit.workings.residual[0] - fit.sum_of(disturbances_of(fit))) * weights
    columns = (
        np.vstack([t**0, *harmonic_columns(np.array([frequency]), t, 2)]) * weights
    )
    before, after = (
        np.sum((y - np.linalg.lstsq(each.T, y, rcond=None)[0] @ each) ** 2)
        for each in (columns[:1], columns)
    )
    return float(1 - after / before)


def _is_artefact(system: System, label: str) -> bool:
    """Whether a signal may be the sampling's, or is hardly periodic."""
    (wave, covariance), shape = system.waves[label], system.signals[label]
    error = math.sqrt(covariance[wave.signal.size, wave.signal.size])
    is_broad = shape.is_hardly_periodic(system.fit.values[label])
    return is_broad or is_sampling_cycle(system.problem.data, wave, 2 * error)


def _with_largest(
    system: System, ledger: Ledger, first: Family
) -> tuple[System, Family]:
    """A larger signal than the first, if that is plain to see or is the likelier.

    In three turns a rotation cannot be told from noise, but is still the best period.
    """
    data = system.problem.data
    size = system.curves[first[0]].var() if first else 0
    is_minor = size < _PLAIN_SHARE and data.observable != "velocity"
    is_minor &= ledger.first.trials.residuals.is_red
    is_artefact = bool(first) and _is_artefact(system, first[0])
    for family in families(system)[:1] if is_minor else []:
        if _repeating_share(system, system.waves[family[0]][0]) > _PLAIN_SHARE:
            return system, family
    if (is_minor or is_artefact) and (system.has_room() or not first):
        contest, t = ledger.for_one_more(system), data.points.t
        repeating = [
            period
            for period in contest.periods[:6]
            if period.best.frequency * data.baseline > _FEWEST_CYCLES
            and period.log_odds > -2 * NEGLIGIBLE
        ]
        plain = [
            period.best.at(t)
            for period in repeating
            if is_minor and _repeating_share(system, period.best.wave) > _PLAIN_SHARE
        ]
        for period in repeating if plain or is_artefact else []:
            curve = period.best.at(t)
            is_likely = is_artefact and period.log_odds > 0 and curve.var() > size
            # A likelier period leads if it accounts for most of a plain wave.
            shares = (np.cov(curve, each)[0, 1] / each.var() for each in plain)
            if is_likely or any(share > _PLAIN_SHARE for share in shares):
                grown = system.changed(period.best.fit, (), contest.label)
                if is_seen_once(data, grown.waves[contest.label][0]):
                    # The variation is best taken for a single event.
                    break
                ledger.record(grown, contest)
                return grown, (contest.label,)
    return system, first


def first_signal(system: System, ledger: Ledger) -> tuple[System, Family]:
    """The signal to report: the largest, or a contest's winner, however weak."""
    problem, first = system.problem, Family()
    for family in ledger.described(system)[:1]:
        if system.signals[family[0]].kind in (problem.asked or problem.shapes):
            first = family
    if not problem.asked:
        system, first = _with_largest(system, ledger, first)
    if first:
        return system, first
    contest = (
        asked_contest(system, ledger, ())
        if problem.asked
        else ledger.for_one_more(system)
    )
    if not contest.periods:
        raise ValueError(
            f"No fit of shape={next(iter(problem.asked or problem.shapes)).name!r} "
            "could start: the data are too short or too sparse for it in this range "
            "of periods"
        )
    system = system.changed(contest.periods[0].best.fit, (), contest.label)
    ledger.record(system, contest)
    return system, (contest.label,)


def rivals_of_first(
    own: Period, others: Sequence[Period], log_rest: float, data: Data
) -> tuple[list[Period], float]:
    """The other periods, and the log odds of the unfitted peaks, that rival the first.

    If that leads for its size, only the same variation at another period is a rival: a
    mere drift is the noise's, and a faint peak is another signal.
    """
    best = max((period.log_odds for period in others), default=-math.inf)
    if not own.log_odds < best < SIGNIFICANT:
        return list(others), log_rest
    curve = own.best.at(data.points.t)
    related = [
        period
        for period in others
        if period.best.frequency * data.baseline > _FEWEST_CYCLES
        and not are_unrelated(curve, period.best.at(data.points.t))
    ]
    return related, -math.inf
