"""Write docs/validation.md, its figure and its scores. Usage: python scripts/validation.py FOLDER

The files of DATA lie anywhere under FOLDER.
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr

import sfcflux
from sfcflux.schemes.function_sets import STABLE_SETS
from sfcflux.schemes.methods.registry import METHODS
from sfcflux.statistics.bootstrap import RESAMPLES

#: z/z0 and z0/z0h.
SURFACES = {"smooth": (1e6, 1), "ice": (3e4, 1 / 0.7), "grass": (1e3, 10), "rough": (1e2, 10)}
ICE = {"surface": "sea_ice", "z0": 3.3e-4, "z0h": 1e-4, "gustiness": False}
#: The position of the drifting tower has gaps, so f is that of its mean latitude, 77° N.
FREE_FLOW = {"brunt_vaisala_frequency": 0.01, "coriolis_parameter": 1.42e-4}
DEFAULT, THRESHOLD = "iterative:gryanik2020", 0.07
#: Sets whose exact ζ is infinite or huge at Ri_b = 0.2, or held at its cap.
SHORT = ("dyer1974", "businger1971", "hogstrom1988", "zilitinkevich2007_profile", "sukoriansky2008")
#: The measured column and the decimals of each flux.
FLUXES = {"ustar": ("ustar_obs", 3), "shf": ("hs_obs", 1)}
SCORES_HEAD = """\
# Scores against the SHEBA tower, with 95 % intervals: ustar in m/s, and shf in W/m2.
# The page on validation has the method, and the credit for the data.
"""
MEASURED = {"friction_velocity": "ustar_obs", "sensible_heat_flux": "hs_obs", "surface": "sea_ice"}
#: The curves of the figure. The second, the default, is drawn in red as on the poster.
CURVES = [
    *(f"iterative:{name}" for name in ("dyer1974", "gryanik2020", "grachev2007", "beljaars1991")),
    "iterative:cheng2005",
    "louis1982",
]
COOL, WAVES = {"skin": "cool"}, {"roughness": "coare_waves"}
ON_ICE = {"surface": "sea_ice", "height": 10}
#: For each run of another code: that code, and our algorithm with its options.
RUNS = {
    "coare30": ("NOAA", "coare30", {}),
    "coare30_cool": ("NOAA", "coare30", COOL),
    "coare35": ("pycoare", "coare35", {}),
    "coare35_cool": ("pycoare", "coare35", COOL),
    "coare35_wave": ("pycoare", "coare35", WAVES),
    "coare36": ("pycoare", "coare36", {}),
    "coare36_cool": ("pycoare", "coare36", COOL),
    "coare36_wave": ("pycoare", "coare36", WAVES),
    "ecmwf": ("AeroBulk", "ifs", {}),
    "ecmwf_cool": ("AeroBulk", "ifs", COOL),
    "ifs_ice": ("ecLand", "ifs", ON_ICE),
    "ncar": ("AeroBulk", "ncar", {}),
    "andreas": ("AeroBulk", "andreas2015", {}),
    "smith80": ("AirSeaFluxCode", "smith1980", {}),
    "smith88": ("AirSeaFluxCode", "smith1988", {}),
    "largepond": ("AirSeaFluxCode", "large_pond", {}),
    "cice": ("Icepack", "cice", ON_ICE),
}
#: For each output: its heading, and decimals.
SCORED = {"ustar": (r"u\* [m/s]", 2), "shf": ("H [W/m²]", 1), "lhf": ("LE [W/m²]", 1)}
#: The forest's columns, with their units.
FOREST_COLUMNS = {
    "wind_speed": ("wind", "m/s"),
    "air_temperature": ("Tair", "degC"),
    "vapor_pressure_deficit": ("VPD", "kPa"),
    "air_pressure": ("pressure", "kPa"),
    "upwelling_longwave": ("LW_up", "W/m2"),
    "downwelling_longwave": ("LW_down", "W/m2"),
    "friction_velocity": ("ustar", "m/s"),
    "sensible_heat_flux": ("H", "W/m2"),
}
DATA = (
    "sheba_tower_hourly",
    "sheba_five_levels",
    "sheba_radiation",
    "era5_84n_2018",
    "peer_fluxes",
    "era5_north_atlantic",
    "era5_london_surface",
)
FOREST = "de_tha_forest.csv"
DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGE = Path(__file__).with_name("validation_page.md").read_text(encoding="utf-8")


def table(header, rows):
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def largest_errors(method, functions, unstable, limit):
    """Return the errors [%] in ζ and in f on each surface, for Ri_b from 0 to `limit`."""
    rib, errors = np.linspace(0, limit, 401)[1:], []
    own = {"functions": functions} if METHODS[method].stable is None else {}
    for depth, ratio in SURFACES.values():
        place = {"height": 10, "z0": 10 / depth, "z0h": 10 / depth / ratio}
        exact = sfcflux.similarity(rib, **place, functions=functions, unstable=unstable)
        error = 100 * abs(sfcflux.similarity(rib, **place, method=method, **own) / exact - 1).max()
        errors.append((float(error.zeta), float(max(error.fm, error.fh))))
    return errors


def against_exact():
    """Return the table of the formulas' errors."""
    cases = [("universal", name, None, 0.15 if name in SHORT else 0.2) for name in STABLE_SETS]
    cases = [case for case in cases if case[1] != "large1982"]  # it has no root from Ri_b = 1/7
    for method in METHODS.values():
        if method.formula and not method.free_flow:
            sets = (method.stable, method.unstable) if method.profiles else ("gryanik2020", None)
            cases += [
                (method.name, *sets, limit) for limit in (0.2, -1)[: 1 + bool(method.unstable)]
            ]
    rows = []
    for method, functions, unstable, limit in cases:
        errors = largest_errors(method, functions, unstable, limit)
        counterpart = functions if limit > 0 else unstable or "dyer1974"
        label = f"`{method}:{counterpart}`" + f", to {limit}" * (limit != 0.2)
        rows.append([label, *(f"{zeta:.0f}/{f:.0f}" for zeta, f in errors)])
    return table(["formula:exact functions", *SURFACES], rows)


