"""Bayesian Lomb-Scargle periodograms: a drop-in for astropy's ``LombScargle``.

The public interface is ``__all__`` here, in `bgls_astropy.plotting` and in
`bgls_astropy.simulate`. Every other module is private.
"""

from importlib.metadata import version as _version

from . import legacy as _legacy
from .backends.base import Backend
from .backends.projection import Projection
from .catalog import search_catalog
from .core import BayesianLombScargle
from .model.red_noise import ExponentialNoise, RotationNoise
from .multiband import BayesianLombScargleMultiband
from .results.period_search import PeriodSearch
from .results.posterior import Posterior
from .results.signals import Signals
from .results.spectrogram import Spectrogram
from .results.stack import Stack
from .utils.exceptions import PhaseCoverageWarning

__all__ = [
    "Backend",
    "BayesianLombScargle",
    "BayesianLombScargleMultiband",
    "ExponentialNoise",
    "PeriodSearch",
    "PhaseCoverageWarning",
    "Posterior",
    "Projection",
    "RotationNoise",
    "Signals",
    "Spectrogram",
    "Stack",
    "search_catalog",
]

__version__ = _version("bgls_astropy")

_legacy.install()
