"""Every input, and the alternative ways in which inputs supply a quantity."""

from dataclasses import dataclass

from sfcflux.constants import CP, GRAVITY, USUAL_DENSITY, VAPORISATION_HEAT

EMISSIVITY = 0.98
_WATER_DENSITY = 1000.0


@dataclass(frozen=True)
class Equivalent:
    """Units of another dimension in which an input may come."""

    units: str
    #: Leads to the input's own units; for a flux only roughly, until the air is known.
    factor: float
    #: What such a flux is, for the core to put the true factor in place of the rough one.
    form: str = ""
    #: What the spelling must contain, where the dimension alone could be something else.
    pattern: str = ""


_EVAPORATION = Equivalent("kg m-2 s-1", VAPORISATION_HEAT, "evaporation")
# Without its ratio of masses, m/s or mm/day would be a depth of water.
_KINEMATIC_MOISTURE = Equivalent(
    "m s-1", USUAL_DENSITY * VAPORISATION_HEAT, "kinematic evaporation", "g.*kg"
)
_KINEMATIC_HEAT = Equivalent("K m s-1", USUAL_DENSITY * CP, "kinematic")
_KINEMATIC_STRESS = Equivalent("m2 s-2", USUAL_DENSITY, "kinematic")


@dataclass(frozen=True)
class Input:
    """One keyword, and the variables that can stand for it."""

    name: str
    quantity: str
    #: The SI units, in which a number is read.
    units: str
    description: str
    #: CF standard names and their aliases, best first.
    standard_names: tuple[str, ...] = ()
    #: CF standard names of the same quantity with the opposite sign or direction.
    opposite_names: tuple[str, ...] = ()
    equivalents: tuple[Equivalent, ...] = ()


@dataclass(frozen=True)
class NeededQuantity:
    """Something the physics needs, and the sets of inputs that give it, best first."""

    name: str
    label: str
    alternatives: tuple[tuple[str, ...], ...]
    #: The input that holds its height, if it is measured in the air.
    height: str | None = None

    @property
    def inputs(self) -> list[str]:
        """The inputs of all its alternatives."""
        return [name for names in self.alternatives for name in names]


