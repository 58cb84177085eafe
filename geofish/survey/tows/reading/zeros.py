"""Whether anyone looked: tows with no row of catch, and files with no empty tow."""

import numpy as np
import pandas as pd

from geofish.core import column_names
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import Choice, Question
from geofish.core.text import spans
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.amounts import subject, weight_columns
from geofish.survey.tows.reading.catches import TowCatches
from geofish.survey.tows.reading.formats import meets
from geofish.survey.tows.reading.options import without_years
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.tables.table import Table

MANY_SPECIES = 10
"""With this many species listed, hardly any tow catches none of them."""
SEVERAL_SPECIES = 3
FEWEST_TOWS, USUAL_SHARE = 3, 0.03
"""More tows than these in a year with no row of any of many species were not recorded."""
FEWEST_FOR_A_ZERO = 20
"""Among fewer tows, it is no surprise that none is empty."""
_EMPTY = Choice("Those tows were empty", {"blank_is_zero": True})


def recorded_tows(
    survey: SurveyRows, years: Floats, kept: Flags, blank_is_zero: bool
) -> tuple[Flags, list[str]]:
    """Keep the tows but for those that have no row of any catch because none was recorded."""
    rows, hauls = survey.rows, survey.hauls
    if rows is None:
        if not blank_is_zero:
            _ask_of_years_of_zeros(hauls, years, kept)
        return kept, []
    judged = kept & ~meets(hauls, survey.form.empty) & (not blank_is_zero)
    if not survey.joined:
        rows.record("assumed", "every tow has a row, even one that caught nothing")
        if survey.species is not None:
            nameless = survey.species.nameless
            _ask_of_gaps(survey, years, judged, survey.having(nameless) & ~survey.having(~nameless))
        return kept, []
    unlisted, unrecorded = ~survey.listed & judged, np.zeros(len(kept), bool)
    if survey.n_species < MANY_SPECIES:
        _ask_of_gaps(survey, years, judged, unlisted)
    else:
        count, size = _in_group(unlisted, judged, years)
        many = ((count >= FEWEST_TOWS) | (count == size)) & (count / size > USUAL_SHARE)
        unrecorded = unlisted & many.to_numpy()
    kept = kept & ~unrecorded
    hauls.record("filled", f"tows with no row in {rows.name}, with 0", ~survey.listed & kept)
    hauls.record("left out", f"tows with no row in {rows.name}", unrecorded)
    if not unrecorded.any():
        return kept, []
    return kept, [
        f"{hauls.name}: {unrecorded.sum():,} tows of {spans(set(years[unrecorded].astype(int)))} "
        f"have no row in {rows.name} for any species. They were left out as unrecorded, so those "
        "years may cover less ground. If their nets came up empty, use --blank-is-zero."
    ]


def _in_group(unlisted: Flags, judged: Flags, groups: Floats) -> tuple[pd.Series, pd.Series]:
    """Count the tows of each tow's group that are unlisted, and all that are judged."""
    grouped = pd.Series(unlisted, dtype=float).where(judged).groupby(groups)
    return grouped.transform("sum"), grouped.transform("count")


def _ask_of_years_of_zeros(hauls: Table, years: Floats, kept: Flags) -> None:
    """A script that made a column for each species gives 0 to a year whose catches it lacked."""
    columns = [each for each in weight_columns(hauls, False) if each in hauls.single_columns]
    if len({tuple(subject(column)) for column in columns}) < SEVERAL_SPECIES:
        return
    empty = pd.Series(np.all([hauls.numbers(column) == 0 for column in columns], axis=0))[kept]
    yearly = empty.groupby(years[kept]).agg(["mean", "size"])
    usual = yearly["mean"][yearly["mean"] < 1].max()
    lacking = yearly.index[(yearly["mean"] == 1) & (usual ** yearly["size"] < 1e-6)].astype(int)
    if len(lacking):
        raise Question(
            f"{hauls.name}: every tow of {spans(lacking)} has 0 for every species. If those "
            "catches are missing, add them, or leave that out with --years. If the tows were "
            "empty, use --blank-is-zero.",
            [_EMPTY, *without_years(lacking, yearly.index)],
        )


def _ask_of_gaps(survey: SurveyRows, years: Floats, judged: Flags, unlisted: Flags) -> None:
    """With few species listed, an empty tow is usual, and only a run of them is in doubt."""
    hauls, unlisted, doubtful = survey.hauls, unlisted & judged, np.zeros(len(judged), bool)
    if not unlisted.any():
        return
    for trip in (None, *hauls.find_all((*column_names.VESSEL, "cruise", "mission", "trip"))):
        empty, size = _in_group(unlisted, judged, keys.groups(hauls, [trip], years))
        whole = (empty == size).to_numpy()
        if not (judged & ~whole).any():
            continue
        usual = unlisted[judged & ~whole].mean()
        # A vessel may have fished where the species never is, but not if it is nearly everywhere.
        if trip is None or usual < 0.25:
            doubtful |= whole & (size >= FEWEST_TOWS) & (usual**size <= 1e-3)
        if trip is None and survey.n_species > 2:
            elsewhere = (unlisted.sum() - empty) / (judged.sum() - size)
            doubtful |= (empty > 0.25 * size) & (empty >= 10) & (elsewhere < USUAL_SHARE)
    # A table of catches that was cut short leaves a run of such tows at the end.
    last = np.arange(len(judged)) > np.flatnonzero(~unlisted & judged).max(initial=-1)
    run, before = (last & judged).sum(), unlisted[judged & ~last]
    if run >= FEWEST_FOR_A_ZERO and len(before) and before.mean() ** run < 1e-12:
        doubtful |= last
    doubtful = np.asarray(doubtful) & unlisted
    if doubtful.any():
        lacking = set(years[doubtful].astype(int))
        raise Question(
            f"{hauls.name}: {doubtful.sum():,} tows of {spans(lacking)} have no row in "
            f"{survey.catches.name} for any species. If their catches are missing, add them, or "
            "leave those tows out with --years or --keep. If they were empty, use --blank-is-zero.",
            [_EMPTY, *without_years(lacking, years[judged])],
        )


def ask_for_empty_tows(survey: SurveyRows, catch: TowCatches) -> None:
    """Look into a single table that shows no sign of any tow that caught nothing."""
    hauls, species, column = survey.hauls, survey.species, catch.column.name
    settled = catch.has_zeros or survey.joined or survey.n_species >= MANY_SPECIES
    if settled or len(hauls) < FEWEST_FOR_A_ZERO:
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
        fault = f'column "{column}" is never 0'
        others = [c for c in weight_columns(hauls, False) if subject(c) != subject(column)]
        writes_zeros = sum(0 in hauls.numbers(other) for other in others) > 1
        # Where no catch is even small, no empty ones are to be expected.
        expected = not writes_zeros and np.nanmin(catch.amount) <= np.nanmedian(catch.amount) / 4
    if expected:
        raise Question(
            f"{hauls.name}: {fault}. If empty tows were left out of the file, the index will be "
            "too high. Add them, or give a table of all the hauls as the input and this one as "
            "--catches. If no tow was empty, use --no-empty-tows.",
            [Choice("No tow was empty", {"no_empty_tows": True})],
        )
    hauls.record("assumed", "no empty tow was left out of the file")
