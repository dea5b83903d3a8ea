"""The table of inputs that `ds.sfcflux.inputs()` returns."""

import html
import re
import textwrap
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType

from sfcflux.inputs.definitions import (
    FIELDS,
    HEIGHT_OF,
    HEIGHTS,
    KNOWN_FLUXES,
    READ_BY,
    USUAL_QUANTITIES,
)
from sfcflux.inputs.discovery import Survey, find_what_there_is
from sfcflux.inputs.fields import Discovery, Field, Notes
from sfcflux.inputs.one_level import nothing_but_gaps
from sfcflux.inputs.surface_clues import is_empty_series
from sfcflux.messages import Message, Spelling

_HEADER = ("input", "source", "units", "height", "assumed")
#: A hint to be copied, which no end of a line may split.
_HINT = re.compile(r"--[a-z-]+ ('[^']*'|\S+)|\w=(\{[^{}]*\}|\([^()]*\)|'[^']*')")
_WIDTH = 100


@dataclass(frozen=True, kw_only=True)
class InputRecord:
    """Where one input comes from."""

    #: A variable's name, or the value that stands in for one.
    source: str
    #: The units in which it is read.
    units: str = ""
    #: Above the ground [m]; or the name of what holds it, if it varies.
    height: float | str | None = None
    #: Whether the value or its units are a default.
    assumed: bool = False


