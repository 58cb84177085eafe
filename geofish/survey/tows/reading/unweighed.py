"""Weights worked out from numbers and lengths: for fish that were not weighed, and as a check."""

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import Choice, InputError, Question
from geofish.core.messages import Message, Rank
from geofish.core.text import listed, spans
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.amounts import CatchColumn
from geofish.survey.tows.reading.formats import Format, length_column, number_column
from geofish.survey.tows.reading.frequencies import frequencies
from geofish.survey.tows.reading.options import DROP, TowOptions
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.tables.table import Screen, Table

USUAL_CONDITION, CONDITIONS = 1e-5, (1e-6, 1e-3)
"""Kilograms for each cm³ of length: of a roundfish, and from an eel to a crab by its carapace."""
FEWEST_CATCHES, UNLIKE = 3, 20
_STEPS = (1.0, 0.1, 0.01, 0.001)
MUCH_ESTIMATED, FEW_FISH = 0.05, 5
ROUNDED_AWAY = 0.25
RULE = "Catch must be a weight, with 0 for an empty tow."
_NUMBERS = Choice("Use the numbers of fish", {"numbers": True})


def measured(rows: Table, form: Format) -> pd.DataFrame:
    """Give the `fish` that each row stands for, and the sum of the `cubes` of their lengths."""
    length = length_column(rows, form)
    if length is None:
        return pd.DataFrame({"fish": np.zeros(len(rows)), "cubes": 0.0})
    with account.paused():
        found = frequencies(rows, form, length, number_column(rows, form))
    fish = found["number"].where((found["length"] > 0) & (found["number"] > 0), 0.0)
    return pd.DataFrame({"fish": fish, "cubes": (fish * found["length"] ** 3).fillna(0.0)})


def unit_by_lengths(
    survey: SurveyRows, weighed: pd.DataFrame, species: Integers, years: Floats, column: str
) -> Floats:
    """Give the factor that puts each tow's weights in the format's unit, as their lengths show.

    Some vessels once wrote hundreds of grams, or kilograms, in a column of grams.
    """
    rows, hauls = survey.catches, survey.hauls
    vessel = hauls.first(column_names.VESSEL)
    trip = keys.groups(hauls, [vessel], years)
    catches = (
        measured(rows, survey.form)
        .assign(kg=weighed["amount"].where(weighed["counted"]))
        .assign(trip=trip[survey.tow], species=species)
        .groupby(weighed["catch"])
        .agg({"kg": "sum", "cubes": "sum", "trip": "first", "species": "first"})
        .query("kg > 0 and cubes > 0")
    )
    condition = catches["kg"] / catches["cubes"]
    usual = condition.where(condition.between(*CONDITIONS)).groupby(catches["species"])
    expected = usual.transform("median").fillna(USUAL_CONDITION)
    trips = (expected / condition).groupby(catches["trip"]).agg(["median", "size"])
    ratios = trips.loc[trips["size"] >= FEWEST_CATCHES, "median"]
    # A tenfold slip can be told from a slender fish only against others of the same species.
    compared = usual.transform("count").groupby(catches["trip"]).median() > trips["size"]
    limit = compared[ratios.index].map({True: 5, False: UNLIKE})
    factors, unclear = np.ones(len(hauls)), []
    for number, ratio in ratios[(ratios > limit) | (ratios < 1 / limit)].items():
        own, power = trip == number, 10.0 ** np.round(np.log10(ratio))
        name = f"{years[own][0]:.0f}"
        name = f"{hauls.frame[vessel][own].iloc[0]} in {name}" if vessel else name
        if 0.5 < ratio / power < 2:
            factors[own] = power
            detail = f'whose "{column}" was multiplied by {power:g} to fit the lengths'
            rows.record("unit", f"tows of {name}, {detail}", own)
        else:
            unclear.append(f"{ratio:.2g} times as much for {name}")
    if unclear:
        raise Question(
            f'{rows.name}: "{column}" does not fit the lengths beside it, which imply '
            f"{listed(unclear, 5)}. Correct the weights, use --numbers, or leave those tows out "
            "with --years or --keep. If the weights are right, use --as-written.",
            [_NUMBERS, Choice("The weights are right", {"as_written": True})],
        )
    return factors


