"""The result folder of a fitted stock, or of several."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from geofish.core import flags
from geofish.core.quantity import AGAINST_LIMIT, AGAINST_MEAN, AGE, Quantity, Series
from geofish.core.text import listed, spans
from geofish.figures import charts
from geofish.figures.charts import Guides, Lines
from geofish.figures.comparison import stacked
from geofish.figures.contents import Contents, FitSummary, Part, Picture, Section
from geofish.geo.regions import Regions
from geofish.population.stocks.fit_report import BUBBLES, Tables, fit_pictures
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.maps import StockMap
from geofish.population.stocks.models.account import record_usage
from geofish.population.stocks.quantities import (
    DEVIATIONS,
    MEAN_F,
    axis,
    departure,
    estimate_words,
    quantities_in,
)
from geofish.population.stocks.stored_fits import as_documents
from geofish.population.stocks.tables import effect_curves, natural_parameters, stock_tables

# By column: the name and the words that a profile gives it.
_INDICATORS = {
    "ssb": ("ssb", "Spawning biomass"),
    "biomass": ("total_biomass", "Stock biomass"),
    "recruitment": ("recruitment", "Recruitment"),
    "mean_f": ("mean_f", "Fishing mortality F"),
    "annual_f": ("mean_f", "Fishing mortality F"),
    "mean_m": ("mean_m", "Natural mortality M"),
    "landings": ("landings", "Landings"),
    "catch": ("catch", "Catch"),
    # These only rescale biomass and F, so a profile leaves them out.
    "b_over_bmsy": ("", "B/Bmsy"),
    "f_over_fmsy": ("", "F/Fmsy"),
}


def stock_title(fit: StockFit) -> str:
    return fit.model.settings.title or fit.name or "The stock"


def about_fit(fit: StockFit, contents: Contents) -> Contents:
    """Have an analysis of a fit repeat the stock's name, area and limit, and the fit's warnings."""
    settings, facts = fit.model.stock.settings, dict(contents.facts)
    if settings.divisions:
        facts.setdefault("Stock area", settings.divisions)
    if fit.limit is not None:
        facts.setdefault("Biomass limit", f"{fit.limit:,.10g} {settings.weight_unit}".strip())
    return replace(
        contents,
        title=f"{stock_title(fit)}: {contents.title}",
        facts=facts,
        warnings=[*fit.warnings, *contents.warnings],
        rests_on_unconverged=contents.rests_on_unconverged or not fit.checks(),
    )


def fit_contents(fit: StockFit, areas: Mapping[str, Regions | None]) -> Contents:
    """Describe stocks that were fitted together."""
    parts = {name: stock_part(fit.of(name), areas[name], None, name) for name in fit.models}
    return with_fit(fit, side_by_side(parts))


def with_fit(fit: StockFit, contents: Contents) -> Contents:
    """Add a fit's effects, warnings, checks and stored form to the description of its stocks."""
    return replace(
        with_effects(contents, effect_curves(fit.parameters)),
        warnings=fit.warnings,
        fit=FitSummary.of(fit.estimates, fit.checks(), natural_parameters(fit.parameters)),
        documents=as_documents(dict.fromkeys(fit.models, fit)),
    )


def with_effects(contents: Contents, effects: pd.DataFrame) -> Contents:
    if effects.empty:
        return contents
    caption = (
        "Effects with 95% intervals, on log M or log recruitment. In the delay-difference "
        "model, that on recruitment is on its logit."
    )
    draw = charts.series(
        effects.assign(term=effects["term"].str.replace("_", " ").str.replace(".", ": ")),
        departure("effect", "Effect"),
        by="term",
        across=axis("standardised", "Standard deviations from the driver's mean"),
    )
    return replace(
        contents,
        tables={**contents.tables, "effects": effects},
        sections=[*contents.sections, Section("Effects", [Picture("effects", caption, draw)])],
    )


def side_by_side(parts: Mapping[str, Contents]) -> Contents:
    """Put each stock's tables in a folder of its name."""
    frame = next((part.frame for part in parts.values() if part.frame), None)
    facts = {
        f"{key} ({name})": text for name, part in parts.items() for key, text in part.facts.items()
    }
    first = next((part.layers for part in parts.values() if part.layers), ())
    title = listed([part.title for part in parts.values()])
    return Contents(title=title, facts=facts, frame=frame, layers=first).joined(parts)


