"""One simulated survey in many shapes, each of which must give the same tows."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import geofish
from geofish import InputError
from geofish.core.errors import Question
from tests.conftest import ROOT
from tests.helpers import command, read

HAUL = ["year", "haul", "lon", "lat", "swept_km2"]


@pytest.fixture(scope="module")
def wide(survey):
    tows = survey.tows.iloc[::3].reset_index(drop=True)
    return tows.assign(haul=tows.groupby("year").cumcount() + 1)


@pytest.fixture
def hauls(wide):
    return wide[HAUL].copy()


@pytest.fixture
def catches(wide):
    both = wide.melt(["year", "haul"], ["plaice_kg", "yellowtail_kg"], "species", "weight")
    return both[both["weight"] > 0].replace("_kg", "", regex=True).reset_index(drop=True)


def plaice(source, **options):
    return geofish.read_tows(source, **{"catch": "plaice"} | options)


def same(tows, expected):
    ours, theirs = (
        each.frame.sort_values(["year", "lon", "lat"], ignore_index=True)
        for each in (tows, read(expected))
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)


def counts(tows, step, words):
    return [e.count for e in tows.account.entries if e.step == step and words in e.detail]


def answers(reading, words):
    """Give the tows that each choice of a question leads to."""
    with pytest.raises(Question, match=words) as asked:
        reading()
    return [reading(**choice.options) for choice in asked.value.choices]


def at_length(catches, by_sex=True):
    """Two sexes, each on three length rows that repeat its weight, or else the species'."""
    sexes = [
        catches.assign(sex=sex, weight=catches["weight"] * (share if by_sex else 1))
        for sex, share in ((1, 0.25), (2, 0.75))
    ]
    return pd.concat(
        [rows.assign(length=length, number=2) for rows in sexes for length in (20, 21, 22)],
        ignore_index=True,
    )


def test_hauls_and_catches_are_joined_with_zeros(wide, hauls, catches):
    tows = plaice(hauls, catches=catches)
    same(tows, wide)
    assert counts(tows, "filled", '"plaice"') == [(wide["plaice_kg"] == 0).sum()]
    assert not tows.warnings
    same(plaice(catches, catches=hauls), wide)
    by_column = catches.pivot(index=["year", "haul"], columns="species", values="weight")
    same(plaice(hauls, catches=by_column, blank_is_zero=True), wide)


def test_a_key_is_matched_however_its_values_are_written(wide, hauls, catches):
    catches = catches.assign(haul=catches["haul"].map("{:03d}".format), year=catches["year"] * 1.0)
    same(plaice(hauls, catches=catches.rename(columns={"haul": " HAUL "})), wide)
    negative = catches.assign(haul=-catches["haul"].astype(float))
    same(plaice(hauls.assign(haul=-hauls["haul"]), catches=negative), wide)
    from_r = catches.assign(haul=catches["haul"].astype(float).map("{:e}".format))
    same(plaice(hauls, catches=from_r), wide)
    renamed = catches.rename(columns={"haul": "op"})
    with pytest.raises(InputError, match="`tow`"):
        plaice(hauls, catches=renamed)
    same(plaice(hauls, catches=renamed, tow="year,haul=op"), wide)


def test_catches_of_years_that_the_hauls_lack_are_counted_and_not_matched(wide, hauls, catches):
    tows = plaice(hauls[hauls["year"] == 2011], catches=catches)
    same(tows, wide[wide["year"] == 2011])
    assert counts(tows, "left out", "match no haul") == [(catches["year"] != 2011).sum()]


def test_a_year_with_no_catch_rows_is_not_taken_for_empty_in_silence(wide, hauls, catches):
    reading = partial(plaice, hauls, catches=catches[catches["year"] != 2012])
    empty, left_out = answers(reading, "of 2012 have no row")
    same(empty, wide.assign(plaice_kg=wide["plaice_kg"].mask(wide["year"] == 2012, 0)))
    same(left_out, wide[wide["year"] != 2012])
    with pytest.raises(Question, match="of 2012 have no row"):
        plaice(hauls.merge(catches[catches["year"] != 2012], how="left"))


