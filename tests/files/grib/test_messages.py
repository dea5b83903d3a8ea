"""GRIB: what lies between messages, levels without a name, and the windows of means."""

import numpy as np
import pytest
from awkward import clean, grib_message

from sfcflux import InputError, open_dataset

DS = clean()
editions = pytest.mark.parametrize("edition", [1, 2])


def opened(folder, *parts):
    (folder / "download").write_bytes(b"".join(parts))
    return open_dataset(folder / "download")


def three(edition):
    return [grib_message(field, edition) for field in DS.t2m[:3]]


HARMLESS = {
    "header": lambda a, b, c: [b"This GRIB file is synthetic.\n", a, b, c],
    "stray bytes": lambda a, b, c: [a, b"G", b, b"\xff", c, b"\n"],
    "bulletins": lambda *all: [
        b"\x01\r\r\n001\r\r\nHTXA50 KWBC\r\r\n" + m + b"\r\r\n\x03" for m in all
    ],
    "Fortran records": lambda *all: [len(m).to_bytes(4) + m + len(m).to_bytes(4) for m in all],
    "padded to words": lambda *all: [m + bytes(-len(m) % 120) for m in all],
    "padded to blocks": lambda *all: [m + bytes(-len(m) % 2048) for m in all],
}


@editions
@pytest.mark.parametrize("arrange", HARMLESS.values(), ids=list(HARMLESS))
def test_headers_and_padding_are_no_damage(tmp_path, edition, arrange):
    np.testing.assert_array_equal(opened(tmp_path, *arrange(*three(edition))).t2m, DS.t2m[:3])


LOST = {
    "zeros at the end": lambda a, b, c: [a, b, bytes(len(c))],
    "many zeros at the end": lambda a, b, c: [a, b, bytes(2**16 - 2 * len(a))],
    "zeros between": lambda a, b, c: [a, bytes(len(b)), c],
    "zeros at the start": lambda a, b, c: [bytes(len(a)), b, c],
    "no beginning": lambda a, b, c: [a, b"GRIX" + b[4:], c],
    "begins midway": lambda a, b, c: [a[60:], b, c],
    "first byte of another": lambda a, b, c: [a, b, c, b"G"],
    "a server's message": lambda a, b, c: [a, b, b"<html>Connection timed out</html>" * 20],
    "no end": lambda a, b, c: [a, b[:-4] + bytes(4), c],
}


@editions
@pytest.mark.parametrize("arrange", LOST.values(), ids=list(LOST))
def test_a_missing_message_is_damage(tmp_path, edition, arrange):
    with pytest.raises(InputError, match="download is cut short or damaged"):
        opened(tmp_path, *arrange(*three(edition)))


@pytest.mark.parametrize(("edition", "section", "octet"), [(1, 2, 6), (2, 3, 6), (2, 5, 5)])
def test_counts_that_would_crash_eccodes(tmp_path, edition, section, octet):
    message = bytearray(three(edition)[0])
    start = 8 + int.from_bytes(message[8:11]) if edition == 1 else 16
    while edition == 2 and message[start + 4] != section:
        start += int.from_bytes(message[start : start + 4])
    message[start + octet] = 0x7F
    with pytest.raises(InputError, match="not as many values as points"):
        opened(tmp_path, message)


def test_a_message_of_over_8_mb_in_edition_1(tmp_path):
    field = DS.t2m[0].isel(latitude=[0] * 1400, longitude=[0] * 2048)
    field = field.assign_coords(latitude=70 - np.arange(1400) / 10, longitude=np.arange(2048) / 10)
    message = grib_message(field + field.longitude, 1, paramId=167)
    assert len(message) > 2**23
    assert opened(tmp_path, message).t2m.shape == (1, 1400, 2048)


