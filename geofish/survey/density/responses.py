"""What each family takes as a tow's response: its catch, whether it caught any, or a value."""

from dataclasses import replace

import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import counted
from geofish.geo.projection import CrsLike
from geofish.survey.density.families import FAMILIES, Family
from geofish.survey.tows.options import Catch, TowTable
from geofish.survey.tows.reading.options import TowOptions, widened
from geofish.survey.tows.reading.values import read_values
from geofish.survey.tows.reading.whole import read_catches
from geofish.survey.tows.tows import Tows, narrowed, rows_of, with_columns
from geofish.tables.table import Screen

FEWEST_CATCHES = FEWEST_VALUES = 5
SMALL_COUNT = 3
USUAL_WEIGHT = 2
"""How many times above or below 1 the mean weight of a tow may be without a warning."""


def read_response(
    family: str,
    source: TowTable,
    catch: Catch,
    swept_area: str | float | None,
    swept_area_unit: str | None,
    year: str | None,
    options: TowOptions,
    crs: CrsLike | None,
) -> Tows:
    response = FAMILIES[family].response if family in FAMILIES else "catch"
    if response == "value":
        return read_values(
            source, catch, "--catch", year, widened(options, swept_area, swept_area_unit), crs
        )
    columns = catch, swept_area, swept_area_unit, year
    return read_catches(source, *columns, options, crs=crs, needs_effort=response == "catch")[0]


def catches_of(tows: Tows) -> pd.Series:
    """Give the catches that are above 0."""
    amounts = tows.observed["amount"]
    return amounts[amounts > 0]


def require_catches(tows: Tows) -> None:
    count = len(catches_of(tows))
    if count < FEWEST_CATCHES:
        raise InputError(
            f'{tows.table.name}: column "{tows.catch}" is above 0 in {counted(count, "row")}. '
            f"A density model needs at least {FEWEST_CATCHES} catches. Check --catch."
        )


def usual_family(tows: Tows) -> str:
    if tows.effort == "none":
        return "gaussian"
    # Large counts vary as weights do, and the negative binomial tends to overstate their total.
    caught = catches_of(tows)
    if tows.counts and (caught % 1 == 0).all() and caught.median() <= SMALL_COUNT:
        return "negative-binomial"
    return "poisson-link-gamma"


def with_usable_weights(tows: Tows, name: str | None) -> Tows:
    """Check the column of weights, and leave out the tows whose weight is 0."""
    if name is None:
        return tows
    column, source = tows.table.column(name, "--weights"), tows.table.name
    if column == tows.catch:
        raise InputError(
            f'--weights says how much each tow counts, so it cannot be the catch, "{column}".'
        )
    screen, rule = Screen(tows.table, tows.drop_invalid), "A tow's weight must be 0 or more."
    screen.reject(screen.numbers(column, rule) < 0, f'column "{column}" is negative', rule)
    [tows] = narrowed([tows], screen)
    weights = tows.table.numbers(column)
    kept = weights > 0
    if not kept.any():
        raise InputError(f'{source}: column "{column}" is 0 in every row. Check --weights.')
    tows.table.record("left out", f'tows whose "{column}" is 0', ~kept)
    detail = f'by "{column}", {kept.sum():,} tows count as {weights.sum():,.0f}'
    account.record("--weights", "used", detail)
    warnings = tows.warnings
    if not 1 / USUAL_WEIGHT <= weights[kept].mean() <= USUAL_WEIGHT:
        warnings += (
            f"Weighted {detail}, and the standard errors are those of so many. If the weights are "
            "only relative, divide them by their mean.",
        )
    return replace(rows_of(tows, kept), warnings=warnings)


def as_response(tows: Tows, family: Family) -> Tows:
    """Give tows whose `amount` is what the family models, refusing what it cannot."""
    frame, column = tows.observed, f'{tows.table.name}: column "{tows.catch}"'
    if tows.effort == "none" and family.response != "value":
        raise InputError(f"{column} was read as a value and not a catch. Use --family=gaussian.")
    if family.response == "catch":
        broken = (frame["amount"] % 1 != 0).to_numpy()
        if family.counts and broken.any():
            raise InputError(
                f"{column} is not a whole number in {tows.table.where(broken)}.\nGive counts as "
                "they were caught, or use --family=tweedie."
            )
        return tows
    values, uneven = frame["amount"], frame["effort"].nunique() > 1
    if family.response == "presence":
        values = (values > 0).astype(float)
        if values.sum() > len(values) - FEWEST_VALUES:
            raise InputError(
                f"{column} is 0 in fewer than {FEWEST_VALUES} rows, so presence does not vary "
                "enough to model. Add the empty tows, or use another --family."
            )
        tows.table.record("assumed", f'present wherever "{tows.catch}" is above 0')
        if uneven:
            detail = "effort, which presence does not allow for unless it is in --catchability"
            tows.table.record("not used", detail)
    elif values.nunique() < FEWEST_VALUES:
        raise InputError(
            f"{column} has fewer than {FEWEST_VALUES} distinct values, too few for a Gaussian "
            "model. Check --catch, or for presence use --family=binomial."
        )
    elif uneven:
        raise InputError(
            f"{column} was read as a catch, but a Gaussian model cannot allow for effort. For "
            "density use another --family. For a measurement, read the tows with --value."
        )
    return with_columns(tows, amount=values, effort=1.0)
