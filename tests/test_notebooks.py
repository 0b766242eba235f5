"""In a real Jupyter kernel: the manual's notebooks, and what shows itself in one."""

import base64
import io
import os
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from PIL import Image
from places import ROOT

NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Runs a notebook in this Python, and returns each change that it made to any of its displays."""
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):  # not the user's kernels
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))

    def call(notebook):
        displays = []

        class Client(NotebookClient):
            def process_message(self, message, cell, index):
                if message["msg_type"] in ("display_data", "update_display_data"):
                    displays.append((index, message["content"]["data"]))
                return super().process_message(message, cell, index)

        Client(notebook, timeout=500, resources={"metadata": {"path": tmp_path}}).execute()
        return displays

    return call


def test_the_notebooks_are_listed_and_stored_without_outputs():
    assert len(NOTEBOOKS) == 3
    for path in NOTEBOOKS:
        assert f"(notebooks/{path.name})" in (ROOT / "docs" / "python.md").read_text("utf-8")
        assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)


@pytest.mark.long
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_each_figure_once(path, execute):
    notebook = nbformat.read(path, 4)
    execute(notebook)
    figures = 0
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        shown = [output.get("data", {}) for output in cell.outputs]
        images = [
            Image.open(io.BytesIO(base64.b64decode(one["image/png"]))) for one in shown if "image/png" in one
        ]
        assert len(images) == cell.source.splitlines()[-1].startswith("plot.")
        assert all(len(image.getcolors(2**24)) > 100 for image in images)
        assert all(len(one.get("text/plain", "").splitlines()) < 15 for one in shown)
        assert not any(output.get("name") == "stderr" for output in cell.outputs), cell.outputs
        figures += len(images)
    assert figures >= 3


@pytest.mark.long
def test_long_calls_show_a_bar_and_the_stop_button_leaves_a_whole_step(execute):
    cells = [
        """
import os, signal, time, numpy as np, rvm_hpc
pause, stop_at = 0.0, np.inf
def driver(x, t):
    global stop_at
    time.sleep(pause)
    if np.max(t) > stop_at:
        stop_at = np.inf
        os.kill(os.getpid(), signal.SIGINT)
    return 1e-6 * np.sin(x / 5 - t)
case = rvm_hpc.load_case("two-stream", {"space.points": 16, "time.end": 8, "external.Ex": driver})
sim = rvm_hpc.Simulation(case)
""",
        "sim.step(2)",
        "pause = 0.05; sim.step(30)",
        "result = rvm_hpc.run(case, 'run'); pause = 0.0",
        """
unbroken, stop_at = sim.copy(), 10
try:
    sim.step(100)
except KeyboardInterrupt:
    assert 10 < sim.time < 11
sim.step(60 - sim.steps)
unbroken.step(60 - unbroken.steps)
assert np.array_equal(sim.distribution("electrons"), unbroken.distribution("electrons"))
""",
    ]
    displays = execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(text) for text in cells]))
    assert not [data for index, data in displays if index == 1]
    for cell in (2, 3):
        *bars, last = (data["text/html"] for index, data in displays if index == cell)
        assert bars and all("<progress" in bar and "of 32" in bar for bar in bars) and not last
