from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geofish import InputError
from geofish.tables.dates import years_of_dates
from geofish.tables.numbers import AmbiguousNumberError, parse_numbers
from tests.helpers import read
from tests.survey.tows.test_surveys import answers


@pytest.fixture
def table(survey):
    return survey.tows.iloc[::10].reset_index(drop=True)


def located(table):
    return gpd.GeoDataFrame(
        table.drop(columns=["lon", "lat"]),
        geometry=gpd.points_from_xy(table["lon"], table["lat"]),
        crs=4326,
    )


def same(tows, table):
    pd.testing.assert_frame_equal(tows.frame, read(table).frame, rtol=1e-9)


SAVED_AS = {
    "plain": lambda t: t.to_csv(index=False).encode(),
    "bom": lambda t: t.to_csv(index=False).encode("utf-8-sig"),
    "utf-16 with tabs": lambda t: t.to_csv(index=False, sep="\t").encode("utf-16"),
    "french": lambda t: (
        t.rename(columns={"year": "Année", "lon": " LONGITUDE "})
        .to_csv(index=False, sep=";", decimal=",")
        .encode("latin-1")
    ),
    "quoted decimal commas": lambda t: t.to_csv(index=False, decimal=",").encode(),
    "bare cr": lambda t: t.to_csv(index=False, lineterminator="\r").encode(),
    "titles and blank rows": lambda t: (
        b"Spring survey, 3LNO\n,,,\n\n" + t.to_csv(index=False, lineterminator="\n\n").encode()
    ),
    "row names": lambda t: t.to_csv().encode(),
    "spaces": lambda t: t.to_string(index=False).encode(),
    "dates": lambda t: (
        t.assign(year="7/9/" + t["year"].astype(str))
        .rename(columns={"year": "Date"})
        .to_csv(index=False)
        .encode()
    ),
    "0 to 360": lambda t: t.assign(lon=t["lon"] + 360).to_csv(index=False).encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_text_gives_the_same_tows_however_it_was_saved(table, form, tmp_path):
    path = tmp_path / "relevé de printemps.csv"
    path.write_bytes(SAVED_AS[form](table))
    same(read(path), table)


def test_workbooks_layers_and_frames(table, tmp_path):
    table.to_excel(tmp_path / "t.xlsx", index=False, startrow=2)
    located(table).to_crs(32622).to_file(tmp_path / "t.gpkg")
    located(table).drop(columns=["bottom_temp_c", "yellowtail_kg"]).to_file(tmp_path / "t.shp")
    multipoints = located(table).set_geometry(
        [shapely.MultiPoint([p]) for p in located(table).geometry], crs=4326
    )
    for source in (*(tmp_path / f"t.{end}" for end in ("xlsx", "gpkg", "shp")), multipoints):
        same(read(source), table)


def test_a_file_of_several_layers_asks_which(table, tmp_path):
    for layer in ("spring", "fall"):
        located(table).to_file(tmp_path / "t.gpkg", layer=layer)
    with pytest.raises(InputError, match="spring and fall"):
        read(tmp_path / "t.gpkg")
    same(read(f"{tmp_path / 't.gpkg'}|layername=fall"), table)


@pytest.mark.parametrize("unit", [1, 1000])
def test_projected_positions_need_their_system(table, unit):
    points = located(table).to_crs(32622).geometry
    projected = table.drop(columns=["lon", "lat"]).assign(X=points.x / unit, Y=points.y / unit)
    with pytest.raises(InputError, match="`input_crs`"):
        read(projected)
    same(read(projected, input_crs="EPSG:32622"), table)


def minutes(degrees):
    return np.floor(degrees) * 100 + degrees % 1 * 60


@pytest.mark.parametrize(
    ("spoil", "hint", "options"),
    [
        (lambda t: t.assign(lon=-t["lon"]), "west_positive=True", {"west_positive": True}),
        (
            lambda t: t.assign(lon=minutes(-t["lon"]), lat=minutes(t["lat"])),
            'position_format="ddmm".*west_positive=True',
            {"position_format": "ddmm", "west_positive": True},
        ),
    ],
)
def test_miswritten_positions_name_the_option_that_mends_them(table, spoil, hint, options):
    with pytest.raises(InputError, match=hint):
        read(spoil(table))
    same(read(spoil(table), **options), table)


def test_swapped_positions_are_pointed_out(table):
    swapped = table.rename(columns={"lon": "lat", "lat": "lon"})
    mended, confirmed = answers(partial(read, swapped), "swap_lon_lat=True")
    same(mended, table)
    assert confirmed.frame["lat"].equals(table["lon"])
    with pytest.raises(InputError, match="swap_lon_lat=True"):
        read(swapped.assign(lat=swapped["lat"] - 80))


def test_the_message_names_file_column_lines_and_remedy(table, tmp_path):
    table.loc[[1, 7], "swept_km2"] = [0, np.nan]
    table.to_csv(tmp_path / "survey.csv", index=False)
    with pytest.raises(InputError) as caught:
        read(tmp_path / "survey.csv")
    assert str(caught.value) == (
        'survey.csv: column "swept_km2" is 0 or blank in 2 of 60 rows (lines 3, 9).\n'
        "Swept area must be positive. Correct those rows, or leave them out with "
        "`drop_invalid=True`."
    )


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("lon", "NA"),
        ("lat", ""),
        ("lat", "95"),
        ("plaice_kg", "-1"),
        ("plaice_kg", "."),
        ("plaice_kg", "inf"),
        ("plaice_kg", "trace"),
        ("swept_km2", "-2"),
        ("year", "2010.5"),
        ("year", "20100"),
    ],
)
def test_bad_rows_are_refused_or_dropped_and_counted(table, column, value):
    spoiled = table.astype(str)
    spoiled.loc[4, column] = value
    with pytest.raises(InputError, match=rf'"{column}".* 1 of 60 rows \(row 5\)'):
        read(spoiled)
    tows = read(spoiled, drop_invalid=True)
    same(tows, table.drop(index=4))
    assert tows.warnings[0].startswith("Left out 1 of 60 rows")


