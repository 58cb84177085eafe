"""Occupied temperature beyond the data, and all the analyses of shifts in one."""

from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.laplace import Checks
from geofish.survey.habitat.shifts import shifts_contents
from tests.helpers import whole

COLUMNS = {"catch": "plaice_kg", "temperature": "bottom_temp_c"}
QUICK = {"family": "tweedie", "spatiotemporal": "off", "knots": 10, "cell_km": 25}
PLAICE = "Plaice, American"


@pytest.mark.parametrize("stratified", [False, True])
def test_temperatures_from_part_of_the_area_are_flagged(survey, stratified):
    tows = survey.tows.copy()
    tows.loc[tows.eval("year == 2012 and lat > 45.9"), "bottom_temp_c"] = None
    strata = survey.strata if stratified else None
    result = geofish.temperature_preference(tows, strata=strata, **COLUMNS)
    assert result.preference["flag"].tolist() == ["", "", "extrapolated", "", ""]
    assert set(result.preference_by_region.query("region == '3N'")["flag"]) == {""}
    assert any("quarter of the area, in 2012" in note for note in result.warnings)
    [blank] = result.tables["account"].query("step == 'left out'")["count"]
    assert blank == tows["bottom_temp_c"].isna().sum()
    assert not geofish.temperature_preference(survey.tows, strata=strata, **COLUMNS).warnings


def test_a_year_of_far_fewer_tows_takes_no_part_in_the_habitat_slopes():
    tows = geofish.simulate_survey(years=6, tows_per_year=150).tows
    tows = tows[(tows["year"] != 2012) | (tows.index % 4 == 0)]
    fit = geofish.density(tows, catch="plaice_kg", **QUICK | {"spatiotemporal": "iid"})
    found = geofish.habitat(fit)
    assert found.series["flag"].tolist() == ["", "", "few_tows", "", "", ""]
    others = geofish.habitat(fit, years="2010-2011,2013-2015")
    pd.testing.assert_frame_equal(found.knots, others.knots)


def test_years_and_periods_without_a_curve_are_named(survey):
    tows = survey.tows.assign(plaice_kg=survey.tows["plaice_kg"] * (survey.tows["year"] != 2011))
    periods = [range(2010, 2013), 2014, "1990-1995"]
    result = geofish.temperature_preference(tows, periods=periods, **COLUMNS)
    assert result.preference[["period", "n_tows"]].to_numpy().tolist() == [
        ["2010-2012", 240],
        ["2014", 120],
    ]
    said = " ".join(result.warnings)
    assert "caught any in 2011" in said
    assert "temperature in 1990-1995" in said


def test_each_season_goes_through_every_part_of_shifts(survey):
    fall = survey.tows.assign(season="fall", bottom_temp_c=survey.tows["bottom_temp_c"] + 3)
    fall["plaice_kg"] = fall["yellowtail_kg"]
    both = pd.concat([survey.tows.assign(season="spring"), fall])
    found = geofish.shifts(both, **COLUMNS, **QUICK).tables
    assert set(found["habitat/knots"]["survey"]) == {"spring", "fall"}
    for name, column in (
        ("preference/preference", "available_median"),
        ("correlation/mean_temperature", "mean_temperature"),
    ):
        means = found[name].groupby("survey")[column].mean()
        assert means["fall"] - means["spring"] == pytest.approx(3, abs=0.05)


def test_a_curve_that_rests_on_one_catch_is_flagged(survey):
    tows = survey.tows.copy()
    tows.loc[tows.query("year == 2011").index[0], "plaice_kg"] = 10 * tows["plaice_kg"].sum() / 5
    flags = geofish.temperature_preference(tows, **COLUMNS).preference["flag"]
    assert flags.tolist() == ["", "one_tow", "", "", ""]


@pytest.fixture(scope="module")
def shifted(survey):
    """The north was not fished in 2012, and the south had no thermometer in 2013."""
    tows = survey.tows.query("year != 2012 or lat < 45.9").rename(columns={"plaice_kg": PLAICE})
    tows.loc[tows.eval("year == 2013 and lat < 46.5"), "bottom_temp_c"] = None
    return geofish.shifts(
        tows,
        catch=f"{PLAICE},yellowtail_kg",
        temperature="bottom_temp_c",
        random_effects=True,
        **QUICK,
    )


def test_flags_reach_every_part_of_shifts(shifted):
    def flagged(name, column="year"):
        table = shifted.tables[name]
        rows = table.query("region == 'all'") if "region" in table else table
        return set(rows.query("flag != ''")[column].astype(int))

    assert shifted.converged
    assert set(shifted.index["species"]) == {PLAICE, "yellowtail_kg"}
    assert set(shifted.index.query("region == '3L' and year == 2012")["flag"]) == {"no_tows"}
    for name in ("index", "distribution", "habitat/series"):
        assert flagged(name) == {2012}, name
    for name in (
        "kriging/means",
        "correlation/mean_temperature",
        "preference/preference_by_region",
    ):
        assert flagged(name) == {2012, 2013}, name
    assert shifted.tables["habitat/residuals"]["flag"].tolist() == shifted.knots["flag"].tolist()
    pairs = shifted.tables["correlation/spearman_temperature"]
    weak = pairs.eval("fish_year == 2012 or temperature_year in [2012, 2013]")
    assert ((pairs["flag"] != "") == weak).all()
    about_2013 = [note for note in shifted.warnings if "2013" in note]
    assert about_2013
    assert all("emperature" in note for note in about_2013)


def test_shifts_accounts_for_the_tows_alone(shifted):
    assert len(shifted.tables["account"].query("step == 'read'")) == 1
    assert f"Mean catch of {PLAICE} (kg)" in shifted.summary["account"]["by_year"][0]


def test_random_effects_reach_the_habitat_model(shifted):
    alone = geofish.habitat(shifted, species=PLAICE, random_effects=True)
    within = shifted.tables["habitat/knots"].query("species == @PLAICE")
    assert_allclose(within["b"], alone.knots["b"])
    assert "sd_b" in set(shifted.tables["habitat/parameters"]["name"])

    fit = alone._contents.fit
    checks = Checks([replace(check, status="failed") for check in fit.checks])
    failed = replace(alone._contents, fit=replace(fit, checks=checks))
    assert not shifts_contents(shifted._contents, {"habitat": failed}, [], []).converged


def test_catch_per_hour_is_never_called_density_or_biomass(survey, tmp_path):
    tows = survey.tows.drop(columns="swept_km2").query("year < 2012")
    result = geofish.shifts(tows, per_hour=True, duration="30min", **COLUMNS, **QUICK)
    observed = 2 * tows.groupby("year")["plaice_kg"].mean()
    assert_allclose(whole(result.index)["catch_kg_h"], observed, rtol=0.15)
    assert "There is no habitat analysis" in " ".join(result.warnings)
    fields = result.tables["correlation/spearman_temperature"]["field"]
    assert set(fields) == {"plaice_kg catch per hour"}
    assert result.summary["title"] == "Distribution shifts of plaice"
    columns = [c for t in (*result.tables.values(), *result.layers.values()) for c in t]
    titles = [each.title for each in (*result._contents.series, *result._contents.layers)]
    shown = " ".join([*columns, *titles, *result.figures.values()]).lower()
    assert "biomass" not in shown
    assert "density" not in shown
    result.knots.to_csv(tmp_path / "knots.csv", index=False)
    again = geofish.knot_index(tmp_path / "knots.csv")
    assert_allclose(again.index["catch_kg_h"], whole(result.index)["catch_kg_h"])
