"""What is noticed while a stock is read: warnings, and the columns that nothing took."""

from geofish.core import account
from geofish.tables.table import Table


class Notes:
    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._columns: dict[str, tuple[Table, set[str | None]]] = {}

    def took(self, table: Table, *columns: str | None) -> None:
        """Mark columns as used. One file may be opened for several of its columns."""
        self._columns.setdefault(table.name, (table, set()))[1].update(columns)
        self.warnings += table.notes

    def list_other_columns(self) -> None:
        for table, used in self._columns.values():
            for column in table.frame.columns.difference(list(filter(None, used)), sort=False):
                what = f'column "{column}", which the model does not need'
                account.record(table.name, "not used", what)
