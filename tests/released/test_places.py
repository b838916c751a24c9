"""Every released pickle opens in an interpreter that has imported nothing."""

import gzip
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u

RELEASED = Path(__file__).parent
# Each pickle gets a fork of an interpreter that holds no part of the package.
OPENING = """
import os, pickle, sys
import astropy.table, astropy.time, astropy.timeseries, scipy.fft, scipy.ndimage
sys.modules["celerite2"] = None
for stored in pickle.load(sys.stdin.buffer):
    if not os.fork():
        assert "bgls_astropy" not in sys.modules
        opened = pickle.loads(stored)
        assert sys.modules["celerite2"] is None and "celerite2.terms" not in sys.modules
        print(type(opened).__name__, flush=True)
        os._exit(0)
    os.wait()
"""

pytestmark = pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote them")


def samples():
    """The bytes of every released object."""
    found = [(RELEASED / "version1.pickle").read_bytes()]
    found += pickle.loads((RELEASED / "version2_views.pickle").read_bytes()).values()
    for path in sorted(RELEASED.glob("*.pickle.gz")):
        found += pickle.loads(gzip.decompress(path.read_bytes())).values()
    return [each for each in found if b"bgls_astropy" in each]


def places_in(stored):
    return frozenset(re.findall(rb"bgls_astropy\.([a-z_.]+)", stored))


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_each_opens_in_a_fresh_interpreter_without_celerite2():
    # Those with a term of the user's own need celerite2.
    kinds = {places_in(each): each for each in samples() if b"SHOTerm" not in each}
    distinct = list(kinds.values())
    command = [sys.executable, "-c", OPENING]
    printed = subprocess.check_output(command, input=pickle.dumps(distinct))
    assert printed.decode().split() == [
        type(pickle.loads(s)).__name__ for s in distinct
    ]


def test_a_posterior_a_stack_and_a_projection_of_version_0_4_open():
    stored = pickle.loads((RELEASED / "version2_views.pickle").read_bytes())
    posterior, stack, projection = map(pickle.loads, stored.values())
    assert posterior.probability(0.07 / u.day, 0.09 / u.day) > 0.99
    assert stack.power[-1].argmax() == projection.chi2_removed.argmax() == 3
