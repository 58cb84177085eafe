"""A survey's lengths and aged fish, from its own folder and from a result of `tows`."""

import shutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.survey.tows.simulate import simulate_aged_survey


@pytest.fixture(scope="module")
def in_mm(survey, tmp_path_factory):
    folder, tows = tmp_path_factory.mktemp("survey"), survey.tows.query("year < 2012")
    counts = {f"age_{age}": (tows["plaice_kg"] / age).round().astype(int) for age in (3, 4, 5)}
    for name, table in simulate_aged_survey(tows.assign(survey_time=0.4, **counts)).items():
        if "length_cm" in table:
            table = table.assign(length_mm=10 * table["length_cm"]).drop(columns="length_cm")
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def test_a_result_of_counts_keeps_the_unit_of_its_lengths(in_mm, survey):
    own = geofish.age_indices(in_mm, catch="plaice", numbers=True, strata=survey.strata)
    imported = geofish.tows(in_mm, catch="plaice", numbers=True)
    again = geofish.age_indices(imported, strata=survey.strata)
    assert (own.whole["index"] > 0).all()
    assert_allclose(again.whole["index"], own.whole["index"])


def test_lengths_that_the_aged_fish_cannot_share_are_refused(in_mm, survey):
    unnamed = pd.read_csv(in_mm / "lengths.csv").rename(columns={"length_mm": "length"})
    counts = pd.read_csv(in_mm / "catches.csv").drop(columns="weight_kg")
    tables = {"catches": counts, "lengths": unnamed, "aged": in_mm / "ages.csv"}
    with pytest.raises(geofish.InputError, match="call their column length_mm"):
        geofish.age_indices(in_mm / "hauls.csv", catch="plaice", strata=survey.strata, **tables)


def test_aged_fish_are_not_taken_for_the_catch(in_mm, tmp_path):
    growth = {"catch": "plaice", "linf": 620, "k": 0.17, "lc": 250}
    found = geofish.length_mortality(in_mm, **growth)
    unaged = shutil.copytree(in_mm, tmp_path / "survey", ignore=shutil.ignore_patterns("ages.csv"))
    without = geofish.length_mortality(unaged, **growth)
    pd.testing.assert_frame_equal(found.mortality, without.mortality)
