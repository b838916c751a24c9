"""The nonlinear fitter: Newton's method from many starts, and Laplace's evidence."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..engines.small_matrices import invert
from ..utils.types import FloatArray
from .evidence import WHITE, Assessment, Evidence, Workings
from .white_noise import WhiteNoise

#: Parameters by their component's label, and then by name.
Values = Mapping[str, Mapping[str, float]]

# In nats: a fit is done when it has this little to gain, or is this far behind.
CONVERGED, _FAR_BEHIND = 0.1, 5.0
_MOST_STEPS, _MOST_STALLS = 60, 4
# A fit's pace is what it gained in so many steps.
_WINDOW = 4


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
        return self.model.work_out(self.row[None], self.inflation[None])[1]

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


def _newton(
    model: Evidence, rows: FloatArray, found: Assessment
) -> tuple[FloatArray, FloatArray]:
    """The next steps, and what a whole Newton step should gain."""
    gradient, strides = found.gradient, model.stride * model.units(rows)
    # A parameter that presses on its bound stays there.
    is_held = np.where(gradient > 0, rows >= model.high, rows <= model.low)
    gradient = np.where(is_held, 0, gradient)
    curvature = np.array([found.curvature] * 2)
    diagonal = np.einsum("kbii->kbi", curvature)
    diagonal *= np.where(is_held, 1e12, 1)
    # Each is damped by its own slope, so that one long step does not shorten the rest.
    diagonal[1] = np.maximum(diagonal[1], np.abs(gradient) / strides)
    inverses = invert(curvature.reshape(2 * len(rows), *curvature.shape[2:]))[0]
    whole, steps = (inverses.reshape(curvature.shape) @ gradient[..., None])[..., 0]
    steps /= (np.abs(steps) / strides).max(axis=1, initial=1)[:, None]
    return steps, 0.5 * np.abs((whole * gradient).sum(axis=1))


def _laplace(
    model: Evidence, rows: FloatArray, curvature: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The covariances, and the log of the evidence over the density."""
    covariance, log_volume = invert(curvature)
    errors = np.sqrt(np.abs(np.einsum("bii->bi", covariance)))

    def inside(centre: FloatArray, width: FloatArray) -> FloatArray:
        return ndtr((model.high - centre) / width) - ndtr((model.low - centre) / width)

    shares = inside(rows, errors) / np.where(
        model.is_flat, 1, inside(model.mean, model.width)
    )
    logs = (
        np.log(shares / (model.width * model.units(rows))).sum(axis=1)
        - 0.5 * log_volume
    )
    for component, own, *_ in model.parts.values():
        logs += component.log_prior_ratio(rows[:, own], covariance[:, own, own])
    return covariance, logs


@np.errstate(all="ignore")
def fit(
    model: Evidence,
    starts: Sequence[Start],
    leader: float | None = None,
    tolerance: float = CONVERGED,
    tick: Callable[[], None] = lambda: None,
) -> list[Candidate]:
    """The optimum from each start, side by side.

    Given the best log evidence known, as ``leader``, fits that cannot catch up are
    left unfinished. ``tick`` is called after each step.
    """
    rows, ones = _rows(model, starts), np.ones(model.data.t.size)
    inflation = np.array([ones if s.inflation is None else s.inflation for s in starts])
    best = model.assess(rows, inflation)
    best.log_density[~np.isfinite(best.log_density)] = -np.inf
    steps, gains = _newton(model, rows, best)
    failures, progress = np.zeros(len(rows)), np.full(len(rows), np.inf)
    # The outliers can make a fit go in circles, so it must keep setting records.
    record, stalls = best.log_density.copy(), np.zeros(len(rows))
    records: list[FloatArray] = []
    for count in range(_MOST_STEPS):
        # Twice the gain that is foreseen, and the last one again.
        reach = 2 * gains + progress
        is_done = ~(reach > 3 * tolerance) | (stalls >= _MOST_STALLS)
        matters = ~is_done
        if leader is not None and count:
            if count in (1, 4):
                volumes = _laplace(model, rows, best.curvature)[1]
            evidence = np.fmax(best.log_density + volumes, -np.inf)
            behind = max(leader, evidence.max()) - evidence
            # The further behind it is, the less exactly its evidence is needed.
            matters &= (2 * reach > behind - _FAR_BEHIND) & (reach > 0.2 * behind)
            if count >= _WINDOW:
                # Where Newton's forecast keeps failing, the pace is a better one.
                pace = record - records[-_WINDOW]
                matters &= 3 * pace > behind - _FAR_BEHIND
        records.append(record.copy())
        if not (active := np.flatnonzero(matters)).size:
            break
        failed = failures[active]
        trial = rows[active] + steps[active] * 0.35 ** failed[:, None]
        trial = np.minimum(np.maximum(trial, model.low), model.high)
        # After a failure or two, the new inflation may be what did the harm.
        factors = np.where(
            failed[:, None] < 2, best.inflation[active], inflation[active]
        )
        found = model.assess(trial, factors)
        change = found.log_density - best.log_density[active]
        is_better = change > -0.2 * tolerance
        failures[active] = np.where(is_better, np.maximum(failed - 1, 0), failed + 1)
        is_record = found.log_density > record[active] + 3 * tolerance
        stalls[active] = np.where(is_record, 0, stalls[active] + 1)
        record[active[is_record]] = found.log_density[is_record]
        progress[active[~is_better]] = 0
        moved = active[is_better]
        found = Assessment(*(values[is_better] for values in found))
        for old, new in zip(best, found, strict=True):
            old[moved] = new
        rows[moved], inflation[moved] = trial[is_better], factors[is_better]
        progress[moved] = np.abs(change[is_better])
        steps[moved], gains[moved] = _newton(model, rows[moved], found)
        tick()
    else:
        is_done[:] = True
    covariance, volumes = _laplace(model, rows, best.curvature)
    evidence = best.log_density + volumes + np.minimum(gains, 1)
    evidence[~np.isfinite(evidence)] = -np.inf
    return [
        Candidate(model, *arrays, float(evidence[k]), bool(is_done[k]))
        for k, arrays in enumerate(zip(rows, covariance, inflation, strict=True))
    ]
