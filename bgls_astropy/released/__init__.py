"""The places from which earlier releases' pickles load their classes."""

import sys
from types import ModuleType

from ..results.stored import OTHER_SHAPES
from ..shapes import eclipses, quasiperiodic, sawtooth, setting
from .trapezoid import Trapezoid

OTHER_SHAPES["trapezoid"] = Trapezoid

_CLASSES: dict[str, dict[str, type]] = {
    "automatic.scan": {"Span": setting.Span},
    "shapes.eclipses": {"Eclipses": eclipses.Eclipses},
    "shapes.quasiperiodic": {"_Course": quasiperiodic.Course},
    "shapes.sawtooth": {"Sawtooth": sawtooth.Sawtooth},
    "shapes.transit": {"Transit": Trapezoid},
}
for _place, _classes in _CLASSES.items():
    _module = ModuleType(f"bgls_astropy.analysis.{_place}")
    vars(_module).update(_classes)
    sys.modules[_module.__name__] = _module
