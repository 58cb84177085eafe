"""Seasons, named surveys and gears are never pooled by default."""

import numpy as np
import pandas as pd
import pytest

import geofish
from geofish.survey.tows.reading.separation import only_survey, separate


@pytest.fixture
def table():
    random = np.random.default_rng(4)
    count = 480
    return pd.DataFrame(
        {
            "year": np.repeat([2016, 2017, 2018, 2019], count // 4),
            "lon": random.uniform(-52, -49, count),
            "lat": random.uniform(44, 46, count),
            "swept_km2": 0.025,
            "cod_kg": random.gamma(2, 5, count) * (random.random(count) < 0.7),
        }
    )


def read(table, **options):
    return [geofish.read_tows(table, catch="cod_kg", **options)]


def sizes(table, **options):
    return {each.name: len(each.catches[0]) for each in separate(read(table, **options))}


def alternate(table, *values):
    return np.resize(np.array(values), len(table))


def test_seasons_are_separate_within_a_year_and_between_years(table):
    seasons = alternate(table, "fall", "spring", "fall", "Spring", "fall", "spring")
    assert sizes(table.assign(season=seasons)) == {"fall": 240, "spring": 240}
    switched = table.assign(season=np.where(table["year"] < 2019, "fall", "spring"))
    assert sizes(switched) == {"spring": 120, "fall": 360}
    assert sizes(switched, separate_by="none") == {"": 480}


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y"])
def test_dates_tell_seasons_where_no_column_does(table, form):
    days = alternate(table, 130, 290) + np.arange(len(table)) % 41
    dates = pd.to_datetime(table["year"].astype(str)) + pd.to_timedelta(days, "D")
    assert sizes(table.assign(date=dates.dt.strftime(form))) == {"May-Jun": 240, "Oct-Nov": 240}


def test_one_survey_is_not_split_by_its_cruises_quarters_or_the_new_year(table):
    assert sizes(table.assign(survey="RV" + table["year"].astype(str))) == {"": 480}
    assert sizes(table.assign(survey=table["year"] * 10 % 97)) == {"": 480}
    straddling = {"month": alternate(table, 9, 10), "quarter": alternate(table, 3, 4)}
    assert sizes(table.assign(**straddling)) == {"": 480}
    assert sizes(table.assign(month=alternate(table, 11, 12, 1))) == {"": 480}


def test_gears_side_by_side_are_one_survey_to_calibrate(table):
    old = (table["year"] == 2016) | ((table["year"] == 2017) & alternate(table, True, False))
    old |= (table["year"] == 2018) & alternate(table, True, False)
    [survey] = separate(read(table.assign(gear=np.where(old, "Engel", "Campelen"))))
    assert (survey.gear, len(survey.catches[0])) == ("gear", 480)


def test_gears_that_never_met_are_separate_and_strays_are_left_out(table):
    gears = np.where(table["year"] < 2018, "Engel", "Campelen")
    gears[:3] = "Campelen"
    assert sizes(table.assign(gear=gears)) == {"Campelen": 240, "Engel": 237}
    by_ground = np.where(table["lon"] < -50.5, "Engel", "Campelen")
    assert set(sizes(table.assign(gear=by_ground))) == {"Campelen", "Engel"}
    assert len(separate(read(table.assign(gear=gears)), modelled=["gear"])) == 1


def test_each_answer_to_the_question_settles_it(table):
    table = table.assign(season=alternate(table, "fall", "spring"))
    table["gear"] = np.where(table["year"] < 2018, "Engel", "Campelen")
    with pytest.raises(geofish.Question, match="separate surveys") as asked:
        only_survey(read(table))
    counts = [len(only_survey(read(table, **c.options)).catches[0]) for c in asked.value.choices]
    assert counts == [120, 120, 120, 120, 480]


def test_a_tow_of_no_season_among_several_is_asked_about(table):
    with pytest.raises(geofish.Question, match="is blank in 160 of 480"):
        sizes(table.assign(season=alternate(table, "fall", "spring", "")))


def test_a_year_of_zeros_for_every_species_is_asked_about(table):
    species = ["cod_kg", "hake_kg", "plaice_kg"]
    table = table.assign(hake_kg=table["cod_kg"].shift(1, fill_value=0), plaice_kg=1.5)
    table.loc[table["year"] == 2017, "cod_kg"] = 0
    assert len(read(table)[0]) == 480
    table.loc[table["year"] == 2017, species] = 0
    with pytest.raises(geofish.Question, match="2017 has 0 for every species") as asked:
        read(table)
    assert [len(read(table, **each.options)[0]) for each in asked.value.choices] == [480, 360]
