"""Survey tows: when, where, what was caught and how much bottom was swept."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

from geofish.core.account import Account, opened
from geofish.core.arrays import Flags, Integers
from geofish.survey.tows.reading.formats import Format
from geofish.tables.columns import read_covariates
from geofish.tables.table import Screen, Table

_DOCUMENTED = {"amount": "catch_kg", "effort": "swept_km2"}
"""Readers and models use the first names, which fit any measure. Scripts know the second, and may
edit `Tows.frame` before a fit, so that is the copy that is kept."""


@dataclass(frozen=True, repr=False, eq=False)
class Tows:
    """Checked tows, as `read_tows` gives them.

    Attributes
    ----------
    frame
        The columns year, lon, lat, catch_kg and swept_km2. If a few fish were counted but weighed
        as 0 in some tows, those have been given a small weight, and is_trace marks them.
    catch
        The name of the catch column, or the species, in the source.
    name
        What titles call the species. It is blank if nothing names it.
    effort
        ``"km2"``, or ``"hour"`` for catch per hour, when swept_km2 holds hours fished. It is
        ``"none"`` when catch_kg holds a measured value.
    counts
        Whether catch_kg holds numbers of fish, and not weights.
    warnings
        What the user should know about them, such as rows left out.

    Examples
    --------
    >>> list(geofish.read_tows("sample_data/simulated_tows.csv", catch="plaice_kg").frame)
    ['year', 'lon', 'lat', 'catch_kg', 'swept_km2']
    """

    frame: pd.DataFrame
    catch: str
    warnings: tuple[str, ...]
    table: Table
    drop_invalid: bool
    account: Account = field(default_factory=Account)
    effort: Literal["km2", "hour", "none"] = "km2"
    form: Format = field(default_factory=Format)
    key: Sequence[str] = ()
    strata: Table | Path | None = None
    """The table or file of strata that came with the tows."""
    counts: bool = False
    separate_by: str | None = None
    """The column of `table` whose values are separate surveys, or "none", if the user said."""
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "frame", self.frame.rename(columns=_DOCUMENTED))

    @property
    def observed(self) -> pd.DataFrame:
        """The `frame` as models take it, with the catch or value in amount, and its effort."""
        return self.frame.rename(columns={old: new for new, old in _DOCUMENTED.items()})

    @property
    def weighed_kg(self) -> pd.Series:
        """The catches with each trace as 0, as it was written and as agencies add it up."""
        catches = self.observed["amount"]
        return catches.mask(self.frame["is_trace"], 0.0) if "is_trace" in self.frame else catches

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        years = self.frame["year"]
        return f"<Tows: {len(self):,} of {self.catch}, {years.min()}-{years.max()}>"


def with_columns(tows: Tows, **columns: ArrayLike) -> Tows:
    """Add columns to those `observed`, or replace some."""
    return replace(tows, frame=tows.observed.assign(**columns))


def rows_of(tows: Tows, rows: Flags | Integers) -> Tows:
    observed = tows.observed.iloc[rows].reset_index(drop=True)
    return replace(tows, frame=observed, table=tows.table.keep(rows))


def narrowed(catches: Sequence[Tows], screen: Screen, **columns: ArrayLike) -> list[Tows]:
    """Add columns that a later screen has read, and keep only the rows that it passed."""
    with opened() as more:
        kept, dropped = screen.finish()
    account = Account()
    for part in (catches[0].account, more):
        account.add(part)
    passed = (rows_of(with_columns(tows, **columns), kept) for tows in catches)
    return [replace(tows, warnings=tows.warnings + dropped, account=account) for tows in passed]


def with_covariates(tows: Tows, names: Sequence[str]) -> tuple[Tows, pd.DataFrame]:
    """Check the named columns too, and give the tows that remain with their values."""
    screen = Screen(tows.table, tows.drop_invalid)
    covariates = read_covariates(screen, names)
    return narrowed([tows], screen)[0], covariates[~screen.bad].reset_index(drop=True)
