"""Draws from a fit's posterior, which is taken to be Gaussian about the optimum.

Each signal keeps the covariance of its own parameters. Their correlations with those of
the other signals, and with the offsets and the trend, come from the model's derivatives
in the fitted noise.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from astropy.table import QTable
from scipy.linalg import block_diag

from ..inputs.units import Units
from ..model.fit import Curve, Wave, tangents, with_covariance
from ..model.keplerian import MOST_ECCENTRIC, Keplerian
from ..model.timing.events import StableEvents
from ..periodogram.joint_fit import inflated_errors
from ..periodogram.peaks import describe_shape
from ..utils.types import FloatArray
from .baseline import Baseline
from .table import result_table

#: The most draws.
MOST_SAMPLES = 1_000_000
# In standard errors: the step of a difference.
_STEP = 1e-3
# Keeps a direction that only a prior fixes from being singular.
_RIDGE = 1e-9
# An eccentricity is drawn as this vector, which is smooth where omega is not.
_VECTOR = "e cos omega", "e sin omega"
_OWN = "depth", "duration", "period_derivative"


def _root(covariance: FloatArray) -> FloatArray:
    """Rows whose outer products add up to a covariance, which may be singular."""
    sizes = np.sqrt(covariance.diagonal().clip(0))
    divisors = np.where(sizes > 0, sizes, 1)
    variances, axes = np.linalg.eigh(covariance / np.outer(divisors, divisors))
    return np.asarray((axes * np.sqrt(variances.clip(0))).T * sizes)


def _elements(curve: Curve, wave: Wave, epoch: float) -> dict[str, float]:
    """A wave's columns, with the time of the event that is nearest to an epoch."""
    assert wave.covariance is not None
    found = describe_shape(curve.model, wave, wave.covariance, 1.0)
    period = 1 / wave.frequency
    own = {"period": period, "amplitude": found["amplitude"]}
    own |= {name: found[name] for name in _OWN if name in found}
    name = "time_of_transit" if "depth" in found else "time_of_maximum"
    time = found[name]
    if isinstance(wave.signal, Keplerian):
        vector = found["eccentricity"] * np.exp(1j * found["omega"])
        own |= dict(zip(_VECTOR, (vector.real, vector.imag), strict=True))
        name = "time_of_conjunction"
        time = wave.signal.event(wave.parameters, wave.amplitudes)
    return own | {name: time + period * round((epoch - time) / period)}


class _Linear(NamedTuple):
    """A signal's columns and its curve, as linear in independent standard normals."""

    values: dict[str, float]
    #: With a row for each normal: its change of the columns, and of the curve.
    jacobian: FloatArray
    tangents: FloatArray

    @classmethod
    def of(cls, curve: Curve, row: int) -> "_Linear":
        """That of one of a curve's stable waves."""
        wave = with_covariance(curve, row)._replace(parts=())
        assert wave.covariance is not None
        size = wave.signal.size
        epoch = StableEvents(curve, row, 1).line.epoch[0]
        root = _root(wave.covariance)
        values = _elements(curve, wave, epoch)
        centre = np.array([*values.values()])
        jacobian = []
        for step in _STEP * root:
            moved = wave._replace(
                amplitudes=wave.amplitudes + step[:size],
                parameters=wave.parameters + step[size:],
            )
            changed = _elements(curve, _held(wave, moved, curve), epoch)
            jacobian.append(np.array([*changed.values()]) - centre)
        changes = np.array(jacobian) / _STEP
        found = describe_shape(curve.model, wave, wave.covariance, 1.0)
        wider = inflated_errors(curve, row, found)
        if wider:
            for names, key in [("amplitude", "amplitude"), (_VECTOR, "eccentricity")]:
                factor = wider[f"{key}_error"] / found[f"{key}_error"]
                changes[:, np.isin([*values], names)] *= factor
        return cls(values, changes, root @ tangents(wave, curve.model.series.t))


def _held(wave: Wave, moved: Wave, curve: Curve) -> Wave:
    """A slightly moved wave, whose new frequency keeps the phase at the pivot.

    The covariance is for such changes, but some shapes count phases from time zero.
    """
    pivot = wave.signal.pivot(curve.model.series.t)
    t = pivot + np.linspace(-0.5, 0.5, wave.signal.phase_samples // 8) / wave.frequency
    same = moved._replace(parameters=np.r_[wave.frequency, moved.parameters[1:]])
    target = same.at(pivot + (t - pivot) * moved.frequency / wave.frequency)
    design = moved.design_matrix(t)
    change = np.linalg.lstsq(design.T, target - moved.amplitudes @ design, 1e-6)[0]
    return moved._replace(amplitudes=moved.amplitudes + change)


def _joint_covariance(baseline: Baseline, signals: Sequence[_Linear]) -> FloatArray:
    """That of the signals' normals, and of the baseline's terms over their errors."""
    model = baseline.noise
    blocks = [each.tangents for each in signals]
    rows = model.without_null(
        np.vstack([*blocks, baseline.rows * baseline.errors[:, None]])
    )
    precision = rows @ model.covariance.weigh(rows).T / model.error_of_mean**2
    precision += _RIDGE * np.eye(len(rows))
    alone = np.linalg.inv(precision)
    ends = np.cumsum([0, *map(len, blocks)])
    for own in map(slice, ends[:-1], ends[1:]):
        # Where the data alone leave a normal wider than 1, a prior held it.
        variances, axes = np.linalg.eigh(alone[own, own])
        precision[own, own] += axes * (1 - 1 / variances.clip(1)) @ axes.T
    return np.asarray(np.linalg.inv(precision))


def sample_table(
    units: Units,
    curve: Curve,
    rows: Collection[int],
    baseline: Baseline,
    count: int,
    rng: np.random.Generator,
) -> QTable:
    """Draws of some of a curve's waves, and of its offsets and trend."""
    signals = [_Linear.of(curve, row) for row in rows]
    jacobian = block_diag(*(s.jacobian for s in signals), np.diag(baseline.errors))
    covariance = jacobian.T @ _joint_covariance(baseline, signals) @ jacobian
    sizes = np.sqrt(covariance.diagonal())
    factors = np.hypot.reduce(jacobian) / np.where(sizes > 0, sizes, np.inf)
    root = _root(covariance) * factors
    draws = iter((rng.standard_normal((count, len(root))) @ root).T)
    columns = dict[str, FloatArray]()
    for row, signal in zip(rows, signals, strict=True):
        own = {name: value + next(draws) for name, value in signal.values.items()}
        if _VECTOR[0] in own:
            x, y = (own.pop(name) for name in _VECTOR)
            own["eccentricity"] = np.hypot(x, y).clip(0, MOST_ECCENTRIC)
            own["omega"] = _angles(x, y, *(signal.values[name] for name in _VECTOR))
        columns |= {f"{name}_{row}": values for name, values in own.items()}
    names = [f"offset_{row}" for row in range(baseline.n_offsets)]
    names += ["slope", "curvature"][: baseline.degree]
    for name, value in zip(names, baseline.values, strict=True):
        columns[name] = value + next(draws)
    return result_table("samples", columns, units)


def _angles(x: FloatArray, y: FloatArray, best_x: float, best_y: float) -> FloatArray:
    """Those of some vectors, within half a turn of the best one's."""
    best = math.atan2(best_y, best_x) % (2 * np.pi) if best_x or best_y else np.pi / 2
    turned = (x + 1j * y) * np.exp(-1j * best)
    return np.asarray(best + np.where(turned, np.angle(turned), 0))