def test_swept_area_in_other_units_or_as_one_number(table):
    in_metres = table.assign(swept_km2=table["swept_km2"] * 1e6)
    same(answers(partial(read, in_metres), "no trawl gives")[0], table)
    same(read(table, swept_area="0.02"), table.assign(swept_km2=0.02))


def test_a_survey_with_no_zero_is_asked_about(table):
    caught = table[table["plaice_kg"] > 0]
    assert [len(tows) for tows in answers(partial(read, caught), "never 0")] == [len(caught)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", b"", "is empty"),
        ("t.csv", b"year,lon,lat\n", "no rows"),
        ("t.csv", b"2010,-50,45\n2011,-50,45\n", "no header"),
        (
            "t.csv",
            b"year,lon,lat\n2010,-50,45\n2010,-50,45,5\n",
            r"more or fewer in 1 of 2 rows \(line 3\)",
        ),
        ("t.csv", b"year,lon,lat,plaice_kgs\n2010,-50,45,1\n", 'Did you mean "plaice_kgs"'),
        (
            "t.csv",
            b"year,lon,lat,plaice_kg,plaice_kg\n2010,-50,45,1,2\n",
            "2 columns that could be",
        ),
        ("t.csv", b'year,lon,lat,plaice_kg\n2010,-50.5,45.5,"1,234"\n', "thousands separator"),
        ("t.csv", bytes(range(256)), "not a text table"),
        ("t.xlsx", b"nonsense", "as a workbook"),
        ("t.gpkg", b"nonsense", "as a GIS layer"),
    ],
)
def test_unusable_files(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


@given(st.lists(st.floats(-1e9, 1e9), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_survive_any_separators(values, marks):
    text = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values]
    np.testing.assert_allclose(parse_numbers(pd.Series(text)), values, atol=0.00501)


@given(st.lists(st.text("0123456789.,-+e NA\n"), min_size=1))
def test_any_text_gives_numbers_or_is_called_ambiguous(values):
    try:
        assert parse_numbers(pd.Series(values)).shape == (len(values),)
    except AmbiguousNumberError as error:
        assert error.rows.any()


@given(
    st.datetimes(pd.Timestamp("1900"), pd.Timestamp("2100")),
    st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y %H:%M", "%b %d, %Y", "%Y%m%d", "%Y-%m-%dT%H:%M:%S.%f-0230"]
    ),
)
def test_years_come_from_any_date_with_four_digits(moment, form):
    assert years_of_dates(pd.Series([moment.strftime(form)]))[0] == moment.year
