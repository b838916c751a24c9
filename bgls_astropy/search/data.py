"""The data as the automatic search sees them: sorted, scaled and clipped."""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..model.fitting.data import FitData
from ..model.fitting.noise_fit import scales_from_scatter
from ..model.fitting.noise_model import NoiseModel
from ..model.fitting.outliers import WILDEST
from ..model.fitting.white_noise import OFFSETS, GroupOffsets
from ..model.linear_model import LinearModel
from ..model.noise import Noise
from ..model.runs import Sampling
from ..utils.types import BoolArray, FloatArray, IntArray

# This many equal values in a row are no chance, if most neighbours differ.
_SHORTEST = 20


def is_filled_in(y: FloatArray) -> BoolArray:
    """Which values, in order of time, lie in a long run of one repeated value.

    As measurements they would say that there is neither noise nor signal. Runs at the
    least or the greatest value are kept: a dry season or a saturated detector is real.
    """
    starts = np.flatnonzero(np.diff(y, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=y.size)
    values = y[starts]
    is_filled = (lengths >= _SHORTEST) & (values > y.min()) & (values < y.max())
    return np.repeat(is_filled & (starts.size > y.size / 2), lengths)


# First estimates clip the largest values: this share of the points, or at least this
# number.
_WILD_SHARE = 0.04
_WILD_POINTS = 3
# A robust look clips at this many standard deviations.
TIGHT = 2.5
# An error is absurd at this many times the median one.
_ABSURD = 100
# So few distinct values are counts, or coarsely rounded.
_FEW_LEVELS = 8
# Over the scatter's: the variance that leaves a filled-in value no say.
_FILLED_VARIANCE = 1e6
# Slow signals are first fitted to bins. Their number is _FEWEST_BINS times some power
# of _BIN_RATIO.
_FEWEST_BINS = 400
_BIN_RATIO = 3


class Meaning(NamedTuple):
    """What the units and the observable say of the numbers."""

    observable: str | None = None
    #: The length of a day.
    day: float | None = None
    #: For magnitudes, how many the unit of the values is.
    unit_in_magnitudes: float = 1.0
    #: The time over which each point averages the light, if the user gave it.
    exposure: FloatArray | float | None = None

    def magnitudes(self, y: FloatArray, change: float) -> float | None:
        """A small change of these values in magnitudes, if that can be known."""
        if self.observable == "magnitude":
            return change * self.unit_in_magnitudes
        level = float(np.median(y))
        # A flux that comes near zero may have had its mean taken off.
        return (
            1.086 * change / level
            if self.observable == "flux" and level > 2 * change
            else None
        )


def _medians(values: FloatArray, labels: IntArray) -> FloatArray:
    """For each point, the median of the values that share its label."""
    distinct, places = np.unique(labels, return_inverse=True)
    return np.asarray(ndimage.median(values, places, np.arange(distinct.size)))[places]


def robust_scatter(values: FloatArray) -> float:
    """The standard deviation of most values about zero."""
    sizes = np.abs(values)
    # Where most values are equal, the smallest of the others stands in.
    return 1.48 * float(
        np.median(sizes) or np.median(sizes[sizes > 0]) if sizes.any() else 0
    )


def clipping_limit(values: FloatArray) -> float:
    """The size that all but a few wild values are under."""
    sizes = np.sort(np.abs(values))
    count = min(max(int(_WILD_SHARE * sizes.size), _WILD_POINTS), sizes.size // 5)
    return max(1.5 * float(sizes[-1 - count]), 4 * robust_scatter(sizes)) or 1.0


class Data:
    """A model's series, in order of time, with first estimates that resist outliers.

    Attributes
    ----------
    given : Noise
        What the user fixed, or left to be fitted.
    place, is_unused : ndarray
        For each of the user's rows, its index here, and whether it only repeats
        another or was filled in.
    white : LinearModel
        Of the data with the stated errors, cut off only at `WILDEST`.
    scatter : float
        About the null model, with wild values clipped, at the first band's scale.
    points : FitData
        The same data, in units of ``scatter``.
    residual : ndarray
        Theirs about a robust null model, over each band's scale.
    noise : NoiseModel
    sampling : Sampling
    known_day : float or None
        The length of a day, if the times have a unit.
    magnitude : float or None
        How many magnitudes ``scatter`` is, if that is known.
    n_events : int or None
        For values that are a few whole counts, how many differ from the commonest.
    is_rounded : bool
        Whether the values are rounded more coarsely than their errors.
    n_filled : int
        How many values were filled in, and so have no weight.
    """

    def __init__(
        self, model: LinearModel, meaning: Meaning, infer: bool = True
    ) -> None:
        self.given = model.noise
        self.terms = model.terms
        self.observable = meaning.observable
        raw = model.series
        # Ties too are ordered, so that the order of the rows changes nothing.
        keys = [raw.bands, raw.groups, raw.y, raw.t]
        order = np.lexsort(keys if raw.sigma is None else [raw.sigma, *keys])
        # A row that repeats another is no second measurement.
        is_new = np.r_[True, np.any([np.diff(key[order]) for key in keys], axis=0)]
        is_new |= not infer
        self.place = (np.cumsum(is_new) - 1)[np.argsort(order)]
        self.is_unused = ~is_new[np.argsort(order)]
        series = raw.take(order[is_new])
        # Rows with absurd errors, as some surveys mark their failures, say nothing.
        is_usable = np.ones(series.t.size, bool)
        if series.sigma is not None:
            is_usable = series.sigma < _ABSURD * np.median(series.sigma)
        kind = np.where(is_usable, series.groups * series.n_bands + series.bands, -1)
        centre = _medians(series.y, kind) * self.terms.offset
        reach = WILDEST * robust_scatter(series.y - centre)
        series = replace(series, y=np.clip(series.y, centre - reach, centre + reach))
        in_turn = GroupOffsets.suit(series.groups, series.n_groups) and infer
        self.white = LinearModel(series, self.terms, Noise(), all_columns=not in_turn)
        if not self.white.scatter:
            raise ValueError(
                "y is constant, or the null model fits it exactly, so it has no period"
            )

        residual = self._robust_residual((series.y - centre) * is_usable) * is_usable
        scales = self.given.band_scales
        if scales is not None:
            spread = _medians(np.abs(residual), np.where(is_usable, series.bands, -1))
            held = 6 * np.maximum(spread, 0.1 * np.median(spread))
            scales = scales_from_scatter(
                replace(series, y=np.clip(residual, -held, held)), self.terms
            )
        scale = np.ones(series.t.size) if scales is None else scales[series.bands]
        residual = residual / scale
        self.baseline = self.white.baseline
        limit = clipping_limit(residual[is_usable])
        self.scatter = limit * math.sqrt(
            np.mean(np.minimum(np.abs(residual) / limit, 1) ** 2)
        )
        self.scatter = self.scatter or self.white.scatter
        self.residual = residual / self.scatter
        exposure = meaning.exposure
        self.known_day = meaning.day
        if isinstance(exposure, np.ndarray):
            exposure = exposure[order[is_new]]
        self.sampling = Sampling(series.t, meaning.day, exposure)
        self.magnitude = meaning.magnitudes(series.y[series.bands == 0], self.scatter)

        self.points = FitData.of(self.white, self.scatter, np.arange(series.t.size))
        self.n_events: int | None = None
        self.n_filled = 0
        self.is_rounded = False
        if infer:
            self._allow_for_rounding(series.y)
            self._ignore_filling(series.y)
        error = 0.0 if series.sigma is None else float(np.median(series.sigma / scale))
        day = math.inf
        if infer and self.observable == "velocity":
            day = self.sampling.day or float(np.median(np.diff(np.unique(series.t))))
        given = replace(self.given, band_scales=scales)
        self.noise = NoiseModel(series, given, self.scatter, error, infer, day)
        self.noise.has_outliers &= self.n_events is None
        if in_turn:
            self.noise.components[OFFSETS] = GroupOffsets()
        self._binned: dict[int, FitData] = {}

    def _allow_for_rounding(self, y: FloatArray) -> None:
        """Add the variance of rounding to the errors, if the values have few levels.

        Otherwise the equal values would fit with no noise, and leave the rest as
        outliers.
        """
        levels, counts = np.unique(y, return_counts=True)
        if not 1 < levels.size < y.size / 3:
            return
        step = float(np.median(np.diff(levels))) / self.scatter
        is_coarse = levels.size <= _FEW_LEVELS and counts.max() > 0.3 * y.size
        if is_coarse:
            self.n_events = int(y.size - counts.max())
        # The variance of rounding, unless the values hardly ever change.
        errors = np.maximum(self.points.errors, min(step * step / 12, 0.5))
        self.is_rounded = bool(np.median(errors) < step * step)
        self.points = replace(self.points, errors=errors)

    def _ignore_filling(self, y: FloatArray) -> None:
        is_filled = is_filled_in(y)
        self.n_filled = int(is_filled.sum())
        if self.n_filled:
            errors = np.where(is_filled, _FILLED_VARIANCE, self.points.errors)
            self.points = replace(self.points, errors=errors)
            self.is_unused |= is_filled[self.place]

    @cached_property
    def spikes(self) -> FloatArray:
        """Factors on the variances of points that stand far from their neighbours."""
        jumps = np.abs(
            self.residual - ndimage.median_filter(self.residual, 5, mode="mirror")
        )
        noise = robust_scatter(np.diff(self.residual)) / math.sqrt(2) or 1.0
        return np.where(jumps > 5 * noise, (jumps / noise) ** 2, 1.0)

    def resolving(self, interval: float) -> FitData:
        """The data in bins no wider than an interval, if that leaves far fewer."""
        size = self.points.t.size
        finest = self.baseline / _FEWEST_BINS
        if not interval or size < 3 * _FEWEST_BINS or self.n_events is not None:
            return self.points
        level = max(math.ceil(math.log(finest / interval, _BIN_RATIO)), 0)
        if level not in self._binned:
            width = finest / _BIN_RATIO**level
            self._binned[level] = self.points
            if np.minimum(self.points.intervals / width, 1).sum() < 0.45 * size:
                bins = ((self.points.t - self.points.t[0]) // width).astype(int)
                binned = self.points.binned(bins, self.spikes)
                if len(binned.null) + _FEWEST_BINS / 10 < binned.t.size < size / 2:
                    self._binned[level] = binned
        return self._binned[level]

    def in_bins(self, width: float) -> "Data":
        """The means in bins of time, as data with the same units and noise."""
        points = self.points
        series = self.white.series
        binned = copy.copy(self)
        means = points.binned(
            ((points.t - points.t[0]) // width).astype(int), self.spikes
        )
        series = replace(
            series,
            t=means.t,
            y=means.averaged(series.y),
            sigma=None,
            groups=means.groups,
            bands=means.bands,
            covariates=means.averaged(series.covariates),
        )
        binned.white = LinearModel(series, self.terms, Noise())
        binned.points = replace(means, averaging=None)
        binned._binned = {}
        binned.residual = np.asarray(means.averaged(self.residual), float)
        exposures = np.maximum(means.averaged(self.sampling.exposures), width)
        binned.sampling = Sampling(means.t, self.sampling.day, exposures)
        vars(binned).pop("spikes", None)
        return binned

    def _robust_residual(self, values: FloatArray) -> FloatArray:
        series = self.white.series
        if not (self.terms.trend or len(series.covariates)) and self.terms.offset:
            return values
        even = LinearModel(series.unweighted(), self.terms, Noise(), all_columns=True)
        # Huber's fit: each round fits what is left once wild values are clipped.
        for _ in range(30):
            limit = TIGHT * robust_scatter(values)
            held = np.clip(values, -limit, limit)
            values = values - (held - even.without_null(held))
        return values
