"""The result folder of `geofish tows`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from geofish.core import column_names
from geofish.core.quantity import AMOUNTS, YEAR, Quantity
from geofish.core.text import in_order, listed, slugs, spans
from geofish.figures import charts, maps
from geofish.figures.contents import Contents, Layer, Part, Picture, Scale, Section
from geofish.figures.scene import Scene, point_features
from geofish.figures.sheet import Drawing
from geofish.survey.tows.overview import DOMINANT_SHARE, LONELY_KM, ODD_EFFORT, Overview, Rate
from geofish.survey.tows.strata import has_polygons
from geofish.tables.table import Table

MOST_DRAWN, MOST_SHOWN = 12, 400
"""The species that the report draws, though each has a layer, and the rows that it shows."""
_STRATUM = Quantity("stratum", "Stratum")
_TOWS = Quantity("n_tows", "Tows", palette=AMOUNTS)
_EFFORTS = (
    _TOWS,
    Quantity("mean_swept_km2", "Mean swept area", "km²"),
    Quantity("mean_hours", "Mean duration", "h"),
)
_RATES = [Rate(amount, per) for amount in ("kg", "number") for per in ("km2", "hour", "tow")]
_HEADINGS = {
    "tow": "Tow",
    "lon": "Longitude",
    "lat": "Latitude",
    "n_with_catch": "With a catch",
    "catch_kg": "Catch (kg)",
    "catch_number": "Catch (fish)",
    **{each.name: each.heading for each in (*_EFFORTS, *(rate.mean for rate in _RATES))},
    **{rate.mean.se: "SE" for rate in _RATES},
}
_SPECIES = "Every species in the chosen tows, with the number of tows that caught it."
_OUTLIERS = (
    f"These tows were kept, and are worth a second look: those with over {DOMINANT_SHARE:.0%} of a "
    f"year's summed catch rates, with effort {ODD_EFFORT} times more or less than usual, on land, "
    f"over {LONELY_KM} km from any other, or with lengths that do not fit their weight. Large "
    "catches are often real."
)


def tows_contents(found: Overview, species: pd.DataFrame) -> Contents:
    reading, tows, by_stratum, odd = found.reading, found.tows, found.by_stratum(), found.outliers()
    scene = Scene.of_positions(tows["lon"], tows["lat"])
    tables = {"tows": tows, "species": species, "by_year": found.by_year}
    tables |= {"by_stratum": by_stratum, "outliers": odd} | found.fish
    if isinstance(found.checked.strata, Table):
        tables["strata"] = found.checked.strata.frame
    names, source = list(reading.names.values()), Path(reading.survey.hauls.name).name
    catches = listed([_with_code(*each) for each in reading.names.items()])
    unknown = "none that geofish knows, so columns go by their names"
    facts = {
        "Tows": f"{len(tows):,} in {spans(set(tows['year']))}",
        "Format": reading.survey.form.name or unknown,
        "Catch": catches or "none yet: choose from the species below, with --catch",
    }
    sections = [
        Section("Tows by year", _maps(found, scene)),
        Section("Catch and effort by year", _yearly(found)),
    ]
    if by_stratum is not None:
        sections.append(Section("By stratum", _strata(by_stratum)))
    sections.append(Section("Outliers", [_OUTLIERS, _shown(odd) if len(odd) else "None."]))
    sections.insert(len(sections) if names else 0, Section("Species", [_SPECIES, _shown(species)]))
    title = f"Tows and species of {source}"
    if names:
        title = f"Tows of {listed(names, 3) if all(names) else source}"
    document = found.checked.document() | {"lengths": False} | dict.fromkeys(found.fish, True)
    return Contents(
        title=title,
        facts=facts,
        warnings=[*reading.warnings, *reading.doubts],
        tables={name: table for name, table in tables.items() if table is not None},
        sections=sections,
        frame=scene.frame,
        layers=[*_layers(found), *_drawn_strata(found.checked.strata), *scene.outlines()],
        extra={"n_tows": len(tows), "tows": document, "choices": found.choices()},
        method="none; the catches are as observed",
    )


def _with_code(catch: str, name: str) -> str:
    return catch if name in ("", catch, f"species {catch}") else f"{name} ({catch})"


def _of(found: Overview, catch: str) -> str:
    """Give the words that name a catch. One with no name needs its column only beside others."""
    name = found.reading.names[catch] or (catch if len(found.units) > 1 else "")
    return f" of {name}" if name else ""


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    empty = [name for name in table if (table[name].isna() | (table[name] == "")).all()]
    return table.head(MOST_SHOWN).drop(columns=empty).rename(columns=_HEADINGS)


def _scale(found: Overview, name: str) -> Scale:
    return Scale.of(found.units[name].of_tow, found.rates[name], trim=0.01)


def _maps(found: Overview, scene: Scene) -> list[Part]:
    parts: list[Part] = []
    for name, slug in slugs(found.rates.columns[:MOST_DRAWN]).items():
        caption = f"Each tow's catch{_of(found, name)}. A grey dot is a tow that caught none."
        parts.append(Picture(f"tows_{slug}", caption, partial(_map, found, scene, name)))
    if others := list(found.rates.columns[MOST_DRAWN:]):
        parts.append(f"The catches of {listed(others)} are layers in results.gpkg.")
    return parts or [Picture("tows", "Where the tows were.", partial(_map, found, scene, None))]


def _map(found: Overview, scene: Scene, name: str | None) -> Drawing:
    tows, years = found.tows, found.tows["year"].to_numpy()
    points = scene.projection.to_km(tows["lon"], tows["lat"])
    values = np.zeros(len(tows)) if name is None else found.rates[name].to_numpy()
    shown = maps.panel_years(sorted(set(tows["year"])))
    groups = {str(year): (points[years == year], values[years == year]) for year in shown}
    return maps.catch_maps(scene.basemap, groups, None if name is None else _scale(found, name))


def _yearly(found: Overview) -> list[Part]:
    table = found.by_year
    if table["year"].nunique() == 1:
        return [_shown(table)]
    caption = (
        "Plain means over tows, with 95% intervals. They are not an index: they take no account "
        "of where the tows were."
    )
    return [Picture("by_year", caption, partial(_yearly_chart, found)), _shown(table)]


def _yearly_chart(found: Overview) -> Drawing:
    keys = ["year", "survey"] if "survey" in found.by_year else ["year"]
    table, means = found.by_year.set_index(keys), []
    wide = table[~table.index.duplicated()]
    for place, (name, rate) in enumerate(found.units.items()):
        rows = table[table["species"] == name]
        label = f"Mean catch{_of(found, name)}"
        mean = replace(rate.mean, name=f"mean_{place}", se=f"se_{place}", label=label)
        wide = wide.assign(**{mean.name: rows[rate.mean.name], mean.se: rows[rate.mean.se]})
        means.append(mean)
    efforts = [each for each in _EFFORTS if wide[each.name].notna().any()]
    lines = charts.Lines("survey") if "survey" in keys else None
    return charts.overlay(wide.reset_index(), *means, *efforts, lines=lines)


def _strata(table: pd.DataFrame) -> list[Part]:
    parts: list[Part] = []
    if table["year"].nunique() > 1:
        caption = "Tows in each stratum and year. A stratum that was not fished is grey."
        parts.append(Picture("strata", caption, partial(_strata_chart, table)))
    if len(table) > MOST_SHOWN:
        parts.append(f"The first {MOST_SHOWN} rows of by_stratum.csv:")
    return [*parts, _shown(table)]


def _strata_chart(table: pd.DataFrame) -> Drawing:
    # Every species has the same tows, and every survey its own.
    tows = table.groupby([c for c in ("year", "survey", "stratum") if c in table])["n_tows"].max()
    counts = tows.groupby(["stratum", "year"]).sum().loc[in_order(table["stratum"])]
    return charts.matrix(counts.reset_index(), _TOWS, _STRATUM, YEAR)


def _layers(found: Overview) -> list[Layer]:
    """The first layer holds the whole table, so that it can be the input of an analysis."""
    reserved = [name for name in found.tows if name.lower() in ("fid", "geom", "geometry")]
    tows, layers = found.tows.rename(columns={n: f"{n}_" for n in reserved}), list[Layer]()
    tows = tows.astype({name: "str" for name in tows if tows[name].dtype == object})
    for name, slug in slugs(found.rates.columns).items():
        rate, is_first = found.units[name].of_tow.name, not layers
        columns = tows.loc[:, tows.columns.str.lower() != rate] if is_first else tows.iloc[:, :4]
        features = point_features(columns.assign(**{rate: found.rates[name]}))
        key, title = "tows" if is_first else f"tows_{slug}", f"Catches{_of(found, name)}"
        layers.append(Layer(key, title, "catches", features, rate, _scale(found, name), is_first))
    return layers or [Layer("tows", "Tows", "points", point_features(tows))]


def _drawn_strata(strata: object) -> list[Layer]:
    """Keep strata's polygons, in the order of the rows of strata.csv."""
    if not (isinstance(strata, Table) and has_polygons(strata)):
        return []
    named = strata.first(column_names.STRATUM)
    names = strata.labels(named, fold=False) if named else ""
    shapes = gpd.GeoDataFrame(geometry=strata.geometry).reset_index(drop=True).assign(region=names)
    return [Layer("strata", "Strata", "outlines", shapes)]
