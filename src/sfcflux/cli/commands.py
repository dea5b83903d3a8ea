"""The commands: options in, a call down, a result out."""

import shutil
import textwrap
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import click
import xarray as xr

from sfcflux import plots
from sfcflux.cli import options, report
from sfcflux.cli.job import Job, opened
from sfcflux.cli.program import Program
from sfcflux.cli.wording import in_flags
from sfcflux.errors import InputError
from sfcflux.files.writing import DATA_SUFFIXES, FIGURE_SUFFIXES
from sfcflux.schemes.choices import choices
from sfcflux.statistics import workflow
from sfcflux.version import __version__


@click.group("sfcflux", cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="sfcflux")
@click.option("--traceback", is_flag=True, help="Show where an error arose, for a bug report.")
def main(traceback: bool) -> None:
    """Bulk Richardson number, stability and turbulent fluxes from reanalyses, models and towers.

    FILES are netCDF, GRIB, zarr, zip, CSV, SMET or Excel files, folders of them, or quoted
    patterns.

    \b
    Examples:
      sfcflux inspect era5/
      sfcflux compute "era5_*.grib" -o fluxes.nc
      sfcflux frequency era5.nc --lat-min 70 --where ice
      sfcflux histogram era5.nc --freq 1D -o rib.png
    """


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
        found = job.dataset.sfcflux.inputs(**job.keywords)
        problems, notes = (tuple(map(in_flags, lines)) for lines in (found.problems, found.notes))
        click.echo(replace(found, problems=problems, notes=notes))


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
      sfcflux compute tower.csv --height 10 --surface snow --set z0=0.001 -o fluxes.csv
    """
    with opened(given, DATA_SUFFIXES) as job:
        names = outputs and ("all" if "all" in outputs else list(dict.fromkeys([*outputs, "flag"])))
        result = job.dataset.sfcflux.fluxes(outputs=names, **job.keywords)
        job.write(result, result["flag"])


@main.command()
@options.reading
@options.physics
@options.bins
@options.reduction
@options.writing(DATA_SUFFIXES + FIGURE_SUFFIXES, required=False)
def histogram(threshold: float | None, **given: Any) -> None:
    """Give the area-weighted share of each bin of Ri_b, or of another result.

    FILES may also be a result of `sfcflux compute`. Without -o, a table is printed.

    \b
    Examples:
      sfcflux histogram era5.nc --lat-min 70 --where ice --freq 1D -o rib.png
      sfcflux histogram fluxes.nc --variable shf --bins -50:50:10
    """
    with opened(given, DATA_SUFFIXES + FIGURE_SUFFIXES) as job:
        shares, flag = workflow.histogram(job.dataset, **job.keywords)
        _deliver(job, shares, flag, partial(plots.histogram, threshold=threshold))


@main.command()
@options.reading
@options.physics
@options.classes
@options.reduction
@options.writing(DATA_SUFFIXES + FIGURE_SUFFIXES, required=False)
def frequency(**given: Any) -> None:
    """Give the area-weighted share of each stability class.

    FILES may also be a result of `sfcflux compute`. Without -o, a table is printed.

    \b
    Examples:
      sfcflux frequency era5.nc --lat-min 70 --where ice
      sfcflux frequency era5.nc --dim time -o map.png
      sfcflux frequency tower.csv --height 10 --classes obukhov --groupby time.hour
    """
    with opened(given, DATA_SUFFIXES + FIGURE_SUFFIXES) as job:
        shares, flag = workflow.stability_frequency(job.dataset, **job.keywords)
        _deliver(job, shares, flag, plots.stability_frequency)


@main.command()
def methods() -> None:
    """List the methods, stability functions and roughness schemes."""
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
    job: Job, shares: xr.DataArray, flag: xr.DataArray | None, draw: Callable[[xr.DataArray], Any]
) -> None:
    """Print, draw or save shares, as -o asks."""
    points = shares["n_points"].variable.sum().chunk().data
    checks = [points.map_blocks(_require_points, meta=points)]
    if job.target is None:
        report.require_printable(shares)
        with job.computed(shares, flag, checks) as values:
            click.echo(report.table(values))
    elif job.target.suffix in FIGURE_SUFFIXES:
        with job.computed(shares, flag, checks) as values:
            job.draw(partial(draw, values))
    elif job.target.suffix == ".csv":
        job.write(shares.to_dataset(), flag, checks)
    else:  # CF puts other dimensions before those of time and space
        job.write(shares.transpose(shares.dims[-1], ...).to_dataset(), flag, checks)


def _require_points(total: Any) -> Any:
    """Run within the graph, so that an empty result never takes the place of an older one."""
    if total == 0:
        raise InputError(
            "No point has a value, so there is nothing to count. Select more points, or run "
            "`sfcflux compute`, whose flags say why points have none."
        )
    return total
