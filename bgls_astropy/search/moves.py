"""The moves. Each offers systems that might be better, and `loop` takes the best."""

from collections.abc import Callable, Iterator

import numpy as np

from ..analysis.description import same_peak
from ..model.fitter import Start
from ..utils.types import FloatArray
from .contest import Contest
from .families import families
from .ledger import Family, Ledger
from .problem import NEGLIGIBLE, SIGNIFICANT
from .rivals import Rival
from .starts.lines import prewhitened
from .system import System

Move = Callable[[System, Ledger], Iterator[System]]

# Fits that correlate less than this are two signals, and no rivals for one.
_UNRELATED = 0.2
# A signal whose amplitudes have this chi-square cannot be done without.
_INDISPENSABLE = 100.0
# Contests for one more signal that may be held for systems that are then left.
_SPARE_CONTESTS = 2


def is_another_signal(own: FloatArray, other: FloatArray) -> bool:
    """Whether two fitted curves explain different parts of the data."""
    with np.errstate(all="ignore"):
        return bool(np.corrcoef(own, other)[0, 1] < _UNRELATED)


def is_full(system: System, ledger: Ledger) -> bool:
    """Whether as many signals as are sought have been added one by one."""
    most = system.problem.n_sought
    return len(system.signals.keys() - ledger.lines) >= most or (
        ledger.n_sought >= most + _SPARE_CONTESTS
        and not ledger.has_sought_beside(system)
    )


def _outcomes(
    system: System, contest: Contest, without: Family, winners: list[Rival]
) -> Iterator[System]:
    """The systems with a contest's null, and with a winner, where those might be better."""
    null, to_beat = contest.trials.null, system.log_evidence
    if (
        contest.log_bayes_factor < SIGNIFICANT
        if without
        else null.log_evidence > contest.trials.residuals.null.log_evidence + 1
    ):
        yield system.changed(null, without, to_beat=to_beat)
    for rival in winners:
        if (
            rival.log_evidence + system.problem.log_odds_of_a_signal
            > null.log_evidence - 1
        ):
            yield system.changed(rival.fit, without, contest.label, to_beat)


def add(system: System, ledger: Ledger) -> Iterator[System]:
    """Add the winner of a contest for one more signal, alone or with a larger one.

    Small sure signals would otherwise keep a large one waiting for ever.
    """
    if system.signals and (is_full(system, ledger) or not system.has_room()):
        return
    contest, t = ledger.for_one_more(system), system.problem.data.points.t
    winners = [period.best for period in contest.periods[:1]]
    yield from (offers := list(_outcomes(system, contest, (), winners)))
    likely = [p.best for p in contest.periods[:6] if p.log_odds > SIGNIFICANT]
    if (
        likely[1:]
        and system.has_room(2)
        and any(contest.label in o.signals for o in offers)
    ):
        first, *curves = (rival.at(t) for rival in likely)
        for rival, curve in zip(likely[1:], curves, strict=True):
            if curve.var() > first.var() and is_another_signal(first, curve):
                yield offers[-1].with_signal(rival, system.problem.new_label())
                break


def add_two(system: System, ledger: Ledger) -> Iterator[System]:
    """Add a signal that falls just short, and then another: each can hide the other."""
    if system.has_room(2) and not is_full(system, ledger):
        contest = ledger.for_one_more(system)
        if contest.log_bayes_factor > system.problem.least_log_odds:
            yield from add(
                system.changed(contest.periods[0].best.fit, (), contest.label), ledger
            )


