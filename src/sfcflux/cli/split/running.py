"""Find the parts that are still to be written, and write them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import click
import xarray as xr

from sfcflux.cf import time_dims
from sfcflux.cli.split.cluster import write_together
from sfcflux.cli.split.graph import JobGraph, Tasks, as_array, with_tasks
from sfcflux.cli.split.ledger import Ledger, Recipe, digest
from sfcflux.cli.split.periods import DATE_IN_NAME, Period, periods_of_parts
from sfcflux.errors import InputError, warn
from sfcflux.files.access import stamps
from sfcflux.files.netcdf import zarr_marker
from sfcflux.files.remote import Remote
from sfcflux.files.writing import DATA_SUFFIXES, FIGURE_SUFFIXES, Sources, Target
from sfcflux.version import __version__

#: The options that say where a job reads, runs and writes, and change no number.
_NO_SETTINGS = {"files", "output", "overwrite", "scheduler", "storage_options"}
#: A statistic comes in a chunk for each of its periods. They are put together to this many values.
_CHUNK_VALUES = 2**18
#: Not every server says when a file was written, but its header usually does.
_HEAD_BYTES = 2**14

#: Writes a result, given its data, its flag, its target and what else to compute in the same pass.
#: Returns the counts of the flags, and the values of the rest.
Writer = Callable[[xr.Dataset, xr.Dataset, Any, Target, Sequence[Any]], Sequence[Any]]


@dataclass(frozen=True)
class Split:
    """A job whose result is written as one file a period."""

    period: str
    #: The name from which those of the parts are made.
    whole: Target
    inputs: Sequence[Path | Remote]
    recipe: Recipe

    @classmethod
    def of_this_command(
        cls, period: str, whole: Target | None, found: Sequence[Path | Remote]
    ) -> "Split":
        """Return the job that the command line describes, with its inputs as they are now."""
        if whole is None or whole.suffix in FIGURE_SUFFIXES:
            raise InputError(
                f"--split writes files of data. Give -o a name in {', '.join(DATA_SUFFIXES)}, "
                "or leave out --split."
            )
        whole.check_format(DATA_SUFFIXES)
        settings, ledger = _settings(), Ledger.beside(whole.path)
        # A folder or a pattern of inputs may have come to include this job's own parts.
        own = {
            p.resolve() for p in _named_as_parts(whole.path) if ledger.settings_of(p) == settings
        }
        inputs = [
            place for place in found if isinstance(place, Remote) or place.resolve() not in own
        ]
        local = Sources(place for place in inputs if isinstance(place, Path))
        recipe = Recipe(settings, dict(map(_identity, inputs)))
        return cls(period, replace(whole, inputs=local), inputs, recipe)

    def write(
        self,
        result: xr.Dataset,
        flag: xr.DataArray | None,
        data: xr.Dataset,
        *,
        freq: str | None,
        writer: Writer,
        client: Any,
    ) -> Any:
        """Write the unfinished parts. Return the counts of their flags; None if there were none."""
        every = periods_of_parts(result, data, self.period, freq)
        waiting = self._unfinished(every, _with_description(self.recipe, data, self.inputs))
        if not waiting:
            return None
        graph, counts = JobGraph(result, flag), []

        def cut(period: Period) -> tuple[xr.Dataset, xr.DataArray | None]:
            part = result.isel(period.of_result)
            own = None if flag is None else flag.isel(period.of_data, missing_dims="ignore")
            return part if freq is None else _in_fewer_chunks(part, *period.of_result), own

        def steps_for_the_next(number: int, tasks: Tasks) -> list[Any]:
            if not graph.steps or number + 1 == len(waiting):
                return []
            return graph.steps_to_hand_on(tasks, *cut(waiting[number + 1][0]))

        def write_part(number: int) -> None:
            period, target = waiting[number]
            lazy = cut(period)
            tasks = graph.tasks_of(*lazy)
            steps = steps_for_the_next(number, tasks)
            part, own_flag = (with_tasks(each, tasks) for each in lazy)
            asked = [as_array(key, tasks) for key in steps]
            counted, *values = writer(part, data.isel(period.of_data), own_flag, target, asked)
            graph.hand_on({key: value.item() for key, value in zip(steps, values, strict=True)})
            counts.append(counted)

        writes = [partial(write_part, number) for number in range(len(waiting))]
        try:
            # Parts that go on from each other's steps have to be written in turn.
            if client is None or steps_for_the_next(0, graph.tasks_of(*cut(waiting[0][0]))):
                for write in writes:
                    write()
            else:
                write_together(client, writes)
        except BaseException:
            finished = len(every) - len(waiting) + len(counts)
            said = f"{finished} of {len(every)} parts are finished. The same command does the rest."
            click.echo(said, err=True)
            raise
        return sum(counts)

    def _unfinished(self, every: Sequence[Period], recipe: Recipe) -> list[tuple[Period, Target]]:
        """Return the parts to write. Refuse, before any work, all that must not be replaced."""
        name, ledger = self.whole.path, Ledger.beside(self.whole.path)
        paths = [name.with_stem(f"{name.stem}_{period.date}") for period in every]
        waiting = []
        for period, path in zip(every, paths, strict=True):
            objection = ledger.objection(path, recipe, period.times) if path.exists() else ""
            if objection is None:
                continue
            enter = partial(ledger.enter, path, recipe, period.times)
            target = replace(self.whole, path=path, when_whole=enter)
            replace(target, overwrite=True).check(DATA_SUFFIXES)
            if objection and not target.overwrite:
                raise InputError(f"{path} {objection}. Add --overwrite, or choose another name.")
            waiting.append((period, target))
        if others := sorted(set(_named_as_parts(name)) - set(paths)):
            more = f" (like {len(others) - 1} more)" if others[1:] else ""
            warn(
                f"{others[0]}{more} is no part of this job and is left alone, but the pattern "
                f"{name.stem}_*{name.suffix} would open it too."
            )
        if kept := len(every) - len(waiting):
            click.echo(f"{kept} of {len(every)} parts are finished, and are kept.", err=True)
        return waiting


def _settings() -> dict[str, str]:
    context = click.get_current_context()
    given: Mapping[str, Any] = context.params
    options = {
        max(option.opts, key=len): digest(given[option.name])
        for option in context.command.params
        if option.name and option.name not in _NO_SETTINGS and given.get(option.name) is not None
    }
    # Each part notes its own times instead. But an interval resamples the blocks of the whole job.
    if "--confidence" not in options:
        options.pop("--end", None)
    return options | {"the command": digest(context.command.name), "the version": __version__}


def _identity(place: Path | Remote) -> tuple[str, str]:
    """Return an input's name, and a digest that changes with it."""
    if isinstance(place, Path):
        return str(place.resolve()), digest(stamps(place))
    # A store such as ERA5's grows every day, so its own metadata would stop any long job.
    return place.name, digest(zarr_marker(place) or [place.version(), place.head(_HEAD_BYTES)])


def _with_description(recipe: Recipe, data: xr.Dataset, inputs: Sequence[object]) -> Recipe:
    """Add what a store at a URL is known by: the coordinates and attributes of what is selected."""
    if not any(isinstance(place, Remote) for place in inputs):
        return recipe
    indexes = data.drop_dims(time_dims(data)).indexes  # each part notes its own times
    labels = {str(dim): index.astype(str).tolist() for dim, index in indexes.items()}
    attrs = {str(name): variable.attrs for name, variable in data.variables.items()}
    return replace(recipe, inputs={**recipe.inputs, "the selected data": digest([labels, attrs])})


def _named_as_parts(whole: Path) -> list[Path]:
    name = re.compile(f"{re.escape(whole.stem)}_{DATE_IN_NAME}{re.escape(whole.suffix)}")
    return [path for path in whole.parent.iterdir() if name.fullmatch(path.name)]


def _in_fewer_chunks(part: xr.Dataset, dim: Any) -> xr.Dataset:
    lazy = [variable for variable in part.variables.values() if dim in variable.chunksizes]
    if not lazy:
        return part
    largest = max(variable.data.blocks[(0,) * variable.ndim].size for variable in lazy)
    return part.chunk({dim: max(_CHUNK_VALUES // largest, 1)})
