"""The result folder of reference points."""

import numpy as np
import pandas as pd

from geofish.core.messages import Message, Rank
from geofish.core.quantity import MORTALITIES, Quantity, Series
from geofish.core.text import listed
from geofish.figures import charts
from geofish.figures.charts import Guides, Lines
from geofish.figures.comparison import stacked
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.style import number
from geofish.geo.regions import Regions
from geofish.population.stocks.fit_report import Tables
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.maps import StockMap
from geofish.population.stocks.models.stock_recruit import Curve
from geofish.population.stocks.quantities import MEAN_F, quantities_in
from geofish.population.stocks.reference_points.tables import Equilibria
from geofish.population.stocks.report import about_fit, stock_title
from geofish.population.stocks.tables import yearly_series

VAGUE = 4.0
"""The ratio of an interval's ends past which Fmsy or Bmsy is too vague for advice."""
_F = Quantity("f", MEAN_F.label, MEAN_F.unit, MORTALITIES)
_POINTS = {
    "point": "Point",
    "f": "Mean F",
    "f_lower": "Lower 95%",
    "f_upper": "Upper 95%",
    "yield_per_recruit": "Yield per recruit",
    "ssb_per_recruit": "SSB per recruit",
    "spr": "Share of unfished",
    "ssb": "SSB",
    "biomass": "Biomass",
    "yield": "Yield",
    "flag": "Flag",
}


def reference_contents(fit: StockFit, found: Equilibria, area: Regions | None) -> Contents:
    tables, curve, facts = found.tables, found.curve, found.facts
    table, yearly, place = tables["reference_points"], tables["by_year"], StockMap(area)
    points, past = table.set_index("point"), yearly_series(fit)[fit.model.has_catch]
    known = points["f"].dropna()
    parts: list[pd.DataFrame | Picture] = [table.filter(list(_POINTS)).rename(columns=_POINTS)]
    if "per_recruit" in tables:
        marks = pd.Series({**known, "last year": past["mean_f"].iloc[-1]}).sort_values()
        draw = charts.series(
            tables["per_recruit"],
            Quantity("yield_per_recruit", "Yield per recruit"),
            Quantity("spr", "SSB per recruit, as a share of unfished"),
            across=_F,
            guides=Guides(uprights=marks.to_dict()),
        )
        parts.append(Picture("per_recruit", "At equilibrium.", draw))
    sections = [Section("Reference points", parts)]
    if curve is not None:
        sections.append(_msy_section(fit, tables, curve, points.loc["Fmsy"]))
        facts = facts | {"Recruitment": str(curve)}
    if "Fmsy" in known:
        facts = facts | _msy_facts(fit, past.iloc[-1], points.loc["Fmsy"])
    if len(known):
        name = "Fmsy" if "Fmsy" in known else known.index[0]
        ratio = Quantity("f_ratio", f"Mean F relative to {name}", palette=MORTALITIES)
        place.add(ratio, {"f_ratio": (ratio.label, yearly[yearly["point"] == name])})
    sections.append(Section("By year", [_yearly_picture(fit, past, yearly), *place.pictures]))
    contents = Contents(
        title="reference points",
        facts=facts,
        warnings=[*found.warnings, *_warnings(points, fit.model.size, curve)],
        tables=tables,
        sections=sections,
        extra={"limit": fit.limit, "subject": stock_title(fit)},
        frame=place.frame,
        layers=place.layers(),
        series=[Series("by_year", _F, title=name, where={"point": name}) for name in points.index],
    )
    return about_fit(fit, contents)


