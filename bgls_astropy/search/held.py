"""Fitted signals as a fixed design matrix, which costs a fraction of a joint fit."""

from collections.abc import Sequence

import numpy as np

from ..model.component import Component
from ..model.fit_data import FitData
from ..model.fitting.optimum import Optimum
from ..utils.types import FloatArray

# How far a held signal's size may move, as a share of it.
_SIZE_WIDTH = 0.3
# Once so many columns are in use, the remaining signals share one.
_MOST_COLUMNS = 36


class FixedColumns(Component):
    """A design matrix that no parameter moves.

    Its amplitudes have unit Gaussian priors.
    """

    def __init__(self, rows: FloatArray) -> None:
        self.rows = rows
        self._binned: dict[FitData, FloatArray] = {}

    @property
    def size(self) -> int:
        """The number of columns."""
        return len(self.rows)

    def design_at(
        self, values: FloatArray, data: FitData
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix at the data's points or bins, the same for every fit."""
        if data not in self._binned:
            self._binned[data] = data.averaged(self.rows)
        return self._binned[data][None], []


class HeldSignals(FixedColumns):
    """The sum of some of a fit's signals, and their Jacobian, as a fixed design matrix.

    The Jacobian lets them adjust to a new signal, to first order. Only the first
    ``n_free`` labels, or as many as there is room for, get one.
    """

    def __init__(self, fit: Optimum, labels: Sequence[str], n_free: int) -> None:
        t = fit.model.data.t
        self.values, changes = np.zeros(t.size), list[FloatArray]()
        for label in labels[:n_free]:
            shape, amplitudes = fit.model.parts[label].component, fit.amplitudes(label)
            design, jacobian = shape.design_and_jacobian(fit.own(label)[None], t)
            self.values += (own := np.einsum("c,cn->n", amplitudes, design[0]))
            if len(changes) < _MOST_COLUMNS:
                changes += [_SIZE_WIDTH * own] * (label != labels[0])
                changes += [
                    parameter.width * np.einsum("c,cn->n", amplitudes, derivative[0])
                    for parameter, derivative in zip(
                        shape.parameters, jacobian, strict=False
                    )
                ]
                changes += list(_SIZE_WIDTH * np.abs(amplitudes).max() * design[0, :2])
        self.values += fit.sum_of(labels[n_free:])
        super().__init__(np.array([self.values, *changes]))

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A prior centred on the signals as they were fitted."""
        mean, log_width = super().amplitude_prior(values)
        mean[:, 0], log_width[:, 0] = 1, np.log(_SIZE_WIDTH)
        return mean, log_width
