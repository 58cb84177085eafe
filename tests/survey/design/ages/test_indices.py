"""Numbers at age and length from a density model for each, against a known truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.errors import InputError

SHARES = {2: 1.0, 3: 0.4}
MODEL = {"family": "negative-binomial", "spatiotemporal": "off", "knots": 15, "workers": 1}


def density(places, age):
    """The young keep to shallow water, and both ages grow more numerous."""
    slope = -1.0 if age == 2 else 0.5
    pattern = slope * np.log(places["depth_m"] / 100) + 0.4 * np.sin(places["lon"])
    return 400 * SHARES[age] * np.exp(pattern + 0.2 * (places["year"] - 2010))


@pytest.fixture(scope="module")
def tows(survey):
    """There was no survey in 2012, and a second gear catches half as many."""
    tows, rng = survey.tows.query("year != 2012"), np.random.default_rng(1)
    tows = tows.assign(survey_time=0.4, gear=np.where(rng.random(len(tows)) < 0.5, "a", "b"))
    effort = tows["swept_km2"] * np.where(tows["gear"] == "a", 1, 0.5)
    means = {f"age_{age}": effort * density(tows, age) for age in SHARES}
    return tows.assign(**{k: rng.negative_binomial(3, 3 / (3 + x)) for k, x in means.items()})


@pytest.fixture(scope="module")
def result(tows, survey):
    terms = {"formula": "log(depth_m)", "catchability": "C(gear)", "grid": survey.grid}
    return geofish.age_indices(tows, ages="age_2,age_3", estimator="density", **terms, **MODEL)


def test_numbers_by_division_are_within_their_errors_of_the_truth(result, survey):
    grid = survey.grid.assign(region=geofish.divisions().label(survey.grid.lon, survey.grid.lat))
    rows, scores = pd.concat([result.indices, result.whole]), []
    assert len(rows) == 4 * 4 * 2 and 2012 not in set(rows["year"])
    for row in rows.itertuples():
        cells = grid[(grid["region"] == row.region) | (row.region == "all")].assign(year=row.year)
        truth = cells["area_km2"] @ density(cells, row.age)
        scores.append(np.log(row.numbers / truth) / row.log_se)
    assert rows["log_se"].max() < 0.15
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.5
    assert_allclose(rows["numbers"], rows["index"] * rows["area_km2"])
    added = result.indices.groupby(["year", "age"])["numbers"].sum()
    assert_allclose(added, result.whole["numbers"])


def test_each_ages_fit_is_saved_for_predict(result, tmp_path):
    result.write(tmp_path / "ages")
    geofish.open_result(tmp_path / "ages").write(tmp_path / "again")
    index = geofish.predict(tmp_path / "again/fits/age_3.geofish").index.query("region == 'all'")
    whole = result.whole.query("age == 3")
    assert_allclose(index[["abundance", "se_log"]], whole[["numbers", "log_se"]], 1e-6)


def test_ages_cover_the_strata_and_add_up_to_the_density_index(tows, survey):
    """The areas are stated larger than the ground, so that an outline of the tows cannot pass."""
    tows = tows.query("gear == 'a'")
    strata = survey.strata.assign(area_km2=1.3 * survey.strata["area_km2"])
    asked = {"strata": strata, "spatiotemporal": "off", "knots": 15, "cell_km": 20}
    ages = geofish.age_indices(tows, ages="age_2,age_3", estimator="density", workers=1, **asked)
    both = tows.assign(fish_number=tows["age_2"] + tows["age_3"])
    index = geofish.density(both, catch="fish_number", **asked).index.set_index(["region", "year"])
    added = pd.concat([ages.indices, ages.whole]).groupby(["region", "year"])
    index = index.loc[list(added.groups)]
    assert_allclose(added["area_km2"].first(), index["area_km2"])
    assert_allclose(added["numbers"].sum(), index["abundance"], rtol=0.1)
    assert_allclose(added["numbers"].sum()["all"], index["abundance"]["all"], rtol=0.03)
    assert_allclose(ages.whole["numbers"].sum(), index["abundance"]["all"].sum(), rtol=0.005)


def test_a_division_with_no_tow_in_a_year_has_no_row_and_no_warning(tows):
    missed = (geofish.divisions().label(tows["lon"], tows["lat"]) == "3O") & (tows["year"] == 2011)
    found = geofish.age_indices(tows[~missed], ages="age_2", estimator="density", **MODEL)
    assert found.indices.query("region == '3O' and year == 2011").empty
    assert not any("with no tow" in note for note in found.warnings)


def test_an_assessment_takes_the_error_of_the_whole_area(result):
    from types import SimpleNamespace

    from geofish.population.stocks.reading.survey_results import SurveyResults
    from geofish.results.result import as_input_result

    reader = SurveyResults({"survey_errors": True}, SimpleNamespace(divisions="3LNO"), [])
    read = reader.read(as_input_result(result))
    assert_allclose(read[["value", "log_se"]], result.whole[["index", "log_se"]])


def test_length_classes_go_by_their_first_number(tows, survey, tmp_path):
    named = tows.rename(columns={"age_2": "n_12.5_20", "age_3": "n_20_30"})
    design = {"strata": survey.strata, "family": "tweedie"}
    result = geofish.age_indices(named, ages="n_12.5_20,n_20_30", classes="length", **design)
    by_age = geofish.age_indices(tows, ages="age_2,age_3", **design)
    assert set(result.indices["length"]) == {12.5, 20} and "age" not in result.indices
    assert_allclose(result.whole["numbers"], by_age.whole["numbers"])
    with pytest.raises(InputError, match="age"):
        geofish.cohort(result)
