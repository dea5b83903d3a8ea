"""Every argument is read as an input is: its units, gaps and labels. And the power law's shear."""

import numpy as np
import pint
import pytest
import xarray as xr
from checks import close
from synthetic.columns import U, table

import sfcflux
from sfcflux import InputError
from sfcflux.core import flags
from sfcflux.inputs import pointwise

SITE = {"height": 10, "surface": "snow"}
FREE = {"brunt_vaisala_frequency": 0.01, "coriolis_parameter": 1e-4}
FOOT, KNOT = 0.3048, 1852 / 3600
Quantity = pint.get_application_registry().Quantity


def series(values, units, labels=None, dim="point", **attrs):
    coords = None if labels is None else {dim: list(labels)}
    return xr.DataArray(np.array(values, float), coords, dim, attrs={"units": units, **attrs})


@pytest.mark.parametrize(
    "at",
    [
        series([100, 330], "ft", dim="h"),
        series([100, 330], "ft", labels="ab"),  # along a dim of the Dataset, which it need not fit
        series([100, 330], "ft", dim="h").chunk(),
        Quantity([100, 330], "ft"),
        [Quantity(100, "ft"), Quantity(110, "yard")],
        list(series([100, 330], "ft")),
        "hub",
    ],
)
def test_heights_keep_their_units(at):
    ds = table().assign(hub=series([100, 330], "ft", dim="turbine"))
    out = ds.sfcflux.profile(at=at, law="power", exponent=0.5, height=10)
    close(out.profile_height, [100 * FOOT, 330 * FOOT])
    close(out.wind_speed, np.outer(U, np.sqrt([10 * FOOT, 33 * FOOT])))


@pytest.mark.parametrize(
    ("at", "words"),
    [
        (np.ma.array([10, 99], mask=[0, 1]), "nan"),
        (series([10, 999], "m", _FillValue=999), "nan"),
        (series([1000], "m", scale_factor=0.1), "packed"),
        (series([850], "hPa"), "'hPa'"),
        ([Quantity(100, "ft"), 30], "unit"),
        ("hub", "Unknown variable"),
    ],
)
def test_heights_that_are_none_are_refused(at, words):
    with pytest.raises(InputError, match=words):
        table().sfcflux.profile(at=at, **SITE)


@pytest.mark.parametrize("lazy", [False, True])
def test_arguments_are_aligned_with_each_other(lazy):
    """The Dataset has no labels, so only the arguments can tell the order."""
    wind = series(U / KNOT, "knots", "abcde")
    height = series([20, 30, 40, 50, 60], "m", "abcde")
    exponent = series([0.1, 0.2, 0.3, 0.4, 0.5], "1", "abcde")
    ds = table().chunk() if lazy else table()
    out = ds.sfcflux.profile(
        100, law="power", through=(wind, height[::-1]), exponent=exponent[[2, 0, 1, 4, 3]]
    )
    close(out.wind_speed.squeeze().sel(point=list("abcde")), U * (100 / height) ** exponent)
    with pytest.raises(InputError, match="does not line up"):
        ds.sfcflux.profile(100, through=(wind, height.assign_coords(point=list("vwxyz"))), **SITE)


def test_the_boundary_layers_arguments_are_aligned_with_an_input():
    frequency = series([0.01, 0.02, 0.01, 0.02, 0.03], "s-1", "abcde")
    rise = series([1, 2, 3, 4, 5], "cm s-1", "abcde")
    options = SITE | FREE | {"brunt_vaisala_frequency": frequency}
    out = table().sfcflux.boundary_layer(vertical_velocity=rise[::-1], **options)
    ratio = out.boundary_layer_height / out.equilibrium_height
    close(ratio[3:], (1 + rise.values / 100 / table().sfcflux.fluxes(**SITE).ustar)[3:])


@pytest.mark.parametrize(
    "call",
    [
        lambda ds, x: ds.sfcflux.profile(50, through=(x, 20), **SITE),
        lambda ds, x: ds.sfcflux.profile(50, law="power", exponent=x / 20, height=10),
        lambda ds, x: ds.sfcflux.boundary_layer(vertical_velocity=x / 1e3, **SITE, **FREE),
        lambda ds, x: sfcflux.similarity(ds.specific_humidity, height=x.values, z0=1e-3),
    ],
)
def test_a_series_under_another_dimension_is_not_crossed(call):
    with pytest.raises(InputError, match="along 'point'"):
        call(table(), xr.DataArray(U))


