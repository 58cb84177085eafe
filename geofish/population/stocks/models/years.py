"""The years of a model, and the survey indices that it can use in them."""

import numpy as np
import pandas as pd

from geofish.core.arrays import Integers
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import counted, listed, spans
from geofish.population.stocks.reading.stock import Stock

FEWEST_YEARS, MOST_YEARS = 8, 500


def model_years(stock: Stock, tables: list[str]) -> Integers:
    """Give the years that all the named tables span, within those configured."""
    ends = np.array(
        [[stock.tables[name]["year"].min(), stock.tables[name]["year"].max()] for name in tables]
        + [stock.settings.span]
    )
    if ends[:, 1].min() - ends[:, 0].max() + 1 < FEWEST_YEARS:
        raise InputError(
            f"The tables of {', '.join(tables).replace('_', ' ')} share under {FEWEST_YEARS} "
            "years. Check them, and the years in the configuration."
        )
    years = np.arange(int(ends[:, 0].max()), int(ends[:, 1].min()) + 1)
    if len(years) > MOST_YEARS:
        raise InputError(
            f"The stock runs from {years[0]} to {years[-1]}, and the limit is {MOST_YEARS} years. "
            "Check the years of its tables, or narrow those in the configuration."
        )
    return years


def later_data(stock: Stock, table: pd.DataFrame, years: Integers, what: str) -> list[str]:
    """Warn of data after the model's years, unless the configuration chose to leave them out."""
    asked = table["year"].between(*stock.settings.span)
    later = table["year"][asked & (table["year"] > years[-1])]
    if not len(later):
        return []
    return [
        f"{what} of {spans(set(later))} were not used, since the model ends in {years[-1]}. Bring "
        "the landings and the biology up to date before giving advice."
    ]


def usable_indices(
    stock: Stock, years: Integers, table: pd.DataFrame, lognormal: bool
) -> tuple[pd.DataFrame, list[str]]:
    notes = later_data(stock, table, years, "Survey indices")
    table = table[table["year"].isin(years)]
    names = set(table["survey"])
    zero = table["value"] == 0
    if lognormal and zero.any():
        remedy = "Check that they mean no survey."
        if "age" in table:
            remedy = 'To fit them, set index_errors = "constant-cv".'
        words = (
            f"Lognormal errors cannot fit an index of 0, so {counted(int(zero.sum()), 'zero')} "
            f"went unused, which can hide a decline. {remedy}"
        )
        notes.append(Message(words, Rank.MINOR if zero.mean() < 0.05 else Rank.USUAL))
        table = table[~zero]
    table = table[table.groupby("survey")["value"].transform("max") > 0]
    if table.empty:
        raise InputError(f"No survey has an index above 0 in {spans(years)}.")
    notes += unused_surveys(sorted(names - set(table["survey"])))
    return table, [*notes, *unsurveyed_end(years, table)]


def unused_surveys(names: list[str]) -> list[str]:
    if not names:
        return []
    return [f"{listed(names, quoted=True)}: not used, with no index above 0. Check it."]


def unsurveyed_end(years: Integers, indices: pd.DataFrame) -> list[str]:
    late = years[years > indices["year"].max()]
    if not len(late):
        return []
    return [
        Message(
            f"No survey covers {spans(late)}, so the latest estimates rest on the catch alone. "
            "Add those indices, or give advice from the years before.",
            Rank.GRAVE if len(late) > 2 else Rank.USUAL,
        )
    ]
