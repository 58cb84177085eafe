import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

import geofish
from tests.conftest import ROOT
from tests.helpers import command, whole

GROWTH = {"linf": 50, "k": 0.335, "lc": 30}


@pytest.mark.parametrize(("width", "lower_limits"), [(0, False), (1, False), (2, False), (1, True)])
def test_recovers_z_from_an_equilibrium_population(width, lower_limits):
    age = np.arange(0.5005, 40, 0.001)
    length = 50 * (1 - np.exp(-0.335 * age))
    recorded = width * np.floor(length / width + 0.5 * (not lower_limits)) if width else length
    table = pd.DataFrame({"year": 2000, "length": recorded, "number": np.exp(-0.8 * age)})
    result = geofish.length_mortality(table, lower_limits=lower_limits, **GROWTH)
    assert result.tables["mortality"]["z"][0] == pytest.approx(0.8, rel=0.005)
    if width < 2:
        assert_allclose(result.tables["sensitivity"]["z"], 0.8, rtol=0.005)
        return
    # Numbers fall within a class, so its middle overstates the mean by width² / 12 times f(Lc).
    varied = geofish.length_mortality(table, other_lc="25,31,37", **GROWTH).tables["sensitivity"]
    lc = varied.query("lc != 30")["lc"]
    mean = lc + (50 - lc) * 0.335 / 1.135 + width**2 / 12 * 0.8 / 0.335 / (50 - lc)
    assert_allclose(varied["z"][lc.index], 0.335 * (50 - mean) / (mean - lc), rtol=0.005)


def test_intervals_cover_by_division_and_inside_an_area(tmp_path):
    lengths = geofish.simulate_lengths(years=40, tows_per_year=25, fish_per_tow=30)
    table = geofish.length_mortality(lengths, **GROWTH).tables["mortality"].query("region != 'all'")
    truth = table["region"].map({"3N": 0.9, "3O": 0.45})
    assert (table["z"] / truth).mean() == pytest.approx(1, abs=0.03)
    assert truth.between(table["lower"], table["upper"]).mean() > 0.9
    closed = gpd.GeoDataFrame(geometry=[shapely.box(-54, 44, -51, 46)], crs=4326)
    result = geofish.length_mortality(lengths, area=closed, **GROWTH)
    split = result.tables["mortality"].set_index("region")["z"]
    assert_allclose(
        [split["inside"], split["outside"]],
        [table["z"][table["region"] == name] for name in ("3O", "3N")],
    )
    result.write(tmp_path / "out")


def test_the_forward_mean_and_cells_with_no_estimate():
    table = pd.DataFrame(
        {"year": range(2000, 2007), "length": [40, 35, 34, 32, 30, 20, 51], "number": 2.5}
    )
    found = geofish.length_mortality(table, class_width=0, **GROWTH).tables["mortality"]
    assert_allclose(found["z"][:4], 0.335 * np.array([1, 3, 4, 9]))
    assert_allclose(found["z_forward_mean"][:3], [0.335 * 8 / 3, 0.335 * 16 / 3, np.nan])
    assert found["reason"][4:].tolist() == [
        "mean length is not above Lc",
        "no fish at or above Lc",
        "mean length is not below L-infinity",
    ]
    with pytest.raises(geofish.InputError, match="same unit"):
        geofish.length_mortality(table.assign(length=table["length"] * 10), **GROWTH)


def test_both_real_files_give_the_same_mortality(reference, tmp_path):
    found = []
    for name in ("by_tow_2011_2020", "by_year_1970_2020"):
        summary = command(
            "length-mortality",
            reference / f"lengths/yellowtail_{name}.csv",
            "--linf",
            50,
            "--k",
            0.335,
            "--lc",
            25,
            out=tmp_path / name,
        )
        found.append(whole(tmp_path / name / "mortality.csv"))
        assert all(
            text.startswith(("No estimate", "There are no lengths")) for text in summary["warnings"]
        )
    assert all(table["flag"][2018] == "extrapolated" for table in found)
    assert found[0]["flag"].drop(2018).isna().all()
    assert list(found[0])[:3] == ["region", "mean_length", "z"]
    assert_allclose(found[0]["z"], found[1]["z"].loc[2011:], rtol=1e-3)
    assert found[0]["z"].between(found[0]["lower"], found[0]["upper"]).all()


LENGTHS = geofish.simulate_lengths(years=3)
TOTALS = LENGTHS.groupby(["year", "length_cm"], as_index=False)["number"].sum()


def test_other_values_of_lc_are_used_as_given():
    found = geofish.length_mortality(TOTALS, other_lc=[27.25, 33], **GROWTH).sensitivity
    assert set(found["lc"]) == {27.25, 30, 33}
    alone = geofish.length_mortality(TOTALS, **GROWTH | {"lc": 27.25}).mortality
    assert_allclose(found.query("lc == 27.25")["z"], alone["z"])


