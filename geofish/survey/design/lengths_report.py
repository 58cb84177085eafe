"""What a stratified index also says of numbers and lengths."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.measure import Measure
from geofish.core.quantity import AMOUNTS, Quantity
from geofish.core.text import spans
from geofish.figures import charts
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import INK, colour_map
from geofish.geo.regions import WHOLE
from geofish.survey.design.lengths import NOTABLY_UNMEASURED

LENGTH = Quantity("length", "Length", "cm")
YEARS_DRAWN = 6


def with_abundance(
    contents: Contents, index: pd.DataFrame, total: Quantity, notes: list[str]
) -> Contents:
    """`notes` are about the numbers alone, and so are never grave for the index of weights."""
    times = contents.tables["index"].filter(["region", "year", "survey_time"])
    index = index.merge(times, how="left", on=["region", "year"])
    caption = "Numbers of fish in the same area in every year, with 95% intervals."
    picture = Picture("abundance", caption, charts.series(index, total, by="region"))
    return replace(
        contents,
        warnings=[*contents.warnings, *(f"For the abundance: {note}" for note in notes)],
        tables={**contents.tables, "abundance": index},
        sections=[*contents.sections, Section("Abundance", [picture])],
    )


def with_lengths(
    contents: Contents, table: pd.DataFrame, width: float, index: pd.DataFrame, measure: Measure
) -> Contents:
    """`index` is the estimator's, whose areas turn totals into means per hour."""
    name = "number_per_hour" if measure.per_hour else "number"
    if measure.per_hour:
        totals = table[["region", "year"]].merge(index, how="left")
        area = totals["biomass_kg"] / totals["density_kg_km2"]
        table = table.assign(number=table["number"] / area, se=table["se"] / area)
    table = table.rename(columns={"number": name}).assign(class_width=width)
    number = Quantity(name, "Number", measure.total.unit, se="se", log=True)
    whole = table[(table["region"] == WHOLE) & table[name].notna()]
    pictures = []
    if whole["year"].nunique() > 1:
        caption = (
            "Each year's shares at length in the whole area, with a line through the means. A "
            "strong cohort is a rising band, and a year with no estimate is grey."
        )
        pictures.append(Picture("lengths", caption, partial(_by_year, whole, width)))
    if len(whole):
        caption = f"Numbers in classes of {width:g} cm in the latest years, with 95% intervals."
        pictures.append(Picture("latest_lengths", caption, partial(_latest, whole, width, number)))
    years = set(whole["year"][whole["unmeasured_share"] > NOTABLY_UNMEASURED])
    note = (
        f"Over {NOTABLY_UNMEASURED:.0%} of the fish of {spans(years)} were in tows with no "
        "lengths, and were given those of other tows. The errors at length do not allow for that."
    )
    return replace(
        contents,
        warnings=[*contents.warnings, *([note] if years else [])],
        tables={**contents.tables, "lengths": table},
        sections=[*contents.sections, *([Section("Lengths", pictures)] if pictures else [])],
    )


def _shown(whole: pd.DataFrame, width: float) -> tuple[pd.DataFrame, Floats]:
    """Leave the odd giant off the figure, and give every class up to the others."""
    pooled = whole.groupby("length")["share"].sum().cumsum()
    longest = pooled.index[pooled >= 0.999 * pooled.iloc[-1]][0]
    classes = np.arange(pooled.index[0], longest + width / 2, width).round(6)
    return whole[whole["length"] <= longest], classes


def _latest(whole: pd.DataFrame, width: float, number: Quantity) -> Drawing:
    years = sorted(set(whole["year"]))[-YEARS_DRAWN:]
    rows, classes = _shown(whole[whole["year"].isin(years)], width)
    every = pd.MultiIndex.from_product([years, classes], names=["year", "length"])
    table = rows.set_index(["year", "length"])[[number.name, "se"]].reindex(every, fill_value=0.0)
    return charts.series(table.reset_index(), number, by="year", across=LENGTH)


@drawing
def _by_year(sheet: Sheet, whole: pd.DataFrame, width: float) -> None:
    years = np.arange(whole["year"].min(), whole["year"].max() + 1)
    rows, classes = _shown(whole, width)
    shares = 100 * rows.pivot(index="length", columns="year", values="share")
    shares = shares.reindex(classes).fillna(0.0).reindex(columns=years)
    sheet.start(3.4)
    axes, key = sheet.axes(0.72, 0.34, 5.54, 2.92), sheet.axes(6.41, 0.34, 0.14, 2.92)
    image = axes.imshow(
        shares,
        colour_map(AMOUNTS).with_extremes(bad="#d9d9d9", under="white"),
        vmin=1e-9,
        vmax=np.quantile(100 * rows["share"], 0.99),
        aspect="auto",
        origin="lower",
        extent=(years[0] - 0.5, years[-1] + 0.5, classes[0] - width / 2, classes[-1] + width / 2),
    )
    means = (whole["length"] * whole["share"]).groupby(whole["year"]).sum()
    axes.plot(years, means.reindex(years), c=INK, lw=0.9, marker="o", ms=2)
    sheet.figure.colorbar(image, key, label="Share of the year's fish (%)", extend="max")
    charts.set_ticks(axes)
    axes.set_ylabel(LENGTH.heading)
