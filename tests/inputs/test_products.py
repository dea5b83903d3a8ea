"""Products of which there is no real file, on synthetic Datasets of their layout."""

import numpy as np
import pytest
from inputs.builders import BULK, FLUXES, OPTIONAL, cf, find, grid, heights, si, sources, table

from sfcflux.errors import InputError
from sfcflux.inputs import products
from sfcflux.inputs.products.product import Product

SURFACE = {"GRIB_typeOfLevel": "surface", "standard_name": "air_temperature", "units": "K"}
UPWARD = {"sensible_heat_flux": 10}


def at(metres, units):
    return {"level_desc": f"{metres} m", "units": units}


# fmt: off
LAYOUTS = {
    "ARCO": ("ERA5", grid({
        "10m_u_component_of_wind": 3, "10m_v_component_of_wind": 4, "2m_temperature": 255,
        "2m_dewpoint_temperature": 252, "skin_temperature": 253, "sea_ice_cover": 0.9,
        "soil_temperature_level_1": cf("surface_temperature", "K", 270),
        "forecast_logarithm_of_surface_roughness_for_heat": (np.log(1e-4), "~"),
        "instantaneous_surface_sensible_heat_flux": -10,
    }), UPWARD | {"z0h": 1e-4, "sea_ice_fraction": 0.9}),
    "RDA": ("ERA5", grid({
        "VAR_10U": 3, "VAR_10V": 4, "VAR_2T": 255, "VAR_2D": 252, "SKT": 253, "SP": 1e5,
        "CI": (0.9, "(0-1)"), "FSR": 1e-3, "SSHF": (-36000, "W m**-2 s"),
    }), UPWARD | {"z0": 1e-3, "sea_ice_fraction": 0.9, "surface_pressure": 1e5}),
    "CDO": ("ERA5", grid({
        "var165": 3, "var166": 4, "var167": 255, "var168": 252, "var235": 253, "var134": 1e5,
        "var31": 0.9, "var172": 0.25, "var245": np.log(1e-4),
    }), {"eastward_wind": 3, "dew_point": 252, "sea_ice_fraction": 0.9, "land_fraction": 0.25,
         "surface_pressure": 1e5, "z0h": 1e-4}),
    "cdo -t ecmwf": ("ERA5", grid({
        "U10M": 3, "V10M": 4, "T2M": 255, "D2M": 252, "SKT": 253, "CI": 0.9,
    }), {"northward_wind": 4, "sea_ice_fraction": 0.9}),
    "NCL": ("ERA5", grid({
        "10U_GDS4_SFC": 3, "10V_GDS4_SFC": 4, "2T_GDS4_SFC": 255, "2D_GDS4_SFC": 252,
        "SKT_GDS4_SFC": 253, "CI_GDS4_SFC": 0.9,
    }), {"eastward_wind": 3, "sea_ice_fraction": 0.9}),
    "CERRA": ("CARRA", grid({
        "si10": 5, "t2m": 255, "r2": 80, "skt": 253,
        "sr": cf("surface_roughness_length", "m", 3),
    }, GRIB_centre="eswi", GRIB_marsClass="rr"), {"relative_humidity": 0.8, "z0": None}),
    "GFS": ("GFS", grid({
        "u10": 3, "v10": 4, "t2m": 255, "sh2": 1e-3, "t": (253, SURFACE), "ishf": 10, "uflx": -0.1,
        "vflx": 0,
    }, GRIB_centre="kwbc", GRIB_gridType="regular_ll"), UPWARD | {"eastward_stress": 0.1}),
    "wgrib2": ("NCEP", grid({
        "UGRD_10maboveground": 3, "VGRD_10maboveground": 4, "TMP_2maboveground": 255,
        "RH_2maboveground": (80, "percent"), "TMP_surface": 253,
    }), {"relative_humidity_over_ice": 0.8}),
    "another centre": ("GRIB", grid({
        "u10": 3, "v10": 4, "t2m": 255, "d2m": 252, "t": (253, SURFACE), "ishf": 10,
    }, GRIB_centre="edzw"), {"sensible_heat_flux": None}),
    "PSL": ("NCEP reanalysis", grid({
        "uwnd": (3, at(10, "m/s")), "vwnd": (4, at(10, "m/s")), "air": (255, at(2, "degK")),
        "shum": (1e-3, at(2, "kg/kg")), "skt": (253, "degK"), "shtfl": (10, "W/m^2"), "icec": 1,
        "land": 0,
    }), UPWARD | {"sea_ice_fraction": 1}),
    "CORDEX": ("CMIP", grid({
        "sfcWind": 5, "tas": cf("air_temperature", "K", 255), "hurs": 80, "ts": 253, "z0": 0.1,
        "ta50m": cf("air_temperature", "K", 260), "tslsi": cf("surface_temperature", "K", 1),
        "siconca": 67.5, "siconc": 10, "sftlf": 25, "hfss": 10,
    }), UPWARD | {"sea_ice_fraction": 0.9, "land_fraction": 0.25, "z0": 0.1}),
    "MERRA-2": ("MERRA-2", grid({
        "U10M": 3, "V10M": 4, "T2M": 255, "QV2M": 1e-3, "TS": 253, "PS": 1e5, "TLML": 260,
        "Z0M": 1e-3, "FROCEAN": 0.75, "FRLAND": 0, "HFLUX": 10, "FRSEAICE": 1e15,
    }).astype("float32"), UPWARD | {"z0": 1e-3, "land_fraction": 0.25, "sea_ice_fraction": np.nan}),
    "WRF": ("WRF", grid({
        "U10": 3, "V10": 4, "T2": 255, "Q2": 1e-3, "TSK": 253, "T": -40, "XLAND": (2, ""),
        "ZNT": 0.1,
    }), {"mixing_ratio": 1e-3, "land_fraction": 0, "z0": 0.1}),
}
# fmt: on


