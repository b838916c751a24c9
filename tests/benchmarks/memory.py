"""Peak memory beyond the inputs and the output, each case in a new process."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from bgls_astropy import BayesianLombScargle

from .tools import astropy_grid, checked_error, light_curve, peak_megabytes, report


def extra_megabytes(points, size):
    data = light_curve(points)
    frequency = astropy_grid(data[0], size)
    results = []
    used = peak_megabytes(
        lambda: results.append(BayesianLombScargle(*data).power(frequency))
    )
    checked_error(*data, frequency, results[0])
    return used - results[0].nbytes / 1e6


def bytes_per_frequency(size):
    ls = BayesianLombScargle(*light_curve(300))
    return peak_megabytes(lambda: ls.peaks(maximum_frequency=size / 5000)) * 1e6 / size


def memory():
    context = multiprocessing.get_context("spawn")
    for points, size, limit in [
        (1_000_000, 12_500_000, 1000),
        (300, 10_000_000, 200),
        (300, 100_000_000, 200),
    ]:
        with ProcessPoolExecutor(1, context) as pool:
            used = pool.submit(extra_megabytes, points, size).result()
        report(f"{points:,} by {size:,}", f"{used:.0f} MB", f"{limit} MB", used < limit)
    with ProcessPoolExecutor(1, context) as pool:
        used = pool.submit(bytes_per_frequency, 50_000_000).result()
    report("peaks, bytes per frequency", f"{used:.0f}", "well under 60", used < 30)
