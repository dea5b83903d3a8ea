"""Type every hint that a real file draws, in Python and on the command line: each must lead on."""

import ast
import re
import shlex
import warnings
from functools import lru_cache
from operator import itemgetter
from pathlib import Path

import pytest
from click.testing import CliRunner

import sfcflux
from sfcflux import InputError, SfcfluxWarning
from sfcflux.cli import job, main

_SHARED = Path(__file__).resolve().parents[3] / "shared"
_FILES = sorted(
    path
    for path in (*_SHARED.glob("data/*/*"), *_SHARED.glob("cases/files/*"))
    if path.suffix != ".md"
)

#: What a user might type where a hint leaves the value open.
_VALUES = {
    **dict.fromkeys(["height", "wind_height", "temperature_height", "humidity_height"], 30),
    **dict.fromkeys(["wind_speed", "eastward_wind", "northward_wind"], 5),
    **dict.fromkeys(["air_temperature", "potential_temperature", "surface_temperature"], 275),
    **dict.fromkeys(["surface_potential_temperature", "sea_surface_temperature"], 276),
    **dict.fromkeys(["upwelling_longwave", "downwelling_longwave", "downwelling_shortwave"], 320),
    **dict.fromkeys(["sensible_heat_flux", "latent_heat_flux", "orography"], 20),
    **dict.fromkeys(["friction_velocity", "eastward_stress", "northward_stress", "stress"], 0.3),
    **dict.fromkeys(["sea_ice_fraction", "land_fraction", "displacement"], 0),
    **dict.fromkeys(["z0", "z0h", "roughness", "surface_humidity", "specific_humidity"], 0.004),
    "surface_wetness": 0.5,
    "relative_humidity": 0.8,
    "obukhov_length": 100,
    "surface_pressure": 9e4,
    "surface": "ocean",
}
#: Errors that refuse what was typed, as opposed to asking for the next thing.
_REFUSAL = re.compile(
    r"Unknown|needs units|takes a|No such option|Invalid value|go together|more than one way"
    r"|is outside|has dimensions|Traceback"
)
_HEADLESS = [f"column_{number}" for number in range(48)]
#: Many files draw the very same remark, and its hints are typed for the first of them.
_REMARKS_FOLLOWED = set()


@lru_cache(2)
def _opened(path, columns):
    """Return a corner of the file, with all its levels. Hints follow from names and attributes."""
    return sfcflux.open_dataset(path, columns=columns and list(columns)).head(150).compute()


@lru_cache(2)
def _lazy(path, columns):
    """Return that corner as the command line has it. Without values, the hints differ."""
    return _opened(path, columns).chunk()


def _listed(line):
    """Return the variables or names that a line offers to choose from."""
    if found := re.search(r"(?:variables fit \w+:|units are|as one of|a name such as) (.*)", line):
        return re.findall(r"(?:^|, | or )'(\w+)'", re.split(r"\. [A-Z]", found[1])[0])
    return []


class Python:
    """Hints are keywords."""

    _KEYWORD = re.compile(r"""\b(\w+)=('[^']*'|"[^"]*"|\([^()]*\)|\{[^{}]*\}|\[[^\]]*\]|False)?""")

    def keywords(self, text):
        for name, value in self._KEYWORD.findall(text):
            if name == "columns":
                yield name, tuple(_HEADLESS)
            elif "..." not in value:
                yield name, ast.literal_eval(value) if value else None

    def said(self, path, typed, *, run=False):
        """Return the faults and the remarks of a call."""
        options = {name: value for name, value in typed.items() if name != "columns"}
        try:
            ds = _opened(path, typed.get("columns"))
            if not run:
                report = ds.sfcflux.inputs(**options)
                return list(report.problems), list(report.notes)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                ds.sfcflux.fluxes(**options)
        except InputError as error:
            return str(error).splitlines(), []
        return [], [str(w.message) for w in caught if w.category is SfcfluxWarning]