def schemes():
    """Return the options of each scheme that is set against SHEBA, the default first."""
    found = {f"iterative:{name}": {"functions": name} for name in STABLE_SETS}
    for name, method in METHODS.items():
        if name != "iterative" and not method.known_fluxes:
            free_flow = FREE_FLOW if method.free_flow else {}
            found[name] = {"method": name, **free_flow}
    return found


def regime(tower, hours):
    """Return the table's columns for the hours of one range of stability, and all their scores."""
    options = {**MEASURED, **ICE, "where": hours, "confidence": 0.95, "block": "1D"}
    own = tower.sfcflux.evaluate(schemes(), **options).sel(score=["bias", "rmse", "count"])
    less = tower.sfcflux.evaluate(schemes(), relative_to=DEFAULT, **options).sel(score="rmse")
    columns = []
    for flux, (measured, decimals) in FLUXES.items():
        _, rmse, count = own[flux].sel(bound="estimate").values.T
        if (count != int(hours.sum())).any():
            raise ValueError(f"A scheme has no {flux} for some hours, so all would lose them.")
        _, low, high = less[flux].values.T
        marks = np.where(low * high > 0, "**", "")
        ratios = [f"{mark}{x:.2f}{mark}" for x, mark in zip(rmse / rmse[0], marks, strict=True)]
        sizes = float(tower[measured][hours].mean()), rmse[0]
        columns.append([f"{count[0]:.0f}", *(f"{x:.{decimals}f}" for x in sizes), *ratios[1:]])
    difference = less.expand_dims("score").assign_coords(score=["rmse less the default's"])
    scores = xr.concat([own.isel(score=[0, 1]), difference], "score")[list(FLUXES)]
    return columns, scores.reset_coords(drop=True).to_dataarray("flux").to_series().unstack("bound")


def against_sheba(sheba, path):
    """Return the table for weak and strong stability, and save all the scores to a path."""
    top = sheba.sel(height=10)
    top["ustar_obs"] = top.ustar_obs.where(top.ustar_obs > 0).assign_attrs(top.ustar_obs.attrs)
    rib = top.sfcflux.richardson(**ICE)
    keep = (rib > 0) & (top.wind_speed >= 1) & top.specific_humidity.notnull()
    keep &= top.ustar_obs.notnull() & top.hs_obs.notnull()
    weak, of_weak = regime(top, keep & (rib < THRESHOLD))
    strong, of_strong = regime(top, keep & (rib >= THRESHOLD))
    scores = pd.concat({"weak": of_weak, "strong": of_strong}, names=["stability"])
    path.write_text(SCORES_HEAD + scores.to_csv(float_format="%.3g", lineterminator="\n"))
    labels = ["hours", "measured mean", "the default's RMSE", *(f"`{x}`" for x in [*schemes()][1:])]
    header = ["", r"weak: u\* [m/s]", "H [W/m²]", r"strong: u\*", "H"]
    return table(header, zip(labels, *weak, *strong, strict=True))


