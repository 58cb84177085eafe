"""Whether anyone looked: tows with no row of catch, and files with no empty tow."""

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Flags, Floats
from geofish.core.column_names import spellings
from geofish.core.errors import Choice, Question
from geofish.core.text import spans
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.amounts import subject
from geofish.survey.tows.reading.catches import TowCatches
from geofish.survey.tows.reading.formats import meets
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.species import weight_columns
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.tables.table import Table

MANY_SPECIES = 10
"""With this many species listed, hardly any tow catches none of them."""
SEVERAL_SPECIES = 3
FEWEST_TOWS, USUAL_SHARE = 3, 0.03
"""More tows than these in a year with no row of any of many species were not recorded."""
FEWEST_FOR_A_ZERO = 20
"""Among fewer tows, it is no surprise that none is empty."""


def unrecorded_tows(
    survey: SurveyRows, years: Floats, kept: Flags, options: TowOptions
) -> tuple[Flags, list[str]]:
    """Find the tows that have no row of any catch because none was recorded."""
    rows, hauls, none = survey.rows, survey.hauls, np.zeros(len(kept), bool)
    if rows is None:
        if not options.blank_is_zero:
            _ask_of_years_of_zeros(hauls, years, kept)
        return none, []
    judged = kept & ~meets(hauls, survey.form.empty)
    if not survey.joined:
        account.record(rows.name, "assumed", "every tow has a row, even one that caught nothing")
        if survey.species is not None and not options.blank_is_zero:
            nameless = np.bincount(survey.tow, survey.species.nameless, len(kept))
            unnamed = (nameless > 0) & (nameless == np.bincount(survey.tow, minlength=len(kept)))
            _ask_of_gaps(survey, years, judged, unnamed & judged)
        return none, []
    unlisted, unrecorded = ~survey.listed & judged, none
    if unlisted.any() and not options.blank_is_zero:
        if survey.n_species < MANY_SPECIES:
            _ask_of_gaps(survey, years, judged, unlisted)
        else:
            yearly = pd.Series(unlisted).where(judged).astype(float).groupby(years)
            many = (yearly.transform("sum") >= FEWEST_TOWS) | (yearly.transform("mean") == 1)
            unrecorded = unlisted & (many & (yearly.transform("mean") > USUAL_SHARE)).to_numpy()
    if count := (~survey.listed & kept & ~unrecorded).sum():
        account.record(hauls.name, "filled", f"tows with no row in {rows.name}, with 0", count)
    if not unrecorded.any():
        return none, []
    account.record(hauls.name, "left out", f"tows with no row in {rows.name}", unrecorded.sum())
    return unrecorded, [
        f"{hauls.name}: {unrecorded.sum():,} tows of {spans(set(years[unrecorded].astype(int)))} "
        f"have no row in {rows.name} for any species. They were left out as unrecorded, so those "
        "years may cover less ground. If their nets came up empty, use --blank-is-zero."
    ]


def _ask_of_years_of_zeros(hauls: Table, years: Floats, kept: Flags) -> None:
    """A script that made a column for each species gives 0 to a year whose catches it lacked."""
    columns = hauls.find_all([spellings(each)[0] for each in weight_columns(hauls, False)])
    if len({tuple(subject(column)) for column in columns}) < SEVERAL_SPECIES:
        return
    empty = pd.Series(np.all([hauls.numbers(column) == 0 for column in columns], axis=0))[kept]
    yearly = empty.groupby(years[kept]).agg(["mean", "size"])
    usual = yearly["mean"][yearly["mean"] < 1].max()
    lacking = yearly.index[(yearly["mean"] == 1) & (usual ** yearly["size"] < 1e-6)].astype(int)
    if lacking.empty:
        return
    others = sorted(set(yearly.index.astype(int)) - set(lacking))
    raise Question(
        f"{hauls.name}: every tow of {spans(lacking)} has 0 for every species. If those catches "
        "are missing, add them, or leave that out with --years. If the tows were empty, use "
        "--blank-is-zero.",
        [
            Choice("Those tows were empty", {"blank_is_zero": True}),
            Choice(f"Leave out {spans(lacking)}", {"years": others}),
        ],
    )


