"""How much each tow caught and swept, from files that say it in ways that are easily misread."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish import InputError
from geofish.core.errors import Question
from tests.helpers import command, read
from tests.survey.tows.test_surveys import HAUL, answers, plaice, same


@pytest.fixture(scope="module")
def wide(survey):
    tows = survey.tows.iloc[::3].reset_index(drop=True)
    fish = np.ceil(tows["plaice_kg"] / 0.4)
    return tows.assign(haul=tows.groupby("year").cumcount() + 1, plaice_n=fish)


@pytest.fixture
def hauls(wide):
    return wide[HAUL].copy()


@pytest.fixture
def catches(wide):
    rows = wide.rename(columns={"plaice_kg": "weight", "plaice_n": "number"})
    return rows.loc[rows["weight"] > 0, ["year", "haul", "weight", "number"]].assign(
        species="plaice"
    )


def density(tows):
    return tows.frame["catch_kg"] / tows.frame["swept_km2"]


def test_numbers_are_counts_by_every_route(wide, hauls, catches, tmp_path):
    wide.to_csv(tmp_path / "wide.csv", index=False)
    command("tows", tmp_path / "wide.csv", "--catch", "plaice_n,plaice_kg", out=tmp_path / "both")
    counted = geofish.tows(hauls, catches=catches, catch="plaice", numbers=True)
    for tows in (
        read(wide, catch="plaice_n"),
        read(wide, numbers=True),
        geofish.read_tows(plaice(hauls, catches=catches.drop(columns="weight"))),
        geofish.read_tows(tmp_path / "both", catch="plaice_n"),
        geofish.read_tows(counted),
        geofish.read_tows(counted.tows),
    ):
        assert tows.counts
        assert_allclose(tows.frame["catch_kg"], wide["plaice_n"])
    assert not geofish.read_tows(tmp_path / "both", catch="plaice_kg").counts
    assert not [name for name in [*counted.by_year, *counted.species] if "kg" in name]
    with pytest.raises(InputError, match="holds the weights"):
        geofish.read_tows(read(wide), numbers=True)


@pytest.mark.parametrize("missing", [0, np.nan])
@pytest.mark.parametrize("lacking", ["weight", "number"])
def test_fish_that_were_only_counted_or_only_weighed(wide, hauls, catches, missing, lacking):
    table = wide.assign(plaice_kg=wide["plaice_n"] * 0.413)
    rows = catches.assign(weight=catches["number"] * 0.413)
    column, spoilt = {"weight": "plaice_kg", "number": "plaice_n"}[lacking], rows.index[::7]
    expected = table[column].copy()
    table.loc[spoilt, column] = rows.loc[spoilt, lacking] = missing
    assert_allclose(read(table, catch=column).frame["catch_kg"], expected)
    tows = plaice(hauls, catches=rows, numbers=lacking == "number")
    assert_allclose(tows.frame["catch_kg"], expected)


def test_unweighed_fish_are_weighed_by_their_lengths(hauls, catches):
    length = 20 + catches["haul"]
    rows = catches.assign(length=length, weight=catches["number"] * 1e-5 * length**3)
    tows = plaice(hauls, catches=rows.assign(weight=rows["weight"].mask(rows["haul"] > 35)))
    assert_allclose(tows.frame["catch_kg"][rows.index], rows["weight"])


def test_a_catch_too_light_for_the_scales_is_present_and_adds_nothing(wide):
    table = wide.assign(plaice_kg=wide["plaice_kg"].round())
    light = (table["plaice_kg"] == 0) & (table["plaice_n"] > 0)
    assert light.any()
    for source in (read(table), geofish.tows(table, catch="plaice_kg")):
        tows = geofish.read_tows(source)
        assert tows.frame["catch_kg"][light].between(0, 0.5, "neither").all()
        assert_allclose(tows.weighed_kg, table["plaice_kg"])


@pytest.mark.parametrize("name", ["number", "CPUE_number_per_hour"])
def test_equal_counts_at_two_lengths_are_added(hauls, catches, name):
    rows = pd.concat(catches[["year", "haul", "species"]].assign(length=cm) for cm in (20, 21, 22))
    tows = plaice(hauls.assign(duration=60), catches=rows.assign(**{name: 2}), weight_column=name)
    assert tows.frame["catch_kg"].sum() == 2 * len(rows)


@pytest.mark.parametrize("each_fish", [False, True])
def test_a_count_at_length_beside_aged_fish(hauls, catches, each_fish):
    classes = pd.concat(
        catches.drop(columns="weight").assign(length=cm, number=catches["number"] + cm)
        for cm in (20, 25)
    )
    rows = pd.concat(classes.assign(age=age) for age in (3, 4, 5))
    tows = plaice(hauls, catches=rows.assign(number=1) if each_fish else rows)
    assert tows.frame["catch_kg"].sum() == (len(rows) if each_fish else classes["number"].sum())


def test_equal_shares_of_a_catch_are_not_taken_for_repeats(wide, hauls, catches):
    for column in ("sex", "basket"):
        halves = (catches.assign(weight=catches["weight"] / 2, **{column: n}) for n in (1, 2))
        once, added = answers(partial(plaice, hauls, catches=pd.concat(halves)), "repeat")
        same(added, wide)
        assert_allclose(2 * density(once), density(added))


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("t/km2", 1e-3),
        ("cpue_mt_km2", 1e-3),
        ("density_g_m2", 1e-3),
        ("Plaice (lb per ha)", 0.01 / 0.45359237),
        ("g_per_1000m2", 1),
        ("tonnes_per_sq_nmi", 1.852**2 / 1000),
    ],
)
def test_any_weight_per_any_area(wide, name, size):
    expected = density(read(wide))
    table = wide.assign(**{name: expected * size})
    assert_allclose(density(geofish.read_tows(table, catch=name)), expected)
    same(read(table, catch=name), wide)


@pytest.mark.parametrize(
    ("name", "size"), [("t_per_h", 1e-3), ("kg/30min", 0.5), ("g/min", 1e3 / 60)]
)
def test_any_weight_per_any_time(wide, name, size):
    minutes = 20 + wide["haul"] % 15
    hourly = wide["plaice_kg"] * 60 / minutes
    table = wide.assign(**{name: hourly * size})
    same(read(table.assign(duration=minutes), catch=name), wide)
    [per_hour, _] = answers(partial(read, table, catch=name), "per unit of time")
    assert per_hour.effort == "hour"
    assert_allclose(density(per_hour), hourly)


def test_columns_of_units(wide, hauls, catches):
    grams, hectares = catches["year"] > 2012, hauls["haul"] % 2 == 0
    rows = catches.assign(
        weight=catches["weight"] * np.where(grams, 1000, 1), unit=np.where(grams, "g", "KG")
    )
    hauls = hauls.assign(
        swept_area=hauls.pop("swept_km2") * np.where(hectares, 100, 1),
        swept_area_unit=np.where(hectares, "hectares", "km²"),
    )
    same(plaice(hauls, catches=rows), wide)
    result = geofish.tows(hauls.merge(rows, how="left"), catch="plaice")
    same(geofish.read_tows(result), wide)
    with pytest.raises(InputError, match='"unit" has "baskets"'):
        plaice(hauls, catches=rows.replace("g", "baskets"))


@pytest.mark.parametrize("rows", ["year > 0", "year == 2012", "year > 2011"])
@pytest.mark.parametrize("size", [100, 1e6])
def test_a_swept_area_that_fits_a_trawl_in_one_unit_only(wide, rows, size):
    swept = wide["swept_km2"] * np.where(wide.eval(rows), size, 1)
    same(plaice(wide.drop(columns="swept_km2").assign(swept_area=swept), catch="plaice_kg"), wide)


def test_tows_do_not_last_thirty_hours(wide):
    reading = partial(read, swept_area=None, per_hour=True)
    for table in (wide.assign(duration=1800), wide.assign(duration=0.5)):
        assert_allclose(reading(table).frame["swept_km2"], 0.5)
    minutes = answers(partial(reading, wide.assign(duration_h=30)), "30 hours")[0]
    assert_allclose(minutes.frame["swept_km2"], 0.5)
    with pytest.raises(Question, match="30 hours"):
        reading(wide, duration="30h")
    one = wide.assign(duration=np.where(wide.index == 3, 1800, 30))
    filled, dropped, _ = answers(partial(reading, one), "in 1 of")
    assert_allclose(filled.frame["swept_km2"], 0.5)
    assert len(dropped) == len(wide) - 1


def test_each_gear_has_its_own_width(wide):
    table = wide.assign(net=wide["haul"] % 2, miles=1 + wide["haul"] / 100)
    form = {"distance": "miles", "units": {"miles": "nmi"}, "width": "10m", "width_by": "net"}
    form["widths"] = {"0": "10m", "1": "20m"}
    tows = read(table, swept_area=None, survey_format=form)
    assert_allclose(tows.frame["swept_km2"], table["miles"] * 0.01852 * (1 + table["net"]))
    with pytest.raises(InputError, match='"net" is 2'):
        read(table.replace({"net": {1: 2}}), swept_area=None, survey_format=form)


def test_weights_are_checked_against_lengths(wide, hauls, catches):
    form = {
        "units": {"weight": "g"},
        "catches": {"weight": "weight"},
        "lengths": {"code": "code", "codes": {"1": {"unit": "cm", "width": 1}}},
    }
    grams = catches["number"] * 0.009 * 30**3

    def reading(factor, **options):
        weights = grams * np.where(catches["year"] == 2011, factor, 1)
        rows = catches.assign(length=30, code=1, weight=weights)
        return plaice(hauls, catches=rows, survey_format=form, **options)

    for factor in (1, 0.1, 0.01, 0.001, 1000):
        assert_allclose(reading(factor).frame["catch_kg"][catches.index], grams / 1000)
    assert answers(partial(reading, 1 / 30), "does not fit the lengths")[0].counts


def test_hauls_with_no_row_of_many_species_are_left_out(wide, hauls, catches):
    others = hauls[["year", "haul"]].assign(species=hauls["haul"] % 12, weight=1.5, sex="M")
    rows = pd.concat([catches.assign(sex="F"), others])
    lost = "year == 2012 and haul > 20 or year == 2013"
    same(plaice(hauls, catches=rows[~rows.eval(lost)]), wide[~wide.eval(lost)])
    assert len(plaice(hauls, catches=rows[~rows.eval(lost)], blank_is_zero=True)) == len(wide)
    same(plaice(hauls, catches=rows, keep="sex=F"), wide)


def test_empty_tows_missing_from_a_table_of_two_species(wide, hauls):
    rows = wide.melt(HAUL, ["plaice_kg", "yellowtail_kg"], "species", "weight")
    same(read(rows), wide)
    with pytest.raises(Question, match="only 2 species"):
        read(rows[rows["weight"] > 0])
    caught = rows[rows["weight"] > 0].sort_values(["year", "haul"])
    with pytest.raises(Question, match="of 2014 have no row"):
        read(hauls, catches=caught.query("year < 2014 or haul < 15"))


def test_a_column_that_numbers_the_rows_counts_no_fish(wide):
    table = wide.assign(number=wide.index + 1, catch_kg=wide["plaice_kg"])
    same(read(table, catch="catch_kg"), wide)


def test_a_column_of_zeros_beside_the_one_with_the_catches(wide, hauls, catches):
    same(plaice(hauls, catches=catches.assign(total_catch_kg=0)), wide)
    table = wide.assign(plaice_wgt=0).drop(columns="plaice_n")
    same(answers(partial(read, table, catch="plaice_wgt"), "0 or blank throughout")[0], wide)
    assert read(wide.assign(cod_kg=0), catch="cod_kg").frame["catch_kg"].sum() == 0


def test_copies_and_parts_of_tows_are_not_tows(wide):
    unnamed = wide.drop(columns="haul")
    same(read(pd.concat([unnamed, unnamed[:9]])), wide)
    shares = (wide[:50].assign(plaice_kg=wide["plaice_kg"] * share) for share in (0.3, 0.7))
    same(read(pd.concat([*shares, wide[50:]]).drop(columns="plaice_n")), wide)
    again = pd.concat([wide, wide.query("year == 2012").assign(haul=lambda t: t["haul"] + 100)])
    once, both = answers(partial(read, again), "earlier tow recur")
    same(once, wide)
    assert len(both) == len(again)
    later = pd.concat([wide, wide.query("year == 2012").assign(year=2020)])
    same(answers(partial(read, later), "tows of 2020")[0], wide)


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("valid", True, False),
        ("Validity", "V", "I"),
        ("haul_ok", 1, 0),
        ("is_invalid", "no", "yes"),
        ("bad_tow", "", "x"),
        ("quality", "Good", "torn"),
    ],
)
def test_hauls_marked_invalid_are_left_out(wide, column, good, bad):
    valid = wide["haul"] % 9 > 0
    table = wide.assign(**{column: np.where(valid, good, bad)})
    same(read(table), wide[valid])
    same(
        geofish.read_tows(geofish.tows(table, catch="plaice_kg", keep={column: [good, bad]})), wide
    )


def test_unclear_marks_of_validity_are_asked_about(wide):
    table = wide.assign(validity=np.where(wide["haul"] % 9, "A", "B"))
    assert [len(tows) for tows in answers(partial(read, table), "which hauls are valid")] == [
        (table["validity"] == "A").sum(),
        (table["validity"] == "B").sum(),
        len(table),
    ]
    with pytest.raises(Question):
        read(wide.assign(valid=wide["haul"] % 3))
    with pytest.raises(Question, match="quality=usable") as asked:
        read(wide.assign(quality=np.where(wide["haul"] % 9, "usable", "torn")))
    assert [choice.options["keep"] for choice in asked.value.choices] == [["quality=usable"]]


def test_a_result_hands_on_its_strata(reference, tmp_path):
    sets = reference / "agency_surveys/dfo_maritimes/GSINF.csv"
    command("tows", sets, "--catch", "haddock", out=tmp_path)
    direct, later = (geofish.stratified(source, catch="11").index for source in (sets, tmp_path))
    pd.testing.assert_frame_equal(direct, later)
