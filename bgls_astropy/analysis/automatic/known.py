"""What is already in the model while one more signal is sought."""

import numpy as np

from ...model.component import Component
from ...model.fit_data import FitData
from ...model.fitter import Candidate
from ...utils.types import FloatArray

# How far a held signal's size may move, as a share of it.
_SIZE_WIDTH = 0.3


class Held(Component):
    """A fitted signal as fixed columns: itself, and its changes to first order.

    It can give way to a new signal, at a fraction of the cost of a joint fit.
    """

    def __init__(self, fit: Candidate, label: str) -> None:
        component, data = fit.model.parts[label].component, fit.model.data
        columns, slopes = component.linearised(fit.own(label)[None], data.t)
        self.signal, amplitudes = component, fit.amplitudes(label)
        self.values = np.einsum("c,cn->n", amplitudes, columns[0])
        rows = [self.values]
        rows += [
            p.width * np.einsum("c,cn->n", amplitudes, slope[0])
            for p, slope in zip(component.parameters, slopes, strict=False)
        ]
        size = _SIZE_WIDTH * np.abs(amplitudes).max()
        self._rows = np.vstack([*rows, size * columns[0, :2]])
        self._binned: dict[FitData, FloatArray] = {}

    @property
    def size(self) -> int:
        """The signal, a change for each parameter, and its first two columns."""
        return len(self._rows)

    def design(
        self, values: FloatArray, data: FitData
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The same for every fit."""
        if data not in self._binned:
            self._binned[data] = data.averaged(self._rows)
        return self._binned[data][None], []

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The signal as it is, and no change."""
        mean, log_width = super().amplitude_prior(values)
        mean[:, 0], log_width[:, 0] = 1, np.log(_SIZE_WIDTH)
        return mean, log_width
