"""A slow, plain reference: extended-precision columns, then one SVD per frequency.

It shares no code with the package.
"""

import numpy as np

#: In nats: the most that poor phase coverage adds.
CAP = 6
LONG = np.longdouble
TWO_PI = 8 * np.arctan(LONG(1))


def sinusoids(t, frequency, nterms=1):
    cycles = np.asarray(t, LONG)[:, None] * LONG(frequency) * np.arange(1, nterms + 1)
    angle = TWO_PI * (cycles - np.rint(cycles))
    return np.stack([np.sin(angle), np.cos(angle)], axis=2).reshape(len(t), -1)


def null_design(t, groups=None, trend=0, covariates=None, offset=True):
    labels = np.zeros(len(t)) if groups is None else np.asarray(groups)
    x = (t - t.mean()) / np.ptp(t)
    columns = [labels == label for label in np.unique(labels)] if offset else []
    columns += [x**k for k in range(1, trend + 1)]
    if covariates is not None:
        columns += list(np.reshape(covariates, (len(t), -1)).T)
    return np.array(columns, float).reshape(-1, len(t)).T


def _without(basis, values):
    for _ in range(2):
        for vector in basis:
            values = values - np.multiply.outer(vector, vector @ values)
    return values


class Reference:
    def __init__(
        self, t, y, dy=None, frequency=(), *, nterms=1, fit_mean=True,
        center_data=True, groups=None, trend=0, covariates=None,
    ):  # fmt: skip
        t, y = np.asarray(t, float), np.asarray(y, LONG)
        root = np.ones(len(t), LONG) / (1 if dy is None else np.asarray(dy, LONG))
        self.weight = (root**2).sum()
        if center_data or fit_mean:
            y = y - y[root.argmax()]
            y = y - (root**2 * y).sum() / self.weight
        basis = []
        for column in null_design(t, groups, trend, covariates, fit_mean).T:
            column = _without(basis, column * root)
            basis.append(column / np.sqrt(column @ column))
        residual = _without(basis, y * root)
        self.chi2_null = residual @ residual
        self.freedom = len(t) - len(basis)
        residual = residual / np.sqrt(self.chi2_null)

        # Even extended precision loses phase digits on Julian dates.
        elapsed = t.astype(LONG) - t.min()
        eigenvalues, shares, rest = [], [], []
        for f in frequency:
            columns = _without(basis, sinusoids(elapsed, f, nterms) * root[:, None])
            columns = columns / np.sqrt(self.weight)
            left, singular, _ = np.linalg.svd(
                columns.astype(float), full_matrices=False
            )
            components = residual @ left
            eigenvalues.append(singular**2)
            shares.append(components**2)
            rest.append(((residual - left @ components) ** 2).sum())
        self.eigenvalues = np.array(eigenvalues)
        self.shares, self.rest = np.array(shares, float), np.array(rest, float)
        rounding = 2 * np.pi * nterms * np.asarray(frequency) * np.spacing(abs(t).max())
        self.threshold = np.maximum(1e-14, rounding**2)[:, None]
        self.kept = self.eigenvalues >= self.threshold

    def standard(self):
        return (self.shares * self.kept).sum(axis=1)

    def log_probability(self, noise="known", prior=None):
        if prior is None:
            gain, loss = self.kept, ~self.kept
            penalty = np.log(np.where(self.kept, 2 * self.eigenvalues, 1)).sum(axis=1)
            penalty = np.maximum(penalty, -2 * CAP)
            freedom = self.freedom - self.kept.sum(axis=1)
        else:
            g = self.weight * LONG(prior) ** 2 * self.eigenvalues
            if noise == "scaled":
                g = g / (self.chi2_null / self.freedom)
            gain, loss = g / (1 + g), 1 / (1 + g)
            penalty, freedom = np.log1p(g).sum(axis=1), self.freedom
        if noise == "known":
            fit = self.chi2_null * (gain * self.shares).sum(axis=1)
        else:
            fit = -freedom * np.log(self.rest + (loss * self.shares).sum(axis=1))
        return (0.5 * (fit - penalty)).astype(float)

    def error_over_contract(self, power, noise=None, prior=None):
        """The worst error as a share of what the accuracy contract allows.

        Without ``noise``, ``power`` is the standard power.
        """
        frail = (self.kept & (self.eigenvalues < 1e-8)).any(axis=1)
        if noise is None:
            expected, allowed = self.standard(), np.where(frail, 1e-5, 1e-8)
        else:
            expected = self.log_probability(noise, prior)
            allowed = np.where(frail, 1e-3, 1e-6) + 1e-8 * np.abs(expected).max()
        # On the threshold itself, rounding decides whether a direction is kept.
        decided = (np.abs(self.eigenvalues / self.threshold - 1) > 1e-4).all(axis=1)
        return np.max((np.abs(np.asarray(power) - expected) / allowed)[decided])