# fmt: off
_KEYWORDS = (
    Input("wind_speed", "wind", "m s-1", "Wind speed", ("wind_speed",)),
    Input("eastward_wind", "wind", "m s-1", "Eastward (or grid x) wind",
          ("eastward_wind", "x_wind", "grid_eastward_wind")),
    Input("northward_wind", "wind", "m s-1", "Northward (or grid y) wind",
          ("northward_wind", "y_wind", "grid_northward_wind")),
    Input("wind_direction", "wind_direction", "degree",
          "Where the wind comes from, clockwise from north; it goes with `wind_speed`",
          ("wind_from_direction",), ("wind_to_direction",)),
    Input("eastward_current", "current", "m s-1", "Eastward surface current",
          ("surface_eastward_sea_water_velocity", "eastward_sea_water_velocity")),
    Input("northward_current", "current", "m s-1", "Northward surface current",
          ("surface_northward_sea_water_velocity", "northward_sea_water_velocity")),
    Input("air_temperature", "air", "K", "Air temperature", ("air_temperature",)),
    Input("potential_temperature", "air", "K", "Potential temperature of the air",
          ("air_potential_temperature",)),
    Input("specific_humidity", "humidity", "kg kg-1", "Specific humidity", ("specific_humidity",)),
    Input("dew_point", "humidity", "K", "Dew point, over water", ("dew_point_temperature",)),
    Input("mixing_ratio", "humidity", "kg kg-1", "Mass of vapor per mass of dry air",
          ("humidity_mixing_ratio",)),
    Input("relative_humidity", "humidity", "1", "Relative humidity, over water",
          ("relative_humidity",)),
    Input("relative_humidity_over_ice", "humidity", "1",
          "Relative humidity, over ice below 0 °C and over water above"),
    Input("vapor_pressure_deficit", "humidity", "Pa", "Vapor pressure deficit",
          ("water_vapor_saturation_deficit_in_air", "water_vapor_saturation_deficit")),
    Input("surface_temperature", "surface", "K", "Temperature of the surface's skin",
          ("surface_temperature", "sea_ice_surface_temperature", "surface_temperature_where_land",
           "surface_temperature_where_snow", "surface_temperature_where_open_sea")),
    Input("surface_potential_temperature", "surface", "K", "Potential temperature of the skin"),
    Input("upwelling_longwave", "surface", "W m-2", "Longwave radiation that leaves the surface",
          ("surface_upwelling_longwave_flux_in_air", "surface_upwelling_longwave_flux")),
    Input("downwelling_longwave", "surface", "W m-2", "Longwave radiation that reaches the surface",
          ("surface_downwelling_longwave_flux_in_air", "surface_downwelling_longwave_flux")),
    Input("emissivity", "surface", "1", f"Longwave emissivity; {EMISSIVITY} unless given",
          ("surface_longwave_emissivity",)),
    Input("sea_surface_temperature", "surface", "K", "Temperature of the sea water",
          ("sea_surface_skin_temperature", "sea_surface_temperature",
           "sea_surface_subskin_temperature", "sea_surface_foundation_temperature")),
    Input("sea_temperature_depth", "sea_temperature_depth", "m",
          "Depth at which that temperature was measured"),
    Input("ice_temperature", "ice_temperature", "K", "Temperature of the skin of the ice alone"),
    Input("downwelling_shortwave", "shortwave", "W m-2", "Sunlight that reaches the surface",
          ("surface_downwelling_shortwave_flux_in_air", "surface_downwelling_shortwave_flux")),
    Input("upwelling_shortwave", "upwelling_shortwave", "W m-2", "Sunlight that is reflected",
          ("surface_upwelling_shortwave_flux_in_air", "surface_upwelling_shortwave_flux")),
    Input("net_shortwave", "shortwave", "W m-2", "Net sunlight, downward",
          ("surface_net_downward_shortwave_flux",), ("surface_net_upward_shortwave_flux",)),
    Input("net_longwave", "longwave", "W m-2", "Net longwave radiation, downward",
          ("surface_net_downward_longwave_flux",), ("surface_net_upward_longwave_flux",)),
    Input("salinity", "salinity", "g kg-1", "Salinity of the water",
          ("sea_surface_salinity", "sea_water_salinity", "sea_water_practical_salinity",
           "sea_water_absolute_salinity")),
    Input("rain_rate", "rain_rate", "kg m-2 s-1", "Rain; or its rate in mm h-1",
          ("rainfall_flux", "rainfall_rate", "precipitation_flux", "lwe_precipitation_rate"),
          equivalents=(Equivalent("m s-1", _WATER_DENSITY),)),
    Input("wave_phase_speed", "waves", "m s-1", "Phase speed at the peak of the waves' spectrum"),
    Input("wave_period", "waves", "s", "Period of the waves at that peak, in deep water",
          ("sea_surface_wave_period_at_variance_spectral_density_maximum",)),
    Input("wave_height", "wave_height", "m", "Significant height of the waves",
          ("sea_surface_wave_significant_height",)),
    Input("charnock", "charnock", "1", "Charnock's coefficient",
          ("charnock_coefficient_for_surface_roughness_length_for_momentum_in_air",)),
    Input("snow_fraction", "snow", "1", "Share of the land that snow covers",
          ("surface_snow_area_fraction",)),
    Input("surface_humidity", "surface_moisture", "kg kg-1", "Specific humidity at the surface",
          ("surface_specific_humidity",)),
    Input("surface_wetness", "surface_moisture", "1", "Wetness of land, from 0 to 1 (saturated)"),
    Input("surface_pressure", "pressure", "Pa", "Pressure at the surface",
          ("surface_air_pressure",)),
    Input("air_pressure", "pressure", "Pa", "Pressure at the sensor", ("air_pressure",)),
    Input("sea_level_pressure", "pressure", "Pa", "Pressure at mean sea level",
          ("air_pressure_at_mean_sea_level", "air_pressure_at_sea_level")),
    Input("orography", "pressure", "m", "Altitude of the surface, or its geopotential",
          ("surface_altitude", "surface_geopotential"),
          equivalents=(Equivalent("m2 s-2", 1 / GRAVITY),)),
    Input("height", "height", "m", "Height of all sensors above the ground", ("height",)),
    Input("wind_height", "height", "m", "Height of the wind above the ground"),
    Input("temperature_height", "height", "m", "Height of the air temperature above the ground"),
    Input("humidity_height", "height", "m", "Height of the humidity above the ground"),
    Input("displacement", "displacement", "m", "Displacement height, subtracted from the heights"),
    Input("z0", "z0", "m", "Roughness length for momentum",
          ("surface_roughness_length_for_momentum_in_air", "surface_roughness_length")),
    Input("z0h", "z0h", "m", "Roughness length for heat",
          ("surface_roughness_length_for_heat_in_air",)),
    Input("z0q", "z0q", "m", "Roughness length for moisture",
          ("surface_roughness_length_for_humidity_in_air",)),
    Input("sea_ice_fraction", "sea_ice_fraction", "1", "Share of the sea that ice covers",
          ("sea_ice_area_fraction",)),
    Input("land_fraction", "land_fraction", "1", "Share of the cell that is land",
          ("land_area_fraction", "land_binary_mask")),
    Input("friction_velocity", "stress", "m s-1", "Known friction velocity",
          ("magnitude_of_surface_friction_velocity_in_air",)),
    Input("eastward_stress", "stress", "N m-2", "Known eastward stress, with the wind's sign",
          ("surface_downward_eastward_stress", "surface_downward_x_stress")),
    Input("northward_stress", "stress", "N m-2", "Known northward stress, with the wind's sign",
          ("surface_downward_northward_stress", "surface_downward_y_stress")),
    Input("stress", "stress", "N m-2", "Known magnitude of the stress; or u*² in m2 s-2",
          ("magnitude_of_surface_downward_stress",), equivalents=(_KINEMATIC_STRESS,)),
    Input("sensible_heat_flux", "sensible_heat_flux", "W m-2",
          "Known sensible heat flux, upward; or w'θ' in K m s-1",
          ("surface_upward_sensible_heat_flux",), ("surface_downward_sensible_heat_flux",),
          equivalents=(_KINEMATIC_HEAT,)),
    Input("latent_heat_flux", "latent_heat_flux", "W m-2",
          "Known latent heat flux, upward; or the evaporation, or w'q' in kg kg-1 m s-1",
          ("surface_upward_latent_heat_flux",), ("surface_downward_latent_heat_flux",),
          equivalents=(_EVAPORATION, _KINEMATIC_MOISTURE)),
    Input("obukhov_length", "obukhov_length", "m", "Known Obukhov length, in place of the fluxes",
          ("atmosphere_obukhov_length",)),
    Input("brunt_vaisala_frequency", "brunt_vaisala_frequency", "s-1",
          "Brunt-Vaisala frequency above the boundary layer", ("brunt_vaisala_frequency_in_air",)),
    Input("coriolis_parameter", "coriolis_parameter", "s-1",
          "Coriolis parameter; from the latitude unless given", ("coriolis_parameter",)),
    Input("latitude", "coriolis_parameter", "degree", "Latitude", ("latitude",)),
    Input("longitude", "longitude", "degree", "Longitude, east", ("longitude",)),
)
_METADATA = (
    Input("snow_water", "snow", "m", "Snow as a depth of water",
          ("lwe_thickness_of_surface_snow_amount", "surface_snow_amount"),
          equivalents=(Equivalent("kg m-2", 1 / _WATER_DENSITY),)),
    Input("snow_thickness", "snow", "m", "Depth of the snow", ("surface_snow_thickness",)),
    Input("snow_density", "snow", "kg m-3", "Density of the snow", ("surface_snow_density",)),
    Input("reference_pressure", "air", "Pa", "Pressure to which a potential temperature refers",
          ("reference_pressure",)),
)
# fmt: on

