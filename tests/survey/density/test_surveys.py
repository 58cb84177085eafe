"""Seasons, gears and counts under default settings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.errors import Question
from geofish.survey.density.reading import usual_family
from tests.helpers import read, whole

SMALL = {"knots": 10, "family": "tweedie", "spatiotemporal": "off", "cell_km": 30}
FISH = ["plaice_kg", "yellowtail_kg"]


@pytest.fixture(scope="module")
def tows():
    return geofish.simulate_survey(seed=3, years=3, tows_per_year=200).tows


@pytest.fixture(scope="module")
def plain(tows):
    return whole(geofish.density(tows, catch="plaice_kg", **SMALL).index)["biomass_kg"]


@pytest.fixture(scope="module")
def seasons(tows):
    """Half the tows are made in the fall, when it is warmer and five times as much is caught."""
    fall = np.arange(len(tows)) % 2 == 0
    changed = tows.assign(season=np.where(fall, "Fall", "Spring"))
    changed.loc[fall, FISH] *= 5
    changed.loc[fall, "bottom_temp_c"] += 3
    return changed


@pytest.fixture(scope="module")
def two_trawls(tows):
    """The old trawl catches 0.3 of what the new one does, and both fish in the middle year."""
    old = (tows["year"] == 2010) | ((tows["year"] == 2011) & (np.arange(len(tows)) % 2 == 0))
    changed = tows.assign(gear=np.where(old, "Engel", "Yankee"))
    changed.loc[old, FISH] *= 0.3
    return changed


def test_each_season_has_its_own_series_maps_and_fit(seasons, tmp_path):
    kriged = geofish.krige(seasons, value="bottom_temp_c", cell_km=30)
    means = kriged.means.query("region == 'all'").groupby("survey")["mean"].mean()
    assert means["Fall"] - means["Spring"] == pytest.approx(3, abs=0.3)

    options = SMALL | {"catch": "plaice_kg", "formula": "bottom_temp_c", "kriged": kriged}
    result = geofish.density(seasons, **options)
    totals = result.index.query("region == 'all'").groupby("survey")["biomass_kg"]
    assert totals.mean()["Fall"] / totals.mean()["Spring"] == pytest.approx(5, rel=0.25)
    result.write(tmp_path / "out")
    opened = geofish.open_result(tmp_path / "out")
    assert opened.plot_density(2011, survey="spring").axes
    for source in (result, opened, tmp_path / "out"):
        with pytest.raises(Question) as asked:
            geofish.cross_validate(source)
        [answer] = [each.options for each in asked.value.choices if "Spring" in each.label]
        again = whole(geofish.predict(source, cell_km=30, **answer).index)
        assert_allclose(again["biomass_kg"], totals.get_group("Spring"), rtol=1e-6)


def test_one_fit_is_not_made_of_two_seasons(seasons):
    with pytest.raises(Question, match="Fall"):
        geofish.fit_density(read(seasons))


def test_a_season_too_small_to_fit_is_named_and_left_out(tows):
    labelled = tows.assign(season=np.where(np.arange(len(tows)) < 6, "Winter", "Fall"))
    result = geofish.density(labelled, catch="plaice_kg", **SMALL)
    assert result.summary["n_tows"] == len(tows) - 6
    assert any('no estimate for the survey "Winter"' in text for text in result.warnings)


def test_gears_that_fished_side_by_side_are_calibrated_to_the_newest(two_trawls, plain):
    untidy = two_trawls.copy()
    untidy.loc[untidy.index[-3:], "gear"] = ["", "YANKEE", None]
    result = geofish.density(untidy, catch="plaice_kg", **SMALL)
    assert list(result.calibration["level"]) == ["Yankee", "Engel"]
    assert result.calibration["lower"][1] < 0.3 < result.calibration["upper"][1]
    assert_allclose(whole(result.index)["biomass_kg"], plain, rtol=0.3)


def test_the_users_own_term_for_the_gear_sets_the_standard(two_trawls, plain):
    boats = two_trawls.assign(boat=two_trawls["gear"].map({"Engel": "Alpha", "Yankee": "Beta"}))
    result = geofish.density(boats, catch="plaice_kg", catchability="boat", **SMALL)
    assert result.summary["model"]["catchability"] == "boat"
    assert_allclose(whole(result.index)["biomass_kg"], 0.3 * plain, rtol=0.3)


def test_the_joint_model_calibrates_gears_and_keeps_seasons_apart(two_trawls, seasons, plain):
    calibrated = geofish.joint_density(two_trawls, catch=FISH[:1], **SMALL)
    assert_allclose(whole(calibrated.index)["biomass_kg"], plain, rtol=0.3)
    apart = geofish.joint_density(seasons, catch=FISH[:1], **SMALL).index.query("region == 'all'")
    means = apart.groupby("survey")["biomass_kg"].mean()
    assert means["Fall"] / means["Spring"] == pytest.approx(5, rel=0.25)


def test_counts_give_abundance_and_small_ones_a_family_for_counts(tows):
    drawn = np.random.default_rng(0).poisson(tows["swept_km2"] * 50)
    counted = tows.assign(skate_n=drawn)
    result = geofish.density(counted, catch="skate_n", knots=10, spatiotemporal="off", cell_km=30)
    index = whole(result.index)
    assert result.summary["model"]["family"] == "negative-binomial"
    assert not [name for name in index if "kg" in name]
    sums = counted.groupby("year")[["skate_n", "swept_km2"]].sum()
    per_km2 = sums["skate_n"] / sums["swept_km2"]
    assert_allclose(index["abundance"] / index["area_km2"], per_km2, rtol=0.05)
    large = read(counted.assign(skate_n=drawn * 20), catch="skate_n")
    assert usual_family(large) == "poisson-link-gamma"


def test_a_year_that_rests_on_one_tow_or_barely_covers_the_main_division_is_flagged(tows):
    tows = geofish.assign_divisions(tows)
    main = tows.index[(tows["year"] == 2011) & (tows["division"] == "3L")]
    thinned = tows.drop(main[len(main) // 4 :])
    last = thinned.index[thinned["year"] == 2012]
    thinned.loc[last[0], "plaice_kg"] = 20 * thinned.loc[last, "plaice_kg"].sum()
    index = geofish.density(thinned, catch="plaice_kg", **SMALL).index
    assert list(whole(index)["flag"]) == ["", "few_tows", "one_tow"]
    assert index.query("region == '3N' and year == 2011")["flag"].item() == ""
