"""The result folder of indices at age or length."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.quantity import AMOUNTS, Quantity, Series
from geofish.core.text import slugs, spans
from geofish.figures import charts
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.scene import Choropleth, Scene
from geofish.results.by_survey import keys_of
from geofish.survey.design.ages.indices import AtAge

PANELS_IN_A_PAGE = 24


def _totals(table: pd.DataFrame) -> pd.DataFrame:
    """Sum one survey over its ages. A sum that lacks an age would look like a decline."""
    sums = table.groupby(["region", "year"]).agg(
        index=("index", "sum"), ages=("index", "count"), flag=("flag", flags.worst_of)
    )
    return sums[sums["ages"] == max(sums["ages"].max(), 1)].drop(columns="ages").reset_index()


def _bubbles(table: pd.DataFrame) -> Picture:
    logs = np.log(table["index"].where(table["index"] > 0))
    anomalies = table.assign(
        anomaly=logs - logs.groupby([table["survey"], table["age"]]).transform("mean")
    )
    caption = "Log index less its mean at that age. A strong cohort is a red diagonal."
    draw = charts.year_by_age(anomalies, Quantity("anomaly", "Log index"), by="survey")
    return Picture("indices", caption, draw)


def _whole_pictures(whole: pd.DataFrame, noun: str, index: Quantity) -> list[Picture]:
    whole = whole.sort_values(["season", noun])
    titles = whole[noun].map(f"{noun.capitalize()} {{:g}}".format)
    if "plus_group" in whole:
        titles = titles.mask(whole["plus_group"], titles + "+")
    whole["title"] = titles.where(whole["season"] == "all", titles + ", " + whole["season"])
    caption = f"The whole area's index at each {noun}, with 95% intervals."
    return [
        Picture(f"whole_{page}", caption, charts.series(rows, index, by="title"))
        for page, rows in whole.groupby(pd.factorize(whole["title"])[0] // PANELS_IN_A_PAGE + 1)
    ]


def _write_fits(found: AtAge, folder: Path) -> None:
    folder.mkdir()
    seasons = slugs(sorted({season for season, _ in found.fits}))
    for (season, size), saved in found.fits.items():
        ending = "" if season == "all" else f"_{seasons[season]}"
        (folder / f"{found.noun}_{size:g}{ending}.geofish").write_bytes(saved)


def age_index_contents(found: AtAge, tows: pd.DataFrame, estimator: str) -> Contents:
    table, noun = found.indices, found.noun
    scene = Scene.of_tows(tows, found.regions) if found.regions else None
    title, unit = f"Numbers at all these {noun}s", table["unit"].iloc[0]
    index = Quantity("index", "Fish", unit, AMOUNTS, log_se="log_se", log=True)
    drawn, seasons = [], keys_of(table["season"].unique())
    for season, key in seasons.items():
        totals = _totals(table[table["season"] == season])
        name, own = "regions", title
        if len(seasons) > 1:
            name, own = f"regions_{key}", f"{title}, {season}"
        if scene and len(totals):
            drawn.append(Choropleth.of(scene, name, own, totals, replace(index, label=own)))
    pictures = [
        *([_bubbles(table)] if noun == "age" else []),
        *_whole_pictures(found.whole, noun, index),
        *(picture for choropleth in drawn for picture in choropleth.pictures()),
    ]
    classes = sorted(set(table[noun]))
    sizes = spans(classes) if noun == "age" else ", ".join(f"{size:g}" for size in classes)
    return Contents(
        title=f"Indices at {noun}",
        facts={
            "Estimator": estimator,
            "Years": spans(set(table["year"])),
            f"{noun.capitalize()}s": sizes,
        },
        warnings=found.warnings,
        tables={"indices": table, "whole": found.whole},
        sections=[Section("Indices", pictures)],
        frame=scene.frame if scene else None,
        layers=[
            *(scene.outlines() if scene else []),
            *(layer for choropleth in drawn for layer in choropleth.layers(choropleth is drawn[0])),
        ],
        series=[
            Series(
                "indices",
                index,
                title=f"{noun.capitalize()} {size:g}, {season}",
                where={noun: str(size), "season": season},
            )
            for season, size in sorted(set(zip(table["season"], table[noun], strict=True)))
        ],
        files={"fits": partial(_write_fits, found)} if found.fits else {},
        rests_on_unconverged=not found.converged,
    )
