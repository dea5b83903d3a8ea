"""Networks of weather stations, flux towers and buoys."""

import re
from dataclasses import replace
from functools import partial

import xarray as xr

from sfcflux.inputs.products import clues
from sfcflux.inputs.products.product import (
    REAL,
    SECOND_HAND,
    Evidence,
    Product,
    ProductSurface,
    Variable,
    common_name,
)

_VIRTUAL = "is nearly a virtual temperature"
_WIND_ABOVE_BOOM = 0.4
_THERMOMETER_ABOVE_BOOM = -0.1
#: PROMICE's g/kg are labelled kg/kg. Air over an ice sheet never holds 0.015 kg/kg for long.
_NOT_KG_KG = ("kg/kg", 0.015)


def _boom(side: str, label: str) -> tuple[Variable, ...]:
    """Return the variables of one of a PROMICE station's booms."""
    on_boom = partial(Variable, labels=(side, label), other_level=label == "lower")
    sensor = partial(on_boom, height_names=(f"z_boom_cor_{side}", f"z_boom_{side}"))
    thermometer = partial(sensor, height=_THERMOMETER_ABOVE_BOOM, distinctive=False)
    return (
        sensor("wind_speed", f"wspd_{side}", "m s-1", _WIND_ABOVE_BOOM),
        on_boom("wind_direction", f"wdir_{side}", "degree"),
        thermometer("air_temperature", f"t_{side}", "degC"),
        thermometer("specific_humidity", f"qh_{side}", "g kg-1", false_label=_NOT_KG_KG),
        thermometer("relative_humidity", f"rh_{side}", "%"),
        on_boom("air_pressure", f"p_{side}", "hPa", distinctive=False),
        on_boom("sensible_heat_flux", f"dshf_{side}", "W m-2", factor=-1.0),
        on_boom("latent_heat_flux", f"dlhf_{side}", "W m-2", factor=-1.0),
        on_boom("height", f"z_boom_cor_{side} z_boom_{side}", "m", caveat="is the boom's height"),
    )


PROMICE = Product(
    name="PROMICE",
    description="PROMICE and GC-Net stations, one or two booms",
    checked=REAL,
    surface=ProductSurface(kind="snow"),
    tabular=True,
    means=True,
    variables=(
        *_boom("u", "upper"),
        *_boom("l", "lower"),
        common_name("surface_temperature", "t_surf", "degC"),
        common_name("upwelling_longwave", "ulr", "W m-2"),
        common_name("downwelling_longwave", "dlr", "W m-2"),
        common_name("downwelling_shortwave", "dsr_cor dsr", "W m-2"),
        common_name("upwelling_shortwave", "usr_cor usr", "W m-2"),
        common_name("latitude", "lat gps_lat", "degree"),
    ),
)

_POSITION = r"(_\d+_\d+_(\d+|a)|_\d+)"
# Measured before gap-filled, a site's own aggregate before a single sensor.
_SUFFIXES = (
    *("", "_pi", "_f", "_pi_f", "_f_mds"),
    *(qualifier + _POSITION for qualifier in ("", "_pi", "(_pi)?_f", "_f_mds")),
    *("_corr", "_era"),
)


def _flux_network(ds: xr.Dataset) -> Evidence | None:
    """Tell the network from other tables, which share names such as H, LE and VPD but not units."""
    names = " ".join(f"<{'_'.join(str(name).split())}>".lower() for name in ds.variables)

    def has(stems: str) -> bool:
        return bool(re.search(f"<({stems})({'|'.join(_SUFFIXES)})>", names))

    typical = has("pa|ustar|lw_out|mo_length|netrad|timestamp_start|ta_f|ws_f|ta_1_1_1|ws_1_1_1")
    return Evidence("") if has("ta") and has("ws|ustar") and typical else None


FLUXNET = Product(
    name="AmeriFlux/FLUXNET",
    description="AmeriFlux BASE, FLUXNET2015 and ICOS tables; they hold no heights",
    checked=f"{REAL} (AmeriFlux BASE); {SECOND_HAND} (FLUXNET)",
    evidence=_flux_network,
    suffixes=_SUFFIXES,
    fill=-9999.0,
    tabular=True,
    means=True,
    variables=(
        Variable("wind_speed", "WS", "m s-1"),
        common_name("wind_direction", "WD", "degree"),
        Variable("air_temperature", "TA", "degC"),
        Variable("air_temperature", "T_SONIC", "degC", caveat=_VIRTUAL),
        Variable("relative_humidity", "RH", "%"),
        Variable("vapor_pressure_deficit", "VPD", "hPa"),
        Variable("upwelling_longwave", "LW_OUT", "W m-2"),
        Variable("downwelling_longwave", "LW_IN", "W m-2"),
        common_name("downwelling_shortwave", "SW_IN", "W m-2"),
        common_name("upwelling_shortwave", "SW_OUT", "W m-2"),
        Variable("surface_temperature", "TS", "degC", caveat="is the soil's temperature"),
        Variable("surface_temperature", "T_CANOPY", "degC", caveat="sees only part of the surface"),
        Variable("air_pressure", "PA", "kPa"),
        common_name("snow_thickness", "D_SNOW", "cm"),
        Variable("friction_velocity", "USTAR", "m s-1"),
        Variable("obukhov_length", "MO_LENGTH", "m"),
        Variable("sensible_heat_flux", "H", "W m-2"),
        Variable("latent_heat_flux", "LE", "W m-2"),
    ),
)

_at_sonic = partial(Variable, height=0.0, height_names=("BADM_INST_HEIGHT_SA",))


def _eddypro_fluxnet(ds: xr.Dataset) -> Evidence | None:
    return Evidence("its names") if clues.has(ds, "TA_EP PA_EP FILENAME_HF") else None


