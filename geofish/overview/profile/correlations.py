"""Lagged correlations between indicators, with intervals that allow for autocorrelation.

Two series of n years whose own correlations from one year to the next are a and b are worth::

    n* = n / (1 + 2 Σ (1 - j/n) (a b)^j),   j = 1 … n - 1

independent pairs, by Bartlett's formula for first-order autoregressions. The interval is Fisher's,
with its variance, 1 / (n - 3), multiplied by n / n*.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.text import Z_95
from geofish.overview.indicators import Indicator
from geofish.overview.profile.areas import Area
from geofish.overview.profile.lineage import Lineage

FEWEST_YEARS = 8
COLUMNS = ["area", "leading", "leading_region", "following", "following_region", "lag"]
COLUMNS += ["n_years", "effective_n", "correlation", "lower", "upper"]


def pairwise(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Correlate each column of x with each of y over the rows that both have, and count those."""
    in_x, in_y = np.isfinite(x).astype(float), np.isfinite(y).astype(float)
    x, y, count = np.nan_to_num(x), np.nan_to_num(y), in_x.T @ in_y
    with np.errstate(all="ignore"):
        mean_x, mean_y = x.T @ in_y / count, in_x.T @ y / count
        spreads = ((x**2).T @ in_y / count - mean_x**2) * (in_x.T @ y**2 / count - mean_y**2)
        found = (x.T @ y / count - mean_x * mean_y) / np.sqrt(spreads)
    return np.where(spreads > 1e-12, np.clip(found, -1, 1), np.nan), count


def persistence(values: Floats) -> Floats:
    """Give each column's correlation with the year before, less its bias in a short series.

    A series with too few consecutive years to tell is taken to be very persistent.
    """
    found, count = (np.diag(each) for each in pairwise(values[:-1], values[1:]))
    corrected = found + (1 + 3 * found) / np.maximum(count, 1)
    return np.clip(np.where(np.isfinite(found) & (count >= 4), corrected, 0.9), 0, 0.99)


def intervals(found: Floats, count: Floats, shared: Floats) -> tuple[Floats, Floats, Floats]:
    """Give n*, and the 95% interval. `shared` is the product of the two `persistence`s."""
    n, step = np.maximum(count, 1), np.arange(1, int(count.max(initial=1)))
    weights = np.maximum(1 - step / n[..., None], 0)
    effective = n / (1 + 2 * (weights * shared[..., None] ** step).sum(axis=-1))
    reach = Z_95 / np.sqrt(np.maximum(n - 3, 1e-12) * effective / n)
    centre = np.arctanh(np.clip(found, -1 + 1e-12, 1 - 1e-12))
    return effective, np.tanh(centre - reach), np.tanh(centre + reach)


def lagged_correlations(areas: Sequence[Area], lineage: Lineage, most_lag: int) -> pd.DataFrame:
    """Pair the series of each area, unless one was made from the other."""
    rows = [row for area in areas for row in _of_area(area, lineage, most_lag)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _of_area(area: Area, lineage: Lineage, most_lag: int) -> list[tuple[object, ...]]:
    series = [each for each in area.nearest if each.sound.sum() >= FEWEST_YEARS]
    series = [each for each in series if np.ptp(each.values[each.sound]) > 0]
    if len(series) < 2:
        return []
    values = _by_year(series)
    memory, rows = persistence(values), []
    apart = np.array([[not lineage.are_related(one, other) for other in series] for one in series])
    for lag in range(min(most_lag, len(values) - FEWEST_YEARS) + 1):
        found, count = pairwise(values[: len(values) - lag], values[lag:])
        effective, lower, upper = intervals(found, count, np.outer(memory, memory))
        for i, j in np.argwhere((count >= FEWEST_YEARS) & np.isfinite(found) & apart):
            one, other = series[i], series[j]
            # A pair of which neither is this area's belongs on the page of a wider one.
            here = any(s.place == area.place or area.place.holds(s.place) for s in (one, other))
            if here and (lag or i < j):
                names = area.place.name, one.key, one.place.name, other.key, other.place.name
                figures = (each[i, j] for each in (effective, found, lower, upper))
                rows.append((*names, lag, int(count[i, j]), *figures))
    return rows


def _by_year(series: Sequence[Indicator]) -> Floats:
    """Standardise the unflagged values, in a row for each calendar year."""
    first = min(each.years[0] for each in series)
    values = np.full((max(each.years[-1] for each in series) - first + 1, len(series)), np.nan)
    for column, each in zip(values.T, series, strict=True):
        sound = each.values[each.sound]
        column[each.years[each.sound] - first] = (sound - sound.mean()) / sound.std()
    return values


def strongest(rows: pd.DataFrame, count: int) -> pd.DataFrame:
    """Give the pairs whose intervals lie furthest from zero, each at its best lag."""
    ends = [rows[end] + "|" + rows[f"{end}_region"] for end in ("leading", "following")]
    ranked = rows.assign(
        pair=[tuple(sorted(pair)) for pair in zip(*ends, strict=True)],
        clear=np.maximum(rows["lower"], -rows["upper"]),
    ).sort_values("clear", ascending=False, kind="stable")
    return ranked.drop_duplicates("pair").head(count)
