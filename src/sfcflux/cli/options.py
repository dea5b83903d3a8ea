"""The commands' options. Each bears the name of its keyword, and is None if it is not given."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, get_args

import click

from sfcflux.cf.subsets import parse_date
from sfcflux.cli import parsing
from sfcflux.cli.split import parse_period
from sfcflux.planning.keywords import OPTIONS

Decorator = Callable[[Any], Any]
Parser = Callable[[str], object]
#: Makes one value of those of a repeated option.
Gatherer = Callable[[Sequence[Any]], object]


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """A value read by a function, whose ValueError says what is wrong."""

    def __init__(self, name: str, parse: Parser) -> None:
        self.name, self.parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Return the parsed value, or stop with click's message on usage."""
        try:
            return self.parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _option(
    flags: str, form: str, parse: Parser, text: str, gather: Gatherer | None = None, **more: Any
) -> Decorator:
    """Return an option whose value has a `form`. With `gather`, it may be repeated.

    `flags` is the flag, and after a space its keyword if that has another name.
    """
    if gather:
        more |= {"multiple": True, "callback": lambda ctx, param, values: gather(values) or None}
    return click.option(*flags.split(), type=Parsed(form, parse), help=text, **more)


def _list(flag: str, text: str, *, required: bool = False) -> Decorator:
    return _option(flag, "name,...", str, text, parsing.gather_names, required=required)


def _name(flag: str, text: str) -> Decorator:
    return click.option(flag, metavar="NAME", help=text)


def _switch_off(keyword: str, text: str) -> Decorator:
    def value(ctx: click.Context, param: click.Parameter, given: bool) -> bool | None:
        return False if given else None

    return click.option(f"--no-{keyword}", keyword, is_flag=True, callback=value, help=text)


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


_LATITUDE = click.FloatRange(-90, 90)
_LONGITUDE = click.FloatRange(-360, 360)

_box = _together(
    click.option(
        "--lat-min",
        type=_LATITUDE,
        metavar="DEGREES",
        help="Southern limit, included. Equal limits of both kinds give the nearest point.",
    ),
    click.option("--lat-max", type=_LATITUDE, metavar="DEGREES", help="Northern limit, included."),
    click.option("--lon-min", type=_LONGITUDE, metavar="DEGREES", help="Western limit, included."),
    click.option(
        "--lon-max", type=_LONGITUDE, metavar="DEGREES", help="Eastern limit; it may be past 0°."
    ),
)

reading = _together(
    click.argument("files", nargs=-1, required=True),
    _box,
    _option("--start", "date", parse_date, "First time: 2020, 2020-03-01 or 2020-03-01T06:00."),
    _option("--end", "date", parse_date, "Last time; a day, month or year counts in full."),
    _option(
        "--set inputs",
        "input=value",
        parsing.parse_setting,
        "An input as a variable's name or a number in SI, such as z0=0.001; for two levels, "
        "LOWER,UPPER. Repeatable.",
        parsing.gather_mapping,
    ),
    _option(
        "--height",
        "metres",
        parsing.parse_input_value,
        "Height of the sensors above the ground: a number or a variable's name.",
    ),
    click.option(
        "--dayfirst/--monthfirst", default=None, help="How to read 01/02/2024 in a table."
    ),
    _option(
        "--gap gaps",
        "[var=]code,...",
        parsing.parse_gap,
        "Numbers or words that mark a missing value, in all variables or in one. Repeatable.",
        parsing.gather_gaps,
    ),
    _option(
        "--storage-option storage_options",
        "key=value",
        parsing.parse_storage_option,
        "For the file system of a URL, such as token=anon or anon=true. Repeatable.",
        parsing.gather_mapping,
    ),
    _option(
        "--columns",
        "name,...",
        parsing.parse_items,
        "A name for each column of a table that has no header.",
    ),
)


def _of_the_accessor(keyword: str) -> Decorator:
    """Return the command line's form of a row in the table of options."""
    flag, text = f"--{keyword.replace('_', '-')}", f"{OPTIONS[keyword].command_line_help}."
    match keyword:
        case "gustiness":
            return _switch_off(keyword, text)
        case "ignore" | "outputs":
            return _list(flag, text)
        case "levels":
            return _option(flag, "lower,upper", parsing.parse_levels, text)
        case "skin":
            return _option(flag, "scheme", parsing.parse_skin, text)
        case "units":
            parse = partial(parsing.parse_assignment, example="TA=degC")
            return _option(flag, "var=units", parse, text, parsing.gather_mapping)
    types = get_args(OPTIONS[keyword].type)
    parse_value = partial(parsing.parse_value, can_be_off=bool in types)
    return _option(flag, "value" if float in types else "name", parse_value, text)