INPUTS = {record.name: record for record in _KEYWORDS}
#: The keywords, and what is read from metadata only.
FIELDS = INPUTS | {record.name: record for record in _METADATA}


def _each(*names: str) -> tuple[tuple[str, ...], ...]:
    return tuple((name,) for name in names)


def _single(name: str, label: str) -> NeededQuantity:
    return NeededQuantity(name, label, _each(name))


_QUANTITIES = (
    NeededQuantity(
        "air",
        "air temperature",
        _each("air_temperature", "potential_temperature"),
        "temperature_height",
    ),
    NeededQuantity(
        "wind", "wind", (("wind_speed",), ("eastward_wind", "northward_wind")), "wind_height"
    ),
    NeededQuantity(
        "humidity",
        "humidity",
        _each(*(record.name for record in _KEYWORDS if record.quantity == "humidity")),
        "humidity_height",
    ),
    NeededQuantity("current", "surface current", (("eastward_current", "northward_current"),)),
    NeededQuantity(
        "surface",
        "surface temperature",
        (
            *_each("surface_temperature", "surface_potential_temperature"),
            ("upwelling_longwave", "downwelling_longwave"),
            ("sea_surface_temperature",),
        ),
    ),
    NeededQuantity("sea_temperature", "sea temperature", _each("sea_surface_temperature")),
    NeededQuantity(
        "surface_moisture", "surface moisture", _each("surface_humidity", "surface_wetness")
    ),
    NeededQuantity(
        "pressure", "pressure", _each("surface_pressure", "air_pressure", "sea_level_pressure")
    ),
    _single("displacement", "displacement height"),
    _single("z0", "roughness length"),
    _single("z0h", "roughness length for heat"),
    _single("z0q", "roughness length for moisture"),
    _single("sea_ice_fraction", "sea ice fraction"),
    _single("land_fraction", "land fraction"),
    NeededQuantity(
        "stress",
        "friction velocity or stress",
        (("friction_velocity",), ("eastward_stress", "northward_stress"), ("stress",)),
    ),
    _single("sensible_heat_flux", "sensible heat flux"),
    _single("latent_heat_flux", "latent heat flux"),
    _single("obukhov_length", "Obukhov length"),
    _single("brunt_vaisala_frequency", "Brunt-Vaisala frequency"),
    NeededQuantity(
        "coriolis_parameter",
        "Coriolis parameter or latitude",
        _each("coriolis_parameter", "latitude"),
    ),
)
#: These are looked for only if an option or an output needs them.
_ON_REQUEST = (
    _single("sea_temperature_depth", "depth of the sea temperature"),
    _single("ice_temperature", "temperature of the ice"),
    NeededQuantity("shortwave", "sunlight", _each("net_shortwave", "downwelling_shortwave")),
    NeededQuantity(
        "incoming_shortwave", "sunlight", _each("downwelling_shortwave", "net_shortwave")
    ),
    _single("upwelling_shortwave", "reflected sunlight"),
    NeededQuantity("longwave", "longwave radiation", _each("downwelling_longwave", "net_longwave")),
    NeededQuantity("incoming_longwave", "downwelling longwave", _each("downwelling_longwave")),
    _single("salinity", "salinity"),
    _single("rain_rate", "rain"),
    NeededQuantity(
        "waves", "speed or period of the waves", _each("wave_phase_speed", "wave_period")
    ),
    _single("wave_height", "wave height"),
    _single("charnock", "Charnock coefficient"),
    NeededQuantity("snow", "snow cover", _each("snow_fraction", "snow_water", "snow_thickness")),
    _single("latitude", "latitude"),
    _single("longitude", "longitude"),
)
#: In the order of search: the air comes first, because wind and humidity follow its level.
QUANTITIES = {record.name: record for record in (*_QUANTITIES, *_ON_REQUEST)}
USUAL_QUANTITIES = tuple(record.name for record in _QUANTITIES)
_SKIN, _WAVES = "a bulk sea temperature, or `skin=`", "`roughness='coare_waves'`"
#: The inputs that only some options read; with those options, where passing one alone does nothing.
READ_BY = {
    **dict.fromkeys(("downwelling_shortwave", "upwelling_shortwave"), _SKIN),
    **dict.fromkeys(("net_shortwave", "net_longwave"), _SKIN),
    **dict.fromkeys(("wave_phase_speed", "wave_period", "wave_height"), _WAVES),
    "sea_temperature_depth": "`skin='diurnal'`",
    "charnock": "`roughness='charnock'`",
    **dict.fromkeys(("ice_temperature", "salinity", "rain_rate", "longitude"), ""),
    **dict.fromkeys(("snow_fraction", "snow_water", "snow_thickness", "snow_density"), ""),
}
POSITIONS = ("latitude", "longitude")

