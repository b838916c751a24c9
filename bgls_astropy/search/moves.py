"""The moves. Each offers systems that might be better, and `loop` takes the best."""

from collections.abc import Callable, Iterator

import numpy as np

from ..analysis.description import same_peak
from ..model.fitter import Start
from .contest import Contest
from .families import Family, are_unrelated, families
from .ledger import Ledger
from .problem import NEGLIGIBLE, SIGNIFICANT
from .rivals import Rival
from .starts.lines import prewhitened
from .system import System

Move = Callable[[System, Ledger], Iterator[System]]

# In nats: how far a trial fit, beside held signals, may be from the joint one.
_TRIAL_ERROR = 2.0
# A signal whose amplitudes have the first chi-square seldom pays for its place, and one
# with the second cannot be done without.
_NEEDLESS, _INDISPENSABLE = 20.0, 100.0
# Dips that last under this share of a cycle are nothing that a few lines could fit.
_NARROW = 0.2
# Signals after so many are too small to change what the instrument is seen to do.
_LARGEST = 2


def _with_winner(
    system: System, contest: Contest, rival: Rival, without: Family = ()
) -> Iterator[System]:
    """The system with a contest's rival, if that might pay for its place."""
    gain = rival.log_evidence - contest.trials.null.log_evidence
    if gain + system.problem.log_odds_of_a_signal > -_TRIAL_ERROR / 2:
        label = (
            system.problem.new_label() if contest.label in without else contest.label
        )
        yield system.changed(rival.fit, without, label, system.log_evidence)


def renew_noise(system: System, ledger: Ledger) -> Iterator[System]:
    """Seek the instrument's steps, ramps and bad days again, beside the largest."""
    if 0 < len(system.signals) <= _LARGEST:
        yield (renewed := system.with_instrument_noise())
        if renewed.log_evidence > system.log_evidence + NEGLIGIBLE:
            ledger.forget_contests()


def add(system: System, ledger: Ledger) -> Iterator[System]:
    """Add the winner of a contest, alone or with another; or take its noise.

    Small sure signals would otherwise keep a large one, or a transit, waiting for ever.
    """
    if system.signals and (ledger.is_full(system) or not system.has_room()):
        return
    contest, t = ledger.for_one_more(system), system.problem.data.points.t
    null, first_null = contest.trials.null, contest.trials.residuals.null
    if null.log_evidence > first_null.log_evidence + _TRIAL_ERROR / 2:
        yield system.changed(null, to_beat=system.log_evidence)
    others = [p.best for p in contest.periods[1:6] if p.log_odds > SIGNIFICANT]
    for winner in (period.best for period in contest.periods[:1]):
        for grown in _with_winner(system, contest, winner):
            yield grown
            own = grown.curves[contest.label]
            for rival in others if grown.has_room() else []:
                curve = rival.at(t)
                is_waiting = curve.var() > own.var() or rival.shape.is_brief
                if is_waiting and are_unrelated(own, curve):
                    yield grown.with_signal(rival, system.problem.new_label())
                    break


def _is_one_plain_signal(system: System, ledger: Ledger) -> bool:
    """Whether prewhitening would find a lone signal's fundamental, and then nothing."""
    if len(system.signals) != 1 or not system.has_room():
        return False
    ((label, shape),) = system.signals.items()
    return (
        shape.size > 0
        and not shape.duration(system.fit.values[label])
        and shape.strongest_harmonic(system.fit, label) == 1
        and not ledger.for_one_more(system).trials.residuals.may_hold_a_wave
    )


