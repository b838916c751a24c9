"""Each compiled kernel against its NumPy twin and a plain formula, on odd sizes."""

import os

import numpy as np
import pytest
from astropy.timeseries import BoxLeastSquares
from numpy.testing import assert_allclose, assert_array_equal

from bgls_astropy import Backend, BayesianLombScargle, simulate
from bgls_astropy.engines import compiled, interpolation, plans
from bgls_astropy.engines.base import ArrayGrid, Sources, Sums
from bgls_astropy.engines.direct import direct_sums, mode_sums
from bgls_astropy.engines.grid_sums import GridSums
from bgls_astropy.engines.marginal import Marginal, Terms, combine, invert
from bgls_astropy.engines.phasors import harmonic_columns, phasors
from bgls_astropy.engines.rough import best_dips
from bgls_astropy.model.fitting.outliers import weigh_outliers
from bgls_astropy.periodogram.projector import Safe, solve_sums
from bgls_astropy.periodogram.refinement import BLOCK, block_maxima
from bgls_astropy.periodogram.thresholds import count_classes

from ..reference import Reference, sinusoids

SIZES = [1, 3, 8, 63, 131]
needs_kernels = pytest.mark.skipif(compiled.kernels is None, reason="not compiled")


def on_numpy(function, *arguments):
    before = compiled.in_use
    compiled.use("numpy")
    try:
        return function(*arguments)
    finally:
        compiled.use(before)


def strided(rng, *shape):
    """Random values that are not contiguous in memory."""
    return rng.normal(size=(*shape, 3))[..., 1]


@pytest.mark.skipif(not os.environ.get("CI"), reason="a compiler is needed only in CI")
def test_the_extension_was_built():
    assert "baseline" in compiled.CHOICES


@pytest.mark.parametrize("size", SIZES)
def test_phasors_and_harmonics(each_kernel, size):
    rng = np.random.default_rng(size)
    t = 1000 * strided(rng, size)
    sine, cosine = sinusoids(t, 1.0).astype(float).T
    assert_allclose(phasors(t), cosine + 1j * sine, atol=5e-16, rtol=0)
    frequency = np.array([2047 / 16, 0, 0.75])
    expected = np.array([sinusoids(t, f, 3).T for f in frequency], float)
    assert_allclose(harmonic_columns(frequency, t, 3), expected, atol=3e-13, rtol=0)
    assert_array_equal(phasors(np.array([0, 1, 2.0**60, -1e300])), 1)


@pytest.mark.parametrize("points", SIZES)
@pytest.mark.parametrize("size", SIZES)
def test_direct_sums(each_kernel, points, size):
    rng = np.random.default_rng([points, size])
    t, frequency = strided(rng, points), strided(rng, size)
    vectors = strided(rng, 3, 2, points)
    sums = direct_sums(Sources(t, vectors, 2, 1.0), frequency)
    for k, harmonic in enumerate(sums.harmonics(), 1):
        expected = vectors @ np.exp(2j * np.pi * k * np.outer(t, frequency))
        assert_allclose(harmonic, expected[: 3 if k <= 2 else 1], atol=1e-12)

    strengths, out = vectors[:, 0] + 1j * vectors[:, 1], np.empty((3, size), complex)
    mode_sums(t / 9, strengths, out)
    modes = np.arange(size) - size // 2
    assert_allclose(
        out, strengths @ np.exp(2j * np.pi * np.outer(t / 9, modes)), atol=1e-12
    )


@pytest.mark.parametrize("points", [1, 63, 131])
@pytest.mark.parametrize("size", [1, 31, 33, 700])
@pytest.mark.parametrize("step", [2.0**-9, -(2.0**-9), 3 / 16])
def test_sums_on_an_even_grid(each_kernel, points, size, step):
    rng = np.random.default_rng([points, size])
    # Short numbers, so that no phase is rounded and the stated error is all there is.
    t = rng.integers(-(2**20), 2**20, points) / 2**14
    frequency = 2 + step * np.arange(size)
    vectors = strided(rng, 3, 2, points)
    vectors /= np.abs(vectors).sum(axis=-1, keepdims=True)
    sums = direct_sums(Sources(t, vectors, 3, 128.0), frequency, step)
    for k, harmonic in enumerate(sums.harmonics(), 1):
        phases = np.longdouble(k * np.outer(t, frequency) % 1)
        expected = vectors @ np.exp(8j * np.arctan(np.longdouble(1)) * phases)
        assert np.abs(harmonic - expected[: 3 if k <= 3 else 1]).max() < sums.error


