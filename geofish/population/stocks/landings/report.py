"""The result folder of a stock's reported catches."""

import pandas as pd

from geofish.core.quantity import AMOUNTS, Quantity, Series
from geofish.core.text import listed, spans
from geofish.figures import charts
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.scene import Choropleth, Scene
from geofish.geo.nafo import stock_areas
from geofish.geo.regions import WHOLE
from geofish.population.stocks.landings.totals import Reported

LANDINGS = Quantity("landings_t", "Reported catch", "t", AMOUNTS)
RECENT_YEARS, MOST_COUNTRIES = 10, 6


def landings_contents(fishery: Reported) -> Contents:
    table, name = fishery.landings, fishery.name
    regions = [region for region in table["region"].unique() if region != WHOLE]
    scene = Scene.of_regions(stock_areas(regions))
    title = f"{name}: reported catch" if name else "Reported catch"
    mapped = Choropleth.of(scene, "landings", LANDINGS.label, table, LANDINGS)
    named = table.replace({"region": {WHOLE: fishery.area}}).drop_duplicates(["region", "year"])
    draw = charts.overlay(named, LANDINGS, lines=charts.Lines("region"))
    lead = [
        _words(fishery),
        Picture("landings", f"{title}, by division.", draw),
        _recent(named, "region"),
    ]
    sections = [Section("Catches", lead), Section("By division", mapped.pictures())]
    tables = {"landings": table}
    if fishery.reports["country"].any():
        by_country = fishery.reports.groupby(["country", "year"], as_index=False)["tonnes"].sum()
        tables["countries"] = by_country.rename(columns={"tonnes": LANDINGS.name})
        sections.append(Section("By country", [_recent(_leading(tables["countries"]), "country")]))
    return Contents(
        title=f"{title} in {fishery.area}",
        facts={
            "Species": listed(fishery.codes) or "not stated",
            "Years": spans(set(table["year"])),
        },
        warnings=fishery.warnings,
        tables=tables,
        sections=sections,
        frame=scene.frame,
        layers=[*scene.outlines(), *mapped.layers()],
        series=[
            Series(
                "landings",
                LANDINGS,
                title=title,
                indicator="reported_catch",
                subject=name,
                theme="stock",
            )
        ],
        method="catches as reported",
        extra={"species": fishery.codes, "common_name": name, "divisions": fishery.area},
    )


def _words(fishery: Reported) -> str:
    total = fishery.landings.query("region == @WHOLE").set_index("year")[LANDINGS.name].dropna()
    if total.empty:
        return "No year's catch can be placed in these divisions."
    return (
        f"The catch reported from {fishery.area} in {total.index[-1]} is {total.iloc[-1]:,.0f} t. "
        f"The largest was {total.max():,.0f} t, in {total.idxmax()}. Reports come in late, so the "
        "last year may yet rise, and the Scientific Council's own estimates can differ."
    )


def _leading(countries: pd.DataFrame) -> pd.DataFrame:
    recent = countries[countries["year"] > countries["year"].max() - RECENT_YEARS]
    largest = recent.groupby("country")[LANDINGS.name].sum().nlargest(MOST_COUNTRIES).index
    order = [*largest, "Others"]
    labels = recent["country"].where(recent["country"].isin(largest), "Others")
    summed = recent.groupby([labels, "year"])[LANDINGS.name].sum().unstack(fill_value=0)
    return summed.reindex(order).dropna().stack().reset_index(name=LANDINGS.name)


def _recent(table: pd.DataFrame, by: str) -> pd.DataFrame:
    wide = table.pivot(index=by, columns="year", values=LANDINGS.name).reindex(table[by].unique())
    wide = wide.iloc[:, -RECENT_YEARS:].round().astype("Int64")
    return wide.rename(columns=str).rename_axis(index="Tonnes", columns=None).reset_index()
