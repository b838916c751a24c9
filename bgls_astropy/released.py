"""The places from which earlier releases' pickles load their classes."""

import sys

from .shapes import eclipses, quasiperiodic, sawtooth, setting, transit

for _place, _module in {
    "automatic.scan": setting,
    "shapes.eclipses": eclipses,
    "shapes.quasiperiodic": quasiperiodic,
    "shapes.sawtooth": sawtooth,
    "shapes.transit": transit,
}.items():
    sys.modules[f"{__package__}.analysis.{_place}"] = _module