class CommandLine:
    """Hints are options, read from what the command prints."""

    _OPTION = re.compile(
        r"""--([a-z-]+)(?: ('[^']*'|[^\s']*[=,_\d]\S*?(?=[.,;:]?(?:\s|$))"""
        r"""|(?:(?<=--tile )|(?<=--dim )|(?<=--skin )|(?<=--product ))[\w-]+))?"""
    )

    def keywords(self, text):
        for flag, value in self._OPTION.findall(text):
            name, value = flag.replace("-", "_"), "".join(shlex.split(value))
            if name == "columns":
                yield name, ",".join(_HEADLESS)
            elif name == "set":
                name, _, value = value.partition("=")
                yield name, None if value.startswith("VALUE") else value
            elif name == "units":
                if not value.endswith("=UNITS") and not value.startswith("<"):
                    yield name, dict([value.split("=")])
            else:
                yield name, value or None

    def said(self, path, typed, *, run=False):
        words = ["frequency" if run else "inspect", str(path)]
        for name, value in typed.items():
            if name == "units":
                words += [w for item in value.items() for w in ("--units", "=".join(item))]
            elif name in sfcflux.inputs.INPUTS and name != "height":
                words += ["--set", f"{name}={value}"]
            else:
                words += [f"--{name.replace('_', '-')}", str(value)]
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            result = CliRunner().invoke(main, words)
        assert result.exception is None or isinstance(result.exception, SystemExit), words
        assert not re.search(r"DataArray|xr\.|ds\.\w|\w=['\"({]|\b[a-z_]+=[ .,]", result.output)
        if result.exit_code:
            return result.output.splitlines(), []
        return ([], result.output.splitlines()) if run else _sections(result.output)


def _sections(output):
    """Return the faults and the notes of a printed report."""
    found = {}
    for section in output.replace("\n  ", " ").split("\n\n"):
        heading, *items = section.strip().split("\n- ")
        found[heading] = items
    return found.get("Missing or wrong:", []), found.get("Notes:", [])


def hints(user, line):
    """Yield each way to follow a line, as the options to add."""
    names = _listed(line)
    for clause in re.split(r", or |\. |; | or (?=\w+=|--)", line):
        found = list(user.keywords(clause))
        if "for all sensors" in clause or "for the whole" in clause:
            found = found[:1]
        if found:
            yield {name: _VALUES[name] if value is None else value for name, value in found}
    open_ended = [name for name, value in user.keywords(line) if value is None]
    keyword = "roughness" if "roughness" in open_ended else next(iter(open_ended), None)
    for name in names:
        yield {keyword: name}


def _with(typed, hint):
    units = typed.get("units", {}) | hint.get("units", {})
    return typed | hint | ({"units": units} if units else {})


def _follow(user, path, typed, line, faults, *, run):
    """Type each hint of a line. Return the best change in the number of faults, and its hint."""
    outcomes = []
    for hint in hints(user, line):
        more = _with(typed, hint)
        later_faults, later_remarks = user.said(path, more, run=run)
        assert line not in (*later_faults, *later_remarks), more
        new = [fault for fault in later_faults if fault not in faults]
        assert not _REFUSAL.search(" ".join(new)), (more, new)
        outcomes.append((len(later_faults) - len(faults), hint))
    return min(outcomes, key=itemgetter(0), default=None)


@pytest.mark.parametrize("user", [Python(), CommandLine()], ids=["python", "command_line"])
@pytest.mark.parametrize("path", _FILES, ids=lambda path: path.name)
def test_every_hint_leads_on(path, user, monkeypatch):
    if path.suffix == ".xlsx":
        pytest.importorskip("openpyxl")

    def opened_once(paths, *, columns, **_):
        return _lazy(path, columns and tuple(columns))

    monkeypatch.setattr(job, "open_dataset", opened_once)
    typed, best = {}, {}
    for _ in range(8):
        faults, remarks = user.said(path, typed)
        reported = {*faults, *remarks}
        if not faults:
            faults, warned = user.said(path, typed, run=True)
            remarks += [line for line in warned if not any(x in line for x in reported)]
        obstacles = [*faults, *(line for line in remarks if "gaps" in line)]
        unseen = [line for line in remarks if (user, line) not in _REMARKS_FOLLOWED]
        for line in (line for line in (*obstacles, *unseen) if line not in best):
            best[line] = _follow(user, path, typed, line, faults, run=line not in reported)
            _REMARKS_FOLLOWED.add((user, line))
        if not faults:
            return
        ways = [best[line] for line in obstacles if best[line]]
        assert ways, faults
        typed = _with(typed, min(ways, key=itemgetter(0))[1])
    pytest.fail(f"The hints lead to {typed}, but to no result: {faults}")
