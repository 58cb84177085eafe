"""Indices at age from lengths and aged fish, against a known truth and keys made by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.errors import InputError
from geofish.survey.tows.simulate import simulate_aged_survey

AGES = range(2, 8)


def aged_tows(survey, seed, years=3):
    """Give patchy catches of cohorts that differ in strength."""
    rng, tows = np.random.default_rng(seed), survey.tows.query(f"year < {2010 + years}")
    born, patches = rng.normal(0, 0.6, 30), rng.gamma(1.5, 1 / 1.5, len(tows))
    means = {a: 30 * np.exp(born[tows["year"] - 2000 - a] - 0.35 * a) * patches for a in AGES}
    counts = {f"age_{age}": rng.poisson(mean) for age, mean in means.items()}
    return tows.assign(survey_time=0.4, **counts)


def indices(files, survey, **options):
    tables = {"catches": files["catches"], "lengths": files["lengths"], "aged": files["ages"]}
    options = {"catch": "plaice", "strata": survey.strata, "plus_age": 7} | tables | options
    return geofish.age_indices(files["hauls"], **options)


def truth(tows, survey):
    return geofish.age_indices(tows, ages=[f"age_{a}" for a in AGES], strata=survey.strata).whole


@pytest.fixture(scope="module")
def files(survey):
    return simulate_aged_survey(aged_tows(survey, 1))


@pytest.fixture(scope="module")
def result(files, survey):
    return indices(files, survey)


def test_keys_recover_the_ages_that_were_caught_within_their_own_errors(survey):
    """The otoliths are picked by length, so their plain shares at age are far from the truth."""
    tows = aged_tows(survey, 2, years=5)
    found = indices(simulate_aged_survey(tows, measured=10**6), survey).whole
    errors = np.log(found["index"] / truth(tows, survey)["index"])
    assert abs(errors.mean()) < 0.04
    assert 0.6 < np.sqrt(np.mean((errors / found["key_log_se"]) ** 2)) < 1.3
    assert (found["log_se"] > found["key_log_se"]).all()


def test_a_key_is_the_share_of_the_aged_fish_and_the_ages_add_up(result, files, survey):
    counts = files["ages"].groupby(["year", "sex", "length_cm"])["age"].value_counts(normalize=True)
    keys = result.keys_by_sex.set_index(["year", "sex", "length", "age"])["share"]
    assert_allclose(keys[counts.index], counts)
    assert list(result.keys)[:4] == ["year", "length", "age", "share"]
    assert_allclose(result.keys.groupby(["year", "length"])["share"].sum(), 1)
    tables = {name: files[name] for name in ("catches", "lengths")}
    totals = geofish.stratified(files["hauls"], catch="plaice", strata=survey.strata, **tables)
    abundance = totals.abundance.query("region == 'all'")["fished_abundance"]
    assert_allclose(result.whole.groupby("year")["fished_numbers"].sum(), abundance)
    # The key of both sexes gives the same numbers at age from the numbers at length.
    both = result.keys.merge(totals.lengths.query("region == 'all'"), on=["year", "length"])
    at_age = (both["share_x"] * both["number"]).groupby([both["year"], both["age"]]).sum()
    assert_allclose(at_age, result.whole["numbers"], rtol=0.05)


def test_lengths_with_no_aged_fish_are_filled_and_a_year_with_none_is_blank(files, survey):
    aged = files["ages"].query("year != 2011 and not (year == 2012 and 26 < length_cm < 36)")
    found = indices(files, survey, aged=aged)
    whole, true = (
        found.whole.set_index("year"),
        truth(aged_tows(survey, 1), survey).set_index("year"),
    )
    assert whole.loc[2011, "index"].isna().all() and (whole.loc[2011, "reason"] != "").all()
    assert any("2011" in warning for warning in found.warnings)
    last = whole.loc[2012]
    assert last["modelled_share"].max() > 0.5 and "filled" in set(last["flag"])
    assert (abs(np.log(last["index"] / true.loc[2012, "index"])) < 2.5 * last["key_log_se"]).all()
    assert 2011 not in set(found.keys["year"])


def test_units_counts_and_the_order_of_rows_change_nothing(result, files, survey):
    aged = files["ages"].assign(length=10 * files["ages"]["length_cm"]).drop(columns="length_cm")
    aged = aged.groupby(list(aged)).size().reset_index(name="number").sample(frac=1, random_state=1)
    lengths = files["lengths"].loc[files["lengths"].index.repeat(files["lengths"]["number"])]
    lengths = lengths.assign(length_mm=10 * lengths.pop("length_cm")).drop(columns="number")
    found = indices(files, survey, aged=aged, lengths=lengths).indices
    assert_allclose(found[["index", "log_se"]], result.indices[["index", "log_se"]])


def test_fish_of_no_tow_need_their_year_and_season(result, files, survey):
    aged = files["ages"].drop(columns="haul")
    assert_allclose(indices(files, survey, aged=aged).whole["index"], result.whole["index"])
    hauls = files["hauls"].assign(season=np.where(files["hauls"]["haul"] % 2, "spring", "fall"))
    with pytest.raises(InputError, match="do not say which"):
        indices(files | {"hauls": hauls}, survey, aged=aged)
    assert set(indices(files | {"hauls": hauls}, survey).keys["survey"]) == {"spring", "fall"}


def test_bad_ages_and_missing_tables_are_refused(files, survey):
    aged = files["ages"]
    for options, words in [
        ({"aged": aged.assign(age=aged["age"].mask(aged.index == 3, -1))}, "is no age"),
        ({"aged": aged.assign(age=aged["age"].astype(str).replace("5", "5+"))}, "from 2 to 5"),
        ({"aged": aged.head(10)}, "25 aged fish"),
        ({"aged": None}, "no aged fish"),
        ({"ages": "age_2"}, "aged already"),
    ]:
        with pytest.raises(InputError, match=words):
            indices(files, survey, **options)


def test_maritimes_samples_are_raised_and_single_fish_are_aged(result, files, survey, tmp_path):
    """GSDET has a row for each aged fish, and one with the number of the others at each length."""

    def named(table):
        return table.assign(MISSION="NED" + table["year"].astype(str), SETNO=table["haul"], SPEC=40)

    hauls, cell = files["hauls"], ["year", "haul", "sex", "length_cm"]
    rest = files["lengths"].set_index(cell)["number"]
    rest = rest.sub(files["ages"].groupby(cell).size(), fill_value=0).reset_index(name="CLEN")
    fish = named(pd.concat([files["ages"].assign(CLEN=1), rest.query("CLEN > 0")]))
    tables = {
        "GSINF": named(hauls).assign(STRAT=hauls["stratum"], TYPE=1, SLAT_DD=hauls["lat"]),
        "GSCAT": named(files["catches"]).rename(columns={"weight_kg": "TOTWGT", "number": "TOTNO"}),
        "GSDET": fish.assign(
            FLEN=fish["length_cm"], FSEX=1 + (fish["sex"] == "F"), AGE=fish["age"]
        ),
    }
    for name, table in tables.items():
        own = ["year", "lon", "lat", "swept_km2", "survey_time"] if name == "GSINF" else []
        table[[*filter(str.isupper, table.drop(columns="SPEC" if own else [])), *own]].to_csv(
            tmp_path / f"{name}.csv", index=False
        )
    design = {"strata": survey.strata, "swept_area": "swept_km2", "lon": "lon", "lat": "lat"}
    design |= {"position_format": "degrees", "west_positive": False}
    found = geofish.age_indices(tmp_path / "GSINF.csv", catch=40, plus_age=7, **design)
    assert_allclose(found.whole[["index", "log_se"]], result.whole[["index", "log_se"]])
    growth = {"linf": 62, "k": 0.17, "lc": 20, "catch": 40, "repeats": "add"}
    mortality = geofish.length_mortality(tmp_path / "GSINF.csv", **growth, **design)
    assert any("TOTNO" in str(entry) for entry in mortality.summary["account"].values())


def test_the_datras_file_needs_only_its_species(reference):
    [path] = (reference / "agency_surveys/ices_datras").glob("*.csv")
    result = geofish.age_indices(path, catch="cod")
    # The file has 356 aged cod, of which those of 40 cm are aged 3 and 4.
    lines = [line.split(",") for line in path.read_text().splitlines() if line.startswith("CA,")]
    counts = pd.DataFrame([(x[17], x[21], int(x[22])) for x in lines]).groupby([0, 1])[2].sum()
    key = result.keys.query("length == 40.5").set_index("age")["share"]
    assert_allclose(key[[3, 4]], counts["40"] / counts["40"].sum())
    assert result.aged["n_aged"].sum() == counts.sum()
    assert set(result.indices["unit"]) == {"per hour"} and (result.indices["index"] > 0).all()
    assert set(result.indices.query("age == 1")["flag"]) == {"extrapolated"}


def test_a_tows_result_hands_on_its_numbers_lengths_and_aged_fish(result, files, survey, tmp_path):
    for name, table in files.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    tows = geofish.tows(tmp_path, catch="plaice", strata=survey.strata)
    found = geofish.age_indices(tows, plus_age=7).indices
    assert_allclose(found[["index", "log_se"]], result.indices[["index", "log_se"]])
