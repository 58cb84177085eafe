"""The result folder of the stratified estimate."""

from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core import flags
from geofish.core.measure import Measure, measure_for
from geofish.core.quantity import Quantity
from geofish.core.text import listed, spans
from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.contents import Contents, Layer, Picture, Scale, Section, report_table
from geofish.figures.scene import Choropleth, Scene, point_features
from geofish.figures.sheet import Drawing
from geofish.geo.regions import WHOLE
from geofish.survey.design.cautions import cautions
from geofish.survey.design.outlines import Outlines, strata_layers
from geofish.survey.stratified.model import Stratified
from geofish.survey.tows.tows import Tows
from geofish.tables.dates import survey_times

_GEARS = (
    "What each gear catches over what the first does, from the strata that they fished in the same "
    "year. The index is in units of the first."
)
MOST_NAMED = 6


def stratified_contents(
    found: Stratified,
    tows: Tows,
    outlines: Outlines | None,
    model: pd.DataFrame | None,
    notes: list[str],
) -> Contents:
    measure, frame = measure_for(tows.effort, tows.counts), tows.frame
    index, strata = named_index(found.index, measure), measure.named(found.strata)
    extra: dict[str, object] = {"catch": tows.catch, "common_name": tows.name, **measure.stated}
    times = survey_times(tows.table)
    if times is not None:
        index["survey_time"] = index["year"].map(times.groupby(frame["year"]).mean()).round(3)
        extra["survey_time"] = round(float(times.mean()), 3)
    scene, label = Scene.of_tows(frame, found.regions), f"Stratified {measure.total.label.lower()}"
    regional = Choropleth.of(scene, "regions", label, *measure.mapped(index))
    located = measure.named(frame.assign(density_kg_km2=frame["catch_kg"] / frame["swept_km2"]))
    density = measure.local.name
    scale = Scale.of(measure.local, located[density], trim=0.01)
    caption = (
        f"{label} of the same area in every year, with 95% intervals. A year that missed too much "
        "of a region has no point."
    )
    picture = Picture("index", caption, partial(_draw, index, model, measure.total))
    tables = {"index": index, "strata": strata}
    sections = [
        Section(measure.total.label, [picture]),
        Section("By year and region", [_whole_table(index, measure.total), *regional.pictures()]),
    ]
    if found.calibration is not None:
        tables["calibration"] = found.calibration.table
        sections.append(Section("Gears", [_GEARS, tables["calibration"]]))
    title = f"Stratified {measure.title.lower()} {tows.name}" if tows.name else label
    series = replace(measure.series("index", tows.catch), title=title, method="stratified")
    n_strata = strata["stratum"][strata["in_area"]].nunique()
    return Contents(
        title=f"Stratified index of {tows.name}" if tows.name else "Stratified index",
        facts={
            "Tows": f"{len(tows):,} in {spans(set(frame['year']))}",
            "Strata": f"{n_strata:,}, of {index['area_km2'].iloc[0]:,.0f} km²",
        },
        warnings=[*tows.warnings, *cautions(found.index, found.strata), *notes],
        tables=tables,
        sections=sections,
        frame=scene.frame,
        layers=[
            Layer("tows", "Tows", "catches", point_features(located), density, scale),
            *scene.outlines(),
            *strata_layers(strata, density, outlines, scene, scale),
            *regional.layers(),
        ],
        series=[series],
        method="stratified mean of the tows",
        extra=extra,
    )


def named_index(totals: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """Name the columns of the strata fished as the measure names the others."""
    per, total = totals["fished_area_km2"] if measure.per_hour else 1.0, measure.total
    names = {"fished_biomass_kg": f"fished_{total.name}", "fished_se_kg": f"fished_{total.se}"}
    totals = totals.assign(**{name: totals[name] / per for name in names})
    return measure.index(totals).rename(columns=names)


def _whole_table(index: pd.DataFrame, total: Quantity) -> pd.DataFrame:
    rows = index[index["region"] == WHOLE].rename(columns={"year": "Year", "n_tows": "Tows"})
    if not rows["n_unsampled"].any():
        return report_table(rows, "Year", "Tows", total)
    fished = Quantity(f"fished_{total.name}", "In the strata fished", total.unit)
    rows["Not fished"] = [listed(x.split("; "), MOST_NAMED) for x in rows["unsampled_strata"]]
    return report_table(rows, "Year", "Tows", total, fished, "Not fished")


def _draw(index: pd.DataFrame, model: pd.DataFrame | None, total: Quantity) -> Drawing:
    table = index.assign(method="Stratified")
    if model is not None:
        model = model[model["region"].isin(index["region"])]
        flagged = flags.worst(flags.flags_of(model), flags.from_tows(model["n_tows"]))
        model = model.assign(method="Density model", flag=flagged)
        table = pd.concat([table, model], ignore_index=True)
    return charts.overlay(table, total, lines=Lines("method"), by="region")
