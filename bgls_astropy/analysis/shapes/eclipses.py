"""A binary, from contact to detached: two dips, the stars' tides, and a little else."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from ...engines.phasors import phasors
from ...model.component import Parameter
from ...model.fitter import Candidate
from ...model.linear_model import inner
from ...utils.text import with_error
from ...utils.types import FloatArray
from ..automatic.data import robust_scatter
from ..automatic.scan import Span
from ..automatic.screening import Clues
from .base import PHASE, Guess, mixture_ratio
from .dips import Dips, wrapped

# In cycles: a contact binary's dips have about this standard deviation. Its tides then
# have this amplitude over the dips' depth, which falls as the width squared.
_CONTACT_WIDTH, _CONTACT_TIDES = 0.05, 0.27
_WIDTH = Parameter("width", math.log(0.03), 0.9, math.log(1e-3), math.log(0.068), 0.3)
_OFFSET = Parameter("offset", 0, 0.1, -0.4, 0.4, stride=0.02)
_INEQUALITY = Parameter("inequality", 0, 0.9, stride=0.4)
# In magnitudes: few eclipses are shallower, and two stars cannot each hide over half
# of their joint light.
_SHALLOWEST, _DEEPEST_TWINS = 0.03, 0.75
# In days: in longer orbits, only giants come near to touching.
_LONGEST_CONTACT = 5.0
_BINS, _TRIAL_WIDTHS = 240, np.array([0.004, 0.009, 0.02, 0.045])


@cache
def _bells() -> FloatArray:
    """For each trial width and each phase, the dip in every bin."""
    phases = np.arange(_BINS) / _BINS
    offsets = wrapped(phases[:, None] - phases)
    return np.exp(-0.5 * np.minimum((offsets / _TRIAL_WIDTHS[:, None, None]) ** 2, 200))


class Eclipses(Dips):
    """Two Gaussian dips of one width, with depths ``depth (1 ± tanh(inequality))``.

    The second lies ``offset`` from half a cycle after the first. The other columns
    are small: by ``misfit``, as a share of the depth.
    """

    name = "eclipses"
    weights: ClassVar = {"magnitude": 1.0, "flux": 1.0, None: 0.05}
    n_profile = 2
    widths_per_duration = 5.0

    def __init__(self, clues: Clues, band: Span | None = None) -> None:
        super().__init__(clues, band)
        self.parameters = (
            self.frequency,
            PHASE._replace(stride=0.02),
            _WIDTH,
            _OFFSET,
            _INEQUALITY,
            Parameter("depth", math.log(2.5 * self.scatter), 1.2, stride=0.5),
            Parameter(
                "misfit", math.log(0.03), 0.6, high=math.log(0.12), is_level=True
            ),
        )

    @classmethod
    def variants(cls, clues: Clues, nterms: int, is_asked: bool) -> Sequence[Self]:
        """A few counts would fall into some dip at a great many periods."""
        return (
            [cls(clues)]
            if is_asked or (nterms == 1 and clues.data.n_events is None)
            else []
        )

    @property
    def size(self) -> int:
        """The dips, their flatness, the second's width, and five waves."""
        return 10

    def profile(self, phase: FloatArray, shape: FloatArray) -> FloatArray:
        """The waves are tides, reflection, spots, and lopsided and sharper tides."""
        columns, width = (
            np.empty((len(phase), 10, phase.shape[1])),
            np.exp(shape[:, :1]),
        )
        for k, distance in enumerate([phase, wrapped(phase - 0.5 - shape[:, 1:2])]):
            square = np.minimum((distance / width) ** 2, 200)
            bell = np.exp(-0.5 * square, out=columns[:, k])
            np.multiply(bell, square, out=columns[:, 4])
            np.multiply(columns[:, 4], square - 3, out=columns[:, 2 + k])
        wave = phasors(phase)
        twice = wave * wave
        columns[:, 5], columns[:, 6], columns[:, 7] = twice.real, wave.real, wave.imag
        columns[:, 8], columns[:, 9] = twice.imag, 2 * twice.real**2 - 1
        return columns

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The dips and the tides have means."""
        width, _, inequality, depth, misfit = values.T[2:, :, None]
        shares = 2 / (1 + np.exp(inequality * [-2, 2]))
        closeness = np.exp(width) / _CONTACT_WIDTH
        tides, small = _CONTACT_TIDES * closeness**2, np.exp(misfit)
        mean, spread = np.zeros((2, len(values), 10))
        mean[:, :2], mean[:, 5:6] = shares, tides
        spread[:, :2], spread[:, 2:4] = 0.01, 1.5 * small * shares + 1e-3
        spread[:, 4:5] = small * shares[:, 1:] / closeness + 1e-3
        spread[:, 5:] = small * (0.2 + closeness) * [0.5, 0.7, 0.7, 0.25, 0.25]
        spread[:, 5:6] += 0.3 * tides
        return self.sign * np.exp(depth) * mean, depth + np.log(spread)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """Stars in contact share a temperature and have circular orbits."""
        width, offset, inequality, depth, _ = values.T[2:]
        contact = 1 / (1 + (0.7 * _CONTACT_WIDTH / np.exp(width)) ** 6)
        equal, circular = 0.25 + 0.55 * contact, 0.8 + 0.199 * contact
        logs = mixture_ratio(
            inequality,
            covariance[:, 4, 4],
            _INEQUALITY,
            [(equal, 0, 0.07), (1 - equal, 0, 1.0 - 0.6 * contact)],
        )
        logs += mixture_ratio(
            offset,
            covariance[:, 3, 3],
            _OFFSET,
            [(circular, 0, 0.002), (1 - circular, 0, 0.1)],
        )
        lesser = np.exp(depth) * (1 - np.tanh(np.abs(inequality)))
        logs += self.log_odds_of_depth(2 * np.exp(depth), _SHALLOWEST, True)
        if self.magnitude is not None:
            logs -= np.log1p((lesser * self.magnitude / (1.1 * _DEEPEST_TWINS)) ** 16)
        if self.day is not None:
            logs -= np.log1p(contact / (_LONGEST_CONTACT * self.day * values[:, 0]))
        # The same curve has a second description, with the dips exchanged.
        return logs + math.log(2)

    def has_equal_halves(self, fit: Candidate, label: str) -> bool:
        """Whether nothing significant tells one half of the orbit from the other."""
        values = np.r_[fit.amplitudes(label), fit.own(label)]
        unit = np.eye(values.size)
        odd = np.array([unit[0] - unit[1], unit[6], unit[7], unit[self.size + 3]])
        covariance = odd @ fit.joint_covariance(label) @ odd.T
        # Noise exceeds this chi-square of four differences once in a thousand times.
        return bool(odd @ values @ np.linalg.pinv(covariance) @ (odd @ values) < 18.5)

    def deepest(
        self, parameters: FloatArray, amplitudes: FloatArray
    ) -> tuple[FloatArray, float]:
        """Either may be the primary. Its depth counts from halfway between them."""
        second = 0.5 + parameters[3]
        phases = wrapped(np.array([[0, second, second / 2, (second + 1) / 2]]))
        columns = self.profile(phases, parameters[None, 2:])[0].T
        depths = columns[:2] - columns[2:].mean(axis=0)
        deeper = int(np.abs(depths @ amplitudes).argmax())
        return depths[deeper], float(parameters[1] + deeper * second)

    def _in_fold(
        self, clues: Clues, frequency: float, y: FloatArray, like: Candidate | None
    ) -> list[tuple[float, Guess]]:
        """Starts at a fold's deepest dip, each with the share of the variance left."""
        weights, y = 1 / clues.variance, self.sign * y
        y = np.maximum(y, -clues.scatter * 3)
        weights /= weights.sum()
        bins = (
            np.rint((clues.t - self.reference) * frequency % 1 * _BINS).astype(int)
            % _BINS
        )
        y = y - inner(weights, y)
        total, sums = (np.bincount(bins, weights * x, _BINS) for x in (1, y))
        bells = _bells()
        norms = (
            np.maximum(_squared_bells() @ total - (bells @ total) ** 2, 0) + 1 / y.size
        )
        depths = bells @ sums / norms
        gains = np.maximum(depths, 0) ** 2 * norms
        row, first = np.unravel_index(gains.argmax(), gains.shape)
        width, bell = _TRIAL_WIDTHS[row], bells[row, first]
        # The second dip is sought in what the first leaves.
        rest = (
            bells[row]
            @ (sums - depths[row, first] * total * (bell - total @ bell))
            / norms[row]
        )
        offsets = wrapped((np.arange(_BINS) - first) / _BINS - 0.5)
        more = (
            np.maximum(rest, 0) ** 2 * norms[row] * (np.abs(offsets) < 0.4 - 2 * width)
        )
        opposite, other, variance = (
            (first + _BINS // 2) % _BINS,
            more.argmax(),
            inner(weights, y**2),
        )
        is_eccentric = (
            abs(offsets[other]) > width
            and more[other] > 2 * more[opposite] + 20 * variance / y.size
        )
        found = []
        for second in [opposite, other][: 1 + is_eccentric]:
            deep = max(float(depths[row, first]), 1e-3 * clues.scatter)
            shallow = max(float(rest[second]), 0.05 * deep)
            values = {
                "frequency": frequency,
                "phase": first / _BINS,
                "width": math.log(width),
                "offset": offsets[second],
                "inequality": 0.5 * math.log(deep / shallow),
                "depth": math.log(
                    (deep + shallow) / 2 / (1 + width / _CONTACT_WIDTH * 0.3)
                ),
            }
            left = max(1 - (gains[row, first] + more[second]) / (variance or 1), 0.05)
            found.append((left, Guess(values, 0.8 * math.sqrt(left), like, True)))
        return found

    def _among_outliers(self, clues: Clues) -> list[float]:
        """Periods at which faint points gather, which harmonics take for outliers."""
        depths = self.sign * clues.residual / (robust_scatter(clues.residual) or 1)
        is_deep = depths > 4
        if (
            not max(2 * np.count_nonzero(depths < -4), 3)
            < is_deep.sum()
            < 0.2 * depths.size
        ):
            return []
        # A binary with narrow eclipses takes hours to orbit, at least.
        highest = math.inf if clues.data.day is None else 6 / clues.data.day
        scan = clues.scan(
            np.clip(depths, 2, 6), np.ones(depths.size), 5, highest, False
        )
        return list(scan.frequency[:8][scan.log_odds[:8] > scan.log_odds[0] - 12])

    def guesses(self, clues: Clues) -> list[Guess]:
        """The dips in folds at the leads, and at twice their periods."""
        trials: list[tuple[float, float | None, Candidate | None]] = [
            (lead.frequency, lead.duration, lead.fit)
            for lead in clues.leads[: max(clues.count // 4, 2 - clues.data.is_dense)]
            if not self.is_far_under(lead.depth, _SHALLOWEST)
        ]
        if clues.data.cadence is None:
            trials += [
                (frequency, None, None) for frequency in self._among_outliers(clues)
            ]
        found, tried = [], set()
        for rank, (frequency, duration, like) in enumerate(trials):
            y = clues.residual
            if clues.data.cadence is not None and clues.is_red:
                y = y - clues.running_median(
                    y, max(8 * (duration or 0.25 / frequency), 9 * clues.data.cadence)
                )
            for f in (
                np.array([0.5, 1, 2][: 3 if like is None or not rank else 2])
                * frequency
            ):
                if (
                    self.span.low <= f <= self.span.high
                    and round(8 * f * self.baseline) not in tried
                ):
                    tried.add(round(8 * f * self.baseline))
                    found += [
                        (left * (rank > 0 or clues.data.is_dense), g)
                        for left, g in self._in_fold(clues, f, y, like)
                    ]
        found.sort(key=lambda pair: pair[0])
        # Many points show at once which folds are no good.
        return [guess for _, guess in found[: 3 if clues.data.is_dense else 8]]

    @classmethod
    def summary(cls, row: Mapping[str, Any]) -> str:
        """Whether they are narrow, and the deeper one's depth."""
        kind = (
            "narrow eclipses"
            if row["duration"] < 0.15 * row["period"]
            else "broad eclipses"
        )
        return f"Shape: {kind}, the deeper {with_error(row, 'depth')} deep"


@cache
def _squared_bells() -> FloatArray:
    return _bells() ** 2
