"""The file of ``--priorities``, as programs save it."""

import pytest

from daskgraph._cli.priorities import read_priorities
from tests.io.reading import put

FILES = {
    "a Series with no name": ",0\nZoë,0.5\nbo,2\n",
    "decimal commas": "id;p\r\nZoë;0,5\r\nbo;2\r\n",
    "decimal commas with no header": "Zoë;0,5\nbo;2\n",
    "windows-1252": "id,p\r\nZoë,0.5\r\nbo,2\r\n".encode("cp1252"),
}


@pytest.mark.parametrize("name", FILES)
def test_as_the_clean_file(tmp_path, name):
    assert read_priorities(str(put(tmp_path, FILES[name]))).to_dict() == {"Zoë": 0.5, "bo": 2}
