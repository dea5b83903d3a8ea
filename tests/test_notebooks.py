"""The committed notebooks read on the web as they are. scripts/run_notebooks.py executes them."""

import json
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
NAMES = [
    "1_era5",
    "2_arctic_stability",
    "3_choosing_a_method",
    "4_towers_and_wind_energy",
    "5_an_arctic_paper",
    "6_the_published_figures",
]
MACHINE_PATH = re.compile(r"(?<![\w./<])/[\w.-]+/[\w.-]+|\b[A-Z]:\\|site-packages|ipykernel_\d")


@pytest.fixture(params=NAMES)
def path(request):
    return FOLDER / f"{request.param}.ipynb"


@pytest.fixture
def cells(path):
    return json.loads(path.read_text(encoding="utf-8"))["cells"]


def code(cells):
    return [cell for cell in cells if cell["cell_type"] == "code"]


def outputs(cells):
    return [output for cell in code(cells) for output in cell["outputs"]]


def test_every_notebook_is_checked():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == NAMES


def test_cells_were_executed_once_and_in_order(cells):
    counts = [cell["execution_count"] for cell in code(cells)]
    assert counts == list(range(1, len(counts) + 1))


def test_there_are_figures_and_no_errors(cells):
    assert any("image/png" in output.get("data", {}) for output in outputs(cells))
    assert [output for output in outputs(cells) if output["output_type"] == "error"] == []


def test_nothing_of_the_machine_is_stored(cells):
    texts = [cell["source"] for cell in cells]
    for output in outputs(cells):
        texts.append(output.get("text", ""))
        texts += [text for kind, text in output.get("data", {}).items() if kind.startswith("text")]
    assert [found for text in texts for found in MACHINE_PATH.findall("".join(text))] == []
    assert not any("execution" in cell["metadata"] for cell in cells)


def test_only_the_first_line_names_the_data_and_the_sample_is_called_synthetic(cells):
    lines = [line for cell in code(cells) for line in cell["source"]]
    assert [line for line in lines if "sample_data" in line] == lines[:1]
    assert "synthetic" in "".join(cells[0]["source"])


def test_the_file_is_small(path):
    assert path.stat().st_size < 1_000_000
