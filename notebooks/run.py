"""Run every notebook, and store its outputs so that it can be read without running: python notebooks/run.py"""

import tempfile
from pathlib import Path

import nbclient
import nbformat

for path in sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        nbclient.execute(notebook, cwd=folder, timeout=300, record_timing=False)
    nbformat.write(notebook, path)
