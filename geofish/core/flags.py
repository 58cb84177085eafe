"""Whether data lie behind an estimate: the words of every table's `flag` column.

A table or layer only has to have that column. Results, maps and charts show it from there.
"""

from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from geofish.core.arrays import Floats, Integers

Words = NDArray[np.object_]

SUPPORTED = ""
FEW_TOWS = "few_tows"
EXTRAPOLATED = "extrapolated"
NO_TOWS = "no_tows"
NOT_CONVERGED = "not_converged"
FILLED = "filled"
ONE_TOW = "one_tow"
_OF_CELLS = (SUPPORTED, FEW_TOWS, EXTRAPOLATED, NO_TOWS, NOT_CONVERGED)
FLAGS = (*_OF_CELLS, FILLED, ONE_TOW)
"""Each in the place of its number in a raster."""
_BEST_TO_WORST = (SUPPORTED, FILLED, ONE_TOW, *_OF_CELLS[1:])

ENOUGH_TOWS = 5
LARGE_SHARE = 0.25
"""A sum is extrapolated when more than this share of it is flagged."""
ONE_TOW_SHARE = 0.75
"""An estimate rests on one tow when that tow gives more than this share of it."""
WORDING = {
    FILLED: "partly filled in",
    ONE_TOW: "rests on one tow",
    FEW_TOWS: "few tows",
    EXTRAPOLATED: "extrapolated",
    NO_TOWS: "no tows",
    NOT_CONVERGED: "not converged",
}


def from_tows(n_tows: ArrayLike) -> Words:
    """Flag estimates by the number of tows in their place and year.

    >>> from_tows([0, 1, 4, 5]).tolist()
    ['no_tows', 'few_tows', 'few_tows', '']
    """
    count = np.asarray(n_tows, float)
    return worst(where(count < ENOUGH_TOWS, FEW_TOWS), where(~(count > 0), NO_TOWS))


def where(condition: ArrayLike, flag: str) -> Words:
    """Give `flag` where the condition holds, and no flag elsewhere."""
    return np.array([SUPPORTED, flag], object)[np.asarray(condition, bool).astype(int)]


def worst(*flags: ArrayLike) -> Words:
    """Give the worst of several flags, element by element. A missing value is no flag.

    >>> worst(["", "few_tows", "no_tows"], "extrapolated").tolist()
    ['extrapolated', 'extrapolated', 'no_tows']
    """
    severity = reduce(np.maximum, map(_severity, flags), np.zeros((), int))
    return np.array(_BEST_TO_WORST, object)[severity]


def worst_of(flags: ArrayLike) -> str:
    """Give the worst in one list of flags, as for a sum of their estimates."""
    return _BEST_TO_WORST[_severity(flags).max(initial=0)]


def of_sums(flags: pd.DataFrame, weights: Floats | None) -> Words:
    """Flag the weighted sum of each row of places, from the flags of those places.

    >>> of_sums(pd.DataFrame([["", "no_tows"], ["", "few_tows"]]), None).tolist()
    ['extrapolated', '']
    """
    severity = _severity(flags)
    share = np.average(severity >= _BEST_TO_WORST.index(EXTRAPOLATED), axis=1, weights=weights)
    shared = np.array(_BEST_TO_WORST, object)[severity.min(axis=1)]
    return worst(shared, where(share > LARGE_SHARE, EXTRAPOLATED))


def code(flag: str) -> int:
    """Give the number that stands for a flag in a raster."""
    return FLAGS.index(flag)


def from_codes(codes: ArrayLike) -> Words:
    return np.array(FLAGS, object)[np.nan_to_num(np.asarray(codes)).astype(np.int8)]


def as_variable(codes: ArrayLike) -> tuple[tuple[str, str], ArrayLike, dict[str, object]]:
    """Describe codes by year and cell as a NetCDF variable, by the CF conventions."""
    meanings: dict[str, object] = {
        "long_name": "support of the estimate by the data",
        "flag_values": np.arange(len(_OF_CELLS), dtype="f4"),
        "flag_meanings": " ".join(flag or "supported" for flag in _OF_CELLS),
    }
    return ("year", "cell"), codes, meanings


def _severity(flags: ArrayLike) -> Integers:
    words = np.asarray(flags, object)
    places = pd.Index(_BEST_TO_WORST).get_indexer(pd.Index(words.ravel()))
    return np.maximum(places, 0).reshape(words.shape)


def is_flagged(table: pd.DataFrame) -> bool:
    """Tell whether a table has these flags. A user's own column may also be called `flag`."""
    return "flag" in table and bool((table["flag"].isin(FLAGS) | table["flag"].isna()).all())


def flags_of(table: pd.DataFrame) -> Words:
    """Give each row's flag. A table with none, such as a user's, may count its tows."""
    if is_flagged(table):
        return worst(table["flag"])
    return from_tows(table["n_tows"]) if "n_tows" in table else np.full(len(table), "", object)


def present(flags: ArrayLike) -> list[str]:
    """List the flags that occur, as a legend does."""
    found = set(np.ravel(np.asarray(flags, object)))
    return [flag for flag in WORDING if flag in found]


def with_verdict(table: pd.DataFrame, converged: bool) -> pd.DataFrame:
    """Flag the rows of a fit that did not converge. A table of several fits says which did."""
    if not is_flagged(table):
        return table
    sound = table["converged"].to_numpy(bool) if "converged" in table else np.array(converged)
    if sound.all():
        return table
    return table.assign(flag=worst(table["flag"], where(~sound, NOT_CONVERGED)))
