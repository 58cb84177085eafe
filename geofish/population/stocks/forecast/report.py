"""The result folder of a forecast."""

from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core.quantity import Quantity, Series
from geofish.core.text import slugs
from geofish.figures import charts
from geofish.figures.charts import Guides, Lines
from geofish.figures.comparison import stacked
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.sheet import Drawing
from geofish.figures.style import number
from geofish.geo.regions import Regions
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.forecast.projection import QUANTILES
from geofish.population.stocks.forecast.scenarios import TITLES
from geofish.population.stocks.forecast.tables import Outcomes
from geofish.population.stocks.maps import StockMap
from geofish.population.stocks.quantities import MEAN_F, quantities_in
from geofish.population.stocks.report import about_fit

_SIZES = {"ssb": "SSB", "biomass": "Biomass"}
_PAST_YEARS = 20


def forecast_contents(outcomes: Outcomes, area: Regions | None) -> Contents:
    outlook, limit, place = outcomes.outlook, outcomes.limit, StockMap(area)
    quantities = quantities_in(outlook.fit.model.stock.settings)
    size, catch = quantities[outlook.size], quantities["catch"]
    names = slugs(outcomes.by_scenario)
    layers = {
        f"{size.name}_{names[name]}": (f"Forecast {_SIZES[size.name]} ({name})", rows)
        for name, rows in outcomes.by_scenario.items()
    }
    place.add(size, layers)
    options = outcomes.catch_options
    tables = {"forecast": outcomes.table, "catch_options": options, "history": outlook.history}
    if outlook.record is not None:
        tables["hindcasts"] = outlook.record.table
    sections = [
        _options_section(options, size, limit),
        _forecast_section(outcomes, size, catch),
        *hindcast_section(outlook),
    ]
    if place.pictures:
        sections.append(Section("Stock area", place.pictures))
    contents = Contents(
        title="forecast",
        facts=_facts(outcomes, size.unit),
        warnings=outcomes.warnings,
        tables=tables,
        sections=sections,
        extra={"limit": limit},
        frame=place.frame,
        layers=place.layers(),
        series=[
            Series(
                "forecast",
                each,
                title=f"{each.label} ({name})",
                where={"scenario": name},
                history="history",
                levels={"limit": limit} if each is size and limit is not None else {},
            )
            for each in (size, catch)
            for name in names
        ],
    )
    return about_fit(outlook.fit, contents)


def _facts(outcomes: Outcomes, unit: str) -> dict[str, str]:
    facts, draws = dict(outcomes.outlook.facts), outcomes.outlook.sampler.draws
    if outcomes.limit is not None:
        facts["Biomass limit"] = f"{outcomes.limit:,.10g} {unit}".strip()
    facts["Values"] = f"medians of {draws:,} draws" if draws else "deterministic"
    if outcomes.intermediate is not None:
        aim, first = outcomes.intermediate, outcomes.table.iloc[0]
        facts[f"Intermediate year, {first['year']}"] = (
            f"{TITLES[aim.kind]} = {aim.label}: a catch of {number(first['catch'])} at a mean F of "
            f"{first['mean_f']:.3g}"
        )
    rules = [aim for each in outcomes.scenarios for aim in each.aims if aim.kind == "rule"]
    if rules:
        facts["Harvest rule"] = (
            f"F falls in a line as the stock goes from {rules[0].trigger:,.10g} to "
            f"{rules[0].floor:,.10g}, where it is 0"
        )
    return facts


def _percent(values: pd.Series, pattern: str) -> pd.Series:
    return values.map(pattern.format, na_action="ignore")


def _options_section(options: pd.DataFrame, size: Quantity, limit: float | None) -> Section:
    year, name = int(options["year"].iloc[0]), _SIZES[size.name]
    shown = {
        "Basis": options["scenario"],
        f"Catch {year}": options["catch"],
        "Landings": options.get("landings"),
        "Discards": options.get("discards"),
        f"Mean F {year}": options["mean_f"],
        f"{name} {year}": options[size.name],
        f"{name} {year + 1}": options[f"next_{size.name}"],
        f"{name} change": _percent(options[f"{size.name}_change_percent"], "{:+.0f}%"),
        "Catch change": _percent(options["catch_change_percent"], "{:+.0f}%"),
        f"Risk {year + 1}": _percent(options["p_below_limit"], "{:.1%}"),
    }
    words = (
        f"{name} change is from {year} to {year + 1}, and catch change from {year - 1} to {year}."
    )
    if options["p_below_limit"].notna().any():
        words += f" Risk is the chance of being under {limit:,.10g} in {year + 1}."
    if size.unit:
        words += f" {name} and catch are in {size.unit}."
    return Section(
        f"Catch options for {year}", [pd.DataFrame(shown).dropna(axis=1, how="all"), words]
    )


