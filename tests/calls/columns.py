"""Synthetic inputs, and a plain fixed-point solution that shares no code with sfcflux."""

from types import SimpleNamespace

import numpy as np
import xarray as xr

K, G, RD, RV, NU, PR = 0.4, 9.80665, 287.0597, 461.525, 1.5e-5, 0.98
CP, EPS, DELTA, SUBLIMATION = 3.5 * RD, RD / RV, RV / RD - 1, 2.8345e6

#: Five columns, from strongly unstable to strongly stable.
U = np.array([1.5, 8.0, 12.0, 6.0, 2.5])
T = np.array([258.0, 262.0, 265.0, 267.0, 268.0])
TS = np.full(5, 265.0)
Q = np.array([0.8, 1.2, 1.5, 2.1, 2.2]) * 1e-3
P = np.array([1013.0, 990.0, 1030.0, 850.0, 1000.0]) * 100
HEIGHTS = {"wind_height": 10.0, "temperature_height": 2.0}

UNITS = {
    "m s-1": "wind_speed eastward_wind northward_wind eastward_current northward_current "
    "friction_velocity",
    "K": "air_temperature potential_temperature dew_point surface_temperature "
    "surface_potential_temperature sea_surface_temperature",
    "1": "specific_humidity mixing_ratio relative_humidity surface_humidity surface_wetness "
    "sea_ice_fraction land_fraction emissivity",
    "Pa": "vapor_pressure_deficit surface_pressure air_pressure sea_level_pressure",
    "W m-2": "upwelling_longwave downwelling_longwave sensible_heat_flux latent_heat_flux",
    "m": "z0 z0h z0q height wind_height temperature_height humidity_height displacement orography",
    "N m-2": "eastward_stress northward_stress",
    "s-1": "brunt_vaisala_frequency coriolis_parameter",
}
UNIT = {name: units for units, names in UNITS.items() for name in names.split()}


def table(**changes):
    """Return the five columns, under the inputs' own names. None removes an input."""
    values = {
        "wind_speed": U,
        "air_temperature": T,
        "specific_humidity": Q,
        "surface_temperature": TS,
        "surface_pressure": P,
    } | changes
    values = {name: value for name, value in values.items() if value is not None}
    arrays = np.broadcast_arrays(*values.values())
    return xr.Dataset(
        {
            name: ("point", np.array(array, float), {"units": UNIT[name]})
            for name, array in zip(values, arrays, strict=True)
        }
    )


def run(ds, **options):
    """Return every output, by default for wind at 10 m and temperature at 2 m."""
    return ds.sfcflux.fluxes(**HEIGHTS | {"outputs": "all"} | options)


def over_water(t):
    return 611.21 * np.exp(17.502 * (t - 273.16) / (t - 32.19))


def over_ice(t):
    return 611.21 * np.exp(22.587 * (t - 273.16) / (t + 0.7))


def humidity(e, p):
    return EPS * e / (p - (1 - EPS) * e)


def vaporisation(t):
    return 2.5008e6 - 2371.9 * (t - 273.16)


def psi_m(x):
    """Gryanik et al. (2020) in stable air; Dyer (1974), as Paulson integrated it, in unstable."""
    a = (1 - 16 * np.minimum(x, 0)) ** 0.25
    unstable = 2 * np.log((1 + a) / 2) + np.log((1 + a * a) / 2) - 2 * np.arctan(a) + np.pi / 2
    return unstable - 50 * (np.cbrt(1 + 0.3 * np.maximum(x, 0)) - 1)


def psi_h(x):
    unstable = 2 * np.log((1 + np.sqrt(1 - 16 * np.minimum(x, 0))) / 2)
    return unstable - 12.5 * np.log(1 + 0.4 * np.maximum(x, 0))


def sea_roughness(ustar):
    return 0.11 * NU / ustar + 0.018 * ustar**2 / G, 0.40 * NU / ustar, 0.62 * NU / ustar


def land_roughness(ustar, z0=0.1):
    z0h = z0 * np.exp(-0.1 * K * np.sqrt(ustar * z0 / NU))
    return z0, z0h, z0h


