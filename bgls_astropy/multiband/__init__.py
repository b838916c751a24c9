"""A drop-in for astropy's multiband periodogram.

Start with `core`, the public class, and then `model`, which solves each frequency
`from_sums` where that is accurate and `from_columns` elsewhere.
"""

from .core import BayesianLombScargleMultiband

__all__ = ["BayesianLombScargleMultiband"]