def _forecast_section(outcomes: Outcomes, size: Quantity, catch: Quantity) -> Section:
    medians = outcomes.table[["scenario", "year", "catch", "mean_f"]].dropna()
    fishery = charts.overlay(medians, catch, MEAN_F, lines=Lines("scenario"))
    headings = {
        "scenario": "Scenario",
        "year": "Year",
        size.name: _SIZES[size.name],
        size.lower: "Lower 95%",
        size.upper: "Upper 95%",
        "mean_f": "Mean F",
        "catch": "Catch",
        "p_below_limit": "Chance under limit",
    }
    shown = outcomes.table[list(headings)].dropna(axis=1, how="all").rename(columns=headings)
    caught = Picture("fishery", "The catch and F of each scenario.", fishery)
    return Section("Forecast", [_size_picture(outcomes, size), shown, caught])


def _size_picture(outcomes: Outcomes, size: Quantity) -> Picture:
    columns, outlook = ["year", size.name, size.lower, size.upper], outcomes.outlook
    past = outlook.history.tail(_PAST_YEARS)[columns]
    panels = {
        name: {"The fit": past, "Forecast": pd.concat([past.tail(1), rows[columns]])}
        for name, rows in outcomes.by_scenario.items()
    }
    levels = {} if outcomes.limit is None else {size.name: {"limit": outcomes.limit}}
    draw = partial(_in_panels, panels, size, Lines("line"), Guides(levels))
    shown = "the forecast's median and 95% range" if outlook.sampler.draws else "the forecast"
    caption = f"{size.label}: the fit, and {shown}."
    if len(panels) > charts.MOST_PANELS:
        caption += f" Only the first {charts.MOST_PANELS} scenarios are drawn."
    return Picture(size.name, caption, draw)


def _in_panels(
    panels: dict[str, dict[str, pd.DataFrame]], size: Quantity, lines: Lines, guides: Guides
) -> Drawing:
    """Draw the named lines of each panel, all on one scale."""
    table = stacked("panel", {name: stacked("line", own) for name, own in panels.items()})
    size = replace(size, label=_SIZES[size.name])
    return charts.overlay(table, size, lines=lines, by="panel", guides=guides, shared=True)


def hindcast_section(outlook: Outlook) -> list[Section]:
    record = outlook.record
    if record is None:
        return []
    size = quantities_in(outlook.fit.model.stock.settings)[outlook.size]
    bases = {False: "With no allowance", True: "With the allowance"}
    names = {f"hindcast{end}": f"{size.name}{end}" for end in QUANTILES}
    table = record.table.rename(columns=names)
    columns, panels = ["year", *names.values()], {}
    past = outlook.history[outlook.history["year"] >= table["peel"].min() - 5]
    for allowed, rows in table.groupby("allowed"):
        peels = {f"From {peel}": part[columns] for peel, part in rows.groupby("peel")}
        panels[bases[bool(allowed)]] = {"The fit": past[columns], **peels}
    draw = partial(_in_panels, panels, size, Lines("line", main="The fit", ordered=True), Guides())
    caption = (
        "The fit with its 95% interval, and the median forecast of each peel at the catches that "
        "were then taken."
    )
    if record.allowance is not None:
        caption += " The allowance was made from these peels, so expect it to do less well ahead."
    scores = record.scores
    shown = {
        "Hindcasts": scores["allowed"].map(bases),
        "Years ahead": scores["years_ahead"],
        "Number": scores["count"],
        "Inside 95% range": _percent(scores["inside"], "{:.0%}"),
        "Median ratio to the fit": scores["ratio"].round(2),
        "Median error (times)": scores["factor"].round(2),
    }
    picture = Picture("hindcasts", caption, draw)
    return [Section("How past forecasts fared", [record.words, picture, pd.DataFrame(shown)])]