@pytest.mark.parametrize("by_sex", [True, False])
def test_weights_repeated_on_length_rows_are_taken_once(wide, hauls, catches, by_sex):
    same(plaice(hauls, catches=at_length(catches, by_sex)), wide)


def test_weights_under_a_category_that_has_no_usual_name(wide, hauls, catches):
    rows = at_length(catches).rename(columns={"sex": "grp"})
    tows = plaice(hauls, catches=rows)
    same(tows, wide)
    same(plaice(hauls, catches=rows, categories="grp"), wide)


def test_weights_at_length_are_added(wide, hauls, catches):
    shares = ((20, 0.2), (25, 0.3), (30, 0.5))
    rows = pd.concat([catches.assign(length=cm, weight=catches["weight"] * s) for cm, s in shares])
    same(plaice(hauls, catches=rows), wide)


def test_one_vessel_may_repeat_a_weight_for_each_sex(wide, hauls, catches):
    own = catches["haul"] % 2 == 0
    rows = pd.concat([at_length(catches[own]), at_length(catches[~own], by_sex=False)])
    tows = plaice(hauls.assign(vessel=hauls["haul"] % 2), catches=rows)
    same(tows, wide)
    assert not tows.warnings
    once, _ = answers(partial(plaice, hauls, catches=rows), "equals that of another sex")
    same(once, wide)


def test_a_weight_at_all_lengths_cannot_be_chosen_by_length(hauls, catches):
    with pytest.raises(Question, match="all lengths together"):
        plaice(hauls, catches=at_length(catches), keep="length=20")


def test_a_weight_of_both_sexes_cannot_be_chosen_by_sex(wide, hauls, catches):
    with pytest.raises(InputError, match="all sexes"):
        plaice(hauls, catches=at_length(catches, by_sex=False), keep="sex=1")
    apart = plaice(hauls, catches=at_length(catches), keep="sex=1")
    same(apart, wide.assign(plaice_kg=wide["plaice_kg"] * 0.25))
    assert not apart.warnings


def test_a_frame_with_two_rows_of_headings_is_refused(wide):
    with pytest.raises(InputError, match="more than one row of column names"):
        geofish.read_tows(pd.concat({"survey": wide}, axis=1), catch="plaice_kg")


def test_haul_numbers_that_recur_are_told_apart_by_a_date(wide, hauls, catches):
    def dated(table):
        return table.assign(date=table["year"].map("{}-05-01".format)).drop(columns="year")

    same(plaice(dated(hauls), catches=catches), wide)
    same(plaice(hauls, catches=dated(catches)), wide)
    same(plaice(dated(hauls[hauls["year"] == 2011]), catches=catches), wide[wide["year"] == 2011])


@pytest.mark.parametrize(
    ("name", "size"), [("cod_g", 1e3), ("cod lb", 1 / 0.45359237), ("kg/h", 2)]
)
def test_checked_tows_are_not_converted_again(wide, name, size):
    table = wide.assign(duration=30, **{name: wide["plaice_kg"] * size})
    same(geofish.read_tows(read(table, catch=name)), wide)
    result = geofish.tows(table.assign(**{f"2 {name}": table[name]}), catch=[name, f"2 {name}"])
    same(geofish.read_tows(result, catch=name), wide)
    same(geofish.read_tows(result.tows, catch=result.tows.columns[4]), wide)


@pytest.mark.parametrize("name", ["CPUE", "wgt_cpua", "density"])
def test_a_rate_is_not_divided_by_effort_in_silence(wide, name):
    table = wide.assign(**{name: wide["plaice_kg"] / wide["swept_km2"]}, duration=30)
    with pytest.raises(Question, match="already divided") as asked:
        read(table, catch=name)
    same(read(table, catch=name, **asked.value.choices[0].options), wide)
    assert_allclose(read(table, catch=name, swept_area=1).frame["catch_kg"], table[name])


