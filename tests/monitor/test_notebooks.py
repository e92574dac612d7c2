import json
import re

import nbformat
import pytest

from tests.monitor.notebooks import NOTEBOOKS, execute

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_notebook_can_be_read_without_running(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [x for x in outputs if x.output_type == "error" or x.get("name") == "stderr"]
    assert not re.search(r"widget|[ '\"]/(tmp|home|root|work)/", json.dumps(notebook))


@pytest.mark.slow
@each_notebook
def test_notebook_runs_draws_and_leaves_no_files(path, tmp_path):
    outputs = execute(nbformat.read(path, 4), tmp_path)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_progress_in_a_notebook_is_a_widget(tmp_path):
    code = (
        "import daskgraph as dg, daskgraph._monitor.progress as progress\n"
        "progress._DELAY = 0\n"
        "graph = dg.generate.path(10)"
    )
    outputs = execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path)
    assert any("application/vnd.jupyter.widget-view+json" in o.get("data", {}) for o in outputs)
