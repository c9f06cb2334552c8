"""The notebooks run, and the committed copies can be read without running them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import pydr

FOLDER = Path(__file__).parent.parent / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# In a process of its own, so that the kernel's event loop and sockets end with it. With no folders of
# kernels to search, the only one is the running interpreter's.
EXECUTE = """
import sys
import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

notebook = nbformat.read(sys.argv[1], as_version=4)
manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
NotebookClient(notebook, km=manager, startup_timeout=600).execute(cleanup_kc=True)
nbformat.write(notebook, sys.argv[2])
"""


def cells(path, kind):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


def outputs(path):
    return [output for cell in cells(path, "code") for output in cell.outputs]


def figures(path):
    return sum("image/png" in output.get("data", {}) for output in outputs(path))


def complaints(path):
    return [each for each in outputs(path) if each.output_type == "error" or each.get("name") == "stderr"]


@each_notebook
def test_it_runs_without_warnings_and_leaves_nothing(path, tmp_path):
    folder, executed = tmp_path / "run", tmp_path / path.name
    folder.mkdir()
    environment = os.environ | {"IPYTHONDIR": str(tmp_path / "ipython")}
    environment.pop("MPLBACKEND", None)
    command = [sys.executable, "-c", EXECUTE, path, executed]
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert complaints(executed) == []
    assert figures(executed) == figures(path)
    assert list(folder.iterdir()) == []


@each_notebook
def test_the_committed_copy_was_run_from_top_to_bottom(path):
    counts = [cell.execution_count for cell in cells(path, "code")]
    assert counts == list(range(1, len(counts) + 1))
    assert figures(path) > 0
    assert complaints(path) == []


@each_notebook
def test_it_reads_well_on_a_code_host(path):
    prose = "\n".join(cell.source for cell in cells(path, "markdown"))
    printed = [each.get("text") or each["data"]["text/plain"] for each in outputs(path)]
    assert "synthetic" in prose
    assert "$" not in prose, "MathJax reads dollar signs as a formula's ends"
    assert [target for target in re.findall(r"\]\(([^)#]+)", prose) if not (FOLDER / target).exists()] == []
    assert [text for text in printed if re.search(r"/(tmp|home|var|Users)/|[A-Z]:\\", text)] == []


def test_every_figure_is_shown():
    code = "\n".join(cell.source for path in NOTEBOOKS for cell in cells(path, "code"))
    assert set(re.findall(r"pydr\.plot\.(\w+)\(", code)) == set(pydr.plot.__all__)
    assert set(re.findall(r"markets\.plot\.(\w+)\(", code)) == set(pydr.markets.plot.__all__)
