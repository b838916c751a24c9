"""The noise that an automatic search fitted, in one plain line."""

import math

import numpy as np

from ..inputs.units import Units, attach
from ..model.kernels import Kernel
from ..model.linear_model import LinearModel
from ..periodogram.setup import Setup

# A part of the noise under this share of the white noise was not measured.
_SLIGHT = 0.3
_MOST_GROUPS = 6
# Under this mean correlation of neighbouring points, a timescale was not measured.
_UNRESOLVED = 0.25


def _amount(value: float, unit: object) -> str:
    return f"{attach(float(f'{value:.2g}'), unit):g}".strip()  # type: ignore[arg-type]


def _size(kernel: Kernel, model: LinearModel) -> float:
    """How much a component varies over the data."""
    now, later = kernel.term().get_value([0, model.baseline / 2])
    return float(np.sqrt(max(now - later, 0)))


def _is_resolved(kernel: Kernel, model: LinearModel) -> bool:
    shared = model.noise.neighbours_covariances(kernel, model.series)
    return bool(
        np.abs(shared).mean() >= _UNRESOLVED * kernel.term().get_value([0.0])[0]
    )


def _kernel_clauses(model: LinearModel, units: Units) -> list[str]:
    """A clause for each correlated component that shows, and one for the unresolved."""
    kernels, sigma = model.noise.kernels, model.covariance.sigma
    if sigma is None:
        return []
    least, clauses, unresolved = _SLIGHT * np.median(sigma), [], 0.0
    for name, kernel in kernels.items():
        if not _is_resolved(kernel, model):
            unresolved = math.hypot(unresolved, _size(kernel, model))
        elif _size(kernel, model) >= least:
            clauses.append(_kernel_clause(name, kernel, model, units))
    if unresolved >= least:
        size = _amount(unresolved, units.amplitude)
        clauses.append(f"noise of {size} that is quicker than the sampling")
    return clauses


def _kernel_clause(name: str, kernel: Kernel, model: LinearModel, units: Units) -> str:
    """Its size and timescale."""
    size = _size(kernel, model)
    values = dict(zip(kernel.family.units, kernel.values.tolist(), strict=True))
    clause = f"{name} noise of {_amount(size, units.amplitude)}"
    if values.get("timescale", 0) > model.baseline / 2:
        return f"{clause}, as slow as the data are long"
    if "period" in values:
        return f"{clause} with a period of {_amount(values['period'], units.time)}"
    timescale = values.get("timescale")
    return clause + (f" over {_amount(timescale, units.time)}" if timescale else "")


def _jitter_clause(setup: Setup, model: LinearModel) -> str:
    jitter, unit, sigma = (
        model.noise.jitter,
        setup.units.shown.amplitude,
        model.series.sigma,
    )
    least = (
        0 if sigma is None else _SLIGHT * model.noise.error_factor * np.median(sigma)
    )
    if jitter is None or jitter.max() <= least:
        return ""
    name, labels = (
        "white noise" if sigma is None else "jitter",
        setup.observations.groups.names,
    )
    if not np.ptp(jitter):
        return f"{name} of {_amount(jitter[0], unit)}"
    if jitter.size > _MOST_GROUPS:
        return f"{name} of up to {_amount(jitter.max(), unit)}"
    pairs = zip(jitter.tolist(), labels, strict=True)
    return f"{name} of " + ", ".join(
        f"{_amount(x, unit)} ({k})" for x, k in pairs if x > least
    )


def noise_line(setup: Setup, model: LinearModel) -> str:
    """What was measured beyond the stated errors."""
    factor = model.noise.error_factor
    clauses = [
        f"{factor:.2g} times the stated errors" * (factor != 1),
        _jitter_clause(setup, model),
        *_kernel_clauses(model, setup.units.shown),
    ]
    return "Noise: " + (
        "; ".join(filter(None, clauses)) or "none measured beyond the errors"
    )