def fixed(z0=1e-3, z0h=1e-3, z0q=1e-3):
    return lambda ustar: (z0, z0h, z0q)


def by_hand(*, qs, roughness, heat=SUBLIMATION, u=U, t=T, q=Q, ts=TS, z_q=2.0, gust=(1, 1000)):
    """Return the outputs for wind at 10 m and temperature at 2 m, by damped iteration."""
    z_u, z_t = 10.0, 2.0
    theta = t + G * z_t / CP
    d_theta, d_q, theta_v = theta - ts, q - qs, theta * (1 + DELTA * q)
    inverse, ustar, speed = np.zeros(5), np.full(5, 0.2), u + 1.0

    def f(psi, z, length):
        return np.log(z / length) - psi(z * inverse) + psi(length * inverse)

    for _ in range(400):
        z0, z0h, z0q = roughness(ustar)
        f_m, f_h, f_q = f(psi_m, z_u, z0), PR * f(psi_h, z_t, z0h), PR * f(psi_h, z_q, z0q)
        ustar, tstar, qstar = K * speed / f_m, K * d_theta / f_h, K * d_q / f_q
        virtual = tstar * (1 + DELTA * q) + DELTA * ts * qstar
        buoyancy = -G / theta_v * ustar * virtual
        speed = np.hypot(u, gust[0] * np.cbrt(np.maximum(buoyancy, 0) * gust[1]))
        step = 0.5 * (K * G * virtual / (ustar**2 * theta_v) - inverse)
        inverse = inverse + step
    assert np.all(np.abs(step) <= 1e-9 * np.abs(inverse)), "the iteration has not settled"

    rho = P / (RD * t * (1 + DELTA * q))
    cd, ch, ce = K**2 / f_m**2, K**2 / (f_m * f_h), K**2 / (f_m * f_q)
    cdn, chn, cen = (
        K**2 / (np.log(z_u / z0) * pr * np.log(z / length))
        for pr, z, length in ((1, z_u, z0), (PR, z_t, z0h), (PR, z_q, z0q))
    )
    b_t, b_q = G * z_u * d_theta / theta, G * z_u * DELTA * ts * d_q / theta_v
    carried = b_t * PR * f(psi_h, z_u, z0h) / f_h + b_q * PR * f(psi_h, z_u, z0q) / f_q
    with np.errstate(divide="ignore"):
        rib, uncorrected = carried / u**2, (b_t + b_q) / u**2
    return SimpleNamespace(
        rib=rib,
        rib_uncorrected=uncorrected,
        rib_nielsen=rib * (z_u - z0) ** 2 / (z_u * (z_u - z0h)),
        zeta=z_u * inverse,
        obukhov_length=1 / inverse,
        inverse_obukhov_length=inverse,
        ustar=ustar,
        tstar=tstar,
        qstar=qstar,
        tau=rho * cd * speed * u,
        shf=-rho * CP * ch * speed * d_theta,
        evaporation=-rho * ce * speed * d_q,
        lhf=-heat * rho * ce * speed * d_q,
        buoyancy_flux=buoyancy,
        free_convection_velocity=np.cbrt(np.maximum(buoyancy, 0) * z_u),
        cd=cd,
        ch=ch,
        ce=ce,
        cdn=cdn,
        chn=chn,
        cen=cen,
        fm=cd / cdn,
        fh=ch / chn,
        resistance_momentum=speed / ustar**2,
        resistance_heat=1 / (ch * speed),
        resistance_moisture=1 / (ce * speed),
        z0=z0,
        z0h=z0h,
        z0q=z0q,
        displacement=0.0,
        air_density=rho,
        aerodynamic_surface_temperature=ts,
    )


def assert_matches(result, expected, *, skip=()):
    """Compare every output. ζ is promised to 1e-6, and the others follow it less steeply."""
    for name, values in vars(expected).items():
        if name not in skip:
            np.testing.assert_allclose(result[name], values, rtol=2e-6, err_msg=name)


def assert_same(first, second, rtol=1e-6):
    """Compare two results, whatever their attributes."""
    for name in first.data_vars:
        np.testing.assert_allclose(first[name], second[name], rtol=rtol, err_msg=name)
