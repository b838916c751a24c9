"""Each table that the command writes, in each format."""

import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

from bgls_astropy import simulate
from bgls_astropy.cli import main
from bgls_astropy.cli.outputs import TABLE_FORMATS

pytestmark = pytest.mark.filterwarnings("ignore:Time column .* reference position")


@pytest.mark.parametrize("is_absolute", [False, True])
@pytest.mark.parametrize("suffix", TABLE_FORMATS)
def test_peaks_timings_and_surveys_come_back(tmp_path, suffix, is_absolute):
    t, y, dy = simulate.sinusoid(period=12.3, amplitude=5, rng=1)
    time = Time(59000 + t, format="mjd") if is_absolute else t
    star = np.arange(t.size) % 2
    columns = {"time": time, "flux": y, "flux_err": dy, "star": star}
    QTable(columns).write(source := tmp_path / "star.ecsv")
    one, timings, survey = (tmp_path / f"{n}{suffix}" for n in ("one", "oc", "all"))
    command = [str(source), "--auto", "--minimum-period", "3", "--output"]
    assert (
        main([*command, str(one), "--groups", "star", "--timings", str(timings)]) == 0
    )
    assert main([*command, str(survey), "--id", "star"]) == 0
    assert np.asarray(QTable.read(one)["period"])[0] == pytest.approx(12.3, rel=0.01)
    assert np.asarray(QTable.read(survey)["period"]) == pytest.approx([12.3] * 2, 0.01)
    assert "o_minus_c" in QTable.read(timings).colnames
