"""The nonlinear fitter: Newton's method from many starts, and Laplace's evidence."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..engines.small_matrices import invert
from ..utils.types import FloatArray
from .climb import Climb, aim
from .evidence import WHITE, Assessment, Evidence, Workings
from .white_noise import WhiteNoise

#: Parameters by their component's label, and then by name.
Values = Mapping[str, Mapping[str, float]]

# In nats: a fit is done when it has this little to gain. It is given up when it will
# stay this far behind, or this near if only the best is wanted.
CONVERGED, _FAR_BEHIND, _NEAR = 0.1, 5.0, 0.5
_MOST_STEPS = 60
# A fit's evidence is needed only to this share of how far it is behind the leader.
_EXACTNESS = 0.2
# Two fits are at one optimum if the chi-square of their difference is under this.
_SAME_OPTIMUM = 2.0


class Start(NamedTuple):
    """Where a fit begins. A parameter that is left out starts at its prior's mean."""

    values: Values
    #: A factor on each point's white variance, above 1 for a suspected outlier.
    inflation: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Candidate:
    """A local optimum."""

    model: Evidence
    row: FloatArray
    covariance: FloatArray
    inflation: FloatArray
    #: The log of the integral of likelihood times prior, up to the data's constant.
    log_evidence: float
    is_converged: bool

    @cached_property
    def values(self) -> dict[str, dict[str, float]]:
        """The parameters."""
        names, row = [p.name for p in self.model.parameters], self.row.tolist()
        return {
            label: dict(zip(names[part.own], row[part.own], strict=True))
            for label, part in self.model.parts.items()
            if part.component.parameters
        }

    @property
    def start(self) -> Start:
        """A start that goes on from here."""
        return Start(self.values, self.inflation)

    @cached_property
    def workings(self) -> Workings:
        """The amplitudes, residuals and outliers, as a batch of one."""
        return self.model.work_out(self.row[None], self.inflation[None])[1]()

    def moved(self, values: Values, inflation: FloatArray | None = None) -> Candidate:
        """The same model at other values, as a place to start from."""
        return replace(
            self,
            row=_rows(self.model, [Start(values)])[0],
            inflation=self.inflation if inflation is None else inflation,
            is_converged=False,
        )

    def relabelled(self, old: str, new: str) -> Candidate:
        """The same fit, with one component under another label."""
        model = copy.copy(self.model)
        model.parts = {new if k == old else k: part for k, part in model.parts.items()}
        return replace(self, model=model)

    def own(self, label: str) -> FloatArray:
        """One component's parameters, in their order."""
        return self.row[self.model.parts[label].own]

    def amplitudes(self, label: str) -> FloatArray:
        """The amplitudes of its columns."""
        return self.workings.coefficients[0, self.model.parts[label].columns]

    def sum_of(self, labels: Iterable[str]) -> FloatArray:
        """The fitted columns of some components, added up at the model's points."""
        data = self.model.data
        total = np.zeros(data.t.size)
        for label in labels:
            component = self.model.parts[label].component
            if component.size:
                columns = component.design(self.own(label)[None], data)[0][0]
                total += np.einsum("c,cn->n", self.amplitudes(label), columns)
        return total

    def _slopes_in_first_band(self, label: str) -> FloatArray:
        """What the bands' scales add to the slopes of its amplitudes in the first."""
        (noise, own, *_), workings = self.model.parts[WHITE], self.workings
        slopes = np.zeros((self.row.size, self.model.parts[label].component.size))
        if isinstance(noise, WhiteNoise) and (count := len(noise.scales)) > 1:
            influence = workings.marginal.influence[0, self.model.parts[label].columns]
            is_in = self.model.data.bands == np.arange(count)[:, None]
            shares = np.einsum("bn,cn->bc", is_in * workings.residual[0], influence)
            slopes[own.stop - count : own.stop] = -shares
            slopes[own.stop - count] += self.amplitudes(label)
        return slopes

    def joint_covariance(self, label: str, in_first_band: bool = False) -> FloatArray:
        """Of its amplitudes and then its parameters, with all else integrated out.

        With ``in_first_band``, the amplitudes are as that band sees them: a change in
        them that the bands' scales undo is then no change.
        """
        part, workings = self.model.parts[label], self.workings
        root = workings.marginal.root[0, :, part.columns]
        slopes = workings.slopes[0, :, part.columns]
        if in_first_band:
            slopes = slopes + self._slopes_in_first_band(label)
        changes = np.vstack([slopes.T, np.eye(self.row.size)[part.own]])
        covariance = changes @ self.covariance @ changes.T
        covariance[: root.shape[1], : root.shape[1]] += root.T @ root
        return covariance