def observed(tower, **options):
    """Return what a tower's measurements give. Its negative friction velocities are left out."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "At some points friction_velocity")
        return tower.sfcflux.observed(**MEASURED, gustiness=False, **options)


def coefficients(sheba, figure):
    """Save the figure, and return the table of each curve against the measured medians."""
    top = sheba.sel(height=10)
    lengths = {name: ICE[name] for name in ("z0", "z0h")}
    panels = plt.subplots(1, 2, figsize=(11, 4.8), layout="constrained")[1]
    top.sfcflux.plot.coefficients(CURVES, observed=observed(top), ax=panels, **lengths)
    panels[0].figure.supxlabel("SHEBA data: ASFG, through NCAR EOL", x=0.995, ha="right", size=8)
    panels[0].figure.savefig(figure, dpi=100)
    columns = [[f"`{name}`" for name in CURVES]]
    for ax in panels:
        rib, median = np.array(ax.containers[0].lines[0].get_data(), float)
        curves = [np.interp(rib, *line.get_data()) for line in ax.lines[: len(CURVES)]]
        for chosen in (rib < 0.1, rib >= 0.1):
            ratios = (np.median(np.nan_to_num(curve / median)[chosen]) for curve in curves)
            columns.append([f"{ratio:.2f}" for ratio in ratios])
    header = [f"{f}, Ri_b {span}" for f in ("f_m", "f_h") for span in ("below 0.1", "0.1 to 0.3")]
    text = "Each cell is the median over the bins of a curve divided by the measured medians."
    return f"{text}\n\n{table(['scheme', *header], zip(*columns, strict=True))}"


def roughness(sheba):
    """Return the table of the measured lengths and neutral coefficients."""
    obs = observed(sheba.sel(height=10), functions="grachev2007", masked=True)
    rows = [
        [
            heading,
            f"{float(obs[name].median()):.2e}".replace("e-0", "e-"),
            str(int(obs[name].count())),
        ]
        for name, heading in (
            ("z0", "z0 [m]"),
            ("cdn10", "C_DN10"),
            ("z0h", "z0h [m]"),
            ("chn10", "C_HN10"),
        )
    ]
    return table(["at 10 m", "median", "hours"], rows)


def phi(mast):
    """Return the table of the measured φ, beside the default functions."""
    obs, functions, rows = observed(mast, masked=True), sfcflux.stability_functions(), []
    for low in (0.01, 0.1, 1):
        inside = obs.where((obs.phi_zeta >= low) & (obs.phi_zeta < 3 * low))
        zeta = float(inside.phi_zeta.median())
        cells = [
            f"{float(inside[name].median()):.2f} [{float(getattr(functions, name)(zeta)):.2f}]"
            for name in ("phi_m", "phi_h")
        ]
        rows.append([f"{low:g} to {3 * low:g}", *cells, str(int(inside.phi_m.count()))])
    return table(["ζ", "φ_m", "φ_h", "values"], rows)


def carried(sheba):
    """Return the number of hours, and the table of the shares of strong stability."""
    top, low = sheba.sel(height=10), sheba.sel(height=2.5, drop=True)
    lower = {name: low[name] for name in ("air_temperature", "specific_humidity")}
    lower |= {"temperature_height": 2.5, "humidity_height": 2.5}
    out = top.sfcflux.fluxes(**ICE, **lower, outputs=["rib", "rib_uncorrected"])
    ribs = {
        "measured at 10 m": top.sfcflux.richardson(**ICE),
        "carried from 2.5 m (`rib`)": out.rib,
        "from 2.5 m, not carried (`rib_uncorrected`)": out.rib_uncorrected,
    }
    both = np.all([rib.notnull() for rib in ribs.values()], axis=0)
    rows = [
        [name, f"{100 * np.mean(r.values[both] > THRESHOLD):.1f} %"] for name, r in ribs.items()
    ]
    return both.sum(), table(["temperature and humidity", "share"], rows)


def label(options):
    """Return some options as they are typed."""
    typed = ", ".join(f"{name}={value!r}" for name, value in options.items()).replace("'", '"')
    return f"`{typed}`" if typed else "the defaults"


def tiles(path):
    """Return the ice fraction in per cent, and the table of the stability and the heat flux."""
    march, rows = sfcflux.open_dataset(path).sel(time="2018-03").load(), []
    for options in ({}, {"where": "ice"}, {"where": "ocean"}, {"tile": "cell"}):
        shares = march.sfcflux.stability_frequency(**options).values
        heat = float(march.sfcflux.aggregate("shf", **options))
        rows.append([label(options), *(f"{100 * x:.1f} %" for x in shares), f"{heat:+.1f}"])
    header = ["options", "unstable", "weakly stable", "strongly stable", "H [W/m²]"]
    return 100 * float(march.siconc.mean()), table(header, rows)


def scored(ds, cases, known, *, where=None, **shared):
    """Return the number of points, and a table of each case's scores against the `known` fluxes."""
    header, rows, means = ["options"], [[name] for name in cases], ["the known mean"]
    with warnings.catch_warnings():  # of what the files lack, such as a surface pressure
        warnings.simplefilter("ignore", sfcflux.SfcfluxWarning)
        scores = [ds.sfcflux.evaluate(where=where, **shared | case) for case in cases.values()]
    for flux, values in known.items():
        symbol, d = SCORED[flux]
        header += [f"{symbol}: bias", "RMSE", "r"]
        mean = ds.assign(known=values.drop_attrs()).sfcflux.aggregate("known", where=where)
        means += [f"{float(mean):.{d}f}", "", ""]
        for row, score in zip(rows, scores, strict=True):
            bias, rmse, correlation, count = score[flux].squeeze("scheme").values
            row += [f"{bias:+z.{d}f}", f"{rmse:.{d}f}", f"{correlation:.2f}"]
    return int(count), table(header, [*rows, means])