def test_means_by_period_are_of_the_yearly_values():
    years = [2000, 2001, 2002, 2004, 2005]
    table = pd.DataFrame({"year": years, "length": [40, 35, 34, 32, 20], "number": 2.5})
    options = {"class_width": 0, "other_lc": 25, **GROWTH}
    found = geofish.length_mortality(table, periods="2000-2002,2002-2005,2005", **options).periods
    usual = found.query("lc == 30")
    assert usual["period"].tolist() == ["2000-2002", "2002-2005", "2005"]
    assert_allclose(usual["z"], 0.335 * np.array([8 / 3, 13 / 2, np.nan]))
    assert usual["n_years"].tolist() == [3, 2, 0]
    assert usual["flag"].tolist() == ["", "extrapolated", "no_tows"]
    assert_allclose(found.query("lc == 25")["z"].iloc[0], 0.335 * (10 / 15 + 1.5 + 16 / 9) / 3)
    assert set(geofish.length_mortality(table, **options).periods["period"]) == {
        "2000-2004",
        "2005",
    }
    for periods, words in (("1990-1995", "no year in 1990-1995"), ("early", "is not years")):
        with pytest.raises(geofish.InputError, match=words):
            geofish.length_mortality(table, periods=periods, **options)


@pytest.mark.parametrize(("size", "flag"), [(1, "extrapolated"), (0.1, "")])
def test_the_whole_area_is_flagged_when_a_large_division_is_missed(size, flag):
    other = TOTALS.assign(division="3O", number=size * TOTALS["number"]).query("year != 2011")
    result = geofish.length_mortality(pd.concat([TOTALS.assign(division="3N"), other]), **GROWTH)
    for table in (result.mortality, result.sensitivity.query("lc == 25")):
        assert table.query("region == 'all'")["flag"].tolist() == ["", flag, ""]
        assert set(table.query("region != 'all'")["flag"]) == {""}
    assert set(result.periods.query("region == 'all'")["flag"]) == {flag}
    assert any("3O in 2011" in text for text in result.warnings) == bool(flag)
    legends = [
        text.get_text() for each in result.plot("sensitivity_all").legends for text in each.texts
    ]
    assert ("extrapolated" in legends) == bool(flag)


def test_classes_may_be_wider_in_some_years():
    age = np.arange(0.5005, 40, 0.001)
    length = 50 * (1 - np.exp(-0.335 * age))
    table = pd.concat(
        pd.DataFrame({"year": year, "length": length // width * width, "n": np.exp(-0.8 * age)})
        for year, width in ((2000, 2), (2001, 0.5))
    )
    result = geofish.length_mortality(table, lower_limits=True, **GROWTH)
    assert_allclose(result.mortality["z"], 0.8, rtol=0.01)
    assert result.tables["account"]["detail"].str.contains("classes 2 wide: 2000").sum() == 1


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (TOTALS.replace({"length_cm": {41: 110}}), {}, "over twice L∞ in 3 of"),
        (TOTALS, {"lower_limits": True, "class_width": 0}, "needs the width"),
    ],
)
def test_refusals(table, options, words):
    with pytest.raises(geofish.InputError, match=words):
        geofish.length_mortality(table, **GROWTH, **options)


@pytest.mark.parametrize(
    "table",
    [
        pd.concat([TOTALS, TOTALS[8:14]]),
        pd.concat([TOTALS, TOTALS[8:14]]).eval("number = number / 1000"),
        TOTALS.rename(columns={"number": "fish"}),
    ],
)
def test_repeats_and_unnamed_numbers_are_asked_about(table):
    with pytest.raises(geofish.Question) as asked:
        geofish.length_mortality(table, **GROWTH)
    first, other = (
        geofish.length_mortality(table, **GROWTH, **choice.options).mortality["z"]
        for choice in asked.value.choices
    )
    assert_allclose(first, geofish.length_mortality(TOTALS, **GROWTH).mortality["z"])
    assert first[0] != pytest.approx(other[0], rel=0.01)


def test_areas_that_overlap_have_no_whole():
    table = pd.concat(TOTALS.assign(division=code) for code in ("3N", "3NO"))
    found = geofish.length_mortality(table, **GROWTH).mortality
    assert found.groupby("region")["z"].count().to_dict() == {"3N": 3, "3NO": 3, "all": 0}


HAULS = pd.DataFrame(
    {"year": 2000, "haul": range(6), "stratum": list("aaaabb"), "lon": -50.0, "lat": 45.0}
).assign(swept_km2=[0.02, 0.04, 0.02, 0.02, 0.02, 0.02])
FISH = pd.DataFrame(
    {"year": 2000, "haul": [0, 1, 4, 5], "length": [32, 34, 40, 44], "number": [10, 10, 4, 2]}
)
AREAS = pd.DataFrame({"stratum": ["a", "b"], "area_km2": [100, 300]})