def test_grams_of_a_scarce_species_are_given_away_by_the_others(hauls, catches):
    grams = catches["weight"] * np.where(catches["species"] == "plaice", 1, 1000)
    converted, as_written = answers(
        partial(plaice, hauls, catches=catches.assign(weight=grams)), "heaviest species"
    )
    assert_allclose(1000 * converted.frame["catch_kg"], as_written.frame["catch_kg"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"width_unit": "ft"}, "--width-unit was not used"),
        ({"duration_unit": "h"}, "--duration-unit was not used"),
        ({"years": "2011,2030"}, "no chosen row of 2030"),
    ],
)
def test_an_option_without_effect_is_named(wide, options, words):
    [warning] = read(wide, **options).warnings
    assert words in warning


def test_slips_in_a_table_of_catches_do_not_lower_it_in_silence(wide, hauls, catches):
    first = catches.index == 0
    same(
        plaice(hauls, catches=catches.assign(species=catches["species"].mask(first, "Plaice."))),
        wide,
    )
    nameless = catches.assign(species=catches["species"].mask(first))
    assert "has no species in 1 of" in plaice(hauls, catches=nameless).warnings[0]
    grams = (catches["weight"] * 100).map("{:,.0f}".format).str.replace(",", ".")
    with pytest.raises(Question, match="between thousands"):
        plaice(hauls, catches=catches.assign(weight=grams))


def test_options_for_raw_files_are_refused_for_checked_tows(wide, catches):
    for options in ({"catches": catches}, {"repeats": "add"}):
        with pytest.raises(InputError, match="read already"):
            geofish.read_tows(read(wide), **options)


def test_one_species_on_length_rows_in_one_table(wide):
    rows = pd.concat([wide.assign(length=length) for length in (20, 21)])
    same(read(rows), wide)


def test_a_condition_on_the_catch_keeps_every_tow(wide, hauls, catches):
    rows = hauls.merge(at_length(catches), how="left")
    same(plaice(rows, keep="sex=1"), wide.assign(plaice_kg=wide["plaice_kg"] / 4))
    same(plaice(rows, catch="weight", keep="species=plaice"), wide)


def test_two_hauls_from_one_position_stay_two(hauls, catches):
    hauls.loc[1, ["lon", "lat", "swept_km2"]] = hauls.loc[0, ["lon", "lat", "swept_km2"]]
    rows = hauls.merge(catches, how="left").rename(columns={"haul": "StationNo"})
    assert len(plaice(rows)) == len(hauls)


def test_copies_are_taken_once(wide, hauls, catches):
    twice = [pd.concat([table, table[:4]]) for table in (hauls, catches, wide)]
    for tows in (plaice(twice[0], catches=twice[1]), read(twice[2])):
        same(tows, wide)
        assert set(counts(tows, "left out", "copies")) == {4}


@pytest.mark.parametrize(
    ("spoil", "name"),
    [
        (lambda t: t.assign(genus="HIPP", species=t["species"].str[:3].str.upper()), "hipp pla"),
        (lambda t: t.replace("plaice", "Plaice, American"), "Plaice, American"),
    ],
)
def test_species_in_two_columns_or_with_a_comma(wide, hauls, catches, spoil, name):
    same(plaice(hauls, catches=spoil(catches), catch=name), wide)
    other = "HIPP YEL" if "genus" in spoil(catches) else "yellowtail"
    table = geofish.tows(hauls, catches=spoil(catches), catch=f"{name},{other}").tables["tows"]
    assert_allclose(table[[name, other]], wide[["plaice_kg", "yellowtail_kg"]])


def test_a_species_in_a_column_of_unusual_name_is_pointed_to(wide, hauls, catches):
    catches = catches.rename(columns={"species": "tegund"})
    for source, options in ((hauls, {"catches": catches}), (hauls.merge(catches), {})):
        with pytest.raises(InputError, match=r'a value of "tegund".*`species_column`'):
            plaice(source, **options)
    same(plaice(hauls, catches=catches, species_column="tegund"), wide)


