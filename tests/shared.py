"""Public graphs with known figures. They are not part of the project, so tests may lack them."""

import json
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
EXPECTED = json.loads((DATA / "expected.json").read_text()) if DATA.is_dir() else {}

needs_shared_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")
