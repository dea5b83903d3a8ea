"""The reference would prove nothing if it called the package."""

import ast
import sys
from pathlib import Path


def test_the_reference_imports_nothing_that_knows_sfcflux():
    imported = set()
    for path in Path(__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(str(node.module).partition(".")[0])
    assert imported - sys.stdlib_module_names == {"numpy", "scipy", "pycoare", "reference"}
