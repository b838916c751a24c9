"""The base class of all formulas."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..utils.types import FloatArray
from .projection import Projection

LOG_PROBABILITY = "log_probability"


class Backend(ABC):
    """A periodogram formula: how well a sinusoid fits, as one number.

    Subclass it, define `power`, and pass an instance as ``backend``. Input
    handling, units, the null model and the fast sums come with it. See
    :ref:`writing-a-backend`.

    Examples
    --------
    >>> import numpy as np
    >>> from bgls_astropy import Backend, BayesianLombScargle
    >>> class ProfileLikelihood(Backend):
    ...     def power(self, projection):
    ...         return projection.chi2_removed / 2
    >>> t = np.linspace(0, 9, 10)
    >>> ls = BayesianLombScargle(t, np.cos(np.pi * t), 1, backend=ProfileLikelihood())
    >>> print(ls.power(0.5))
    5.0
    """

    #: Whether points are weighted by ``dy``.
    uses_errors: bool = True
    #: Whether ``fit_mean`` applies. If not, no offset is fitted.
    floating_offset: bool = True
    #: The name of what `power` returns. ``"log_probability"`` makes the
    #: backend Bayesian: it then has a posterior, and takes ``noise`` and
    #: ``amplitude_prior``.
    normalization: str = LOG_PROBABILITY

    @property
    def name(self) -> str:
        """The name shown in messages and plots: the class's, in lower case."""
        return type(self).__name__.lower()

    @abstractmethod
    def power(self, projection: Projection) -> FloatArray:
        """Evaluate the formula.

        It is called for one part of the grid at a time, from several threads,
        so each value must depend on its own frequency alone.

        Parameters
        ----------
        projection : `Projection`
            The fit at each frequency.

        Returns
        -------
        power : ndarray
            One value per frequency; larger for a better fit.
        """

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


# astropy's four least-squares normalizations.

CLASSICAL: dict[str, Callable[[Projection], FloatArray]] = {
    "standard": lambda fit: fit.fraction_removed,
    "model": lambda fit: fit.fraction_removed / fit.fraction_remaining,
    "log": lambda fit: np.log1p(fit.fraction_removed / fit.fraction_remaining),
    "psd": lambda fit: 0.5 * fit.chi2_removed,
}
