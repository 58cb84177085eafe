"""From an agency's own files to maps."""

import csv
import shutil
import zipfile
from pathlib import Path

from qgis import processing
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QDialogButtonBox
from qgis.utils import iface

from tests.plugin import scotian, user
from tests.plugin.survey import TOWS, refusal, rows
from tests.plugin.user import WORK, display, layer

SAMPLES = user.ROOT / "sample_data"
HAULS, CATCHES = (SAMPLES / f"simulated_survey/{name}.csv" for name in ("hauls", "catches"))
STRATA = SAMPLES / "simulated_strata.csv"
EFFORT = {"DISTANCE": "distance_nmi", "WIDTH": "wing_spread_m"}


def assert_mapped(species, divisions, year, tonnes, se):
    """The total is compared with the agency's stratified one."""
    result = display().dock.result
    assert result.converged
    assert species in result.title
    regions = layer("Biomass in the surveyed area (t)")
    assert divisions <= {feature["region"] for feature in regions.getFeatures()}
    assert layer(f"Density {year}").isValid()
    index = rows(result.folder / "index.csv")
    [total] = [row for row in index if (row["region"], row["year"]) == ("all", str(year))]
    assert abs(float(total["biomass_kg"]) / 1000 - tonnes) < 2.5 * se, total


def step_ten_clicks_to_fall_summer_flounder_and_four_to_print():
    survey = user.reference("agency_surveys/nefsc_survdat/NYBstrata_lengths.rds")
    user.new_project()
    user.clicks.clear()
    dialog = user.click_toolbar("Density and biomass")
    editors = dialog.editors
    user.browse(editors["INPUT"], survey)
    assert dialog.status.text().startswith("NEFSC survdat"), dialog.status.text()
    assert (editors["CATCH"].value(), editors["SWEPT_AREA"].value()) == (None, None)
    user.pick(editors["CATCH"], "summer flounder (103)")
    user.pick(editors["KEEP"].lines[0].values, "FALL")
    # A map needs neither of these. They keep the test short.
    editors["YEARS"].setText("2016-2019")
    editors["KNOTS"].setText("40")
    user.picture(dialog, "flounder_dialog")
    user.run(dialog)
    assert len(user.clicks) <= 10, user.clicks
    assert_mapped("summer flounder", {"5Zw", "6A", "6B"}, 2019, 1520, 246)
    group = user.groups()[0]
    assert group.name() == "Density of summer flounder, FALL, 2016-2019, knots 40"
    assert QgsProject.instance().crs().authid() == "EPSG:32618"
    user.picture(iface.mainWindow(), "flounder")

    user.clicks.clear()
    user.click(display().dock.print_button)
    printing = user.shown("Division map")
    user.picture(printing, "print_dialog")
    user.click(printing.buttons.button(QDialogButtonBox.StandardButton.Ok))
    assert len(user.clicks) <= 4
    assert (display().dock.result.folder / "map 1.pdf").read_bytes().startswith(b"%PDF")


def step_georges_bank_haddock_is_imported_and_then_mapped():
    folder = user.reference("agency_surveys/dfo_maritimes")
    user.new_project()
    dialog = user.choose("Import a survey")
    editors = dialog.editors
    user.browse(editors["INPUT"], folder / "GSINF.csv")
    user.browse(editors["CATCHES"], folder / "GSCAT.csv")
    user.pick(editors["CATCH"].box, "haddock (11)")
    user.pick(editors["KEEP"].lines[0].column, "STRAT")
    user.pick(editors["KEEP"].lines[0].values, "5Z1", "5Z2", "5Z3", "5Z4")
    user.picture(dialog, "import_dialog")
    user.run(dialog)
    user.picture(iface.mainWindow(), "imported")
    imported = display().dock.result
    assert {row["STRAT"] for row in rows(imported.folder / "tows.csv")} == {
        f"5Z{n}" for n in range(1, 5)
    }

    dialog = user.ready(user.follow("density"))
    assert dialog.editors["INPUT"].value() == str(imported.folder)
    assert dialog.editors["CATCH"].value() == "haddock"
    assert not dialog.editors["CATCHES"].isVisible()
    dialog.editors["KNOTS"].setText("40")
    user.run(dialog)
    assert_mapped("haddock", {"5Ze"}, 2012, 80777, 20718)
    user.picture(iface.mainWindow(), "haddock")


