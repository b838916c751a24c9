"""Describing a star's signals by the shapes that the user asked for.

The search fits every shape, so that the star's other variations hide nothing.
"""

from dataclasses import replace

from . import starts
from .contest import Contest
from .families import Family, families
from .ledger import Ledger
from .starts.candidates import at_frequency
from .system import System

# A shape describes a signal if it has this share of the log odds of the best shape.
_FAIR_SHARE = 0.75


def asked_contest(system: System, ledger: Ledger, family: Family) -> Contest:
    """The contest of the asked shapes, in a family's place or else beside all."""
    problem = system.problem
    narrowed = replace(
        problem, shapes={kind: problem.shapes[kind] for kind in problem.asked}
    )
    contest = Contest(replace(system, problem=narrowed), family)
    if family:
        hints = [system.as_rival(family[0])]
        frequency = hints[0].frequency * hints[0].strongest_harmonic
        residuals = contest.trials.residuals
        contest.enter(
            [ledger.again(contest, hints[0]), *at_frequency(residuals, frequency)]
        )
    else:
        hints = [period.best for period in ledger.for_one_more(system).periods[:8]]
    return contest.run(starts.SCANS, hints)


def recast(system: System, ledger: Ledger) -> System:
    """The system with the asked shapes in place of each signal that they describe.

    A brief shape describes only dips. Any other takes the largest signal's place if
    there is none besides.
    """
    problem = system.problem
    is_brief = all(kind.is_brief for kind in problem.asked)
    fallback = None
    for family in families(system)[: problem.n_sought]:
        listed = ledger.ranked(system, problem.n_described)
        shape, values = system.signals[family[0]], system.fit.values[family[0]]
        size = system.curves[family[0]].var()
        is_outranked = (
            len(listed) == problem.n_described
            and system.curves[listed[-1][0]].var() > size
        )
        if (
            shape.kind in problem.asked
            or is_outranked
            or (is_brief and not shape.duration(values))
        ):
            continue
        contest = asked_contest(system, ledger, family)
        if contest.periods:
            changed = system.changed(contest.periods[0].best.fit, family, contest.label)
            ledger.record(changed, contest)
            fallback = fallback or changed
            if contest.log_bayes_factor > _FAIR_SHARE * ledger.log_odds(system, family):
                system = changed
    return system if ledger.ranked(system, 1) else fallback or system
