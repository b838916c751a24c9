"""The posterior distribution of the frequency."""

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from ..inputs.units import Units, attach
from ..periodogram.refinement import Profile
from ..utils.types import FloatArray, Seed
from .summary import Summarised


class Posterior(Summarised):
    """The probability distribution of the frequency, given one signal in the range.

    Returned by `BayesianLombScargle.posterior`; not built directly. The
    density is linear between the points of a grid that is refined around
    every peak that matters.
    """

    def __init__(
        self, _mesh: Profile, _units: Units, _proper: bool, _meta: dict[str, object]
    ) -> None:
        self._units = _units
        self._meta = _meta
        self._frequency = _mesh.frequency
        self._steps = np.diff(_mesh.frequency)
        density = np.exp(_mesh.score - _mesh.score.max())
        cumulative = np.cumsum(0.5 * (density[1:] + density[:-1]) * self._steps)
        total = cumulative[-1]
        self._density = density / total
        self._cumulative = np.r_[0, cumulative / total]
        self._log_evidence = (
            float(_mesh.score.max() + np.log(total)) if _proper else None
        )
        self._frequency.flags.writeable = self._density.flags.writeable = False

    @property
    def frequency(self) -> FloatArray | u.Quantity:
        """The grid: increasing, and unevenly spaced."""
        return attach(self._frequency, self._units.stated.frequency)

    @property
    def density(self) -> FloatArray | u.Quantity:
        """The probability per unit of frequency, which integrates to 1."""
        return attach(self._density, self._units.stated.time)

    @property
    def meta(self) -> dict[str, object]:
        """The range searched and the settings, as in a peak table."""
        return dict(self._meta)

    @property
    def log_bayes_factor(self) -> float:
        """The natural log of the odds of a signal in the range against none.

        It needs ``amplitude_prior``.
        """
        if self._log_evidence is None:
            raise ValueError(
                "log_bayes_factor needs a proper prior on the amplitudes; pass "
                "amplitude_prior (a value or 'auto') to BayesianLombScargle"
            )
        return self._log_evidence

    def _below(self, frequency: FloatArray) -> FloatArray:
        frequency = np.clip(frequency, self._frequency[0], self._frequency[-1])
        cell = np.searchsorted(self._frequency, frequency, "right") - 1
        height = np.interp(frequency, self._frequency, self._density)
        width = frequency - self._frequency[cell]
        return self._cumulative[cell] + 0.5 * (self._density[cell] + height) * width

    def probability(self, low: ArrayLike, high: ArrayLike) -> FloatArray:
        """The probability that the frequency lies between two values.

        Parameters
        ----------
        low, high : float, array-like or `~astropy.units.Quantity`
            Frequencies.

        Returns
        -------
        probability : float or ndarray

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(f"{ls.posterior().probability(1 / 12.3, 1 / 12):.1f}")
        0.7
        """
        lower = self._units.strip_frequency(low, "low")
        upper = self._units.strip_frequency(high, "high")
        if np.any(lower > upper):
            raise ValueError("low must not be above high; both are frequencies")
        return np.clip(self._below(upper) - self._below(lower), 0, 1)

    def _region_above(self, height: float) -> tuple[FloatArray, FloatArray]:
        """The starts and ends of the intervals where the density reaches a height."""
        above = self._density >= height
        cells = np.flatnonzero(above[1:] != above[:-1])
        left = self._density[cells]
        right = self._density[cells + 1]
        crossings = self._frequency[cells] + self._steps[cells] * (height - left) / (
            right - left
        )
        ends = np.r_[
            self._frequency[:1][above[:1]], crossings, self._frequency[-1:][above[-1:]]
        ]
        return ends[::2], ends[1::2]

    def credible_intervals(
        self, level: float = 0.68
    ) -> list[tuple[float | u.Quantity, float | u.Quantity]]:
        """The region of highest density that holds a given probability.

        Parameters
        ----------
        level : float, optional
            The probability, between 0 and 1.

        Returns
        -------
        intervals : list of tuple
            ``(low, high)`` frequencies, in increasing order. There are
            several when peaks compete.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> ((low, high),) = ls.posterior().credible_intervals(0.95)
        >>> print(f"{1 / high:.1f} to {1 / low:.1f}")
        12.2 to 12.3
        """
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, not {level}")
        # Below this height, the whole range holds less than 1 - level.
        low = 0.5 * (1 - level) / (self._frequency[-1] - self._frequency[0])
        high = self._density.max()
        for _ in range(40):
            middle = np.sqrt(low) * np.sqrt(high)
            starts, ends = self._region_above(middle)
            enough = (self._below(ends) - self._below(starts)).sum() >= level
            low, high = (middle, high) if enough else (low, middle)
        starts, ends = (
            attach(x, self._units.stated.frequency) for x in self._region_above(low)
        )
        return list(zip(starts, ends, strict=True))

    def sample(
        self, size: int | tuple[int, ...] | None = None, rng: Seed = None
    ) -> FloatArray | u.Quantity:
        """Draw frequencies.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result; by default one value.
        rng : int or `numpy.random.Generator`, optional
            The seed or generator.

        Returns
        -------
        frequency : ndarray or `~astropy.units.Quantity`
        """
        generator = np.random.default_rng(rng)
        cell = np.searchsorted(self._cumulative, generator.random(size), "right") - 1
        left = self._density[cell]
        right = self._density[cell + 1]
        # A trapezoid is a falling triangle plus a rising one.
        rising = np.sqrt(generator.random(size))
        position = np.where(
            generator.random(size) * (left + right) < right, rising, 1 - rising
        )
        frequency = self._frequency[cell] + position * self._steps[cell]
        return attach(frequency, self._units.stated.frequency)

    def _lines(self) -> list[str]:
        low, mode, high = self.frequency[[0, self._density.argmax(), -1]]
        return [f"<Posterior from {low:.6g} to {high:.6g}, highest at {mode:.9g}>"]
