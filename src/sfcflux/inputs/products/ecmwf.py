"""ERA5 and its relatives, which share names and differ in how they sum fluxes."""

from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from sfcflux.cf import text
from sfcflux.cf.vertical import MODEL, SURFACE
from sfcflux.inputs import accumulation
from sfcflux.inputs.products import clues
from sfcflux.inputs.products.product import (
    DOCUMENTED,
    PLAIN_MODEL,
    REAL,
    SECOND_HAND,
    SYNTHETIC,
    Evidence,
    Product,
    ProductSurface,
    Variable,
)

_INTERIM_ENDS = (2019, 8)
_INTERIM_LEVELS = 60
_NOT_IN_INTERIM = "expver utc_date zust u100 v100 msshf avg_ishf 2m_temperature var_2t"
_NOT_IN_LAND = (
    "sst siconc ci msl fsr flsr zust ishf ie iews inss ewss nsss u100 v100 blh tcc tisr msshf "
    "avg_ishf utc_date sea_surface_temperature sea_ice_cover mean_sea_level_pressure var_2t "
    "2m_temperature mslhf avg_slhtf metss avg_iews swh pp1d chnk"
)
#: NCEP's files share ecCodes' names for the wind, the air and some fluxes, but never these.
_NOT_IN_NCEP = "expver skt sshf slhf zust ie iews flsr strd ssrd msl stl1 istl1 msshf mslhf"


def _cds(input: str, names: str, download: str, units: str, **more: Any) -> Variable:
    """Return a variable whose name in the Climate Data Store is also its name in ARCO."""
    return Variable(input, f"{names} {download}", units, download=download, **more)


_model_level = partial(Variable, level_types=(MODEL,), other_level=True)
_downward = partial(_cds, factor=-1.0)

