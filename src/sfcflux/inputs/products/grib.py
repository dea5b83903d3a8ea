"""Products of other centres that come as GRIB, and NCEP's reanalyses."""

from dataclasses import replace
from functools import partial

import xarray as xr

from sfcflux.cf.vertical import ABOVE_GROUND, SURFACE
from sfcflux.inputs import accumulation
from sfcflux.inputs.products import clues
from sfcflux.inputs.products.ecmwf import HEAT_SUMS, RADIATION_SUMS, SCREEN_LEVEL
from sfcflux.inputs.products.product import (
    PLAIN_MODEL,
    REAL,
    SYNTHETIC,
    Evidence,
    Product,
    ProductSurface,
    Variable,
    common_name,
)
from sfcflux.inputs.times import HOUR

#: NCEP's numbers for the analysis and the forecast of GFS, and for GDAS.
_GFS_PROCESSES = {"81", "82", "96"}
#: Those for HRRR, NAM and RAP.
_REGIONAL_PROCESSES = {"83", "84", "105"}

_above = partial(Variable, level_types=(ABOVE_GROUND,), other_level=True)


def _without_cds_name(variable: Variable) -> Variable:
    names = (name for name in variable.names if name != variable.download)
    return replace(variable, spellings=" ".join(names), download=None)


# fmt: off
_COMMON = (
    *map(_without_cds_name, SCREEN_LEVEL),
    Variable("surface_temperature", "t", "K", level_types=(SURFACE,),
             download="TMP at the surface"),
    _above("air_temperature", "t", "K"),
    _above("specific_humidity", "q", "kg kg-1"),
    _above("relative_humidity", "r", "%", distinctive=False),
    _above("eastward_wind", "u", "m s-1"),
    _above("northward_wind", "v", "m s-1"),
    Variable("surface_pressure", "pres", "Pa", level_types=(SURFACE,)),
    Variable("sea_level_pressure", "prmsl", "Pa"),
    common_name("orography", "orog", "m"),
)
_NCEP_FLUXES = (
    Variable("sensible_heat_flux", "ishf avg_ishf shtfl shf SHTFL_surface shtflsfc", "W m-2"),
    Variable("latent_heat_flux", "slhtf avg_slhtf lhtfl lhf LHTFL_surface lhtflsfc", "W m-2"),
    Variable("eastward_stress", "utaua avg_utaua uflx UFLX_surface uflxsfc", "N m-2", factor=-1.0),
    Variable("northward_stress", "vtaua avg_vtaua vflx VFLX_surface vflxsfc", "N m-2", factor=-1.0),
    Variable("sea_ice_fraction", "icec ICEC_surface icecsfc", "1"),
    common_name("land_fraction", "land LAND_surface landsfc slmsk slmsksfc", "1", two_is_ice=True),
    common_name("z0", "sfcr sr SFCR_surface sfcrsfc", "m"),
    common_name("downwelling_shortwave", "sdswrf avg_sdswrf dswrf DSWRF_surface dswrfsfc", "W m-2"),
    common_name("upwelling_shortwave", "suswrf avg_suswrf uswrf USWRF_surface uswrfsfc", "W m-2"),
    common_name("downwelling_longwave", "sdlwrf avg_sdlwrf dlwrf DLWRF_surface dlwrfsfc", "W m-2"),
    common_name("rain_rate", "prate avg_prate PRATE_surface pratesfc", "kg m-2 s-1"),
    common_name("snow_fraction", "snowc SNOWC_surface snowcsfc", "%"),
    common_name("snow_water", "sdwe weasd WEASD_surface weasdsfc", "kg m-2"),
)
_NCEP = (
    Variable("relative_humidity_over_ice", "r2 2r", "%", 2.0, distinctive=False),
    *_COMMON,
    *_NCEP_FLUXES,
    Variable("eastward_wind", "UGRD_10maboveground ugrd10m", "m s-1", 10.0),
    Variable("northward_wind", "VGRD_10maboveground vgrd10m", "m s-1", 10.0),
    Variable("air_temperature", "TMP_2maboveground tmp2m", "K", 2.0),
    Variable("specific_humidity", "SPFH_2maboveground spfh2m", "kg kg-1", 2.0),
    Variable("relative_humidity_over_ice", "RH_2maboveground rh2m", "%", 2.0),
    Variable("surface_temperature", "TMP_surface tmpsfc", "K"),
    Variable("surface_pressure", "PRES_surface pressfc", "Pa"),
    Variable("friction_velocity", "fricv FRICV_surface fricvsfc", "m s-1"),
)
# These names serve at 2 m, 10 m and sigma 0.995 alike, so the height is left to the metadata.
_REANALYSIS = (
    Variable("eastward_wind", "uwnd", "m s-1", download="uwnd.10m.gauss"),
    Variable("northward_wind", "vwnd", "m s-1", download="vwnd.10m.gauss"),
    common_name("air_temperature", "air", "K", download="air.2m.gauss"),
    Variable("specific_humidity", "shum", "kg kg-1", download="shum.2m.gauss"),
    common_name("surface_temperature", "skt", "K", download="skt.sfc.gauss"),
    common_name("surface_pressure", "pres", "Pa", download="pres.sfc.gauss"),
    *(replace(variable, distinctive=False) for variable in _NCEP_FLUXES),
)
_CARRA = (
    *_COMMON,
    *HEAT_SUMS,
    *RADIATION_SUMS,
    common_name("downwelling_longwave", "strd", "J m-2"),
    common_name("sea_ice_fraction", "icec", "1"),
    common_name("z0", "sr", "m", caveat="is not the roughness that the model used"),
)
# fmt: on