def test_the_year_comes_from_a_third_table_in_the_same_workbook(wide, hauls, catches, tmp_path):
    def by_cruise(table):
        return table.assign(cruise="C" + (table["year"] - 2000).astype(str)).drop(columns="year")

    cruises = pd.DataFrame({"year": range(2005, 2020)})
    cruises = by_cruise(cruises).assign(year=cruises["year"])
    same(plaice(by_cruise(hauls), catches=by_cruise(catches), cruises=cruises), wide)
    with pd.ExcelWriter(tmp_path / "survey.xlsx") as book:
        for name, table in {"a": by_cruise(catches), "b": cruises, "c": by_cruise(hauls)}.items():
            table.to_excel(book, sheet_name=name, index=False)
    same(plaice(tmp_path / "survey.xlsx"), wide)


def test_catches_raised_to_an_hour(wide):
    minutes = 15 + wide["haul"] % 20
    raised = wide.assign(duration=minutes, plaice_kg=wide["plaice_kg"] * 60 / minutes)
    same(read(raised, raised_to_hour=True), wide)
    same(read(raised.rename(columns={"plaice_kg": "kg_per_hour"}), catch="kg_per_hour"), wide)
    hourly = read(raised, raised_to_hour=True, swept_area=None, per_hour=True).frame
    assert_allclose(hourly["catch_kg"] / hourly["swept_km2"], raised["plaice_kg"])


def degrees(values):
    return np.floor(values.abs()).astype(int), values.abs() % 1 * 60


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("lat_deg", "lat_min", "lon_deg", "lon_min"), {"west_positive": True}),
        (("LatD", "LatM", "LongD", "LongM"), {"west_positive": True}),
        (("a", "b", "c", "d"), {"lat": "a,b", "lon": "c,d", "west_positive": True}),
    ],
)
def test_degrees_and_minutes_in_separate_columns(wide, names, options):
    parts = dict(zip(names, [*degrees(wide["lat"]), *degrees(wide["lon"])], strict=True))
    same(read(wide.drop(columns=["lon", "lat"]).assign(**parts), **options), wide)


def test_positions_that_are_written_out(wide):
    def written(values, side):
        return [f"{d}°{m:.9f}'{side}" for d, m in zip(*degrees(values), strict=True)]

    same(read(wide.assign(lat=written(wide["lat"], "N"), lon=written(wide["lon"], "W"))), wide)


@pytest.mark.parametrize(
    "names",
    [
        ("ShootLong", "ShootLat"),
        ("cen_lon", "cen_lat"),
        ("Longitude_dd", "Latitude_dd"),
        ("DECDEG_BEGLON", "DECDEG_BEGLAT"),
        ("start_longitude_dd", "start_latitude_dd"),
        ("LONGITUDE_DD_START", "LATITUDE_DD_START"),
        ("DECSLON", "DECSLAT"),
        ("Longitude (decimal degrees)", "Latitude (decimal degrees)"),
    ],
)
def test_usual_names_of_positions(wide, names):
    same(read(wide.rename(columns=dict(zip(["lon", "lat"], names, strict=True)))), wide)


def test_a_hemisphere_in_a_name_is_not_taken_for_the_start(wide):
    with pytest.raises(InputError, match="no latitude column"):
        read(wide.rename(columns={"lat": "Latitude (deg S)"}))


def test_start_and_end_positions(wide):
    both = wide.assign(end_lon=wide["lon"], end_lat=wide["lat"] + 1 / 60)
    same(read(both), wide)
    assert_allclose(read(both, midpoint=True).frame["lat"], wide["lat"] + 1 / 120, atol=1e-6)
    swept = read(both, swept_area=None, distance="positions", width="10 m").frame["swept_km2"]
    assert_allclose(swept, 0.01852, rtol=1e-3)


def test_positions_in_degrees_and_minutes_are_never_answered_with_dropping(wide):
    mixed = wide.assign(lon=wide["lon"].mask(wide["year"] == 2011, -5030.5))
    with pytest.raises(InputError, match="ddmm") as refusal:
        read(mixed)
    assert "drop_invalid" not in str(refusal.value)


def test_longitudes_that_run_on_past_the_dateline(wide):
    assert_allclose(
        read(wide.assign(lon=wide["lon"] - 129)).frame["lon"] % 360, (wide["lon"] - 129) % 360
    )