def _rows(model: Evidence, starts: Sequence[Start]) -> FloatArray:
    parts = [(label, model.parameters[p.own]) for label, p in model.parts.items()]
    rows = [
        [
            values.get(p.name, p.mean)
            for label, parameters in parts
            for values in [start.values.get(label, {})]
            for p in parameters
        ]
        for start in starts
    ]
    return np.clip(np.reshape(rows, (len(starts), -1)), model.low, model.high)


def _laplace(model: Evidence, climbs: Sequence[Climb]) -> FloatArray:
    """The covariances. Each climb gets the log of its evidence over its density."""
    rows = np.array([climb.row for climb in climbs])
    curvature = np.array([climb.found.curvature for climb in climbs])
    covariance, log_volume = invert(curvature)
    errors = np.sqrt(np.abs(np.einsum("bii->bi", covariance)))

    inside = ndtr((model.high - rows) / errors) - ndtr((model.low - rows) / errors)
    logs = np.log(inside / (model.prior_volume * model.units(rows))).sum(axis=1)
    logs -= 0.5 * log_volume
    for component, own, *_ in model.parts.values():
        logs += component.log_prior_ratio(rows[:, own], covariance[:, own, own])
    for climb, log in zip(climbs, logs.tolist(), strict=True):
        climb.log_volume = log
    return covariance


def _contenders(climbs: Sequence[Climb], leader: float, margin: float) -> list[Climb]:
    """The unfinished climbs that may catch up, and have not joined a better one."""
    ranked = sorted(climbs, key=lambda climb: -climb.log_evidence)
    leader = max(leader, ranked[0].log_evidence)
    places = [
        place
        for place, climb in enumerate(ranked)
        if not climb.is_done
        and climb.may_reach(leader - margin)
        and climb.doubt > _EXACTNESS * (leader - climb.log_evidence)
    ]
    if any(places):
        better = ranked[: places[-1] + 1]
        rows = np.array([climb.row for climb in better])
        offsets = rows[places] - rows[:, None]
        curvature = np.array([climb.found.curvature for climb in better])
        is_same = ((offsets @ curvature) * offsets).sum(axis=2) < _SAME_OPTIMUM
        firsts = is_same.argmax(axis=0).tolist()
        places = [k for k, first in zip(places, firsts, strict=True) if k == first]
    return [ranked[place] for place in places]


@np.errstate(all="ignore")
def fit(
    model: Evidence,
    starts: Sequence[Start],
    leader: float | None = None,
    tolerance: float = CONVERGED,
    tick: Callable[[], None] = lambda: None,
    margin: float = _FAR_BEHIND,
) -> list[Candidate]:
    """The optimum from each start, side by side.

    Given the best log evidence known, as ``leader``, fits that cannot come within a
    ``margin`` of it are left unfinished. ``tick`` is called after each step.
    """

    def assessed(
        rows: FloatArray, inflation: FloatArray
    ) -> Iterator[tuple[FloatArray, FloatArray, Assessment]]:
        found = map(Assessment, *model.assess(rows, inflation))
        return zip(rows, inflation, found, strict=True)

    ones = np.ones(model.data.t.size)
    inflation = np.array([ones if s.inflation is None else s.inflation for s in starts])
    climbs = [
        Climb(*each, tolerance) for each in assessed(_rows(model, starts), inflation)
    ]
    aim(model, climbs)
    for count in range(_MOST_STEPS):
        active = [climb for climb in climbs if not climb.is_done]
        if active and count and leader is not None:
            if count in (1, 4):
                _laplace(model, climbs)
            active = _contenders(climbs, leader, margin)
        if not active:
            break
        rows, inflation = map(np.array, zip(*(c.trial for c in active), strict=True))
        trials = assessed(
            np.minimum(np.maximum(rows, model.low), model.high), inflation
        )
        if moved := [
            c for c, each in zip(active, trials, strict=True) if c.take(*each)
        ]:
            aim(model, moved)
        tick()
    return [
        Candidate(
            model,
            climb.row,
            covariance,
            climb.inflation.copy(),
            climb.log_evidence + min(1, climb.gain),
            climb.is_done or bool(active),
        )
        for climb, covariance in zip(climbs, _laplace(model, climbs), strict=True)
    ]


def best_fit(
    model: Evidence, starts: Sequence[Start], leader: float, tick: Callable[[], None]
) -> Candidate:
    """The best of the optima, where the runners-up are of no interest."""
    fits = fit(model, starts, leader, tick=tick, margin=_NEAR)
    return max(fits, key=lambda each: each.log_evidence)