def test_layers_of_unnamed_types_are_told_apart(tmp_path):
    def cover(value, first, **keys):
        keys = {
            "parameterCategory": 6,
            "parameterNumber": 1,
            "typeOfFirstFixedSurface": first,
        } | keys
        return grib_message(0 * DS.t2m[0] + value, 2, **keys)

    def layer(value, bottom):
        first = {"scaleFactorOfFirstFixedSurface": 0, "scaledValueOfFirstFixedSurface": 1}
        second = {"scaleFactorOfSecondFixedSurface": 0, "scaledValueOfSecondFixedSurface": bottom}
        return cover(value, 190, **first, typeOfSecondFixedSurface=190, **second)

    ds = opened(tmp_path, cover(10, 240), cover(20, 250), layer(30, 2), layer(40, 3))
    assert {field.GRIB_typeOfLevel for field in ds.data_vars.values()} == {"unknown"}
    corners = (
        field.isel(latitude=0, longitude=0).values.ravel() for field in ds.data_vars.values()
    )
    assert sorted(np.concatenate(list(corners))) == [10, 20, 30, 40]


@pytest.mark.parametrize(
    ("edition", "keys"),
    [
        (1, {"centre": 7, "table2Version": 2, "indicatorOfParameter": 122}),
        (2, {"centre": 7, "productDefinitionTemplateNumber": 8, "parameterNumber": 11}),
    ],
)
def test_each_mean_has_its_window(tmp_path, edition, keys):
    means = [
        grib_message(DS.u10[0], edition, **keys, stepType="avg", stepRange=window)
        for window in ("6-9", "0-3", "0-6")
    ]
    ds = opened(
        tmp_path, grib_message(DS.t2m[0], edition), grib_message(DS.t2m[3], edition), *means
    )
    (name,) = set(ds.data_vars) - {"t2m"}
    np.testing.assert_array_equal(ds.coords[f"{name}_window"] / 3600, [np.nan, 3, 6, 3])
    assert "t2m_window" not in ds.coords


@editions
def test_two_archives_are_not_one_series(tmp_path, edition):
    def message(time, archive):
        local = {"setLocalDefinition": 1, "localDefinitionNumber": 1, "marsClass": archive}
        return grib_message(DS.t2m[time], edition, paramId=167, **local)

    assert opened(tmp_path, message(0, "ea"), message(1, "ea")).sizes["time"] == 2
    with pytest.raises(InputError, match=r"GRIB_marsClass 'ea' .* 'ei'"):
        opened(tmp_path, message(0, "ea"), message(1, "ei"))


@pytest.mark.parametrize(("process", "product"), [(96, "GFS"), (84, "HRRR/RAP/NAM")])
def test_nam_on_a_regular_grid_is_not_gfs(tmp_path, process, product):
    keys = {"centre": 7, "generatingProcessIdentifier": process}
    parts = (grib_message(DS.t2m[0], 2, **keys, paramId=code) for code in (165, 166, 167))
    assert opened(tmp_path, *parts).sfcflux.inputs().product == product


@pytest.mark.parametrize("lacking", [[(1, 2)], [(0, 2), (1, 2)], [(0, 1), (1, 1), (0, 2), (1, 2)]])
def test_ice_that_a_member_lacks_is_not_land(tmp_path, lacking):
    local = {"setLocalDefinition": 1, "localDefinitionNumber": 1}
    parts = [
        grib_message(0 * DS.t2m[time] + value, 1, **local, number=number, paramId=code)
        for code, value in {165: 6, 166: 0, 167: 275, 235: 277, 134: 1e5, 31: 0}.items()
        for time in (0, 1)
        for number in (1, 2, 3)
        if code != 31 or (time, number) not in lacking
    ]
    shf = opened(tmp_path, *parts).load().sfcflux.fluxes().shf.isel(latitude=0, longitude=0)
    gaps = np.argwhere(shf.transpose("time", "number").isnull().values) + np.array([0, 1])
    assert sorted(map(tuple, gaps.tolist())) == sorted(lacking)
    assert shf.max() == shf.min()
