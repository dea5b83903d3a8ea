"""A column is part of the date only if it must be, and what is ambiguous is asked."""

import datetime

import numpy as np
import pytest

from sfcflux import InputError, SfcfluxWarning, open_dataset


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return open_dataset(tmp_path / "log.csv", **options)

    return read


#: Tables, with a bar for a new line, and their last times.
CLEAR = {
    "yymmdd,hour,ws|210401,6,5|210402,6,4": "2021-04-02T06:00",
    "ddmmyy,ws|010421,5|020421,4": "2021-04-02",
    "date [mmddyy],ws|040121,5|040221,4": "2021-04-02",
    "yymmddhhmm,ws|2104010630,5|2104010700,4": "2021-04-01T07:00",
    "yyyymm,ws|201104,5|201105,4": "2011-05",
    "date,year,doy,ws|210201,2021,32,5|210202,2021,33,4": "2021-02-02",
    "yyyymm,when,ws|202104,2021-04-01,5|202104,2021-04-02,4": "2021-04-02",
    "date,ws|201112,5|201201,4": "2012-01",
    "TIMESTAMP,WS|201104,5|201105,4": "2011-05",
    "time,ws|2021040106,5|2021040107,4": "2021-04-01T07:00",
    "time,ws|1950-01-01T00:00+09:00,5|1950-01-01T01:00+09:00,4": "1949-12-31T16:00",
    "date,ws|31.12.99,5|01.01.00,4": "2000-01-01",
    "yyyy,mm,dd,hh,ws|2021,4,1,6,5|2021,4,1,7,4": "2021-04-01T07:00",
    "day,mm,year,ws|1,4,2021,5|2,4,2021,4": "2021-04-02",
    "YYYY,MM,DD,HH,mm,ws|2021,4,1,6,10,5|2021,4,1,7,20,4": "2021-04-01T07:20",
    "year,doy,mm,ws|2021,32,3,5|2021,33,4,4": "2021-02-02",
    "year,month,doy,ff,dd|2021,2,32,5,270|2021,2,33,4,10": "2021-02-02",
    "date,hour,ws,mm|2021-04-01,6,5,2|2021-04-01,7,4,9": "2021-04-01T07:00",
    "date,hour,mm,ws|2021-04-01,6,0.2,5|2021-04-01,7,1.4,4": "2021-04-01T07:00",
    "date,hour,min,ws|2021-04-01,6,-2,5|2021-04-01,7,3,4|2021-04-01,8,4,4": "2021-04-01T08:00",
    "date,hour,min,max|2021-04-01,6,2,5|2021-04-01,7,3,8": "2021-04-01T07:00",
    "date,hour,min [degC],ws|2021-04-01,6,2,5|2021-04-01,7,3,8": "2021-04-01T07:00",
    "date,hour,minute,ws,ss|2021-04-01,6,0,5,12|2021-04-01,6,30,4,30": "2021-04-01T06:30",
    "date,hour,site,ws,mm|2021-04-01,6,A,5,2|2021-04-01,6,B,4,9": "2021-04-01T06:00",
    "date,hour,ws,mm|2021-04-01,6,5,0|2021-04-01,6,4,30": "2021-04-01T06:30",
    "date,hour,min,ws|2021-04-01,6,50,5|2021-04-01,7,53,4": "2021-04-01T07:53",
    "YYYY MM DD HH MM ws|2021 04 01 06 10 5|2021 04 01 06 20 4": "2021-04-01T06:20",
    "HH,MM,DD,MM,YYYY,ws|6,10,1,4,2021,5|6,11,1,4,2021,4": "2021-04-01T06:11",
    "YYYY,MM,DD,HH,MM,ws|yr,mo,dy,hr,mn,m/s|2021,4,1,6,10,5|2021,4,1,6,20,4": "2021-04-01T06:20",
    "yyyy,mm,dd,hh,ws,mm|2021,4,1,6,5,2|2021,4,1,7,4,9": "2021-04-01T07:00",
    "year,day,HH,MM,ws|2021,20,6,10,5|2021,20,7,10,4": "2021-01-20T07:10",
    "ws,MM,HH,DD,MM,YYYY|5,10,6,1,4,2021|4,10,7,1,4,2021": "2021-04-01T07:10",
    "HH,MM,DD,YYYY,ws|6,4,1,2021,5|7,4,1,2021,4": "2021-04-01T07:00",
    "yymmdd,ws|050301,5|050302,4": "2005-03-02",
    "excel_date,ws|50301,5|50302,4": "2037-09-19",
    "date,year,doy,ws|050301,2005,60,5|050302,2005,61,4": "2005-03-02",
    "date,ws|15.06.39,5": "2039-06-15",
    "date,ws|15.06.68,5|15.06.69,4": "1969-06-15",
    "yy,doy,ws|55,1,5|99,1,4|20,1,3": "2020-01-01",
    "date,Hour of the day,ws|2021-04-01,6,5|2021-04-01,7,4": "2021-04-01T07:00",
    "date,time,AM/PM,ws|2021-04-01,11:00,AM,5|2021-04-01,1:00,PM,4": "2021-04-01T13:00",
    "date,time,half,ws|2021-04-01,11:30,p.m.,5|2021-04-02,12:30,a.m.,4": "2021-04-02T00:30",
    "year,doy,hour,ampm,ws|2021,32,12,am,5|2021,32,12,pm,4": "2021-02-01T12:00",
    "Date Time ws|2021-04-01 1:00 AM 5|2021-04-01 1:00 PM 4": "2021-04-01T13:00",
    "date,time,ws|2021-04-01,11 AM,5|2021-04-01,1 PM,4": "2021-04-01T13:00",
    "date,time,shift,ws|2021-04-01,11:00,AM,5|2021-04-01,13:00,AM,4": "2021-04-01T13:00",
    "date,round,ws|2021-04-01,AM,5|2021-04-02,PM,4": "2021-04-02",
    "Date;Time;ws|13.01.2020;00.50;5|13.01.2020;01.00;5|13.01.2020;01.10;4": "2020-01-13T01:10",
    "date;hour;ws|13.01.2020;6.30;5,1|13.01.2020;7.00;5|13.01.2020;7.30;4": "2020-01-13T07:30",
    "date,time,ws|2021-04-01,6.5,5|2021-04-01,7,5|2021-04-01,7.5,4": "2021-04-01T07:30",
    "date,hour,ws|2021-04-01,6.5,5|2021-04-01,7.5,4": "2021-04-01T07:30",
    "Time;Date;ws|10.10.00;13.01.2020;5|10.10.30;14.01.2020;4": "2020-01-14T10:10:30",
    "Time;ws|13.01.2020 00.10;5|13.01.2020 00.20;4": "2020-01-13T00:20",
    "date,hh.mm,ws|2021-04-01,6.20,5|2021-04-01,7.20,4": "2021-04-01T07:20",
    "date,hour [h],ws|2021-04-01,6.20,5|2021-04-01,7.20,4": "2021-04-01T07:12",
    "date,hour,min,mean|2021-04-01,6,50,5|2021-04-01,7,53,4": "2021-04-01T07:53",
    "date,hour,min,max|2021-04-01,6,50,5|2021-04-01,7,50,4": "2021-04-01T07:50",
    "date,hour,ss,ws|2021-04-01,6,20,5|2021-04-01,7,45,4": "2021-04-01T07:00",
}