class StockReport:
    """The tables, map and series of one stock, for a model to set its sections about.

    A `label` keeps its layers and figures apart from those of other stocks.
    """

    def __init__(
        self, fit: StockFit, area: Regions | None, limit: float | None, label: str = ""
    ) -> None:
        self.model, self.place, self.limit = fit.model, StockMap(area), limit
        self.prefix, self.of = (f"{label}_", f", {label}") if label else ("", "")
        self._title, self._subject = stock_title(fit), label or stock_title(fit)
        record_usage(self.model)
        self.tables = stock_tables(fit)
        self.series = self.tables["series"]
        self.quantities = quantities_in(self.model.stock.settings)
        self.size = self.quantities[self.model.size]
        self.status = _status(self.series, self.size, limit)
        self.levels = {} if limit is None else {self.size.name: {"limit": limit}}
        """The level lines of each quantity's charts."""

    def status_words(self) -> str:
        last, size, limit = self.status.iloc[-1], self.size, self.limit
        against = "its mean" if limit is None else f"the limit of {limit:,.10g}"
        words = f"{size.label} in {last['year']:.0f} is {estimate_words(last, size)}, "
        words += f"{last['relative']:.2f} times {against}."
        if np.isfinite(last["p_below_limit"]):
            words += f" The chance that it is under the limit is {last['p_below_limit']:.0%}."
        return f"{words} Mean F is {last['mean_f']:.3g}." if self.model.has_catch[-1] else words

    def map(self, quantity: Quantity, table: pd.DataFrame, name: str = "") -> None:
        layer = self.prefix + (name or quantity.name)
        self.place.add(quantity, {layer: (quantity.label + self.of, table)})

    def map_status(self) -> None:
        series, size = self.series, self.size
        against = "the limit" if self.limit else "its mean"
        classes = AGAINST_LIMIT if self.limit else AGAINST_MEAN
        relative = Quantity("relative", f"{size.label} relative to {against}", palette=classes)
        ratio = self.status["relative"] / series[size.name]
        mapped = self.status.assign(
            relative_lower=ratio * series[size.lower],
            relative_upper=ratio * series[size.upper],
            **series[[size.log_se, MEAN_F.lower, MEAN_F.upper, MEAN_F.log_se]],
        )
        self.map(relative.with_interval(), mapped, "status")
        self.map(size, mapped)
        self.map(MEAN_F, mapped)

    def recent(self, shown: Sequence[Quantity]) -> pd.DataFrame:
        rows, headings = self.series.tail(10), {"year": "Year"} | {q.name: q.heading for q in shown}
        table = rows[list(headings)].rename(columns=headings)
        if rows["flag"].any():
            table["Flag"] = rows["flag"].replace({**flags.WORDING, flags.NO_TOWS: "no survey"})
        return table

    def contents(self, sections: Sequence[Section], charted: Sequence[Quantity]) -> Contents:
        return Contents(
            title=self._title,
            facts=self._facts(),
            tables=self.tables | {"status": self.place.placed(self.status)},
            sections=sections,
            frame=self.place.frame,
            layers=self.place.layers(self.prefix),
            series=[
                Series(
                    "series",
                    self.quantities[column],
                    title=f"{words}, {self._subject.replace('_', ' ')}",
                    region=self.place.region,
                    charted=self.quantities[column] in charted,
                    indicator=indicator,
                    subject=self._subject,
                    theme="stock",
                    method="assessment",
                    drawn=column == self.size.name
                    or indicator in ("recruitment", "mean_f", "mean_m"),
                    # After the last catch, F is a projection.
                    rests_on="landings" if column in ("mean_f", "f_over_fmsy") else "",
                    levels=self.levels.get(column, {}),
                )
                for column, (indicator, words) in _INDICATORS.items()
                # A stock is judged by its F over the year, and not by that of 1 January.
                if column in self.series and not (column == "mean_f" and "annual_f" in self.series)
            ],
        )

    def _facts(self) -> dict[str, str]:
        model = self.model
        facts = {
            "Years": spans(model.years),
            "Surveys": listed(list(self.tables["survey_residuals"]["survey"].unique())),
            **model.facts(self.tables),
        }
        late = model.surveyed_after_catch
        if late:
            facts["After the last catch"] = f"{late}, with surveys only. F is then a projection"
        if self.limit is not None:
            chance = self.status["p_below_limit"].iloc[-1]
            facts[f"Chance of being under {self.limit:g} in {model.years[-1]}"] = f"{chance:.0%}"
        return facts


