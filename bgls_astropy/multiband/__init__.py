"""A drop-in for astropy's multiband periodogram.

Start with `core`, the public class, and then `model`, which gives each frequency to
one of the two `solvers`.
"""

from .core import BayesianLombScargleMultiband

__all__ = ["BayesianLombScargleMultiband"]
