"""Seeded random columns over each kind of surface, for the bracketing solver and the package."""

from dataclasses import replace

import numpy as np
import xarray as xr
from reference.bracketing import Columns
from reference.constants import CP, G
from reference.roughness import coare, land, marginal_ice, sea
from reference.thermodynamics import saturation


def random_columns(size, seed, skins=(250, 300)):
    """Return columns from calm to storm, from -25 to 25 K, and from smooth to rough."""
    rng = np.random.default_rng(seed)

    def either(first, second, chance=0.5):
        return np.where(rng.random(size) < chance, first, second)

    def spread(lowest, highest):
        return np.exp(rng.uniform(np.log(lowest), np.log(highest), size))

    wind = either(0.0, either(rng.uniform(0, 40, size), spread(0.02, 10)), 0.01)
    z_u = either(10.0, spread(4, 60))
    z_t = either(z_u, either(2.0, z_u * spread(0.5, 1.5), 0.7), 0.4)
    skin = rng.uniform(*skins, size)
    d_theta = rng.uniform(-25, 25, size) * either(1.0, spread(0.003, 1))
    temperature = skin + d_theta - G * z_t / CP
    humidity = saturation(temperature, 1e5) * rng.uniform(0.3, 1, size)
    z0 = spread(1e-5, 0.5)
    z0h = z0 / either(1.0, spread(1, 100), 0.2)
    d_q = np.minimum(either(0.0, rng.uniform(-0.004, 0.002, size), 0.3), humidity)
    return Columns(
        wind=wind,
        temperature=temperature,
        humidity=humidity,
        skin=skin,
        skin_humidity=humidity - d_q,
        z_u=z_u,
        z_t=z_t,
        z_q=either(z_t, z_u, 0.9),
        z0=z0,
        z0h=z0h,
        z0q=z0h * either(1.0, spread(0.5, 2)),
        ice=rng.random(size),
    )


def as_keywords(c, *names):
    """Return the measured state, and the fields `names`, as the package's keywords."""
    known = {
        "wind_speed": (c.wind, "m s-1"),
        "air_temperature": (c.temperature, "K"),
        "specific_humidity": (c.humidity, "1"),
        "surface_temperature": (c.skin, "K"),
        "surface_humidity": (c.skin_humidity, "1"),
        "wind_height": (c.z_u, "m"),
        "temperature_height": (c.z_t, "m"),
        "humidity_height": (c.z_q, "m"),
    }
    more = {name: (getattr(c, name), "m") for name in ("z0", "z0h", "z0q")}
    more["sea_ice_fraction"] = (c.ice, "1")
    known |= {name: more[name] for name in names}
    arrays = {n: xr.DataArray(v, dims="x", attrs={"units": u}) for n, (v, u) in known.items()}
    return arrays | {"surface_pressure": 1e5}


#: For each kind of surface: the fields to pass, further keywords, and the roughness of columns.
SURFACES = {
    "fixed": (("z0", "z0h", "z0q"), {"surface": "land"}, lambda c: None),
    "sea": ((), {"surface": "ocean"}, lambda c: sea),
    "coare": ((), {"surface": "ocean", "roughness": "coare35"}, lambda c: coare),
    "land": (("z0",), {"surface": "land", "kb_inverse": "zilitinkevich1995"}, lambda c: land(c.z0)),
    "marginal ice": (("sea_ice_fraction",), {}, lambda c: marginal_ice(c.ice)),
}


def case(surface, size, seed):
    """Return random columns over a kind of surface, and the package's keywords for them."""
    fields, keywords, roughness = SURFACES[surface]
    columns = random_columns(size, seed, (269, 284) if surface == "marginal ice" else (250, 300))
    columns = replace(columns, roughness=roughness(columns))
    return columns, as_keywords(columns, *fields) | keywords