def _warnings(points: pd.DataFrame, size: str, curve: Curve | None) -> list[str]:
    notes = list(curve.warnings if curve else ())
    if not notes and np.isfinite(points["f"].get("Fmsy", np.nan)):
        msy = points.loc["Fmsy"]
        ends = {"Fmsy": ("f_lower", "f_upper"), "Bmsy": (f"{size}_lower", f"{size}_upper")}
        vague = [name for name, (low, high) in ends.items() if not msy[high] < VAGUE * msy[low]]
        if vague:
            remedy = "Try another --curve, and prefer a point per recruit if they disagree."
            notes.append(
                f"The 95% interval of {listed(vague)} spans more than a factor of {VAGUE:g}. "
                + (remedy if curve else "The stock's ratios to these points are better known.")
            )
    missing = list(points.index[points["f"].isna()])
    if missing:
        words = (
            f"This stock has no {listed(missing, last=' or ')} that means anything. A point is "
            "blank if the data do not tell it, if it lies far above all fishing, or if the "
            "spawners would not last at it."
        )
        notes.append(Message(words, Rank.MINOR))
    return notes


def _msy_facts(fit: StockFit, last: pd.Series, msy: pd.Series) -> dict[str, str]:
    unit, size = fit.model.stock.settings.weight_unit, fit.model.size
    facts = {}
    for name, column, of in (("Fmsy", "f", ""), ("Bmsy", size, unit), ("MSY", "yield", unit)):
        value, lower, upper = (msy[column + end] for end in ("", "_lower", "_upper"))
        reach = f"to {number(upper)}" if np.isfinite(upper) else "upward"
        facts[name] = f"{number(value)} {of}".strip() + f" (95%: {number(lower)} {reach})"
    facts[f"Status in {last['year']:.0f}"] = (
        f"F is {last['mean_f'] / msy['f']:.2f} times Fmsy, and the stock is "
        f"{last[size] / msy[size]:.2f} times Bmsy"
    )
    return facts


def _msy_section(fit: StockFit, tables: Tables, curve: Curve, msy: pd.Series) -> Section:
    pairs, line, equilibria = tables["stock_recruit"], tables["curve"], tables["per_recruit"]
    quantities = quantities_in(fit.model.stock.settings)
    years = {
        "Years fitted": pairs[pairs["used"]],
        "Years not fitted": pairs[~pairs["used"]],
        str(pairs["year"].iloc[-1]): pairs.tail(1),
    }
    points = {name: rows[["ssb", "recruitment"]] for name, rows in years.items()}
    recruits = charts.overlay(
        stacked("line", {"The curve": line, **points}),
        quantities["recruitment"],
        lines=Lines("line", points=list(points)),
        across=quantities["ssb"],
        guides=Guides(uprights={"Bmsy": msy["ssb"]} if msy["ssb"] <= line["ssb"].max() else {}),
    )
    yields = charts.series(
        equilibria,
        Quantity("yield", "Yield at equilibrium", quantities["catch"].unit),
        across=_F,
        guides=Guides(uprights={"Fmsy": msy["f"]} if np.isfinite(msy["f"]) else {}),
    )
    caption = (
        f"{curve}, with its 95% interval. Each point is a year's recruits against the SSB that "
        "spawned them."
    )
    pictures = [Picture("stock_recruit", caption, recruits)]
    if equilibria["yield"].notna().any():
        pictures.append(Picture("yield", "The yield that the stock would settle at.", yields))
    return Section("Maximum sustainable yield", pictures)


def _yearly_picture(fit: StockFit, past: pd.DataFrame, yearly: pd.DataFrame) -> Picture:
    past = past.rename(columns={"mean_f": "f"})
    # Fmax often runs so high as to flatten the others.
    drawn = (
        yearly[yearly["point"] != "Fmax"]
        .groupby("point")
        .filter(lambda rows: rows["f"].count() > 0)
    )
    both = pd.concat([past.assign(point="The stock"), drawn.replace({"Fmsy": "Fmsy and Bmsy"})])
    size = quantities_in(fit.model.stock.settings)[fit.model.size]
    draw = charts.overlay(
        both.filter(["point", "year", "f", size.name]).reset_index(drop=True),
        *(each for each in (_F, size) if each.name in yearly),
        lines=Lines("point", main="The stock"),
    )
    caption = "Each point beside the stock's own estimates."
    if len(fit.model.ages):
        caption += " It has the selectivity and biology up to that year."
    if "Fmax" in set(yearly["point"]):
        caption += " Fmax is in by_year.csv alone."
    return Picture("by_year", caption, draw)
