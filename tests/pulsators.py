"""Tables of frequencies with known combinations."""

import numpy as np

from bgls_astropy.model.combinations import Modes, label_combinations


def labelled(seed, n_combinations):
    """The labels of 20 random modes, and of some combinations of the strongest four."""
    rng = np.random.default_rng([seed, 16])
    frequency = rng.uniform(5, 24, 40 - n_combinations)
    orders = [
        (2, 0, 0, 0), (1, 1, 0, 0), (1, -1, 0, 0), (1, 0, 1, 0), (1, 0, -1, 0),
        (2, -1, 0, 0), (0, 1, 1, 0), (1, 0, 0, 1), (1, 0, 0, -1), (2, 0, -1, 0),
        (3, 0, 0, 0), (1, 1, -1, 0),
    ]  # fmt: skip
    sums = np.abs(np.reshape(orders[:n_combinations], (-1, 4)) @ frequency[:4])
    amplitude = 50 / np.arange(1, 41) ** 1.5
    amplitude[4:] = rng.permutation(amplitude[4:])
    error = 0.44 / 60 / (amplitude / 0.03)
    seen = np.r_[frequency, np.abs(sums - 48.94 * np.rint(sums / 48.94))]
    modes = Modes(seen + rng.normal(0, error), error, amplitude, 48.94, 0)
    names = [each.name for each in label_combinations(modes, np.ones(40, bool), 24)]
    return names[: frequency.size], names[frequency.size :]