@pytest.mark.parametrize(("text", "last"), CLEAR.items())
def test_what_the_table_tells_is_read_without_a_word(read, text, last):
    assert read(text).time.values[-1] == np.datetime64(last)


AMBIGUOUS = {
    "date,ws|210401,5|210402,4": "six digits",
    "date,ws|150621,5|160621,4": "six digits",
    "timestamp,hour,ws|210401,6,5|210402,6,4": "six digits",
    "date,ws|050301,5|050302,4": "six digits",
    "time,ws|50331,5|50401,4": "six digits",
    "date,ws|010305,5|020305,4|030305,3": "six digits",
    "date,hour,ws|030105,6,5|030205,6,4": "six digits",
    "YYYY,MM,ws,MM,DD|2021,4,5,10,1|2021,4,4,11,2": "both be the month",
    "yy,doy,ws|35,1,5|55,1,4|75,1,3": "either century",
    "date,ws|21.04.01,5|21.04.02,4": "changes like a day",
    "date,ws|21/04/01,5|21/04/02,4": "changes like a day",
    "date,hour,mm,ws|2021-04-01,6,2,5|2021-04-01,7,9,4": "minute or a measurement",
    "date,hour,min,mean|2021-04-01,6,5,7|2021-04-01,7,6,8": "minute or a measurement",
    "date,hour,ws,mm|2020-10-25,1,5,0|2020-10-25,2,4,1|2020-10-25,2,3,2": "minute or a meas",
    "date,hour,mm,ws|2020-10-25,1,0,5|2020-10-25,2,1,4|2020-10-25,2,2,3": "minute or a meas",
    "date,time,ws|2021-04-01,6.20,5|2021-04-01,7.20,4": "decimal hours",
    "date,time,ws|2021-04-01,00.10,5|2021-04-01,00.20,4": "decimal hours",
    "date,time,AM/PM,ws|2021-04-01,1:00,PM,5|2021-04-01,2:00,,4": "line 3 .* AM or PM",
    'date,note,ws|2021-04-01,dry,5|2021-04-02,",4|2021-04-03,",3': "line 3 .* ditto",
}


