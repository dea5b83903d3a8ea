"""The library's messages in the words of the command line, which never advises Python."""

import re
import shlex

from sfcflux.inputs import INPUTS

#: The keywords that are options with a value. Any other input is given with --set.
_VALUED = frozenset(
    {"method", "functions", "unstable", "surface", "roughness", "height", "levels", "level_dim"}
    | {"units", "ignore", "product", "gaps", "columns"}
    | {"outputs", "variable", "bins", "threshold", "classes", "dim", "freq", "groupby", "where"}
    | {"algorithm", "kb_inverse", "tile", "skin", "stats", "confidence", "block", "relative_to"}
)
#: Advice that has a counterpart outside Python.
_PHRASES = {
    r"dayfirst=True \(--dayfirst\)": "--dayfirst",
    r"dayfirst=False \(--monthfirst\)": "--monthfirst",
    r"storage_options=": "--storage-option",
    r"gustiness=False": "--no-gustiness",
    r"skin=False": "--skin none",
    r"skin=EnergyBalance\(\.\.\.\)": "--skin balance",
    r"EnergyBalance\((\w+)=\)": r"The balance's \1",
    r"weights=False": "--no-weights",
    r"product=False, for none": "--product none",
    r"product=False": "--product none",
    r"ds\.sfcflux\.inputs\(\)": "`sfcflux inspect`",
    r"the flag of fluxes\(\)": "the flags of `sfcflux compute`",
    r", a DataArray,? or": " or",
    r"bins=np\.linspace\(0, 1, 21\)": "--bins 0:1:0.05",
    r"Bring it to the same coordinates with \.sel[^\n]*?_like\.": "Regrid it to the same points.",
    r"Select one level of each with \.sel": "Keep one level of each in the files",
    r"Select one with \.isel\([^()]*\)": "Keep one of them in the files",
    r"give it the attribute positive='down' or 'up'": (
        "set its attribute 'positive' in the file to 'down' or 'up'"
    ),
    r"Convert it with pandas\.to_numeric": "Name its words for a gap with --gap",
    r"Decode them with xr\.decode_cf\(ds\)[^\n]*?\.\.\.\)\.": (
        "Give the files a time in units such as 'hours since 2020-01-01', or a column of dates."
    ),
    r"([Oo])pen the GRIB (files?) with sfcflux\.open_dataset, which keeps them": (
        r"\1pen the GRIB \2 instead"
    ),
    r", Canopy\(\.\.\.\), or a dict of these": ", or one of these for each surface",
}
_VALUE = (
    r"""'[^']*'|"[^"]*"|\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}|<[^<>]*>|\.\.\.|-?\w+(?:[.+-]\w+)*"""
)
# Calls such as Canopy(height=20) or .isel(level=0), and options already so spelled, stay.
_KEYWORD = re.compile(rf"\w\([^()]*\)|--[\w-]+ \w+=|(?<![\w/.=-])(\w+)=({_VALUE})?")

#: What is the user's own, and so never Python: quoted names, the values of options, and paths.
_THEIRS = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|--[\w-]+ \S+=\S*|\S*/\S*""")
_PYTHON = re.compile(
    r"\b(xarray|DataArrays?|(xr|np|pd|pandas|sfcflux)\.\w+|ds\.\w+[.(]|ds\[|a dict\b)"
    r"|(?<!\S)`?\.(sfcflux|i?sel|rename|\w+_like)\b|\w\((\)|\.\.\.\)|\w+=)"
    r"|\b[a-z]\w+=(True|False|None|['\"<\[({]|[\s.,]|$)"
)
#: Where one piece of advice ends and another, or an example of it, begins.
_CLAUSE = re.compile(r"([,;] or,? | or (?=\w+=)|,? such as |, (?:as )?(?:with|in) )")
_SENTENCE = re.compile(r"(?<=[^.]\.)(\s+)(?=[A-Z'-])|(\n)")


def in_flags(message: str) -> str:
    """Return a message with options for its keywords, and without advice that needs Python.

    >>> print(in_flags("Pass surface='snow', z0=0.001 or units={'TA': 'deg C'}."))
    Pass --surface snow, --set z0=0.001 or --units 'TA=deg C'.
    >>> print(in_flags("It has two levels. Pass levels=(1, 2), or select one with .isel(k=0)."))
    It has two levels. Pass --levels 1,2.
    """
    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    # The first sentence says what is wrong, and stays whatever it holds.
    finding, *rest = [*filter(None, _SENTENCE.split(_KEYWORD.sub(_as_option, message)))] or [""]
    kept = [finding]
    space = ""
    for part in rest:
        if part.isspace():
            space = part if "\n" not in space else space
        elif advice := _without_python(part):
            kept.append(space + advice)
            space = ""
    return "".join(kept)


def _speaks_python(text: str) -> bool:
    return bool(_PYTHON.search(_THEIRS.sub("''", text)))


def _without_python(sentence: str) -> str:
    """Return a sentence without the alternatives and examples that need Python."""
    if not _speaks_python(sentence):
        return sentence
    first, *others = _CLAUSE.split(sentence.removesuffix("."))
    clauses = [("", first), *zip(others[::2], others[1::2], strict=True)]
    kept: list[str] = []
    is_dropped = False
    for link, clause in clauses:
        is_example = bool(link) and " or" not in link
        is_dropped = (is_dropped and is_example) or _speaks_python(clause)
        if not is_dropped:
            kept.append(link + clause if kept else clause[:1].upper() + clause[1:])
    return "".join(kept) + "." if kept else ""


def _as_option(found: re.Match[str]) -> str:
    keyword, value = found[1], found[2] or ""
    is_file_name = re.search(r"\w\.[a-z]\w*$", value) and keyword != "groupby"
    if is_file_name or (keyword not in _VALUED and keyword not in INPUTS):
        return found[0]
    if keyword == "gaps":
        by_name = re.findall(r"""(['"].*?['"]: ?)(\[[^\]]*\]|[^,}]+)""", value) or [("", value)]
        options = (_bare(name) + ",".join(_items(codes)) for name, codes in by_name)
        return " ".join(f"--gap {_quoted(option)}".rstrip() for option in options)
    items = _items(re.sub(r"(?<=: )\[|\](?=\})", "", value))  # edges by a variable's name
    if keyword not in _VALUED:
        return f"--set {keyword}={_quoted(','.join(items)) or 'VALUE'}"
    flag = "--" + keyword.replace("_", "-")
    if keyword == "units":
        items = [item.replace("=...", "=UNITS") for item in items] or ["VAR=UNITS"]
        return " ".join(f"{flag} {_quoted(item)}" for item in items)
    if keyword == "columns" and "..." in value:
        return f"{flag} NAME,NAME,..."
    return f"{flag} {_quoted(','.join(items))}".rstrip()


def _items(value: str) -> list[str]:
    """Return the items of a tuple, a list or a dict, or a single value as a list."""
    inside = value[1:-1] if value.startswith(tuple("([{")) else value
    items = (_bare(item) for item in re.findall(r"""(?:'[^']*'|"[^"]*"|[^,])+""", inside))
    return [item for item in items if item not in ("", "...")]


def _bare(item: str) -> str:
    """Turn 'a' into a, and 'a': 'b' into a=b."""
    return re.sub(r"""['"]""", "", re.sub(r"(?<=['\"]): ?", "=", item)).strip()


def _quoted(text: str) -> str:
    return text if not text or "<" in text else shlex.quote(text)