@pytest.mark.parametrize("tables", [1, 2])
def test_tows_are_weighted_by_swept_area_and_stratum_with_the_empty_ones(tables):
    one = HAULS.merge(FISH, how="left").fillna({"number": 0})
    source, options = (one, {}) if tables == 1 else (HAULS, {"catches": FISH})
    options = {**options, **GROWTH, "class_width": 0}
    densities = np.array([500, 250, 200, 100])
    for strata, weights in ((None, 1), (AREAS, np.array([25, 25, 150, 150]))):
        found = geofish.length_mortality(source, strata=strata, **options).mortality
        assert_allclose(
            found["mean_length"], np.average(FISH["length"], weights=densities * weights)
        )
        assert found["number"].tolist() == [26, 26]


def test_a_year_that_missed_the_main_stratum_is_flagged():
    hauls = pd.concat([HAULS, HAULS[:4].assign(year=2001)])
    fish = pd.concat([FISH, FISH[:2].assign(year=2001)])
    found = geofish.length_mortality(hauls, catches=fish, strata=AREAS, **GROWTH).mortality
    assert found.query("year == 2001")["flag"].tolist() == ["extrapolated"] * 2


def test_each_gear_is_a_series():
    gears = LENGTHS.assign(gear=np.where(LENGTHS["tow_id"] % 2, "Engel", "Campelen"))
    found = geofish.length_mortality(gears, **GROWTH).mortality
    alone = geofish.length_mortality(gears.query("gear == 'Engel'"), **GROWTH).mortality
    assert_allclose(found.query("survey == 'Engel'")["z"], alone["z"])


def test_intervals_cover_when_the_fish_of_a_tow_are_alike_and_catches_unequal():
    rng, count = np.random.default_rng(2), 600 * 25
    table = pd.DataFrame(
        {
            "year": 1400 + np.arange(count) // 25,
            "tow": np.arange(count),
            "length": 30 + rng.gamma(6, 1, count),
            "number": rng.lognormal(3, 1.3, count),
        }
    )
    found = geofish.length_mortality(table, class_width=0, other_lc=30, periods="1400", **GROWTH)
    true = 0.335 * (50 - 36) / 6
    assert 0.92 <= found.mortality.eval(f"lower <= {true} <= upper").mean() <= 0.98


def test_flags_follow_the_tows_and_every_row_is_accounted_for():
    table = LENGTHS[~LENGTHS["tow_id"].between(17, 22)]
    result = geofish.length_mortality(table, divisions="3N", **GROWTH)
    found = result.mortality.query("region == '3N'")
    assert found["n_tows"].tolist() == [8, 8, 2]
    assert found["flag"].tolist() == ["", "", "few_tows"]
    assert found["forward_mean_flag"].iloc[0] == "few_tows"
    assert found["lower"].notna().tolist() == [True, True, False]
    assert set(result.sensitivity.query("year == 2012")["flag"]) == {"few_tows"}
    counts, used = result.tables["account"].groupby("step")["count"].sum(), table["tow_id"] <= 24
    assert counts[["read", "left out", "used"]].tolist() == [len(table), (~used).sum(), used.sum()]
    assert result.warnings == ()


@pytest.mark.parametrize("seed", range(3))
def test_neither_order_nor_units_change_z(seed):
    table = geofish.simulate_lengths(seed, years=2)
    other = table.assign(length_mm=table["length_cm"] * 10, number=table["number"] / 7)
    other = other.drop(columns="length_cm").sample(frac=1, random_state=seed)
    first = geofish.length_mortality(table, **GROWTH).mortality
    second = geofish.length_mortality(other, linf=500, k=0.335, lc=300).mortality
    assert_allclose(first["z"], second["z"])
    assert_allclose(first[["lower", "upper"]], second[["lower", "upper"]])


@pytest.mark.parametrize("by_fish", [False, True])
def test_samples_are_raised_to_the_catch_as_the_numbers_at_length_are(by_fish, tmp_path):
    survey = ROOT / "sample_data/simulated_aged_survey"
    for name in ("hauls", "catches", "lengths", "strata"):
        table = pd.read_csv(survey / f"{name}.csv")
        if name == "lengths" and by_fish:
            table = table.loc[table.index.repeat(table.pop("number"))]
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    found = geofish.length_mortality(tmp_path, catch="plaice", linf=62, k=0.17, lc=24)
    fish = whole(geofish.stratified(survey, catch="plaice").lengths).query("length > 24")
    sums = fish.assign(summed=fish["length"] * fish["number"]).groupby("year").sum()
    assert_allclose(whole(found.mortality)["mean_length"], sums["summed"] / sums["number"])
