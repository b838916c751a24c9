"""The places from which earlier releases' pickles load their classes."""

import sys

from ..shapes import eclipses, quasiperiodic, sawtooth, setting
from . import trapezoid

for _place, _module in {
    "automatic.scan": setting,
    "shapes.eclipses": eclipses,
    "shapes.quasiperiodic": quasiperiodic,
    "shapes.sawtooth": sawtooth,
    "shapes.transit": trapezoid,
}.items():
    sys.modules[f"bgls_astropy.analysis.{_place}"] = _module
