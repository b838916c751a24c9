"""An orbit, as a rival in the search. `model.keplerian` has its geometry."""

import math
from collections.abc import Mapping
from functools import cache
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import betaln

from ...model.component import Parameter
from ...model.fit import Wave
from ...model.fitter import Candidate
from ...model.keplerian import (
    MOST_ECCENTRIC,
    SHAPE_WIDTH,
    Keplerian,
    shape_vector,
    true_anomaly,
)
from ...utils.text import with_error
from ...utils.types import FloatArray
from ..automatic.scan import Span
from ..automatic.screening import Clues
from ..description import same_peak
from .base import Guess, Shape

# The prior on eccentricity is this beta distribution (Kipping 2013).
_ALPHA, _BETA = 0.867, 3.03
# Each eccentricity, and the phases of periastron that its sharpness needs.
_Grid = tuple[tuple[float, int], ...]
_MILD = ((0.2, 8), (0.45, 14), (0.62, 24))
_SHARP = ((0.75, 40), (0.85, 80), (0.92, 160))
# The anomaly is tabulated at so many points per phase.
_FINENESS = 6
# An eccentric orbit's best sinusoid may be any of its first harmonics.
_DIVISORS = (1, 2, 3, 4, 5)
# In cycles over the baseline: how far from a periodogram's peak an orbit may lie.
_REACH = 0.4
# Points times frequencies searched for an orbit, and the least and most frequencies.
_BUDGET, _FEWEST, _MOST = 4000, 6, 70
_BATCH_ELEMENTS = 2**15


@cache
def _table(eccentricity: float, phases: int) -> FloatArray:
    """Row ``k`` is both columns for each periastron, ``k`` table steps into a cycle."""
    size = phases * _FINENESS
    wave = true_anomaly(np.arange(2 * size) / size, eccentricity) + eccentricity
    windows = sliding_window_view(wave, size)[:size, ::_FINENESS]
    parts = windows.imag, windows.real
    return np.hstack(
        [*parts, parts[0] ** 2, parts[1] ** 2, parts[0] * parts[1]]
    ).astype("f4")


