"""Tables saved in awkward ways give the values that were typed into them."""

import numpy as np
import pytest

from sfcflux import InputError, SfcfluxWarning
from sfcflux.files import open_dataset

CLEAN = """time,wind,temp,pres
2024-01-30 23:30,5.25,-12.5,1013.2
2024-01-31 00:00,,-13,1012.8
2024-01-31 13:30,0.5,-13.75,998.4
"""
HEADER, *BODY = CLEAN.splitlines(keepends=True)
TIMES = np.array(["2024-01-30T23:30", "2024-01-31T00:00", "2024-01-31T13:30"], "datetime64[ns]")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "tower.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_dataset(path, **options)

    return read


def quoted(text, separator=","):
    rows = (line.split(separator) for line in text.splitlines())
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)


def below_header(row):
    return HEADER + row + "\n" + "".join(BODY)


def assert_clean(ds):
    assert list(ds) == ["wind", "temp", "pres"]
    np.testing.assert_array_equal(ds.time, TIMES)
    np.testing.assert_allclose(ds.wind, [5.25, np.nan, 0.5], rtol=1e-15)
    np.testing.assert_allclose(ds.temp, [-12.5, -13, -13.75], rtol=1e-15)
    np.testing.assert_allclose(ds.pres, [1013.2, 1012.8, 998.4], rtol=1e-15)
    assert all(ds[name].dtype == np.float64 for name in ds)


SAME = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",,", ",NaN,").replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": quoted(EUROPEAN, ";"),
    "thousands points": EUROPEAN.replace(";101", ";1.01"),
    "thousands spaces": EUROPEAN.replace(";101", ";1\xa001"),
    "thousands commas": quoted(CLEAN).replace('"101', '"1,01'),
    "typographic minus": CLEAN.replace(",-", ",−"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "latin-1": ("Tromsø mast\n" + CLEAN).encode("latin-1"),
    "padded with zeros": ("Tromsø\n" + CLEAN).encode("cp1252") + bytes(3000),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "comments": '# a 5" mast, north\n' + below_header("# serviced"),
    "commented header": "# " + CLEAN,
    "title": "Mast report,,,\n,,,\nLatitude,78.9,,\nSite,North\n" + CLEAN,
    "table of metadata": "lat,lon\n78.9,11.9\n\n" + CLEAN,
    "wider metadata": "lat,lon,height,offset,zone\n78.9,11.9,8,0,GMT\n\n" + CLEAN,
    "groups": "When,Air,Air,Air\n" + CLEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "blank rows": below_header("\n  \n,,,") + ",,,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in data": HEADER + "".join(BODY).replace("\n", ",\n"),
    "total": CLEAN + "Total,5.75,-39.25,3024.4\n",
    "closing remark": CLEAN + "End of report\n",
    "backwards": HEADER + "".join(reversed(BODY)),
    "two overlapping files": HEADER + "".join(BODY[:2]) + HEADER + "".join(BODY[1:]),
    "unnamed index": CLEAN.removeprefix("time"),
    "capital time": CLEAN.replace("time", "TIME"),
} | {
    f"gap as {gap}": CLEAN.replace(",,", f",{gap},")
    for gap in ["-9999", "-9999.0", "NA", "NAN", "n/a", "#N/A", "null", "-", " nAn "]
}


@pytest.mark.parametrize("content", SAME.values(), ids=list(SAME))
def test_ways_of_saving_give_the_same_values(read, content):
    assert_clean(read(content))


WITH_UNITS = {
    "row": below_header(",m/s,°C,hPa"),
    "row in brackets": below_header("[-],[m/s],[°C],[hPa]"),
    "descriptions": below_header(
        "Time of day,Wind speed,Air temperature,Air pressure\n,m/s,°C,hPa"
    ),
    "names": "time,wind [m/s],temp (°C),pres[hPa]\n" + "".join(BODY),
    "toa5": '"TOA5","mast","CR1000","1","os","prog","2","Table"\n"TIMESTAMP","wind","temp","pres"\n'
    '"TS","m/s","°C","hPa"\n"","Avg","Avg","Smp"\n' + "".join(BODY),
    "cells": "time,wind,temp,pres\n2024-01-30 23:30,5.25 m/s,-12.5°C,1013.2 hPa\n"
    "2024-01-31 00:00,,-13°C,1012.8 hPa\n2024-01-31 13:30,0.5 m/s,-13.75°C,998.4 hPa\n",
}


