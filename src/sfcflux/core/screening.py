"""The generous bounds that every input is checked against, and the warnings about bad points."""

from math import inf
from typing import NamedTuple

from sfcflux.schemes.surfaces import FROZEN_SKIN

#: The input that runs along a further dimension of the outputs: the height of a profile.
ALONG = "along"
#: The prefix of the inputs at the lower of two levels.
LOWER = "lower_"


class Bounds(NamedTuple):
    """The values that an input can have on Earth, and what usually lies behind others."""

    lowest: float
    highest: float
    units: str
    cause: str = "other units than the stated ones"
    fix: str = "`units={...}` corrects the units"


#: Inputs that only help to classify the surface: the Dataset's own z0 and latitude, its
#: snow as a depth of water, and whether its files lack the fields of the sea.
CLUES = ("cover_z0", "cover_latitude", "cover_snow", "sea_absent")
_CELSIUS = "degrees Celsius labelled as kelvin, or the reverse"
_PERCENT = "percent labelled as a fraction"
_POSITIVE = 1e-30
_COMPONENT, _CURRENT = Bounds(-150, 150, "m/s"), Bounds(-10, 10, "m/s", "cm/s labelled as m/s")
_HUMIDITY = Bounds(-1e-4, 0.15, "kg/kg", "g/kg labelled as kg/kg")
_PRESSURE = Bounds(2.5e4, 1.2e5, "Pa", "hPa or kPa labelled as Pa")
_FRACTION = Bounds(-0.05, 1.05, "", _PERCENT)
_HEIGHT = Bounds(
    _POSITIVE, 5000, "m", "an altitude, or a sensor at or under the surface", "`height=` states it"
)
_ROUGHNESS = Bounds(_POSITIVE, 100, "m", "a length of 0, or its logarithm")
_HEAT_FLUX = Bounds(-3000, 3000, "W/m2", "accumulated energy taken for a flux")
_SUNLIGHT = Bounds(-50, 2000, "W/m2", "an accumulated flux")
_STRESS = Bounds(-100, 100, "N/m2", "accumulated stress taken for a stress")

