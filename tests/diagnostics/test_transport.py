"""Advection and diffusion of the boundary layer's height, against exact solutions (synthetic)."""

import json

import numpy as np
import pytest
import xarray as xr
from checks import close
from reference.constants import IMPLAUSIBLE, MISSING
from synthetic.cases import known

from sfcflux import InputError, SfcfluxWarning

RADIUS, HOUR = 6.371e6, 3600.0
# Truly neutral air: h_E = 0.6 u*/f, and the rate of decay is f/0.6.
USTAR, CORIOLIS, LEVEL, RATE, BUMP = 0.01, 6e-6, 1000.0, 1e-5, 500.0


def in_hours(ds, hours, step=1):
    times = np.datetime64("2020-01-01", "ns") + np.arange(0, hours + 1, step).astype("m8[h]")
    ds = ds.assign_coords(time=times)
    return ds.assign(ustar=("time", np.full(times.size, USTAR), {"units": "m/s"}))


def layer(ds, heat_flux=0.0, **options):
    case = known("ustar", heat_flux, z0=0.01, brunt_vaisala_frequency=0.0)
    case |= {"coriolis_parameter": CORIOLIS, "prognostic": True}
    return ds.sfcflux.boundary_layer(**case | options)


def heights(ds, heat_flux=0.0, **options):
    return layer(ds, heat_flux, **options).boundary_layer_height


def gaussian(distance, seconds, width, diffusivity):
    """Return the exact height above LEVEL, at a distance from the centre that the wind carries."""
    variance = width**2 + 2 * diffusivity * seconds
    return BUMP * width**2 / variance * np.exp(-RATE * seconds - distance**2 / (2 * variance))


def assert_is_gaussian(ds, distance, width, diffusivity, **options):
    """Compare at all times, to 3 % of the height that the bump then has."""
    seconds = (ds.time - ds.time[0]) / np.timedelta64(1, "s")
    exact = gaussian(distance(seconds), seconds, width, diffusivity or 0)
    start = (LEVEL + exact.isel(time=0, drop=True)).assign_attrs(units="m")
    found = heights(ds, initial_height=start, diffusivity=diffusivity, **options)
    error = abs(found - LEVEL - exact) / gaussian(0, seconds, width, diffusivity or 0)
    assert error.notnull().all()
    assert error.max() < 0.03


def plane(columns=70, rows=50, step=25e3, hours=12):
    axes = {"y": np.arange(rows) * step, "x": np.arange(columns) * step}
    return in_hours(xr.Dataset(coords={n: (n, v, {"units": "m"}) for n, v in axes.items()}), hours)


def on(ds, values, units="m"):
    return (values + 0 * ds.y + 0 * ds.x).assign_attrs(units=units)


@pytest.mark.parametrize("diffusivity", [None, 1e5])
@pytest.mark.parametrize("wind", [(20, 11), (3, -2), None])
def test_a_gaussian_drifts_spreads_and_decays_on_a_plane(wind, diffusivity):
    ds, (u, v) = plane(), wind or (0, 0)

    def distance(t):
        return np.hypot(ds.x - 450e3 - u * t, ds.y - 450e3 - v * t)

    assert_is_gaussian(ds, distance, 100e3, diffusivity, advection=wind)


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.isel(y=slice(None, None, -1)),
        lambda ds: ds.assign_coords(x=(ds.x / 1e3).assign_attrs(units="km")),
        lambda ds: ds.isel(x=slice(None, None, -1)).isel(time=[0, 1, 6, 12]),
        lambda ds: ds.assign_coords(y=(ds.y * (0.7 + ds.y / 3e6)).assign_attrs(units="m")),
    ],
    ids=["y falls", "km", "long steps", "stretched"],
)
def test_the_layout_of_a_plane_does_not_matter(change):
    ds = change(plane())
    x = ds.x * (1e3 if ds.x.units == "km" else 1)

    def distance(t):
        return np.hypot(x - 450e3 - 15 * t, ds.y - 450e3 - 6 * t)

    assert_is_gaussian(ds, distance, 100e3, 5e4, advection=(15, 6))


def vectors(latitude, longitude):
    lat, lon = xr.broadcast(np.radians(latitude), np.radians(longitude))
    parts = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return xr.concat(parts, "xyz")


