"""The modules and names that released pickles load, and what they are today."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from ..backends.projection import Projection
from ..search.shapes import Eclipses, Sawtooth, Shape
from ..search.shapes.quasiperiodic import ProcessMean
from ..search.shapes.setting import Setting, Span
from .trapezoid import Trapezoid


def _without_setting(shape: type[Shape]) -> type:
    """A class that opens a shape pickled before shapes had a `Setting`."""

    def set_state(self: Shape, state: dict[str, Any]) -> None:
        # Of a fitted shape's priors, a result needs only the zero of its phases.
        span = Span(1.0, 2.0, "uniform")
        self.__class__ = shape
        shape.__init__(self, Setting(span, 2.0, 1.0, state["reference"], 1.0))

    return type(shape.__name__, (shape,), {"__setstate__": set_state})


#: By the module's path in a pickle: the names that are still there, or else what each
#: name now stands for. After moving or renaming one, turn its entry into a dict.
PLACES: dict[str, str | dict[str, type]] = {
    "analysis.automatic.scan": {"Span": Span},
    "analysis.shapes.eclipses": {"Eclipses": _without_setting(Eclipses)},
    "analysis.shapes.quasiperiodic": {"_Course": ProcessMean},
    "analysis.shapes.sawtooth": {"Sawtooth": _without_setting(Sawtooth)},
    "analysis.shapes.transit": {"Transit": _without_setting(Trapezoid)},
    "backends.bgls": "BGLS",
    "backends.bls": "BLS",
    "backends.gls": "GLS",
    "backends.ls": "LS",
    "core": "BayesianLombScargle",
    "inputs.observations": "Labelling Observations",
    "inputs.options": "ModelOptions",
    "inputs.units": "Units",
    "model.component": "Parameter",
    "model.correlated": "CorrelatedCovariance",
    "model.covariance": "Covariance GroupedCovariance",
    "model.fit": "Curve Fit Wave",
    "model.keplerian": "Keplerian",
    "model.kernels": "Family Kernel",
    "model.linear_model": "LinearModel",
    "model.noise": "Noise",
    "model.null_terms": "NullTerms Trend",
    "model.red_noise": "ExponentialNoise RotationNoise _exponential "
    "_exponential_bounds _rotation _rotation_bounds",
    "model.series": "Series",
    "model.signal": "Harmonics",
    "model.smooth_noise": "_bounds _coefficients _steep_coefficients",
    "multiband.core": "BayesianLombScargleMultiband",
    "periodogram.setup": "Setup",
    "projection.result": {"Projection": Projection},
    "results.described": "Rounding",
    "results.period_search": "PeriodSearch",
    "results.posterior": "Posterior",
    "results.signals": "Signals",
    "results.spectrogram": "Spectrogram",
    "results.stack": "Stack",
    "results.timed_table": "TimedTable",
}


def _module(path: str) -> ModuleType:
    """The module at a path, or an empty one in its place, and so for its parents."""
    try:
        return import_module(path)
    except ModuleNotFoundError:
        _module(path.rpartition(".")[0])
        return sys.modules.setdefault(path, ModuleType(path))


def install() -> None:
    """Make each name that has moved importable from its old place."""
    for place, names in PLACES.items():
        if isinstance(names, dict):
            vars(_module(f"bgls_astropy.{place}")).update(names)
