import subprocess
import sys

import pytest

MODULE = """
from typing import NamedTuple
import numpy as np
from daskgraph._engine.kernels.jit import kernel

class {name}(NamedTuple):
    values: np.ndarray

@kernel()
def first(pair):
    return pair.values[0]

def main():
    print(first({name}(np.array([7]))))
"""


@pytest.mark.slow
def test_a_cache_left_by_an_older_version_is_replaced(tmp_path):
    for name in "Old", "Renamed":
        (tmp_path / "versioned.py").write_text(MODULE.format(name=name))
        command = [sys.executable, "-c", "import versioned; versioned.main()"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True) == "7\n"
    assert list(tmp_path.glob("__pycache__/*.nbi"))
