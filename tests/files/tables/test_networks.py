"""Synthetic tables in the layouts of NDBC, EddyPro, SMET and Excel."""

import datetime
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from sfcflux import InputError, SfcfluxWarning, open_dataset

NAN = np.nan


def opened(folder, text):
    (folder / "station").write_text(text, encoding="utf-8")
    return open_dataset(folder / "station")


def stamps(ds):
    return np.datetime_as_string(ds.time.values, unit="m").tolist()


@pytest.mark.parametrize("units", ["#yr  mo dy hr mn degT m/s  m/s  degC\n", ""])
@pytest.mark.parametrize("start", ["#YY ", "YYYY"])
def test_ndbc(tmp_path, start, units):
    rows = "2021 03 15 01 10  MM   MM   MM    MM\n2021 03 15 00 50 200  7.5   MM  14.0\n"
    ds = opened(tmp_path, f"{start} MM DD hh mm WDIR WSPD GST  ATMP\n{units}{rows}")
    assert stamps(ds) == ["2021-03-15T00:50", "2021-03-15T01:10"]
    np.testing.assert_array_equal([ds.WSPD, ds.GST, ds.ATMP], [[7.5, NAN], [NAN, NAN], [14, NAN]])
    assert ds.WSPD.attrs == ({"units": "m/s"} if units else {})


def test_ndbc_before_1999(tmp_path):
    ds = opened(tmp_path, "YY MM DD hh WD   WSPD BAR\n98 12 31 23 170  8.5 1011.5\n")
    assert (stamps(ds), ds.BAR.item()) == (["1998-12-31T23:00"], 1011.5)


def test_ndbc_gained_a_column_in_2000(tmp_path):
    ds = opened(tmp_path, "YYYY MM DD hh WSPD TIDE\n2000 01 01 00 5.0\n2000 08 01 00 6.0 1.5\n")
    np.testing.assert_array_equal([ds.WSPD, ds.TIDE], [[5, 6], [NAN, 1.5]])


def test_mm_is_a_label_among_labels(tmp_path):
    assert opened(tmp_path, "ws,sky\n5,MM\n6,CB\n").sky.values.tolist() == ["MM", "CB"]


def test_eddypro_full_output(tmp_path):
    ds = opened(
        tmp_path,
        "file_info,,,,corrected_fluxes_and_quality_flags,,turbulence,\n"
        "filename,date,time,DOY,H,qc_H,u*,(z-d)/L\n"
        ",[yyyy-mm-dd],[HH:MM],[ddd.ddd],[W+1m-2],[#],[m+1s-1],[#]\n"
        "not_enough_data,2024-03-29,23:30,89.979,-9999,-9999,-9999,-9999\n"
        "a.ghg,2024-03-30,00:00,90.000,-0.125E+02,0,0.25,0.5E-01\n",
    )
    assert stamps(ds) == ["2024-03-29T23:30", "2024-03-30T00:00"]
    np.testing.assert_array_equal([ds.H, ds["(z-d)/L"]], [[NAN, -12.5], [NAN, 0.05]])
    assert (ds.H.units, ds["u*"].units) == ("W+1m-2", "m+1s-1")


def test_eddypro_fluxnet_output(tmp_path):
    ds = opened(
        tmp_path,
        "TIMESTAMP_START,TIMESTAMP_END,DOY_START,FILENAME_HF,H,USTAR,BADM_INST_MODEL_SA\n"
        "202403292330,202403300000,89.979,not_enough_data,-9999,-9999,-9999\n"
        "202403300000,202403300030,90.000,a.ghg,-12.5,0.25,hs_50\n"
        "202403300030,202403300100,90.021,not_enough_data,-9999,-9999,-9999\n",
    )
    assert stamps(ds)[1] == "2024-03-30T00:00"
    np.testing.assert_array_equal(ds.H, [NAN, -12.5, NAN])
    assert ds.BADM_INST_MODEL_SA.values[1] == "hs_50"


