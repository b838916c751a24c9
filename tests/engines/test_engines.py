"""Blocks, threads and processes, and the error bounds that the engines declare."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info

from bgls_astropy import Backend, BayesianLombScargle, simulate
from bgls_astropy.engines import interpolation, nufft, plans, sweep, threads
from bgls_astropy.engines.base import Sources
from bgls_astropy.engines.grid_sums import GridSums
from bgls_astropy.engines.phasors import harmonic_columns

from ..reference import Reference, sinusoids

LONG_GRID = 0.001 * (0.5 + np.arange(300_000))


@pytest.mark.parametrize("size", [1, 100, 5000])
@pytest.mark.parametrize("precision", [plans.QUICK, plans.PRECISE, plans.DIRECT])
@pytest.mark.parametrize("step", [0.01, -0.1, 0.2, 0.38, 3.0])
def test_nufft_stays_within_its_stated_error(each_kernel, step, precision, size):
    # One source at a time is the worst case: nothing averages out.
    t = np.r_[-0.5, 0.5, np.linspace(-0.49, 0.49, 8)]
    sources = Sources(t, np.eye(t.size)[None], 1, 1.0)
    samples = interpolation.samples_per_row(step)
    samples = samples if interpolation.is_worthwhile(samples) else interpolation.ROW
    frequency = np.longdouble(step) * np.arange(size)
    engine = nufft.RegularNufft(sources, step, size, samples, precision)
    sums = engine(frequency.astype(float)).part(slice(0, size))
    rounding = 4 * np.pi * abs(step) * size * 2e-16
    for point, time in enumerate(t):
        sine, cosine, sine2, cosine2 = sinusoids(frequency, time, 2).T
        actual = [[h[0, point].real, h[0, point].imag] for h in sums.harmonics()]
        assert (
            np.abs(np.array([[cosine, sine], [cosine2, sine2]]) - actual).max()
            < sums.error + rounding
        )


@pytest.mark.parametrize("nterms", [1, 3])
@pytest.mark.parametrize("size", [1, 100, 20_000])
@pytest.mark.parametrize("lead", [0, 1e-15, 0.0137, 0.0999])
@pytest.mark.parametrize("step", [0.001, 0.2, 0.5])
@pytest.mark.parametrize("precision", [plans.QUICK, plans.DIRECT])
def test_spectrum_stays_within_its_stated_error(step, lead, size, nterms, precision):
    t = np.r_[-0.5, 0.5, 0, 0.123]
    sources = Sources(t, np.stack([np.eye(4), -np.eye(4)]), nterms, 1.0)
    first = lead * size * step
    spectrum = GridSums(
        sources, first, step, size, interpolation.samples_per_row(step), precision
    )
    frequency = first + np.longdouble(step) * np.arange(size)
    for columns in slice(0, size), slice(size // 3, size):
        sums = spectrum.part(columns)
        for point, time in enumerate(t):
            expected = sinusoids(frequency[columns], time, 2 * nterms).T
            for k, harmonic in enumerate(sums.harmonics()):
                signs = np.array([[1], [-1]])[: 2 if k < nterms else 1]
                cosine, sine = harmonic[:, point].real, harmonic[:, point].imag
                assert len(cosine) == len(signs)
                assert np.abs(sine - signs * expected[2 * k]).max() < sums.error
                assert np.abs(cosine - signs * expected[2 * k + 1]).max() < sums.error


@pytest.mark.parametrize("nterms", [1, 2])
@pytest.mark.parametrize("lead", [0, 0.09])
def test_a_part_waits_for_the_pieces_that_it_reads_and_no_others(nterms, lead):
    rng, size = np.random.default_rng(0), 330_000
    sources = Sources(rng.uniform(-0.5, 0.5, 9), rng.uniform(size=(2, 1, 9)), nterms, 1)
    arguments = sources, 0.2 * lead * size, 0.2, size, 13, plans.DIRECT
    whole, rising = GridSums(*arguments), GridSums(*arguments)
    expected = whole.part(slice(0, size)).values()
    for start in range(0, size, 1500):
        columns = slice(start, start + 1500)
        assert_allclose(
            rising.part(columns).values(), expected[..., columns], atol=1e-13
        )
        if not start:
            assert rising.pieces[-1]._lead is None


@pytest.mark.parametrize("size", [10, 40_000])
def test_phasors_keep_the_phase_of_huge_products(size):
    t = 2450000 + np.random.default_rng(0).uniform(0, 1000, size)
    # 11 bits, so that the extended-precision product is exact.
    frequency = 2047 / 16
    sine, cosine = sinusoids(t, frequency).T
    assert_allclose(
        harmonic_columns(np.array([frequency]), t, 1)[0],
        np.array([sine, cosine], float),
        atol=2e-15,
        rtol=0,
    )


def bent(grid):
    """Even to a glance at its ends and middle, but not throughout."""
    grid = grid.copy()
    grid[200_000:200_100] += 3e-9
    return grid


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("method", ["auto", "slow", "fast"])
@pytest.mark.parametrize("nterms", [1, 2])
@pytest.mark.parametrize(
    "shape",
    [np.asarray, np.flip, bent, np.float32, np.random.default_rng(0).permutation],
)
def test_long_grids(data, shape, nterms, method, threads):
    frequency = shape(LONG_GRID)
    power = BayesianLombScargle(*data, nterms=nterms).power(
        frequency, method=method, method_kwds={"threads": threads}
    )
    sample = np.r_[0:5, 200_050, -5:0, 0:300_000:2999]
    reference = Reference(*data, frequency[sample].astype(float), nterms=nterms)
    assert reference.error_over_contract(power[sample], "known") <= 1


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("nterms", [1, 2])
@pytest.mark.parametrize("shape", [np.asarray, bent])
def test_long_grids_from_one_spectrum(shape, nterms, threads, mocker):
    data = simulate.sinusoid(n_points=50_000, rng=0)
    frequency = shape(LONG_GRID[:210_000])
    parts = mocker.spy(GridSums, "part")
    power = BayesianLombScargle(*data, nterms=nterms).power(
        frequency, method_kwds={"threads": threads}
    )
    assert parts.called
    sample = np.r_[0:3, power.argmax(), 200_050, -1, 0:210_000:29_999]
    reference = Reference(*data, frequency[sample], nterms=nterms)
    assert reference.error_over_contract(power[sample], "known") <= 1


@pytest.mark.parametrize("method", ["slow", "fast"])
@pytest.mark.parametrize("frequency", [LONG_GRID[:400], np.geomspace(1e-3, 1, 40)])
def test_many_points(frequency, method):
    data = simulate.sinusoid(n_points=90_000, rng=0)
    power = BayesianLombScargle(*data).power(frequency, method=method)
    sample = np.r_[0, 1, power.argmax(), -1]
    assert (
        Reference(*data, frequency[sample]).error_over_contract(power[sample], "known")
        <= 1
    )


def test_cost_model_picks_each_engine_where_it_wins():
    def schedule(points, frequencies, most_threads=2, from_zero=True):
        job = sweep.SumsRequest(points, frequencies, 1, 2, 1)
        return sweep.regular_schedule(job, "auto", most_threads, 13, False, from_zero)

    assert schedule(30, 1000).transforms.precision is plans.DIRECT
    assert schedule(30, 1000).threads == 1
    assert schedule(50_000, 200_000).one_spectrum
    assert not schedule(50_000, 200_000, from_zero=False).one_spectrum
    assert (
        schedule(20_000, 250_000, from_zero=False).transforms.precision is plans.QUICK
    )
    assert schedule(300, 10**8).threads == 2
    assert schedule(300, 10**8).block < 10**6
    # Memory, not the core count, limits the largest jobs.
    assert schedule(10**6, 12_500_000, 128).threads < 8
    assert schedule(3 * 10**7, 10**8).threads == 1


def test_thread_count_respects_affinity_and_environment(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 5}, raising=False)
    for setting, expected in [
        ("", 3),
        ("2", 2),
        ("1,4", 1),
        ("64", 3),
        ("many", 3),
        ("0", 3),
    ]:
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        assert threads.thread_count() == expected


def test_an_error_in_a_thread_surfaces_and_blas_is_restored(data):
    class Broken(Backend):
        def power(self, projection):
            raise ZeroDivisionError

    before = threadpool_info()
    with pytest.raises(ZeroDivisionError):
        BayesianLombScargle(*data, backend=Broken()).power(
            LONG_GRID, method_kwds={"threads": 3}
        )
    assert threadpool_info() == before


def top_power(ls):
    return ls.power(LONG_GRID[9:], method="fast", method_kwds={"threads": 2}).max()


def test_one_instance_from_several_threads(data):
    ls = BayesianLombScargle(*data)
    with ThreadPoolExecutor(4) as pool:
        assert_allclose(list(pool.map(top_power, [ls] * 12)), top_power(ls))


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize(
    "start", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods()))
)
def test_in_a_process_pool_after_use_in_the_parent(data, start):
    ls = BayesianLombScargle(*data)
    expected = top_power(ls)
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        assert_allclose(list(pool.map(top_power, [ls] * 2, timeout=120)), expected)


def test_direct_modes_are_smooth_enough_to_interpolate(each_kernel):
    test_spectrum_stays_within_its_stated_error(0.2, 0, 20_000, 1, plans.DIRECT)
