"""A model and a formula, evaluated on a grid. No units here."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..backends.base import CLASSICAL, LOG_PROBABILITY, Backend
from ..backends.projection import Projection
from ..engines.base import Grid, Sums
from ..engines.sweep import Algorithm, sweep
from ..model.linear_model import LinearModel
from ..model.signal import Harmonics
from ..utils.types import FloatArray
from .paired import scan_paired
from .projector import Projector, project, sources_for

#: Phase coverage is poor where it adds more nats to the flat prior's curve.
POOR_COVERAGE_BONUS = 2.0

#: The slack where values are only compared, and none is reported.
ROUGH = 1e3

# Above this chi-square, the quick NUFFT's aliasing could show in weak peaks.
_PRECISE_ABOVE = 1e7
# The ridge stays in a range where its powers cannot overflow.
_LEAST_RIDGE = 1e-250
_GREATEST_RIDGE = 1e20


@dataclass(frozen=True)
class Periodogram:
    """Everything that fixes the value at a frequency."""

    model: LinearModel
    signal: Harmonics
    backend: Backend
    normalization: str
    #: "known" or "scaled".
    noise_mode: str
    amplitude_prior: float | Literal["auto"] | None
    #: Whether false alarms of a log-probability take the level of the noise as given.
    trusts_noise: bool = False
    #: How many times the accuracy contract's error is allowed.
    slack: float = 1.0

    @property
    def is_log_probability(self) -> bool:
        """Whether the values are log-probabilities."""
        return self.normalization == LOG_PROBABILITY

    @property
    def prior_width(self) -> float | None:
        """The amplitude prior's standard deviation."""
        if isinstance(self.amplitude_prior, str):
            return self.model.scatter
        return self.amplitude_prior

    @property
    def noise_of_mean(self) -> float:
        """The error of the weighted mean, scaled to the scatter if noise is."""
        if self.noise_mode == "known":
            return self.model.error_of_mean
        return self.model.scatter / math.sqrt(self.model.degrees_of_freedom)

    @cached_property
    def projector(self) -> Projector:
        """What turns sums into the formula's input."""
        ridge = 0.0
        width = self.prior_width
        if width is not None and self.is_log_probability:
            # Data without scatter leave no room for a signal.
            ratio = (
                self.noise_of_mean / width if width and self.noise_of_mean else math.inf
            )
            ridge = min(max(ratio * ratio, _LEAST_RIDGE), _GREATEST_RIDGE)
        return Projector(self.model, self.signal, self.noise_mode, ridge, self.slack)

    @property
    def least_squares(self) -> Periodogram:
        """The same model under the flat prior, giving the standard power."""
        return replace(self, normalization="standard")

    @property
    def for_inference(self) -> Periodogram:
        """The one that probabilities and errors come from.

        Stated errors are seldom right, so it has an unknown factor on the noise, unless
        the user vouched for that.
        """
        if self.trusts_noise:
            return self
        model = self.model
        if not model.noise.is_scaled:
            model = model.with_noise(replace(model.noise, is_scaled=True))
        # This one is a chi-square, which means nothing unless the errors are right.
        is_psd = self.normalization == "psd"
        normalization = "standard" if is_psd else self.normalization
        return replace(
            self, model=model, normalization=normalization, noise_mode="scaled"
        )

    def statistic(self, projection: Projection) -> FloatArray:
        """The value at each of a projection's frequencies."""
        if self.normalization != self.backend.normalization:
            return CLASSICAL[self.normalization](projection)
        power = self.backend.power(projection)
        if np.shape(power) != projection.frequency.shape:
            raise ValueError(
                f"{self.backend!r}.power must return one value per frequency: "
                f"shape {projection.frequency.shape}, not {np.shape(power)}"
            )
        return power

    def scan(
        self,
        grid: Grid,
        consume: Callable[[slice, Projection], None],
        algorithm: Algorithm = "auto",
    ) -> None:
        """Call ``consume(indices, projection)``, from threads, over the grid."""
        if not self.model.covariance.is_diagonal:
            scan_paired(self.projector, grid, consume, algorithm)
            return
        projectors = [self.projector]

        def finish(indices: slice, frequency: FloatArray, sums: Sums) -> None:
            consume(indices, project(projectors, frequency, sums)[0])

        precise = projectors[0].sensitivity > _PRECISE_ABOVE
        sweep(sources_for(projectors), grid, finish, algorithm, precise)

    def power(
        self,
        grid: Grid,
        algorithm: Algorithm = "auto",
        tick: Callable[[], object] = int,
    ) -> FloatArray:
        """The values on a grid. ``tick`` is called as each part is made."""
        power = np.empty(grid.size) if self.signal.size else np.zeros(grid.size)

        def store(indices: slice, projection: Projection) -> None:
            power[indices] = self.statistic(projection)
            tick()

        # With no sinusoid the model is the null model, which scores zero.
        if self.signal.size:
            self.scan(grid, store, algorithm)
        return power

    def projection(self, grid: Grid) -> Projection:
        """The projection on a whole grid, in one piece."""
        size = grid.size
        whole = self.projector.result(
            grid.block(0, size),
            np.empty(size),
            np.empty(size),
            np.empty(size),
            np.empty(size, int),
        )

        def store(indices: slice, part: Projection) -> None:
            for name in (
                "fraction_removed",
                "fraction_remaining",
                "log_determinant",
                "rank",
            ):
                getattr(whole, name)[indices] = getattr(part, name)

        self.scan(grid, store)
        return whole

    def exact_power(self, frequency: FloatArray) -> FloatArray:
        """The values at a few frequencies, by the stable solve."""
        return self.statistic(self.projector.exact(frequency))


def coverage_bonus(
    model: LinearModel, signal: Harmonics, frequency: FloatArray
) -> FloatArray:
    """The nats that poor phase coverage adds under the flat prior."""
    projector = Projector(model.sampling_only, signal, "known", 0.0)
    return -0.5 * projector.exact(frequency).log_determinant