def _ncep(ds: xr.Dataset) -> Evidence | None:
    if centres := clues.grib(ds, "centre"):
        return Evidence("its GRIB centre") if "kwbc" in centres else None
    names = "sh2 fricv avg_utaua prmsl tmp2m ugrd10m TMP_2maboveground UGRD_10maboveground"
    return Evidence("its names") if clues.has(ds, names) else None


def _gfs(ds: xr.Dataset) -> Evidence | None:
    if not _ncep(ds):
        return None
    if processes := clues.grib(ds, "generatingProcessIdentifier"):
        return Evidence("its GRIB process") if processes <= _GFS_PROCESSES else None
    if clues.mentions(ds, r"gfs|gdas"):
        return Evidence("its attributes")
    # NAM, RAP and HRRR come on map projections.
    grids = clues.grib(ds, "gridType")
    if clues.grib(ds, "centre") and grids and grids <= {"regular_ll", "regular_gg"}:
        return Evidence("its GRIB centre and grid")
    return None


def _ncep_regional(ds: xr.Dataset) -> Evidence | None:
    if not _ncep(ds):
        return None
    if processes := clues.grib(ds, "generatingProcessIdentifier"):
        return Evidence("its GRIB process") if processes <= _REGIONAL_PROCESSES else None
    if clues.mentions(ds, r"hrrr|rapid refresh|\b(rap|nam)\b"):
        return Evidence("its attributes")
    # cfgrib does not keep the process.
    return Evidence("its GRIB centre and grid") if "lambert" in clues.grib(ds, "gridType") else None


def _over_water(variable: Variable) -> Variable:
    return replace(variable, input=variable.input.removesuffix("_over_ice"))


def _harmonie(ds: xr.Dataset) -> Evidence | None:
    centres = clues.grib(ds, "centre")
    if centres & {"enmi", "eswi"}:
        return Evidence("its GRIB centre")
    # ecCodes puts the number of the table into that of a local parameter.
    if any(number[-6:-3] == "253" and len(number) > 6 for number in clues.grib(ds, "paramId")):
        return Evidence("its GRIB table")
    projected = "lambert" in clues.grib(ds, "gridType") or {"x", "y"} <= set(ds.dims)
    if centres <= {"ecmf"} and projected and clues.has(ds, "r2 wdir10"):
        return Evidence("its names on a projected grid")
    return None


def _carra(ds: xr.Dataset) -> Evidence | None:
    if "rr" in clues.grib(ds, "marsClass"):
        return Evidence("its MARS class")
    return Evidence("its attributes") if clues.mentions(ds, r"\bc[ae]rra") else None


def _any_centre(ds: xr.Dataset) -> Evidence | None:
    return Evidence("") if clues.grib(ds, "centre") - {"ecmf"} else None


NCEP = Product(
    name="NCEP",
    description="NCEP's other models (such as UFS), also as wgrib2 and NOMADS name them",
    checked=SYNTHETIC,
    variables=_NCEP,
    evidence=_ncep,
    surface=ProductSurface(modelled=True, land_mask="LAND"),
)
GFS = replace(
    NCEP,
    name="GFS",
    description="NCEP's global model, in GRIB 1 and 2 and under those other names",
    checked=f"{REAL} (GRIB 2); {SYNTHETIC} (other names)",
    evidence=_gfs,
    mean_restarts=6 * HOUR,
)
NCEP_REGIONAL = replace(
    NCEP,
    name="HRRR/RAP/NAM",
    description="NCEP's regional models, whose relative humidity is over water",
    variables=tuple(map(_over_water, _NCEP)),
    evidence=_ncep_regional,
)
NCEP_REANALYSIS = Product(
    name="NCEP reanalysis",
    description="Reanalysis 1 and 2 as netCDF from NOAA PSL",
    checked=SYNTHETIC,
    variables=_REANALYSIS,
    surface=ProductSurface(modelled=True, land_mask="land"),
)
CARRA = Product(
    name="CARRA",
    description="CARRA and CERRA, single levels",
    checked=SYNTHETIC,
    variables=_CARRA,
    evidence=_carra,
    accumulation=accumulation.forecast,
    surface=PLAIN_MODEL,
)
HARMONIE = replace(
    CARRA,
    name="HARMONIE",
    description="The model behind CARRA and CERRA, where a file does not name either",
    checked=f"{REAL} (AROME-Arctic)",
    evidence=_harmonie,
)
OTHER_GRIB = Product(
    name="GRIB",
    description="Any other centre's fields under ecCodes' names, without fluxes",
    checked=SYNTHETIC,
    variables=_COMMON,
    evidence=_any_centre,
    surface=PLAIN_MODEL,
)

#: ECMWF archives these too, so they must be tried before its own products.
REGIONAL_PRODUCTS = (CARRA, HARMONIE)
PRODUCTS = (GFS, NCEP_REGIONAL, NCEP, NCEP_REANALYSIS, OTHER_GRIB)
