"""What a saved density fit holds.

A file may be damaged, or made to do harm. These types, and each `require`, say what is sound.
"""

import contextlib
from dataclasses import asdict
from importlib.util import find_spec
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
import pandas as pd
import shapely
from msgspec import Meta, Struct

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.messages import Message
from geofish.geo.mesh import Mesh
from geofish.laplace import Check, Estimates
from geofish.spatial.expected import Level
from geofish.spatial.grid import Grid
from geofish.spatial.splitting import MOST_REGIONS
from geofish.spatial.survey_area import SurveyArea
from geofish.survey.density.designs import Designs
from geofish.survey.density.families import FAMILIES
from geofish.survey.density.fitted import STORED_NAMES, Fitted
from geofish.survey.density.model import DensityModel
from geofish.survey.density.settings import Calendar, Settings
from geofish.survey.density.size import factorisation_for, method_for
from geofish.tables import numbers
from geofish.tables.columns import FIRST_YEAR, LAST_YEAR
from geofish.tables.table import Table

Finite = Annotated[float, Meta(gt=-1e300, lt=1e300)]
Positive = Annotated[float, Meta(gt=0, lt=1e300)]
Spread = Annotated[float, Meta(ge=0, lt=1e300)]
Cell = str | int | float | None
Columns = dict[str, list[Cell]]


def require(sound: object, what: str) -> None:
    if not sound:
        raise ValueError(f"unusable {what}")


class _Note(Struct):
    text: str
    rank: str

    @classmethod
    def of(cls, note: str) -> "_Note":
        return cls(str(note), Message.of(note).rank.name.lower())

    def restored(self) -> str:
        return Message.from_json((self.rank, self.text))


class _Places(Struct):
    lon: Annotated[list[Annotated[float, Meta(ge=-360, le=360)]], Meta(min_length=1)]
    lat: list[Annotated[float, Meta(ge=-90, le=90)]]


class _Tows(_Places):
    year: list[Annotated[int, Meta(ge=FIRST_YEAR, le=LAST_YEAR)]]
    catch_kg: list[Finite]
    swept_km2: list[Positive]


class _Cells(_Places):
    area_km2: list[Positive]


def _frame(columns: Columns, needed: type[_Places]) -> pd.DataFrame:
    msgspec.convert(columns, needed)
    return pd.DataFrame(columns)


def _covariates(columns: Columns, rows: int, blanks: bool = False) -> pd.DataFrame:
    """Give columns that are all numbers or all text."""
    for values in columns.values():
        kinds = set(map(type, values)) - ({float, type(None)} if blanks else set())
        require(len(values) == rows and (kinds <= {str} or kinds <= {int, float}), "covariates")
    return pd.DataFrame(columns, index=range(rows))


class _Grid(Struct):
    cells: Columns
    warnings: list[_Note]
    name: str
    row_word: str
    lines: list[int]
    covariates: Columns
    years: list[int]
    rows: list[list[Annotated[int, Meta(ge=-1)]]]

    @classmethod
    def of(cls, grid: Grid, designs: Designs) -> "_Grid":
        assert grid.table is not None and grid.rows is not None
        table, covariates = grid.table, {}
        for name in filter(table.has, designs.grid_columns):
            column = table.column(name, "--formula")
            is_factor = name in designs.factors
            values = numbers.as_text(table.frame[column]) if is_factor else table.numbers(column)
            covariates[name] = values.tolist()
        # Other numbers, and names of parts of the area, are kept for a later --weighted or --by.
        used = {table.column(name, "--formula") for name in covariates}
        for column in sorted(set(table.single_columns) - used):
            with contextlib.suppress(InputError):
                values = table.numbers(column)
                if np.isfinite(values).all():
                    covariates[column] = values.tolist()
            if column not in covariates:
                names = numbers.as_text(table.frame[column])
                covariates |= {column: names.tolist()} if names.nunique() <= MOST_REGIONS else {}
        notes = list(map(_Note.of, grid.warnings))
        source = table.name, table.row_word, table.lines.tolist()
        rows = grid.rows.columns.tolist(), grid.rows.to_numpy().tolist()
        return cls(grid.frame.to_dict("list"), notes, *source, covariates, *rows)

    def restored(self) -> Grid:
        cells, rows = _frame(self.cells, _Cells), pd.DataFrame(self.rows, columns=self.years)
        require(rows.to_numpy().dtype.kind == "i", "grid")
        require(len(rows) == len(cells) and rows.to_numpy().max() < len(self.lines), "grid")
        covariates = _covariates(self.covariates, len(self.lines), blanks=True)
        table = Table(self.name, covariates, np.array(self.lines, int), self.row_word)
        return Grid(cells, tuple(note.restored() for note in self.warnings), table, rows)


