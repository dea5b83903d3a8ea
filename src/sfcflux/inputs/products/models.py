"""Climate and regional models, and MERRA-2."""

from dataclasses import replace
from functools import partial

import xarray as xr

from sfcflux.cf import text
from sfcflux.inputs.products import clues
from sfcflux.inputs.products.product import (
    REAL,
    SECOND_HAND,
    SYNTHETIC,
    Evidence,
    Product,
    ProductSurface,
    Variable,
    common_name,
)

_other_level = partial(Variable, other_level=True)
_lowest = partial(Variable, height=0.0, height_names=("HLML",), other_level=True)

_displaced = partial(Variable, above_displacement=True)
_CMOR_ATTRIBUTES = {"cmor_version", "mip_era", "project_id", "table_id", "CORDEX_domain"}
#: What CMIP and ICON's own output have alike.
_CMIP_AND_ICON = (
    Variable("eastward_wind", "uas", "m s-1", 10.0),
    Variable("northward_wind", "vas", "m s-1", 10.0),
    Variable("air_temperature", "tas", "K", 2.0),
    common_name("surface_temperature", "ts", "K"),
    Variable("upwelling_longwave", "rlus", "W m-2"),
    Variable("downwelling_longwave", "rlds", "W m-2"),
    common_name("surface_pressure", "ps", "Pa"),
    common_name("sea_level_pressure", "psl", "Pa"),
    common_name("orography", "orog", "m"),
    Variable("eastward_stress", "tauu", "Pa"),
    Variable("northward_stress", "tauv", "Pa"),
    common_name("downwelling_shortwave", "rsds", "W m-2"),
    common_name("upwelling_shortwave", "rsus", "W m-2"),
    common_name("rain_rate", "prra pr", "kg m-2 s-1"),
)


def _is_cmorised(ds: xr.Dataset) -> bool:
    fluxes = (ds.variables[name] for name in ("hfss", "hfls") if name in ds.variables)
    upward = any("_upward_" in text(flux, "standard_name") for flux in fluxes)
    return upward or not _CMOR_ATTRIBUTES.isdisjoint(ds.attrs)


def _icon(ds: xr.Dataset) -> Evidence | None:
    """Tell ICON's own output, which has CMIP's names with other signs and units."""
    if not _CMOR_ATTRIBUTES.isdisjoint(ds.attrs):
        return None
    makers = r"mpim/dwd|max.planck.institute? for meteorology\W+deutscher wetterdienst"
    if clues.mentions(ds, rf"icon simulation|{makers}|[:/]icon/icon|icon-(aes|mpim|nwp|model)"):
        return Evidence("its attributes")
    standard_names = {text(variable, "standard_name") for variable in ds.variables.values()}
    native = {"sensible_heat_flux", "latent_heat_flux", "sea_ice_cover"} & standard_names
    on_mesh = any(text(v, "CDI_grid_type") == "unstructured" for v in ds.variables.values())
    if native or (on_mesh and "sfcwind" in ds.variables):
        return Evidence("the attributes of its variables")
    return None


def _mpas(ds: xr.Dataset) -> Evidence | None:
    return Evidence("its attributes") if clues.mentions(ds, r"\bmpas") else None


def _cmip(ds: xr.Dataset) -> Evidence:
    known = _is_cmorised(ds) or {"sfcWind", "siconca", "tslsi"} & ds.variables.keys()
    return Evidence("", rivals=() if known else ("ICON",))