class Orbit(Shape):
    """A Keplerian, whose amplitudes have a Gaussian prior of width ``exp(size)``."""

    name = "keplerian"
    weights: ClassVar = {"velocity": 1.0}
    table_columns: ClassVar = {
        "eccentricity": "",
        "omega": "",
        "time_of_periastron": "t",
    }
    least_points = 8
    follows_harmonics = False
    fits_a_sinusoid = True
    bins_per_cycle = 200

    def __init__(self, clues: Clues, band: Span | None = None) -> None:
        super().__init__(clues, band)
        self._orbit = Keplerian(self.reference)
        # An orbit far under the scatter could not be seen, nor one far over it missed.
        size = Parameter("size", math.log(0.6 * self.scatter), 1, -12, 5, is_level=True)
        self.parameters = (self.frequency, *self._orbit.shape_parameters, size)

    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """Those of `Keplerian`."""
        return self._orbit.columns(parameters, t)

    def linearised(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """Those of `Keplerian`."""
        return self._orbit.linearised(values, t)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """No phase is preferred."""
        return np.zeros((len(values), 2)), values[:, [-1, -1]]

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The beta prior over the shape vector's Gaussian one."""
        # The beta prior has a pole at zero, which averages to its value this far out.
        spread = 0.32 * (covariance[:, 1, 1] + covariance[:, 2, 2])
        length = np.sqrt((values[:, 1:3] ** 2).sum(axis=1) + spread)
        e = MOST_ECCENTRIC * np.tanh(length)
        beta = (
            (_ALPHA - 1) * np.log(e)
            + (_BETA - 1) * np.log1p(-e)
            - betaln(_ALPHA, _BETA)
        )
        per_area = MOST_ECCENTRIC / np.cosh(length) ** 2 * SHAPE_WIDTH**2 / length
        return beta + np.log(per_area) + 0.5 * (length / SHAPE_WIDTH) ** 2

    def wave(self, fit: Candidate, label: str) -> tuple[Wave, FloatArray]:
        """As a plain orbit."""
        wave, covariance = super().wave(fit, label)
        return Wave(self._orbit, wave.parameters[:3], wave.amplitudes), covariance[
            :-1, :-1
        ]

    def _centres(self, clues: Clues) -> FloatArray:
        """Where to look for an eccentric orbit, the likeliest first."""
        scans = [clues.shaped, clues.robust, *[clues.whitened] * clues.is_red]
        ranked = sorted(
            ((rank + 1) * divisor, max(frequency / divisor, self.span.low))
            for scan in scans
            for rank, frequency in enumerate(scan.frequency[:_MOST])
            for divisor in _DIVISORS
        )
        most = min(max(_BUDGET // clues.t.size, _FEWEST), _MOST, 3 * clues.count)
        chosen: list[float] = []
        for _, frequency in ranked:
            if not same_peak(frequency, np.array(chosen), 2.5 * self.baseline).any():
                chosen.append(frequency)
            if len(chosen) == most:
                break
        return np.array(chosen)

    def _on_grid(self, clues: Clues, centres: FloatArray, grid: _Grid) -> FloatArray:
        """By eccentricity and centre: the share left, the frequency, the shape."""
        weights = 1 / (clues.errors + (0.2 * self.scatter) ** 2)
        weights /= weights.sum() * clues.inflation**0.25
        root, t = np.sqrt(weights), clues.t - self.reference
        null = np.linalg.qr((clues.data.points.null[:12] * root).T)[0].T
        y = clues.residual * root
        y -= null @ y @ null
        vectors = (
            np.vstack([weights, null * root, y * root / np.linalg.norm(y)])
        ).astype("f4")
        ridge, found = 0.3 / t.size, []
        for eccentricity, phases in grid:
            table, reach = _table(eccentricity, phases), _REACH / (1 + 2 * eccentricity)
            offsets = np.linspace(-reach, reach, 2 * int(reach * phases / 3) + 3)
            frequency = (centres[:, None] + offsets / self.baseline).ravel()
            steps = np.rint(np.outer(frequency, t) % 1 * len(table)).astype(int)
            count = max(8 * _BATCH_ELEMENTS // (t.size * table.shape[1]), 1)
            sums = np.concatenate(
                [
                    vectors @ table.take(steps[k : k + count], 0, mode="wrap")
                    for k in range(0, len(steps), count)
                ]
            ).reshape(len(steps), len(vectors), 5, phases)
            sine, cosine = sums[:, 1:-1, 0], sums[:, 1:-1, 1]
            ss = sums[:, 0, 2] - (sine * sine).sum(axis=1) + ridge
            cc = sums[:, 0, 3] - (cosine * cosine).sum(axis=1) + ridge
            sc = sums[:, 0, 4] - (sine * cosine).sum(axis=1)
            bs, bc = sums[:, -1, 0], sums[:, -1, 1]
            removed = (bs * bs * cc - 2 * bs * bc * sc + bc * bc * ss) / (
                ss * cc - sc * sc
            )
            left = np.maximum(1 - removed, 1e-5).reshape(centres.size, -1)
            row, phase = np.divmod(left.argmin(axis=1), phases)
            # A later window of the table is an earlier periastron.
            x, y = shape_vector(np.array(eccentricity), -2 * np.pi * phase / phases).T
            # The evidence too would count its sharpness against it.
            penalty = (1 - eccentricity) ** (-8 / t.size)
            found.append(
                [
                    left.min(axis=1) * penalty,
                    centres + offsets[row] / self.baseline,
                    x,
                    y,
                ]
            )
            clues.tick()
        return np.array(found).transpose(0, 2, 1)

    def guesses(self, clues: Clues) -> list[Guess]:
        """Circular orbits at the scans' peaks, and eccentric ones near them."""
        centres, size = self._centres(clues), math.log(self.scatter)
        orbits = [
            min(near, key=lambda orbit: orbit[0])
            for grid, count in [
                (_MILD, None),
                (_SHARP, max(centres.size // 2, _FEWEST)),
            ]
            for near in self._on_grid(clues, centres[:count], grid).swapaxes(0, 1)
        ]
        orbits.sort(key=lambda orbit: orbit[0])
        # A passage through periastron looks like outliers.
        guesses = [
            Guess(
                {"frequency": f, "x": x, "y": y, "size": size},
                math.sqrt(left),
                None,
                True,
            )
            for left, f, x, y in orbits[: centres.size // 2 + 4]
        ]
        for scan in (clues.robust, clues.whitened):
            guesses += [
                Guess(
                    {
                        "frequency": f,
                        "size": size + 0.5 * math.log(max(1 - left * left, 1e-4)),
                    },
                    left if scan is clues.robust else 1.0,
                )
                for f, left in zip(
                    scan.frequency[: clues.count], scan.left, strict=False
                )
            ]
        return guesses

    @classmethod
    def suits(cls, observable: str | None) -> bool:
        """Any observable: an orbit is also a handy skewed wave."""
        return True

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """The semi-amplitude and the eccentricity."""
        k, e = (with_error(row, name) for name in ("amplitude", "eccentricity"))
        return f"Orbit: K = {k}, e = {e}"