class StoredArea(Struct):
    areas: dict[str, Positive]
    tows: Columns | None
    shapes: list[str] | None
    source: str
    warnings: list[str]
    is_asked: bool
    keeps_voids: bool
    whole_cells: bool = False

    @classmethod
    def of(cls, area: SurveyArea) -> "StoredArea":
        tows = None if area.tows is None else area.tows.to_dict("list")
        shapes = None if area.shapes is None else list(shapely.to_wkb(area.shapes, hex=True))
        choices = area.is_asked, area.keeps_voids, area.whole_cells
        return cls(area.areas.to_dict(), tows, shapes, area.source, list(area.warnings), *choices)

    def restored(self) -> SurveyArea:
        areas = pd.Series(self.areas, dtype=float)
        tows = None if self.tows is None else _frame(self.tows, _Places)
        if self.areas:
            require(tows is not None and areas.index.isin(tows["stratum"]).all(), "strata")
            require(self.shapes is None or len(self.shapes) == len(areas), "strata")
        shapes = None if self.shapes is None else shapely.from_wkb(self.shapes)
        choices = self.is_asked, self.keeps_voids, self.whole_cells
        return SurveyArea(areas, tows, shapes, self.source, tuple(self.warnings), *choices)


class _Level(Struct):
    factors: list[Positive]
    yearly_se_log: list[Spread]
    shared_se_log: Spread
    ceiling: Annotated[float, Meta(gt=0)]
    local: list[Positive]
    local_se_log: list[Spread]
    balance: list[Positive]

    def restored(self, model: DensityModel) -> Level:
        factors, yearly, balance = np.array([self.factors, self.yearly_se_log, self.balance])
        local, errors = np.array([self.local, self.local_se_log])
        require((len(factors), len(local)) == (len(model.years), len(model.mesh.vertices)), "level")
        return Level(factors, yearly, self.shared_se_log, self.ceiling, local, errors, balance)


class _Estimates(Struct):
    """What `Estimates.from_plain` takes on trust."""

    values: list[Finite]
    random: list[Finite]
    nll: float
    max_gradient: float
    steps: int
    n_observations: Annotated[int, Meta(gt=0)]
    checks: Annotated[list[Check], Meta(min_length=1)]
    n_integrated: Annotated[int, Meta(ge=0)] = 0