def test_similarity_reads_quantities_masks_and_labels():
    def by_hand(z, z0):  # for φ = 1 + 5ζ and Ri_b = 0.1
        return 0.1 * np.log(z / z0) / (1 - 0.5 * (1 - z0 / z))

    def zeta(rib=0.1, **lengths):
        return sfcflux.similarity(rib, functions="dyer1974", **lengths).zeta

    close(
        zeta(height=Quantity([10, 100], "ft"), z0=Quantity(1, "mm")),
        by_hand(FOOT * np.array([10, 100]), 1e-3),
    )
    close(
        zeta(np.ma.array([0.1, 0.05], mask=[0, 1]), height=10, z0=1e-3), [by_hand(10, 1e-3), np.nan]
    )
    z, z0 = series([5, 50], "m", "ab"), series([0.1, 0.001], "m", "ab")
    close(zeta(height=z, z0=z0[::-1]).sel(point=["a", "b"]), by_hand(z, z0))


def test_the_free_flow_reads_quantities_gaps_and_labels():
    expected = (9.80665 / 280 * 0.003) ** 0.5
    theta, z = Quantity([6.85, 9.85], "degC"), Quantity([0.2, 1.2], "km")
    close(sfcflux.free_flow_frequency(theta, z, Quantity(200 / FOOT, "ft")), expected)

    theta, z = series([280, 283], "K", dim="level"), series([200, 1200], "m", dim="level")
    top = series([200, 500], "m", "ab", _FillValue=500)
    close(sfcflux.free_flow_frequency(theta, z, top), [expected, np.nan])
    sites = series([0, 5000], "m", "ab")
    heights = (z + sites).assign_attrs(units="m")
    top = series([5200, 200], "m", "ba")
    found = sfcflux.free_flow_frequency(theta, heights, top, dim="level")
    close(found.sel(point="a"), expected)


def test_edges_are_brought_to_the_variables_units():
    ds = table()
    shf, tstar = (ds.sfcflux.fluxes(**SITE)[name].values for name in ("shf", "tstar"))
    for bins in (series([0, 0.02], "kW m-2", dim="edge"), Quantity([0, 0.02], "kW/m**2")):
        found = ds.sfcflux.histogram("shf", bins=bins, **SITE)
        close(found, np.histogram(shf, [-np.inf, 0, 20, np.inf])[0] / 5)
    found = ds.sfcflux.histogram("tstar", bins=series([0], "degC"), **SITE)
    close(found, [np.mean(tstar < 0), np.mean(tstar >= 0)])
    with pytest.raises(InputError, match="'m'"):
        ds.sfcflux.histogram("shf", bins=series([0], "m"), **SITE)


def test_where_and_weights_are_aligned_with_each_other():
    """The first two columns are unstable."""
    where = series([1, 0, 0, 1, 1], "1", "abcde") == 1
    weights = series([1, 2, 3, 4, -9], "km2", "abcde", _FillValue=-9)
    found = table().sfcflux.stability_frequency(where=where, weights=weights[::-1], **SITE)
    close(found[0], 1 / 5)
    named = table().assign(good=where, share=weights)
    close(named.sfcflux.stability_frequency(where="good", weights="share", **SITE), found)


def test_a_where_with_gaps_is_not_taken_for_true():
    where = xr.DataArray(np.ma.array([True] * 5, mask=[1, 1, 0, 0, 0]), dims="point")
    with pytest.raises(InputError, match="boolean"):
        table().sfcflux.stability_frequency(where=where, **SITE)


def test_a_derived_input_is_worked_out_once(monkeypatch):
    reads, read = [], pointwise._Deferred.read
    monkeypatch.setattr(pointwise._Deferred, "read", lambda *a: reads.append(1) or read(*a))
    ds = table()
    ds.wind_speed.attrs["valid_range"] = [0, 10]
    assert ds.sfcflux.fluxes(**SITE).shf.isnull().sum() == 1
    assert len(reads) == 1


@pytest.mark.parametrize(
    "idle",
    [
        {"roughness": "nonsense"},
        {"gustiness": "nonsense"},
        {"surface": "nonsense"},
        {"air_temperature": "nonsense"},
        {"ignore": "nonsense"},
    ],
)
def test_an_option_that_plays_no_part_is_checked(idle):
    with pytest.raises(InputError, match="nonsense"):
        table().sfcflux.profile(100, law="power", height=10, **idle)


def test_an_input_that_plays_no_part_is_checked():
    with pytest.raises(InputError, match="nonsense"):
        table().sfcflux.fluxes(friction_velocity="nonsense", **SITE)
    with pytest.raises(InputError, match="prognostic="):
        table().sfcflux.boundary_layer(prognostic="no", **SITE, **FREE)


def mast(lower, upper):
    return xr.Dataset({"low": series(lower, "m s-1"), "high": series(upper, "m s-1")})


PAIR = {"law": "power", "wind_speed": ("low", "high"), "height": (10, 40)}


