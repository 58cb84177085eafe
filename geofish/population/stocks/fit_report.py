"""The parts of a stock's report that set its fit beside the data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core.quantity import Quantity
from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.comparison import stacked
from geofish.figures.contents import Picture
from geofish.population.stocks.figures import age_panels, residual_panels
from geofish.population.stocks.models.at_age.model import AgeStructuredModel
from geofish.population.stocks.models.delay_difference.equations import growth_pairs
from geofish.population.stocks.models.protocol import StockModel
from geofish.population.stocks.quantities import RESIDUAL, axis, quantities_in

Tables = Mapping[str, pd.DataFrame]
BUBBLES = "Red is positive and blue negative, and area shows size."
_POINTS = "Points are observed, and lines expected."
_MEANS = "The red lines are their means, which stay near 0 in a good fit."


def fit_pictures(model: StockModel, tables: Tables) -> list[Picture]:
    landings, surveys = tables["landings"], tables["survey_residuals"]
    pictures = [
        _landings(landings, quantities_in(model.stock.settings)[model.catch_name]),
        index_picture(tables),
    ]
    if isinstance(model, AgeStructuredModel):
        plus_age = int(model.ages[-1]) if model.data.plus_group else None
        return pictures + _fits_by_age(tables, plus_age)
    draw = charts.overlay(surveys, RESIDUAL, lines=Lines("survey"))
    pictures += [
        Picture("residuals", "Standardised residuals.", draw),
        *_landings_residuals(landings),
    ]
    if "growth" in tables:
        pictures.append(_growth(growth_pairs(model.stock), tables["growth"].iloc[0]))
    return pictures


def index_picture(tables: Tables) -> Picture:
    surveys = tables["survey_residuals"]
    totals = surveys.groupby(["survey", "year"], as_index=False)[["observed", "expected"]].sum()
    caption = "Observed indices (points) and expected ones (lines)"
    caption += ", all ages together." if "age" in surveys else "."
    both = totals.melt(["year", "survey"], ["expected", "observed"], "line")
    both["line"] = both["line"].str.capitalize()
    index, lines = Quantity("value", "Index"), Lines("line", points=["Observed"])
    return Picture("indices", caption, charts.overlay(both, index, lines=lines, by="survey"))


def _fits_by_age(tables: Tables, plus_age: int | None) -> list[Picture]:
    surveys = tables["survey_residuals"]
    if "catch_residuals" in tables:
        catch = tables["catch_residuals"].assign(survey="Catch at age")
        of_catch = _by_age("catch", "Catch", "", catch, plus_age)
    else:
        catch = tables["composition_residuals"].assign(survey="Catch composition")
        of_catch = [*_logits(catch), *_landings_residuals(tables["landings"])]
    caption = "Standardised residuals, with their correlations taken out."
    pictures = residual_pictures(pd.concat([surveys, catch]), "survey", caption)
    for place, (name, rows) in enumerate(surveys.query("age >= 0").groupby("survey", sort=False)):
        pictures += _by_age(f"survey_{place + 1}", "Index", f", {name}", rows, plus_age)
    if "composition" in tables:
        caption, share = "The proportion of the catch at each age.", Quantity("value", "Proportion")
        pictures.append(_at_ages("composition", caption, tables["composition"], share, plus_age))
    return pictures + of_catch


def residual_pictures(table: pd.DataFrame, by: str, caption: str) -> list[Picture]:
    """Draw residuals at age as bubbles, and those of series without ages as lines."""
    by_age, totals, pictures = table[table["age"] >= 0], table[table["age"] < 0], []
    if len(by_age):
        draw = charts.year_by_age(by_age, RESIDUAL, by)
        pictures.append(Picture("residuals", f"{caption} {BUBBLES}", draw))
    if len(totals):
        names = ", ".join(totals[by].unique())
        quantity = replace(RESIDUAL, label=f"Series without ages: {names}")
        draw = charts.overlay(totals, quantity, lines=Lines(by))
        pictures.append(Picture("residuals_without_ages", caption, draw))
    return pictures


def _at_ages(
    name: str, caption: str, table: pd.DataFrame, quantity: Quantity, plus_age: int | None = None
) -> Picture:
    return Picture(name, f"{caption} {_POINTS}", age_panels(table, quantity, plus_age))


def _landings(table: pd.DataFrame, catch: Quantity) -> Picture:
    quantity = replace(catch, name="landings").with_interval()
    bounded = table["upper_bound"] > table["lower_bound"]
    reported = table[["year"]].assign(
        landings=table["reported"],
        landings_lower=table["lower_bound"].where(bounded),
        landings_upper=table["upper_bound"].where(bounded),
    )
    both = stacked("line", {"Estimated": table.drop(columns="flag"), "Reported": reported})
    caption = f"Estimated {catch.name} with 95% intervals, beside what was reported."
    if bounded.any():
        caption += " The bars are its bounds."
    lines = Lines("line", points=["Reported"])
    return Picture("landings", caption, charts.overlay(both, quantity, lines=lines))


def _landings_residuals(table: pd.DataFrame) -> list[Picture]:
    """Landings between bounds have no residual, and nor has a closed year."""
    exact = table[(table["upper_bound"] == table["lower_bound"]) & (table["upper_bound"] > 0)]
    if exact.empty:
        return []
    residuals = exact[["year"]].assign(residual=np.log(exact["upper_bound"] / exact["landings"]))
    draw = charts.series(residuals, replace(RESIDUAL, label="Residuals of landings"))
    return [Picture("landings_residuals", "The log of reported over estimated landings.", draw)]


def _growth(pairs: pd.DataFrame, growth: pd.Series) -> Picture:
    alpha, rho = growth["alpha"], growth["rho"]
    level = pd.DataFrame(
        dict.fromkeys(["younger", "older"], np.linspace(0, 1.05 * pairs["younger"].max()))
    )
    parts = {
        f"{alpha:.3g} + {rho:.3g} w": level.assign(older=alpha + rho * level["older"]),
        "Ages fitted": pairs[pairs["fitted"]],
        "Other ages": pairs[~pairs["fitted"]],
        "No growth": level,
    }
    draw = charts.overlay(
        stacked("line", parts),
        Quantity("older", "Weight a year later"),
        lines=Lines("line", points=["Ages fitted", "Other ages"], dashed=["No growth"]),
        across=axis("younger", "Weight at an age"),
    )
    caption = "The Ford-Walford plot. The model takes all recruited fish to grow along the line."
    return Picture("growth", caption, draw)


def _by_age(
    key: str, label: str, of: str, rows: pd.DataFrame, plus_age: int | None
) -> list[Picture]:
    if "plus_group" in rows and rows["plus_group"].eq(True).any():
        plus_age = int(rows["age"][rows["plus_group"].eq(True)].max())
    logs, quantity = rows.assign(expected=np.log(rows["expected"])), Quantity("value", label)
    return [
        _at_ages(f"{key}_by_age", f"{label} at each age{of}.", rows, quantity, plus_age),
        Picture(
            f"{key}_residuals",
            f"Standardised residuals of the {label.lower()}{of}. {_MEANS}",
            residual_panels(logs, f"log of the expected {label.lower()}"),
        ),
    ]


def _logits(rows: pd.DataFrame) -> list[Picture]:
    if rows.empty:
        return []
    caption = "The log of the catch at each age over that at all older ages."
    return [
        _at_ages("composition_logits", caption, rows, axis("value", "Logit")),
        Picture(
            "composition_residuals",
            f"Standardised residuals of those logits. {_MEANS}",
            residual_panels(rows, "expected logit"),
        ),
    ]
