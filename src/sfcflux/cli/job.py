"""One run of a command: the opened files, and the way to their result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from sfcflux.cli import report
from sfcflux.cli.program import command_line
from sfcflux.cli.scheduling import connected, progress
from sfcflux.cli.selection import chunk_edges, in_box, is_one_place
from sfcflux.cli.split import Split, starts_of_parts, with_chunks_by_period
from sfcflux.errors import InputError
from sfcflux.files import expand_paths, open_dataset
from sfcflux.files.join import SelectionChunks
from sfcflux.files.urls import is_url
from sfcflux.files.writing import Sources, Target, write_dataset, write_figure
from sfcflux.files.writing.computing import own_threads
from sfcflux.planning import Call
from sfcflux.results.lead_in import MEMORY, with_lead_in, without_lead_in
from sfcflux.selection.box import extent
from sfcflux.statistics.query import Query

#: The options that go to open_dataset.
_OPENING = ("dayfirst", "gaps", "columns")
_BOX = ("lat_min", "lat_max", "lon_min", "lon_max")


class _CallOnPeriod(Call):
    """Its survey has the lead-in, to solve from. What it reads from a saved result has none."""

    @property
    def ds(self) -> xr.Dataset:
        return without_lead_in(self.survey.ds)


@dataclass(frozen=True, kw_only=True)
class Job:
    """The selected data, the keywords for the accessor, and where the result goes."""

    #: The selected data, after the earlier times that their results need.
    with_lead_in: xr.Dataset
    keywords: dict[str, Any]
    target: Target | None
    #: The points of a curvilinear grid that lie in the chosen box.
    inside: xr.Variable | None
    #: The limits of that box, as they were typed.
    limits: Sequence[float | None]
    client: Any
    split: Split | None
    #: As it was typed, for the history of a result.
    command: str

    @cached_property
    def dataset(self) -> xr.Dataset:
        """The selected data."""
        return without_lead_in(self.with_lead_in)

    @cached_property
    def query(self) -> Query:
        """The keywords as those of a statistic."""
        query = Query.on(self.with_lead_in, self.keywords | {"limits": self.limits})
        call = _CallOnPeriod(query.call.survey, query.call.options)
        return replace(query, ds=without_lead_in(query.ds), call=call)

    def write(
        self, result: xr.Dataset, flag: xr.DataArray | None, checks: Sequence[Any] = ()
    ) -> None:
        """Stream a result to the target, and report the flags that were counted on the way.

        The `checks` are of the whole result, so a split job, which never has that, makes none.
        """
        assert self.target is not None
        if self.split is None:
            counted, *_ = self._write(result, self.dataset, flag, self.target, checks)
        else:
            freq = self.keywords.get("freq")
            counted = self.split.write(
                result, flag, self.dataset, freq=freq, writer=self._write, client=self.client
            )
        if counted is not None:
            click.echo(report.flag_summary(flag, counted), err=True, nl=False)

    def _write(
        self,
        result: xr.Dataset,
        source: xr.Dataset,
        flag: xr.DataArray | None,
        target: Target,
        alongside: Sequence[Any],
    ) -> tuple[Any, ...]:
        """Write one file. Return the counts of the flags, and the values of `alongside`."""
        alongside = [report.count_flags(flag, self.inside), *alongside]
        with self._working(target):
            values = write_dataset(
                result, target, command=self.command, source=source, alongside=alongside
            )
        click.echo(f"Wrote {target.path}", err=True)
        return values

    @contextmanager
    def computed(
        self, result: xr.Dataset, flag: xr.DataArray | None, checks: Sequence[Any]
    ) -> Iterator[xr.Dataset]:
        """Yield a small result in memory, then report the flags that were counted on the way."""
        counts = report.count_flags(flag, self.inside)
        extras = {f"_check{number}": ((), check) for number, check in enumerate(checks)}
        together = result.assign({"_counts": ("_flag", counts), **extras})
        with self._working(self.target), own_threads():
            together = together.compute()
        yield together[[*result.data_vars]]
        click.echo(report.flag_summary(flag, together["_counts"].values), err=True, nl=False)

    def draw(self, plot: Callable[[], Any]) -> None:
        """Save the figure of the Axes that `plot` returns. No display is needed."""
        import matplotlib.pyplot as plt

        assert self.target is not None
        plt.switch_backend("agg")
        figure = np.ravel(plot())[0].figure
        write_figure(figure, self.target)
        plt.close(figure)
        click.echo(f"Wrote {self.target.path}", err=True)

    @contextmanager
    def _working(self, target: Target | None) -> Iterator[None]:
        """Show progress. The readers word their own errors, so these are the writers'."""
        try:
            # Parts that are written side by side have no one bar.
            with nullcontext() if self.split and self.client else progress(self.client):
                yield
        except (OSError, RuntimeError, EOFError) as error:
            if target is None:
                raise
            raise InputError(
                f"Stopped while making {target.path}: {error}. Nothing was written."
            ) from error