@pytest.mark.parametrize("content", WITH_UNITS.values(), ids=list(WITH_UNITS))
def test_units_become_attributes(read, content):
    ds = read(content.encode("latin-1"))
    assert_clean(ds)
    assert [ds[name].units for name in ds] == ["m/s", "°C", "hPa"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le"])
def test_a_table_full_of_symbols_is_text(read, encoding):
    ds = read(("Größe;Ø\n" + "1,5°C;2 °C\n" * 20).encode(encoding))
    assert (ds["Größe"].units, ds["Ø"].values[-1]) == ("°C", 2)


def test_brackets_that_hold_heights_stay_in_the_name(read):
    ds = read("T (2 m),T (10 m),U (10m)\n1.5,2.5,3.5\n")
    assert {name: ds[name].attrs for name in ds} == {"T (2 m)": {}, "T (10 m)": {}, "U (10m)": {}}


SPELLINGS = [
    ("time", "2024-01-30T23:30:00Z", "2024-01-31T13:30:00Z"),
    ("time", "2024-01-31 00:30+01:00", "2024-01-31 08:30-05:00"),
    ("time", "2024-01-31 00:30 CET", "2024-01-31 13:30 UTC"),
    ("time (UTC+1)", "2024-01-31 00:30", "2024-01-31 14:30"),
    ("when", "2024/01/30 23:30", "2024/01/31 13:30"),
    ("Date", "30/01/2024 23:30", "31/01/2024 13:30"),
    ("Date", "1/30/24 11:30 PM", "1/31/24 1:30 PM"),
    ("Datum", "30.01.2024 23:30", "31.01.2024 13:30"),
    ("time", "30 Jan 2024 23:30", "31-JAN-2024 13:30"),
    ("time", '"January 30, 2024 23:30 UTC"', '"Wed, 31 Jan 2024 13:30:00 GMT"'),
    ("TIMESTAMP_START,TIMESTAMP_END", "202401302330,202401310000", "202401311330,202401311400"),
    ("time [hours since 2024-01-30]", "23.5", "37.5"),
    ("Date,Time", "2024-01-30,23:30", "2024-01-31,13:30:00"),
    ("date,time", "20240130,2330", "20240131,1330"),
    ("year,month,doy,hour", "2024,1,30,23.5", "2024,1,31,13.5"),
    ("Year,DoY,Hour", "2024,30.979,2330", "2024,31.562,1330"),
    ("year,month,day,hour,minute", "2024,1,30,23,30", "2024,1,31,13,30"),
    ("YY,MM,DD,hh,mm", "24,01,30,23,30", "24,01,31,13,30"),
]


@pytest.mark.parametrize(("header", "first", "last"), SPELLINGS)
def test_spellings_of_time(read, header, first, last):
    ds = read(f"{header},wind\n{first},1.5\n{last},2.5\n")
    np.testing.assert_array_equal(ds.time, TIMES[[0, 2]])
    assert ds.wind.values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize("stamp", ["2024-01-30 24:00", "202401302400", "1/31/2024 12:00 AM"])
def test_midnight(read, stamp):
    assert read(f"time,wind\n{stamp},1.5\n").time.values[0] == TIMES[1]


@pytest.mark.parametrize(("number", "kind"), [(45322.5625, "spreadsheet"), (1706707800, "Unix")])
def test_counted_times_say_how_they_are_read(read, number, kind):
    with pytest.warns(SfcfluxWarning, match=kind):
        assert read(f"time,wind\n{number},1.5\n").time.values[0] == TIMES[2]


def test_day_and_month_are_not_guessed(read):
    text = "time,wind\n01/02/2024 00:00,1.5\n"
    with pytest.raises(InputError, match=r"line 2 .*01/02/2024.*dayfirst=True.*dayfirst=False"):
        read(text)
    assert read(text, dayfirst=True).time.values[0] == np.datetime64("2024-02-01")
    assert read(text, dayfirst=False).time.values[0] == np.datetime64("2024-01-02")


def test_a_table_without_dates_has_rows_and_keeps_text(read):
    ds = read("site,time,note,wind\n'0001,0,\"iced,\nthen clear\",inf\n'0002,60,,-inf\n")
    assert dict(ds.sizes) == {"row": 2}
    assert ds.site.values.tolist() == ["0001", "0002"]
    assert ds.note.values.tolist() == ["iced,\nthen clear", ""]
    assert ds.wind.values.tolist() == [np.inf, -np.inf]


def test_several_stations_share_their_times(read):
    ds = read("time,station,wind\n2024-01-31,A,1.5\n2024-01-31,B,2.5\n")
    assert ds.time.dims == ds.wind.dims == ("row",)
    assert ds.wind.values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize("stray", ["ca. 13", "#DIV/0!", '"13,5"', "9 F"])
def test_a_stray_word_is_reported_and_spoils_only_its_cell(read, stray):
    with pytest.warns(SfcfluxWarning, match=r"tower.csv: line 5 has '.+' in column 'temp'"):
        ds = read("# mast\n\n" + CLEAN.replace(",-13,", f",{stray},"))
    np.testing.assert_array_equal(ds.temp, [-12.5, np.nan, -13.75])


REFUSED = {
    "is empty": "\n\n",
    "no rows of numbers": HEADER,
    "no row of column names": "".join(BODY),
    "not a text table": b"\xff\xfe\x00\xd8" * 9,
    "line 4 has 3 cells.*cut short": CLEAN[:-9],
    "line 3 has 3 cells": CLEAN.replace(",,", ","),
    "line 2 has 5 cells.*decimal comma": CLEAN.replace("5.25", "5,25"),
    "line 4 opens a quotation": CLEAN.replace("998.4", '"998'),
    "columns 2 and 3 are both named 'wind'": CLEAN.replace("temp", "wind"),
    "lines 3 and 4 both have the time": CLEAN.replace("13:30", "00:00"),
    "line 4 has '2024-02-31 13:30'": CLEAN.replace("01-31 13", "02-31 13"),
    "line 3 has no value in column 'time'": CLEAN.replace("2024-01-31 00:00", ""),
    "line 3 .* without a zone": CLEAN.replace("00:00", "00:00+01:00"),
    "line 3 .* day first": "time,wind\n31/01/2024,1\n01/31/2024,2\n",
    "line 2 .*all its digits": "TIMESTAMP_START,wind\n2.02401E+11,1\n",
    "line 3 has 400 in column 'doy'": "year,doy,wind\n2024,1,1.5\n2024,400,2.5\n",
    "'1,013'.*decimals or thousands": "wind\tpres\n5\t1,013\n",
    "'1.013'.*decimals or thousands": "wind;pres\n5;1.013\n",
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=list(REFUSED))
def test_unclear_tables_are_refused_with_the_cause(read, message, content):
    with pytest.raises(InputError, match=f"tower.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("name", "start", "minutes", "variable", "first"),
    [
        ("ameriflux_us_crt.csv", "2011-01-01", 30, "TA", 11.17954),
        ("de_tha_forest.csv", "2014-06-01", 30, "Tair", 11.88),
        ("promice_dy2.csv", "2023-12-01", 60, "t_u", -16.32),
    ],
)
def test_real_stations(real_data, name, start, minutes, variable, first):
    ds = open_dataset(real_data / "stations" / name)
    assert ds.time.values[0] == np.datetime64(start)
    assert (np.diff(ds.time) == np.timedelta64(minutes, "m")).all()
    assert ds[variable].values[0] == pytest.approx(first)
    assert not any((ds[name] == -9999).any() for name in ds)


def test_an_accent_apart_from_its_letter_is_the_same_name(tmp_path):
    rows = ["station,time,ho\u0308he", "A\u030alesund,2020-01-01,5", "\u00c5lesund,2020-01-02,6"]
    (tmp_path / "a.csv").write_text("\n".join(rows), encoding="utf-8")
    ds = open_dataset(tmp_path / "a.csv")
    assert ds["h\u00f6he"].values.tolist() == [5, 6]
    assert ds.station.values.tolist() == ["\u00c5lesund"] * 2