def add_lines(system: System, ledger: Ledger) -> Iterator[System]:
    """Put all the sinusoids that prewhitening finds in place of the signals without dips.

    One at a time, many modes pass for a wandering signal, a common multiple or noise.
    """
    problem, values = system.problem, system.fit.values
    dips = {k: s for k, s in system.signals.items() if s.duration(values[k])}
    residuals = ledger.for_one_more(System(problem, {}, system.fit)).trials.residuals
    known = sum((system.curves[label] for label in dips), np.zeros(residuals.t.size))
    if (key := (add_lines, *dips)) in problem.memo:
        return
    problem.memo[key] = True
    guesses, left = prewhitened(residuals, known)
    while guesses and not system.has_room(
        len(guesses) + len(dips) - len(system.signals)
    ):
        guesses.pop()
    baseline, found = (
        problem.data.baseline,
        np.array(
            [
                v.get("frequency", 0)
                for k, v in values.items()
                if k in system.signals and system.signals[k].size
            ]
        ),
    )
    is_new = [
        not same_peak(g.values["frequency"], found, baseline).any() for g in guesses
    ]
    if len(guesses) > 1 and any(is_new):
        lines = {problem.new_label(): guess for guess in guesses}
        ledger.lines |= lines.keys()
        own = {label: guess.values for label, guess in lines.items()}
        noises = values, problem.data.noise.start(left)
        starts = [
            Start(
                {**problem.data.noise.lowered({**values, **noise}, left), **own},
                residuals.inflation if not dips else system.fit.inflation,
            )
            for noise in noises[1:]
        ]
        signals = dips | {label: guess.shape for label, guess in lines.items()}
        yield System.fitted(problem, system.noise, signals, starts, system.log_evidence)


def split(system: System, ledger: Ledger) -> Iterator[System]:
    """Put two signals, the first of them stable, in place of a wandering one."""
    for family in families(system):
        if system.signals[family[0]].size or not ledger.was_won(family[0]):
            continue
        contest = ledger.won_by(family[0])
        null, top = contest.trials.null.log_evidence, contest.periods[0].log_odds
        stable = [
            r for period in contest.periods[:3] for r in period.rivals if r.shape.size
        ]
        if stable and stable[0].log_evidence - null > max(
            top / 2, top - 3 * NEGLIGIBLE, 0
        ):
            yield from add(
                system.changed(stable[0].fit, family, system.problem.new_label()),
                ledger,
            )


def drop(system: System, ledger: Ledger) -> Iterator[System]:
    """Drop a signal that later ones may have made needless."""

    def chi2(label: str) -> float:
        (wave, covariance), size = system.waves[label], system.signals[label].size
        amplitudes = wave.amplitudes[:size]
        return float(amplitudes @ np.linalg.pinv(covariance[:size, :size]) @ amplitudes)

    # The last to come had all the others beside it.
    for label in sorted([*system.signals][:-1], key=chi2)[:2]:
        if chi2(label) < _INDISPENSABLE:
            yield system.changed(system.fit, [label], to_beat=system.log_evidence)


def replace(system: System, ledger: Ledger) -> Iterator[System]:
    """Hold the contest for a signal again, with the others fitted: this settles aliases."""
    baseline, done = system.problem.data.baseline, set()
    while waiting := [f for f in ledger.described(system) if f not in done]:
        done.add(family := waiting[0])
        contest, shape = ledger.in_place_of(system, family), system.signals[family[0]]
        rivals = (period.best for period in contest.periods[:4])
        if is_full(system, ledger):
            own, t = sum(system.curves[k] for k in family), system.problem.data.points.t
            rivals = (r for r in rivals if not is_another_signal(own, r.at(t)))
        best = next(rivals, None)
        is_same = best is None or (
            best.shape.name == shape.name
            and same_peak(
                best.frequency,
                system.frequency(family[0]),
                baseline,
                shape.line_width(best.values),
            )
        )
        offers = list(
            _outcomes(
                system, contest, family, [] if is_same or best is None else [best]
            )
        )
        yield from offers
        if any(offer.log_evidence > system.log_evidence + 1 for offer in offers):
            return


#: In the order in which they are tried. After any is kept, the first is tried again.
MOVES: list[Move] = [add, add_two, add_lines, split, drop, replace]