@pytest.mark.parametrize("size", [100, 857, 5000])
def test_dense_transforms_stay_within_their_stated_error(each_kernel, size, mocker):
    points = 2001
    cycles = np.random.default_rng(size).uniform(-0.5, 0.5, points)
    # The grid's ends, its seam, and places on a cell and between two.
    cycles[:7] = -0.5, 0.5, 0, -1e-17, 1 / 1280, -7 / 1280, 0.5 / 1280
    # One source at a time is the worst case: nothing averages out.
    chosen = np.r_[:12, points - 1]
    strengths = (0.6 + 0.8j) * np.eye(points)[chosen]
    spreading = mocker.spy(plans, "spread_sums")
    transform = plans.Transform(cycles, chosen.size, size, plans.QUICK)
    sums = transform.run(strengths, -(size // 2))[:, :size]
    assert spreading.called == (compiled.kernels is not None)
    phases = np.outer(np.longdouble(cycles[chosen]), np.arange(size) - size // 2) % 1
    expected = (0.6 + 0.8j) * np.exp(2j * np.pi * phases)
    assert np.abs(sums - expected).max() < plans.QUICK.error


@pytest.mark.parametrize("points", SIZES)
@pytest.mark.parametrize("spacing", [0, 1e-3, 1 / 1.35])
def test_strengths(each_kernel, points, spacing):
    rng = np.random.default_rng(points)
    arguments = np.linspace(-0.5, 0.5, points), strided(rng, 2, points), 37.7, spacing
    expected = on_numpy(interpolation.strengths, *arguments)
    assert_allclose(interpolation.strengths(*arguments), expected, rtol=1e-13)


@pytest.mark.parametrize(
    "columns", [slice(0, 1), slice(5, 48), slice(47, 300), slice(95, 98)]
)
@pytest.mark.parametrize(("nterms", "null"), [(1, 0), (1, 3), (2, 0), (7, 2)])
@pytest.mark.parametrize(("has_offset", "ridge"), [(True, 0), (False, 1e-4), (True, 3)])
def test_solve(each_kernel, columns, nterms, null, has_offset, ridge):
    rng = np.random.default_rng(0)
    t = rng.uniform(-0.5, 0.5, 60)
    basis = np.linalg.qr(np.c_[np.ones(60), rng.normal(size=(60, null + 2))])[0].T
    vectors = (
        np.array([[np.abs(basis[0])] * 2, *([b, -b] for b in basis[1:-1])]) / 60**0.5
    )
    sums = GridSums(
        Sources(t, vectors, nterms, 1.0), 0.9, 0.2, 300, 13, plans.DIRECT
    ).part(columns)
    ridges = ridge * np.array([np.arange(1, 2 * nterms + 1), np.ones(2 * nterms)])
    # No fit is this safe, so every floor on an eigenvalue is compared too.
    arguments = sums, has_offset, ridges, Safe(1e-3, -1)
    solution, expected = solve_sums(*arguments), on_numpy(solve_sums, *arguments)
    for actual, wanted in zip(solution, expected, strict=True):
        assert_allclose(actual, wanted, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "slow", "fast"])
@pytest.mark.parametrize("nterms", [1, 3])
@pytest.mark.parametrize("times", [np.asarray, np.round])
def test_the_accuracy_contract(each_kernel, full_model, method, nterms, times):
    (t, y, dy), options = full_model
    frequency = np.linspace(0, 2.5, 1001)
    power = BayesianLombScargle(times(t), y, dy, nterms=nterms, **options).power(
        frequency, method=method
    )
    sample = np.r_[0:9, 197:204, 0:1001:37]
    reference = Reference(times(t), y, dy, frequency[sample], nterms=nterms, **options)
    assert reference.error_over_contract(power[sample], "known") <= 1


def test_searches_and_a_users_backend_agree_with_numpy(each_kernel):
    class Profile(Backend):
        def power(self, projection):
            return projection.chi2_removed / 2

    def search(options):
        table = BayesianLombScargle(*simulate.sinusoid(rng=0), **options).peaks(
            maximum_frequency=2
        )
        return [table[name] for name in ("period", "power", "false_alarm_probability")]

    for options in [{}, {"backend": Profile()}, {"red_noise": "fit"}]:
        assert_allclose(search(options), on_numpy(search, options), rtol=1e-4)


@pytest.mark.parametrize(("sets", "points"), [(1, 5), (3, 8), (11, 63)])
@pytest.mark.parametrize(
    ("n_real", "n_complex"), [(0, 0), (1, 0), (1, 1), (1, 3), (2, 2), (1, 5), (2, 8)]
)
@pytest.mark.parametrize("size", [0, 3, 17])
@pytest.mark.parametrize("has_own_clocks", [False, True])
def test_marginal_models_against_dense_ones(
    each_kernel, sets, points, n_real, n_complex, size, has_own_clocks
):
    rng = np.random.default_rng(0)
    clocks = n_real + n_complex if has_own_clocks else 1
    t = np.sort(rng.uniform(0, 30, (clocks, points)).round())
    a, rates = rng.uniform(0.1, 2, (2, sets, n_real + n_complex)) + 0j
    rates[:, n_real:] *= 1 + 2j
    a[:, n_real:] *= 1 + 0.3j

    def packed(x):
        pairs = np.stack([x[:, n_real:].real, x[:, n_real:].imag], axis=2)
        return np.concatenate(
            [x[:, :n_real].real, pairs.reshape(sets, 2 * n_complex, *x.shape[2:])], 1
        )

    white, design = (
        rng.uniform(0.5, 1, (sets, points)),
        rng.normal(size=(sets, size + 1, points)),
    )
    mean, ridge = rng.uniform(0.5, 2, (2, sets, size))
    terms = Terms(n_real, packed(a), packed(rates))
    intervals = np.diff(t, prepend=t[:, :1]).T
    if has_own_clocks:
        intervals = intervals.repeat([1] * n_real + [2] * n_complex, axis=1)
    found = Marginal(intervals, white, terms, design, mean, ridge)

    lags, columns = np.abs(t[:, None] - t[..., None]), design[:, :-1]
    decays = np.exp(-rates[..., None, None] * lags)
    noise = (a[..., None, None] * decays).real.sum(axis=1) + white[..., None] * np.eye(
        points
    )
    total = noise + np.einsum("smi,sm,smj->sij", columns, 1 / ridge, columns)
    precision, y = (
        np.linalg.inv(total),
        design[:, -1] - np.einsum("sm,smn->sn", mean, columns),
    )
    alpha = np.einsum("sij,sj->si", precision, y)
    influence = columns @ precision / ridge[..., None]
    excess = alpha[:, None] * alpha[..., None] - precision
    vectors = rng.normal(size=(sets, 2, points))
    for actual, expected in [
        (found.chi2, (alpha * y).sum(axis=1)),
        (
            found.log_determinant + found.log_volume - np.log(ridge).sum(axis=1),
            np.linalg.slogdet(total)[1],
        ),
        (found.alpha, alpha),
        (found.precision, np.einsum("sii->si", precision)),
        (found.influence(slice(None)), influence),
        (found.influence(slice(1, 3)), influence[:, 1:3]),
        (found.shift, np.einsum("smn,sn->sm", influence, y)),
        (
            found.sums,
            np.hstack(
                [
                    packed(np.einsum("sij,stij->st", excess / 2, decays * x))
                    for x in (1, lags)
                ]
            ),
        ),
        (
            found.responses,
            np.hstack(
                [
                    packed(np.einsum("sj,stij->sti", alpha, decays * x))
                    for x in (1, lags)
                ]
            ),
        ),
        (found.information(vectors)[0], vectors @ precision @ vectors.swapaxes(1, 2)),
        (found.information(vectors)[1], vectors @ influence.swapaxes(1, 2)),
        (combine(mean[:, None], columns), mean[:, None] @ columns),
    ]:
        assert_allclose(actual, expected, atol=1e-9)


@pytest.mark.parametrize("points", SIZES)
def test_outliers(each_kernel, points):
    rng = np.random.default_rng(points)
    white, inflation = rng.uniform(1, 2, (2, 3, points))
    arguments = (
        white,
        inflation,
        rng.standard_cauchy((3, points)),
        0.7 / (white * inflation),
    )
    for pair in zip(
        weigh_outliers(*arguments), on_numpy(weigh_outliers, *arguments), strict=True
    ):
        assert_allclose(*pair, rtol=1e-9)


@pytest.mark.parametrize("size", [*SIZES, 1001])
def test_classes_and_regular_grids(each_kernel, size):
    rng = np.random.default_rng(size)
    values, rank = -np.exp(2 * rng.normal(size=size)), 1 + (rng.random(size) < 0.9)
    arguments = values, rank, 2, -2.0, 0.05
    for pair in zip(
        count_classes(*arguments), on_numpy(count_classes, *arguments), strict=True
    ):
        assert_allclose(*pair)

    frequency = 3 + 0.1 * np.arange(size + 7)
    assert ArrayGrid(frequency).is_regular(frequency, 3.0)
    frequency[-2] += 1e-12
    assert not ArrayGrid(frequency).is_regular(frequency, 3.0)


@needs_kernels
def test_arrays_that_do_not_fit_are_refused():
    kernels, t = compiled.kernels, np.zeros(5)
    for cycles, out in [
        (t, np.zeros(4, complex)),
        (t.astype("f4"), t + 0j),
        (t, t),
        (t[::2], t[:3] + 0j),
    ]:
        with pytest.raises(ValueError, match=r"wrong|contiguous"):
            kernels.phasors(cycles, out)
    short = Sums(
        [interpolation.Track(np.zeros((3, 1, 9), complex))], 1, 2, slice(0, 10), 0.0
    )
    with pytest.raises(ValueError, match="do not cover"):
        solve_sums(short, True, np.zeros((1, 2)), Safe(0.1, 0.5))
    with pytest.raises(ValueError, match="cannot run here"):
        compiled.use("abacus")


@pytest.mark.parametrize("size", [1, 2, 7, 8, 27])
def test_small_inverses(each_kernel, size):
    rng = np.random.default_rng(size)
    roots = rng.normal(size=(3, size, size + 5)) * 10 ** rng.uniform(-9, 9, (size, 1))
    matrices = (roots @ roots.transpose(0, 2, 1))[::-1]
    scales = np.sqrt(np.einsum("bii,bjj->bij", matrices, matrices))
    inverses, logs = invert(matrices)
    assert_allclose(inverses * scales, np.linalg.inv(matrices / scales), atol=1e-10)
    assert_allclose(logs, on_numpy(invert, matrices)[1])


@pytest.mark.parametrize("kind", ["f4", "f8"])
@pytest.mark.parametrize("size", [*SIZES, 64])
def test_block_maxima(each_kernel, kind, size):
    values = np.random.default_rng(size).normal(size=size).astype(kind)
    assert_array_equal(
        block_maxima(values),
        [values[k : k + BLOCK].max() for k in range(0, size, BLOCK)],
    )


def test_a_gram_matrix_of_rounding_errors_is_suspect(each_kernel):
    # The diagonal is +-1e-16, so the trace is zero and the determinant negative.
    sums = np.array([2**-0.5 + 2**-0.5 * 1j, 0, 1j + 2e-16])[:, None, None]
    solution = solve_sums(
        Sums([interpolation.Track(sums)], 1, 2, slice(0, 1), 0),
        True,
        np.zeros((1, 2)),
        Safe(1e-3, 0.5),
    )
    assert solution.suspects.size == 1
    assert not solution.smallest[0] > 1e-10


@pytest.mark.parametrize("extreme", [1e-140, 1e-80, 1e77, 1e140])
def test_extreme_values_give_what_numpy_gives(each_kernel, extreme):
    rng, points = np.random.default_rng(0), 21
    white = rng.uniform(0.5, 1, (3, points))
    white[1, 3:13] *= extreme
    intervals, design = rng.uniform(1, 2, points), rng.normal(size=(3, 2, points))
    terms = Terms(1, np.full((3, 1), min(extreme, 1.0)), np.ones((3, 1)))

    def results():
        fit = Marginal(
            intervals, white, terms, design[:, 1:].copy(), *np.ones((2, 3, 0))
        )
        root = rng_matrix * extreme**0.5
        sources = Sources(intervals, design[:2, :1] * extreme, 1, 1.0)
        return [
            fit.log_determinant,
            fit.chi2,
            fit.precision,
            *weigh_outliers(white, white * 0 + 1, fit.alpha, fit.precision),
            *invert((root @ root.T)[None]),
            combine(white[:, None, :2], design),
            direct_sums(sources, intervals).values(),
            interpolation.strengths(intervals / 9, white, 3.0, 0.01),
            block_maxima(white.ravel()),
            phasors(intervals * extreme),
        ]

    rng_matrix = rng.normal(size=(6, 9))
    for k, pair in enumerate(zip(results(), on_numpy(results), strict=True)):
        assert_allclose(*pair, rtol=1e-8, atol=1e-100, err_msg=f"result {k}")


@needs_kernels
def test_kernels_that_give_wrong_numbers_are_not_used(monkeypatch):
    before = compiled.in_use
    monkeypatch.setattr(compiled.kernels, "phasors", lambda _, found: found.fill(1))
    with pytest.warns(UserWarning, match="kernels give wrong numbers"):
        compiled.use_checked(compiled.CHOICES[-1])
    after = compiled.in_use
    compiled.use(before)
    assert after == "numpy"


def test_boxes_against_astropys(each_kernel):
    rng = np.random.default_rng(0)
    t, sigma = np.sort(rng.uniform(-5, 25, 900)), rng.uniform(0.5, 1.5, 900)
    y = rng.normal(0, sigma) - 3 * (np.abs((t - 1) % 3.3 - 1.65) > 1.5)
    periods, durations = np.linspace(3, 3.6, 61), np.array([0.1, 0.3, 0.5])
    ours = best_dips(t, y, sigma, periods, durations, 20)
    theirs = BoxLeastSquares(t, y, sigma).power(
        periods, durations, objective="snr", oversample=20
    )
    assert ours.signal_to_noise.argmax() == theirs.power.argmax() == 30
    assert_allclose(ours.signal_to_noise, theirs.power, rtol=0.1)
    depth, middle, duration = (each[30] for each in ours[1:])
    assert_allclose([depth, duration], [theirs.depth[30], 0.3], rtol=0.05)
    assert abs((middle - 1 + 1.65) % 3.3 - 1.65) < 0.01
