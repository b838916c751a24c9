"""Finding the next sinusoid or orbit, and judging among its aliases."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..backends.base import LOG_PROBABILITY
from ..backends.bgls import BGLS
from ..model.fit import Fit
from ..model.keplerian import Keplerian
from ..model.linear_model import MOST_COLUMN_GROUPS, LinearModel
from ..model.sampling import same_peak
from ..model.signal import Harmonics, Signal
from ..periodogram.curve import Periodogram
from ..periodogram.joint_fit import joint_covariances
from ..periodogram.peak_search import Search
from ..periodogram.peaks import Peak, link_aliases, locate_peaks
from ..periodogram.thresholds import require_analytic_form
from ..search.candidate import SIGNAL
from ..search.conditional_fits import empty_posterior, fit_proposals
from ..search.conditional_search import next_signal
from ..search.data import Data, Meaning
from ..search.joint_fits import fit_noise_alone
from ..search.problem import SearchProblem
from ..search.proposals.waves import sinusoid
from ..search.ranking import period_rows
from ..search.shapes.base import Span
from ..search.shapes.harmonics import AnyShape
from ..search.shapes.keplerian import Orbit
from ..utils.types import FloatArray

# The best sinusoid in what the other signals leave.

# Aliases that remove over this share of what the best does may be its true frequency.
_RIVALS = 8
_RIVAL_SHARE = 0.5
# Unless a peak is this probable, this many others are looked at. One with a false-alarm
# probability under the third number is another signal, and no rival.
_SURE = 0.999
_COMPETING = 8
_OTHER_SIGNAL = 1e-3


class Detection(NamedTuple):
    """The best signal that a search found."""

    peak: Peak
    parameters: FloatArray
    #: Frequencies that might prove better, once other signals are fitted.
    rivals: FloatArray


@dataclass(frozen=True)
class PeriodogramFinder:
    """Finds sinusoids, with their harmonics, as the peaks of a periodogram."""

    periodogram: Periodogram
    low: float
    high: float
    prior: str

    def __post_init__(self) -> None:
        require_analytic_form(self.periodogram)

    @property
    def signal(self) -> Signal:
        """The shape."""
        return self.periodogram.signal

    def best(self, model: LinearModel) -> Detection:
        """The best signal in what a model's null terms leave."""
        rest = replace(self.periodogram, model=model)
        search = Search(rest, self.low, self.high, self.prior)
        (peak,) = locate_peaks(search, 1)
        if peak.probability is not None and peak.probability < _SURE:
            peak = self._apart_from_other_signals(search, model)
        others = search.good_fits(_RIVALS, _RIVAL_SHARE)
        others = others[~same_peak(others, peak.frequency, model.baseline)]
        parameters = np.r_[peak.frequency, others][:, None]
        is_alias = np.equal(link_aliases(model, self.signal, parameters), 0)
        return Detection(peak, parameters[0], parameters[is_alias, 0])

    def _apart_from_other_signals(self, search: Search, model: LinearModel) -> Peak:
        """The best peak, whose probability is not shared with signals of their own.

        Those are the significant peaks that are not its aliases, and their aliases.
        """
        peaks = locate_peaks(search, _COMPETING)
        parameters = np.array([[peak.frequency] for peak in peaks])
        roots = list(range(len(peaks)))
        for row, link in enumerate(link_aliases(model, self.signal, parameters)):
            roots[row] = row if link < 0 else roots[link]
        shares = np.array([peak.probability for peak in peaks], float)
        is_other = [
            k > 0 and peaks[k].false_alarm_probability < _OTHER_SIGNAL for k in roots
        ]
        rest = max(1 - shares[is_other].sum(), shares[~np.array(is_other)].sum())
        return replace(peaks[0], probability=shares[0] / rest)

    def settled(self, fit: Fit) -> tuple[Fit, FloatArray, float]:
        """The fit as it is."""
        return fit, *joint_covariances(fit)


# The search for one more orbit, in the noise that the user chose.

# An orbit this sure needs no second test, where the range has this many cycles.
_CERTAIN = 1e-6
_MANY_CYCLES = 1e5