def completed(
    screen: Screen,
    catches: pd.DataFrame,
    place: Integers,
    column: CatchColumn,
    form: Format,
    options: TowOptions,
) -> tuple[pd.DataFrame, list[str]]:
    """Give each catch's `amount`, NaN if it is not known, and whether it is a `trace`.

    `catches` has each weighing's year, `amount` (perhaps `blank`) and the `unit` it was written in,
    its `partner` (the number beside a weight, or the reverse) and the mean `cube` of its lengths.
    `place` is the weighing of each row of the screen's table.
    """
    table, name, blank, notes = screen.table, column.name, catches["blank"], list[str]()
    seen = (catches["partner"] > 0) & (blank | (catches["amount"] == 0))
    leaving_out = options.drop_invalid and not form.catches.leave_out_unweighed
    if leaving_out and not options.blank_is_zero:
        seen &= ~blank
    found = pd.DataFrame({"amount": catches["amount"], "trace": False})
    if seen.any():
        estimates = _numbers(catches, form) if column.counts else _weights(catches, form)
        found = found.mask(seen, estimates, axis=0).astype(found.dtypes)
        lost = (seen & found["amount"].isna()).to_numpy()[place]
        if lost.any():
            screen.finish()  # Weights that could not be read are the likelier fault.
            fault = (
                f'{table.name}: fish were caught in {table.where(lost)}, but "{name}" is 0 or '
                "blank for them all."
            )
            if column.counts:
                raise InputError(f"{fault} Use their weights.")
            raise Question(f"{fault} Use their numbers, with --numbers.", [_NUMBERS])
        notes += _account_for(table, catches["year"], found, seen, name)
    empty = blank & ~seen & ((catches["partner"] == 0) | options.blank_is_zero)
    table.record("filled", f'blanks in "{name}", with 0', empty)
    found.loc[empty, "amount"] = 0.0
    unknown = (blank & found["amount"].isna()).to_numpy()[place] & ~screen.bad
    if not unknown.any():
        return found, notes
    fault = f'{table.name}: column "{name}" is blank in {table.where(unknown)}'
    if form.catches.leave_out_unweighed:
        table.record("left out", f'rows with no "{name}"', unknown)
        note = f"{fault}, and nothing tells how much was caught. Those tows were left out."
        rank = Rank.GRAVE if unknown.mean() > MUCH_ESTIMATED else Rank.USUAL
        notes.append(Message(note, rank).about(table.named(unknown)))
    elif leaving_out:
        screen.reject(unknown, f'column "{name}" is blank', RULE)
    else:
        raise Question(
            f"{fault}.\nIf a blank means that none was caught, use --blank-is-zero. If the catch "
            "is not known, correct those rows, or leave them out with --drop-invalid.",
            [Choice("A blank means that none was caught", {"blank_is_zero": True}), DROP],
        ).about(table.named(unknown))
    return found, notes


def _in_proportion(catches: pd.DataFrame, size: pd.Series) -> pd.Series:
    """Give each catch the amount that others of its year had for their `size`."""
    known = catches.assign(size=size)[(catches["amount"] > 0) & (size > 0)]
    if known.empty:
        return size * np.nan
    yearly = known.groupby("year")[["amount", "size"]].sum()
    usual = catches["year"].map(yearly["amount"] / yearly["size"])
    return size * usual.fillna(known["amount"].sum() / known["size"].sum())


def _weights(catches: pd.DataFrame, form: Format) -> pd.DataFrame:
    """Weigh fish as others weighed, length for length or else fish for fish.

    A `trace` is too light for that year's scales.
    """
    number, is_zero = catches["partner"], catches["amount"] == 0
    weight = _in_proportion(catches, number * catches["cube"])
    weight = weight.fillna(_in_proportion(catches, number))
    weighed = catches[(catches["amount"] > 0) & (number > 0)]
    written = (weighed["amount"] / weighed["unit"]).groupby(weighed["year"])
    step = catches["year"].map(written.agg(_step)).astype(float) * catches["unit"]
    lightest = (weighed["amount"] / weighed["partner"]).min() / 10
    trace = is_zero & (number * lightest < step / 2)
    # What rounds to 0 weighs between nothing and half a step.
    weight = weight.mask(trace, np.fmin(weight, step / 4))
    # An agency's own 0 for a few fish stands in its totals, whatever they may have weighed.
    if form.recognised_by:
        trace |= is_zero & (number <= FEW_FISH)
    return pd.DataFrame({"amount": weight, "trace": trace})


def _step(weights: pd.Series) -> float:
    """Find the precision to which weights were written."""
    for step in _STEPS:
        if np.isclose(weights / step, np.round(weights / step), rtol=0, atol=1e-6).mean() > 0.8:
            return step
    return 0.0


def _numbers(catches: pd.DataFrame, form: Format) -> pd.DataFrame:
    """An agency that converts its counts to another vessel's rounds some of them to 0."""
    numbers = _in_proportion(catches, catches["partner"]).round().clip(lower=1)
    rounded = (catches["amount"] == 0) & form.catches.counts_are_rounded
    return pd.DataFrame({"amount": numbers.mask(rounded, ROUNDED_AWAY), "trace": rounded})


def _account_for(
    table: Table, years: pd.Series, found: pd.DataFrame, seen: pd.Series, column: str
) -> list[str]:
    whole, amount = seen & ~found["trace"], found["amount"]
    detail = f'catches that were counted but have 0 in "{column}", with a small weight'
    table.record("filled", detail, found["trace"])
    detail = f'catches with no "{column}", from their lengths or the mean weight of a fish'
    table.record("filled", detail, whole)
    share = amount.where(whole).groupby(years).sum() / amount.groupby(years).sum()
    doubtful = share.index[share > MUCH_ESTIMATED].astype(int)
    if doubtful.empty:
        return []
    note = (
        f'{table.name}: in {spans(doubtful)}, up to {share.max():.0%} of "{column}" was missing, '
        "and has been estimated by the weight of a fish. No interval includes that error."
    )
    return [Message(note, Rank.GRAVE if share.max() > 0.5 else Rank.USUAL)]
