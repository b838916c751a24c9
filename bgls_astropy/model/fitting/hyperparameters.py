"""What a sum's parameters set apart from the design matrix: kernels, and priors."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...utils.types import FloatArray, IntArray
from ..component import ComponentSlices

# The step of the finite differences, as a share of a parameter's largest step.
_DIFFERENCE = 1e-6


class HyperparameterValues(NamedTuple):
    """Each fit's celerite terms, in the engine's layout, and each amplitude's prior."""

    amplitudes: FloatArray
    rates: FloatArray
    mean: FloatArray
    #: One over its variance.
    ridge: FloatArray
    #: Of shape (fits, parameters, values): `by_terms`, `by_mean` and `by_width` in
    #: turn.
    jacobian: FloatArray

    @property
    def by_terms(self) -> FloatArray:
        """The Jacobian of the celerite terms, in the order of `Marginal.sums`."""
        return self.jacobian[..., : 2 * self.rates.shape[1]]

    @property
    def by_mean(self) -> FloatArray:
        """The Jacobian of the amplitudes' prior means."""
        return self.jacobian[..., 2 * self.rates.shape[1] :][..., : self.mean.shape[1]]

    @property
    def by_width(self) -> FloatArray:
        """The Jacobian of the logs of their prior widths."""
        return self.jacobian[..., 2 * self.rates.shape[1] + self.mean.shape[1] :]


class Hyperparameters:
    """Computes `HyperparameterValues`, with a Jacobian by finite differences.

    Components share no parameter, so one step moves the first parameter of each, the
    next step the second of each, and so on. ``packing`` picks the engine's places from
    the terms' real and imaginary parts.
    """

    def __init__(
        self,
        parts: Mapping[str, ComponentSlices],
        packing: IntArray,
        n_columns: int,
        largest_steps: FloatArray,
    ) -> None:
        self._steps, self._n_columns = _DIFFERENCE * largest_steps, n_columns
        self._with_terms = [p for p in parts.values() if p.terms.stop > p.terms.start]
        self._with_columns = [p for p in parts.values() if p.component.size]
        self._n_flat = n_columns - sum(p.component.size for p in self._with_columns)
        self._n_terms = count = max(p.terms.stop for p in parts.values())
        # A table's row has the terms' amplitudes and rates, both complex, then the
        # means and log widths. `is_own` has `Terms.signs` where a parameter acts.
        self._turns = np.zeros(largest_steps.size, int)
        is_own = np.zeros((largest_steps.size, 4 * count + 2 * n_columns))
        of_terms = is_own[:, : 4 * count].reshape(largest_steps.size, 2, count, 2)
        of_columns = is_own[:, 4 * count :].reshape(largest_steps.size, 2, n_columns)
        for component, own, columns, terms in parts.values():
            of_columns[own, :, columns], of_terms[own, :, terms] = 1, (1, -1)
            if component.size or terms.stop > terms.start:
                self._turns[own] = range(own.stop - own.start)
        self._places = np.concatenate(
            [packing, packing + 2 * count, np.arange(4 * count, is_own.shape[1])]
        )
        self._is_own, self._rank = is_own[:, self._places], packing.size
        turns = np.arange(-1, self._turns.max(initial=0) + 1)
        self._is_moved = turns[:, None] == self._turns

    def at(self, rows: FloatArray, units: FloatArray | float) -> HyperparameterValues:
        """The values for rows of parameters, whose largest steps have these units."""
        steps, count = (self._steps * units)[..., None, :], self._n_terms
        moved = rows[:, None] + self._is_moved * steps
        moved = moved.reshape(len(rows) * len(self._is_moved), rows.shape[1])
        table = np.zeros((len(moved), 4 * count + 2 * self._n_columns))
        terms, priors = table[:, : 4 * count].view(complex), table[:, 4 * count :]
        amplitudes, rates = terms[:, :count], terms[:, count:]
        means, widths = priors[:, : self._n_columns], priors[:, self._n_columns :]
        for component, own, _, place in self._with_terms:
            amplitudes[:, place], rates[:, place] = component.terms(moved[:, own])
        for component, own, place, _ in self._with_columns:
            means[:, place], widths[:, place] = component.amplitude_prior(moved[:, own])

        table = table.reshape(len(rows), len(self._is_moved), -1)
        changes = table[:, 1:] - table[:, :1]
        # dk = Re(da exp(-rate lag) - a drate lag exp(-rate lag))
        by_rates = changes[..., 2 * count : 4 * count].view(complex)
        by_rates *= -table[:, :1, : 2 * count].view(complex)
        jacobian = changes.take(self._places, axis=2).take(self._turns, axis=1)
        jacobian *= self._is_own / steps.swapaxes(-1, -2)

        values, rank, end = table[:, 0], self._rank, 4 * count + self._n_columns
        ridge = np.exp(-2 * values[:, end:])
        # The null terms come first, and have flat priors.
        ridge[:, : self._n_flat] = 0
        return HyperparameterValues(
            values.take(self._places[:rank], axis=1),
            values.take(self._places[rank : 2 * rank], axis=1),
            values[:, 4 * count : end].copy(),
            ridge,
            jacobian,
        )
