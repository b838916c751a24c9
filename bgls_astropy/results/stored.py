"""A result as plain data: the constructor's arguments and the fitted parameters.

This is a stored format. A pickle holds dicts, lists, arrays and astropy's objects, and
names the kinds of signal and noise by the keys here. So the keys, and the fields of
those classes, may be added to but not changed without a new `VERSION`.
"""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..inputs.observations import read_observations
from ..inputs.options import ModelOptions
from ..model.fit import Curve, Wave
from ..model.fitting.noise_model import INFERRED
from ..model.keplerian import Keplerian, KnownKeplerian
from ..model.kernels import STEEP, Family, Kernel
from ..model.linear_model import LinearModel, NullTerms
from ..model.noise import Noise
from ..model.phase_models import Drift, EventShifts, Retimed, Wander, YearlyDelay
from ..model.red_noise import EXPONENTIAL, ROTATION
from ..model.runs import Exposures
from ..model.signal import Harmonics
from ..periodogram.setup import ModelSetup
from ..search.shapes import SHAPES, Shape
from ..search.shapes.base import PriorScales, Span
from ..search.shapes.eclipses import Discs
from ..search.shapes.quasiperiodic import ProcessMean
from ..search.shapes.transit import (
    DilutedTransit,
    LuminousTransit,
    Trapezoid,
    UnsmearedTransit,
)

VERSION = 3
#: Shapes by their keys, beside those of `SHAPES`.
OTHER_SHAPES: dict[str, type[Shape]] = {
    "diluted transit": DilutedTransit,
    "discs": Discs,
    "luminous transit": LuminousTransit,
    "trapezoid": Trapezoid,
    "unsmeared transit": UnsmearedTransit,
}
_RECORDS: dict[str, type] = {
    "wave": Wave,
    "harmonics": Harmonics,
    "orbit": Keplerian,
    "known orbit": KnownKeplerian,
    "course": ProcessMean,
    "retimed": Retimed,
    "drift": Drift,
    "wander": Wander,
    "yearly delay": YearlyDelay,
    "event shifts": EventShifts,
    "setting": PriorScales,
    "span": Span,
    "exposures": Exposures,
    "noise": Noise,
    "kernel": Kernel,
    "null terms": NullTerms,
}
_ASTROPY_OPTIONS = "fit_mean", "center_data", "nterms", "normalization"


def _families() -> dict[str, Family]:
    return {"exponential": EXPONENTIAL, "rotation": ROTATION, "steep": STEEP} | INFERRED


def _key(registry: dict[str, Any], item: object) -> str | None:
    return next((key for key, each in registry.items() if each == item), None)


def _plain(item: Any) -> Any:  # noqa: ANN401
    if isinstance(item, Shape):
        return {
            "shape": _key(SHAPES | OTHER_SHAPES, type(item)),
            "setting": _plain(item.setting),
        }
    if isinstance(item, Family):
        # A user's own term has no key, and is made again from the options.
        return {"family": _key(_families(), item)}
    key = _key(_RECORDS, type(item))
    if key:
        names = getattr(item, "_fields", None) or [field.name for field in fields(item)]
        return {"kind": key} | {n: _plain(getattr(item, n)) for n in names}
    return tuple(map(_plain, item)) if isinstance(item, tuple | list) else item


def _built(item: Any, options: ModelOptions) -> Any:  # noqa: ANN401
    if isinstance(item, tuple):
        return tuple(_built(each, options) for each in item)
    if not isinstance(item, dict):
        return item
    values = {name: _built(each, options) for name, each in item.items()}
    if "kind" in values:
        kind = values.pop("kind")
        return _RECORDS[kind](**values)
    if "shape" in values:
        return (SHAPES | OTHER_SHAPES)[values["shape"]](values["setting"])
    return _families().get(values["family"]) or getattr(
        options.red_noise, "family", None
    )


def as_plain_data(setup: ModelSetup, curve: Curve) -> dict[str, Any]:
    """All that is needed to make these two again."""
    given = vars(setup.observations.series)
    model = curve.model
    return {
        "version": VERSION,
        "data": setup.observations.arguments(),
        "options": setup.options.arguments(),
        "astropy options": {name: getattr(setup, name) for name in _ASTROPY_OPTIONS},
        # A fit may have cut off wild values, or ignored the errors.
        "fitted data": {
            name: values
            for name, values in vars(model.series).items()
            if not np.array_equal(values, given[name])
        },
        "null terms": _plain(model.terms),
        "noise": _plain(model.noise),
        "waves": _plain(curve.waves),
    }


def from_plain_data(state: dict[str, Any]) -> tuple[ModelSetup, Curve]:
    """The inverse of `as_plain_data`. Nothing is fitted again."""
    if state["version"] > VERSION:
        raise ValueError(
            f"This result has format version {state['version']}, and this release "
            f"reads up to version {VERSION}; upgrade bgls_astropy"
        )
    observations = read_observations(**state["data"])
    options = ModelOptions(observations, **state["options"])
    terms, noise, waves = (
        _built(state[k], options) for k in ("null terms", "noise", "waves")
    )
    model = LinearModel(
        replace(observations.series, **state["fitted data"]), terms, noise
    )
    setup = ModelSetup(observations, options, **state["astropy options"], models={})
    return setup, Curve(model, list(waves))
