"""Archives, stacked tables, comments, workbooks and Parquet give the tables that they hold."""

import gzip
import io
import random
import struct
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest

from geofish import InputError
from geofish.core import account
from geofish.tables import cells, text
from geofish.tables.sources import open_table, open_tables
from tests.conftest import ROOT

FIXTURES = ROOT / "tests/fixtures/containers"
PLAIN = "year,ship,kg\n2019,a,1.5\n2020,b,2.5\n"
STACKED = (
    "RecordType,Haul,Age\nCA,1,4\n"
    "RecordType,Haul,Year,Lat,Lon,Depth\nHH,1,2009,55,17,59\nHH,2,2009,56,18,60\n\n"
    "RecordType,Haul,Age\nCA,2,5\n"
)


def written(path, contents):
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return path


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return packed.getvalue()


def not_used(source):
    with account.opened() as read:
        table = open_table(source)
    return table, [(e.source, e.detail) for e in read.entries if e.step == "not used"]


@pytest.mark.parametrize("padded", [False, True])
def test_stacked_blocks_are_named_and_joined(padded, tmp_path):
    lines = [line + "," * (5 - line.count(",")) * padded for line in STACKED.splitlines()]
    path = written(tmp_path / "exchange.csv", "\n".join(lines))
    with account.opened() as read:
        tables = open_tables(path)
    assert not read.entries
    assert {key: table.lines.tolist() for key, table in tables.items()} == {
        "CA": [2, 8],
        "HH": [4, 5],
    }
    assert tables["CA"].frame.to_numpy().tolist() == [["CA", "1", "4"], ["CA", "2", "5"]]
    assert open_table(f"{path}|layername=HH").name == "exchange.csv (HH)"
    with pytest.raises(InputError, match="CA and HH, with 2 and 2 rows"):
        open_table(path)


def test_a_record_type_under_two_headers_is_joined_by_column_name(tmp_path):
    path = written(tmp_path / "t.csv", "RecordType,A,B\nHH,1,2\nRecordType,b,C,A\nHH,4,5,3\n")
    with account.opened() as read:
        table = open_table(path)
    assert table.frame.to_numpy().tolist() == [["HH", "1", "2", ""], ["HH", "3", "4", "5"]]
    assert table.lines.tolist() == [2, 4]
    assert [entry.detail[:13] for entry in read.entries if entry.step == "filled"] == [
        "C with blanks"
    ]


def test_a_record_under_the_wrong_header_is_refused(tmp_path):
    with pytest.raises(InputError, match='line 9 is a "HL" record'):
        open_tables(written(tmp_path / "t.csv", STACKED + "HL,2,30\n"))


def test_plain_tables_one_below_another(tmp_path):
    assert open_table(written(tmp_path / "t.csv", PLAIN * 2)).lines.tolist() == [2, 3, 5, 6]
    tables = open_tables(written(tmp_path / "t.csv", PLAIN + "\nstratum,area\n1,250\n"))
    assert [list(table.frame) for table in tables.values()] == [
        ["year", "ship", "kg"],
        ["stratum", "area"],
    ]


@pytest.mark.parametrize(
    "comments",
    [
        '# Hauls,,\n"# by year, haul, and species",,\n#,,\n',
        '#years,2019,2020\n# an open,"quotation\n',
        "#one, two, three\n" * 300,
    ],
    ids=["padded", "numbers", "many"],
)
def test_comments_above_the_header(comments, tmp_path):
    table, unused = not_used(written(tmp_path / "t.csv", comments + PLAIN))
    assert table.frame.equals(open_table(written(tmp_path / "clean.csv", PLAIN)).frame)
    assert table.lines[0] == comments.count("\n") + 2
    assert len(unused) == 1


@pytest.mark.parametrize("first", ["#", "#tow"])
def test_a_header_and_its_rows_may_begin_with_a_hash(first, tmp_path):
    for mark in ("", "#"):
        contents = f"# Hauls\n{first},year,kg\n{mark}1,2019,3\n{mark}2,2019,4\n"
        table = open_table(written(tmp_path / "t.csv", contents))
        assert (list(table.frame), len(table)) == ([first, "year", "kg"], 2)


