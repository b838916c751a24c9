"""The places from which earlier releases' pickles load their classes."""

import sys
from types import ModuleType
from typing import Any

from ..results.stored import OTHER_SHAPES
from ..shapes import Shape, eclipses, quasiperiodic, sawtooth, setting
from .trapezoid import Trapezoid

OTHER_SHAPES["trapezoid"] = Trapezoid


def _reopening(shape: type[Shape]) -> type:
    """A class for pickles from before a shape had a `Setting`, which becomes it."""

    def set_state(self: Shape, state: dict[str, Any]) -> None:
        # Of a fitted shape's priors, a result needs only the zero of its phases.
        span = setting.Span(1.0, 2.0, "uniform")
        self.__class__ = shape
        shape.__init__(self, setting.Setting(span, 2.0, 1.0, state["reference"], 1.0))

    return type(shape.__name__, (shape,), {"__setstate__": set_state})


_CLASSES: dict[str, dict[str, type]] = {
    "automatic.scan": {"Span": setting.Span},
    "shapes.eclipses": {"Eclipses": _reopening(eclipses.Eclipses)},
    "shapes.quasiperiodic": {"_Course": quasiperiodic.Course},
    "shapes.sawtooth": {"Sawtooth": _reopening(sawtooth.Sawtooth)},
    "shapes.transit": {"Transit": _reopening(Trapezoid)},
}
for _place, _classes in _CLASSES.items():
    _module = ModuleType(f"bgls_astropy.analysis.{_place}")
    vars(_module).update(_classes)
    sys.modules[_module.__name__] = _module