@pytest.mark.parametrize("lazy", [False, True])
def test_two_winds_give_the_exponent_or_a_flag(lazy):
    ds = mast([4, 4, 8, 0, 4, 0, np.nan, 0.1], [8, 4, 4, 5, 0, 0, 5, 9])
    out = (ds.chunk(point=3) if lazy else ds).sfcflux.profile([10, 160], **PAIR)
    close(out.shear_exponent, [0.5, 0, -0.5, *[np.nan] * 5])
    close(out.wind_speed, [[4, 16], [4, 4], [8, 2], *[[np.nan] * 2] * 5])
    assert out.flag[:, 1].values.tolist() == [
        *(0, 0, flags.OUTSIDE_VALID_RANGE, *[flags.CALM] * 3),
        *(flags.MISSING_INPUT, flags.IMPLAUSIBLE_INPUT),
    ]


def test_the_shear_of_levels_and_of_components():
    levels = {"height": ("height", [10, 20, 40], {"units": "m"})}
    parts = {"eastward_wind": [2.4, 9, 8], "northward_wind": [3.2, 9, 0]}
    ds = xr.Dataset({n: ("height", v, {"units": "m s-1"}) for n, v in parts.items()}, levels)
    close(ds.sfcflux.profile(160, law="power", levels=(10, 40)).wind_speed, 16)


def test_the_shear_above_a_displacement_and_through_a_third_wind():
    ds = mast([4], [8])
    out = ds.sfcflux.profile(180, **PAIR | {"height": (30, 60)}, displacement=20)
    close(out.wind_speed, 16)
    close(ds.sfcflux.profile(400, through=(10, 100), **PAIR).wind_speed, 20)


def test_heights_that_cross_are_flagged():
    heights = (series([10, 40, 50], "m"), 40)
    out = mast([4] * 3, [8] * 3).sfcflux.profile(160, **PAIR | {"height": heights}).squeeze()
    close(out.wind_speed, [16, np.nan, np.nan])
    assert out.flag.values.tolist() == [0, *[flags.WIND_NOT_INCREASING] * 2]


def test_a_given_exponent_starts_from_the_upper_wind():
    out = mast([np.nan], [8]).sfcflux.profile(160, exponent=1, **PAIR)
    close(out.wind_speed, 32)
    assert "shear_exponent" not in out
    assert "lower wind plays no part" in out.sfcflux_settings


def test_a_direction_with_gaps_costs_the_power_law_nothing():
    ds = table().assign(wind_direction=series([np.nan] * 4 + [90], "degree"))
    close(ds.sfcflux.profile(40, law="power", exponent=0.5, height=10).wind_speed[:, 0], 2 * U)


@pytest.mark.parametrize(
    ("option", "name", "hint"),
    [
        ("method", "gryanik2020", {"functions": "gryanik2020"}),
        ("method", "gryanik202", {"functions": "gryanik2020"}),
        ("method", "BH91", {"functions": "beljaars1991"}),
        ("method", "grachev2000", {"unstable": "grachev2000"}),
        ("method", "coare35", {"algorithm": "coare35"}),
        ("method", "smooth", {"roughness": "smooth"}),
        ("method", "universal:G07", {"method": "universal", "functions": "G07"}),
        ("functions", "gryanik2018", {"method": "gryanik2018"}),
        ("functions", "grachev2000", {"unstable": "grachev2000"}),
        ("unstable", "cheng2005", {"functions": "cheng2005"}),
        ("roughness", "louis1982", {"method": "louis1982"}),
        ("roughness", "sea_ice", {"surface": "sea_ice"}),
        ("surface", "thick_grass", {"roughness": "thick_grass"}),
    ],
)
def test_a_name_under_the_wrong_option_says_where_it_belongs(option, name, hint):
    typed = " and ".join(f"{key}={value!r}" for key, value in hint.items())
    with pytest.raises(InputError, match=f"Pass {typed} instead"):
        table().sfcflux.fluxes(**SITE | {option: name})
    assert table().sfcflux.fluxes(**SITE | hint).shf.notnull().all()


@pytest.mark.parametrize(
    ("scheme", "hint"),
    [
        ("gryanik2002", "gryanik2020"),
        ("iterative:louis1982", "louis1982"),
        ("andreas2010", {"andreas2010": {"roughness": "andreas2010"}}),
        ("grachev2000", {"grachev2000": {"unstable": "grachev2000"}}),
    ],
)
def test_compare_says_how_to_write_a_scheme(scheme, hint):
    with pytest.raises(InputError) as error:
        table().sfcflux.compare([scheme], **SITE)
    assert repr(hint) in str(error.value)
    assert table().sfcflux.compare(hint, **SITE).shf.notnull().all()


def test_a_set_of_functions_serves_as_a_scheme():
    names = ["beljaars1991", "BH91", "iterative:beljaars1991", "iterative"]
    named, short, in_full, default = table().sfcflux.compare(names, **SITE).zeta.values.tolist()
    assert named == short == in_full != default
