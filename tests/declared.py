"""Every table that a release can have, found from the declarations in the source."""

import runpy
from pathlib import Path

DECLARED = runpy.run_path(str(Path(__file__).resolve().parents[1] / "docs/write_reference.py"))[
    "release_tables"
]()
