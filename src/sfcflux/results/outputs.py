"""Every variable that a result can hold."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sfcflux.core.flags import FLAGS
from sfcflux.core.state import OF_EACH_TILE, OF_THE_COVER, SURFACE_TYPES, TILE_MEANS
from sfcflux.formulas.boundary_layer import REGIMES


@dataclass(frozen=True)
class Output:
    """One variable's name and CF metadata."""

    name: str
    units: str
    long_name: str
    #: Only where CF has one.
    standard_name: str | None = None
    #: For an integer variable; the others are floats.
    dtype: type | None = None
    more: dict[str, Any] = field(default_factory=dict)

    @property
    def attrs(self) -> dict[str, Any]:
        """The attributes that describe it."""
        named = {"standard_name": self.standard_name} if self.standard_name else {}
        return {"units": self.units, "long_name": self.long_name, **named, **deepcopy(self.more)}


def _table(*outputs: Output) -> dict[str, Output]:
    return {output.name: output for output in outputs}


_ON_SCALE = {"units_metadata": "temperature: on_scale"}
_DIFFERENCE = {"units_metadata": "temperature: difference"}
_DRAG = "surface_drag_coefficient_for_{}_in_air"
_ROUGHNESS = "surface_roughness_length_for_{}_in_air"

FLAG = Output(
    "flag",
    "1",
    "reasons why a value is missing or needs care",
    "status_flag",
    np.int16,
    {
        "flag_masks": np.array([flag.mask for flag in FLAGS], dtype=np.int16),
        "flag_meanings": " ".join(flag.meaning for flag in FLAGS),
    },
)
#: For statistics, which say what their points lack. The caller numbers the bits.
GAPS = Output("gaps", "1", "a bit for each input that has no usable value", dtype=np.int32)

# fmt: off
DEFAULT = _table(
    Output("rib", "1", "bulk Richardson number at the height of the wind"),
    Output("zeta", "1", "stability parameter z/L at the height of the wind"),
    Output("obukhov_length", "m", "Obukhov length", "atmosphere_obukhov_length"),
    Output("ustar", "m s-1", "friction velocity", "magnitude_of_surface_friction_velocity_in_air"),
    Output("tstar", "K", "temperature scale", more=_DIFFERENCE),
    Output("qstar", "kg kg-1", "humidity scale"),
    Output("tau", "N m-2", "surface stress", "magnitude_of_surface_downward_stress"),
    Output("shf", "W m-2", "upward sensible heat flux", "surface_upward_sensible_heat_flux"),
    Output("lhf", "W m-2", "upward latent heat flux", "surface_upward_latent_heat_flux"),
    Output("cd", "1", "drag coefficient", _DRAG.format("momentum")),
    Output("ch", "1", "transfer coefficient for heat", _DRAG.format("heat")),
    FLAG,
)

FLUXES = DEFAULT | _table(
    Output("taux", "N m-2", "eastward surface stress", "surface_downward_eastward_stress"),
    Output("tauy", "N m-2", "northward surface stress", "surface_downward_northward_stress"),
    Output("evaporation", "kg m-2 s-1", "upward flux of water vapour",
           "surface_upward_water_vapor_flux_in_air"),
    Output("buoyancy_flux", "m2 s-3", "upward buoyancy flux", "surface_buoyancy_flux_into_air"),
    Output("free_convection_velocity", "m s-1", "free-convection velocity (B z)^(1/3)"),
    Output("inverse_obukhov_length", "m-1", "inverse of the Obukhov length"),
    Output("ce", "1", "transfer coefficient for moisture"),
    Output("cdn", "1", "neutral drag coefficient"),
    Output("chn", "1", "neutral transfer coefficient for heat"),
    Output("cen", "1", "neutral transfer coefficient for moisture"),
    Output("fm", "1", "normalised drag coefficient cd/cdn"),
    Output("fh", "1", "normalised transfer coefficient for heat ch/chn"),
    Output("resistance_momentum", "s m-1", "aerodynamic resistance for momentum"),
    Output("resistance_heat", "s m-1", "aerodynamic resistance for heat", "aerodynamic_resistance"),
    Output("resistance_moisture", "s m-1", "aerodynamic resistance for moisture"),
    Output("z0", "m", "roughness length for momentum", _ROUGHNESS.format("momentum")),
    Output("z0h", "m", "roughness length for heat", _ROUGHNESS.format("heat")),
    Output("z0q", "m", "roughness length for moisture", _ROUGHNESS.format("humidity")),
    Output("kb_inverse", "1", "logarithm of the ratio of z0 to z0h"),
    Output("displacement", "m", "displacement height"),
    Output("air_density", "kg m-3", "density of the air", "air_density"),
    Output("rib_uncorrected", "1", "bulk Richardson number without carrying to one height"),
    Output("rib_nielsen", "1", "bulk Richardson number times (1 - z0/z)^2/(1 - z0h/z)"),
    Output("aerodynamic_surface_temperature", "K", "temperature of the profile at z0h",
           more=_ON_SCALE),
    Output("u10n", "m s-1", "equivalent neutral wind speed at 10 m"),
    Output("t10n", "K", "equivalent neutral air temperature at 10 m", more=_ON_SCALE),
    Output("q10n", "kg kg-1", "equivalent neutral specific humidity at 10 m"),
    Output("cdn10", "1", "neutral drag coefficient at 10 m"),
    Output("chn10", "1", "neutral transfer coefficient for heat at 10 m"),
    Output("cen10", "1", "neutral transfer coefficient for moisture at 10 m"),
    Output("skin_temperature", "K", "temperature of the skin", "surface_temperature",
           more=_ON_SCALE),
    Output("cool_skin", "K", "temperature of the water below the skin less that of the skin",
           more=_DIFFERENCE),
    Output("warm_layer", "K", "temperature of the water below the skin less the measured one",
           more=_DIFFERENCE),
    Output("conductive_flux", "W m-2", "heat conducted up to the surface of snow or ice"),
    Output("melt_flux", "W m-2", "heat that melts the surface of snow or ice"),
    Output("rain_heat_flux", "W m-2", "heat that rain takes from the surface; no part of shf"),
    Output("webb_flux", "W m-2", "Webb term of a measured latent heat flux; no part of lhf"),
    Output("surface_type", "1", "what covers the cell; ice is over 15 %", dtype=np.int8, more={
        "flag_values": np.array([-1, *SURFACE_TYPES.values()], dtype=np.int8),
        "flag_meanings": " ".join(("unknown", *SURFACE_TYPES)),
    }),
    Output("tile_fraction", "1", "share of the cell that the tile covers"),
    Output("rib_ice", "1", "bulk Richardson number over the ice"),
    Output("rib_water", "1", "bulk Richardson number over the open water"),
    Output("ice_fraction", "1", "share of the sea that ice covers, as it was solved"),
)
#: In a result of split cells, what is not a mean of their tiles.
OF_THE_MEAN_SURFACE = {
    name: replace(output, long_name=f"{output.long_name}, for the mean surface of the cell")
    for name, output in FLUXES.items()
    if name not in {*TILE_MEANS, *OF_THE_COVER, *OF_EACH_TILE}
    and name not in {"flag", "air_density", "displacement"}
}

