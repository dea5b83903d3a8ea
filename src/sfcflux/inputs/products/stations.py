"""Weather buoys, and stations in the SMET format."""

import xarray as xr

from sfcflux.inputs.products import clues
from sfcflux.inputs.products.product import (
    REAL,
    Evidence,
    Product,
    ProductSurface,
    Variable,
    common_name,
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

PRODUCTS = (NDBC, SMET)
