"""A joint model: signals and noise, fitted together to all the points."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..model.fit import Wave
from ..model.fitting.optimum import Optimum
from ..model.sampling import same_peak
from ..utils.caching import cached
from ..utils.types import BoolArray, FloatArray
from .candidate import SIGNAL, Candidate
from .noise_components import FixedSystematics, NoiseComponents, noise_of
from .posterior import PeriodPosterior
from .problem import SearchProblem
from .shapes.base import Shape
from .systematics.scatter import BAD_VISITS
from .systematics.slow_changes import LONG_ORBIT, STEP

# Each further signal uses up this many points.
_POINTS_PER_SIGNAL = 7
# The first needs no more than this many.
_SPARE_POINTS = 8
# This many signals may be added one by one, however many lines there are.
_AFTER_LINES = 3


@dataclass(frozen=True, eq=False)
class JointModel:
    """One hypothesis for the data. `joint_fits` makes one from another."""

    problem: SearchProblem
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
    #: The best model of the same data in bins, if it grew from that.
    on_bins: JointModel | None = None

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

    @property
    def stand_ins(self) -> list[str]:
        """The labels of the noise that has taken a slow orbit's place."""
        return [label for label in (LONG_ORBIT, STEP) if label in self.noise]

    @property
    def is_in_bad_visit(self) -> BoolArray:
        """Which points are in a visit that has an offset of its own."""
        visits = self.noise.get(BAD_VISITS)
        if isinstance(visits, FixedSystematics):
            return visits.rows.max(axis=0) > 0
        return np.zeros(self.fit.inflation.size, bool)

    @property
    def is_outlier(self) -> BoolArray:
        """Which points are more likely outliers than not."""
        return (self.fit.solution.outlier_probability[0] > 0.5) | self.is_in_bad_visit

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
        most = self.problem.max_signals
        n_lines = len(self.signals) - len(self.origins)
        # Many lines fill a long table, but leave room for a few signals of other
        # shapes.
        allowed = max(most - n_lines, min(most - 1, _AFTER_LINES))
        is_spent = len(self.origins) >= allowed
        return bool(self.signals) and (is_spent or not self.has_room())

    def as_candidate(self, label: str) -> Candidate:
        """One of its signals as a candidate, for a conditional search to start from."""
        fit = self.fit.relabelled(label, SIGNAL)
        return Candidate(self.signals[label], fit, self.log_evidence)


# Harmonic groups: the signals of a joint model that together make one period.

#: The labels of one period's signals. The first names it.
HarmonicGroup = tuple[str, ...]

# Two curves are unrelated if their covariance is under this share of the larger
# variance.
_UNRELATED = 0.2
# The highest harmonic that joins a group: of a quasi-periodic signal, of a smooth
# stable one, and of dips.
_WANDERING_ORDER = 4
_SMOOTH_ORDER = 3
_DIP_ORDER = 40
# A still higher harmonic joins only if it has under this share of the variance.
_MINOR = 0.2
# Frequencies agree within this many errors and this share of a peak's width.
_ERRORS = 4.0
_SLACK = 0.05
# Over fewer cycles than this, a peak is too wide to tie a transit to another signal.
_FEW_CYCLES = 4.0


def are_unrelated(first: FloatArray, second: FloatArray) -> bool:
    """Whether two fitted curves explain different parts of the data."""
    covariance = np.cov(first, second)
    return bool(covariance[0, 1] < _UNRELATED * covariance.diagonal().max())


def _is_part(model: JointModel, part: str, owner: str) -> bool:
    """Whether a signal has a larger one's period, or one is a harmonic of the other."""
    fit = model.fit
    baseline = model.problem.data.baseline
    labels = (owner, part)
    pairs = [(model.signals[label], fit.values[label]) for label in labels]
    frequency = np.array([values["frequency"] for _, values in pairs])
    factors = np.maximum(np.rint(frequency[::-1] / frequency), 1)
    first, second = frequency * factors
    order = factors.max()
    places = [fit.model.parts[label].own.start for label in labels]
    error = np.sqrt(fit.covariance[places, places] @ factors**2)
    if order > 1 and frequency.min() * baseline < 2:
        # So slow a signal has a harmonic near everything.
        return False
    has_transit = any(shape.is_brief for shape, _ in pairs)
    if has_transit and frequency.min() * baseline < _FEW_CYCLES:
        # A sinusoid may correct any harmonic of a transit, but a transit joins a slower
        # sinusoid only at its period or half of it.
        highest = _DIP_ORDER if pairs[frequency.argmin()][0].is_brief else 2
        return bool(abs(first - second) * baseline < 2 * _SLACK and order <= highest)
    width = max(factors * [shape.line_width(values) for shape, values in pairs])
    is_wandering = any(shape.is_gaussian_process for shape, _ in pairs)
    if is_wandering and any(map(model.is_line, labels)):
        # A broad peak covers many modes, which are signals of their own.
        return False
    if width and not has_transit:
        is_near = same_peak(first, second, baseline, width + _ERRORS * error)
        return bool(is_near and order <= _WANDERING_ORDER)
    if order == 1:
        return bool(same_peak(first, second, baseline))
    if model.problem.data.observable == "velocity" or order > _DIP_ORDER:
        # Planets may be in resonance.
        return False
    if order > _SMOOTH_ORDER and _ERRORS * error * baseline > 0.5:
        # Some high harmonic of so unsure a frequency would match by chance.
        return False
    has_dips = any(shape.duration(values) for shape, values in pairs)
    is_minor = model.curves[part].var() < _MINOR * model.curves[owner].var()
    is_exact = abs(first - second) * baseline < min(
        _ERRORS * error * baseline + _SLACK, 0.5
    )
    return bool(is_exact and (order <= _SMOOTH_ORDER or has_dips or is_minor))


@cached
def harmonic_groups(model: JointModel) -> list[HarmonicGroup]:
    """The labels of each period's signals, with the group of most variance first.

    A group is reported as its first member: its dips if it has any, or else its
    largest.
    """
    found: list[list[str]] = []
    for label in model.curves:
        home = next(
            (f for f in found if any(_is_part(model, label, k) for k in f)), None
        )
        if home is None:
            found.append([label])
        else:
            home.append(label)
    for group in found:
        group.sort(key=lambda k: not model.signals[k].duration(model.fit.values[k]))
    found.sort(key=lambda group: -model.total(group).var())
    return list(map(tuple, found))