#: The stress where the wind lies along a grid's axes, whose angle to north is not known.
ALONG_GRID = _table(
    Output("taux", "N m-2", "surface stress along the grid's x axis", "surface_downward_x_stress"),
    Output("tauy", "N m-2", "surface stress along the grid's y axis", "surface_downward_y_stress"),
)

#: What `from_fluxes` takes from the functions and the roughness, and not from the measurements.
OF_THE_PROFILE = {
    name: replace(FLUXES[name], long_name=f"{FLUXES[name].long_name}, of the assumed profile "
                  "(observed() gives the measured one)")
    for name in ("rib", "rib_uncorrected", "rib_nielsen", "cd", "ch", "ce", "fm", "fh")
}

#: Outputs that need a surface under the layer.
OF_THE_SURFACE = ("z0", "z0h", "z0q", "aerodynamic_surface_temperature", "neutral_wind_speed",
                  "u10n", "t10n", "q10n", "cdn10", "chn10", "cen10", "kb_inverse")
#: Outputs that need the humidity of the air and of the surface.
OF_MOISTURE = ("qstar", "lhf", "evaporation", "q10n", "webb_flux")
#: Outputs that need a temperature of the surface.
OF_THE_SKIN = ("skin_temperature", "rain_heat_flux")
#: Outputs that need the air's temperature.
OF_THE_AIR = ("tstar", "qstar", "tau", "taux", "tauy", "shf", "lhf", "evaporation", "air_density",
              "aerodynamic_surface_temperature", "air_temperature", "specific_humidity",
              "t10n", "q10n", "webb_flux")

PROFILE = _table(
    Output("wind_speed", "m s-1", "wind speed", "wind_speed"),
    Output("neutral_wind_speed", "m s-1", "equivalent neutral wind speed"),
    Output("air_temperature", "K", "air temperature", "air_temperature", more=_ON_SCALE),
    Output("specific_humidity", "kg kg-1", "specific humidity", "specific_humidity"),
    Output("momentum_diffusivity", "m2 s-1", "eddy diffusivity for momentum",
           "atmosphere_momentum_diffusivity"),
    Output("heat_diffusivity", "m2 s-1", "eddy diffusivity for heat",
           "atmosphere_heat_diffusivity"),
    Output("prandtl_number", "1", "turbulent Prandtl number"),
    Output("gradient_richardson", "1", "gradient Richardson number"),
    Output("flux_richardson", "1", "flux Richardson number"),
    FLAG,
)

#: The further outputs of a profile whose fluxes fall off with height.
ALOFT = _table(
    Output("stress", "N m-2", "stress at the height"),
    Output("heat_flux", "W m-2", "upward sensible heat flux at the height"),
    Output("composite_length", "m", "length scale of the stratification, free flow and rotation"),
)

GRADIENTS = _table(
    Output("phi_m", "1", "dimensionless wind shear"),
    Output("phi_h", "1", "dimensionless gradient of potential temperature"),
)

SHEAR_EXPONENT = Output("shear_exponent", "1", "exponent of the power law through two winds")

BOUNDARY_LAYER = _table(
    Output("equilibrium_height", "m", "equilibrium height of the boundary layer"),
    Output("boundary_layer_height", "m", "height of the boundary layer",
           "atmosphere_boundary_layer_thickness"),
    Output("regime", "1", "type of the boundary layer", dtype=np.int8, more={
        "flag_values": np.arange(-1, len(REGIMES), dtype=np.int8),
        "flag_meanings": " ".join(("unknown", *REGIMES)),
    }),
    FLAG,
)

FREE_FLOW_FREQUENCY = Output(
    "brunt_vaisala_frequency", "s-1", "Brunt-Vaisala frequency above the boundary layer",
    "brunt_vaisala_frequency_in_air",
)
# fmt: on
