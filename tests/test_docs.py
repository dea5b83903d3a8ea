"""Every example in the README, the manual and the docstrings runs, and no table is stale."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from click.testing import CliRunner

import sfcflux
from sfcflux.cli import main
from sfcflux.schemes.function_sets import STABLE_SETS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TABLES = runpy.run_path(str(ROOT / "scripts" / "tables.py"))

pytestmark = pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")


def examples(page):
    pattern = r"^```(python|sh)\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True) or [""]
            if program == "sfcflux":
                result = CliRunner().invoke(main, arguments)
                assert result.exit_code == 0, f"{line}\n{result.output}"
            elif program == "make":
                assert re.search(
                    rf"^{arguments[0]}:", (ROOT / "Makefile").read_text(), re.MULTILINE
                )
    plt.close("all")


def test_the_examples_of_the_docstrings_run():
    names = [module.name for module in pkgutil.walk_packages(sfcflux.__path__, "sfcflux.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 20
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_tables_are_fresh(page):
    text = page.read_text(encoding="utf-8")
    assert TABLES["filled"](text) == text, "run `make docs`"


def test_every_table_is_in_the_manual():
    texts = (page.read_text(encoding="utf-8") for page in PAGES)
    used = {match[2] for text in texts for match in TABLES["MARKED"].finditer(text)}
    assert used == set(TABLES["TABLES"])


@pytest.fixture(scope="module")
def port():
    """Return the functions that the page on models prints, and the rows of its table."""
    page, functions = ROOT / "docs" / "model.md", {}
    for _, code in examples(page):
        if "def " in code:
            assert "sfcflux" not in code
            exec(code, functions)
    rows = re.findall(r"^\| `(\w+)` \|([-\d.| ]+)\|$", page.read_text("utf-8"), re.MULTILINE)
    return functions, {name: [float(cell) for cell in cells.split("|")] for name, cells in rows}


@pytest.mark.parametrize("name", STABLE_SETS)
def test_the_printed_universal_formula_and_constants_give_the_packages_zeta(port, name):
    functions, table = port
    *constants, check = table[name]
    rib, cap = np.linspace(0.005, 0.2, 40), 2.3 if name == "sukoriansky2008" else np.inf
    for z0, z0h in [(1e-5, 1e-5), (3.3e-4, 2.3e-4), (1e-2, 1e-3), (0.1, 1e-2)]:
        typed = [min(functions["universal_zeta"](x, 10, z0, z0h, *constants), cap) for x in rib]
        ours = sfcflux.similarity(
            rib, height=10, z0=z0, z0h=z0h, method="universal", functions=name
        )
        # The table has seven digits, and the powers magnify their rounding up to twenty times.
        np.testing.assert_allclose(typed, ours.zeta, rtol=1e-5)
    typed = functions["universal_zeta"](0.1, 10, 1e-3, 1e-4, *constants)
    assert typed == pytest.approx(check, abs=6e-5)  # printed to four decimals


def test_the_printed_transfer_coefficients_are_the_packages(port):
    rib, place = [0.01, 0.07, 0.2], {"z0": 1e-2, "z0h": 1e-3}
    ours = sfcflux.similarity(rib, height=10, **place, method="universal")
    typed = [port[0]["coefficients"](zeta, 10, **place) for zeta in ours.zeta.values]
    np.testing.assert_allclose(np.transpose(typed), [ours.cd, ours.ch], rtol=1e-6)


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md", "CHANGELOG.md"])
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / name).read_text(encoding="utf-8"))
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []
