"""One search of one range, from the user's arguments to plain rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from astropy.table import QTable

from ..analysis.automatic.answer import (
    SHAPES,
    Answer,
    OrbitFinder,
    find_period,
    require_points,
)
from ..analysis.beyond_range import warn_if_alias_fits_better, warn_if_capped
from ..analysis.description import Peak
from ..analysis.extraction import Extraction, Finder, PeriodogramFinder
from ..analysis.peaks import find_peaks
from ..analysis.refinement import Profile
from ..analysis.search import PRIORS, Search
from ..backends import is_bayesian
from ..backends.base import LOG_PROBABILITY
from ..inputs.arguments import one_of
from ..inputs.limits import Limits
from ..model.fit import Fit
from ..model.keplerian import Keplerian
from ..model.sampling import SearchRange
from ..model.signal import Harmonics
from ..periodogram.coverage import warn_if_times_are_coarse, warn_if_top_is_undeserved
from ..periodogram.curve import Periodogram
from ..periodogram.setup import Setup
from ..results.period_search import PeriodSearch
from ..results.tables import peak_columns, peak_table, search_meta
from ..utils.progress import Progress

# The posterior is finely sampled at every peak that holds this share of it.
_POSTERIOR_SHARE = 5e-4


@dataclass(frozen=True)
class Task:
    """A periodogram, a range and a prior on the frequency, all checked."""

    setup: Setup
    periodogram: Periodogram
    span: SearchRange
    prior: str
    shape: str

    @classmethod
    def of(
        cls,
        setup: Setup,
        what: str,
        limits: Limits,
        prior: str,
        shape: str = "harmonics",
        nterms: int = 1,
    ) -> Task:
        """The task of the method named ``what``, which scans at least ``nterms``."""
        periodogram = setup.with_a_signal(what)
        if one_of("prior", prior, PRIORS) != "uniform":
            setup.options.require_bayesian(f"prior={prior!r}")
        span = limits.search_range(
            setup.units, periodogram.model, max(periodogram.signal.nterms, nterms)
        )
        if prior == "log-uniform" and span.low == 0:
            raise ValueError("prior='log-uniform' needs a minimum_frequency above zero")
        warn_if_capped(span)
        warn_if_times_are_coarse(periodogram, span.high)
        return cls(setup, periodogram, span, prior, one_of("shape", shape, SHAPES))

    @classmethod
    def automatic(cls, setup: Setup, limits: Limits, prior: str, shape: str) -> Task:
        """The task of `find_period`."""
        setup.options.require_bayesian("find_period")
        return cls.of(setup, "find_period", limits, prior, shape, nterms=3)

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

    def table(self, peaks: list[Peak], **meta: object) -> QTable:
        """The rows, with their units."""
        kinds = peak_columns(is_bayesian(self.periodogram.backend), self.shape)
        unit = self.setup.power_unit(self.periodogram)
        if meta or self.shape == "keplerian":
            # These powers are log Bayes factors, whatever the instance's are.
            meta, unit = (
                meta | {"shape": self.shape, "normalization": LOG_PROBABILITY},
                None,
            )
        return peak_table(peaks, kinds, self.setup.units, unit, self.meta | meta)

    def _search(self) -> Search:
        return Search(self.periodogram, self.span.low, self.span.high, self.prior)

    def peaks(self, count: int) -> list[Peak]:
        """The best peaks of the periodogram."""
        peaks = find_peaks(self._search(), count)
        warn_if_alias_fits_better(self.periodogram, self.span, peaks[0].frequency)
        return peaks

    def posterior_mesh(self) -> Profile:
        """The posterior's log-density, finely sampled where that matters."""
        periodogram, search = self.periodogram, self._search()
        (best,) = search.best(1, _POSTERIOR_SHARE)
        top = search.profiles[best].summit()
        if periodogram.amplitude_prior is None:
            (removed,) = periodogram.least_squares.exact_power(np.array([top]))
            # The grid keeps its fits in single precision.
            warn_if_top_is_undeserved(periodogram, top, removed + 1e-7, search.best_fit)
        warn_if_alias_fits_better(periodogram, self.span, top)
        return search.mesh()

    def signals(self, most: int, threshold: float) -> tuple[list[Peak], Fit]:
        """The significant signals, and their joint fit."""
        model, search = (
            self.periodogram.model,
            (self.span.low, self.span.high, self.prior),
        )
        with Progress(None, "Searching") as progress:
            finder: Finder
            if self.shape == "keplerian":
                self.setup.options.require_bayesian("shape='keplerian'")
                require_points(model, self.shape)
                finder = OrbitFinder(
                    Keplerian(model.mid_time), *search, progress.advance
                )
            else:
                finder = PeriodogramFinder(self.periodogram, *search)
            peaks, fit = Extraction(model, finder, most, threshold).result()
        if peaks:
            warn_if_alias_fits_better(self.periodogram, self.span, peaks[0].frequency)
        return peaks, fit

    def answer(self, count: int, progress: bool = True) -> Answer:
        """The automatic search."""
        model, nterms = self.periodogram.model, self.periodogram.signal.nterms
        require_points(model, self.shape)
        search = self.span.low, self.span.high, self.prior
        with Progress(None, "Searching", progress) as bar:
            answer = find_period(model, self.shape, nterms, count, search, bar.advance)
        fitted = replace(
            self.periodogram, model=answer.curve.model, signal=Harmonics(1)
        )
        warn_if_alias_fits_better(fitted, self.span, answer.peaks[0].frequency)
        return answer

    def best_period(self, count: int) -> PeriodSearch:
        """The automatic search, as the user gets it."""
        answer = self.answer(count)
        table = self.table(
            answer.peaks,
            nterms=answer.curve.signal.nterms,
            log_bayes_factor=answer.log_bayes_factor,
        )
        return PeriodSearch(
            table,
            answer.curve,
            self.setup,
            answer.log_bayes_factor,
            answer.outliers,
            answer.evidence,
        )