# fmt: off
#: The names that ecCodes gives, whichever centre made the file.
SCREEN_LEVEL = (
    Variable("wind_speed", "si10 10si 10m_wind_speed", "m s-1", 10.0),
    Variable("wind_direction", "wdir10 10wdir", "degree", 10.0, distinctive=False),
    _cds("eastward_wind", "u10 10u VAR_10U", "10m_u_component_of_wind", "m s-1", height=10.0),
    _cds("northward_wind", "v10 10v VAR_10V", "10m_v_component_of_wind", "m s-1", height=10.0),
    Variable("wind_speed", "si100 100si", "m s-1", 100.0, other_level=True),
    Variable("eastward_wind", "u100 100u VAR_100U 100m_u_component_of_wind", "m s-1", 100.0,
             other_level=True),
    Variable("northward_wind", "v100 100v VAR_100V 100m_v_component_of_wind", "m s-1", 100.0,
             other_level=True),
    _cds("air_temperature", "t2m 2t VAR_2T", "2m_temperature", "K", height=2.0),
    _cds("dew_point", "d2m 2d VAR_2D", "2m_dewpoint_temperature", "K", height=2.0),
    Variable("specific_humidity", "sh2 2sh", "kg kg-1", 2.0),
    Variable("relative_humidity", "r2 2r", "%", 2.0, distinctive=False),
    _cds("surface_temperature", "skt", "skin_temperature", "K"),
    Variable("surface_temperature", "stl1 soil_temperature_level_1", "K",
             caveat="is the soil's temperature"),
    Variable("surface_temperature", "istl1 ice_temperature_layer_1", "K",
             caveat="lies inside the ice"),
    _cds("sea_surface_temperature", "sst sstk", "sea_surface_temperature", "K", distinctive=False,
         form="foundation"),
    _cds("surface_pressure", "sp", "surface_pressure", "Pa", distinctive=False),
    _cds("sea_level_pressure", "msl", "mean_sea_level_pressure", "Pa"),
    _cds("sea_ice_fraction", "siconc ci", "sea_ice_cover", "1", distinctive=False),
    _cds("land_fraction", "lsm", "land_sea_mask", "1"),
    _cds("z0", "fsr", "forecast_surface_roughness", "m"),
)
HEAT_SUMS = (
    _downward("sensible_heat_flux", "sshf", "surface_sensible_heat_flux", "J m-2"),
    _downward("latent_heat_flux", "slhf", "surface_latent_heat_flux", "J m-2"),
)
#: For a name that is too common to tell the product by.
_common = partial(_cds, distinctive=False)
RADIATION_SUMS = (
    _common("downwelling_shortwave", "ssrd", "surface_solar_radiation_downwards", "J m-2"),
    _common("net_shortwave", "ssr", "surface_net_solar_radiation", "J m-2"),
    _common("net_longwave", "str", "surface_net_thermal_radiation", "J m-2"),
)
_VARIABLES = (
    *SCREEN_LEVEL,
    Variable("eastward_wind", "u10n 10m_u_component_of_neutral_wind", "m s-1", 10.0,
             caveat="is the neutral wind"),
    Variable("northward_wind", "v10n 10m_v_component_of_neutral_wind", "m s-1", 10.0,
             caveat="is the neutral wind"),
    _model_level("eastward_wind", "u u_component_of_wind", "m s-1"),
    _model_level("northward_wind", "v v_component_of_wind", "m s-1"),
    _model_level("air_temperature", "t", "K"),
    _model_level("air_temperature", "temperature", "K", distinctive=False),
    _model_level("specific_humidity", "q specific_humidity", "kg kg-1", distinctive=False),
    Variable("surface_pressure", "lnsp logarithm_of_surface_pressure", "ln(Pa)", logarithmic=True),
    Variable("orography", "z geopotential_at_surface", "m2 s-2", level_types=("", SURFACE, MODEL),
             distinctive=False, download="geopotential"),
    Variable("z0", "sr", "m", caveat="includes the drag of orography", distinctive=False),
    _cds("z0h", "flsr", "forecast_logarithm_of_surface_roughness_for_heat", "ln(m)",
         logarithmic=True),
    Variable("z0h", "lsrh", "ln(m)", logarithmic=True, caveat="is a fixed climatology"),
    _cds("friction_velocity", "zust", "friction_velocity", "m s-1", distinctive=False),
    _cds("eastward_stress", "iews", "instantaneous_eastward_turbulent_surface_stress", "N m-2"),
    _cds("northward_stress", "inss", "instantaneous_northward_turbulent_surface_stress", "N m-2"),
    _cds("eastward_stress", "metss avg_iews", "mean_eastward_turbulent_surface_stress", "N m-2"),
    _cds("northward_stress", "mntss avg_inss", "mean_northward_turbulent_surface_stress", "N m-2"),
    _cds("eastward_stress", "ewss", "eastward_turbulent_surface_stress", "N m-2 s"),
    _cds("northward_stress", "nsss", "northward_turbulent_surface_stress", "N m-2 s"),
    _downward("sensible_heat_flux", "ishf", "instantaneous_surface_sensible_heat_flux", "W m-2"),
    _downward("sensible_heat_flux", "msshf avg_ishf", "mean_surface_sensible_heat_flux", "W m-2"),
    _downward("latent_heat_flux", "mslhf avg_slhtf", "mean_surface_latent_heat_flux", "W m-2"),
    *HEAT_SUMS,
    _downward("latent_heat_flux", "ie", "instantaneous_moisture_flux", "kg m-2 s-1"),
    _downward("latent_heat_flux", "mer avg_ie", "mean_evaporation_rate", "kg m-2 s-1"),
    _cds("downwelling_longwave", "strd", "surface_thermal_radiation_downwards", "J m-2"),
    *RADIATION_SUMS,
    _common("downwelling_longwave", "msdwlwrf avg_sdlwrf",
          "mean_surface_downward_long_wave_radiation_flux", "W m-2"),
    _common("downwelling_shortwave", "msdwswrf avg_sdswrf",
          "mean_surface_downward_short_wave_radiation_flux", "W m-2"),
    _common("net_shortwave", "msnswrf avg_snswrf", "mean_surface_net_short_wave_radiation_flux",
          "W m-2"),
    _common("net_longwave", "msnlwrf avg_snlwrf", "mean_surface_net_long_wave_radiation_flux",
          "W m-2"),
    _common("rain_rate", "mtpr avg_tprate", "mean_total_precipitation_rate", "kg m-2 s-1"),
    _common("rain_rate", "tp", "total_precipitation", "m"),
    _common("wave_period", "pp1d", "peak_wave_period", "s"),
    _common("wave_height", "swh", "significant_height_of_combined_wind_waves_and_swell", "m"),
    _common("charnock", "chnk", "charnock", "1"),
    _common("snow_fraction", "snowc", "snow_cover", "%"),
    Variable("snow_water", "sd", "m", distinctive=False, download="snow_depth"),
    _common("snow_density", "rsn", "snow_density", "kg m-3"),
)
#: CDO's names: the numbers of ECMWF's table 128, and those that `cdo -t ecmwf` spells its own way.
_CDO = {
    "u10": "var165 u10m", "v10": "var166 v10m", "t2m": "var167", "d2m": "var168", "skt": "var235",
    "sp": "var134", "msl": "var151", "siconc": "var31", "sst": "var34", "lsm": "var172",
    "fsr": "var244", "flsr": "var245",
}
# fmt: on