@pytest.mark.parametrize(
    ("contents", "columns"),
    [
        ('"","year","kg"\n"1",2019,3\n"7",2019,4\n', ["year", "kg"]),
        ('"","a1","plus"\n"2018",1,3\n"2019",2,4\n', ["column_1", "a1", "plus"]),
    ],
)
def test_row_numbers_go_and_years_stay(contents, columns, tmp_path):
    assert list(open_table(written(tmp_path / "t.csv", contents)).frame) == columns


def test_an_archive_gives_its_tables_and_lists_the_rest(tmp_path):
    members = {"a/Exchange.csv": STACKED, "Disclaimer.txt": "Use, and cite", "units.pdf": "%PDF"}
    path = written(tmp_path / "t.zip", zipped(members | {"__MACOSX/a/._Exchange.csv": "\0"}))
    assert list(open_tables(path)) == ["CA", "HH"]
    table, unused = not_used(f"{path}|layername=HH")
    assert (table.name, len(table), len(unused)) == ("t.zip (HH)", 2, 3)


def test_members_of_every_kind(tmp_path):
    points = gpd.GeoDataFrame({"kg": [1.5]}, geometry=gpd.points_from_xy([-50], [45]), crs=4326)
    points.to_file(tmp_path / "sets.shp")
    members = {f"gis/{path.name}": path.read_bytes() for path in tmp_path.iterdir()} | {
        "../sets.csv.gz": gzip.compress(PLAIN.replace("1.5", "3.5").encode()),
        "gis/sets.csv": PLAIN.replace("1.5", "4.5"),
        "inner.zip": zipped({"catch.csv": PLAIN}),
        "survey.xls": (FIXTURES / "survey.xls").read_bytes(),
    }
    path = written(tmp_path / "t.zip", zipped(members))
    tables = open_tables(path)
    assert set(tables) == {"sets.shp", "sets.csv.gz", "sets.csv", "inner", "hauls", "strata"}
    assert tables["sets.shp"].geometry.crs == 4326
    assert open_table(f"{path}|layername=inner.zip").numbers("kg").tolist() == [1.5, 2.5]


def test_a_broken_member_is_not_passed_over(tmp_path):
    path = written(tmp_path / "t.zip", zipped({"a.csv": PLAIN, "b.csv": PLAIN + "1,2,3,4\n"}))
    assert open_table(f"{path}|layername=a").numbers("kg").tolist() == [1.5, 2.5]
    for part in ("", "|layername=b", "|layername=b.csv"):
        with pytest.raises(InputError, match="line 4"):
            open_table(f"{path}{part}")


def test_a_folder_gives_its_tables_once_and_not_the_results_in_it(tmp_path):
    written(tmp_path / "a.csv", PLAIN.encode())
    written(tmp_path / "a.zip", zipped({"a.csv": PLAIN}))
    (tmp_path / "out").mkdir()
    for name in ("summary.json", "tows.csv"):
        (tmp_path / "out" / name).write_text(PLAIN.replace("1.5", "3.5"))
    assert list(open_tables(tmp_path)) == ["a.csv"]
    with pytest.raises(InputError, match="is a folder"):
        open_table(tmp_path)


def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 10_000)
    half = (PLAIN + "2019,a,1.5\n" * 600).encode()
    for name, contents in {
        "t.csv.gz": gzip.compress(half * 2),
        "t.zip": zipped({"a.csv": half, "b.csv": half}),
        "nested.zip": zipped(dict.fromkeys(["a.csv.gz", "b.csv.gz"], gzip.compress(half))),
        "t.xlsx": zipped({"sheet.xml": half * 2}),
    }.items():
        with pytest.raises(InputError, match="unpacks to more than"):
            open_table(written(tmp_path / name, contents))
    lying = zipped({"a.csv": half * 2}).replace(
        *(struct.pack("<I", n) for n in (2 * len(half), 99))
    )
    with pytest.raises(InputError, match="cannot be unpacked"):
        open_table(written(tmp_path / "lying.zip", lying))


