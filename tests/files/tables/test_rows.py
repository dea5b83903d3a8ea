"""No row of a table is lost or misread in silence, and its header says what it can."""

import numpy as np
import pytest

from sfcflux import InputError, SfcfluxWarning, open_dataset

LOG = "2020-01-01,5,1,9\n2020-01-02,6,2,8\n"
LATER = "2020-01-03,7,3,7\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.txt").write_text(text, encoding="utf-8")
        return open_dataset(tmp_path / "log.txt", **options)

    return read


def stamps(ds):
    return np.datetime_as_string(ds.time.values, unit="m").tolist()


SECOND_HEADERS = {
    "order": (4, f"time,ws,ta,ts\n{LOG}time,ws,ts,ta\n{LATER}"),
    "commented": (4, f"# time,ws [m/s],ta,ts\n{LOG}# time,ws [knots],ta,ts\n{LATER}"),
    "other names": (4, f"#time,ws,ta,ts\n{LOG}#Date,u,air,skin\n{LATER}"),
    "units": (6, f"time,ws,ta,ts\n,m/s,K,K\n{LOG}time,ws,ta,ts\n,knots,K,K\n{LATER}"),
    "commented units": (6, "#n ws ta\n#- m/s K\n1 5 1\n2 6 2\n#n ws ta\n#- kt K\n3 7 3\n"),
    "no dates": (4, "ws,ta\n5,1\n6,2\nta,ws\n3,7\n4,8\n5,9\n6,9\n"),
    "wider": (4, f"time,ws,ta,ts\n{LOG}time,ws,ta,ts,p\n" + "2020-01-03,7,3,7,9\n"),
    "short first log": (3, "time,ws,ta\n2019-12-31,4,0\ntime,ws,ta,ts\n" + LOG + LATER * 4),
}


@pytest.mark.parametrize(("line", "text"), SECOND_HEADERS.values(), ids=list(SECOND_HEADERS))
def test_a_second_header_that_differs_is_refused(read, line, text):
    with pytest.raises(InputError, match=f"line {line} is a second header"):
        read(text)


@pytest.mark.parametrize(
    "between", ["# time,ws,ta,ts\n", "# ws sensor replaced, time reset\n", "#\n", "# a, b\n"]
)
def test_the_same_header_again_and_remarks_pass_quietly(read, between):
    assert read(f"# time,ws,ta,ts\n{LOG}{between}{LATER}").ws.values.tolist() == [5, 6, 7]


LEFT_OUT = {
    "line 2 .* comment": f"time,ws,ta,ts\n#2019-12-31,4,0,9\n{LOG}",
    "line 3 .* comment": "site,ws\nA,5\n#A,4\nB,6\n",
    "line 4 .* comment.* 1 more": "n,ws\n1,5\n2,6\n#3,4\n#4,4\n",
    "line 1 .* above the header": f"2019-12-31,4,0,9\ntime,ws,ta,ts\n{LOG}",
    "line 2 .* part of the header": "n,ws,ta\n1?0,4\n2,5,1\n3,6,2\n",
    "line 4 is taken for a total": "site,ws\nA,5\nB,6\nTotal,11\n",
    "ends in 5,000 zero bytes": f"time,ws,ta,ts\n{LOG}" + "\0" * 5000,
}


@pytest.mark.parametrize(("message", "text"), LEFT_OUT.items(), ids=list(LEFT_OUT))
def test_data_that_are_left_out_draw_a_warning(read, message, text):
    with pytest.warns(SfcfluxWarning, match=f"log.txt: .*{message}"):
        ds = read(text)
    assert ds.ws.values.tolist() == [5, 6]
    assert "header" in message or not ds.ws.attrs


def test_a_row_too_short_is_not_made_up_for_by_one_too_long(read):
    with pytest.raises(InputError, match="line 4 has 3 cells"):
        read(f"time,ws,ta,ts\n{LOG}2020-01-03,7,3\n2020-01-04,7,3,7,7\n")