def _ask_of_gaps(survey: SurveyRows, years: Floats, judged: Flags, unlisted: Flags) -> None:
    """With few species listed, an empty tow is usual, and only a run of them is in doubt."""
    hauls, doubtful = survey.hauls, np.zeros(len(judged), bool)
    assert survey.rows is not None
    if not unlisted.any():
        return
    trips = hauls.find_all((*column_names.VESSEL, "cruise", "mission", "trip"))
    for columns in ([], *([column] for column in trips)):
        parts = [years, *(keys.comparable(hauls.frame[column]) for column in columns)]
        groups = pd.Series(unlisted).where(judged).astype(float)
        by_group = groups.groupby(keys.group_numbers(parts, len(hauls)))
        size, empty = by_group.transform("count"), by_group.transform("sum")
        whole = (empty == size).to_numpy()
        if not (judged & ~whole).any():
            continue
        by_chance = unlisted[judged & ~whole].mean() ** size > 1e-3
        # A vessel may have fished where the species never is, but not if it is nearly everywhere.
        if not columns or unlisted[judged & ~whole].mean() < 0.25:
            doubtful |= whole & (size >= FEWEST_TOWS) & ~by_chance
        if not columns and survey.n_species > 2:
            elsewhere = (unlisted.sum() - empty) / (judged.sum() - size)
            doubtful |= (empty > 0.25 * size) & (empty >= 10) & (elsewhere < USUAL_SHARE)
    # A table of catches that was cut short leaves a run of such tows at the end.
    last = np.arange(len(judged)) > np.flatnonzero(~unlisted & judged).max(initial=-1)
    if (judged & ~last).any() and unlisted[judged & ~last].mean() ** (last & judged).sum() < 1e-12:
        doubtful |= last & ((last & judged).sum() >= FEWEST_FOR_A_ZERO)
    doubtful = np.asarray(doubtful) & unlisted
    if not doubtful.any():
        return
    lacking = set(years[doubtful].astype(int))
    others = sorted(set(years[judged].astype(int).tolist()) - lacking)
    choices = [Choice("Those tows were empty", {"blank_is_zero": True})]
    if others:
        choices.append(Choice(f"Leave out {spans(lacking)}", {"years": others}))
    raise Question(
        f"{hauls.name}: {doubtful.sum():,} tows of {spans(lacking)} have no row in "
        f"{survey.rows.name} for any species. If their catches are missing, add them, or leave "
        "those tows out with --years or --keep. If they were empty, use --blank-is-zero.",
        choices,
    )


def ask_for_empty_tows(survey: SurveyRows, catch: TowCatches, options: TowOptions) -> None:
    """Look into a single table that shows no sign of any tow that caught nothing."""
    hauls, species = survey.hauls, survey.species
    settled = options.no_empty_tows or catch.has_zeros or survey.joined
    if settled or survey.n_species >= MANY_SPECIES or len(hauls) < FEWEST_FOR_A_ZERO:
        return
    if species is not None and survey.n_species > 1:
        fault = f"every tow has a row for one of only {survey.n_species} species"
        whole = survey.all_categories or survey
        tows = pd.Series(whole.tow).groupby((whole.species or species).written[0].codes).nunique()
        # So many tows would catch none of them, if each were caught regardless of the others.
        missing = len(hauls) * np.prod(1 - tows.to_numpy() / len(hauls))
        many = missing > max(FEWEST_TOWS, USUAL_SHARE / 2 * len(hauls))
        expected = many and not (survey.in_file or species).nameless.any()
    else:
        fault = f'column "{catch.column}" is never 0'
        others = [c for c in weight_columns(hauls, False) if subject(c) != subject(catch.column)]
        writes_zeros = sum((hauls.numbers(column) == 0).any() for column in others) > 1
        # Where no catch is even small, no empty ones are to be expected.
        expected = not writes_zeros and np.nanmin(catch.kg) <= np.nanmedian(catch.kg) / 4
    if not expected:
        account.record(hauls.name, "assumed", "no empty tow was left out of the file")
        return
    raise Question(
        f"{hauls.name}: {fault}. If empty tows were left out of the file, the index will be too "
        "high. Add them, or give a table of all the hauls as the input and this one as --catches. "
        "If no tow was empty, use --no-empty-tows.",
        [Choice("No tow was empty", {"no_empty_tows": True})],
    )
