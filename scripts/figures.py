"""Draw the figures in docs/figures/.

histogram.png comes from the synthetic sample. era5_84n.png is drawn only if its data are given.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import sfcflux

ROOT = Path(__file__).resolve().parents[1]
CREDIT = "Contains modified Copernicus Climate Change Service information"


def sample_histogram() -> Figure:
    """Return the histogram of the synthetic sample, over the ice: the month and its days."""
    ds = sfcflux.open_dataset(ROOT / "sample_data" / "synthetic_arctic_march.nc")
    figure, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
    ds.sfcflux.plot.histogram(where="ice", freq="1D", ax=ax)
    ax.set_title("Synthetic sample data: sea ice in one March")
    return figure


def era5_year(path: Path) -> Figure:
    """Return March's histogram beside the monthly stability shares, at one point of pack ice."""
    ds = sfcflux.open_dataset(path).isel(x=0, y=0)  # the file's nine cells are copies of one
    figure, panels = plt.subplot_mosaic(
        [["March", "ice"], ["March", "cell"]],
        figsize=(11, 5.4),
        width_ratios=(4, 3),
        layout="constrained",
    )
    ds.sel(time="2018-03").sfcflux.plot.histogram(
        tile=["ice", "cell"], bins=np.arange(-15, 46) / 100, ax=panels["March"]
    )
    panels["March"].set_title("March")
    for tile, title in (("ice", "The ice alone"), ("cell", "The whole cell, leads included")):
        ds.sfcflux.plot.stability_frequency(tile=tile, groupby="time.month", ax=panels[tile])
        panels[tile].set_title(title)
        panels[tile].set_xticks(range(1, 13), list("JFMAMJJASOND"))
    panels["ice"].get_legend().remove()
    figure.suptitle("ERA5 over pack ice at 84° N, 36° W, hourly, 2018")
    figure.supxlabel(CREDIT, x=0.995, ha="right", size=9)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("era5", nargs="?", type=Path, help="the path of era5_84n_2018.nc")
    era5 = parser.parse_args().era5
    folder = ROOT / "docs" / "figures"
    folder.mkdir(exist_ok=True)
    sample_histogram().savefig(folder / "histogram.png", dpi=110)
    if era5 is not None:
        era5_year(era5).savefig(folder / "era5_84n.png", dpi=110)


if __name__ == "__main__":
    main()