def test_a_word_far_down_a_long_table(read):
    """pandas has by then read some pieces of each column as numbers."""
    rows = ["1,250;007" + ";2" * 200] * 5000 + ["ERR;north" + ";2" * 200]
    names = ";".join(f"x{number}" for number in range(200))
    with pytest.warns(SfcfluxWarning, match="line 5003 has 'ERR'"):
        ds = read("\n".join([f"ws;site;{names}", "0,5;0" + ";2" * 200, *rows]))
    np.testing.assert_array_equal(ds.ws[[0, 1, -1]], [0.5, 1.25, np.nan])
    assert ds.site.values[[1, -1]].tolist() == ["007", "north"]


def test_zero_bytes_amid_the_rows_are_located(read):
    with pytest.raises(InputError, match="line 4 holds zero bytes"):
        read(f"time,ws,ta,ts\n{LOG}\0\0\0{LATER}")


@pytest.mark.parametrize(
    "text", ["site,time,ws\nA,2020-01-01,5\nMax,2020-01-01,6\n", "site,ws\nA,5\nMax,6\n"]
)
def test_a_last_station_named_like_a_statistic_stays(read, text):
    assert read(text).site.values.tolist() == ["A", "Max"]


def test_a_first_row_of_words_with_a_date_is_not_the_units(read):
    with pytest.warns(SfcfluxWarning, match="line 2 has 'ERR'"):
        ds = read("site,time,ws\nA,2020-01-01,ERR\nA,2020-01-02,5\nA,2020-01-03,6\n")
    np.testing.assert_array_equal(ds.ws, [np.nan, 5, 6])


@pytest.mark.parametrize("first", ["A,-,-", "A,,", "A,ERR,ERR"])
@pytest.mark.parametrize("header", ["site,ws,ta\n", "site,ws,ta\nunits,m/s,K\n", ""])
def test_a_first_row_of_gaps_is_data(read, header, first):
    names = {} if header else {"columns": ["site", "ws", "ta"]}
    ds = read(f"{header}{first}\nB,6,270\nC,7,271\nD,8,272\n", gaps="ERR", **names)
    assert ds.site.values.tolist() == list("ABCD")
    assert ds.site.attrs.get("units") != "A"


def test_a_short_first_row_without_a_header(read):
    with pytest.warns(SfcfluxWarning, match="line 1 holds data but has too few"):
        read("1,5\n2,6,3\n3,6,3\n", columns=["n", "ws", "ta"])


def test_a_logger_that_restarts_with_a_new_program(read):
    header = (
        '"TOA5","mast","CR1000","1","os","{}","2","T"\n"TIMESTAMP","ws"\n"TS","m/s"\n"","Avg"\n'
    )
    text = f"{header.format('old')}2020-01-01,5\n{header.format('new')}2020-01-02,6\n2020-01-03,7\n"
    assert read(text).ws.values.tolist() == [5, 6, 7]


def test_measurements_under_the_name_of_a_label_are_numbers(read):
    ds = read("time,buoy,mast\n2020-01-01,5.5,-9999\n2020-01-02,n/a,6\n")
    np.testing.assert_array_equal(ds.to_dataarray(), [[5.5, np.nan], [np.nan, 6]])


def test_a_table_that_mentions_ustar_is_no_tar_archive(read):
    assert read("x" * 256 + ",ustar\n1,0.25\n").ustar.item() == 0.25


@pytest.mark.parametrize("below", [",-,-", ",Avg,Avg"])
def test_units_in_the_names_outlast_a_row_that_has_none(read, below):
    assert read(f"time,ws [m/s],ta [K]\n{below}\n2020-01-01,5,270\n").ws.units == "m/s"


@pytest.mark.parametrize(
    "header",
    [
        "variable_name,temp,wind,wind\nheight,2,10,80\n",
        "time,temp,wind,wind\nheight,2 m,10 m,80 m\n",
        "time,temp,wind,wind\nUTC,K,m/s,m/s\nHeight [cm],200,1000,8000\n",
        "time,temp,wind,wind\nz (m),2.0,10.0,80.0\nUTC,K,m/s,m/s\n",
        "sensor height,2,10,80\ntime,temp,wind,wind\n",
        "# time,temp,wind,wind\nheight,2,10,80\n",
    ],
)
def test_a_row_of_heights(read, header):
    ds = read(header + "2015-06-01 00:00,285,5,7.5\n2015-06-01 01:00,286,6,8.5\n")
    found = {name: (ds[name].sensor_height, *ds[name].values) for name in ds}
    assert found == {"temp": (2, 285, 286), "wind_10m": (10, 5, 6), "wind_80m": (80, 7.5, 8.5)}