@pytest.mark.parametrize(("text", "question"), AMBIGUOUS.items())
def test_what_it_cannot_tell_is_asked(read, text, question):
    with pytest.raises(InputError, match=question):
        read(text)


def test_the_options_in_those_questions_settle_them(read):
    ds = read("date,ws|210401,5|210402,4", columns=["yymmdd", "ws"])
    assert ds.time[0] == np.datetime64("2021-04-01")
    ds = read("date,ws|21.04.01,5|21.04.02,4", dayfirst=True)
    assert ds.time[0] == np.datetime64("2001-04-21")


@pytest.mark.parametrize(
    "text", ["date,ws|13-Mar-65,5", "yy,month,day,ws|65,3,13,5", "yymmdd,ws|650313,5"]
)
@pytest.mark.parametrize("century", [19, 20])
def test_a_doubtful_century_is_asked_for(read, text, century):
    with pytest.raises(InputError, match="either century"):
        read(text)
    first, *others = text.split("|")[0].split(",")
    ds = read(text, columns=[f"{first} [{century}yy]", *others])
    assert ds.time[0] == np.datetime64(f"{century}65-03-13")


@pytest.mark.parametrize(
    "names", ["lat,long", "LAT,lng", "nav_lat,nav_lon", "lat,e [degrees_east]"]
)
def test_any_position_tells_the_rows_of_one_time_apart(read, names):
    ds = read(f"time,{names},ws|2021-04-01,70,10,5|2021-04-01,70,20,4")
    assert ds.sizes == {"row": 2}
    assert list(ds.data_vars) == ["ws"]


def test_the_units_of_a_date_are_not_the_names(read):
    ds = read("#YY MM DD hh MM WSPD|#yr mo dy hr mn m/s|2021 04 01 06 10 5|2021 04 01 06 20 4")
    assert ds.WSPD.units == "m/s"
    rain = read("date,a,b,c,note|-,mm,mm,mm,text|2021-04-01,1,2,3,dry|2021-04-02,1,2,3,dry")
    assert rain.a.units == "mm"


def test_day_numbers_that_would_be_years_apart_as_digits_are_days(read):
    with pytest.warns(SfcfluxWarning, match="spreadsheet"):
        assert read("date,ws|41001,5|41002,4|41040,3").time[0] == np.datetime64("2012-04-02")


@pytest.mark.parametrize("per_second", [1, 1000])
@pytest.mark.parametrize("year", [2029, 2035, 2060])
def test_unix_times_may_look_like_a_year(read, year, per_second):
    start = int(datetime.datetime(year, 1, 1, tzinfo=datetime.UTC).timestamp())
    rows = "|".join(f"{(start + 600 * step) * per_second},5" for step in range(4))
    with pytest.warns(SfcfluxWarning, match="Unix"):
        assert read(f"time,ws|{rows}").time[0] == np.datetime64(str(year))


def test_the_other_mark_parts_thousands_only_among_large_numbers(read):
    np.testing.assert_allclose(read("n;p|1;998,5|2;1.013").p, [998.5, 1013])
    with pytest.warns(SfcfluxWarning, match="line 4 has '4,125'"):
        ds = read("n\tws|1\t5.5|2\t3.25|3\t4,125")
    np.testing.assert_allclose(ds.ws, [5.5, 3.25, np.nan])
