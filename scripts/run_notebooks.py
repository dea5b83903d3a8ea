"""Execute the notebooks from their own folder, and fail at the first error.

With --write, store the outputs, without timings, the compiler's notice or the paths in warnings.
"""

import argparse
import os
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
#: Python prints a warning as "path:line: Category: text", and then the indented line of source.
WARNING = re.compile(r"^.+?:\d+: (\w*Warning: .*\n)(?:  .*\n)?", flags=re.MULTILINE)


def execute(path: Path) -> nbformat.NotebookNode:
    """Return the notebook with fresh outputs. A cell that fails raises CellExecutionError."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=600,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
    )
    return client.execute()


def clean(notebook: nbformat.NotebookNode) -> None:
    """Remove what belongs to this run and this machine."""
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
        for output in list(cell.get("outputs", [])):
            if output.output_type == "stream":
                output.text = WARNING.sub(r"\1", output.text)
                if not output.text:
                    cell.outputs.remove(output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all in notebooks/")
    parser.add_argument("--write", action="store_true", help="store the outputs")
    arguments = parser.parse_args()
    paths = arguments.notebooks or sorted(FOLDER.glob("*.ipynb"))
    if not paths:
        parser.error(f"there are no notebooks in {FOLDER}")
    os.environ.pop("MPLBACKEND", None)  # any but the kernel's own would drop the figures
    for path in paths:
        print(f"Running {path.name}", flush=True)
        notebook = execute(path)
        if arguments.write:
            clean(notebook)
            nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
