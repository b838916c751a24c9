"""Proposals of eclipsing binaries."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import betaln

from ...engines.base import EvenGrid
from ...engines.phasors import phasors
from ...engines.rough import rough_sums
from ...model.linear_model import inner
from ...model.priors import EclipsesPrior, EllipsoidalPrior
from ...utils.types import FloatArray
from ..candidate import SIGNAL, Candidate
from ..data import robust_scatter
from ..residuals import FAINTER, Residuals
from ..shapes.dips import wrapped
from ..shapes.eclipses import Discs, Eclipses
from ..shapes.ellipsoidal import Ellipsoidal
from ..shapes.transit import Transit
from .base import Proposal

# Eclipses, at the deepest dips of folds.

_BINS = 720
_WIDTHS = np.array([0.0017, 0.004, 0.009, 0.02, 0.045])
# A second dip is sought away from half a cycle if that gains this much chi-square.
_ECCENTRIC = 20.0
_MOST_PROPOSALS = 8
# A fold that explains under this share of what the best does is not proposed.
_LEAST_SHARE = 0.5


@cache
def _bells() -> FloatArray:
    """For each trial width, a Gaussian dip at phase zero and its square."""
    distance = wrapped(np.arange(_BINS) / _BINS) / _WIDTHS[:, None]
    return np.exp(-np.array([0.5, 1])[:, None, None] * np.minimum(distance**2, 200))


@cache
def _spectra() -> FloatArray:
    return fft.rfft(_bells()).real


def _slid(power: int, binned: FloatArray) -> FloatArray:
    """By width and phase, the sums of binned values times a power of the dip."""
    return fft.irfft(_spectra()[power - 1] * fft.rfft(binned), _BINS)


def dips_in_fold(
    residuals: Residuals, frequency: float, y: FloatArray
) -> list[Proposal]:
    """Propose a circular binary at a fold's deepest dip, and maybe an eccentric one."""
    shape = residuals.shape(Eclipses)
    scatter = residuals.scatter
    weights = 1 / residuals.variance / np.sum(1 / residuals.variance)
    y = np.maximum(shape.setting.fainter * y, -3 * scatter)
    y = y - inner(weights, y)
    variance = inner(weights, y**2) or 1
    phase = (residuals.t - shape.reference) * frequency % 1
    bins = np.rint(phase * _BINS).astype(int) % _BINS
    total, sums = (np.bincount(bins, weights * x, _BINS).astype(float) for x in (1, y))
    norms = np.maximum(_slid(2, total) - np.square(_slid(1, total)), 0) + 1 / y.size
    depths = _slid(1, sums) / norms
    gains = np.maximum(depths, 0) ** 2 * norms
    row, first = np.unravel_index(gains.argmax(), gains.shape)
    width = _WIDTHS[row]
    bell = np.roll(_bells()[0, row], first)

    # The second dip is sought in what the first leaves.
    sums -= depths[row, first] * total * (bell - total @ bell)
    rest = _slid(1, sums)[row] / norms[row]
    offsets = wrapped((np.arange(_BINS) - first) / _BINS - 0.5)
    more = np.maximum(rest, 0) ** 2 * norms[row] * (np.abs(offsets) < 0.4 - 2 * width)
    seconds = [(first + _BINS // 2) % _BINS, more.argmax()]
    needed = 2 * more[seconds[0]] + _ECCENTRIC * (variance - gains[row, first]) / y.size
    is_eccentric = abs(offsets[seconds[1]]) > width and more[seconds[1]] > needed

    proposals = []
    deep = max(float(depths[row, first]), 1e-3 * scatter)
    for second in seconds[: 1 + is_eccentric]:
        shallow = max(float(rest[second]), 0.05 * deep)
        depth = (
            (deep + shallow)
            / 2
            / (1 + EclipsesPrior.CONTACT_TIDES * width / EclipsesPrior.CONTACT_WIDTH)
        )
        values = {
            "frequency": frequency,
            "phase": first / _BINS,
            "width": math.log(width),
            "offset": offsets[second],
            "inequality": 0.5 * math.log(deep / shallow),
            "depth": math.log(depth),
        }
        remaining_share = max(1 - (gains[row, first] + more[second]) / variance, 0.05)
        proposals.append(
            Proposal(
                shape, values, 0.8 * math.sqrt(remaining_share), claims_outliers=True
            )
        )
    return proposals


def may_be_a_binary(residuals: Residuals) -> bool:
    """Whether binaries compete, and the user has not fixed the number of harmonics."""
    is_plain = residuals.problem.nterms == 1
    is_asked = residuals.problem.asked == (Eclipses,)
    return residuals.competes(Eclipses) and (is_plain or is_asked)


def folds(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the dips in folds at the top candidates' periods, doubled and halved."""
    if not (top_candidates and may_be_a_binary(residuals)):
        return
    if (
        residuals.is_far_under(1.5 * top_candidates[0].range, EclipsesPrior.SHALLOWEST)
        and not residuals.problem.asked
    ):
        return
    found: dict[int, list[Proposal]] = {}
    cadence = residuals.data.sampling.finest
    y = residuals.values
    for rank, candidate in enumerate(top_candidates[: max(residuals.n_peaks // 4, 2)]):
        duration = candidate.shape.duration(candidate.values)
        duration = duration or 0.25 / candidate.frequency
        if cadence and residuals.is_red:
            window = max(8 * duration, 9 * cadence)
            y = residuals.values - residuals.running_median(residuals.values, window)
        for factor in [0.5, 1] if rank else [0.5, 1, 2]:
            frequency = factor * candidate.frequency
            key = round(8 * frequency * residuals.data.baseline)
            if (
                key in found
                or not residuals.span.low <= frequency <= residuals.span.high
            ):
                continue
            proposals = dips_in_fold(residuals, frequency, y)
            found[key] = [each._replace(like=candidate.fit) for each in proposals]
    ranked = sorted(
        (g for each in found.values() for g in each), key=lambda g: g.remaining_share
    )
    for proposal in ranked[:_MOST_PROPOSALS]:
        if 0.8 - proposal.remaining_share >= _LEAST_SHARE * (
            0.8 - ranked[0].remaining_share
        ):
            yield proposal


# Narrow eclipses, at the periods where the faint visits gather in phase. Harmonics take
# such visits for outliers, so no periodogram of the values shows them.

# A point is faint at this many robust deviations. It takes so many visits to set a
# period.
_FAINT = 4.0
_FEWEST_VISITS = 3
_MANY_VISITS = 8
# In cycles a day: an eclipse of an hour has no power above this.
_HIGHEST = 32.0
_MOST_CYCLES = 2e5
_SAMPLES_PER_PEAK = 2.5
# The sums take up to 2 ** _OCTAVES harmonics, and this many peaks of each are folded.
_OCTAVES = 6
_PEAKS_PER_OCTAVE = 50
_MOST_FOLDS = 16
_MOST_GATHERINGS = 6
# A period whose fold scores this far under the best one's is not proposed.
_REACH = 8.0
# Nor is one whose score is this far under what its share of the prior costs.
_BY_CHANCE = 2.0


def _power(t: FloatArray, votes: FloatArray, size: int, step: float) -> FloatArray:
    """The periodogram of some weights, from zero frequency, scaled to a mean of 1."""
    sums = rough_sums(t - t[0], votes, EvenGrid(0.0, step, size))
    return (sums.real**2 + sums.imag**2) / np.float32(votes @ votes)


def _harmonic_peaks(
    power: FloatArray, low: float, high: float
) -> Iterator[tuple[int, FloatArray]]:
    """For 2, 4, 8, ... harmonics, the fundamentals whose powers have the highest sums.

    Frequencies are in steps of the grid. Each sum is indexed by its top harmonic.
    """
    # The places of a harmonic repeat from one row of the sums to the next.
    width = 2**_OCTAVES
    rows = -(-power.size // width)
    padded = np.pad(power, (0, rows * width + 1 - power.size))
    table = padded[:-1].reshape(rows, width).T.copy()
    for count in 2 ** np.arange(1, _OCTAVES + 1):
        for order in range(1, count, 2):
            places = (np.arange(width) * order + count // 2) // count
            stride = width * order // count
            table += sliding_window_view(padded, stride + 1)[::stride][:rows].T[places]
        total = table.T.ravel()
        first = max(math.ceil(low * count), 1)
        sums = total[first : min(int(high * count), power.size - 1)]
        peaks = np.flatnonzero((sums[1:-1] > sums[:-2]) & (sums[1:-1] >= sums[2:])) + 1
        if peaks.size > _PEAKS_PER_OCTAVE:
            peaks = peaks[
                np.argpartition(-sums[peaks], _PEAKS_PER_OCTAVE)[:_PEAKS_PER_OCTAVE]
            ]
        yield int(count), (first + peaks) / count


def _gathering(
    phase: FloatArray, faint: FloatArray, weights: FloatArray, bins: int
) -> FloatArray:
    """For each row of phases, the log likelihood that faint visits fall in dips.

    A bright visit inside a dip counts against it.
    """
    cells = (phase % 1 * bins).astype(int) + bins * np.arange(len(phase))[:, None]
    size = bins * len(phase)
    dark, seen = (
        np.bincount(cells.ravel(), np.tile(x, len(phase)), size).reshape(-1, bins)
        for x in (faint, weights)
    )
    share = faint.sum() / weights.sum()
    best = np.zeros(len(phase))
    inside = dark
    count = seen
    for length in range(2, 5):
        inside = inside + np.roll(dark, 1 - length, 1)
        count = count + np.roll(seen, 1 - length, 1)
        bright = np.maximum(count - inside, 0)
        gains = betaln(2 + inside, 1 + bright) - betaln(2, 1)
        gains -= inside * math.log(share) + bright * math.log1p(-share)
        first = gains.argmax(axis=1)[:, None]
        is_apart = (
            np.abs((np.arange(bins) - first + bins // 2) % bins - bins // 2) > length
        )
        second = np.where(is_apart, gains - math.log(bins), 0).max(axis=1, initial=0)
        best = np.maximum(best, gains.max(axis=1) + second)
    return best


def faint_visits(residuals: Residuals) -> Iterator[Proposal]:
    """Propose binaries at periods that gather the faint visits, and at twice those."""
    data = residuals.data
    span = residuals.span
    t = residuals.t
    if not may_be_a_binary(residuals):
        return
    spread = np.sqrt(residuals.errors + np.median(residuals.errors) + 1e-12)
    depths = residuals.setting.fainter * residuals.values / spread
    depths /= robust_scatter(depths) or 1
    # The box search sees the dips in runs that have a cadence.
    depths[data.sampling.is_regular] = 0
    # Each visit has one vote, however many points it has.
    weights = 1 / np.bincount(data.sampling.visits)[data.sampling.visits]
    faint = weights * (depths > _FAINT)
    bright = weights * (depths < -_FAINT)
    n_faint = np.unique(data.sampling.visits[faint > 0]).size
    # Outliers go both ways, but among many there may be eclipses all the same.
    if n_faint < _FEWEST_VISITS or (
        n_faint < _MANY_VISITS and faint.sum() < 1.5 * bright.sum()
    ):
        return
    step = 1 / (_SAMPLES_PER_PEAK * data.baseline)
    highest = (
        2 * span.high if data.sampling.day is None else _HIGHEST / data.sampling.day
    )
    size = 2 * int(min(highest, _MOST_CYCLES / data.baseline) / step / 2) + 2
    # What the sampling alone would give is taken off.
    power = _power(t, faint - weights * faint.sum() / weights.sum(), size, step)
    found: list[tuple[float, float]] = []
    for count, peaks in _harmonic_peaks(
        power, max(span.low, 2 / data.baseline) / step, span.high / step
    ):
        if peaks.size:
            frequency = step * peaks
            scores = _gathering(
                np.outer(frequency, t - t[0]), faint, weights, 4 * count + 8
            )
            found += zip(scores + span.log_prior(frequency), frequency, strict=True)
        residuals.problem.tick()
    # A fold must beat the best of as many by chance. Its values then tell more.
    least = max(found, default=(0, 0))[0] - _REACH
    least = max(least, math.log(data.baseline) - _BY_CHANCE)
    proposals = [
        proposal
        for score, frequency in sorted(found, reverse=True)[:_MOST_FOLDS]
        for divisor in (1, 2)
        if score > least
        for proposal in dips_in_fold(residuals, frequency / divisor, residuals.values)
    ]
    distinct: dict[tuple[int, int], Proposal] = {}
    for proposal in sorted(proposals, key=lambda proposal: proposal.remaining_share):
        place = (
            3 * data.baseline * proposal.values["frequency"],
            20 * proposal.values["offset"],
        )
        distinct.setdefault((round(place[0]), round(place[1])), proposal)
    yield from list(distinct.values())[:_MOST_GATHERINGS]


# Eclipses with contacts, from dips that were fitted more simply.

# In cycles: the stars of wider dips are too near to be discs.
_WIDEST = 0.22


def discs(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose `Discs` at narrow eclipses, and at a deep transit or twice its period."""
    for rank, candidate in enumerate(
        top_candidates[:3] if may_be_a_binary(residuals) else []
    ):
        share = (
            candidate.shape.duration(candidate.values) or math.inf
        ) * candidate.frequency
        shape = residuals.shape(Discs, fainter=candidate.shape.setting.fainter)
        if type(candidate.shape) is Eclipses and share < _WIDEST:
            width = candidate.values["width"] - 0.1
            yield Proposal(
                shape,
                candidate.values | {"width": width},
                like=candidate.fit,
                claims_outliers=True,
            )
        elif isinstance(candidate.shape, Transit) and not rank:
            depth = abs(candidate.fit.amplitudes(SIGNAL)[0]) or 1
            for factor in (
                ()
                if residuals.is_far_under(depth, EclipsesPrior.SHALLOWEST)
                else (1, 0.5)
            ):
                values = {
                    "frequency": factor * candidate.frequency,
                    "phase": factor * candidate.values["phase"],
                    "width": math.log(factor * share / Discs.widths_per_duration),
                    "inequality": 1.5 * (factor == 1),
                    "depth": math.log(0.55 * depth if factor == 1 else depth),
                }
                yield Proposal(shape, values, like=candidate.fit, claims_outliers=True)


# Binaries at twice a period, which draw the same curve.

# In cycles: two dips are twins if they are about half an orbit apart.
_TWIN_OFFSET = 0.02


def ellipsoidal_at(residuals: Residuals, frequency: float) -> Proposal:
    """Propose an ellipsoidal binary with the phase and size of the second harmonic."""
    shape = residuals.shape(
        Ellipsoidal, fainter=FAINTER.get(residuals.data.observable, 1)
    )
    weights = 1 / residuals.variance
    y = residuals.clipped - np.average(residuals.clipped, weights=weights)
    turned = phasors(2 * frequency * (residuals.t - shape.reference))
    wave = 2 * shape.setting.fainter * np.average(y * turned, weights=weights)
    values = {
        "frequency": frequency,
        "phase": float(np.angle(wave)) / (4 * np.pi) % 1,
        "size": math.log(max(abs(wave), 0.05 * residuals.scatter)),
    }
    return Proposal(shape, values)


def ellipsoidal_twins(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose an ellipsoidal binary at twice the period of each good wave."""
    if not residuals.competes(Ellipsoidal):
        return
    for candidate in top_candidates[:3]:
        shape = candidate.shape
        is_slight = residuals.is_far_under(
            candidate.range / 2, EllipsoidalPrior.LEAST_AMPLITUDE
        )
        if shape.is_brief or (is_slight and not residuals.problem.asked):
            continue
        if shape.kind is not Ellipsoidal:
            order = 2 if shape.kind is Eclipses else candidate.strongest_harmonic
            proposal = ellipsoidal_at(residuals, order * candidate.frequency / 2)
            yield proposal._replace(like=candidate.fit)


def _with_twin_dips(candidate: Candidate) -> Proposal:
    """A binary's deeper eclipse, as two equal ones in an orbit twice as long."""
    values = candidate.values
    inequality = values["inequality"]
    phase = values["phase"] + (0.5 + values["offset"] if inequality < 0 else 0)
    return Proposal.of(
        candidate,
        frequency=candidate.frequency / 2,
        phase=phase / 2 % 1,
        width=values["width"] - math.log(2),
        depth=values["depth"] + math.log1p(math.tanh(abs(inequality))),
        inequality=0,
        offset=0,
    )


def _with_single_dip(candidate: Candidate) -> Proposal:
    """A binary's two eclipses, as one in an orbit half as long."""
    values = candidate.values
    return Proposal.of(
        candidate,
        frequency=2 * candidate.frequency,
        phase=2 * values["phase"] % 1,
        width=values["width"] + math.log(2),
        depth=values["depth"] - math.log(2),
        inequality=2.5,
        offset=0,
    )


def twin_eclipses(best: Candidate) -> Iterator[Proposal]:
    """Propose a finished fit of dips at twice its period, or of twins at half of it.

    Each starts in that fit's noise and outliers, so that neither has better luck.
    """
    if not isinstance(best.shape, Eclipses):
        return
    values = best.values
    if abs(values["inequality"]) > 0.5:
        yield _with_twin_dips(best)
    elif abs(values["offset"]) < _TWIN_OFFSET:
        yield _with_single_dip(best)
