"""The account of the input: what was read, and what became of it.

Readers record into whichever account is open, so that none can be left out of a report.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, SupportsInt

from geofish.core import running

Step = Literal["read", "left out", "merged", "filled", "used", "unit", "assumed", "not used"]


@dataclass(frozen=True)
class Entry:
    """One thing that was done with `source`, to `count` of its rows where that applies."""

    source: str
    step: Step
    count: int | None
    detail: str


@dataclass
class Account:
    """`by_year` has the rows of a small table that shows a wrong unit at a glance."""

    entries: list[Entry] = field(default_factory=list)
    by_year: list[dict[str, Any]] = field(default_factory=list)

    def add(self, other: "Account") -> None:
        """Keep each source's entries together, with the sources that were not used last."""
        entries = list(dict.fromkeys([*self.entries, *other.entries]))
        used = [entry.source for entry in entries if entry.step != "not used"]
        sources = list(dict.fromkeys([*used, *(entry.source for entry in entries)]))
        self.entries = sorted(entries, key=lambda entry: sources.index(entry.source))
        self.by_year = other.by_year or self.by_year

    @classmethod
    def joined(cls, accounts: Iterable["Account"]) -> "Account":
        whole = cls()
        for account in accounts:
            whole.add(account)
        return whole

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Account":
        return cls([Entry(**entry) for entry in document["entries"]], list(document["by_year"]))


@contextmanager
def opened() -> Iterator[Account]:
    """Collect all that is recorded within. An account that is already open gets it too."""
    account = Account()
    with running.changed(accounts=(*running.now().accounts, account)):
        yield account


@contextmanager
def paused() -> Iterator[None]:
    """Record nothing, while reading what is not the user's input."""
    with running.changed(accounts=()):
        yield


def include(earlier: Account) -> None:
    """Carry over the account of input that was read before, such as a saved fit's."""
    for account in running.now().accounts:
        account.add(earlier)


def record(source: str, step: Step, detail: str, count: SupportsInt | None = None) -> None:
    include(Account([Entry(source, step, None if count is None else int(count), detail)]))


def record_years(rows: Sequence[Mapping[str, Any]]) -> None:
    include(Account(by_year=[dict(row) for row in rows]))
