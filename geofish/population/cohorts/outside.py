"""Cohort strength beside series from outside, such as an assessment's recruitment."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish.core import account, column_names, flags
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.tables.columns import names_in, read_measurements, read_years
from geofish.tables.leftovers import Leftovers, read_flags
from geofish.tables.table import Screen, Table

FEWEST_COHORTS = 5
_RECRUITMENT = ("recruitment", "recruits", "rec", "r", "recrutement")
_BIRTH = ("cohort", "yearclass", "birthyear", "cohorte")


def read_outside(
    table: Table, columns: str | Sequence[str] | None, age: int | None, indices: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Give series, year of birth, outside (above 0) and outside_flag, and any warnings."""
    screen, birth = Screen(table), table.find(_BIRTH)
    born = _births(screen, birth, age)
    dated = birth or table.find(column_names.YEAR + column_names.DATE)
    others = [column for column in table.frame if column != dated]
    if columns is not None:
        asked = names_in(columns, "--outside-columns")
        names = [table.column(name, "--outside-columns") for name in asked]
    elif len(others) == 1:
        names = others
    else:
        names = [table.required(None, _RECRUITMENT, "--outside-columns")]
    values = {name: read_measurements(screen, name) for name in names}
    for name, each in values.items():
        rule = "An outside series is an abundance, and not its logarithm."
        screen.reject(each < 0, f'column "{name}" is negative', rule)
    screen.reject_repeats(pd.DataFrame({"year": born}))
    kept, cohorts = screen.finish()[0], set(indices["year"] - indices["age"])
    Leftovers(table, kept).note_columns([("flag", "ntows")], [dated, *names])
    found, notes = [], []
    rows = pd.DataFrame({"year": born.astype(int), "outside_flag": read_flags(table)})
    for name, each in values.items():
        rest = Leftovers(table, kept)
        rest.leave_out(np.isnan(each), f'"{name}" is blank')
        rest.leave_out(~rows["year"].isin(cohorts), f'no index has the cohort of "{name}"')
        rest.leave_out(each == 0, f'"{name}" is 0, which has no logarithm')
        if rest.kept.sum() < FEWEST_COHORTS:
            raise InputError(
                f'{table.name}: "{name}" needs values for at least {FEWEST_COHORTS} of the cohorts '
                f"born in {spans(cohorts)}. Check its years, and --outside-age."
            )
        account.record(table.name, "used", f'cohorts of "{name}"', rest.kept.sum())
        found.append(rows.assign(series=name, outside=each)[rest.kept])
        notes += rest.warnings
    return pd.concat(found), notes


def _births(screen: Screen, birth: str | None, age: int | None) -> Floats:
    name = screen.table.name
    if birth and age is not None:
        raise InputError(f'{name} dates its cohorts in "{birth}", so leave out --outside-age.')
    if not birth and (age is None or age < 0):
        raise InputError(
            f"{name}: give the age at which it counts the fish, 0 or more, as --outside-age; or "
            "give their year of birth in a column called cohort or year_class."
        )
    return read_years(screen, birth) - (age or 0)


def beside(cohorts: pd.DataFrame, outside: pd.DataFrame) -> pd.DataFrame:
    """Pair the cohorts that both have, and give each outside series their mean on the log scale."""
    both = cohorts.query("n_indices > 0").merge(outside, on="year")
    both = both.sort_values(["series", "region", "year"], ignore_index=True)
    logs = np.log(both["outside"])
    gap = (logs - both["estimate"]).groupby([both["series"], both["region"]]).transform("mean")
    columns = ["series", "region", "year", "estimate", "lower", "upper", "outside"]
    flag = flags.worst(both["flag"], both["outside_flag"])
    return both[columns].assign(scaled=logs - gap, flag=flag)


def agreement(both: pd.DataFrame) -> pd.DataFrame:
    """Correlate the series, and their yearly changes, which a shared trend cannot make alike."""
    rows = []
    for (series, region), part in both.groupby(["series", "region"]):
        pair = part.set_index("year")[["estimate", "scaled"]]
        changes = pair.reindex(range(pair.index.min(), pair.index.max() + 1)).diff()
        found = (t.corr(min_periods=FEWEST_COHORTS - 1).iloc[0, 1] for t in (pair, changes))
        rows.append((series, region, len(pair), *found, flags.worst_of(part["flag"])))
    columns = ["series", "region", "n_cohorts", "correlation", "correlation_of_changes", "flag"]
    return pd.DataFrame(rows, columns=columns)
