"""Fill the manual's generated parts from the registries and docstrings: python scripts/tables.py"""

import inspect
import re
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import sfcflux
from sfcflux.accessor import Plots, SfcfluxAccessor
from sfcflux.core.flags import FLAGS
from sfcflux.core.screening import BOUNDS
from sfcflux.diagnostics.stability_functions import Functions
from sfcflux.inputs import INPUTS, PRODUCTS
from sfcflux.planning.keywords import HELP_HEADING, OPTIONS
from sfcflux.results import outputs
from sfcflux.schemes.choices import choices
from sfcflux.schemes.function_sets import STABLE_SETS
from sfcflux.schemes.methods.universal import Universal, universal

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARKED = re.compile(r"(<!-- table: ([a-z ]+) -->\n).*?(<!-- end table -->)", re.DOTALL)
#: The source of the roughness lengths of land covers, which get a table of their own.
LAND_COVERS = "Garratt (1992), The Atmospheric Boundary Layer, Table A6"


def code(*names: str | None) -> str:
    return ", ".join(f"`{name}`" for name in names if name)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        parts = str(value).replace("|", "\\|").split("`")
        parts[::2] = [part.replace("*", "\\*") for part in parts[::2]]
        return "`".join(parts)

    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(cell, line))} |\n" for line in lines)


def entries(title: str) -> list[tuple[str, str, str, str]]:
    return next(rows for name, rows in choices().items() if name.startswith(title))


def choice_table(title: str, third: str) -> str:
    rows = ((code(name), *rest) for name, *rest in entries(title) if rest[-1] != LAND_COVERS)
    return markdown(("Name", "What it is", third, "Source"), rows)


def land_covers() -> str:
    rows = (
        (code(name), summary.removeprefix("z0 = "))
        for name, summary, _, source in entries("Roughness")
        if source == LAND_COVERS
    )
    return markdown(("Name", "z0"), rows)


def universal_constants() -> str:
    pairs = {name: universal(Universal(), each).parameters for name, each in STABLE_SETS.items()}
    rows = ((code(name), f"{x['gamma']:g}", f"{x['zeta_a']:g}") for name, x in pairs.items())
    return markdown(("Functions", "γ", "ζa"), rows)


def variables(table: dict[str, outputs.Output]) -> str:
    rows = (
        (
            code(name)
            + (" (default)" if table is outputs.FLUXES and name in outputs.DEFAULT else ""),
            output.units,
            output.long_name,
            code(output.standard_name),
        )
        for name, output in table.items()
    )
    return markdown(("Name", "Units", "Meaning", "CF standard name"), rows)


def plausible(name: str) -> str:
    lowest, highest, *_ = BOUNDS["wind_height" if name == "height" else name]
    return f"{'above 0' if 0 < lowest < 1e-9 else f'{lowest:g}'} to {highest:g}"


def inputs() -> str:
    rows = (
        (code(name), i.description, i.units, plausible(name), code(*i.standard_names[:1]))
        for name, i in INPUTS.items()
    )
    return markdown(("Keyword", "Meaning", "SI units", "Bounds", "CF standard name"), rows)


def products() -> str:
    rows = ((p.name, p.description, p.checked) for p in PRODUCTS.values())
    return markdown(("Product", "Covers", "Checked against"), rows)


def flags() -> str:
    rows = ((f.mask, code(f.meaning), f.cause, f.values) for f in FLAGS)
    return markdown(("Mask", "Meaning", "Set where", "Values"), rows)


def options() -> str:
    return markdown(("Option", "Meaning"), ((code(n), o.help) for n, o in OPTIONS.items()))


def signature(title: str, thing: object) -> str:
    """Return how a thing is called, with `**options` for the options that all calls share."""
    if inspect.isclass(thing) and issubclass(thing, BaseException):
        return title
    parameters = inspect.signature(thing).parameters
    shared = OPTIONS.keys() <= parameters.keys()
    own = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for name, parameter in parameters.items()
        if name != "self" and not (shared and (name in OPTIONS or name in INPUTS))
    ]
    own += [inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD)] * shared
    return title + str(inspect.Signature(own))


def entry(title: str, thing: object) -> str:
    """Return a heading, the signature, and the docstring as Markdown, less its examples."""
    text = re.split(rf"\n\n(?:{HELP_HEADING}|Examples\n)", inspect.getdoc(thing))[0]
    text = text.replace("``", "`")
    text = re.sub(r"`[^`]*`|\*", lambda m: m[0] if m[0] != "*" else "\\*", text)
    text = re.sub(r"^(\w[\w., ]*?)(?: : .*)?\n {4}(?=\S)", r"- `\1`: ", text, flags=re.MULTILINE)
    text = re.sub(r"^Parameters\n-+\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"^(\w+)\n-+\n(?:- )?", r"**\1.** ", text, flags=re.MULTILINE)
    return f"### {title}\n\n```text\n{signature(title, thing)}\n```\n\n{text}\n\n"


def members(owner: type, prefix: str = "") -> str:
    """Return a table of the public methods, each with the first line of its docstring."""
    rows = (
        (code(signature(prefix + name, member)), inspect.getdoc(member).splitlines()[0])
        for name, member in vars(owner).items()
        if inspect.isfunction(member) and name[0] != "_"
    )
    return markdown(("Call", "Does"), rows)


def package() -> str:
    return "".join(entry(f"sfcflux.{name}", getattr(sfcflux, name)) for name in sfcflux.__all__)


TABLES = {
    "methods": partial(choice_table, "Methods", "Range"),
    "algorithms": partial(choice_table, "Algorithms", "For"),
    "stable functions": partial(choice_table, "Stable", "Data"),
    "unstable functions": partial(choice_table, "Unstable", "Data"),
    "roughness": partial(choice_table, "Roughness", "For"),
    "kb inverse": partial(choice_table, "Laws", "For"),
    "outputs": partial(variables, outputs.FLUXES),
    "profile outputs": partial(variables, outputs.PROFILE | outputs.ALOFT),
    "boundary layer outputs": partial(variables, outputs.BOUNDARY_LAYER),
    "land covers": land_covers,
    "universal constants": universal_constants,
    "accessor": partial(members, SfcfluxAccessor),
    "plots": partial(members, Plots, "plot."),
    "functions": partial(members, Functions),
    **{make.__name__: make for make in (inputs, products, flags, options, package)},
}


def filled(text: str) -> str:
    """Return a page with its generated parts brought up to date."""
    return MARKED.sub(lambda m: f"{m[1]}\n{TABLES[m[2]]().strip()}\n\n{m[3]}", text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        text = page.read_text(encoding="utf-8")
        if (fresh := filled(text)) != text:
            page.write_text(fresh, encoding="utf-8")
