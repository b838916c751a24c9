"""Where the real data are. They belong to others, and are not in the project."""

import os
from pathlib import Path

#: It holds ``data``, ``archives`` and ``truth``.
FOLDER = Path(
    os.environ.get("BGLS_ASTROPY_DATA")
    or Path(__file__).resolve().parents[2] / "shared"
)