def _eddypro(ds: xr.Dataset) -> Evidence | None:
    own = clues.has(ds, "(z-d)/L qc_H qc_Tau un_H bowen_ratio u_rot sonic_temperature")
    return Evidence("its names") if own and clues.has(ds, "u*") else None


EDDYPRO_FLUXNET = replace(
    FLUXNET,
    name="EddyPro FLUXNET",
    description="EddyPro's FLUXNET output, with its sonic's height and its displacement",
    checked=SECOND_HAND,
    evidence=_eddypro_fluxnet,
    variables=(
        _at_sonic("wind_speed", "WS", "m s-1"),
        _at_sonic("air_temperature", "TA_EP", "degC"),
        _at_sonic("specific_humidity", "SPECIFIC_HUMIDITY", "kg kg-1", distinctive=False),
        _at_sonic("dew_point", "TDEW", "degC"),
        _at_sonic("relative_humidity", "RH_EP", "%"),
        _at_sonic("vapor_pressure_deficit", "VPD_EP", "hPa"),
        Variable("air_pressure", "PA_EP", "kPa"),
        Variable("displacement", "DISPLACEMENT_HEIGHT", "m"),
        Variable("height", "BADM_INST_HEIGHT_SA", "m", caveat="is the sonic's height"),
        Variable("z0", "ROUGHNESS_LENGTH", "m", caveat="is a setting, and not a measurement"),
        *FLUXNET.variables,
    ),
)
EDDYPRO = Product(
    name="EddyPro",
    description="EddyPro's full output; it holds no heights",
    checked=REAL,
    evidence=_eddypro,
    fill=-9999.0,
    tabular=True,
    means=True,
    variables=(
        common_name("wind_speed", "wind_speed", "m s-1"),
        common_name("wind_direction", "wind_dir", "degree"),
        common_name("air_temperature", "air_temperature", "K"),
        Variable("air_temperature", "sonic_temperature", "K", caveat=_VIRTUAL),
        common_name("specific_humidity", "specific_humidity", "kg kg-1"),
        common_name("dew_point", "Tdew", "K"),
        common_name("relative_humidity", "RH", "%"),
        common_name("vapor_pressure_deficit", "VPD", "Pa"),
        common_name("air_pressure", "air_pressure", "Pa"),
        Variable("friction_velocity", "u*", "m s-1"),
        common_name("obukhov_length", "L", "m"),
        common_name("sensible_heat_flux", "H", "W m-2"),
        common_name("latent_heat_flux", "LE", "W m-2"),
    ),
)


def _ndbc(ds: xr.Dataset) -> Evidence | None:
    """Tell the buoys from IMOS's ships, which have a WSPD too, and whose ATMP is the pressure."""
    own = clues.has(ds, "WTMP DEWP GST WVHT") and clues.has(ds, "ATMP WTMP")
    return Evidence("") if own else None


def _smet(ds: xr.Dataset) -> Evidence | None:
    return Evidence("") if clues.has(ds, "TA") and clues.has(ds, "VW TSS") else None


NDBC = Product(
    name="NDBC",
    description="Standard meteorological files of buoys, historical and real-time; no heights",
    checked=REAL,
    evidence=_ndbc,
    surface=ProductSurface(kind="ocean"),
    tabular=True,
    means=True,
    # A gap fills its column with nines, so that a direction of 99 and 999.0 hPa are values.
    column_fills={
        **dict.fromkeys(("WSPD", "GST", "DPD", "WVHT", "APD", "VIS", "TIDE", "PTDY"), 99.0),
        **dict.fromkeys(("WDIR", "WD", "MWD", "ATMP", "DEWP", "WTMP"), 999.0),
        **dict.fromkeys(("PRES", "BAR"), 9999.0),
    },
    variables=(
        Variable("wind_speed", "WSPD", "m s-1"),
        Variable("wind_speed", "GST", "m s-1", caveat="is the gust"),
        Variable("wind_direction", "WDIR WD", "degree"),
        common_name("wind_direction", "MWD", "degree", caveat="is that of the waves"),
        Variable("air_temperature", "ATMP", "degC"),
        Variable("dew_point", "DEWP", "degC"),
        Variable("sea_surface_temperature", "WTMP", "degC"),
        Variable("sea_level_pressure", "PRES BAR", "hPa"),
        common_name("wave_period", "DPD", "s"),
        common_name("wave_height", "WVHT", "m"),
    ),
)
SMET = Product(
    name="SMET",
    description="MeteoIO's and SNOWPACK's stations; they hold no heights",
    checked=REAL,
    evidence=_smet,
    fill=-999.0,
    tabular=True,
    means=True,
    altitude="altitude",
    variables=(
        Variable("wind_speed", "VW", "m s-1"),
        Variable("wind_direction", "DW", "degree"),
        common_name("air_temperature", "TA", "K"),
        common_name("specific_humidity", "QI", "kg kg-1"),
        common_name("dew_point", "TD", "K"),
        common_name("relative_humidity", "RH", "1"),
        Variable("surface_temperature", "TSS", "K"),
        Variable("surface_temperature", "TSG", "K", caveat="is the ground's, under any snow"),
        Variable("upwelling_longwave", "OLWR", "W m-2"),
        Variable("downwelling_longwave", "ILWR", "W m-2"),
        common_name("downwelling_shortwave", "ISWR", "W m-2"),
        common_name("upwelling_shortwave", "RSWR OSWR", "W m-2"),
        common_name("air_pressure", "P", "Pa"),
        common_name("snow_thickness", "HS", "m"),
    ),
)

PRODUCTS = (PROMICE, FLUXNET, EDDYPRO, EDDYPRO_FLUXNET, NDBC, SMET)
