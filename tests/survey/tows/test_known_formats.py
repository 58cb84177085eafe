"""Each known format's rules, on small surveys whose right catches are plain."""

import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.errors import InputError, Question

COD, PLAICE, TOWS = 126436, 127143, 24


def places(count=TOWS, lon=16.0, lat=55.3):
    steps = np.arange(count)
    return lon + steps / 50, lat + steps % 5 / 20


def packed(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, table in members.items():
            archive.writestr(name, table if isinstance(table, str) else table.to_csv(index=False))
    return path


def kg(source, **options):
    return geofish.read_tows(source, **options).frame["catch_kg"].to_numpy()


def answered(question, place, source, **options):
    return kg(source, **options | dict(question.value.choices[place].options))


@pytest.fixture
def baltic():
    """Two ships. Every haul has 6.4 kg of cod and 3.2 kg of plaice."""
    lon, lat = places()
    key = pd.DataFrame(
        {"Survey": "BITS", "Year": 2004, "Quarter": 4, "Ship": np.repeat(["A", "B"], TOWS // 2)}
    ).assign(HaulNo=np.arange(TOWS))
    hauls = key.assign(ShootLong=lon, ShootLat=lat, HaulDur=30, HaulVal="V", DataType="R")
    fish = key.assign(SpecVal=1, Sex="U", CatIdentifier=1, SubFactor=1, LngtCode=1, LngtClass=40)
    rows = pd.concat(
        fish.assign(ValidAphiaID=code, TotalNo=n, HLNoAtLngt=n, CatCatchWgt=640 * n)
        for code, n in ((COD, 10), (PLAICE, 5))
    )
    return hauls.assign(StdSpecRecCode=1, BySpecRecCode=1), rows.reset_index(drop=True)


def datras(hauls, rows, catch, **options):
    return kg(hauls, catches=rows, catch=catch, per_hour=True, **options)


def test_stations_with_no_oxygen_are_zeros_even_with_no_duration(baltic):
    hauls, rows = baltic
    hauls.loc[:5, ["HaulVal", "HaulDur"]] = "N", -9
    assert_allclose(datras(hauls, rows[rows["HaulNo"] > 5], "cod"), [0] * 6 + [6.4] * 18)


@pytest.mark.parametrize("column", ["BySpecRecCode", "BycSpecRecCode", "BycatchSpeciesCode"])
def test_bycatch_that_was_not_recorded_is_no_zero_but_a_standard_species_is(baltic, column):
    hauls, rows = baltic
    hauls = hauls.drop(columns="BySpecRecCode").assign(**{column: [1] * 12 + [0] * 12})
    rows = pd.concat([rows[rows["Ship"] == "A"], rows[rows["Ship"] == "B"][:12]])
    rows.loc[rows["Ship"] == "B", "ValidAphiaID"] = 126425
    assert_allclose(datras(hauls, rows, "plaice"), [3.2] * 12)
    assert_allclose(datras(hauls, rows, "Gadus morhua"), [6.4] * 12 + [0] * 12)
    older = hauls[:12].rename(columns={column: "BySpecRecCode"})
    assert_allclose(datras(pd.concat([older, hauls[12:]]), rows, "plaice"), [3.2] * 12)
    hauls.loc[12:, "StdSpecRecCode"] = 2  # Only the pelagic standard species.
    assert_allclose(datras(hauls, rows, "cod"), [6.4] * 12)


@pytest.mark.parametrize(("listing", "expected"), [(1, []), (8, [3.2] * 8 + [0] * 4)])
def test_a_ships_own_list_of_species_shows_in_its_records(baltic, listing, expected):
    hauls, rows = baltic
    hauls.loc[12:, "BySpecRecCode"] = 4
    rows = rows[(rows["ValidAphiaID"] == COD) | (rows["HaulNo"] < 12 + listing)]
    assert_allclose(datras(hauls, rows, "plaice"), [3.2] * 12 + expected)


def test_an_invalid_record_is_neither_a_catch_nor_a_zero(baltic):
    hauls, rows = baltic
    rows.loc[:2, "SpecVal"] = 0
    rows = pd.concat([rows, rows[3:4].assign(SpecVal=0, CatIdentifier=2, CatCatchWgt=9000)])
    assert_allclose(datras(hauls, rows, "cod"), [6.4] * (TOWS - 3))
    assert_allclose(datras(hauls, rows, "plaice"), [3.2] * TOWS)
    assert len(datras(hauls, rows, "cod", keep="SpecVal=0,1")) == TOWS


@pytest.mark.parametrize("survey_format", [None, "none"])
def test_a_survey_given_twice_has_its_fish_once(baltic, survey_format):
    hauls, rows = (pd.concat([table, table]) for table in baltic)
    options = {"weight_column": "CatCatchWgt", "catch_unit": "g", "survey_format": survey_format}
    rows = rows.rename(columns={"HLNoAtLngt": "number"}) if survey_format else rows
    result = geofish.tows(hauls, catches=rows, catch=COD, swept_area=0.05, **options)
    assert_allclose(result.tables["tows"]["catch_kg"], [6.4] * TOWS)
    assert result.tables["lengths"]["number"].sum() == 10 * TOWS


def test_an_archive_may_hold_copies_and_years_but_not_two_versions(baltic, tmp_path):
    hauls, rows = baltic
    members = {"HH.csv": hauls, "HL.csv": rows, "old/HH.csv": hauls, "HL (1).csv": rows}
    members |= {"HH_2005.csv": hauls.assign(Year=2005), "HL_2005.csv": rows.assign(Year=2005)}
    path = packed(tmp_path / "a.zip", members)
    assert_allclose(kg(path, catch="cod", per_hour=True), [6.4] * 2 * TOWS)
    path = packed(tmp_path / "b.zip", members | {"HL (1).csv": rows.assign(CatCatchWgt=5000)})
    with pytest.raises(InputError, match=r"HL \(1\).*some of the same tows"):
        kg(path, catch="cod", per_hour=True)


@pytest.fixture
def renamed():
    """A flounder that changed its genus halfway, and a skate, with 2 kg in each row."""
    lon, lat = places()
    tows = pd.DataFrame({"haul": np.arange(TOWS), "year": 2020, "lon": lon, "lat": lat})
    names = np.repeat(["Limanda ferruginea", "Myzopsetta ferruginea"], TOWS // 2)
    rows = [
        tows.assign(species_code=42, scientific_name=names),
        tows.assign(species_code=201, scientific_name="Amblyraja radiata (Donovan, 1808)"),
    ]
    return pd.concat(rows, ignore_index=True).assign(weight_kg=2.0, swept_km2=0.03)


def test_a_species_is_found_under_its_other_name_or_code(renamed):
    assert_allclose(kg(renamed, catch="Limanda ferruginea"), [2] * TOWS)
    renamed.loc[TOWS + 12 :, "species_code"] = 9201
    for catch in ("201", "9201", "amblyraja radiata"):
        assert_allclose(kg(renamed, catch=catch), [2] * TOWS)


def test_either_half_of_a_bilingual_name_will_do(renamed):
    rows = renamed.assign(scientific_name=np.repeat(["dab__limande", "thorny_skate__raie"], TOWS))
    assert_allclose(kg(rows, catch="thorny skate") + kg(rows, catch="limande"), [4] * TOWS)


def test_names_of_one_code_that_a_tow_tells_apart_are_asked_about(renamed):
    both = pd.concat([renamed, renamed[:1].assign(scientific_name="Myzopsetta ferruginea")])
    with pytest.raises(Question, match="Myzopsetta") as question:
        kg(both, catch="Limanda ferruginea")
    sums = [answered(question, place, both, catch="Limanda ferruginea").sum() for place in (0, 1)]
    assert sums == [2 * TOWS + 2, TOWS]


@pytest.fixture
def download():
    """NEFSC's tables for a cruise before TOGA and one after. Tow n has n kg of each sex."""
    lon, lat = places(lon=-72.5, lat=40.0)
    key = pd.DataFrame({"CRUISE6": np.repeat([200807, 200904], 12), "STRATUM": "01010"})
    key = key.assign(STATION=[f"{n:04}" for n in range(1, TOWS + 1)], STATUS_CODE=10)
    stations = key.assign(SHG=[111] * 10 + [137, 136] + [111] * 11 + [147])
    stations = stations.assign(TOGA=[""] * 12 + [1334] + [1111] * 10 + [1324], TOWDUR=30)
    stations = stations.assign(EST_YEAR=key["CRUISE6"] // 100, DECDEG_BEGLAT=lat, DECDEG_BEGLON=lon)
    weights = np.arange(1.0, TOWS + 1)
    fish = pd.concat(key.assign(SVSPP="015", CATCHSEX=sex) for sex in (1, 2))
    catches = fish.assign(EXPCATCHNUM=3, EXPCATCHWT=[*weights, *(weights + 0.5)])
    cruises = pd.DataFrame({"CRUISE6": [200807, 200904], "SEASON": "FALL", "YEAR": [2008, 2009]})
    return {
        "22560_UNION_FSCS_SVSTA.csv": stations,
        "22560_UNION_FSCS_SVCAT.csv": catches.assign(SCIENTIFIC_NAME="Squalus acanthias (spurdog)"),
        "22560_UNION_FSCS_SVLEN.csv": fish.assign(LENGTH=70, EXPNUMLEN=3),
        "22560_UNION_FSCS_SVBIO.csv": fish.assign(LENGTH=70, INDID=1, STOM_WGT=8.5),
        "22560_SVDBS_CRUISES.csv": cruises.assign(STATUS_CODE=15),
        "SVDBS_SVMSTRATA.csv": pd.DataFrame(
            {"stratum": ["01010", "01990"], "stratum_name": "SNE", "stratum_area": [2516, None]}
        ),
    }


@pytest.mark.parametrize("given", ["all.zip", "all", "all/22560_UNION_FSCS_SVSTA.csv"])
def test_nefsc_download_keeps_representative_tows_and_brings_its_strata(download, tmp_path, given):
    shutil.unpack_archive(packed(tmp_path / "all.zip", download), tmp_path / "all")
    tows = geofish.read_tows(tmp_path / given, catch="spurdog", keep="SEASON=FALL")
    good = np.delete(np.arange(1, TOWS + 1), [10, 12])
    assert_allclose(tows.frame["catch_kg"], 2 * good + 0.5)
    strata = geofish.stratified(tows).tables["strata"]
    assert_allclose(strata["area_km2"], 2516 * 1.852**2)
    assert_allclose(tows.frame["swept_km2"], 0.0384)


def test_nefsc_lengths_come_from_their_own_table(download, tmp_path):
    path = packed(tmp_path / "all.zip", download)
    result = geofish.length_mortality(path, catch="spiny dogfish", linf=100, k=0.1, lc=50)
    assert_allclose(result.tables["mortality"]["mean_length"], 70)


@pytest.mark.parametrize("survey_format", [None, "none"])
def test_no_other_table_stands_in_for_catches_that_cannot_be_read(
    download, tmp_path, survey_format
):
    options = {"catch": "15", "swept_area": 0.03, "survey_format": survey_format}
    name = "22560_UNION_FSCS_SVCAT.csv"
    text = download[name].to_csv(index=False).replace("0003,10,", "0003,", 1)
    with pytest.raises(InputError, match=r"SVCAT.*line"):
        kg(packed(tmp_path / "a.zip", download | {name: text}), **options)
    notes = {"notes.txt": "1,2\n3,4\n"}
    assert kg(packed(tmp_path / "b.zip", download | notes), **options)[0] == 2.5
    del download[name]
    with pytest.raises(InputError, match=r"15|catches"):
        kg(packed(tmp_path / "c.zip", download), **options)


def test_a_damaged_table_that_the_format_does_not_need_is_passed_over(download, tmp_path):
    name = "22560_UNION_FSCS_SVBIO.csv"
    download[name] = download[name].to_csv(index=False).replace("0003,10,", "0003,", 1)
    assert kg(packed(tmp_path / "a.zip", download), catch="15")[0] == 2.5


def test_two_tables_that_could_be_the_catches_are_asked_about(renamed, tmp_path):
    catches = renamed[["haul", "species_code", "weight_kg"]]
    members = {"hauls.csv": renamed[:TOWS][["haul", "year", "lon", "lat", "swept_km2"]]}
    members |= {"kept.csv": catches, "thrown.csv": catches.assign(weight_kg=1.0)}
    with pytest.raises(Question, match="kept or thrown") as question:
        kg(packed(tmp_path / "a.zip", members), catch="42")
    assert_allclose(answered(question, 1, tmp_path / "a.zip", catch="42"), 1)


def test_fishglob_is_read_by_its_densities():
    lon, lat = places()
    hauls = pd.DataFrame({"survey": "EBS", "haul_id": [f"EBS {n}" for n in range(TOWS)]})
    hauls = hauls.assign(year=2015, longitude=lon, latitude=lat, quarter=[2, 3] * 12, haul_dur=0.5)
    hauls = hauls.assign(survey_unit="EBS", area_swept=0.04, wgt=0, num=0, wgt_cpue=9.0)
    names = [("Gadus chalcogrammus", "Theragra chalcogramma", 300735), ("Raja", "Raja sp.", 105766)]
    pollock, skates = (
        hauls.assign(accepted_name=name, verbatim_name=old, aphia_id=code, num_cpua=70.0)
        for name, old, code in names
    )
    young = pollock[:1].assign(verbatim_name="pollock, age 0", wgt_cpua=5.0)
    rows = pd.concat([pollock[:20].assign(wgt_cpua=120.0), young, skates.assign(wgt_cpua=3.0)])
    for catch in ("Gadus chalcogrammus", "Theragra chalcogramma", "300735"):
        tows = geofish.read_tows(rows, catch=catch)
        density = tows.frame["catch_kg"] / tows.frame["swept_km2"]
        assert_allclose(density, [125] + [120] * 19 + [0] * 4)
    assert tows.separate_by == "survey_unit"
    counts = geofish.read_tows(rows, catch="Raja", numbers=True).frame
    assert_allclose(counts["catch_kg"] / counts["swept_km2"], 70)


def test_newfoundland_set_details_have_a_row_for_the_set_and_one_for_each_catch():
    lon, lat = places(lon=50.0, lat=45.0)
    sets = pd.DataFrame({"vessel": 30, "trip": 7, "set": np.arange(TOWS), "survey.year": 1995})
    sets = sets.assign(NAFOdiv="3N", strat=360, **{"long.start": lon, "lat.start": lat})
    sets = sets.assign(**{"dist.towed": 0.7, "set.type": [3] + [1] * 23, "strat.area": 2992})
    sets["data.series"] = np.repeat(["Engel", "Campelen"], 12)
    rows = pd.concat([sets.assign(rec=5), sets[::2].assign(rec=6, spec=438, weight=4.0, number=3)])
    tows = geofish.read_tows(rows, catch="Gadus morhua").frame
    assert_allclose(tows["catch_kg"], ([4, 0] * 12)[1:])
    assert_allclose(tows["swept_km2"], [0.04445] * 11 + [0.02495] * 12)
    assert_allclose(tows["lon"], -lon[1:])


def test_a_set_whose_mission_is_not_listed_costs_no_other_its_season(tmp_path):
    sets = pd.DataFrame({"MISSION": ["X1", "X2"] + ["A1"] * 8, "SETNO": range(10), "STRAT": 460})
    sets = sets.assign(TYPE=[8] + [1] * 9, SDATE="2019-07-20", SLAT=4310.5, SLONG=6220.0, DIST=1.75)
    sets[["MISSION", "SETNO"]].assign(SPEC=11, TOTWGT=5.0).to_csv(tmp_path / "GSCAT.csv")
    sets.to_csv(tmp_path / "GSINF.csv", index=False)
    (tmp_path / "GSMISSIONS.csv").write_text("MISSION,YEAR,SEASON\nA1,2019,SUMMER\n")
    assert len(kg(tmp_path, catch="haddock", keep="SEASON=SUMMER")) == 8
    tows = geofish.read_tows(tmp_path, catch="11")
    assert tows.frame["year"].tolist() == [2019] * 9
    assert "1 of 10 rows (line 3), so their SEASON" in " ".join(tows.warnings)


def test_keep_takes_ranges_and_refuses_a_misspelt_value(renamed):
    assert len(kg(renamed, catch="42", keep="haul=3-9,20")) == 8
    with pytest.raises(InputError, match=r'no "tron".*"torn"'):
        kg(renamed.assign(net=["good", "torn"] * TOWS), catch="42", keep="net!=tron")


def test_catches_with_no_haul_are_asked_about_where_a_haul_has_no_catch(renamed):
    hauls = renamed[:TOWS][["year", "haul", "lon", "lat", "swept_km2"]]
    catches = renamed[:TOWS][["year", "haul", "species_code", "weight_kg"]]
    others = pd.concat([catches[4:], catches.assign(year=2021)])
    assert kg(hauls, catches=others, catch="42").sum() == 2 * (TOWS - 4)
    slipped = catches.assign(haul=catches["haul"] + 4)
    with pytest.raises(Question, match="4 of 24 rows") as question:
        kg(hauls, catches=slipped, catch="42")
    assert answered(question, 0, hauls, catches=slipped, catch="42").sum() == 2 * (TOWS - 4)


def test_a_format_may_be_like_a_known_one_and_its_rules_must_apply(baltic, tmp_path):
    path = tmp_path / "ours.toml"
    path.write_text('format_version = 1\nlike = "datras"\nkeep = { Ship = ["B"] }\n')
    assert_allclose(datras(*baltic, "cod", survey_format=path), [6.4] * 12)
    path.write_text('format_version = 1\nlike = "datras"\nkeep = { Shipp = ["B"] }\n')
    with pytest.raises(InputError, match='no column "Shipp"'):
        datras(*baltic, "cod", survey_format=path)
