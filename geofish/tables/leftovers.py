"""Accounting for the rows and columns of a table that a model does not use."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import column_names, flags
from geofish.core.arrays import Flags, Labels
from geofish.core.messages import Message, Rank
from geofish.core.text import listed
from geofish.tables.places import Places
from geofish.tables.table import FEW_SHARE, Table

KINDS = ("sex", "sexe", "gear", "engin", "unit", "units")
"""The usual names of columns whose values mark things that are not alike."""


class Leftovers:
    """Leaves rows out for one reason after another, and counts each under the first that holds."""

    def __init__(self, table: Table, kept: Flags) -> None:
        self.table, self.kept = table, kept
        self.warnings: list[str] = []

    def leave_out(self, rows: ArrayLike, why: str, remedy: str = "", chosen: bool = False) -> None:
        """Warn if there is a `remedy`: gravely if the rows are many, and not the user's choice."""
        rows = np.asarray(rows, bool) & self.kept
        if not rows.any():
            return
        self.kept = self.kept & ~rows
        self.table.record("left out", f"rows in which {why.rstrip(',')}", rows)
        if remedy:
            rank = Rank.GRAVE if rows.mean() > FEW_SHARE and not chosen else Rank.MINOR
            text = f"{self.table.name}: {why} in {self.table.where(rows)}, which were left out."
            self.warnings.append(Message(f"{text} {remedy}", rank).about(self.table.named(rows)))

    def note_columns(
        self, usual: Iterable[Sequence[str]], named: Iterable[str | None] = ()
    ) -> None:
        """List every column but those `named`, and the first found of each set of usual names."""
        used = {column for names in usual for column in self.table.find_all(names)[:1]}
        used |= {self.table.column(name, "") for name in named if name}
        if rest := [column for column in self.table.frame.columns if column not in used]:
            columns = f"column{'s' if len(rest) > 1 else ''} {listed(rest, most=30, quoted=True)}"
            self.table.record("not used", f"{columns}, which the model does not need")


def place_columns(places: Places) -> list[Sequence[str]]:
    located = places.lon is not None
    return [column_names.LONGITUDE, column_names.LATITUDE] if located else [column_names.DIVISION]


def read_flags(table: Table) -> Labels:
    """Give the flags that an earlier analysis put on the rows, or that their tows imply."""
    found = pd.DataFrame(index=range(len(table)))
    if column := table.find(["flag"]):
        words = np.where(table.is_blank(column), flags.SUPPORTED, table.labels(column))
        found["flag"] = flags.worst(words)
        if others := sorted(set(words) - set(flags.FLAGS)):
            detail = f"the flags {listed(others, quoted=True)}, which are not geofish's"
            table.record("not used", detail, np.isin(words, others))
    elif column := table.find(["ntows"]):
        found["n_tows"] = np.nan_to_num(table.numbers(column), nan=flags.ENOUGH_TOWS)
    return flags.flags_of(found)