def test_an_old_workbook(tmp_path):
    table, unused = not_used(FIXTURES / "survey.xls")
    assert table.frame["date"].str[:10].tolist() == ["2019-12-31", "2020-01-02"]
    assert table.frame[["ship", "stratum"]].iloc[0].tolist() == ["Éole", "103"]
    np.testing.assert_array_equal(table.numbers("kg"), [1.234, np.nan])
    assert ("survey.xls (strata)", "another sheet") in unused
    assert list(open_tables(FIXTURES / "survey.xls")) == ["hauls", "strata"]
    assert len(open_table(written(tmp_path / "text.xls", PLAIN.replace(",", "\t")))) == 2


@pytest.mark.parametrize("cell", ["CZ9000", "A90000", "XFD2"])
def test_a_stray_cell_is_listed_and_changes_nothing(cell, tmp_path):
    book = openpyxl.Workbook()
    for row in (["year", "kg"], [2019, 1.5], [2020.0, 2]):
        book.active.append(row)
    book.active[cell] = "x"
    book.save(tmp_path / "t.xlsx")
    table, unused = not_used(tmp_path / "t.xlsx")
    assert table.frame.to_dict("list") == {"year": ["2019", "2020"], "kg": ["1.5", "2"]}
    assert unused == [("t.xlsx", "1 stray cell far from the table")]


def test_a_sheet_that_is_filled_to_its_last_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="far from the table"):
        open_table(tmp_path / "t.xlsx")


def test_geoparquet(tmp_path):
    table, unused = not_used(FIXTURES / "hauls.parquet")
    assert table.frame.iloc[0].to_dict() == {
        "ship": "Éole",
        "stratum": 103,
        "kg": 1.25,
        "shot": pd.Timestamp("2019-12-31 22:00"),
        "day": pd.Timestamp("2019-12-31"),
        "valid": "True",
    }
    assert table.frame.iloc[1].isna().all()
    assert (table.geometry.crs.to_epsg(), table.geometry.x.tolist()) == (32622, [5e5, 6e5])
    assert "lengths" in unused[0][1]
    with pytest.raises(InputError, match="as Parquet"):
        open_table(written(tmp_path / "t.parquet", PLAIN))


def test_agency_text_files(reference):
    folder = reference / "agency_surveys"
    tables = open_tables(next(folder.glob("ices_datras/*.csv")))
    assert {key: len(table) for key, table in tables.items()} == {"HH": 321, "HL": 9610, "CA": 225}
    hauls = open_table(folder / "norton_sound/NMFS_1976_1991_Haul_data.csv")
    assert (hauls.frame["Haul"][0], hauls.lines[0]) == ("1", 8)


@pytest.mark.parametrize("separator", ",;\t|")
def test_the_fast_reader_of_plain_lines_agrees_with_the_general_one(
    separator, tmp_path, monkeypatch
):
    monkeypatch.setattr(cells, "_ROWS_AT_ONCE", 3)
    chance = random.Random(1)
    words = ["", " ", "007", "1.50", "NA", " é ", "True", "#", "a\\", "'"]
    rows = [chance.choices(words, k=chance.choice([3] * 12 + [1, 4])) for _ in range(90)]
    rows[70][0] = '"two\nlines"'
    path = written(tmp_path / "t.csv", "\n".join(map(separator.join, [["a", "b", "c"], *rows])))
    read = cells.TextCells.read(path, path.name)
    assert [(line, read.row(i)) for i, line in enumerate(read.lines)] == [
        row for row in text.split_rows(path) if any(row[1])
    ]


def test_the_record_type_need_not_come_first(tmp_path):
    numbered = "\n".join(f"1,{line}" for line in STACKED.split())
    assert list(open_tables(written(tmp_path / "t.csv", numbered))) == ["CA", "HH"]


def test_a_cover_sheet_is_passed_over(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "Fall survey", "Exported in April"
    sheet = book.create_sheet("hauls")
    for row in (["year", "kg"], [2019, 1.5]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    table, unused = not_used(tmp_path / "t.xlsx")
    assert (table.name, unused) == ("t.xlsx (hauls)", [("t.xlsx (Sheet)", "another sheet")])