def add_lines(system: System, ledger: Ledger) -> Iterator[System]:
    """Put the lines that prewhitening finds in place of all signals but narrow dips.

    One at a time, many modes pass for a wandering signal, a common multiple or noise.
    """
    problem, values = system.problem, system.fit.values
    dips = {
        label: shape
        for label, shape in system.signals.items()
        if (shape.duration(values[label]) or np.inf) * system.frequency(label) < _NARROW
    }
    if (key := (add_lines, *dips)) in problem.memo:
        return
    if _is_one_plain_signal(system, ledger):
        return
    problem.memo[key], residuals = True, ledger.first.trials.residuals
    guesses, left = prewhitened(residuals, [system.curves[label] for label in dips])
    while guesses and not system.has_room(
        len(guesses) + len(dips) - len(system.signals)
    ):
        guesses.pop()
    stable = [system.frequency(k) for k, shape in system.signals.items() if shape.size]
    offered = np.array([guess.values["frequency"] for guess in guesses])[:, None]
    is_known = same_peak(offered, np.array(stable), problem.data.baseline).any(axis=1)
    if len(guesses) > 1 and not is_known.all():
        lines = {problem.new_label(): guess for guess in guesses}
        ledger.lines |= lines.keys()
        start = Start(
            {**values, **problem.data.noise.start(left)}
            | {k: g.values for k, g in lines.items()},
            system.fit.inflation if dips else residuals.inflation,
        )
        signals = dips | {label: guess.shape for label, guess in lines.items()}
        yield System.fitted(
            problem, system.noise, signals, [start], system.log_evidence
        )


def add_lines_early(system: System, ledger: Ledger) -> Iterator[System]:
    """Try `add_lines` once there are two signals, before many more are added singly."""
    if len(system.signals) > 1:
        yield from add_lines(system, ledger)


def split(system: System, ledger: Ledger) -> Iterator[System]:
    """Put two signals, the first of them stable, in place of a wandering one."""
    for family in families(system):
        contest = ledger.won.get(family[0])
        if contest is None or system.signals[family[0]].size:
            continue
        top = contest.periods[0].log_odds
        least = contest.trials.null.log_evidence + max(top / 2, top - 3 * NEGLIGIBLE, 0)
        stable = [r for p in contest.periods[:3] for r in p.rivals if r.shape.size]
        if stable and stable[0].log_evidence > least:
            label = system.problem.new_label()
            yield from add(system.changed(stable[0].fit, family, label), ledger)


def drop(system: System, ledger: Ledger) -> Iterator[System]:
    """Drop the signals that later ones may have made needless: all, or the weakest."""

    def chi2(label: str) -> float:
        (wave, covariance), size = system.waves[label], system.signals[label].size
        amplitudes = wave.amplitudes[:size]
        return float(amplitudes @ np.linalg.pinv(covariance[:size, :size]) @ amplitudes)

    # The last to come had all the others beside it.
    strengths = {label: chi2(label) for label in [*system.signals][:-1]}
    weakest = sorted(strengths, key=strengths.__getitem__)
    needless = [
        k for k in weakest if system.signals[k].size and strengths[k] < _NEEDLESS
    ]
    choices = [[label] for label in weakest[:2] if strengths[label] < _INDISPENSABLE]
    for labels in [needless] * (len(needless) > 1) + choices:
        yield (fewer := system.changed(system.fit, labels, to_beat=system.log_evidence))
        if fewer.log_evidence > system.log_evidence + 1:
            return


def _replacements(system: System, ledger: Ledger, family: Family) -> Iterator[System]:
    contest = ledger.in_place_of(system, family)
    if contest.log_bayes_factor < SIGNIFICANT:
        yield system.changed(contest.trials.null, family, to_beat=system.log_evidence)
    periods = ledger.rival_periods(system, family, contest.periods[:4])
    for period in periods[:2]:
        best, name = period.best, system.signals[family[0]].name
        is_same = best.shape.name == name and system.is_at(family[0], best)
        if not is_same and period.log_odds > periods[0].log_odds - _TRIAL_ERROR:
            yield from _with_winner(system, contest, best, family)


def replace(system: System, ledger: Ledger) -> Iterator[System]:
    """Hold each described signal's contest again, beside all the others."""
    done: set[Family] = set()
    # A contest can change which signals are significant, and so which are described.
    while family := next((f for f in ledger.described(system) if f not in done), None):
        done.add(family)
        yield from (offers := list(_replacements(system, ledger, family)))
        if any(offer.log_evidence > system.log_evidence + 1 for offer in offers):
            return


#: In the order in which they are tried. After any is kept, the first is tried again.
MOVES: list[Move] = [renew_noise, add_lines_early, add, add_lines, split, drop, replace]
