"""A joint model: signals and noise, fitted together to all the points."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..model.fit import Wave
from ..model.fitting.optimum import Optimum
from ..utils.types import FloatArray
from .candidate import SIGNAL, Candidate
from .noise import NoiseComponents, noise_of
from .posterior import PeriodPosterior
from .problem import Problem
from .shapes.base import Shape

# The points that each signal uses up, and the most that the first needs.
_POINTS_PER_SIGNAL, _SPARE_POINTS = 7, 8
# So many signals may be added one by one, however many lines there are.
_AFTER_LINES = 3


@dataclass(frozen=True, eq=False)
class JointModel:
    """One hypothesis for the data. `joint_fits` makes one from another."""

    problem: Problem
    #: By their labels, which are also those of their components in `fit`.
    signals: Mapping[str, Shape]
    fit: Optimum
    #: The best log evidence that any fit of noise alone has reached on the way here.
    noise_log_evidence: float
    #: For each signal that was added by itself, the search that found it.
    origins: Mapping[str, PeriodPosterior] = field(default_factory=dict)
    #: How many labels it and its ancestors have used. None is used twice.
    n_labels: int = 0
    #: The model without signals that it grew from, unless it is that model.
    ancestor: JointModel | None = None

    @property
    def noise_alone(self) -> JointModel:
        """The model without signals."""
        return self.ancestor or self

    def is_line(self, label: str) -> bool:
        """Whether a signal came in a block of sinusoids, and not by its own search."""
        return label not in self.origins

    def new_label(self, skipped: int = 0) -> str:
        """The label for its next signal, or for a later one."""
        return f"signal {self.n_labels + skipped}"

    @cached_property
    def log_evidence(self) -> float:
        """The fit's log evidence plus the signals' log prior. This ranks the models."""
        return self.fit.log_evidence + self.problem.log_prior(self.signals.values())

    @property
    def noise(self) -> NoiseComponents:
        """The components that are not signals."""
        return noise_of(self.problem.data, self.fit)

    @cached_property
    def waves(self) -> dict[str, Wave]:
        """Each signal as fitted, with the covariance of all that describes it."""
        pairs = {k: shape.wave(self.fit, k) for k, shape in self.signals.items()}
        return {k: wave._replace(covariance=c) for k, (wave, c) in pairs.items()}

    @cached_property
    def curves(self) -> dict[str, FloatArray]:
        """Each signal's values at the data's times, the most varying first."""
        t = self.problem.data.points.t
        curves = {label: wave.at(t) for label, wave in self.waves.items()}
        return dict(sorted(curves.items(), key=lambda item: -np.var(item[1])))

    def total(self, labels: Collection[str]) -> FloatArray:
        """The sum of some signals, at the data's times."""
        return sum((self.curves[k] for k in labels), np.zeros(self.fit.inflation.size))

    def frequency(self, label: str) -> float:
        """A signal's fitted frequency."""
        return self.fit.values[label]["frequency"]

    def duration(self, label: str) -> float | None:
        """How long a signal's features last, if they are narrow dips."""
        return self.signals[label].duration(self.fit.values[label])

    def has_room(self, more: int = 1) -> bool:
        """Whether there are points enough for more signals."""
        spare = min(_SPARE_POINTS, *(s.least_points for s in self.problem.shapes))
        needed = spare + _POINTS_PER_SIGNAL * (len(self.signals) + more - 1)
        return self.problem.data.white.degrees_of_freedom >= needed

    @property
    def is_full(self) -> bool:
        """Whether no more signals may be added one by one. The first always may."""
        most, n_lines = self.problem.max_signals, len(self.signals) - len(self.origins)
        # Many lines fill a long table, but leave room for a few signals of other
        # shapes.
        allowed = max(most - n_lines, min(most - 1, _AFTER_LINES))
        is_spent = len(self.origins) >= allowed
        return bool(self.signals) and (is_spent or not self.has_room())

    def as_candidate(self, label: str) -> Candidate:
        """One of its signals as a candidate, for a conditional search to start from."""
        fit = self.fit.relabelled(label, SIGNAL)
        return Candidate(self.signals[label], fit, self.log_evidence)
