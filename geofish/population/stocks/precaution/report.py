"""The result folder of advice."""

from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core.quantity import Quantity, Series
from geofish.figures import charts
from geofish.figures.comparison import stacked
from geofish.figures.contents import Contents, Picture, Section
from geofish.population.stocks.forecast.report import hindcast_section
from geofish.population.stocks.maps import StockMap
from geofish.population.stocks.precaution.case import Case
from geofish.population.stocks.precaution.display import ZONE_CLASS, ZONE_CLASSES, percent
from geofish.population.stocks.precaution.documents import write_html, write_word
from geofish.population.stocks.precaution.risks import RISKS
from geofish.population.stocks.precaution.sheet import sheet_of
from geofish.population.stocks.precaution.status import Status

SHEETS = {"Word": "summary_sheet.docx", "HTML": "summary_sheet.html"}


def advice_contents(case: Case) -> Contents:
    lead, sheet, place = case.lead, sheet_of(case), StockMap(case.lead.history.area)
    outlook, classes = lead.history.outlook, lead.table["zone"].map(ZONE_CLASSES)
    place.add(ZONE_CLASS, {"zone": ("Zone", lead.table.assign(**{ZONE_CLASS.name: classes}))})
    tables = _tables(case)
    tables["status"] = tables["status"].assign(region=place.region)
    answer = [lead.words, *reversed(case.pictures.values())]
    return Contents(
        title=f"{case.title}: advice",
        facts={"Based on": f"{lead.history.name}: {lead.history.method}"}
        | (outlook.facts if outlook else {}),
        warnings=case.warnings,
        tables=tables,
        sections=[
            Section("Status", [*answer, lead.points_shown]),
            *_projections(case),
            *_comparison(case),
            *(hindcast_section(outlook) if outlook else []),
            *([Section("Stock area", place.pictures)] if place.pictures else []),
        ],
        frame=place.frame,
        layers=place.layers(),
        series=_series(case),
        extra={"advice": _summary(case)},
        files={
            SHEETS["Word"]: partial(write_word, sheet),
            SHEETS["HTML"]: partial(write_html, sheet),
        },
        links={f"The summary sheet as {kind}": name for kind, name in SHEETS.items()},
        rests_on_unconverged=not case.converged,
        method=lead.history.method,
    )


def _tables(case: Case) -> dict[str, pd.DataFrame]:
    statuses = {status.history.name: status for status in case.statuses}
    tables = {
        "status": stacked("model", {name: each.table for name, each in statuses.items()}),
        "reference_points": stacked(
            "model", {n: each.points_table for n, each in statuses.items()}
        ),
    }
    if case.futures:
        tables["risks"] = stacked(
            "model", {name: each.table for name, each in case.futures.items()}
        )
    outlooks = {name: each.history.outlook for name, each in statuses.items()}
    records = {name: each.record.table for name, each in outlooks.items() if each and each.record}
    if records:
        tables["hindcasts"] = stacked("model", records)
    if len(case.lead.fishery.tonnes):
        tables["fishery"] = case.lead.fishery.tonnes.add_suffix("_t").reset_index()
    return tables


def _projections(case: Case) -> list[Section]:
    if case.future is None:
        return []
    lead, future = case.lead, case.future
    size = replace(
        lead.size, lower=f"{lead.size.name}_lower_80", upper=f"{lead.size.name}_upper_80"
    )
    catch = Quantity("catch", "Yield", lead.history.size.unit)
    levels = {name: lead.levels[name] for name in ("Blim", "Btrigger")}
    draw = charts.overlay(
        future.table,
        size,
        catch,
        lines=charts.Lines("scenario"),
        guides=charts.Guides({size.name: levels}),
    )
    parts = [
        " ".join([f"All scenarios assume {future.assumed}.", *future.notes]),
        Picture("projections", "Medians, with 80% intervals if the scenarios are few.", draw),
        _yearly_risks(future.table, future.years, catch, size),
    ]
    return [Section("Yield and risk", parts)]


def _comparison(case: Case) -> list[Section]:
    if len(case.statuses) == 1:
        return []
    table = stacked("model", {each.history.name: each.table for each in case.statuses})
    ratio = Quantity("b_over_blim", "Biomass over Blim").with_interval()
    guides = charts.Guides({ratio.name: {"Blim": 1.0}})
    draw = charts.overlay(table, ratio, lines=charts.Lines("model"), guides=guides)
    picture = Picture("models", "Each model against its own Blim, with 95% intervals.", draw)
    years = [each.years for each in case.futures.values()]
    risks = [_yearly_risks(case.risks, years[0])] if years else []
    return [Section("The models side by side", [case.models_shown, *risks, picture])]


def _yearly_risks(table: pd.DataFrame, years: list[int], *shown: Quantity) -> pd.DataFrame:
    table = table[table["year"].isin(years)]
    columns = {"Scenario": table["scenario"], "Year": table["year"]}
    columns |= {quantity.heading: table[quantity.name] for quantity in shown}
    risks = {title: table[column].map(percent) for title, column in RISKS.items()}
    return pd.DataFrame(columns | {title: cells for title, cells in risks.items() if cells.any()})


def _series(case: Case) -> list[Series]:
    history, points = case.lead.history, case.lead.points.named
    shown = dict(history.quantities)
    if history.outlook is None and case.lead.fishing:
        shown[case.lead.fishing.name] = case.lead.fishing
    lines = {"size": ("Blim", "Btrigger"), "mean_f": ("Flim", "Ftarget")}
    return [
        Series(
            "status",
            quantity,
            title=f"{quantity.label}, {case.species}",
            where={"model": history.name},
            indicator=history.indicator if name == "size" else name,
            subject=case.species,
            theme="stock",
            method="assessment" if history.outlook else "",
            drawn=name != "catch",
            levels={each: points[each].estimate for each in lines.get(name, ()) if each in points},
        )
        for name, quantity in shown.items()
    ]


def _last_year(status: Status) -> dict[str, object]:
    return {
        "model": status.history.name,
        **status.last[["year", "zone", "p_below_limit"]].to_dict(),
        "points": {name: level.estimate for name, level in status.points.named.items()},
        "unit": status.history.size.unit,
        "words": status.words,
    }


def _summary(case: Case) -> dict[str, object]:
    """Give what a GIS shows when the stock's area is clicked."""
    return {
        "stock": case.title,
        "divisions": case.lead.history.divisions,
        **_last_year(case.lead),
        "figure": "leaf" if "leaf" in case.pictures else "status",
        "sheets": SHEETS,
        "others": [_last_year(each) for each in case.statuses[1:]],
    }
