"""A drop-in for astropy's multiband periodogram."""

from .core import BayesianLombScargleMultiband

__all__ = ["BayesianLombScargleMultiband"]
