"""The contributing page's recipes work, and name every file that they need."""

import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

import bgls_astropy
from bgls_astropy import simulate

PAGE = Path(__file__).parents[1] / "docs" / "contributing.rst"


def test_a_new_shape_proposal_and_noise_component(tmp_path):
    shutil.copytree(Path(bgls_astropy.__file__).parent, tmp_path / "bgls_astropy")
    blocks = re.findall(
        r":caption: (\S+)\n((?:\n|   .*\n)+)", PAGE.read_text(encoding="utf-8")
    )
    assert len(blocks) == 6
    for name, code in blocks:
        with (tmp_path / name).open("a", encoding="utf-8") as file:
            file.write(textwrap.dedent(code))
    t, y, dy = simulate.sinusoid(amplitude=0, sigma=0.1, rng=0)
    y += sum(np.sin(2 * np.pi * k * t / 7.3) / k for k in (1, 3, 5))
    rows = np.transpose([t, y, dy])
    np.savetxt(tmp_path / "star.txt", rows, header="time flux flux_err")
    command = [sys.executable, "-m", "bgls_astropy", "star.txt", "--plot", "star.png"]
    for flags in (["--auto"], ["--shape", "odd", "--overwrite"]):
        run = subprocess.run(
            command + flags, cwd=tmp_path, capture_output=True, text=True, check=True
        )
        assert re.search(r"Period: 7\.(30|29)", run.stdout)
        assert "Shape: odd harmonics" in run.stdout
        assert "Noise: " in run.stdout
    fitted = (
        "import bgls_astropy as b; ls = b.BayesianLombScargle.from_file('star.txt')"
    )
    fitted += "; print(*dict(ls.find_period()._curve.model.noise.others))"
    assert b"quick" in subprocess.check_output(
        [sys.executable, "-c", fitted], cwd=tmp_path
    )
    listing = "from bgls_astropy.search import proposals; print(proposals.FOLLOW_UPS)"
    listed = subprocess.check_output([sys.executable, "-c", listing], cwd=tmp_path)
    assert b"yearly_aliases" in listed