@pytest.mark.parametrize(("product", "ds", "expected"), LAYOUTS.values(), ids=list(LAYOUTS))
def test_layout(product, ds, expected):
    found = find(ds, BULK, (*OPTIONAL, *FLUXES))
    assert (found.product, heights(found.fields), found.notes.warnings) == (product, (10, 2, 2), ())
    for name, value in (expected | {"air_temperature": 255, "surface_temperature": 253}).items():
        if value is None:
            assert name not in found.fields
        else:
            assert si(found.fields[name]) == pytest.approx(value, nan_ok=True), name


def test_every_product_that_is_defined_is_listed():
    modules = (m for m in vars(products).values() if hasattr(m, "PRODUCTS"))
    defined = {p for module in modules for p in vars(module).values() if isinstance(p, Product)}
    assert products.stations.PROMICE in defined
    assert defined <= set(products.PRODUCTS.values())


def test_the_lowest_level_of_merra():
    fields = find(grid({"ULML": 3, "VLML": 4, "TLML": 255, "TSH": 253, "HLML": 60})).fields
    assert si(fields["wind_height"]) == pytest.approx(60)
    assert fields["wind_height"] is fields["temperature_height"]


@pytest.mark.parametrize(
    "names", ["t2m", "sst sp z", "U10 TS PS", "u v t q", "skin_temperature friction_velocity"]
)
def test_common_or_single_names_make_no_product(names):
    assert find(grid(dict.fromkeys(names.split(), 1)), (), ()).product is None


FLUXNET = {
    "TA_F": [20, -9999, 20],
    "TA_F_QC": 0,
    "TA_F_MDS": 21,
    "TA_ERA": 22,
    "WS_F": 3,
    "VPD_F": 5,
    "PA_F": 99,
    "LW_OUT": 400,
    "LW_IN_F": 300,
    "TS_F_MDS_1": 15,
}


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_fluxnet_suffixes_units_and_gaps(case):
    fields = find(table({case(k): v for k, v in FLUXNET.items()}), height=3).fields
    assert si(fields["air_temperature"]) == pytest.approx([293.15, np.nan, 293.15], nan_ok=True)
    assert si(fields["vapor_pressure_deficit"]) == pytest.approx(500)
    assert si(fields["air_pressure"]) == pytest.approx(99000)
    assert sources(fields)["upwelling_longwave"] == case("LW_OUT")


def test_several_positions_are_a_tie_and_a_keyword_keeps_the_units():
    ds = table({"TA_1_1_1": 20, "TA_1_2_1": 21, "WS_1_1_1": 3, "TS_1_1_1": 15})
    with pytest.raises(InputError, match="'TA_1_1_1', 'TA_1_2_1'"):
        find(ds, height=3)
    fields = find(ds, height=3, air_temperature="ta_1_2_1", surface_temperature="TS_1_1_1").fields
    assert si(fields["air_temperature"]) == pytest.approx(294.15)
    assert si(fields["surface_temperature"]) == pytest.approx(288.15)