def test_a_height_among_the_metadata_belongs_to_no_column(read):
    ds = read(f"height,10,,\ntime,ws,ta,ts\n{LOG}")
    assert [ds[name].attrs for name in ds] == [{}] * 3


def test_heights_as_names(read):
    assert read("time,10,40\n2020-01-01,5,6\n2020-01-02,7,8\n")["40"].values.tolist() == [6, 8]


@pytest.mark.parametrize("above", ["", "Synthetic mast\n 37.7 105.9 m\n", "a b c d e\n"])
def test_columns_are_named_by_the_user(read, above):
    text = f"{above}2016 32 13 0 3.5\n2016 32 14 0 -9999.9\n"
    ds = read(text, columns=["year", "doy", "hour", "", "wind [m/s]"])
    assert stamps(ds) == ["2016-02-01T13:00", "2016-02-01T14:00"]
    np.testing.assert_array_equal(ds.wind, [3.5, np.nan])
    assert ds.wind.units == "m/s"
    assert "column_4" in ds


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (None, r"Name its 4 columns with columns="),
        (["time", "ws"], "gives 2 names, but line 1 has 4 cells"),
        (list("abcde"), "gives 5 names, but line 1 has 4 cells"),
        (["time", "ws", "ws", "ts"], "both named 'ws'"),
        ("time,ws,ta,ts", "needs a name for each column"),
        ([1, 2, 3, 4], "needs a name for each column"),
    ],
)
def test_names_that_do_not_fit(read, columns, message):
    with pytest.raises(InputError, match=message):
        read(LOG, columns=columns)


def test_columns_are_for_tables(sample_path):
    with pytest.raises(InputError, match=r"is netCDF\. Leave it out"):
        open_dataset(sample_path, columns=["a"])


def test_a_name_that_recurs_in_no_input_is_numbered(read):
    with pytest.warns(SfcfluxWarning, match="columns 3 and 4 are both named 'diag'"):
        ds = read("wind_speed,air_temperature,diag,diag\n5,270,1,2\n")
    assert (ds.diag_column_3.item(), ds.diag_column_4.item()) == (1, 2)


def test_gap_codes_by_column_spare_the_times_and_labels(read):
    text = "site,year,doy,hour,ws,wd\n0,2020,1,0,99,99\n0,2020,1,1,ERR,0\n0,2020,1,2,ERR,10\n"
    ds = read(text, gaps={"*": [0, "ERR"], "ws": 99})
    assert ds.time.dt.hour.values.tolist() == [0, 1, 2]
    assert ds.site.values.tolist() == [0, 0, 0]
    np.testing.assert_array_equal([ds.ws, ds.wd], [[np.nan] * 3, [99, np.nan, 10]])


@pytest.mark.parametrize("name", ["station", "Site ID", "which"])
def test_labels_are_coordinates_and_stay_as_typed(read, name):
    labels = ["NA", "007"] if name != "which" else ["north", "south"]
    rows = (f"2020-01-0{day},{label},{day}\n" for day in (2, 1) for label in labels)
    ds = read(f"time,{name},ws\n" + "".join(rows))
    assert list(ds.data_vars) == ["ws"]
    assert ds.ws[name].values.tolist() == labels * 2


