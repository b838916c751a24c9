"""CPU times on real curves, beside those of another checkout, in one run.

``BGLS_ASTROPY_BASELINE`` names a folder with that checkout, with its kernels built.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

#: For each set: every how manyth star, and how many times as fast it should be.
SETS = {
    "constant": (1, 4),
    "catalina": (2, 2),
    "variables": (6, 2),
    "rotators": (3, 3),
    "tess": (1, 3),
    "tess_years": (1, 1),
}


def _seconds(function, *arguments, **options):
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def _measure():
    """In a process of its own, with whichever package comes first on the path."""
    from bgls_astropy import BayesianLombScargle

    from . import truth

    warnings.simplefilter("ignore")
    found = {}
    for name, (step, _) in SETS.items():
        stars = [truth.instance(name, c) for c in truth.curves(name).values()][::step]
        found[name] = [(_seconds(ls.find_period), len(ls.y)) for ls in stars]
    found["peaks"] = []
    for curve in truth.curves("constant").values():
        ls = truth.instance("constant", curve)
        limits = {k: v for k, v in ls.peaks().meta.items() if k.endswith("frequency")}
        found["peaks"].append((_seconds(ls.peaks), _seconds(ls.autopower, **limits)))
    rng, t = np.random.default_rng(0), np.arange(3700) / 144
    waves = np.sin(
        2
        * np.pi
        * (
            np.outer(t, np.linspace(8, 32, 40) + rng.uniform(0, 0.4, 40))
            + rng.random(40)
        )
    )
    y = waves @ rng.permutation(np.geomspace(5, 0.15, 40)) + rng.normal(0, 0.5, t.size)
    found["modes"] = _seconds(BayesianLombScargle(t, y, 0.5).extract_signals, 45)
    print(json.dumps(found))


def _in_checkout(folder):
    root = Path(__file__).parents[2]
    code = (
        f"import sys; sys.path.insert(0, {str(folder)!r}); import bgls_astropy; "
        f"sys.path[0] = {str(root)!r}; "
        "from tests.benchmarks.against_release import _measure; _measure()"
    )
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    output = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | threads
    )
    return json.loads(output)


def against_release():
    from .tools import report

    folders = os.environ["BGLS_ASTROPY_BASELINE"], Path(__file__).parents[2]
    with ThreadPoolExecutor(2) as pool:
        old, new = pool.map(_in_checkout, folders)
    for name, (_, factor) in SETS.items():
        before, now = (np.array(each[name])[:, 0] for each in (old, new))
        value = f"{now.mean():.3f} s against {before.mean():.3f} s"
        value += f", slowest {now.max() / np.median(now):.1f} medians"
        report(
            name, value, f"{factor} times as fast", before.sum() >= factor * now.sum()
        )
    years, sector = (np.divide(*np.sum(new[k], axis=0)) for k in ("tess_years", "tess"))
    report(
        "tess_years over tess, for each point",
        f"{years / sector:.1f}",
        2,
        years <= 2 * sector,
    )
    before, now = (np.divide(*np.sum(each["peaks"], axis=0)) for each in (old, new))
    report("peaks over autopower", f"{now:.1f}, and {before:.1f} before", 2, now <= 2)
    value = f"{new['modes']:.1f} s against {old['modes']:.1f} s"
    report("40 modes", value, "a third", 3 * new["modes"] <= old["modes"])
