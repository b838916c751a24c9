"""One search of one range, from the user's arguments to plain rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .backends import is_bayesian
from .backends.base import LOG_PROBABILITY
from .inputs.arguments import one_of
from .inputs.columns import read_numbers
from .inputs.known import KnownPeriod, read_known
from .inputs.limits import Limits
from .inputs.options import warn_if_exposures_overlap
from .inputs.units import attach
from .model.fit import Curve
from .model.keplerian import Keplerian
from .model.linear_model import LinearModel
from .model.priors import SKY
from .model.sampling import SearchRange
from .model.signal import Harmonics
from .periodogram.coverage import (
    better_alias,
    warn_if_capped,
    warn_if_times_are_coarse,
    warn_if_top_is_undeserved,
    widened,
)
from .periodogram.curve import Periodogram
from .periodogram.peak_search import PRIORS, Search
from .periodogram.peaks import Peak, find_peaks, locate_peaks
from .periodogram.setup import ModelSetup
from .prewhitening import Extraction
from .prewhitening.finders import AliasJudge, OrbitFinder, PeriodogramFinder
from .results.frequency_table import add_frequency_columns
from .results.peak_tables import peak_columns, peak_table, search_meta, shape_columns
from .results.period_search import PeriodSearch
from .results.posterior import Posterior
from .results.signals import Signals
from .search import automatic, ranking
from .search.data import Data, Meaning
from .search.findings import Findings
from .search.problem import SIGNIFICANT, SearchProblem
from .search.ranking import Ranking, other_likely_periods, possible_periods
from .search.shapes import SHAPES, Orbit, Shape, competing
from .search.shapes.base import Span
from .utils.progress import Progress
from .utils.types import BoolArray

# The posterior is finely sampled at every peak that holds this share of it.
_POSTERIOR_SHARE = 5e-4
# `find_period` names up to this many more periods.
_OTHER_PERIODS = 3
#: How many signals `find_period` adds one by one, unless it is told.
MAX_SIGNALS = 4
# The automatic search refuses more points, which would take tens of gigabytes, and more
# candidates, which would take hours.
_MOST_POINTS = 5_000_000
_MOST_CANDIDATES = 1000


@dataclass(frozen=True)
class RangeSearch:
    """A periodogram, a range and a prior on the frequency, all checked."""

    setup: ModelSetup
    periodogram: Periodogram
    span: SearchRange
    prior: str
    shape: str | None = None
    #: Frequencies at which the automatic search fits every shape too.
    candidates: tuple[float, ...] = ()
    max_signals: int = MAX_SIGNALS
    known: tuple[KnownPeriod, ...] = ()

    @classmethod
    def of(
        cls,
        setup: ModelSetup,
        what: str,
        limits: Limits,
        prior: str | None,
        shape: str | None = None,
        is_automatic: bool = False,
    ) -> RangeSearch:
        """The task of the method named ``what``."""
        if is_automatic:
            setup.options.require_bayesian(what)
            t = setup.observations.series.t
            if t.size > _MOST_POINTS:
                raise ValueError(
                    f"{what} takes at most {_MOST_POINTS:,} points, but there are "
                    f"{t.size:,}; bin them, or use the periodogram: peaks(), or "
                    "auto=False (--no-auto)"
                )
            if setup.options.exposure is not None:
                warn_if_exposures_overlap(setup.options.exposure, t)
        periodogram = setup.with_a_signal(what)
        if prior is None:
            prior = SKY if is_automatic else "uniform"
        elif one_of("prior", prior, PRIORS) != "uniform":
            setup.options.require_bayesian(f"prior={prior!r}")
        # The automatic searches scan three harmonics.
        nterms = max(periodogram.signal.nterms, 3 * is_automatic)
        span = limits.search_range(setup.units, periodogram.model, nterms, is_automatic)
        if prior != "uniform" and span.low == 0:
            raise ValueError("prior='log-uniform' needs a minimum_frequency above zero")
        is_light = setup.options.observable in ("magnitude", "flux")
        if prior == SKY and not (is_light and setup.units.shown.day):
            prior = "log-uniform"
        warn_if_capped(span)
        warn_if_times_are_coarse(periodogram, span.high)
        return cls(setup, periodogram, span, prior, shape)

    def with_candidates(self, periods: object) -> RangeSearch:
        """The task with some periods to try, which must lie in its range."""
        if periods is None:
            return self
        numbers = read_numbers("candidates", periods)
        values = np.ravel(self.setup.units.strip_time("candidates", numbers))
        if values.size > _MOST_CANDIDATES:
            raise ValueError(
                f"candidates has {values.size:,} periods, and the most is "
                f"{_MOST_CANDIDATES:,}. Every period in the range is searched anyway"
            )
        longest = 1 / self.span.low if self.span.low else math.inf
        is_within = (values * self.span.high >= 1 - 1e-12) & (
            values <= longest * (1 + 1e-12)
        )
        is_within = is_within & np.isfinite(values)
        if not is_within.all():
            raise ValueError(
                f"candidates has {values[~is_within][0]:.6g}, but periods are "
                f"searched from {1 / self.span.high:.6g} to {longest:.6g}; set "
                "minimum_period or maximum_period to include it"
            )
        frequency = np.clip(1 / np.unique(values), self.span.low, self.span.high)
        return replace(self, candidates=tuple(frequency.tolist()))

    def with_known(self, known: object) -> RangeSearch:
        """The task with some orbits that are in every model."""
        orbits = read_known(known, self.setup.observations)
        observable = self.setup.options.observable
        if orbits and observable not in ("velocity", None):
            raise ValueError(
                f"known (--known) is for orbits in radial velocities, but y is a "
                f"{observable}. To fit a period in a light curve, use candidates"
            )
        if orbits:
            self._require_points(Orbit.name)
        return replace(self, known=orbits)

    @property
    def meta(self) -> dict[str, object]:
        """The record of what was searched."""
        return search_meta(
            self.setup.units,
            self.span.low,
            self.span.high,
            prior=self.prior,
            backend=self.periodogram.backend.name,
            normalization=self.periodogram.normalization,
            nterms=self.periodogram.signal.nterms,
        )

    def table(self, peaks: list[Peak]) -> QTable:
        """The rows, with their units."""
        kinds = peak_columns(is_bayesian(self.periodogram.backend), self.shape)
        unit = self.setup.power_unit(self.periodogram)
        meta = self.meta
        if self.shape == Orbit.name:
            # These powers are log Bayes factors, whatever the instance's are.
            unit = None
            meta = meta | {"shape": self.shape, "normalization": LOG_PROBABILITY}
        return peak_table(peaks, kinds, self.setup.units, unit, meta)

    def _search(self) -> Search:
        return Search(self.periodogram, self.span.low, self.span.high, self.prior)

    def _widened(self, best: float) -> RangeSearch | None:
        """The task over a range that holds a better alias of a frequency, if any."""
        span = widened(self.setup, self.periodogram, self.span, best)
        return None if span is None else replace(self, span=span)

    def peaks(self, count: int) -> tuple[RangeSearch, list[Peak]]:
        """The best peaks of the periodogram, and the task whose range has them."""
        peaks = find_peaks(self._search(), count)
        wider = self._widened(peaks[0].frequency)
        return (self, peaks) if wider is None else wider.peaks(count)

    def posterior(self) -> Posterior:
        """The posterior, finely sampled where that matters."""
        periodogram = self.periodogram
        search = self._search()
        (best,) = search.best(1, _POSTERIOR_SHARE)
        top = search.profiles[best].summit()
        wider = self._widened(top)
        if wider is not None:
            return wider.posterior()
        is_proper = periodogram.amplitude_prior is not None
        if not is_proper:
            (removed,) = periodogram.least_squares.exact_power(np.array([top]))
            # The grid keeps its fits in single precision.
            warn_if_top_is_undeserved(periodogram, top, removed + 1e-7, search.best_fit)
        return Posterior(search.mesh(), self.setup.units, is_proper, self.meta)

    def signals(
        self, most: int | None, threshold: float, given_prior: str | None
    ) -> Signals:
        """The significant signals in the instance's own noise, fitted together."""
        if self.span.repeats:
            (best,) = locate_peaks(self._search(), 1)
            wider = self._widened(best.frequency)
            if wider is not None:
                return wider.signals(most, threshold, given_prior)
        # Unless the caller chose one, aliases have the automatic search's prior.
        prior = given_prior or ("log-uniform" if self.span.low else "uniform")
        judge = AliasJudge(
            Span(self.span.low, self.span.high, prior),
            Meaning(self.setup.options.observable, self.setup.units.shown.day),
            3 if self.shape == Orbit.name else self.periodogram.signal.nterms,
            self.periodogram.model.noise.is_scaled,
        )
        model = self.periodogram.for_inference.model
        search = (self.span.low, self.span.high, self.prior)
        with Progress(None, "Searching") as progress:
            finder: PeriodogramFinder | OrbitFinder
            if self.shape == "keplerian":
                self.setup.options.require_bayesian("shape='keplerian'")
                self._require_points(self.shape)
                finder = OrbitFinder(
                    Keplerian(model.mid_time), *search, progress.update
                )
            else:
                finder = PeriodogramFinder(self.periodogram, *search)
            peaks, fit = Extraction(model, finder, judge, most, threshold).result()
        table = add_frequency_columns(self.table(peaks), self.setup, fit, None)
        # A plain extraction has no odds.
        periods = [[[p.frequency, p.probability or 1.0, math.nan]] for p in peaks]
        return Signals(
            table,
            fit,
            self.setup,
            _periods=tuple(np.array(periods)),
            _flags=tuple(table["flags"].tolist()),
        )

    def _require_points(self, shape: str) -> None:
        """Refuse data that a shape cannot be fitted to, and say what can."""
        model = self.periodogram.model
        if shape == Orbit.name and model.noise.band_scales is not None:
            raise ValueError(
                "shape='keplerian' is for radial velocities, which have no bands: use "
                "groups for instruments, or shape='harmonics' for a light curve"
            )
        needed = model.n_null + SHAPES[shape].least_points
        if model.size < needed:
            instead = "the periodogram: peaks(), or auto=False (--no-auto)"
            if shape != "harmonics":
                instead = f"shape='harmonics', or {instead}"
            raise ValueError(
                f"Too few points: shape={shape!r} and its noise need {needed}, but "
                f"there are {model.size}; use {instead}"
            )

    def _unasked_shapes(self, observable: str | None) -> dict[type[Shape], float]:
        """The shapes that these data can be fitted with, and their prior weights."""
        model = self.periodogram.model
        shapes = {
            shape: weight
            for shape, weight in competing(None, observable).items()
            if shape.least_points <= model.degrees_of_freedom
        }
        if model.noise.band_scales is not None:
            shapes.pop(Orbit, None)
        # Harmonics stand in for orbits that cannot be fitted, and obey nterms.
        lacks_orbits = observable == "velocity" and Orbit not in shapes
        if self.periodogram.signal.nterms > 1 or lacks_orbits:
            shapes = {}
        return shapes or competing("harmonics", observable)

    def _problem(self, tick: Callable[[], None]) -> SearchProblem:
        model = self.periodogram.model
        units = self.setup.units
        span = self.span
        observable = self.setup.options.observable
        asked = {} if self.shape is None else competing(self.shape, observable)
        if self.shape == Orbit.name or self.known:
            observable = "velocity"
        shapes = self._unasked_shapes(observable) | asked
        self._require_points(next(iter(asked or shapes)).name)
        is_mag = units.amplitude is not None and units.amplitude.is_equivalent(u.mag)
        size = float(units.amplitude.to(u.mag)) if is_mag and units.amplitude else 1.0
        # Shapes need a finite period, and far beyond the baseline all look alike.
        low = span.low or min(0.01 / model.baseline, span.high / 100)
        return SearchProblem(
            Data(
                model,
                Meaning(observable, units.shown.day, size, self.setup.options.exposure),
            ),
            Span(low, span.high, self.prior),
            shapes,
            tuple(asked),
            self.periodogram.signal.nterms,
            0.0 if span.is_nyquist else 10 * span.high,
            span.is_given,
            self.candidates,
            known=self.known,
            tick=tick,
        )

    def _better_aliases(self, result: Findings) -> Iterator[float]:
        """The frequencies above the range at which its signals would fit better."""
        for row, signal in enumerate(result.signals):
            # A lesser line among many had no search, and would get none again.
            if (row and len(signal.odds.periods) == 1) or signal.wave.is_known:
                continue
            model = result.model
            series = result.model.series
            others = [each.wave for each in result.signals if each is not signal]
            if others:
                y = series.y - Curve(model, others).signals(series)
                model = LinearModel(replace(series, y=y), model.terms, model.noise)
            fitted = replace(self.periodogram, model=model, signal=Harmonics(1))
            # A binary's fundamental is weak, so that any alias of it would fit better.
            harmonics = signal.wave.frequency * np.arange(1, 5)
            harmonics = harmonics[harmonics <= max(self.span.high, harmonics[0])]
            order = int(fitted.least_squares.exact_power(harmonics).argmax())
            alias = better_alias(self.setup, fitted, self.span, harmonics[order])
            if alias is not None:
                yield from {alias, alias / (order + 1)}

    def _solved(
        self, problem: SearchProblem, search: Callable[[SearchProblem], Findings]
    ) -> Findings:
        """A search's result. Better aliases above the range get to compete too."""
        result = search(problem)
        aliases = sorted(self._better_aliases(result)) if self.span.repeats else []
        if not aliases:
            return result
        return search(
            replace(
                problem,
                ceiling=max(problem.ceiling, 1.05 * aliases[-1]),
                given_frequencies=(*problem.given_frequencies, *aliases),
            )
        )

    def _automatic_table(self, found: Ranking, **meta: object) -> QTable:
        observable = self.setup.options.observable
        with_orbits = observable in Orbit.weights
        kinds = peak_columns(True, self.shape) | shape_columns(with_orbits)
        meta |= {
            "shape": self.shape,
            "observable": observable,
            "normalization": LOG_PROBABILITY,
        }
        return peak_table(found.rows, kinds, self.setup.units, None, self.meta | meta)

    def rivals(self, count: int, progress: bool = True) -> tuple[Ranking, BoolArray]:
        """The automatic search for the first signal's period, and the outliers."""
        with Progress(None, "Searching", progress) as bar:
            problem = replace(self._problem(bar.update), max_signals=self.max_signals)
            result = self._solved(problem, automatic.at_least_one_signal)
        return ranking.period_search(result, count), result.outliers

    def best_period(self, count: int, progress: bool = True) -> PeriodSearch:
        """The same, as the user gets it."""
        found, outliers = self.rivals(count, progress)
        first, *rest = found.signals
        odds = first.odds
        nterms = first.wave.signal.nterms
        others = [
            s for s in rest if s.is_asked and s.is_significant and not s.is_background
        ]
        periods = 1 / np.array([s.wave.frequency for s in others[:_OTHER_PERIODS]])
        return PeriodSearch(
            self._automatic_table(
                found, nterms=nterms, log_bayes_factor=odds.log_bayes_factor
            ),
            found.curve,
            self.setup,
            odds.log_bayes_factor,
            outliers,
            attach(periods, self.setup.units.stated.time),
            np.array(
                [(period.best.frequency, period.log_odds) for period in odds.periods]
            ),
            tuple(period.best.shape.name for period in odds.periods),
            tuple(signal.odds.log_bayes_factor for signal in found.signals),
            _periods=tuple(possible_periods(s.odds) for s in found.signals),
            _flags=tuple("; ".join(signal.flags) for signal in found.signals),
        )

    def all_signals(self, most: int | None, false_alarm: float | None) -> Signals:
        """The automatic search for every signal, or for at ``most`` so many."""
        # Each signal uses up several points.
        most = most or self.periodogram.model.size
        threshold = SIGNIFICANT
        if false_alarm is not None:
            threshold = -math.log(false_alarm) if false_alarm else math.inf
        with Progress(None, "Searching") as bar:
            problem = replace(
                self._problem(bar.update),
                max_signals=most + 1,
                n_examined=most,
                threshold=threshold,
            )
            result = self._solved(problem, automatic.all_signals)
        found = ranking.extraction(result, most)
        rivals = [other_likely_periods(signal.odds) for signal in found.signals]
        table = self._automatic_table(found, rivals=rivals)
        fundamentals = [signal.fundamental for signal in found.signals]
        add_frequency_columns(
            table, self.setup, found.curve, result.outliers, fundamentals
        )
        if false_alarm:
            table.meta["false_alarm_probability"] = false_alarm
        periods = tuple(possible_periods(signal.odds) for signal in found.signals)
        return Signals(
            table,
            found.curve,
            self.setup,
            result.outliers,
            _periods=periods,
            _flags=tuple(table["flags"].tolist()),
        )
