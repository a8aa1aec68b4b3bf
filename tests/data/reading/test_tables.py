import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import esmval_poolreg as poolreg

LABELS = ["Zürich", "013816"]
VALUES = [[21.5, 1030.0], [np.nan, 7.25]]
WIDE = "year,Zürich,013816\n1990,21.5,1030\n1991,,7.25\n"
FORMS = {
    "clean": WIDE.encode(),
    "byte-order mark": WIDE.encode("utf-8-sig"),
    "utf-16": WIDE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": WIDE.encode("utf-16-le"),
    "windows": WIDE.encode("cp1252"),
    "semicolons": "JAHR;Zürich;013816\n1990;21,5;1.030\n1991;NA;7,25\n".encode(),
    "spaces": "Year  Zürich 013816\n1990  21.5   1030\n1991  ***    7.25\n".encode(),
    "spaces and commas": "Year Zürich 013816\n1990 21,5 1030\n1991 - 7,25\n".encode(),
    "title": f'Rain, by "station\n\n,,\n{WIDE}\n,,\nSource: synthetic\n'.replace('"', "").encode(),
    "comments": f'# a "lone quote\n{WIDE}'.encode(),
    "row numbers": '"","year","Zürich","013816"\n"1",1990,21.5,1030\n"2",1991,NA,7.25\n'.encode(),
    "units": "year,Zürich,013816\n,mm,mm\n1990,21.5,1030\n1991,,7.25\n".encode(),
    "remarks": "year,Zürich,note,013816\n1990,21.5,checked,1030\n1991,,,7.25\n".encode(),
    "long": "Value,STATION,Year\n21.5,Zürich,1990\n7.25,013816,1991\n1030,013816,1990\n".encode(),
    "a row a station": "station,1990,1991\nZürich,21.5,\n013816,1030,7.25\n".encode(),
}


def read(tmp_path, content, **options):
    (tmp_path / "table.txt").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return poolreg.read(tmp_path / "table.txt", **options)


def assert_clean(data):
    assert data.location.values.tolist() == LABELS
    assert data.year.values.tolist() == [1990, 1991]
    np.testing.assert_array_equal(data.value, VALUES)


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_table_reads_as_a_clean_one(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


def test_a_guessed_code_page_is_reported_and_can_be_set(tmp_path):
    content = "year,Plzeň\n1990,1\n".encode("cp1250")
    assert "Caution" in read(tmp_path, content).poolreg_notes
    assert read(tmp_path, content, encoding="cp1250").location.item() == "Plzeň"


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Maxima"], [], ["Year", "Zürich", 13816], [1990, 21.5, 1030], [1991, None, 7.25]):
        book.active.append(row)
    book.active["C3"].number_format = "000000"
    book.save(tmp_path / "a.xlsx")
    assert_clean(poolreg.read(tmp_path / "a.xlsx"))
    for row in (["date", "pr [mm]"], [datetime.date(2001, 2, 3), 4]):
        (book["Daily"] if "Daily" in book else book.create_sheet("Daily")).append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(poolreg.InputError, match="option sheet: Sheet, Daily"):
        poolreg.read(tmp_path / "a.xlsx")
    daily = poolreg.read(tmp_path / "a.xlsx", sheet="Daily")
    assert (daily.time[0], daily.pr.units) == (np.datetime64("2001-02-03"), "mm")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d.%m.%Y",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d-%b-%Y",
        "%B %d, %Y",
        "%Y-%m-%dT09:00:00Z",
        "%m/%d/%Y 9:00 AM",
        "%Y;%m;%d",
    ],
)
def test_daily_values_in_the_usual_date_spellings(tmp_path, spelling):
    days = pd.date_range("2000", "2001-12-31")
    rain = np.random.default_rng(0).gamma(1, 5, len(days)).round(1)
    header = "year;month;day" if ";" in spelling else "Date"
    rows = (f"{day:{spelling}};A;{value}\n" for day, value in zip(days, rain, strict=True))
    data = read(tmp_path, f"{header};Site;PR (mm)\n{''.join(rows)}")
    np.testing.assert_array_equal(data.time.dt.floor("D"), days)
    assert data.poolreg.block_maxima().pr[:, 0].values.tolist() == [
        rain[:366].max(),
        rain[366:].max(),
    ]


@pytest.mark.parametrize(
    ("content", "message", "option", "check"),
    [
        (
            "date,a\n01/02/2000,1\n01/03/2000,2\n",
            "line 2.*date_format",
            {"date_format": "%d/%m/%Y"},
            lambda d: d.time.dt.month[1] == 3,
        ),
        (
            "date,a\n01.02.99,1\n",
            "four digits",
            {"date_format": "%d.%m.%y"},
            lambda d: d.time.dt.year == 1999,
        ),
        (
            "year\ta\n1990\t1,234\n",
            "line 2.*option decimal",
            {"decimal": ","},
            lambda d: d.value == 1.234,
        ),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(
    tmp_path, content, message, option, check
):
    with pytest.raises(poolreg.InputError, match=message):
        read(tmp_path, content)
    assert check(read(tmp_path, content, **option))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("year,a\n", "No row of data"),
        ("1990,1,2\n1991,3,4\n", "no header"),
        ("year,a,a\n1990,1,2\n", "labels repeat: a"),
        ("year,a\n1990,1\n1990,2\n", "line 3.*already on line 2"),
        ("year,a\n1990,1\n1991,trace\n1992,3\n", "line 3: 'trace'"),
        ("year,a\n1990,1\n199l,2\n1992,3\n", "line 3: '199l'"),
        ("year,a\n1990,21,5\n1991,3,1\n", "3 cells, but the header has 2"),
        ("year a b\n1990 1 2\n1991   3\n", "line 3.*write NA"),
        ("year,a (mm),b (inches)\n1990,1,2\n", "different units"),
        (b"\x1f\x8b\x08\x00\x01\x02", "compressed"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(poolreg.InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "places",
    [
        "location,lat,lon\nZürich,47.4,8.5\n013816,46.2,-6.1\n",
        "Stations\nNr;Name;Longitude (°E);LATITUDE;alt\n"
        "1;013816;-6,1;46,2;4\n2;other;0;0;1\n3;Zürich;8,5;47,4;5\n",
    ],
)
def test_locations_are_matched_by_label(tmp_path, places):
    (tmp_path / "places.csv").write_text(places, "utf-16")
    data = read(tmp_path, WIDE, locations=tmp_path / "places.csv")
    assert (data.lat.values.tolist(), data.lon.values.tolist()) == ([47.4, 46.2], [8.5, -6.1])


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ("id,lat,lon\nZürich,1,2\n13816,3,4\n", "lacks the locations 013816. Did you mean '13816'"),
        ("id,lat,lon\nZürich,1,2\n013816,3,4\nZürich,5,6\n", "line 4.*another position"),
        ("id,a,b\nZürich,1,2\n013816,3,4\n", "lat and lon, or x and y"),
    ],
)
def test_faulty_locations(tmp_path, places, message):
    (tmp_path / "places.csv").write_text(places, "utf-8")
    with pytest.raises(poolreg.InputError, match=message):
        read(tmp_path, WIDE, locations=tmp_path / "places.csv")
