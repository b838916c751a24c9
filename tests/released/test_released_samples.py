"""What version 0.4.0 stored, beside the results that it pickled without times."""

import gzip
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from numpy.testing import assert_allclose

from bgls_astropy import search_catalog

RELEASED = Path(__file__).parent
EXPECTED = json.loads((RELEASED / "version2_more.json").read_text())

pytestmark = pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote them")


def opened(name):
    """The sample, and today's pickle of it."""
    stored = gzip.decompress((RELEASED / "version2_more.pickle.gz").read_bytes())
    old = pickle.loads(pickle.loads(stored)[name])
    return old, pickle.loads(pickle.dumps(old))


def test_a_multiband_instance_gives_its_numbers():
    for ls in opened("multiband"):
        power = ls.power([0.01, 0.0813, 0.4] / u.day)
        assert_allclose(power, EXPECTED["multiband"]["power"], rtol=1e-7)
        assert ls.false_alarm_probability(power.max()) < 1e-6


@pytest.mark.parametrize("name", ["peaks", "timings"])
def test_tables_keep_their_absolute_times(name, tmp_path):
    for table in opened(name):
        table.write(tmp_path / "table.xml", format="votable", overwrite=True)
        for each in (table, QTable.read(tmp_path / "table.xml")):
            for column, values in EXPECTED[name].items():
                assert_allclose(each[column].value, values, rtol=1e-14)


@pytest.mark.parametrize("name", ["steps", "bands"])
def test_results_keep_their_parts(name):
    for result in opened(name):
        points = result.points()[::37][:4]
        for column, values in EXPECTED[name].items():
            found = (
                points[column] if column in points.colnames else result.other_periods
            )
            assert_allclose(np.asarray(found), values, atol=1e-7)
        assert len(result.signals) == 1 + len(result.other_periods)
        assert ("steps: 2" if name == "steps" else "Band scales") in repr(result)


def test_an_automatic_survey_resumes(tmp_path):
    path, t = tmp_path / "saved", np.arange(20.0) ** 2 / 8
    path.write_bytes((RELEASED / "version1_auto_0.4.0.checkpoint").read_bytes())
    stored = json.loads(path.read_text().splitlines()[1].partition(" ")[2])["rows"][0]
    curves = {"a": (t, t % 3, 0.5), "b": (t, t % 4, 0.5)}
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="by .* 0.4.0"):
        table = search_catalog(curves, auto=True, checkpoint=path, executor=pool)
    assert table["frequency"][0] == stored[0]
    assert table["period"][1] == pytest.approx(4, rel=0.05)
