"""Maps that claim no more than the data do."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geofish
from geofish.core.quantity import AGAINST_LIMIT, DEPARTURES, PALETTES, TEMPERATURES, Quantity
from geofish.figures.captions import caption
from geofish.figures.contents import Contents
from geofish.figures.palettes import STATUS
from geofish.figures.scene import Choropleth, Scene
from geofish.figures.style import colour_map
from geofish.geo.nafo import all_divisions
from geofish.results import gis
from geofish.results.migrations.maps import palette_and_unit
from tests.conftest import ROOT

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format_1"


@pytest.fixture(scope="module")
def survey():
    """3N is not fished in 2011."""
    tows = pd.read_csv(ROOT / "sample_data/simulated_tows.csv").query("year < 2013")
    missed = (all_divisions().label(tows["lon"], tows["lat"]) == "3N") & (tows["year"] == 2011)
    return tows[~missed]


def texts(place) -> list[str]:
    return [text.get_text() for text in place.texts]


@pytest.mark.parametrize(
    ("title", "palette", "unit"),
    [
        ("BOTTEMP", "plasma", "°C"),
        ("Median temperature of cod", "plasma", "°C"),
        ("Mean temp_f", "plasma", ""),
        ("attempts", "cividis", ""),
        ("Density of Tempest_kg", "viridis", ""),
        ("Standard error of log density", "BuPu", ""),
        ("Mean F, cod", "YlOrBr", "per year"),
        ("Area of bottom temp below 0", "Purples", ""),
        ("Stratified biomass of cod", "Blues", ""),
        ("Fishing mortality F", "YlOrBr", "per year"),
        ("Mean fluorescence", "cividis", ""),
        ("Spawning biomass relative to the limit, cod", "limit", ""),
    ],
)
def test_an_earlier_results_variable_is_known_by_its_title(title, palette, unit):
    assert palette_and_unit(title) == (palette, unit)
    assert palette_and_unit(title, "mine")[1] == "mine"


@pytest.mark.parametrize(
    ("column", "palette", "unit"),
    [("BOTTEMP", "plasma", "°C"), ("temp_f", "plasma", ""), ("attempts", "cividis", "")],
)
def test_a_users_variable_is_known_by_its_name(column, palette, unit):
    found = Quantity.of_users(column)
    assert (found.palette, found.unit) == (palette, unit)
    assert Quantity.of_users(column, "mine").unit == "mine"


def test_every_ramp_can_be_read_by_its_lightness_alone():
    for palette in {*PALETTES, *STATUS} - {DEPARTURES}:
        shades = colour_map(palette)(np.linspace(0, 1, 2 if palette in STATUS else 8))
        steps = np.diff(shades[:, :3] ** 2.2 @ [0.2126, 0.7152, 0.0722])
        assert (steps > 0).all() or (steps < 0).all(), palette
        assert abs(steps.sum()) > 0.3, palette


def test_a_total_is_drawn_only_where_the_survey_goes(survey):
    table = pd.DataFrame({"region": ["3L", "3N", "3L"], "year": [2010, 2010, 2011], "n": [1, 2, 3]})
    regions = all_divisions().subset(["3L", "3N"])
    drawn = Choropleth.of(
        Scene.of_tows(survey, regions), "regions", "Biomass", table, Quantity("n", "Biomass", "t")
    )
    [layer] = drawn.layers()
    shapes = layer.features.set_index(["region", "year"])
    bank, abyss = (-50, 45), (-47.3, 42)
    assert regions.label(*zip(bank, abyss, strict=True)).tolist() == ["3N", "3N"]
    points = drawn.scene.projection.to_km(*zip(bank, abyss, strict=True))
    assert drawn.scene.basemap.paths["3N"].contains_points(points).tolist() == [True, False]
    assert shapes.geometry["3N", 2010].bounds[1] > 42.5 > regions.shapes[1].bounds[1]

    assert pd.isna(shapes["n"]["3N", 2011])
    axes = drawn.draw(2011).figure().axes[0]
    assert "3N\nno data" in texts(axes)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["no data"]


def test_status_has_words_and_colours_of_its_own():
    table = pd.DataFrame({"region": ["3L", "3N"], "relative": [0.06, 7.0]})
    scene = Scene.of_regions(all_divisions().subset(["3L", "3N"]))
    relative = Quantity("relative", "Any words", palette=AGAINST_LIMIT)
    drawn = Choropleth.of(scene, "status", "Any words", table, relative)
    assert {"3L\n0.06\nbelow the limit", "3N\n7\nabove the limit"} <= {
        *texts(drawn.draw(None).figure().axes[0])
    }
    [entry] = gis.manifest(Contents("", "", {}, [], {}, []), drawn.layers())["layers"]
    assert tuple(entry["scale"]["labels"]) == STATUS["limit"].words
    assert tuple(entry["scale"]["colours"]) == STATUS["limit"].colours


def test_a_kriged_surface_and_its_means_share_a_scale_and_a_caption(survey):
    result = geofish.krige(survey, value="bottom_temp_c", cell_km=25)
    [means] = [layer for layer in result._contents.layers if layer.name == "means"]
    surface = result._contents.rasters[0].scale
    assert means.scale == replace(surface, quantity=replace(surface.quantity, name="mean"))
    assert (means.scale.quantity.unit, means.scale.quantity.palette) == ("°C", TEMPERATURES)
    for name in ("means_latest", "kriged_by_year"):
        words = " ".join(" ".join(texts(result.plot(name))).split())
        assert "Model: kriging" in words
        assert result.warnings[0][:60] in words


def test_labels_give_the_interval_or_the_cv():
    table = pd.read_csv(FORMAT_1 / "density/index.csv").query("year == 2010")
    table = table.assign(biomass_t=1234.0, lower_kg=1e6, upper_kg=2e6, se_log=0.5)
    scene = Scene.of_regions(all_divisions().subset(["3L"]))
    errors = {"lower": "lower_kg", "upper": "upper_kg", "log_se": "se_log", "error_divisor": 1000}
    drawn = Choropleth.of(
        scene, "regions", "Biomass", table, Quantity("biomass_t", "Biomass", "t", **errors)
    )
    assert "3L\n1,230 t\n1,000 to 2,000" in texts(drawn.draw(2010, "interval").figure().axes[0])
    assert "3L\n1,230 t\nCV 53%" in texts(drawn.draw(2010, "cv").figure().axes[0])
    with pytest.raises(geofish.InputError, match="Give a year"):
        drawn.draw(None, "cv")


def test_a_caption_names_the_source_the_model_and_the_worst_warnings():
    summary = {
        "analysis": "assess",
        "method": "age-structured assessment",
        "title": "Plaice",
        "options": {"input": "C:\\stocks\\plaice\\", "limit": 50.0},
        "warnings": ["One.", "Two.", "Three.", "Four."],
        "converged": False,
    }
    source, warnings = caption(summary)
    assert "Source: plaice. Model: age-structured assessment (limit 50)." in source
    assert warnings.startswith("Warnings: The fit did not converge.")
    assert warnings.endswith("One. Two. Three. The report has 1 more.")