@pytest.mark.parametrize(
    ("name", "factor"), [("Area_swept_ha", 100), ("swept (sq nm)", 1.852**-2), ("sweptM2", 1e6)]
)
def test_a_unit_in_a_name_is_used_and_the_option_wins_with_a_warning(wide, name, factor):
    table = wide.assign(**{name: wide["swept_km2"] * factor, "plaice_g": wide["plaice_kg"] * 1000})
    tows = read(table, catch="plaice_g", swept_area=name)
    same(tows, wide)
    assert not tows.warnings
    overruled = read(table, swept_area=name, swept_area_unit="km2", as_written=True)
    assert_allclose(overruled.frame["swept_km2"], table[name])
    assert any("its name says" in note for note in overruled.warnings)


def test_distance_and_width(wide):
    table = wide.assign(dist=wide["swept_km2"] / (41 * 0.3048e-3) / 1.852).drop(columns="swept_km2")
    options = {"swept_area": None, "distance": "dist", "width": "41 ft"}
    with pytest.raises(InputError, match="distance_unit"):
        read(table, **options)
    same(read(table, distance_unit="nmi", **options), wide)
    table.loc[3, "dist"] = np.nan
    filled = read(table, distance_unit="nmi", fill_gaps=True, **options).frame["swept_km2"]
    assert filled[3] == pytest.approx(wide["swept_km2"].drop(3).median())


@pytest.mark.parametrize(
    ("column", "factor", "rows", "words"),
    [
        ("plaice_kg", 1000, "year > 0", 'catch_unit="g"'),
        ("plaice_kg", 1000, "year == 2012", "in 2012"),
        ("plaice_kg", 1e-3, "vessel == 'B'", "where vessel is"),
        ("swept_km2", 100, "year > 0", 'swept_area_unit="ha"'),
        ("swept_km2", 1.852**-2, "year == 2013", "in 2013"),
        ("swept_km2", 1000, "haul == 1 and year == 2011", "more or less than usual"),
    ],
)
def test_values_that_no_trawl_gives_are_asked_about(wide, column, factor, rows, words):
    table = wide.assign(vessel=np.where(wide["haul"] % 3, "A", "B"))
    table.loc[table.eval(rows), column] *= factor
    confirmed = answers(partial(read, table), words)[-1]
    assert_allclose(confirmed.frame[["catch_kg", "swept_km2"]], table[["plaice_kg", "swept_km2"]])
    pd.testing.assert_frame_equal(geofish.read_tows(confirmed).frame, confirmed.frame)


@pytest.mark.parametrize("column", ["plaice_kg", "swept_km2", "lon", "lat"])
def test_a_code_for_missing_is_caught_in_any_column(wide, column):
    table = wide.copy()
    table.loc[2, column] = 9999
    with pytest.raises(InputError, match="code for missing"):
        read(table)


def test_every_condition_holds_and_faults_elsewhere_stop_nothing(wide, tmp_path):
    table = wide.assign(
        kind=np.where(wide["haul"] % 2, "a", "b"), ok=np.where(wide["haul"] % 5, "", "no")
    )
    wanted = (table["kind"] == "a") & (table["ok"] == "") & table["year"].between(2011, 2012)
    table.loc[~wanted, ["lat", "plaice_kg"]] = np.nan
    table.to_csv(tmp_path / "t.csv", index=False)
    choice = ("--keep", "kind!=b", "--keep", "ok=", "--years", "2011-2012")
    command("tows", tmp_path / "t.csv", "--catch", "plaice_kg", *choice, out=tmp_path / "out")
    same(geofish.read_tows(tmp_path / "out"), wide[wanted])
    account = pd.read_csv(tmp_path / "out/account.csv")
    assert account.query("step == 'left out'")["count"].sum() == (~wanted).sum()


