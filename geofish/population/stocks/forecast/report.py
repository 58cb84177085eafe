"""The result folders of forecasts and apportionment."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core.quantity import AMOUNTS, Quantity, Series
from geofish.core.text import listed, slugs, spans
from geofish.figures import charts
from geofish.figures.charts import Guides, Lines
from geofish.figures.comparison import stacked
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.scene import Choropleth, Scene
from geofish.figures.style import number
from geofish.geo.regions import Regions
from geofish.population.stocks.forecast.tables import forecast_warnings
from geofish.population.stocks.forecast.projection import QUANTILES, catch_options
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.forecast.scenarios import Aim, Scenario
from geofish.population.stocks.fit_report import Tables
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.maps import StockMap
from geofish.population.stocks.quantities import MEAN_F, quantities_in
from geofish.population.stocks.report import derived_contents
from geofish.population.stocks.tables import series_as

_SHARE = Quantity("share", "Share", palette=AMOUNTS).with_interval()
_SIZES = {"ssb": "SSB", "biomass": "Biomass"}
_PAST_YEARS = 20
APPORTIONED = (
    "This is an apportionment: the whole stock's estimate shared out as the survey's "
    "biomass is. It is not an assessment of any division."
)


def _percent(values: pd.Series, pattern: str) -> pd.Series:
    return values.map(pattern.format, na_action="ignore")


def _options_section(options: pd.DataFrame, size: Quantity, limit: float | None) -> Section:
    year, name = int(options["year"].iloc[0]), _SIZES[size.name]
    shown = {
        "Basis": options["scenario"],
        f"Catch {year}": options["catch"],
        **{
            part.capitalize(): options[part] for part in ("landings", "discards") if part in options
        },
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


def _history(outlook: Outlook) -> pd.DataFrame:
    """Give the fit's years before the forecast, with the forecast's names for the columns."""
    names = {outlook.size: outlook.size, "mean_f": "mean_f", "catch": outlook.fit.model.catch_name}
    past = series_as(outlook.fit, names)
    return past[past["year"] < outlook.years[0]]


def _size_picture(outlook: Outlook, tables: Tables, size: Quantity, limit: float | None) -> Picture:
    columns, parts = ["year", size.name, size.lower, size.upper], []
    past = tables["history"].tail(_PAST_YEARS)[columns]
    for name, rows in tables["forecast"].groupby("scenario", sort=False):
        lines = {"The fit": past, "Forecast": pd.concat([past.tail(1), rows[columns]])}
        parts.append(stacked("line", lines).assign(scenario=name))
    draw = partial(
        charts.overlay,
        pd.concat(parts, ignore_index=True),
        replace(size, label=_SIZES[size.name]),
        lines=Lines("line"),
        by="scenario",
        shared=True,
        guides=Guides({} if limit is None else {size.name: {"limit": limit}}),
    )
    shown = "the forecast's median and 95% range" if outlook.sampler.draws else "the forecast"
    caption = f"{size.label}: the fit, and {shown}."
    if len(parts) > charts.MOST_PANELS:
        caption += f" Only the first {charts.MOST_PANELS} scenarios are drawn."
    return Picture(size.name, caption, draw)


def hindcast_section(outlook: Outlook) -> list[Section]:
    record = outlook.record
    if record is None:
        return []
    size = quantities_in(outlook.fit.model.stock.settings)[outlook.size]
    bases = {False: "With no allowance", True: "With the allowance"}
    names = {f"hindcast{end}": f"{size.name}{end}" for end in QUANTILES}
    table = record.table.rename(columns=names)
    past = _history(outlook).query(f"year >= {table['peel'].min() - 5}")
    past, parts = past[["year", *names.values()]], []
    for allowed, rows in table.groupby("allowed"):
        lines = {f"From {peel}": part[past.columns] for peel, part in rows.groupby("peel")}
        parts.append(stacked("line", {"The fit": past, **lines}).assign(basis=bases[bool(allowed)]))
    draw = partial(
        charts.overlay,
        pd.concat(parts, ignore_index=True),
        replace(size, label=_SIZES[size.name]),
        lines=Lines("line", main="The fit", ordered=True),
        by="basis",
        shared=True,
    )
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


def forecast_contents(
    outlook: Outlook,
    scenarios: Sequence[Scenario],
    intermediate: Aim | None,
    table: pd.DataFrame,
    area: Regions | None,
    limit: float | None,
) -> Contents:
    quantities, place = quantities_in(outlook.fit.model.stock.settings), StockMap(area)
    size, catch, short = quantities[outlook.size], quantities["catch"], _SIZES[outlook.size]
    groups, names = table.groupby("scenario", sort=False), slugs(table["scenario"].unique())
    titled = {f"{size.name}_{names[n]}": (f"Forecast {short} ({n})", rows) for n, rows in groups}
    place.add(size, titled)
    facts, draws = dict(outlook.facts), outlook.sampler.draws
    if limit is not None:
        facts["Biomass limit"] = f"{limit:,.10g} {size.unit}".strip()
    facts["Values"] = f"medians of {draws:,} draws" if draws else "deterministic"
    year, earlier = int(outlook.years[0]), outlook.last_catch
    if intermediate is not None:
        first, earlier, year = table.iloc[0], table["catch"].iloc[0], year + 1
        facts[f"Intermediate year, {year - 1}"] = (
            f"{intermediate}: a catch of {number(earlier)} at a mean F of {first['mean_f']:.3g}"
        )
    rules = [aim for each in scenarios for aim in each.aims if aim.kind == "rule"]
    if rules:
        facts["Harvest rule"] = (
            f"F falls in a line as the stock goes from {rules[0].trigger:,.10g} to "
            f"{rules[0].floor:,.10g}, where it is 0"
        )
    options = catch_options(table, size.name, year, earlier)
    tables = {"forecast": table, "catch_options": options, "history": _history(outlook)}
    if outlook.record is not None:
        tables["hindcasts"] = outlook.record.table
    medians = table[["scenario", "year", "catch", "mean_f"]].dropna()
    fishery = partial(charts.overlay, medians, catch, MEAN_F, lines=Lines("scenario"))
    headings = {
        "scenario": "Scenario",
        "year": "Year",
        size.name: short,
        size.lower: "Lower 95%",
        size.upper: "Upper 95%",
        "mean_f": "Mean F",
        "catch": "Catch",
        "p_below_limit": "Chance under limit",
    }
    parts: list[str | Picture | pd.DataFrame] = [
        _size_picture(outlook, tables, size, limit),
        table[list(headings)].dropna(axis=1, how="all").rename(columns=headings),
        Picture("fishery", "The catch and F of each scenario.", fishery),
    ]
    sections = [
        _options_section(options, size, limit),
        Section("Forecast", parts),
        *hindcast_section(outlook),
        *([Section("Stock area", [*place.pictures])] if place.pictures else []),
    ]
    notes = forecast_warnings(outlook, scenarios, table)
    return replace(
        derived_contents("forecast", "forecast", outlook.fit, tables, sections, facts, notes),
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


def apportion_contents(
    fit: StockFit, table: pd.DataFrame, column: str, regions: Regions, notes: list[str]
) -> Contents:
    scene, whole = Scene.of_regions(regions), quantities_in(fit.model.stock.settings)[column]
    label = f"Apportioned {whole.label.lower()}"
    part = replace(whole, name="apportioned", label=label, log_se="").with_interval()
    drawn = Choropleth.of(scene, "regions", label, table, part)
    shares = Choropleth.of(scene, "shares", "Share of the survey's biomass", table, _SHARE)
    rows = table.sort_values(["region", "year"])
    draw = partial(charts.series, rows, replace(part, label="Apportioned"), by="region")
    picture = Picture("apportioned", f"{label}, with 95% intervals.", draw)
    contents = derived_contents(
        "apportion",
        f"{whole.label.lower()} apportioned by survey share",
        fit,
        {"apportionment": table},
        [Section("Apportionment", [APPORTIONED, picture, *drawn.pictures()])],
        {"Years": spans(set(table["year"])), "Shared among": listed(regions.names)},
        notes,
    )
    title = contents.title
    return replace(
        contents,
        frame=scene.frame,
        layers=[*scene.outlines(), *drawn.layers(), *shares.layers(visible=False)],
        series=[
            Series(
                "apportionment",
                part,
                title=title,
                indicator=part.name,
                subject=title,
                theme="stock",
            ),
            Series("apportionment", _SHARE),
        ],
    )