def labelled(*others):
    """Return the defaults and some other options, by their labels."""
    return {label(options): options for options in ({}, *others)}


def against_era5(atlantic, london):
    """Return the comparisons with ERA5's own fluxes, at sea and on land."""
    sea = sfcflux.open_dataset(atlantic).sel(time="2012").load()
    cases = labelled({"skin": False}, *({"algorithm": name} for name in ("ifs", "coare36", "ncar")))
    own = {"shf": -sea.sshf / 3600, "lhf": -sea.slhf / 3600}
    cells, at_sea = scored(sea, cases, own, where=sea.sst > 275)
    land = sfcflux.open_dataset(london).load()
    longwave = ((land.strd - land["str"]) / 3600).assign_attrs(units="W m-2")
    own = {"ustar": land.zust, "shf": -land.sshf / 3600}
    points, on_land = scored(land, labelled({"z0": "fsr"}), own, upwelling_longwave=longwave)
    return {"cells": cells, "at_sea": at_sea, "points": points, "on_land": on_land}


def against_towers(sheba, path):
    """Return the comparisons with the fluxes measured over sea ice and over a forest."""
    top = sheba.sel(height=10)
    good = (top.wind_speed > 1) & (top.ustar_obs > 0) & top.hs_obs.notnull()
    own, cases = {"ustar": top.ustar_obs, "shf": top.hs_obs}, labelled({"roughness": "ifs_ice"})
    hours, on_ice = scored(top, cases, own, where=good, **MEASURED)

    trees, canopy = sfcflux.open_dataset(path).load(), {"roughness": sfcflux.Canopy(height=26.5)}
    lengths = {"z0": 2.65, "displacement": 18.55}
    cases = {
        "`roughness=Canopy(height=26.5)`": canopy,
        label(lengths): lengths,
        'the first, with `kb_inverse="zilitinkevich1995"`': canopy
        | {"kb_inverse": "zilitinkevich1995"},
    }
    site = {keyword: column for keyword, (column, _) in FOREST_COLUMNS.items()}
    site |= {"units": dict(FOREST_COLUMNS.values()), "height": 42, "surface": "land"}
    good, own = (trees.H_qc == 0) & trees.ustar.notnull(), {"ustar": trees.ustar, "shf": trees.H}
    half_hours, forest = scored(trees, cases, own, where=good, **site)
    return {"tower_hours": hours, "on_ice": on_ice, "half_hours": half_hours, "forest": forest}


def balance(sheba, radiation):
    """Return the number of dark hours, and the table of the errors in the skin's temperature."""
    top = sheba.sel(height=10).assign(lw_down=radiation.lw_down)
    top = top.sel(time=top.time.dt.month.isin([11, 12, 1, 2]))
    skins = {}
    for depth in (0.2, 0.1):
        slab = sfcflux.EnergyBalance(snow_depth=depth, ice_thickness=2.0)
        options = {**ICE, "gustiness": True, "net_shortwave": 0, "outputs": ["skin_temperature"]}
        out = top.sfcflux.fluxes(skin=slab, **options)
        skins[f"{depth} m of snow on 2 m of ice"] = out.skin_temperature
    skins["the air temperature"] = top.air_temperature
    errors = {name: (skin - top.surface_temperature).values for name, skin in skins.items()}
    known = np.isfinite(sum(errors.values())) & top.specific_humidity.notnull().values
    rows = [
        [name, f"{error[known].mean():+.1f}", f"{np.sqrt(np.mean(error[known] ** 2)):.1f}"]
        for name, error in errors.items()
    ]
    return known.sum(), table(["skin", "bias [K]", "RMSE [K]"], rows)


