"""The commands: options in, a call down, a result out."""

import json
import shutil
import textwrap
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import Any

import click
import xarray as xr

from sfcflux import plots
from sfcflux.cf import time_dims
from sfcflux.cli import options, report, tables
from sfcflux.cli.job import Job, opened
from sfcflux.cli.program import Program
from sfcflux.cli.wording import in_flags
from sfcflux.diagnostics.fluxes import fluxes
from sfcflux.diagnostics.inspection import inputs
from sfcflux.errors import InputError
from sfcflux.files.writing import DATA_SUFFIXES, FIGURE_SUFFIXES
from sfcflux.planning import Call, parse_options
from sfcflux.plots.maps import draw_maps
from sfcflux.schemes.choices import choices
from sfcflux.statistics import workflow
from sfcflux.version import __version__


@click.group("sfcflux", cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="sfcflux")
@click.option("--traceback", is_flag=True, help="Show where an error arose, for a bug report.")
def main(traceback: bool) -> None:
    """Bulk Richardson number, stability and turbulent fluxes from reanalyses, models and towers.

    FILES are netCDF, GRIB, zarr, zip, CSV, SMET or Excel files, folders of them, quoted
    patterns, or URLs.

    \b
    Examples:
      sfcflux download --start 2019-03 --end 2019-03 --lat-min 60 -o era5/
      sfcflux inspect era5/
      sfcflux compute "era5_*.grib" -o fluxes.nc
      sfcflux frequency era5.nc --lat-min 70 --where ice
      sfcflux histogram era5.nc --freq 1D -o rib.png
      sfcflux aggregate era5.nc --variable shf --groupby time.season
    """


@main.command()
@options.downloading
def download(output: Path | None, overwrite: bool, dry_run: bool, **given: Any) -> None:
    """Fetch the ERA5 fields that sfcflux uses from the Climate Data Store, a file a month.

    It needs the extra `cds` and a free account. Run again, it goes on where it stopped.

    \b
    Examples:
      sfcflux download --start 2019-03 --end 2019-03 --lat-min 60 -o era5/
      sfcflux download --start 2020 --end 2020 --hours 0,12 --with fluxes --dry-run
    """
    from sfcflux.downloading import era5, months

    requests = era5.era5_requests(**given)
    if dry_run:
        click.echo("\n".join(map(json.dumps, requests)))
    elif output:
        say = partial(click.echo, err=True)
        months.download(requests, output.expanduser(), say, overwrite=overwrite)
    else:
        raise click.UsageError("Name a folder with -o, or add --dry-run.")


@main.command()
@options.reading
@options.physics
def inspect(**given: Any) -> None:
    """Show which inputs FILES hold, what is assumed and what is missing.

    \b
    Examples:
      sfcflux inspect era5.nc
      sfcflux inspect tower.csv --height 10 --set wind_speed=WS --units WS=knots
    """
    with opened(given) as job:
        click.echo(report.overview(job.dataset))
        click.echo(inputs(job.dataset, job.keywords, partial(in_flags, commands=main)))


@main.command()
@options.reading
@options.physics
@options.outputs
@options.writing(DATA_SUFFIXES, required=True)
def compute(outputs: list[str] | None, **given: Any) -> None:
    """Write stability and fluxes to a netCDF, zarr or CSV file.

    \b
    Examples:
      sfcflux compute "era5_*.nc" -o fluxes.nc
      sfcflux compute era5/ --method universal --outputs rib,zeta,shf -o fluxes.zarr
      sfcflux compute buoy.txt --height 4 --algorithm coare36 --skin none -o fluxes.csv
      sfcflux compute tower.csv --height 10 --surface snow --set z0=0.001 -o fluxes.csv
    """
    with opened(given, DATA_SUFFIXES) as job:
        names = outputs and ("all" if "all" in outputs else outputs)
        parsed = parse_options({**job.keywords, "outputs": names}, takes_outputs=True)
        result = fluxes(Call.on(job.with_lead_in, parsed), to_save=True)
        job.write(result, result["flag"])