class Document(Struct):
    catch: str
    effort: Literal["km2", "hour", "none"]
    common_name: str
    counts: bool
    survey_time: Annotated[float, Meta(ge=0, le=1)] | None
    area: StoredArea
    level: _Level | None
    fine_variance: Spread
    account: account.Account
    notes: list[_Note]
    factorisation: Literal["blocks", "cholmod"]
    settings: dict[str, Any]
    tows: Columns
    covariates: Columns
    mesh: dict[str, Any]
    grid: _Grid | None
    estimates: dict[str, Any]

    def model(self) -> DensityModel:
        settings = checked_settings(self.settings)
        tows = _frame(self.tows, _Tows).rename(columns={v: k for k, v in STORED_NAMES.items()})
        amounts = tows["amount"]
        sound = {
            "catch": amounts.min() >= 0 and amounts.max() > 0,
            "presence": set(amounts) == {0, 1},
            "value": 0 < amounts.std() < np.inf,
        }
        require(sound[FAMILIES[settings.family].response], "catches")
        mesh, n_years = _mesh(self.mesh), len(Calendar(tows, settings).fitted)
        # Memory is checked before the model is laid out, and again once its slopes are known.
        factorisation_for(len(mesh.vertices), settings, n_years, self.method)
        model = DensityModel(tows, _covariates(self.covariates, len(tows)), mesh, settings)
        method_for(model, self.method)
        return model

    @property
    def method(self) -> str:
        return self.factorisation if find_spec("sksparse") else "blocks"

    def fitted(self) -> Fitted:
        model = self.model()
        require(self.effort != "none" or model.family.response == "value", "effort")
        require(all(abs(entry.count or 0) < 2**63 for entry in self.account.entries), "account")
        msgspec.convert(self.account.by_year, list[dict[str, Cell]])
        return Fitted(
            model,
            _estimates(self.estimates, model),
            self.catch,
            None if self.grid is None else self.grid.restored(),
            tuple(note.restored() for note in self.notes),
            self.method,
            self.account,
            self.effort,
            counts=self.counts,
            common_name=self.common_name,
            survey_time=self.survey_time,
            area=self.area.restored(),
            level=None if self.level is None else self.level.restored(model),
            fine_variance=self.fine_variance,
        )


def checked_settings(stored: object) -> Settings:
    return msgspec.convert(stored, Settings, strict=False)


def _mesh(stored: dict[str, Any]) -> Mesh:
    require(isinstance(stored["crs"], str), "projection")
    mesh = Mesh.from_plain(stored)
    count, triangles = len(mesh.vertices), mesh.triangles
    require(mesh.vertices.shape == (count, 2) and np.isfinite(mesh.vertices).all(), "vertices")
    require(triangles.shape[1:] == (3,) and len(triangles) < 2 * count, "triangles")
    require(triangles.min() >= 0 and triangles.max() < count, "triangles")
    require(mesh.is_knot.shape == (count,) and mesh.is_knot.sum() > 1, "knots")
    require(mesh.barrier is None or mesh.barrier.shape == (len(triangles),), "barrier")
    return mesh


def _estimates(stored: dict[str, Any], model: DensityModel) -> Estimates:
    msgspec.convert(stored, _Estimates)
    estimates = Estimates.from_plain(stored)
    require(len(estimates.values) == len(estimates.labels), "estimates")
    require(len(estimates.random) == len(model.stages), "random effects")
    most = sum((flat >= 0).sum() for flat in model.integrated.values()) * model.settings.reml
    require(estimates.n_integrated <= most, "count of coefficients")
    return estimates


def document_of(fitted: Fitted) -> dict[str, object]:
    """Give the entries of a `Document`, some of them still as arrays."""
    model = fitted.model
    return {
        "catch": fitted.catch,
        "effort": fitted.effort,
        "common_name": fitted.common_name,
        "counts": fitted.counts,
        "survey_time": fitted.survey_time,
        "area": StoredArea.of(fitted.area),
        "level": fitted.level and asdict(fitted.level),
        "fine_variance": fitted.fine_variance,
        "account": fitted.account.as_json(),
        "notes": list(map(_Note.of, fitted.notes)),
        "factorisation": fitted.factorisation,
        "settings": asdict(model.settings),
        "tows": model.tows.rename(columns=STORED_NAMES).to_dict("list"),
        "covariates": model.covariates.to_dict("list"),
        "mesh": model.mesh.as_plain(),
        "grid": fitted.grid and _Grid.of(fitted.grid, model.designs),
        "estimates": fitted.estimates.as_plain(),
    }
