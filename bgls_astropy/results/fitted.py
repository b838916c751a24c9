"""The fitted model that a result holds, and how its signals are counted."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from numpy.typing import ArrayLike

from ..engines.celerite import Term
from ..inputs.arguments import whole_number
from ..inputs.red_noise import shown_red_noise
from ..inputs.units import attach
from ..legacy import upgraded_result
from ..model.fit import Curve
from ..model.noise import Noise
from ..model.red_noise import RedNoise
from ..model.timing.events import Events
from ..periodogram.setup import Setup
from ..search.shapes import shape_name
from ..utils.types import BoolArray, FloatArray, Label
from .noise_line import noise_line
from .stored import as_plain_data, from_plain_data
from .summary import Summarised
from .table import ResultTable, describe, with_days
from .text import Jitter, noise_lines
from .timing import event_name, events_of


def shown_jitter(setup: Setup, noise: Noise) -> Jitter:
    """One value or, if there are groups, a dict by group."""
    if noise.jitter is None:
        return None
    return setup.observations.groups.by_label(
        noise.jitter, setup.units.stated.amplitude
    )


def jitter_attribute(setup: Setup, noise: Noise) -> Jitter:
    """As `shown_jitter`, but one value unless the user named the groups."""
    jitter = shown_jitter(setup, noise)
    if isinstance(jitter, dict) and "groups" in setup.observations.unasked:
        return next(iter(jitter.values()))
    return jitter


def shown_band_scales(setup: Setup, noise: Noise) -> dict[Label, float] | None:
    """A dict by band."""
    scales = noise.band_scales
    return None if scales is None else setup.observations.bands.by_label(scales, None)


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel(Summarised):
    """A table, and the model behind it."""

    #: The signals, with the columns of `~BayesianLombScargle.peaks`.
    table: QTable
    _curve: Curve = field(repr=False)
    _setup: Setup = field(repr=False)
    #: For each signal, rows of a frequency and its probability, the wave's own first.
    _periods: tuple[FloatArray, ...] = field(repr=False, kw_only=True)
    #: For each signal, the reasons to doubt it.
    _flags: tuple[str, ...] = field(repr=False, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        # A subclass's fields are arrays and tuples.
        own = {each.name: getattr(self, each.name) for each in fields(self)[3:]}
        table = QTable(self.table, copy=False)
        return as_plain_data(self._setup, self._curve) | {"table": table, "result": own}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded_result(state)
        setup, curve = from_plain_data(state)
        table = ResultTable(state["table"], copy=False)
        describe(table, "peaks", setup.units.has_plain_days)
        vars(self).update(state["result"], table=table, _curve=curve, _setup=setup)

    @property
    def _shown_table(self) -> QTable:
        """The table, with the units to print."""
        return with_days(self.table)

    @property
    def residuals(self) -> FloatArray | u.Quantity:
        """The data less `model`, for the rows in use. Red noise stays in them.

        `points` has a row for each row of the input.
        """
        series = self._setup.observations.series
        return attach(
            series.y - self._curve.predict(series), self._setup.units.stated.amplitude
        )

    @property
    def jitter(self) -> Jitter:
        """The jitter in the fit, in the form of `BayesianLombScargle.jitter`.

        If the groups are a file's own, and were not named, it is the first group's.
        """
        return jitter_attribute(self._setup, self._curve.model.noise)

    @property
    def red_noise(self) -> RedNoise | Term | None:
        """The red noise in the fit, in the form of `BayesianLombScargle.red_noise`."""
        setup, kernel = self._setup, self._curve.model.noise.red
        return shown_red_noise(setup.options.given_red_noise, kernel, setup.units)

    @property
    def band_scales(self) -> dict[Label, float] | None:
        """Each band's scale in the fit, the first label's being 1."""
        return shown_band_scales(self._setup, self._curve.model.noise)

    def _noise_lines(self) -> list[str]:
        """The noise that was fitted, any systematics, and the bands' scales."""
        setup, noise = self._setup, self._curve.model.noise
        if (
            "shape" not in self.table.colnames
            and "log_bayes_factor" not in self.table.meta
        ):
            red = shown_red_noise(
                setup.options.given_red_noise, noise.red, setup.units.shown
            )
            return noise_lines(shown_jitter(setup, noise), red, self.band_scales)
        found = "; ".join(f"{name}: {count}" for name, count in noise.found)
        return [
            noise_line(setup, self._curve.model),
            *[f"Also fitted: {found}"] * bool(found),
            *noise_lines(None, None, self.band_scales),
        ]

    def _row_of(self, signal: int, is_for_timing: bool = True) -> int:
        """Where a signal that the user counts is among the curve's waves."""
        rows = self._signal_rows()
        if is_for_timing and not any(map(self._is_significant, rows)):
            raise ValueError(
                "No signal is significant, so there are no events to time or predict"
            )
        if whole_number("signal", signal, 0) >= len(rows):
            raise ValueError(
                f"signal counts from 0, and this result has {len(rows)}, so it cannot "
                f"be {signal}"
            )
        if is_for_timing and not self._is_significant(rows[signal]):
            raise ValueError(
                f"Signal {signal} is not significant, so it has no events to time or "
                "predict; signals lists them all"
            )
        return rows[signal]

    def _is_significant(self, row: int) -> bool:
        return True

    def _signal_rows(self) -> range:
        """The signals' places among the curve's waves, which are their numbers."""
        return range(len(self._periods))

    def _elements(self, row: int) -> dict[str, float]:
        """A wave's own columns of a table, as numbers."""
        wave, model = self._curve.waves[row], self._curve.model
        size, covariance = wave.signal.size, wave.covariance
        if covariance is None:
            # Only the table says how sure this fit was.
            cells = self.table[self._table_row(row)]
            errors = {"period_error": cells["period_error"]}
            covariance = np.zeros((size + wave.parameters.size,) * 2)
        else:
            errors = {"period_error": covariance[size, size] ** 0.5 / wave.frequency**2}
        found = wave.signal.elements(*wave[1:3], covariance, model.mid_time) | errors
        return {k: float(getattr(each, "value", each)) for k, each in found.items()}

    def _table_row(self, row: int) -> int:
        return row

    def _events(self, row: int) -> tuple[Events, str]:
        """A wave's events, and what they are called."""
        observable = self._setup.options.observable
        events = events_of(self._curve, row, observable, self._elements(row))
        return events, event_name(shape_name(events.wave.signal), observable)

    @property
    def _wild(self) -> BoolArray:
        """Which of the rows in use are outliers."""
        raise NotImplementedError

    def model(
        self,
        t: ArrayLike | Time,
        *,
        groups: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        bands: ArrayLike | None = None,
    ) -> FloatArray | u.Quantity:
        """The fitted signals plus the null model.

        Parameters
        ----------
        t, groups, covariates, bands
            As for `BayesianLombScargle.model`.

        Returns
        -------
        y : ndarray or `~astropy.units.Quantity`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(ls.find_period().model([3.1, 9.2]).round(1))
        [ 0.9 -1. ]
        """
        points = self._setup.observations.points(t, groups, bands, covariates)
        return attach(self._curve.predict(points), self._setup.units.stated.value)