def stock_part(
    fit: StockFit, area: Regions | None, limit: float | None, label: str = ""
) -> Contents:
    """Describe a stock whose model has recruitment."""
    report = StockReport(fit, area, limit, label)
    tables, series, quantities = report.tables, report.series, report.quantities
    report.map_status()
    shown = [quantities[c] for c in ("ssb", "biomass", "recruitment", "mean_f") if c in series]
    if "mean_m" in series and series["mean_m_log_se"].max() > 1e-9:
        shown.append(quantities["mean_m"])
    draw = charts.series(series, *shown, guides=Guides(report.levels))
    lead = [
        report.status_words(),
        Picture("series", "Estimates with 95% intervals.", draw),
        report.recent(shown),
    ]
    parts = {
        "Status": [*_prefixed(lead, report.prefix), *report.place.pictures],
        "By age": _prefixed(_by_age(tables), report.prefix),
        "Deviations": _prefixed([_deviations(tables["deviations"])], report.prefix),
        "Fit to the data": _prefixed(fit_pictures(report.model, tables), report.prefix),
    }
    return report.contents(
        [Section(title + report.of, own) for title, own in parts.items() if own], shown
    )


def _prefixed(parts: Sequence[Part], prefix: str) -> list[Part]:
    return [replace(p, name=prefix + p.name) if isinstance(p, Picture) else p for p in parts]


def _status(series: pd.DataFrame, size: Quantity, limit: float | None) -> pd.DataFrame:
    relative = series[size.name] / (series[size.name].mean() if limit is None else limit)
    below = np.nan if limit is None else ndtr(-np.log(relative) / series[size.log_se])
    return series[["year", size.name, size.lower, size.upper, "mean_f"]].assign(
        relative=relative, p_below_limit=below, flag=series["flag"]
    )


def _by_age(tables: Tables) -> list[Picture]:
    if "f_at_age" not in tables:
        return []
    numbers, f = (tables[f"{what}_at_age"][["year", "age", what]] for what in ("numbers", "f"))
    draw = charts.overlay(
        numbers.merge(f, how="left"),
        Quantity("numbers", "Numbers"),
        Quantity("f", "F"),
        lines=Lines("age", ordered=True),
    )
    pictures = [Picture("at_age", "Numbers on 1 January and F, with a line for each age.", draw)]
    aged = tables["catchability"].query("age >= 0")
    if len(aged):
        q = Quantity("q", "Catchability").with_interval()
        draw = charts.overlay(aged, q, lines=Lines("gear"), by="survey", across=AGE)
        pictures.append(Picture("catchability", "Catchability with 95% intervals.", draw))
    if "process_errors" in tables:
        errors = departure("error", "Process errors")
        caption = f"Process errors in log numbers. {BUBBLES}"
        draw = charts.year_by_age(tables["process_errors"], errors)
        pictures.append(Picture("process_errors", caption, draw))
    return pictures


def _deviations(table: pd.DataFrame) -> Picture:
    table = table.assign(process=table["process"].map(DEVIATIONS))
    differs = ~np.isclose(table["deviation"], table["unexplained"])
    left = table[table["process"].isin(table["process"][differs])].filter(regex="^(?!deviation)")
    left.columns = left.columns.str.replace("unexplained", "deviation")
    both = stacked("line", {"In all": table, "Left unexplained": left})
    caption = (
        "Deviations with 95% intervals. Those of recruitment are from what the model expects of "
        "it, on the log scale, or in the delay-difference model on the logit scale."
    )
    quantity = departure("deviation", "Deviation")
    draw = charts.overlay(both, quantity, lines=Lines("line"), by="process")
    return Picture("deviations", caption, draw)