@main.command()
@options.reading
@options.physics
@options.bins
@options.histogram_axis
@options.classes
@options.reduction
@options.writing(DATA_SUFFIXES + FIGURE_SUFFIXES, required=False)
def histogram(
    variable: list[str] | None, bins: Any, log: bool, cumulative: bool, **given: Any
) -> None:
    """Give the area-weighted share of each bin of Ri_b, or of other variables.

    FILES may also be a result of `sfcflux compute`. Without -o, a table is printed.

    \b
    Examples:
      sfcflux histogram era5.nc --lat-min 70 --where ice --freq 1D -o rib.png
      sfcflux histogram fluxes.nc --variable shf --bins -50:50:10
      sfcflux histogram era5.nc --variable rib,wind_speed --bins wind_speed=0:20:1 -o joint.png
    """
    # Unless it makes the groups, the threshold is only marked in the figure.
    marked = None if "stability" in (given["groupby"] or ()) else given.pop("threshold")
    with opened(given, DATA_SUFFIXES + FIGURE_SUFFIXES) as job:
        if (log or cumulative) and not (job.target and job.target.suffix in FIGURE_SUFFIXES):
            raise InputError("--log and --cumulative are for a figure. Name one, as in -o rib.png.")
        shares, flag = workflow.histogram(job.query, variable, bins)
        draw = partial(plots.histogram, threshold=marked, log=log, cumulative=cumulative)
        _deliver(
            job, shares.to_dataset(), flag, counted=shares.n_points, table=tables.bins, draw=draw
        )


@main.command()
@options.reading
@options.physics
@options.classified
@options.classes
@options.reduction
@options.writing(DATA_SUFFIXES + FIGURE_SUFFIXES, required=False)
def frequency(variable: str | None, **given: Any) -> None:
    """Give the area-weighted share of each stability class.

    FILES may also be a result of `sfcflux compute`. Without -o, a table is printed.

    \b
    Examples:
      sfcflux frequency era5.nc --lat-min 70 --where ice
      sfcflux frequency era5.nc --dim time -o map.png
      sfcflux frequency era5.nc --groupby time.season --confidence 0.95
      sfcflux frequency era5.nc --variable zeta --classes -0.1,0.1,1
      sfcflux frequency tower.csv --height 10 --classes obukhov --groupby time.hour
    """
    with opened(given, DATA_SUFFIXES + FIGURE_SUFFIXES) as job:
        shares, flag = workflow.stability_frequency(job.query, variable)
        covers = partial(plots.covers, job.query)
        result, draw = shares.to_dataset(), partial(plots.stability_frequency, covers=covers)
        _deliver(job, result, flag, counted=shares.n_points, table=tables.classes, draw=draw)


@main.command()
@options.reading
@options.physics
@options.stats
@options.classes
@options.reduction
@options.writing(DATA_SUFFIXES + FIGURE_SUFFIXES, required=False)
def aggregate(variable: list[str], stats: list[str] | None, **given: Any) -> None:
    """Give area-weighted means, spreads and quantiles of fluxes or other variables.

    FILES may also be a result of `sfcflux compute`. Without -o, a table is printed. A figure is a
    map.

    \b
    Examples:
      sfcflux aggregate era5.nc --variable shf,tau --stats mean,std --where ice
      sfcflux aggregate era5.nc --variable shf --groupby time.season,stability --confidence 0.95
      sfcflux aggregate fluxes.nc --variable ch --stats 25%,median,75% --groupby rib=0:0.5:0.05
      sfcflux aggregate era5.nc --variable shf --groupby time.season -o maps.png
    """
    with opened(given, DATA_SUFFIXES + FIGURE_SUFFIXES) as job:
        asked = stats[0] if stats and len(stats) == 1 else stats  # one needs no dimension
        if job.target and job.target.suffix in FIGURE_SUFFIXES:
            if len(variable) > 1 or isinstance(asked, list):
                raise InputError("A map shows one statistic of one variable. Name one of each.")
            job.keywords.setdefault("dim", "time" if time_dims(job.dataset) else [])
        result, flag = workflow.aggregate(job.query, variable, asked)
        counted = xr.DataArray(sum(each.notnull().sum() for each in result.values()))
        draw = partial(_map, job)
        _deliver(job, result, flag, counted=counted, table=tables.statistics, draw=draw)


