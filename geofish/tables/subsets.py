"""Choosing the rows of a plain table, and asking which where they must not be pooled."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from geofish.core.column_names import spellings
from geofish.core.errors import Choice, Question
from geofish.core.text import in_order, listed
from geofish.tables.conditions import Condition, Keep, choose, conditions_in
from geofish.tables.table import Table

_HAUL = "(?:haul|tow|set|trawl|trait|gear)?"
_OF_A_HAUL = f"(?:is)?{_HAUL}(?:is)?(?:{{}}){_HAUL}(?:flag|code)?"
_VALID = "valid|valide|validity|validite|haulval|ok|good|usable|use|success|successful|satisfactory"
_INVALID = "invalid|bad|foul|fouled|failed|aborted|unusable|rejected|excluded?|damaged?"
_RATING = "quality|qualite|performance|status|result|outcome"
_YES, _NO = {"1", "y", "yes", "t", "true", "oui", "x"}, {"0", "n", "no", "f", "false", "non"}
_GOOD = {"valid", "valide", "ok", "good", "satisfactory", "success", "successful", "normal"}
_BAD = {
    *("invalid", "invalide", "not valid", "bad", "unsatisfactory", "unsuccessful", "failed"),
    *("fail", "foul", "fouled", "aborted", "torn", "net torn", "torn net", "void", "rejected"),
}
_MEANINGS = [
    (re.compile(_OF_A_HAUL.format(_VALID)), (_GOOD | _YES | {"v"}, _BAD | _NO | {"i"}, True)),
    (re.compile(_OF_A_HAUL.format(_INVALID)), (_GOOD | _NO | {"none"}, _BAD | _YES, True)),
    (re.compile(_OF_A_HAUL.format(_RATING)), (_GOOD, _BAD, False)),
]


def kept_rows(table: Table, keep: Keep = None) -> tuple[Table, list[str]]:
    """Keep the chosen rows, less any marked invalid in a column that `keep` does not name."""
    conditions = conditions_in(keep)
    rows, notes = choose(table, conditions)
    for column, _, bad, _ in _validity_columns(table, conditions):
        invalid = rows & np.isin(table.labels(column), list(bad))
        table.record("left out", f'rows that "{column}" marks as invalid', invalid)
        rows = rows & ~invalid
    return (table if rows.all() else table.keep(rows)), notes


@contextmanager
def adding_to(keep: Keep) -> Iterator[None]:
    """Put the conditions already given into each choice of rows, so that none undoes another."""
    try:
        yield
    except Question as question:
        earlier = [str(each) for each in conditions_in(keep)]
        question.choices = tuple(
            Choice(choice.label, {"keep": [*earlier, choice.options["keep"]]})
            if earlier and "keep" in choice.options
            else choice
            for choice in question.choices
        )
        raise


def labels_in(table: Table, column: str) -> pd.Series:
    """Read a column of names, with "" for a blank, and one spelling whatever the case."""
    written = pd.Series(table.labels(column, fold=False), dtype=object)
    return written.groupby(written.str.casefold()).transform("min")


def require_one(table: Table, column: str, names: Iterable[str], remedy: str = "") -> None:
    """Ask which of a column's names is meant, if there are several. Blank rows stay with each."""
    found = sorted(set(names) - {""})
    if len(found) < 2:
        return
    blank = "," if (labels_in(table, column) == "").any() else ""
    raise Question(
        f'{table.name}: column "{column}" has {listed(found, quoted=True)}, which cannot be '
        f'pooled. Choose one, as in --keep="{column}={found[0]}{blank}". {remedy}'.strip(),
        [Choice(f"Use {name}", {"keep": f"{column}={name}{blank}"}) for name in found],
    )


def _validity_columns(
    table: Table, conditions: Sequence[Condition]
) -> Iterator[tuple[str, set[str], set[str], bool]]:
    """Find the columns that say which hauls are valid, but for those of the conditions.

    Each comes with its good and bad values, and whether its name is plain, as valid is and status
    is not.
    """
    for column in table.single_columns:
        meanings = (m for name in spellings(column) for p, m in _MEANINGS if p.fullmatch(name))
        meaning = next(meanings, None)
        if meaning and not any(condition.is_about([column]) for condition in conditions):
            yield column, *meaning


def valid_values(hauls: Table, keep: Keep) -> dict[str, list[str]]:
    """Give the values to keep in each column that marks hauls as invalid, or ask which they are."""
    found, conditions = {}, conditions_in(keep)
    for column, good, bad, is_plain in _validity_columns(hauls, conditions):
        values = set(hauls.labels(column))
        if not values & bad and (len(values) == 1 or not (is_plain or values & good)):
            continue
        # Where only the valid hauls are marked, a blank may or may not be invalid.
        only_good = is_plain and "" in values and not values & bad and values & good & _YES
        if only_good or values - good - bad - {""}:
            likely = (
                [in_order(values & good)]
                if values & good
                else [[v] for v in in_order(values - bad)]
            )
            choices = [
                Choice(
                    f"Use the hauls marked {listed([v or 'blank' for v in subset], last=' or ')}",
                    {"keep": [*map(str, conditions), f"{column}={','.join(subset)}"]},
                )
                for subset in dict.fromkeys(map(tuple, [*likely[:12], in_order(values - bad)]))
            ]
            raise Question(
                f'{hauls.name}: column "{column}" seems to say which hauls are valid, and has '
                f"{listed([v or 'blank' for v in in_order(values)], quoted=True)}. Name the values "
                f'of the hauls to use, as in --keep="{column}={",".join(likely[0])}".',
                choices,
            )
        if values & bad:
            found[column] = in_order(values - bad) or in_order(good & (_GOOD | {"0", "1"}))
    return found