def part(peers, prefix):
    """Return the variables whose names have a prefix, without it."""
    return xr.Dataset({n.removeprefix(prefix): v for n, v in peers.items() if n.startswith(prefix)})


def given(ds):
    """Return the inputs among the variables."""
    return ds[[n for n, v in ds.items() if "peer" not in v.attrs and not n.endswith("_limited")]]


def against_peers(peers):
    """Return the table of the largest differences from the other codes."""
    at_sea, on_ice, rows = given(peers.drop_dims(["ice_point", "series"])), part(peers, "ice_"), []
    for run, (code, algorithm, options) in RUNS.items():
        theirs, inputs = part(peers, f"{run}_"), on_ice if "surface" in options else at_sea
        ours = inputs.sfcflux.fluxes(
            algorithm=algorithm, outputs="all", **{"skin": False} | options
        )
        free = ((theirs.limited == 0) & theirs.tau.notnull()).values
        errors = [
            100 * abs(ours.tau - theirs.tau) / (theirs.tau + 1e-3),
            *(abs(ours[name] - theirs[name]) for name in ("shf", "lhf")),
        ]
        cells = [f"{error.values[free].max():.2f}" for error in errors]
        cool = "dskin" in theirs and abs(ours.cool_skin + theirs.dskin).values[free].max()
        more = {"skin": ", cool skin", "roughness": ", waves", "surface": ", on ice"}
        name = f"`{algorithm}`" + "".join(more.get(key, "") for key in options)
        rows.append([name, code, str(free.sum()), *cells, f"{cool:.4f}" if cool else ""])
    return table(["algorithm", "code", "points", "τ", "H", "LE", "cool skin"], rows)


def diurnal(peers):
    """Return the largest differences [K] in the warm layer and in the cool skin."""
    series = part(peers, "series_")
    minutes = np.round(series.day.values * 1440).astype("timedelta64[m]")
    ship = given(series).assign_coords(time=("series", np.datetime64("2020-01-01", "ns") + minutes))
    out = ship.sfcflux.fluxes(
        algorithm="coare36",
        skin="diurnal",
        sea_surface_temperature="sea_temperature",
        sea_temperature_depth="sensor_depth",
        downwelling_shortwave="shortwave_down",
        downwelling_longwave="longwave_down",
        wind_height=18,
        temperature_height=17,
        outputs=["cool_skin", "warm_layer"],
    )
    errors = out.warm_layer - series.dwarm_above_sensor, out.cool_skin + series.dskin
    return [float(abs(error).max()) for error in errors]


def page(folder, docs):
    """Return the text of the page, and save its figure and its scores under `docs`."""
    tower, mast, radiation, era5, runs, *grids = (next(folder.rglob(f"{n}.nc")) for n in DATA)
    sheba, peers = xr.load_dataset(tower), xr.load_dataset(runs).astype(float)
    (ice, by_tile), (dark, skins) = tiles(era5), balance(sheba, xr.load_dataset(radiation))
    warm, cool = diurnal(peers)
    exact, (hours, shares) = against_exact(), carried(sheba)
    return PAGE.format(
        surfaces=", ".join(f"{a:,.0f} and {b:.2g} ({name})" for name, (a, b) in SURFACES.items()),
        exact=exact,
        resamples=RESAMPLES,
        sheba=against_sheba(sheba, docs / "sheba_scores.csv"),
        coefficients=coefficients(sheba, docs / "figures" / "coefficients.png"),
        roughness=roughness(sheba),
        phi=phi(xr.load_dataset(mast)),
        threshold=THRESHOLD,
        hours=hours,
        carried=shares,
        **against_era5(*grids),
        **against_towers(sheba, next(folder.rglob(FOREST))),
        ice=ice,
        tiles=by_tile,
        dark=dark,
        balance=skins,
        peers=against_peers(peers),
        warm=warm,
        cool=cool,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    text = page(parser.parse_args().folder, DOCS)
    (DOCS / "validation.md").write_text(text, encoding="utf-8")