@main.command()
@options.reading
@options.physics
@options.schemes
@options.classes
@options.reduction
@options.writing(DATA_SUFFIXES, required=False)
def evaluate(schemes: list[str] | None, relative_to: str | None, **given: Any) -> None:
    """Score schemes against known fluxes: a tower's, or a model's own.

    The known fluxes are those that FILES hold, or those that --set names. FILES may also hold a
    result of `sfcflux compute`. Without -o, a table is printed.

    \b
    Examples:
      sfcflux evaluate era5.nc --schemes iterative,louis1982 --where ice --groupby stability
      sfcflux evaluate tower.csv --height 10 --set friction_velocity=UST --set sensible_heat_flux=H
    """
    with opened(given, DATA_SUFFIXES) as job:
        result, flag = workflow.evaluate(job.query, schemes, relative_to)
        counted = sum(each.sel(score="count").sum() for each in result.values())
        _deliver(job, result, flag, counted=xr.DataArray(counted), table=tables.statistics)


@main.command()
@click.argument("scheme")
@options.exporting
def export(
    scheme: str,
    language: str | None,
    output: Path | None,
    check: Path | None,
    overwrite: bool,
    **given: Any,
) -> None:
    """Write a scheme as a routine for a model, in Fortran, C or Python.

    SCHEME is a METHOD, FUNCTIONS or METHOD:FUNCTIONS. Without -o, the routine is printed.

    \b
    Examples:
      sfcflux export universal:gryanik2020 -o sfcflux_scheme.f90 --check check.f90
      sfcflux export nielsen2017 --language c
    """
    from sfcflux.exporting import saving

    if output:
        saving.save(scheme, output, check, language=language, overwrite=overwrite, **given)
    elif check:
        raise InputError("--check needs a routine to check. Name its file with -o.")
    else:
        click.echo(saving.export(scheme, language=language or "fortran", **given), nl=False)


@main.command()
def methods() -> None:
    """List the methods, algorithms, stability functions and roughness schemes."""
    width = min(shutil.get_terminal_size().columns, 100)
    wrap = partial(textwrap.fill, width=width, initial_indent=" " * 6, subsequent_indent=" " * 6)
    for title, entries in choices().items():
        click.secho(title, bold=True)
        for name, summary, valid_range, reference in entries:
            click.echo(f"  {name}")
            for text in filter(None, (summary, valid_range and f"For: {valid_range}", reference)):
                click.echo(wrap(text, break_long_words=False, break_on_hyphens=False))
        click.echo()


def _deliver(
    job: Job,
    result: xr.Dataset,
    flag: xr.DataArray | None,
    *,
    counted: xr.DataArray,
    table: Callable[[xr.Dataset], str],
    draw: Callable[[xr.DataArray], Any] | None = None,
) -> None:
    """Print, draw or save statistics, as -o asks. `counted` is 0 where they rest on no point."""
    points = counted.variable.sum().chunk().data
    checks = [points.map_blocks(_require_points, meta=points)]
    if job.target is None:
        tables.require_printable(result)
        with job.computed(result, flag, checks) as values:
            click.echo(table(values) + tables.footnote(values))
    elif draw and job.target.suffix in FIGURE_SUFFIXES:
        with job.computed(result, flag, checks) as values:
            job.draw(partial(draw, *values.values()))
    elif job.target.suffix == ".csv":
        job.write(result, flag, checks)
    else:
        job.write(result.transpose(*_stored_order(result, job.dataset)), flag, checks)


def _map(job: Job, field: xr.DataArray) -> Any:
    return draw_maps(field, covers=plots.covers(job.query))


def _stored_order(result: xr.Dataset, source: xr.Dataset) -> list[Hashable]:
    """Return the dims with time and space last, as CF recommends, and the bins or classes first."""
    dims = list(dict.fromkeys(dim for each in result.values() for dim in each.dims))
    timed = time_dims(result)
    new = [dim for dim in dims if dim not in source.dims and dim not in timed]
    if "frequency" in result:
        counted = result["n_points"].dims
        new.sort(key=counted.__contains__)
    return [*new, *(dim for dim in dims if dim not in new)]


def _require_points(total: Any) -> Any:
    """Run within the graph, so that an empty result never takes the place of an older one."""
    if total == 0:
        raise InputError(
            "No point has a value, so there is nothing to count. Select more points, or run "
            "`sfcflux compute`, whose flags say why points have none."
        )
    return total