@dataclass(frozen=True)
class OrbitFinder:
    """Finds orbits for extraction."""

    signal: Keplerian
    low: float
    high: float
    prior: str
    tick: Callable[[], None]

    def best(self, model: LinearModel) -> Detection:
        """The best orbit in what a model's null terms leave."""
        span = Span(self.low, self.high, self.prior)
        data = Data(model, Meaning(), infer=False)
        problem = SearchProblem(data, span, {Orbit: 1.0}, tick=self.tick)
        posterior = next_signal(fit_noise_alone(problem))
        (peak,) = period_rows(problem, posterior.odds, 1)
        best, *others = posterior.periods[:4]
        # Rivals are those that explain at least half as much.
        rivals = [p.best.frequency for p in others if p.log_odds > 0.5 * best.log_odds]
        least = peak.false_alarm_probability
        if least > _CERTAIN or self.high * model.baseline < _MANY_CYCLES:
            # One over the Bayes factor is a loose bound, and would lose weak planets.
            noise = "scaled" if model.noise.is_scaled else "known"
            periodogram = Periodogram(
                model,
                Harmonics(1),
                BGLS(),
                LOG_PROBABILITY,
                noise,
                None,
                trusts_noise=True,
            )
            circular = PeriodogramFinder(periodogram, *span).best(model)
            least = min(least, circular.peak.false_alarm_probability)
            if circular.rivals.size:
                rivals += [circular.peak.frequency, *circular.rivals]
        # Two tests give noise two chances.
        peak = replace(peak, false_alarm_probability=min(2 * least, 1))
        return Detection(peak, best.best.fit.own(SIGNAL)[:3], np.array(rivals))

    def settled(self, fit: Fit) -> tuple[Fit, FloatArray, float]:
        """The fit without the eccentricity that noise gives to every orbit."""
        covariances, unit = joint_covariances(fit)
        parameters = np.array(
            [
                self.signal.unbiased(row, covariance[2:, 2:])
                for row, covariance in zip(fit.parameters, covariances, strict=True)
            ]
        )
        return Fit(fit.model, self.signal, parameters), covariances, unit


# Which of several aliases is the signal, as the automatic search would have it. Noise
# that is correlated within a night makes a daily alias fit far better than it deserves,
# where a model takes that noise for white.


@dataclass(frozen=True)
class AliasJudge:
    """Weighs aliases by their evidence, with the noise inferred."""

    span: Span
    meaning: Meaning
    nterms: int
    #: Whether the user asked for a factor on the errors. Jitter is inferred anyway.
    is_scaled: bool

    @property
    def prior(self) -> str:
        """The name of the prior on the frequency."""
        return self.span.prior

    def better(
        self, model: LinearModel, frequency: float, others: FloatArray
    ) -> Peak | None:
        """The alias of a frequency that is likelier than not, if one of some is."""
        trials = np.r_[frequency, others]
        links = link_aliases(model, Harmonics(1), trials[:, None])
        aliases = trials[np.equal(links, 0)]
        if (
            not aliases.size
            or model.degrees_of_freedom < AnyShape.least_points
            or model.series.n_groups > MOST_COLUMN_GROUPS
        ):
            return None
        model = model.with_noise(replace(model.noise, is_scaled=self.is_scaled))
        problem = SearchProblem(Data(model, self.meaning), self.span, {AnyShape: 1.0})
        posterior = empty_posterior(fit_noise_alone(problem), (), problem)
        shape = posterior.condition.residuals.shape(AnyShape, nterms=self.nterms)
        # In the noise as it was fitted, and in less of it.
        proposals = [
            sinusoid(shape, each, 0.7)._replace(remaining_share=remaining_share)
            for each in np.r_[frequency, aliases]
            for remaining_share in (1.0, 0.6)
        ]
        posterior = posterior.with_candidates(
            fit_proposals(posterior.condition, proposals, None)
        )
        for best in (
            period_rows(problem, posterior.odds, 1) if posterior.periods else []
        ):
            is_alias = same_peak(best.frequency, aliases, model.baseline).any()
            if is_alias and (best.probability or 0) > 0.5:
                return best
        return None
