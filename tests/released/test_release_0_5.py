"""What version 0.5.0 stored."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from numpy.testing import assert_allclose

RELEASED = Path(__file__).parent
EXPECTED = json.loads((RELEASED / "release_0.5.0.json").read_text())

pytestmark = pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote them")


def opened(name):
    """The sample, and today's pickle of it."""
    stored = gzip.decompress((RELEASED / "release_0.5.0.pickle.gz").read_bytes())
    old = pickle.loads(pickle.loads(stored)[name])
    return old, pickle.loads(pickle.dumps(old))


@pytest.mark.parametrize("name", EXPECTED["tables"])
def test_tables_keep_every_cell_and_can_be_written(name, tmp_path):
    for table in opened(f"table of {name}"):
        assert table.pformat()
        table.write(tmp_path / "table.ecsv", overwrite=True)
        for each in (table, QTable.read(tmp_path / "table.ecsv")):
            assert each.colnames == list(EXPECTED["tables"][name])
            for column, expected in zip(
                each.itercols(), EXPECTED["tables"][name].values(), strict=True
            ):
                cells = np.asarray(column.mjd if isinstance(column, Time) else column)
                known = [k for k, cell in enumerate(expected) if cell is not None]
                values = [expected[k] for k in known]
                if cells.dtype.kind == "f":
                    assert_allclose(cells[known], values, rtol=1e-12)
                else:
                    assert np.ma.filled(column, "")[known].tolist() == values


@pytest.mark.parametrize("name", EXPECTED["results"])
def test_results_keep_their_periods_and_residuals(name):
    expected = EXPECTED["results"][name]
    for result in opened(f"result of {name}"):
        assert_allclose(np.asarray(result.table["period"]), expected["period"])
        residuals = np.asarray(result.residuals)[::11][:5]
        assert_allclose(residuals, expected["residuals"], rtol=1e-6)
        assert repr(result)


def test_timing_variations_are_kept():
    for result in opened("result of timing variations"):
        assert "Timing variations: found" in repr(result)
        assert_allclose(
            result.timings()["o_minus_c"].value, EXPECTED["o_minus_c"], atol=1e-7
        )
