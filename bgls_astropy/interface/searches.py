"""From a curve to an answer."""

from __future__ import annotations

from dataclasses import replace

from astropy.table import QTable
from numpy.typing import ArrayLike

from ..inputs.arguments import one_of, whole_number
from ..inputs.limits import Limits
from ..inputs.options import plain_only_option
from ..inputs.significance import read_probability
from ..inputs.units import one_value
from ..results.period_search import PeriodSearch
from ..results.posterior import Posterior
from ..results.signals import Signals
from ..search.shapes import SHAPES
from .construction import Construction
from .task import MAX_SIGNALS, Task
from .types import Limit

_PLAIN_SHAPES = ("harmonics", "keplerian")


class Searches(Construction):
    """The methods of `BayesianLombScargle` that search a range of frequencies."""

    def find_period(
        self,
        n: int = 5,
        *,
        shape: str | None = None,
        prior: str = "log-uniform",
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        candidates: ArrayLike | None = None,
        max_signals: int = MAX_SIGNALS,
    ) -> PeriodSearch:
        """The most probable period of the strongest signal, with no model to choose.

        Rival shapes compete by their evidence at each period, and the jitter, red
        noise, outliers and any other signals are inferred with them. What the instance
        fixes is kept: groups, bands, trend, covariates, given values of jitter or red
        noise, and ``nterms`` above 1. :ref:`automatic-search` gives the model.

        Parameters
        ----------
        n : int, optional
            The most rows in the table. It changes no number.
        shape : str, optional
            ``"harmonics"``, ``"quasiperiodic"``, ``"eclipses"``, ``"transit"``,
            ``"sawtooth"`` or ``"keplerian"``: the shape of the signals to report. The
            star's other variations are still fitted. By default, all that suit the
            instance's ``observable``.
        prior : {"log-uniform", "uniform"}, optional
            The prior on the frequency.
        minimum_frequency, maximum_frequency, minimum_period, maximum_period
            As for `peaks`.
        candidates : float, array-like or `~astropy.units.Quantity`, optional
            Periods, such as a catalogue's, at which every shape is fitted as well.
            They get no favour: the prior and the rest of the search are the same.
            There may be up to 1,000.
        max_signals : int, optional
            The most signals that are added one by one. A pulsator's many lines count
            as one. 1 is the quickest, but a rotation may then hide a transit.

        Returns
        -------
        result : `PeriodSearch`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> t, y, dy = simulate.sinusoid(period=12.3, rng=1)
        >>> y[[10, 40, 70]] += 30
        >>> result = BayesianLombScargle(t, y, dy).find_period()
        >>> print(f"{result.period:.1f}", result.outliers.nonzero()[0])
        12.3 [10 40 70]
        """
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        task = Task.of(
            self._setup, "find_period", limits, prior, shape, is_automatic=True
        )
        task = replace(task, max_signals=whole_number("max_signals", max_signals, 1))
        return task.with_candidates(candidates).best_period(whole_number("n", n, 1))

    def peaks(
        self,
        n: int = 5,
        *,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        prior: str = "uniform",
    ) -> QTable:
        """The best periods, refined off the grid, with their errors and odds.

        Parameters
        ----------
        n : int, optional
            The most rows to return.
        minimum_frequency, maximum_frequency, minimum_period, maximum_period
            As for `autofrequency`, but the :ref:`default range <default-range>`
            is not astropy's.
        prior : {"uniform", "log-uniform"}, optional
            The prior on the frequency.

        Returns
        -------
        peaks : `~astropy.table.QTable`
            Best first, with the columns of :ref:`peak-table`. The range
            searched is in ``meta``.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> best = ls.peaks()[0]
        >>> print(f"{best['period']:.2f} +- {best['period_error']:.2f}")
        12.28 +- 0.03
        """
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        task = Task.of(self._setup, "peaks", limits, prior)
        task, peaks = task.peaks(whole_number("n", n, 1))
        return task.table(peaks)

    def posterior(
        self,
        *,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        prior: str = "uniform",
    ) -> Posterior:
        """The probability distribution of the frequency.

        Parameters
        ----------
        minimum_frequency, maximum_frequency, minimum_period, maximum_period, prior
            As for `peaks`.

        Returns
        -------
        posterior : `Posterior`

        Warns
        -----
        PhaseCoverageWarning
            If poor phase coverage decides which peak is the most probable.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(f"{ls.posterior().probability(1 / 12.5, 1 / 12):.2f}")
        1.00
        """
        self._options.require_bayesian("posterior")
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        return Task.of(self._setup, "posterior", limits, prior).posterior()

    def extract_signals(
        self,
        max_signals: int | None = None,
        false_alarm_probability: float | None = None,
        *,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        prior: str | None = None,
        shape: str | None = None,
        auto: bool | None = None,
        candidates: ArrayLike | None = None,
    ) -> Signals:
        """Find every signal that is significant, and fit them together.

        The noise, the outliers and each signal's shape are inferred, as in
        `find_period`. With ``auto=False`` this is plain prewhitening in the instance's
        own noise, though the automatic search still decides among aliases.

        Parameters
        ----------
        max_signals : int, optional
            The most rows. By default there is no limit.
        false_alarm_probability : float, optional
            The highest that a signal may have: 0.01, or 0.001 with ``auto=False``. See
            :ref:`what it means <false-alarm-meaning>`.
        minimum_frequency, maximum_frequency, minimum_period, maximum_period
            As for `peaks`.
        prior : {"uniform", "log-uniform"}, optional
            The prior on the frequency: log-uniform, or uniform with ``auto=False``.
        shape : str, optional
            As for `find_period`. With ``auto=False``, ``"harmonics"`` (the default) for
            ``nterms`` harmonics, or ``"keplerian"``.
        auto : bool, optional
            Whether to infer the noise and the shapes. By default they are inferred,
            unless the instance has something that only the periodogram uses: another
            ``backend`` or ``normalization``, ``amplitude_prior``, or ``noise="known"``.
        candidates : float, array-like or `~astropy.units.Quantity`, optional
            As for `find_period`.

        Warns
        -----
        AstropyUserWarning
            If a significant signal is left at ``max_signals``, a drift had to be
            fitted as a trend, or an alias is listed that fits less well.

        Returns
        -------
        signals : `Signals`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(ls.extract_signals().table["period"].round(1).tolist())
        [12.3]
        """
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        count = max_signals
        if count is not None:
            count = whole_number("max_signals", count, 1)
        if auto is None:
            options = self._given | {"normalization": self.normalization}
            auto = plain_only_option(options) is None
        name, threshold = "false_alarm_probability", None
        if false_alarm_probability is not None:
            threshold = one_value(name, read_probability(name, false_alarm_probability))
        given_prior = prior
        if prior is None:
            prior = "log-uniform" if auto else "uniform"
        if not auto and shape in SHAPES.keys() - _PLAIN_SHAPES:
            raise ValueError(f"shape={shape!r} needs auto=True (--auto)")
        if not auto and candidates is not None:
            raise ValueError("candidates needs auto=True (--auto)")
        if not auto and shape is not None:
            one_of("shape", shape, _PLAIN_SHAPES)
        task = Task.of(self._setup, "extract_signals", limits, prior, shape, auto)
        if auto:
            return task.with_candidates(candidates).all_signals(count, threshold)
        return task.signals(
            count, 1e-3 if threshold is None else threshold, given_prior
        )