@contextmanager
def opened(given: dict[str, Any], suffixes: Sequence[str] = ()) -> Iterator[Job]:
    """Yield the job that a command's options describe. Quick checks come before slow work."""
    given = dict(given)
    paths = expand_paths(given.pop("files"), given.pop("storage_options"))
    output, overwrite = given.pop("output", None), given.pop("overwrite", False)
    if output and is_url(str(output)):
        raise InputError("A result is written to a disk, not to a URL. Give -o a file's name.")
    local = Sources(path for path in paths if isinstance(path, Path))
    target = output and Target(output.expanduser(), inputs=local, overwrite=overwrite)
    period = given.pop("split", None)
    split = Split.of_this_command(period, target, paths) if period else None
    if split:
        paths = expand_paths(split.inputs)
    elif target:
        target.check(suffixes)
    if target:
        target.warn_of_stale_drafts()
    inputs = given.pop("inputs") or {}
    if "height" in inputs and given["height"] is not None:
        raise InputError("--height and --set height=... say the same. Give only one of them.")
    dates, limits = (given.pop("start"), given.pop("end")), [*map(given.pop, _BOX)]

    # The warm layer later drops what its own scheme does not need.
    memory = max(MEMORY.values()) if str(given.get("skin")).lower() == "diurnal" else 0.0

    def select(ds: xr.Dataset) -> tuple[xr.Dataset, xr.Variable | None]:
        return in_box(with_lead_in(ds, dates[0], dates[1], memory), *limits)

    def first_times(ds: xr.Dataset) -> xr.Dataset:
        """A chunk that was read across parts would be read again for each."""
        timed = with_lead_in(ds, dates[0], dates[1], memory)
        return timed.isel(starts_of_parts(timed, period))

    opening = {name: given.pop(name) for name in _OPENING}
    if split or any(limit is not None for limit in (*dates, *limits)):
        opening["chunks"] = SelectionChunks(
            lambda grid: chunk_edges(select(grid)[0]), first_times=first_times if split else None
        )
    scheduler = given.pop("scheduler", None)
    if before_work := click.get_current_context().obj:  # from `__main__`, in a process of its own
        before_work(on_cluster=scheduler is not None)
    with connected(scheduler) as client, open_dataset(paths, **opening) as ds:
        selected, inside = select(ds)
        if is_one_place(*limits):
            click.echo(f"Note: the nearest point lies {extent(selected)}.", err=True)
        selected = with_chunks_by_period(selected, period) if split else selected
        keywords = {name: value for name, value in given.items() if value is not None} | inputs
        if split and "freq" in keywords:
            keywords["chunk_per_period"] = True
        yield Job(
            with_lead_in=selected,
            keywords=keywords,
            target=target,
            inside=inside,
            limits=limits,
            client=client,
            split=split,
            command=command_line(),
        )
