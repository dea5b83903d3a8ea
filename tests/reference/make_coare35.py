"""Write coare35.csv. Run it in an environment of its own: pip install pycoare==0.4.3."""

from importlib.metadata import version
from pathlib import Path

import numpy as np
from pycoare import coare_35
from pycoare.util import qair, qsea

HEADER = """\
COARE 3.5 as pycoare 0.4.3 computes it, on SYNTHETIC inputs. Made by make_coare35.py.
No cool skin (jcool=0), no waves, latitude 45, zi = 600 m, 50 passes. All is in SI units.
The humidities are pycoare's own. Heat fluxes are positive upward.
"""


def inputs():
    """Return twelve winds, each over a sea that is much or a little warmer or colder than the air.

    The air is at 17 to 23 °C, where COARE's viscosity is within 2 % of 1.5e-5 m2/s.
    """
    rng = np.random.default_rng(35)
    wind = np.repeat([1.5, 2, 3, 4, 5, 6.5, 8, 10, 13, 16, 20, 25], 4)
    size = wind.size
    air = rng.uniform(17, 23, size)
    z_u, z_t = np.array([(10.0, 2.0), (10.0, 10.0), (18.0, 17.0)])[np.arange(size) % 3].T
    warmer = np.tile([6, 1.5, -1.5, -3], size // 4) * rng.uniform(0.7, 1.3, size)
    return {
        "u": np.round(wind * rng.uniform(0.95, 1.05, size), 2),
        "t": np.round(air, 2),
        "ts": np.round(air + warmer, 2),
        "rh": np.round(rng.uniform(55, 70, size)),
        "p": np.round(rng.uniform(990, 1030, size)),
        **{"zu": z_u, "zt": z_t, "zq": z_t},
    }


def solved(given, passes):
    # pycoare changes the humidity that it is handed, so it gets copies.
    out = coare_35(**{name: values.copy() for name, values in given.items()}, jcool=0, nits=passes)
    return {
        "ustar": out.velocities.usr,
        "tau": out.fluxes.tau,
        "shf": out.fluxes.hsb,
        "lhf": out.fluxes.hlb,
        "zeta": out.stability_parameters.zet,
    }


def main():
    assert version("pycoare") == "0.4.3"
    given = inputs()
    results, first, further = (solved(given, passes) for passes in (50, 1, 100))
    for name, values in results.items():
        np.testing.assert_allclose(values, further[name], rtol=1e-9, err_msg="not converged")
    # Past a first guess of ζ = 50, pycoare keeps its first pass.
    assert (results["ustar"] != first["ustar"]).all()
    columns = {
        "wind_speed": given["u"],
        "air_temperature": given["t"] + coare_35.TDK,
        "specific_humidity": qair(given["t"], given["p"], given["rh"].copy()) / 1000,
        "surface_temperature": given["ts"] + coare_35.TDK,
        "surface_humidity": qsea(given["ts"], given["p"]) / 1000,
        "surface_pressure": given["p"] * 100,
        "wind_height": given["zu"],
        "temperature_height": given["zt"],
    } | results
    comment = "".join(f"# {line}\n" for line in HEADER.splitlines())
    np.savetxt(
        Path(__file__).with_name("coare35.csv"),
        np.column_stack(list(columns.values())),
        fmt="%.7g",
        delimiter=",",
        header=comment + ",".join(columns),
        comments="",
    )


if __name__ == "__main__":
    main()
