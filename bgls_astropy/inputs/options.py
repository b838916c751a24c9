"""The model's options, checked against each other and the data."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from ..backends import BGLS, is_bayesian, is_built_in, resolve_backend
from ..backends.base import Backend
from ..utils.exceptions import warn
from ..utils.types import FloatArray
from .arguments import one_of, whole_number
from .columns import describe_rows, read_numbers
from .observable import read_observable
from .observations import Observations
from .red_noise import read_red_noise
from .units import attach

# An exposure of this many median intervals is probably in the wrong unit.
_OVERLAPPING = 10


def read_exposure(
    exposure: object, observations: Observations
) -> FloatArray | float | None:
    """One length, or one for each row in use, in the unit of the times."""
    if exposure is None:
        return None
    if isinstance(exposure, str):
        raise TypeError(
            f"exposure must be a length of time, not {exposure!r}; from_timeseries and "
            "from_file take a column's name"
        )
    t = observations.series.t
    kept = observations.kept
    numbers = read_numbers("exposure", exposure)
    lengths = observations.units.strip_time("exposure", numbers)
    if kept is not None and lengths.shape == kept.shape:
        lengths = lengths[kept]
    if lengths.ndim and lengths.shape != t.shape:
        size = t.size if kept is None else kept.size
        raise ValueError(
            f"exposure must be one value, or one for each of the {size} points, not of "
            f"shape {lengths.shape}"
        )
    is_bad = ~((lengths >= 0) & (lengths < np.ptp(t)))
    if is_bad.any():
        where = f" in {describe_rows(is_bad)} in use" if lengths.ndim else ""
        raise ValueError(
            "exposure must be from 0 to under the span of t, in the unit of t, not "
            f"{lengths[is_bad].flat[0]:g}{where}"
        )
    return lengths if lengths.ndim else float(lengths)


def warn_if_exposures_overlap(exposure: FloatArray | float, t: FloatArray) -> None:
    """Seconds that are taken for days would smear any transit away."""
    interval = np.quantile(np.diff(np.unique(t)), 0.8)
    if np.median(exposure) > _OVERLAPPING * interval:
        warn(
            f"exposure is {np.median(exposure):.3g} in the unit of t, but the points "
            f"are about {interval:.3g} apart. If it is in another unit, it will hide "
            "transits and eclipses: give it in the unit of t."
        )


#: The most harmonics, and the highest degree of a trend.
MOST_TERMS = 100


class ModelOptions:
    """The keyword-only options, as plain values."""

    def __init__(
        self,
        observations: Observations,
        *,
        backend: str | Backend,
        noise: str | None,
        amplitude_prior: object,
        jitter: object,
        trend: int,
        red_noise: object,
        observable: object,
        exposure: object,
    ) -> None:
        self.observable = read_observable(observable, observations.units.value)
        self._observations = observations
        self.backend = resolve_backend(backend)
        self.trend = whole_number("trend", trend, 0, MOST_TERMS)
        self.weighted = (
            self.backend.uses_errors and observations.series.sigma is not None
        )
        self.given_noise = noise
        self.noise = self._read_noise(noise)
        self.amplitude_prior = self._read_prior(amplitude_prior)
        self.jitter = self._read_jitter(jitter)
        self.exposure = read_exposure(exposure, observations)
        self.given_red_noise = red_noise
        self.red_noise = read_red_noise(red_noise, observations.units)
        if self.red_noise is not None and not self.backend.uses_errors:
            self._require_errors("red_noise", "backend='gls'")

    @property
    def trusts_noise(self) -> bool:
        """Whether the user vouched for the level of the noise, or gave a part of it."""
        if self.noise == "scaled":
            return False
        red = self.red_noise
        has_given_red_noise = (
            red is not None
            and not red.is_from_a_fit
            and not red.free[red.is_amplitude].any()
        )
        has_given_jitter = isinstance(self.jitter, np.ndarray)
        return self.given_noise == "known" or has_given_jitter or has_given_red_noise

    def arguments(self) -> dict[str, Any]:
        """What makes these options again."""
        units = self._observations.units
        jitter = self.jitter
        width = self.amplitude_prior
        if isinstance(jitter, np.ndarray):
            jitter = self._observations.groups.by_label(jitter, units.amplitude)
        return {
            "backend": self.backend.name if is_built_in(self.backend) else self.backend,
            "noise": self.given_noise,
            "amplitude_prior": attach(width, units.amplitude)
            if isinstance(width, float)
            else width,
            "jitter": jitter,
            "trend": self.trend,
            "red_noise": self.given_red_noise,
            "observable": self.observable,
            "exposure": None
            if self.exposure is None
            else attach(self.exposure, units.time),
        }

    def require_bayesian(self, what: str) -> None:
        """Refuse something that only a Bayesian backend can do."""
        if not is_bayesian(self.backend):
            raise ValueError(
                f"{what} needs a Bayesian backend, and {self.backend.name!r} is not "
                "one; use backend='bgls' or 'bls'"
            )

    def _require_errors(self, what: str, instead: str) -> None:
        if not self.backend.uses_errors:
            raise ValueError(
                f"{what} needs the errors, which "
                f"backend={self.backend.name!r} ignores; "
                f"use backend='bgls' with dy, or {instead}"
            )
        if not self.weighted:
            raise ValueError(f"{what} needs dy; pass dy, or {instead}")

    def _read_noise(self, noise: str | None) -> str:
        if noise is None:
            return "known" if self.weighted else "scaled"
        one_of("noise", noise, ("known", "scaled"))
        if noise == "known":
            self._require_errors("noise='known'", "use noise='scaled'")
        return noise

    def _read_prior(self, prior: object) -> float | Literal["auto"] | None:
        if prior is None:
            return None
        self.require_bayesian("amplitude_prior")
        if isinstance(prior, str):
            one_of("amplitude_prior", prior, ("auto",))
            return "auto"
        width = self._observations.units.strip_amplitude("amplitude_prior", prior)
        if not 0 < width < math.inf:
            raise ValueError(
                f"amplitude_prior must be positive and finite, not {prior}"
            )
        return width

    def _read_jitter(self, jitter: object) -> FloatArray | Literal["fit"] | None:
        if jitter is None:
            return None
        self._require_errors(
            "jitter", "leave it out, as noise='scaled' fits the scatter"
        )
        if isinstance(jitter, str):
            one_of("jitter", jitter, ("fit",))
            return "fit"
        labels = self._observations.groups.names
        values = [jitter] * self._observations.series.n_groups
        if isinstance(jitter, Mapping):
            if not labels:
                raise ValueError(
                    "jitter is a mapping, which needs groups; give one value"
                )
            missing = [label for label in labels if label not in jitter]
            if missing:
                raise ValueError(
                    f"jitter has no value for the groups {missing}, only {list(jitter)}"
                )
            values = [jitter[label] for label in labels]
        units = self._observations.units
        stripped = np.array(
            [units.strip_amplitude("jitter", value) for value in values]
        )
        if not (np.isfinite(stripped) & (stripped >= 0)).all():
            raise ValueError(f"jitter must be finite and not negative, not {jitter}")
        return stripped


def plain_only_option(options: Mapping[str, Any]) -> str | None:
    """The first of the class's options that the automatic search has no use for."""
    backend = resolve_backend(options.get("backend", "bgls"))
    if type(backend) is not BGLS:
        return "backend"
    if options.get("normalization") not in (None, backend.normalization):
        return "normalization"
    if options.get("amplitude_prior") is not None:
        return "amplitude_prior"
    return "noise" if options.get("noise") == "known" else None