BOUNDS = {
    "wind_speed": Bounds(0, 150, "m/s", "a wind component, or other units"),
    "eastward_wind": _COMPONENT,
    "northward_wind": _COMPONENT,
    "wind_direction": Bounds(-360, 540, "degrees"),  # 180 is added to one that is "towards"
    "eastward_current": _CURRENT,
    "northward_current": _CURRENT,
    "air_temperature": Bounds(150, 350, "K", _CELSIUS),
    "potential_temperature": Bounds(150, 450, "K", _CELSIUS),
    "specific_humidity": _HUMIDITY,
    "dew_point": Bounds(120, 330, "K", _CELSIUS),
    "mixing_ratio": _HUMIDITY,
    "relative_humidity": Bounds(-0.05, 1.5, "", _PERCENT),
    "relative_humidity_over_ice": Bounds(-0.05, 2, "", _PERCENT),
    "vapor_pressure_deficit": Bounds(-1000, 2e4, "Pa"),
    "surface_temperature": Bounds(150, 380, "K", _CELSIUS),
    "surface_potential_temperature": Bounds(150, 480, "K", _CELSIUS),
    "upwelling_longwave": Bounds(30, 1200, "W/m2", "a net or an accumulated flux"),
    "downwelling_longwave": Bounds(10, 1000, "W/m2", "a net or an accumulated flux"),
    "emissivity": Bounds(0.5, 1.01, "", _PERCENT),
    "sea_surface_temperature": Bounds(200, 330, "K", _CELSIUS),
    "sea_temperature_depth": Bounds(0, 50, "m", "a height, which is negative below the surface"),
    "ice_temperature": Bounds(150, 285, "K", _CELSIUS),
    "downwelling_shortwave": _SUNLIGHT,
    "upwelling_shortwave": _SUNLIGHT,
    "net_shortwave": _SUNLIGHT._replace(
        cause="an accumulated flux, or one that is positive upward"
    ),
    "net_longwave": Bounds(-500, 300, "W/m2", "an accumulated flux, or the downwelling one"),
    "salinity": Bounds(0, 60, "g/kg"),
    "rain_rate": Bounds(-1e-3, 0.2, "kg/m2/s", "mm/h labelled as mm/s, or a sum"),
    "wave_period": Bounds(0, 60, "s"),
    "wave_phase_speed": Bounds(0, 100, "m/s"),
    "wave_height": Bounds(0, 40, "m"),
    "charnock": Bounds(0, 0.5, ""),
    "snow_fraction": _FRACTION,
    "surface_humidity": Bounds(-1e-4, 0.5, "kg/kg", _HUMIDITY.cause),
    "surface_wetness": _FRACTION,
    "surface_pressure": _PRESSURE,
    "air_pressure": _PRESSURE,
    "sea_level_pressure": Bounds(8e4, 1.2e5, "Pa", _PRESSURE.cause),
    "reference_pressure": _PRESSURE,
    "orography": Bounds(-1000, 9000, "m", "a geopotential labelled as metres"),
    "wind_height": _HEIGHT,
    "temperature_height": _HEIGHT,
    "humidity_height": _HEIGHT,
    "displacement": Bounds(0, 200, "m"),
    "z0": _ROUGHNESS,
    "z0h": _ROUGHNESS,
    "z0q": _ROUGHNESS,
    "sea_ice_fraction": _FRACTION,
    "land_fraction": _FRACTION,
    "friction_velocity": Bounds(0, 15, "m/s", "a sign that marks an upward momentum flux"),
    "eastward_stress": _STRESS,
    "northward_stress": _STRESS,
    "stress": Bounds(0, 100, "N/m2", "a component, or a sign that marks a downward flux"),
    "sensible_heat_flux": _HEAT_FLUX,
    "latent_heat_flux": _HEAT_FLUX,
    "obukhov_length": Bounds(-inf, inf, "m"),
    "brunt_vaisala_frequency": Bounds(0, 1, "1/s", "the square of the frequency"),
    "coriolis_parameter": Bounds(-1e-3, 1e-3, "1/s", "a latitude"),
    "latitude": Bounds(-90.5, 90.5, "degrees", "a longitude"),
    "longitude": Bounds(-720, 720, "degrees"),
    # The parameters of an energy balance, and what the warm layer adds to the sea's temperature.
    "snow_depth": Bounds(0, 20, "m", "centimetres labelled as metres"),
    "ice_thickness": Bounds(0, 50, "m", "centimetres labelled as metres"),
    "conductive_flux": Bounds(-1000, 1000, "W/m2", "an accumulated flux"),
    "albedo": Bounds(0, 1.001, "", _PERCENT),
    "skin_emissivity": Bounds(0.5, 1.01, "", _PERCENT),
    "warm_layer": Bounds(-inf, inf, ""),
    **dict.fromkeys(CLUES, Bounds(-inf, inf, "")),
    # The further arguments of similarity(), profile() and boundary_layer().
    ALONG: Bounds(-inf, inf, ""),
    **dict.fromkeys(("rib", "zeta", "gradient_richardson"), Bounds(-inf, inf, "")),
    "through_wind": Bounds(0, 150, "m/s"),
    "through_height": _HEIGHT,
    "exponent": Bounds(-1, 2, "", "the inverse of the exponent"),
    "geostrophic_shear": Bounds(0, 1, "1/s", "a component in place of the magnitude"),
    "vertical_velocity": Bounds(-10, 10, "m/s"),
    "initial_height": Bounds(0, 2e4, "m"),
    "eastward_advection": _COMPONENT,
    "northward_advection": _COMPONENT,
    "diffusivity": Bounds(0, 1e9, "m2/s"),
}