physics = _together(*(_of_the_accessor(keyword) for keyword in OPTIONS if keyword != "outputs"))
outputs = _of_the_accessor("outputs")

bins = _together(
    _list("--variable", "What to sort into bins; by default rib. Two give a joint histogram."),
    _option(
        "--bins",
        "[var=]edges",
        parsing.parse_named_edges,
        "FIRST:LAST:STEP, or a list: -1,0,0.07,1. For several variables, repeat it by name.",
        parsing.gather_edges,
    ),
)

histogram_axis = _together(
    click.option("--log", is_flag=True, help="Draw the shares on a logarithmic axis."),
    click.option("--cumulative", is_flag=True, help="Draw the share below each edge."),
)

stats = _together(
    _list(
        "--variable", "Outputs, inputs or variables of the files: shf,wind_speed.", required=True
    ),
    _list(
        "--stats",
        "mean, std, min, max, median, 25%, share, count or coverage. By default the mean; for rib, "
        "zeta and L the median.",
    ),
)

schemes = _together(
    _list("--schemes", "Each a METHOD or METHOD:FUNCTIONS; by default that of the other options."),
    _name("--relative-to", "The scheme whose scores are subtracted from the others'."),
)

classified = _name("--variable", "What to sort into classes: rib (the default), zeta or another.")

classes = _together(
    click.option("--threshold", type=float, help="Ri_b where strong stability starts: 0.07."),
    _option(
        "--classes",
        "name|edges",
        parsing.parse_classes,
        "richardson (three classes, the default), obukhov (seven), or edges in Ri_b: 0,0.25.",
    ),
)

reduction = _together(
    _list("--dim", "The dimensions to reduce; by default all. `--dim time` gives a map."),
    click.option("--freq", metavar="PERIOD", help="One result a period: 1D, MS, YS."),
    _option(
        "--groupby",
        "name[=edges]",
        parsing.parse_grouping,
        "A climatology (time.hour), stability, or bins (wind_speed=0:20:2). Repeatable.",
        parsing.gather_lists,
    ),
    _name("--where", "Count only ice, ocean or land."),
    _switch_off("weights", "Count points equally, not by area."),
    click.option("--confidence", type=float, metavar="LEVEL", help="Add an interval: 0.95."),
    click.option("--block", metavar="PERIOD", help="The time that is resampled as a whole: 7D."),
)


_FILE = click.Path(readable=False, path_type=Path)

downloading = _together(
    click.option(
        "--start", metavar="DATE", required=True, help="First day: 2020-03 or 2020-03-01."
    ),
    click.option("--end", metavar="DATE", required=True, help="Last day, month or year, in full."),
    _box,
    _list("--hours", "The hours of each day in UTC, such as 0,6,12,18; by default all."),
    _list("--with include", "Further fields: fluxes (ERA5's own), radiation, or fluxes,radiation."),
    click.option("-o", "--output", type=_FILE, help="The folder, which is made if need be."),
    click.option("--overwrite", is_flag=True, help="Replace files of another box or fields."),
    click.option("--dry-run", is_flag=True, help="Only print each request, as a line of JSON."),
)

exporting = _together(
    *map(_of_the_accessor, ("functions", "unstable")),
    _name("--language", "fortran, c or python; by default that of the suffix, or fortran."),
    click.option("-o", "--output", type=_FILE, help="The routine's file: .f90, .c or .py."),
    click.option("--check", type=_FILE, help="Also write a program that tests the routine."),
    click.option("--overwrite", is_flag=True, help="Replace older files."),
)


def writing(suffixes: Sequence[str], *, required: bool) -> Decorator:
    """Return the options that say where the work runs and where its result goes."""
    return _together(
        click.option(
            "-o",
            "--output",
            type=_FILE,
            required=required,
            help=f"The result; its suffix names the format: {', '.join(suffixes)}.",
        ),
        click.option("--overwrite", is_flag=True, help="Replace an older result."),
        _option(
            "--split",
            "period",
            parse_period,
            "Write a file a period: YS, MS, 10D. Run again, it skips the finished ones.",
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Run on a dask.distributed cluster."),
    )
