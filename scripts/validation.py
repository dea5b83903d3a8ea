"""Write docs/validation.md and its figure. Usage: python scripts/validation.py FOLDER

The files of DATA lie anywhere under FOLDER.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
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
#: The measured column, the unit and the decimals of each flux.
FLUXES = {"ustar": ("ustar_obs", r"u\*", "m/s", 4), "shf": ("hs_obs", "H", "W/m²", 2)}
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

PAGE = """\
# Validation

`python scripts/validation.py FOLDER` writes this page, from the [data](#data) under that folder,
which are not shipped.

## The defaults

Each table gives the scores of [`evaluate()`](observations.md#scores) for a call without options,
beside some with them. Bias is the call less the known flux.

### Against ERA5's own fluxes

These are bulk fluxes from ERA5's 10 m and 2 m fields. ERA5's heat fluxes are means over the hour
before. [Fluxes from ERA5](era5.md#why-our-flux-differs-from-era5s-own) gives the reasons for the
differences.

**At sea:** the North Atlantic from 20° N, at 00 UTC on 1 January 2012, in {cells:,} cells with
water above 275 K. The file has no waves, and `sst` but no `skt`.

{at_sea}

**On land:** around London, hourly in December 2013, at {points:,} points. The file has no `skt`, so
the skin is that of the hour's longwave radiation. ERA5's u\\* is `zust`, which is
[that of open terrain](era5.md#the-stress-over-land).

{on_land}

### Ice and leads at 84° N

ERA5 at 84° N, 36° W in March 2018, when {ice:.0f} % of the cell was ice. The shares and H are
weighted by the area of each [tile](surfaces.md#tiles).

{tiles}

### A tower on sea ice

SHEBA's 10 m level with `surface="sea_ice"`, in {tower_hours:,} hours with over 1 m/s of wind. The
default roughness and functions were both fitted to this tower, so it is no independent test.

{on_ice}

### A forest

Spruce at Tharandt, 26.5 m high, with the sensors at 42 m: {half_hours} half hours of June 2014
whose H is not gap-filled. The skin is that of the longwave radiation. By day it is only about 1 K
warmer than the air, so H hangs on [kB⁻¹](surfaces.md#the-roughness-for-heat).

{forest}

## Formulas against the exact solution

Each cell is the largest error in per cent: in ζ, then in f_m or f_h. The surfaces' z/z0 and z0/z0h
are {surfaces}.

Each formula is set against the exact solution for the functions that it stands for. The Louis
schemes have no such functions, so their rows show how far they are from the default.
`zilitinkevich2007` also depends on N and f, and has no exact counterpart.

{exact}

{exact_summary}

## Against SHEBA

The measured fluxes are from the tower on Arctic pack ice, 1997 to 1998, and the inputs from its 10
m level. Hours are kept if Ri_b > 0, the wind is at least 1 m/s, the measured friction velocity is
positive, and nothing is missing. All schemes have z0 = 0.33 mm, z0h = 0.1 mm and no gust;
`zilitinkevich2007` has an assumed N of 0.01/s, and f at 77° N.

The scores are those of [`evaluate()`](observations.md#scores).
Bias is the scheme less the measurement. "Less the default" is the RMSE less that of `{default}`.
Brackets hold 95 % intervals from {resamples} resamplings of whole days, the same days for every
scheme. A difference is **bold** if its interval leaves out zero. No allowance is made for the
number of comparisons, so among equally good schemes about one in twenty would be bold.

The measured fluxes are medians over the tower's levels, and their own scatter is part of every
RMSE. `gryanik2020`, `grachev2007` and `gryanik2018` were fitted to this tower, so it is not
an independent test of them. The roughness is held fixed, and another would move every bias: this
weighs most on the schemes whose k or Pr0 is far from the default's.

{sheba}
## SHEBA's coefficients and roughness

![f_m and f_h against Ri_b for six schemes, with SHEBA's medians](figures/coefficients.png)

The normalised transfer coefficients over sea ice, after Figure 3 of the poster "A package of
momentum and heat transfer coefficients for the stable atmospheric surface layer" by Lüpkes,
Gryanik, Grachev and Sidorenko. `plot.coefficients()` draws it from `observed()` at 10 m. The
symbols are the medians and quartiles of all hours with a measured stress, in bins of Ri_b.

{coefficients}

`observed()` with `grachev2007` gives these medians over the hours that pass its
[screening](observations.md#screening). The tower's own group uses z0 = 4.5e-4 m.

{roughness}

On the five levels of the mast, φ has these medians. The source kept only stable hours with u\\* of
at least 0.05 m/s and H of at most -2 W/m². Brackets hold `gryanik2020` at each bin's median ζ.

{phi}

## Ri_b from unequal heights

The share of {hours} SHEBA hours with Ri_b above {threshold}, always with the wind at 10 m:

{carried}

## The energy balance at SHEBA

The skin that [`EnergyBalance`](surfaces.md#the-energy-balance) gives, less the measured one, in
{dark} hours from November to February. The inputs are at 10 m, with no sunlight and SHEBA's
roughness as above.

{balance}

**This is poor skill:** with the usual snow depth, the slab does no better than taking the air
temperature for the skin's. It stores no heat, and the answer hangs on a depth that is seldom known.

## Against other codes

Each [algorithm](sea.md) against a converged run of another code, on points from ERA5, a ship and
SHEBA where that code is not capped. This compares codes, not measurements. A cell is the largest
difference: for τ in per cent of its size plus 0.001 N/m², for H and LE in W/m², and for the cool
skin in K. Outside COARE, most of it comes from the codes' own thermodynamics.

{peers}

Over two days on the ship, `coare36` with `skin="diurnal"` is within {warm:.3f} K of the warm layer
of NOAA's code, and within {cool:.3f} K of its cool skin.

## Data

- SHEBA (`sheba_tower_hourly.nc`, `sheba_five_levels.nc`, `sheba_radiation.nc`):
  E. L. Andreas, C. W. Fairall, P. S. Guest and P. O. G. Persson (Atmospheric Surface Flux
  Group). Data provided by NCAR EOL under the sponsorship of the National Science Foundation,
  doi:10.5065/D65H7DNS. The files hold every other day.
- ERA5 (`era5_84n_2018.nc`, `era5_north_atlantic.nc`, `era5_london_surface.nc`): contains modified
  Copernicus Climate Change Service information. The Atlantic file's second time is left out: there
  its packed `slhf` has overflowed.
- Tharandt (`de_tha_forest.csv`): the site DE-Tha of FLUXNET2015, as it comes with the R package
  bigleaf.
- `peer_fluxes.nc`: the other codes' values on points from those two, and from the ship of COARE
  3.6's test input (NOAA Physical Sciences Laboratory, MIT licence).
"""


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
    """Return the table of the formulas' errors, and what it comes to."""
    cases = [("universal", name, None, 0.15 if name in SHORT else 0.2) for name in STABLE_SETS]
    cases = [case for case in cases if case[1] != "large1982"]  # it has no root from Ri_b = 1/7
    for method in METHODS.values():
        if method.formula and not method.free_flow:
            sets = (method.stable, method.unstable) if method.profiles else ("gryanik2020", None)
            cases += [
                (method.name, *sets, limit) for limit in (0.2, -1)[: 1 + bool(method.unstable)]
            ]
    rows, universal = [], []
    for method, functions, unstable, limit in cases:
        errors = largest_errors(method, functions, unstable, limit)
        counterpart = functions if limit > 0 else unstable or "dyer1974"
        span = f"0 to {limit}" if limit > 0 else f"{limit} to 0"
        cells = [f"{zeta:.0f} / {f:.0f}" for zeta, f in errors]
        rows.append([f"`{method}`", f"`{counterpart}`", span, *cells])
        universal += [errors] * (method == "universal")
    zeta = dict(zip(SURFACES, np.array(universal)[..., 0].T, strict=True))
    spans = [f"{zeta[name].min():.0f} to {zeta[name].max():.0f} %" for name in ("ice", "rough")]
    summary = (
        f"Depending on the set, the universal formula's largest error in ζ is {spans[0]} over ice\n"
        f"and {spans[1]} over the rough surface."
    )
    return table(["method", "exact functions", "Ri_b", *SURFACES], rows), summary


def schemes():
    """Return the options of each scheme that is set against SHEBA, the default first."""
    found = {f"iterative:{name}": {"functions": name} for name in STABLE_SETS}
    for name, method in METHODS.items():
        if name != "iterative" and not method.known_fluxes:
            free_flow = FREE_FLOW if method.free_flow else {}
            found[name] = {"method": name, **free_flow}
    return found


def difference(value, low, high, *, decimals):
    """Return a difference with its interval, in bold if that leaves out zero."""
    bold = "**" if low * high > 0 else ""
    value, low, high = (f"{number:+z.{decimals}f}" for number in (value, low, high))
    return f"{bold}{value}{bold} [{low}, {high}]"


def verdict(symbol, low, high):
    """Return a sentence on how many intervals are all below zero, all above, or neither."""
    better, worse = np.sum(high < 0), np.sum(low > 0)
    return (
        f"- **{symbol}:** of the other {low.size - 1} schemes, {low.size - 1 - better - worse} "
        f"cannot be told from the default. Better: {better}. Worse: {worse}."
    )


def regime(title, tower, hours):
    """Return the section on the hours of one range of stability."""
    options = {**MEASURED, **ICE, "where": hours, "confidence": 0.95, "block": "1D"}
    own = tower.sfcflux.evaluate(schemes(), **options)
    less = tower.sfcflux.evaluate(schemes(), relative_to=DEFAULT, **options).sel(score="rmse")
    names = own.scheme.values
    header, columns, findings = ["scheme"], [[f"`{name}`" for name in names]], []
    for flux, (measured, symbol, unit, d) in FLUXES.items():
        bias, rmse, _, count = own[flux].sel(bound="estimate").values.T
        if (count != int(hours.sum())).any():
            raise ValueError(f"A scheme has no {flux} for some hours, so all would lose them.")
        _, least, most = own[flux].sel(scheme=DEFAULT, score="rmse").values
        differences = [difference(*numbers, decimals=d + 1) for numbers in less[flux].values]
        header += [f"{symbol} bias [{unit}]", "RMSE", "less the default"]
        columns += [[f"{x:+z.{d}f}" for x in bias], [f"{x:.{d}f}" for x in rmse]]
        columns += [["", *differences[1:]]]
        findings.append(
            f"{verdict(symbol, *less[flux].values.T[1:])}\n  The default's RMSE is "
            f"{rmse[0]:.{d}f} [{least:.{d}f}, {most:.{d}f}] {unit}, beside a measured mean of "
            f"{float(tower[measured][hours].mean()):.{d}f}.\n  Over all schemes it runs from "
            f"{rmse.min() / rmse[0]:.2f} to {rmse.max() / rmse[0]:.2f} times that, and "
            f"{np.sum(abs(rmse[1:] / rmse[0] - 1) < 0.05)} of the others are within 5 % of it."
        )
    size = f"{int(hours.sum())} hours on {np.unique(tower.time[hours].dt.floor('D')).size} days."
    parts = [f"### {title}", size, "\n".join(findings), table(header, zip(*columns, strict=True))]
    return "\n\n".join(parts) + "\n"


def against_sheba(sheba):
    """Return the sections on weak and strong stability."""
    top = sheba.sel(height=10)
    top["ustar_obs"] = top.ustar_obs.where(top.ustar_obs > 0).assign_attrs(top.ustar_obs.attrs)
    rib = top.sfcflux.richardson(**ICE)
    keep = (rib > 0) & (top.wind_speed >= 1) & top.specific_humidity.notnull()
    keep &= top.ustar_obs.notnull() & top.hs_obs.notnull()
    regimes = {
        f"Weak stability: Ri_b below {THRESHOLD}": keep & (rib < THRESHOLD),
        f"Strong stability: Ri_b of {THRESHOLD} or more": keep & (rib >= THRESHOLD),
    }
    return "\n".join(regime(title, top, hours) for title, hours in regimes.items())


def observed(tower, **options):
    """Return what a tower's measurements give. Its negative friction velocities are left out."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "At some points friction_velocity")
        return tower.sfcflux.observed(**MEASURED, gustiness=False, **options)


def coefficients(sheba, figure):
    """Save the figure, and return the table of each curve against the measured medians."""
    top = sheba.sel(height=10)
    lengths = {name: ICE[name] for name in ("z0", "z0h")}
    panels = top.sfcflux.plot.coefficients(CURVES, observed=observed(top), **lengths)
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
    text = "Each cell is a curve over the measured medians, as the median over the bins."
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


def page(folder, figure):
    """Return the text of the page, and save its figure to a path."""
    tower, mast, radiation, era5, runs, *grids = (next(folder.rglob(f"{n}.nc")) for n in DATA)
    sheba, peers = xr.load_dataset(tower), xr.load_dataset(runs).astype(float)
    (ice, by_tile), (dark, skins) = tiles(era5), balance(sheba, xr.load_dataset(radiation))
    warm, cool = diurnal(peers)
    (exact, exact_summary), (hours, shares) = against_exact(), carried(sheba)
    return PAGE.format(
        surfaces=", ".join(f"{a:,.0f} and {b:.2g} ({name})" for name, (a, b) in SURFACES.items()),
        exact=exact,
        exact_summary=exact_summary,
        default=DEFAULT,
        resamples=RESAMPLES,
        sheba=against_sheba(sheba),
        coefficients=coefficients(sheba, figure),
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
    text = page(parser.parse_args().folder, DOCS / "figures" / "coefficients.png")
    (DOCS / "validation.md").write_text(text, encoding="utf-8")