#: Inputs in which NaN is no fault: the point goes on without them.
MAY_HAVE_GAPS = frozenset(
    {
        *("specific_humidity", "dew_point", "mixing_ratio", "relative_humidity"),
        *("vapor_pressure_deficit", "surface_humidity", "latent_heat_flux", "initial_height"),
        "relative_humidity_over_ice",
    }
)
#: The inputs that give the temperature of the skin itself.
SKINS = ("surface_temperature", "surface_potential_temperature", "upwelling_longwave")
#: Inputs that are empty over land or sea, or that only some options read.
OF_SOME_POINTS = (
    *("eastward_current", "northward_current", "sea_ice_fraction", "surface_wetness"),
    *("wind_direction", "z0", "z0h", "z0q", "ice_temperature", "snow_fraction", "salinity"),
    *("rain_rate", "wave_period", "wave_phase_speed", "wave_height", "charnock", "warm_layer"),
    *("snow_depth", "ice_thickness", "conductive_flux", "albedo", "sea_temperature_depth"),
    *CLUES,
)
#: Inputs that only some points or outputs need. Their faults are flagged where they are used.
CHECKED_WHERE_USED = frozenset(
    {
        *(*OF_SOME_POINTS, *SKINS, "sea_surface_temperature", "through_wind", "through_height"),
        *("downwelling_longwave", "downwelling_shortwave", "upwelling_shortwave"),
        *("net_longwave", "net_shortwave"),
    }
)


def implausible(name: str, source: str) -> str:
    """Return the start of a message on an input that is out of its bounds."""
    bounds = BOUNDS[name.removeprefix(LOWER)]
    lowest = "0 (excluded)" if bounds.lowest == _POSITIVE else f"{bounds.lowest:g}"
    span = f"{lowest} to {bounds.highest:g} {bounds.units}".rstrip()
    return f"{name} (from {source}) is outside {span}. A likely cause is {bounds.cause}"


def implausible_points(name: str, source: str, *, optional: bool = False) -> str:
    """Return the warning on an input with some points out of its bounds."""
    fate = "solved without it" if optional else "NaN"
    return (
        f"At some points {implausible(name, source)}, or an undeclared fill value such as "
        f"-9999. Those points are {fate} and flagged; {BOUNDS[name.removeprefix(LOWER)].fix}."
    )


ICE_FROM_SKIN = (
    f"There is no sea ice fraction, so sea with a skin colder than {FROZEN_SKIN:g} K is taken to "
    "be ice. Pass `sea_ice_fraction=`, or `surface=` for the whole Dataset."
)
LAND_ROUGHNESS = (
    "The roughness of land is not known, so z0 = 0.1 m is assumed there. Pass `z0=`, or "
    "`roughness=` with a number or a name such as 'thick_grass' or 'snow'."
)
#: A humidity is implausible above so many times saturation over water, plus a margin [kg/kg] for
#: the noise of a sensor or a packed file in very cold air.
SUPERSATURATION, HUMIDITY_MARGIN = BOUNDS["relative_humidity"].highest, 1e-4
#: Cold air off the ice over the Gulf Stream, and hurricanes, take up to about this [W/m2].
LARGEST_HEAT_FLUX = 2000.0
#: What a point may warn of. The sentences name no values, so that all chunks say the same.
WARNINGS = {
    "implausible_skin": implausible_points("surface_temperature", "longwave radiation"),
    "implausible_deficit": implausible_points("relative_humidity", "the deficit"),
    "supersaturated": f"At some points a humidity is over {SUPERSATURATION:g} times saturation. "
    "Those points are NaN and flagged. Check its units, and that it goes with the temperature.",
    "implausible_result": f"At some points a heat flux is beyond {LARGEST_HEAT_FLUX:g} W/m2. It is "
    "kept and flagged. Check the inputs there for a code for gaps, wrong units or a wrong height.",
    # The plan words these, if it has a doubt: of a relative humidity in air below 0 °C, of
    # something that matters only on land, or of a point whose surface is a guess.
    **dict.fromkeys(("freezing", "land", "guessed_surface"), ""),
    "ice_from_skin": ICE_FROM_SKIN,
    "too_low": (
        "At some points a height, less the displacement, is at or below its roughness length or "
        "inside the canopy. Those points are NaN and flagged. Check `height=`, `displacement=`, "
        "`z0=` and `z0h=`."
    ),
    "land_roughness": LAND_ROUGHNESS,
}
