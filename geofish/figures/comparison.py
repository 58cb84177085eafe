"""Models and runs side by side: the table of their scores, and their series over each other."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from geofish.core.quantity import Quantity
from geofish.core.text import listed
from geofish.figures import charts
from geofish.figures.contents import Picture

VALUE = Quantity("value", "", lower="lower", upper="upper")
"""The columns of a run's series, beside its year and flag."""
_HEADINGS = {
    "model": "Model",
    "nll": "nll",
    "n_parameters": "k",
    "aic": "AIC",
    "delta_aic": "ΔAIC",
    "bic": "BIC",
    "delta_bic": "ΔBIC",
    "data_set": "Data set",
}


def comparison_table(models: pd.DataFrame) -> pd.DataFrame:
    hidden = ["n_observations", "aic_weight", "converged"]
    shown = models.drop(columns=hidden, errors="ignore")
    for name in shown.columns.intersection(["nll", "aic", "bic", "delta_aic", "delta_bic"]):
        scored = models["converged"] | (name == "nll")
        shown[name] = shown[name].where(scored).map("{:,.2f}".format, na_action="ignore")
    state = models["converged"].map({True: "", False: "NOT CONVERGED"})
    return shown.rename(columns=_HEADINGS).assign(**{"": state})


def rival_warnings(models: Collection[str], consequence: str) -> list[str]:
    """Warn once of all the fits in a batch that have a rival optimum."""
    if not models:
        return []
    names = listed([f'"{name}"' for name in models])
    return [
        f"Another optimum fits almost as well, with another answer, for {names}. {consequence} "
        "Fit such a model alone to see both before you rely on it."
    ]


def stacked(column: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Join tables for an overlay, with each one's name in `column`."""
    parts = [table.assign(**{column: name}) for name, table in tables.items() if len(table)]
    return pd.concat(parts, ignore_index=True)


def in_shared_years(earlier: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """Pair two runs' series as year, earlier, earlier_flag, value and flag."""
    columns = ["year", "value", "flag"]
    base = earlier[columns].rename(columns={"value": "earlier", "flag": "earlier_flag"})
    return base.merge(later[columns], on="year").sort_values("year", ignore_index=True)


def runs_picture(
    name: str, what: str, table: pd.DataFrame, outside: Collection[str] = (), from_zero: bool = True
) -> Picture:
    """Draw each `run` of a table in each `panel`. Those that are from `outside` are dashed."""
    has_bands = table["run"].nunique() <= charts.MOST_BANDS
    caption = f"{what}, with 95% intervals." if has_bands else f"{what}."
    if outside:
        caption += " A dashed line is from outside."
    quantity, lines = replace(VALUE, from_zero=from_zero), charts.Lines("run", dashed=outside)
    return Picture(name, caption, charts.overlay(table, quantity, lines=lines, by="panel"))