def test_promice_booms():
    columns = {"wspd": (4, 5), "t": (-20, -19), "qh": (1, 2), "z_boom": (2, 3), "p": (800, 799)}
    ds = table({f"{k}_{s}": v[i] for k, v in columns.items() for i, s in enumerate("lu")})
    ds.qh_u.attrs["units"] = "kg/kg"
    for keywords in (
        {"levels": ("l", "u")},
        {"levels": ("lower", "Upper")},
        {"wind_speed": ("wspd_l", "wspd_u")},
    ):
        found = find(ds, ["wind", "air"], **keywords)
        assert np.array(heights(found.lower))[:, 0] == pytest.approx([2.4, 1.9, 1.9])
        assert np.array(heights(found.fields))[:, 0] == pytest.approx([3.4, 2.9, 2.9])
        assert si(found.fields["specific_humidity"]) == pytest.approx(0.002)
    lower = sources(find(ds, ["wind", "air"], air_temperature="t_l").fields)
    assert set(lower.values()) == {"wspd_l", "t_l", "qh_l", "p_l"}
    with pytest.raises(InputError, match="'l', 'lower', 'u', 'upper'"):
        find(ds, ["wind", "air"], levels=(1, 2))
    with pytest.raises(InputError, match="lower boom comes first"):
        find(ds, ["wind", "air"], levels=("u", "l"))


MERRA2 = {"U10M": 3, "V10M": 4, "T2M": 255, "TS": 253}


def test_the_least_of_merra2_is_not_taken_for_era5_under_cdo_names():
    assert find(grid(MERRA2)).product == "MERRA-2"


@pytest.mark.parametrize(
    ("variables", "mask"),
    [
        (MERRA2 | {"FRSEAICE": 0}, "FROCEAN"),
        ({"sfcWind": 5, "tas": 255, "ts": 253, "siconca": 0}, "sftlf"),
        ({"U10": 3, "V10": 4, "T2": 255, "TSK": 253, "SEAICE": 0}, "LANDMASK"),
    ],
)
def test_an_ice_fraction_that_cannot_show_the_land_warns(variables, mask):
    (warning,) = find(grid(variables)).notes.warnings
    assert f"taken to be sea. Add {mask!r}" in warning
    assert not find(grid(variables | {mask: 1})).notes.warnings
    assert not find(grid(variables), land_fraction=0).notes.warnings


def test_stacked_points_are_recognised():
    ds = grid({"u10": 3, "v10": 4, "t2m": 255, "skt": 253}).stack(point=["latitude", "longitude"])
    assert find(ds).product == "ERA5"


@pytest.mark.parametrize("name", ["mer", "avg_ie"])
def test_era5_mean_evaporation_is_downward_like_the_instantaneous(name):
    def upward(name):
        ds = grid({"u10": 3, "v10": 4, "t2m": 255, "skt": 253, name: (-1e-5, "kg m**-2 s**-1")})
        return si(find(ds, BULK, ["latent_heat_flux"]).fields["latent_heat_flux"])

    assert upward(name) == pytest.approx(25, rel=0.01)  # 2.5e6 J/kg


def test_a_space_serves_for_an_underscore_in_a_header():
    ds = table({"WS": 3, "TA F": 5, "LW Out": 330, "LW In": 300})
    found = sources(find(ds, height=2).fields)
    assert (found["air_temperature"], found["upwelling_longwave"]) == ("TA F", "LW Out")


@pytest.mark.parametrize("gap", [-9999, np.nan])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_column_of_nothing_but_gaps_gives_way(gap, lazy):
    filled = {"TA_F": 5, "WS_F": 3, "PA_F": 99, "VPD_F": 2, "LW_OUT": 330, "LW_IN_F": 300}
    ds = table(filled | {"PA": gap, "RH": gap, "WS": [gap, 3, gap]})
    found = sources(find(ds.chunk() if lazy else ds, height=2).fields)
    assert (found["air_pressure"], found["vapor_pressure_deficit"]) == ("PA_F", "VPD_F")
    assert found["wind_speed"] == "WS"