SMET = """SMET 1.1 ASCII
[HEADER]
station_id = SYN1  # synthetic
latitude   = 46.5
longitude  = 9.75
nodata     = -777
tz         = +01
fields           = timestamp TA RH VW OWN
units_offset     = 0 273.15 0 0 1
units_multiplier = 1 0.1 0.01 1 2
[DATA]
2020-01-01T00:00 -50 80 -777 3  ; iced
; serviced
2020-01-01T01:00 -777 90 2.5 4
"""


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_smet(tmp_path, line_end):
    ds = opened(tmp_path, SMET.replace("\n", line_end))
    assert stamps(ds) == ["2019-12-31T23:00", "2020-01-01T00:00"]
    expected = [[268.15, NAN], [0.8, 0.9], [NAN, 2.5], [7, 9]]
    np.testing.assert_allclose([ds.TA, ds.RH, ds.VW, ds.OWN], expected, rtol=1e-12)
    assert [ds[name].attrs.get("units") for name in ds] == ["K", "1", "m s-1", None]
    assert (ds.attrs["station_id"], ds.attrs["tz"], ds.latitude.item()) == ("SYN1", 1, 46.5)


def test_smet_by_julian_day(tmp_path):
    # Julian day 2451545 began at noon on 1 January 2000.
    text = "SMET 1.1 ASCII\n[HEADER]\ntz = 2\nfields = julian TA\n[DATA]\n2451545.25 270\n"
    assert stamps(opened(tmp_path, text)) == ["2000-01-01T16:00"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ASCII", "BINARY", "binary SMET"),
        ("fields ", "felds ", "no line `fields"),
        ("[DATA]", "", "no rows below"),
        ("0 0 1\n", "0 0\n", "units_offset has 4 numbers for 5 fields"),
        ("+01", "CET", "tz has 'CET'"),
        (" 2.5 4", " 2.5", "line 14 has 4 cells"),
        ("; serviced", "SMET 1.1 ASCII", "line 13 starts a second header"),
    ],
)
def test_faults_of_smet(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"station: .*{message}"):
        opened(tmp_path, SMET.replace(old, new))