#: The optional input that goes with another.
COMPANIONS = {
    "upwelling_longwave": "emissivity",
    "sea_level_pressure": "orography",
    "snow_water": "snow_density",
}
HEIGHTS = ("wind_height", "temperature_height", "humidity_height")
#: Each input that is measured in the air, and the input that holds its height.
HEIGHT_OF = {name: each.height for each in _QUANTITIES for name in each.inputs if each.height}
#: The inputs of which each of two levels has its own, so that their keywords take pairs.
PAIRED = (*HEIGHT_OF, *HEIGHTS, "height", "air_pressure")
#: The standard names of surface temperatures that cover only a part of the grid.
PARTIAL_SKINS = {
    "sea_ice_surface_temperature": ("ice",),
    "surface_temperature_where_land": ("land",),
    "surface_temperature_where_snow": ("land",),
    "surface_temperature_where_open_sea": ("water",),
}
#: What a sea temperature is, by its standard name, where that says more than "the water's".
SEA_TEMPERATURES = {
    "surface_temperature": "skin",
    "sea_surface_skin_temperature": "skin",
    "sea_surface_subskin_temperature": "subskin",
    "sea_surface_foundation_temperature": "foundation",
}
#: The quantities that the bulk method computes, and that a Dataset may know itself.
KNOWN_FLUXES = ("stress", "sensible_heat_flux", "latent_heat_flux", "obukhov_length")
