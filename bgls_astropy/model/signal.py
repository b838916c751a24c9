"""The shapes that a periodic signal can have."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..engines.phasors import harmonic_columns
from ..utils.types import FloatArray


class Signal(ABC):
    """A periodic shape that is linear in its amplitudes.

    Its other parameters are the last axis of ``parameters``, the frequency first.
    """

    #: The number of harmonics that the amplitudes belong to.
    nterms: int

    @property
    def size(self) -> int:
        """The number of amplitudes: a sine's and a cosine's for each term."""
        return 2 * self.nterms

    @property
    def prior_scales(self) -> FloatArray:
        """The width of each amplitude's Gaussian prior, relative to the first's."""
        return np.ones(self.size)

    @property
    def orders(self) -> FloatArray:
        """The harmonic that each column belongs to."""
        return np.repeat(np.arange(1.0, self.nterms + 1), 2)

    @property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest value of each parameter."""
        return np.zeros(1), np.full(1, np.inf)

    @property
    def phase_samples(self) -> int:
        """How many points over one period show every feature of the shape."""
        return 64 * self.nterms

    @property
    def prior_precision(self) -> FloatArray:
        """Of a zero-mean Gaussian prior on each parameter; 0 for none."""
        return np.zeros(1)

    def log_prior_ratio(
        self, parameters: FloatArray, covariance: FloatArray
    ) -> FloatArray:
        """The true prior over that Gaussian one, averaged over each fit's errors."""
        return np.zeros(len(parameters))

    def unbiased(self, parameters: FloatArray, covariance: FloatArray) -> FloatArray:
        """One signal's parameters, less any bias that their errors give them."""
        return parameters

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """From one signal's amplitudes to the sines and cosines in tables."""
        return np.eye(self.size)

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """The shape's own columns in a table, with epochs near the time ``centre``.

        ``covariance`` is of the amplitudes, then of the parameters.
        """
        return {}

    @abstractmethod
    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """What each amplitude multiplies: shape (signals, size, N)."""

    @abstractmethod
    def derivatives(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """Of the columns by each parameter: shape (signals, parameters, size, N).

        They may differ from the true ones by a common shift of phase.
        """


@dataclass(frozen=True)
class Harmonics(Signal):
    """A sine and a cosine at each multiple of the frequency."""

    nterms: int
    #: The prior on harmonic ``k`` narrows as ``k ** -falloff``.
    falloff: float = 0.0

    @property
    def prior_scales(self) -> FloatArray:
        """The width of each amplitude's Gaussian prior, relative to the first's."""
        return self.orders**-self.falloff

    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """Sine, cosine, sine, ... of each harmonic."""
        return harmonic_columns(parameters[:, 0], t, self.nterms)

    def derivatives(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """By the frequency, with the phase held at the mean time."""
        columns = self.columns(parameters, t)
        turned = np.empty_like(columns)
        turned[:, ::2], turned[:, 1::2] = columns[:, 1::2], -columns[:, ::2]
        turned *= np.outer(2 * np.pi * self.orders, t - t.mean())
        return turned[:, None]
