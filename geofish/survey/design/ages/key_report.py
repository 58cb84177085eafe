"""The tables and figures of age-length keys."""

from dataclasses import replace
from functools import partial

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from geofish.figures import charts
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.sheet import Sheet, drawing
from geofish.survey.design.ages.ageing import Ageing, Season
from geofish.survey.design.lengths_report import LENGTH
from geofish.survey.tows.reading.frequencies import UNSEXED

YEARS_DRAWN = 6
_METHOD = (
    "Each year's key gives the shares of the ages among the fish that were aged at each length. A "
    "length with no aged fish takes those of a continuation-ratio logit model, which has a curve "
    "on log length for each age, shifted for each year and sex. The errors of the indices include "
    "those of the keys."
)
_HEADINGS = {
    "survey": "Survey",
    "year": "Year",
    "n_tows_measured": "Tows with lengths",
    "n_tows_aged": "Tows with aged fish",
    "n_aged": "Aged fish",
}


def with_keys(contents: Contents, ageing: Ageing, species: str) -> Contents:
    parts = {name or "all": _rows(each, ageing.ages) for name, each in ageing.seasons.items()}
    rows = pd.concat(parts, names=["survey"]).reset_index("survey")
    cell = ["survey", "year", "length", "age"]
    # Where the sexes have keys of their own, the key of both is that which they come to.
    share = rows["caught"] / rows.groupby(cell)["caught"].transform("sum")
    sums = rows.assign(share=rows["share"] * share, modelled=rows["modelled"] * share)
    keys = sums.groupby(cell, as_index=False)[["share", "modelled"]].sum()
    keys = keys.join(rows.groupby(cell)["n_aged_of_both"].first().rename("n_aged"), on=cell)
    columns = ["year", "length", "age", "share", "survey", "n_aged", "modelled"]
    by_year = ageing.by_year.assign(survey=ageing.by_year["survey"].replace("", "all"))
    tables = {"keys": keys[columns], "aged": by_year}
    if (rows["sex"] != UNSEXED).any():
        tables["keys_by_sex"] = rows[[*columns, "sex"]].reset_index(drop=True)
    shown = by_year[list(_HEADINGS)].rename(columns=_HEADINGS)
    if by_year["survey"].nunique() == 1:
        shown = shown.drop(columns="Survey")
    caption = "The ages at each length in the latest keys. Pale bars are from the model."
    picture = Picture("keys", caption, partial(_draw, keys, ageing.ages))
    return replace(
        contents,
        title=f"{contents.title} of {species}" if species else contents.title,
        warnings=[*contents.warnings, *ageing.warnings],
        facts={**contents.facts, "Aged fish": f"{by_year['n_aged'][by_year['has_key']].sum():,}"},
        tables={**contents.tables, **tables},
        sections=[
            *contents.sections,
            Section("Age-length keys", [_METHOD, picture, shown]),
        ],
    )


def _rows(season: Season, ages: list[int]) -> pd.DataFrame:
    """Give a row for each age in each cell in which fish were caught."""
    keys, lengths = season.keys, season.lengths
    cells = keys.cells.assign(
        caught=np.bincount(lengths["cell"], lengths["number"], len(keys.cells)),
        n_aged=keys.n_aged,
        modelled=keys.is_filled.astype(float),
    )
    cells["n_aged_of_both"] = cells.groupby(["year", "length"])["n_aged"].transform("max")
    rows = cells.merge(pd.DataFrame({"age": ages}), how="cross").assign(share=keys.shares.ravel())
    return rows[rows["caught"] > 0]


@drawing
def _draw(sheet: Sheet, keys: pd.DataFrame, ages: list[int]) -> None:
    colours = mpl.colormaps["viridis"](np.linspace(0, 1, len(ages)))
    names = [f"Age {age}" for age in ages[:-1]] + [f"Age {ages[-1]}+"]
    legend = [
        Line2D([], [], c=colour, lw=6, label=name)
        for colour, name in zip(colours, names, strict=True)
    ]
    latest = list(keys.groupby(["year", "survey"]))[-YEARS_DRAWN:]
    places = sheet.panels(len(latest), across=LENGTH.heading, keys=legend)
    lengths = np.unique(keys["length"])
    width = np.diff(lengths).min() if len(lengths) > 1 else 1.0
    for axes, ((year, survey), rows) in zip(places, latest, strict=True):
        tops = rows.groupby("length")["share"].cumsum()
        faces = colours[np.searchsorted(ages, rows["age"])]
        faces[:, 3] = np.where(rows["modelled"] > 0.5, 0.45, 1.0)
        left, right = rows["length"] - width / 2, rows["length"] + width / 2
        bottoms = tops - rows["share"]
        corners = np.array([[left, bottoms], [right, bottoms], [right, tops], [left, tops]])
        bars = list(corners.transpose(2, 0, 1))
        axes.add_collection(PolyCollection(bars, facecolors=faces, lw=0))
        axes.set(xlim=(left.min(), right.max()), ylim=(0, 1), ylabel="Share")
        axes.set_title(f"{year}" if survey == "all" else f"{year}, {survey}", loc="left", y=1.0)
        charts.set_ticks(axes, whole=False)