def test_seasons_stand_apart_in_the_yearly_table(wide):
    table = wide.assign(season=np.where(wide["haul"] % 2, "spring", "fall"))
    found = geofish.tows(table, catch="plaice_kg").by_year.set_index(["year", "survey"])
    rates = (table["plaice_kg"] / table["swept_km2"]).groupby([table["year"], table["season"]])
    assert_allclose(found["mean_kg_km2"], rates.mean())
    pooled = geofish.tows(table, catch="plaice_kg", separate_by="none")
    assert "survey" not in pooled.by_year
    assert geofish.read_tows(pooled).separate_by == "none"


def test_a_format_of_ones_own(wide, hauls, catches, tmp_path):
    (tmp_path / "ours.toml").write_text(
        'format_version = 1\ntow = ["an", "op"]\nyear = "an"\nlon = "L"\nlat = "B"\n'
        'swept_area = "S"\nkeep = { ok = [1] }\nunits = { S = "ha", P = "g" }\n'
        '[catches]\nspecies = ["E"]\nweight = "P"\n'
    )
    names = {
        "year": "an",
        "haul": "op",
        "lon": "L",
        "lat": "B",
        "swept_km2": "S",
        "species": "E",
        "weight": "P",
    }
    hauls = hauls.assign(swept_km2=hauls["swept_km2"] * 100, ok=hauls["haul"] % 2).rename(
        columns=names
    )
    catches = catches.assign(weight=catches["weight"] * 1000).rename(columns=names)
    same(
        plaice(hauls, catches=catches, survey_format=tmp_path / "ours.toml"),
        wide[wide["haul"] % 2 == 1],
    )
    (tmp_path / "ours.toml").write_text('format_version = 1\n[catches]\nwieght = "P"')
    with pytest.raises(InputError, match=r"ours.toml.*wieght"):
        plaice(hauls, catches=catches, survey_format=tmp_path / "ours.toml")


def test_without_a_catch_the_species_are_listed(wide, hauls, catches):
    result = geofish.tows(hauls, catches=at_length(catches))
    listed = result.tables["species"].set_index("species").loc[["plaice", "yellowtail"]]
    assert_allclose(listed["catch_kg"], wide[["plaice_kg", "yellowtail_kg"]].sum())
    assert_allclose(listed["n_tows"], (wide[["plaice_kg", "yellowtail_kg"]] > 0).sum())
    assert result.summary["choices"]["year"] == [str(year) for year in range(2010, 2015)]
    with pytest.raises(InputError, match="with `catch`"):
        geofish.read_tows(result)


def test_other_analyses_take_raw_files_and_results(wide, hauls, catches):
    hauls = hauls.assign(temp=wide["bottom_temp_c"], note="=1+1")
    rows = hauls.merge(at_length(catches), how="left")
    expected = geofish.krige(hauls, value="temp", cell_km=40).tables["variograms"]
    for source in (rows, geofish.tows(hauls, catches=catches, catch="plaice")):
        found = geofish.krige(source, value="temp", cell_km=40).tables["variograms"]
        pd.testing.assert_frame_equal(found, expected)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_the_order_of_rows_and_columns_makes_no_difference(wide, seed, joined, lengths):
    both = wide.melt(["year", "haul"], ["plaice_kg", "yellowtail_kg"], "species", "weight")
    rows = at_length(both[both["weight"] > 0]) if lengths else both[both["weight"] > 0]
    tables = [wide[HAUL], rows] if joined else [wide[HAUL].merge(rows, how="left")]
    first, *rest = (
        t.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
        for t in tables
    )
    same(read(first, catches=rest[0] if rest else None), wide)


def test_the_manuals_format_reads_the_sample_survey(tmp_path):
    page = (ROOT / "docs/agencies.md").read_text(encoding="utf-8")
    (tmp_path / "ours.toml").write_text(page.split("```toml")[1].split("```")[0])
    tows = plaice(
        ROOT / "sample_data/simulated_survey/hauls.csv", survey_format=tmp_path / "ours.toml"
    )
    truth = pd.read_csv(ROOT / "sample_data/simulated_tows.csv")
    both = tows.frame.merge(truth, on=["year", "lon", "lat"])
    assert len(both) == len(tows) == 474
    assert_allclose(
        both[["catch_kg", "swept_km2_x"]], both[["plaice_kg", "swept_km2_y"]], rtol=1e-3
    )
