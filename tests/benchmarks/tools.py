import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from bgls_astropy.engines.threads import thread_limit

from ..reference import Reference


def light_curve(points, seed=0):
    """Random times, uneven errors, and a signal as strong as the noise."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 1000, points))
    dy = rng.uniform(0.5, 1.5, points)
    return t, 10 + np.sin(2 * np.pi * 0.137 * t) + rng.normal(0, dy), dy


def astropy_grid(t, size):
    grid = np.arange(size, dtype=float)
    grid += 0.5
    grid *= 0.2 / np.ptp(t)
    return grid


def best_times(*functions, seconds=4):
    """Each function's best time. They take turns, so that drift hits all alike."""
    best = [np.inf] * len(functions)
    end, rounds = time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < end:
        rounds += 1
        for k, function in enumerate(functions):
            # Outlasts the spinning of the last library's idle threads.
            turn_end = time.perf_counter() + 0.06
            while time.perf_counter() < turn_end:
                best[k] = min(best[k], timed(function))
    return best


def timed(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def checked_error(t, y, dy, frequency, power, **model):
    """The error at the ends, the peak and random frequencies, over the contract's."""
    random = np.random.default_rng(0).integers(0, power.size, 6 if t.size > 1e5 else 60)
    sample = np.r_[0, 1, power.size - 1, power.argmax(), random]
    reference = Reference(t, y, dy, frequency[sample], **model)
    error = reference.error_over_contract(power[sample], "known")
    if not error <= 1:
        raise SystemExit(
            f"The timed result breaks the accuracy contract {error:.2g}-fold"
        )
    return error


def report(label, value, target, met):
    print(
        f"{label}: {value} (target {target}: {'met' if met else 'MISSED'})", flush=True
    )


def _quietly(function, item):
    with warnings.catch_warnings(), thread_limit(1):
        warnings.simplefilter("ignore")
        return function(item)


def in_parallel(function, items):
    """The results for all items, from a process on each core."""
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(partial(_quietly, function), items, chunksize=2))


def peak_megabytes(function):
    """How far the process's memory rises during a call."""
    import psutil

    process, done = psutil.Process(), threading.Event()
    samples = [process.memory_info().rss]

    def watch():
        while not done.wait(0.001):
            samples.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    function()
    done.set()
    watcher.join()
    return (max(samples) - samples[0]) / 1e6
