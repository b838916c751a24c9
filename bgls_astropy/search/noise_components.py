"""What a fit holds beside its signal: the noise, and signals that are held fixed."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..model.fitting.data import FitData
from ..model.fitting.evidence import WHITE
from ..model.fitting.optimum import Optimum, Start
from ..model.fitting.white_noise import LEVELS, NoiseLevels
from ..model.signal import Component
from ..utils.types import FloatArray
from .data import Data, robust_scatter

# Fitted signals as a fixed design matrix, which costs a fraction of a joint fit.

# How far a held signal's size may move, as a share of it.
_SIZE_WIDTH = 0.3
# Once this many columns are in use, the remaining signals share one.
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
        self.values = np.zeros(t.size)
        changes = list[FloatArray]()
        for label in labels[:n_free]:
            shape = fit.model.parts[label].component
            amplitudes = fit.amplitudes(label)
            design, jacobian = shape.design_and_jacobian(fit.own(label)[None], t)
            own = np.einsum("c,cn->n", amplitudes, design[0])
            self.values += own
            if len(changes) < _MOST_COLUMNS:
                changes += [_SIZE_WIDTH * own] if label != labels[0] else []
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
        mean[:, 0] = 1
        log_width[:, 0] = np.log(_SIZE_WIDTH)
        return mean, log_width


# The part of a fit that is noise, and where fits of it begin.

#: The components of one kind of noise, by label.
NoiseComponents = Mapping[str, Component]

# A point starts as an outlier beyond this many standard deviations.
_WILD = 5.0
# In a second start, the limit is this many robust deviations.
_OUT_OF_CORE = 4.0
# A smaller share of outliers is not worth starts of its own.
_MANY_OUTLIERS = 0.005


class Systematics(Component):
    """A design matrix that is no signal: steps, bad visits or an outburst."""

    #: How many there are of each kind, for the summary.
    counts: Mapping[str, int]


class FixedSystematics(FixedColumns, Systematics):
    """Systematics that no parameter moves, with their log prior odds."""

    def __init__(
        self, rows: FloatArray, log_prior: float, counts: Mapping[str, int]
    ) -> None:
        super().__init__(rows)
        self._log_prior = log_prior
        self.counts = counts

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """Those log prior odds, the same for every fit."""
        return np.full(len(values), self._log_prior)


def noise_of(data: Data, fit: Optimum) -> NoiseComponents:
    """The components of a fit that are noise."""
    return {
        label: component
        for label, (component, *_) in fit.model.parts.items()
        if label in data.noise.components
        or isinstance(component, Systematics | NoiseLevels)
    }


def systematics_of(fit: Optimum) -> dict[str, Systematics]:
    """A fit's steps, ramps and the like, by label."""
    parts = {label: part.component for label, part in fit.model.parts.items()}
    return {k: part for k, part in parts.items() if isinstance(part, Systematics)}


def levels_of(fit: Optimum) -> NoiseLevels:
    """How a fit's noise varies in time, which may be not at all."""
    part = fit.model.parts.get(LEVELS)
    if part is not None and isinstance(part.component, NoiseLevels):
        return part.component
    t = fit.model.data.t
    return NoiseLevels(t, np.ones(t.size), np.ones(t.size), 0.0)


def residual_of(fit: Optimum, but: str = "") -> FloatArray:
    """The data less the null terms and all fitted columns, ``but`` one label's."""
    return fit.solution.residual[0] - fit.sum_of(k for k in fit.model.parts if k != but)


def fresh_starts(data: Data, residual: FloatArray) -> list[Start]:
    """Starts that share a residual among the noise's components in several ways."""
    noise = data.noise
    sizes = np.abs(residual)
    core = robust_scatter(residual) or 1.0
    size = math.sqrt(np.mean(np.minimum(sizes, 30 * core) ** 2)) or 1.0

    def inflation(limit: float, unit: float) -> FloatArray:
        is_wild = noise.has_outliers & (sizes > limit * unit)
        return np.where(is_wild, sizes / unit, 1) ** 2

    white, *red = noise.multi_start(size, 6)
    wild = inflation(_WILD, size)
    starts = [Start(white, wild)]
    if noise.has_outliers and size > 1.3 * core:
        # Many outliers can pass for strong noise, which a fit would not undo.
        starts.append(Start(noise.start(0.7 * core), inflation(_OUT_OF_CORE, core)))
    # With correlated noise, the white noise is at most the steps between points.
    steps = 0.7 * float(np.median(np.abs(np.diff(residual)))) or size
    quiet = noise.start(min(0.3 * size, steps))[WHITE]
    if noise.has_outliers:
        wild = np.where(data.sampling.is_regular, data.spikes, wild)
    return starts + [Start({**each, WHITE: quiet}, wild) for each in red[:62]]


def starts_with_outliers_of(fit: Optimum, starts: list[Start]) -> list[Start]:
    """The starts with a fit's white noise and outliers, if it has enough to matter.

    A fit finds its outliers slowly, so a better one may have been given up too early.
    """
    if np.mean(fit.inflation > 2) < _MANY_OUTLIERS:
        return []
    white = {WHITE: fit.values.get(WHITE, {})}
    return [Start({**start.values, **white}, fit.inflation) for start in starts[1:]]