def imported(name, **parameters):
    done = processing.run("geofish:tows", {**EFFORT, **parameters, "OUTPUT": str(WORK / name)})
    return rows(Path(done["OUTPUT"], "tows.csv"))


def step_scripts_give_archives_conditions_codes_and_results():
    with zipfile.ZipFile(archive := WORK / "survey.zip", "w") as packed:
        for path in (HAULS, CATCHES):
            packed.write(path, path.name)
    cruise = rows(HAULS)[0]["cruise"]
    wanted = [r for r in rows(HAULS) if r["quality"] == "good" and r["cruise"] != cruise]
    keep = ["quality=good", f"cruise!={cruise}"]
    tows = imported("from zip", INPUT=str(archive), CATCH="plaice", KEEP=keep)
    assert len(tows) == len(wanted)

    # In these layers the species is a code, and no field.
    coded = WORK / "coded.csv"
    coded.write_text(CATCHES.read_text().replace("plaice", "40").replace("yellowtail", "42"))
    layers = {"INPUT": QgsVectorLayer(str(HAULS)), "CATCHES": QgsVectorLayer(str(coded))}
    again = imported("from layers", **layers, CATCH=40, KEEP="\n".join(keep))
    assert [row["catch_kg"] for row in again] == [row["catch_kg"] for row in tows]
    assert 'has no "41"' in refusal("stratified", {**layers, **EFFORT, "CATCH_CODE": "41"})

    given = {"INPUT": str(WORK / "from zip"), "STRATA": str(STRATA)}
    done = processing.run("geofish:stratified", {**given, "OUTPUT": str(WORK / "of tows")})
    index = rows(Path(done["OUTPUT"], "index.csv"))
    assert sum(int(row["n_tows"]) for row in index if row["region"] == "all") == len(wanted)


def step_each_season_has_its_own_map_and_chart_with_its_flags():
    user.new_project()
    # Spring's catches are ten times the fall's, and the fall of 2010 misses too much of 3N.
    table = rows(TOWS)
    fall = [
        row | {"season": "fall"} for row in table if (row["year"], row["stratum"]) != ("2010", "24")
    ]
    spring = [
        row | {"season": "spring", "plaice_kg": 10 * float(row["plaice_kg"])} for row in table
    ]
    with open(seasons := WORK / "seasons.csv", "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(fall[0]))
        writer.writeheader()
        writer.writerows([*fall, *spring])
    given = {"INPUT": str(seasons), "CATCH": "plaice_kg", "STRATA": str(STRATA), "LOAD": True}
    processing.run("geofish:stratified", {**given, "OUTPUT": str(WORK / "seasons")})
    user.settle()
    dock, charts = display().dock, {}
    for season in ("spring", "fall"):
        assert layer(f"Stratified biomass, {season} (t)").featureCount() == 12
        user.pick(dock.series.quantity, f"Stratified biomass of plaice, {season} (t)")
        dock.series.region.setCurrentText("3N")
        charts[season] = dock.series.chart.points
    assert abs(charts["spring"][-1].value / charts["fall"][-1].value - 10) < 1
    assert charts["fall"][0].year == 2011
    assert charts["spring"][0].flag == "partly filled in"
    assert "partly filled in" in scotian.rule_colours(layer("Stratified biomass, spring (t)"))
    user.picture(iface.mainWindow(), "seasons")


def step_a_result_of_format_2_is_charted_under_the_present_names():
    stored = shutil.copytree(user.ROOT / "tests/fixtures/format_2", WORK / "format 2")
    user.new_project()
    display().show_result(str(stored / "stratified"))
    assert [point.year for point in display().dock.series.chart.points] == [2017, 2019]
    regions = layer("Biomass in the sampled strata (t)")
    assert "few tows" in scotian.rule_colours(regions)
    assert regions.attributeAliases()["biomass_kg"] == "fished_biomass_kg"

    display().show_result(str(stored / "counts"))
    first = rows(stored / "counts/index.csv")[0]
    assert display().dock.series.chart.points[0].value == float(first["abundance_corrected"]) / 1000
    index = stored / "counts/index.csv"
    index.write_bytes(b"".join(index.read_bytes().splitlines(keepends=True)[:2]))
    display().show_result(str(stored / "counts"))
    assert not display().dock.series.chart.points
    assert "index.csv" in display().dock.notes.toPlainText()
