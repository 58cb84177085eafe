"""Something measured at tows, such as bottom temperature."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geofish.errors import InputError
from geofish.inputs.columns import read_measurements, read_years
from geofish.inputs.positions import Spelling, check_plausible, read_positions
from geofish.inputs.table import Screen, Table


@dataclass(frozen=True)
class Measurements:
    """`frame` has year, lon, lat, value and any drift. `tows` also has the rows with no value."""

    source: str
    name: str
    drift: str | None
    frame: pd.DataFrame
    tows: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def unmeasured(self) -> list[int]:
        return sorted(set(self.tows["year"]) - set(self.frame["year"]))


def check_measurements(
    table: Table,
    value: str,
    drift: str | None,
    year: str | None,
    spelling: Spelling,
    drop_invalid: bool,
    option: str = "--value",
) -> Measurements:
    screen = Screen(table, drop_invalid)
    names = {"value": table.column(value, option)} | (
        {"drift": table.column(drift, "--drift")} if drift else {}
    )
    lon, lat, notes = read_positions(screen, spelling)
    columns = {"year": read_years(screen, year), "lon": lon, "lat": lat}
    columns |= {role: read_measurements(screen, name) for role, name in names.items()}
    kept, dropped = screen.finish()
    tows, table = pd.DataFrame(columns)[kept].astype({"year": int}), table.keep(kept)
    notes += check_plausible(table, lon[kept], lat[kept])
    for role, name in names.items():
        if (blank := np.isnan(tows[role].to_numpy())).all():
            raise InputError(f'{table.name}: column "{name}" is blank in every row.')
        if blank.any():
            notes.append(
                f'{table.name}: "{name}" is blank in {table.where(blank)}, which were not used for '
                "it."
            )
    frame = tows.dropna().reset_index(drop=True)
    return Measurements(
        table.name, names["value"], drift, frame, tows, (*table.notes, *dropped, *notes)
    )