def test_two_smet_stations_are_not_taken_for_one(tmp_path):
    (tmp_path / "a.smet").write_text(SMET)
    (tmp_path / "b.smet").write_text(SMET.replace("SYN1", "SYN2").replace("TA RH VW", "TSS P U"))
    with pytest.raises(InputError, match="station"):
        open_dataset(tmp_path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("order", [["station", "time", "height"], ["time", "height", "station"]])
@pytest.mark.parametrize("corner", [0, 2])
def test_cells_that_are_merged_down_the_rows_hold_for_each(tmp_path, order, corner):
    axes = {"station": ["A", "B"], "time": pd.date_range("2024", periods=3), "height": [2, 10]}
    values = np.arange(12.0).reshape(2, 3, 2)
    frame = xr.Dataset({"wind": ([*axes], values)}, axes).to_dataframe(order)
    for name, merges in (("a.xlsx", True), ("b.xlsx", False)):
        frame.to_excel(tmp_path / name, merge_cells=merges, startrow=corner, startcol=corner)
    merged = open_dataset(tmp_path / "a.xlsx")
    xr.testing.assert_equal(merged, open_dataset(tmp_path / "b.xlsx"))
    assert merged.wind[merged.station == "B"].sum() == values[1].sum()


def test_a_name_that_is_merged_over_its_units_stays_a_name(tmp_path):
    rows = [["time", "wind"], [None, "m/s"], [datetime.datetime(2024, 2, 1, 6), 5.25]]
    book = openpyxl.load_workbook(path := workbook(tmp_path / "a.xlsx", a=rows))
    book["a"].merge_cells("A1:A2")
    book.save(path)
    assert open_dataset(path).wind.attrs["units"] == "m/s"


@pytest.mark.parametrize("name", ["time", "datetime"])
def test_times_that_a_user_added_come_before_those_of_fluxnet(tmp_path, name):
    rows = "2011-01-01 05:00Z,201101010000,2.5\n2011-01-01 05:30Z,201101010030,3.5\n"
    ds = opened(tmp_path, f"{name},TIMESTAMP_START,WS\n{rows}")
    assert stamps(ds) == ["2011-01-01T05:00", "2011-01-01T05:30"]


def day(number):
    return [
        ["Date", "Time", "wind [m/s]", "note"],
        [datetime.date(2024, 2, number), datetime.time(0, 30), 5.25, 'iced, "a bit"'],
        [datetime.date(2024, 2, number), datetime.time(13, 0), "#N/A", None],
    ]


def test_excel(tmp_path):
    workbook(tmp_path / "mast.xlsx", about=[["Synthetic"]], data=[["Mast"], [], *day(1)])
    (tmp_path / "~$mast.xlsx").write_text("Excel's lock")
    ds = open_dataset(tmp_path)
    assert stamps(ds) == ["2024-02-01T00:30", "2024-02-01T13:00"]
    np.testing.assert_array_equal(ds.wind, [5.25, NAN])
    assert (ds.wind.units, ds.note.values[0]) == ("m/s", 'iced, "a bit"')


def test_sheets_are_joined_or_named(tmp_path):
    path = workbook(tmp_path / "mast", b=day(2), a=day(1), notes=[["height", 2]])
    assert open_dataset(path).sizes == {"time": 4}
    workbook(path, a=[*day(1), *day(2)[1:]], other=[["x", "y"], [1, 2], [3, 4]])
    with pytest.warns(SfcfluxWarning, match="sheet 'a'.* 'other' left out"):
        assert open_dataset(path).sizes == {"time": 4}


def test_sheets_are_alike_by_their_first_filled_row(tmp_path):
    stray = [*day(2)[:2], [*day(2)[2], None, " "]]
    path = workbook(tmp_path / "a.xlsx", a=[[], *day(1)], b=stray, notes=[[], ["height", 2]])
    np.testing.assert_array_equal(open_dataset(path).wind, [5.25, NAN] * 2)


def test_times_that_drift_in_excel_are_whole(tmp_path):
    rows = [["time", "ws"], [datetime.datetime(2024, 2, 1, 0, 29, 59, 997000), 5]]
    ds = open_dataset(workbook(tmp_path / "a.xlsx", a=rows))
    assert ds.time.values[0] == np.datetime64("2024-02-01T00:30")


def test_faults_of_excel(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", a=[])
    with pytest.raises(InputError, match="no cells"):
        open_dataset(path)
    (tmp_path / "letter.doc").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(InputError, match=r"letter\.doc cannot be read"):
        open_dataset(tmp_path / "letter.doc")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="needs the 'excel' extra"):
        open_dataset(path)


def test_ndbc_before_and_after_its_columns_were_renamed(tmp_path):
    (tmp_path / "old.txt").write_text("YYYY MM DD hh WD WSPD BAR\n2004 12 31 23 170 8.5 1011.5\n")
    (tmp_path / "new.txt").write_text(
        "#YY MM DD hh mm WDIR WSPD GST PRES\n#yr mo dy hr mn degT m/s m/s hPa\n"
        "2007 01 01 00 50 20 7.5 9.0 990.0\n"
    )
    ds = open_dataset(tmp_path)
    np.testing.assert_array_equal([ds.WDIR, ds.PRES], [[170, 20], [1011.5, 990]])
    assert not {"WD", "BAR"} & set(ds)


def test_a_log_that_changes_its_time_zone(tmp_path):
    log = "# UTC_OFFSET: {}\ntime,ws\n2020-01-0{} 01:00,5\n"
    ds = opened(tmp_path, log.format(-5, 1) + log.format(-5, 2))
    assert stamps(ds) == ["2020-01-01T06:00", "2020-01-02T06:00"]
    with pytest.raises(InputError, match="line 4 states another time zone"):
        opened(tmp_path, log.format(-5, 1) + log.format(-4, 2))


def test_a_logger_whose_first_column_is_named_with_a_hash(tmp_path):
    head = '"Plot Title: 1"\n"#","Date Time, GMT-05:00","Wind"\n'
    ds = opened(tmp_path, head + "1,01/13/20 01:00:00 PM,5.1\n2,01/13/20 02:00:00 PM,5.2\n")
    assert stamps(ds) == ["2020-01-13T18:00", "2020-01-13T19:00"]
    assert ds.Wind.values.tolist() == [5.1, 5.2]