class DenseReference(Reference):
    """The same quantities with a full covariance, by its Cholesky factor.

    ``kernel`` is added to ``diag(dy²)``. ``scale`` multiplies the signal's columns.
    """

    def __init__(self, t, y, dy, frequency, *, kernel=0, scale=1, nterms=1, **null):
        self.weight = np.sum((scale / dy) ** 2)
        whiten = np.linalg.inv(np.linalg.cholesky(np.diag(dy**2) + kernel))
        basis = np.linalg.qr(whiten @ null_design(t, **null))[0].T
        residual = _without(basis, whiten @ y)
        self.chi2_null, self.freedom = residual @ residual, len(t) - len(basis)
        residual /= np.sqrt(self.chi2_null)
        scale = np.reshape(scale, (-1, 1)) / np.sqrt(self.weight)
        columns = np.array(
            [
                _without(
                    basis, whiten @ (scale * sinusoids(t, f, nterms).astype(float))
                )
                for f in frequency
            ]
        )
        left, singular, _ = np.linalg.svd(columns, full_matrices=False)
        self.eigenvalues, self.shares = singular**2, (residual @ left) ** 2
        self.rest = 1 - self.shares.sum(axis=1)
        self.threshold = np.full((len(frequency), 1), 1e-14)
        self.kept = self.eigenvalues >= self.threshold


class MultibandReference:
    """astropy's multiband model, by Gram-Schmidt on its extended-precision columns.

    The priors are rows under the data, and ``ridges`` are shares of the total weight.
    """

    def __init__(self, t, y, bands, dy, frequency, base, own, ridges):
        root = 1 / np.asarray(dy, LONG)
        members = bands[:, None] == np.unique(bands)
        weights = (root**2 @ members) / (root**2).sum()
        y = (y - members @ ((root**2 * y) @ members / (root**2 @ members))) * root
        self.chi2_null, root = y @ y, root / np.sqrt(root @ root)
        self.size, self.is_flat = len(t), not ridges[0]
        self.single = Reference(t, y / root, dy, frequency, nterms=max(base, 1))
        self.is_frail = (self.single.eigenvalues < 1e-8).any(axis=1)
        sizes = [1 + 2 * base, (1 + 2 * own) * members.shape[1]]
        prior = np.repeat(np.sqrt(np.array(ridges, LONG)), sizes)
        data = np.r_[y / np.sqrt(self.chi2_null), 0 * prior]

        def solve(waves, members, roots):
            design = [waves[:, : 1 + 2 * own] * each[:, None] for each in members.T]
            design = np.hstack([waves[:, : sizes[0]], *design])
            basis, logs = [], 0
            for column in np.vstack([design, np.diag(roots)]).T[::-1]:
                column = _without(basis, column)
                logs += np.log(column @ column)
                basis.append(column / np.sqrt(column @ column))
            return basis, logs

        count = 1 + 2 * max(base, own)
        even = np.sqrt(np.where(np.arange(count), LONG(0.5), 1)) * np.eye(count)
        even = np.vstack([np.sqrt(weight) * even for weight in weights])
        zero = solve(even, np.repeat(np.eye(weights.size), count, axis=0), prior)[1]
        rows = []
        for f, kept in zip(frequency, self.single.kept, strict=True):
            waves = sinusoids(t.astype(LONG) - t.min(), f, max(base, own))
            waves = np.c_[np.ones(len(t)), waves] * root[:, None]
            if base and self.is_flat and not kept.all():
                rows.append((np.nan, np.nan))
                continue
            basis, logs = solve(waves, members, prior)
            rest = _without(basis, data)
            rows.append((rest @ rest, logs - zero))
        #: NaN where a flat direction is dropped: the single-band tests cover those.
        self.rest, self.log_determinant = np.array(rows).T

    def error_over_contract(self, power, noise=None, freedom=None):
        """As for `Reference`. Scaled noise needs the degrees of ``freedom``."""
        if noise is None:
            expected, allowed = 1 - self.rest, np.where(self.is_frail, 1e-5, 1e-8)
        else:
            fit = self.chi2_null * (1 - self.rest)
            fit = fit if noise == "known" else -freedom * np.log(self.rest)
            expected = 0.5 * (fit - np.maximum(self.log_determinant, -2 * CAP))
            largest = np.abs(power).max()
            allowed = np.where(self.is_frail, 1e-3, 1e-6) + 1e-8 * largest
        errors = np.abs(power - expected) / allowed
        return np.max(errors[~np.isnan(expected)], initial=0)
