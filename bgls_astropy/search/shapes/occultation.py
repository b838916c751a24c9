"""The light that one disc hides of another, as tables over half of the passage."""

import numpy as np

from ...utils.types import FloatArray

#: A table has so many steps from the middle of a passage to its last contact.
STEPS = 192
# The partly hidden rings of a disc, at angles that crowd them toward both ends.
_ANGLES = (np.arange(12) + 0.5) * np.pi / 12
_RINGS, _RING_WIDTHS = (
    (1 - np.cos(_ANGLES)) / 2,
    np.sin(_ANGLES) / np.sin(_ANGLES).sum(),
)
_MIDDLES = (np.arange(STEPS) + 0.5) / STEPS


def separations(ratio: FloatArray, impact: FloatArray) -> FloatArray:
    """The distance between two discs' centres at each step, in radii of the larger.

    ``ratio`` is that of the radii, and ``impact`` is 1 if the discs merely touch.
    """
    return (1 + ratio) * np.sqrt(impact**2 + (1 - impact**2) * _MIDDLES**2)


def hidden(separation: FloatArray, ratio: FloatArray, powers: int) -> FloatArray:
    """The light of a unit disc behind one of radius ``ratio``, by law of darkening.

    Along a new second axis, its intensity is 1, ``mu``, ``mu ** 2`` and so on.
    """
    z, k = separation[..., None], ratio[..., None]
    inner, outer = np.minimum(np.abs(z - k), 1), np.minimum(z + k, 1)
    radii = inner + (outer - inner) * _RINGS
    arcs = np.arccos(np.clip((radii**2 + z * z - k * k) / (2 * radii * z), -1, 1))
    areas, mu = 2 * arcs * radii * (outer - inner) * _RING_WIDTHS, np.sqrt(1 - radii**2)
    # Rings that are wholly hidden lie within this mu.
    core = np.sqrt(1 - np.clip(k - z, 0, 1)[..., 0] ** 2)
    laws = [
        (areas * mu**n).sum(axis=-1) + 2 * np.pi * (1 - core ** (n + 2)) / (n + 2)
        for n in range(powers)
    ]
    return np.stack(laws, axis=1)


def integrals(profiles: FloatArray) -> FloatArray:
    """Cumulative sums of profiles from mid-passage, with half the passage as unit."""
    sums = np.zeros((*profiles.shape[:-1], STEPS + 1))
    np.cumsum(profiles / STEPS, axis=-1, out=sums[..., 1:])
    return sums


def exposed(
    tables: FloatArray, phase: FloatArray, duration: FloatArray, exposure: FloatArray
) -> FloatArray:
    """Profiles averaged over exposures, of shape (fits, columns, points).

    ``tables`` holds their `integrals`. ``phase`` counts from mid-passage, and
    ``duration`` and ``exposure`` have a row for each fit. All three are in cycles of
    the orbit.
    """
    # At least one step, so that the profile is continuous.
    exposure = np.maximum(exposure, duration / (2 * STEPS))
    fits, points = np.nonzero(np.abs(phase) < (duration + exposure) / 2)
    lengths = np.broadcast_to(exposure, phase.shape)[fits, points]
    ends = phase[fits, points] + np.array([[-0.5], [0.5]]) * lengths
    # The path on the sky is the sine of the phase.
    ends = (
        np.sin(2 * np.pi * ends.clip(-0.25, 0.25)) / np.sin(np.pi * duration)[fits, 0]
    )
    places = np.minimum(np.abs(ends), 1) * STEPS
    steps = np.minimum(places.astype(int), STEPS - 1)
    before, after = tables[fits, :, steps], tables[fits, :, steps + 1]
    sums = (before + (after - before) * (places - steps)[..., None]) * np.sign(ends)[
        ..., None
    ]
    design = np.zeros((*tables.shape[:2], phase.shape[1]))
    lengths = np.maximum(ends[1] - ends[0], 1e-12)
    design[fits, :, points] = (sums[1] - sums[0]) / lengths[:, None]
    return design
