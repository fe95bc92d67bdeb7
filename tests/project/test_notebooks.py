from pathlib import Path

import pytest

nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))

FOLDER = Path(__file__).parents[2] / "notebooks"

# What each notebook must show, in a table, a plot or a line of text.
SHOWN = {
    "1-tour": ["<table", "<svg", "1.22006", "agrees"],
    "2-paper": ["<table", "<svg", "1.999"],
    "3-formulation": ["<table", "optimal by convex", "local by nlp", "Verdict(ok=True"],
    "4-validation": ["<table", "700727.09", "local by highest_fare"],
    "5-curves": ["<table", "<svg", "4.89", "1.57"],
}


each_notebook = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)


def assert_shows(notebook, expected):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = " ".join(text for output in outputs for text in output.get("data", {}).values())
    assert [text for text in expected if text not in shown] == []
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


@each_notebook
def test_a_notebook_is_stored_with_its_outputs(path):
    assert_shows(nbformat.read(path, as_version=4), SHOWN[path.stem])


@each_notebook
@pytest.mark.slow
def test_a_notebook_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    assert_shows(notebook, SHOWN[path.stem])
