"""The model's options, checked against each other and the data."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from ..backends import BGLS, is_bayesian, is_built_in, resolve_backend
from ..backends.base import Backend
from ..utils.types import FloatArray
from .arguments import one_of, whole_number
from .exposure import read_exposure
from .observable import read_observable
from .observations import Observations
from .red_noise import read_red_noise
from .units import attach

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
        has_given_red_noise = red is not None and not red.free[red.is_amplitude].any()
        has_given_jitter = isinstance(self.jitter, np.ndarray)
        return self.given_noise == "known" or has_given_jitter or has_given_red_noise

    def arguments(self) -> dict[str, Any]:
        """What makes these options again."""
        units, jitter, width = (
            self._observations.units,
            self.jitter,
            self.amplitude_prior,
        )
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
            if missing := [label for label in labels if label not in jitter]:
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
