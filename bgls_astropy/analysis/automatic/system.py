"""Several signals and the noise, fitted together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.component import Component
from ...model.evidence import WHITE, Evidence
from ...model.fit import Wave
from ...model.fitter import Candidate, Start, fit
from ..description import same_peak
from ..shapes.base import Shape
from .comparison import Comparison
from .flags import is_sampling_cycle, is_seen_once
from .known import Held
from .problem import Problem
from .rivals import SIGNAL, Rival

# In cycles over the baseline: about where the default range ends.
_DRIFT = 0.55
# So many cycles measure how coherent a signal is.
_MANY_CYCLES = 120
# A part of a wandering signal may lie at any of its first few harmonics.
_WANDERING_HARMONICS = 4


@dataclass(frozen=True, eq=False)
class Member:
    """One signal of the model, and the search that found it."""

    label: str
    rival: Rival
    comparison: Comparison
    #: The members that were in the model for that search; None if it lost that.
    beside: frozenset[str] | None
    #: The member that it is only a part of.
    part_of: str | None = None

    @property
    def log_odds(self) -> float:
        """For such a signal, against none."""
        return self.comparison.log_bayes_factor


@dataclass(frozen=True, eq=False)
class System:
    """Signals and noise, fitted together."""

    problem: Problem
    members: tuple[Member, ...] = ()
    fit: Candidate | None = None

    @cached_property
    def listed(self) -> list[Member]:
        """The signals in their own right, the one with the most variance first."""
        own = [member for member in self.members if member.part_of is None]
        return sorted(own, key=self._variance, reverse=True) if own[1:] else own

    def _variance(self, member: Member) -> float:
        t = self.problem.data.points.t
        whole = [m.label for m in self.members if member.label in (m.label, m.part_of)]
        return float(np.var(sum(self.waves[label][0].at(t) for label in whole)))

    @property
    def in_order(self) -> list[Member]:
        """Likewise, but with the background last, and single events in brightness."""
        data = self.problem.data
        return sorted(
            self.listed,
            key=lambda m: (
                self.is_background(m)
                or (
                    data.observable != "velocity"
                    and is_seen_once(data, self.waves[m.label][0])
                )
            ),
        )

    def dominates(self, member: Member) -> bool:
        """Whether it was found first, and is much the largest."""
        others = (self._variance(m) for m in self.listed if m is not member)
        return member.beside == frozenset() and self._variance(member) > 3 * max(
            others, default=0
        )

    def is_drift(self, member: Member) -> bool:
        """Whether a signal is so slow that it is only a trend."""
        return self._cycles(member) < _DRIFT

    def is_background(self, member: Member) -> bool:
        """Whether it is a drift, or surely too broad in frequency to have a period."""
        rival = member.rival
        is_broad = rival.shape.is_hardly_periodic(rival.values)
        return self.is_drift(member) or (
            is_broad and self._cycles(member) > _MANY_CYCLES
        )

    def _cycles(self, member: Member) -> float:
        return self.waves[member.label][0].frequency * self.problem.data.baseline

    def is_sampling_cycle(self, member: Member) -> bool:
        """Whether the times have that period too."""
        rival = member.rival
        return is_sampling_cycle(
            self.problem.data, rival.frequency, 2 * rival.frequency_error
        )

    @cached_property
    def waves(self) -> dict[str, tuple[Wave, np.ndarray]]:
        """Each member as fitted, with its covariance."""
        assert self.fit is not None or not self.members
        return {
            m.label: m.rival.shape.wave(self.fit, m.label)
            for m in self.members
            if self.fit
        }

    @property
    def has_room(self) -> bool:
        """Whether there are points enough for one more signal."""
        data, each = self.problem.data, min(s.least_points for s in self.problem.shapes)
        return data.white.degrees_of_freedom >= min(each, 8) + 7 * len(self.members)

    @property
    def next_label(self) -> int:
        """A number that no member has."""
        return 1 + max((int(member.label) for member in self.members), default=0)

    def evidence(self, first: Comparison) -> float:
        """The log of its own or, with no members, that of a search's noise alone."""
        return (self.fit or first.null).log_evidence

    def search(self, instead_of: Member | None = None, count: int = 1) -> Comparison:
        """Screen for a signal, with all the members, or all but one, in the model."""
        if self.fit is None:
            return Comparison(self.problem, count=count)
        left_out = None if instead_of is None else instead_of.label
        known: dict[str, Component] = {
            m.label: Held(self.fit, m.label) if m.rival.shape.size else m.rival.shape
            for m in self.members
            if left_out is None or left_out not in (m.label, m.part_of)
        }
        # Without a signal the noise may be quite another, unless that signal is brief.
        is_fresh = instead_of is not None and not instead_of.rival.shape.is_brief
        return Comparison(self.problem, known, self.fit.start, count, is_fresh)

    def refitted(self, members: tuple[Member, ...], starts: list[Start]) -> System:
        """These members, fitted together with the noise."""
        data = self.problem.data
        components = data.noise.components | {m.label: m.rival.shape for m in members}
        model = Evidence(data.points, components, data.noise.has_outliers)
        return System(
            self.problem,
            members,
            max(
                fit(model, starts, -np.inf, tick=self.problem.tick),
                key=lambda c: c.log_evidence,
            ),
        )

    def with_signal(
        self, comparison: Comparison, rival: Rival, instead_of: Member | None = None
    ) -> System:
        """The system with one more signal, or with it in another's place."""
        others = tuple(m for m in self.members if m is not instead_of)
        label = str(self.next_label)
        if instead_of is not None and self._is_same(instead_of, rival):
            label = instead_of.label
        elif instead_of is not None:
            others = tuple(m for m in others if m.part_of != instead_of.label)
        beside = frozenset(m.label for m in others if m.part_of is None)
        has_won = rival is comparison.periods[0].best
        member = Member(label, rival, comparison, beside if has_won else None)
        values = {**({} if self.fit is None else self.fit.values), **rival.fit.values}
        values[label], null = values[SIGNAL], comparison.null
        starts = [Start(values, rival.fit.inflation)]
        if rival.fit.model.data is not null.model.data:
            # Bins say little of the quickest noise, or of outliers.
            quick = {WHITE: null.values.get(WHITE, {})}
            starts = [
                Start(values | each, null.inflation) for each in (quick, null.values)
            ]
        system = self.refitted((*others, member), starts)
        owner = next(
            (m.label for m in others if not m.part_of and system._is_part(member, m)),
            None,
        )
        return (
            replace(system, members=(*others, replace(member, part_of=owner)))
            if owner
            else system
        )

    def without(self, member: Member) -> System:
        """The system with one signal fewer."""
        assert self.fit is not None
        rest = tuple(
            m for m in self.members if member.label not in (m.label, m.part_of)
        )
        return self.refitted(rest, [self.fit.start])

    def _is_same(self, member: Member, rival: Rival) -> bool:
        old, width = member.rival, rival.shape.line_width(rival.values)
        is_near = same_peak(
            old.frequency, rival.frequency, self.problem.data.baseline, width
        )
        return bool(is_near) and old.shape.name == rival.shape.name

    def _is_part(self, new: Member, old: Member) -> bool:
        """Whether a signal is at another's period, or at a multiple or a part of it."""
        assert self.fit is not None
        shapes: list[Shape] = [old.rival.shape, new.rival.shape]
        values = [self.fit.values[m.label] for m in (old, new)]
        places = [self.fit.model.parts[m.label].own.start for m in (old, new)]
        errors = np.sqrt(self.fit.covariance[places, places])
        frequency = np.array([v["frequency"] for v in values])
        widths = np.array(
            [s.line_width(v) for s, v in zip(shapes, values, strict=True)]
        )
        factors = np.maximum(np.rint(frequency[::-1] / frequency), 1)
        first, second = frequency * factors
        baseline = self.problem.data.baseline
        if widths.any() and not any(shape.is_brief for shape in shapes):
            width = (widths * factors).max() + 4 * np.hypot(*(errors * factors))
            return factors.max() <= _WANDERING_HARMONICS and bool(
                same_peak(first, second, baseline, width)
            )
        if factors.max() == 1:
            return bool(same_peak(first, second, baseline))
        has_dips = any(s.duration(v) for s, v in zip(shapes, values, strict=True))
        if factors.max() > 3 and not has_dips and new.log_odds > 0.2 * old.log_odds:
            return False
        # Planets may be in resonance, but a harmonic is exact.
        is_exact = abs(first - second) < min(
            4 * np.hypot(*(errors * factors)) + 0.05 / baseline, 0.5 / baseline
        )
        return (
            is_exact
            and factors.max() <= 40
            and not all(s.name == "keplerian" for s in shapes)
        )
