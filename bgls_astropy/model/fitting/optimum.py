"""Where a fit begins and where it ends. Reading either runs no fit."""

from __future__ import annotations

import copy
import weakref
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ...utils.types import FloatArray
from .evidence import WHITE, Evidence, Solution
from .white_noise import WhiteNoise

#: Parameters by their component's label, and then by name.
Values = Mapping[str, Mapping[str, float]]


class Start(NamedTuple):
    """Where a fit begins. A parameter that is left out starts at its prior's mean."""

    values: Values
    #: A factor on each point's white variance, above 1 for a suspected outlier.
    inflation: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local maximum of an `Evidence`, with the parameters' values and covariance."""

    model: Evidence
    row: FloatArray
    covariance: FloatArray
    inflation: FloatArray
    #: The log of the integral of likelihood times prior, up to the data's constant.
    log_evidence: float
    is_converged: bool
    _solved: ClassVar[weakref.ref[Solution] | None] = None

    @cached_property
    def values(self) -> dict[str, dict[str, float]]:
        """The parameters, by their component's label and then by name."""
        names = [p.name for p in self.model.parameters]
        row = self.row.tolist()
        return {
            label: dict(zip(names[part.own], row[part.own], strict=True))
            for label, part in self.model.parts.items()
            if part.component.parameters
        }

    @property
    def start(self) -> Start:
        """A start that goes on from here."""
        return Start(self.values, self.inflation)

    @property
    def solution(self) -> Solution:
        """The amplitudes, residuals and outliers, as a batch of one.

        It takes hundreds of bytes a point, so only the latest few fits keep theirs.
        """
        solution = self._solved() if self._solved else None
        if solution is None:
            self.model.data.make_room()
            solution = self.model.solve(self.row[None], self.inflation[None])[1]()
            vars(self)["_solved"] = weakref.ref(solution)
        self.model.data.keep(solution)
        return solution

    @cached_property
    def _coefficients(self) -> FloatArray:
        return self.solution.coefficients[0]

    def moved(self, values: Values, inflation: FloatArray | None = None) -> Optimum:
        """The same model at other parameters, unconverged, to start a fit from."""
        return replace(
            self,
            row=starting_rows(self.model, [Start(values)])[0],
            inflation=self.inflation if inflation is None else inflation,
            is_converged=False,
        )

    def relabelled(self, old: str, new: str) -> Optimum:
        """The same fit, with one component under another label."""
        model = copy.copy(self.model)
        model.parts = {new if k == old else k: part for k, part in model.parts.items()}
        return replace(self, model=model)

    def own(self, label: str) -> FloatArray:
        """One component's parameters, in their order."""
        return self.row[self.model.parts[label].own]

    def amplitudes(self, label: str) -> FloatArray:
        """One component's fitted amplitudes."""
        return self._coefficients[self.model.parts[label].columns]

    def sum_of(self, labels: Iterable[str]) -> FloatArray:
        """The fitted columns of some components, added up at the model's points."""
        data = self.model.data
        total = np.zeros(data.t.size)
        for label in labels:
            component = self.model.parts[label].component
            if component.size:
                columns = component.design_at(self.own(label)[None], data)[0][0]
                total += np.einsum("c,cn->n", self.amplitudes(label), columns)
        return total

    def _jacobian_in_first_band(self, label: str) -> FloatArray:
        """What the bands' scales add to the Jacobian of a component's amplitudes."""
        (noise, own, *_) = self.model.parts[WHITE]
        solution = self.solution
        jacobian = np.zeros((self.row.size, self.model.parts[label].component.size))
        count = len(noise.scales) if isinstance(noise, WhiteNoise) else 0
        if count > 1:
            influence = solution.marginal.influence(self.model.parts[label].columns)[0]
            is_in = self.model.data.bands == np.arange(count)[:, None]
            shares = np.einsum("bn,cn->bc", is_in * solution.residual[0], influence)
            jacobian[own.stop - count : own.stop] = -shares
            jacobian[own.stop - count] += self.amplitudes(label)
        return jacobian

    def joint_covariance(self, label: str, in_first_band: bool = False) -> FloatArray:
        """The covariance of one component's amplitudes and then its parameters.

        All else is integrated out. With ``in_first_band``, the amplitudes are as that
        band sees them: a change in them that the bands' scales undo is then no change.
        """
        part = self.model.parts[label]
        solution = self.solution
        root = solution.marginal.root[0, :, part.columns]
        jacobian = solution.jacobian[0, :, part.columns]
        if in_first_band:
            jacobian = jacobian + self._jacobian_in_first_band(label)
        changes = np.vstack([jacobian.T, np.eye(self.row.size)[part.own]])
        covariance = changes @ self.covariance @ changes.T
        covariance[: root.shape[1], : root.shape[1]] += root.T @ root
        return covariance


def starting_rows(model: Evidence, starts: Sequence[Start]) -> FloatArray:
    """A row of the model's parameters for each start, within their bounds."""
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
