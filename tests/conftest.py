import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from bgls_astropy.engines import compiled

from .outside_data import FOLDER

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def real_data():
    folder = FOLDER / "data"
    if not folder.is_dir():
        pytest.skip(f"the real data are not in {folder}")
    return folder


@pytest.fixture
def data():
    """60 points with a period of 7.3 and uneven errors."""
    rng = np.random.default_rng(1)
    t = np.sort(rng.uniform(0, 100, 60))
    dy = rng.uniform(0.5, 1.5, 60)
    return t, 5 + 2 * np.sin(2 * np.pi * t / 7.3 + 1) + rng.normal(0, dy), dy


@pytest.fixture
def full_model(data):
    """The data with three offsets, a parabola and two covariates, and those options."""
    t, y, dy = data
    rng = np.random.default_rng(2)
    groups, covariates = (
        rng.choice(["a", "b", "c"], t.size),
        rng.normal(size=(t.size, 2)),
    )
    y = y + 30 * (groups == "b") + 1e-3 * t**2 + covariates @ [2, -1]
    return (t, y, dy), {"groups": groups, "trend": 2, "covariates": covariates}


@pytest.fixture(params=compiled.CHOICES)
def each_kernel(request):
    """Runs a test on NumPy, and on each instruction set that this machine has."""
    before = compiled.in_use
    compiled.use(request.param)
    yield request.param
    compiled.use(before)