def turning(ds, start, towards, speed):
    """Add the wind of a sphere that turns so as to carry one place towards another."""
    first, second = (vectors(*map(xr.DataArray, place)) for place in (start, towards))
    axis = xr.cross(first, second, dim="xyz")
    axis /= np.sqrt(xr.dot(axis, axis))
    points = vectors(ds.lat, ds.lon)
    wind = speed * xr.cross(axis, points, dim="xyz")
    for name, way in (("u", vectors(0 * ds.lat, ds.lon + 90)), ("v", vectors(ds.lat + 90, ds.lon))):
        ds[name] = xr.dot(wind, way, dim="xyz").assign_attrs(units="m/s")

    def distance(seconds):
        angle = speed * seconds / RADIUS
        centre = first * np.cos(angle) + xr.cross(axis, first, dim="xyz") * np.sin(angle)
        return RADIUS * np.arccos(xr.dot(points, centre, dim="xyz").clip(-1, 1))

    return distance


def sphere(lat, lon, hours=14):
    return in_hours(xr.Dataset(coords={"lat": np.asarray(lat, float), "lon": lon}), hours)


def stereographic(rows, columns, step):
    y, x = ((np.arange(n) - n // 2) * step for n in (rows, columns))
    x, y = np.meshgrid(x, y)
    lat = 90 - 2 * np.degrees(np.arctan(np.hypot(x, y) / (2 * RADIUS)))
    lon = np.degrees(np.arctan2(x, -y)) - 45
    return in_hours(xr.Dataset(coords={"lat": (("j", "i"), lat), "lon": (("j", "i"), lon)}), 14)


POLAR_GRIDS = {
    "with the pole": lambda: sphere(np.linspace(90, 72, 37), np.arange(0, 360, 2.0)),
    "around the pole": lambda: sphere(np.arange(72.25, 90, 0.5), np.arange(-179, 180, 2.0)),
    "a row short": lambda: sphere(np.arange(89.5, 72, -0.5), np.arange(0, 360, 2.0)[::-1]),
    "odd meridians": lambda: sphere(np.linspace(90, 72, 37), np.arange(135) * 360 / 135),
    "one meridian twice": lambda: sphere(np.linspace(90, 72, 37), np.linspace(-180, 180, 181)),
    "south": lambda: sphere(np.linspace(-90, -72, 37), np.arange(0, 360, 2.0)),
    "stereographic": lambda: stereographic(61, 65, 55e3),
}


@pytest.mark.parametrize("diffusivity", [None, 3e5])
@pytest.mark.parametrize("grid", POLAR_GRIDS)
def test_a_gaussian_passes_over_the_pole(grid, diffusivity):
    ds, side = POLAR_GRIDS[grid](), -1 if grid == "south" else 1
    distance = turning(ds, (85.0 * side, 20.0), (90.0 * side, 0.0), 22.0)
    assert_is_gaussian(ds, distance, 250e3, diffusivity, advection=("u", "v"))


@pytest.mark.parametrize("grid", POLAR_GRIDS)
def test_a_gaussian_spreads_over_the_pole(grid):
    ds, side = POLAR_GRIDS[grid](), -1 if grid == "south" else 1
    assert_is_gaussian(ds, turning(ds, (88.0 * side, 0.0), (0.0, 0.0), 0.0), 200e3, 5e5)


@pytest.mark.parametrize(
    "lon", [np.arange(360.0), np.r_[310:360, 0:50], np.r_[-50:50]], ids=["seam", "box", "plain"]
)
def test_a_gaussian_crosses_the_seam(lon):
    ds = sphere(np.arange(50, 78, 0.5), lon)
    distance = turning(ds, (62.0, -10.0), (66.0, 10.0), 22.0)
    assert_is_gaussian(ds, distance, 250e3, 3e5, advection=("u", "v"))


def test_two_dimensional_positions_of_a_regular_grid_close_too():
    ds = POLAR_GRIDS["with the pole"]()
    distance = turning(ds, (85.0, 20.0), (90.0, 0.0), 22.0)
    lat, lon = (a.variable for a in xr.broadcast(ds.lat, ds.lon))
    ds = ds.assign(XLAT=lat.set_dims({"time": ds.time.size, **lat.sizes}), XLONG=lon)
    ds = ds.drop_vars(["lat", "lon"])
    assert_is_gaussian(ds, distance, 250e3, 3e5, advection=("u", "v"))


def test_winds_along_the_axes_are_turned_first():
    ds = stereographic(61, 65, 55e3)
    distance = turning(ds, (85.0, 20.0), (90.0, 0.0), 22.0)
    ds["ustar"] = (ds.ustar + 0 * ds.lat).assign_attrs(units="m/s")
    angle = np.radians(-45 - ds.lon)  # from east to the x axis
    x, y = ds.u * np.cos(angle) + ds.v * np.sin(angle), ds.v * np.cos(angle) - ds.u * np.sin(angle)
    ds["u"], ds["v"] = (
        wind.assign_attrs(units="m/s", standard_name=name)
        for wind, name in ((x, "x_wind"), (y, "y_wind"))
    )
    with pytest.raises(InputError, match="angle to north is not known"):
        heights(ds, advection=("u", "v"))
    ds = ds.assign(SINALPHA=np.sin(angle), COSALPHA=np.cos(angle))
    assert_is_gaussian(ds, distance, 250e3, None, advection=("u", "v"))
    assert_is_gaussian(ds, distance, 250e3, None, advection=True)


def test_the_wind_in_use_may_be_a_speed_and_a_direction():
    ds = plane()

    def distance(t):
        return np.hypot(ds.x - 450e3 - 10 * np.sqrt(3) * t, ds.y - 450e3 - 10 * t)

    wind = {"wind_speed": 20, "wind_direction": 240}
    assert_is_gaussian(ds, distance, 100e3, None, advection=True, **wind)


@pytest.mark.parametrize(("wind", "diffusivity"), [(10, 0), (-10, 0), (0, 2e5), (10, 2e5)])
def test_a_layer_that_adjusts_within_a_step_lags_as_it_should(wind, diffusivity):
    """At 1/r = 10 min, a wave of h_E in a steady wind gives h = Re h_E r/(r + i k V + K k²)."""
    ds, rate, k = plane(columns=120, rows=3, hours=4), 1 / 600, 2 * np.pi / 1000e3
    wave = 100 * np.exp(1j * k * ds.x)
    ds["ustar"] = on(ds, (300 + wave.real) * rate + 0 * ds.ustar, "m/s")
    options = {"advection": (wind, 0), "diffusivity": diffusivity, "coriolis_parameter": 0.6 * rate}
    change = (wave * (rate / (rate + 1j * k * wind + diffusivity * k**2) - 1)).real[20:100]
    found = (heights(ds, **options) - 300 - wave.real).isel(time=-1, y=1)[20:100]
    close(found, change, atol=0.1 * abs(change).max().item())


def weather(seed=0, hours=7):
    """Return rough synthetic fields with unstable air, calms and gaps."""
    rng = np.random.default_rng(seed)
    ds = sphere(np.linspace(90, 85, 11), np.arange(0, 360, 15.0), hours)
    dims = "time", "lat", "member", "lon"
    shape = ds.time.size, ds.lat.size, 2, ds.lon.size
    for name, low, high in (("ustar", -0.05, 0.5), ("u", -25, 25), ("v", -25, 25)):
        ds[name] = dims, rng.uniform(low, high, shape), {"units": "m/s"}
    ds["ustar"] = ds.ustar.clip(0).where(rng.random(shape) > 0.05).assign_attrs(units="m/s")
    ds["shf"] = dims, rng.uniform(-30, 8, shape), {"units": "W/m2"}
    return ds


WEATHER = {"sensible_heat_flux": "shf", "coriolis_parameter": None, "brunt_vaisala_frequency": 0.01}
MOVING = WEATHER | {"advection": ("u", "v"), "diffusivity": 1e5}


def test_without_wind_and_diffusivity_each_column_is_on_its_own():
    ds = weather().isel(lat=slice(1, None))  # the points of a row at the pole are all one
    alone = heights(ds, **WEATHER)
    np.testing.assert_array_equal(heights(ds, **WEATHER, advection=(0, 0), diffusivity=0), alone)
    np.testing.assert_array_equal(heights(ds, **WEATHER, advection=False), alone)
    close(heights(ds, **WEATHER, advection=(1e-9, 0), diffusivity=1e-12), alone, atol=1e-3)


@pytest.mark.parametrize("chunks", [{"time": 1}, {"time": 3, "lat": 4, "lon": 7, "member": 1}])
def test_it_is_lazy_and_the_same_for_any_chunks(chunks):
    ds = weather()
    lazy = layer(ds.chunk(chunks), **MOVING)
    assert lazy.boundary_layer_height.chunks == lazy.flag.chunks
    xr.testing.assert_identical(lazy.compute(), layer(ds, **MOVING))
    one = heights(ds.isel(member=1).transpose("lon", "time", "lat"), **MOVING)
    xr.testing.assert_equal(one.transpose("time", "lat", "lon"), lazy[one.name].isel(member=1))


@pytest.mark.parametrize("diffusivity", [0, 1e5, 1e9])
def test_rough_weather_leaves_it_bounded_and_no_gap_spreads(diffusivity):
    out = layer(weather(hours=30), **MOVING | {"diffusivity": diffusivity})
    found, equilibrium = out.boundary_layer_height, out.equilibrium_height
    np.testing.assert_array_equal(found.isnull(), equilibrium.isnull())
    assert 0 <= found.min() < found.max() <= equilibrium.max()


def test_open_edges_and_unstable_air_leave_a_uniform_layer_uniform():
    ds = plane(columns=12, rows=9, hours=3)
    ds["shf"] = on(ds, 50.0 * ((abs(ds.x - 150e3) < 30e3) & (ds.y < 120e3)), "W/m2")
    found = heights(
        ds, sensible_heat_flux="shf", initial_height=1500, advection=(9, 4), diffusivity=1e5
    ).isel(time=-1)
    expected = xr.where(ds.shf > 0, np.nan, LEVEL + 500 * np.exp(-RATE * 3 * HOUR))
    close(found, expected.transpose(*found.dims))


def test_a_front_makes_no_ripples():
    ds = plane(columns=40, rows=3, hours=6)
    start = on(ds, LEVEL + BUMP * (ds.x < 210e3))
    found = heights(ds, initial_height=start, advection=(13, 0)).isel(time=-1, y=1) - LEVEL
    top = BUMP * np.exp(-RATE * 6 * HOUR)
    assert found.diff("x").max() < 1e-9
    close(found.sum() / top, 9 + 13 * 6 * HOUR / 25e3, rel=0.01)


def test_a_bad_wind_or_diffusivity_costs_only_its_point():
    ds = plane(columns=6, rows=5, hours=2)
    ds["u"], ds["k"] = on(ds, 5.0, "m/s").copy(), on(ds, 10.0, "km2/h").copy()
    ds["u"][1, 1], ds["k"][3, 3] = np.nan, -9999
    with pytest.warns(SfcfluxWarning, match="diffusivity"):
        out = layer(ds, advection=("u", 0), diffusivity="k").isel(time=-1).transpose("y", "x")
    assert out.flag[1, 1] & MISSING
    assert out.flag[3, 3] & IMPLAUSIBLE
    close(out.boundary_layer_height, np.where(ds.u.isnull() | (ds.k < 0), np.nan, LEVEL))


def test_the_provenance_has_both_terms():
    made = heights(plane(4, 4, hours=1), initial_height=on(plane(4, 4), 9.0), diffusivity=1e4)
    settings = json.loads(made.attrs["sfcflux_settings"])
    assert (settings["advection"], settings["diffusivity"]) == (None, 1e4)
    assert "The prognostic height has no horizontal advection." in settings["assumptions"]


def test_a_map_without_latitudes_warns_that_the_wind_is_not_turned():
    ds = plane(4, 4, hours=1)
    ds["crs"] = xr.Variable((), 0, {"grid_mapping_name": "polar_stereographic"})
    ds["u"] = on(ds, 5.0 + 0 * ds.ustar, "m/s").assign_attrs(grid_mapping="crs")
    with pytest.warns(SfcfluxWarning, match="along x and y"):
        heights(ds, advection=("u", "u"))


def skewed(ds):
    lat, lon = xr.broadcast(ds.lat, ds.lon)
    return ds.drop_vars(["lat", "lon"]).assign(XLAT=lat.variable, XLONG=(lon + lat).variable)


def box():
    return weather(hours=1).isel(lon=slice(4), lat=slice(1, None))


@pytest.mark.parametrize(
    ("make", "options", "advice"),
    [
        (lambda: box().drop_vars(["lat", "lon"]), {}, "grid with positions"),
        (lambda: box().isel(lat=0), {}, "grid with positions"),
        (lambda: box().stack(cell=["lat", "lon"]).reset_index("cell"), {}, "unstructured"),
        (lambda: box().isel(lon=[0, 2, 1, 3]), {}, "sortby"),
        (lambda: skewed(box()), {}, "right angles"),
        (lambda: skewed(box().isel(lon=[0, 1, 3, 2, 1])), {}, "smoothly"),
        (lambda: box().assign(latitude=box().lat + box().u), {}, "stay in place"),
        (box, {"prognostic": False}, "prognostic=True"),
        (box, {"advection": 5.0}, "pair of components"),
        (box, {"advection": ("u", "shf")}, "advection"),
        (box, {"advection": True, "wind_speed": 5}, "direction"),
        (box, {"diffusivity": -1}, "diffusivity"),
        (box, {"diffusivity": True}, "m2 s-1"),
        (plane, {"advection": (1, 1), "sensible_heat_flux": 0}, "inputs on the grid"),
    ],
)
def test_a_meaningless_call_says_what_would_work(make, options, advice):
    with pytest.raises(InputError, match=advice):
        heights(make(), **MOVING | {"coriolis_parameter": 1e-4} | options)
