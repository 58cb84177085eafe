"""A profile gives its sources' values, under the right place, against the right years."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_array_equal

import geofish
from geofish.app.cli import main
from geofish.core.catalogue import COMMANDS
from geofish.core.quantity import Quantity, Series
from geofish.figures.contents import Contents
from geofish.overview.profile import correlations
from geofish.population.stocks.precaution.display import ZONE_COLOURS
from geofish.results.by_survey import combined
from geofish.results.migrations.indicators import _INDICATORS
from tests.overview.conftest import RELEASED, SAMPLES, TOWS, rows_of

YEARS = np.arange(1985, 2022)


def own(**columns):
    return pd.DataFrame({"year": YEARS, **columns})


def noise(seed):
    return np.random.default_rng(seed).normal(size=len(YEARS))


@pytest.fixture(scope="module")
def assessment(tmp_path_factory):
    """The assessment of 0.1.0, with the table that names its area."""
    folder = tmp_path_factory.mktemp("released") / "assess"
    shutil.copytree(RELEASED / "assess", folder)
    (folder / "status.csv").write_text("region,year\n3LNO,1992\n")
    return folder


def test_the_indicators_of_earlier_results_name_real_analyses():
    assert {name for each in _INDICATORS for name in each.analyses.split()} <= set(COMMANDS)


def test_results_of_the_first_release_keep_their_values(assessment):
    found = geofish.profile(RELEASED / "density", assessment, RELEASED / "delay-difference")
    index = pd.read_csv(RELEASED / "density/index.csv")
    for source, region in (("3L", "3L"), ("all", "3LNO")):
        rows = rows_of(found, indicator="biomass", region=region, subject="plaice_kg", unit="kg")
        columns = ["biomass_corrected_kg", "lower_kg", "upper_kg"]
        assert_array_equal(
            rows[["value", "lower", "upper"]], index[index["region"] == source][columns]
        )
    series = pd.read_csv(assessment / "series.csv")
    assert_allclose(rows_of(found, indicator="ssb", unit="thousand t")["value"], series["ssb"])
    assert rows_of(found, indicator="mean_m", source="assess")["anomaly"].isna().all()
    assert {"status", "status_2", "maps"} <= set(found.figures)
    assert found.plot("status_2").axes


def test_a_stock_areas_series_is_never_a_divisions_own(assessment, stratified):
    found = geofish.profile(assessment, stratified, divisions="3L")
    assert set(found.indicators["region"]) == {"3L", "3LNO"}
    assert set(rows_of(found, indicator="ssb")["region"]) == {"3LNO"}
    titles = [text.get_text() for text in found.plot("series_3l").axes[0].texts]
    assert not any("Spawning biomass" in title for title in titles)  # It has its own panels.
    assert found.plot("scorecard").axes[0].texts[0].get_text() == "3LNO"
    assert "Stratified biomass of plaice (thousand t)" in titles
    with pytest.raises(geofish.InputError, match="nothing for 4X"):
        geofish.profile(stratified, divisions="4X")


def test_the_whole_is_named_by_its_own_divisions(lengths):
    found = geofish.profile(lengths, divisions="3LNO")
    whole = lengths.mortality[lengths.mortality["region"] == "all"]
    assert_array_equal(rows_of(found, indicator="z", region="3NO")["value"], whole["z"])
    assert "3LNO" not in set(found.indicators["region"])


def test_a_users_polygon_is_not_taken_for_the_division_of_its_name(stratified):
    polygons = geofish.divisions("3LN").to_geodataframe()[["region", "geometry"]]
    polygons.geometry = [shapely.box(-55, 46, -46, 49.3), shapely.box(-55, 42, -46, 46)]
    kriged = geofish.krige(
        TOWS, value="bottom_temp_c", years="2010-2012", cell_km=40, divisions=polygons, below=1
    )
    found = geofish.profile(stratified, kriged)
    assert set(rows_of(found, source="krige")["region"]) == {"all", "3L (krige)", "3N (krige)"}
    rows = rows_of(found, indicator="mean", region="3L (krige)", subject="bottom_temp_c")
    assert_array_equal(rows["value"], kriged.means.query("region == '3L'")["mean"])
    assert found.plot("maps").axes


def test_anomalies_leave_out_flagged_years_and_fall_back():
    values = noise(1)
    table = own(value=values, flag=np.where(YEARS == 2000, "no_tows", ""))
    rows = rows_of(geofish.profile(table))
    base = values[(YEARS >= 1991) & (YEARS <= 2020) & (YEARS != 2000)]
    assert_allclose(rows["anomaly"], (values - base.mean()) / base.std(ddof=1))
    assert rows["flag"][2000] == "no_tows"
    early = geofish.profile(table, reference_years="1950-1986")
    base = values[YEARS != 2000]
    assert_allclose(rows_of(early)["anomaly"], (values - base.mean()) / base.std(ddof=1))
    assert early.scorecard["fallback"].all()
    assert "against all their own unflagged years" in early.warnings[0]


def test_a_failed_fit_flags_its_own_values_only(assessment, stratified, tmp_path):
    failed = shutil.copytree(assessment, tmp_path / "failed")
    pd.read_csv(failed / "series.csv").assign(converged=False).to_csv(failed / "series.csv")
    summary = json.loads((failed / "summary.json").read_text(encoding="utf-8"))
    (failed / "summary.json").write_text(json.dumps(summary | {"converged": False}))
    found = geofish.profile(failed, stratified)
    assert not found.converged
    assert "failed DID NOT CONVERGE" in found.warnings[0]
    assert set(rows_of(found, source="failed")["flag"]) == {"not_converged"}
    assert rows_of(found, source="failed")["anomaly"].isna().all()
    assert "not_converged" not in set(rows_of(found, source="stratified")["flag"])


def points_of(table, subject="Simulated plaice"):
    tables, extra = {"reference_points": table}, {"subject": subject}
    return geofish.Result(Contents("reference-points", "Points", {}, [], tables, [], extra=extra))


def test_status_against_the_limit_and_a_reference_point(assessment):
    table = pd.DataFrame({"point": ["F0.1", "F40%"], "f": [0.2, 0.15]})
    series = pd.read_csv(assessment / "series.csv")
    status = geofish.profile(assessment, points_of(table), f_reference="f40%").status
    assert_array_equal(status["size_status"] == "below", series["ssb"] < 100)
    assert_array_equal(status["f_status"] == "above", series["mean_f"] > 0.15)
    at_lower = geofish.profile(assessment, limit=series["ssb_lower"][3]).status
    assert at_lower["p_below_limit"][3] == pytest.approx(0.025, abs=1e-6)
    other = geofish.profile(assessment, points_of(table, "Cod"))
    assert other.status["f_reference"].isna().all()
    assert any("not of any one assessment" in note for note in other.warnings)
    with pytest.raises(geofish.InputError, match="for one stock"):
        geofish.profile(assessment, RELEASED / "delay-difference", limit=50)


def test_reference_points_that_were_stored_with_no_subject_find_their_stock(assessment, tmp_path):
    points_of(pd.DataFrame({"point": ["F0.1"], "f": [0.2]})).write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    summary["title"] = f"{summary.pop('subject')}: reference points"
    (tmp_path / "summary.json").write_text(json.dumps(summary), encoding="utf-8")
    assert set(geofish.profile(assessment, tmp_path).status["f_reference"]) == {0.2}


def test_f_is_not_judged_by_a_point_far_beyond_the_fit(assessment):
    highest = pd.read_csv(assessment / "series.csv")["mean_f"].max()
    table = pd.DataFrame({"point": ["F0.1", "Fmax", "F30%"], "f": [2.35, np.nan, highest + 0.05]})
    points = points_of(table)
    for name in (None, "Fmax"):
        status = geofish.profile(assessment, points, f_reference=name).status
        assert status["f_reference"].isna().all()
        assert set(status["f_status"]) == {""}
    found = geofish.profile(assessment, points, f_reference="F30%")
    assert set(found.status["f_flag"]) == {"extrapolated"}
    assert "F30% is flagged: extrapolated" in " ".join(
        found.plot("phases").texts[1].get_text().split()
    )


def test_each_survey_is_a_series_and_a_blank_year_stays_blank():
    def index(values, flags):
        table = pd.DataFrame({"region": "3L", "year": [2001, 2002, 2003], "biomass_kg": values})
        tables = {"index": table.assign(flag=flags)}
        biomass = Quantity("biomass_kg", "Biomass", "kg")
        series = [Series("index", biomass, indicator="biomass", subject="cod")]
        return Contents("stratified", "Index", {}, [], tables, [], series=series)

    fall = index([5.0, np.nan, 7.0], ["filled", "no_tows", "one_tow"])
    both = geofish.Result(combined({"fall": fall, "spring": index([50.0, 60.0, 80.0], "")}))
    found = geofish.profile(both)
    assert found.indicators["series"].nunique() == 2
    rows = rows_of(found, survey="fall")
    assert_array_equal(rows["value"], [5, np.nan, 7])
    assert list(rows["flag"]) == ["filled", "no_tows", "one_tow"]
    large = own(value=noise(1), flag=np.where(noise(1) > 1, "one_tow", ""))
    assert geofish.profile(large).scorecard["n_years"][0] == 30
    assert found.scorecard.set_index("subject")["mean"]["cod, spring"] == pytest.approx(190 / 3)
    table = pd.concat([own(value=noise(1), survey="fall"), own(value=noise(2), survey="spring")])
    assert_array_equal(rows_of(geofish.profile(table), survey="spring")["value"], noise(2))


def test_a_copy_of_a_result_does_not_count_twice(assessment, tmp_path):
    copy = shutil.copytree(assessment, tmp_path / "copy")
    twice = geofish.profile(assessment, copy, geofish.open_result(copy), assessment)
    pd.testing.assert_frame_equal(twice.indicators, geofish.profile(assessment).indicators)


def test_names_in_other_scripts_are_drawn_or_warned_of_once(tmp_path, recwarn):
    geofish.profile({"海": own(**{"水温": noise(1), "\U00013000": noise(2)})}).write(
        tmp_path / "out"
    )
    said = [str(each.message) for each in recwarn if "Glyph" in str(each.message)]
    assert not said
    assert sum("No font on this computer" in str(each.message) for each in recwarn) <= 1
    assert "could not be drawn" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_scorecard_gives_every_region_in_the_unit_of_its_label():
    large, small = (own(value=size * (10 + noise(1)), unit="kg") for size in (2e6, 3e4))
    table = pd.concat([large.assign(region="3LN"), small.assign(region="3L")])
    found = geofish.profile(table)
    texts = [text.get_text().replace("\xa0", " ") for text in found.plot("scorecard").axes[0].texts]
    assert "data frame (thousand t)" in texts
    assert {f"{mean / 1e6:.3g}" for mean in found.scorecard["mean"]} <= set(texts)


def test_own_series_long_or_wide():
    wide = own(a=noise(1), b=noise(2))
    one, other = (geofish.profile(table).indicators for table in (wide, wide.melt("year")))
    pd.testing.assert_frame_equal(one, other)
    assert_array_equal(one["value"], [*noise(1), *noise(2)])


@pytest.mark.parametrize(
    "inputs, options, words",
    [
        ([], {}, "at least one result"),
        ([pd.concat([own(value=1.0)] * 2)], {}, "recur"),
        ([own(note="x")], {}, "has no series"),
        ([own(value=1.0, high="yes")], {}, "good, bad and neither"),
        ([own(value=1.0, lower=2.0, upper=0.0)], {}, "lower is above upper"),
        ([own(value=1.0)], {"reference_years": (1991, 2020)}, "run of years"),
        ([own(value=1.0)], {"limit": 5}, "has none"),
        (["nowhere"], {}, "does not exist"),
        ([3], {}, "takes results and tables"),
    ],
)
def test_bad_input_is_refused(inputs, options, words):
    with pytest.raises(geofish.InputError, match=words):
        geofish.profile(*inputs, **options)


def test_a_stock_is_coloured_by_its_zone_and_not_by_its_mean(assessment):
    ssb = pd.read_csv(assessment / "series.csv")["ssb"]
    found = geofish.profile(assessment, limit=4 * ssb.iloc[-1])
    assert rows_of(found, indicator="ssb")["zone"].iloc[-1] == "critical"
    axes = found.plot("scorecard").axes[0]
    assert "Critical, 2021" in [text.get_text() for text in axes.texts]
    assert to_hex(axes.collections[0].get_array()[0, -1]) == ZONE_COLOURS["critical"]
    zones = geofish.profile(assessment, limit=ssb.min(), trigger=ssb.max()).status["zone"]
    assert zones.value_counts().to_dict() == {"cautious": len(ssb) - 1, "healthy": 1}


def paired(found):
    ends = (found.correlations[end].str.split("/").str[0] for end in ("leading", "following"))
    return {frozenset(pair) for pair in zip(*ends, strict=True)}


@pytest.mark.parametrize("stored", [False, True])
def test_advice_stands_for_its_survey_and_is_not_correlated_with_it(stratified, stored, tmp_path):
    sources = {"survey": stratified}
    sources["catches"] = geofish.landings(SAMPLES / "simulated_statlant.csv", species="PLA")
    for name in sources if stored else ():
        sources[name].write(tmp_path / name)
        sources[name] = tmp_path / name
    sources["advice"] = geofish.advice(
        sources["survey"], limit="0.9*mean", landings=sources["catches"], title="Dabs"
    )
    found = geofish.profile(sources)
    assert paired(found) == {frozenset(["survey", "catches"])}
    zones = rows_of(found, source="advice", indicator="biomass")["zone"]
    assert_array_equal(zones, sources["advice"].status["zone"])
    assert {"status", "phases", "fishery"} <= set(found.figures)
    assert "status_2" not in found.figures


def test_a_stock_is_not_correlated_with_its_own_species_or_its_driver(stratified):
    folder = SAMPLES / "simulated_biomass_stock"
    stock = geofish.delay_difference(folder, config=folder / "with_climate.toml")
    catches = geofish.landings(SAMPLES / "simulated_statlant.csv", species="YEL")
    drivers = pd.read_csv(folder / "covariates.csv")
    found = geofish.profile(
        {"stock": stock, "catches": catches, "plaice": stratified}
        | {name: drivers[["year", name]] for name in ("climate", "unrelated")}
    )
    beside = {name for pair in paired(found) if "stock" in pair for name in pair}
    assert beside == {"stock", "plaice", "unrelated"}


def test_a_planted_lag_is_found():
    following = np.roll(noise(1), 2) + 0.3 * noise(2)
    rows = geofish.profile(own(climate=noise(1), recruits=following)).correlations
    best = correlations.strongest(rows, 1).iloc[0]
    assert (best["leading"].split("/")[-1], best["lag"], best["n_years"]) == ("climate", 2, 35)
    assert best["correlation"] == pytest.approx(np.corrcoef(noise(1)[:-2], following[2:])[0, 1])


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_intervals_cover_zero_for_unrelated_persistent_series(memory):
    values = np.random.default_rng(3).normal(size=(130, 200))
    for year in range(1, len(values)):
        values[year] += memory * values[year - 1]
    values = values[-30:]
    found, count = correlations.pairwise(values[:, :100], values[:, 100:])
    own_memory = correlations.persistence(values)
    shared = np.outer(own_memory[:100], own_memory[100:])
    _, lower, upper = correlations.intervals(found, count, shared)
    assert 0.93 < ((lower < 0) & (upper > 0)).mean() < 0.995


def test_the_command_writes_every_part(assessment, stratified, tmp_path):
    stratified.write(tmp_path / "survey")
    own(**{"<b>=1": noise(1)}).to_csv(tmp_path / "climate.csv", index=False)
    inputs = [assessment, RELEASED / "density", tmp_path / "survey", tmp_path / "climate.csv"]
    out = tmp_path / "out"
    assert main(["profile", *map(str, inputs), "--divisions", "3N", "--out", str(out)]) == 0
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "could not be drawn" not in report
    assert "<b>=1" not in report
    assert (out / "figures/model_and_stratified.png").exists()
    pdf = (out / "report.pdf").read_bytes()
    assert len(re.findall(rb"/Subtype /Image", pdf)) == len(list((out / "figures").iterdir()))
    found = geofish.open_result(out)
    assert list(found.indicators)[:11] == [
        *("region", "subject", "indicator", "year", "value", "lower", "upper", "unit"),
        *("anomaly", "flag", "source"),
    ]
    layer = found.layers["indicators"]
    assert layer.groupby("series")["region"].nunique().eq(1).all()
    assert len(layer.merge(found.indicators, on=["series", "region", "year", "value"])) == len(
        layer
    )
    card = json.loads((out / "scorecard.json").read_text(encoding="utf-8"))
    [area] = card["areas"]
    whose = {card["rows"][each["row"]]["indicator"]: each["whose"] for each in area["rows"]}
    assert (whose["ssb"], whose["biomass"]) == ("3LNO as a whole", "")


def test_the_first_chart_is_of_the_quantity_on_the_map(assessment, stratified, tmp_path):
    found = geofish.profile(assessment, stratified)
    found.write(tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))
    charted = [each["where"]["series"] for each in summary["series"]]
    assert set(found.layers["anomaly"]["series"]) == {charted[0]}
    assert (summary["series"][0]["unit"], summary["series"][0]["divisor"]) == ("t", 1000)
    assert sorted(charted) == sorted(set(found.indicators["series"]))


def test_4vs_had_no_tows_in_2018(reference):
    folder = reference / "scotian_shelf_summer_survey"
    index = geofish.density(
        folder / "tows.csv",
        catch="american_plaice_kg",
        swept_area="swept_area_km2",
        divisions="4VWX",
        years="2015-2019",
        family="tweedie",
        spatiotemporal="off",
        knots=12,
        cell_km=30,
    )
    found = geofish.profile(index, divisions="4VWX")
    rows = rows_of(found, indicator="biomass", region="4Vs")
    assert rows["flag"].to_dict() == {2015: "", 2016: "", 2017: "", 2018: "no_tows", 2019: ""}
    assert_array_equal(rows["value"], index.index.query("region == '4Vs'")["biomass_kg"])
    sound = rows["value"].drop(2018)
    assert_allclose(rows["anomaly"], (rows["value"] - sound.mean()) / sound.std())
    assert set(found.indicators["region"]) == {"4VWX", "4Vn", "4Vs", "4W", "4X"}