def _with_cdo_names(variable: Variable) -> Variable:
    more = _CDO.get(variable.names[0])
    return replace(variable, spellings=f"{variable.spellings} {more}") if more else variable


def _by_class(ds: xr.Dataset, *classes: str) -> Evidence | None:
    return Evidence("its MARS class") if clues.grib(ds, "marsClass") & set(classes) else None


def _unclassed(ds: xr.Dataset) -> bool:
    """Return whether the file may be ECMWF's, with no MARS class to say which product."""
    return clues.grib(ds, "centre") <= {"ecmf"} and not clues.grib(ds, "marsClass")


def _air_kinds(ds: xr.Dataset) -> set[str]:
    """Return "an" for ERA5, whose air is an analysis, and "fc" for ERA5-Land's forecast."""
    names = (name for name in ("t2m", "u10", "d2m") if name in ds.variables)
    return {text(ds.variables[name], "GRIB_dataType") for name in names} - {""}


def _surely_not_land(ds: xr.Dataset) -> bool:
    foreign = clues.has(ds, _NOT_IN_LAND) or "an" in _air_kinds(ds) or clues.lowest_model_level(ds)
    return bool(foreign or clues.forecast_starts(ds) - {0.0})


def _era5_land(ds: xr.Dataset) -> Evidence | None:
    if not _unclassed(ds):
        return _by_class(ds, "l5")
    if _surely_not_land(ds):
        return None
    # ERA5 can be ordered on a grid of 0.1 degrees too.
    doubtful = partial(Evidence, certain=False, rivals=("ERA5",))
    if clues.on_grid(ds, 0.1):
        if _air_kinds(ds) == {"fc"}:
            return Evidence("forecast fields on a 0.1 degree grid")
        return doubtful("its 0.1 degree grid")
    if clues.on_lattice(ds, 0.1) and not clues.on_lattice(ds, 0.25):
        return doubtful("its points, which lie on a 0.1 degree grid")
    return None


def _era_interim(ds: xr.Dataset) -> Evidence | None:
    if not _unclassed(ds):
        return _by_class(ds, "ei")
    if clues.last_month(ds) > _INTERIM_ENDS:
        return None
    if levels := clues.stated_level_count(ds) or clues.lowest_model_level(ds):
        return Evidence("its 60 model levels") if levels == _INTERIM_LEVELS else None
    starts = clues.forecast_starts(ds)
    if starts and starts <= {0.0, 12.0} and clues.grib(ds, "edition") <= {"1"}:
        return Evidence("forecasts from 00 and 12 UTC", certain=False, rivals=("IFS",))
    if clues.on_grid(ds, 0.75) and not _surely_not_interim(ds):
        return Evidence("its 0.75 degree grid", certain=False, rivals=("ERA5",))
    return None