ZONES = {
    "comment": "# UTC_OFFSET: -5\ntime,ws\n2020-01-01 07:00,5\n",
    "remark": "# All times are UTC+5.5\ntime,ws\n2020-01-01 17:30,5\n",
    "beside its key": "Time zone,CET (UTC+1)\ntime,ws\n2020-01-01 13:00,5\n",
    "below its key": "latitude,z,utc_offset_seconds,timezone\n52.5,38,7200,Europe/Berlin\n\n"
    "time,ws\n2020-01-01T14:00,5\n",
    "not the site's": "Source,Time Zone,Local Time Zone\nX,0,-7\n"
    "year,month,day,hour,ws\n2020,1,1,12,5\n",
    "by name": "# timezone = America/Denver\ntime,ws\n2020-01-01 05:00,5\n",
    "column": "time,utc_offset,ws\n2020-01-01 02:30,-9.5,5\n",
    "header first": "# tz: +3\ntime (UTC),ws\n2020-01-01 12:00,5\n",
    "cell first": "# tz: +3\ntime,ws\n2020-01-01T13:00+01:00,5\n",
    "fraction in the header": "time (UTC−3.5),ws\n2020-01-01 08:30,5\n",
    "unknown": "# time zone: local\ntime,ws\n2020-01-01 12:00,5\n",
}


@pytest.mark.parametrize("text", ZONES.values(), ids=list(ZONES))
def test_a_stated_zone_gives_utc(read, text):
    assert stamps(read(text)) == ["2020-01-01T12:00"]


def test_the_hour_that_repeats_in_autumn(read):
    rows = "".join(f"2020-10-25 0{hour}:30,{n}\n" for n, hour in enumerate([1, 2, 2, 3]))
    ds = read("# tz: Europe/Oslo\ntime,ws\n" + rows)
    assert stamps(ds) == ["2020-10-24T23:30", *(f"2020-10-25T0{hour}:30" for hour in range(3))]


def test_whole_days_keep_their_dates(read):
    assert stamps(read(f"# tz: 1\ntime,ws,ta,ts\n{LOG}"))[0] == "2020-01-01T00:00"


# Excel shows 45322 as 31 January 2024, and 21916 as 1 January 1960.
@pytest.mark.filterwarnings("ignore:.*spreadsheet's days")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Date,Time,ws\n45322,0.5625,5\n", "2024-01-31T13:30"),
        ("Date,Time,ws\n2024-01-31,0.5625,5\n", "2024-01-31T13:30"),
        ("date,hour,ws\n2024-01-31,0.5,5\n", "2024-01-31T00:30"),
        ("time,ws\nUTC,m/s\n45322.5625,5\n", "2024-01-31T13:30"),
        ("Excel time,ws\n21916.25,5\n", "1960-01-01T06:00"),
    ],
)
def test_serial_dates(read, text, expected):
    assert stamps(read(text)) == [expected]


@pytest.mark.parametrize(
    "text",
    [
        "time,ws\n09/01/2016 23:50,1\n10/01/2016 00:00,2\n",
        "time,ws\n01/09/2016 23:50,1\n01/10/2016 00:00,2\n",
        "time,ws\n01/10/2016 00:00,2\n01/09/2016 23:50,1\n",
        "date,time,ws\n9/1/16,23:50,1\n10/1/16,00:00,2\n",
    ],
)
def test_the_reading_that_runs_through_midnight_is_taken(read, text):
    assert stamps(read(text)) == ["2016-01-09T23:50", "2016-01-10T00:00"]


@pytest.mark.parametrize(
    "rows",
    [
        ["01/01/2016", "02/01/2016", "03/01/2016"],
        [f"01/{month:02}/2016 {hour}:00" for month in range(1, 13) for hour in (0, 12)],
    ],
    ids=["days or months", "the mean day of each month"],
)
def test_dates_that_fit_both_readings_are_not_guessed(read, rows):
    with pytest.raises(InputError, match="dayfirst"):
        read("time,ws\n" + "".join(f"{row},1\n" for row in rows))


@pytest.mark.parametrize(
    "text",
    [
        "# STN,YYYYMMDD,HH,FH\n260,20240131,23,50\n260,20240131,24,60\n",
        "STATIONS_ID;MESS_DATUM;F\n44;2024013123;5.0\n44;2024020100;6.0\n",
    ],
    ids=["KNMI", "DWD"],
)
def test_a_weather_services_dates(read, text):
    assert stamps(read(text)) == ["2024-01-31T23:00", "2024-02-01T00:00"]
