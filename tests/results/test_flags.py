"""Support flags, from a table's column to its figures and layers."""

from dataclasses import replace

import pandas as pd

from geofish.core import flags
from geofish.core.quantity import Quantity
from geofish.figures import charts
from geofish.figures.contents import Contents
from geofish.figures.scene import Choropleth, Scene
from geofish.geo.nafo import all_divisions
from geofish.results import gis

VALUE = Quantity("value", "Value")
TABLE = pd.DataFrame(
    {
        "region": ["3L", "3N", "3L", "3N"],
        "year": [2000, 2000, 2001, 2001],
        "value": [1.0, 2, 3, 4],
        "flag": flags.from_tows([9, 2, 9, 0]),
    }
)


def regional() -> Choropleth:
    scene = Scene.of_regions(all_divisions().subset(["3L", "3N"]))
    return Choropleth.of(scene, "regions", "Value", TABLE, VALUE)


def named(legend) -> list[str]:
    return [text.get_text() for text in legend.get_texts()]


def test_a_series_marks_and_names_its_flagged_years():
    table = pd.DataFrame({"year": [1, 2, 3], "value": [4, 5, 6]})
    figure = charts.series(table.assign(flag=["", "no_tows", None]), VALUE).figure()
    assert named(figure.legends[0]) == ["no tows"]
    assert figure.axes[0].lines[-1].get_xydata().tolist() == [[2, 5]]
    assert not charts.series(table, VALUE).figure().legends


def test_maps_and_layers_show_the_flags_of_their_table():
    mapped = regional()
    axes = mapped.draw(2001).figure().axes[0]
    assert named(axes.get_legend()) == ["no tows"]
    assert "3N\n4\n(no tows)" in [text.get_text() for text in axes.texts]
    assert named(mapped.draw(None).figure().legends[0]) == ["few tows", "no tows"]
    contents = Contents("", "", {}, [], {}, [], layers=mapped.layers())
    [entry] = gis.manifest(contents, contents.layers)["layers"]
    assert list(entry["flags"]) == ["few_tows", "no_tows"]


def test_a_fit_that_did_not_converge_flags_every_row_but_not_a_users_column():
    tables = {
        "index": TABLE,
        "tows": TABLE.assign(flag="checked"),
        "fits": TABLE.assign(converged=[True, True, False, True]),
    }
    contents = replace(
        Contents("", "", {}, [], tables, [], layers=regional().layers()), rests_on_unconverged=True
    )
    assert set(contents.tables["index"]["flag"]) == {"not_converged"}
    assert contents.layers[0].flags == ["not_converged"]
    assert set(contents.tables["tows"]["flag"]) == {"checked"}
    assert contents.tables["fits"]["flag"].tolist() == ["", "few_tows", "not_converged", "no_tows"]
