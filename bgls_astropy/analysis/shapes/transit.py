"""One flat-bottomed dip: a trapezoid with a darkened limb."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import ClassVar, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
from astropy.timeseries import BoxLeastSquares

from ...model.component import Parameter
from ...utils.text import with_error
from ...utils.types import FloatArray
from ..automatic.data import Data, robust_scatter
from ..automatic.known import Held
from ..automatic.scan import Span
from ..automatic.screening import Clues
from .base import FAINTER, PHASE, Guess
from .dips import Dips, fainter

# In days: how long a central transit of the Sun lasts in an orbit of one day. It grows
# as the cube root of the period. Boxes are these multiples of it.
_SOLAR_DURATION, _BOXES = 0.076, np.array([0.55, 0.9, 1.4, 2.2])
_SHORTEST_PERIOD = 0.25
# In days: at longer periods, where scans are dear, only the likeliest boxes are tried
# unasked, and beyond the second, none.
_FEW_BOXES_ABOVE, _LONGEST_UNASKED = 30.0, 120.0
# In magnitudes: few planets give a deeper transit.
_DEEPEST = 0.03
# Trial periods times points, for each octave of periods: unasked, and when asked for.
_BUDGETS = 6e6, 6e7
# Boxes under this signal-to-noise ratio are not worth a fit.
_LEAST_RATIO = 5.5


class _Box(NamedTuple):
    signal_to_noise: float
    start: Guess


class _Bins(NamedTuple):
    t: FloatArray
    y: FloatArray
    sigma: FloatArray


# For each data set and kind of scan: its noise and its best box, each time it was made.
_SCANS: WeakKeyDictionary[Data, dict[object, list[tuple[float, _Box | None]]]]
_SCANS = WeakKeyDictionary()


class Transit(Dips):
    """The parameters after the phase are logarithms.

    They are of the duration in cycles, of the share of it that ingress takes, and of
    the depth.
    """

    name = "transit"
    weights: ClassVar = {"magnitude": 0.2, "flux": 0.2, None: 0.1}
    follows_harmonics = False
    is_brief = True
    n_profile = 2

    def __init__(
        self,
        clues: Clues,
        band: Span | None = None,
        sign: int = 0,
        is_asked: bool = False,
    ) -> None:
        super().__init__(clues, band, sign)
        self._is_asked = is_asked
        self.parameters = (
            self.frequency,
            PHASE,
            Parameter(
                "width", math.log(0.025), 1.0, math.log(2e-4), math.log(0.25), 0.3
            ),
            Parameter(
                "ingress", math.log(0.18), 0.5, math.log(0.04), math.log(0.5), 0.4
            ),
            Parameter("depth", math.log(self.scatter), 2.0, stride=0.7),
        )

    @classmethod
    def variants(cls, clues: Clues, nterms: int, is_asked: bool) -> Sequence[Self]:
        """A box scan suits data with a cadence; elsewhere it must be asked for."""
        data = clues.data
        if not is_asked and (data.cadence is None or data.n_events is not None):
            return []
        signs = {FAINTER.get(data.observable, -1), fainter(clues)}
        return [cls(clues, None, sign, is_asked) for sign in sorted(signs)]

    @property
    def size(self) -> int:
        """The trapezoid, and the limb's darkening."""
        return 2

    def profile(self, phase: FloatArray, shape: FloatArray) -> FloatArray:
        """Both are 0 outside the transit, and the second is 0 in its middle too."""
        width, ingress = np.exp(shape.T[:2, :, None])
        x = np.abs(phase) / width
        columns = np.empty((len(phase), 2, phase.shape[1]))
        inside = np.clip((0.5 - x) / ingress, 0, 1, out=columns[:, 0])
        np.multiply(inside, -4 * x * x, out=columns[:, 1])
        return columns

    def close_up(self, parameters: FloatArray) -> tuple[float, float]:
        """The transit."""
        frequency, phase, width = parameters[:3]
        return self.reference + phase / frequency, math.exp(width) / frequency

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A limb is darker than the middle by about a quarter."""
        depth = values[:, -1:]
        return self.sign * np.exp(depth) * [1, 0.25], depth + np.log([0.02, 0.2])

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """A deep dip is likelier a star's."""
        return self.log_odds_of_depth(np.exp(values[:, -1]), _DEEPEST, False)

    def _binned(
        self, clues: Clues, y: FloatArray, width: float, window: float
    ) -> _Bins:
        """Means in bins, where lone spikes count for little and dips point down."""
        weights = 1 / (clues.errors + np.median(clues.errors) + 1e-12)
        if clues.data.cadence is not None:
            y, weights = (
                y - clues.running_median(y, window),
                weights / clues.data.spikes,
            )
        starts = np.flatnonzero(np.diff((clues.t - clues.t[0]) // width, prepend=-1))
        total, t, y = (
            np.add.reduceat(weights * x, starts)
            for x in (1, clues.t - self.reference, y)
        )
        t, y, sigma = t / total, -self.sign * y / total, total**-0.5
        y -= np.median(y)
        sigma *= robust_scatter(y / sigma) or 1
        return _Bins(t, np.minimum(y, 3 * sigma), sigma)

    def _octave(
        self, clues: Clues, low: float, high: float, day: float
    ) -> list[_Box | None]:
        """The best box between two periods, with the smooth noise and without it."""
        typical = _SOLAR_DURATION * day * (math.sqrt(low * high) / day) ** (1 / 3)
        least = 1.5 * (clues.data.cadence or 0)
        boxes = np.unique(np.clip(typical * _BOXES, least, 0.2 * low))
        if high > _FEW_BOXES_ABOVE * day and not self._is_asked:
            boxes = boxes[-3:-1] if boxes.size > 2 else boxes
        plain, smoothed = (
            self._binned(clues, y, boxes[0] / 2, 8 * typical)
            for y in clues.without_smooth_parts
        )
        # Smooth noise can hide a transit, but may also have been fitted to one.
        is_hidden = np.median(smoothed.sigma) < (
            0.85 if self._is_asked else 0.6
        ) * np.median(plain.sigma)
        clues.tick()
        known = clues.null.model.parts.values()
        dips = tuple(
            c.signal
            for c, *_ in known
            if isinstance(c, Held) and isinstance(c.signal, Dips)
        )
        found: list[_Box | None] = [None, None]
        for k, bins in enumerate((plain, smoothed)[: 1 + int(is_hidden)]):
            # A scan stands until a signal changes the noise or the dips.
            scans = _SCANS.setdefault(clues.data, {}).setdefault(
                (self.sign, low, dips, k), []
            )
            noise = float(np.median(bins.sigma))
            if not scans or abs(noise / scans[-1][0] - 1) > 0.05:
                scans.append((noise, self._best_box(bins, boxes, low, high)))
            found[k] = scans[-1][1]
        return found

    def _best_box(
        self, bins: _Bins, boxes: FloatArray, low: float, high: float
    ) -> _Box | None:
        t, y, sigma = bins
        # A long run is scanned where it is densest, and the best period then refined.
        length, budget = self.baseline, _BUDGETS[self._is_asked]
        while True:
            counts = np.searchsorted(t, t + length, "right") - np.arange(t.size)
            step = 0.8 * boxes[0] / length
            if math.log(high / low) / step * counts.max() < budget or length < 8 * high:
                break
            length *= 0.8
        rows = slice(counts.argmax(), counts.argmax() + counts.max())
        periods = np.exp(np.arange(math.log(low), math.log(high), step))
        for part in (rows, slice(None)):
            boxed = BoxLeastSquares(t[part], y[part], sigma[part]).power(
                periods, boxes, objective="snr", oversample=3 if part is rows else 5
            )
            best = int(np.nan_to_num(boxed.power, posinf=0).argmax())
            if (
                length < self.baseline / 2
                and not boxed.power[best] > _LEAST_RATIO - 0.5
            ):
                return None
            periods = periods[best] * np.exp(
                np.arange(-1.5 * step, 1.5 * step, 0.25 * boxes[0] / self.baseline)
            )
        period, depth, ratio = boxed.period[best], boxed.depth[best], boxed.power[best]
        if not (depth > 0 and np.isfinite(ratio)):
            return None
        values = {
            "frequency": 1 / period,
            "phase": boxed.transit_time[best] / period % 1,
            "width": math.log(1.25 * boxed.duration[best] / period),
            "depth": math.log(1.2 * depth),
        }
        return _Box(ratio, Guess(values, claims_outliers=True))

    def guesses(self, clues: Clues) -> list[Guess]:
        """The best boxes of astropy's `BoxLeastSquares`, an octave at a time."""
        cadence = clues.data.cadence or 0.0
        # Times without a unit are taken for days, if their cadence could be in those.
        day = clues.data.day or (
            1.0 if 1e-5 < cadence < 0.1 or not cadence else 48 * cadence
        )
        low = max(
            1 / self.span.high,
            10 * cadence,
            _SHORTEST_PERIOD * day,
            1e-5 * self.baseline,
        )
        high = min(1 / self.span.low, 0.6 * self.baseline)
        if not self._is_asked:
            high = min(high, _LONGEST_UNASKED * day)
        if low >= high:
            return []
        edges = np.geomspace(low, high, math.ceil(math.log2(high / low)) + 1)
        octaves = [self._octave(clues, *ends, day) for ends in pairwise(edges)]
        guesses = []
        for boxes, count in zip(zip(*octaves, strict=True), (3, 2), strict=True):
            ranked = sorted(filter(None, boxes), key=lambda box: -box.signal_to_noise)
            for ratio, guess in ranked[:count]:
                least = _LEAST_RATIO * (not self._is_asked)
                if ratio >= max(least, 0.6 * ranked[0].signal_to_noise):
                    guesses.append(guess)
        return guesses

    def second_guesses(self, clues: Clues) -> list[Guess]:
        """A box at a multiple or a part of the period has many of the transits."""
        guesses = []
        for lead in [lead for lead in clues.leads[:2] if lead.duration][:1]:
            values = lead.fit.values["signal"]
            for factor, turn in [(2, 0), (3, 0), (1 / 2, 0), (1 / 2, 1)]:
                moved = {
                    "frequency": lead.frequency * factor,
                    "phase": (values["phase"] + turn) * factor % 1,
                    "width": values["width"] + math.log(factor),
                }
                guesses.append(Guess({**values, **moved}, like=lead.fit))
        return guesses

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """Its depth and duration."""
        depth, duration = (with_error(row, name) for name in ("depth", "duration"))
        return f"Shape: transit, {depth} deep, lasting {duration}"
