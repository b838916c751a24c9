"""Several signals: add the best while it is significant, then question each in turn."""

from __future__ import annotations

import math
from dataclasses import replace

from ...model.fitter import Start
from ..shapes.harmonics import AnyShape
from .comparison import Comparison
from .problem import SIGNIFICANT, Problem
from .rivals import SIGNAL, Rival
from .system import Member, System

# Two planets can each hide the other, so a signal with these log odds gets a second.
_WORTH_A_SECOND = -1.0
# No more are sought after so many in a row that are likely but not significant.
_MOST_WEAK = 3


def _with_two_lines(system: System, comparison: Comparison) -> System | None:
    """The system with two stable signals more, if two sinusoids explain the most.

    One at a time, they could pass for a common multiple, a wandering signal or noise.
    """
    problem, clues = system.problem, comparison.clues
    kind = next(iter(problem.shapes))
    is_settled = comparison.periods and comparison.log_bayes_factor > SIGNIFICANT
    best = comparison.periods[0].best.shape if is_settled else None
    if (
        not kind.fits_a_sinusoid
        or not (best is None or not best.size or isinstance(best, AnyShape))
        or (problem.data.is_dense and system.members)
        or problem.data.white.degrees_of_freedom < 16 + 7 * len(system.members)
        or not (frequencies := clues.two_lines())
    ):
        return None
    shape, first = kind.variants(clues, problem.nterms, False)[0], system.next_label
    labels = str(first), str(first + 1)
    size = 0.5 * clues.scatter
    known = {} if system.fit is None else system.fit.values
    values = dict(problem.data.noise.lowered(known | comparison.null.values, size / 2))
    for label, frequency in zip(labels, frequencies, strict=True):
        values[label] = {"frequency": frequency, "size": math.log(size), "falloff": 1.5}
    blank = Rival(shape, comparison.null, 0.0)
    added = tuple(Member(label, blank, comparison, None) for label in labels)
    both = system.refitted((*system.members, *added), [Start(values)])
    assert both.fit is not None
    fitted = (
        replace(m, rival=replace(blank, fit=both.fit.relabelled(m.label, SIGNAL)))
        for m in added
    )
    return replace(both, members=(*system.members, *fitted))


def _first_to_add(comparison: Comparison) -> Rival:
    """The best rival, but an orbit before a rotation, whose overtone could hide it."""
    if comparison.problem.data.observable == "velocity":
        for rival in (r for period in comparison.periods[:3] for r in period.rivals):
            if rival.shape.size and rival.log_odds > SIGNIFICANT:
                return rival
    return comparison.periods[0].best


def _step(system: System, comparison: Comparison, least: float) -> System | None:
    """Add the best rival if its log odds are enough, or else two that do better."""
    grown, to_beat = None, system.evidence(comparison) + SIGNIFICANT
    to_beat += comparison.discount
    if comparison.discount > SIGNIFICANT:
        # A weak signal that only mimics smoother noise would lend the next its odds.
        least = max(least, SIGNIFICANT)
    if comparison.log_bayes_factor >= least:
        grown = system.with_signal(comparison, _first_to_add(comparison))
        to_beat = max(to_beat, grown.evidence(comparison))
    both = _with_two_lines(system, comparison)
    if both is None or both.evidence(comparison) < to_beat:
        return grown
    for label in [member.label for member in both.members[-2:]][::-1]:
        for member in [m for m in both.members if m.label == label]:
            both = question(both, member, comparison.count, anew=True)
    return both if len(both.members) > len(system.members) else grown


def grow(
    problem: Problem, most: int, threshold: float, count: int = 1
) -> tuple[System, Comparison]:
    """Add signals until there are ``most`` or they are weak; also the first search."""
    system, weak = System(problem), 0
    comparison = first = system.search(count=count).run()
    if not problem.is_limited:
        first.admit_beyond()
    for tried in range(1, most + 2):
        weak = weak + 1 if comparison.log_bayes_factor < threshold else 0
        least = threshold if problem.data.is_dense else _WORTH_A_SECOND * (weak == 1)
        if (grown := _step(system, comparison, min(least, threshold))) is None:
            break
        system = grown
        is_full = sum(m.part_of is None for m in system.members) >= most
        is_full |= problem.data.is_dense and tried == most
        if is_full or weak == _MOST_WEAK or not system.has_room:
            break
        if not (comparison := system.search()).is_promising():
            break
        comparison.run()
    # The last had all the others beside it, so its odds are final.
    while system.members and system.members[-1].log_odds < min(threshold, 0):
        system = system.without(system.members[-1])
    return system, first


def question(
    system: System, member: Member, count: int = 1, anew: bool = False
) -> System:
    """Search for one signal again, with the others fitted. This settles its aliases."""
    earlier = [
        rival for period in member.comparison.periods[:4] for rival in period.rivals
    ]
    assert system.fit is not None
    present = replace(member.rival, fit=system.fit.relabelled(member.label, SIGNAL))
    comparison = system.search(member, count)
    if system.problem.data.is_dense and not anew:
        close = [r for r in earlier if r.log_odds > 0.5 * member.log_odds - 12]
        comparison.rerun([present, *close], member.comparison)
    else:
        comparison.run([present] if anew else [present, *earlier])
    if not comparison.periods:
        return system.without(member)
    if not system.problem.is_limited:
        comparison.admit_beyond()
    return system.with_signal(comparison, comparison.periods[0].best, member)


def settle(
    system: System, threshold: float, count: int = 1, only_strongest: bool = False
) -> System:
    """Question each signal whose neighbours have changed, and drop those that fail.

    One that is likelier than not stays in the model until the others are judged.
    """
    for _ in range(3 * len(system.members)):
        listed = system.listed
        labels = frozenset(m.label for m in listed)
        weak = [m for m in listed if m.log_odds < threshold]
        asked = [*weak, *(system.in_order[:1] if only_strongest else listed)]
        if system.problem.data.is_dense:
            # The largest came first, and what is far smaller cannot unseat it.
            asked = [m for m in asked if not (only_strongest and system.dominates(m))]
            asked += [m for m in listed if m.rival.strongest_harmonic > 1]
        else:
            # A wandering signal may have stood in for several stable ones.
            asked += [m for m in listed if not m.rival.shape.size]
        if stale := [m for m in asked if m.beside != labels - {m.label}]:
            system = question(system, stale[0], count)
        elif unlikely := [m for m in weak if m.log_odds < 0]:
            system = system.without(min(unlikely, key=lambda m: m.log_odds))
        else:
            break
    for member in [m for m in system.listed if m.log_odds < threshold]:
        system = system.without(member)
    return system
