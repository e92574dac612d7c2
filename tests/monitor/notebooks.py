"""Run the notebooks and store their outputs: ``python -m tests.monitor.notebooks``."""

import os
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


def execute(notebook, folder):
    resources = {"metadata": {"path": folder}}
    NotebookClient(notebook, timeout=500, record_timing=False, resources=resources).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def renew(path):
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        execute(notebook, folder)
    for cell in notebook.cells:
        if cell.cell_type == "code":  # logs, and the notice about compiling
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["DASK_DASKGRAPH__PROGRESS"] = "False"
    for each in NOTEBOOKS:
        renew(each)
