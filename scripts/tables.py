"""Fill the manual's generated parts from the registries and docstrings: python scripts/tables.py"""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import sfcflux
from sfcflux.accessor import Plots, SfcfluxAccessor
from sfcflux.core.flags import FLAGS
from sfcflux.core.screening import BOUNDS
from sfcflux.inputs import INPUTS, PRODUCTS
from sfcflux.planning.keywords import HELP_HEADING, OPTIONS
from sfcflux.results import outputs
from sfcflux.schemes.choices import choices
from sfcflux.schemes.function_sets import STABLE_SETS
from sfcflux.schemes.methods.universal import Universal, universal

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARKED = re.compile(r"(<!-- table: ([a-z ]+) -->\n).*?(<!-- end table -->)", re.DOTALL)
#: What most sets of functions say alike, which the text above their tables says once.
USUAL = r"φ_m; φ_h: |(\. Pr0 = 1)?, k = 0\.4$"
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


def cited(reference: str) -> str:
    """Return the authors and years alone. `sfcflux methods` and each result have the rest."""
    return "; ".join(
        re.sub(r"(\(\d{4}\)|IFS documentation).*", r"\1", x) for x in reference.split("; ")
    )


def choice_table(title: str, third: str) -> str:
    rows = (
        (code(name), re.sub(USUAL, "", summary), valid_range, cited(reference))
        for name, summary, valid_range, reference in entries(title)
        if reference != LAND_COVERS
    )
    return markdown(("Name", "What it is", third, "Source"), rows)


def land_covers() -> str:
    covers = (row for row in entries("Roughness") if row[-1] == LAND_COVERS)
    listed = ", ".join(f"{code(name)} {summary.split()[2]}" for name, summary, *_ in covers)
    return textwrap.fill(f"{listed}.", 110)


def universal_constants() -> str:
    pairs = {name: universal(Universal(), each).parameters for name, each in STABLE_SETS.items()}
    listed = (f"{code(name)} {x['gamma']:g}, {x['zeta_a']:g}" for name, x in pairs.items())
    return textwrap.fill(f"γ and ζa are: {'; '.join(listed)}.", 110)


def variables(table: dict[str, outputs.Output]) -> str:
    """Return a table of outputs, with the default ones of `fluxes` in bold."""
    bold = outputs.DEFAULT if table is outputs.FLUXES else ()
    rows = ((code(name), output.units, output.long_name) for name, output in table.items())
    text = markdown(("Name", "Units", "Meaning"), rows)
    return re.sub(r"`(\w+)`", lambda name: f"**{name[0]}**" if name[1] in bold else name[0], text)


def plausible(name: str) -> str:
    lowest, highest, *_ = BOUNDS["wind_height" if name == "height" else name]
    span = f"{'above 0' if 0 < lowest < 1e-9 else f'{lowest:g}'} to {highest:g}"
    return f"{span} {INPUTS[name].units}".removesuffix(" 1")


def inputs() -> str:
    rows = (
        (code(name), i.description, plausible(name), code(*i.standard_names[:1]))
        for name, i in INPUTS.items()
    )
    return markdown(("Keyword", "Meaning", "Bounds, in SI", "CF standard name"), rows)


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
    text = re.split(rf"\n\n(?:{HELP_HEADING}|Examples\n|References\n)", inspect.getdoc(thing))[0]
    text = text.replace("``", "`")
    text = re.sub(r"`[^`]*`|\*", lambda m: m[0] if m[0] != "*" else "\\*", text)
    text = re.sub(r"^(\w[\w., ]*?)(?: : .*)?\n {4}(?=\S)", r"- `\1`: ", text, flags=re.MULTILINE)
    text = re.sub(r"^Parameters\n-+\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"^(\w+)\n-+\n(?:- )?", r"**\1.** ", text, flags=re.MULTILINE)
    return f"### {title}\n\n```text\n{signature(title, thing)}\n```\n\n{text}\n\n"


def summaries(things: Mapping[str, object]) -> str:
    """Return a table of calls, each with the first line of its docstring."""
    rows = (
        (
            code(signature(name, thing)),
            inspect.getdoc(thing).splitlines()[0],
        )
        for name, thing in things.items()
    )
    return markdown(("Call", "Does"), rows)


def members(owner: type, prefix: str = "") -> str:
    methods = {name: x for name, x in vars(owner).items() if inspect.isfunction(x)}
    return summaries({prefix + name: x for name, x in methods.items() if name[0] != "_"})


def package() -> str:
    """Return a table of the functions, and in full the classes that are the values of options."""
    things = {name: getattr(sfcflux, name) for name in sfcflux.__all__}
    in_full = {name: thing for name, thing in things.items() if dataclasses.is_dataclass(thing)}
    table = summaries({name: thing for name, thing in things.items() if name not in in_full})
    return table + "\n" + "".join(entry(f"sfcflux.{n}", thing) for n, thing in in_full.items())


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