def _ifs(ds: xr.Dataset) -> Evidence | None:
    if not _unclassed(ds):
        other = clues.grib(ds, "marsClass") - {"ea", "ei", "l5", "rr"}
        return _by_class(ds, *other) if clues.grib(ds, "centre") <= {"ecmf"} else None
    if clues.forecast_starts(ds) & {0.0, 12.0}:
        return Evidence("forecasts from 00 or 12 UTC")
    if clues.lowest_model_level(ds) and _may_be_interim(ds):
        return Evidence("its model levels")
    return None


def _surely_not_interim(ds: xr.Dataset) -> bool:
    if clues.has(ds, _NOT_IN_INTERIM) or clues.forecast_starts(ds) & {6.0, 18.0}:
        return True
    return clues.off_hours(ds, 3) or clues.last_month(ds) > _INTERIM_ENDS


def _may_be_interim(ds: xr.Dataset) -> bool:
    """Only its late downloads have the name `siconc`. Off its own grid, their sums tell them."""
    return not _surely_not_interim(ds) and not clues.has(ds, "siconc")


def _is_ecmwfs(ds: xr.Dataset) -> bool:
    origin = r"ecmwf|european centre|copernicus|\bera.?(5|interim)"
    return bool(
        clues.has(ds, _NOT_IN_NCEP) or clues.grib(ds, "centre") or clues.mentions(ds, origin)
    )


def _era5(ds: xr.Dataset) -> Evidence | None:
    if not _unclassed(ds):
        return _by_class(ds, "ea")
    from_elsewhere = (text(ds, "source") or text(ds, "institution")) and not _is_ecmwfs(ds)
    return None if from_elsewhere else _like_era5(ds)


def _like_era5(ds: xr.Dataset) -> Evidence | None:
    if not _unclassed(ds):
        return None
    # ERA5-Land can be ordered on ERA5's grid, so the grid does not rule it out.
    possible = {
        "ERA5-Land": not _surely_not_land(ds),
        "ERA-Interim": _may_be_interim(ds),
    }
    rivals = tuple(name for name, may_be in possible.items() if may_be)
    return Evidence("", certain=not rivals, rivals=rivals if _is_ecmwfs(ds) else (*rivals, "NCEP"))


_SURFACE = ProductSurface(modelled=True, empty_on_land=True, tiled=True, open_terrain=True)
_product = partial(
    Product,
    surface=_SURFACE,
    variables=tuple(map(_with_cdo_names, _VARIABLES)),
    suffixes=("", r"_gds\d+_sfc"),  # NCL adds the GRIB grid and level
    ifs_levels=True,
    monthly=True,
)

PRODUCTS = (
    _product(
        name="ERA5-Land",
        description="CDS netCDF and GRIB",
        checked=f"{REAL}; {SYNTHETIC} (fluxes)",
        evidence=_era5_land,
        accumulation=accumulation.era5_land,
        surface=replace(_SURFACE, kind="land"),
    ),
    _product(
        name="ERA-Interim",
        description="Surface fields and model levels",
        checked=REAL,
        evidence=_era_interim,
        accumulation=accumulation.era_interim,
        surface=replace(_SURFACE, land_filler=273.16),
    ),
    _product(
        name="IFS",
        description="ECMWF's forecasts and model levels",
        checked=REAL,
        evidence=_ifs,
        accumulation=accumulation.forecast,
    ),
    _product(
        name="ERA5",
        description="Old and new CDS, GRIB, ARCO, NCAR RDA, and as CDO or NCL name it",
        checked=f"{REAL} (CDS); {DOCUMENTED} (ARCO); {SECOND_HAND} (RDA, NCL); {SYNTHETIC} (CDO)",
        evidence=_era5,
        usual_downloads="u10 v10 t2m d2m skt sp sst siconc lsm sd rsn fsr flsr",
        further_downloads={"fluxes": "zust sshf slhf", "radiation": "ssrd ssr strd"},
        accumulation=accumulation.era5,
    ),
    _product(
        name="ERA5-like",
        description="ERA5's commoner names, in a file that names another source",
        checked=SYNTHETIC,
        evidence=_like_era5,
        surface=PLAIN_MODEL,
        accumulation=accumulation.era5,
    ),
)