@dataclass(frozen=True, repr=False, eq=False)
class InputReport(Mapping[str, InputRecord]):
    """The inputs of a Dataset by name. It prints as a table."""

    records: Mapping[str, InputRecord] = field(default_factory=dict)
    product: str | None = None
    #: What is missing or wrong, and how to mend it.
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> InputRecord:
        return self.records[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.records)

    def __len__(self) -> int:
        return len(self.records)

    def _title(self) -> str:
        return f"Product: {self.product or 'none recognised'}"

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            (name, r.source, r.units, _height_text(r.height), "yes" if r.assumed else "")
            for name, r in self.records.items()
        ]

    def _sections(self) -> list[tuple[str, tuple[str, ...]]]:
        sections = [("Missing or wrong", self.problems), ("Notes", self.notes)]
        return [(heading, lines) for heading, lines in sections if lines]

    def __repr__(self) -> str:
        rows = [_HEADER, *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, tuple("-" * width for width in widths))
        lines = [self._title(), ""]
        lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        wrapper = textwrap.TextWrapper(
            _WIDTH, "- ", "  ", break_on_hyphens=False, break_long_words=False
        )
        for heading, sentences in self._sections():
            whole = (_HINT.sub(lambda hint: hint[0].replace(" ", "\0"), x) for x in sentences)
            lines += ["", f"{heading}:", *(wrapper.fill(x).replace("\0", " ") for x in whole)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        def tags(tag: str, texts: Sequence[str]) -> str:
            return "".join(
                f'<{tag} style="text-align:left">{html.escape(t)}</{tag}>' for t in texts
            )

        body = "".join(f"<tr>{tags('td', row)}</tr>" for row in self._rows())
        table = f"<table><thead><tr>{tags('th', _HEADER)}</tr></thead><tbody>{body}</tbody></table>"
        sections = "".join(
            f"{tags('strong', [heading])}<ul>{tags('li', lines)}</ul>"
            for heading, lines in self._sections()
        )
        return f"<div>{tags('p', [self._title()])}{table}{sections}</div>"


def describe(
    survey: Survey,
    *,
    assumed: Mapping[str, str] = MappingProxyType({}),
    notes: Sequence[str] = (),
    need: Sequence[str] | None = None,
    problems: Sequence[str] = (),
    in_use: Mapping[str, Field] = MappingProxyType({}),
    irrelevant: Collection[str] = (),
    spell: Spelling = str,
) -> InputReport:
    """Return what a Dataset offers, with `assumed` as further rows and `notes` as lines.

    A fault never raises: it joins the `problems`. The quantities in `need` are reported
    if they are missing; by default they are those of the bulk method. Of the inputs that only some
    options read, it lists those `in_use`. The `irrelevant` notes concern no point.
    """
    request = survey.request
    if need is None:
        need = ("wind", "air") if request.two_levels else ("wind", "air", "surface")
    # Known fluxes are listed in any case, but their faults are no obstacle to a bulk method.
    aside = () if set(need) & set(KNOWN_FLUXES) else KNOWN_FLUXES
    unused = (*aside, *({"coriolis_parameter"} - set(request.given)))
    found, fatal = Discovery(fields={}), Notes()
    records: dict[str, InputRecord] = {}
    with fatal.gathering_faults():
        want = [name for name in (*USUAL_QUANTITIES, "wind_direction") if name not in unused]
        found = find_what_there_is(survey, need, want)
        records = _records(found)
        notes = [*_empty_series(found.fields), *notes]
        if aside and not request.two_levels:
            fluxes = _records(find_what_there_is(survey, (), ("air", *aside)))
            records |= {name: r for name, r in fluxes.items() if FIELDS[name].quantity in aside}
    for name, used in in_use.items():
        if name not in records and name in (*READ_BY, "downwelling_longwave", "latitude"):
            records[name] = InputRecord(
                source=_source(used), units=used.units, assumed=used.assumed
            )
    for name, value in assumed.items():
        records[name] = InputRecord(source=value, assumed=True)
    notes = [*found.notes.assumptions, *notes]
    problems = [*found.notes.faults, *fatal.faults, *problems]
    return InputReport(
        records,
        found.product,
        tuple(spell(Message(line)) for line in dict.fromkeys(problems)),
        tuple(spell(Message(note)) for note in dict.fromkeys(notes) if note not in irrelevant),
    )


def _empty_series(fields: Mapping[str, Field]) -> Iterator[str]:
    """Yield a sentence on each measured series without a value. Each is read up to its first."""
    has_skin = any(name.startswith("surface_") and "temperature" in name for name in fields)
    for name in filter(FIELDS.__contains__, fields):
        found = fields[name]
        of_the_air = FIELDS[name].quantity in ("wind", "air", "humidity", "pressure")
        # Beside a skin, the gaps of the sea's temperature mark the land.
        of_the_surface = FIELDS[name].quantity == "surface" and not (has_skin and "sea_" in name)
        if isinstance(found.data, float) or not (of_the_air or of_the_surface):
            continue
        if is_empty_series(found):
            yield nothing_but_gaps(name, found.source)


def _records(found: Discovery) -> dict[str, InputRecord]:
    records = {}
    for name in FIELDS:
        levels = [fields for fields in (found.lower, found.fields) if name in fields]
        if not levels:
            continue
        key = name if name in HEIGHTS else HEIGHT_OF.get(name, "")
        heights = list(dict.fromkeys(_height(fields[key]) for fields in levels if key in fields))
        if len(heights) > 1:
            heights = [", ".join(map(_height_text, heights))]
        records[name] = InputRecord(
            source=", ".join(dict.fromkeys(_source(fields[name]) for fields in levels)),
            units=levels[-1][name].units,
            height=next(iter(heights), None),
            assumed=any(fields[name].assumed for fields in levels),
        )
    return records


def _source(found: Field) -> str:
    if isinstance(found.data, float) and found.source in ("keyword", "default"):
        return f"{found.data:g} ({found.source})"
    return found.source


def _height(found: Field) -> float | str:
    if isinstance(found.data, float):
        return found.data
    if found.data.dims == (found.data.name,) and found.data.size <= 6:
        return ", ".join(f"{z:g}" for z in found.reading().to_si(found.data)) + " m"
    return f"{found.source} {found.offset:+g} m" if found.offset else found.source


def _height_text(height: float | str | None) -> str:
    return f"{height:g} m" if isinstance(height, float) else height or ""
