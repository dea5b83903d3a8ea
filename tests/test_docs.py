"""Every example in the README, the manual and the docstrings runs, and no table is stale.

So do the examples of the last release's manual.
"""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner

import sfcflux
from sfcflux.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TABLES = runpy.run_path(str(ROOT / "scripts" / "tables.py"))
RELEASE = re.search(r"^RELEASE \?= (\w+)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1]

pytestmark = pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")


def examples(text):
    return re.findall(r"^```(python|sh)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def released(page):
    """Return a page as the last release had it; nothing if the checkout has no history."""
    name = f"{RELEASE}:{page.relative_to(ROOT).as_posix()}"
    return subprocess.run(["git", "-C", ROOT, "show", name], capture_output=True).stdout.decode()


TEXTS = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
TEXTS |= {f"released {x.name}": released(x) for x in PAGES if x.name != "architecture.md"}


@pytest.mark.parametrize("page", [name for name, text in TEXTS.items() if examples(text)])
def test_the_examples_of_a_page_run(page, tmp_path, store):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    namespace = {}
    for language, code in examples(TEXTS[page]):
        if language == "python":
            exec(compile(code, page, "exec"), namespace)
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


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md", "CHANGELOG.md"])
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / name).read_text(encoding="utf-8"))
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []
