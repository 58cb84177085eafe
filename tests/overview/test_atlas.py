"""The atlas, on a simulated survey whose species rise, fall, move and fail."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import geofish
from geofish.core.errors import Question
from geofish.overview.atlas import jobs, model
from geofish.overview.atlas.analyses import AtlasModel
from geofish.overview.atlas.community import community_table
from geofish.overview.atlas.reading import DEPTH, read_species
from geofish.overview.atlas.unrecorded import unrecorded_years
from geofish.survey.density.options import ModelOptions
from geofish.survey.tows.reading.options import TowOptions, widened

SMALL = {"knots": 12, "cell_km": 35, "family": "tweedie"}
ODD_NAME = "<b>=eel"


@pytest.fixture(scope="module")
def survey():
    return geofish.simulate_survey(years=8, tows_per_year=70)


@pytest.fixture(scope="module")
def files(survey, tmp_path_factory):
    """Plaice triples every two years, yellowtail leaves the south, and crab is recorded late."""
    tows = survey.tows.assign(haul=range(len(survey.tows)))
    step, folder = tows["year"] - 2010, tmp_path_factory.mktemp("survey")
    weights = {
        "plaice": tows["plaice_kg"] * 3 ** (step / 2 - 1),
        "yellowtail": tows["yellowtail_kg"] * np.exp(0.35 * step * (tows["lat"] - 46.5)),
        "crab": tows["plaice_kg"].where(step >= 2, 0) / 100,
        ODD_NAME: (tows["haul"] < 3) * 5e3,
    }
    catches = pd.DataFrame(weights).round(4).assign(haul=tows["haul"])
    catches = catches.melt("haul", var_name="species", value_name="weight_kg")
    catches[catches["weight_kg"] > 0].to_csv(folder / "catches.csv", index=False)
    hauls = tows.drop(columns=["plaice_kg", "yellowtail_kg"])
    hauls.assign(depth=hauls.pop("depth_m") / 1.8288).to_csv(folder / "hauls.csv", index=False)
    survey.strata.to_csv(folder / "strata.csv", index=False)
    return folder / "hauls.csv", {"catches": folder / "catches.csv", "blank_is_zero": True}


@pytest.fixture(scope="module")
def options(files):
    return files[1] | SMALL | {"strata": files[0].with_name("strata.csv")}


@pytest.fixture(scope="module")
def atlas(files, options):
    catch = ["plaice", "yellowtail", "crab", ODD_NAME]
    return geofish.atlas(files[0], catch=catch, workers=1, **options)


@pytest.fixture(scope="module")
def folder(atlas, tmp_path_factory):
    path = tmp_path_factory.mktemp("atlas") / "atlas"
    atlas.write(path)
    return path


def test_a_species_has_the_indices_of_its_own_runs(atlas, files, options):
    own = geofish.density(files[0], catch="yellowtail", **options).index
    ours = atlas.index.query("species == 'yellowtail'")
    assert ours["biomass_kg"].tolist() == pytest.approx(own["biomass_kg"].tolist(), rel=1e-6)
    design = geofish.stratified(files[0], catch="yellowtail", strata=options["strata"], **files[1])
    whole = [
        table.query("region == 'all'")["biomass_kg"].tolist()
        for table in (atlas.stratified.query("species == 'yellowtail'"), design.index)
    ]
    assert whole[0] == pytest.approx(whole[1])


def test_the_model_has_the_defaults_of_density():
    ours, theirs = AtlasModel().keywords(), ModelOptions().keywords()
    assert ours == {name: theirs[name] for name in ours}


def test_the_rise_and_the_move_are_recovered(atlas, survey):
    species = atlas.species.set_index("species")
    truth = survey.truth.query("species == 'plaice' and region == 'all'")
    slope = 10 * np.polyfit(truth["year"], np.log(truth["biomass_kg"]), 1)[0] + 5 * np.log(3)
    plaice = species.loc["plaice"]
    assert 0 < plaice["trend_per_decade_lower"] < slope < plaice["trend_per_decade_upper"]
    assert plaice["trend_per_decade"] == pytest.approx(slope, rel=0.1)
    assert species.loc["yellowtail", "north_km_per_decade"] > 100
    assert species.loc["yellowtail", "occupied_depth_m"] < plaice["occupied_depth_m"]


def test_years_that_did_not_record_a_species_make_no_trend(atlas):
    crab = atlas.species.set_index("species").loc["crab"]
    assert crab["unrecorded_years"] == "2010-2011"
    assert crab["trend_per_decade_lower"] < 0 < crab["trend_per_decade_upper"]
    summed = atlas.index.query("species != 'crab'").groupby(["region", "year"])["biomass_kg"].sum()
    community = atlas.community.set_index(["region", "year"])
    assert community["biomass_kg"].tolist() == pytest.approx(summed[community.index].tolist())
    assert community["bottom_temperature_c"].notna().mean() > 0.9


def test_years_that_did_not_record_a_species_are_blank_in_its_own_result(atlas, folder):
    own = geofish.open_result(folder / "species/crab")
    ours = atlas.index.query("species == 'crab'")
    for table in (ours, own.index, own.stratified, own.layers["regions"]):
        unrecorded = table["year"] < 2012
        assert unrecorded.any() and set(table["flag"][unrecorded]) == {"no_tows"}
        assert table["biomass_kg"][unrecorded].isna().all()
        assert table["area_km2"].notna().all()
    assert ours["biomass_kg"][ours["recorded"]].notna().all()
    assert own.layers["centre_of_gravity"]["year"].min() == 2012
    # Starting to record a species is not a rise in it.
    change = geofish.change_maps(folder, species="crab", baseline="2010-2011").change.iloc[0]
    assert change["rise_km2"] == 0 and change["flag"]
    assert geofish.profile(folder, species="crab").indicators.dropna(subset="value").size


def test_a_year_of_few_tows_is_marked_in_the_tows_with_a_catch(survey):
    tows = survey.tows.query("year < 2014")
    thinned = tows[(tows["year"] != 2011) | (tows.index % 4 == 0)]
    found = geofish.atlas(thinned, catch="plaice_kg", workers=1, **SMALL)
    marks = found.index.query("region == 'all'")["flag"].tolist()
    assert marks[1] == "few_tows" and found.occurrence["flag"].tolist() == marks


@pytest.mark.parametrize(
    ("caught", "expected"),
    [
        ([0, 1, 40, 45, 38, 2, 1], [0, 1, 5, 6]),
        ([1, 3, 6, 12, 25, 50, 60], []),
        ([50, 45, 48, 52, 47, 44, 0], []),
        ([0, 3, 2, 4, 3, 2, 3], []),
    ],
)
def test_only_a_sudden_lasting_absence_counts_as_unrecorded(caught, expected):
    catches = np.concatenate([np.arange(100) < count for count in caught])
    tows = pd.DataFrame({"year": np.repeat(range(7), 100), "amount": catches})
    assert unrecorded_years(tows) == expected


def test_a_failure_costs_one_page_and_names_stay_text(atlas, folder):
    assert atlas.converged and atlas.species["converged"].tolist() == [True, True, True, False]
    assert "at least 5 catches" in atlas.species["failure"].iloc[3]
    html = (folder / "report.html").read_text(encoding="utf-8")
    assert ODD_NAME not in html and "&lt;b&gt;=eel" in html
    assert not re.search(r'(src|href)="(https?:)?//', html)
    assert "could not be drawn" not in html
    for entry in json.loads((folder / "summary.json").read_text())["species"]:
        assert f'id="{entry["anchor"]}"' in html
        paths = [entry["page"], *(raster["file"] for raster in entry["rasters"])]
        assert entry["failure"] or all((folder / path).is_file() for path in paths)
    pdf = (folder / "report.pdf").read_bytes()
    assert b"/Title (Yellowtail)" in pdf and b"/Title (Plaice)" in pdf


def test_one_species_goes_on_to_other_analyses(atlas, folder):
    own = folder / "species/plaice"
    ours = atlas.index.query("species == 'plaice' and region == '3N'")["biomass_kg"].tolist()
    for source in (own, atlas.result("Plaice"), geofish.open_result(folder).result("plaice")):
        again = geofish.predict(source, cell_km=35).index.query("region == '3N'")
        assert again["biomass_kg"].tolist() == pytest.approx(ours, rel=1e-3)
    slopes = [
        geofish.habitat(source, species="plaice").knots["slope"].tolist()
        for source in (own, folder)
    ]
    assert slopes[0] == slopes[1]
    one = geofish.profile(folder, species="plaice").indicators
    assert one["value"].tolist() == geofish.profile(own).indicators["value"].tolist()
    with pytest.raises(geofish.InputError, match="whole atlas"):
        geofish.rerun(own)
    assert "diversity" in set(geofish.profile(folder).indicators["indicator"])
    with pytest.raises(Question) as asked:
        geofish.change_maps(folder)
    assert geofish.change_maps(folder, **asked.value.choices[0].options).change["ratio"][0] > 2


def test_it_carries_on_from_a_checkpoint_and_rerun_adds_a_year(survey, tmp_path, monkeypatch):
    path, tows = tmp_path / "tows.csv", survey.tows
    tows[tows["year"] < 2012].to_csv(path, index=False)
    asked = {"top": 1, "workers": 1, "checkpoint": tmp_path / "kept", **SMALL}
    first = geofish.atlas(path, **asked)
    first.write(tmp_path / "first")
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "portrait_of", None)
        pd.testing.assert_frame_equal(geofish.atlas(path, **asked).index, first.index)
    tows[tows["year"] < 2013].to_csv(path, index=False)
    later = geofish.rerun(tmp_path / "first", input=path)
    assert later.index["year"].max() == 2012
    assert first.species["species"][0] in set(later.tables["changes"]["subject"])


def test_species_are_the_most_caught_with_enough_tows_and_depths_are_in_metres(files, survey):
    chosen = read_species(files[0], None, 5, None, widened(TowOptions(**files[1])), (None, None))[
        ""
    ]
    assert set(chosen.order[:2]) == {"plaice", "yellowtail"} and chosen.order[2:] == ["crab"]
    depths = chosen.species["plaice"].tows.table.frame[DEPTH]
    assert depths.tolist() == pytest.approx(survey.tows["depth_m"].tolist())


def test_bad_requests_are_refused_before_any_fit(survey):
    with pytest.raises(geofish.InputError, match="not both"):
        geofish.atlas(survey.tows, catch="plaice_kg", top=2)
    with pytest.raises(geofish.InputError, match="cod_kg"):
        geofish.atlas(survey.tows, catch="plaice_kg,cod_kg")
    many = survey.tows.assign(survey=[f"trip {row % 21}" for row in range(len(survey.tows))])
    with pytest.raises(Question, match="separate surveys"):
        geofish.atlas(many.assign(cod_kg=many["plaice_kg"] / 2), top=3)


def test_each_season_has_its_own_page_and_index(survey):
    tows = survey.tows.query("year == 2010")
    fall = geofish.simulate_survey(seed=2, years=2, tows_per_year=70).tows.query("year == 2010")
    both = pd.concat([tows.assign(season="spring"), fall.assign(season="fall")])
    found = geofish.atlas(both, catch="plaice_kg", workers=1, **SMALL)
    own = geofish.density(both, catch="plaice_kg", **SMALL).index
    columns = ["survey", "region", "biomass_kg"]
    pd.testing.assert_frame_equal(found.index[columns], own[columns], rtol=1e-4)
    assert found.species.columns[0] == "species" and found.species["folder"].is_unique
    with pytest.raises(Question) as asked:
        found.result("plaice_kg")
    chosen = found.result(**asked.value.choices[1].options).index["biomass_kg"]
    assert chosen[0] == found.index.query("region == 'all'")["biomass_kg"].iloc[1]


@pytest.mark.parametrize("rho", [0.0, 0.7])
def test_trend_intervals_cover_the_truth_whatever_the_runs_of_years(rho):
    random, years = np.random.default_rng(3), np.delete(np.arange(20), 7)
    root = np.linalg.cholesky(rho ** np.abs(np.subtract.outer(years, years)))
    covered = []
    for _ in range(100):
        se = random.uniform(0.1, 0.3, len(years))
        values = 0.03 * years + 0.3 * root @ random.normal(size=19) + random.normal(0, se)
        found = model.trend(years, values, se)
        covered.append(found.lower < 0.3 < found.upper)
    assert np.mean(covered) >= 0.9


def test_diversity_and_preferred_temperature_by_hand():
    index = pd.DataFrame({"species": ["a", "b"], "biomass_kg": [30.0, 10.0], "se_log": [0.4, 0.0]})
    species = index[["species"]].assign(
        converged=True, unrecorded_years="", occupied_temperature_c=[2.0, 10.0]
    )
    total = geofish.core.measure.WEIGHT.total
    [row] = community_table(
        index.assign(region="all", year=2000, flag=""), species, total, None
    ).itertuples()
    assert row.preferred_temperature_c == pytest.approx(4)
    assert row.diversity == pytest.approx(0.75**-0.75 * 0.25**-0.25)
    assert row.se_log == pytest.approx(0.3)


def test_the_maritimes_survey_as_issued(reference):
    reading = widened(TowOptions(keep="SEASON=SUMMER", years="1996-2004"))
    source = reference / "agency_surveys/dfo_maritimes_whole"
    found = read_species(source, "haddock,2211,11", None, None, reading, (None, None))[""].species
    names = [(each.name, each.scientific_name) for each in found.values()]
    assert names == [("Haddock", "Melanogrammus aeglefinus"), ("Pandalus borealis",) * 2]
    assert unrecorded_years(found["2211"].tows.observed) == [1996, 1997, 1998]
    assert 100 < found["haddock"].tows.table.frame[DEPTH].median() < 125  # It is in fathoms.
