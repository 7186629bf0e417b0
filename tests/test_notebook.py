"""The example notebook, in a real kernel."""

from pathlib import Path

import nbformat
import pytest

from helpers import query, with_parsed_project

NOTEBOOK = Path(__file__).parents[1] / "examples" / "notebook" / "study.ipynb"


def test_it_is_stored_without_outputs():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    assert cells and not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.slow
def test_it_finds_what_it_planted_and_draws_it_quietly(tmp_path, dbt_project):
    from nbclient import NotebookClient

    study = with_parsed_project(tmp_path / "bike-lanes", dbt_project)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    said = "".join(output.get("text", "") for output in outputs)
    assert "Warning" not in said, said  # Python's, not the study's own.
    assert outputs[-1].data["image/svg+xml"].count('aria-roledescription="line mark"') == 2
    found = query(study, "select verdict, estimate from findings order by question")
    assert found == [
        {"verdict": "toward", "estimate": pytest.approx(2, abs=0.4)},
        {"verdict": "away", "estimate": pytest.approx(1, abs=0.4)},
    ]