# fmt: off
ICON = Product(
    name="ICON",
    description="The climate physics' own output: CMIP's names, with downward fluxes and fractions",
    checked=SECOND_HAND,
    evidence=_icon,
    own_heights=True,
    surface=ProductSurface(modelled=True, land_mask="sftlf"),
    variables=(
        Variable("wind_speed", "sfcwind", "m s-1", 10.0),
        *_CMIP_AND_ICON,
        Variable("specific_humidity", "qv2m hus2m huss", "1", 2.0),
        Variable("dew_point", "dew2", "K", 2.0),
        common_name("sea_ice_fraction", "sic", "1"),
        Variable("land_fraction", "sftlf", "1"),
        common_name("z0", "z0m", "m"),
        Variable("sensible_heat_flux", "hfss", "W m-2", factor=-1.0),
        Variable("latent_heat_flux", "hfls", "W m-2", factor=-1.0),
    ),
)
CMIP = Product(
    name="CMIP",
    description="CMIP5, CMIP6 and CORDEX",
    checked=f"{REAL} (CMIP5 wind and air); {SYNTHETIC} (other variables, CORDEX)",
    evidence=_cmip,
    own_heights=True,
    surface=ProductSurface(modelled=True, empty_on_land=True, land_mask="sftlf"),
    variables=(
        Variable("wind_speed", "sfcWind", "m s-1", 10.0),
        *_CMIP_AND_ICON,
        Variable("specific_humidity", "huss", "1", 2.0),
        Variable("dew_point", "tdps", "K", 2.0),
        Variable("relative_humidity_over_ice", "hurs", "%", 2.0),
        _other_level("eastward_wind", "ua50m", "m s-1", 50.0),
        _other_level("northward_wind", "va50m", "m s-1", 50.0),
        _other_level("eastward_wind", "ua100m", "m s-1", 100.0),
        _other_level("northward_wind", "va100m", "m s-1", 100.0),
        _other_level("air_temperature", "ta50m", "K", 50.0),
        _other_level("specific_humidity", "hus50m", "1", 50.0),
        Variable("surface_temperature", "tslsi", "K", covers=("land", "ice")),
        Variable("sea_surface_temperature", "tos", "degC"),
        Variable("sea_ice_fraction", "siconca", "%", share_of_cell=True),
        common_name("sea_ice_fraction", "siconc sic", "%"),
        Variable("land_fraction", "sftlf", "%"),
        common_name("z0", "z0", "m"),
        Variable("sensible_heat_flux", "hfss", "W m-2"),
        Variable("latent_heat_flux", "hfls", "W m-2"),
        common_name("salinity", "sos", "g kg-1"),
        common_name("snow_fraction", "snc", "%"),
    ),
)
MERRA2 = Product(
    name="MERRA-2",
    description="Single-level (slv) and surface-flux (flx) collections",
    checked=f"{SECOND_HAND} (flx); {REAL} (as GEOS-Chem has it)",
    fill=1e15,
    means=True,
    surface=ProductSurface(modelled=True, land_mask="FROCEAN"),
    variables=(
        _displaced("eastward_wind", "U10M", "m s-1", 10.0),
        _displaced("northward_wind", "V10M", "m s-1", 10.0),
        _displaced("air_temperature", "T2M", "K", 2.0, distinctive=False),
        _displaced("specific_humidity", "QV2M", "kg kg-1", 2.0),
        _displaced("dew_point", "T2MDEW", "K", 2.0),
        _displaced("eastward_wind", "U2M", "m s-1", 2.0, other_level=True),
        _displaced("northward_wind", "V2M", "m s-1", 2.0, other_level=True),
        _other_level("eastward_wind", "U50M", "m s-1", 50.0),
        _other_level("northward_wind", "V50M", "m s-1", 50.0),
        _displaced("air_temperature", "T10M", "K", 10.0, distinctive=False, other_level=True),
        _displaced("specific_humidity", "QV10M", "kg kg-1", 10.0, other_level=True),
        _lowest("eastward_wind", "ULML", "m s-1"),
        _lowest("northward_wind", "VLML", "m s-1"),
        _lowest("air_temperature", "TLML", "K"),
        _lowest("specific_humidity", "QLML", "kg kg-1"),
        common_name("surface_temperature", "TS", "K"),
        Variable("surface_temperature", "TSH", "K"),
        common_name("surface_pressure", "PS", "Pa"),
        common_name("sea_level_pressure", "SLP", "Pa"),
        common_name("orography", "PHIS", "m2 s-2"),
        Variable("displacement", "DISPH", "m", caveat="is not needed at 2 m and 10 m"),
        common_name("z0", "Z0M", "m"),
        common_name("z0h", "Z0H", "m"),
        Variable("sea_ice_fraction", "FRSEAICE", "1"),
        Variable("land_fraction", "FROCEAN", "1", factor=-1.0, offset=1.0),
        common_name("land_fraction", "LWI", "1", two_is_ice=True),
        Variable("land_fraction", "FRLAND", "1", caveat="leaves out the ice sheets"),
        common_name("friction_velocity", "USTAR", "m s-1"),
        common_name("eastward_stress", "TAUX", "N m-2"),
        common_name("northward_stress", "TAUY", "N m-2"),
        Variable("sensible_heat_flux", "HFLUX", "W m-2"),
        Variable("latent_heat_flux", "EFLUX", "W m-2"),
        common_name("ice_temperature", "TSKINICE", "K"),
        common_name("downwelling_shortwave", "SWGDN", "W m-2"),
        common_name("net_shortwave", "SWGNT", "W m-2"),
        common_name("net_longwave", "LWGNT", "W m-2"),
        common_name("rain_rate", "PRECTOTCORR PRECTOT", "kg m-2 s-1"),
        common_name("snow_fraction", "FRSNO", "1"),
    ),
)
WRF = Product(
    name="WRF",
    description="wrfout files, 2 m and 10 m fields",
    checked=REAL,
    surface=ProductSurface(modelled=True, land_mask="LANDMASK"),
    variables=(
        common_name("eastward_wind", "U10", "m s-1", 10.0, along_grid=True),
        common_name("northward_wind", "V10", "m s-1", 10.0, along_grid=True),
        common_name("air_temperature", "T2", "K", 2.0),
        Variable("potential_temperature", "TH2", "K", 2.0),
        common_name("potential_temperature", "T", "K", offset=300.0, caveat="is on model levels"),
        common_name("mixing_ratio", "Q2", "kg kg-1", 2.0),
        Variable("surface_temperature", "TSK", "K"),
        common_name("sea_surface_temperature", "SST", "K", caveat="has values over land too"),
        Variable("surface_pressure", "PSFC", "Pa"),
        common_name("orography", "HGT", "m"),
        common_name("sea_ice_fraction", "SEAICE XICE", "1"),
        common_name("land_fraction", "LANDMASK", "1", includes_sea_ice=True),
        Variable("land_fraction", "XLAND", "1", factor=-1.0, offset=2.0, includes_sea_ice=True),
        Variable("z0", "ZNT", "m"),
        common_name("friction_velocity", "UST", "m s-1"),
        Variable("sensible_heat_flux", "HFX", "W m-2"),
        common_name("latent_heat_flux", "LH", "W m-2"),
        common_name("coriolis_parameter", "F", "s-1"),
        Variable("latitude", "XLAT", "degree"),
        common_name("downwelling_shortwave", "SWDOWN SWDNB", "W m-2"),
        common_name("downwelling_longwave", "GLW", "W m-2"),
        common_name("snow_fraction", "SNOWC", "1"),
    ),
)
MPAS = Product(
    name="MPAS",
    description="WRF's names in lower case, with winds to the east and north",
    checked=SYNTHETIC,
    evidence=_mpas,
    surface=ProductSurface(modelled=True, land_mask="xland"),
    variables=(
        Variable("air_temperature", "t2m", "K", 2.0),
        Variable("surface_temperature", "skintemp", "K"),
        common_name("sea_ice_fraction", "xice", "1"),  # its `seaice` is only a flag of 0 or 1
        *(replace(variable, along_grid=False) for variable in WRF.variables),
    ),
)
# fmt: on

PRODUCTS = (CMIP, ICON, MERRA2, WRF, MPAS)
